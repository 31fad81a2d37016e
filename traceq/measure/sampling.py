"""Bounded samples of a long trace, as stretches of consecutive jobs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats, Integers, Mask

# A trace is cut into this many parts of equal numbers of jobs, to find its busiest.
_PARTS = 8
_FEWEST_IN_A_PART = 150
# The load varies if the busiest part has this many times the rate of the quieter half.
_LEAST_RATE_RATIO = 1.25


def cut(rows: Sequence[slice], length: int) -> NDArray[np.intp]:
    """Each run's `rows`, cut into nearly equal stretches of at most `length`.

    The result has a row for each stretch, which holds its run, its first row and its stop.
    """
    firsts, jobs = np.array([(part.start, part.stop - part.start) for part in rows]).T
    pieces = (jobs + length - 1) // length
    run = np.repeat(np.arange(len(rows)), pieces)
    piece = np.arange(len(run)) - (np.cumsum(pieces) - pieces)[run]
    first = firsts[run] + jobs[run] * piece // pieces[run]
    stop = firsts[run] + jobs[run] * (piece + 1) // pieces[run]
    return np.column_stack([run, first, stop])


def listed(stretches: NDArray[np.intp]) -> list[tuple[int, slice]]:
    """The stretches that `cut` gives, each as its run and its slice of that run."""
    return [(run, slice(first, stop)) for run, first, stop in stretches.tolist()]


def spread(rows: Sequence[slice], most: int, pieces: int) -> list[tuple[int, slice]]:
    """All of each run's `rows`, or about `most` of them in stretches from end to end."""
    jobs = sum(part.stop - part.start for part in rows)
    if jobs <= most:
        return listed(cut(rows, most))
    stretches = cut(rows, most // pieces)
    wanted = max(1, len(stretches) * most // jobs)
    places, _ = chosen(np.ones(len(stretches)), wanted)
    return listed(stretches[places])


def chosen(sizes: Floats, wanted: int) -> tuple[list[int], Floats]:
    """A sample of places with probability proportional to `sizes`, and their sampling weights.

    It is stratified, with one seeded pick in each equal share of the total. A systematic sample
    could keep time with a daily rhythm.
    """
    share = float(sizes.sum()) / wanted
    points = (np.arange(wanted) + np.random.default_rng(0).random(wanted)) * share
    places, times = np.unique(np.cumsum(sizes).searchsorted(points), return_counts=True)
    return places.tolist(), times * share / sizes[places]


def busy_and_quiet(arrival: Floats, stretch: Integers) -> tuple[Mask, Mask, float] | None:
    """The jobs of the busiest part and of the quieter half, and the ratio of their rates."""
    if len(arrival) < _PARTS * _FEWEST_IN_A_PART:
        return None
    part = np.arange(len(arrival)) * _PARTS // len(arrival)
    spans = np.bincount(part[1:], np.diff(arrival) * (np.diff(stretch) == 0))
    quiet = np.argsort(spans)[_PARTS // 2 :]
    busy_span = spans.min()
    quiet_span = spans[quiet].mean()
    if busy_span <= 0 or quiet_span < _LEAST_RATE_RATIO * busy_span:
        return None
    return part == spans.argmin(), np.isin(part, quiet), float(quiet_span / busy_span)
