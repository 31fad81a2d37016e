"""Lines of a table that are not rows of data: blanks, comments, headers, totals and notes."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Integers, Mask
from traceq.readers.arrow import matches, take, to_bytes
from traceq.readers.tables.splitting import Row, split_row
from traceq.readers.timestamps.grammar import is_value

_SUMMARIES = (
    "totals?|totale?s|totaux|totais|sub-?totals?|sous-total|(grand|overall) (total|average|mean)|"
    "sums?|averages?|avg|means?|median|std\\.? ?dev\\w*|stdev|standard deviation|variance|"
    "minimum|maximum|count|summe|gesamt\\w*|insgesamt|zwischensumme|mittelwert|durchschnitt|"
    "standardabweichung|promedios?|suma|mediana|desviaci[oó]n|desvio|moyennes?|somme|"
    "m[eé]diane|[eé]cart[- ]type|rata[- ]?rata|rata2|rerata|jumlah|ø|∑|σ|"
    "throughput|utili[sz]ation|lambda|λ|μ|ρ"
)
#: These are also people's names and levels of priority.
_AMBIGUOUS = "max|min|m[eé]dia|mittel|soma|m[aá]ximo|m[ií]nimo|std|sd|[lw][qs]?|mu|rho"
_SUMMARY_LABEL = re.compile(rf"({_SUMMARIES}|{_AMBIGUOUS})(\W.*)?", re.IGNORECASE)
_DATE = r"\d[-/.](?:\d\d?|\pL{3})[-/.]\d"
#: Rows of sums with no label are typed by hand, and so only under short tables.
_SUMMED_ROWS = 5000


class NonDataRows:
    """Recognises such lines in the table that begins with this header and these rows."""

    def __init__(self, delimiter: str, header: list[Row], data: list[Row]) -> None:
        self.delimiter, self._mark = delimiter, f"\\x{{{ord(delimiter):x}}}"
        self.header = header[0].cells[:50] if header else []
        #: False where most rows begin with #, as ticket numbers do.
        self.comments = 2 * sum(row.is_comment and row.values > 0 for row in data) <= len(data)
        labels = [next(filter(None, row.cells)) for row in data]
        self.totals = _trusted_totals(labels)
        firsts = [label[0] for label, row in zip(labels, data, strict=True) if row.values > 1]
        #: Whether rows begin with a digit, so that one that begins with a word is something else.
        self.numbered = 10 * sum(map(str.isdigit, firsts)) > 9 * len(firsts)
        phrases = sum(" " in row.cells[0] and not is_value(row.cells[0]) for row in data)
        #: Whether they begin with a phrase, such as a ticket's title, which may say anything.
        self.titled = 2 * phrases > len(data)

    def ruled_out_by(self, first: pa.Array) -> bool:
        """Whether the first cells of some lines show, at little cost, that all are rows of data."""
        if first.type != pa.string():
            return not first.null_count and len(first) > _SUMMED_ROWS
        data, edges = to_bytes(first)
        if len(first) <= _SUMMED_ROWS or np.diff(edges).min() < 1:
            return False
        numbers = _is_digit(data[edges[:-1]])
        if numbers.all():
            return True
        # Ids such as job-17 begin with a letter, end in digits and are one word.
        lettered = (data[edges[:-1]] | np.uint8(32)) - np.uint8(97) < 26
        ids = lettered & _is_digit(data[edges[1:] - 1]) & _is_digit(data[edges[1:] - 2])
        text = data.tobytes()
        plain = not any(mark in text for mark in b" :=(.")
        return plain and bool(np.all(numbers | ids)) and not "".join(self.header[:1])[-1:].isdigit()

    def find(self, lines: pa.Array) -> tuple[Mask, Counter[str]]:
        """Which lines to leave out, and a count of those worth mentioning."""
        data, edges = to_bytes(lines)
        # A rewritten last line may be empty, and so begin past the end.
        worded = ~_is_digit(np.append(data, np.uint8(0))[edges[:-1]])
        patterns = self._patterns()
        suspects = _holding(lines, worded, "|".join(f"(?:{each})" for each in patterns.values()))
        found = np.zeros(len(lines), bool)
        counts: Counter[str] = Counter()
        for kind, pattern in patterns.items() if suspects.any() else ():
            hit = _holding(lines, suspects & ~found, pattern)
            if self.titled or (self.totals != "all" and kind != "comment lines"):
                hit &= ~_holding(lines, hit, f"{self._mark}.*{_DATE}")
            if kind == "ambiguous" and self.totals != "all":
                hit &= _foot(suspects, found)
            elif kind == "notes":
                # Words in one cell head a section if beside such a line, or are a closing remark.
                remarks = _holding(lines, hit & _closing(worded) & self.numbered, r"\pL\S* \S")
                hit &= np.pad(found, 1)[:-2] | np.pad(found, 1)[2:] | remarks
            found |= hit
            counts["rows of totals" if kind == "ambiguous" else kind] += int(hit.sum())
        if self.numbered and found.any():
            labelled = self._labelled(lines, worded, found)
            found |= labelled
            counts["notes"] += int(labelled.sum())
        if len(lines) <= _SUMMED_ROWS:
            sums = self._sums(lines, np.flatnonzero(~found))
            found[sums] = True
            counts["rows of totals"] += len(sums)
        del counts["blank"]
        return found, +counts

    def _labelled(self, lines: pa.Array, worded: Mask, found: Mask) -> Mask:
        """Of the last 50 lines, those at the foot with a label, such as `Arrival rate,0.4`."""
        foot = _foot(worded & (np.arange(len(lines)) >= len(lines) - 50), found)
        label = f'^[\\s"{self._mark}]*\\pL[^\\d{self._mark}]*(?:{self._mark}|$)'
        labelled = _holding(lines, foot, label)
        return labelled & _closing(labelled | found)

    def _sums(self, lines: pa.Array, kept: Integers) -> Integers:
        """The last rows, if they have no id or say "total", and sum or average those above."""
        if len(kept) < 4:
            return kept[:0]
        ends = take(lines, np.append(kept[0], kept[3:][-3:])).tolist()
        first, *last = (split_row(line, self.delimiter) for line in ends)
        lead = next((n for n, cell in enumerate(first) if cell), 0)
        count = 0
        for cells in reversed(last):
            if any(cells[: lead + 1]) and not any(map(_SUMMARY_LABEL.fullmatch, cells)):
                break
            count += 1
        if not count:
            return kept[:0]
        rows = [split_row(line, self.delimiter) for line in take(lines, kept).tolist()]
        return kept[-count:][[_sums_up(row, rows[:-count]) for row in rows[-count:]]]

    def _patterns(self) -> dict[str, str]:
        mark = self._mark
        gap = f'[\\s\\x{{a0}}\\x00"{mark}]*'
        patterns = {
            "blank": f"^{gap}(?:[-–—:]{gap})*$|^```|^{gap}[-=_+:─-╿]{{3}}[-=_+:|─-╿\\s{mark}]*$"
        }
        if self.comments:
            patterns["comment lines"] = (
                r'^\s*"?(?://|%\s|#(?:[^\dNRVD]|[NRVD][^/EAI]))|^\(\d+ rows?\b'
            )
        if any(self.header):
            names = (re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", name) for name in self.header if name)
            patterns["repeated headers"] = f"(?i:^{gap}{gap.join(names)}{gap}$)"
        if self.totals != "none":
            # After a name such as Max, more words are a surname.
            rest = f"(?:[ :=(.][^{mark}]*)?" if self.totals == "all" else f"(?: *[:=(][^{mark}]*)?"
            label = f'(?i:^{gap}\\**(?:%s)\\**{rest}[ "]*(?:{mark}|\\s*$))'
            patterns["rows of totals"] = label % _SUMMARIES
            patterns["ambiguous"] = label % _AMBIGUOUS
        if len(self.header) > 1:
            patterns["notes"] = f'^ *(?:"[^\\d"][^"]*"|[\\pL\\\\*(][^{mark}]*){gap}$'
        return patterns


def _trusted_totals(labels: list[str]) -> str:
    """Which labels mark a row of totals, given the first filled cell of each row.

    That is "all" where rows begin with a number, "sure" where they begin with a word, and "none"
    where such words are the table's own data.
    """
    words = [label for label in labels if not re.search(r"\d", label)]
    summaries = Counter(filter(_SUMMARY_LABEL.fullmatch, words))
    if 4 * (len(words) - summaries.total()) <= len(labels) - len(words) > 0:
        return "all"
    return "none" if max(summaries.values(), default=0) > max(1, len(labels) // 5) else "sure"


def _is_digit(data: np.ndarray) -> Mask:
    return data - np.uint8(48) <= 9


def _holding(lines: pa.Array, among: Mask, pattern: str) -> Mask:
    """Which of the lines in `among` hold an RE2 pattern."""
    hits = among.copy()
    if among.any():
        hits[among] = matches(take(lines, among), pattern)
    return hits


def _closing(rows: Mask) -> Mask:
    """Those of `rows` that run without a break to the last line."""
    return np.logical_and.accumulate(rows[::-1])[::-1]


def _foot(rows: Mask, found: Mask) -> Mask:
    """The closing `rows` that stand below a blank line or a sure total."""
    return np.logical_or.accumulate(_closing(rows) & found) & ~found


def _sums_up(row: list[str], above: list[list[str]]) -> bool:
    """Whether a row's numbers are all sums, or all means, of their columns, as far as they show."""
    sums, means = [], []
    for column, cell in enumerate(row):
        if (value := _number(cell)) is not None:
            cells = (_number(each[column]) for each in above if column < len(each))
            values = [each for each in cells if each is not None]
            slack = 0.51 * 10.0 ** -min(max(len(re.sub(r"^\d*[.,]?", "", cell)), 1), 6)
            sums.append(abs(sum(values) - value) <= slack)
            means.append(abs(sum(values) / max(len(values), 1) - value) <= slack)
    return len(sums) > 1 and (all(sums) or all(means))


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if re.fullmatch(r"\d{1,15}([.,]\d+)?", cell) else None
