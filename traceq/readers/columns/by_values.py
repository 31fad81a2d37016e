"""What the sampled values say of the roles: which columns are in order, and which give jobs.

The one check, `objection`, serves a guess from the order of columns, a reading by their names, and
each flag that an error suggests. The less the names say, the more the values must show. What the
user states with flags is never checked.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import pairwise

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import quoted
from traceq.readers.columns.role_sets import INSTANTS, sense_of
from traceq.readers.columns.survey import Profiles, SampledColumn
from traceq.readers.tables.column_names import (
    is_count,
    is_statistic,
    labelled,
    may_be_instant,
    says_when,
    words_of,
)

INTERVALS = "each row seems to sum up an interval or a whole run, so the table holds no jobs"
#: Fewer rows than this show no pattern.
_FEW = 5
#: When a record was last touched is seldom when its job left, so that is not guessed.
_LATEST = {"updated", "modified", "changed", "last"}


def ordered_columns(profiles: Profiles, instants: Collection[str]) -> list[str]:
    """The table's two or three time columns, earliest first, if nearly every row agrees.

    Columns named like durations or plans do not count, unless they are known to hold `instants`.
    """
    timed = [
        profile
        for name, profile in list(profiles.items())[:200]
        if name in instants or (may_be_instant(name) and _LATEST.isdisjoint(words_of(name)))
        if profile.kind not in (None, "blank") and profile.timed
    ]
    if not (stamps := finest_stamps(timed)):
        return _ordered_numbers(timed, headless={"column 1", "column 2"} <= set(profiles))
    order = sorted(stamps, key=lambda a: sum(share_in_order(b.times, a.times) for b in stamps))
    return [each.name for each in order] if are_ordered(order) else []


def finest_stamps(timed: list[SampledColumn]) -> list[SampledColumn]:
    """The columns with times of day, or else those of dates."""
    stamps = [each for each in timed if not each.bare]
    return [each for each in stamps if not each.dates_only] or stamps


def _ordered_numbers(numbers: list[SampledColumn], headless: bool) -> list[str]:
    numbers = [each for each in numbers if not labelled([each.name], "id") and _varies(each.times)]
    if len(numbers) > 2 and counts_rows(numbers[0].times):
        numbers = numbers[1:]
    if not are_ordered(numbers):
        return []
    first, last = numbers[0].times, numbers[-1].times
    numbering = not headless and counts_rows(first) and first[0] == 1
    return [each.name for each in numbers] if not numbering and _together(first, last) else []


def _together(first: Floats, last: Floats) -> bool:
    """Later arrivals leave later, on the whole; two unrelated quantities do not rise together."""
    both = ~np.isnan(first + last)
    if np.count_nonzero(both) < _FEW or not (_varies(first[both]) and _varies(last[both])):
        return True
    return bool(np.corrcoef(first[both], last[both])[0, 1] > 0.5)


def objection(profiles: Profiles, columns: Mapping[str, str]) -> str | None:
    """Why the `columns`, by role, are probably not the times of jobs; None if they may be."""
    instants = [profiles[columns[role]] for role in INSTANTS if role in columns]
    if not instants or not instants[0].timed:
        return None
    first, times = instants[0], instants[0].times
    stays = _stays(instants, profiles.get(columns.get("delay", "")))
    if _are_intervals(profiles, instants, stays):
        return INTERVALS
    names = " and ".join(quoted(each.name) for each in instants)
    unlike = f"the values in {names} do not look like the times of jobs"
    if not first.bare:
        return None if _stamps_fit(instants, stays) else unlike
    if is_count(first.name) and np.all(times % 1 == 0) and rising(times) < 0.8:
        return f"column {quoted(first.name)} seems to count jobs, and traceq needs a row for each"
    if len(times) >= 4 * _FEW and set(times) == {0, 1}:
        return f"column {quoted(first.name)} holds only 0 and 1, which are hardly times"
    if len(times) >= _FEW and not stays.any():
        return "every job would take no time, as if the results were never filled in"
    return None if _numbers_fit(profiles, instants, stays) else unlike


def _stays(instants: list[SampledColumn], delay: SampledColumn | None) -> Floats:
    """The stays that the sample shows at little cost, with NaN for the others."""
    first, last = instants[0], instants[-1]
    if len(instants) > 1 and last.timed:
        return last.times - first.times
    return delay.times if delay and first.bare else np.full(len(first.times), np.nan)


def _are_intervals(profiles: Profiles, instants: list[SampledColumn], stays: Floats) -> bool:
    """Whether rows come at a fixed step, beside counts or means, and have no arrival by name."""
    steps = np.diff(instants[0].times)
    if len(stays) < _FEW or sense_of(instants[0].name) == "arrival" or not steps[0]:
        return False
    regular = np.mean(steps == steps[0]) >= 0.9
    abutting = len(instants) == 1 or np.mean(np.abs(stays / abs(steps[0]) - 1) < 0.1) >= 0.9
    return bool(regular and abutting) and any(is_count(c) or is_statistic(c) for c in profiles)


def _stamps_fit(instants: list[SampledColumn], stays: Floats) -> bool:
    """Stamps that their names do not vouch for must be of one kind, and not hours apart."""
    if len(instants) == 1 or all(says_when(each.name) for each in instants):
        return True
    clocks = [each.kind == "clock" for each in instants]
    if not all(clocks):
        return not any(clocks)
    return len(stays) < _FEW or _median(stays) <= 10 * _spread(instants[0].times)


def _numbers_fit(profiles: Profiles, instants: list[SampledColumn], stays: Floats) -> bool:
    """Jobs are listed as they come or go, or else each takes a small part of the whole time."""
    times, summary = instants[0].times, sum(map(is_statistic, profiles)) > 1
    if all(says_when(each.name) for each in instants) and not summary:
        return True
    stay, spread = _median(stays), _spread(times)
    if np.isnan(stay) and sense_of(instants[0].name) == "arrival":
        return not summary or rising(times) >= 0.9
    ends = times + stays
    ordered = max(rising(times), rising(ends) if rising(-ends) < 0.9 else 0)
    # A name such as "height" is evidence against a time, where no name at all is none.
    if any(not (sense_of(each.name) or each.unnamed) for each in instants):
        return stay <= spread / (2 if ordered >= 0.9 else 10)
    return ordered >= 0.75 or len(times) < _FEW or stay <= spread / 10


def are_ordered(columns: list[SampledColumn]) -> bool:
    """Whether two or three columns follow each other in nearly every row."""
    return (
        len(columns) in (2, 3)
        and all(share_in_order(a.times, b.times) >= 0.9 for a, b in pairwise(columns))
        and share_in_order(columns[-1].times, columns[0].times) < 0.9
    )


def share_in_order(first: Floats, second: Floats) -> float:
    """In what share of the rows that have both the first is not after the second."""
    both = np.count_nonzero(~np.isnan(first + second))
    return np.count_nonzero(first <= second) / both if both else 0


def rising(values: Floats) -> float:
    """The share of the steps down the rows that do not fall."""
    return share_in_order(values[:-1], values[1:]) if len(values) > 1 else 1


def counts_rows(values: Floats) -> bool:
    return len(values) > 1 and bool(np.all(np.diff(values) == 1))


def _varies(values: Floats) -> bool:
    return len(values) == 1 or bool(np.nanmin(values) < np.nanmax(values))


def _median(values: Floats) -> float:
    return np.nan if np.isnan(values).all() else float(np.nanmedian(values))


def _spread(values: Floats) -> float:
    """The range that evenly spread values would have, which a few far ones do not stretch."""
    return 2 * float(np.ptp(np.nanquantile(values, [0.25, 0.75])))
