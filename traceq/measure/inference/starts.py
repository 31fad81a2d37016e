"""The system that measured starts show."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from traceq.core import threads
from traceq.core.clock import Ticks
from traceq.core.discipline import Discipline
from traceq.core.trace import NEVER
from traceq.measure.inference.contradiction import contradiction, job_name, tolerated
from traceq.measure.inference.system import Stated, System
from traceq.measure.run import Run
from traceq.measure.sweep import Count, is_ascending

# A start is often a rounded stamp plus a rounded wait, and a departure likewise.
_ROUNDING_STEPS = 2
# With fewer jobs, bare numbers are a textbook's exact values rather than a clock's readings.
_FEWEST_ROUNDED = 200


def measured_system(runs: Sequence[Run], stated: Stated, mean_service: float) -> System:
    """The servers and order of service of runs whose starts are measured."""
    clock, jobs = runs[0].trace.clock, sum(len(run.trace) for run in runs)
    rounded = clock.kind != "number" or jobs >= _FEWEST_ROUNDED
    slack = _ROUNDING_STEPS * clock.step if rounded else 0
    # An overlap is no rounding error if it is a good part of a service.
    slack = min(slack, int(mean_service / (5 if jobs >= _FEWEST_ROUNDED else 20)))

    most = max(most_at_once(_serving(run), slack) for run in runs)
    limit = stated.servers
    if limit is not None and most > limit:
        raise too_many(runs, limit, slack, stated)

    passed = [_passed(run, slack) for run in runs]
    reordered = sum(map(len, passed))
    waiting = [_waiting(run, slack) for run in runs]
    discipline: Discipline = (
        Discipline.FCFS if tolerated(reordered, jobs) else Discipline.NON_PREEMPTIVE
    )
    if most > 1 and not any(map(len, waiting)):
        discipline = Discipline.NO_QUEUE
    if stated.discipline == Discipline.FCFS and discipline == Discipline.NON_PREEMPTIVE:
        raise _first(runs, passed, stated, "started before a job that had arrived earlier")
    if stated.discipline == Discipline.NO_QUEUE and any(map(len, waiting)):
        raise _first(runs, waiting, stated, "had to wait")
    discipline = stated.discipline or discipline
    return System(
        servers=stated.servers or max(most, 1),
        discipline=discipline,
        assumed=False,
        reordered=reordered if discipline == Discipline.FCFS else 0,
        source="measured",
    )


def most_at_once(count: Count, slack: int) -> int:
    """The highest count that lasts longer than `slack` ticks."""

    def never_above(level: int) -> bool:
        return _first_above(count, level, slack) is None

    high = 1
    while not never_above(high):
        high *= 2
    return bisect_left(range(high), True, lo=high // 2, key=never_above)


def _first_above(count: Count, level: int, slack: int) -> int | None:
    """The first instant from which the count stays above `level` for longer than `slack`."""
    # The count is above the level from rise k + level until fall k.
    ups = count.ups[level:]
    for rows in threads.blocks(len(ups)):
        above = count.downs[rows] - ups[rows] > slack
        if above.any():
            return int(ups[rows][above.argmax()])
    return None


def _serving(run: Run) -> Count:
    assert run.servers is not None
    return run.servers.count


def _starts(run: Run) -> tuple[Ticks, Ticks, Ticks | None]:
    """Arrivals and starts of the jobs that started, and their rows if that is not all jobs."""
    assert run.start is not None
    if run.all_served:
        return run.trace.arrival, run.start, None
    rows = np.flatnonzero(np.abs(run.start) != NEVER)
    return run.trace.arrival[rows], run.start[rows], rows


def _passed(run: Run, slack: int) -> Ticks:
    """The rows of the jobs that started before one that had arrived earlier."""
    arrival, start, rows = _starts(run)
    if is_ascending(start):
        return np.empty(0, np.int64)
    latest = np.maximum.accumulate(start)
    early = np.flatnonzero(start < latest)
    # Jobs that arrive together have no order.
    earlier = arrival.searchsorted(arrival[early]) - 1
    early = early[(earlier >= 0) & (start[early] + slack < latest[earlier])]
    return early if rows is None else rows[early]


def _waiting(run: Run, slack: int) -> Ticks:
    """The row of the first job that waited, if any did."""
    arrival, start, rows = _starts(run)
    for block in threads.blocks(len(start)):
        first = block.start + np.flatnonzero(start[block] - arrival[block] > slack)[:1]
        if len(first):
            return first if rows is None else rows[first]
    return np.empty(0, np.int64)


def _first(runs: Sequence[Run], rows: Sequence[Ticks], stated: Stated, did: str) -> Exception:
    run, found = next(pair for pair in zip(runs, rows, strict=True) if len(pair[1]))
    return contradiction(run, stated, f"{job_name(run, found[0])} {did}")


def too_many(runs: Sequence[Run], limit: int, slack: int, stated: Stated) -> Exception:
    ticks = [_first_above(_serving(run), limit, slack) for run in runs]
    rows = [
        np.empty(0, np.int64) if tick is None else np.flatnonzero(run.start == tick)[-1:]
        for run, tick in zip(runs, ticks, strict=True)
    ]
    others = "another job was" if limit == 1 else f"{limit:,} other jobs were"
    return _first(runs, rows, stated, f"began service while {others} in service")
