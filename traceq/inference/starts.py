"""The system that measured starts show."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from traceq.core.arrays import Floats, Integers, Ticks
from traceq.core.discipline import Discipline
from traceq.core.labels import places_among
from traceq.core.trace import NEVER, VOID
from traceq.inference.contradictions import contradiction, tolerated
from traceq.inference.limit import FEWEST_ROUNDED, Limit, limit_of, rounding_slack
from traceq.inference.overtaking import is_textbook
from traceq.measure.finding import Finding, Reason
from traceq.measure.run import Run
from traceq.measure.stated import Stated
from traceq.measure.sweep import is_ascending

# One server switched between jobs if this share of them overlap, each by more than this share of
# the mean service, and if their service adds up to the busy time within this relative tolerance.
_PREEMPTED_SHARE = 0.05
_PREEMPTION_OVERLAP = 0.1
_BUSY_TIME_TOLERANCE = 1e-4


def measured_system(runs: Sequence[Run], stated: Stated, mean_service: float) -> Finding:
    """The servers and order of service of runs whose starts are measured."""
    jobs = sum(len(run.trace) for run in runs)
    step = _step(runs)
    replayed = runs[0].trace.reading.departures == "replayed"
    slack = rounding_slack(step, mean_service, jobs)
    limit = limit_in(runs, step, stated.servers or (1 if replayed else None))
    if stated.servers and limit.servers != stated.servers:
        if error := excess_in_service(runs, stated, slack):
            raise error
        # Only jobs that never left, or that rounding made overlap, exceed the number.
        limit = replace(limit, servers=stated.servers, at_least=stated.servers)
    assumed = is_textbook(runs) and limit.servers is None and limit.at_least == 1
    if assumed:
        limit = Limit(1, 1, None)
    overtakers = [_overtakers(run, slack) for run in runs]
    reordered = sum(map(len, overtakers))
    in_order = tolerated(reordered, jobs)
    if stated.discipline == Discipline.FCFS and not in_order:
        raise _first_contradiction(
            runs, overtakers, stated, "started before a job that had arrived earlier"
        )
    if stated.discipline == Discipline.NO_QUEUE:
        waiting = [np.flatnonzero(_starts(run) > run.trace.arrival + slack) for run in runs]
        if any(map(len, waiting)):
            raise _first_contradiction(runs, waiting, stated, "had to wait")
    shown = {
        None: Discipline.FCFS if in_order else Discipline.NON_PREEMPTIVE,
        Reason.NO_LIMIT_SEEN: Discipline.NO_QUEUE,
    }
    discipline = stated.discipline or shown.get(limit.reason)
    return Finding(
        servers=limit.servers,
        discipline=discipline,
        assumed=assumed,
        reordered=reordered if discipline == Discipline.FCFS else 0,
        source="measured",
        servers_at_least=limit.at_least,
        reason=limit.reason,
    )


def order_shown(runs: Sequence[Run], mean_service: float) -> Discipline:
    """The order of service that the starts show, whatever the number of servers."""
    jobs = sum(len(run.trace) for run in runs)
    slack = rounding_slack(_step(runs), mean_service, jobs)
    reordered = sum(len(_overtakers(run, slack)) for run in runs)
    return Discipline.FCFS if tolerated(reordered, jobs) else Discipline.NON_PREEMPTIVE


def _step(runs: Sequence[Run]) -> int:
    """The ticks to which the times are rounded."""
    clock = runs[0].trace.clock
    exact = clock.kind == "number" and sum(len(run.trace) for run in runs) < FEWEST_ROUNDED
    return 0 if exact else clock.step


def is_preempted(runs: Sequence[Run], mean_service: float) -> bool:
    """Whether one server switched between jobs: their logged service just fills the busy time.

    Such a log has no starts, and those worked out as departure − service overlap.
    """
    if "start" in runs[0].trace.reading.columns:
        return False
    if not all(run.all_served and run.all_closed for run in runs):
        return False
    busy = 0
    overlaps = 0
    for run in runs:
        begin, end = run.system.count.busy_periods(run.trace.span())
        assert run.servers is not None
        serving = run.servers.count
        busy += int((end - begin).sum())
        overlap = serving.downs[:-1] - serving.ups[1:]
        overlaps += int(np.sum(overlap > _PREEMPTION_OVERLAP * mean_service))
    jobs = sum(len(run.trace) for run in runs)
    fills_busy_time = math.isclose(busy, mean_service * jobs, rel_tol=_BUSY_TIME_TOLERANCE)
    return overlaps > _PREEMPTED_SHARE * jobs and fills_busy_time


def limit_in(runs: Sequence[Run], step: int, given: int | None) -> Limit:
    """The limit that runs with starts show together. It has no servers if they exceed `given`."""
    run, *others = runs
    if others:
        ready, start, departure = np.concatenate(list(_end_to_end(runs)), axis=1)
        limit = limit_of(ready, start, departure, step, names=_server_codes(runs), given=given)
    else:
        assert run.start is not None
        trace = run.trace
        ordered = None
        if run.all_served and run.queue:
            ordered = (run.queue.count.ups, run.queue.count.downs, run.system.count.downs)
        limit = limit_of(
            trace.arrival,
            run.start,
            trace.departure,
            step,
            names=_server_codes(runs),
            given=given,
            ordered=ordered,
        )
    return replace(limit, servers=None) if given and limit.at_least > given else limit


def _server_codes(runs: Sequence[Run]) -> Integers | None:
    """A number for the server of each job, where a column names them."""
    labels = [each for run in runs if (each := run.trace.labels_of("server"))]
    if len(labels) < 2:
        return labels[0].codes if labels else None
    names = sorted({name for each in labels for name in each.values})
    return np.concatenate([places_among(names, each, -1) for each in labels])


def _end_to_end(runs: Sequence[Run]) -> Iterator[Floats]:
    """Each run's arrivals, starts and departures, after those of the run before."""
    offset = 0.0
    for run in runs:
        assert run.start is not None
        first = int(run.trace.arrival.min(initial=run.horizon))
        ticks = np.stack([run.trace.arrival, run.start, run.trace.departure.clip(max=run.horizon)])
        yield np.where(np.abs(ticks) == NEVER, ticks, ticks - first + offset)
        offset += run.horizon - first


def _starts(run: Run) -> Ticks:
    """Each job's start, or VOID if it has none."""
    assert run.start is not None
    return run.start if run.all_served else np.where(run.start == NEVER, VOID, run.start)


def _overtakers(run: Run, slack: int) -> Integers:
    """The rows of the jobs that started before one that had arrived earlier."""
    arrival = run.trace.arrival
    start = _starts(run)
    if is_ascending(start):
        return np.empty(0, np.int64)
    latest = np.maximum.accumulate(start)
    early = np.flatnonzero((start < latest) & (start != VOID))
    # Jobs that arrive together have no order.
    earlier = arrival.searchsorted(arrival[early]) - 1
    return early[(earlier >= 0) & (start[early] + slack < latest[earlier])]


def _first_contradiction(
    runs: Sequence[Run], rows: Sequence[Integers], stated: Stated, did: str
) -> Exception:
    run, found = next(pair for pair in zip(runs, rows, strict=True) if len(pair[1]))
    return contradiction(stated, run, found[0], did)


def excess_in_service(runs: Sequence[Run], stated: Stated, slack: int) -> Exception | None:
    """The error for more jobs in service than the stated servers, if there ever were."""
    limit = stated.servers or 0
    ticks = [run.servers and run.servers.count.first_above(limit, slack) for run in runs]
    found = [pair for pair in zip(runs, ticks, strict=True) if pair[1] is not None]
    if not found:
        return None
    run, tick = found[0]
    others = "another job was" if limit == 1 else f"{limit:,} other jobs were"
    row = np.flatnonzero(run.start == tick)[-1]
    return contradiction(stated, run, row, f"began service while {others} in service")
