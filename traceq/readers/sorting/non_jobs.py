"""Finding the records that look like jobs and are none. Times are ticks, in the rows' order."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from traceq.core.arrays import Integers, Mask, Ticks
from traceq.core.trace import NEVER
from traceq.core.units import DAY

#: A counter of milliseconds overflows 31 bits after this many seconds.
_OVERFLOW = 24 * DAY
#: An impossible duration is also so many times the ninth decile of the others.
_IMPOSSIBLE = 100_000
#: Files share a run of rows if it is this long, with this many distinct delays.
_SHORTEST_RUN = 5
_DISTINCT_DELAYS = 3
#: Calls on a thread nest if there are so many inner ones, and at most this share of them crosses.
_FEWEST_INNER = 3
_CROSSING = 0.02
#: A row was never closed if it is open for so many times the longest of so many finished stays,
#: and at most this share of the rows is open at all.
_OUTLASTS = 10
_FEWEST_FINISHED = 100
_FEW = 0.05


def overflowed(arrival: Ticks, departure: Ticks, per_second: int) -> Mask | None:
    """The jobs whose duration is a counter's overflow or a timestamp, if there are any."""
    if not len(arrival) or departure.max() - arrival.min() < _OVERFLOW * per_second:
        return None
    delays = np.where((departure == NEVER) | (arrival == NEVER), 0, departure - arrival)
    usual = max(int(np.quantile(delays, 0.9, method="lower")), 1)
    found = delays > max(_OVERFLOW * per_second, _IMPOSSIBLE * usual)
    return found if found.any() else None


def repeated(arrival: Ticks, departure: Ticks, marks: Sequence[Integers], edges: Integers) -> Mask:
    """The rows with which an input repeats another. Input i has the rows edges[i] to edges[i + 1].

    Logs overlap where one begins with a row of another, and they then agree until either ends.
    """
    keys = arrival.astype(np.uint64)
    for column in (departure, *marks):
        keys *= np.uint64(0x9E3779B97F4A7C15)
        keys += column.astype(np.uint64)
    inputs = [(first, end) for first, end in pairwise(edges.tolist()) if end > first]
    found = np.zeros(len(keys), bool)
    again = np.flatnonzero(np.isin(keys, keys[[first for first, _ in inputs]]))
    for first, end in reversed(inputs):
        for other in again[keys[again] == keys[first]][:100].tolist():
            if first <= other < end:
                continue
            length = min(end - first, int(edges[edges.searchsorted(other, "right")]) - other)
            own = slice(first, first + length)
            theirs = slice(other, other + length)
            if length < _SHORTEST_RUN or not np.array_equal(keys[own], keys[theirs]):
                continue
            if len(np.unique((departure[own] - arrival[own])[:1000])) >= _DISTINCT_DELAYS:
                # Of two equal rows, one must stay.
                found[own] |= ~found[theirs]
    return found


def nested(arrival: Ticks, departure: Ticks, threads: Integers, slack: int) -> Mask | None:
    """The calls that run inside another on their thread. None unless that is how calls overlap.

    A thread that switches between jobs makes them cross. Rounding may move an end by `slack`.
    """
    order = np.lexsort((-departure, arrival, threads))
    begin = arrival[order] - arrival.min()
    end = departure[order] - arrival.min()
    if (int(end.max()) + 2 * slack + 1) * (int(threads.max()) + 1) >= NEVER:
        return None
    # With the threads laid end to end on one clock, a running maximum serves them all.
    shift = threads[order].astype(np.int64) * (int(end.max()) + 2 * slack + 1)
    begin += shift
    end += shift
    held_until = np.append(-slack, np.maximum.accumulate(end)[:-1])
    overlaps = begin < held_until - slack
    inner = overlaps & (end <= held_until)
    # An outer call may seem to begin just after its first inner one.
    late = np.flatnonzero(overlaps & ~inner)
    outermost = np.maximum.accumulate(np.where(inner, 0, np.arange(len(inner))))[late - 1]
    encloses = (begin[late] - begin[outermost] <= slack) | (end[late] <= held_until[late] + slack)
    count = np.count_nonzero(inner) + np.count_nonzero(encloses)
    if count < _FEWEST_INNER or np.count_nonzero(~encloses) > _CROSSING * count:
        return None
    late = late[encloses]
    outermost = outermost[encloses]
    shorter = end[late] - begin[late] < end[outermost] - begin[outermost]
    inner[np.where(shorter, late, outermost)] = True
    found = np.zeros(len(order), bool)
    found[order] = inner
    return found


def never_closed(arrival: Ticks, departure: Ticks) -> Mask | None:
    """The few open rows that have outlasted every finished job many times over, if any."""
    if departure.max(initial=0) < NEVER:
        return None
    finished = departure < NEVER
    if np.count_nonzero(finished) < _FEWEST_FINISHED:
        return None
    longest = int((departure[finished] - arrival[finished]).max())
    found = ~finished & (arrival < int(departure[finished].max()) - _OUTLASTS * longest)
    return found if longest and found.any() and np.mean(~finished) <= _FEW else None
