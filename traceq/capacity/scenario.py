"""A baseline under a change: its replay, its utilization and its capacity."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from traceq.capacity.figures import Capacity, Formula, Outcome
from traceq.core.discipline import Discipline
from traceq.core.thresholds import NINE_IN_TEN
from traceq.fit.queue import Queue
from traceq.inference.baseline import Baseline
from traceq.inference.plausible import spanning
from traceq.measure.summary import QUANTILES, quantiles
from traceq.replay.change import Change, can_change, changed
from traceq.replay.demand import Demand, demand_of
from traceq.replay.result import Replay
from traceq.replay.run import LOOP_JOBS, needs_events, replay
from traceq.replay.system import System

#: Loads and speeds lie between this multiple of the trace's and its inverse.
MOST_CHANGE = 1e6
# The same where days must be filled with more jobs, and for the users of a closed loop.
_MOST_BY_THE_CLOCK = 20
_MOST_USERS = 100
# What the log does not show of each job is drawn afresh until so many jobs have been replayed.
_DRAWN_JOBS = 60_000
_MOST_DRAWS = 50
# The event loop replays only a few of the plausible systems, if there are more than so many.
_MOST_SYSTEMS = 12


@dataclass(frozen=True, eq=False)
class Scenario:
    baseline: Baseline
    change: Change = field(default_factory=Change)
    #: The wait that --within gives.
    within: float | None = None

    def but(self, **changes: Any) -> Scenario:
        """This scenario with some parts of its change replaced."""
        return replace(self, change=replace(self.change, **changes))

    def with_servers(self, servers: int) -> Scenario:
        return self.but(servers=servers, added=0)

    @cached_property
    def system(self) -> System:
        baseline, change = self.baseline, self.change
        load = change.load if baseline.system.users else 1
        return changed(baseline.system, baseline.workload, replace(change, load=load))[0]

    @property
    def users(self) -> int | None:
        return self.system.users.count if self.system.users else None

    @property
    def by_the_clock(self) -> bool:
        """Whether the replay keeps to the time of day."""
        return self.baseline.workload.origins is not None

    @property
    def most_load(self) -> float:
        """The highest load that can be replayed."""
        if self.baseline.system.users:
            return _MOST_USERS
        return _MOST_BY_THE_CLOCK if self.by_the_clock or self.change.only else MOST_CHANGE

    @property
    def plausible(self) -> list[System]:
        """Those of the baseline's plausible systems to which the change can be made."""
        systems = [each for each in self.baseline.plausible if can_change(each, self.change)]
        return systems or [self.baseline.system]

    # Replays

    @cached_property
    def is_random(self) -> bool:
        """Whether the replay draws what the log does not show of its jobs."""
        system, work = self.baseline.system, self.baseline.workload
        if system.users or system.patience or system.balances_by_load:
            return True
        if any(station.order == Discipline.RANDOM for station in system.stations):
            return True
        return not self.waits_are_logged and work.parent is None

    @property
    def waits_are_logged(self) -> bool:
        work = self.baseline.workload
        return not math.isnan(work.wait.sum(where=work.counted))

    @cached_property
    def draws(self) -> int:
        """How many replays are taken together."""
        system, work = self.baseline.system, self.baseline.workload
        resampled = (self.by_the_clock or self.change.only) and self.change.load != 1
        drawn = self.is_random and (system.patience or not system.balances_by_load)
        if not (drawn or resampled) or (system.users and not self.by_the_clock):
            return 1
        wanted = LOOP_JOBS if needs_events(system, work) else _DRAWN_JOBS
        jobs = len(work) * (self.load if resampled else 1)
        return min(math.ceil(wanted / jobs), _MOST_DRAWS)

    def replays_in(self, system: System, seeds: Iterable[int]) -> list[Replay]:
        """All rows of the changed workload, in one of the systems that may have made the log."""
        work = self.baseline.workload_in(system)
        return [replay(*changed(system, work, self.change, seed), seed) for seed in seeds]

    @cached_property
    def replays(self) -> list[Replay]:
        return self.replays_in(self.baseline.system, range(self.draws))

    @cached_property
    def plausible_replays(self) -> list[Replay]:
        """The change in each plausible system. They share the replay's own random numbers."""
        systems = self.plausible
        if (
            needs_events(self.baseline.system, self.baseline.workload)
            and len(systems) > _MOST_SYSTEMS
        ):
            systems = spanning(systems)
        each = max(2 * self.draws // len(systems), 1)
        found = []
        for number, system in enumerate(systems):
            seeds = [(number * each + draw) % self.draws for draw in range(each)]
            replays = self.replays_in(self._at_chance_load(system), seeds)
            found.append(Replay.joined([replay.of_counted() for replay in replays]))
        return found

    def _at_chance_load(self, system: System) -> System:
        """A plausible system, moved further from the likeliest by the error of the arrival rate."""
        likeliest, other = self.demand.per_server, self.demand_in(system).per_server
        if not likeliest:
            return system
        distance = math.log(other / likeliest)
        chance = NINE_IN_TEN / math.sqrt(len(self.logged))
        further = math.copysign(math.hypot(distance, chance) - abs(distance), distance)
        return system.faster(math.exp(-further))

    @cached_property
    def replay(self) -> Replay:
        """What becomes of the jobs whose fate the log knows."""
        return Replay.joined([each.of_counted() for each in self.replays])

    @cached_property
    def logged(self) -> Replay:
        """What became of the same jobs in the trace."""
        return Replay.logged(self.baseline.workload).of_counted()

    # Operational laws

    @property
    def _per_job(self) -> Change:
        """The change without any load that leaves the mix of jobs as it is."""
        return self.change if self.change.only else replace(self.change, load=1)

    @property
    def load(self) -> float:
        """The multiple of the log's arrival rate."""
        work = self.baseline.workload
        if not self.change.only or work.chosen is None:
            return self.change.load
        return 1 + (self.change.load - 1) * float(work.chosen[work.own].mean())

    def demand_in(self, system: System) -> Demand:
        """The service demand under the change, in one of the systems that may have made the log."""
        found = demand_of(*changed(system, self.baseline.workload_in(system), self._per_job))
        ratio = self.baseline.service_ratio
        return replace(found, per_server=found.per_server * ratio, total=found.total * ratio)

    @cached_property
    def demand(self) -> Demand:
        return self.demand_in(self.baseline.system)

    @property
    def arrival_rate(self) -> float:
        """In a closed loop it is a result of the replay."""
        if self.baseline.system.users:
            return self.replay.throughput or 0.0
        return (self.baseline.overload_rate or self.baseline.rate) * self.load

    @property
    def offered(self) -> float:
        """The servers that the work would keep busy."""
        return self.arrival_rate * self.demand.total

    @property
    def utilization(self) -> float | None:
        """That of the bottleneck if nobody gave up. It is above 1 in an overload."""
        return self._utilization(self.arrival_rate)

    def _utilization(self, rate: float) -> float | None:
        if math.isinf(min(station.parallelism for station in self.system.stations)):
            return None
        return rate * self.demand.per_server

    @property
    def headroom(self) -> float:
        """The multiple of this load up to which a curve that has not flattened still predicts."""
        limit, logged = self.baseline.holds_up_to, Scenario(self.baseline)
        if limit is None or not self.utilization:
            return math.inf
        return limit * (logged._utilization(self.baseline.rate) or 0) / self.utilization

    def capacity(self) -> Capacity | None:
        """None for shifts, where it changes, and for giving up, which hides an overload."""
        if self.system.has_shifts or self.system.patience or not self.demand.per_server:
            return None
        if self.baseline.holds_up_to:
            return None
        most = 1 / self.demand.per_server
        low, high = central([1 / self.demand_in(s).per_server for s in self.plausible])
        return Capacity(most, (min(low, most), max(high, most)))

    def knee(self, capacity: Capacity | None) -> float | None:
        """In a closed loop: the users who would just fill the servers if none ever waited."""
        users = self.system.users
        if users is None or capacity is None:
            return None
        cycle = float(users.pauses.mean())
        if not users.paced:
            alone = replace(self.system, users=None)
            work = changed(
                self.baseline.system, self.baseline.workload, replace(self.change, load=1)
            )[1]
            cycle += float(replay(alone, work).of_counted().service.mean())
        return capacity.throughput * cycle

    def formula(self) -> Formula | None:
        """The steady state with Poisson arrivals, for one queue whose waits the log shows."""
        system = self.system
        station, *others = system.stations
        steady = not (system.users or system.patience or station.shifts or station.slowing)
        if others or not steady or not self.waits_are_logged:
            return None
        work = self.baseline.workload
        if self.change.only:
            work = changed(self.baseline.system, work, self.change)[1]
        share = work.own.sum(where=work.stations >= 0) / work.own.sum()
        queue = Queue(
            discipline=station.order,
            servers=station.count,
            arrival_rate=self.arrival_rate * float(share),
            service_mean=self.demand.total / float(share or 1),
            service_scv=self.demand.scv,
            services=work.service,
        )
        means = queue.means()
        return Formula(queue.name, means.stable, means.wait, means.delay)

    # Figures

    def outcome(self) -> Outcome:
        rate = self.arrival_rate
        if self.baseline.overload_rate and (self.utilization or 0) < 1:
            # The log's window ran until its backlog had drained, so the replay gets one of its own.
            work, jobs = self.baseline.workload, self.replays[0]
            ends = np.maximum.reduceat(jobs.arrival + jobs.delay, work.firsts)
            rate = min(rate, float(work.counts.sum() / ends.sum()))
        return self._outcome(self.replay, rate)

    def measured(self) -> Outcome:
        """What the log itself shows of the same jobs."""
        unchanged = Scenario(self.baseline, within=self.within)
        found = unchanged._outcome(self.logged, self.baseline.rate)
        if self.waits_are_logged:
            return found
        return replace(found, wait=math.nan, served_within=None)

    def _outcome(self, jobs: Replay, rate: float) -> Outcome:
        delay = jobs.delay
        mean = float(delay.mean())
        p50, p90, p95, p99 = quantiles(delay, QUANTILES)
        abandoned = float(jobs.abandoned.mean())
        used = None if self.baseline.holds_up_to else self._utilization(rate * (1 - abandoned))
        if used and (self.system.users or self.system.patience):
            used = min(used, 1)
        in_time = None if self.within is None else float(jobs.served_within(self.within).mean())
        return Outcome(
            utilization=used,
            wait=float(jobs.wait.mean()),
            delay=mean,
            p50=p50,
            p90=p90,
            p95=p95,
            p99=p99,
            throughput=rate / max(used or 0, 1),
            abandoned_share=abandoned,
            served_within=in_time,
        )


def central(values: Sequence[float]) -> tuple[float, float]:
    """The least and the greatest of some plausible values, but for one in twenty at each end."""
    ordered = sorted(values)
    outside = len(ordered) // 20
    return float(ordered[outside]), float(ordered[-1 - outside])
