"""Service demand: how much of the busiest station's time each job of a workload takes.

By the utilization law, the utilization is the arrival rate times that, and the capacity is its
inverse.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from traceq.replay.system import System
from traceq.replay.workload import NO_STATION, Workload

# A backend is the bottleneck if it is busier than all together by so many standard errors.
_BUSIER = 3.0


@dataclass(frozen=True)
class Demand:
    #: The time for each job, divided by the servers; 0 where there is no limit.
    per_server: float
    #: The servers' time that a job takes in all.
    total: float
    #: The place of the busiest station.
    bottleneck: int
    #: The share of the visits that the bottleneck gets, and the variance ÷ mean² of their service.
    share: float
    scv: float


def demand_of(system: System, work: Workload) -> Demand:
    """Jobs that gave up count with the service that they would have needed."""
    count = len(system.stations)
    queued = work.own & (work.stations != NO_STATION)
    if not queued.any():
        return Demand(0.0, 0.0, 0, 1.0, 0.0)
    station, service = work.stations[queued], work.service[queued]
    known = service[~np.isnan(service)]
    if len(known) < len(service):
        assert system.times is not None
        service = np.nan_to_num(service, nan=system.times.service)
    speed, wrap_up, servers = (
        np.array([getattr(each, name) for each in system.stations])
        for name in ("speed", "wrap_up", "parallelism")
    )
    jobs = int(work.counts.sum())
    visits = np.bincount(station, minlength=count)
    time = (np.bincount(station, service, count) / speed + visits * wrap_up) / jobs
    busiest = int((time / servers).argmax())
    share = float(visits[busiest] / len(station))
    if work.parent is not None:
        known = service[station == busiest]
    scv = float(known.var() / known.mean() ** 2) if known.any() else 0.0
    total, most = float(time.sum()), float(time[busiest] / servers[busiest])
    if count == 1 or work.parent is not None or not most:
        return Demand(most, total, busiest, share, scv)
    if system.balances_by_load:
        # At the limit all backends are busy, so a slow one gets just what it can serve.
        rate = np.sum(servers / (service.mean() / speed + wrap_up))
        return Demand(float(len(station) / jobs / rate), total, busiest, 1.0, scv)
    even = total / float(servers.sum())
    chance = math.sqrt((scv + (system.routing == "fixed")) / visits[busiest])
    if most < even * (1 + _BUSIER * chance):
        return Demand(even, total, busiest, 1.0, scv)
    return Demand(most, total, busiest, share, scv)
