"""Queues with room for every job: M/M/c, M/G/1, M/G/∞, processor sharing, and G/G/c roughly."""

import math
from dataclasses import replace

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.theory import levels, means, mg1
from traceq.theory.distributions import Tail
from traceq.theory.notation import MOST_PLACES
from traceq.theory.queue_spec import GAPS, SERVICE
from traceq.theory.result import Model, Pooling, no_formula, with_laws, with_wait
from traceq.theory.working import TIME, TIME_SQUARED, Working


def solve(result: Model) -> Model:
    system, servers = result.system, result.servers
    rate, service, poisson = system.arrival_rate, system.service, system.gaps.exponential
    if not result.stable:
        return result
    if servers is None:
        return with_wait(result, 0.0, rate, method="no queue", probability_wait=0.0)
    if system.shared:
        if not poisson:
            raise no_formula("processor sharing without Poisson arrivals")
        # The means are M/M/1's for any service. The wait is the time lost to sharing.
        lost = means.allen_cunneen(rate, service.mean, 1, 1.0, 1.0).wait or 0.0
        return with_wait(result, lost, rate, method="processor sharing")
    scvs = _scvs(result, servers)
    wait = means.allen_cunneen(rate, service.mean, servers, *scvs).wait or 0.0
    if poisson and (servers == 1 or service.exponential):
        method = "Pollaczek-Khinchine" if servers == 1 else "Erlang C"
        waits = means.erlang_c(system.load, servers)
        return with_wait(result, wait, rate, method=method, probability_wait=waits)
    if scvs == (0, 0):
        return with_wait(result, wait, rate, method="no queue", probability_wait=0.0)
    method = "Kingman" if servers == 1 else "Allen-Cunneen"
    return with_wait(result, wait, rate, method=method, exact=False)


def _scvs(result: Model, servers: int) -> tuple[float, float]:
    """Of the times between arrivals and of service, if the formulas can use them."""
    gaps, service = result.system.gaps.scv, result.service.scv
    if gaps is None or service is None:
        of, scv_flag, whole_flag = GAPS if gaps is None else SERVICE
        raise TraceqError(
            f"the wait in {result.model} depends on how much {of} vary.",
            f"Add {scv_flag} (variance ÷ mean²: 1 if exponential, 0 if constant), or give "
            f"{whole_flag} in full.",
        )
    if math.isinf(gaps):
        raise no_formula("times between arrivals with an infinite variance")
    if math.isinf(service) and servers > 1:
        # With spare servers the mean wait can be finite, so the approximation would be untrue.
        raise no_formula("several servers and service times with an infinite variance")
    return gaps, service


def distributions(result: Model) -> Model:
    system, servers = result.system, result.servers
    rate, mean, law = system.arrival_rate, system.service.mean, system.service.distribution
    if system.gaps.exponential and system.load <= MOST_PLACES:
        if servers is None:
            result = replace(result, distribution=levels.unqueued_population(system.load))
        elif system.service.exponential or system.shared:
            result = replace(result, distribution=levels.mmc_population(system.load, servers))
        elif law:  # An order that is blind to service times does not change the population.
            result = replace(result, distribution=mg1.population(rate, law))
    if law and result.method == "no queue":
        return with_laws(result, None, law)
    if law is None or servers is None or result.discipline != Discipline.FCFS:
        return result
    if not system.service.exponential:
        return with_laws(result, *mg1.wait_and_delay(rate, law))
    waits, drain_rate = result.probability_wait, servers / mean - rate
    wait = Tail(1 / drain_rate, _waits_longer, waits, drain_rate)
    return with_laws(result, wait, Tail(wait.scale, _stays_longer, waits, drain_rate, 1 / mean))


def _waits_longer(t: Floats, waits: float, drain_rate: float) -> Floats:
    """With probability `waits`, an exponential wait."""
    return waits * np.exp(-drain_rate * t)


def _stays_longer(t: Floats, waits: float, drain_rate: float, service_rate: float) -> Floats:
    """Such a wait, and then an exponential service."""
    slow, fast = sorted([drain_rate, service_rate])
    # The sum of two exponentials, in a form that survives equal rates.
    overlap = -np.expm1((slow - fast) * t) / (fast - slow) if fast > slow else t
    both = np.exp(-slow * t) * (1 + slow * overlap)
    return (1 - waits) * np.exp(-service_rate * t) + waits * both


def pooling(result: Model, queues: int) -> Pooling:
    """Copies of a queue apart, behind one queue, and as one fast server."""
    system, servers = result.system, result.servers
    if servers is None or system.self_limiting or result.frames or result.classes:
        raise TraceqError(
            "--pool compares plain queues, such as M/M/1 or M/G/2: with a number of servers, and "
            "without a capacity, users, patience, frames or classes."
        )
    rate, mean, together = queues * system.arrival_rate, system.service.mean, queues * servers
    if together > 1000 * MOST_PLACES:
        raise TraceqError(f"--pool: {together:,} servers are too many. Pool fewer queues.")
    if not result.stable:
        return Pooling(queues, None, None, None)
    # Solving the queue has already insisted on both SCVs, except under sharing.
    service_scv = 1.0 if system.shared else system.service.scv or 0
    scvs = system.gaps.scv or 0.0, service_scv
    shared = means.allen_cunneen(rate, mean, together, *scvs).delay
    fast = means.allen_cunneen(rate, mean / together, 1, *scvs).delay
    return Pooling(queues, result.delay, None if math.isinf(service_scv) else shared, fast)


def steps(result: Model, work: Working) -> None:
    system, servers = result.system, result.servers
    work.given()
    if servers == 1:
        work.step("Utilization", "ρ = {λ} × {E[S]}")
    elif servers:
        work.step("Offered load", "a = {λ} × {E[S]}")
        work.step("Utilization", "ρ = {a} / {c}")
    if not result.stable:
        return
    # Under sharing the means are those of exponential service.
    memoryless = system.gaps.exponential and (system.service.exponential or system.shared)
    if servers is None or result.method == "no queue":
        work.state("Mean wait, since nobody queues", "Wq", 0, TIME)
    elif servers == 1 and system.gaps.exponential and not memoryless:
        second = "Second moment of the service time"
        if system.second_moment_given:
            work.state(second, "E[S²]", result.service.second_moment or 0, TIME_SQUARED)
        else:
            work.state("SCV (variance ÷ mean²) of service times", "Vs", system.service.scv or 0)
            work.step(second, "E[S²] = {E[S]}² × (1 + {Vs})", TIME_SQUARED)
        work.step("Mean wait (Pollaczek-Khinchine)", "Wq = {λ} × {E[S²]} / (2 × (1 − {ρ}))", TIME)
    else:
        name, wait = "Mean wait", "Wq = {ρ} × {E[S]} / (1 − {ρ})"
        if servers > 1:
            work.erlang_c()
            wait = "Wq = {C} × {E[S]} / ({c} − {a})"
        if not memoryless:
            gaps, service = _scvs(result, servers)
            work.state("SCV (variance ÷ mean²) of times between arrivals", "Va", gaps)
            work.state("SCV of service times", "Vs", service)
            name += f" ({result.method} approximation)"
            wait += " × ({Va} + {Vs}) / 2"
        work.step(name, wait, TIME)
    work.little()
