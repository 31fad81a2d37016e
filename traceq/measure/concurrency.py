"""Throughput against the number of jobs present: Little's law at each level, with no model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Integers
from traceq.measure.run import Run
from traceq.measure.sweep import add_levels, between


@dataclass(frozen=True, eq=False)
class Concurrency:
    """An entry for each number of jobs that was present for some time."""

    population: Integers
    #: The share of the window.
    share: Floats
    #: The jobs that left while so many were present, in all and in a unit of that time.
    departures: Integers
    throughput: Floats

    @property
    def delay(self) -> Floats:
        """How long a job would take if so many were always present. NaN if none left."""
        return self.population / np.where(self.departures > 0, self.throughput, np.nan)


def concurrency_of(runs: Sequence[Run]) -> Concurrency:
    """Jobs that leave at one instant all count at the number present just before it."""
    ticks = add_levels((0, run.system.count.time_at(run.window)) for run in runs)
    departures = np.zeros(len(ticks), np.int64)
    for run in runs:
        count, window = run.system.count, run.window
        ends = count.downs[between(count.downs, window)]
        ends = ends[ends.searchsorted(window.start, "right") :]
        for rows in threads.blocks(len(ends)):
            present = count.ups.searchsorted(ends[rows]) - count.downs.searchsorted(ends[rows])
            departures += np.bincount(present, minlength=len(ticks))
    # A job that takes no time leaves a system in which it never was.
    departures[0] = 0
    levels = np.flatnonzero(ticks)
    time = ticks[levels] / runs[0].trace.clock.per_unit
    return Concurrency(levels, time / time.sum(), departures[levels], departures[levels] / time)
