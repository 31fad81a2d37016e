"""From all the rows to a Trace: pair, check, select, replay and order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import numpy as np

from traceq.core.arrays import Integers, Ticks
from traceq.core.clock import Clock
from traceq.core.errors import quoted
from traceq.core.formatting import count
from traceq.core.trace import NEVER, VOID, Reading, Trace
from traceq.readers import limits
from traceq.readers.arrow import categories, matches, take
from traceq.readers.jobs import rejects, sorting
from traceq.readers.jobs.derive import Jobs, derive, known
from traceq.readers.jobs.events import pair_events
from traceq.readers.jobs.outcomes import with_outcomes
from traceq.readers.jobs.replay import replay_in_order
from traceq.readers.jobs.rows import Rows
from traceq.readers.jobs.selection import selected
from traceq.readers.jobs.slips import point_out_clock_set_back, point_out_long_stay, without_repeats
from traceq.readers.jobs.ticks import TickColumns, on_one_clock
from traceq.readers.options import ReadOptions


def assemble(rows: Rows, options: ReadOptions, paths: Sequence[str] = ()) -> Trace:
    """The trace that the rows hold, in the order of the rows."""
    records = sorting.Records.taken_from(rows)
    rows.runs = _runs(rows)
    timed = on_one_clock(rows, options)
    played: dict[str, str] = {}
    cases = None
    of_events = "event" in rows.plan.labels
    if of_events:
        jobs, played = pair_events(timed.ticks["time"], rows, options)
    else:
        for key in timed.ticks:
            if not key.startswith("logged"):
                rejects.reject_unreadable(rows, key)
        if rows.plan.cases:
            from traceq.readers.jobs.boards import board_in
            from traceq.readers.jobs.cases import cases_in

            board = board_in(rows.plan.cases, rows, timed.ticks)
            cases = board or cases_in(rows.plan.cases, rows, timed, options)
        jobs = cases.jobs if cases else with_outcomes(derive(timed, rows.runs), timed.ticks, rows)
    _check_arrivals(jobs, timed, rows)
    _check_ends(jobs, timed, rows)
    row_is_job = not (cases or of_events)
    if row_is_job:
        sorting.reject_impossible(jobs, timed.clock, rows)
        records = sorting.with_routes_folded(records, jobs, rows)
    jobs = _picked(jobs, rows, options)
    if (ids := rows.working.pop("id", None)) is not None and not cases:
        jobs = without_repeats(jobs, ids, rows)
    if row_is_job:
        jobs = sorting.without_non_jobs(jobs, records, timed.clock, rows, options.strict)
        point_out_clock_set_back(jobs, timed.clock, rows)
    point_out_long_stay(jobs, timed.clock, rows)
    if options.rejects is not None:
        rejects.write_rejects(rows, rows.originals, options.rejects, paths)
    rejects.set_aside(rows)
    if not rows.partial:
        rejects.judge(rows, len(jobs.arrival), options.strict)
    trace = _trace_of(jobs, timed, rows, options)
    if row_is_job:
        trace = sorting.marked(trace, jobs, records, rows)
    columns = _columns(rows, played, started=trace.start is not None)
    reading = reading_of(rows, columns, rows.malformed_count, paths)
    if jobs.departure is None:
        reading = replace(reading, departures="replayed")
    trace = replace(trace, reading=reading)
    return cases.joined(trace, jobs.kept) if cases else trace


def _trace_of(jobs: Jobs, timed: TickColumns, rows: Rows, options: ReadOptions) -> Trace:
    """The jobs with the other cells of their rows. A workload is replayed."""
    attributes = rows.attributes
    if jobs.rows is not None:
        attributes.update({key: take(column, jobs.rows) for key, column in attributes.items()})
    start, departure = _starts(jobs, rows), jobs.departure
    if departure is None:
        service, servers = timed.ticks["service"][jobs.kept], int(options.servers or 1)
        start, departure = replay_in_order(jobs, service, rows, servers)
    logged = {
        key.removeprefix("logged "): np.where(known(ticks), ticks, VOID)[jobs.kept]
        for key, ticks in timed.ticks.items()
        if key.startswith("logged ")
    }
    return Trace(jobs.arrival, departure, start, timed.clock, attributes=attributes, logged=logged)


def _columns(rows: Rows, played: dict[str, str], started: bool) -> dict[str, str]:
    """The column or event that played each role."""
    columns = played | {key: rows.column(key) for key in rows.times if " " not in key}
    for n, key in enumerate(key for key in rows.plan.times if key.endswith(" date")):
        columns[key.replace(" ", "_") if n else "date"] = rows.column(key)
    for role in () if started else ("start", "wait", "service"):
        columns.pop(role, None)
    return columns | {key[7:]: rows.column(key) for key in rows.times if key.startswith("logged ")}


def _runs(rows: Rows) -> Integers | None:
    if (column := rows.plan.labels.get("run")) is None:
        return None
    codes, values = categories(rows.attributes[column])
    blank = matches(values, "^$")[codes]
    if 2 * np.count_nonzero(blank) >= len(blank) > 0 and not blank[0] and not rows.partial:
        # A merged cell is saved as one value and blanks below it.
        source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        codes, rows.attributes[column] = codes[source], take(rows.attributes[column], source)
        rows.details.append(f"{quoted(column)} filled down")
    if len(values) > limits.RUNS:
        raise rows.error(
            f"column {quoted(column)} has over {limits.RUNS:,} values.",
            "Give --run a column of observation periods, such as days or replications.",
        )
    return codes


def _check_arrivals(jobs: Jobs, timed: TickColumns, rows: Rows) -> None:
    """Reject jobs with no arrival."""
    clock, arrival = timed.clock, jobs.arrival
    rows.reject(absent := jobs.row_of(arrival == NEVER), "there is no arrival")
    if len(absent):
        blank = reduce(np.logical_and, (ticks == NEVER for ticks in timed.ticks.values()))
        rows.timeless = int(blank.sum())
    if clock.kind == "number" and jobs.departure is not None and arrival.min(initial=0) < 0:
        # simmer gives this arrival, and no departure, to a job that is yet to come.
        to_come = (arrival == int(clock.ticks(Fraction(-1)))) & (jobs.departure == NEVER)
        rows.reject(jobs.row_of(to_come), "the arrival is -1, which stands for none")
    if "interarrival" in timed.ticks:
        rows.reject(arrival == VOID, "the time since the previous arrival is negative")
        if not (usable := known(arrival)).all() and usable[np.argmin(usable) :].any():
            raise rows.error(
                f"{rows.where(np.argmin(usable))} has no usable time in column "
                f"{rows.heading('interarrival')}, and every later arrival depends on it.",
                "Correct it, or name the column of observation periods with --run.",
            )


def _check_ends(jobs: Jobs, timed: TickColumns, rows: Rows) -> None:
    """Reject jobs that leave before they arrive, and those of a workload with no service time."""
    if jobs.departure is None:
        rows.reject(timed.ticks["service"] == NEVER, "there is no service time")
        rows.reject(timed.ticks["service"] < 0, "the service time is negative")
        return
    early = jobs.departure < jobs.arrival
    at, clock = jobs.row_of(early), timed.clock
    order, stays = np.argsort(at), (jobs.departure[early], jobs.arrival[early])

    def reason(row: int) -> str:
        job = order[np.searchsorted(at, row, sorter=order)]
        departure, arrival = (_shown(ticks[job], clock) for ticks in stays)
        return f"the departure ({departure}) is before the arrival ({arrival})"

    rows.reject(at, reason)
    swapped = np.count_nonzero(known(stays[1])) > max(4, 0.9 * len(early))
    if swapped and {"arrival", "departure"} <= set(timed.ticks) and clock.kind != "number":
        rows.remedy = (
            "If a job begins with its departure, as a trip does, add --arrival "
            f"{rows.heading('departure')} --departure {rows.heading('arrival')}"
        )


def _shown(tick: int, clock: Clock) -> str:
    try:
        label = clock.label(int(tick))
    except (OverflowError, ValueError):
        return "out of range"
    return label if isinstance(label, str) else f"{label:.15g}"


def _picked(jobs: Jobs, rows: Rows, options: ReadOptions) -> Jobs:
    """The jobs that are selected and not rejected."""
    if not options.conditions and not rows.reasons:
        return jobs
    good = rows.faults == 0
    if options.conditions:
        chosen = selected(rows.attributes, options.conditions, rows, rows.partial, rows.unfolded)
        rows.faults[~chosen] = 0
        good &= chosen
    return jobs.take(good[jobs.kept])


def _starts(jobs: Jobs, rows: Rows) -> Ticks | None:
    """The starts, with VOID for those outside the stay; None if no job has one."""
    if (start := jobs.start) is None or jobs.departure is None:
        return None
    outside = (start < jobs.arrival) | (start > jobs.departure)
    outside[outside] = known(start[outside])
    if len(wrong := jobs.row_of(outside)):
        start[outside] = VOID
        rows.warn(
            "void-starts",
            f"the start of {count(len(wrong), 'job')} is not between arrival and "
            f"departure (first: {rows.where(wrong[0])}). They count, but not their wait or "
            "service.",
        )
    # Without any start, it may still be known who gave up.
    outcomes = {"outcome", "abandon"} & {*rows.plan.labels, *rows.plan.times}
    return start if outcomes or known(start[:1000]).any() or known(start).any() else None


def reading_of(rows: Rows, columns: dict[str, str], rejected: int, paths: Sequence[str]) -> Reading:
    """What to tell the user of how the rows were read."""
    layouts = [plan.layout for plan in rows.plans]
    order = ("arrival", "interarrival", "start", "departure")
    columns = {role: columns[role] for role in order if role in columns} | columns
    if rows.foreign:
        lines = "1 line is" if rows.foreign == 1 else f"{rows.foreign:,} lines are"
        rows.warn("foreign-lines", f"{lines} not in the {layouts[0].format} format, and left out.")
    left_out = [f"left out {kind} ({n:,})" for kind, n in rows.skipped.items() if n]
    # Many files of one kind would each raise the same warnings.
    unique = {(n.code, n.cause, n.remedy): n for n in reversed(rows.warnings)}
    return Reading(
        format=" and ".join(dict.fromkeys(layout.format for layout in layouts)),
        name=rows.name,
        paths=tuple(paths),
        columns=columns | dict(rows.plan.labels),
        rejected=rejected,
        details=tuple(dict.fromkeys([*rows.details, *left_out])),
        warnings=tuple(reversed(unique.values())),
        on_completion=any(layout.on_completion for layout in layouts),
        finer_clock=layouts[0].finer_clock,
        untimed=rows.untimed,
        noun=layouts[0].noun,
        machine_size=layouts[0].machine_size,
        only_waits=rows.plan.only_waits,
        alternatives=rows.plan.alternatives,
    )
