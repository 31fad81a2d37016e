"""Staff that changes through the day, and callers who may give up."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from traceq.capacity.scenario import NINE_IN_TEN, Point, Range, Scenario, Target
from traceq.core.arrays import Floats, Mask
from traceq.staffing.replay import Demand, Replay
from traceq.staffing.staff import Staff

# What the log does not show of each job is drawn afresh until so many jobs have been replayed.
_JOBS, _MOST_DRAWS = 60_000, 50
_BATCHES = 20


@dataclass(frozen=True, eq=False, kw_only=True)
class ShiftScenario(Scenario):
    """With `servers` None, the staff is the log's own and `added` more in every interval."""

    demand: Demand
    logged_staff: Staff

    most_load: ClassVar[float] = 20

    @classmethod
    def of(cls, whole: Demand, staff: Staff, within: float | None) -> ShiftScenario:
        demand = whole.bounded()
        return cls(
            rate=len(demand.jobs) / demand.duration,
            service=float(np.nanmean(demand.jobs.service)),
            servers=None,
            sampled=None if demand is whole else len(demand.jobs),
            within=within,
            demand=demand,
            logged_staff=staff,
        )

    @property
    def staff(self) -> Staff:
        logged = self.logged_staff
        return logged.with_servers(self.servers or logged.servers + self.added)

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
        return [self.demand.own(rng, self.load).replayed(staff, self.speed) for _ in range(draws)]

    def range(self, off: float) -> Range:
        """From how stretches of the replay differ, and how far the unchanged one is off."""
        before = replace(self, servers=None, added=0, load=1, speed=1).replay()
        centre, logged, within = self.replay(), self.logged(), self.within

        def ends(of: Callable[[Replay], Floats | Mask], most: float) -> tuple[float, float]:
            once = of(self._replays[0])
            batches = [part.mean() for part in np.array_split(once, min(len(once), _BATCHES))]
            # A little more than the normal margin, since the batches' spread is itself an estimate.
            chance = 1.15 * NINE_IN_TEN * float(np.std(batches, ddof=1)) / len(batches) ** 0.5
            mean = float(of(centre).mean())
            margin = math.hypot(chance, of(before).mean() - of(logged).mean())
            return max(mean - margin, 0), min(mean + margin, most)

        return Range(
            ends(lambda jobs: jobs.wait, math.inf),
            ends(lambda jobs: jobs.delay, math.inf),
            ends(lambda jobs: jobs.abandoned, 1),
            None if within is None else ends(lambda jobs: jobs.served_within(within), 1),
        )

    def against_load(self, target: Target | None) -> list[Point]:
        loads = sorted({0.7, 0.85, 1.0, 1.15, 1.3, 1.5, self.load})
        return [replace(self, load=load).point(target) for load in loads]

    def against_servers(self, target: Target | None) -> list[Point]:
        """A point's `servers` is its largest staff."""
        most = int(self.logged_staff.servers.max())
        step = max(round(self.logged_staff.mean / 12), 1)
        changes = sorted({self.added, *range(-2 * step, 5 * step, step)})
        scenarios = (replace(self, servers=None, added=each) for each in changes if most + each > 0)
        return [replace(each.point(target), servers=most + each.added) for each in scenarios]
