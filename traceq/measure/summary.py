"""Statistics of durations: the mean with its interval, quantiles, moments and ranks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from traceq.core import threads
from traceq.core.arrays import Floats
from traceq.core.results import Record
from traceq.core.thresholds import FEWEST_FOR_LONG_RUN

QUANTILES = (0.5, 0.9, 0.95, 0.99)

Source = Literal["measured", "inferred"]

# The standard error of a mean is estimated from long batches, each made of short ones.
_LONG_BATCHES = 8
_SHORT_BATCHES = 64
# This is the 97.5% point of Student's t with _LONG_BATCHES - 1 degrees of freedom.
_STUDENT_QUANTILE = 2.364624
# On a logarithmic scale, an interval's upper end lies this many standard errors up, and so many
# more for each unit of relative error. It is at most so many times the mean. The values were
# chosen on the simulated queues of benchmarks/calibration.py.
_UPPER_ERRORS = 3
_UPPER_ERRORS_PER_RELATIVE_ERROR = 8
_MOST_UPPER_FACTOR = 7
# The autocorrelation of short batches is capped, so that the variance inflation stays finite.
_MOST_AUTOCORRELATION = 0.98
# A standard deviation below this share of the mean is only the rounding of floats.
_FLOAT_NOISE = 1e-12
# Values count as mostly tied if less than this share of a sample of about this size is distinct.
_DISTINCT_SHARE = 0.75
_TIE_SAMPLE = 1000


@dataclass(frozen=True)
class Summary(Record):
    """Durations of the jobs that depart in the window. With no such job, only `count` is known."""

    count: int
    mean: float | None = None
    mean_ci: tuple[float, float] | None = None
    p50: float | None = None
    p90: float | None = None
    p95: float | None = None
    p99: float | None = None
    max: float | None = None


@dataclass(frozen=True)
class ServiceSummary(Summary):
    source: Source = "measured"
    second_moment: float | None = None
    #: The squared coefficient of variation: variance ÷ mean².
    scv: float | None = None

    @classmethod
    def of(cls, summary: Summary, variance: float, source: Source) -> ServiceSummary:
        if (mean := summary.mean) is None:
            return cls(0, source=source)
        scv = variance / mean**2 if mean else None
        return cls(**vars(summary), source=source, second_moment=variance + mean**2, scv=scv)


def summarize(ticks: Floats, per_unit: int) -> Summary:
    """The summary of durations given in order of arrival. It reorders the array."""
    if not len(ticks):
        return Summary(0)
    mean = float(ticks.mean())
    interval = mean_interval(ticks)
    p50, p90, p95, p99, most = (q / per_unit for q in quantiles(ticks, (*QUANTILES, 1.0)))
    mean_ci = None if interval is None else (interval[0] / per_unit, interval[1] / per_unit)
    return Summary(len(ticks), mean / per_unit, mean_ci, p50, p90, p95, p99, most)


def summarize_service(ticks: Floats, per_unit: int, source: Source) -> ServiceSummary:
    """The summary that `summarize` gives, with the moments that the models need."""
    if not len(ticks):
        return ServiceSummary(0, source=source)
    mean = float(ticks.mean())
    squares = (np.square(ticks[rows] - mean).sum() for rows in threads.blocks(len(ticks)))
    variance = float(sum(squares)) / len(ticks) / per_unit**2
    return ServiceSummary.of(summarize(ticks, per_unit), variance, source)


def quantiles(values: Floats, shares: Sequence[float]) -> list[float]:
    """Linearly interpolated quantiles for rising `shares`. It reorders the array.

    Each partition works only on what the one before left above its rank.
    """
    sample = values[:: len(values) // _TIE_SAMPLE + 1]
    # NumPy's partition is up to 25 times slower where most values tie; its sort is then fastest.
    tied = len(np.unique(sample)) < _DISTINCT_SHARE * len(sample)
    if tied:
        values.sort()
    found = []
    done = 0
    for share in shares:
        rank, part = divmod(share * (len(values) - 1), 1)
        rest = values[done:]
        at = int(rank) - done
        if not tied:
            rest.partition(at)
        low = float(rest[at])
        found.append(low + part * (float(rest[at + 1 :].min()) - low) if part else low)
        done = int(rank)
    return found


def mean_interval(values: Floats) -> tuple[float, float] | None:
    """A 95% interval by batch means, for values in order of arrival; None on too few.

    It allows for jobs that are correlated with their neighbours. Only the batches' sums matter, so
    the means of many equal, shorter batches serve as `values`.
    """
    if len(values) < FEWEST_FOR_LONG_RUN:
        return None
    mean = float(values.mean())
    error = _error_of_batches(values, _SHORT_BATCHES)
    if not error:
        return mean, mean
    # A trace that misses the rare long queues has a low mean and a low spread together, so the
    # truth lies above far more often than below.
    errors_up = _UPPER_ERRORS + _UPPER_ERRORS_PER_RELATIVE_ERROR * error / mean
    log_factor = min(error / mean * errors_up, math.log(_MOST_UPPER_FACTOR))
    return max(0.0, mean - _STUDENT_QUANTILE * error), mean * math.exp(log_factor)


def batch_error(values: NDArray[Any]) -> float:
    """The standard error of the mean of values in order of time, which may be autocorrelated."""
    if len(values) < 2:
        return math.inf
    independent = float(values.std(ddof=1)) / math.sqrt(len(values))
    batches = min(len(values) // _LONG_BATCHES * _LONG_BATCHES, _SHORT_BATCHES)
    return max(_error_of_batches(values, batches), independent) if batches else independent


def _error_of_batches(values: NDArray[Any], batches: int) -> float:
    """The standard error from so many short batches, which is a multiple of _LONG_BATCHES."""
    size, longer = divmod(len(values), batches)
    edges = np.arange(batches + 1) * size + np.minimum(np.arange(batches + 1), longer)
    short = np.add.reduceat(values, edges[:-1], dtype=np.float64) / np.diff(edges)
    spread = float(short.std())
    if spread <= _FLOAT_NOISE * abs(short.mean()):
        return 0.0
    # Long batches that happen to agree understate the error. Short ones, with an allowance for
    # their correlation, are a second estimate.
    scores = (short - short.mean()) / spread
    autocorrelation = float(np.clip(np.mean(scores[1:] * scores[:-1]), 0, _MOST_AUTOCORRELATION))
    variance_inflation = (1 + autocorrelation) / (1 - autocorrelation)
    long = short.reshape(_LONG_BATCHES, -1).mean(axis=1)
    from_long = float(long.std(ddof=1)) / math.sqrt(_LONG_BATCHES)
    from_short = spread * math.sqrt(variance_inflation / batches)
    return max(from_long, from_short)


def standard_ranks(values: NDArray[Any]) -> Floats:
    """Ranks with mean 0 and variance 1; equal values share theirs. All 0 if all are equal.

    They give correlations that a few huge values cannot sway.
    """
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - (counts + len(values)) / 2)[which]
    return ranks / (ranks.std() or 1)
