"""Erlang A: M/M/c in which a waiting job gives up after an exponential time, its patience.

All times are in the unit of the arguments, and `patience` is a mean.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from traceq.core.errors import TraceqError
from traceq.theory import mmc
from traceq.theory.distributions import Floats, Tail
from traceq.theory.levels import MOST_LEVELS, mean_queue, trimmed
from traceq.theory.means import erlang_b, erlang_c, overloaded
from traceq.theory.result import Model, Quantiles, with_wait
from traceq.theory.working import ERLANG_B, TIME, Working

_MOST_WAITING = 3_000_000


@dataclass(frozen=True, eq=False)
class ErlangA:
    """Long-run means over all arrivals. A job that gives up has waited until then."""

    probability_wait: float
    abandoned_share: float
    wait: float
    queue: float
    population: float
    #: The probability of 0, 1, 2, … jobs present.
    shares: Floats


def erlang_a(arrival_rate: float, service_mean: float, servers: int, patience: float) -> ErlangA:
    """The means of M/M/c with abandonment, which is stable at any load."""
    shares = _population(arrival_rate, service_mean, servers, patience)
    queue, waits = mean_queue(shares, servers), min(float(shares[servers:].sum()), 1.0)
    wait = queue / arrival_rate if queue else 0.0
    return ErlangA(waits, wait / patience, wait, queue, mean_queue(shares), shares)


def served_within(
    time: float,
    arrival_rate: float,
    service_mean: float,
    servers: int,
    patience: float | None = None,
) -> float:
    """The share of all arrivals whose service starts within `time`.

    Without a patience nobody gives up, which is Erlang C; the share is then 0 in overload.
    """
    load = arrival_rate * service_mean
    if not servers or (patience is None and overloaded(load / servers)):
        return 0.0
    if patience is None:
        return 1 - erlang_c(load, servers) * math.exp(-(servers - load) * time / service_mean)
    from scipy.special import betainc

    shares = _population(arrival_rate, service_mean, servers, patience)
    ahead, x = np.flatnonzero(shares[servers:] > 1e-16), servers * patience / service_mean
    # Behind j others, a job is served with probability x / (x + j + 1), and then
    # 1 − exp(−wait / patience) has the distribution Beta(j + 1, x + 1).
    in_time = x / (x + ahead + 1) * betainc(ahead + 1, x + 1, -math.expm1(-time / patience))
    return min(float(shares[:servers].sum() + shares[servers + ahead] @ in_time), 1.0)


def _population(arrival_rate: float, service_mean: float, servers: int, patience: float) -> Floats:
    if not arrival_rate * service_mean:
        return np.append(1.0, np.zeros(servers))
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
    return mmc.birth_death(arrival_rate / (busy / service_mean + (present - busy) / patience))


def _waits_longer(t: Floats, found: Floats, drain_rate: float, patience: float) -> Floats:
    """Until service or giving up. `found[j]` is the chance of all servers busy and j waiting."""
    from scipy.special import betainc

    ahead, gone = np.flatnonzero(found > 1e-16), -np.expm1(-t / patience)
    reached = betainc(ahead + 1, drain_rate * patience, gone[:, None])
    return (1 - gone) * ((1 - reached) @ found[ahead])


def solve(result: Model) -> Model:
    rate, servers, patience = result.arrival_rate, result.servers, result.patience
    assert servers and patience
    means = erlang_a(rate, result.service.mean, servers, patience)
    return replace(
        with_wait(result, means.wait, rate, method="Erlang A", distribution=means.shares),
        population=means.population,
        delay=means.population / rate,
        probability_wait=means.probability_wait,
        abandoned_share=means.abandoned_share,
    )


def distributions(result: Model) -> Model:
    shares, servers = result.distribution, result.servers
    assert shares is not None and servers and result.patience
    drain_rate = servers / result.service.mean
    law = Tail(1 / drain_rate, _waits_longer, shares[servers:], drain_rate, result.patience)
    listed = trimmed(shares[: servers + MOST_LEVELS])
    return replace(result, distribution=listed, wait_law=law, wait_quantiles=Quantiles.of(law))


def steps(result: Model, work: Working) -> None:
    system, servers, patience = result.system, result.servers, result.patience
    assert servers and patience
    work.given(system)
    work.state("Mean patience", "τ", patience, TIME)
    work.step("Offered load", "a = {λ} × {E[S]}")
    work.step("Offered utilization", "ρ = {a} / {c}")
    work.state("Erlang B", ERLANG_B, erlang_b(system.load, servers))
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
