"""What `stages` answers. Times are in the trace's unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from traceq.core.errors import ResultWarning
from traceq.core.results import INTERNAL, Record
from traceq.fit.day import Hours
from traceq.measure.figures import Input, Population, WindowFigures
from traceq.measure.finding import Reason
from traceq.measure.little import LittleTerms
from traceq.measure.observation import Observation
from traceq.measure.summary import ServiceSummary, Summary


@dataclass(frozen=True)
class Stage(Record):
    """The visits to one stage. Where the log has no start of service, only `delay` is known."""

    visits: int
    #: How many different cases came.
    cases: int
    #: Its part of the cases' time, on the critical path. None if no case has finished.
    share: float | None
    wait: Summary | None
    service: ServiceSummary | None
    delay: Summary
    population: Population
    servers: int | None
    #: Over the time that counts.
    utilization: float | None
    #: Why the waits are not put down to a number of servers.
    reason: Reason | None
    little: LittleTerms
    observation: Observation = field(metadata=INTERNAL, compare=False, repr=False)
    #: The servers that its work keeps busy, on average.
    offered_load: float = field(metadata=INTERNAL)


@dataclass(frozen=True)
class Cases:
    count: int
    unfinished: int
    #: Cases that came to a stage twice, missed a stage, or were at two at once.
    with_rework: int
    with_skips: int
    with_parallel_steps: int
    spans_without_parent: int
    throughput: float
    delay: Summary
    population: Population
    little: LittleTerms


@dataclass(frozen=True)
class Aging:
    """A case that is unfinished at the window's end."""

    case: str
    stage: str | None
    age: float
    #: The share of the finished cases that took less time than it has so far.
    older_than: float | None


@dataclass(frozen=True)
class WorkInProgress:
    count: int
    mean_age: float
    #: The time within which 85% of the finished cases were done, and how many of these are older.
    delay_p85: float | None
    older_than_p85: int | None
    oldest: tuple[Aging, ...]


@dataclass(frozen=True)
class ReplayedStage:
    #: None for shifts.
    servers: int | None
    utilization: float
    #: None where the stages cannot keep up.
    wait: float | None


@dataclass(frozen=True)
class Prediction:
    """The cases replayed along their own paths, under changed conditions."""

    verdict: Literal["predicted", "overloaded", "cannot-tell"]
    load: float
    use_servers: Mapping[str, int]
    #: How many times as fast service is at some stages.
    speed: Mapping[str, float] = field(default_factory=dict)
    reason: Reason | None = None
    #: The mean, and where it would lie in nine cases of ten.
    delay: float | None = None
    range: tuple[float, float] | None = None
    bottleneck: str | None = None
    max_throughput: float | None = None
    #: The stages that have a limit.
    stages: Mapping[str, ReplayedStage] = field(default_factory=dict)
    #: How many cases were replayed, where they are only the first of the trace.
    sampled: int | None = None


@dataclass(frozen=True, repr=False)
class Stages:
    """Where the time of cases goes. Its attributes are the keys of `to_dict()`."""

    unit: str | None
    input: Input
    window: WindowFigures
    #: What the log holds of a visit: events, stays, steps, queues or spans.
    kind: str
    cases: Cases
    #: In the order in which cases usually pass them.
    stages: Mapping[str, Stage]
    #: The figures of the cases while the place was open, if it closes.
    hours: Hours | None
    bottleneck: str | None
    max_throughput: float | None
    work_in_progress: WorkInProgress | None
    replay: Prediction | None
    warnings: tuple[ResultWarning, ...]
    observation: Observation = field(metadata=INTERNAL, compare=False)

    def __repr__(self) -> str:
        return f"<Stages of {self.cases.count:,} cases from {self.input.name}>"
