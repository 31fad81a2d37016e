"""Queue kernels: when each job starts or leaves, given sorted arrivals and service times.

Integer ticks stay exact; floats work too.
"""

import math
from heapq import heappop, heappush, heapreplace

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats, Mask

Times = NDArray

# A block has this many jobs. With a power of two, a column would fall on one set of the cache.
_BLOCK = 250
# This many blocks are advanced at once, which is few enough to stay in the cache.
_BLOCKS_AT_ONCE = 512
_MOST_LOCKSTEP_SERVERS = 48
# One sort looks for waits among at least this many jobs, and this many for each server.
_FEWEST_SORTED = 2048
_SORTED_PER_SERVER = 4
# These rough costs, in nanoseconds, choose between the kernels and so affect only the speed, which
# benchmarks/simulate.py measures. A step in lockstep serves one job of each block.
_STEP_COST = 5000
_STEP_COST_PER_BLOCK = 12
_STEP_COST_PER_BLOCK_AND_SERVER = 1.5
_HEAP_COST_PER_JOB = 200


def fcfs_starts(arrival: Times, service: Times, servers: int = 1) -> Times:
    """The starts of service in one first-come-first-served queue, for sorted arrivals.

    Two-dimensional input is a batch of separate replays, one a row; either argument may be a
    single row that all replays share.
    """
    kind = np.result_type(arrival, service)
    arrival, service = np.broadcast_arrays(np.asarray(arrival, kind), np.asarray(service, kind))
    if servers >= arrival.shape[-1] or not arrival.size:
        return arrival.copy()
    if servers == 1:
        return _one_server(arrival, service)
    rows = (np.atleast_2d(arrival), np.atleast_2d(service))
    if servers <= _MOST_LOCKSTEP_SERVERS and _lockstep_pays(arrival.size // _BLOCK / 2, servers):
        return _in_blocks(*rows, servers).reshape(arrival.shape)
    starts = [_skipping_calm(*row, servers) for row in zip(*rows, strict=True)]
    return np.stack(starts).reshape(arrival.shape)


def _one_server(arrival: Times, service: Times) -> Times:
    before = np.cumsum(service, axis=-1)
    before -= service
    # Lindley's recursion unrolled: the server's idle time so far is a running maximum.
    slack = arrival - before
    idle = np.maximum.accumulate(slack, axis=-1)
    # In this form a job that finds the server free starts exactly on arrival, in floats too.
    idle -= slack
    idle += arrival
    return idle


def _one_by_one(arrival: Times, service: Times, free: Times) -> tuple[list, Times]:
    """The starts, and the sorted times at which the servers come free afterwards."""
    heap = free.tolist()
    starts = []
    for came, needs in zip(arrival.tolist(), service.tolist(), strict=True):
        start = heap[0] if heap[0] > came else came
        heapreplace(heap, start + needs)
        starts.append(start)
    return starts, np.sort(np.array(heap, free.dtype))


def _skipping_calm(arrival: Times, service: Times, servers: int) -> Times:
    """The starts, job by job except over stretches in which one sort shows that nobody waits."""
    start = arrival.copy()
    free = np.full(servers, arrival[0])
    step = max(_FEWEST_SORTED, _SORTED_PER_SERVER * servers)
    for low in range(0, len(arrival), step):
        part = slice(low, low + step)
        came = arrival[part]
        ends = np.sort(np.concatenate([free, came + service[part]]))
        # An end must be strictly earlier, or a job of no length would free a server for itself.
        if np.all((ends[: len(came)] < came) | (np.arange(low, low + len(came)) < servers)):
            free = ends[-servers:]
        else:
            start[part], free = _one_by_one(came, service[part], free)
    return start


def _lockstep_pays(blocks: float, servers: int, settled: float | None = None) -> bool:
    """Whether a pass over `blocks` costs less than the heap would on those that it settles."""
    per_block = _STEP_COST_PER_BLOCK + _STEP_COST_PER_BLOCK_AND_SERVER * servers
    heap_cost = _HEAP_COST_PER_JOB * (blocks if settled is None else settled)
    return _STEP_COST + blocks * per_block < heap_cost


def _in_blocks(arrival: Times, service: Times, servers: int) -> Times:
    """The starts, from blocks of jobs that are all run at once, each from an empty system.

    A queue soon forgets how it began, so most blocks end in the right state all the same. Blocks
    are run again from their predecessor's end until each agrees with it, which makes the result
    exact. Where that settles too few, as in overload, the rest are finished one by one.
    """
    rows, jobs = arrival.shape
    padding = ((0, 0), (0, -jobs % _BLOCK))
    came = np.pad(arrival, padding, "edge").reshape(-1, _BLOCK)
    needs = np.pad(service, padding).reshape(-1, _BLOCK)
    start = np.empty_like(came)
    per_row = len(came) // rows
    before = np.repeat(came[:, :1], servers, axis=1)
    after = np.empty_like(before)
    stale = np.arange(len(came))
    later = stale[stale % per_row > 0]
    settled = len(stale)
    first_pass = True
    while len(stale) and _lockstep_pays(len(stale), servers, min(settled, len(stale))):
        for part in np.array_split(stale, math.ceil(len(stale) / _BLOCKS_AT_ONCE)):
            start[part], after[part] = _lockstep(came[part], needs[part], before[part])
        handed = np.maximum(after[later - 1], came[later, :1])
        changed = later[(handed != before[later]).any(axis=1)]
        before[later] = handed
        # The first pass only guesses, so it says nothing of how fast blocks settle.
        settled = len(changed) if first_pass else len(stale) - len(changed)
        stale = changed
        first_pass = False
    reached = -1
    for block in stale.tolist():
        while block > reached:
            start[block], after[block] = _one_by_one(came[block], needs[block], before[block])
            reached = block
            if (block + 1) % per_row:
                state = np.maximum(after[block], came[block + 1, 0])
                if not np.array_equal(state, before[block + 1]):
                    block += 1
                    before[block] = state
    return start.reshape(rows, -1)[:, :jobs]


def _lockstep(arrival: Times, service: Times, free: Times) -> tuple[Times, Times]:
    """Kiefer and Wolfowitz's recursion on every row at once; `free` is sorted along its rows."""
    start = arrival.T.copy()
    end = service.T.copy()
    state = free.T.copy()
    spare = np.empty_like(state)
    for came, leaves in zip(start, end, strict=True):
        np.maximum(came, state[0], out=came)
        leaves += came
        # These two lines drop the earliest server and insert the new departure, with no sort.
        np.maximum(state, leaves, out=spare)
        np.minimum(spare[:-1], state[1:], out=spare[:-1])
        state, spare = spare, state
    return start.T, state.T


def shared_departures(
    arrival: Times, service: Times, capacity: int | None = None, servers: int = 1
) -> Floats:
    """The departures from one server that all present jobs share equally, for sorted arrivals.

    They are floats whatever the input, since shares do not fall on ticks. A job that finds
    `capacity` others present is lost, and has NaN. With more `servers`, the jobs share them all,
    but no job gets more than one.
    """
    arrival, service = np.asarray(arrival), np.asarray(service)
    departure = (arrival + service).astype(np.float64)
    if len(arrival) < 2:
        return departure
    # Busy periods are the same under any order of service; a job alone in one needs no loop.
    waits = _one_server(arrival, service) > arrival
    crowded = np.flatnonzero(waits | np.append(waits[1:], False))
    room = capacity or len(arrival)
    slowdowns = (np.arange(len(crowded) + 1) / servers).clip(1)
    departure[crowded] = _by_virtual_time(
        arrival[crowded].tolist(), service[crowded].tolist(), room, slowdowns.tolist()
    )
    return np.maximum(departure, arrival + service)


def slowed_departures(arrival: Floats, service: Floats, slowdowns: Floats) -> Floats:
    """The departures where each of n jobs takes `slowdowns[n]` times as long as one alone."""
    jobs = arrival.tolist(), service.tolist()
    return np.array(_by_virtual_time(*jobs, len(arrival), slowdowns.tolist()))


def _by_virtual_time(arrival: list, service: list, room: int, slowdowns: list) -> list[float]:
    """The departures where all jobs present advance alike.

    Virtual time is the service that a job present throughout the busy period would have had.
    """
    departure = [np.nan] * len(arrival)
    present: list[tuple[float, int]] = []
    now = 0.0
    virtual = 0.0
    for job, (came, needs) in enumerate(zip([*arrival, np.inf], [*service, 0], strict=True)):
        while present:
            crowding = slowdowns[len(present)]
            leaves = now + (present[0][0] - virtual) * crowding
            if leaves > came:
                virtual += (came - now) / crowding
                break
            virtual, done = heappop(present)
            departure[done] = leaves
            now = leaves
        else:
            virtual = 0.0
        now = came
        if len(present) < room:
            heappush(present, (virtual + needs, job))
    return departure


def ranked_starts(
    arrival: Times, service: Times, rank: NDArray, servers: int = 1, capacity: int | None = None
) -> tuple[Times, Mask]:
    """The starts when a free server takes the waiting job of lowest rank, and who was admitted.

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
    needs = service[order].tolist()
    starts = start[order].tolist()
    room = len(arrival) if capacity is None else capacity - servers
    free = [start[0].item()] * min(servers, len(arrival))
    waiting: list[int] = []
    lost = []
    # A last arrival at infinity empties the queue.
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


def random_starts(arrival: Times, service: Times, servers: int = 1, seed: int = 0) -> Times:
    """The starts when a free server takes any of the waiting jobs with equal chance."""
    needs = service.tolist()
    starts = arrival.tolist()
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
