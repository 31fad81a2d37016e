"""Finding the time columns of a table whose names say nothing, by the order of their values."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import pairwise

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.units import conversion
from traceq.readers.columns.plausibility import sample_values, share_in_order
from traceq.readers.columns.profile import ColumnProfile, Profiles
from traceq.readers.tables.column_names import header_unit, labelled, may_be_instant, words_of

#: When a record was last touched is seldom when its job left, so that is not guessed.
_LATEST = {"updated", "modified", "changed", "last"}


def ordered_columns(profiles: Profiles, instants: Collection[str]) -> list[str]:
    """The table's two or three time columns, earliest first, if nearly every row agrees.

    Columns named like durations or plans do not count, unless they are known to hold `instants`.
    """
    stamps: dict[str, Floats] = {}
    numbers: dict[str, Floats] = {}
    for name, profile in list(profiles.items())[:200]:
        possible = may_be_instant(name) and _LATEST.isdisjoint(words_of(name))
        if profile.kind in (None, "blank") or not (name in instants or possible):
            continue
        if (found := sample_values(profile)) is not None:
            (numbers if found[1] else stamps)[name] = found[0]
    stamps = {
        name: each for name, each in stamps.items() if not profiles[name].dates_only
    } or stamps
    if len(stamps) > 1:
        order = sorted(
            stamps, key=lambda a: sum(share_in_order(stamps[b], stamps[a]) for b in stamps)
        )
        return order if are_ordered([stamps[name] for name in order]) else []
    return [] if stamps else _ordered_numbers(numbers, {"column 1", "column 2"} <= set(profiles))


def _ordered_numbers(numbers: Mapping[str, Floats], headless: bool) -> list[str]:
    names = [name for name in numbers if not labelled([name], "id") and _varies(numbers[name])]
    if len(names) > 2 and counts_rows(numbers[names[0]]):
        names = names[1:]
    columns = [numbers[name] for name in names]
    if not are_ordered(columns) or (
        not headless and counts_rows(columns[0]) and columns[0][0] == 1
    ):
        return []
    return names if _together(columns[0], columns[-1]) else []


def holds_instants(
    profile: ColumnProfile, arrival: ColumnProfile | None, departure: ColumnProfile | None
) -> bool:
    """Whether a column named like a duration, such as `Service time`, holds instants."""
    stamps = [each for each in (arrival, departure) if each and each.kind == profile.kind]
    if not stamps or profile.kind not in ("calendar", "clock", "number") or profile.dates_only:
        return False
    found = [read[0] for each in (profile, *stamps) if (read := sample_values(each))]
    if len(found) <= len(stamps):
        return False
    own, *others = found
    if len(others) == 2:
        between = min(share_in_order(others[0], own), share_in_order(own, others[1])) >= 0.8
        return between and share_in_order(own, others[1] - others[0]) < 0.5
    if profile.kind == "calendar":
        return (
            share_in_order(others[0], own) if arrival else share_in_order(own, others[0])
        ) >= 0.8
    # Beside one time of day: hours long, and always about what the clock says.
    near = share_in_order(np.abs(own - others[0]), own / 4) >= 0.8
    return profile.kind == "clock" and near and bool(np.nanmedian(own) > 5 * 3600)


def outlasts(wait: ColumnProfile, first: ColumnProfile, last: ColumnProfile) -> bool:
    """Whether the waits are often longer than from `first` to `last`, and so came before."""
    found = [read[0] for each in (wait, first, last) if (read := sample_values(each))]
    own, stamps = header_unit(wait.name), header_unit(first.name) if first.kind == "number" else "s"
    if len(found) < 3 or wait.kind != "number" or (own is None) != (stamps is None):
        return False
    waits, stays = found[0] * float(conversion(own, stamps)), found[2] - found[1]
    stays, waits = stays[stays > 0], waits[stays > 0]
    # The margin is for rounding.
    return bool(10 * np.count_nonzero(waits > 1.1 * stays) > len(stays))


def are_ordered(columns: list[Floats]) -> bool:
    """Whether two or three columns follow each other in nearly every row."""
    return (
        len(columns) in (2, 3)
        and all(share_in_order(first, second) >= 0.9 for first, second in pairwise(columns))
        and share_in_order(columns[-1], columns[0]) < 0.9
    )


def _varies(values: Floats) -> bool:
    return len(values) == 1 or bool(np.nanmin(values) < np.nanmax(values))


def counts_rows(values: Floats) -> bool:
    return len(values) > 1 and bool(np.all(np.diff(values) == 1))


def _together(first: Floats, last: Floats) -> bool:
    """Later arrivals leave later, on the whole; two unrelated quantities do not rise together."""
    both = ~np.isnan(first + last)
    if np.count_nonzero(both) < 5 or not (_varies(first[both]) and _varies(last[both])):
        return True
    return bool(np.corrcoef(first[both], last[both])[0, 1] > 0.5)
