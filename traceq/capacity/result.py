"""What `whatif` answers. Times are in the trace's unit."""

from __future__ import annotations

from dataclasses import dataclass, field

from traceq.capacity.scenario import Formula, Outcome, Point, Scenario, Target
from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning
from traceq.core.results import INTERNAL
from traceq.measure.figures import Input
from traceq.measure.inference.system import System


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
