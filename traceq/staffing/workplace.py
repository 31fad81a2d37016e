"""What a trace shows of a place with opening hours, shifts or callers who give up."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from traceq.core.trace import Window
from traceq.measure.inference.limit import Reason
from traceq.measure.observation import Observation
from traceq.measure.outcomes import Outcomes
from traceq.measure.totals import Totals
from traceq.staffing.hours import OpenPeriods, found_hours, given_hours
from traceq.staffing.local_time import HOUR, LocalJobs
from traceq.staffing.replay import Demand
from traceq.staffing.staff import Staff, staff_of

#: Below this share, giving up does not change the queue enough to need a model of its own.
NOTICEABLE, _FEWEST_ABANDONED = 0.01, 5
# A longer trace is searched for shifts only if it has opening hours, or jobs that give up.
_MOST_SEARCHED = 300_000
_FEWEST_SERVED = 20


@dataclass(frozen=True, eq=False)
class Workplace:
    demand: Demand
    hours: OpenPeriods | None
    #: None where the starts are not known.
    staff: Staff | None
    #: Whether it takes a simulation to describe, since staff changes or jobs give up.
    simulated: bool

    @property
    def reason(self) -> Reason | None:
        """Why the place cannot be replayed as it was."""
        if self.staff is None or self.staff.source is None:
            return Reason.WAITS_UNEXPLAINED
        abandoned = self.demand.jobs.abandoned.any()
        return Reason.PATIENCE_UNKNOWN if abandoned and not self.demand.patience else None

    def applied_to(self, observation: Observation) -> Observation:
        """The observation without a count of servers, if no one number held throughout."""
        system, staff = observation.system, self.staff
        if system is None or staff is None or staff.source == "given":
            return observation
        if staff.source is None and staff.refutes(system.servers or 0):
            system = replace(system, servers=None, discipline=None, reason=Reason.WAITS_UNEXPLAINED)
        elif staff.varies:
            system = replace(system, servers=None)
        return replace(observation, system=system)

    def while_open(self, observation: Observation) -> Observation:
        """A run for each day, from opening to closing, so that nights are not idle time."""
        if self.hours is None or len(observation.runs) > 1:
            return observation
        (run,), local = observation.runs, self.demand.jobs.arrival
        opens, closes = self.hours.days
        cuts = [0, *local.searchsorted((opens[1:] + closes[:-1]) / 2).tolist(), len(local)]
        per_unit, days = observation.trace.clock.per_unit, []
        for first, stop, *edges in zip(cuts, cuts[1:], opens, closes, strict=False):
            day = run.take(slice(run.arriving.start + first, run.arriving.start + stop))
            if len(day.trace):
                ticks = (
                    int(day.trace.arrival[0] + round((edge - local[first]) * per_unit))
                    for edge in edges
                )
                days.append(replace(day, window=Window(*ticks)))
        return replace(observation, runs=days)


def workplace_of(
    observation: Observation, totals: Totals, outcomes: Outcomes | None, wanted: bool = False
) -> Workplace | None:
    """None for one steady queue around the clock, unless the staff is `wanted` all the same."""
    system, stated, clock = observation.system, observation.stated, observation.trace.clock
    # Jobs that hold several processors have no staff, and are cancelled for other reasons.
    sized = system is not None and system.reason == Reason.JOBS_HAVE_SIZES
    noticeable = max(_FEWEST_ABANDONED, NOTICEABLE * totals.system.arrivals)
    impatient = not sized and outcomes is not None and outcomes.abandoned >= noticeable
    wanted |= impatient or stated.hours is not None
    if not totals.system.arrivals or not (wanted or _has_days(observation, totals)):
        return None
    jobs = LocalJobs.of(observation)
    hours = _hours(observation, jobs)
    staff = None if sized else _staff(observation, jobs, hours)
    if not (hours or wanted or _changes(staff, system.servers if system else None)):
        return None
    duration = hours.duration if hours else totals.system.duration / clock.per_unit
    demand = Demand(jobs, outcomes.patience if outcomes else None, duration)
    return Workplace(demand, hours, staff, staff is not None and (impatient or staff.varies))


def _hours(observation: Observation, jobs: LocalJobs) -> OpenPeriods | None:
    if (given := observation.stated.hours) is not None:
        return given_hours(given, jobs, observation.trace.reading.name)
    return found_hours(jobs) if jobs.by_the_clock and jobs.step < HOUR else None


def _changes(staff: Staff | None, counted: int | None) -> bool:
    """Whether the waits show that no one number of servers held throughout."""
    if staff is None:
        return False
    return (staff.source == "waits" and staff.varies) or staff.refutes(counted or 0)


def _has_days(observation: Observation, totals: Totals) -> bool:
    """Whether it is worth looking for nights or shifts: these tests cost nothing."""
    trace = observation.trace
    hour = HOUR * trace.clock.per_unit
    if trace.clock.kind == "number" or trace.reading.on_completion or trace.reading.noun != "jobs":
        return False
    if totals.system.duration < 3 * hour or (totals.delay.mean or 0) > 4 * HOUR:
        return False
    waits = trace.start is not None and len(trace) <= _MOST_SEARCHED
    return waits or totals.busy_periods.longest_gap >= hour or totals.runs > 1


def _staff(observation: Observation, jobs: LocalJobs, hours: OpenPeriods | None) -> Staff | None:
    system, given = observation.system, observation.stated.servers
    if system is None or observation.too_coarse or jobs.served.sum() < _FEWEST_SERVED:
        return None
    steady = system.servers if given or not (system.reason or system.assumed) else None
    if not jobs.by_the_clock:
        return Staff.constant(steady) if steady else None
    if given or system.source == "inferred" or np.nanmean(jobs.service) > HOUR:
        return staff_of(jobs, hours, steady) if steady else None
    found = staff_of(jobs, hours, None)
    if not steady or _changes(found, steady):
        return found
    return staff_of(jobs, hours, steady)
