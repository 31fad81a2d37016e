"""How many servers there were in each quarter of an hour.

A job that has waited starts when a server comes free, so the number in service just then is the
staff. Where nobody waited, the most in service at once is only a lower bound.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.units import DAY, HOUR, QUARTER
from traceq.measure.hours import OpenPeriods
from traceq.measure.local_time import LocalJobs
from traceq.replay.system import Shifts

# A limit shows in so many waits at least, of which this share must bear it out.
_FEWEST_WAITS, _AGREEING = 20, 0.7
# An agent who takes no job for longer than this is off duty, even if nobody waits.
_LONGEST_IDLE = HOUR


@dataclass(frozen=True, eq=False)
class Staff(Shifts):
    """The servers in each quarter of an hour from the first job's to the last one's."""

    #: False where `servers` is taken from like times, or is only the most seen in service.
    seen: Mask
    at_least: Integers
    #: None where nothing shows a limit, so that there are only lower bounds.
    source: Literal["given", "waits", "agents"] | None
    #: What every job waits even with a server free, such as a greeting or the ringing.
    setup: float = 0.0
    #: The time after each job in which its server takes no other.
    wrap_up: float = 0.0
    #: The quarters in which several jobs had to wait.
    queued: Mask | None = None

    @property
    def varies(self) -> bool:
        """Whether the staff is often more than a tenth away from its usual number."""
        seen = self.servers[self.seen]
        usual = np.median(seen) if len(seen) > 3 else None
        return usual is not None and bool(np.mean(np.abs(seen - usual) > usual // 10) > 0.1)

    def refutes(self, servers: int) -> bool:
        """Whether jobs often waited through a quarter of an hour with far fewer in service."""
        most = self.at_least[self.queued] if self.queued is not None else self.at_least[:0]
        return len(most) > 3 and bool(np.mean(most < 0.8 * servers) > 0.25)

    def changes(self, counted: int | None) -> bool:
        """Whether the waits show that no one number of servers held throughout."""
        return (self.source == "waits" and self.varies) or self.refutes(counted or 0)

    def usual(self, keys: Integers, size: int) -> Integers:
        """The median staff that was seen in the quarters of each key; 0 where none was."""
        return _medians(keys[self.seen], self.servers[self.seen], size)

    def plus(self, other: Staff) -> Staff:
        """The staff of two queues together, which have the same quarters."""
        return replace(
            self,
            servers=self.servers + other.servers,
            at_least=self.at_least + other.at_least,
            seen=self.seen & other.seen,
        )


def quarters_of(jobs: LocalJobs, hours: OpenPeriods | None) -> Shifts:
    """The quarters of an hour from the first job's to the last one's, with no servers yet."""
    first = min(jobs.arrival[0], hours.opens[0] if hours else np.inf) // QUARTER * QUARTER
    last = np.nanmax(
        np.append(jobs.start, [jobs.arrival[-1], hours.closes[-1] - 1 if hours else first])
    )
    begins = np.arange(first, last + 1, QUARTER)
    is_open = np.ones(len(begins), bool)
    if hours:
        is_open = np.diff(hours.time_until(np.append(begins, begins[-1] + QUARTER))) > 0
    return Shifts(begins, np.zeros(len(begins), np.int64), is_open)


def staff_of(jobs: LocalJobs, quarters: Shifts, given: int | None) -> Staff:
    """`given` is a number of servers that held throughout, if one is known."""
    served = jobs.served
    arrival, start, departure = jobs.arrival[served], jobs.start[served], jobs.departure[served]
    begins, is_open = quarters.begins, quarters.is_open
    quarter = ((start - begins[0]) // QUARTER).astype(np.int64).clip(0, len(begins) - 1)
    rounding = 2 * jobs.step
    at_least = np.zeros(len(begins), np.int64)
    np.maximum.at(at_least, quarter, _in_service(start, departure - rounding, start).clip(1))
    staff = Staff(begins, at_least, is_open, np.zeros_like(is_open), at_least, None)
    if given:
        return replace(staff, seen=is_open, source="given").with_servers(given)

    setup = float(np.quantile(start - arrival, 0.02))
    setup = setup if setup < np.mean(departure - start) / 5 else 0.0
    agents = _Agents.of(jobs)
    # A job that starts as a shift does may have found several new servers.
    waited = (start - arrival > 2 * setup + rounding) & (start % QUARTER > rounding)
    longest = np.mean(departure - start) / 2
    wrap_up = agents.wrap_up if agents else _wrap_up(start[waited], departure, longest, jobs.step)
    free = agents.free if agents else departure + wrap_up
    level = _in_service(start, free, start)
    limit = _medians(quarter[waited], level[waited], len(begins))
    queued = np.bincount(quarter[waited], minlength=len(begins)) >= 5
    staff = replace(staff, setup=setup, queued=queued)
    if _limit_holds(limit[quarter], level, waited, start, free, rounding):
        staff = replace(staff, seen=is_open & (limit > 0), source="waits", wrap_up=wrap_up)
        return staff.with_servers(_filled(staff, limit))
    if agents:
        on_duty = agents.on_duty(jobs, begins, setup)
        staff = replace(staff, seen=is_open & (on_duty > 0), source="agents", wrap_up=wrap_up)
        return staff.with_servers(on_duty)
    return staff


def _wrap_up(starts: Floats, departure: Floats, longest: float, step: float) -> float:
    """The commonest time from a departure to one of these starts, which are of jobs that waited."""
    ends = np.sort(departure)
    before = ends.searchsorted(starts[:5000], "right")[:, None] - np.arange(1, 33)
    gaps = (starts[:5000, None] - ends[before.clip(0)])[before >= 0]
    gaps, width = gaps[gaps <= longest], max(step, longest / 200)
    bins = np.rint(gaps / width).astype(np.int64)
    return float(np.median(gaps[bins == np.bincount(bins).argmax()])) if len(gaps) else 0.0


def _in_service(start: Floats, end: Floats, times: Floats) -> Integers:
    begun, ended = np.sort(start), np.sort(np.maximum(start, end))
    return begun.searchsorted(times, "right") - ended.searchsorted(times, "right")


def _medians(keys: Integers, values: Integers, size: int) -> Integers:
    """The upper median of the values of each key from 0 to `size`; 0 for a key with none."""
    counts = np.bincount(keys, minlength=size)
    ordered = np.append(values[np.lexsort((values, keys))], 0)
    return np.where(counts, ordered[np.cumsum(counts) - counts + counts // 2], 0)


def _limit_holds(
    limit: Integers, level: Integers, waited: Mask, start: Floats, free: Floats, rounding: float
) -> bool:
    """Whether waits end as a server comes free, with the same number in service each time."""
    if waited.sum() < _FEWEST_WAITS:
        return False
    typical = float(np.median(limit[waited]))
    near = max(rounding, float(np.mean(free - start)) / max(typical, 1) / 5)
    ends = np.sort(free)

    def handed_over(times: Floats) -> float:
        return float(np.mean(ends.searchsorted(times + rounding) > ends.searchsorted(times - near)))

    chance = handed_over(start[waited] + 5 * (near + rounding))
    spread = np.floor(0.1 * limit)
    steady = np.abs(level - limit)[waited] <= spread[waited]
    exceeded = (level > limit + spread)[limit > 0]
    return bool(
        handed_over(start[waited]) >= max(chance + _AGREEING * (1 - chance), chance + 0.05)
        and steady.mean() >= _AGREEING
        and exceeded.mean() <= 0.1
    )


def _filled(staff: Staff, limit: Integers) -> Integers:
    """Where nobody waited, the limit seen at the most similar time that the log does not refute."""
    servers, times = np.where(staff.seen, limit, 0), staff.begins.astype(np.int64)
    # First the same half hour or hour, then the same on other weeks, then on other days.
    for within, width in product((times, times % (7 * DAY), times % DAY), (2 * QUARTER, HOUR)):
        likeness = within // width
        keys = likeness - likeness.min()
        alike = _medians(keys[staff.seen], limit[staff.seen], keys.max() + 1)[keys]
        servers = np.where((servers == 0) & (alike >= staff.at_least), alike, servers)
    return np.where(servers > 0, servers, staff.at_least)


@dataclass(frozen=True, eq=False)
class _Agents:
    """What a column that names the servers shows. Arrays follow the served jobs."""

    start: Floats
    #: When the job's server was free again, and when it began its next job, if it did.
    free: Floats
    following: Floats
    wrap_up: float

    @classmethod
    def of(cls, jobs: LocalJobs) -> _Agents | None:
        """None unless the servers are named, and each holds one job at a time."""
        if jobs.agent is None:
            return None
        agent, served = jobs.agent[jobs.served], jobs.served
        arrival, start, end = jobs.arrival[served], jobs.start[served], jobs.departure[served]
        order = np.lexsort((start, agent))
        same = np.diff(agent[order]) == 0
        earlier, later = order[:-1][same], order[1:][same]
        gaps = start[later] - end[earlier]
        if len(gaps) < _FEWEST_WAITS or np.mean(gaps < -np.mean(end - start) / 10) > 0.02:
            return None
        awaited = gaps[arrival[later] < end[earlier]]
        wrap_up = max(float(np.median(awaited)), 0) if len(awaited) >= _FEWEST_WAITS else 0.0
        following = np.full(len(start), np.inf)
        following[earlier] = start[later]
        return cls(start, np.minimum(end + wrap_up, following), following, wrap_up)

    def on_duty(self, jobs: LocalJobs, begins: Floats, setup: float) -> Integers:
        """The mean number at work. One who takes nobody while people wait is on a break."""
        known = jobs.wait > setup
        queue = jobs.arrival[known] + setup, (jobs.arrival + jobs.wait)[known]
        idle = np.minimum(self.following - self.free, 2 * _LONGEST_IDLE)
        looks = self.free[:, None] + idle[:, None] * np.linspace(0.1, 0.9, 5)
        needed = (_in_service(*queue, looks) > 0).mean(axis=1) > 0.5
        until = np.where((idle <= _LONGEST_IDLE) & ~needed, self.following, self.free)
        minutes = begins[:, None] + np.arange(30, QUARTER, 60)
        return np.rint(_in_service(self.start, until, minutes).mean(axis=1)).astype(np.int64)
