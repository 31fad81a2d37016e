"""A workload with one thing made as a model assumes it. Each row is a replay of its own."""

from __future__ import annotations

import numpy as np

from traceq.core.arrays import Floats, Integers
from traceq.replay.workload import Workload

# Arrivals in the finest cell, on average. What varies from one such cell to the next is noise.
_CELL = 12
# The variance of the square root of a Poisson count.
_POISSON = 0.25


def shuffled(work: Workload, replays: int, random: np.random.Generator) -> Floats:
    """The service times in a new order for each replay. Work left over stays where it is."""
    service = np.tile(work.service, (replays, 1))
    if work.own.all():
        return random.permuted(service, axis=1, out=service)
    service[:, work.own] = random.permuted(service[:, work.own], axis=1)
    return service


def poisson(work: Workload, replays: int, random: np.random.Generator) -> Floats:
    """Arrivals scattered uniformly over the time of all stretches together."""
    # A window that begins or ends on an arrival has one gap fewer.
    last = np.append(work.firsts[1:], len(work)) - 1
    first = last + 1 - work.counts
    pinned = np.sum(work.arrival[first] == 0) + np.sum(work.arrival[last] == work.durations)
    mean_gap = work.durations.sum() / max(np.sum(work.counts + 1) - pinned, 1)
    gaps = random.standard_exponential((replays, len(work)))
    gaps *= work.own
    gaps *= mean_gap * work.counts.sum() / gaps.sum(axis=1, keepdims=True)
    arrival = np.cumsum(gaps, axis=1)
    if len(work.durations) > 1:
        arrival -= (arrival[:, work.firsts] - gaps[:, work.firsts])[:, work.stretch]
    return arrival


def locally_poisson(work: Workload, replays: int, random: np.random.Generator) -> Floats:
    """The arrivals, each scattered uniformly over the interval of steady rate that it lies in.

    They keep the trace's changes of rate and lose its bursts.
    """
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


def _best_partition(counts: Integers, cells: Integers) -> Integers:
    """The interval of each cell, at the width that best follows the counts but not their noise."""
    # A count's square root varies as much at any rate.
    level = np.sqrt(counts + 0.375)
    noise = float(np.square(np.diff(level)).sum()) / 2 / max(len(level) - 1, 1)
    # The price of one more interval is Mallows's for Poisson counts. It rises faster with their
    # noise than his does, or long bursts would pass for changes of rate.
    price = max(2 * _POISSON, 4 * noise - 3 * _POISSON)
    stretch = np.repeat(np.arange(len(cells)), cells)
    place = np.arange(len(level)) - (np.cumsum(cells) - cells)[stretch]

    def partition(width: float) -> Integers:
        pieces = np.maximum(np.rint(cells / width), 1).astype(np.intp)
        return (np.cumsum(pieces) - pieces)[stretch] + place * pieces[stretch] // cells[stretch]

    def cost(interval: Integers) -> float:
        means = np.bincount(interval, level) / np.bincount(interval)
        return float(np.square(level - means[interval]).sum()) + price * len(means)

    return min(map(partition, np.geomspace(max(cells.max(), 2), 2, 24).tolist()), key=cost)
