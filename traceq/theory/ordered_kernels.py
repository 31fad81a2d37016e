"""Queue kernels for orders other than first come first served, and for limited room."""

from heapq import heappop, heappush, heapreplace

import numpy as np
from numpy.typing import NDArray

from traceq.theory.kernels import Times


def ranked_starts(
    arrival: Times, service: Times, rank: NDArray, servers: int = 1, capacity: int | None = None
) -> tuple[Times, NDArray[np.bool_]]:
    """Starts when a free server takes the waiting job of lowest rank, and who was admitted.

    Arrivals are sorted, equal ranks go in order of arrival, and service is never interrupted.
    `capacity` counts the jobs in service. A departure makes room for an arrival at that instant.
    """
    start = arrival.astype(np.result_type(arrival, service))
    admitted = np.ones(len(arrival), bool)
    if not len(arrival):
        return start, admitted
    # Each job is known by its place in the order of preference, so the heap holds plain integers.
    order = np.argsort(rank, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    needs, starts = service[order].tolist(), start[order].tolist()
    room = len(arrival) if capacity is None else capacity - servers
    free = [start[0].item()] * min(servers, len(arrival))
    waiting: list[int] = []
    lost = []
    for came, job in zip([*arrival.tolist(), np.inf], [*place.tolist(), -1], strict=True):
        while waiting and free[0] <= came:
            chosen = heappop(waiting)
            starts[chosen] = free[0]
            heapreplace(free, free[0] + needs[chosen])
        if free[0] <= came:
            heapreplace(free, came + needs[job])
        elif len(waiting) < room:
            heappush(waiting, job)
        else:
            lost.append(job)
    start[order] = starts
    admitted[order[lost]] = False
    return start, admitted


def lcfs_starts(arrival: Times, service: Times, servers: int = 1) -> Times:
    """Starts when a free server takes the job that came last."""
    return ranked_starts(arrival, service, -np.arange(len(arrival)), servers)[0]


def random_starts(arrival: Times, service: Times, servers: int = 1, seed: int = 0) -> Times:
    """Starts when a free server takes any of the waiting jobs with equal chance."""
    needs, starts = service.tolist(), arrival.tolist()
    draws = np.random.default_rng(seed).random(len(needs)).tolist()
    free = starts[:1] * min(servers, len(starts))
    waiting: list[int] = []
    for job, came in enumerate([*starts, np.inf] if starts else []):
        while waiting and free[0] <= came:
            place = int(draws.pop() * len(waiting))
            waiting[place], waiting[-1] = waiting[-1], waiting[place]
            chosen = waiting.pop()
            starts[chosen] = free[0]
            heapreplace(free, free[0] + needs[chosen])
        if free[0] > came:
            waiting.append(job)
        elif job < len(needs):
            heapreplace(free, came + needs[job])
    return np.array(starts, np.result_type(arrival, service))


def priority_starts(arrival: Times, service: Times, rank: NDArray, servers: int = 1) -> Times:
    """Starts under non-preemptive priority, where rank 0 goes before rank 1."""
    return ranked_starts(arrival, service, rank, servers)[0]


def servers_used(start: Times, departure: Times, servers: int) -> NDArray[np.intp]:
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
