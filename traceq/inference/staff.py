"""The number of servers in each quarter of an hour.

A job that has waited starts when a server comes free, so the number in service just then is the
staff. Where nobody waited, the most in service at once is only a lower bound.

The tuned values were chosen by trial. `benchmarks/call_centre.py` measures how well they recover
a known staff.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.units import DAY, HOUR, QUARTER
from traceq.measure.bins import DAYS
from traceq.measure.hours import OpenPeriods
from traceq.measure.local_time import LocalJobs
from traceq.replay.system import Shifts

# Numbers of servers count as equal if they differ by at most one in so many.
_EQUAL_WITHIN_ONE_IN = 10
# No statement about the staff rests on fewer quarters than this.
_FEWEST_QUARTERS = 4
# The staff varies if it is unusual in more than this share of the quarters.
_VARYING_QUARTERS = 0.1
# A quarter had a queue if this many of its jobs waited.
_WAITS_IN_A_QUEUE = 5
# A fixed number of servers is refuted if, in more than this share of the quarters with a queue,
# less than this share of the servers was ever in service.
_REFUTING_QUARTERS = 0.25
_REFUTING_USE = 0.8

# The setup time is this quantile of the waits, if a service takes over this many times as long.
_SETUP_QUANTILE = 0.02
_SERVICE_PER_SETUP = 5
# The wrap-up is sought up to this share of the mean service, in a histogram of this many bins.
# It holds the times from this many of the starts back to this many departures before each.
_LONGEST_WRAP_UP = 0.5
_WRAP_UP_BINS = 200
_WRAP_UP_STARTS = 5000
_WRAP_UP_DEPARTURES = 32

# A limit needs this many waits, of which this share must agree with it.
_FEWEST_WAITS = 20
_AGREEING_SHARE = 0.7
# At most this share of the starts may exceed the limit.
_MOST_EXCEEDING = 0.1
# A start follows a departure if it comes within one in so many parts of the time between them.
_HAND_OVER_ONE_IN = 5
# The rate at which that happens by chance is taken this many such windows later.
_CONTROL_SHIFT = 5
# The real rate must exceed the rate by chance by at least this much.
_LEAST_EXCESS_OVER_CHANCE = 0.05

# Agents hold one job at a time if at most this share of their jobs overlap by more than this share
# of the mean service.
_MOST_OVERLAPPING = 0.02
_NEGLIGIBLE_OVERLAP = 0.1
# An agent who takes no job for longer than this is off duty, even if nobody waits.
_LONGEST_IDLE = HOUR
# The queue is looked at after these shares of an agent's idle time.
_IDLE_LOOKS = np.linspace(0.1, 0.9, 5)
# The agents on duty are counted in the middle of each minute of a quarter.
_MID_MINUTES = np.arange(30, QUARTER, 60)


def is_unusual(servers: Integers, usual: Integers | float) -> Mask:
    """Whether each number of servers is clearly different from the usual one."""
    return np.asarray(np.abs(servers - usual) > usual // _EQUAL_WITHIN_ONE_IN)


@dataclass(frozen=True, eq=False)
class Staff(Shifts):
    """The servers in each quarter of an hour from the first job's to the last one's."""

    #: It is False where `servers` is taken from similar times, or is only the most seen in service.
    seen: Mask
    at_least: Integers
    #: It is None where nothing shows a limit, so that there are only lower bounds.
    source: Literal["given", "waits", "agents"] | None
    #: The time that every job waits even with a server free, such as a greeting or the ringing.
    setup: float = 0.0
    #: The time after each job in which its server takes no other.
    wrap_up: float = 0.0
    #: The quarters in which several jobs had to wait.
    queued: Mask | None = None

    @property
    def varies(self) -> bool:
        """Whether the staff is often more than a tenth away from its usual number."""
        seen = self.servers[self.seen]
        if len(seen) < _FEWEST_QUARTERS:
            return False
        return bool(np.mean(is_unusual(seen, float(np.median(seen)))) > _VARYING_QUARTERS)

    def refutes(self, servers: int) -> bool:
        """Whether jobs often waited through a quarter of an hour with far fewer in service."""
        if self.queued is None or np.count_nonzero(self.queued) < _FEWEST_QUARTERS:
            return False
        far_fewer = self.at_least[self.queued] < _REFUTING_USE * servers
        return bool(np.mean(far_fewer) > _REFUTING_QUARTERS)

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
    earliest = min(jobs.arrival[0], hours.opens[0]) if hours else jobs.arrival[0]
    first = earliest // QUARTER * QUARTER
    last = np.nanmax(np.append(jobs.start, jobs.arrival[-1]))
    if hours:
        last = max(last, hours.closes[-1] - 1)
    begins = np.arange(first, last + 1, QUARTER)
    is_open = np.ones(len(begins), bool)
    if hours:
        is_open = np.diff(hours.time_until(np.append(begins, begins[-1] + QUARTER))) > 0
    return Shifts(begins, np.zeros(len(begins), np.int64), is_open)


def staff_of(jobs: LocalJobs, quarters: Shifts, given: int | None) -> Staff:
    """The staff in each quarter. `given` is a number that is known to have held throughout."""
    served = jobs.served
    arrival, start, departure = jobs.arrival[served], jobs.start[served], jobs.departure[served]
    begins = quarters.begins
    is_open = quarters.is_open
    quarter = ((start - begins[0]) // QUARTER).astype(np.int64).clip(0, len(begins) - 1)
    rounding = 2 * jobs.step
    at_least = np.zeros(len(begins), np.int64)
    np.maximum.at(at_least, quarter, _in_service(start, departure - rounding, start).clip(1))
    unseen = np.zeros_like(is_open)
    staff = Staff(begins, at_least, is_open, seen=unseen, at_least=at_least, source=None)
    if given:
        return replace(staff, seen=is_open, source="given").with_servers(given)

    mean_service = float(np.mean(departure - start))
    shortest_wait = float(np.quantile(start - arrival, _SETUP_QUANTILE))
    setup = shortest_wait if shortest_wait < mean_service / _SERVICE_PER_SETUP else 0.0
    agents = _Agents.of(jobs)
    # A job that starts as a shift does may have found several new servers.
    waited = (start - arrival > 2 * setup + rounding) & (start % QUARTER > rounding)
    if agents:
        wrap_up = agents.wrap_up
        free = agents.free
    else:
        wrap_up = _wrap_up(start[waited], departure, _LONGEST_WRAP_UP * mean_service, jobs.step)
        free = departure + wrap_up
    level = _in_service(start, free, start)
    limit = _medians(quarter[waited], level[waited], len(begins))
    queued = np.bincount(quarter[waited], minlength=len(begins)) >= _WAITS_IN_A_QUEUE
    staff = replace(staff, setup=setup, queued=queued)
    if _limit_holds(limit[quarter], level, waited, start, free, rounding):
        staff = replace(staff, seen=is_open & (limit > 0), source="waits", wrap_up=wrap_up)
        return staff.with_servers(_imputed(staff, limit))
    if agents:
        on_duty = agents.on_duty(jobs, begins, setup)
        staff = replace(staff, seen=is_open & (on_duty > 0), source="agents", wrap_up=wrap_up)
        return staff.with_servers(on_duty)
    return staff


def _wrap_up(starts: Floats, departure: Floats, longest: float, step: float) -> float:
    """The mode of the time from a departure to one of these starts of jobs that waited."""
    starts = starts[:_WRAP_UP_STARTS]
    ends = np.sort(departure)
    before = ends.searchsorted(starts, "right")[:, None] - np.arange(1, _WRAP_UP_DEPARTURES + 1)
    gaps = (starts[:, None] - ends[before.clip(0)])[before >= 0]
    gaps = gaps[gaps <= longest]
    width = max(step, longest / _WRAP_UP_BINS)
    bins = np.rint(gaps / width).astype(np.int64)
    return float(np.median(gaps[bins == np.bincount(bins).argmax()])) if len(gaps) else 0.0


def _in_service(start: Floats, end: Floats, times: Floats) -> Integers:
    """The number of the intervals from `start` to `end` that cover each of the times."""
    begun = np.sort(start)
    ended = np.sort(np.maximum(start, end))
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
    near = max(rounding, float(np.mean(free - start)) / max(typical, 1) / _HAND_OVER_ONE_IN)
    ends = np.sort(free)

    def handed_over(times: Floats) -> float:
        return float(np.mean(ends.searchsorted(times + rounding) > ends.searchsorted(times - near)))

    observed = handed_over(start[waited])
    by_chance = handed_over(start[waited] + _CONTROL_SHIFT * (near + rounding))
    # The first term asks for a Cohen's kappa of _AGREEING_SHARE.
    needed = by_chance + max(_AGREEING_SHARE * (1 - by_chance), _LEAST_EXCESS_OVER_CHANCE)
    unusual = is_unusual(level, limit)
    exceeded = (unusual & (level > limit))[limit > 0]
    return bool(
        observed >= needed
        and np.mean(~unusual[waited]) >= _AGREEING_SHARE
        and exceeded.mean() <= _MOST_EXCEEDING
    )


def _imputed(staff: Staff, limit: Integers) -> Integers:
    """The servers of every quarter, given the limit of those in which jobs waited.

    Any other quarter gets the limit seen at the most similar time that the log does not refute:
    first the same half hour or hour, then that of other weeks, then that of other days.
    """
    servers = np.where(staff.seen, limit, 0)
    times = staff.begins.astype(np.int64)
    cycles = (times, times % (len(DAYS) * DAY), times % DAY)
    for time_in_cycle, width in product(cycles, (2 * QUARTER, HOUR)):
        slot = time_in_cycle // width
        keys = slot - slot.min()
        similar = _medians(keys[staff.seen], limit[staff.seen], keys.max() + 1)[keys]
        servers = np.where((servers == 0) & (similar >= staff.at_least), similar, servers)
    return np.where(servers > 0, servers, staff.at_least)


@dataclass(frozen=True, eq=False)
class _Agents:
    """The servers that a column names. Each array has an entry for each served job."""

    start: Floats
    #: The times at which the job's server was free again, and at which it began its next job.
    free: Floats
    following: Floats
    wrap_up: float

    @classmethod
    def of(cls, jobs: LocalJobs) -> _Agents | None:
        """The agents, or None unless they are named and each holds one job at a time."""
        if jobs.agent is None:
            return None
        served = jobs.served
        agent = jobs.agent[served]
        arrival, start, end = jobs.arrival[served], jobs.start[served], jobs.departure[served]
        order = np.lexsort((start, agent))
        same = np.diff(agent[order]) == 0
        earlier = order[:-1][same]
        later = order[1:][same]
        gaps = start[later] - end[earlier]
        if len(gaps) < _FEWEST_WAITS:
            return None
        overlapping = -gaps > _NEGLIGIBLE_OVERLAP * np.mean(end - start)
        if overlapping.mean() > _MOST_OVERLAPPING:
            return None
        awaited = gaps[arrival[later] < end[earlier]]
        wrap_up = max(float(np.median(awaited)), 0) if len(awaited) >= _FEWEST_WAITS else 0.0
        following = np.full(len(start), np.inf)
        following[earlier] = start[later]
        return cls(start, np.minimum(end + wrap_up, following), following, wrap_up)

    def on_duty(self, jobs: LocalJobs, begins: Floats, setup: float) -> Integers:
        """The mean number at work in each quarter. An idle agent beside a queue is on a break."""
        waited = jobs.wait > setup
        joined_queue = jobs.arrival[waited] + setup
        left_queue = (jobs.arrival + jobs.wait)[waited]
        # The cap keeps the idle time after an agent's last job finite.
        idle = np.minimum(self.following - self.free, 2 * _LONGEST_IDLE)
        looks = self.free[:, None] + idle[:, None] * _IDLE_LOOKS
        mostly_needed = (_in_service(joined_queue, left_queue, looks) > 0).mean(axis=1) > 0.5
        until = np.where((idle <= _LONGEST_IDLE) & ~mostly_needed, self.following, self.free)
        minutes = begins[:, None] + _MID_MINUTES
        return np.rint(_in_service(self.start, until, minutes).mean(axis=1)).astype(np.int64)
