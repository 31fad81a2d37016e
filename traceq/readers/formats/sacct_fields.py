"""The names of sacct's fields where it printed no header, found from their values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from statistics import mode

_ROWS = 500
_STAMP = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d"
_LENGTH = r"(?:(\d+)-)?(\d\d):(\d\d):(\d\d)"
_STATES = (
    "COMPLETED|FAILED|CANCELLED|TIMEOUT|RUNNING|PENDING|OUT_OF_MEMORY|NODE_FAIL|PREEMPTED|REQUEUED"
    "|RESIZING|SUSPENDED|DEADLINE|BOOT_FAIL|REVOKED"
)
#: The times that so many columns of timestamps are, from the earliest.
_TIMES = {
    2: ("Submit", "End"),
    3: ("Submit", "Start", "End"),
    4: ("Submit", "Eligible", "Start", "End"),
}

Column = Sequence[str]


def field_names(rows: Sequence[Sequence[str]]) -> list[str] | None:
    """sacct's names for the fields that can be told, and `field5` and so on for the others."""
    rows = rows[:_ROWS]
    if not rows:
        return None
    # A bar in a job's name makes its row longer.
    width = mode(map(len, rows))
    columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
    stamps = _holding(columns, _STAMP)
    if len(stamps) not in _TIMES:
        return None
    later = {at: sum(_is_later(columns[at], columns[other]) for other in stamps) for at in stamps}
    stamps.sort(key=later.__getitem__)
    named = {0: "JobID"} | dict(zip(stamps, _TIMES[len(stamps)], strict=True))
    for at in _holding(columns, rf"{_LENGTH}|\d+"):
        if at > 0 and _is_time_between(columns[at], columns[stamps[-2]], columns[stamps[-1]]):
            named |= {stamps[-2]: "Start", at: "Elapsed"}
            break
    named |= dict.fromkeys(_holding(columns, rf"(?:{_STATES})\b.*")[:1], "State")
    # Of the resources that were asked for and those that were given, the latter come last.
    named |= dict.fromkeys(_holding(columns, r"(?:.*,)?cpu=\d.*")[-1:], "AllocTRES")
    return [named.get(at, f"field{at + 1}") for at in range(width)]


def _holding(columns: Sequence[Column], pattern: str) -> list[int]:
    """The columns in which nearly all that is filled in matches."""
    found = []
    for at, column in enumerate(columns):
        filled = [cell for cell in column if cell not in ("", "Unknown", "None")]
        if sum(bool(re.fullmatch(pattern, cell)) for cell in filled) > 0.9 * len(filled):
            found.append(at)
    return found


def _is_later(column: Column, other: Column) -> bool:
    """Whether a column's timestamps are more often after another's than before them."""
    pairs = [
        (a, b) for a, b in zip(column, other, strict=True) if a[:1].isdigit() and b[:1].isdigit()
    ]
    return sum(a > b for a, b in pairs) > sum(a < b for a, b in pairs)


def _is_time_between(lengths: Column, starts: Column, ends: Column) -> bool:
    """Whether most lengths, in seconds or as 1-02:03:04, are those from the start to the end."""
    agree = []
    for length, start, end in zip(lengths, starts, ends, strict=True):
        with suppress(ValueError):
            between = datetime.fromisoformat(end) - datetime.fromisoformat(start)
            agree.append(between.total_seconds() == _seconds(length))
    return 2 * sum(agree) > len(agree)


def _seconds(length: str) -> int:
    if not (found := re.fullmatch(_LENGTH, length)):
        return int(length)
    days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
