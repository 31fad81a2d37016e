"""What `whatif` answers. Times are in the trace's unit."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning
from traceq.core.results import INTERNAL
from traceq.measure.figures import Input
from traceq.measure.inference.system import System

if TYPE_CHECKING:
    from traceq.capacity.scenario import Scenario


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


@dataclass(frozen=True, repr=False)
class WhatIf:
    """A trace replayed under changed conditions. Its attributes are the keys of `to_dict()`."""

    unit: str | None
    input: Input
    #: The system of the trace itself.
    system: System
    load: float
    speed: float
    #: None for as many as are needed.
    servers: int | None
    #: The order of service in the replay: fcfs, lcfs, random, shortest-first, priority or shared.
    order: Discipline
    #: How many jobs were replayed, where they are a sample of the trace.
    sampled: int | None
    measured: Outcome
    replay: Outcome
    model: Formula
    target: Target | None
    warnings: tuple[ResultWarning, ...]
    #: The files that were read, which no output may replace.
    paths: tuple[str, ...] = field(metadata=INTERNAL)
    scenario: Scenario = field(metadata=INTERNAL, compare=False)
    assumes: str = (
        "The replay assumes that arrivals do not react to delay (nobody gives up, retries or waits "
        "for an answer before asking again) and that load does not change the service times."
    )

    def against_load(self) -> list[Point]:
        """Replays at rising loads, up to saturation or the load asked for, on these servers."""
        return self.scenario.against_load(self.target)

    def against_servers(self) -> list[Point]:
        """Replays on rising numbers of servers, at this load."""
        return self.scenario.against_servers(self.target)

    def __repr__(self) -> str:
        return f"<WhatIf of {self.input.jobs:,} jobs from {self.input.name}>"
