"""Chooses the model that suits a queue, and solves it.

To add a model, write a module with the functions of a `Solver` and give it a row in `SOLVERS`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol

from traceq.core.errors import ResultWarning
from traceq.theory import abandonment, bernoulli, classes, finite, unlimited
from traceq.theory.notation import MOST_PLACES, whole
from traceq.theory.queue_spec import QueueSpec
from traceq.theory.result import Model, Overload, Service
from traceq.theory.working import Working


class Solver(Protocol):
    """What the module of a model provides."""

    def solve(self, result: Model) -> Model:
        """Fills in the means of a result that only describes the queue. A plot calls it often."""

    def distributions(self, result: Model) -> Model:
        """Adds those that the means did not need, to a result that is stable and exact."""

    def steps(self, result: Model, work: Working) -> None:
        """Writes out the working."""


#: The first row whose test holds for a queue solves it.
SOLVERS: tuple[tuple[Callable[[QueueSpec], object], Solver], ...] = (
    (lambda queue: queue.patience, abandonment),
    (lambda queue: queue.frame, bernoulli),
    (lambda queue: queue.kendall.capacity or queue.kendall.sources, finite),
    (lambda queue: queue.classes, classes),
    (lambda queue: True, unlimited),
)


def solved(
    system: QueueSpec,
    after: int | None = None,
    initial: int | None = None,
    pool: int | None = None,
    steps: bool = False,
    distributions: bool = True,
) -> Model:
    """All that is known of a queue: its means, its distributions and what else was asked.

    The `distributions` and their quantiles take most of the time, and the steps do not need them.
    """
    solver, result = _solver(system), averages(system)
    if distributions and result.stable and result.exact:
        result = solver.distributions(result)
    if pool is not None:
        queues = whole(pool, "--pool", 1, MOST_PLACES)
        result = replace(result, pooling=unlimited.pooling(result, queues))
    if after is not None or initial is not None:
        result = bernoulli.after_frames(result, after, initial)
    if steps:
        solver.steps(result, work := Working(system))
        result = replace(result, steps=work.finished(result.wait))
    return replace(result, warnings=tuple(_warnings(result)))


def _solver(system: QueueSpec) -> Solver:
    return next(solver for applies, solver in SOLVERS if applies(system))


def averages(system: QueueSpec) -> Model:
    """The model with all but its quantiles, and the distributions that the means do not need."""
    name, service = system.kendall, system.service
    second = None if service.scv is None else service.mean**2 * (1 + service.scv)
    law = service.distribution
    away = system.vacation
    blank = Model(
        model=str(name),
        unit=system.unit,
        servers=name.servers,
        capacity=name.capacity,
        sources=name.sources,
        patience=system.patience,
        discipline=system.discipline,
        preemptive=system.preemptive,
        vacation=Service(away.name, away.mean, away.second_moment, away.scv) if away else None,
        arrival_rate=system.arrival_rate,
        service=Service(law.name if law else None, service.mean, second, service.scv),
        utilization=system.utilization,
        mean_residual_service=None if second is None else second / (2 * service.mean),
        system=system,
    )
    return _solver(system).solve(blank if system.stable else _overloaded(blank))


def _overloaded(result: Model) -> Model:
    system = result.system
    most = system.arrival_rate / system.utilization
    overload = Overload(
        servers_needed=math.floor(system.load * (1 + 1e-14)) + 1,
        speed_needed=system.utilization,
        max_arrival_rate=most,
        backlog_growth=max(system.arrival_rate - most, 0.0),
    )
    return replace(result, method="overload", stable=False, overload=overload)


def _approximation(result: Model) -> ResultWarning:
    system = result.system
    remedy = "traceq simulate can check it."
    if system.service.exponential and system.gaps.distribution is None:
        remedy = "For the exact wait, give the times between arrivals in full with --interarrival."
    message = (
        f"The waits of this {result.model} queue are an approximation, best near utilization 1."
    )
    return ResultWarning("approximation", message, remedy)


def _warnings(result: Model) -> Iterator[ResultWarning]:
    if not result.exact:
        yield _approximation(result)
    elif result.pooling and result.sigma is not None:
        message = (
            "The pooled delays are an approximation: they assume that joined arrivals are as "
            "regular as those of one queue."
        )
        yield ResultWarning("approximation", message)
    elif result.pooling and not (result.system.service.exponential or result.system.shared):
        message = "The shared queue's delay is Allen and Cunneen's approximation."
        yield ResultWarning("approximation", message)
    if result.service.scv == math.inf:
        message = "The service time has an infinite second moment"
        if result.wait == math.inf:
            message += (
                ", so the mean wait, delay, queue and population are infinite, although the queue "
                "is stable. Judge it by its quantiles"
            )
        yield ResultWarning("infinite-second-moment", message + ".")
    shares = result.distribution
    if shares is not None and (rest := 1 - shares.sum()) > 1e-6:
        message = (
            f"The population's distribution is listed up to {len(shares) - 1:,} jobs, which leaves "
            f"out {rest:.2g} of the time. The means and quantiles leave out nothing."
        )
        yield ResultWarning("long-tail", message)
