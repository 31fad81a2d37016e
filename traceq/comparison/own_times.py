"""How long jobs take by themselves, with the effect of other jobs taken out.

A slow route makes every route's delay longer, since the others wait behind it. Where both runs show
their service times, those are compared. Elsewhere only the jobs that found too few others to wait
for are, and what the crowding still explains is taken out by regression.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from traceq.comparison.result import Basis, TimeRatio
from traceq.comparison.side import Side
from traceq.comparison.slowdown import FEWEST_OF_A_KIND, Times, slowdown_between
from traceq.core.arrays import Floats, Integers, Mask

#: The logarithm by which delays may rise with the number in flight and still count as unqueued.
_FLAT = 0.05
#: At least this share of the calmer run's jobs is used, even if those too were slowed by others.
_LEAST_USED = 0.25
#: The same where coarse timestamps give only the mean number in flight in each of their steps.
_LEAST_USED_IF_COARSE = 0.7
_LEVELS = 20
#: Later arrivals are counted within so many usual stays of a job's kind.
_STAYS = (1, 4)
#: A slope, or a difference of slopes, counts from so many standard errors.
_CLEAR = 3


@dataclass(frozen=True)
class OwnTimes:
    basis: Basis
    #: The jobs of each side that are used.
    before: Times
    after: Times
    #: The step of the coarser clock.
    resolution: float
    #: The most jobs that an arrival may find and still not be slowed; infinite if none is.
    unqueued_until: float

    def slowdown(self, among: Mask, reach: float) -> TimeRatio | None:
        """The change within the kinds that `among` marks, whatever their mix."""
        before, after = (times.take(among[times.groups]) for times in (self.before, self.after))
        return slowdown_between(before, after, self.resolution, reach)


def own_times(sides: tuple[Side, Side], kinds: tuple[Integers, Integers]) -> OwnTimes:
    resolution = max(side.resolution for side in sides)
    delays = [Times(side.delay, kind) for side, kind in zip(sides, kinds, strict=True)]
    most = _most_found(sides, delays, resolution)
    basis = _basis(*sides)
    stays = Times.joined(delays).means()
    used = []
    crowding = []
    for side, kind in zip(sides, kinds, strict=True):
        columns = _later_arrivals(side, stays[kind], coarse=any(each.coarse for each in sides))
        if basis == "equal-in-flight" or side.service is None:
            times = side.delay
            rows = side.completed & (side.found <= most)
            columns += [side.found] if math.isfinite(most) else []
        else:
            times = side.service
            rows = side.completed & (times >= 0)
        used.append(Times(times, kind).take(rows))
        crowding.append(np.array(columns).reshape(-1, len(rows)).T[rows])
    before, after = _uncrowded(used, crowding, resolution)
    return OwnTimes(basis, before, after, resolution, most)


def queueing_slowdown(
    sides: tuple[Side, Side], kinds: tuple[Integers, Integers], own: OwnTimes, reach: float
) -> TimeRatio | None:
    """The change in the delay of jobs that found others in their way, at equal numbers of those."""
    if math.isinf(own.unqueued_until) or any(side.coarse for side in sides):
        return None
    slowed = [side.completed & (side.found > own.unqueued_until) for side in sides]
    found = np.concatenate([side.found[rows] for side, rows in zip(sides, slowed, strict=True)])
    if not len(found):
        return None
    # A level holds numbers within about a tenth of each other, and each small number by itself.
    levels = int(10 * math.log(found.max() + 1)) + 1
    before, after = (
        Times(
            side.delay, kind * levels + (10 * np.log1p(side.found.clip(0))).astype(np.int64)
        ).take(rows)
        for side, kind, rows in zip(sides, kinds, slowed, strict=True)
    )
    return slowdown_between(before, after, own.resolution, reach)


def _basis(before: Side, after: Side) -> Basis:
    if before.service is None or after.service is None or not (before.system and after.system):
        return "equal-in-flight"
    sources = {before.system.source, after.system.source}
    if sources == {"measured"}:
        return "measured"
    # Service that is inferred under two different orders of service is not the same thing.
    alike = "measured" in sources or before.system.discipline == after.system.discipline
    return "inferred" if alike else "equal-in-flight"


def _later_arrivals(side: Side, stay: Floats, coarse: bool) -> list[Floats]:
    """The logarithms of how many jobs arrive soon after each one.

    They slow it if they share a core with it. Unlike the number in flight during its stay, they do
    not depend on how long it takes.
    """
    if coarse:
        return []
    earlier = side.time.searchsorted(side.time)
    later = (side.time.searchsorted(side.time + stays * stay, "right") for stays in _STAYS)
    return [np.log((count - earlier).clip(1)) for count in later]


def _most_found(sides: tuple[Side, Side], delays: list[Times], resolution: float) -> float:
    share = _LEAST_USED_IF_COARSE if any(side.coarse for side in sides) else _LEAST_USED
    flat = []
    least = []
    for side, times in zip(sides, delays, strict=True):
        rows = side.completed & ~side.never_queued
        if rows.sum() < FEWEST_OF_A_KIND:
            return math.inf
        found = side.found[rows]
        flat.append(_flat_until(found, times.take(rows).centred_logs(resolution)))
        least.append(float(np.quantile(found, share, method="lower")))
    return max(min(flat), min(least))


def _flat_until(found: Floats, logs: Floats) -> float:
    """The number in flight up to which the delays do not rise."""
    tops = np.unique(np.quantile(found, np.linspace(0, 1, _LEVELS + 1)[1:], method="lower"))
    level = tops.searchsorted(found)
    counts = np.bincount(level).astype(np.float64)
    sums = np.bincount(level, logs)
    spread = float((logs - (sums / counts)[level]).std())
    for last in range(len(tops) - 1):
        below = counts[: last + 1].sum()
        base = sums[: last + 1].sum() / below
        if sums[last + 1] / counts[last + 1] - base <= _FLAT:
            continue
        # One level may be too noisy to show a rise that the next three do.
        for ahead in (slice(last + 1, last + 2), slice(last + 1, last + 4)):
            rise = sums[ahead].sum() / counts[ahead].sum() - base
            error = spread * math.sqrt(1 / below + 1 / counts[ahead].sum())
            if rise > max(_FLAT, _CLEAR * error):
                return float(tops[last])
    return math.inf


def _uncrowded(used: list[Times], crowding: list[Floats], resolution: float) -> list[Times]:
    """The times as they would be among few other jobs. `crowding` has a column for each measure.

    The slopes are fitted within each kind and run, so that the change itself does not enter.
    """
    if min(map(len, used)) < FEWEST_OF_A_KIND or not crowding[0].shape[1]:
        return used
    logs = [times.centred_logs(resolution) for times in used]
    centred = [
        np.column_stack([Times(column, times.groups).centred() for column in columns.T])
        for times, columns in zip(used, crowding, strict=True)
    ]
    pooled, covariance = _regression(np.concatenate(centred), np.concatenate(logs))
    if (pooled < 0).any():
        # No crowd speeds a job up. In a closed loop, it is a slow job that holds arrivals back.
        return _uncrowded(used, [columns[:, pooled >= 0] for columns in crowding], resolution)
    if pooled @ np.linalg.pinv(covariance) @ pooled < _CLEAR**2 + len(pooled):
        return used
    (first, of_first), (second, of_second) = map(_regression, centred, logs)
    apart = second - first
    # With fewer cores the same crowding costs more, and each run needs slopes of its own.
    differ = apart @ np.linalg.pinv(of_first + of_second) @ apart > _CLEAR**2 + len(apart)
    few = np.quantile(np.concatenate(crowding), 0.05, axis=0)
    return [
        Times(times.values * np.exp((few - columns) @ slopes), times.groups)
        for times, columns, slopes in zip(
            used, crowding, (first, second) if differ else (pooled, pooled), strict=True
        )
    ]


def _regression(columns: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The slopes by least squares, and their covariance."""
    inverse = np.linalg.pinv(columns.T @ columns)
    slopes = inverse @ (columns.T @ values)
    return slopes, inverse * float((values - columns @ slopes).var())
