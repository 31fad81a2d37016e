"""The mean of a gauge beside the mean that it should have, and what chance allows."""

from __future__ import annotations

import math

from traceq.core.arrays import Floats
from traceq.verification.result import Verdict
from traceq.verification.statistics import standard_error

#: How sure a difference must be to fail a verification.
SURE = 0.995
#: The batches whose means give the error of a mean of correlated samples.
BATCHES = 20


class Means:
    """A gauge's mean beside the expected one, and the standard error of their difference."""

    def __init__(
        self, gauge: float, expected: float, noise: Floats, *, block: int, least: float = 0.0
    ) -> None:
        """The error is at least `least`. Values of `noise` are correlated within blocks."""
        self.gauge = gauge
        self.expected = expected
        self.block = block
        error, self.freedom = standard_error(noise, block)
        self.error = max(error, least)

    @property
    def ratio(self) -> float:
        if self.expected:
            return self.gauge / self.expected
        return math.inf if self.gauge else math.nan

    def half_width(self, confidence: float) -> float:
        """How far chance may move the difference."""
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, (1 + confidence) / 2)) * self.error

    def margin(self, confidence: float = 0.95) -> float:
        """How far chance may move the ratio."""
        return self.half_width(confidence) / self.expected if self.expected else math.inf

    def verdict(self, tolerance: float, bias: float, sure: float = SURE) -> Verdict:
        """`bias` is how far rounded durations and jobs cut off may move the expected mean."""
        apart = abs(self.gauge - self.expected)
        if apart <= tolerance * self.expected:
            return "consistent" if self.margin() <= widest_margin(tolerance) else "inconclusive"
        return "inconsistent" if apart > self.half_width(sure) + bias else "inconclusive"

    def ratio_interval(
        self, gauge: Floats, expected: Floats, tolerance: float
    ) -> tuple[float, float] | None:
        """The ratio's 95% interval, given the samples of both sides."""
        if not math.isfinite(half := self.margin()):
            return None
        if abs(self.ratio - 1) > tolerance and abs(self.ratio - 1) >= half:
            # The error of the difference would count the factor between the two as noise.
            noise = gauge - self.ratio * expected
            half = Means(self.gauge, self.expected, noise, block=self.block).margin()
        return max(self.ratio - half, 0), self.ratio + half


def widest_margin(tolerance: float) -> float:
    """A comparison that would miss twice the tolerance has not shown anything."""
    return max(2 * tolerance, 0.1)
