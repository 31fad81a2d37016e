"""Chooses the model that suits a queue, and solves it.

To add a model, write a module with the functions of a `Solver` and give it a row in `SOLVERS`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning
from traceq.theory import bernoulli, classes, finite_room, unlimited
from traceq.theory.kendall import MOST_PLACES
from traceq.theory.parameters import whole
from traceq.theory.pooling import pooling
from traceq.theory.queue_spec import QueueSpec
from traceq.theory.result import Model, Overload, Service


class Solver(NamedTuple):
    #: Something true for the queues that it solves.
    applies: Callable[[QueueSpec], object]
    #: Fills in the means of a `Model` that only describes the queue. A plot calls it many times.
    solve: Callable[[Model], Model]
    #: Adds the distributions that the means did not need, to a stable and exact result.
    distributions: Callable[[Model], Model] | None = None


#: The first that applies is used.
SOLVERS = (
    Solver(lambda queue: queue.frame, bernoulli.solve),
    Solver(lambda queue: queue.kendall.capacity, finite_room.solve, finite_room.distributions),
    Solver(lambda queue: queue.classes, classes.solve, unlimited.distributions),
    Solver(lambda queue: True, unlimited.solve, unlimited.distributions),
)


def solved(system: QueueSpec, after: int | None, initial: int | None, pool: int | None) -> Model:
    """All that is known of a queue: its means, its distributions and what else was asked."""
    solver, result = _solver(system), averages(system)
    if result.stable and result.exact and solver.distributions:
        result = solver.distributions(result)
    if pool is not None:
        result = replace(result, pooling=pooling(result, whole(pool, "--pool", 1, MOST_PLACES)))
    if after is not None or initial is not None:
        result = bernoulli.after_frames(result, after, initial)
    return replace(result, warnings=tuple(_warnings(result)))


def _solver(system: QueueSpec) -> Solver:
    return next(solver for solver in SOLVERS if solver.applies(system))


def averages(system: QueueSpec) -> Model:
    """The model with all but its quantiles, and the distributions that the means do not need."""
    name, service = system.kendall, system.service
    second = None if service.scv is None else service.mean**2 * (1 + service.scv)
    law = service.distribution
    blank = Model(
        model=str(name),
        unit=system.unit,
        servers=name.servers,
        capacity=name.capacity,
        discipline=system.discipline,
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


def _warnings(result: Model) -> Iterator[ResultWarning]:
    if not result.exact:
        yield ResultWarning(
            "approximation",
            f"{result.model} has no exact formula, so its waits are an approximation, best near "
            "utilization 1.",
            "traceq simulate can check it.",
        )
    elif result.pooling and not (
        result.system.service.exponential or result.discipline == Discipline.SHARED
    ):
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
