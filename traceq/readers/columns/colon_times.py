"""What the parts of 1:05 and 01:05:99 are, and the unit of cells that name theirs."""

from __future__ import annotations

import re

from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.tables.column_names import colon_unit, header_unit
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.shapes import shape_of
from traceq.readers.timestamps.time_column import TimeFormat


def two_part(profile: ColumnProfile) -> list[str]:
    """The cells such as 1:05, which do not say whether they begin with hours or minutes."""
    shapes = {
        shape
        for shape in profile.shapes
        if len(shape) < 100
        and (found := grammar.colons(shape))
        and not (found["c"] or found["days"] or found["unit"] or "'" in shape[1:])
    }
    return [cell for cell in profile.present if shape_of(cell) in shapes]


def cut_to_minutes(clocks: list[ColumnProfile]) -> list[ColumnProfile]:
    """The columns that a spreadsheet shows as 15:19.9, where the others have times of day."""
    cut = [each for each in clocks if set(each.shapes) <= {"00:00.0", "00:00,0"}]
    others = [cell for each in clocks if each not in cut for cell in each.present]
    return cut if all(re.match(r"(0?[5-9]|1\d|2[0-3]):", cell) for cell in others) else []


def in_hundredths(profiles: list[ColumnProfile]) -> bool:
    """Whether 01:05:99 ends in hundredths of a second, of which four in ten are 60 or more."""
    cells = (cell for profile in profiles if not profile.formatted for cell in profile.present)
    ends = [int(c[-2:]) for c in cells if re.fullmatch(r"\d\d?[:.][0-5]\d[:.]\d\d", c, re.ASCII)]
    return sum(end > 60 for end in ends) > max(1, len(ends) // 5)


def stated_colon(names: list[str], unit: str | None, least: int) -> str | None:
    """What --unit or the headers say of readings like 12:30, none led by less than `least`."""
    if not unit and (stated := next(filter(None, map(colon_unit, names)), None)):
        return stated
    # A sheet of times of day may be headed "(min)" for the sake of its precision.
    if least >= 5:
        return unit and "h"
    unit = unit or next(filter(None, map(header_unit, names)), None)
    return unit and ("min" if unit in ("min", "s") else "h")


def is_stopwatch(cells: list[str], leading: list[int]) -> bool:
    """Whether readings such as 12:30, which begin with these numbers, cannot be times of day."""
    fraction = any(re.search(r":\d\d[.,]\d", cell) for cell in cells)
    # One hour of 93 is a typo; a stopwatch passes 24 minutes in many rows.
    past = 4 * sum(each > 30 for each in leading) > len(leading)
    return fraction or past or (max(leading) > 24 and leading[0] < 5)


def in_hours(stamps: TimeFormat | None) -> bool:
    """Whether stamps that show no seconds are hours and minutes."""
    return bool(stamps and (stamps.kind, stamps.colon) in (("calendar", "min"), ("clock", "h")))


def own_unit(profile: ColumnProfile) -> str:
    """The one unit that all the cells name, or else seconds."""
    shapes = [shape for shape in profile.shapes if grammar.kind_of(shape) in ("span", "clock")]
    units = {unit for shape in shapes for _, unit in grammar.terms(shape) or [(None, "s")]}
    return units.pop() if len(units) == 1 else "s"
