"""The fewest servers in each interval of the day that meet a target.

Erlang C treats each interval as a steady queue of its own, in which nobody gives up. The plan is
found by simulating whole days instead, so that a queue carries over and callers may hang up.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from traceq.core.arrays import Floats
from traceq.staffing.intervals import arrivals_per_hour, by_time_of_day
from traceq.staffing.local_time import HOUR, time_of_day
from traceq.staffing.replay import Demand, Replay
from traceq.staffing.staff import Counts, Staff
from traceq.staffing.target import Goal
from traceq.theory.abandonment import served_within

# So many jobs are simulated for each plan that is tried, on at most so many copies of the days.
_JOBS, _COPIES = 120_000, 200


@dataclass(frozen=True)
class PlannedInterval:
    #: Its length.
    hours: float
    #: Arrivals per hour, at the load that was asked for.
    arrivals: float
    #: The usual staff in the log, if it shows them.
    today: int | None
    planned: int
    #: What Erlang C's formula asks for; None unless the target is a percentile of the wait.
    erlang_c: int | None
    #: What the plan gives in simulation: the share served in time, the share abandoned, or a mean.
    value: float


def plan_for(
    demand: Demand, staff: Staff, goal: Goal, width: int, load: float, speed: float
) -> dict[str, PlannedInterval] | None:
    """By the time at which each interval begins. None if no number of servers is enough."""
    slots, slot_of = staff.times_of_day(width)
    rng = np.random.default_rng(0)
    copies = min(-(-_JOBS // max(round(load * len(demand.jobs)), 1)), _COPIES)
    days = [demand.fresh(rng, load).faster(speed) for _ in range(copies)]
    arrival = np.concatenate([each.arrival for each in days])

    def by_slot(of_jobs: Floats) -> Floats:
        return np.nan_to_num(by_time_of_day(staff, width, arrival, of_jobs))

    def values(servers: Counts) -> Floats:
        planned = staff.with_servers(servers[slot_of])
        return by_slot(goal.of_jobs(Replay.joined([each.replayed(planned) for each in days])))

    rate = arrivals_per_hour(staff, width, arrival) / copies / HOUR
    service = by_slot(np.concatenate([each.service for each in days])) + staff.wrap_up
    plenty = np.ceil(2 * rate * service + 8 * np.sqrt(rate * service) + 5).astype(np.int64)

    def meets(servers: Counts) -> np.ndarray:
        return goal.met_by(values(servers)) | (rate == 0)

    if not meets(plenty).all():
        return None
    servers = _fewest(meets, plenty)
    today, value = staff.usual(slot_of, len(slots)), values(servers)
    return {
        time_of_day(begins): PlannedInterval(
            width / HOUR,
            float(HOUR * rate[at]),
            int(today[at]) or None,
            int(servers[at]),
            _erlang_c(goal, rate[at], service[at]),
            float(value[at]),
        )
        for at, begins in enumerate(slots)
    }


def _fewest(meets: Callable[[Counts], np.ndarray], plenty: Counts) -> Counts:
    """Bisect in all intervals at once, then settle what each does to its neighbours."""
    low, high = np.zeros_like(plenty), plenty
    while (high - low > 1).any():
        middle = (low + high + 1) // 2
        met = meets(middle)
        low, high = np.where(met, low, middle), np.where(met, middle, high)
        # A bound that met the target beside a larger neighbour may fail now.
        low = np.minimum(low, high - 1)
    servers = _repaired(meets, high, plenty)
    for _ in range(2):
        for third in range(3):
            tried = (np.arange(len(servers)) % 3 == third) & (servers > 1)
            met = meets(servers - tried)
            servers = servers - (tried & met & np.roll(met, 1) & np.roll(met, -1))
    return _repaired(meets, servers, plenty)


def _repaired(meets: Callable[[Counts], np.ndarray], servers: Counts, plenty: Counts) -> Counts:
    while not (met := meets(servers)).all():
        short = ~met & (servers < plenty)
        servers = np.minimum(servers + (short if short.any() else 1), plenty)
    return servers


def _erlang_c(goal: Goal, rate: float, service: float) -> int | None:
    if goal.measure != "wait" or goal.share is None or goal.share == 1 or not rate * service:
        return None
    enough = (
        servers
        for servers in count(int(rate * service) + 1)
        if served_within(goal.limit, rate, service, servers) >= goal.share
    )
    return next(enough)
