"""Service times that the log does not hold, and the system under which they are inferred."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Ticks
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.core.trace import Window
from traceq.measure.inference.evidence import Evidence
from traceq.measure.inference.limit import most_at_once
from traceq.measure.inference.overtaking import FEWEST_JOBS, JobOrder, is_textbook
from traceq.measure.inference.selection import likeliest
from traceq.measure.inference.starts import limit_in, too_many
from traceq.measure.inference.system import (
    UNKNOWN,
    Reason,
    Stated,
    System,
    contradiction,
    job_name,
    tolerated,
)
from traceq.measure.run import Run


def inferred_system(runs: Sequence[Run], stated: Stated) -> tuple[System, list[Run]]:
    """The system that best explains the trace, and the runs with their service under it."""
    if stated.discipline == Discipline.NO_QUEUE:
        return _without_a_queue(runs, System(stated.servers, stated.discipline, False), stated)
    if (stated.servers or 1) > 1 and stated.discipline == Discipline.SHARED:
        raise TraceqError(
            f"{stated}: service can be inferred for one shared server only. Leave out --servers."
        )
    orders = [JobOrder.of(run) for run in runs]
    slack = _slack(orders)
    system = _stated(orders, stated, slack) or _named(orders, stated, slack)
    if system.discipline == Discipline.FCFS:
        system = _counting_reordered(orders, system, slack)
    if system.discipline == Discipline.NO_QUEUE:
        return _without_a_queue(runs, system, stated)
    if system.servers:
        fewest, most = (system.servers_range or [system.servers])[0], _most_present(runs)
        reason = Reason.NO_LIMIT_SEEN if 1 < system.servers >= most else None
        system = replace(system, servers_at_least=min(fewest, most), reason=reason)
    return system, [served_by(run, system) for run in runs]


def _without_a_queue(
    runs: Sequence[Run], system: System, stated: Stated
) -> tuple[System, list[Run]]:
    served, most = [served_by(run, system) for run in runs], _most_present(runs)
    if stated.servers and most > stated.servers:
        raise too_many(served, stated.servers, 0, stated)
    return replace(system, servers_at_least=most, reason=Reason.NO_LIMIT_SEEN), served


def _slack(orders: Sequence[JobOrder]) -> int:
    """The ticks by which rounding may move a stamp, unless that is much of a job's stay."""
    longest = max(orders, key=len)
    if len(longest) < FEWEST_JOBS:
        return 0
    step = longest.run.trace.clock.step
    stays = longest.departure[:1000] - longest.arrival[:1000]
    return step if 5 * step <= np.median(stays) else 0


def _stated(orders: Sequence[JobOrder], stated: Stated, slack: int) -> System | None:
    """The system, if what the user says leaves only one. It must suit every part of the trace."""
    servers, jobs = stated.servers or 1, sum(map(len, orders))
    if stated.discipline == Discipline.SHARED:
        return System(1, Discipline.SHARED, assumed=False)
    if servers == 1 and stated.discipline == Discipline.NON_PREEMPTIVE:
        intruders = [order.intruders(slack) for order in orders]
        if tolerated(count := sum(map(len, intruders)), jobs):
            return System(1, Discipline.NON_PREEMPTIVE, assumed=False, reordered=count)
        order, places = next(p for p in zip(orders, intruders, strict=True) if len(p[1]))
        job = job_name(order.run, order.row(places[0]))
        fact = f"{job} arrives and leaves while an earlier job must have been in service"
        raise contradiction(order.run, stated, fact)
    if servers == 1 and not (stated.servers and stated.discipline):
        return None
    if tolerated(sum(order.out_of_order(servers, slack) for order in orders), jobs):
        return System(servers, Discipline.FCFS, assumed=False)
    if stated.discipline == Discipline.NON_PREEMPTIVE:
        raise TraceqError(
            f"{stated}: when several servers take jobs out of order, departures do not show who "
            "waited. Log the starts, and name their column with --start."
        )
    raise _overtaking(orders, servers, slack, stated)


def _named(orders: Sequence[JobOrder], stated: Stated, slack: int) -> System:
    runs, jobs = [order.run for order in orders], sum(map(len, orders))
    evidence = Evidence.of(orders, slack) if jobs >= FEWEST_JOBS else None
    if evidence and len(evidence) >= FEWEST_JOBS and (system := likeliest(evidence, stated)):
        return system if system.servers else _unless_in_turn(runs, system)
    if stated == Stated() and not is_textbook(runs):
        return UNKNOWN
    # A handful of jobs gets the first system that they allow.
    servers = 1
    while any(order.out_of_order(servers, 0) for order in orders):
        if stated.discipline is None:
            if not any(len(order.intruders(0)) for order in orders):
                return System(1, Discipline.NON_PREEMPTIVE, assumed=True)
            # Clock readings that overlap at will are observations rather than an exercise.
            observed = runs[0].trace.clock.kind != "number" and not stated.servers
            return UNKNOWN if observed else System(1, Discipline.SHARED, assumed=True)
        servers += 1
    return System(servers, Discipline.FCFS, assumed=stated.discipline is None or servers > 1)


def _unless_in_turn(runs: Sequence[Run], system: System) -> System:
    """One server, if the jobs keep clear of each other; else the system as it was found."""
    if _most_present(runs) > 1:
        return system
    limit = limit_in([run.served(start=run.trace.arrival) for run in runs], 0, None)
    return System(1, Discipline.FCFS, assumed=False) if limit.servers else system


def _most_present(runs: Sequence[Run]) -> int:
    return max(most_at_once(run.system.count.ups, run.system.count.downs) for run in runs)


def _counting_reordered(orders: Sequence[JobOrder], system: System, slack: int) -> System:
    """The system checked against every job, since it may have been chosen on a sample."""
    servers, jobs = system.servers or 1, sum(map(len, orders))
    reordered = sum(order.out_of_order(servers, 0) for order in orders)
    suits = tolerated(reordered, jobs) or tolerated(
        sum(order.out_of_order(servers, slack) for order in orders), jobs
    )
    return replace(system, reordered=reordered, assumed=system.assumed or not suits)


def served_by(run: Run, system: System) -> Run:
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
    """Each job starts when it has arrived and the job that leaves before it has left."""
    arrival, departure = run.trace.arrival, run.trace.departure
    ends = run.system.count.downs
    start = np.empty_like(arrival)
    start[0] = arrival.min()
    start[1:] = ends[:-1]
    if ends is not departure:
        start[np.argsort(departure, kind="stable")] = start.copy()
    return np.maximum(start, arrival, out=start)


def _overtaking(orders: Sequence[JobOrder], servers: int, slack: int, stated: Stated) -> Exception:
    order = next(each for each in orders if len(each.overtakers(servers, slack)))
    fast = int(order.overtakers(servers, slack)[0])
    passed = np.flatnonzero(order.departure[:fast] > order.departure[fast])
    first, second = (job_name(order.run, order.row(at)) for at in (fast, passed[0]))
    whom = second if servers == 1 else f"{len(passed):,} earlier jobs, so it found no server free"
    return contradiction(order.run, stated, f"{first} overtakes {whom}")


def shared_service(run: Run) -> Floats:
    """∫ dt / n(t) over each job's stay, in ticks; for an open job, up to the horizon."""
    count, departure = run.system.count, run.trace.departure
    # Virtual time is the service received by a job that is always present. Its value at each event
    # comes from a sweep, and a job's service is its growth between the job's two events.
    at_up, at_down = np.zeros(len(count.ups)), np.zeros(len(count.downs))
    stretches = count.stretches(Window(int(count.ups[0]), run.horizon))

    def rows_after(events: Ticks, tick: int) -> int:
        return int(events.searchsorted(tick, "right"))

    def sweep(stretch: Window) -> float:
        steps = count.steps(stretch)
        share = np.diff(steps.times) / np.maximum(steps.levels, 1)
        share[steps.levels == 0] = 0
        virtual = np.cumsum(share)
        rises = steps.levels[1:] > steps.levels[:-1]
        for events, values, these in ((count.ups, at_up, rises), (count.downs, at_down, ~rises)):
            rows = slice(rows_after(events, stretch.start), rows_after(events, stretch.end))
            values[rows] = virtual[np.flatnonzero(these)]
        return float(virtual[-1])

    reached = 0.0
    for stretch, growth in zip(stretches, threads.in_parallel(sweep, stretches), strict=True):
        for events, values in ((count.ups, at_up), (count.downs, at_down)):
            values[rows_after(events, stretch.start) : rows_after(events, stretch.end)] += reached
        reached += growth
    at_down[rows_after(count.downs, run.horizon) :] = reached

    def subtract(rows: slice) -> None:
        ends = departure[rows]
        first = count.downs.searchsorted(ends.min())
        nearby = count.downs[first : rows_after(count.downs, ends.max())]
        at_up[rows] = at_down[first + nearby.searchsorted(ends)] - at_up[rows]

    threads.in_parallel(subtract, threads.blocks(len(departure)))
    return at_up
