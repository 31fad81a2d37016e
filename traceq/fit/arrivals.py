"""Whether arrivals are Poisson."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from traceq.core.clock import Floats
from traceq.fit.result import Arrivals
from traceq.fit.workload import arrival_span
from traceq.measure.observation import Observation

#: An assumption is given up below this p-value.
SIGNIFICANT = 0.01
_PER_INTERVAL = 20
_MOST_INTERVALS = 5000
_FEW_INTERVALS = 20


def arrivals_of(
    observation: Observation, stretches: Sequence[tuple[int, slice]]
) -> Arrivals | None:
    """Tests the gaps within `stretches`, and counts over the whole window at two widths."""
    parts = [observation.runs[run].trace.arrival[rows] for run, rows in stretches]
    steps = np.concatenate([np.diff(part) for part in parts])
    if len(steps) < 2 * _PER_INTERVAL or not steps.any():
        return None
    # Stamps that tie were rounded. Spread over their step, Poisson arrivals are Poisson again.
    step, gaps = 1, steps.astype(np.float64)
    if not steps.all():
        step, random = int(np.gcd.reduce(steps)), np.random.default_rng(0)
        spread = (np.sort(part - part[0] + step * random.random(len(part))) for part in parts)
        gaps = np.concatenate([np.diff(times) for times in spread])
    scv = float(gaps.var() / gaps.mean() ** 2)
    jobs = sum(rows.stop - rows.start for rows in (run.arriving for run in observation.runs))
    fine = min(jobs // _PER_INTERVAL, _MOST_INTERVALS)
    dispersion, width, p_fine = _dispersion(observation, fine, step)
    *_, p_coarse = _dispersion(observation, min(fine, _FEW_INTERVALS), step)
    p_value = min(1.0, 3 * min(_exponential(gaps), p_fine, p_coarse))
    slight = abs(scv - 1) < 0.1 and abs(dispersion - 1) < 0.2
    interval = width / observation.trace.clock.per_unit
    return Arrivals(p_value >= SIGNIFICANT or slight, p_value, scv, dispersion, interval)


def _exponential(gaps: Floats) -> float:
    """The p-value of a Kolmogorov-Smirnov test after Durbin's transform, which needs no rate."""
    spacings = np.diff(np.sort(gaps), prepend=0) * np.arange(len(gaps), 0, -1)
    uniform = np.cumsum(spacings)[:-1] / spacings.sum()
    count = len(uniform)
    distance = float(np.abs(uniform - (np.arange(count) + 0.5) / count).max()) + 0.5 / count
    return min(1.0, 2 * math.exp(-2 * count * distance**2))


def _dispersion(observation: Observation, intervals: int, step: int) -> tuple[float, int, float]:
    """Variance ÷ mean of the counts in about so many intervals, their ticks, and the p-value."""
    spans = [
        (run, *arrival_span(run, rows))
        for run in observation.runs
        if (rows := run.arriving).stop > rows.start
    ]
    lengths = [end - begin for _, begin, end in spans]
    # Whole steps, so that every interval holds as many of the instants that a stamp can show.
    width = max(min(sum(lengths) // intervals, max(lengths) // 2) // step, 1) * step
    counts = np.concatenate(
        [
            np.diff(run.trace.arrival.searchsorted(np.arange(begin, end + 1, width), "right"))
            for run, begin, end in spans
        ]
    )
    freedom = len(counts) - 1
    if freedom < 1 or not counts.any():
        return math.nan, width, 1.0
    dispersion = float(counts.var(ddof=1) / counts.mean())
    # Wilson and Hilferty: the cube root of a chi-square is nearly normal.
    variance = 2 / (9 * freedom)
    score = (dispersion ** (1 / 3) - 1 + variance) / math.sqrt(variance)
    return dispersion, width, math.erfc(abs(score) / math.sqrt(2))
