"""Service times that the log does not hold, and the system under which they are inferred."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Ticks
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.core.labels import members_of
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.core.trace import Window
from traceq.core.units import DAY, HOUR
from traceq.inference.contradictions import contradiction, job_name, tolerated
from traceq.inference.likelihood import OUTLIER_PENALTY, Hypothesis, JobSample, entropy
from traceq.inference.overtaking import JobOrder, Orders, is_textbook, orders_of
from traceq.inference.selection import likeliest
from traceq.inference.starts import excess_in_service, limit_in
from traceq.measure.finding import UNKNOWN, Finding, Reason
from traceq.measure.run import Run
from traceq.measure.stated import Stated
from traceq.measure.sweep import between, within

# Each hour of the day is also tried with these shares of the servers.
_SHARES_OF_SERVERS = np.array([0.25, 0.35, 0.5, 0.6, 0.7, 0.8])
# An hour had fewer servers if a smaller number gains this much log-likelihood in it.
_HOURLY_LOG_RATIO = 10
# The count changes by the hour if such hours hold more than this share of the jobs.
_CHANGED_SHARE = 0.1
_HOURS_IN_A_DAY = DAY // HOUR


def inferred_system(runs: Sequence[Run], stated: Stated) -> tuple[Finding, list[Run]]:
    """The system that best explains the trace, and the runs with their service under it."""
    system = _system(runs, stated)
    served = [served_by(run, system) for run in runs]
    if system.discipline == Discipline.NO_QUEUE:
        most = _most_present(runs)
        if stated.servers and (error := excess_in_service(served, stated, slack=0)):
            raise error
        system = replace(system, servers_at_least=most, reason=Reason.NO_LIMIT_SEEN)
    elif system.servers:
        fewest = system.servers_range[0] if system.servers_range else system.servers
        most = _most_present(runs)
        nobody_queued = system.servers > 1 and most <= system.servers
        reason = Reason.NO_LIMIT_SEEN if nobody_queued else None
        system = replace(system, servers_at_least=min(fewest, most), reason=reason)
    return system, served


def count_changes_by_hour(runs: Sequence[Run], finding: Finding) -> bool:
    """Whether fewer servers than were found explain the jobs of some hours far better.

    The number that suits all of a trace is the largest that it ever had.
    """
    servers = finding.servers or 1
    if servers == 1 or finding.discipline != Discipline.FCFS:
        return False
    jobs = JobSample.of(orders_of(runs))
    clock = runs[0].trace.clock
    hour = (jobs.arrival + clock.origin) // (HOUR * clock.per_unit) % _HOURS_IN_A_DAY
    fewer = np.rint(servers * _SHARES_OF_SERVERS).astype(int).clip(1, servers - 1)
    counts = [servers, *np.unique(fewer).tolist()]
    services = [Hypothesis(jobs, Discipline.FCFS, count).service() for count in counts]
    # A job that left before its turn could have come has no service under that number.
    outliers = [jobs.left_too_early(count) for count in counts]
    jobs_in_changed_hours = 0
    for rows in members_of(hour, _HOURS_IN_A_DAY):
        if len(rows) < FEWEST_TO_INFER:
            continue
        with_all, *with_fewer = (
            entropy(service[rows]) + OUTLIER_PENALTY * np.count_nonzero(outlier[rows])
            for service, outlier in zip(services, outliers, strict=True)
        )
        if with_all - min(with_fewer) > _HOURLY_LOG_RATIO:
            jobs_in_changed_hours += len(rows)
    return jobs_in_changed_hours > _CHANGED_SHARE * len(jobs)


def _most_present(runs: Sequence[Run]) -> int:
    return max(run.system.count.peak() for run in runs)


def _system(runs: Sequence[Run], stated: Stated) -> Finding:
    if stated.discipline == Discipline.NO_QUEUE:
        return Finding(stated.servers, Discipline.NO_QUEUE, assumed=False)
    if stated.discipline == Discipline.SHARED:
        if (stated.servers or 1) > 1:
            raise TraceqError(
                f"{stated}: service can be inferred for one shared server only. "
                "Leave out --servers."
            )
        return Finding(1, Discipline.SHARED, assumed=False)
    orders = orders_of(runs)
    system = (
        _stated(orders, stated) or _shown(runs, orders, stated) or _assumed(runs, orders, stated)
    )
    if system.discipline != Discipline.FCFS:
        return system
    # Check it against every job, since it may have been chosen on a sample.
    servers = system.servers or 1
    reordered = orders.out_of_order(servers)
    suits = tolerated(reordered, len(orders)) or orders.allow(servers)
    return replace(system, reordered=reordered, assumed=system.assumed or not suits)


def _stated(orders: Orders, stated: Stated) -> Finding | None:
    """The system, if what the user says leaves only one. It must suit every part of the trace."""
    servers = stated.servers or 1
    slack = orders.slack
    if servers == 1 and stated.discipline == Discipline.NON_PREEMPTIVE:
        if tolerated(count := orders.intruders(slack), len(orders)):
            return Finding(1, Discipline.NON_PREEMPTIVE, assumed=False, reordered=count)
        order, place = orders.first(lambda order, rows: order.intruders(slack, rows))
        did = "arrives and leaves while an earlier job must have been in service"
        raise contradiction(stated, order.run, order.row(place), did)
    if servers == 1 and not (stated.servers and stated.discipline):
        return None
    if orders.allow(servers):
        return Finding(servers, Discipline.FCFS, assumed=False)
    if stated.discipline == Discipline.NON_PREEMPTIVE:
        raise TraceqError(
            f"{stated}: when several servers take jobs out of order, departures do not show who "
            "waited. Log the starts, and name their column with --start."
        )
    order, place = orders.first(lambda order, rows: order.overtakers(servers, slack, rows))
    passed = np.flatnonzero(order.departure[:place] > order.departure[place])
    whom = f"{len(passed):,} earlier jobs, so it found no server free"
    if servers == 1:
        whom = job_name(order.run, order.row(passed[0]))
    raise contradiction(stated, order.run, order.row(place), f"overtakes {whom}")


def _shown(runs: Sequence[Run], orders: Orders, stated: Stated) -> Finding | None:
    """The likeliest system, if there are enough jobs to estimate a likelihood."""
    if len(orders) < FEWEST_TO_INFER:
        return None
    jobs = JobSample.of(orders)
    if len(jobs) < FEWEST_TO_INFER:
        return None
    system = likeliest(jobs, stated)
    if system and not system.servers and _most_present(runs) <= 1:
        # It is one server after all, if the jobs keep clear of each other.
        limit = limit_in([run.served(start=run.trace.arrival) for run in runs], 0, None)
        return Finding(1, Discipline.FCFS, assumed=False) if limit.servers else system
    return system


def _assumed(runs: Sequence[Run], orders: Orders, stated: Stated) -> Finding:
    """The first system that a handful of jobs allow, if one may be assumed."""
    if stated == Stated() and not is_textbook(runs):
        return UNKNOWN
    if stated.discipline is None and orders.out_of_order(1):
        if not orders.intruders(0):
            return Finding(1, Discipline.NON_PREEMPTIVE, assumed=True)
        # Clock readings that overlap at will are observations rather than an exercise.
        observed = runs[0].trace.clock.kind != "number" and not stated.servers
        return UNKNOWN if observed else Finding(1, Discipline.SHARED, assumed=True)
    servers = 1
    while orders.out_of_order(servers):
        servers += 1
    return Finding(servers, Discipline.FCFS, assumed=stated.discipline is None or servers > 1)


def served_by(run: Run, system: Finding) -> Run:
    """The run with the service that its jobs must have had from this system."""
    if system.discipline is None:
        return run
    if system.discipline == Discipline.SHARED:
        return run.served(demand=shared_service(run))
    if system.discipline == Discipline.NO_QUEUE or system.servers is None:
        return run.served(start=run.trace.arrival)
    if system.servers == 1:
        return run.served(start=one_server_starts(run))
    return run.served(start=JobOrder.of(run).fcfs_starts(system.servers))


def one_server_starts(run: Run) -> Ticks:
    """The starts on one server: each job has arrived, and the one that leaves before has left."""
    arrival = run.trace.arrival
    departure = run.trace.departure
    ends = run.system.count.downs
    start = np.empty_like(arrival)
    start[0] = arrival.min()
    start[1:] = ends[:-1]
    if ends is not departure:
        start[np.argsort(departure, kind="stable")] = start.copy()
    return np.maximum(start, arrival, out=start)


def shared_service(run: Run) -> Floats:
    """The ticks of service that each job got from one server shared equally by all present.

    That is ∫ dt / n(t) over its stay. The stay of an open job ends at the horizon.
    """
    count = run.system.count
    departure = run.trace.departure
    # Virtual time is the service received by a job that is always present. Its value at each event
    # comes from a sweep, and a job's service is its growth between the job's two events.
    at_arrival = np.zeros(len(count.ups))
    at_departure = np.zeros(len(count.downs))
    stretches = count.stretches(Window(int(count.ups[0]), run.horizon))

    def sweep(stretch: Window) -> float:
        steps = count.steps(stretch)
        share = np.diff(steps.times) / np.maximum(steps.levels, 1)
        share[steps.levels == 0] = 0
        virtual = np.cumsum(share)
        rises = steps.levels[1:] > steps.levels[:-1]
        at_arrival[within(count.ups, stretch)] = virtual[np.flatnonzero(rises)]
        at_departure[within(count.downs, stretch)] = virtual[np.flatnonzero(~rises)]
        return float(virtual[-1])

    reached = 0.0
    for stretch, growth in zip(stretches, threads.in_parallel(sweep, stretches), strict=True):
        at_arrival[within(count.ups, stretch)] += reached
        at_departure[within(count.downs, stretch)] += reached
        reached += growth
    at_departure[count.downs.searchsorted(run.horizon, "right") :] = reached

    def subtract(rows: slice) -> None:
        ends = departure[rows]
        nearby = between(count.downs, Window(ends.min(), ends.max()))
        at_own_departure = at_departure[nearby][count.downs[nearby].searchsorted(ends)]
        # The service overwrites the virtual time at arrival, to save memory.
        at_arrival[rows] = at_own_departure - at_arrival[rows]

    threads.in_parallel(subtract, threads.blocks(len(departure)))
    return at_arrival
