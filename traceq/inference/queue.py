"""One queue: its servers, its order of service, and when each of its jobs began service."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from traceq.core.arrays import Mask
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.core.trace import NEVER, VOID, Trace
from traceq.core.units import HOUR
from traceq.inference.overtaking import is_textbook
from traceq.inference.priority import by_priority
from traceq.inference.rounding import count_survives
from traceq.inference.service import count_changes_by_hour, inferred_system
from traceq.inference.staff import Staff, quarters_of, staff_of
from traceq.inference.starts import is_preempted, measured_system, order_shown
from traceq.measure.finding import UNKNOWN, Finding, Reason
from traceq.measure.local_time import LocalJobs
from traceq.measure.observation import Observation, coarseness_of, mean_ticks
from traceq.measure.outcomes import gave_up
from traceq.measure.run import Run
from traceq.measure.servers import exclusive_names
from traceq.measure.size import has_sizes
from traceq.measure.stated import Stated
from traceq.measure.time_in_use import TimeInUse, keeps_office_time
from traceq.replay.system import Shifts, Station

# A longer trace is searched for shifts only if it has opening hours, or jobs that give up.
_MOST_SEARCHED = 300_000
#: With fewer jobs served, neither shifts nor a model of them are sought.
FEWEST_SERVED = 20


@dataclass(frozen=True, eq=False)
class QueueFinding:
    #: With the queue's `system`, and its jobs' starts as far as they are known.
    observation: Observation
    #: What each quarter of an hour shows, unless one number of servers holds throughout.
    staff: Staff | None = None

    @property
    def on_shifts(self) -> bool:
        """Whether the servers are those of `staff`."""
        system = self.observation.system
        return bool(self.staff and system and system.reason == Reason.STAFF_CHANGES)

    @property
    def station(self) -> Station:
        if self.staff and self.on_shifts:
            return Station(self.staff, setup=self.staff.setup, wrap_up=self.staff.wrap_up)
        return Station(self.observation.system.servers if self.observation.system else None)


def fixed_servers(observation: Observation) -> Observation:
    """The observation with the one number of servers that suits it, if any does.

    Service is taken from the file if it holds it, and else inferred as far as the clock allows.
    """
    trace, stated = observation.trace, observation.stated
    logged = [run.served(start=run.trace.start) for run in observation.runs]
    if has_sizes(trace):
        finding = replace(UNKNOWN, assumed=False, source="measured", reason=Reason.JOBS_HAVE_SIZES)
        return replace(
            observation, runs=logged, system=finding, coarse=coarseness_of(logged, "delay")
        )
    if trace.start is not None and stated.discipline != Discipline.SHARED:
        if (mean := mean_ticks(logged, "service")) is not None:
            return _from_starts(replace(observation, runs=logged), mean)
        if gave_up(trace).any():
            return _from_departures_of_served(observation)
    return _from_departures(observation)


def with_staff(
    fixed: Observation, time: TimeInUse, impatient: bool, quarters: Shifts | None = None
) -> QueueFinding:
    """The queue that `fixed_servers` found, or else the shifts that explain its jobs better."""
    finding = fixed.system
    if finding is None or not _may_have_shifts(fixed, time, impatient):
        return QueueFinding(fixed)
    if finding.source == "inferred":
        if finding.counted and count_changes_by_hour(fixed.runs, finding):
            bare = [run.served() for run in fixed.runs]
            changing = replace(UNKNOWN, reason=Reason.STAFF_CHANGES)
            return QueueFinding(replace(fixed, runs=bare, system=changing))
        return QueueFinding(fixed)
    jobs = LocalJobs.of(fixed, time.wall)
    if jobs.served.sum() < FEWEST_SERVED or (service := float(np.nanmean(jobs.service))) > HOUR:
        return QueueFinding(fixed)
    staff = staff_of(jobs, quarters or quarters_of(jobs, time.hours), None)
    changes = staff.changes(finding.servers)
    if not changes and (
        finding.counted or not (time.hours or impatient or staff.source == "waits")
    ):
        return QueueFinding(fixed)
    if staff.source and (changes or staff.varies or impatient or staff.source == "waits"):
        order = order_shown(fixed.runs, service * fixed.trace.clock.per_unit)
        finding = replace(finding, servers=None, discipline=order, reason=Reason.STAFF_CHANGES)
    elif changes:
        finding = replace(finding, servers=None, discipline=None, reason=Reason.WAITS_UNEXPLAINED)
    return QueueFinding(replace(fixed, system=finding), staff)


def with_starts_of(
    observation: Observation, chosen: Callable[[Trace], Mask], part: Observation, others: int = VOID
) -> Observation:
    """The observation with the system of the `part` that holds its chosen jobs."""
    served = {run.label: run for run in part.runs}
    model = part.runs[0]
    runs = []
    for run in observation.runs:
        rows, own = chosen(run.trace), served.get(run.label)
        start = None if model.start is None else np.full(len(rows), others)
        demand = None if model.demand is None else np.full(len(rows), np.nan)
        if own and start is not None:
            start[rows] = own.start
        if own and demand is not None:
            demand[rows] = own.demand
        runs.append(run.served(start, demand))
    return replace(observation, runs=runs, system=part.system, coarse=part.coarse)


def _may_have_shifts(fixed: Observation, time: TimeInUse, impatient: bool) -> bool:
    finding, stated = fixed.system, fixed.stated
    if not (time.wall.has_hours and fixed.arrivals) or fixed.too_coarse or stated.servers:
        return False
    if finding is None or finding.reason == Reason.JOBS_HAVE_SIZES:
        return False
    if finding.source == "measured" and fixed.runs[0].start is None:
        return False
    if time.hours or impatient:
        return True
    return len(fixed.trace) <= _MOST_SEARCHED and keeps_office_time(fixed, time.wall)


def _from_starts(observation: Observation, mean_service: float) -> Observation:
    runs, stated = observation.runs, observation.stated
    coarse = coarseness_of(runs, "service")
    if coarse and coarse.too_coarse and observation.trace.reading.departures == "logged":
        finding = Finding(stated.servers, stated.discipline, False, source="measured")
    elif stated in (Stated(), Stated(1)) and is_preempted(runs, mean_service):
        finding = Finding(1, None, False, source="measured", servers_at_least=1)
        runs = [run.served(run.start, run.times("service")) for run in runs]
    else:
        finding = measured_system(runs, stated, mean_service)
    return replace(observation, runs=runs, system=finding, coarse=coarse)


def _from_departures_of_served(observation: Observation) -> Observation:
    """A job that gives up takes no server, so the others alone show the servers."""

    def served(trace: Trace) -> Mask:
        return ~gave_up(trace)

    if not (part := observation.only(served)).runs:
        return replace(observation, system=UNKNOWN, coarse=coarseness_of(observation.runs, "delay"))
    return with_starts_of(observation, served, _from_departures(part), NEVER)


def _from_departures(observation: Observation) -> Observation:
    if observation.trace.reading.only_waits and not observation.stated.names_a_queue:
        finding = replace(UNKNOWN, assumed=False, source="measured", reason=Reason.ONLY_WAITS)
        return replace(observation, system=finding, coarse=coarseness_of(observation.runs, "delay"))
    if named := _on_named_servers(observation):
        return named
    coarse = coarseness_of(observation.runs, "delay")
    if not (coarse and coarse.too_coarse):
        served = _likeliest(observation)
        has_service = served.runs[0].start is not None or served.runs[0].demand is not None
        coarse = coarseness_of(served.runs, "service") if has_service else coarse
        if not (coarse and coarse.too_coarse):
            if not count_survives(served):
                rounded = replace(UNKNOWN, reason=Reason.COARSE_CLOCK)
                served = replace(observation, system=rounded)
            return replace(served, coarse=coarse)
    return replace(observation, system=None, coarse=coarse)


def _likeliest(observation: Observation) -> Observation:
    stated = observation.stated
    may_rank = stated.discipline in (None, Discipline.NON_PREEMPTIVE) and stated.servers != 1
    try:
        finding, runs = inferred_system(observation.runs, stated)
    except TraceqError:
        if may_rank and stated.servers and (ranked := by_priority(observation, None)):
            return ranked
        raise
    if may_rank and not stated.servers and finding.counted != 1:
        # Under priority, jobs overtake more others than there are servers.
        fewest = (finding.servers_range or [finding.counted])[0]
        if ranked := by_priority(observation, fewest):
            return ranked
    return replace(observation, runs=runs, system=finding)


def _on_named_servers(observation: Observation) -> Observation | None:
    """Where a named server holds each job for all of its stay, the stay is its service."""
    if observation.stated.discipline or (names := exclusive_names(observation)) is None:
        return None
    runs: Sequence[Run] = [run.served(start=run.trace.arrival) for run in observation.runs]
    if max(run.system.count.peak() for run in runs) < 2:
        return None
    found = _from_starts(replace(observation, runs=runs), mean_ticks(runs, "service") or 0.0)
    if found.system and not found.system.servers and is_textbook(runs):
        return replace(found, system=replace(found.system, servers=len(names)))
    return found
