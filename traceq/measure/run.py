"""One run of a trace, on its window, with what is known of its service."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Ticks
from traceq.core.trace import NEVER, VOID, Rows, Trace, Window
from traceq.measure.little import Stays
from traceq.measure.sweep import between

Measure = Literal["delay", "wait", "service"]


@dataclass(frozen=True, eq=False)
class Run:
    """All jobs of one run, also those outside the window: they shape what happens within it."""

    label: str
    trace: Trace
    window: Window
    #: When each job began service, measured or inferred: a tick, NEVER or VOID.
    start: Ticks | None = None
    #: Where one server is shared or switches between jobs: the ticks of service that each got.
    #: For an open job, those received by the `horizon`.
    demand: Floats | None = None

    def served(self, start: Ticks | None = None, demand: Floats | None = None) -> Run:
        """This run with its service known. The sweep of the system is not done again."""
        run = replace(self, start=start, demand=demand)
        vars(run)["system"] = self.system
        return run

    def within(self, window: Window) -> Run:
        """This run on another window. What is known of all its jobs is not worked out again."""
        run = replace(self, window=window)
        vars(run).update(system=self.system, all_closed=self.all_closed, all_served=self.all_served)
        return run

    def take(self, rows: Rows) -> Run:
        """Some of the jobs, on the same window and with the service that they got among all."""
        trace = self.trace.take(rows)
        if self.start is self.trace.start:
            start = trace.start
        else:
            start = None if self.start is None else self.start[rows]
        demand = None if self.demand is None else self.demand[rows]
        return replace(self, trace=trace, start=start, demand=demand)

    @cached_property
    def horizon(self) -> int:
        """The last instant that anything is known about."""
        return max(self.window.end, self.trace.span().end) if len(self.trace) else self.window.end

    @cached_property
    def system(self) -> Stays:
        return Stays.of(self.trace.arrival, self.trace.departure)

    @cached_property
    def all_closed(self) -> bool:
        """Whether every job has a departure."""
        return bool(self.trace.departure.max(initial=0) < NEVER)

    @cached_property
    def all_served(self) -> bool:
        """Whether every job has a start."""
        start = self.start
        return start is not None and VOID < start.min(initial=0) <= start.max(initial=0) < NEVER

    @cached_property
    def queue(self) -> Stays | None:
        """Stays in the queue. A job that is never served waits until it leaves."""
        if self.start is None:
            return None
        if self.all_served:
            return Stays.of(self.trace.arrival, self.start)
        known = self.start != VOID
        return Stays.of(self.trace.arrival, self.start, among=known, latest=self.trace.departure)

    @cached_property
    def servers(self) -> Stays | None:
        """Stays in service."""
        if self.start is None or self.queue is None:
            return None
        if self.all_served:
            count = replace(self.system.count, ups=self.queue.count.downs)
            return Stays(self.start, self.trace.departure, count)
        started = (self.start != NEVER) & (self.start != VOID)
        return Stays.of(self.start, self.trace.departure, among=started)

    @property
    def arriving(self) -> slice:
        """The jobs that arrive within the window."""
        return between(self.trace.arrival, self.window)

    @cached_property
    def departing(self) -> Rows:
        """The jobs that depart within the window."""
        ends, window = self.system.count.downs, self.window
        rows = between(ends, window)
        if ends is self.trace.departure or rows == slice(0, len(ends)):
            return rows
        return (self.trace.departure >= window.start) & (self.trace.departure <= window.end)

    def never_idles(self, servers: int) -> bool:
        """Whether the k-th start comes just as k jobs have arrived and k − `servers` have left."""
        if self.queue is None or not self.all_served:
            return False
        ups, starts, downs = self.queue.count.ups, self.queue.count.downs, self.system.count.downs
        return np.array_equal(starts[:servers], ups[:servers]) and all(
            np.array_equal(starts[servers:][rows], np.maximum(ups[servers:][rows], downs[rows]))
            for rows in threads.blocks(len(ups) - servers)
        )

    def times(self, measure: Measure, rows: Rows = slice(None)) -> Floats | None:
        """A new array of some jobs' durations in ticks, NaN where one is unknown."""
        arrival, departure = self.trace.arrival, self.trace.departure
        if measure == "delay":
            return _durations(arrival[rows], departure[rows], self.all_closed)
        if self.start is not None:
            start, known = self.start[rows], self.all_closed and self.all_served
            if measure == "service":
                return _durations(start, departure[rows], known)
            # A job that gives up has waited until then.
            until = start if self.all_served else np.minimum(start, departure[rows])
            return _durations(arrival[rows], until, known)
        if measure == "service" and self.demand is not None:
            return np.where(departure[rows] == NEVER, np.nan, self.demand[rows])
        return None

    def sample(self, measure: Measure) -> Floats | None:
        """The known durations, in ticks, of the jobs that depart in the window, by arrival."""
        ticks = self.times(measure, self.departing)
        if ticks is None or measure == "delay" or self.all_served:
            return ticks
        return ticks[~np.isnan(ticks)]


def _durations(first: Ticks, second: Ticks, known: bool) -> Floats:
    ticks = np.subtract(second, first, out=np.empty(len(first)), dtype=np.int64, casting="unsafe")
    for ends in () if known else (first, second):
        if ends.max(initial=0) == NEVER or ends.min(initial=0) == VOID:
            ticks[(ends == NEVER) | (ends == VOID)] = np.nan
    return ticks
