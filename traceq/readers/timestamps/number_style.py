"""What a sample of bare numbers is: its decimal mark, and whether they are times of day."""

from __future__ import annotations

import re
from collections import Counter
from fractions import Fraction
from itertools import chain

from traceq.core.errors import TraceqError, quoted
from traceq.core.units import DAY
from traceq.readers.timestamps import grammar

#: Days as a spreadsheet counts them: a time of day, or a date from about 1998 to 2050.
_SERIAL = re.compile(r"([01]|(?:3[6-9]|4\d|5[0-4])\d{3})(?:[.,](\d+))?")
#: Numbers that may be times of day. The first pattern that all the cells match decides.
_SORTS = {
    "hhmmss": re.compile(r"([01]?\d|2[0-3])[0-5]\d[0-5]\d"),
    "military": re.compile(r"([01]?\d|2[0-4])[0-5]\d|[0-5]?\d"),
    "dotted": re.compile(r"([01]?\d|2[0-4])([.,][0-5]\d?)?"),
    "stopwatch": re.compile(r"\d{1,3}([.,][0-5]\d?)?"),
}


def shapes_of(cells: list[str]) -> list[str]:
    """Each cell's shape. One pass over them all is far quicker than one for each."""
    shapes = grammar.shape_of("\n".join(cells)).split("\n")
    return shapes if len(shapes) == len(cells) else list(map(grammar.shape_of, cells))


def decimal_mark(columns: list[list[str]], delimiter: str | None, name: str) -> str:
    """The decimal mark of these columns of cells, which stand in the input `name`."""
    cells = list(chain(*columns))
    shown: Counter[str | None] = Counter()
    zeros = (cell.lstrip("+-")[:1] == "0" for cell in cells)
    for (shape, zero), count in Counter(zip(shapes_of(cells), zeros, strict=True)).items():
        shown[_mark_shown(shape, zero)] += count
    if shown["."] or shown[","]:
        return max(".,", key=shown.__getitem__)
    # Every mark has three digits after it, so it might group thousands.
    lengths = _lengths(cells)
    for mark, own, other in ((",", "comma", "point"), (".", "point", "comma")):
        mixed = bool(delimiter) and any(_is_mixed(column, mark) for column in columns)
        marked = [c for c in cells if mark in c and grammar.number(grammar.shape_of(c[:100]), mark)]
        if marked and (mixed or (mark, delimiter) != (".", ",")):
            found = _mark_before_three(mark, marked, lengths, delimiter)
            if found and not (mixed and found == mark):
                return found
            raise TraceqError(
                f"cannot tell whether the mark in {quoted(marked[0])} is a decimal one or groups "
                "thousands.",
                f"Add --decimal {own} if it is a decimal one, "
                f"or --decimal {other} if it groups thousands.",
                place=name,
            )
    return "."


def _lengths(cells: list[str]) -> set[int]:
    """How many digits the whole numbers have. Epoch stamps are never grouped, and do not count."""
    return {len(cell) for cell in cells if cell.isdecimal() and len(cell) < 10 and int(cell)}


def _is_mixed(column: list[str], mark: str) -> bool:
    """Whether a column is like 893, 1.253, 357: whole up to 999, and with a mark from there on."""
    leading = [cell.index(mark) for cell in column if mark in cell]
    longest = max(_lengths(column), default=0)
    return bool(leading) and (longest == 3 or max(leading) < longest < 3)


def _mark_shown(shape: str, begins_with_zero: bool) -> str | None:
    """The decimal mark that a cell proves: 1,5 and 0,125 do, but 1,125 does not."""
    marks = [mark for mark in ".," if len(shape) < 100 and grammar.number(shape, mark)]
    if len(marks) == 2 and begins_with_zero:
        marks = [mark for mark in marks if mark in shape]
    return marks[0] if len(marks) == 1 else None


def _mark_before_three(
    mark: str, marked: list[str], lengths: set[int], delimiter: str | None
) -> str | None:
    """The decimal mark, given cells such as 1,200 and the `lengths` of the whole numbers."""
    if max(lengths, default=0) > 3:
        return mark
    grouped = 3 in lengths and any(cell.endswith("0") for cell in marked)
    # Semicolons suggest decimal commas as much as 950 beside 1,200 suggests thousands.
    if (grouped and (mark, delimiter) != (",", ";")) or mark == delimiter:
        return "." if mark == "," else ","
    return None if grouped or (mark == "," and delimiter != ";") or lengths == {3} else mark


def late_mark(whole: list[str], delimiter: str | None, name: str, marked: list[str]) -> str:
    """The decimal mark of cells that come after a sample of `whole` numbers."""
    return decimal_mark([[*whole, *marked]], delimiter, name)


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
    sorts = (sort for sort, pattern in _SORTS.items() if all(map(pattern.fullmatch, cells)))
    match sort := next(sorts, None):
        case "hhmmss" if sure or dated or _skips_sixty_to_ninety_nine(cells):
            return sort, True
        case "military" if max(map(len, cells)) > 2 and (sure or dated or _look_military(cells)):
            return sort, True
        case "dotted":
            return _dotted(cells, sure, dated)
        case "stopwatch" if len({re.sub(r"^\d+.?", "", cell) for cell in cells}) > 30:
            return sort, False
    return None, False


def _look_military(cells: list[str]) -> bool:
    padded = {len(cell) for cell in cells} == {4} and min(cells)[0] == "0" and len(set(cells)) > 3
    return padded or (min(map(int, cells)) >= 500 and _skips_sixty_to_ninety_nine(cells))


def _dotted(cells: list[str], sure: bool, dated: bool) -> tuple[str | None, bool]:
    pairs = [parts for cell in cells if len(parts := re.split("[.,]", cell)) == 2]
    # Among decimals, four in ten would end in .60 to .99.
    minutes = {minute.ljust(2, "0") for _, minute in pairs}
    if pairs and (sure or (len(minutes) >= 14 and len(dict(pairs)) > 1)):
        return "dotted", True
    if int(re.split("[.,]", cells[0])[0]) < 5 or minutes <= {"00", "25", "50"}:
        return None, False
    even = sum(len(minute) == 2 for _, minute in pairs) == len(cells)
    return "dotted", even or dated or len(minutes) >= 8
