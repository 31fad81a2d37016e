"""Surrogates of a workload, in which one thing is as a model assumes. Each row is one replay."""

from __future__ import annotations

import numpy as np

from traceq.core.arrays import Floats, Integers
from traceq.replay.workload import Workload

# The finest cell holds this many arrivals on average. What varies between such cells is noise.
_ARRIVALS_PER_CELL = 12
# Anscombe's transform √(count + 3/8) gives a Poisson count a variance of 1/4 at any rate.
_ANSCOMBE_OFFSET = 0.375
_POISSON_VARIANCE = 0.25
# Mallows's Cp charges each interval twice the variance. For counts that are noisier than Poisson,
# the charge rises at this slope instead, or long bursts would pass for changes of rate.
# `benchmarks/calibration.py` measures how often the two are then told apart.
_PENALTY_SLOPE = 4
# This many widths of interval are tried, down to so many cells.
_WIDTHS_TRIED = 24
_NARROWEST_WIDTH = 2
# Stretches are laid this many of the longest apart, so that sorting does not mix their jobs.
_STRETCH_SPACING = 1.01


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
    offset = work.stretch * (_STRETCH_SPACING * work.durations.max())
    arrival = low + offset + width * random.random((replays, len(work)))
    arrival.sort(axis=1)
    return arrival - offset


def _steady_intervals(work: Workload) -> tuple[Floats, Floats]:
    """The beginning and the length of each job's interval of steady rate."""
    durations = work.durations
    expected_arrivals = durations / durations.sum() * work.counts.sum()
    cells = np.maximum(np.rint(expected_arrivals / _ARRIVALS_PER_CELL), 1).astype(np.intp)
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
    level = np.sqrt(counts + _ANSCOMBE_OFFSET)
    # Von Neumann's estimate, from successive differences, is not inflated by slow changes of rate.
    variance = float(np.square(np.diff(level)).sum()) / 2 / max(len(level) - 1, 1)
    # The rising penalty equals the variance itself where the counts are Poisson.
    rising = _PENALTY_SLOPE * variance - (_PENALTY_SLOPE - 1) * _POISSON_VARIANCE
    penalty = max(2 * _POISSON_VARIANCE, rising)
    stretch = np.repeat(np.arange(len(cells)), cells)
    place = np.arange(len(level)) - (np.cumsum(cells) - cells)[stretch]

    def partition(width: float) -> Integers:
        pieces = np.maximum(np.rint(cells / width), 1).astype(np.intp)
        return (np.cumsum(pieces) - pieces)[stretch] + place * pieces[stretch] // cells[stretch]

    def mallows_cp(interval: Integers) -> float:
        means = np.bincount(interval, level) / np.bincount(interval)
        return float(np.square(level - means[interval]).sum()) + penalty * len(means)

    widths = np.geomspace(max(cells.max(), _NARROWEST_WIDTH), _NARROWEST_WIDTH, _WIDTHS_TRIED)
    return min(map(partition, widths.tolist()), key=mallows_cp)
