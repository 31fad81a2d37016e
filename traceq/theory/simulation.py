"""A seeded trace of a queue, on integer ticks so that ties stay exact."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask, Ticks
from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning, TraceqError
from traceq.theory.distributions import Distribution, Gamma
from traceq.theory.interruptions import after_vacations, preemptive_departures
from traceq.theory.kernels import fcfs_starts, ranked_starts, shared_departures
from traceq.theory.notation import whole
from traceq.theory.queue_spec import GAPS, SERVICE, Moments, QueueSpec

DEFAULT_JOBS = 10_000
MOST_JOBS = 100_000_000
# A time of up to 15 digits comes back from a float exactly as it was written.
_MOST_DIGITS = 15


@dataclass(frozen=True, eq=False)
class Simulated:
    """The admitted jobs, in order of arrival. A tick is 10^−`decimals` units of time."""

    system: QueueSpec
    #: arrival, start (except under sharing) and departure, by their column's name. Under
    #: preemption a job may start many times, so its service time takes the start's place.
    instants: dict[str, Ticks]
    decimals: int
    #: Each job's place in `system.classes`.
    job_class: Integers | None
    server: Integers | None
    admitted: int
    blocked: int
    warnings: tuple[ResultWarning, ...]


def run_queue(system: QueueSpec, jobs: int = DEFAULT_JOBS, seed: int = 0) -> Simulated:
    """Offers `jobs` arrivals to the system, and follows each admitted one until it leaves."""
    if system.patience or system.kendall.sources:
        what = "jobs that give up" if system.patience else "a fixed number of users"
        raise TraceqError(f"simulate does not run queues with {what}.", "traceq model solves them.")
    jobs, seed = whole(jobs, "--jobs", 1, MOST_JOBS), whole(seed, "--seed", 0, 2**64 - 1)
    arrival, service, job_class, decimals = _arrivals(system, jobs, seed)
    if system.vacation:
        vacations = _vacations(system.vacation, int(arrival[-1]), decimals, seed)
        instants = _serve_after_vacations(system, arrival, service, job_class, vacations)
        admitted = None
    else:
        instants, admitted = _serve(system, arrival, service, job_class)
    if admitted is not None:
        instants = {name: ticks[admitted] for name, ticks in instants.items()}
        job_class = None if job_class is None else job_class[admitted]
    server, servers, kept = None, system.kendall.servers, len(instants["arrival"])
    if servers is not None and servers > 1 and not system.preemptive:
        server = _servers_used(instants["start"], instants["departure"], servers) + 1
    while decimals and not any((t[:100] % 10).any() or (t % 10).any() for t in instants.values()):
        instants, decimals = {name: ticks // 10 for name, ticks in instants.items()}, decimals - 1
    unit = f" ({system.unit})" if system.unit else ""
    instants = {name + unit: ticks for name, ticks in instants.items()}
    warnings = tuple(_warnings(system))
    return Simulated(system, instants, decimals, job_class, server, kept, jobs - kept, warnings)


def _warnings(system: QueueSpec) -> Iterator[ResultWarning]:
    services = [each.service for each in system.classes] or [system.service]
    if not (system.frame or all(times.distribution for times in (system.gaps, *services))):
        message = "Times known only by their mean and SCV are drawn from a gamma distribution."
        yield ResultWarning("assumed-distribution", message)
    if not system.stable:
        message = f"Utilization is {system.utilization:.4g}, so the queue grows without limit."
        yield ResultWarning("unstable", message)


def _arrivals(system: QueueSpec, jobs: int, seed: int) -> tuple[Ticks, Ticks, Integers | None, int]:
    """Each job's arrival, service time and class, and the decimals of a tick."""
    # With a stream each, a change to the service leaves the arrivals as they were.
    for_gaps, for_service, for_classes = np.random.default_rng(seed).spawn(3)
    if frame := system.frame:
        arrive, finish = system.frame_probabilities()
        apart, held = for_gaps.geometric(arrive, jobs), for_service.geometric(finish, jobs)
        decimals = _decimals(frame, frame * (apart.sum(dtype=float) + held.sum(dtype=float)))
        ticks = round(Fraction(frame) * 10**decimals)
        return np.cumsum(apart) * ticks, held * ticks, None, decimals
    gaps, job_class = _draw(system.gaps, for_gaps, jobs, GAPS), None
    if system.classes:
        rates = np.array([each.arrival_rate for each in system.classes])
        job_class = for_classes.choice(len(rates), jobs, p=rates / rates.sum())
        needs = np.empty(jobs)
        for place, each in enumerate(system.classes):
            own = job_class == place
            needs[own] = _draw(each.service, for_service, int(own.sum()), SERVICE)
    else:
        needs = _draw(system.service, for_service, jobs, SERVICE)
    means = [system.gaps.mean, system.service.mean, *(each.service.mean for each in system.classes)]
    servers = system.kendall.servers or math.inf
    span = float(gaps.sum() + needs.sum() / servers + needs.max())
    if system.vacation:
        means.append(system.vacation.mean)
        span += system.vacation.quantile(1 - 1e-9)
    decimals = _decimals(min(means), span)
    gap_ticks, service = (np.rint(t * 10.0**decimals).astype(np.int64) for t in (gaps, needs))
    return np.cumsum(gap_ticks), np.maximum(service, 1), job_class, decimals


def _vacations(law: Distribution, until: int, decimals: int, seed: int) -> Ticks:
    """Enough vacations to last `until` that tick, even if the server never had a job."""
    expected = until / (law.mean * 10.0**decimals)
    if expected > MOST_JOBS:
        raise TraceqError(
            f"--vacation is so short that this trace would need {expected:.2g} vacations.",
            "Ask for fewer jobs, or leave --vacation out.",
        )
    rng = np.random.default_rng(seed).spawn(4)[-1]  # the stream after those of the arrivals
    drawn = np.empty(0, np.int64)
    while drawn.sum() < max(until, 1):
        more = np.rint(law.sample(rng, int(expected / 4) + 100) * 10.0**decimals)
        drawn = np.append(drawn, more.astype(np.int64))
    return drawn


def _draw(times: Moments, rng: np.random.Generator, size: int, kind: tuple[str, ...]) -> Floats:
    if times.distribution is not None:
        return times.distribution.sample(rng, size)
    if times.scv is None:
        _, flag, whole_flag = kind
        raise TraceqError(f"G does not say which times to draw. Add {flag}, or give {whole_flag}.")
    return Gamma.from_moments(times.mean, times.scv).sample(rng, size)


def _decimals(shortest: float, span: float) -> int:
    """Six digits below the shortest mean time; down to three where the trace is very long."""
    wanted = max(6 - math.floor(math.log10(shortest) + 1e-9), 0)
    room = _MOST_DIGITS - math.ceil(math.log10(max(span, shortest)) + 1e-6)
    if room < max(wanted - 3, 0) or wanted > 18:
        raise TraceqError(
            f"this trace would span up to {span:.3g} in steps of about {shortest:.3g}, which takes "
            "too many digits. Ask for fewer jobs, or use a unit of time nearer to the service time."
        )
    return min(wanted, room)


def _serve(
    system: QueueSpec, arrival: Ticks, service: Ticks, job_class: Integers | None
) -> tuple[dict[str, Ticks], Mask | None]:
    servers, capacity = system.kendall.servers, system.kendall.capacity
    if system.shared:
        leaves = shared_departures(arrival, service, capacity)
        departure = np.rint(np.nan_to_num(leaves)).astype(np.int64)
        return {"arrival": arrival, "departure": departure}, ~np.isnan(leaves)
    if system.preemptive and servers is not None and job_class is not None:
        departure = preemptive_departures(arrival, service, job_class, servers)
        return {"arrival": arrival, "departure": departure, "service": service}, None
    admitted = None
    if servers is None:
        start = arrival
    elif system.discipline == Discipline.FCFS and capacity is None:
        start = fcfs_starts(arrival, service, servers)
    else:
        rank = _ranks(system, len(arrival), job_class)
        start, admitted = ranked_starts(arrival, service, rank, servers, capacity)
    return {"arrival": arrival, "start": start, "departure": start + service}, admitted


def _serve_after_vacations(
    system: QueueSpec, arrival: Ticks, service: Ticks, job_class: Integers | None, vacations: Ticks
) -> dict[str, Ticks]:
    ready = after_vacations(arrival, service, vacations)
    rank = _ranks(system, len(arrival), job_class)
    # A server that comes back finds several jobs at once, and takes the one of lowest rank.
    order = np.lexsort((rank, ready))
    back = np.argsort(order)
    if system.preemptive:
        departure = preemptive_departures(ready[order], service[order], rank[order])[back]
        return {"arrival": arrival, "departure": departure, "service": service}
    start = ranked_starts(ready[order], service[order], rank[order])[0][back]
    return {"arrival": arrival, "start": start, "departure": start + service}


def _ranks(system: QueueSpec, jobs: int, job_class: Integers | None) -> Integers:
    """Each job's place in the order of service. The lowest goes first."""
    if system.discipline == Discipline.PRIORITY and job_class is not None:
        return job_class
    return -np.arange(jobs) if system.discipline == Discipline.LCFS else np.arange(jobs)


def _servers_used(start: Ticks, departure: Ticks, servers: int) -> Integers:
    """The server, from 0, that takes each job of positive length: the one idle for longest."""
    by_start = np.argsort(start, kind="stable")
    # The i-th job to start inherits the server of the (i − c)-th to leave.
    before = np.arange(len(start))
    before[servers:] = np.argsort(departure[by_start], kind="stable")[:-servers]
    while before.max() >= servers:
        before = before[before]
    server = np.empty_like(before)
    server[by_start] = before
    return server
