"""The mean, quantiles and moments of delays, waits and service times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from traceq.core import threads
from traceq.core.clock import Floats
from traceq.measure.interval import mean_interval

QUANTILES = (0.5, 0.9, 0.95, 0.99)

Source = Literal["measured", "inferred"]


@dataclass(frozen=True)
class Summary:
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
    mean, interval = float(ticks.mean()), mean_interval(ticks)
    p50, p90, p95, p99, most = (q / per_unit for q in quantiles(ticks, (*QUANTILES, 1.0)))
    mean_ci = None if interval is None else (interval[0] / per_unit, interval[1] / per_unit)
    return Summary(len(ticks), mean / per_unit, mean_ci, p50, p90, p95, p99, most)


def summarize_service(ticks: Floats, per_unit: int, source: Source) -> ServiceSummary:
    """As `summarize`, with the moments that the models need."""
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
    glance = values[:: len(values) // 1000 + 1]
    # NumPy's partition is up to 25 times slower where most values tie; its sort is then fastest.
    if tied := 4 * len(np.unique(glance)) < 3 * len(glance):
        values.sort()
    found, done = [], 0
    for share in shares:
        rank, part = divmod(share * (len(values) - 1), 1)
        rest, at = values[done:], int(rank) - done
        if not tied:
            rest.partition(at)
        low = float(rest[at])
        found.append(low + part * (float(rest[at + 1 :].min()) - low) if part else low)
        done = int(rank)
    return found
