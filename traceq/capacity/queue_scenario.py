"""Servers behind one queue, in which every job waits for as long as it takes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from traceq.capacity.scenario import BATCHES, NINE_IN_TEN, Capacity, Formula, Range, Scenario
from traceq.fit.queue import Queue
from traceq.fit.workload import Rule, Workload
from traceq.staffing.replay import Replay

# However long the trace, service times drift by about this share from one run to the next.
_LEAST_MARGIN = 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class QueueScenario(Scenario):
    work: Workload
    #: The model of the trace as it is.
    queue: Queue
    #: None for the order of arrival.
    rule: Rule | None

    @property
    def arrival_rate(self) -> float:
        return self.queue.arrival_rate * self.load

    @property
    def service_mean(self) -> float:
        return self.queue.service_mean / self.speed

    def formula(self) -> Formula:
        queue = replace(self.queue, servers=self.servers, service_mean=self.service_mean)
        means = queue.means(self.load)
        return Formula(queue.name, means.stable, means.wait, means.delay)

    def replay(self) -> Replay:
        work, known = self.work, ~np.isnan(self.work.delay)
        arrival, service = work.arrival / self.load, work.service / self.speed
        lost = work.lost(arrival, service, self.servers, self.queue.shared, self.rule)
        return Replay(arrival[known], lost[known].clip(0), service[known], ~known[known])

    def logged(self) -> Replay:
        work, known = self.work, ~np.isnan(self.work.delay)
        service = np.minimum(work.service, work.delay)[known]
        return Replay(work.arrival[known], work.delay[known] - service, service, ~known[known])

    def capacity(self) -> Capacity | None:
        if self.servers is None:
            return None
        most = self.servers * self.speed / self.queue.service_mean
        margin = self._margin(self.queue.service_scv)
        return Capacity(most, (most / margin, most * margin))

    def range(self, off: float) -> Range:
        """From replays in which the work is as much lighter, and heavier, as chance allows."""
        margin = self._margin(self.queue.service_scv + 1)
        light, heavy = (replace(self, speed=self.speed * margin**side).replay() for side in (1, -1))
        ends, replays = [], (light, self.replay(), heavy)
        for name in ("wait", "delay"):
            low, here, high = (getattr(each, name) for each in replays)
            # How the jobs happened to bunch is chance too. Batch means show how much.
            batches = [part.mean() for part in np.array_split(here, min(len(here), BATCHES))]
            mean, error = float(here.mean()), NINE_IN_TEN * float(np.std(batches)) / BATCHES**0.5
            below, above = (math.hypot(each.mean() - mean, error) for each in (low, high))
            least = mean**2 / (mean + below) if mean else 0.0
            # A trace that misses the rare long queues has a low mean and a low spread together.
            most = mean + above * min(1 + 2 * above / mean, 2) if mean else above
            ends.append((least * min(off, 1), most * max(off, 1)))
        return Range(ends[0], ends[1])

    def _margin(self, scv: float) -> float:
        """The factor by which a mean of this many jobs may be off, when they vary so much."""
        return 1 + max(NINE_IN_TEN * math.sqrt(scv / self.work.counts.sum()), _LEAST_MARGIN)
