"""Changing a system and its workload: more load, faster service or other servers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from traceq.core.arrays import Integers
from traceq.core.units import QUARTER
from traceq.replay.system import Station, System
from traceq.replay.workload import NO_STATION, Workload

# Beyond this many backends, more servers make each one larger.
_MOST_BACKENDS = 1000
# With more cores, a curve is worked out for no more jobs than this.
_MOST_REACH = 20_000
# A new job of a kind comes among so many of that kind's neighbours, before or after.
_NEIGHBOURS = 50


@dataclass(frozen=True)
class Change:
    #: The multiple of the arrival rate or, in a closed loop, of the users.
    load: float = 1.0
    speed: float = 1.0
    #: The servers of all stations together: so many at all times, or so many more than there are.
    servers: int | None = None
    added: int = 0
    #: True for a server for each job.
    unlimited: bool = False
    #: True where `load` and `speed` are those of the jobs that are `Workload.chosen` alone.
    only: bool = False
    #: For stages: the servers and the speed of single stations, by their places.
    servers_at: Mapping[int, int] = field(default_factory=dict)
    speed_at: Mapping[int, float] = field(default_factory=dict)


def can_change(system: System, change: Change) -> bool:
    """Whether the change means anything in the system.

    A curve of slowing that is not of cores has no servers to change. Where service times are all
    drawn, as in a pool behind latency, no kind of job has its own.
    """
    station = system.stations[0]
    if station.servers is None and station.slowing and not station.slowing.cores:
        return change.servers is None and not change.added
    return not (change.only and system.times and system.times.for_all)


def changed(
    system: System, work: Workload, change: Change, seed: int = 0
) -> tuple[System, Workload]:
    """The system and the workload under the change. Chance follows from the `seed`."""
    rng = np.random.default_rng([seed, 1])
    if change.only:
        work = _with_chosen(work, change, rng)
        change = replace(change, load=1, speed=1)
    system, work = _with_servers(system, work, change)
    stations = list(system.faster(change.speed).stations)
    for place, servers in change.servers_at.items():
        stations[place] = _staffed(stations[place], servers, 0)
    for place, speed in change.speed_at.items():
        stations[place] = replace(stations[place], speed=stations[place].speed * speed)
    system = replace(system, stations=tuple(stations))
    if system.users:
        count = max(round(system.users.count * change.load), 1)
        return replace(system, users=replace(system.users, count=count)), work
    return system, _with_load(work, change.load, rng)


def _with_chosen(work: Workload, change: Change, rng: Generator) -> Workload:
    """The chosen jobs are faster, and are dropped at random or joined by others like them."""
    assert work.chosen is not None
    chosen = np.flatnonzero(work.chosen & work.own)
    work = replace(work, service=np.where(work.chosen, work.service / change.speed, work.service))
    if change.load == 1:
        return work
    copies = np.ones(len(work), np.intp)
    # Systematic sampling makes as many copies as the load asks for, to within one.
    due = np.floor(np.arange(len(chosen) + 1) * change.load + rng.random())
    copies[rng.permutation(chosen)] = np.diff(due)
    source = np.repeat(np.arange(len(work)), copies)
    is_new = np.diff(source, prepend=-1) == 0
    arrival = work.arrival[source]
    for stretch in np.unique(work.stretch[source[is_new]]):
        # Coming at a random place among its kind, it follows their rate but not their bursts.
        kind = chosen[work.stretch[chosen] == stretch]
        new = is_new & (work.stretch[source] == stretch)
        place = kind.searchsorted(source[new]) + rng.uniform(-1, 1, new.sum()) * _NEIGHBOURS
        times = np.concatenate([[0], work.arrival[kind], work.durations[[stretch]]])
        place = np.abs(place + 1) % (2 * (len(times) - 1))
        place = np.minimum(place, 2 * (len(times) - 1) - place)
        arrival[new] = np.interp(place, np.arange(len(times)), times)
    order = np.lexsort((arrival, work.stretch[source]))
    found = replace(work.take(source[order]), arrival=arrival[order])
    unknown = np.where(is_new[order], np.nan, 1)
    patience = None if found.patience is None else found.patience * unknown
    return replace(found, wait=found.wait * unknown, patience=patience)


def _with_servers(system: System, work: Workload, change: Change) -> tuple[System, Workload]:
    old = system.stations
    if change.unlimited:
        stations = tuple(replace(station, servers=None, slowing=None) for station in old)
        return replace(system, stations=stations, routing="fixed"), work
    if change.servers is None and not change.added:
        return system, work
    if len(old) > 1 and not system.has_shifts and old[0].servers:
        return _with_backends(
            system, work, change.servers or round(system.mean_servers) + change.added
        )
    # Backends on shifts, or with shared cores, stay as many as they are, and get equal parts.
    stations = tuple(
        _staffed(
            station,
            change.servers and max((change.servers + place) // len(old), 1),
            (change.added + place) // len(old),
        )
        for place, station in enumerate(old)
    )
    return replace(system, stations=stations), work


def _staffed(station: Station, servers: int | None, added: int) -> Station:
    if station.servers is None and (curve := station.slowing) and curve.cores:
        cores = servers or max(curve.cores + added, 1)
        reach = math.ceil(curve.reach * max(cores / curve.cores, 1))
        return replace(station, slowing=replace(curve, cores=cores, reach=min(reach, _MOST_REACH)))
    if shifts := station.shifts:
        return replace(station, servers=shifts.with_servers(servers or shifts.servers + added))
    return replace(station, servers=servers or (station.count and max(station.count + added, 1)))


def _with_backends(system: System, work: Workload, servers: int) -> tuple[System, Workload]:
    """More or fewer backends of about the same size, with jobs in proportion to their servers.

    The slowest backends are the last to go, and added ones are like the usual one.
    """
    old = system.stations
    if servers == system.mean_servers:
        return system, work
    servers = max(servers, 1)
    count = int(np.clip(round(servers * len(old) / system.mean_servers), 1, _MOST_BACKENDS))
    sizes = (servers + np.arange(count)) // count
    usual = replace(old[0], speed=float(np.median([station.speed for station in old])))
    kinds = [*sorted(old, key=lambda station: station.speed), *[usual] * count]
    stations = (
        replace(kind, servers=size) for kind, size in zip(kinds, sizes.tolist(), strict=False)
    )
    routed = _routed(sizes, work.stations, in_turn=system.routing == "in-turn")
    return replace(system, stations=tuple(stations)), replace(work, station=routed)


def _routed(sizes: Integers, logged: Integers, in_turn: bool) -> Integers:
    backend = np.repeat(np.arange(len(sizes)), sizes)
    queued = logged != NO_STATION
    if in_turn:
        # Each backend's turns are spread evenly over a round.
        turn = np.arange(len(backend)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        one_round = backend[np.argsort((turn + 0.5) / sizes[backend], kind="stable")]
        chosen = one_round[np.cumsum(queued) % len(backend)]
    else:
        chosen = backend[np.random.default_rng(0).integers(len(backend), size=len(logged))]
    return np.where(queued, chosen, NO_STATION)


def _with_load(work: Workload, load: float, rng: Generator) -> Workload:
    """Time is squeezed, unless the workload keeps to the clock, as it must with shifts.

    Jobs are then dropped at random, or new ones come in the same quarters of an hour.
    """
    if load == 1:
        return work
    if work.origins is None:
        openings = None if work.openings is None else work.openings / load
        durations = work.durations / load
        return replace(work, arrival=work.arrival / load, durations=durations, openings=openings)
    return resampled(work, load, rng, keep=True)


def resampled(work: Workload, load: float, rng: Generator, keep: bool = False) -> Workload:
    """Other jobs like the workload's, `load` times as many, which arrive at random.

    If the workload keeps to the clock, each quarter of an hour keeps its share of them. With
    `keep`, the first copy of each job is the job itself.
    """
    own = work.own[work.jobs]
    copies = np.where(own, np.floor(load + rng.random(len(own))), 1).astype(np.intp)
    if not copies[work.counted[work.jobs]].any():
        copies[work.counted[work.jobs].argmax()] = 1
    source = np.repeat(np.arange(len(own)), copies)
    is_new = own[source]
    if keep:
        is_new &= np.diff(source, prepend=-1) == 0
    arrival, stretch = work.arrival[work.jobs][source], work.stretch[work.jobs][source]
    if work.origins is None:
        scattered = rng.random(len(source)) * work.durations[stretch]
    else:
        origin = work.origins[stretch]
        scattered = ((origin + arrival) // QUARTER + rng.random(len(source))) * QUARTER - origin
    arrival = np.where(is_new, scattered, arrival)
    order = np.lexsort((arrival, stretch))
    drawn = work.take(source[order])
    new = drawn.of_rows(is_new[order])
    queued = new & (drawn.stations != NO_STATION)
    return replace(
        drawn,
        arrival=drawn.of_rows(arrival[order]),
        # A case keeps the times of its visits, which go with its path.
        service=np.where(queued & (work.parent is None), np.nan, drawn.service),
        wait=np.where(new, np.nan, drawn.wait),
        counted=drawn.counted | (queued & (work.parent is None)),
        patience=None if drawn.patience is None else np.where(new, np.nan, drawn.patience),
    )
