"""A confidence interval for a mean over jobs that are correlated with their neighbours."""

import math

import numpy as np

from traceq.core.clock import Floats

BATCHES, _SHORT_BATCHES = 8, 64
FEWEST_JOBS = 200
# The 97.5% point of Student's t with BATCHES - 1 degrees of freedom.
_STUDENT = 2.364624
# The upper end lies 3 + 8 × the relative error standard errors up, on a logarithmic scale. The
# numbers are chosen on simulated queues: see benchmarks/calibration.py.
_REACH, _SKEW = 3, 8
_MOST_STRETCH = 7


def mean_interval(values: Floats) -> tuple[float, float] | None:
    """A 95% interval by batch means, for values in order of arrival; None on too few.

    Only the batches' sums matter, so the means of many equal, shorter batches serve as `values`.
    """
    if len(values) < FEWEST_JOBS:
        return None
    short = np.array([batch.mean() for batch in np.array_split(values, _SHORT_BATCHES)])
    mean, spread = float(values.mean()), float(short.std())
    if spread <= 1e-12 * mean:
        return mean, mean
    # Long batches that happen to agree understate the error. Short ones, with an allowance for
    # their correlation, are a second estimate.
    scores = (short - short.mean()) / spread
    alike = float(np.clip(np.mean(scores[1:] * scores[:-1]), 0, 0.98))
    error = max(
        float(short.reshape(BATCHES, -1).mean(axis=1).std(ddof=1)) / math.sqrt(BATCHES),
        spread * math.sqrt((1 + alike) / (1 - alike) / _SHORT_BATCHES),
    )
    # A trace that misses the rare long queues has a low mean and a low spread together, so the
    # truth lies above far more often than below.
    stretch = min(error / mean * (_REACH + _SKEW * error / mean), math.log(_MOST_STRETCH))
    return max(0.0, mean - _STUDENT * error), mean * math.exp(stretch)
