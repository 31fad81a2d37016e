"""Queues with room for every job.

M/M/c, M/G/1 (with or without vacations), G/M/c, M/G/∞ and processor sharing are exact, and any
other G/G/c is approximate.
"""

import math
from dataclasses import replace

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.theory import gmc, levels, means, mg1
from traceq.theory.distributions import Deterministic, Distribution, Gamma, Hyperexponential, Tail
from traceq.theory.notation import MOST_PLACES
from traceq.theory.queue_spec import GAPS, SERVICE, QueueSpec
from traceq.theory.result import Model, Pooling, no_formula, with_laws, with_wait
from traceq.theory.working import MOST_TERMS, RATE, TIME, TIME_SQUARED, Working, total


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
    if system.vacation and not poisson:
        raise no_formula("vacations without Poisson arrivals")
    if exact := _gmc(system, servers):
        method = "geometric root" if servers == 1 else "Takács"
        more = {"probability_wait": exact.probability_wait, "sigma": exact.root}
        return with_wait(result, exact.wait * service.mean, rate, method=method, **more)
    scvs = _scvs(result, servers)
    wait = means.allen_cunneen(rate, service.mean, servers, *scvs).wait or 0.0
    if system.vacation:
        wait += system.vacation.mean_residual
        method = "Pollaczek-Khinchine with vacations"
        return with_wait(result, wait, rate, method=method, probability_wait=1.0)
    if poisson and (servers == 1 or service.exponential):
        method = "Pollaczek-Khinchine" if servers == 1 else "Erlang C"
        waits = means.erlang_c(system.load, servers)
        return with_wait(result, wait, rate, method=method, probability_wait=waits)
    if scvs == (0, 0):
        return with_wait(result, wait, rate, method="no queue", probability_wait=0.0)
    method = "Kingman" if servers == 1 else "Allen-Cunneen"
    return with_wait(result, wait, rate, method=method, exact=False)


def _gmc(system: QueueSpec, servers: int) -> gmc.Solution | None:
    """The exact solution on this many servers at the system's utilization, if it is G/M/c."""
    gaps = system.gaps.distribution
    if gaps is None or system.gaps.exponential or not system.service.exponential:
        return None
    return gmc.solve(gaps, system.utilization, servers) if servers <= gmc.MOST_SERVERS else None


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
    exact = _gmc(system, servers) if servers else None
    result = replace(result, distribution=_population(system, exact))
    if law and result.method == "no queue":
        return with_laws(result, None, law)
    if law is None or servers is None or result.discipline != Discipline.FCFS:
        return result
    if system.vacation or not system.service.exponential:
        return with_laws(result, *mg1.wait_and_delay(rate, law, system.vacation))
    waits = result.probability_wait
    drain_rate = servers / mean * exact.complement if exact else servers / mean - rate
    wait = Tail(1 / drain_rate, _waits_longer, waits, drain_rate)
    return with_laws(result, wait, Tail(wait.scale, _stays_longer, waits, drain_rate, 1 / mean))


def _population(system: QueueSpec, exact: gmc.Solution | None) -> Floats | None:
    """The probability of 0, 1, 2, … jobs, where there is a formula for it."""
    servers = system.kendall.servers
    if exact and servers == 1:
        return gmc.population(exact, system.utilization)
    if not system.gaps.exponential or system.load > MOST_PLACES:
        return None
    if servers is None:
        return levels.unqueued_population(system.load)
    if system.shared or (system.service.exponential and not system.vacation):
        return levels.mmc_population(system.load, servers)
    # An order that is blind to service times does not change the population, unless it interrupts
    # a service that has a memory.
    law = system.service.distribution
    if law is None or (system.preemptive and not system.service.exponential):
        return None
    return mg1.population(system.arrival_rate, law, vacation=system.vacation)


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
    if (
        servers is None
        or system.self_limiting
        or result.frames
        or result.classes
        or result.vacation
    ):
        raise TraceqError(
            "--pool compares plain queues, such as M/M/1 or M/G/2: with a number of servers, and "
            "without a capacity, users, patience, frames, classes or vacations."
        )
    rate, mean, together = queues * system.arrival_rate, system.service.mean, queues * servers
    if together > 1000 * MOST_PLACES:
        raise TraceqError(f"--pool: {together:,} servers are too many. Pool fewer queues.")
    if not result.stable:
        return Pooling(queues, None, None, None)
    if (joined := _gmc(system, together)) and (single := _gmc(system, 1)):
        fast_delay = mean / together * (1 + single.wait)
        return Pooling(queues, result.delay, mean * (1 + joined.wait), fast_delay)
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
    # With vacations, the wait without them is only a part of the answer.
    wait_name, symbol = (
        ("Mean wait without vacations", "Wq0") if system.vacation else ("Mean wait", "Wq")
    )
    if servers is None or result.method == "no queue":
        work.state("Mean wait, since nobody queues", "Wq", 0, TIME)
    elif exact := _gmc(system, servers):
        _gmc_steps(system, exact, work)
    elif servers == 1 and system.gaps.exponential and not memoryless:
        second = "Second moment of the service time"
        if system.second_moment_given:
            work.state(second, "E[S²]", result.service.second_moment or 0, TIME_SQUARED)
        else:
            work.state("SCV (variance ÷ mean²) of service times", "Vs", system.service.scv or 0)
            work.step(second, "E[S²] = {E[S]}² × (1 + {Vs})", TIME_SQUARED)
        wait = "{λ} × {E[S²]} / (2 × (1 − {ρ}))"
        work.step(f"{wait_name} (Pollaczek-Khinchine)", f"{symbol} = {wait}", TIME)
    else:
        wait = "{ρ} × {E[S]} / (1 − {ρ})"
        if servers > 1:
            work.erlang_c()
            wait = "{C} × {E[S]} / ({c} − {a})"
        if not memoryless:
            gaps, service = _scvs(result, servers)
            work.state("SCV (variance ÷ mean²) of times between arrivals", "Va", gaps)
            work.state("SCV of service times", "Vs", service)
            wait_name += f" ({result.method} approximation)"
            wait += " × ({Va} + {Vs}) / 2"
        work.step(wait_name, f"{symbol} = {wait}", TIME)
    if system.vacation:
        work.residual_vacation(system.vacation)
        work.step("Mean wait", "Wq = {Wq0} + {Rv}", TIME)
    work.little()


def _gmc_steps(system: QueueSpec, exact: gmc.Solution, work: Working) -> None:
    assert system.gaps.distribution is not None
    one = work.servers == 1
    servers = "" if one else "{c} × "
    work.step("Service rate", "μ = 1 / {E[S]}", RATE)
    equation = f"σ = E[e^(−{'' if one else 'c × '}μ × (1 − σ) × A)]"
    work.state("The root below 1, where A is the time between two arrivals", equation, exact.root)
    if transform := _transform_steps(system.gaps.distribution, work):
        work.step("The rate in that exponent", f"s = {servers}{{μ}} × (1 − {{σ}})", RATE)
        work.step("Check: the right side gives σ back", f"E[e^(−s × A)] = {transform}")
    if one:
        work.step("Chance of waiting", "Pw = {σ}")
        work.step("Mean wait", "Wq = {σ} / ({μ} × (1 − {σ}))", TIME)
    else:
        work.state("Chance of waiting, from σ by Takács's formula", "Pw", exact.probability_wait)
        work.step("Mean wait", "Wq = {Pw} / ({c} × {μ} × (1 − {σ}))", TIME)


def _transform_steps(gaps: Distribution, work: Working) -> str | None:
    """States the parameters of the gaps, and gives E[e^(−s × A)] if it has a short formula."""
    if isinstance(gaps, Deterministic):
        return "e^(−{s} / {λ})"
    if isinstance(gaps, Gamma):
        work.state("Phases (shape) of the time between arrivals", "k", gaps.shape)
        return "({k} × {λ} / ({k} × {λ} + {s}))^{k}"
    if isinstance(gaps, Hyperexponential) and len(gaps.rates) <= MOST_TERMS:
        phases = range(1, len(gaps.rates) + 1)
        for n, weight, rate in zip(phases, gaps.weights, gaps.rates, strict=True):
            work.state(f"Chance of phase {n}", f"p{n}", weight)
            work.state(f"Rate of phase {n}", f"r{n}", rate, RATE)
        return total(f"{{p{n}}} × {{r{n}}} / ({{r{n}}} + {{s}})" for n in phases)
    return None
