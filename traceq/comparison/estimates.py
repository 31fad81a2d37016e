"""A figure of one run with the range that chance allows, and the ranges of two runs combined.

Neighbouring jobs share a queue, so errors come from batch means and never from single jobs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats, Mask
from traceq.measure.summary import batch_error

#: The standard errors on either side of a figure. With six figures compared, it leaves about one
#: unchanged pair in twenty with any change. It was set on benchmarks/comparisons.py.
REACH = 2.5
#: A run that misses the rare long queues has a low mean and a low spread together, so a range
#: reaches further up the less certain it is.
_SKEW = 1.0
_MOST_STRETCHES = 10_000


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    @classmethod
    def around(cls, value: float, error: float, reach: float = REACH) -> Estimate:
        """A positive figure with this standard error."""
        if value <= 0:
            return cls(value, value, value + reach * error)
        relative = min(error / value, 3)
        up = reach * relative * (1 + _SKEW * relative)
        return cls(value, value * math.exp(-reach * relative), value * math.exp(up))

    def widened(self, by: float) -> Estimate:
        return Estimate(self.value, max(self.low - by, 0), self.high + by)

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high


def of_mean(values: Floats, reach: float = REACH) -> Estimate:
    """The mean of positive values that are in order of time."""
    return Estimate.around(float(values.mean()), batch_error(values), reach)


def of_share(chosen: Mask, reach: float = REACH) -> Estimate:
    """The share of jobs that are chosen: Wilson's interval, for as many independent jobs as would
    give the same error."""
    share = np.count_nonzero(chosen) / len(chosen)
    return Estimate(share, *_wilson(share, len(chosen) / _inflation(chosen), reach))


def _wilson(share: float, jobs: float, reach: float) -> tuple[float, float]:
    pull = reach**2 / jobs
    middle = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return max(min(middle - half, share), 0.0), min(max(middle + half, share), 1.0)


def of_quantile(values: Floats, share: float) -> Estimate:
    """Woodruff's interval: the quantiles at both ends of the range of the share beyond it."""
    value, lower = np.quantile(values, [share, min(share, 0.9)]).tolist()
    # A tail holds few bursts and so hides how large they are. One of more jobs shows it.
    inflation = max(_inflation(values > value), _inflation(values > lower) / 3)
    jobs = len(values) / inflation
    low, high = np.quantile(values, _wilson(share, jobs, REACH)).tolist()
    # Where less than about one burst lies beyond, the run has not seen how far the tail reaches.
    if (1 - share) * jobs < REACH:
        high = max(high, value * value / low) if low > 0 else math.inf
    return Estimate(value, low, high)


def _inflation(chosen: Mask) -> float:
    """How many times the variance of a share exceeds that of independent jobs."""
    share = np.count_nonzero(chosen) / len(chosen)
    if share in (0, 1):
        return 1.0
    # Only the batches' means matter, so a long run is first summed in short stretches.
    size = len(chosen) // _MOST_STRETCHES + 1
    stretches = np.count_nonzero(chosen[: len(chosen) // size * size].reshape(-1, size), axis=1)
    return max(batch_error(stretches / size) ** 2 * len(chosen) / (share * (1 - share)), 1.0)


def difference(before: Estimate, after: Estimate) -> Estimate:
    """After less before, by the method of variance estimates recovery (MOVER)."""
    value = after.value - before.value
    down = math.hypot(after.value - after.low, before.high - before.value)
    up = math.hypot(after.high - after.value, before.value - before.low)
    return Estimate(value, value - down, value + up)


def ratio(before: Estimate, after: Estimate) -> Estimate | None:
    """After over before, if that is not zero. Its range holds 1 just if `difference` holds 0."""
    if before.value <= 0:
        return None
    inverse = _least_ratio(after, before)
    high = 1 / inverse if inverse else math.inf
    return Estimate(after.value / before.value, _least_ratio(before, after), high)


def _least_ratio(bottom: Estimate, top: Estimate) -> float:
    """The r at which the range of top − r × bottom begins at zero."""
    if math.isinf(bottom.high) or top.low <= 0:
        return 0.0
    product = top.value * bottom.value
    below = top.low * (2 * top.value - top.low)
    above = bottom.high * (2 * bottom.value - bottom.high)
    return below / (product + math.sqrt(max(product**2 - below * above, 0)))
