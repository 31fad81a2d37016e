"""A closed loop of users around any other scenario's servers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from heapq import heappop, heappush, heapreplace
from typing import ClassVar

import numpy as np

from traceq.capacity.backtest import Backtest
from traceq.capacity.scenario import Capacity, Outcome, Point, Range, Scenario, Station, Target
from traceq.measure.loop import Loop
from traceq.staffing.replay import Replay

# The jobs of a replay, after each user's first few, which are left out.
_JOBS, _WARM_UP = 20_000, 3
# What chance adds to a range, as a factor on the throughput and on the delay.
_CHANCE = np.array([1.02, 1.04])


@dataclass(frozen=True, eq=False, kw_only=True)
class LoopScenario(Scenario):
    """Here `load` is the multiple of the log's users."""

    loop: Loop
    #: The servers, with the jobs of the loop's last step.
    inner: Scenario
    #: The same with the jobs of its earlier steps, if it has any.
    earlier: Scenario | None = None
    #: False where each queue has a server for every user.
    limited: bool = True

    most_load: ClassVar[float] = 100

    @classmethod
    def around(cls, inner: Scenario, loop: Loop, earlier: Scenario | None) -> LoopScenario:
        return cls(
            rate=inner.rate,
            service=inner.service,
            servers=inner.servers,
            crowding=inner.crowding,
            loop=loop,
            inner=inner,
            earlier=earlier,
        )

    @property
    def users(self) -> int:
        return max(round(self.loop.users * self.load), 1)

    @cached_property
    def _inner(self) -> Scenario:
        return replace(self.inner, servers=self.servers, added=self.added, speed=self.speed)

    @cached_property
    def _replay(self) -> Replay:
        return self._through(self._inner.stations()[0])

    @property
    def arrival_rate(self) -> float:
        return _throughput(self._replay)

    @property
    def utilization(self) -> float | None:
        capacity = self.capacity()
        return min(self.arrival_rate / capacity.throughput, 1) if capacity else None

    @property
    def knee(self) -> float | None:
        if (capacity := self.capacity()) is None:
            return None
        station, cycles = self._inner.stations()[0], self.loop.cycles
        cycle = self.loop.think + station.service.mean() + station.latency.mean()
        return capacity.throughput * float(cycle if cycles is None else cycles.mean())

    def capacity(self) -> Capacity | None:
        return self._inner.capacity()

    def unlimited(self) -> Scenario:
        # A server for each user is not enough, since a balancer may send several to one backend.
        return replace(self, servers=self.users, limited=False)

    def replay(self) -> Replay:
        return self._replay

    def logged(self) -> Replay:
        return self.inner.logged()

    def measured(self) -> Outcome:
        found = replace(self.inner, within=self.within).measured()
        busy = found.utilization and min(found.utilization, 1)
        return replace(found, utilization=busy, throughput=self.loop.steps[-1].throughput)

    def range(self, off: float) -> Range:
        replays = [self._replay, *map(self._through, self._inner.stations()[1:])]
        means = np.array([[_throughput(r), r.delay.mean(), r.wait.mean()] for r in replays])
        margin = np.array([*_CHANCE, 1.15])
        low = means.min(axis=0) / margin * [1, min(off, 1), min(off, 1)]
        high = means.max(axis=0) * margin * [1, max(off, 1), max(off, 1)]
        throughput, delay, wait = zip(low.tolist(), high.tolist(), strict=True)
        return Range(wait, delay, throughput=throughput)

    def backtest(self) -> Backtest | None:
        """The last step, from the service times of the earlier ones."""
        if self.earlier is None:
            return None
        delays = np.array([self._through(each).delay.mean() for each in self.earlier.stations()])
        last, before = self.loop.steps[-1], self.loop.steps[-2]
        return Backtest.of(last.users / before.users, delays, last.delay)

    def against_load(self, target: Target | None) -> list[Point]:
        most = max(2 * (self.knee or 0), 1.2 * self.users, 1.2 * self.loop.users)
        counts = {self.users, self.loop.users, *np.linspace(1, min(most, 20_000), 14).round()}
        return [replace(self, load=n / self.loop.users).point(target) for n in sorted(counts)]

    def _through(self, station: Station) -> Replay:
        users, random, loop = self.users, np.random.default_rng(0), self.loop
        jobs = _JOBS + 2 * _WARM_UP * users
        service, latency = np.resize(station.service, jobs), np.resize(station.latency, jobs)
        # Each value is used equally often, which keeps their mean.
        pauses = np.resize(loop.thinks if loop.cycles is None else loop.cycles, jobs)
        random.shuffle(pauses)
        none = np.zeros(jobs)
        think, pace = (pauses + latency, none) if loop.cycles is None else (latency, pauses)
        due = np.sort(random.random(users) * (pauses.mean() + service.mean())).tolist()
        columns = (service, think, pace, np.resize(station.backend, jobs))
        rows = list(zip(*(column.tolist() for column in columns), strict=True))
        kernel = _sharing if station.shared else _in_turn
        sizes = [min(size, users) if self.limited else users for size in station.sizes]
        came, left = np.array(kernel(due, rows, sizes)).T
        kept = slice(_WARM_UP * users, -users)
        wait = (left - came - service)[kept].clip(0)
        return Replay(came[kept], wait, (service + latency)[kept], wait < 0)


#: A job's service, the time after it and the least time from its arrival until its user's next
#: job, and its backend.
_Row = tuple[float, float, float, int]


def _in_turn(due: list[float], rows: list[_Row], sizes: list[int]) -> list[tuple[float, float]]:
    """Each job's arrival and departure. `due` holds the time of each user's next job."""
    free, stays = [[0.0] * size for size in sizes], []
    for service, think, pace, backend in rows:
        came = due[0]
        heapreplace(free[backend], left := max(came, free[backend][0]) + service)
        heapreplace(due, max(left + think, came + pace))
        stays.append((came, left))
    return stays


def _sharing(due: list[float], rows: list[_Row], sizes: list[int]) -> list[tuple[float, float]]:
    """The same for shared servers. Virtual time is the service that each job present has had."""
    stays: list[tuple[float, float]] = []
    present, now, virtual = list[tuple[float, int]](), 0.0, 0.0
    while len(stays) < len(rows) or present:
        crowding = max(len(present) / sizes[0], 1)
        leaves = now + (present[0][0] - virtual) * crowding if present else np.inf
        if due and due[0] < leaves and len(stays) < len(rows):
            virtual, now = virtual + (due[0] - now) / crowding, heappop(due)
            heappush(present, (virtual + rows[len(stays)][0], len(stays)))
            stays.append((now, now))
        else:
            (virtual, job), now = heappop(present), leaves
            stays[job] = (stays[job][0], now)
            heappush(due, max(now + rows[job][1], stays[job][0] + rows[job][2]))
    return stays


def _throughput(replay: Replay) -> float:
    return float((len(replay.arrival) - 1) / np.ptp(replay.arrival))
