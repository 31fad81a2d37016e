"""A trace's jobs under changed conditions: replayed, by formula, and searched for a target."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from traceq.capacity.backtest import Backtest
from traceq.core.arrays import Floats, Integers
from traceq.core.discipline import Discipline
from traceq.core.errors import INTERNAL
from traceq.measure.inference.system import Reason
from traceq.measure.summary import QUANTILES, quantiles
from traceq.staffing.replay import Replay
from traceq.staffing.target import Goal

#: Loads and speeds lie between this multiple of the trace's and its inverse.
MOST_CHANGE = 1e6
_UTILIZATIONS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0)
_POINTS = 10
# Service that is surely this many times as long in a crowd cannot be replayed at more load.
_MOST_CROWDING = 1.05
#: Standard errors on either side of a range.
NINE_IN_TEN = 1.645


@dataclass(frozen=True)
class Outcome:
    """How the jobs fare. Under sharing, `wait` is the time lost to it: delay − service."""

    #: None where there is no queue.
    utilization: float | None
    wait: float
    delay: float
    #: Quantiles of the delay.
    p50: float
    p90: float
    p95: float
    p99: float
    throughput: float
    abandoned_share: float
    #: The share of all arrivals whose service begins within the time that --within gives.
    served_within: float | None


@dataclass(frozen=True)
class Range:
    """Where the means would lie in nine cases of ten."""

    wait: tuple[float, float]
    delay: tuple[float, float]
    abandoned_share: tuple[float, float] | None = None
    served_within: tuple[float, float] | None = None
    #: In a closed loop, where it is a result rather than a condition.
    throughput: tuple[float, float] | None = None


@dataclass(frozen=True)
class Capacity:
    """The highest throughput that the servers could keep up, in jobs per unit of time."""

    throughput: float
    range: tuple[float, float]


@dataclass(frozen=True)
class Formula:
    """The steady state with Poisson arrivals. An unstable queue has no wait or delay."""

    name: str
    stable: bool
    wait: float | None
    delay: float | None


@dataclass(frozen=True)
class Target:
    """A limit on the delay, and what it takes to keep to it."""

    #: "mean" or a quantile such as "p99" of the delay, "wait-p80" or the like, or "abandoned".
    statistic: str
    limit: float
    #: The statistic in the replay, and whether that is within the limit.
    value: float
    met: bool
    #: The statistic of service alone. Above the limit, no number of servers is enough.
    service_alone: float
    reachable: bool
    #: The fewest servers that meet it at the load and speed asked for.
    servers_needed: int | None
    #: The highest multiple of the trace's load that meets it on the servers and at the speed asked
    #: for. None if no load does, or if every load does; `met` tells which.
    max_load: float | None
    goal: Goal = field(metadata=INTERNAL)


@dataclass(frozen=True)
class Point:
    """One point of a curve: the scenario with its load or its servers changed."""

    load: float
    servers: int | None
    replay: Outcome
    model: Formula | None
    #: The target's statistic in the replay, if there is a target.
    value: float | None


@dataclass(frozen=True, eq=False)
class Station:
    """Servers, and what a series of jobs asks of them, whenever those arrive."""

    #: The servers behind each queue.
    sizes: tuple[int, ...]
    service: Floats
    #: The time that each job spends outside, and its queue. Both repeat if they are short.
    latency: Floats
    backend: Integers
    shared: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario(ABC):
    """A system under conditions that `replace` changes. Each kind has its own replay."""

    #: The arrival rate and the mean service, as they are in the log.
    rate: float
    service: float
    #: None for as many as are needed.
    servers: int | None
    #: Servers beyond the log's own, where no one number in `servers` stands for those.
    added: int = 0
    order: Discipline = Discipline.FCFS
    #: How many jobs are replayed, if they are only some of the log's.
    sampled: int | None = None
    #: The service of jobs that come in a crowd over that of all, if not 1 within chance.
    crowding: float = 1.0
    load: float = 1.0
    speed: float = 1.0
    #: The wait that --within gives.
    within: float | None = None

    #: The highest load that can be replayed.
    most_load: ClassVar[float] = MOST_CHANGE

    @property
    def arrival_rate(self) -> float:
        return self.rate * self.load

    @property
    def service_mean(self) -> float:
        return self.service / self.speed

    @abstractmethod
    def replay(self) -> Replay:
        """What becomes of the jobs whose service is known."""

    @abstractmethod
    def logged(self) -> Replay:
        """What became of the same jobs in the trace."""

    @abstractmethod
    def range(self, off: float) -> Range:
        """`off` is the trace's mean delay over that of a replay with nothing changed."""

    @abstractmethod
    def capacity(self) -> Capacity | None: ...

    def formula(self) -> Formula | None:
        return None

    def backtest(self) -> Backtest | None:
        """None where the log's load hardly varies."""
        return None

    @property
    def knee(self) -> float | None:
        """In a closed loop: the users who would just fill the servers if none ever waited."""
        return None

    def refusal(self) -> tuple[Reason | None, Backtest | None]:
        """Why the log's own busy times show that a prediction would not hold, and the backtest."""
        if (backtest := self.backtest()) and not backtest.passed:
            return Reason.BACKTEST_FAILED, backtest
        return Reason.SERVICE_SLOWS if self.crowding > _MOST_CROWDING else None, backtest

    def stations(self) -> list[Station]:
        """For a closed loop: the likeliest servers, then the worst and the best that may be."""
        raise NotImplementedError

    def measured(self) -> Outcome:
        return self.outcome(self.logged())

    def unlimited(self) -> Scenario:
        """The same jobs, with a server for each."""
        return replace(self, servers=None)

    @property
    def utilization(self) -> float | None:
        return None if self.servers is None else self.offered / self.servers

    @property
    def offered(self) -> float:
        """The servers that the work would keep busy."""
        return self.arrival_rate * self.service_mean

    def outcome(self, replay: Replay) -> Outcome:
        """The figures of a replay of this scenario, or of what the log itself shows."""
        delay, abandoned = replay.delay, float(replay.abandoned.mean())
        wait, mean = float(replay.wait.mean()), float(delay.mean())
        p50, p90, p95, p99 = quantiles(delay, QUANTILES)
        used = None if self.utilization is None else self.utilization * (1 - abandoned)
        in_time = None if self.within is None else float(replay.served_within(self.within).mean())
        throughput = self.arrival_rate / max(used or 0, 1)
        return Outcome(used, wait, mean, p50, p90, p95, p99, throughput, abandoned, in_time)

    def point(self, target: Target | None = None) -> Point:
        replay = self.replay()
        value = target.goal.value(replay) if target else None
        return Point(self.load, self.servers, self.outcome(replay), self.formula(), value)

    def target(self, goal: Goal) -> Target:
        replay = self.replay()
        value, floor = goal.value(replay), goal.value(self.unlimited().replay())
        met, reachable = goal.allows(value), goal.allows(floor)
        return Target(
            statistic=goal.statistic,
            limit=goal.limit,
            value=value,
            met=met,
            service_alone=floor,
            reachable=reachable,
            servers_needed=self._fewest_servers(goal, 2 * len(replay.wait)) if reachable else None,
            max_load=self._highest_load(goal, met) if reachable else None,
            goal=goal,
        )

    def _meets(self, goal: Goal) -> bool:
        return goal.allows(goal.value(self.replay()))

    def _fewest_servers(self, goal: Goal, plenty: int) -> int:
        def enough(servers: int) -> bool:
            return replace(self, servers=servers)._meets(goal)

        # Replays in overload are slow, so the search begins where the servers can keep up.
        low = high = min(int(self.offered) + 1, plenty)
        step = 1
        if enough(high):
            while (low := max(high - step, 0)) and enough(low):
                high, step = low, 2 * step
        else:
            while (high := low + step) < plenty and not enough(high):
                low, step = high, 2 * step
        return bisect_left(range(high), True, lo=low + 1, key=enough)

    def _highest_load(self, goal: Goal, met: bool) -> float | None:
        if self.utilization is None:
            return None
        near, factor = self.load, 1.25
        while True:
            far = near * factor if met else near / factor
            far = min(max(far, 1 / MOST_CHANGE), self.most_load)
            if far == near:
                return None
            if replace(self, load=far)._meets(goal) != met:
                break
            near, factor = far, factor**2
        # The answer has four digits, and is itself a load that was seen to meet the target.
        low, high = sorted((near, far))
        while low < (middle := float(f"{math.sqrt(low * high):.3e}")) < high:
            low, high = (middle, high) if replace(self, load=middle)._meets(goal) else (low, middle)
        return low

    def against_load(self, target: Target | None) -> list[Point]:
        now = self.utilization
        loads = [0.5, 2.0] if now is None else [self.load * each / now for each in _UTILIZATIONS]
        marked = {1.0, self.load, *([target.max_load] if target and target.max_load else [])}
        return [replace(self, load=load).point(target) for load in sorted({*loads, *marked})]

    def against_servers(self, target: Target | None) -> list[Point]:
        fewest = int(self.offered) + 1
        # With this many more than the work needs, next to no Poisson arrival waits.
        most = fewest + 2 + round(3 * math.sqrt(self.offered))
        marked = {self.servers or fewest, (target and target.servers_needed) or fewest}
        counts = np.linspace(fewest, max(most, *marked), _POINTS).round().astype(int).tolist()
        return [replace(self, servers=each).point(target) for each in sorted({*counts, *marked})]
