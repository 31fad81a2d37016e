"""Bounded samples of a long trace, as stretches of consecutive jobs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats, Integers, Mask

# A trace is cut into so many parts of equal numbers of jobs, to find its busiest.
_PARTS = 8
_FEWEST_IN_A_PART = 150
# The load varies if the busiest part has this many times the rate of the quieter half.
_VARIES = 1.25


def cut(rows: Sequence[slice], length: int) -> NDArray[np.intp]:
    """Each run's `rows` in nearly equal stretches of at most `length`: run, first row and stop."""
    firsts, jobs = np.array([(part.start, part.stop - part.start) for part in rows]).T
    pieces = -(-jobs // length)
    run = np.repeat(np.arange(len(rows)), pieces)
    piece = np.arange(len(run)) - (np.cumsum(pieces) - pieces)[run]
    edges = (firsts[run] + jobs[run] * (piece + end) // pieces[run] for end in (0, 1))
    return np.column_stack([run, *edges])


def listed(stretches: NDArray[np.intp]) -> list[tuple[int, slice]]:
    """Rows of `cut` as each one's run and its slice of that run."""
    return [(run, slice(first, stop)) for run, first, stop in stretches.tolist()]


def spread(rows: Sequence[slice], most: int, pieces: int) -> list[tuple[int, slice]]:
    """All of each run's `rows`, or about `most` of them in stretches from end to end."""
    jobs = sum(part.stop - part.start for part in rows)
    if jobs <= most:
        return listed(cut(rows, most))
    stretches = cut(rows, most // pieces)
    wanted = max(1, len(stretches) * most // jobs)
    return listed(stretches[chosen(np.ones(len(stretches)), wanted)[0]])


def chosen(sizes: Floats, wanted: int) -> tuple[list[int], Floats]:
    """Places picked in proportion to `sizes`, and for how many places each one stands.

    There is one seeded pick in each equal share of the total, since even steps could keep time
    with a daily rhythm.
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
    if not 0 < _VARIES * spans.min() <= spans[quiet].mean():
        return None
    return part == spans.argmin(), np.isin(part, quiet), float(spans[quiet].mean() / spans.min())
