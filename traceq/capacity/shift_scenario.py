"""Staff that changes through the day, and callers who may give up."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from traceq.capacity.scenario import BATCHES, NINE_IN_TEN, Point, Range, Scenario, Target
from traceq.core.arrays import Floats
from traceq.staffing.replay import Demand, Replay
from traceq.staffing.staff import Staff

# What the log does not show of each job is drawn afresh until so many jobs have been replayed.
_JOBS, _MOST_DRAWS = 60_000, 50


@dataclass(frozen=True, eq=False, kw_only=True)
class ShiftScenario(Scenario):
    """With `servers` None, the staff is the log's own and `added` more in every interval."""

    demand: Demand
    logged_staff: Staff

    most_load: ClassVar[float] = 20

    @property
    def staff(self) -> Staff:
        return self.logged_staff.with_servers(
            self.servers or self.logged_staff.servers + self.added
        )

    @property
    def arrival_rate(self) -> float:
        return len(self.demand.jobs) * self.load / self.demand.duration

    @property
    def service_mean(self) -> float:
        return float(np.nanmean(self.demand.jobs.service)) / self.speed

    @property
    def utilization(self) -> float:
        return self.offered / self.staff.mean

    def unlimited(self) -> Scenario:
        return replace(self, servers=math.ceil(self.load + 1) * len(self.demand.jobs))

    def capacity(self) -> None:
        """There is no one capacity: it changes with the staff, and giving up hides an overload."""

    def logged(self) -> Replay:
        return Replay.logged(self.demand.jobs)

    def replay(self) -> Replay:
        return Replay.joined(self._replays)

    @cached_property
    def _replays(self) -> list[Replay]:
        rng, staff = np.random.default_rng(0), self.staff
        draws = min(math.ceil(_JOBS / self.load / len(self.demand.jobs)), _MOST_DRAWS)
        return [
            self.demand.own(rng, self.load).faster(self.speed).replayed(staff) for _ in range(draws)
        ]

    def range(self, off: float) -> Range:
        """From how stretches of the replay differ, and how far the unchanged one is off."""
        unchanged = replace(self, servers=None, added=0, load=1, speed=1)
        replay, before, logged = self._replays[0], unchanged.replay(), self.logged()
        centre = self.replay()

        def figures(of: Replay) -> list[Floats]:
            in_time = of.served_within(self.within or 0).astype(np.float64)
            return [of.wait, of.delay, of.abandoned.astype(np.float64), in_time]

        ends = []
        for here, once, old, true in zip(
            *map(figures, (centre, replay, before, logged)), strict=True
        ):
            batches = [part.mean() for part in np.array_split(once, min(len(once), 2 * BATCHES))]
            # A little more than the normal margin, since the batches' spread is itself an estimate.
            chance = 1.15 * NINE_IN_TEN * float(np.std(batches, ddof=1)) / len(batches) ** 0.5
            mean, margin = float(here.mean()), math.hypot(chance, old.mean() - true.mean())
            ends.append((max(mean - margin, 0), mean + margin))
        wait, delay, abandoned, in_time = ends
        shares = [(low, min(high, 1)) for low, high in (abandoned, in_time)]
        return Range(wait, delay, shares[0], None if self.within is None else shares[1])

    def against_load(self, target: Target | None) -> list[Point]:
        loads = sorted({0.7, 0.85, 1.0, 1.15, 1.3, 1.5, self.load})
        return [replace(self, load=load).point(target.goal if target else None) for load in loads]

    def against_servers(self, target: Target | None) -> list[Point]:
        """A point's `servers` is its largest staff."""
        most, step = (
            int(self.logged_staff.servers.max()),
            max(round(self.logged_staff.mean / 12), 1),
        )
        changes = sorted({self.added, *range(-2 * step, 5 * step, step)})
        scenarios = [replace(self, servers=None, added=each) for each in changes if most + each > 0]
        return [
            replace(each.point(target.goal if target else None), servers=most + each.added)
            for each in scenarios
        ]
