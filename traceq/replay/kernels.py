"""The waits at one station whose arrivals are known beforehand, by the fastest kernel there is."""

from __future__ import annotations

from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.replay.system import Shifts, Station
from traceq.theory.kernels import fcfs_starts, ranked_starts, shared_departures, slowed_departures


def has_kernel(station: Station, impatient: bool) -> bool:
    """Whether `waits_at` can serve the station, given whether its jobs may give up."""
    if station.servers is None:
        return True
    if station.slowing:
        return False
    if impatient or station.shifts:
        return station.order == Discipline.FCFS and station.room is None
    return station.order != Discipline.RANDOM


def ranks(order: Discipline, ready: NDArray, service: NDArray, rank: NDArray | None) -> NDArray:
    """What decides which waiting job is next: the lowest goes first, and then the earliest."""
    if order == Discipline.LCFS:
        return -np.argsort(np.argsort(ready, kind="stable")).astype(np.float64)
    if order == Discipline.SHORTEST_FIRST:
        return service
    if order in (Discipline.PRIORITY, Discipline.NON_PREEMPTIVE) and rank is not None:
        return rank
    return np.zeros(len(ready))


def waits_at(
    station: Station,
    ready: Floats,
    service: Floats,
    rank: Floats | None = None,
    deadline: Floats | None = None,
) -> Floats:
    """How long each job would wait if it stayed, or lose to sharing; NaN if it is turned away.

    The jobs are in the order in which they are `ready`, and `service` is the time for which each
    holds a server. A job that has not started by its `deadline` takes none. With a fixed number of
    servers, in order of arrival or shared, the rows of two-dimensional input are separate replays.
    """
    servers = station.servers
    if servers is None and station.slowing:
        slowdowns = 1 / station.slowing.speed(np.arange(len(ready) + 1))
        return slowed_departures(ready, service, slowdowns) - (ready + service)
    if servers is None:
        return np.zeros(np.broadcast_shapes(ready.shape, service.shape))
    if isinstance(servers, Shifts) or deadline is not None:
        deadline = np.full(len(ready), np.inf) if deadline is None else deadline
        return _offered_starts(ready, service, deadline, servers) - ready
    if station.order == Discipline.SHARED:
        ready, service = np.broadcast_arrays(ready, service)
        rows = zip(np.atleast_2d(ready), np.atleast_2d(service), strict=True)
        departure = np.stack([shared_departures(*row, station.room, servers) for row in rows])
        return departure.reshape(ready.shape) - (ready + service)
    if station.order == Discipline.FCFS and station.room is None:
        return fcfs_starts(ready, service, servers) - ready
    preference = ranks(station.order, ready, service, rank)
    start, admitted = ranked_starts(ready, service, preference, servers, station.room)
    return np.where(admitted, start - ready, np.nan)


def schedule(servers: int | Shifts) -> tuple[list[int], list[float]]:
    """Each number of servers in turn, and the time until which it holds."""
    if not isinstance(servers, Shifts):
        return [servers], [np.inf]
    changes = np.flatnonzero(np.diff(servers.servers, prepend=-1))
    counts = servers.servers[changes].tolist()
    counts[-1] = max(counts[-1], 1)
    return counts, [*servers.begins[changes[1:]].tolist(), np.inf]


def _offered_starts(
    ready: Floats, service: Floats, deadline: Floats, servers: int | Shifts
) -> Floats:
    """First come, first served. Each start depends on those before it, so this is a loop."""
    counts, until = schedule(servers)
    busy: list[float] = []
    starts = []
    now = -np.inf
    shift = 0
    for came, needs, leaves in zip(
        ready.tolist(), service.tolist(), deadline.tolist(), strict=True
    ):
        if came > now:
            now = came
        while True:
            while now >= until[shift]:
                shift += 1
            while busy and busy[0] <= now:
                heappop(busy)
            if len(busy) < counts[shift]:
                break
            now = busy[0] if busy and busy[0] < until[shift] else until[shift]
        starts.append(now)
        if now <= leaves:
            heappush(busy, now + needs)
    return np.array(starts)
