"""Lines of a table that are not rows of data: blanks, comments, headers, totals and notes."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from traceq.readers.arrow import Integers, Mask, matches, take, to_bytes
from traceq.readers.tables.splitting import split_row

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
SUMMARY_LABEL = re.compile(rf"({_SUMMARIES}|{_AMBIGUOUS})(\W.*)?", re.IGNORECASE)
_DATE = r"\d[-/.](?:\d\d?|\pL{3})[-/.]\d"
#: Rows of sums with no label are typed by hand, and so only under short tables.
_SUMMED_ROWS = 5000


@dataclass(frozen=True)
class NonDataRows:
    """Recognises such lines in one table."""

    delimiter: str
    header: tuple[str, ...] = ()
    #: False where most rows begin with #, as ticket numbers do.
    comments: bool = True
    #: Which labels mark a row of totals: "all" where rows begin with a number, "sure" where they
    #: begin with a word, "none" where such words are the table's own data.
    totals: str = "all"
    #: Whether rows begin with a digit, so that one that begins with a word is something else.
    numbered: bool = False
    #: Whether it is a phrase, such as a ticket's title, which may begin with anything.
    titled: bool = False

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
        found = np.zeros(len(lines), bool)
        # A rewritten last line may be empty, and so begin past the end.
        worded = np.flatnonzero(~_is_digit(np.append(data, np.uint8(0))[edges[:-1]]))
        patterns = self._patterns()
        rows = worded[matches(take(lines, worded), "|".join(f"(?:{p})" for p in patterns.values()))]
        counts: Counter[str] = Counter()
        for kind, pattern in patterns.items() if len(rows) else ():
            hit = rows[matches(take(lines, rows), pattern) & ~found[rows]]
            if self.titled or (self.totals != "all" and kind != "comment lines"):
                hit = hit[~matches(take(lines, hit), f"{self._mark}.*{_DATE}")]
            if kind == "ambiguous":
                hit = hit if self.totals == "all" else np.intersect1d(hit, _foot(rows, found))
                kind = "rows of totals"
            elif kind == "notes":
                hit = self._notes(lines, hit, worded, found)
            found[hit] = True
            counts[kind] += len(hit)
        if self.numbered and len(below := _foot(_closing(worded, len(lines))[-50:], found)):
            below = self._labelled(lines, below, found)
            found[below] = True
            counts["notes"] += len(below)
        if len(lines) <= _SUMMED_ROWS:
            sums = self._sums(lines, np.flatnonzero(~found))
            found[sums] = True
            counts["rows of totals"] += len(sums)
        del counts["blank"]
        return found, +counts

    def _labelled(self, lines: pa.Array, foot: Integers, found: Mask) -> Integers:
        """The closing lines that begin with a label, such as `Arrival rate,0.4`."""
        label = f'^[\\s"{self._mark}]*\\pL[^\\d{self._mark}]*(?:{self._mark}|$)'
        labelled = foot[matches(take(lines, foot), label)]
        closing = _closing(np.union1d(labelled, np.flatnonzero(found)), len(found))
        return np.intersect1d(labelled, closing)

    def _notes(self, lines: pa.Array, lone: Integers, worded: Integers, found: Mask) -> Integers:
        """Of the lines with words in one cell, headings of sections and closing remarks."""
        beside = np.concatenate([[False], found, [False]])
        closing = np.isin(lone, _closing(worded, len(found))) & self.numbered
        sentence = matches(take(lines, lone), r"\pL\S* \S")
        return lone[beside[lone] | beside[lone + 2] | (closing & sentence)]

    def _sums(self, lines: pa.Array, kept: Integers) -> Integers:
        """The last rows, if they have no id or say "total", and sum or average those above."""
        if len(kept) < 4:
            return kept[:0]
        first, *last = (
            split_row(line, self.delimiter)
            for line in take(lines, np.append(kept[0], kept[3:][-3:])).tolist()
        )
        lead = next((n for n, cell in enumerate(first) if cell), 0)
        count = 0
        for cells in reversed(last):
            if any(cells[: lead + 1]) and not any(map(SUMMARY_LABEL.fullmatch, cells)):
                break
            count += 1
        if not count:
            return kept[:0]
        rows = [split_row(line, self.delimiter) for line in take(lines, kept).tolist()]
        return kept[-count:][[_sums_up(row, rows[:-count]) for row in rows[-count:]]]

    @property
    def _mark(self) -> str:
        return f"\\x{{{ord(self.delimiter):x}}}"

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


def _is_digit(data: np.ndarray) -> Mask:
    return data - np.uint8(48) <= 9


def _closing(rows: Integers, count: int) -> Integers:
    """Those of `rows` that run without a break to the last of `count` lines."""
    return rows[rows - np.arange(len(rows)) == count - len(rows)]


def _foot(rows: Integers, found: Mask) -> Integers:
    """The closing `rows` that stand below a blank line or a sure total."""
    foot = _closing(rows, len(found))
    return foot[np.logical_or.accumulate(found[foot]) & ~found[foot]]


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
