"""Random simulated services, and their logs, for capacity.py and incidents.py.

The simulator is an event loop of its own, so that it shares no code with what it tests.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from traceq.core.clock import Clock
from traceq.core.trace import Reading, Trace


def times(random, mean, shape, count):
    """Durations: lognormal with that sigma, or "exponential", or "two-kinds" (hit and miss)."""
    if shape == "exponential":
        return random.exponential(mean, count)
    if shape == "two-kinds":
        return times(random, mean, 0.3, count) * np.where(random.random(count) < 0.2, 3, 0.5)
    return mean * random.lognormal(-(shape**2) / 2, shape, count)


@dataclass
class Service:
    """Latency, then one of several backends with a queue each, then latency. Times in seconds."""

    workers: int
    mean: float
    shape: object
    backends: int = 1
    routing: str = "in-turn"
    #: How many times as long the first backend takes.
    slow: float = 1
    before: float = 0.0003
    after: float = 0.0003
    jitter: float = 0.3
    #: By what share each other request in service lengthens a service.
    contention: float = 0
    #: A second pool that every request then passes: its workers and its mean service.
    then: tuple | None = None
    #: From, to, and the factor on service times; infinity freezes the workers.
    spells: list = field(default_factory=list)

    @property
    def capacity(self):
        first = self.workers / self.mean / (1 + self.contention * (self.workers - 1))
        first *= self.backends - 1 + 1 / self.slow if self.reacts else self.backends / self.slow
        return min(first, self.then[0] / self.then[1]) if self.then else first

    @property
    def outside(self):
        return self.before + self.after

    @property
    def reacts(self):
        return self.routing in ("least-busy", "two-choices")

    def run(self, random, arrival=None, users=0, think=0, count=0):
        """Arrival, start, departure, backend and user of open arrivals, or of a closed loop."""
        count = count or len(arrival)
        service = times(random, self.mean, self.shape, count)
        before, after = (times(random, t, self.jitter, count) for t in (self.before, self.after))
        thinks, picks = random.exponential(think, count + users), random.random((count, 2))
        first = thinks[count:] if users else arrival
        due = sorted((t + before[n], t, n) for n, t in enumerate(first))
        free = [[0.0] * self.workers for _ in range(self.backends)]
        present, rows = [[] for _ in free], []
        for job in range(count):
            ready, came, user = heapq.heappop(due)
            backend = self._route(job, picks[job], present, ready)
            start = max(ready, free[backend][0])
            needs = service[job] * (self.slow if backend == 0 else 1)
            if self.contention:
                needs *= 1 + self.contention * sum(t > start for t in free[backend])
            end = self._end(start, needs)
            heapq.heapreplace(free[backend], end)
            heapq.heappush(present[backend], end + after[job])
            rows.append((came, start, end + after[job], backend, user))
            if users:
                again = end + after[job] + thinks[job]
                heapq.heappush(due, (again + before[job], again, user))
        columns = np.array(rows).T
        if self.then:
            free = [0.0] * self.then[0]
            second = times(random, self.then[1], self.shape, count)
            for job in np.argsort(columns[2]):
                columns[2, job] = max(columns[2, job], free[0]) + second[job]
                heapq.heapreplace(free, columns[2, job])
        return columns

    def _route(self, job, picks, present, now):
        one = int(picks[0] * self.backends)
        if not self.reacts:
            return job % self.backends if self.routing == "in-turn" else one
        for ends in present:
            while ends and ends[0] <= now:
                heapq.heappop(ends)
        among = [(one + step) % self.backends for step in range(self.backends)]
        if self.routing == "two-choices":
            among = [one, among[1 + int(picks[1] * (self.backends - 1))]]
        return min(among, key=lambda backend: len(present[backend]))

    def _end(self, start, needs):
        for begin, end, factor in self.spells:
            if factor == np.inf and start < end and start + needs > begin:
                return start + needs + end - max(begin, start)
            if begin <= start < end:
                needs *= factor
        return start + needs


def arrivals(random, rate, count, swing=0.0, shape=1.0):
    """Gaps are gamma of that shape, and the rate swings by that share over one cycle."""
    even = np.cumsum(random.gamma(shape, 1 / shape, count)) / rate
    grid = np.linspace(0, even[-1], 1000)
    turn = 2 * np.pi / even[-1]
    return np.interp(even, grid - swing * np.sin(grid * turn) / turn, grid)


def logged(columns, named=(), starts=False, whole_seconds=False):
    """As a proxy logs it: the end and the latency, each to the millisecond."""
    came, start, left, backend, user = columns
    step = 1000 if whole_seconds else 1
    departure = (left * 1000 // step * step).astype(np.int64)
    arrival = departure - np.rint((left - came) * 1000).astype(np.int64)
    began = np.minimum(arrival + np.rint((start - came) * 1000).astype(np.int64), departure)
    labels = {"backend": backend, "threadName": user}
    return Trace(
        arrival,
        departure,
        began if starts else None,
        clock=Clock(kind="calendar", per_unit=1000, unit="s", step=step),
        reading=Reading(noun="requests"),
        attributes={name: pa.array(labels[name].astype(int).astype(str)) for name in named},
    ).ordered()


def between(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def random_service(random, workers, **rest):
    shapes = [0.3, 0.5, 0.7, 0.7, 1.0, "exponential", "two-kinds"]
    shape = shapes[random.integers(len(shapes))]
    return Service(int(random.choice(workers)), between(random, 0.03, 0.3), shape, **rest)


def with_latency(random, service, low, high):
    """Latency of `low` to `high` times the mean service, split at random around it."""
    latency, share = service.mean * between(random, low, high), random.uniform(0.1, 0.9)
    service.before, service.after = latency * share, latency * (1 - share)
    service.jitter = random.uniform(0.05, 0.6)
    return service


def mean_delay(columns):
    return np.mean(columns[2] - columns[0])


def drifting(seed):
    """The log of a service without a limit, whose speed drifts, or swings with the load."""
    random = np.random.default_rng(seed)
    service = with_latency(random, random_service(random, [1000]), 0.02, 2)
    swing, rate = random.choice([0, 0.5]), between(random, 0.5, 30) / service.mean
    columns = service.run(random, arrivals(random, rate, 5000, swing))
    spell = int(between(random, 10, 500))
    drift = np.convolve(random.normal(size=4999 + spell), np.ones(spell), "valid") / spell**0.5
    slower = np.exp(random.choice([0, 0.1, 0.4]) * drift)
    slower *= 1 - swing * random.random() * np.cos(2 * np.pi * columns[0] / columns[0, -1])
    columns[2] = columns[0] + (columns[2] - columns[0]) * slower
    return logged(columns)
