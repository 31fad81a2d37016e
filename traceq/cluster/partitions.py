"""A trace whose pieces lie on the workers, dealt into stretches of time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from traceq.cluster.joining import joined
from traceq.cluster.loading import LoadedPiece, distribute
from traceq.cluster.pieces import Read
from traceq.core.arrays import Floats, Ticks
from traceq.core.clock import Clock
from traceq.core.discipline import Discipline
from traceq.core.trace import VOID, Trace, Window
from traceq.inference.queue import fixed_servers
from traceq.measure.finding import UNKNOWN
from traceq.measure.observation import Observation, split_options
from traceq.measure.outcomes import gave_up
from traceq.measure.run import Run
from traceq.measure.window import runs_of

#: Up to about this many jobs arrive in a partition.
PARTITION_JOBS = 2_000_000
#: The system is named, and the model tested, on a stretch with about this many jobs.
SAMPLE_JOBS = 1_000_000
# How many partial sums are added by one task.
_FAN_IN = 4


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

    def clipped(self, run: Run) -> Run:
        """Some of its jobs, as if those carried in had arrived at its start."""
        trace, start = run.trace, run.start
        if self.carried:
            trace = replace(trace, arrival=trace.arrival.clip(self.start))
        if start is not None:
            start = np.where(start == VOID, VOID, start.clip(self.start))
        return Run("", trace, Window(self.start, self.horizon), start, run.demand)


@dataclass(frozen=True, eq=False)
class DistributedTrace:
    client: Any
    pieces: Sequence[LoadedPiece]
    #: The outline of the trace on its window. It has the clock, reading and span, but few jobs.
    outline: Observation

    @classmethod
    def of(
        cls, client: Any, source: Any, window: Any, keep: Sequence[str], options: dict[str, Any]
    ) -> DistributedTrace:
        selection, stated, reading = split_options(window, options)
        pieces, outline = distribute(client, source, reading, keep)
        trace, runs = runs_of(outline, selection, reading)
        return cls(client, pieces, Observation(trace, runs, None, stated=stated))

    @property
    def window(self) -> Window:
        return self.outline.runs[0].window

    @property
    def jobs(self) -> int:
        return sum(piece.read.jobs for piece in self.pieces)

    def sample(self) -> Observation:
        """The jobs around the window's middle one, or all if they are few, with their system."""
        (start, stop), window = self._extent, self.window
        if self.jobs > SAMPLE_JOBS:
            marks, before = self._arrivals()
            middle = np.interp([window.start, window.end], marks, before).mean()
            first, last = before.searchsorted([middle - SAMPLE_JOBS / 2, middle + SAMPLE_JOBS / 2])
            if first and marks[first] < window.end:
                start = int(marks[first])
            if last < len(marks) and marks[last] > max(start, window.start):
                stop = int(marks[last])
        partition: Partition = self.client.compute(self._partition(start, stop)).result()
        trace = replace(partition.trace, reading=self.outline.trace.reading)
        run = Run("", trace, partition.stretch or window)
        jobs = Observation(trace, [run], None, stated=self.outline.stated)
        found = fixed_servers(jobs)
        return found if _partitions_can_follow(found) else replace(jobs, system=UNKNOWN)

    def summed(self, measure: Callable[..., Any], add: Callable[[Any], Any], *given: Any) -> Any:
        """The future of `measure(partition, *given)` for each partition, added up in order."""
        from dask import delayed

        marks, before = self._arrivals()
        # Of equal size, since a last partition of a few jobs would be judged as a textbook's trace.
        count = -(-self.jobs // PARTITION_JOBS)
        inner = marks[before.searchsorted(np.arange(1, count) * self.jobs / count)]
        # The window's end is closed, so it must lie in a partition that has a part of the window.
        cuts = sorted({*self._extent, *inner.tolist()} - {self.window.end})
        shared = [delayed(each, traverse=False) for each in given]
        parts = [delayed(measure)(self._partition(*pair), *shared) for pair in pairwise(cuts)]
        while True:
            firsts = range(0, len(parts), _FAN_IN)
            parts = [delayed(add)(parts[first : first + _FAN_IN]) for first in firsts]
            if len(parts) == 1:
                return self.client.compute(parts[0])

    @cached_property
    def _extent(self) -> tuple[int, int]:
        """Where the partitions start and stop. They cover the trace and the window."""
        span = self.outline.trace.span()
        return min(span.start, self.window.start), max(span.end, self.window.end) + 1

    @cached_property
    def _reads(self) -> list[Read]:
        """The pieces' outlines, on the whole trace's clock."""
        return [piece.read.on(self.outline.trace.clock) for piece in self.pieces]

    def _arrivals(self) -> tuple[Ticks, Floats]:
        """Some arrivals in order, and about how many jobs have arrived by each."""
        marks = np.concatenate([read.marks for read in self._reads])
        weights = [np.full(len(read.marks), read.jobs / len(read.marks)) for read in self._reads]
        order = np.argsort(marks)
        return marks[order], np.cumsum(np.concatenate(weights)[order])

    def _partition(self, start: int, stop: int) -> Any:
        """Dask's delayed Partition."""
        from dask import delayed

        overlapping = [
            piece
            for piece, read in zip(self.pieces, self._reads, strict=True)
            if read.trace and read.trace.arrival[0] < stop and read.trace.departure.max() >= start
        ]
        # Dask would search a dataclass for futures, field by field, unless told that it holds none.
        clock = delayed(self.outline.trace.clock, traverse=False)
        edges = delayed((start, stop, self.window, self._extent[1] - 1), traverse=False)
        futures = [piece.future for piece in overlapping or self.pieces[:1]]
        slices = [delayed(_present)(future, clock, start, stop) for future in futures]
        return delayed(_joined)(slices, edges)


def _present(read: Read, clock: Clock, start: int, stop: int) -> Trace:
    # Rounding to a coarser clock can make ties, but it never reverses the order of two arrivals.
    trace = read.on(clock).trace
    assert trace is not None
    return trace.take((trace.arrival < stop) & (trace.departure >= start))


def _joined(slices: list[Trace], edges: tuple[int, int, Window, int]) -> Partition:
    return Partition(joined(slices), *edges)


def _partitions_can_follow(sample: Observation) -> bool:
    """Whether each partition can work out its jobs' service from the sample's system alone.

    It cannot where that takes the names of servers or classes, or leaving out those who gave up.
    """
    finding, logged = sample.system, sample.trace.start is not None
    if finding is None or sample.stated.discipline == Discipline.SHARED:
        return True
    if finding.source == "measured":
        return logged or sample.runs[0].start is None
    by_class = finding.discipline == Discipline.NON_PREEMPTIVE and finding.servers != 1
    return not (by_class or (logged and bool(gave_up(sample.trace).any())))
