"""Dealing a distributed trace into stretches of time, with the jobs that are carried into it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from traceq.cluster.distributed_trace import DistributedTrace
from traceq.cluster.joining import joined, on_clock
from traceq.cluster.pieces import Read
from traceq.core.arrays import Floats, Ticks
from traceq.core.clock import Clock
from traceq.core.trace import Trace, Window

#: Up to about this many jobs arrive in a partition.
PARTITION_JOBS = 2_000_000
#: The system is named, and the model tested, on a stretch with about this many jobs.
SAMPLE_JOBS = 1_000_000


@dataclass(frozen=True, eq=False)
class Partition:
    """The jobs that are present at some time from `start` until just before `stop`."""

    trace: Trace
    start: int
    stop: int
    #: The whole trace's window, and the last instant that anything is known about.
    window: Window
    horizon: int

    @property
    def carried(self) -> int:
        """How many of the jobs arrived earlier. They come first; the rest are its own."""
        return int(self.trace.arrival.searchsorted(self.start))

    @property
    def stretch(self) -> Window | None:
        """Its part of the window."""
        start, end = max(self.start, self.window.start), min(self.stop, self.window.end)
        return Window(start, end) if start < end else None


def partitions_of(distributed: DistributedTrace, window: Window) -> list[Any]:
    """Dask's delayed Partitions, in order of time. They cover the trace and the window."""
    marks, before = _arrivals(distributed)
    # Of equal size, since a last partition of a few jobs would be judged as a textbook's trace.
    count = -(-distributed.jobs // PARTITION_JOBS)
    inner = marks[before.searchsorted(np.arange(1, count) * distributed.jobs / count)]
    first, stop = _extent(distributed, window)
    # The window's end is closed, so it must lie within a partition that has a part of the window.
    cuts = sorted({first, *inner.tolist(), stop} - {window.end})
    return [_between(distributed, *pair, window) for pair in pairwise(cuts)]


def sample_of(distributed: DistributedTrace, window: Window) -> Any:
    """The delayed Partition around the window's middle job; all the jobs if they are few."""
    start, stop = _extent(distributed, window)
    if distributed.jobs > SAMPLE_JOBS:
        marks, before = _arrivals(distributed)
        middle = np.interp([window.start, window.end], marks, before).mean()
        first, last = before.searchsorted([middle - SAMPLE_JOBS / 2, middle + SAMPLE_JOBS / 2])
        if first and marks[first] < window.end:
            start = int(marks[first])
        if last < len(marks) and marks[last] > max(start, window.start):
            stop = int(marks[last])
    return _between(distributed, start, stop, window)


def _extent(distributed: DistributedTrace, window: Window) -> tuple[int, int]:
    span = distributed.outline.span()
    return min(span.start, window.start), max(span.end, window.end) + 1


def _arrivals(distributed: DistributedTrace) -> tuple[Ticks, Floats]:
    """Some arrivals in order, and about how many jobs have arrived by each."""
    marks = np.concatenate([held.marks for held in distributed.held])
    weights = [np.full(len(held.marks), held.jobs / len(held.marks)) for held in distributed.held]
    order = np.argsort(marks)
    return marks[order], np.cumsum(np.concatenate(weights)[order])


def _between(distributed: DistributedTrace, start: int, stop: int, window: Window) -> Any:
    from dask import delayed

    clock = distributed.outline.clock
    overlapping = [
        held
        for held in distributed.held
        if held.outline.arrival[0] < stop and held.outline.departure.max() >= start
    ]
    # Dask would search a dataclass for futures, field by field, unless told that it holds none.
    given = delayed((clock, start, stop), traverse=False)
    slices = [delayed(_present)(held.future, given) for held in overlapping or distributed.held[:1]]
    edges = delayed((start, stop, window, _extent(distributed, window)[1] - 1), traverse=False)
    return delayed(_partition)(slices, edges)


def _present(read: Read, stretch: tuple[Clock, int, int]) -> Trace:
    assert read.trace is not None
    clock, start, stop = stretch
    # Rounding to a coarser clock can make ties, but it never reverses the order of two arrivals.
    trace = on_clock(read.trace, clock)
    return trace.take((trace.arrival < stop) & (trace.departure >= start))


def _partition(slices: list[Trace], edges: tuple[int, int, Window, int]) -> Partition:
    return Partition(joined(slices), *edges)
