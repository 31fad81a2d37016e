"""The kinds of line that carry a duration, in a log that an application wrote its own way.

A kind is told by the first plain word of its message and by its cue, the word before the duration:
`query 17 took 3ms` is of the kind "query took". One kernel finds it in the sample and in a block.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Mask, arrow_array
from traceq.core.units import SECONDS, unit_named
from traceq.readers.arrow import as_text, categories, matches, strings, take
from traceq.readers.columns.role_sets import sense_of
from traceq.readers.logparse.clues import mostly, unit_in
from traceq.readers.logparse.derived import filled_first, floats, part, uncaptured
from traceq.readers.logparse.template import escaped

METHOD = r"GET|POST|PUT|DELETE|PATCH|HEAD|OPTIONS"
#: Words that say how a job ended, and not what it was.
ENDED = (
    "complete|completed|finish|finished|done|end|ended|succeeded|failed|processed|handled|sent"
    "|aborted|canceled|cancelled"
)
#: What a log's line has, and a table's row has not: a level, a sentence or a tag.
PROSE = r"\b(?:INFO|DEBUG|WARN|WARNING|ERROR|info|error)\b|\b[a-z]{2,} [a-z]{2,} [a-z]{2,}\b|\]: "
_NUMBER = r"\d+(?:[.,]\d+)*(?:[eE]-\d+)?"
_UNIT = (
    r"(?i:(?:[nuµμm]?s(?:ec(?:ond)?s?)?|(?:milli|micro|nano)(?:second)?s?|min(?:ute)?s?|hours?)\b"
    r"|毫?秒)"
)
_AND = r"[.,]? ?(?:and )?"
#: What follows the larger terms of `1h2m3s` or `2 minutes and 3 seconds`.
_H, _M, _S = (rf" ?{unit}{_AND}" for unit in ("h(?:ours?|rs?)?", "m(?:in(?:ute)?s?)?", "s(?:ec)?"))
_MEASURE = rf"(?:\d+{_H})?(?:\d+{_M})?(?:\d+{_S})?{_NUMBER}\]? ?\(?{_UNIT}"
#: A measure, or a span of time as Python and .NET write it. A bare 02:15 may be hours or minutes.
_SPELLED = rf"{_MEASURE}|\d+:\d\d:\d\d(?:\.\d+)?|\d+:\d\d\.\d+"
_TERMS = (
    rf"^(?:(?P<h>\d+)(?:{_H}|:))??(?:(?P<m>\d+)(?:{_M}|:))?(?:(?P<s>\d+){_S})?"
    r"(?P<n>\d[-\d.eE]*)[\] (]*(?P<u>\D*)$"
)
_GAP = r"""(?: ?\([a-zµ]+\))?(?: is| was| of| about)?["'\s:：=\[(]{0,6}(?:PT)?"""
_WHOLE = "total|overall|response|request|execution|processing|elapsed"
_PARTS = "db|sql|view|cpu|gc|queued?|upstream|backend|render|connect|lock|redis|user|sys|idle|wait"
#: Times that are planned, set or summed up, and are no one job's.
_NOT_TAKEN = (
    "time_?out|timed|interval|retry|sleep|every|ttl|expir|uptime|limit|threshold|max"
    "|min(?:imum|_|\\b)|avg|average|mean|median|p9\\d|eta\\b|backoff|remaining|period|next"
    "|will|schedul|reconnect|again|billed|since|ago\\b|timestamp|waiting|delay|renew|retri"
)
#: The words next to a time that is an age, a difference or a period.
_BEFORE_OTHER = "by|age|than|last|past|within|to|lag|offset|drift|skew|wait|(?:re)?starting|due"
_AFTER_OTHER = "cpu|old|behind|ahead|late|later|left|before"
_CUED = re.compile(
    rf"(?<![\w.?&/-])(?P<cue>(?:(?i:{_WHOLE}|{_PARTS}|{_NOT_TAKEN}) "
    r"(?=(?i:time|duration|latency)))?"
    rf"[A-Za-z_@][\w.-]{{0,60}}+|耗时|用时)"
    rf"(?={_GAP}(?:(?P<spelled>{_SPELLED})|{_NUMBER}(?![\w:./%-])))"
)
_TAKEN = (
    r"(?i).*(?:duration|elapsed|latency|took|tak(?:en|es|ing)|cost|spent|耗时|用时).*|dur|rt"
    rf"|.*(?:{_WHOLE}|resp|req|exec|process|run)[ _-]?time"
)
_TIME = (
    r"(?i).*time(?:[._-]?[a-z]{1,12})?|total|request|rtt"
    r"|.*[a-z][._-](?:in|ms|us|ns|millis|sec(?:ond)?s)"
)
_MESSAGE = r'\b(?:msg|message|Message|event|log)"?[=:] ?"(?P<part>[^"]*)'
_FILLER = (
    f"{ENDED}|info|information|debug|trace|warn|warning|error|notice|success|successful|successfully"
    "|took|in|after|for|from|to|of|on|at|by|with|the|an|is|was|has|ms|sec|secs|seconds|milliseconds"
    "|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun|slow|main"
)
#: What is passed over: syslog's host, brackets, a status, a logger's name, and all but plain words.
_PASSED = (
    r"\S*:\d\d:\d\d\S* \S+ \S+: |"
    r'\[[^\]]*\]|\([^)]*\)|\S*"[^"]*"\S*|[1-5]\d\d(?: [A-Z][A-Za-z]+)+\b|\w+(?::| +[-|:]) '
    rf"|(?i:{_FILLER})\b[,.!]?(?:\s|$)|\S*(?:[^\sA-Za-z,.!]|\S[A-Z]|\.\S)\S*|[A-Za-z]\b|[\s,.!]"
)
_SUBJECT = rf"\b(?P<part>[A-Za-z]+) (?i:{ENDED})\b"
_STATUS = r'[\s:=">(\[|](?:20\d|30\d|4[0-2]\d|499|50\d)(?:[\s,"})\]|]|$)'


@dataclass(frozen=True)
class Cue:
    """How to get a duration and a kind from the lines that have one cue."""

    word: str
    #: Whether the durations name their unit.
    spelled: bool
    #: Whether a comma in a number is its decimal mark.
    comma: bool = False
    #: Whether all lines with an HTTP method are one kind, whatever else they say.
    requests: bool = False
    #: Whether it is a key in quotes, which a message that mentions it is not.
    quoted: bool = False
    #: How many plain words to pass over, because they are the names of users or the like.
    skip: int = 0
    #: Whether what has ended, as in `DagRun Finished`, names the kind in the place of a plain word.
    subject: bool = False

    @property
    def pattern(self) -> str:
        if not self.word:
            return rf"[\s(\[|](?P<part>{_MEASURE})"
        word = "(?:in|after)" if self.word == "in" else escaped(self.word) + '"' * self.quoted
        value = f"(?P<part>{_SPELLED})" if self.spelled else rf"(?P<part>{_NUMBER})(?:[^\w:./%]|$)"
        return rf"(?:^|[^\w.?&/-]){word}{_GAP}{value}"

    def durations(self, unit: str, lines: pa.Array) -> pa.Array:
        """Bare numbers as they are, and those that name a unit in `unit`."""
        cells = pc.replace_substring(part(self.pattern, lines), ",", "." * self.comma)
        if not self.spelled:
            return cells
        *larger, number, word = pc.extract_regex(cells, _TERMS).flatten()
        codes, words = categories(word)
        names = [{"毫秒": "ms", "μs": "us"}.get(w) or unit_named(w) or "s" for w in words.tolist()]
        sizes = np.array([float(SECONDS[name]) for name in names])[codes]
        hours, minutes, seconds = (np.nan_to_num(floats(each)) for each in larger)
        whole = hours * 3600 + minutes * 60 + seconds
        values = (floats(number) * sizes + whole) / float(SECONDS[unit])
        return arrow_array(values.round(9), ~np.isnan(values))

    def kinds(self, lines: pa.Array) -> pa.Array:
        """The name of each line's kind."""
        asked = matches(lines, rf"\b(?:{METHOD})\b") & self.requests
        others = take(lines, ~asked)
        # In JSON, words outside the message are data, such as the body of an answer.
        said = filled_first(part(_MESSAGE, others), part(r'^(?P<part>[^{].*|\{[^"].*)', others))
        word = rf"(?:{_PASSED})*[A-Za-z]*" * self.skip + rf"(?:{_PASSED})*(?P<part>[A-Za-z]*)"
        words = pc.ascii_lower(part(_SUBJECT if self.subject else f"^{word}", said))
        places = np.where(asked, len(words), np.cumsum(~asked) - 1)
        codes, words = categories(take(pa.concat_arrays([words, strings(["http"])]), places))
        names = (f"{word} {self.word.lower()}".strip() or "other" for word in words.tolist())
        return take(strings(names), codes)


@dataclass(frozen=True, eq=False)
class Kind:
    """Lines of one kind in the sample."""

    name: str
    cue: Cue
    rows: Mask
    lines: list[str]
    #: The unit of bare durations, if it can be told. Spelled ones are made seconds.
    unit: str | None
    values: np.ndarray

    @property
    def of_requests(self) -> bool:
        return bool(re.match("http|request|response", self.name))

    @property
    def is_worded(self) -> bool:
        """Whether the line says outright that something took this time."""
        named = re.fullmatch(_TAKEN, self.cue.word) or sense_of(self.cue.word) == "delay"
        return bool(named) or (self.of_requests and self.cue.requests)

    @property
    def is_of_a_part(self) -> bool:
        """Whether the cue, such as `db_ms`, is of a part of what the line tells of."""
        return bool(re.search(rf"(?i)(?:^|[\W_])(?:{_PARTS})", self.cue.word))


def kinds_in(lines: pa.Array) -> list[Kind]:
    """The kinds among these lines, the commonest first. A line is of one kind for each cue."""
    found = [kind for cue in _cues(lines) for kind in _kinds(cue, lines) if _says_taken(kind)]
    return sorted(found, key=lambda kind: -len(kind.lines))


def _cues(lines: pa.Array) -> list[Cue]:
    hints = rf"{_MEASURE}|in \d+:|(?i:dur|elaps|laten|took|tak|cost|spent|time)"
    timed = take(lines, matches(lines, hints))
    counts: Counter[Cue] = Counter()
    for line in timed[:: len(timed) // 100 + 1].tolist():
        for found in _CUED.finditer(line):
            word, spelled = found["cue"], bool(found["spelled"])
            # A time of day, after `time=`, looks like a span.
            measured = spelled and ":" not in found["spelled"]
            timely = re.fullmatch(_TIME, word) and (measured or unit_in(word) or " " in word)
            if word in ("in", "after") and spelled:
                counts[Cue("in", True)] += 1
            elif (timely or re.fullmatch(_TAKEN, word)) and not re.search(_NOT_TAKEN, word.lower()):
                counts[Cue(word, spelled, quoted=line.startswith('"', found.end()))] += 1
    return [*(cue for cue, _ in counts.most_common(8)), Cue("", True)]


def _kinds(cue: Cue, lines: pa.Array) -> list[Kind]:
    if not len(rows := np.flatnonzero(matches(lines, cue.pattern))):
        return []
    own = take(lines, rows)
    cells, asked = part(cue.pattern, own), matches(own, rf"\b(?:{METHOD})\b")
    comma = matches(cells, r"^0,|,(?:\d\d?|\d{4,})(?:\D|$)").any() or matches(cells, r",\d").all()
    answered = np.count_nonzero(matches(own, _STATUS) & asked) >= 0.9 * np.count_nonzero(asked)
    cue = replace(cue, comma=bool(comma), requests=bool(answered and asked.any()))
    codes, names = categories(cue.kinds(own))
    if len(names) > 2 and np.bincount(codes).max() < 0.6 * len(codes):
        later, words = categories(replace(cue, skip=1).kinds(own))
        usual = int(np.bincount(later).argmax())
        plain = words[usual].as_py() not in (cue.word.lower(), "other")
        if plain and np.mean(later == usual) > 0.6 and len(set(codes[later == usual])) > 2:
            cue, codes, names = replace(cue, skip=1), later, words
    if len(names) == 1 and _subjects_differ(replace(cue, subject=True), own):
        cue = replace(cue, subject=True)
        codes, names = categories(cue.kinds(own))
    values, found = floats(cue.durations("s", own)), []
    for code in np.argsort(-np.bincount(codes), kind="stable")[:20]:
        chosen = codes == code
        texts = take(own, chosen).tolist()
        unit = "s" if cue.spelled else _unit(cue, texts[0], as_text(take(cells, chosen)).tolist())
        mask = np.isin(np.arange(len(lines)), rows[chosen])
        found.append(Kind(names[code].as_py(), cue, mask, texts, unit, values[chosen]))
    return found


def _subjects_differ(cue: Cue, lines: pa.Array) -> bool:
    """Whether the lines tell of several things that end, each with fields of its own."""
    if not matches(lines[:20], r"\w=").all():
        return False
    codes = categories(cue.kinds(lines))[0]
    firsts = take(lines, np.unique(codes, return_index=True)[1]).tolist()
    return 1 < len(firsts) == len({frozenset(re.findall(r"(\w+)=", line)) for line in firsts})


def _unit(cue: Cue, line: str, cells: list[str]) -> str | None:
    beside = re.search(rf"{re.escape(cue.word)} ?\((\w+)\)", line)
    if unit := unit_in(cue.word) or (beside and unit_named(beside[1])):
        return unit
    # Only seconds, of all units, take nine places to reach nanoseconds.
    if mostly(cells, r"\d{1,3}\.\d{7,9}", 0.75) and mostly(cells, r".*\.\d{9}", 0):
        return "s"
    # The difference of two epoch times in floats is a whole number of their last bits.
    bits = floats(strings(cell for cell in cells if len(cell) > 12)) * 2**22
    whole = (bits % 1 == 0).all() and (bits % 8).any()
    return "s" if 2 * len(bits) > len(cells) and whole else None


def _says_taken(kind: Kind) -> bool:
    """Whether the words allow times that something took, and not settings, plans or ages."""
    if not np.nan_to_num(kind.values).any():
        return False
    if kind.is_worded:
        return True
    # With no cue and no words, it is rather a cell of a table.
    if not kind.cue.word and not re.search(
        rf"{PROSE}|\b(?:{METHOD}|DONE)\b|[\s:]/|s(?:ec\w*)?[\])]", kind.lines[0]
    ):
        return False
    weak = kind.cue.word in ("", "in")
    return not (weak and _are_other_times(kind.cue, strings(kind.lines[:20])).mean() > 0.5)


def _are_other_times(cue: Cue, lines: pa.Array) -> Mask:
    """Where the words around a time show that it is not how long something took."""
    time = uncaptured(cue.pattern)
    before = rf"(?i)(?:(?:^|[\s\"])(?:{_NOT_TAKEN}).*|\b(?:{_BEFORE_OTHER})\W*){time}"
    after = rf"(?i){time}[.,]? (?:{_NOT_TAKEN}|(?:{_AFTER_OTHER})\b)"
    done = matches(lines, rf"(?i)(?:{ENDED}) in \d") & ~matches(lines, r" be \w+ in \d")
    return matches(lines, f"{before}|{after}") & ~done
