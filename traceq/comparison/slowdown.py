"""How many times as long jobs take in one run as in another, within groups such as their kinds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traceq.comparison import estimates
from traceq.comparison.estimates import Estimate
from traceq.comparison.result import Direction, TimeRatio
from traceq.core.arrays import Floats, Integers, Mask
from traceq.measure.summary import batch_error

#: It takes so many jobs on each side to compare them, and a group counts from `_FEWEST_IN_GROUP`.
FEWEST_OF_A_KIND = 15
_FEWEST_IN_GROUP = 5
#: Two recordings of one service differ by a few percent, more than either shows within itself.
LEAST_CHANGE = 1.06


@dataclass(frozen=True)
class Times:
    """A time for each of some jobs, in order of arrival, and the number of its group."""

    values: Floats
    groups: Integers

    def __len__(self) -> int:
        return len(self.values)

    @classmethod
    def joined(cls, parts: Sequence[Times]) -> Times:
        values = np.concatenate([part.values for part in parts])
        return cls(values, np.concatenate([part.groups for part in parts]))

    def take(self, rows: Mask) -> Times:
        return Times(self.values[rows], self.groups[rows])

    def counts(self, size: int = 0) -> Integers:
        return np.bincount(self.groups, minlength=size)

    def means(self, size: int = 0) -> Floats:
        """The mean of each group; 0 for one without a job."""
        return np.bincount(self.groups, self.values, size) / self.counts(size).clip(1)

    def centred(self) -> Floats:
        return self.values - self.means()[self.groups]

    def logs(self, least: Floats | float) -> Times:
        return Times(np.log(np.maximum(self.values, least)), self.groups)

    def centred_logs(self, resolution: float) -> Floats:
        return self.logs(resolution / 2).centred()


def slowdown_between(
    before: Times, after: Times, resolution: float, reach: float
) -> TimeRatio | None:
    """None if the two have too few jobs in the same groups. `resolution` is the clock's step."""
    size = int(max(before.groups.max(initial=0), after.groups.max(initial=0))) + 1
    shared = np.minimum(before.counts(size), after.counts(size)) >= _FEWEST_IN_GROUP
    before = before.take(shared[before.groups])
    after = after.take(shared[after.groups])
    if min(len(before), len(after)) < FEWEST_OF_A_KIND:
        return None
    means = Times.joined([before, after]).means(size)
    # A few jobs of no length would otherwise decide the logarithms.
    floors = np.maximum(means / 100, resolution / 2)
    logs = [times.logs(floors[times.groups]) for times in (before, after)]
    found = _of_geometric_means(logs[0], logs[1], size, reach)
    # Only the mean sees a change in a few slow jobs, but it is far less sharp.
    mean = estimates.ratio(
        *(
            estimates.of_mean(each.values / means[each.groups].clip(1e-300), reach)
            for each in (before, after)
        )
    )
    if mean and _overrules(mean, found, logs):
        found = mean
    verdict: Direction = "no-change-seen"
    if abs(found.value - 1) * before.values.mean() > resolution / 2:
        if found.low > 1 and found.value > LEAST_CHANGE:
            verdict = "higher"
        elif found.high < 1 and found.value < 1 / LEAST_CHANGE:
            verdict = "lower"
    return TimeRatio(found.value, found.ends, verdict)


def _overrules(mean: Estimate, geometric: Estimate, logs: list[Times]) -> bool:
    """Whether the shape of the times changed, so that only their mean says what the work did."""
    if not (mean.low <= geometric.value <= mean.high or mean.low <= 1 <= mean.high):
        return True
    # At one mean, a geometric mean falls by about half of what the logarithms' variance rises.
    spread = estimates.difference(*(estimates.of_mean(each.centred() ** 2) for each in logs))
    shift = math.log(geometric.value)
    return spread.low > -shift / 2 > 0 or spread.high < -shift / 2 < 0


def _of_geometric_means(first: Times, second: Times, size: int, reach: float) -> Estimate:
    """The ratio from the logarithms of `size` groups, each weighted by how well it shows it."""
    weights = (
        first.counts(size)
        * second.counts(size)
        / (first.counts(size) + second.counts(size)).clip(1)
    )
    weights /= weights.sum()
    shift = float(weights @ (second.means(size) - first.means(size)))
    errors = (
        batch_error(logs.centred() * (weights / logs.counts(size).clip(1) * len(logs))[logs.groups])
        for logs in (first, second)
    )
    # Few jobs give a rough error, as in Student's distribution.
    half = reach * math.hypot(*errors) * (1 + (reach**2 + 1) / 4 / min(len(first), len(second)))
    return Estimate(math.exp(shift), math.exp(shift - half), math.exp(shift + half))
