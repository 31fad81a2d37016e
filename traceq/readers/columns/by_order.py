"""Finding the time columns of a table whose names say nothing, by the order of their values."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import pairwise

import numpy as np

from traceq.core.clock import Floats
from traceq.core.errors import TraceqError
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.time_format import DURATIONS, FormatDetector
from traceq.readers.layout import Field
from traceq.readers.options import ReadOptions
from traceq.readers.tables.column_names import header_unit, is_planned, labelled, meaning
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import DAY, DAY_FIRST, ratio


def ordered_columns(profiles: Mapping[str, ColumnProfile], instants: Collection[str]) -> list[str]:
    """The table's two or three time columns, earliest first, if nearly every row agrees.

    Columns named like durations do not count, unless they are known to hold `instants`.
    """
    stamps: dict[str, Floats] = {}
    numbers: dict[str, Floats] = {}
    for name, profile in list(profiles.items())[:200]:
        said = meaning(name)
        lasts = said and said.role in (*DURATIONS, "duration") and name not in instants
        if profile.kind in (None, "blank") or lasts or is_planned(name):
            continue
        if (found := _values(profile)) is not None:
            (numbers if found[1] else stamps)[name] = found[0]
    stamps = {
        name: each for name, each in stamps.items() if not profiles[name].dates_only
    } or stamps
    if len(stamps) > 1:
        order = sorted(stamps, key=lambda a: sum(_share(stamps[b], stamps[a]) for b in stamps))
        return order if _in_order([stamps[name] for name in order]) else []
    return [] if stamps else _ordered_numbers(numbers, {"column 1", "column 2"} <= set(profiles))


def _ordered_numbers(numbers: Mapping[str, Floats], headless: bool) -> list[str]:
    names = [name for name in numbers if not labelled([name], "id") and _varies(numbers[name])]
    if len(names) > 2 and _counts_rows(numbers[names[0]]):
        names = names[1:]
    columns = [numbers[name] for name in names]
    if not _in_order(columns) or (not headless and _counts_rows(columns[0]) and columns[0][0] == 1):
        return []
    return names if _together(columns[0], columns[-1]) else []


def holds_instants(
    profile: ColumnProfile, arrival: ColumnProfile | None, departure: ColumnProfile | None
) -> bool:
    """Whether a column named like a duration, such as `Service time`, holds instants."""
    stamps = [each for each in (arrival, departure) if each and each.kind == profile.kind]
    if not stamps or profile.kind not in ("calendar", "clock", "number") or profile.dates_only:
        return False
    found = [read[0] for each in (profile, *stamps) if (read := _values(each))]
    if len(found) <= len(stamps):
        return False
    own, *others = found
    if len(others) == 2:
        between = min(_share(others[0], own), _share(own, others[1])) >= 0.8
        return between and _share(own, others[1] - others[0]) < 0.5
    if profile.kind == "calendar":
        return (_share(others[0], own) if arrival else _share(own, others[0])) >= 0.8
    # Beside one time of day: hours long, and always about what the clock says.
    near = _share(np.abs(own - others[0]), own / 4) >= 0.8
    return profile.kind == "clock" and near and bool(np.nanmedian(own) > 5 * 3600)


def outlasts(wait: ColumnProfile, first: ColumnProfile, last: ColumnProfile) -> bool:
    """Whether the waits are often longer than from `first` to `last`, and so came before."""
    found = [read[0] for each in (wait, first, last) if (read := _values(each))]
    own, stamps = header_unit(wait.name), header_unit(first.name) if first.kind == "number" else "s"
    if len(found) < 3 or wait.kind != "number" or (own is None) != (stamps is None):
        return False
    waits, stays = found[0] * float(ratio(own, stamps)), found[2] - found[1]
    stays, waits = stays[stays > 0], waits[stays > 0]
    # The margin is for rounding.
    return bool(10 * np.count_nonzero(waits > 1.1 * stays) > len(stays))


def _values(profile: ColumnProfile) -> tuple[Floats, bool] | None:
    """The sample as floats, and whether they are bare numbers."""
    detector = FormatDetector("", ReadOptions())
    try:
        detector.settle_decimal([profile])
        fmt = detector.instants(
            {"time": profile}, {"time": Field(profile.name, time_format=profile.time_format)}
        )["time"]
    except TraceqError:
        return None
    times = read_times(profile.column, fmt)
    days = times.mark("shift") * float(DAY) if DAY_FIRST in times.mark("order") else 0
    values = np.where(times.ok, times.values / times.second + days, np.nan)
    return (values, fmt.kind == "number") if times.ok.any() else None


def _share(first: Floats, second: Floats) -> float:
    """In what share of the rows that have both the first is not after the second."""
    both = np.count_nonzero(~np.isnan(first + second))
    return np.count_nonzero(first <= second) / both if both else 0


def _in_order(columns: list[Floats]) -> bool:
    return (
        len(columns) in (2, 3)
        and all(_share(first, second) >= 0.9 for first, second in pairwise(columns))
        and _share(columns[-1], columns[0]) < 0.9
    )


def _varies(values: Floats) -> bool:
    return len(values) == 1 or bool(np.nanmin(values) < np.nanmax(values))


def _counts_rows(values: Floats) -> bool:
    return len(values) > 1 and bool(np.all(np.diff(values) == 1))


def _together(first: Floats, last: Floats) -> bool:
    """Later arrivals leave later, on the whole; two unrelated quantities do not rise together."""
    both = ~np.isnan(first + last)
    if np.count_nonzero(both) < 5 or not (_varies(first[both]) and _varies(last[both])):
        return True
    return bool(np.corrcoef(first[both], last[both])[0, 1] > 0.5)
