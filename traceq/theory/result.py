"""What `model` returns. A value that a model does not give is None."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning, TraceqError
from traceq.core.results import INTERNAL, Record
from traceq.theory.distributions import TimeDistribution
from traceq.theory.means import Means
from traceq.theory.queue_spec import QueueSpec
from traceq.theory.working import Step


@dataclass(frozen=True)
class Quantiles(Record):
    p50: float
    p90: float
    p95: float
    p99: float

    @classmethod
    def of(cls, law: TimeDistribution) -> Quantiles:
        return cls(*map(law.quantile, (0.5, 0.9, 0.95, 0.99)))


@dataclass(frozen=True)
class Service:
    """The service times, or the lengths of the server's vacations."""

    distribution: str | None
    mean: float
    second_moment: float | None
    scv: float | None


@dataclass(frozen=True)
class ClassMeans(Means):
    arrival_rate: float


@dataclass(frozen=True)
class Conservation:
    """Both sides of Σ ρᵣWᵣ = ρ·W(FCFS)."""

    weighted_wait: float
    fcfs: float


@dataclass(frozen=True)
class Pooling:
    """Mean delays when `queues` copies of the system stay apart, or join."""

    queues: int
    separate_queues: float | None
    shared_queue: float | None
    one_fast_server: float | None


@dataclass(frozen=True)
class Overload:
    """What an unstable queue lacks. Stability needs strictly more speed, or a lower rate."""

    servers_needed: int
    speed_needed: float
    max_arrival_rate: float
    backlog_growth: float


@dataclass(frozen=True, eq=False)
class Frames:
    """The Markov chain of a Bernoulli queue."""

    length: float
    arrival_probability: float
    service_probability: float
    after: int | None
    initial: int | None
    transition_matrix: Floats
    steady_state: Floats | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model:
    """A queueing model, solved. A mean that does not converge is infinite, and null in JSON."""

    model: str
    method: str = ""
    exact: bool = True
    unit: str | None
    servers: int | None
    capacity: int | None
    sources: int | None
    patience: float | None
    discipline: Discipline
    preemptive: bool = False
    vacation: Service | None = None
    arrival_rate: float
    service: Service
    utilization: float
    stable: bool = True
    throughput: float | None = None
    wait: float | None = None
    delay: float | None = None
    queue: float | None = None
    population: float | None = None
    blocking: float | None = None
    probability_wait: float | None = None
    #: σ of G/M/c: an arrival that waits finds a geometric number ahead of it, with this ratio.
    sigma: float | None = None
    abandoned_share: float | None = None
    mean_residual_service: float | None = None
    wait_quantiles: Quantiles | None = None
    delay_quantiles: Quantiles | None = None
    classes: Mapping[str, ClassMeans] | None = None
    conservation: Conservation | None = None
    pooling: Pooling | None = None
    overload: Overload | None = None
    frames: Frames | None = None
    distribution: Floats | None = None
    steps: tuple[Step, ...] | None = None
    warnings: tuple[ResultWarning, ...] = ()

    system: QueueSpec = field(metadata=INTERNAL)
    wait_law: TimeDistribution | None = field(default=None, metadata=INTERNAL)
    delay_law: TimeDistribution | None = field(default=None, metadata=INTERNAL)

    def __repr__(self) -> str:
        return f"<Model {self.model} at utilization {self.utilization:.4g}>"


def with_wait(result: Model, wait: float, throughput: float, **more: Any) -> Model:
    """Fills in the means that follow from the wait by Little's law, and any `more` fields."""
    delay = wait + result.service.mean
    result = replace(result, throughput=throughput, blocking=0.0, wait=wait, delay=delay)
    return replace(result, queue=throughput * wait, population=throughput * delay, **more)


def with_laws(result: Model, wait: TimeDistribution | None, delay: TimeDistribution) -> Model:
    """Fills in the distributions of wait (None if nobody waits) and delay, and their quantiles."""
    return replace(
        result,
        wait_law=wait,
        delay_law=delay,
        wait_quantiles=Quantiles.of(wait) if wait else Quantiles(0.0, 0.0, 0.0, 0.0),
        delay_quantiles=Quantiles.of(delay),
    )


def no_formula(case: str) -> TraceqError:
    return TraceqError(f"traceq has no formula for {case}.", "Use traceq simulate, then analyze.")
