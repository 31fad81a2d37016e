"""Arrivals made Poisson locally: they keep the trace's changes of rate and lose its bursts."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from traceq.core.clock import Floats
from traceq.fit.workload import Workload

# Arrivals in the finest cell, on average. What varies from one such cell to the next is noise.
_CELL = 12
# The variance of the square root of a Poisson count.
_POISSON = 0.25


def locally_poisson(work: Workload, replays: int, random: np.random.Generator) -> Floats:
    """The arrivals, each scattered uniformly over the interval of steady rate that it lies in."""
    low, width = _steady_intervals(work)
    offset = work.stretch * (1.01 * work.durations.max())
    arrival = low + offset + width * random.random((replays, len(work)))
    arrival.sort(axis=1)
    return arrival - offset


def _steady_intervals(work: Workload) -> tuple[Floats, Floats]:
    """For each job, where its interval begins and how long it is."""
    durations = work.durations
    cells = np.maximum(np.rint(durations / durations.sum() * work.counts.sum() / _CELL), 1)
    cells = cells.astype(np.intp)
    firsts = np.cumsum(cells) - cells
    step = durations / cells
    within = work.arrival / np.where(step > 0, step, 1)[work.stretch]
    cell = firsts[work.stretch] + np.minimum(within.astype(np.intp), cells[work.stretch] - 1)
    interval = _best_partition(np.bincount(cell[work.own], minlength=cells.sum()), cells)
    lengths = np.bincount(interval)
    begins = (np.cumsum(lengths) - lengths)[interval[cell]] - firsts[work.stretch]
    scale = step[work.stretch] * work.own
    return begins * scale, lengths[interval[cell]] * scale


def _best_partition(counts: NDArray[np.intp], cells: NDArray[np.intp]) -> NDArray[np.intp]:
    """The interval of each cell, at the width that best follows the counts but not their noise."""
    # A count's square root varies as much at any rate.
    level = np.sqrt(counts + 0.375)
    noise = float(np.square(np.diff(level)).sum()) / 2 / max(len(level) - 1, 1)
    # The price of one more interval is Mallows's for Poisson counts. It rises faster with their
    # noise than his does, or long bursts would pass for changes of rate.
    price = max(2 * _POISSON, 4 * noise - 3 * _POISSON)
    stretch = np.repeat(np.arange(len(cells)), cells)
    place = np.arange(len(level)) - (np.cumsum(cells) - cells)[stretch]

    def partition(width: float) -> NDArray[np.intp]:
        pieces = np.maximum(np.rint(cells / width), 1).astype(np.intp)
        return (np.cumsum(pieces) - pieces)[stretch] + place * pieces[stretch] // cells[stretch]

    def cost(interval: NDArray[np.intp]) -> float:
        means = np.bincount(interval, level) / np.bincount(interval)
        return float(np.square(level - means[interval]).sum()) + price * len(means)

    return min(map(partition, np.geomspace(max(cells.max(), 2), 2, 24).tolist()), key=cost)
