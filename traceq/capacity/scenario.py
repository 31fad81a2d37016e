"""A trace's jobs under changed conditions: replayed, by formula, and searched for a target."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from traceq.core.clock import Floats
from traceq.fit.queue import Queue
from traceq.fit.workload import Rule, Workload
from traceq.measure.summary import QUANTILES, quantiles

#: Loads and speeds lie between this multiple of the trace's and its inverse.
MOST_CHANGE = 1e6
_UTILIZATIONS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0)
_POINTS = 10
# Standard errors on either side of a range, and the batches that give one.
_NINE_IN_TEN, _BATCHES = 1.645, 10
# However long the trace, service times drift by about this share from one run to the next.
_LEAST_MARGIN = 0.02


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


@dataclass(frozen=True)
class Range:
    """Where the means would lie in nine cases of ten."""

    wait: tuple[float, float]
    delay: tuple[float, float]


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

    #: "mean", or a quantile such as "p99".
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


@dataclass(frozen=True)
class Point:
    """One point of a curve: the scenario with its load or its servers changed."""

    load: float
    servers: int | None
    replay: Outcome
    model: Formula
    #: The target's statistic in the replay, if there is a target.
    value: float | None


@dataclass(frozen=True, eq=False)
class Scenario:
    work: Workload
    #: The model of the trace as it is.
    queue: Queue
    #: None for the order of arrival.
    rule: Rule | None
    servers: int | None
    load: float = 1.0
    speed: float = 1.0

    @property
    def utilization(self) -> float | None:
        return None if self.servers is None else self._offered / self.servers

    @property
    def _offered(self) -> float:
        """The servers that the work would keep busy."""
        return self.queue.arrival_rate * self.load * self.queue.service_mean / self.speed

    def formula(self) -> Formula:
        service_mean = self.queue.service_mean / self.speed
        queue = replace(self.queue, servers=self.servers, service_mean=service_mean)
        means = queue.means(self.load)
        return Formula(queue.name, means.stable, means.wait, means.delay)

    def times(self) -> tuple[Floats, Floats]:
        """The waits and the delays, in the replay, of the jobs whose service is known."""
        work, known = self.work, ~np.isnan(self.work.delay)
        arrival, service = work.arrival / self.load, work.service / self.speed
        lost = work.lost(arrival, service, self.servers, self.queue.shared, self.rule)
        wait = lost[known].clip(0)
        return wait, wait + service[known]

    def capacity(self) -> Capacity | None:
        if self.servers is None:
            return None
        most = self.servers * self.speed / self.queue.service_mean
        margin = self._margin(self.queue.service_scv)
        return Capacity(most, (most / margin, most * margin))

    def range(self, off: float) -> Range:
        """From replays in which the work is as much lighter, and heavier, as chance allows.

        `off` is the trace's mean delay over that of a replay with nothing changed.
        """
        margin = self._margin(self.queue.service_scv + 1)
        light, heavy = (replace(self, speed=self.speed * margin**side).times() for side in (1, -1))
        ends = []
        for low, here, high in zip(light, self.times(), heavy, strict=True):
            # How the jobs happened to bunch is chance too. Batch means show how much.
            batches = [part.mean() for part in np.array_split(here, min(len(here), _BATCHES))]
            mean, error = float(here.mean()), _NINE_IN_TEN * float(np.std(batches)) / _BATCHES**0.5
            below, above = (math.hypot(each.mean() - mean, error) for each in (low, high))
            least = mean**2 / (mean + below) if mean else 0.0
            # A trace that misses the rare long queues has a low mean and a low spread together.
            most = mean + above * min(1 + 2 * above / mean, 2) if mean else above
            ends.append((least * min(off, 1), most * max(off, 1)))
        return Range(*ends)

    def _margin(self, scv: float) -> float:
        """The factor by which a mean of this many jobs may be off, when they vary so much."""
        return 1 + max(_NINE_IN_TEN * math.sqrt(scv / self.work.counts.sum()), _LEAST_MARGIN)

    def point(self, statistic: str | None = None) -> Point:
        wait, delay = self.times()
        value = None if statistic is None else statistic_of(delay, statistic)
        replay = outcome_of(wait, delay, self.utilization)
        return Point(self.load, self.servers, replay, self.formula(), value)

    def target(self, statistic: str, limit: float) -> Target:
        def meets(value: float) -> bool:
            return value <= limit * (1 + 1e-9)

        def within(scenario: Scenario) -> bool:
            return meets(statistic_of(scenario.times()[1], statistic))

        value = statistic_of(self.times()[1], statistic)
        floor = statistic_of(replace(self, servers=None).times()[1], statistic)
        target = Target(statistic, limit, value, meets(value), floor, meets(floor), None, None)
        if not target.reachable:
            return target
        return replace(
            target,
            servers_needed=self._fewest_servers(within),
            max_load=self._highest_load(within, target.met),
        )

    def _fewest_servers(self, within: Callable[[Scenario], bool]) -> int:
        def enough(servers: int) -> bool:
            return within(replace(self, servers=servers))

        # Replays in overload are slow, so the search begins where the servers can keep up.
        low = high = min(int(self._offered) + 1, len(self.work))
        step = 1
        if enough(high):
            while (low := max(high - step, 0)) and enough(low):
                high, step = low, 2 * step
        else:
            while (high := low + step) < len(self.work) and not enough(high):
                low, step = high, 2 * step
        return bisect_left(range(high), True, lo=low + 1, key=enough)

    def _highest_load(self, within: Callable[[Scenario], bool], met: bool) -> float | None:
        if self.servers is None:
            return None
        near, factor = self.load, 1.25
        while True:
            far = near * factor if met else near / factor
            far = min(max(far, 1 / MOST_CHANGE), MOST_CHANGE)
            if far == near:
                return None
            if within(replace(self, load=far)) != met:
                break
            near, factor = far, factor**2
        # The answer has four digits, and is itself a load that was seen to meet the target.
        low, high = sorted((near, far))
        while low < (middle := float(f"{math.sqrt(low * high):.3e}")) < high:
            low, high = (middle, high) if within(replace(self, load=middle)) else (low, middle)
        return low

    def against_load(self, target: Target | None) -> list[Point]:
        now = self.utilization
        loads = [0.5, 2.0] if now is None else [self.load * each / now for each in _UTILIZATIONS]
        marked = {1.0, self.load, *([target.max_load] if target and target.max_load else [])}
        statistic = target.statistic if target else None
        return [replace(self, load=load).point(statistic) for load in sorted({*loads, *marked})]

    def against_servers(self, target: Target | None) -> list[Point]:
        fewest = int(self._offered) + 1
        # With this many more than the work needs, next to no Poisson arrival waits.
        most = fewest + 2 + round(3 * math.sqrt(self._offered))
        marked = {self.servers or fewest, (target and target.servers_needed) or fewest}
        counts = np.linspace(fewest, max(most, *marked), _POINTS).round().astype(int).tolist()
        statistic = target.statistic if target else None
        return [replace(self, servers=each).point(statistic) for each in sorted({*counts, *marked})]


def outcome_of(wait: Floats, delay: Floats, utilization: float | None) -> Outcome:
    """It reorders `delay`."""
    means = float(wait.mean()), float(delay.mean())
    return Outcome(utilization, *means, *quantiles(delay, QUANTILES))


def statistic_of(delay: Floats, name: str) -> float:
    """The mean, or a quantile named like p99. It reorders the array."""
    return float(delay.mean()) if name == "mean" else quantiles(delay, [float(name[1:]) / 100])[0]
