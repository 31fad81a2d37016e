"""The figures that a prediction is made of. Times are in the trace's unit."""

from __future__ import annotations

from dataclasses import dataclass, field

from traceq.capacity.goal import Goal
from traceq.core.results import INTERNAL, Record


@dataclass(frozen=True)
class Outcome:
    """How the jobs fare. Under sharing, `wait` is the time lost to it: delay − service."""

    #: With any time that servers need between jobs. None where there is no queue.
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
class Target(Record):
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


@dataclass(frozen=True)
class OutsideIncidents:
    """The mean delay of the jobs that came outside all incidents: in the log, and in the replay."""

    measured: float
    replay: float
