"""A confidence interval for a mean over jobs that are correlated with their neighbours."""

import math

import numpy as np

from traceq.core.clock import Floats

BATCHES = 8
FEWEST_JOBS = 200
# The 97.5% point of Student's t with BATCHES - 1 degrees of freedom.
_STUDENT = 2.364624
# The upper end is at most this many times the mean, unless skewness asks for more.
_MOST_STRETCH = 4


def mean_interval(values: Floats) -> tuple[float, float] | None:
    """A 95% interval by batch means, for values in order of arrival; None on too few.

    Only the batches' sums matter, so the means of many equal, shorter batches serve as `values`.
    """
    if len(values) < FEWEST_JOBS:
        return None
    means = np.array([batch.mean() for batch in np.array_split(values, BATCHES)])
    mean, deviation = float(values.mean()), float(means.std(ddof=1))
    if deviation <= 1e-12 * mean:
        return mean, mean
    error = deviation / math.sqrt(BATCHES)
    # A trace that misses the rare long queues has a low mean and a low spread together, so the
    # truth lies above far more often than below. The upper end takes the further of two remedies:
    # an error that grows with the true mean, and an allowance for the batches' skewness.
    in_proportion = mean / max(1 - _STUDENT * error / mean, 1 / _MOST_STRETCH)
    skewed = mean + _reach((means - means.mean()) / deviation) * error
    return max(0.0, mean - _STUDENT * error), max(in_proportion, skewed)


def _reach(scores: Floats) -> float:
    """Standard errors up to the upper end, by Willink's correction of Student's t."""
    skewness = float(np.sum(scores**3)) * BATCHES / (BATCHES - 1) / (BATCHES - 2)
    bend = skewness / 6 / math.sqrt(BATCHES)
    if bend < 1e-6:
        return _STUDENT
    return (1 - math.cbrt(1 - 6 * bend * (_STUDENT + bend))) / (2 * bend)
