"""Signs that the window holds no steady state: a start-up transient, or a growing backlog."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from traceq.core import formatting
from traceq.core.clock import Floats
from traceq.core.errors import ResultWarning
from traceq.measure.interval import FEWEST_JOBS
from traceq.measure.run import Run

_BINS, _READINGS = 40, 25
# The bins from this one on stand for the settled system.
_SETTLED = 16
_MOST_RUNS = 100


def trends(runs: Sequence[Run], arrivals: int) -> Iterator[ResultWarning]:
    """Warnings on the course of n(t) while jobs arrive, averaged over the runs."""
    if arrivals < FEWEST_JOBS:
        return
    levels = np.mean([_levels(run) for run in runs[:_MOST_RUNS]], axis=0)
    if _grows(levels, arrivals / len(runs)):
        first, last = (formatting.number(level, 3) for level in levels[[0, -1]])
        yield ResultWarning(
            "growing-backlog",
            f"The population grows for as long as jobs arrive, from about {first} to {last} jobs. "
            "There is no steady state: the means depend on how long the trace is, and their "
            "intervals do not hold.",
        )
    elif unsettled := _unsettled(levels):
        share = math.ceil((unsettled + 1) * 20 / _BINS) * 5
        first, later = (formatting.number(n, 3) for n in (levels[0], levels[_SETTLED:].mean()))
        yield ResultWarning(
            "start-up",
            f"The window begins with a transient: about {first} jobs are present at first, against "
            f"{later} later on. For the steady state, leave it out with --warmup {share}%.",
        )


def _levels(run: Run) -> Floats:
    """The mean population in each bin, from readings that cannot keep time with any cycle."""
    window = run.window
    length = max(min(window.end, int(run.trace.arrival[-1])) - window.start, 0)
    count = _BINS * _READINGS
    shares = (np.arange(count) + np.random.default_rng(0).random(count)) / count
    ticks = window.start + (shares * length).astype(np.int64)
    return run.system.count.at(ticks).reshape(_BINS, _READINGS).mean(axis=1)


def _grows(levels: Floats, arrivals: float) -> bool:
    # A queue at the very edge of stability wanders by about the root of the number of arrivals.
    if levels[-1] - levels[0] < 1.5 * math.sqrt(arrivals):
        return False
    first, _, third, last = levels.reshape(4, -1).mean(axis=1)
    steady = np.corrcoef(levels, np.arange(_BINS))[0, 1] > 0.75
    return bool(steady and last > third > first and last > 2 * first)


def _unsettled(levels: Floats) -> int:
    """How many leading bins lie outside the later ones, if the first does so by far."""
    later = levels[_SETTLED:]
    low, mean, high = later.min(), later.mean(), later.max()
    if low - (mean - low) / 2 <= levels[0] <= high + 1.5 * (high - mean):
        return 0
    if levels[0] < low < 0.6 * mean:
        return 0  # A queue that still wanders so widely has not settled either.
    outside = levels < low if levels[0] < low else levels > high
    bins = int(outside.argmin())
    matters = abs(levels.mean() - levels[bins:].mean()) > 0.01 * mean
    return bins if matters else 0
