"""What setting a trace against theory finds. Times are in the trace's unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from traceq.core.results import INTERNAL
from traceq.fit.queue import Queue
from traceq.measure.inference.limit import Reason

Verdict = Literal["fits", "does-not-fit", "too-few-jobs", "unstable"]


@dataclass(frozen=True)
class Gap:
    """Parts that add up to measured − predicted."""

    #: The system is not the queue that the model assumes.
    mechanism: float
    #: Service times depend on each other or on the arrivals.
    service_order: float
    #: Over short times, arrivals are more clustered than Poisson, or less.
    bursts: float
    rate_changes: float
    chance: float

    @property
    def largest(self) -> str:
        """The part that does most to make the gap, in the gap's own direction."""
        parts = vars(self)
        sign = 1 if sum(parts.values()) >= 0 else -1
        return max(parts, key=lambda name: sign * parts[name])


@dataclass(frozen=True)
class Fit:
    """Whether the model that suits the system explains its mean wait, or its mean delay."""

    model: str
    verdict: Verdict
    compares: Literal["wait", "delay"]
    measured: float
    predicted: float | None
    queue: Queue = field(metadata=INTERNAL, compare=False, repr=False)
    #: Where chance puts the measured mean if the model is true.
    range: tuple[float, float] | None = None
    gap: Gap | None = None
    #: How many jobs the gap was split on, where they are a sample of the trace.
    sampled: int | None = None
    reason: None = None
    next_step: None = None


@dataclass(frozen=True, kw_only=True)
class NoModel:
    """In place of a Fit, and with its fields, where the trace shows no mechanism to model."""

    model: None = None
    verdict: Literal["no-model"] = "no-model"
    compares: None = None
    measured: None = None
    predicted: None = None
    range: None = None
    gap: None = None
    sampled: None = None
    reason: Reason
    #: The one thing to log or to give that would settle it.
    next_step: str


@dataclass(frozen=True)
class Arrivals:
    """Both ratios are 1 for Poisson arrivals."""

    poisson: bool
    p_value: float
    #: Variance ÷ mean² of the times between arrivals.
    scv: float
    #: Variance ÷ mean of the arrivals counted in intervals of length `interval`.
    dispersion: float
    interval: float


@dataclass(frozen=True)
class Family:
    """The family of distributions that is nearest to the service times."""

    name: str
    parameters: Mapping[str, float]
    #: The largest difference between its distribution function and the measured one.
    distance: float
    #: False where even this family is clearly off.
    close: bool


@dataclass(frozen=True)
class Service:
    independent: bool
    p_value: float
    #: The rank correlation of each service time with the next.
    correlation: float
    family: Family


@dataclass(frozen=True)
class PopulationSeen:
    """The mean number of other jobs present. Poisson arrivals see the time average (PASTA)."""

    by_arrivals: float
    by_departures: float
    over_time: float


@dataclass(frozen=True)
class WorkAndWait:
    """At one first-come-first-served server, Poisson arrivals wait for the mean of U(t)."""

    work: float
    wait: float


@dataclass(frozen=True)
class Compared:
    measured: float
    predicted: float


@dataclass(frozen=True)
class PredictedPopulation:
    #: Entry k is the share of the time that the model has k jobs present.
    predicted: tuple[float, ...]
    #: The share of the time that would have to move to another level to match the trace.
    distance: float
    variance: Compared


@dataclass(frozen=True)
class Assumptions:
    """What the models take for granted, checked one by one. None where the trace cannot tell."""

    arrivals: Arrivals | None
    service: Service | None
    population_seen: PopulationSeen | None
    work_and_wait: WorkAndWait | None
    #: By name: p50, p90, p95 and p99.
    delay_quantiles: Mapping[str, Compared] | None
    population: PredictedPopulation | None
    #: How many jobs were tested, where they are a sample of the trace.
    sampled: int | None


@dataclass(frozen=True)
class ClassWait:
    jobs: int
    utilization: float
    wait: float
    #: What the class would wait with Poisson arrivals: under first come first served, or else
    #: under priority in the order of the measured waits.
    predicted: float | None


@dataclass(frozen=True)
class Conservation:
    """Σ utilization × wait over the classes, which no order of service can change."""

    measured: float
    predicted: float | None
    #: The classes with the most load, from the shortest wait to the longest.
    classes: Mapping[str, ClassWait]
