"""The fewest servers in each interval of the day that meet a target.

Erlang C treats each interval as a steady queue of its own, in which nobody gives up. The plan is
found by simulating whole days instead, so that a queue carries over and callers may hang up.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from traceq.capacity.goal import Goal
from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.units import HOUR
from traceq.inference.baseline import Baseline
from traceq.inference.staff import Staff
from traceq.inference.timetable import Timetable
from traceq.replay.change import Change, resampled
from traceq.replay.result import Replay
from traceq.replay.run import completed, replay
from traceq.replay.system import System
from traceq.theory.means import served_within

# So many jobs are simulated for each plan that is tried, on at most so many copies of the days.
_JOBS = 120_000
_COPIES = 200


@dataclass(frozen=True)
class PlannedInterval:
    #: Its length, without any part in which the place is always closed.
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
    baseline: Baseline, goal: Goal, width: int, change: Change, has_hours: bool
) -> dict[str, PlannedInterval] | None:
    """By the time at which each interval begins. None if no number of servers is enough.

    The baseline is one queue that keeps to the clock. Of the `change`, the load and speed count.
    """
    system, work = baseline.system.faster(change.speed), baseline.workload
    (station,) = system.stations
    staff = station.servers
    assert isinstance(staff, Staff)
    day = Timetable(staff, width)
    rng = np.random.default_rng(0)
    copies = min(-(-_JOBS // max(round(change.load * len(work)), 1)), _COPIES)
    # Every plan is tried on the same days.
    days = [completed(system, resampled(work, change.load, rng), rng) for _ in range(copies)]
    arrival = np.concatenate([each.clock_times[each.counted] for each in days])
    needs = np.concatenate([each.service[each.counted] for each in days]) / station.speed
    rate = day.per_hour(arrival) / copies / HOUR
    service = np.nan_to_num(day.means(arrival, needs)) + staff.wrap_up
    plenty = np.ceil(2 * rate * service + 8 * np.sqrt(rate * service) + 5).astype(np.int64)

    def values(servers: Integers) -> Floats:
        """The share of the jobs that keep within the limit, or else their mean."""
        planned = System((replace(station, servers=staff.with_servers(servers[day.interval])),))
        times = goal.times(Replay.joined([replay(planned, each).of_counted() for each in days]))
        of_jobs = times if goal.share is None else times <= goal.limit
        return np.nan_to_num(day.means(arrival, of_jobs))

    def meets(servers: Integers) -> Mask:
        value = values(servers)
        return (value <= goal.limit if goal.share is None else value >= goal.share) | (rate == 0)

    if not meets(plenty).all():
        return None
    servers = _fewest(meets, plenty)
    value = values(servers)
    hours = day.open_hours() if has_hours else np.full(len(servers), width / HOUR)
    return {
        time: PlannedInterval(
            hours=float(hours[at]),
            arrivals=float(HOUR * rate[at]),
            today=int(day.usual[at]) or None,
            planned=int(servers[at]),
            erlang_c=_erlang_c(goal, rate[at], service[at]),
            value=float(value[at]),
        )
        for at, time in enumerate(day.times)
    }


def _fewest(meets: Callable[[Integers], Mask], plenty: Integers) -> Integers:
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


def _repaired(meets: Callable[[Integers], Mask], servers: Integers, plenty: Integers) -> Integers:
    while not (met := meets(servers)).all():
        short = ~met & (servers < plenty)
        servers = np.minimum(servers + (short if short.any() else 1), plenty)
    return servers


def _erlang_c(goal: Goal, rate: float, service: float) -> int | None:
    if goal.measure != "wait" or goal.share is None or goal.share == 1 or not rate * service:
        return None
    servers = int(rate * service) + 1
    while served_within(goal.limit, rate, service, servers) < goal.share:
        servers += 1
    return servers
