"""All that was inferred of a trace."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from traceq.core.arrays import Mask
from traceq.core.trace import Trace
from traceq.inference.backends import Backends
from traceq.inference.queue import FEWEST_SERVED, QueueFinding
from traceq.inference.staff import Staff, quarters_of, staff_of
from traceq.measure.finding import Reason
from traceq.measure.incidents import Incident
from traceq.measure.local_time import LocalJobs
from traceq.measure.loop import Loop
from traceq.measure.observation import Observation
from traceq.measure.outcomes import Outcomes
from traceq.measure.servers import ServerUse, exclusive_names, use_of
from traceq.measure.time_in_use import TimeInUse
from traceq.replay.system import Station

if TYPE_CHECKING:
    from traceq.inference.pool import PoolFinding
    from traceq.inference.slowing import SlowingFinding


def queued(trace: Trace) -> Mask:
    """The jobs that reached the servers' queue, rather than being refused or served before it."""
    return np.ones(len(trace), bool) if trace.never_queued is None else ~trace.never_queued


def only_queued(jobs: Observation) -> Observation:
    """Those jobs. If all or none queued, it is the same observation."""
    bypassing = jobs.trace.never_queued
    if bypassing is None or not bypassing.any():
        return jobs
    part = jobs.only(queued)
    return part if part.arrivals else jobs


@dataclass(frozen=True, eq=False, kw_only=True)
class Inference:
    #: All jobs on the whole window, with what they show of the system, and their starts.
    observation: Observation
    time: TimeInUse
    #: The one queue, or each backend's.
    queues: Sequence[QueueFinding]
    #: The backends that have a queue or a pool each.
    backends: Backends | None = None
    pool: PoolFinding | None = None
    #: A curve of slowing. Where `pool` is set too, it only widens the ranges.
    slowing: SlowingFinding | None = None
    #: A pool that fits less well than the curve, and so only widens the ranges.
    rival_pool: PoolFinding | None = None
    loop: Loop | None = None
    outcomes: Outcomes | None = None
    #: Whether enough jobs gave up for the system to need their patience.
    impatient: bool = False
    #: None where none were looked for.
    incidents: tuple[Incident, ...] | None = None

    @property
    def on_shifts(self) -> bool:
        return all(queue.on_shifts for queue in self.queues)

    @property
    def keeps_to_the_clock(self) -> bool:
        """Whether a replay must keep to the time of day, so that a day cannot be squeezed."""
        return self.on_shifts or (self.impatient and self.time.wall.has_hours)

    @cached_property
    def queued_jobs(self) -> Observation:
        return only_queued(self.observation)

    @cached_property
    def in_use(self) -> Observation:
        """The jobs that queued, over the time that counts. Models are of these."""
        return self.time.split(self.queued_jobs)

    @cached_property
    def local_jobs(self) -> LocalJobs:
        return LocalJobs.of(self.observation, self.time.wall)

    @cached_property
    def staff(self) -> Staff | None:
        """All servers in each quarter of an hour, where a place has hours, shifts or callers."""
        found = [queue.staff for queue in self.queues if queue.staff]
        if len(found) == len(self.queues):
            return reduce(Staff.plus, found)
        finding, time = self.observation.system, self.time
        if not (time.wall.has_hours and (time.hours or self.impatient)):
            return None
        if finding is None or finding.assumed or self.observation.too_coarse:
            return None
        known = finding.counted or self.backends or self.observation.stated.servers
        if not (finding.servers and known) or self.local_jobs.served.sum() < FEWEST_SERVED:
            return None
        jobs = self.local_jobs
        return staff_of(jobs, quarters_of(jobs, time.hours), finding.servers)

    @cached_property
    def backend_use(self) -> Mapping[str, ServerUse] | None:
        if self.backends is None or not self.queues[0].station.servers:
            return None
        stations = (queue.station for queue in self.queues)
        named = dict(zip(self.backends.names, stations, strict=True))
        jobs = self.time.while_open(self.observation)
        return use_of(jobs, self.backends.column, named, self.time.duration)

    @cached_property
    def server_use(self) -> Mapping[str, ServerUse] | None:
        """The use of each named server, if none ever holds two jobs."""
        observation = self.observation
        if self.backends or observation.runs[0].start is None or observation.too_coarse:
            return None
        if (names := exclusive_names(observation)) is None:
            return None
        column = observation.trace.reading.columns["server"]
        jobs = self.time.while_open(observation)
        return use_of(jobs, column, dict.fromkeys(names, Station(1)), self.time.duration)

    def obstacle(self, safe: bool = False) -> Reason | None:
        """Why a replay would not hold. A `safe` change needs no limit from the trace."""
        observation = self.observation
        finding, stated = observation.system, observation.stated
        if finding is None or (observation.too_coarse and not finding.servers):
            return Reason.COARSE_CLOCK
        # A staff that the user gives for callers is put to the test of the replay.
        tested = self.impatient and bool(stated.servers)
        unexplained = finding.reason == Reason.WAITS_UNEXPLAINED and not tested
        if unexplained or finding.reason == Reason.JOBS_HAVE_SIZES:
            return finding.reason
        if self.impatient and (self.pool or finding.reason == Reason.SLOWS_AS_IT_FILLS):
            return Reason.PATIENCE_UNKNOWN
        if self.impatient and not (finding.servers or self.on_shifts):
            has_starts = observation.runs[0].start is not None and finding.source == "measured"
            return Reason.WAITS_UNEXPLAINED if has_starts else finding.reason
        if self.impatient and not (self.outcomes and self.outcomes.patience):
            return Reason.PATIENCE_UNKNOWN
        if self.pool or self.slowing or self.on_shifts:
            return None
        if observation.runs[0].start is None and observation.runs[0].demand is None:
            return finding.reason or Reason.NO_LIMIT_SEEN
        # Jobs that never meet may come from one client that waits for each answer.
        untried = not (finding.assumed or stated.servers or self._jobs_overlap())
        untried &= observation.trace.reading.departures == "logged"
        seen = finding.servers and not untried
        return None if seen or safe or stated.discipline else Reason.NO_LIMIT_SEEN

    def _jobs_overlap(self) -> bool:
        traces = (run.trace for run in self.in_use.runs)
        return any(np.any(trace.arrival[1:] < trace.departure[:-1]) for trace in traces)
