"""Sorting the records, once: those that are no jobs, those that never queued, those that failed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from traceq.core.arrays import Floats, Integers, Mask, arrow_array
from traceq.core.clock import Clock
from traceq.core.formatting import count, duration
from traceq.core.trace import BLANK, NEVER, VOID, Labels, Trace
from traceq.core.units import DAY
from traceq.readers.arrow import as_text, categories, mask, matches
from traceq.readers.jobs.derive import Jobs, known
from traceq.readers.jobs.rows import Rows
from traceq.readers.sorting import non_jobs
from traceq.readers.sorting.kinds import folded, kinds_of
from traceq.readers.sorting.unqueued import answered_by_proxy

#: A code for each row, and the text that each code stands for.
_Categories = tuple[NDArray[np.int32], pa.Array]

#: A column with more distinct values than this holds messages, and no statuses.
_MOST_STATUSES = 1000
#: Whether calls nest at all is seen in so many rows, which saves sorting the rest.
_GLANCE = 20_000


@dataclass(frozen=True)
class Records:
    """What each row's marks say. What the input does not say is None."""

    statuses: _Categories | None
    kinds: _Categories | None
    threads: _Categories | None
    failed: Mask | None
    never_queued: Mask | None

    @classmethod
    def taken_from(cls, rows: Rows) -> Records:
        marks = rows.take_marks()

        def labels(key: str) -> _Categories | None:
            return categories(marks.pop(key)) if key in marks else None

        def flags(key: str) -> Mask | None:
            if (column := marks.get(key)) is None:
                return None
            # It is text where only some of the inputs have it.
            return mask(column) if column.type == pa.bool_() else matches(as_text(column), "true")

        return cls(
            labels("status"),
            labels("kind"),
            labels("thread"),
            flags("failed"),
            flags("never_queued"),
        )


def with_routes_folded(records: Records, jobs: Jobs, rows: Rows) -> Records:
    """The records with `:id` for segments that take very many values, as are the rows' routes."""
    plan = rows.plan
    if "route" not in plan.layout.derived or jobs.departure is None:
        return records
    kept = [key for key, column in plan.attributes.items() if column == "route"]
    routes = records.kinds if plan.marks.kind == "route" else None
    if routes is None and not kept:
        return records
    codes, values = routes or categories(rows.attributes[kept[0]])
    requests = np.bincount(codes, minlength=len(values)).astype(np.float64)
    time = np.asarray(np.bincount(codes[jobs.kept], _delays(jobs), len(values)), np.float64)
    if (fewer := folded(values, requests, time)) is values:
        return records
    rows.folded = True
    merged, values = categories(fewer)
    codes = merged[codes]
    for key in kept:
        rows.unfolded[key] = rows.attributes[key]
        column = pa.DictionaryArray.from_arrays(arrow_array(codes), values)
        rows.attributes[key] = pa.chunked_array([column])
    return replace(records, kinds=(codes, values)) if routes else records


def reject_impossible(jobs: Jobs, clock: Clock, rows: Rows) -> None:
    """Reject the rows of a log whose duration no job can have had."""
    if jobs.departure is None or clock.kind != "calendar" or "delay" not in rows.plan.layout.roles:
        return
    if (found := non_jobs.overflowed(jobs.arrival, jobs.departure, clock.per_unit)) is None:
        return
    delays = jobs.departure[found] - jobs.arrival[found]
    days = dict(zip(jobs.row_of(found).tolist(), delays / (DAY * clock.per_unit), strict=True))
    rows.reject(
        jobs.row_of(found),
        lambda row: f"a duration of {days[row]:,.0f} days is impossible, and probably an overflow",
    )


def without_non_jobs(jobs: Jobs, records: Records, clock: Clock, rows: Rows, strict: bool) -> Jobs:
    """The jobs without the records that are none, which are counted.

    If `strict`, an open row is taken at its word, however long it has been open.
    """
    if jobs.departure is None or not len(jobs.arrival):
        return jobs
    jobs = _without_shared_rows(jobs, records, rows)
    jobs = _without_upgrades(jobs, records, rows)
    jobs = _without_inner_calls(jobs, records, clock, rows)
    return jobs if strict else _without_unclosed_rows(jobs, clock, rows)


def _without_shared_rows(jobs: Jobs, records: Records, rows: Rows) -> Jobs:
    if len(rows.plans) < 2 or jobs.departure is None:
        return jobs
    edges = rows.edges if jobs.rows is None else jobs.rows.searchsorted(rows.edges)
    codes: list[Integers] = [each[0] for each in (records.statuses, records.kinds) if each]
    codes += [] if rows.runs is None else [rows.runs]
    own = [each[jobs.kept] for each in codes]
    found = non_jobs.repeated(jobs.arrival, jobs.departure, own, edges)
    if not found.any():
        return jobs
    rows.warn(
        "repeated-jobs",
        f"the files overlap, so {count(int(found.sum()), rows.plan.layout.place)} that repeat "
        f"those of another file went uncounted (first: {rows.where(jobs.row_of(found)[0])}).",
    )
    return jobs.take(~found)


def _without_upgrades(jobs: Jobs, records: Records, rows: Rows) -> Jobs:
    """The line of an upgraded connection, such as a WebSocket, times all that it carried."""
    if records.statuses is None or not any(plan.marks.http for plan in rows.plans):
        return jobs
    codes, values = records.statuses
    if not (upgrades := matches(values, r"^101(?:\.0)?$")).any():
        return jobs
    found = upgrades[codes[jobs.kept]]
    # Where there is nothing else, or nothing else was chosen, they are what the user came for.
    if found.all() or not found.any():
        return jobs
    rows.skipped["WebSockets and other upgraded connections, status 101"] += int(found.sum())
    return jobs.take(~found)


def _without_inner_calls(jobs: Jobs, records: Records, clock: Clock, rows: Rows) -> Jobs:
    if records.threads is None or jobs.departure is None or not known(jobs.departure).all():
        return jobs
    codes, values = records.threads
    threads = codes[jobs.kept]
    if matches(values, "^-?$")[threads].any():
        return jobs
    for part in (slice(_GLANCE), slice(None)):
        found = non_jobs.nested(jobs.arrival[part], jobs.departure[part], threads[part], clock.step)
        if found is None:
            return jobs
    assert found is not None
    rows.warn(
        "nested-jobs",
        f"{count(int(found.sum()), 'call')} ran inside another on the same thread (first: "
        f"{rows.where(jobs.row_of(found)[0])}). Only the outermost calls count, so that no time "
        "counts twice.",
        "To measure inner calls, choose them with --where.",
    )
    return jobs.take(~found)


def _without_unclosed_rows(jobs: Jobs, clock: Clock, rows: Rows) -> Jobs:
    # What a format calls open is still running, and a piece of the input cannot see its end.
    if jobs.departure is None or rows.plan.layout.roles or rows.partial or rows.runs is not None:
        return jobs
    if (found := non_jobs.never_closed(jobs.arrival, jobs.departure)) is None:
        return jobs
    longest = _delays(jobs).max() / clock.per_unit
    rows.warn(
        "never-closed",
        f"{count(int(found.sum()), 'row has', 'rows have')} no departure long after every other "
        f"job left, which took at most {duration(longest, clock.unit, 3, trim=True)} (first: "
        f"{rows.where(jobs.row_of(found)[0])}). Such rows were probably never closed, and are "
        "left out.",
        "To count those jobs as still there, add --strict.",
    )
    return jobs.take(~found)


def marked(trace: Trace, jobs: Jobs, records: Records, rows: Rows) -> Trace:
    """The trace, whose jobs are still in the order of the rows, with what their marks say."""
    if not len(trace):
        return trace
    statuses = kinds = None
    if records.statuses and len(records.statuses[1]) <= _MOST_STATUSES:
        codes, values = records.statuses
        statuses = Labels(
            codes[jobs.kept], tuple(each.removesuffix(".0") or BLANK for each in values.tolist())
        )
    if records.kinds:
        codes, values = records.kinds
        by = next(plan.marks.kind for plan in rows.plans if plan.marks.kind)
        delays = _delays(Jobs(trace.arrival, None, trace.departure))
        kinds = kinds_of(codes[jobs.kept], values, delays, by)
    failed = None if records.failed is None else records.failed[jobs.kept]
    trace = replace(trace, failed=failed, statuses=statuses, kinds=kinds)
    unqueued = None if records.never_queued is None else records.never_queued[jobs.kept]
    timed_in_seconds = trace.clock.unit == "s"
    if unqueued is None and statuses and rows.plan.marks.http and timed_in_seconds:
        unqueued = answered_by_proxy(trace, statuses)
    # If no job queued, the log is the proxy's own, and those are its jobs.
    if unqueued is None or unqueued.all() or not unqueued.any():
        return trace
    if trace.start is not None:
        # A job that was turned away did not give up waiting.
        trace = replace(trace, start=np.where(unqueued & (trace.start == NEVER), VOID, trace.start))
    return replace(trace, never_queued=unqueued)


def broken_down_by(trace: Trace, column: str) -> Trace:
    """The trace with the values of an attribute for its kinds of job."""
    if not len(trace) or (trace.kinds and trace.kinds.by == column):
        return trace
    codes, values = categories(trace.attribute(column))
    delays = _delays(Jobs(trace.arrival, None, trace.departure))
    return replace(trace, kinds=kinds_of(codes, values, delays, column))


def _delays(jobs: Jobs) -> Floats:
    """Each job's delay in ticks; zero where it is open, or its row will be rejected."""
    assert jobs.departure is not None
    delays = (jobs.departure - jobs.arrival).astype(np.float64)
    if not 0 <= delays.min(initial=0) <= delays.max(initial=0) < NEVER / 2:
        delays[(delays < 0) | (delays >= NEVER / 2)] = 0
    return delays
