"""What a sample of bare numbers is: its decimal mark, and whether they are times of day."""

from __future__ import annotations

import re
from collections import Counter
from fractions import Fraction

from traceq.core.errors import TraceqError, quoted
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.shapes import shape_of
from traceq.readers.timestamps.time_column import DAY

_DOTTED = re.compile(r"([01]?\d|2[0-4])(?:[.,]([0-5]\d?))?")
_MILITARY = re.compile(r"([01]?\d|2[0-4])?[0-5]?\d")
_HHMMSS = re.compile(r"([01]?\d|2[0-3])[0-5]\d[0-5]\d")
_STOPWATCH = re.compile(r"\d{1,3}(?:[.,]([0-5]\d?))?")
#: Days as a spreadsheet counts them: a time of day, or a date from about 1998 to 2050.
_SERIAL = re.compile(r"([01]|(?:3[6-9]|4\d|5[0-4])\d{3})(?:[.,](\d+))?")


def decimal_mark(cells: list[str], delimiter: str | None, name: str) -> str:
    """The decimal mark of these cells, which stand in the input `name`."""
    votes = {".": 0, ",": 0}
    doubtful: dict[str, list[str]] = {".": [], ",": []}
    for cell in cells:
        shape = shape_of(cell)
        marks = [mark for mark in ".," if len(shape) < 100 and grammar.number(shape, mark)]
        if len(marks) == 1:
            votes[marks[0]] += 1
        elif marks and (mark := "," if "," in cell else "." if "." in cell else None):
            if cell.lstrip("+-").startswith("0"):
                votes[mark] += 1
            else:
                doubtful[mark].append(cell)
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    # Every mark has three digits after it, so it might group thousands.
    whole = [cell for cell in cells if cell.isdecimal() and int(cell[:9])]
    for mark, other in ((",", "."), (".", ",")):
        if not doubtful[mark] or (mark == "." and delimiter == ","):
            continue
        padded = any(cell.endswith("0") for cell in doubtful[mark])
        if any(len(cell) > 3 for cell in whole):
            return mark
        grouped = padded and any(len(cell) == 3 for cell in whole)
        # Semicolons suggest decimal commas as much as 950 beside 1,200 suggests thousands.
        if (grouped and (mark, delimiter) != (",", ";")) or mark == delimiter:
            return other
        if grouped or (mark == "," and delimiter != ";") or min(map(len, whole), default=0) == 3:
            raise TraceqError(
                f"{name}: cannot tell whether the mark in {quoted(doubtful[mark][0])} "
                "is a decimal one or groups thousands. Add --decimal comma or --decimal point."
            )
        return mark
    return "."


def late_mark(whole: list[str], delimiter: str | None, name: str, marked: list[str]) -> str:
    """The decimal mark of cells that come after a sample of `whole` numbers."""
    return decimal_mark([*whole, *marked], delimiter, name)


def are_serials(cells: list[str]) -> bool:
    """Whether the numbers are a spreadsheet's days: long fractions that all make whole seconds."""
    found = [each for cell in cells if (each := _SERIAL.fullmatch(cell))]
    fractions = {each[2] for each in found if each[2]}
    seconds = [Fraction(f"0.{fraction[:30]}") * DAY for fraction in fractions]
    # Exact decimals prove nothing; nor do 60ths or 3,600ths, which are multiples of 24 here.
    telling = sum(each.denominator > 1 and round(each) % 24 > 0 for each in seconds)
    return (
        len(found) == len(cells)
        and len({len(each[1]) for each in found}) == 1
        and telling > 1
        and all(abs(each - round(each)) < 0.005 for each in seconds)
    )


def _skips_sixty_to_ninety_nine(cells: list[str]) -> bool:
    """Whether numbers that never end in 60 or more are too many, over too far, for chance."""
    hundreds = Counter(cell[:-2] for cell in set(cells))
    elsewhere = hundreds.total() - max(hundreds.values())
    return len({cell[-2:] for cell in cells}) >= 25 and elsewhere >= 10


def clock_sort(cells: list[str], sure: bool, dated: bool) -> tuple[str | None, bool]:
    """The sort of time of day that the numbers could be, and whether that is the likely reading.

    It is `sure` if the header or another column says so; `dated` if dates stand beside them.
    """
    if all(map(_HHMMSS.fullmatch, cells)):
        likely = sure or dated or _skips_sixty_to_ninety_nine(cells)
        return ("hhmmss", True) if likely else (None, False)
    if all(_MILITARY.fullmatch(c) and int(c) % 100 < 60 for c in cells):
        padded = all(len(cell) == 4 for cell in cells) and any(c[0] == "0" for c in cells)
        likely = sure or dated or (padded and len(set(cells)) > 3)
        likely = likely or (min(map(int, cells)) >= 500 and _skips_sixty_to_ninety_nine(cells))
        return ("military", True) if likely and max(map(len, cells)) > 2 else (None, False)
    dotted = [found for cell in cells if (found := _DOTTED.fullmatch(cell)) and found[2]]
    if not dotted or not all(map(_DOTTED.fullmatch, cells)):
        readings = [found for cell in cells if (found := _STOPWATCH.fullmatch(cell))]
        seconds = {found[1] for found in readings}
        return "stopwatch" if len(readings) == len(cells) and len(seconds) > 30 else None, False
    # Among decimals, four in ten would end in .60 to .99.
    minutes = len({found[2].ljust(2, "0") for found in dotted})
    if sure or (minutes >= 14 and len({found[1] for found in dotted}) > 1):
        return "dotted", True
    daytime = int(re.split("[.,]", cells[0])[0]) >= 5
    if not daytime or all(found[2] in ("00", "25", "50", "5", "0") for found in dotted):
        return None, False
    even = len(dotted) == len(cells) and all(len(found[2]) == 2 for found in dotted)
    return "dotted", even or dated or minutes >= 8
