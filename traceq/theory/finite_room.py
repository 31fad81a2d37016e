"""Queues that turn a job away when they are full: M/M/c/K, M/G/1/K and M/G/c/c."""

import math

import numpy as np

from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.theory import mg1, mmc
from traceq.theory.distributions import Floats
from traceq.theory.levels import MOST_LEVELS, mean_queue
from traceq.theory.result import Model, no_formula, with_laws, with_wait
from traceq.theory.working import RATE, Working


def solve(result: Model) -> Model:
    system, servers, capacity = result.system, result.servers, result.capacity
    assert servers and capacity
    rate, service = system.arrival_rate, system.service
    shared = system.discipline == Discipline.SHARED
    if system.classes or not system.gaps.exponential:
        raise no_formula(f"a capacity with {'classes' if system.classes else 'such arrivals'}")
    # With no waiting room, and under sharing, only the mean of the service time matters.
    if service.exponential or shared or capacity == servers:
        method = "Erlang B" if capacity == servers else "birth-death chain"
        shares = mmc.finite_population(rate, service.mean, servers, capacity)
        return of_chain(result, shares, method)
    if servers > 1 or capacity > MOST_LEVELS:
        raise no_formula(f"{result.model} unless service is exponential")
    if (law := service.distribution) is None:
        raise TraceqError(f"{result.model} depends on the whole distribution.", "Give --service.")
    return of_chain(result, mg1.finite_population(rate, law, capacity), "imbedded chain")


def of_chain(result: Model, shares: Floats, method: str) -> Model:
    """The means, from the probability of 0, 1, 2, … jobs. The last state admits no job."""
    servers, sent = min(result.servers or 1, len(shares) - 1), _sent(shares, result.sources)
    offered, admitted = float(sent.sum()) if result.sources else 1, float(sent[:-1].sum())
    throughput, waits = result.arrival_rate * admitted, float(sent[servers:-1].sum()) / admitted
    return with_wait(
        result,
        mean_queue(shares, servers) / throughput,
        throughput,
        blocking=float(sent[-1]) / offered,
        method=method,
        utilization=result.utilization * offered,
        distribution=shares,
        probability_wait=None if result.discipline == Discipline.SHARED else waits,
    )


def _sent(shares: Floats, users: int | None) -> Floats:
    """The jobs sent in each state, as a multiple of the arrival rate. Only idle users send one."""
    return shares * (users - np.arange(len(shares))) if users else shares


def distributions(result: Model) -> Model:
    service, servers, shares = result.system.service, result.servers, result.distribution
    assert servers and shares is not None
    if service.distribution and servers >= len(shares) - 1:
        return with_laws(result, None, service.distribution)
    if service.exponential and result.discipline == Discipline.FCFS:
        found = _sent(shares, result.sources)
        return with_laws(result, *mmc.finite_wait_and_delay(found, service.mean, servers))
    return result


def steps(result: Model, work: Working) -> None:
    servers, top, shares = result.servers, result.capacity, result.distribution
    assert servers and top and shares is not None
    load, chain = result.system.load, result.method != "imbedded chain"
    work.given(result.system)
    work.step("Offered load", "a = {λ} × {E[S]}")
    # The closed forms of M/M/1/K cancel near a load of 0 or 1, and overflow far above it.
    if chain and servers == 1 < top and 1e-3 < abs(math.log(load)) < min(7, 600 / top):
        power = f"{{a}}^{top + 1}"
        work.step("Chance of an empty system", f"π0 = (1 − {{a}}) / (1 − {power})")
        work.step("Chance of a full system", f"π{top} = {{π0}} × {{a}}^{top}")
        present = f"{{a}} / (1 − {{a}}) − {top + 1} × {power} / (1 − {power})"
        work.step("Mean number waiting", f"Lq = {present} − (1 − {{π0}})")
    else:
        ratios = (f"{{a}} / {min(n + 1, servers)}" for n in range(top))
        work.chain(shares, ratios if chain else None, servers)
    work.step(f"Throughput, since π{top} is turned away", f"X = {{λ}} × (1 − {{π{top}}})", RATE)
    work.little("X")
