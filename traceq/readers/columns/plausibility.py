"""Whether a reading of a table gives something like jobs.

The one check serves a guess from the order of columns, a reading by their names, and each flag that
an error suggests. The less the names say, the more the values must show. What the user states with
flags is never checked.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError, quoted
from traceq.readers.columns.profile import ColumnProfile, Profiles
from traceq.readers.columns.role_sets import INSTANTS
from traceq.readers.columns.time_format import FormatDetector
from traceq.readers.layout import Field
from traceq.readers.options import ReadOptions
from traceq.readers.tables.column_names import is_count, is_statistic, meaning, says_when
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import DAY, DAY_FIRST

INTERVALS = "each row seems to sum up an interval or a whole run, so the table holds no jobs"
#: Fewer rows than this show no pattern.
_FEW = 5


def objection(profiles: Profiles, columns: Mapping[str, str]) -> str | None:
    """Why the `columns`, by role, are probably not the times of jobs; None if they may be."""
    instants = [profiles[columns[role]] for role in INSTANTS if role in columns]
    if not instants or (read := sample_values(instants[0])) is None:
        return None
    (times, bare), first = read, instants[0]
    stays = _stays(times, bare, instants, profiles.get(columns.get("delay", "")))
    if _are_intervals(profiles, instants, times, stays):
        return INTERVALS
    if bare and is_count(first.name) and np.all(times % 1 == 0) and rising(times) < 0.8:
        return f"column {quoted(first.name)} seems to count jobs, and traceq needs a row for each"
    if bare and len(times) >= 4 * _FEW and set(times) == {0, 1}:
        return f"column {quoted(first.name)} holds only 0 and 1, which are hardly times"
    if bare and len(times) >= _FEW and not stays.any():
        return "every job would take no time, as if the results were never filled in"
    supported = (
        _numbers_fit(profiles, instants, times, stays)
        if bare
        else _stamps_fit(instants, times, stays)
    )
    names = " and ".join(quoted(each.name) for each in instants)
    return None if supported else f"the values in {names} do not look like the times of jobs"


def _stays(
    times: Floats, bare: bool, instants: list[ColumnProfile], delay: ColumnProfile | None
) -> Floats:
    """The stays that the sample shows at little cost, with NaN for the others."""
    if len(instants) > 1 and (last := sample_values(instants[-1])):
        return last[0] - times
    lengths = sample_values(delay) if delay and bare else None
    return lengths[0] if lengths else np.full(len(times), np.nan)


def _are_intervals(
    profiles: Profiles, instants: list[ColumnProfile], times: Floats, stays: Floats
) -> bool:
    """Whether rows come at a fixed step, beside counts or means, and have no arrival by name."""
    steps, said = np.diff(times), meaning(instants[0].name)
    if len(times) < _FEW or (said and said.role == "arrival") or not steps[0]:
        return False
    regular = np.mean(steps == steps[0]) >= 0.9
    abutting = len(instants) == 1 or np.mean(np.abs(stays / abs(steps[0]) - 1) < 0.1) >= 0.9
    return bool(regular and abutting) and any(is_count(c) or is_statistic(c) for c in profiles)


def _stamps_fit(instants: list[ColumnProfile], times: Floats, stays: Floats) -> bool:
    """Stamps that their names do not vouch for must be of one kind, and not hours apart."""
    if len(instants) == 1 or all(says_when(each.name) for each in instants):
        return True
    if len({each.kind == "clock" for each in instants}) > 1:
        return False
    return instants[0].kind != "clock" or len(times) < _FEW or _median(stays) <= 10 * _spread(times)


def _numbers_fit(
    profiles: Profiles, instants: list[ColumnProfile], times: Floats, stays: Floats
) -> bool:
    """Jobs are listed as they come or go, or else each takes a small part of the whole time."""
    if all(says_when(each.name) for each in instants) and sum(map(is_statistic, profiles)) < 2:
        return True
    stay, spread = _median(stays), _spread(times)
    if np.isnan(stay) and (said := meaning(instants[0].name)) and said.role == "arrival":
        return sum(map(is_statistic, profiles)) < 2 or rising(times) >= 0.9
    ends = times + stays
    ordered = max(rising(times), rising(ends) if rising(-ends) < 0.9 else 0)
    # A name such as "height" is evidence against a time, where no name at all is none.
    if any(not (meaning(each.name) or each.unnamed) for each in instants):
        return stay <= spread / (2 if ordered >= 0.9 else 10)
    return ordered >= 0.75 or len(times) < _FEW or stay <= spread / 10


def sample_values(profile: ColumnProfile) -> tuple[Floats, bool] | None:
    """The sample as floats, with NaN for a cell that is no time, and whether they are bare."""
    detector = FormatDetector("", ReadOptions())
    try:
        detector.settle_decimal([profile])
        fmt = detector.instants({"time": profile}, {"time": Field(profile.name)})["time"]
    except TraceqError:
        return None
    times = read_times(profile.column, fmt)
    days = times.mark("shift") * float(DAY) if DAY_FIRST in times.mark("order") else 0
    values = np.where(times.ok, times.values / times.second + days, np.nan)
    return (values, fmt.kind == "number") if times.ok.any() else None


def share_in_order(first: Floats, second: Floats) -> float:
    """In what share of the rows that have both the first is not after the second."""
    both = np.count_nonzero(~np.isnan(first + second))
    return np.count_nonzero(first <= second) / both if both else 0


def rising(values: Floats) -> float:
    """The share of the steps down the rows that do not fall."""
    return share_in_order(values[:-1], values[1:]) if len(values) > 1 else 1


def _median(values: Floats) -> float:
    return np.nan if np.isnan(values).all() else float(np.nanmedian(values))


def _spread(values: Floats) -> float:
    """The range that evenly spread values would have, which a few far ones do not stretch."""
    return 2 * float(np.ptp(np.nanquantile(values, [0.25, 0.75])))
