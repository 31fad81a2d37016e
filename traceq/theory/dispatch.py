"""Chooses the formula that suits a system, and gives its long-run means."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.theory import means, mg1, mmc
from traceq.theory.bernoulli import Chain
from traceq.theory.distributions import Floats
from traceq.theory.levels import MOST_LEVELS
from traceq.theory.priority import conserved_wait, priority_waits, weighted_wait
from traceq.theory.queue_spec import QueueSpec
from traceq.theory.result import ClassMeans, Conservation, Frames, Model, Overload, Service

_MOST_FRAME_SERVERS = 1000
_MOST_MATRIX_ROWS = 201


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
    if not system.stable:
        blank = _overloaded(blank)
    if system.frame is not None:
        return _in_frames(blank)
    if name.capacity is not None:
        return _limited(blank, name.capacity)
    result = _unlimited(blank) if blank.stable else blank
    return _with_classes(result) if system.classes else result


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


def _with_wait(result: Model, wait: float, throughput: float, blocking: float = 0.0) -> Model:
    delay = wait + result.service.mean
    return replace(
        result,
        throughput=throughput,
        blocking=blocking,
        wait=wait,
        delay=delay,
        queue=throughput * wait,
        population=throughput * delay,
    )


def _unlimited(result: Model) -> Model:
    system, servers = result.system, result.servers
    rate, service, poisson = system.arrival_rate, system.service, system.gaps.exponential
    if servers is None:
        return _with_wait(replace(result, method="no queue", probability_wait=0.0), 0.0, rate)
    if system.discipline == Discipline.SHARED:
        if not poisson:
            raise _no_formula("processor sharing without Poisson arrivals")
        lost = means.shared(rate, service.mean).wait or 0.0
        return _with_wait(replace(result, method="processor sharing"), lost, rate)
    if system.gaps.scv is None:
        raise _needs_scv(result, "arrivals", "--arrival-scv", "--interarrival")
    if service.scv is None:
        raise _needs_scv(result, "service times", "--service-scv", "--service")
    if math.isinf(system.gaps.scv):
        raise _no_formula("times between arrivals with an infinite variance")
    if math.isinf(service.scv) and servers > 1:
        # With spare servers the mean wait can be finite, so the approximation would be untrue.
        raise _no_formula("several servers and service times with an infinite variance")
    wait = means.allen_cunneen(rate, service.mean, servers, system.gaps.scv, service.scv).wait
    if poisson and (servers == 1 or service.exponential):
        method = "Pollaczek-Khinchine" if servers == 1 else "Erlang C"
        waits = means.erlang_c(system.load, servers)
        result = replace(result, method=method, probability_wait=waits)
    elif system.gaps.scv == service.scv == 0:
        result = replace(result, method="no queue", probability_wait=0.0)
    else:
        result = replace(result, method="Kingman" if servers == 1 else "Allen-Cunneen", exact=False)
    return _with_wait(result, wait or 0.0, rate)


def _needs_scv(result: Model, of: str, scv_flag: str, whole_flag: str) -> TraceqError:
    return TraceqError(
        f"the wait in {result.model} depends on how much {of} vary. Add {scv_flag} "
        f"(variance ÷ mean²: 1 if exponential, 0 if constant), or give {whole_flag} in full."
    )


def _no_formula(case: str) -> TraceqError:
    return TraceqError(f"traceq has no formula for {case}. Use traceq simulate, then analyze.")


def _limited(result: Model, capacity: int) -> Model:
    system, servers = result.system, result.servers or capacity
    rate, service, shared = (
        system.arrival_rate,
        system.service,
        system.discipline == Discipline.SHARED,
    )
    if system.classes or not system.gaps.exponential:
        raise _no_formula(f"a capacity with {'classes' if system.classes else 'such arrivals'}")
    # With no waiting room, and under sharing, only the mean of the service time matters.
    if service.exponential or shared or capacity == servers:
        method = "Erlang B" if capacity == servers else "birth-death chain"
        shares = mmc.finite_population(rate, service.mean, servers, capacity)
    elif servers > 1 or capacity > MOST_LEVELS:
        raise _no_formula(f"{result.model} unless service is exponential")
    elif service.distribution is None:
        raise TraceqError(f"{result.model} depends on the whole distribution. Give --service.")
    else:
        method = "imbedded chain"
        shares = mg1.finite_population(rate, service.distribution, capacity)
    admitted = float(shares[:-1].sum())
    waits = None if shared else float(shares[servers:-1].sum()) / admitted
    result = replace(result, method=method, distribution=shares, probability_wait=waits)
    queue = float(shares[servers:] @ np.arange(capacity - servers + 1))
    return _with_wait(result, queue / (rate * admitted), rate * admitted, float(shares[-1]))


def chain_of(system: QueueSpec) -> Chain:
    servers, capacity = system.kendall.servers, system.kendall.capacity
    if servers is None or servers > _MOST_FRAME_SERVERS or (capacity or 0) > MOST_LEVELS:
        raise TraceqError(
            f"{system.kendall} is too large a chain. Keep to {_MOST_FRAME_SERVERS:,} servers and a "
            f"capacity of {MOST_LEVELS:,} (or none), or use M/M in place of Geo/Geo."
        )
    return Chain(*system.frame_probabilities(), servers, capacity)


def _in_frames(result: Model) -> Model:
    system, chain = result.system, chain_of(result.system)
    rows = chain.servers + 3 if chain.capacity is None else chain.capacity + 1
    matrix = chain.matrix(min(rows, _MOST_MATRIX_ROWS))
    shares: Floats | None = None
    if result.stable:
        shares, queue = chain.steady_state()
        lost = shares[-1] * (1 - chain.finish) ** chain.servers if chain.capacity else 0.0
        throughput = system.arrival_rate
        if chain.capacity:  # counted at the servers, since 1 − lost can have no digits left
            busy = shares @ np.minimum(np.arange(len(shares)), chain.servers)
            throughput = float(busy) / system.service.mean
        result = _with_wait(result, queue / throughput, throughput, float(lost))
    return replace(
        result,
        method="Bernoulli chain",
        distribution=shares,
        frames=Frames(system.frame or 1, chain.arrive, chain.finish, None, None, matrix, shares),
    )


def _with_classes(result: Model) -> Model:
    system, servers = result.system, result.servers
    classes = system.classes
    if servers is not None and system.discipline == Discipline.PRIORITY:
        waits = priority_waits(classes, servers)
        exact = servers == 1 or system.service.exponential
        result = replace(result, method="Cobham", exact=exact)
    elif system.discipline == Discipline.SHARED and result.wait is not None:
        waits = [result.wait * each.service_mean / system.service.mean for each in classes]
    else:
        waits = [result.wait] * len(classes)
    table = {}
    for each, wait in zip(classes, waits, strict=True):
        share = each.load / (servers or math.inf)
        own = means.unstable(share)
        if wait is not None:
            own = means.from_wait(each.arrival_rate, each.service_mean, share, wait)
        table[each.name] = ClassMeans(each.arrival_rate, **vars(own))
    result = replace(result, classes=table)
    if not result.stable or servers is None or system.discipline == Discipline.SHARED:
        return result
    both = weighted_wait(classes, waits, servers), conserved_wait(classes, servers) or 0.0
    wait = sum(own.queue or 0.0 for own in table.values()) / system.arrival_rate
    return _with_wait(replace(result, conservation=Conservation(*both)), wait, system.arrival_rate)
