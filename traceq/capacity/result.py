"""What `whatif` answers. Times are in the trace's unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from traceq.capacity import curves
from traceq.capacity.backtest import Backtest
from traceq.capacity.figures import (
    Capacity,
    Formula,
    Outcome,
    OutsideIncidents,
    Point,
    Range,
    Target,
)
from traceq.capacity.goal import Goal
from traceq.capacity.only import Only
from traceq.capacity.plan import PlannedInterval
from traceq.capacity.scenario import Scenario
from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning
from traceq.core.results import INTERNAL
from traceq.inference.staff import Staff
from traceq.measure.figures import Input
from traceq.measure.finding import Finding, Reason
from traceq.measure.growth import Growth


@dataclass(frozen=True, repr=False, kw_only=True)
class WhatIf:
    """A trace replayed under changed conditions. Its attributes are the keys of `to_dict()`."""

    verdict: Literal["predicted", "overloaded", "cannot-tell"] = "cannot-tell"
    #: Why the trace cannot tell, and the one thing to log or to give that would settle it.
    reason: Reason | None = None
    next_step: str | None = None
    unit: str | None
    input: Input
    #: The system of the trace itself.
    system: Finding | None
    load: float
    speed: float
    #: None for as many as are needed, or for staff that changes through the day.
    servers: int | None
    #: What --add-servers adds in every interval, and the wait that --within gives.
    added: int
    within: float | None
    warnings: tuple[ResultWarning, ...]
    #: The files that were read, which no output may replace.
    paths: tuple[str, ...] = field(metadata=INTERNAL)
    # The rest is None where the trace cannot tell.
    #: The order of service in the replay: fcfs, lcfs, random, shortest-first, priority, shared,
    #: or non-preemptive for the order of the logged starts.
    order: Discipline | None = None
    #: How many jobs were replayed, where they are a sample of the trace.
    sampled: int | None = None
    measured: Outcome | None = None
    replay: Outcome | None = None
    #: Also None in an overload, where delays grow for as long as it lasts.
    range: Range | None = None
    #: None unless the replay holds incidents.
    outside_incidents: OutsideIncidents | None = None
    #: The jobs that --only confines the change to, and the others.
    only: Only | None = None
    capacity: Capacity | None = None
    model: Formula | None = None
    target: Target | None = None
    #: The fewest servers in each interval of the day that meet the target, such as {"09:00": 8}.
    plan: Mapping[str, int] | None = None
    plan_intervals: Mapping[str, PlannedInterval] | None = None
    #: For a closed loop: the users of the replay, and how many would just fill the servers.
    users: int | None = None
    knee: float | None = None
    #: None where the log's own load hardly varies.
    backtest: Backtest | None = None
    #: Where demand grows or falls over the weeks, which the answer averages over.
    growth: Growth | None = None
    #: What --plan was asked to meet.
    plan_goal: Goal | None = field(default=None, metadata=INTERNAL)
    scenario: Scenario | None = field(default=None, metadata=INTERNAL, compare=False)
    #: The log's own servers in each quarter of an hour, where it has a day.
    staff: Staff | None = field(default=None, metadata=INTERNAL, compare=False)
    assumes: str = (
        "The replay assumes that arrivals do not react to delay (nobody gives up, retries or waits "
        "for an answer before asking again) and that load does not change the service times."
    )

    def against_load(self) -> list[Point]:
        """Replays at rising loads, up to saturation or the load asked for, on these servers."""
        return (
            curves.against_load(self.scenario, self.target, self.servers) if self.scenario else []
        )

    def against_servers(self) -> list[Point]:
        """Replays on rising numbers of servers, at this load."""
        return (
            curves.against_servers(self.scenario, self.target, self.servers)
            if self.scenario
            else []
        )

    def __repr__(self) -> str:
        return f"<WhatIf of {self.input.jobs:,} jobs from {self.input.name}>"
