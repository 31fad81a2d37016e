"""The rules that a system follows: its order of service, its hand-overs and its routing.

Each is the one whose replay comes nearest to the log.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.core.labels import members_of
from traceq.replay.run import replay
from traceq.replay.system import Routing, System
from traceq.replay.workload import NO_STATION, Workload

# Another order must come this much nearer to the waits than first come, first served does.
_NEARER = 0.8
# If no rule gives the mean delay within this share, jobs keep the order of their logged starts.
_ANY_RULE = 0.08
# Hand-overs are sought if a replay without them is too quick by this share of the delay. None is
# longer than this share of the mean service.
_TOO_QUICK = 0.02
_LONGEST_HAND_OVER = 0.3
# A balancer goes in turn if this share of the jobs go where those one round before them went.
_IN_TURN = 0.8
# A balancer looks at the queues if, with other service times, its logged choices make the waits
# longer by this logarithm and by three standard deviations.
_BLIND_CHOICES_COST = 0.15


def with_stations(system: System, **changes: Any) -> System:
    return replace(system, stations=tuple(replace(each, **changes) for each in system.stations))


def logged_order(work: Workload) -> Floats:
    """Ranks under which jobs start in the order in which they did."""
    return work.stretch * (np.ptp(work.arrival) + 1) + work.arrival + np.nan_to_num(work.wait)


def nearest_order(system: System, work: Workload, may_share: bool) -> Discipline:
    """The order of service whose waits are most like the log's. `work.rank` gives any classes."""
    system = replace(system, users=None)
    orders = [Discipline.FCFS, *[Discipline.PRIORITY] * (work.rank is not None)]
    orders += [Discipline.LCFS, Discipline.SHORTEST_FIRST, Discipline.RANDOM]
    orders += [Discipline.SHARED] * may_share
    # The waits are sorted, because a random order gives the same waits to other jobs.
    logged = np.sort(work.wait[work.counted])
    waits = {
        order: np.sort(replay(with_stations(system, order=order), work).wait[work.counted])
        for order in orders
    }
    distance = {order: float(np.abs(waits[order] - logged).mean()) for order in orders}
    distance[Discipline.FCFS] *= _NEARER
    nearest = min(orders, key=distance.__getitem__)
    off = abs(waits[nearest].mean() - logged.mean())
    if off > _ANY_RULE * np.nanmean(work.delay) and not may_share:
        kept = with_stations(system, order=Discipline.NON_PREEMPTIVE)
        as_logged = replay(kept, replace(work, rank=logged_order(work))).wait[work.counted]
        if abs(as_logged.mean() - logged.mean()) < off / 2:
            return Discipline.NON_PREEMPTIVE
    return nearest


def with_hand_overs(system: System, work: Workload) -> System:
    """The system with the moments that servers take between jobs, if its replay needs them."""
    logged = float(np.nanmean(work.delay))

    def error(candidate: System) -> float:
        found = replay(replace(candidate, users=None), work).of_counted()
        return float(found.delay.mean()) - logged

    if (without := error(system)) > -_TOO_QUICK * logged:
        return system
    served = work.counted & ~work.abandoned
    came = work.arrival + work.offsets(work.arrival, np.nan_to_num(work.delay))
    members = members_of(np.where(served, work.stations, NO_STATION), len(system.stations))
    idle_waits = [np.zeros(1)]
    gaps = [np.zeros(1)]
    for station, rows in zip(system.stations, members, strict=True):
        began = np.sort(came[rows] + work.wait[rows])
        # The k-th start needs the (k − c)-th departure.
        servers = min(station.count or len(rows), len(rows))
        left = np.sort(came[rows] + work.delay[rows])
        freed = np.append(np.full(servers, -np.inf), left[: len(rows) - servers])
        queued = freed > came[rows]
        idle_waits.append((began - came[rows])[~queued])
        gaps.append((began - freed)[queued])
    service = float(np.mean((work.delay - work.wait)[served]))
    setup = float(np.median(np.concatenate(idle_waits)))
    wrap_up = max(float(np.concatenate(gaps).clip(-service, service).mean()), 0)
    if max(setup, wrap_up) > _LONGEST_HAND_OVER * service:
        return system
    slower = with_stations(system, setup=setup, wrap_up=wrap_up)
    return slower if abs(error(slower)) < abs(without) else system


def nearest_routing(system: System, work: Workload) -> Routing:
    """A balancer that looks at the queues makes choices that suit only the service times it met."""
    count = len(system.stations)
    routed = work.own & (work.stations != NO_STATION)
    chosen = work.stations[routed]
    if np.mean(chosen[count:] == chosen[:-count]) > _IN_TURN > np.mean(chosen[1:] == chosen[:-1]):
        return "in-turn"
    rng = np.random.default_rng(0)
    known = routed & ~np.isnan(work.service)

    def log_wait(routing: Routing) -> float:
        service = work.service.copy()
        service[known] = redrawn(service[known], int(known.sum()), rng)
        other = replace(work, service=service, patience=None, wait=np.full(len(work), np.nan))
        found = replay(replace(system, routing=routing), other, int(rng.integers(2**31)), len(work))
        return float(np.log(found.of_counted().wait.mean() + 1e-12))

    blind = np.array([log_wait("fixed") for _ in range(6)])
    logged = np.log(replay(replace(system, users=None), work).of_counted().wait.mean() + 1e-12)
    if blind.mean() - logged < max(3 * blind.std(ddof=1), _BLIND_CHOICES_COST):
        return "fixed"
    kinds: list[Routing] = ["least-busy", "two-choices"]
    return min(kinds, key=lambda kind: abs(log_wait(kind) - logged))


def redrawn(values: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draws from a bootstrap sample of the values, since those are a matter of chance too."""
    return rng.choice(rng.choice(values, len(values)), count)
