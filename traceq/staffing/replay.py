"""Jobs that may give up, served first come first served by staff that changes over time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.units import HOUR
from traceq.measure.outcomes import Patience
from traceq.staffing.local_time import QUARTER, LocalJobs, part_of_day
from traceq.staffing.staff import Staff

MOST_REPLAYED = 150_000


class Calls(NamedTuple):
    """What the jobs ask for, in order of arrival."""

    arrival: Floats
    service: Floats
    patience: Floats

    def replayed(self, staff: Staff, speed: float = 1) -> Replay:
        service, deadline = self.service / speed, self.arrival + self.patience
        ready, held = self.arrival + staff.setup, service + staff.wrap_up
        starts = offered_starts(ready, held, deadline, staff.begins, staff.servers)
        abandoned = starts > deadline
        wait = np.where(abandoned, self.patience, starts - self.arrival)
        return Replay(self.arrival, wait, np.where(abandoned, 0, service), abandoned)


class Replay(NamedTuple):
    """What became of each job."""

    arrival: Floats
    wait: Floats
    service: Floats
    abandoned: Mask

    @classmethod
    def logged(cls, jobs: LocalJobs) -> Replay:
        """What really became of the jobs whose fate is known."""
        known = jobs.served | jobs.abandoned
        service = np.nan_to_num(jobs.service[known])
        return cls(jobs.arrival[known], jobs.wait[known], service, jobs.abandoned[known])

    @classmethod
    def joined(cls, replays: Sequence[Replay]) -> Replay:
        return cls(*map(np.concatenate, zip(*replays, strict=True)))

    @property
    def delay(self) -> Floats:
        return self.wait + self.service

    def served_within(self, time: float) -> Mask:
        return ~self.abandoned & (self.wait <= time + 1e-6)


def offered_starts(
    ready: Floats, service: Floats, deadline: Floats, begins: Floats, servers: Integers
) -> Floats:
    """When each job would start if it stayed. One whose `deadline` is earlier takes no server.

    There are `servers[i]` from `begins[i]` on, and at least one at the end. A job in hand is
    finished when its shift ends. Each start depends on those before it, so this is a loop.
    """
    changes = np.flatnonzero(np.diff(servers, prepend=-1))
    until, counts = [*begins[changes[1:]].tolist(), np.inf], servers[changes].tolist()
    counts[-1] = max(counts[-1], 1)
    busy: list[float] = []
    starts, now, shift = [], -np.inf, 0
    for came, needs, leaves in zip(
        ready.tolist(), service.tolist(), deadline.tolist(), strict=True
    ):
        if came > now:
            now = came
        while True:
            while now >= until[shift]:
                shift += 1
            while busy and busy[0] <= now:
                heappop(busy)
            if len(busy) < counts[shift]:
                break
            now = busy[0] if busy and busy[0] < until[shift] else until[shift]
        starts.append(now)
        if now <= leaves:
            heappush(busy, now + needs)
    return np.array(starts)


@dataclass(frozen=True, eq=False)
class Demand:
    """A log's jobs, and the distributions from which to draw what it does not show of them."""

    jobs: LocalJobs
    #: None if nobody gives up.
    patience: Patience | None
    #: The time over which the jobs arrive, without the time that the place is closed.
    duration: float

    def bounded(self) -> Demand:
        """The middle stretch of a long log, since a replay is a loop over its jobs."""
        jobs, first = self.jobs, (len(self.jobs) - MOST_REPLAYED) // 2
        if first <= 0:
            return self
        stretch = jobs.take(slice(first, first + MOST_REPLAYED))
        return Demand(stretch, self.patience, self.duration * len(stretch) / len(jobs))

    def own(self, rng: np.random.Generator, load: float = 1) -> Calls:
        """The log's own jobs, each with a patience that agrees with what became of it.

        Shifts keep to the clock, so a day cannot be squeezed. At another `load`, its jobs are
        dropped at random, or new ones come in the same quarters of an hour.
        """
        jobs = self.jobs
        drawn = self._drawn(jobs.arrival, rng, np.nan_to_num(jobs.wait, nan=-1))
        # Timestamps are rounded, so a job that left a moment before its turn must still miss it.
        patience = np.where(jobs.abandoned, jobs.wait - jobs.step / 2, drawn.patience).clip(0)
        service = np.where(jobs.served, jobs.service, drawn.service)
        if load == 1 or not jobs.by_the_clock:
            return Calls(jobs.arrival / load, service, patience)
        calls = np.array([jobs.arrival, service, patience])
        if load < 1:
            return Calls(*calls[:, rng.random(len(jobs)) < load])
        calls = np.hstack([calls, self.fresh(rng, load - 1)])
        return Calls(*calls[:, np.argsort(calls[0], kind="stable")])

    def fresh(self, rng: np.random.Generator, load: float = 1) -> Calls:
        """Other jobs like them: as many in each quarter of an hour, at random times within it."""
        jobs = len(self.jobs)
        if self.jobs.by_the_clock:
            copies = np.floor(load + rng.random(jobs)).astype(np.int64)
            quarters = np.repeat(self.jobs.arrival // QUARTER, copies)
            arrival = np.sort((quarters + rng.random(len(quarters))) * QUARTER)
        else:
            arrival = np.sort(rng.random(jobs)) * self.duration / load
        return self._drawn(arrival, rng, np.full(len(arrival), -1.0))

    def _drawn(self, arrival: Floats, rng: np.random.Generator, waited: Floats) -> Calls:
        by_hour, shapes = self._service_times
        service = rng.choice(shapes, len(arrival)) * by_hour[part_of_day(arrival, HOUR)]
        if self.patience is None:
            return Calls(arrival, service, np.full_like(waited, np.inf))
        return Calls(arrival, service, self.patience.draw(waited, rng))

    @cached_property
    def _service_times(self) -> tuple[Floats, Floats]:
        """The mean in each hour of the day, and service times as multiples of their hour's mean.

        An hour's own mean counts as far as the hours differ by more than chance (empirical Bayes).
        """
        service = self.jobs.service[self.jobs.served]
        hour = part_of_day(self.jobs.arrival[self.jobs.served], HOUR)
        counts, mean = np.bincount(hour, minlength=24), max(float(service.mean()), 1e-12)
        excess = np.bincount(hour, service - mean, 24) / np.maximum(counts, 1)
        chance = max(float(service.var()), 1e-12) / np.maximum(counts, 1)
        real = max(float(np.average(excess**2 - 1.5 * chance, weights=counts)), 0)
        by_hour = mean + excess * real / (real + chance)
        return by_hour, service / by_hour[hour].clip(1e-12)
