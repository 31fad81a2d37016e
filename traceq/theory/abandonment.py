"""Erlang A: M/M/c in which a waiting job gives up after an exponential time, its patience.

It is stable at any load. The means are over all arrivals: a job that gives up waited until then.
"""

import math
from dataclasses import replace

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError
from traceq.theory.distributions import Tail
from traceq.theory.levels import MOST_LEVELS, birth_death, mean_queue, trimmed
from traceq.theory.result import Model, Quantiles, with_wait
from traceq.theory.working import TIME, Working

_MOST_WAITING = 3_000_000


def solve(result: Model) -> Model:
    rate, servers, patience = result.arrival_rate, result.servers, result.patience
    assert servers and patience
    shares = _population(rate, result.service.mean, servers, patience)
    wait, population = mean_queue(shares, servers) / rate, mean_queue(shares)
    return replace(
        with_wait(result, wait, rate, method="Erlang A", distribution=shares),
        population=population,
        delay=population / rate,
        probability_wait=min(float(shares[servers:].sum()), 1.0),
        abandoned_share=wait / patience,
    )


def _population(arrival_rate: float, service_mean: float, servers: int, patience: float) -> Floats:
    # The arrivals, and the services that all servers could finish, in one mean patience.
    comes, leaves = arrival_rate * patience, servers * patience / service_mean
    reach = max(comes - leaves, 0) + 12 * math.sqrt(comes)
    if comes < leaves:
        reach = min(reach, 50 / math.log(leaves / comes))
    if reach > _MOST_WAITING:
        raise TraceqError(
            f"with so long a patience, over {_MOST_WAITING:,} jobs could be waiting.",
            "Check the unit of --patience, or leave it out.",
        )
    present = np.arange(1, servers + int(reach) + 50)
    busy = np.minimum(present, servers)
    return birth_death(arrival_rate / (busy / service_mean + (present - busy) / patience))


def distributions(result: Model) -> Model:
    shares, servers = result.distribution, result.servers
    assert shares is not None and servers and result.patience
    drain_rate = servers / result.service.mean
    law = Tail(1 / drain_rate, _waits_longer, shares[servers:], drain_rate, result.patience)
    listed = trimmed(shares[: servers + MOST_LEVELS])
    return replace(result, distribution=listed, wait_law=law, wait_quantiles=Quantiles.of(law))


def _waits_longer(t: Floats, found: Floats, drain_rate: float, patience: float) -> Floats:
    """Until service or giving up. `found[j]` is the chance of all servers busy and j waiting."""
    from scipy.special import betainc

    ahead, gone = np.flatnonzero(found > 1e-16), -np.expm1(-t / patience)
    reached = betainc(ahead + 1, drain_rate * patience, gone[:, None])
    return (1 - gone) * ((1 - reached) @ found[ahead])


def steps(result: Model, work: Working) -> None:
    system, servers, patience = result.system, result.servers, result.patience
    assert servers and patience
    work.given()
    work.state("Mean patience", "τ", patience, TIME)
    work.step("Offered load", "a = {λ} × {E[S]}")
    work.step("Offered utilization", "ρ = {a} / {c}")
    work.erlang_b()
    full = _population(system.arrival_rate, system.service.mean, servers, patience)[servers:]
    work.state(
        "Chance that nobody waits, given that all servers are busy",
        "q = 1 / Σ Π λ / (c / E[S] + i / τ), i from 1 to j, j from 0 up",
        full[0] / full.sum() if full.any() else 1 - system.utilization,
    )
    work.step("Chance of waiting (Erlang A)", "Pw = {B} / ({B} + {q} × (1 − {B}))")
    work.step("Share that gives up", "Pa = {Pw} × (1 − (1 − {q}) / {ρ})")
    work.step("Mean wait of all arrivals", "Wq = {Pa} × {τ}", TIME)
    work.step("Mean number waiting (Little's law)", "Lq = {λ} × {Wq}")
    work.step("Mean delay of all arrivals", "W = {Wq} + (1 − {Pa}) × {E[S]}", TIME)
    work.step("Mean population (Little's law)", "L = {λ} × {W}")
