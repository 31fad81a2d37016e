"""Columns that hold one time between them: a time and its AM or PM, hours beside minutes and
seconds, or a column for each server of which a job fills only one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial, reduce
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.arrow import as_text, matches, strings
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.role_sets import sense_of
from traceq.readers.columns.survey import Profiles
from traceq.readers.layout import Cells, Derived
from traceq.readers.tables.column_names import header_unit, meaning, words_of

_HALF = re.compile(r"(?i)[ap]\.? ?m\.?")


def joins(sample: Cells, named: bool) -> dict[str, Derived]:
    """The joined columns, each under its first part's name.

    If the user has `named` columns, those of several servers stay apart.
    """
    columns = list(sample.columns.items())[:200]
    profiles = {name: ColumnProfile(name, cells[:200]) for name, cells in columns}
    found = [
        *_halves(profiles),
        *_in_parts(profiles),
        *_hours(profiles),
        *(() if named else _of_servers(profiles)),
    ]
    return {each.needs[0]: each for each in found}


def _halves(profiles: Profiles) -> Iterator[Derived]:
    for time, half in pairwise(profiles):
        cells = profiles[half].present
        halves = cells and all(map(_HALF.fullmatch, cells))
        if halves and profiles[time].kind in ("clock", "calendar"):
            yield Derived((time, half), partial(_joined, " "))


def _in_parts(profiles: Profiles) -> Iterator[Derived]:
    """Whole hours, minutes and perhaps seconds, side by side under one name."""
    names = list(profiles)
    for first, name in enumerate(names):
        if not meaning(name) or not (stem := _stem(name, "h")):
            continue
        parts = [name]
        for other, unit in zip(names[first + 1 :], ("min", "s"), strict=False):
            sixtieths = all(re.fullmatch(r"[0-5]?\d", cell) for cell in profiles[other].present)
            if _stem(other, unit) != stem or not sixtieths:
                break
            parts.append(other)
        if len(parts) > 1 and all(map(str.isdecimal, profiles[name].present)):
            yield Derived(tuple(parts), _with_colons)


def _hours(profiles: Profiles) -> Iterator[Derived]:
    """A whole hour of the day beside a column of dates, in a table that has no finer time."""
    hours = [name for name in profiles if "hour" in words_of(name) and sense_of(name) == "arrival"]
    if len(hours) != 1 or not any(each.dates_only for each in profiles.values()):
        return
    finer = any(each.kind == "clock" or "minute" in words_of(c) for c, each in profiles.items())
    cells = profiles[hours[0]].present
    if cells and not finer and all(re.fullmatch(r"[01]?\d|2[0-3]", cell) for cell in cells):
        yield Derived((hours[0],), _with_colons)


def _stem(name: str, unit: str) -> list[str]:
    return words_of(name)[:-1] if header_unit(name) == unit else []


def _of_servers(profiles: Profiles) -> Iterator[Derived]:
    """Columns such as `Able service ends` and `Baker service ends`, if no row fills two."""
    for role in ("start", "departure", "service"):
        alike: dict[object, list[str]] = {}
        for name, profile in profiles.items():
            said = meaning(name)
            if said and said.role.replace("begin", "start") == role and profile.present:
                alike.setdefault((said.rank, profile.kind, header_unit(name)), []).append(name)
        for names in (names for names in alike.values() if len(names) > 1):
            filled = sum(
                matches(as_text(profiles[name].column), r"\d").astype(int) for name in names
            )
            if np.max(filled) == 1 and np.mean(filled) > 0.5:
                yield Derived(tuple(names), _first_filled)


def _with_colons(*parts: pa.Array) -> pa.Array:
    seconds = [pa.repeat(strings(["0"])[0], len(parts[0]))] * (3 - len(parts))
    return _joined(":", *parts, *seconds)


def _joined(mark: str, *parts: pa.Array) -> pa.Array:
    """The parts with `mark` between them, in the rows where the first is filled."""
    texts = (pc.utf8_trim_whitespace(as_text(part)) for part in parts)
    return _or_else(parts[0], pc.binary_join_element_wise(*texts, strings([mark])[0]), parts[0])


def _first_filled(*columns: pa.Array) -> pa.Array:
    return reduce(lambda first, other: _or_else(first, first, other), columns)


def _or_else(test: pa.Array, filled: pa.Array, blank: pa.Array) -> pa.Array:
    digits = pc.match_substring_regex(as_text(test), r"\d")
    return pc.if_else(digits, as_text(filled), as_text(blank))
