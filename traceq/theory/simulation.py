"""A seeded trace of a queue, on integer ticks so that ties stay exact."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning, TraceqError
from traceq.theory.distributions import Floats, Gamma
from traceq.theory.kernels import fcfs_starts, shared_departures
from traceq.theory.ordered_kernels import ranked_starts, servers_used
from traceq.theory.parameters import whole
from traceq.theory.queue_spec import Moments, QueueSpec

Ticks = NDArray[np.int64]

DEFAULT_JOBS = 10_000
MOST_JOBS = 100_000_000
# A time of up to 15 digits comes back from a float exactly as it was written.
_MOST_DIGITS = 15


@dataclass(frozen=True, eq=False)
class Simulated:
    """The admitted jobs, in order of arrival. A tick is 10^−`decimals` units of time."""

    system: QueueSpec
    #: arrival, start (except under sharing) and departure, by their column's name.
    instants: dict[str, Ticks]
    decimals: int
    #: Each job's place in `system.classes`.
    job_class: NDArray[np.intp] | None
    server: NDArray[np.intp] | None
    admitted: int
    blocked: int
    warnings: tuple[ResultWarning, ...]


def run_queue(system: QueueSpec, jobs: int = DEFAULT_JOBS, seed: int = 0) -> Simulated:
    """Offers `jobs` arrivals to the system, and follows each admitted one until it leaves."""
    if system.patience or system.kendall.sources:
        what = "jobs that give up" if system.patience else "a fixed number of users"
        raise TraceqError(f"simulate does not run queues with {what}.", "traceq model solves them.")
    jobs, seed = whole(jobs, "--jobs", 1, MOST_JOBS), whole(seed, "--seed", 0, 2**64 - 1)
    # With a stream each, a change to the service leaves the arrivals as they were.
    for_gaps, for_service, for_classes = np.random.default_rng(seed).spawn(3)
    job_class = None
    if system.frame is not None:
        arrival, service, decimals = _in_frames(system, for_gaps, for_service, jobs)
    else:
        gaps = _draw(system.gaps, for_gaps, jobs, "--arrival-scv")
        if system.classes:
            job_class, needs = _draw_classes(system, for_classes, for_service, jobs)
        else:
            needs = _draw(system.service, for_service, jobs, "--service-scv")
        arrival, service, decimals = _in_ticks(system, gaps, needs)
    instants, admitted = _serve(system, arrival, service, job_class)
    if admitted is not None:
        instants = {name: ticks[admitted] for name, ticks in instants.items()}
        job_class = None if job_class is None else job_class[admitted]
    server, servers, kept = None, system.kendall.servers, len(instants["arrival"])
    if servers is not None and servers > 1:
        server = servers_used(instants["start"], instants["departure"], servers) + 1
    while decimals and not any((t[:100] % 10).any() or (t % 10).any() for t in instants.values()):
        instants, decimals = {name: ticks // 10 for name, ticks in instants.items()}, decimals - 1
    unit = f" ({system.unit})" if system.unit else ""
    instants = {name + unit: ticks for name, ticks in instants.items()}
    warnings = tuple(_warnings(system))
    return Simulated(system, instants, decimals, job_class, server, kept, jobs - kept, warnings)


def _warnings(system: QueueSpec) -> Iterator[ResultWarning]:
    services = [each.service for each in system.classes] or [system.service.distribution]
    if system.frame is None and None in (system.gaps.distribution, *services):
        message = "Times known only by their mean and SCV are drawn from a gamma distribution."
        yield ResultWarning("assumed-distribution", message)
    if not system.stable:
        message = f"Utilization is {system.utilization:.4g}, so the queue grows without limit."
        yield ResultWarning("unstable", message)


def _draw(times: Moments, rng: np.random.Generator, size: int, flag: str) -> Floats:
    if times.distribution is not None:
        return times.distribution.sample(rng, size)
    if times.scv is None:
        whole_flag = "--interarrival" if flag == "--arrival-scv" else "--service"
        raise TraceqError(f"G does not say which times to draw. Add {flag}, or give {whole_flag}.")
    return Gamma.from_moments(times.mean, times.scv).sample(rng, size)


def _draw_classes(
    system: QueueSpec, for_classes: np.random.Generator, for_service: np.random.Generator, jobs: int
) -> tuple[NDArray[np.intp], Floats]:
    rates = np.array([each.arrival_rate for each in system.classes])
    job_class = for_classes.choice(len(rates), jobs, p=rates / rates.sum())
    needs = np.empty(jobs)
    for place, each in enumerate(system.classes):
        own, times = job_class == place, Moments(each.service_mean, each.service_scv, each.service)
        needs[own] = _draw(times, for_service, int(own.sum()), "--priority")
    return job_class, needs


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


def _in_ticks(system: QueueSpec, gaps: Floats, needs: Floats) -> tuple[Ticks, Ticks, int]:
    means = [system.gaps.mean, system.service.mean, *(each.service_mean for each in system.classes)]
    servers = system.kendall.servers or math.inf
    decimals = _decimals(min(means), float(gaps.sum() + needs.sum() / servers + needs.max()))
    gap_ticks, service = (np.rint(t * 10.0**decimals).astype(np.int64) for t in (gaps, needs))
    return np.cumsum(gap_ticks), np.maximum(service, 1), decimals


def _in_frames(
    system: QueueSpec, for_gaps: np.random.Generator, for_service: np.random.Generator, jobs: int
) -> tuple[Ticks, Ticks, int]:
    arrive, finish = system.frame_probabilities()
    gaps, needs = for_gaps.geometric(arrive, jobs), for_service.geometric(finish, jobs)
    frame = system.frame or 1.0
    decimals = _decimals(frame, frame * (gaps.sum(dtype=float) + needs.sum(dtype=float)))
    ticks = round(Fraction(frame) * 10**decimals)
    return np.cumsum(gaps) * ticks, needs * ticks, decimals


def _serve(
    system: QueueSpec, arrival: Ticks, service: Ticks, job_class: NDArray[np.intp] | None
) -> tuple[dict[str, Ticks], NDArray[np.bool_] | None]:
    servers, capacity = system.kendall.servers, system.kendall.capacity
    if system.discipline == Discipline.SHARED:
        leaves = shared_departures(arrival, service, capacity)
        departure = np.rint(np.nan_to_num(leaves)).astype(np.int64)
        return {"arrival": arrival, "departure": departure}, ~np.isnan(leaves)
    admitted = None
    if servers is None:
        start = arrival
    elif system.discipline == Discipline.FCFS and capacity is None:
        start = fcfs_starts(arrival, service, servers)
    else:
        order = np.arange(len(arrival))
        ranks = {Discipline.FCFS: order, Discipline.LCFS: -order, Discipline.PRIORITY: job_class}
        rank = np.asarray(ranks[system.discipline])
        start, admitted = ranked_starts(arrival, service, rank, servers, capacity)
    return {"arrival": arrival, "start": start, "departure": start + service}, admitted
