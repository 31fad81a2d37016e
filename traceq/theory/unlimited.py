"""Queues with room for every job: M/M/c, M/G/1, M/G/∞, processor sharing, and G/G/c roughly."""

import math
from dataclasses import replace

from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.theory import means, mg1, mmc
from traceq.theory.kendall import MOST_PLACES
from traceq.theory.result import Model, no_formula, with_laws, with_wait


def solve(result: Model) -> Model:
    system, servers = result.system, result.servers
    rate, service, poisson = system.arrival_rate, system.service, system.gaps.exponential
    if not result.stable:
        return result
    if servers is None:
        return with_wait(result, 0.0, rate, method="no queue", probability_wait=0.0)
    if system.discipline == Discipline.SHARED:
        if not poisson:
            raise no_formula("processor sharing without Poisson arrivals")
        # The means are M/M/1's for any service. The wait is the time lost to sharing.
        lost = means.mmc(rate, service.mean, 1).wait or 0.0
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
        of, scv_flag, whole_flag = ("service times", "--service-scv", "--service")
        if gaps is None:
            of, scv_flag, whole_flag = ("arrivals", "--arrival-scv", "--interarrival")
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
            result = replace(result, distribution=mmc.unqueued_population(rate, mean))
        elif system.service.exponential or system.discipline == Discipline.SHARED:
            result = replace(result, distribution=mmc.population(rate, mean, servers))
        elif law:  # An order that is blind to service times does not change the population.
            result = replace(result, distribution=mg1.population(rate, law))
    if law and result.method == "no queue":
        return with_laws(result, None, law)
    if law is None or servers is None or result.discipline != Discipline.FCFS:
        return result
    if system.service.exponential:
        return with_laws(result, *mmc.wait_and_delay(rate, mean, servers))
    return with_laws(result, *mg1.wait_and_delay(rate, law))
