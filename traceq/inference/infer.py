"""Inferring a trace's system: the one place that decides, for every command."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.core.thresholds import FEWEST_FOR_LONG_RUN
from traceq.core.trace import Trace
from traceq.inference.backends import Backends, backends_in, separate_queues
from traceq.inference.queue import QueueFinding, fixed_servers, with_staff, with_starts_of
from traceq.inference.result import Inference, only_queued, queued
from traceq.measure.finding import UNKNOWN, Finding, Reason
from traceq.measure.incidents import Incident, incidents_of
from traceq.measure.loop import Loop, loop_of
from traceq.measure.observation import Observation, split_options
from traceq.measure.outcomes import gave_up, many_give_up, outcomes_of
from traceq.measure.size import has_sizes
from traceq.measure.stated import Stated
from traceq.measure.time_in_use import TimeInUse, time_in_use
from traceq.measure.window import runs_of
from traceq.readers.jobs.loading import load
from traceq.readers.jobs.replay import replayed_under
from traceq.readers.options import Column

if TYPE_CHECKING:
    from traceq.inference.pool import PoolFinding
    from traceq.inference.slowing import SlowingFinding

# A longer trace is not searched again for servers that its incidents hide.
_MOST_SEARCHED_AGAIN = 1_000_000
_OPEN_TO_RIVALS = (None, Reason.NO_LIMIT_SEEN, Reason.SEPARATE_QUEUES)


def inferred(
    source: Any,
    window: Sequence[object] | None = None,
    *,
    keep: Sequence[Column] | None = (),
    logged: bool = False,
    load_test: tuple[object, object] = (None, None),
    marked: Callable[[Trace], Trace] | None = None,
    **options: Any,
) -> Inference:
    """Read a source as `jobs_of` does, and infer its system."""
    return infer(jobs_of(source, window, options, keep, logged, load_test, marked))


def jobs_of(
    source: Any,
    window: Sequence[object] | None,
    options: dict[str, Any],
    keep: Sequence[Column] | None = (),
    logged: bool = False,
    load_test: tuple[object, object] = (None, None),
    marked: Callable[[Trace], Trace] | None = None,
) -> Observation:
    """Read a source under the options that every command shares. Nothing is inferred yet.

    `load_test` is what --users and --think give. `marked` may add a column to the trace.
    """
    selection, stated, reading = split_options(window, options)
    stated = replace(stated, users=load_test[0], think=load_test[1])
    trace = load(source, reading, keep=keep, logged=logged)
    trace = replayed_under(marked(trace) if marked else trace, stated.discipline, stated.servers)
    return Observation(*runs_of(trace, selection, reading), None, stated=stated)


def observe(source: Any, window: Sequence[object] | None = None, **options: Any) -> Observation:
    """The jobs of a source with the service that they had, for those who need no more."""
    return inferred(source, window, **options).observation


def infer(jobs: Observation, time: TimeInUse | None = None) -> Inference:
    """All that some jobs show of their system. `time` is the time that counts, if that is known.

    Hours, users and incidents need no servers to be found, so they come first.
    """
    # Jobs that hold several processors are cancelled for other reasons than a long wait.
    impatient = many_give_up(jobs) and not has_sizes(jobs.trace)
    time = time or time_in_use(jobs, impatient)
    loop = loop_of(time.split(jobs))
    # In a stepped test the backlog rises by design.
    incidents = () if loop and len(loop.steps) > 1 else incidents_of(jobs)
    queued_jobs = only_queued(jobs)
    servers = _Search(time, impatient, incidents, loop).servers(queued_jobs)
    observation = servers.observation
    if queued_jobs is not jobs:
        observation = with_starts_of(jobs, queued, observation)
    if all(queue.on_shifts for queue in servers.queues) or impatient:
        # Here delays rise and fall with the staff, and giving up cuts any backlog short.
        incidents = tuple(each for each in incidents if each.cause == "stall")
    return Inference(
        observation=replace(observation, system=_with_users(observation.system, loop)),
        time=time,
        queues=servers.queues,
        backends=servers.backends,
        pool=servers.pool,
        slowing=servers.slowing,
        rival_pool=servers.rival_pool,
        loop=loop,
        outcomes=outcomes_of(observation),
        impatient=impatient,
        incidents=incidents,
    )


def _with_users(finding: Finding | None, loop: Loop | None) -> Finding | None:
    return replace(finding, users=loop.users, think=loop.think) if finding and loop else finding


@dataclass(frozen=True, eq=False)
class _Servers:
    observation: Observation
    queues: Sequence[QueueFinding]
    backends: Backends | None = None
    pool: PoolFinding | None = None
    slowing: SlowingFinding | None = None
    rival_pool: PoolFinding | None = None


@dataclass(frozen=True, eq=False)
class _Search:
    """The shapes of servers compete here: backends, one queue, a pool and a curve of slowing."""

    time: TimeInUse
    impatient: bool
    incidents: tuple[Incident, ...]
    loop: Loop | None

    def servers(self, jobs: Observation) -> _Servers:
        named = backends_in(jobs.trace)
        try:
            found = self._queues(jobs, named)
        except TraceqError:
            if pool := self._pool_of_stated_size(jobs, named):
                return pool
            raise
        if _shows_no_count(found.observation):
            found = self._between_incidents(jobs, named) or found
        return self._with_rivals(found, named)

    def _queues(self, jobs: Observation, named: Backends | None) -> _Servers:
        """Backends with a queue each if the log shows that, and else one queue."""
        whole = None
        if jobs.trace.start is not None and not jobs.stated.names_a_queue:
            whole = fixed_servers(jobs)
        if named and not (whole and _is_one_queue(whole.system)):
            apart = separate_queues(jobs, named, self.time, self.impatient)
            if apart is not None:
                return _Servers(*apart, backends=named)
        queue = with_staff(whole or fixed_servers(jobs), self.time, self.impatient)
        return _Servers(queue.observation, [queue])

    def _between_incidents(self, jobs: Observation, named: Backends | None) -> _Servers | None:
        """The servers that the jobs between the incidents show, if all the jobs then allow them."""
        if not self.incidents or len(jobs.trace) > _MOST_SEARCHED_AGAIN:
            return None
        calm = jobs.outside([each.span for each in self.incidents])
        kept = {run.label: np.zeros(len(run.trace), bool) for run in jobs.runs}
        for part in calm.runs:
            kept[part.label][part.arriving] = True
        runs = [run.take(kept[run.label]) for run in jobs.runs if kept[run.label].any()]
        found = self._queues(replace(jobs, runs=runs), named).observation.system if runs else None
        if found and found.servers and found.discipline == Discipline.FCFS and not found.assumed:
            with suppress(TraceqError):
                given = replace(jobs, stated=Stated(found.servers, found.discipline))
                servers = self._queues(given, named)
                return replace(
                    servers, observation=replace(servers.observation, stated=jobs.stated)
                )
        return None

    def _with_rivals(self, found: _Servers, named: Backends | None) -> _Servers:
        """The servers that were counted, or a pool or a curve that explains the jobs better."""
        counted, finding = found.observation, found.observation.system
        if finding is None or finding.reason not in _OPEN_TO_RIVALS or not _may_be_fitted(counted):
            return found
        from traceq.inference.pool import count_is_sharp
        from traceq.inference.rivals import may_have_rivals, rivals_of

        if not may_have_rivals(counted):
            return found
        usual = self._usual(counted)
        if not usual.runs:
            return found
        rivals = rivals_of(usual, named, self.loop)
        inferred_count = finding.source == "inferred" and not counted.stated.names_a_queue
        # Jobs that give up cut short the long waits by which a pool behind latency is known, so
        # a count that latency may have inflated has no rival to be tested against.
        doubtful = self.impatient and inferred_count and not count_is_sharp(usual)
        if doubtful and not (rivals.pool or rivals.slowing):
            bare = replace(counted, runs=[run.served() for run in counted.runs], system=UNKNOWN)
            return _Servers(bare, [QueueFinding(bare)])
        if not (rivals.curve_leads and rivals.slowing):
            return replace(_of_pool(counted, rivals.pool) or found, slowing=rivals.slowing)
        curve = rivals.slowing
        finding = replace(finding, slowing=curve.slowdown)
        if rivals.within_servers:
            return replace(found, observation=replace(counted, system=finding), slowing=curve)
        finding = Finding(
            servers=None,
            discipline=Discipline.SHARED,
            assumed=False,
            source=finding.source,
            servers_at_least=finding.servers_at_least if finding.source == "measured" else None,
            reason=Reason.SLOWS_AS_IT_FILLS,
            queues=len(curve.backends.names) if curve.backends else 1,
            slowing=curve.slowdown,
        )
        runs = counted.runs if finding.source == "measured" else [r.served() for r in counted.runs]
        jobs = replace(counted, runs=runs, system=finding)
        queues = [QueueFinding(jobs)] * finding.queues
        return _Servers(jobs, queues, curve.backends, slowing=curve, rival_pool=rivals.pool)

    def _pool_of_stated_size(self, jobs: Observation, named: Backends | None) -> _Servers | None:
        """Where jobs overtake too many for the stated servers, those may be a pool's."""
        stated = jobs.stated
        if not stated.servers or stated.discipline or jobs.trace.start is not None:
            return None
        found = self.servers(replace(jobs, stated=Stated()))
        free = found.pool or found.rival_pool
        if free is None or not free.sizes[0] / 2 <= stated.servers <= 2 * free.sizes[1]:
            return None
        from traceq.inference.pool import pool_in

        size = max(stated.servers // free.queues, 1)
        return _of_pool(jobs, pool_in(self._usual(jobs), named, limited=True, size=size))

    def _usual(self, jobs: Observation) -> Observation:
        """The jobs that were served, in the time that counts and outside the incidents."""
        served = jobs.only(lambda trace: ~gave_up(trace)) if self.impatient else jobs
        return self.time.split(served).outside([each.span for each in self.incidents])


def _of_pool(jobs: Observation, pool: PoolFinding | None) -> _Servers | None:
    """Behind latency, no job's start can be worked out."""
    if pool is None:
        return None
    bare = replace(jobs, runs=[run.served() for run in jobs.runs], system=pool.finding)
    return _Servers(bare, [QueueFinding(bare)], pool.backends, pool)


def _may_be_fitted(observation: Observation) -> bool:
    # The stages of cases show their own limits, better than one pool or curve could.
    of_cases = "case" in observation.trace.reading.columns
    computed = observation.trace.reading.departures == "replayed"
    enough = len(observation.trace) >= FEWEST_FOR_LONG_RUN
    return enough and not (observation.coarse or of_cases or computed)


def _shows_no_count(observation: Observation) -> bool:
    finding = observation.system
    if finding is None or observation.stated.names_a_queue:
        return False
    unsettled = finding.reason != Reason.STAFF_CHANGES
    return finding.source == "inferred" and not finding.servers and unsettled


def _is_one_queue(finding: Finding | None) -> bool:
    """Whether measured starts leave no reason to look for several queues.

    Busy backends also pass for one queue, whose jobs are served out of order.
    """
    if finding is None or finding.source == "inferred":
        return finding is None
    out_of_order = finding.discipline == Discipline.NON_PREEMPTIVE
    return finding.reason != Reason.WAITS_UNEXPLAINED and not out_of_order
