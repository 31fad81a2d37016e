"""The system that measured starts show."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from traceq.core.arrays import Floats, Integers, Ticks
from traceq.core.discipline import Discipline
from traceq.core.trace import NEVER, VOID
from traceq.measure.inference.limit import FEWEST_ROUNDED, Limit, limit_of, rounding_slack
from traceq.measure.inference.overtaking import is_textbook
from traceq.measure.inference.system import Reason, Stated, System, contradiction, tolerated
from traceq.measure.run import Run
from traceq.measure.sweep import is_ascending


def measured_system(runs: Sequence[Run], stated: Stated, mean_service: float) -> System:
    """The servers and order of service of runs whose starts are measured."""
    clock, jobs = runs[0].trace.clock, sum(len(run.trace) for run in runs)
    step = clock.step if clock.kind != "number" or jobs >= FEWEST_ROUNDED else 0
    replayed = runs[0].trace.reading.departures == "replayed"
    slack = rounding_slack(step, mean_service, jobs)
    limit = limit_in(runs, step, stated.servers or (1 if replayed else None))
    if stated.servers and limit.servers != stated.servers:
        raise too_many(runs, stated, slack)
    if assumed := is_textbook(runs) and limit.servers is None and limit.at_least == 1:
        limit = Limit(1, 1, None)
    passed = [_passed(run, slack) for run in runs]
    reordered = sum(map(len, passed))
    in_order = tolerated(reordered, jobs)
    if stated.discipline == Discipline.FCFS and not in_order:
        raise _first(runs, passed, stated, "started before a job that had arrived earlier")
    if stated.discipline == Discipline.NO_QUEUE:
        waiting = [np.flatnonzero(_starts(run) > run.trace.arrival + slack) for run in runs]
        if any(map(len, waiting)):
            raise _first(runs, waiting, stated, "had to wait")
    shown = {
        None: Discipline.FCFS if in_order else Discipline.NON_PREEMPTIVE,
        Reason.NO_LIMIT_SEEN: Discipline.NO_QUEUE,
    }
    discipline = stated.discipline or shown.get(limit.reason)
    return System(
        servers=limit.servers,
        discipline=discipline,
        assumed=assumed,
        reordered=reordered if discipline == Discipline.FCFS else 0,
        source="measured",
        servers_at_least=limit.at_least,
        reason=limit.reason,
    )


def is_preempted(runs: Sequence[Run], mean_service: float) -> bool:
    """Whether one server switched between jobs: their logged service just fills the busy time.

    Such a log has no starts, and those worked out as departure − service overlap.
    """
    if "start" in runs[0].trace.reading.columns:
        return False
    if not all(run.all_served and run.all_closed for run in runs):
        return False
    busy = overlaps = 0
    for run in runs:
        begin, end = run.system.count.busy_periods(run.trace.span())
        assert run.servers is not None
        serving = run.servers.count
        busy += int((end - begin).sum())
        overlaps += int(np.sum(serving.downs[:-1] - serving.ups[1:] > mean_service / 10))
    jobs = sum(len(run.trace) for run in runs)
    return overlaps > 0.05 * jobs and math.isclose(busy, mean_service * jobs, rel_tol=1e-4)


def limit_in(runs: Sequence[Run], step: int, given: int | None) -> Limit:
    """The limit that runs with starts show together; none if they exceed the one given."""
    run, *others = runs
    if others:
        ready, start, departure = np.concatenate(list(_end_to_end(runs)), axis=1)
        limit = limit_of(ready, start, departure, step, given=given)
    else:
        assert run.start is not None and run.queue is not None
        trace, queue, labels = run.trace, run.queue.count, run.trace.labels_of("server")
        limit = limit_of(
            trace.arrival,
            run.start,
            trace.departure,
            step,
            names=labels.codes if labels else None,
            given=given,
            ordered=(queue.ups, queue.downs, run.system.count.downs),
        )
    return replace(limit, servers=None) if given and limit.at_least > given else limit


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


def _passed(run: Run, slack: int) -> Integers:
    """The rows of the jobs that started before one that had arrived earlier."""
    arrival, start = run.trace.arrival, _starts(run)
    if is_ascending(start):
        return np.empty(0, np.int64)
    latest = np.maximum.accumulate(start)
    early = np.flatnonzero((start < latest) & (start != VOID))
    # Jobs that arrive together have no order.
    earlier = arrival.searchsorted(arrival[early]) - 1
    return early[(earlier >= 0) & (start[early] + slack < latest[earlier])]


def _first(runs: Sequence[Run], rows: Sequence[Integers], stated: Stated, did: str) -> Exception:
    run, found = next(pair for pair in zip(runs, rows, strict=True) if len(pair[1]))
    return contradiction(stated, run, found[0], did)


def too_many(runs: Sequence[Run], stated: Stated, slack: int) -> Exception:
    """The error for more jobs in service than the stated servers."""
    limit = stated.servers or 0
    ticks = [run.servers and run.servers.count.first_above(limit, slack) for run in runs]
    run, tick = next(pair for pair in zip(runs, ticks, strict=True) if pair[1] is not None)
    others = "another job was" if limit == 1 else f"{limit:,} other jobs were"
    row = np.flatnonzero(run.start == tick)[-1]
    return contradiction(stated, run, row, f"began service while {others} in service")
