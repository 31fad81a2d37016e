"""How long jobs take by themselves, with the effect of other jobs taken out.

A slow route makes every route's delay longer, since the others wait behind it. Where both runs show
their service times, those are compared. Elsewhere only the jobs that found too few others to wait
for are, and what the crowding still explains is taken out by regression.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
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
_MOST_JOBS = 120_000
#: Later arrivals are counted within so many usual stays of a job's kind.
_STAYS = (1, 4)
#: A slope, or a difference of slopes, counts from so many standard errors.
_CLEAR = 3


@dataclass(frozen=True)
class _Sample:
    """Some of a side's jobs that got a proper answer."""

    side: Side
    rows: Integers
    delays: Times
    #: How many others were in flight when each arrived.
    found: Floats

    @classmethod
    def of(cls, side: Side, kind: Integers) -> _Sample:
        """All such jobs; or in a long run an equal number of each kind, so that rare ones count."""
        rows = np.flatnonzero(side.completed)
        if len(rows) > _MOST_JOBS:
            counts = np.bincount(kind[rows])
            chances = _MOST_JOBS / np.count_nonzero(counts) / counts.clip(1)
            rows = rows[np.random.default_rng(0).random(len(rows)) < chances[kind[rows]]]
        return cls(side, rows, Times(side.delay[rows], kind[rows]), side.found(rows))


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
    samples: Sequence[_Sample]

    def slowdown(self, among: Mask, reach: float) -> TimeRatio | None:
        """The change within the kinds that `among` marks, whatever their mix."""
        before, after = (times.take(among[times.groups]) for times in (self.before, self.after))
        return slowdown_between(before, after, self.resolution, reach)

    def queueing_slowdown(self, reach: float) -> TimeRatio | None:
        """The change in the delay of jobs that found others in their way, at equal numbers."""
        if math.isinf(self.unqueued_until) or any(each.side.coarse for each in self.samples):
            return None
        # A level holds numbers within about a tenth of each other, and each small number by itself.
        levels = [(10 * np.log1p(each.found)).astype(np.int64) for each in self.samples]
        many = max(int(level.max(initial=0)) for level in levels) + 1
        before, after = (
            Times(each.delays.values, each.delays.groups * many + level).take(
                each.found > self.unqueued_until
            )
            for each, level in zip(self.samples, levels, strict=True)
        )
        return slowdown_between(before, after, self.resolution, reach)


def own_times(sides: tuple[Side, Side], kinds: tuple[Integers, Integers]) -> OwnTimes:
    resolution = max(side.resolution for side in sides)
    samples = [_Sample.of(side, kind) for side, kind in zip(sides, kinds, strict=True)]
    coarse = any(side.coarse for side in sides)
    most = _most_found(samples, _LEAST_USED_IF_COARSE if coarse else _LEAST_USED, resolution)
    basis = _basis(*sides)
    stays = Times.joined([sample.delays for sample in samples]).means()
    used = []
    crowding = []
    for sample in samples:
        columns = [] if coarse else _later_arrivals(sample, stays[sample.delays.groups])
        if basis == "equal-in-flight" or sample.side.service is None:
            times = sample.delays
            rows = sample.found <= most
            columns += [sample.found] if math.isfinite(most) else []
        else:
            times = Times(sample.side.service[sample.rows], sample.delays.groups)
            rows = times.values >= 0
        used.append(times.take(rows))
        crowding.append(np.array(columns).reshape(len(columns), len(rows)).T[rows])
    before, after = _uncrowded(used, crowding, resolution)
    return OwnTimes(basis, before, after, resolution, most, samples)


def _basis(before: Side, after: Side) -> Basis:
    if before.service is None or after.service is None or not (before.system and after.system):
        return "equal-in-flight"
    sources = {before.system.source, after.system.source}
    if sources == {"measured"}:
        return "measured"
    # Service that is inferred under two different orders of service is not the same thing.
    alike = "measured" in sources or before.system.discipline == after.system.discipline
    return "inferred" if alike else "equal-in-flight"


def _later_arrivals(sample: _Sample, stay: Floats) -> list[Floats]:
    """The logarithms of how many jobs arrive soon after each one.

    They slow it if they share a core with it. Unlike the number in flight during its stay, they do
    not depend on how long it takes.
    """
    arrivals = sample.side.time
    own = arrivals[sample.rows]
    earlier = arrivals.searchsorted(own)
    later = (arrivals.searchsorted(own + stays * stay, "right") for stays in _STAYS)
    return [np.log((count - earlier).clip(1)) for count in later]


def _most_found(samples: Sequence[_Sample], least_share: float, resolution: float) -> float:
    """The most jobs that an arrival may find and still be used."""
    flat = []
    least = []
    for sample in samples:
        queued = ~sample.side.never_queued[sample.rows]
        if queued.sum() < FEWEST_OF_A_KIND:
            return math.inf
        found = sample.found[queued]
        flat.append(_flat_until(found, sample.delays.take(queued).centred_logs(resolution)))
        least.append(float(np.quantile(found, least_share, method="lower")))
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
