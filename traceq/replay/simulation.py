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
from traceq.replay.kernels import ranks
from traceq.replay.run import replay
from traceq.replay.system import Station, System
from traceq.replay.workload import Workload
from traceq.theory.distributions import Distribution, Gamma
from traceq.theory.interruptions import after_vacations, preemptive_departures
from traceq.theory.notation import whole
from traceq.theory.queue_spec import GAPS, SERVICE, Moments, QueueSpec

DEFAULT_JOBS = 10_000
MOST_JOBS = 100_000_000
#: What the column of outcomes says of a job that gave up, and of one that was served.
OUTCOMES = ("abandoned", "served")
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
    #: With --patience: the jobs that gave up, whose start and server mean nothing.
    abandoned: Mask | None
    admitted: int
    blocked: int
    warnings: tuple[ResultWarning, ...]


def run_queue(system: QueueSpec, jobs: int = DEFAULT_JOBS, seed: int = 0) -> Simulated:
    """Offers `jobs` arrivals to the system, and follows each admitted one until it leaves."""
    if system.kendall.sources:
        raise TraceqError(
            "simulate does not run queues with a fixed number of users.",
            "traceq model solves them.",
        )
    jobs, seed = whole(jobs, "--jobs", 1, MOST_JOBS), whole(seed, "--seed", 0, 2**64 - 1)
    arrival, service, job_class, decimals = _arrivals(system, jobs, seed)
    instants, admitted, abandoned = _served(system, arrival, service, job_class, decimals, seed)
    if not admitted.all():
        instants = {name: ticks[admitted] for name, ticks in instants.items()}
        job_class = None if job_class is None else job_class[admitted]
        abandoned = abandoned[admitted]
    server, servers, kept = None, system.kendall.servers, len(abandoned)
    if servers is not None and servers > 1 and "start" in instants:
        served = ~abandoned if system.patience else slice(None)
        server = np.zeros(kept, np.intp)
        stays = instants["start"][served], instants["departure"][served]
        server[served] = _servers_used(*stays, servers) + 1
    while decimals and not any((t[:100] % 10).any() or (t % 10).any() for t in instants.values()):
        instants, decimals = {name: ticks // 10 for name, ticks in instants.items()}, decimals - 1
    unit = f" ({system.unit})" if system.unit else ""
    instants = {name + unit: ticks for name, ticks in instants.items()}
    warnings = tuple(_warnings(system))
    gave_up = abandoned if system.patience else None
    return Simulated(
        system, instants, decimals, job_class, server, gave_up, kept, jobs - kept, warnings
    )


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


def _served(
    spec: QueueSpec,
    arrival: Ticks,
    service: Ticks,
    job_class: Integers | None,
    decimals: int,
    seed: int,
) -> tuple[dict[str, Ticks], Mask, Mask]:
    """The instants, the jobs that were admitted, and those that gave up."""
    servers = spec.kendall.servers
    ready = arrival
    order: Integers | slice = slice(None)
    back: Integers | slice = slice(None)
    if spec.vacation:
        vacations = _vacations(spec.vacation, int(arrival[-1]), decimals, seed)
        ready = after_vacations(arrival, service, vacations)
        # A server that comes back finds several jobs at once, and takes the one that it prefers.
        order = np.lexsort((ranks(spec.discipline, arrival, service, job_class), ready))
        back = np.argsort(order)
    if spec.preemptive and servers is not None and job_class is not None:
        leaves = preemptive_departures(ready[order], service[order], job_class[order], servers)
        instants = {"arrival": arrival, "departure": leaves[back], "service": service}
        return instants, np.ones(len(arrival), bool), np.zeros(len(arrival), bool)
    discipline, rank = spec.discipline, job_class
    if spec.vacation and discipline == Discipline.LCFS:
        discipline, rank = Discipline.PRIORITY, -np.arange(len(arrival))
    patience = None
    if spec.patience:
        rng = np.random.default_rng(seed).spawn(5)[-1]  # the stream after that of vacations
        patience = np.ceil(rng.exponential(spec.patience * 10.0**decimals, len(arrival)))
    # Floats hold these ticks exactly, so ties stay ties.
    work = Workload.of(
        ready[order].astype(np.float64),
        service[order].astype(np.float64),
        rank=None if rank is None else rank[order],
        patience=patience,
    )
    found = replay(System((Station(servers, discipline, room=spec.kendall.capacity),)), work)
    wait, abandoned = found.wait[back], found.abandoned[back]
    start = ready + np.rint(np.nan_to_num(wait)).astype(np.int64)
    instants = {"arrival": arrival, "start": start, "departure": start + service * ~abandoned}
    if spec.shared:
        del instants["start"]
    return instants, ~np.isnan(wait), abandoned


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
