"""The system as the log shows it, ready to be changed: what `analyze` and `whatif` both rest on."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from traceq.capacity.backend_scenario import BackendScenario
from traceq.capacity.loop_scenario import LoopScenario
from traceq.capacity.pool_scenario import PoolScenario, pool_in
from traceq.capacity.queue_scenario import LEAST_DOUBT, QueueScenario
from traceq.capacity.scenario import Scenario
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.core.trace import Window
from traceq.fit.queue import Queue, queue_of
from traceq.fit.workload import Workload, nearest_order, offered_load, workload_of
from traceq.measure.figures import Figures
from traceq.measure.incidents import Incident, incidents_of, outside
from traceq.measure.inference.overtaking import JobOrder
from traceq.measure.inference.queues import backends_in
from traceq.measure.inference.system import Reason, Stated, System
from traceq.measure.loop import Loop, loop_of
from traceq.measure.observation import Observation, by_backend
from traceq.measure.run import Run
from traceq.measure.sampling import spread
from traceq.measure.summary import FEWEST_JOBS

# Jobs to replay at most: in order of arrival, under the rules that need a loop over them, and
# where only the capacity is wanted or a balancer chooses for each.
_MOST_IN_ORDER, _MOST_OTHERWISE, _MOST_BRIEFLY = 1_000_000, 200_000, 30_000
_PIECES = 10
# Latency of less than this share of the service leaves the count that the departures show.
_SLIGHT_LATENCY = 0.08


@dataclass(frozen=True, eq=False)
class Baseline:
    #: With all that was found in its `system`.
    observation: Observation
    incidents: tuple[Incident, ...] = ()
    loop: Loop | None = None
    pool: PoolScenario | None = None

    @classmethod
    def of(cls, observation: Observation, users: object = None, think: object = None) -> Baseline:
        loop = loop_of(observation, users, think)
        # In a stepped test the backlog rises by design.
        incidents = () if loop and len(loop.steps) > 1 else incidents_of(observation)
        observation = _seen_between(observation, incidents)
        system = observation.system
        found = cls(observation, incidents, loop)
        if pool := found._pool():
            system = System(None, Discipline.FCFS, False, 0, pool.sizes)
            system = replace(system, reason=Reason.POOL_BEHIND_LATENCY, queues=pool.queues)
            system = replace(system, latency=pool.fit.likeliest.latency)
            bare = [run.served() for run in observation.runs]
            observation = replace(observation, runs=bare, queues=None)
        if system and loop:
            system = replace(system, users=loop.users, think=loop.think)
        return replace(found, observation=replace(observation, system=system), pool=pool)

    @property
    def faults(self) -> list[Incident]:
        """The incidents that a replay leaves out. Known servers can be replayed through a surge."""
        return [each for each in self.incidents if self.pool or each.cause != "more-arrivals"]

    def _pool(self) -> PoolScenario | None:
        observation, system = self.observation, self.observation.system
        if system is None or system.source == "measured" or observation.coarse:
            return None
        # The stages of cases show their own limits, better than one pool could.
        if observation.stated != Stated() or "case" in observation.trace.reading.columns:
            return None
        usual, counted = outside(observation, self.incidents), not system.assumed and system.servers
        biased = bool(counted) and _hides_latency(usual)
        if counted and not biased and _count_is_sharp(observation):
            return None
        named = backends_in(observation.runs)
        pool = pool_in(usual, named[1] if named else None, bool(counted))
        if pool is None or not counted:
            return pool
        if pool.fit.likeliest.latency < _SLIGHT_LATENCY * pool.service_mean:
            return None
        return pool if biased or counted > pool.sizes[1] else None

    def reason_against(self, figures: Figures, safe: bool) -> Reason | None:
        """Why a replay would not hold. A `safe` change needs no limit from the trace."""
        observation = self.observation
        system, stated = observation.system, observation.stated
        if system is None or (observation.too_coarse and not system.servers):
            return Reason.COARSE_CLOCK
        if self.pool:
            return None
        unexplained = system.reason in (Reason.WAITS_UNEXPLAINED, Reason.JOBS_HAVE_SIZES)
        if unexplained or figures.service is None:
            return system.reason
        # Jobs that never meet may come from one client that waits for each answer.
        untried = figures.population.peak == 1 and not (system.assumed or stated.servers)
        untried &= observation.trace.reading.departures == "logged"
        seen = system.servers and not untried
        return None if seen or safe or stated.discipline else Reason.NO_LIMIT_SEEN

    def scenario(self, figures: Figures, brief: bool = False) -> Scenario | None:
        """The one that changes nothing; None if no job can be replayed."""
        usual = outside(self.observation, self.faults)
        if self.loop is None:
            return self.pool or _queues(usual, figures, bool(self.faults), brief)
        last, *earlier = (step.window for step in self.loop.steps[::-1])
        inner = self.pool or _queues(_during(usual, [last]), figures, True, True)
        before = None if self.pool else _queues(_during(usual, earlier), figures, True, True)
        return inner and LoopScenario.around(inner, self.loop, before)


def _seen_between(observation: Observation, incidents: tuple[Incident, ...]) -> Observation:
    """With the servers that the jobs between the incidents show, if all the jobs show none."""
    system, stated, (run, *others) = observation.system, observation.stated, observation.runs
    hidden = system and system.source == "inferred" and not system.servers and stated == Stated()
    if not (incidents and hidden) or others or len(run.trace) > _MOST_IN_ORDER:
        return observation
    kept = np.zeros(len(run.trace), bool)
    for part in outside(observation, incidents).runs:
        kept[part.arriving] = True
    calm = Run("", run.trace.take(kept), run.window)
    found = by_backend(calm.trace, [calm], stated).system if kept.any() else None
    if found and found.servers and found.discipline == Discipline.FCFS and not found.assumed:
        with suppress(TraceqError):
            given = Stated(found.servers, found.discipline)
            return replace(by_backend(observation.trace, [run.served()], given), stated=stated)
    return observation


def _during(observation: Observation, windows: list[Window]) -> Observation:
    runs = [
        run.within(Window(start, end))
        for run in observation.runs
        for each in windows
        if (start := max(each.start, run.window.start)) < (end := min(each.end, run.window.end))
    ]
    return replace(observation, runs=runs)


def _count_is_sharp(observation: Observation) -> bool:
    """Whether many jobs overtake as many as the servers allow, and next to none more.

    Where the count fades out instead, latency or a second pool may have added to it.
    """
    system = observation.system
    if not system or observation.stated.servers or observation.queues:
        return True
    order = JobOrder.of(max(observation.runs, key=lambda run: len(run.trace)))
    rows, servers = slice(0, min(len(order), _MOST_BRIEFLY)), system.servers or 1
    if servers == 1 or order.out_of_order(1, 0, rows) < 0.05 * rows.stop:
        return True
    beyond, reaching = (order.out_of_order(servers - less, 0, rows) for less in (0, 1))
    return reaching >= 10 + 10 * beyond


def _hides_latency(observation: Observation) -> bool:
    """Whether the jobs that seem to have waited got another service than the rest.

    Latency around the servers passes for service only in a job that found one free.
    """
    run = max(observation.runs, key=lambda each: each.window.duration)
    rows = slice(run.arriving.start, min(run.arriving.stop, run.arriving.start + _MOST_BRIEFLY))
    wait, service = run.times("wait", rows), run.times("service", rows)
    if wait is None or service is None or not np.nansum(service):
        return False
    service = np.log(service + np.nanmean(service) / 2)
    groups = [service[chosen & ~np.isnan(service)] for chosen in (wait > 0, wait == 0)]
    if min(map(len, groups)) < 30:
        return False
    error = sum(each.var() / len(each) for each in groups) ** 0.5
    return bool(abs(groups[0].mean() - groups[1].mean()) > max(2.5 * error, 0.02))


def _queues(usual: Observation, figures: Figures, partial: bool, brief: bool) -> Scenario | None:
    """Known servers with the jobs of `usual`, which is `partial` if the figures are of more."""
    if not usual.runs or (queue := queue_of(usual, figures)) is None:
        return None
    in_order = queue.discipline in (Discipline.FCFS, Discipline.NO_QUEUE)
    most = _MOST_IN_ORDER if in_order else _MOST_OTHERWISE
    stretches = spread(usual.arriving, _MOST_BRIEFLY if brief or usual.queues else most, _PIECES)
    if not stretches:
        return None
    work = workload_of(usual, stretches, queue.services)
    if not (known := int(np.count_nonzero(~np.isnan(work.delay)))):
        return None
    queue = _of_workload(queue, work) if partial else _while_arriving(queue, usual, figures)
    plain = QueueScenario(
        rate=queue.arrival_rate,
        service=queue.service_mean,
        servers=queue.servers,
        sampled=known if work.counts.sum() < usual.arrivals else None,
        work=work,
        queue=queue,
        doubts=_doubts(usual),
    )
    if queues := usual.queues:
        codes = [queues.codes(usual.runs[run].trace.take(part)) for run, part in stretches]
        sizes = tuple(each.servers for each in queues.backends.values())
        return BackendScenario.of(plain, sizes, np.concatenate(codes))
    if queue.shared:
        return replace(plain, order=Discipline.SHARED)
    if not queue.servers:
        return plain
    if queue.discipline == Discipline.NON_PREEMPTIVE and not brief:
        order, rule = nearest_order(usual, stretches, work, queue.servers)
        plain = replace(plain, order=order, rule=rule)
    return plain.with_slowing(np.zeros(len(work), np.intp))


def _doubts(usual: Observation) -> tuple[float, float]:
    """The shares by which the work may be less, and more, however long the trace."""
    if usual.system is None or usual.system.source == "measured":
        return LEAST_DOUBT, LEAST_DOUBT
    # Latency too slight to be seen still passes for service.
    return (0.05, 0.02) if _count_is_sharp(usual) else (0.08, 0.05)


def _of_workload(queue: Queue, work: Workload) -> Queue:
    service = work.service[work.own]
    mean, rate = float(service.mean()) or queue.service_mean, len(service) / work.durations.sum()
    scv = float(service.var()) / mean**2
    return replace(queue, arrival_rate=float(rate), service_mean=mean, service_scv=scv)


def _while_arriving(queue: Queue, observation: Observation, figures: Figures) -> Queue:
    offered = offered_load(observation, queue)
    if figures.arrivals >= FEWEST_JOBS and 1 <= offered < np.inf:
        # The window includes the draining of the backlog, which hides the overload.
        return replace(queue, arrival_rate=queue.arrival_rate * offered / queue.means().utilization)
    return queue
