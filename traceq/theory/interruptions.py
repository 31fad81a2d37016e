"""Kernels for servers that take vacations, and for priority that interrupts a job in service."""

from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Ticks


def after_vacations(arrival: Ticks, service: Ticks, vacations: Ticks) -> Ticks:
    """When each job can first be served by one server that leaves whenever it finds no job.

    The server takes `vacations` in turn, the first from time 0, and they must add up to the last
    arrival at least. Busy periods are the same under any order of service, so the result can stand
    for the arrivals in any kernel for one server.
    """
    work_before = np.cumsum(service) - service
    # In Lindley's recursion the idle time so far is a running maximum. Here all idle time is
    # vacation, so it is rounded up to the end of one.
    ends = np.cumsum(vacations)
    idle = ends[np.searchsorted(ends, np.maximum.accumulate(arrival - work_before))]
    opens_busy_period = np.diff(idle, prepend=-1) > 0
    back = np.maximum.accumulate(np.where(opens_busy_period, work_before + idle, 0))
    return np.maximum(arrival, back)


def preemptive_departures(arrival: Ticks, service: Ticks, rank: NDArray, servers: int = 1) -> Ticks:
    """Departures when the jobs of lowest rank always hold the servers.

    Arrivals are sorted, and equal ranks go in order of arrival. An interrupted job later resumes
    where it stopped. A departure frees its server for an arrival at that instant.
    """
    # Each job is known by its place in the order of preference, so the heaps hold plain integers.
    order = np.argsort(rank, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    left = service[order].tolist()
    departures = [0] * len(left)
    serving: dict[int, int] = {}  # when each job in service will end
    waiting: list[int] = []
    # These two heaps also hold jobs that are no longer in service, which are skipped.
    ending: list[tuple[int, int]] = []
    least_preferred: list[int] = []

    def serve(job: int, now: int) -> None:
        serving[job] = now + left[job]
        heappush(ending, (serving[job], job))
        heappush(least_preferred, -job)

    for came, job in zip(
        [*arrival.tolist(), np.iinfo(np.int64).max], [*place.tolist(), -1], strict=True
    ):
        while ending and ending[0][0] <= came:
            end, done = heappop(ending)
            if serving.get(done) == end:
                departures[done] = serving.pop(done)
                if waiting:
                    serve(heappop(waiting), end)
        if job < 0:
            break
        if len(serving) == servers:
            while -least_preferred[0] not in serving:
                heappop(least_preferred)
            if -least_preferred[0] < job:
                heappush(waiting, job)
                continue
            interrupted = -heappop(least_preferred)
            left[interrupted] = serving.pop(interrupted) - came
            heappush(waiting, interrupted)
        serve(job, came)
    return np.array(departures, np.int64)[place]
