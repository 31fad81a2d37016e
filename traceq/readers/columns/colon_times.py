"""What the parts of 1:05 and 01:05:99 are, and the unit of cells that name theirs."""

from __future__ import annotations

import re

from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.shapes import shape_of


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


def in_hundredths(profiles: list[ColumnProfile]) -> bool:
    """Whether 01:05:99 ends in hundredths of a second, of which four in ten are 60 or more."""
    cells = (cell for profile in profiles if not profile.formatted for cell in profile.present)
    ends = [int(c[-2:]) for c in cells if re.fullmatch(r"\d\d?[:.][0-5]\d[:.]\d\d", c, re.ASCII)]
    return sum(end > 60 for end in ends) > max(1, len(ends) // 5)


def own_unit(profile: ColumnProfile) -> str:
    """The one unit that all the cells name, or else seconds."""
    shapes = [shape for shape in profile.shapes if grammar.kind_of(shape) in ("span", "clock")]
    units = {unit for shape in shapes for _, unit in grammar.terms(shape) or [(None, "s")]}
    return units.pop() if len(units) == 1 else "s"
