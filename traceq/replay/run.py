"""The replay of any workload in any system."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from traceq.core.arrays import Floats, Integers
from traceq.core.discipline import Discipline
from traceq.core.labels import members_of
from traceq.replay.events import EventLoop, History
from traceq.replay.kernels import has_kernel, waits_at
from traceq.replay.result import Replay
from traceq.replay.system import Station, System, Users
from traceq.replay.workload import Workload

#: A steady closed loop runs for so many jobs, after each user's first few, which are left out.
LOOP_JOBS = 20_000
_WARM_UP_JOBS = 3
# A closed loop that keeps to the clock ends after so many jobs, if its time is not up before.
_MOST_LOOP_JOBS = 200_000


def replay(system: System, workload: Workload, seed: int = 0, loop_jobs: int = LOOP_JOBS) -> Replay:
    """What becomes of the workload. Whatever is left to chance follows from the `seed`."""
    rng = np.random.default_rng(seed)
    if system.users:
        return _closed(system, system.users, workload, loop_jobs, rng)
    work = completed(system, workload, rng)
    offsets = _offsets(system, work)
    opens = None if work.openings is None else work.openings[work.stretch] + offsets
    if not needs_events(system, work):
        return _by_kernels(system, work, work.arrival + offsets, opens)
    loop = EventLoop(system, work, rng, opens)
    history = loop.run_open(work.jobs, (work.arrival + offsets)[work.jobs])
    return replace(_from_history(system, work, history), arrival=work.clock_times)


def needs_events(system: System, work: Workload) -> bool:
    """Whether the replay takes the event loop, which is several times as slow as the kernels."""
    if system.users or system.balances_by_load or work.parent is not None:
        return True
    impatient = system.patience is not None or work.patience is not None
    return not all(has_kernel(station, impatient) for station in system.stations)


def completed(system: System, work: Workload, rng: Generator) -> Workload:
    """The workload with its unknown service times, latencies and patiences drawn."""
    if system.times and (unknown := np.isnan(work.service)).any():
        before, service, after = system.times.draw(work.clock_times[unknown], rng)
        if work.slowdown is not None:
            service = service * work.slowdown[unknown]

        def filled(known: Floats | None, drawn: Floats | None) -> Floats | None:
            if drawn is None:
                return known
            column = np.zeros(len(work)) if known is None else known.copy()
            column[unknown] = drawn
            return column

        services = work.service.copy()
        services[unknown] = service
        before, after = filled(work.before, before), filled(work.after, after)
        work = replace(work, service=services, before=before, after=after)
    if system.patience:
        drawn = system.patience.draw(np.nan_to_num(work.wait, nan=-1), rng)
        known = drawn if work.patience is None else work.patience
        work = replace(work, patience=np.where(np.isnan(known), drawn, known))
    return work


def _offsets(system: System, work: Workload) -> Floats | float:
    """What puts the stretches on one axis of time, on which they do not meet."""
    if work.origins is not None:
        return work.origins[work.stretch]
    if len(work.durations) == 1:
        return 0.0
    slowest = min(1, *(station.speed * min(station.parallelism, 1) for station in system.stations))
    extra = max(station.setup + station.wrap_up for station in system.stations)
    latency = 0 if work.before is None else work.before
    return work.offsets(work.arrival, work.service / slowest + extra + latency)


def _service_times(system: System, work: Workload, station: Integers | None) -> Floats:
    """The time that each row's service takes at its station, if it has a server to itself."""
    speeds = np.array([*(each.speed for each in system.stations), 1])
    return work.service / speeds[0 if station is None else station]


def _by_kernels(system: System, work: Workload, arrival: Floats, opens: Floats | None) -> Replay:
    joined = arrival if work.before is None else arrival + work.before
    service = _service_times(system, work, work.station)
    wait = np.zeros(len(work))
    members = [None] if work.station is None else members_of(work.station, len(system.stations))
    optional = (opens, work.rank, work.patience)
    for station, rows in zip(system.stations, members, strict=True):
        part = slice(None) if rows is None else rows
        columns = (None if each is None else each[part] for each in optional)
        wait[part] = _waits(station, joined[part], service[part], *columns)
    abandoned = np.zeros(len(work), bool)
    if work.patience is not None:
        # A job that is only slowed down has begun service, and so does not give up.
        queues = np.array([*(each.servers is not None for each in system.stations), False])
        abandoned = (wait > work.patience) & queues[work.stations]
        wait = np.where(abandoned, work.patience, wait)
        service[abandoned] = 0
    for latency in (work.before, work.after):
        if latency is not None:
            service += latency
    return Replay(
        work.clock_times, wait, service, abandoned, work.stations, work.counted, work.chosen
    )


def _waits(
    station: Station,
    joined: Floats,
    service: Floats,
    opens: Floats | None,
    rank: Floats | None,
    patience: Floats | None,
) -> Floats:
    """How long the jobs of one station, in any order, would wait from joining it."""
    ready = joined + station.setup if station.setup else joined
    ready = ready if opens is None else np.maximum(ready, opens)
    held = service + station.wrap_up if station.wrap_up else service
    deadline = None if patience is None else joined + patience
    in_order = not np.any(joined[1:] < joined[:-1])
    order = slice(None) if in_order else np.argsort(joined, kind="stable")
    rank, deadline = (None if each is None else each[order] for each in (rank, deadline))
    wait = ready - joined
    wait[order] += waits_at(station, ready[order], held[order], rank, deadline)
    return wait.clip(0, out=wait)


def _closed(system: System, users: Users, work: Workload, jobs: int, rng: Generator) -> Replay:
    """The users send the workload's own jobs, in their order and over again."""
    own = np.flatnonzero(work.own[work.jobs])
    if work.origins is None:
        warm_up = _WARM_UP_JOBS * users.count
        sessions = np.array([[0, math.inf]])
        jobs += warm_up + users.count
    else:
        warm_up = 0
        sessions = np.column_stack([work.origins, work.origins + work.durations])
        shortest = float(users.pauses.mean()) + 1e-12
        jobs = int(min(1.2 * users.count * work.durations.sum() / shortest + 100, _MOST_LOOP_JOBS))
    # A job's patience is drawn afresh, since the wait that it once had says nothing of this one.
    work = replace(work, patience=None, wait=np.full(len(work), np.nan))
    work = completed(system, work.take(np.resize(own, jobs)), rng)
    # Each pause is used equally often, which keeps their mean.
    pauses = rng.permutation(np.resize(users.pauses, jobs))
    cycle = float(pauses.mean() + (0 if users.paced else work.service.sum() / jobs))
    history = EventLoop(system, work, rng).run_closed(work.jobs, pauses, sessions, cycle)
    found = _from_history(system, work, history)
    sent = found.arrival[work.jobs]
    sent = sent[~np.isnan(sent)]
    # The last jobs of a steady loop meet no later ones, so they are left out too.
    kept = work.jobs[warm_up : len(sent) - (users.count if warm_up else 0)]
    counted = np.zeros(len(work), bool)
    counted[kept] = True
    begin = found.arrival[kept[0]] if warm_up else sessions[0, 0]
    time = np.diff(sessions.clip(begin, found.arrival[kept[-1]])).sum()
    return replace(found, counted=counted, throughput=float(len(kept) / max(time, 1e-12)))


def _from_history(system: System, work: Workload, history: History) -> Replay:
    stay = history.left - history.joined
    wait = np.where(history.abandoned, stay, history.started - history.joined)
    together = (each.order == Discipline.SHARED or bool(each.slowing) for each in system.stations)
    shared = np.array([*together, False])
    lost_to_sharing = stay - _service_times(system, work, history.station)
    wait = np.where(shared[history.station] & ~history.abandoned, lost_to_sharing, wait).clip(0)
    rest = history.left - history.came - wait + (0 if work.after is None else work.after)
    return Replay(
        history.came, wait, rest, history.abandoned, history.station, work.counted, work.chosen
    )
