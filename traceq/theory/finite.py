"""Queues with a greatest population: M/M/c/K, M/G/1/K, M/G/c/c, and M/M/c/K/N.

A full queue turns a job away. In M/M/c/K/N, which is also the machine-repair model, each of N users
sends one job, waits for it, and thinks before the next.
"""

import math
from itertools import accumulate

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.theory import mg1
from traceq.theory.distributions import Tail
from traceq.theory.levels import MOST_LEVELS, finite_population, mean_queue, poisson, poisson_span
from traceq.theory.result import Model, no_formula, with_laws, with_wait
from traceq.theory.working import MOST_TERMS, RATE, Working, total


def solve(result: Model) -> Model:
    shares, method = _population(result)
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
        probability_wait=None if result.system.shared else waits,
    )


def _population(result: Model) -> tuple[Floats, str]:
    """The probability of 0, 1, 2, … jobs, and its method. The last state admits no job."""
    system, servers, users = result.system, result.servers or 1, result.sources
    top = min(limit for limit in (result.capacity, users) if limit)
    if users:
        return finite_population(system.load, servers, top, users), "finite-source chain"
    if system.classes or not system.gaps.exponential:
        raise no_formula(f"a capacity with {'classes' if system.classes else 'such arrivals'}")
    # With no waiting room, and under sharing, only the mean of the service time matters.
    if system.service.exponential or system.shared or top == servers:
        method = "Erlang B" if top == servers else "birth-death chain"
        return finite_population(system.load, servers, top), method
    if servers > 1 or top > MOST_LEVELS:
        raise no_formula(f"{result.model} unless service is exponential")
    if (law := system.service.distribution) is None:
        raise TraceqError(f"{result.model} depends on the whole distribution.", "Give --service.")
    return mg1.finite_population(system.arrival_rate, law, top), "imbedded chain"


def _sent(shares: Floats, users: int | None) -> Floats:
    """The jobs sent in each state, as a multiple of the arrival rate. Only idle users send one."""
    return shares * (users - np.arange(len(shares))) if users else shares


def distributions(result: Model) -> Model:
    """The laws of wait and of delay of the jobs that are admitted."""
    service, servers, shares = result.system.service, result.servers, result.distribution
    assert servers and shares is not None
    if service.distribution and servers >= len(shares) - 1:
        return with_laws(result, None, service.distribution)
    if not service.exponential or result.discipline != Discipline.FCFS:
        return result
    found = _sent(shares, result.sources)[:-1]
    found = found / found.sum()
    # A job waits for this many departures, which come at rate cμ. At that rate its own service is
    # a geometric number of further phases.
    ahead = np.append(found[:servers].sum(), found[servers:])
    waiting = np.append(np.cumsum(ahead[::-1])[::-1][1:], 0)
    stays = 1 - 1 / servers
    served = np.array(list(accumulate(ahead.tolist(), lambda left, new: left * stays + new)))
    rate, staying = servers / service.mean, waiting + served
    wait = Tail((1 + waiting.sum()) / rate, _phases_outlast, rate, waiting, 0.0)
    delay = Tail((1 + staying.sum()) / rate, _phases_outlast, rate, staying, stays)
    return with_laws(result, wait, delay)


def _phases_outlast(t: Floats, rate: float, more: Floats, ratio: float) -> Floats:
    """A random number of exponential phases: `more[j]` is P(more than j), then falls by `ratio`."""
    tail = np.empty(len(t))
    for at, expected in enumerate(rate * t):
        done = np.arange(*poisson_span(expected))
        listed = np.minimum(done, len(more) - 1)
        tail[at] = poisson(done, expected) @ (more[listed] * ratio ** (done - listed))
    return tail


def steps(result: Model, work: Working) -> None:
    shares = result.distribution
    assert shares is not None
    if result.sources:
        return _steps_with_users(result, shares, result.sources, work)
    servers, top = work.servers, len(shares) - 1
    load, chain = result.system.load, result.method != "imbedded chain"
    work.given()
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
        work.chain(shares, ratios if chain else None)
    work.step(f"Throughput, since π{top} is turned away", f"X = {{λ}} × (1 − {{π{top}}})", RATE)
    return work.little("X")


def _steps_with_users(result: Model, shares: Floats, users: int, work: Working) -> None:
    top = len(shares) - 1
    work.given("Arrival rate of one idle user")
    work.state("Users", "N", users)
    work.step("Offered load of one idle user", "a = {λ} × {E[S]}")
    work.chain(shares, (f"{users - n} × {{a}} / {min(n + 1, work.servers)}" for n in range(top)))
    if top > MOST_TERMS:
        formula = f"X = λ × Σ (N − n) × πn, n below {top}"
        work.state("Throughput", formula, result.throughput or 0, RATE)
    else:
        idle = total(f"{users - n} × {{π{n}}}" for n in range(top))
        work.step("Throughput", f"X = {{λ}} × ({idle})", RATE)
    work.little("X")
