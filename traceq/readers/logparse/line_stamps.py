"""Finding the timestamp in lines that an application wrote its own way."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from traceq.readers.arrow import matches, strings

_TIME = r"\d\d?:\d\d:\d\d(?:[.,:]\d{1,9})?"
_ZONED = rf"{_TIME}(?: [AP]M)?(?: ?(?:Z|UTC|GMT|[-+]\d\d:?\d\d)\b)?"
_MONTH = r"(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*"
_EDGE = r"(?:^|[^\w./:-]|[a-z\"]:)"
#: The keys under which loggers put the time at which a line was written.
KEYS = r"(?i:@?t|ts|@?time(?:stamp|millis)?|asctime|date(?:time)?|_time|log_?time)"


@dataclass(frozen=True)
class Stamp:
    """One way to write a timestamp."""

    spelling: str
    before: str = _EDGE
    time_format: str = ""
    after: str = ""

    @property
    def pattern(self) -> str:
        return f"{self.before}(?P<part>{self.spelling}){self.after}"


_STAMPS = (
    Stamp(rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?(?:T|[ ,_-]{{1,3}}){_ZONED}"),
    # Spark and Hadoop put the year first.
    Stamp(rf"[12]\d/\d\d/\d\d {_TIME}", "^", "%y/%m/%d %H:%M:%S", " (?:INFO|WARN|DEBUG|ERROR) "),
    Stamp(rf"\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?[ ,-]{{1,3}}{_ZONED}"),
    Stamp(rf"\d\d?[-/ ]{_MONTH}[-/ ]\d{{4}}[ :]{_ZONED}"),
    Stamp(rf"{_MONTH} +\d\d?,?(?: \d{{4}})? {_ZONED}(?: 20\d\d\b)?"),
    Stamp(rf"{_MONTH}-\d\d {_TIME}", "^", "%b-%d %H:%M:%S.%f"),  # Nextflow
    Stamp(rf"20\d{{6}}[T _-](?:{_ZONED}|\d{{6}}(?:\.\d+)?Z?)"),
    Stamp(rf"[01]\d[0-3]\d {_TIME}", r"(?:^|\s)[IWEF]", "%m%d %H:%M:%S.%f"),
    Stamp(rf"[01]\d-[0-3]\d {_TIME}", r"^\[?", "%m-%d %H:%M:%S.%f"),
    Stamp(rf"\d\d[01]\d[0-3]\d {_TIME}", r"^\[[DIWEC] ", "%y%m%d %H:%M:%S"),  # Tornado
    Stamp(r"\d\d[01]\d[0-3]\d [0-2]\d[0-5]\d[0-5]\d\b", "^", "%y%m%d %H%M%S"),
    Stamp(r"[12]\d{9}(?:\.\d+|\d{3}|\d{6}|\d{9})?\b", rf'(?:^\[?|(?:^|[\s"]){KEYS}"?[=:] ?"?)'),
    Stamp(rf"{_TIME}(?: ?[AP]M)?"),
)
ANY_STAMP = "|".join(f"{each.before}(?:{each.spelling})" for each in _STAMPS)


def stamp_of(lines: Sequence[str]) -> Stamp | None:
    """The first timestamp that nearly all of these lines have, unless it is part of the message."""
    some = lines[:: len(lines) // 50 + 1]
    texts, found = strings(some), []
    for stamp in _STAMPS:
        rows = matches(texts, stamp.pattern)
        if rows.sum() < 0.6 * len(some) or not (
            hit := re.search(stamp.pattern, some[int(rows.argmax())])
        ):
            continue
        before = hit.string[: hit.start("part")]
        keyed = re.search(rf'\b{KEYS}"?[=:] ?"?$', before)
        if keyed or len(re.findall(r"(?<!\S)[A-Za-z][a-z]+\s", before)) <= 3:
            found.append((not keyed, len(before), stamp))
    return min(found, key=lambda each: each[:2])[2] if found else None
