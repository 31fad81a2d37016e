"""Servers behind one queue, in which every job waits for as long as it takes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from traceq.capacity.backtest import PREDICTIONS, Backtest, busy_and_quiet
from traceq.capacity.scenario import NINE_IN_TEN, Capacity, Formula, Range, Scenario, Station
from traceq.core.arrays import Floats, Integers, Mask
from traceq.fit.queue import Queue
from traceq.fit.workload import Rule, Workload
from traceq.staffing.replay import Replay

#: However long the trace, service times drift by about this share from one run to the next.
LEAST_DOUBT = 0.02
_BATCHES = 10
# Jobs came in a crowd if they found more others than this share of all jobs did. It takes so many
# of them to judge their service.
_CROWDED, _FEWEST_CROWDED = 0.75, 50


@dataclass(frozen=True, eq=False, kw_only=True)
class QueueScenario(Scenario):
    work: Workload
    #: The model of the trace as it is.
    queue: Queue
    #: None for the order of arrival.
    rule: Rule | None = None
    #: The shares by which the work may be less, and more, however long the trace.
    doubts: tuple[float, float]
    #: By what share the jobs that found most others in their queue got a longer service.
    slowing: float = 0.0

    def with_slowing(self, queue: Integers) -> Self:
        """With what a crowd in each job's `queue` does to service, unless chance explains it."""
        work = self.work
        arrival, delay = work.end_to_end(work.arrival, work.service), np.nan_to_num(work.delay)
        arrival = arrival + queue * 2 * (arrival.max() + delay.max())
        came, left = np.sort(arrival), np.sort(arrival + delay)
        found = came.searchsorted(arrival) - left.searchsorted(arrival)
        # Each backend may have a speed of its own.
        usual = np.bincount(queue, work.service)[queue] / np.bincount(queue)[queue]
        service = (work.service / np.where(usual, usual, 1)).clip(max=5)
        crowded = found > np.quantile(found, _CROWDED)
        if (jobs := int(crowded.sum())) < _FEWEST_CROWDED or not service.any():
            return self
        longer = float(service[crowded].mean() / service.mean() - 1)
        chance = 2.5 * float(service.std()) * math.sqrt(1 / jobs - 1 / len(service))
        if abs(longer) <= chance:
            return self
        return replace(self, slowing=longer, crowding=1 + longer - math.copysign(chance, longer))

    def formula(self) -> Formula | None:
        queue = replace(self.queue, servers=self.servers, service_mean=self.service_mean)
        means = queue.means(self.load)
        return Formula(queue.name, means.stable, means.wait, means.delay)

    def waits(self, service: Floats) -> Floats:
        """What each job of the workload loses to the others, given these service times."""
        arrival = self.work.arrival / self.load
        return self.work.lost(arrival, service, self.servers, self.queue.shared, self.rule)

    def replay(self) -> Replay:
        known, service = ~np.isnan(self.work.delay), self.work.service / self.speed
        arrival, wait = self.work.arrival[known] / self.load, self.waits(service)[known].clip(0)
        return Replay(arrival, wait, service[known], ~known[known])

    def logged(self) -> Replay:
        work, known = self.work, ~np.isnan(self.work.delay)
        service = np.minimum(work.service, work.delay)[known]
        return Replay(work.arrival[known], work.delay[known] - service, service, ~known[known])

    def capacity(self) -> Capacity | None:
        if self.servers is None:
            return None
        most = self.servers * self.speed / self.service
        light, heavy = self._margins(self.queue.service_scv)
        return Capacity(most, (most / heavy, most / light))

    def range(self, off: float) -> Range:
        """From replays in which the work is as much lighter, and heavier, as chance allows."""
        margins = self._margins(self.queue.service_scv + 1)
        light, heavy = (replace(self, speed=self.speed / each).replay() for each in margins)
        # Waits go with the square of service times, which rests on the few longest.
        squares, here = self.work.service**2, self.replay()
        rare = min(20 * squares.var() / (squares.mean() ** 2 or 1) / len(squares), 1)
        wait = mean_range(light.wait, here.wait, heavy.wait, off)
        delay = mean_range(light.delay, here.delay, heavy.delay, off)
        more = float(rare * here.wait.mean())
        return Range((wait[0], wait[1] + more), (delay[0], delay[1] + more))

    def backtest(self) -> Backtest | None:
        """The busiest stretch's arrivals, with service times drawn from the quieter ones."""
        work, random = self.work, np.random.default_rng(0)
        if self.servers is None or not (parts := busy_and_quiet(work.arrival, work.stretch)):
            return None
        busy, quiet, load = parts
        known = busy & ~np.isnan(work.delay)
        draws = [self._drawn(random, work.service, busy, quiet) for _ in range(PREDICTIONS)]
        own, *means = ((self.waits(each) + each)[known].sum() for each in (work.service, *draws))
        # Only what the service times change counts, since the replay has a check of its own.
        measured = float(work.delay[known].sum()) / max(int(known.sum()), 1)
        return Backtest.of(load, np.array(means) * measured / (own or 1), measured)

    def _drawn(self, random: Generator, service: Floats, wanted: Mask, pool: Mask) -> Floats:
        """The service times, with those of the `wanted` jobs drawn from the `pool`."""
        service = service.copy()
        # The pool is redrawn first, since its values are themselves a matter of chance.
        redrawn = random.choice(service[pool], int(pool.sum()))
        service[wanted] = random.choice(redrawn, int(wanted.sum()))
        return service

    def stations(self) -> list[Station]:
        light, heavy = self._margins(self.queue.service_scv)
        return [self._station(self.work.service * each / self.speed) for each in (1, heavy, light)]

    def _station(self, service: Floats) -> Station:
        sizes = (self.servers or 2**30,)
        return Station(sizes, service, np.zeros(1), np.zeros(1, np.intp), self.queue.shared)

    def _margins(self, scv: float) -> tuple[float, float]:
        """The least and the most that the work may be multiplied by, when jobs vary so much."""
        less, more = (chance_margin(scv, self.work.counts.sum(), each) for each in self.doubts)
        # At more load the crowds are larger than any in the log.
        return (1 + min(self.slowing, 0)) / less, (1 + 2 * max(self.slowing, 0)) * more


def chance_margin(scv: float, jobs: float, doubt: float = LEAST_DOUBT) -> float:
    """The factor by which a mean of so many jobs may be off, when they vary so much."""
    return 1 + max(NINE_IN_TEN * math.sqrt(scv / jobs), doubt)


def mean_range(low: Floats, here: Floats, high: Floats, off: float) -> tuple[float, float]:
    """Where the mean of a replay may lie, given those with the lightest and the heaviest work."""
    # How the jobs happened to bunch is chance too. Batch means show how much.
    batches = [part.mean() for part in np.array_split(here, min(len(here), _BATCHES))]
    mean, error = float(here.mean()), NINE_IN_TEN * float(np.std(batches)) / _BATCHES**0.5
    below, above = (math.hypot(each.mean() - mean, error) for each in (low, high))
    least = mean**2 / (mean + below) if mean else 0.0
    # A trace that misses the rare long queues has a low mean and a low spread together.
    most = mean + above * min(1 + 2 * above / mean, 2) if mean else above
    return least * min(off, 1), most * max(off, 1)
