"""The event loop, in which all features of a system combine.

A row of the workload arrives, spends its time `before`, and joins a station. There it waits, and
gives up or starts. Once it has started, its visits run; then comes its own service. When it
leaves, its parent goes on or, if it has none, its user pauses.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np
from numpy.random import Generator

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.discipline import Discipline
from traceq.replay.kernels import ranks, schedule
from traceq.replay.system import Station, System
from traceq.replay.workload import Workload

# The kinds of event. Those of one instant happen in this order, so a server that comes free is
# there for a job that arrives just then, or whose patience ends just then.
_SHIFT, _FREE, _END, _SHARED_END, _SEND, _JOIN, _GIVE_UP = range(7)


@dataclass(frozen=True, eq=False)
class History:
    """When each row arrived, joined its station, started and left it; NaN for what never was."""

    came: Floats
    joined: Floats
    started: Floats
    left: Floats
    abandoned: Mask
    station: Integers


class _Queue:
    """The state of a station."""

    def __init__(self, station: Station) -> None:
        self.speed = station.speed
        self.setup = station.setup
        self.wrap_up = station.wrap_up
        self.room = station.room or math.inf
        self.order = station.order
        self.shared = station.order == Discipline.SHARED and station.servers is not None
        #: The work done in a unit of time by 0, 1, ... jobs, where they slow each other down.
        self.throughputs = station.slowing.throughputs.tolist() if station.slowing else None
        #: Whether the jobs in service advance together, at a rate that goes with their number.
        self.together = self.shared or station.slowing is not None
        self.at_random = station.order == Discipline.RANDOM
        self.servers: float = math.inf
        self.busy = 0
        self.present = 0
        #: A heap of (rank, turn, row). Rows that have given up are dropped when they come up.
        self.waiting: list[tuple[float, int, int]] = []
        #: Under sharing: the service that a job present throughout would have had by the time
        #: `updated`, a heap of the values at which each row is done, and when the first will be.
        self.virtual_time = 0.0
        self.updated = 0.0
        self.sharing: list[tuple[float, int]] = []
        self.next_end = math.inf

    def rate(self) -> float:
        """Under sharing: the service that each job gets in a unit of time."""
        jobs = max(len(self.sharing), 1)
        if self.throughputs:
            return self.speed * self.throughputs[min(jobs, len(self.throughputs) - 1)] / jobs
        return self.speed * min(self.servers / jobs, 1)


class EventLoop:
    """One replay of a workload whose unknown times have been drawn."""

    def __init__(
        self, system: System, work: Workload, rng: Generator, opens: Floats | None = None
    ) -> None:
        """No row may start before its time in `opens`."""
        rows = len(work)

        def listed(column: Floats | None, default: float) -> list[float]:
            return [default] * rows if column is None else column.tolist()

        self.system = system
        self.balances_by_load = system.balances_by_load
        self.queues = [_Queue(station) for station in system.stations]
        self.station: list[int] = work.stations.tolist()
        self.service = work.service.tolist()
        self.before = listed(work.before, 0.0)
        self.after = listed(work.after, 0.0)
        self.patience = listed(work.patience, math.inf)
        self.opens = listed(opens, -math.inf)
        self.rank = {
            order: ranks(order, work.arrival, work.service, work.rank).tolist()
            for order in {queue.order for queue in self.queues} - {Discipline.LCFS}
        }
        self.came, self.joined, self.started, self.left = ([math.nan] * rows for _ in range(4))
        self.abandoned = [False] * rows
        self.uniforms = _uniforms(rng)
        self.turn = 0
        self.events: list[tuple[float, int, int]] = []
        self._add_shifts()
        self._add_paths(work)
        #: In a closed loop: the jobs that no user has sent yet, each with the pause after it.
        self.unsent: Iterator[tuple[int, float]] = iter(())
        self.pause: dict[int, float] = {}
        self.sessions: list[tuple[float, float]] = []
        self.first_pause = 0.0

    def run_open(self, jobs: Integers, arrival: Floats) -> History:
        """Send these rows at these times."""
        events, handlers = self.events, self._handlers()
        order = np.argsort(arrival, kind="stable")
        for row, now in zip(jobs[order].tolist(), arrival[order].tolist(), strict=True):
            while events and events[0][0] <= now and events[0][:2] < (now, _GIVE_UP):
                time, kind, number = heappop(events)
                handlers[kind](number, time)
            self._arrive(row, now)
        return self._drained()

    def run_closed(self, jobs: Integers, pauses: Floats, sessions: Floats, cycle: float) -> History:
        """Let the users send these rows in turn, during `sessions`, which are rows of (from, to).

        In each session a user's first job comes at a random moment of the first `cycle`.
        """
        assert self.system.users is not None
        self.unsent = zip(jobs.tolist(), pauses.tolist(), strict=True)
        self.sessions = [(begin, end) for begin, end in sessions.tolist()]
        self.first_pause = cycle
        for _ in range(self.system.users.count):
            self._schedule_user(-math.inf)
        return self._drained()

    def _handlers(self) -> tuple:
        return (
            self._shift,
            self._free,
            self._end,
            self._shared_end,
            self._send,
            self._join,
            self._give_up,
        )

    def _drained(self) -> History:
        events, handlers = self.events, self._handlers()
        while events:
            time, kind, number = heappop(events)
            handlers[kind](number, time)
        times = (np.array(each) for each in (self.came, self.joined, self.started, self.left))
        came, joined, started, left = times
        abandoned, station = np.array(self.abandoned), np.array(self.station)
        return History(came, joined, started, left, abandoned, station)

    # Arriving and leaving

    def _arrive(self, row: int, now: float) -> None:
        self.came[row] = now
        if self.before[row]:
            heappush(self.events, (now + self.before[row], _JOIN, row))
        else:
            self._join(row, now)

    def _join(self, row: int, now: float) -> None:
        """The row reaches its station. One that must first be set up comes here once more."""
        place = self.station[row]
        if place < 0:
            self.joined[row] = now
            self._start(row, now, None)
            return
        if math.isnan(self.joined[row]):
            if self.balances_by_load:
                place = self.station[row] = self._balanced()
            queue = self.queues[place]
            self.joined[row] = now
            if queue.present >= queue.room:
                self._go_on(row, now)
                return
            queue.present += 1
            if (ready := max(now + queue.setup, self.opens[row])) > now:
                heappush(self.events, (ready, _JOIN, row))
                return
        queue = self.queues[place]
        deadline = self.joined[row] + self.patience[row]
        if deadline < now:
            self._give_up(row, deadline)
        elif queue.shared or queue.busy < queue.servers:
            self._start(row, now, queue)
        else:
            self.turn += 1
            rank = -self.turn if queue.order == Discipline.LCFS else self.rank[queue.order][row]
            heappush(queue.waiting, (rank, self.turn, row))
            if deadline < math.inf:
                heappush(self.events, (deadline, _GIVE_UP, row))

    def _balanced(self) -> int:
        """The backend with the fewest jobs, of all or of two."""
        queues, count = self.queues, len(self.queues)
        first = int(next(self.uniforms) * count)
        if self.system.routing == "two-choices":
            second = (first + 1 + int(next(self.uniforms) * (count - 1))) % count
            return second if queues[second].present < queues[first].present else first
        present = [queue.present for queue in queues]
        fewest = min(present)
        return present.index(fewest, first if fewest in present[first:] else 0)

    def _give_up(self, row: int, now: float) -> None:
        if math.isnan(self.started[row]):
            self.abandoned[row] = True
            self.left[row] = now
            self.queues[self.station[row]].present -= 1
            self._go_on(row, now + self.after[row])

    def _end(self, row: int, now: float) -> None:
        self.left[row] = now
        if (place := self.station[row]) >= 0:
            queue = self.queues[place]
            queue.present -= 1
            if queue.wrap_up:
                heappush(self.events, (now + queue.wrap_up, _FREE, place))
            else:
                self._free(place, now)
        self._go_on(row, now + self.after[row])

    def _go_on(self, row: int, now: float) -> None:
        """The row is over, so whatever waited for it goes on."""
        if self.parent and self.parent[row] >= 0:
            self._visit_ended(row, now)
        elif users := self.system.users:
            pause = self.pause.pop(row)
            self._schedule_user(max(now, self.came[row] + pause) if users.paced else now + pause)

    # Servers

    def _start(self, row: int, now: float, queue: _Queue | None) -> None:
        self.started[row] = now
        if queue:
            queue.busy += 1
        if row in self.children:
            for child in self.first_children[row]:
                self._visit_ready(child, now)
        else:
            self._serve(row, now, queue)

    def _serve(self, row: int, now: float, queue: _Queue | None) -> None:
        if queue and queue.together:
            self._advance(queue, now)
            heappush(queue.sharing, (queue.virtual_time + self.service[row], row))
            self._plan_shared_end(self.station[row])
        else:
            speed = queue.speed if queue else 1
            heappush(self.events, (now + self.service[row] / speed, _END, row))

    def _free(self, place: int, now: float) -> None:
        queue = self.queues[place]
        queue.busy -= 1
        if queue.waiting:
            self._fill(queue, now)

    def _fill(self, queue: _Queue, now: float) -> None:
        """Start waiting jobs for as long as a server is free."""
        waiting = queue.waiting
        while waiting and queue.busy < queue.servers:
            if queue.at_random:
                place = int(next(self.uniforms) * len(waiting))
                waiting[place], waiting[-1] = waiting[-1], waiting[place]
                row = waiting.pop()[2]
            else:
                row = heappop(waiting)[2]
            if not self.abandoned[row]:
                self._start(row, now, queue)

    def _add_shifts(self) -> None:
        self.shifts: list[tuple[int, int]] = []
        for place, station in enumerate(self.system.stations):
            if station.servers is not None:
                counts, until = schedule(station.servers)
                self.queues[place].servers = counts[0]
                for time, count in zip(until, counts[1:], strict=False):
                    heappush(self.events, (time, _SHIFT, len(self.shifts)))
                    self.shifts.append((place, count))

    def _shift(self, number: int, now: float) -> None:
        place, count = self.shifts[number]
        queue = self.queues[place]
        self._advance(queue, now)
        queue.servers = count
        self._plan_shared_end(place)
        self._fill(queue, now)

    # Sharing

    def _advance(self, queue: _Queue, now: float) -> None:
        if queue.sharing:
            queue.virtual_time += (now - queue.updated) * queue.rate()
        queue.updated = now

    def _plan_shared_end(self, place: int) -> None:
        queue = self.queues[place]
        queue.next_end = math.inf
        if queue.sharing and (rate := queue.rate()):
            queue.next_end = queue.updated + max(queue.sharing[0][0] - queue.virtual_time, 0) / rate
            heappush(self.events, (queue.next_end, _SHARED_END, place))

    def _shared_end(self, place: int, now: float) -> None:
        queue = self.queues[place]
        # An end that was planned before the number of jobs last changed no longer holds.
        if now == queue.next_end:
            queue.virtual_time, row = heappop(queue.sharing)
            queue.updated = now
            self._plan_shared_end(place)
            self._end(row, now)

    # Paths

    def _add_paths(self, work: Workload) -> None:
        self.parent: list[int] = [] if work.parent is None else work.parent.tolist()
        self.children: dict[int, list[int]] = defaultdict(list)
        self.first_children: dict[int, list[int]] = defaultdict(list)
        self.followers: dict[int, list[int]] = defaultdict(list)
        #: How many of each row's first children are over, and the visits that are.
        self.children_over: dict[int, int] = defaultdict(int)
        self.over: set[int] = set()
        follows = [] if work.follows is None else work.follows.tolist()
        for row, (parent, sibling) in enumerate(zip(self.parent, follows, strict=True)):
            if parent >= 0:
                self.children[parent].append(row)
                listed = self.first_children[parent] if sibling < 0 else self.followers[sibling]
                listed.append(row)

    def _visit_ready(self, row: int, now: float) -> None:
        self.came[row] = now
        heappush(self.events, (now + self.before[row], _JOIN, row))

    def _visit_ended(self, row: int, now: float) -> None:
        parent = self.parent[row]
        siblings = self.children[parent]
        self.over.add(row)
        done = self.children_over[parent]
        while done < len(siblings) and siblings[done] in self.over:
            for later in self.followers.get(siblings[done], ()):
                self._visit_ready(later, now)
            done += 1
        self.children_over[parent] = done
        if done == len(siblings):
            place = self.station[parent]
            self._serve(parent, now, self.queues[place] if place >= 0 else None)

    # Users

    def _schedule_user(self, due: float) -> None:
        """A user's next job is sent when it is `due`, or else early in the next session."""
        for begin, end in self.sessions:
            if due < begin:
                due = begin + next(self.uniforms) * self.first_pause
            if due < end:
                heappush(self.events, (due, _SEND, 0))
                return

    def _send(self, _: int, now: float) -> None:
        if job := next(self.unsent, None):
            row, pause = job
            self.pause[row] = pause
            self._arrive(row, now)


def _uniforms(rng: Generator) -> Iterator[float]:
    while True:
        yield from rng.random(4096).tolist()
