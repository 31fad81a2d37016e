"""A queue in Kendall's notation, solved."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning, TraceqError
from traceq.theory import means, mg1, mmc
from traceq.theory.bernoulli import MOST_STATES
from traceq.theory.dispatch import averages, chain_of
from traceq.theory.distributions import Floats, TimeDistribution
from traceq.theory.kendall import MOST_PLACES
from traceq.theory.parameters import whole
from traceq.theory.queue_spec import QueueSpec
from traceq.theory.result import Model, Pooling, Quantiles


def solved(system: QueueSpec, after: int | None, initial: int | None, pool: int | None) -> Model:
    """All that is known of a queue: its means, its distributions and what else was asked."""
    result = averages(system)
    if result.stable and result.exact and system.frame is None:
        result = _with_distributions(result)
    if pool is not None:
        result = replace(result, pooling=_pooling(result, whole(pool, "--pool", 1, MOST_PLACES)))
    if after is not None or initial is not None:
        result = _after(result, after, initial)
    return replace(result, warnings=_doubts(result))


def _with_distributions(result: Model) -> Model:
    system = result.system
    if result.distribution is None:
        result = replace(result, distribution=_population(system))
    laws = _wait_and_delay(result)
    if laws is None:
        return result
    wait, delay = laws
    return replace(
        result,
        wait_law=wait,
        delay_law=delay,
        wait_quantiles=Quantiles.of(wait) if wait else Quantiles(0.0, 0.0, 0.0, 0.0),
        delay_quantiles=Quantiles.of(delay),
    )


def _population(system: QueueSpec) -> Floats | None:
    rate, service, servers = system.arrival_rate, system.service, system.kendall.servers
    if not system.gaps.exponential or system.load > MOST_PLACES:
        return None
    if servers is None:
        return mmc.unqueued_population(rate, service.mean)
    if service.exponential or system.discipline == Discipline.SHARED:
        return mmc.population(rate, service.mean, servers)
    # An order that is blind to service times does not change how many jobs are present.
    return mg1.population(rate, service.distribution) if service.distribution else None


def _wait_and_delay(result: Model) -> tuple[TimeDistribution | None, TimeDistribution] | None:
    """The laws of wait (None if nobody waits) and of delay, where they are known."""
    rate, service, servers = result.arrival_rate, result.system.service, result.servers
    if service.distribution is None:
        return None
    if servers is None or servers == result.capacity or result.method == "no queue":
        return None, service.distribution
    if result.discipline != Discipline.FCFS:
        return None
    if result.capacity is not None:
        if service.exponential and result.distribution is not None:
            return mmc.finite_wait_and_delay(result.distribution, service.mean, servers)
        return None
    if service.exponential:
        return mmc.wait_and_delay(rate, service.mean, servers)
    return mg1.wait_and_delay(rate, service.distribution)


def _pooling(result: Model, queues: int) -> Pooling:
    system, servers = result.system, result.servers
    if servers is None or result.capacity or result.frames or result.classes:
        raise TraceqError(
            "--pool compares plain queues, such as M/M/1 or M/G/2: with a number of servers, and "
            "without a capacity, frames or classes."
        )
    rate, mean, together = queues * system.arrival_rate, system.service.mean, queues * servers
    if together > 1000 * MOST_PLACES:
        raise TraceqError(f"--pool: {together:,} servers are too many. Pool fewer queues.")
    if not result.stable:
        return Pooling(queues, None, None, None)
    # The averages above have already insisted on both SCVs, except under sharing.
    scvs = (
        system.gaps.scv or 0.0,
        1.0 if result.discipline == Discipline.SHARED else system.service.scv or 0,
    )
    shared = means.allen_cunneen(rate, mean, together, *scvs).delay
    fast = means.allen_cunneen(rate, mean / together, 1, *scvs).delay
    return Pooling(queues, result.delay, None if math.isinf(scvs[1]) else shared, fast)


def _after(result: Model, after: int | None, initial: int | None) -> Model:
    if result.frames is None or after is None:
        raise TraceqError(
            "--after counts the frames of a queue such as Geo/Geo/1, from --initial jobs. "
            "Give such a queue and --after, or leave both options out."
        )
    chain, frames = chain_of(result.system), whole(after, "--after", 0, 10**12)
    most = min(chain.capacity or MOST_STATES, MOST_STATES - 1)
    jobs = whole(initial or 0, "--initial", 0, most)
    shares = chain.after(frames, jobs)
    return replace(
        result,
        frames=replace(result.frames, after=frames, initial=jobs),
        distribution=shares,
        population=float(shares @ np.arange(len(shares))),
        queue=chain.queue(shares),
        throughput=None,
        blocking=None,
        wait=None,
        delay=None,
    )


def _doubts(result: Model) -> tuple[ResultWarning, ...]:
    system, doubts = result.system, []
    if not result.exact:
        message = (
            f"{result.model} has no exact formula, so its waits are an approximation, best near "
            "utilization 1. traceq simulate can check it."
        )
        doubts.append(ResultWarning("approximation", message))
    elif result.pooling and not (
        system.service.exponential or result.discipline == Discipline.SHARED
    ):
        message = "The shared queue's delay is Allen and Cunneen's approximation."
        doubts.append(ResultWarning("approximation", message))
    if result.service.scv == math.inf:
        message = "The service time has an infinite second moment"
        if result.wait == math.inf:
            message += (
                ", so the mean wait, delay, queue and population are infinite, although the queue "
                "is stable. Judge it by its quantiles"
            )
        doubts.append(ResultWarning("infinite-second-moment", message + "."))
    shares = result.distribution
    if shares is not None and (rest := 1 - shares.sum()) > 1e-6:
        message = (
            f"The population's distribution is listed up to {len(shares) - 1:,} jobs, which leaves "
            f"out {rest:.2g} of the time. The means and quantiles leave out nothing."
        )
        doubts.append(ResultWarning("long-tail", message))
    return tuple(doubts)
