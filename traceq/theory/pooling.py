"""Copies of a queue apart, behind one queue, and as one fast server."""

import math

from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.theory import means
from traceq.theory.kendall import MOST_PLACES
from traceq.theory.result import Model, Pooling


def pooling(result: Model, queues: int) -> Pooling:
    system, servers = result.system, result.servers
    if servers is None or system.self_limiting or result.frames or result.classes:
        raise TraceqError(
            "--pool compares plain queues, such as M/M/1 or M/G/2: with a number of servers, and "
            "without a capacity, users, patience, frames or classes."
        )
    rate, mean, together = queues * system.arrival_rate, system.service.mean, queues * servers
    if together > 1000 * MOST_PLACES:
        raise TraceqError(f"--pool: {together:,} servers are too many. Pool fewer queues.")
    if not result.stable:
        return Pooling(queues, None, None, None)
    # Solving the queue has already insisted on both SCVs, except under sharing.
    scvs = (
        system.gaps.scv or 0.0,
        1.0 if result.discipline == Discipline.SHARED else system.service.scv or 0,
    )
    shared = means.allen_cunneen(rate, mean, together, *scvs).delay
    fast = means.allen_cunneen(rate, mean / together, 1, *scvs).delay
    return Pooling(queues, result.delay, None if math.isinf(scvs[1]) else shared, fast)
