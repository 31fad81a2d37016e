"""The order in which jobs came and left, and the jobs that a system could not have let through."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Integers, Ticks
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.core.trace import NEVER, VOID
from traceq.inference.contradictions import LOST_AFTER_LONGEST, tolerated
from traceq.measure.run import Run

# An earlier job that is still present is looked for among this many arrivals.
_LOOK_BACK = 20_000
# Rounding excuses a job's order only if the median stay of the first jobs is so many clock steps.
_FEWEST_STEPS_IN_A_STAY = 5
_SAMPLED_STAYS = 1000


def is_textbook(runs: Sequence[Run]) -> bool:
    """Whether the trace is a handful of jobs in a table, for which one server may be assumed."""
    few = sum(len(run.trace) for run in runs) < FEWEST_TO_INFER
    reading = runs[0].trace.reading
    return few and reading.noun == "jobs" and not reading.on_completion


@dataclass(frozen=True, eq=False)
class JobOrder:
    """A run's jobs in order of arrival, without those whose departure the log has lost."""

    run: Run
    arrival: Ticks
    departure: Ticks
    #: The departures in order.
    ends: Ticks
    #: The run's row of each job, if any is left out.
    rows: Integers | None

    @classmethod
    def of(cls, run: Run) -> JobOrder:
        arrival = run.trace.arrival
        departure = run.trace.departure
        ends = run.system.count.downs
        if len(ends) >= FEWEST_TO_INFER and ends[-1] == NEVER and ends[0] != NEVER:
            # A job that stays open far longer than any other stayed would hold a server for ever.
            closed = departure != NEVER
            longest = int((departure - arrival).max(where=closed, initial=0))
            kept = closed | (arrival >= int(arrival[-1]) - LOST_AFTER_LONGEST * longest)
            if not kept.all():
                rows = np.flatnonzero(kept)
                return cls(run, arrival[rows], departure[rows], ends[: len(rows)], rows)
        return cls(run, arrival, departure, ends, None)

    def __len__(self) -> int:
        return len(self.arrival)

    def row(self, place: int) -> int:
        return int(place if self.rows is None else self.rows[place])

    def overtakers(self, servers: int, slack: int, part: slice) -> Integers:
        """The jobs that leave too early for first come first served, by more than `slack`."""
        if self.ends is self.departure:
            return np.empty(0, np.intp)
        stop = part.stop
        first = min(max(part.start, servers), stop)
        # Job i, counting from 0, gets a server only once i − c + 1 others have left.
        early = self.departure[first:stop] < self.ends[first - servers + 1 :][: stop - first]
        places = first + np.flatnonzero(early)
        if not slack:
            return places
        turn = self.arrival.searchsorted(self.arrival[places] - slack) - servers + 1
        return places[(turn >= 0) & (self.departure[places] + slack < self.ends[turn.clip(0)])]

    def out_of_order(self, servers: int, slack: int, part: slice) -> int:
        """The number of jobs that break first come first served. One that many pass counts once."""
        early = len(self.overtakers(servers, slack, part))
        if servers > 1 or not early:
            return early
        return min(early, int(np.count_nonzero(self.departure[part] > self.ends[part])))

    def others_leaving(self, arrival: Ticks, departure: Ticks, slack: int) -> Integers:
        """The number of other jobs that left during each stay, or within `slack` of it."""
        if slack > 0:
            # The job's own departure lies in the widened stay, and is not counted.
            until = self.ends.searchsorted(departure + slack + 1) - 1
        else:
            until = self.ends.searchsorted(departure)
        return until - self.ends.searchsorted(arrival - slack)

    def intruders(self, slack: int, part: slice) -> Integers:
        """The jobs that came and left while one server must have been busy with another."""

        def among(rows: slice) -> Integers:
            arrival = self.arrival[rows]
            departure = self.departure[rows]
            # No job left during the stay, and one that came earlier was still there.
            alone = self.others_leaving(arrival, departure, slack) <= 0
            places = np.flatnonzero(alone & (departure != NEVER))
            first = max(rows.start - _LOOK_BACK, 0)
            latest = np.maximum.accumulate(self.departure[first : rows.stop])
            earlier = self.arrival.searchsorted(arrival[places] - slack) - 1 - first
            still_there = (earlier >= 0) & (latest[earlier.clip(0)] > departure[places] + slack)
            return rows.start + places[still_there]

        blocks = threads.blocks(len(self)) if part == slice(0, len(self)) else [part]
        return np.concatenate([np.empty(0, np.intp), *threads.in_parallel(among, blocks)])

    def fcfs_starts(self, servers: int) -> Ticks:
        """The start of each of the run's rows: job i has arrived, and i − c + 1 jobs have left."""
        start = np.empty_like(self.arrival)
        start[:servers] = self.arrival[:servers]

        def fill(rows: slice) -> None:
            begins = start[servers:][rows]
            np.maximum(self.arrival[servers:][rows], self.ends[rows], out=begins)
            np.minimum(begins, self.departure[servers:][rows], out=begins)

        threads.in_parallel(fill, threads.blocks(len(start) - servers))
        if self.rows is None:
            return start
        every = np.full(len(self.run.trace), VOID)
        every[self.rows] = start
        return every


@dataclass(frozen=True, eq=False)
class Orders:
    """The jobs of several runs, or of stretches of them, judged together."""

    stretches: Sequence[tuple[JobOrder, slice]]
    #: The ticks by which rounding may have moved a timestamp, or 0 if that is much of a stay.
    slack: int

    def __len__(self) -> int:
        return sum(rows.stop - rows.start for _, rows in self.stretches)

    def out_of_order(self, servers: int, slack: int = 0) -> int:
        return sum(order.out_of_order(servers, slack, rows) for order, rows in self.stretches)

    def intruders(self, slack: int) -> int:
        return sum(len(order.intruders(slack, rows)) for order, rows in self.stretches)

    def allow(self, servers: int) -> bool:
        """Whether so many servers can have served the jobs in order of arrival."""
        return tolerated(self.out_of_order(servers, self.slack), len(self))

    def first(self, among: Callable[[JobOrder, slice], Integers]) -> tuple[JobOrder, int]:
        """The first of the jobs that `among` finds, and its run."""
        return next((order, at) for order, rows in self.stretches for at in among(order, rows))


def orders_of(runs: Sequence[Run]) -> Orders:
    orders = [JobOrder.of(run) for run in runs]
    longest = max(orders, key=len)
    step = runs[0].trace.clock.step
    stays = longest.departure[:_SAMPLED_STAYS] - longest.arrival[:_SAMPLED_STAYS]
    enough_jobs = len(longest) >= FEWEST_TO_INFER
    slack = step if enough_jobs and np.median(stays) >= _FEWEST_STEPS_IN_A_STAY * step else 0
    return Orders([(order, slice(0, len(order))) for order in orders], slack)
