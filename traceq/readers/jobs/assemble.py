"""From all the rows to a Trace: pair, check, select, replay and order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Ticks
from traceq.core.clock import Clock
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.trace import NEVER, VOID, Reading, Trace
from traceq.readers import limits
from traceq.readers.arrow import categories, matches, take
from traceq.readers.columns.attributes import IDS
from traceq.readers.jobs.dates import Codes
from traceq.readers.jobs.derive import Jobs, derive, known
from traceq.readers.jobs.events import pair_events
from traceq.readers.jobs.outcomes import with_outcomes
from traceq.readers.jobs.rejects import Faults
from traceq.readers.jobs.replay import replay_in_order
from traceq.readers.jobs.rows import Rows
from traceq.readers.jobs.selection import selected
from traceq.readers.jobs.slips import point_out_long_stay, without_repeats
from traceq.readers.jobs.ticks import TickColumns, on_one_clock
from traceq.readers.options import ReadOptions


def assemble(rows: Rows, options: ReadOptions, paths: Sequence[str] = ()) -> Trace:
    """The trace that the rows hold, in the order of the rows."""
    attributes = rows.take_attributes()
    originals = {key[1:]: attributes.pop(key) for key in list(attributes) if key.startswith("\n")}
    runs = _runs(attributes, rows)
    timed = on_one_clock(rows, options, runs)
    faults = Faults(rows, timed.read)
    played: dict[str, str] = {}
    cases = None
    if found := rows.plans[0].cases:
        from traceq.readers.jobs.cases import cases_in

        cases = cases_in(found, rows, attributes, timed, runs, options)
    if options.event_columns:
        jobs, played = pair_events(timed.ticks["time"], attributes, runs, rows, options, faults)
    else:
        for key in timed.ticks:
            if not key.startswith("logged"):
                faults.unreadable(key)
        if cases:
            jobs = cases.checked(faults)
        else:
            jobs = derive(timed.ticks, runs, timed.rounded)
            jobs = with_outcomes(jobs, timed.ticks, attributes, rows, faults)
    _check(jobs, timed, faults, rows)
    jobs = _picked(jobs, attributes, faults, rows, options)
    if (ids := attributes.pop(IDS, None)) is not None and not cases:
        jobs = without_repeats(jobs, ids, runs, rows)
    point_out_long_stay(jobs, timed.clock, rows)
    if options.rejects is not None:
        faults.write(options.rejects, paths, originals)
    if rows.partial:
        faults.set_aside()
    else:
        judge(rows, faults, len(jobs.arrival), options.strict)
    kept = slice(None) if jobs.rows is None else jobs.rows
    if jobs.rows is not None:
        attributes = {key: take(column, jobs.rows) for key, column in attributes.items()}
    start, departure = _starts(jobs, rows), jobs.departure
    if departure is None:
        start, departure = replay_in_order(
            jobs, None if runs is None else runs[kept], rows, options
        )
    logged = {
        key.removeprefix("logged "): np.where(known(ticks), ticks, VOID)[kept]
        for key, ticks in timed.ticks.items()
        if key.startswith("logged ")
    }
    columns = _columns(rows, list(timed.ticks), played, start is not None)
    reading = reading_of(rows, columns, len(faults), paths)
    if jobs.departure is None:
        reading = replace(reading, departures="replayed")
    trace = Trace(jobs.arrival, departure, start, timed.clock, reading, attributes, logged)
    return cases.joined(trace, kept) if cases else trace


def _columns(rows: Rows, keys: list[str], played: dict[str, str], started: bool) -> dict[str, str]:
    """The column or event that played each role."""
    columns = played | {key: rows.column(key) for key in keys if " " not in key}
    for n, key in enumerate(key for key in rows.plans[0].times if key.endswith(" date")):
        columns[key.replace(" ", "_") if n else "date"] = rows.column(key)
    for role in () if started else ("start", "wait", "service"):
        columns.pop(role, None)
    return columns | {key[7:]: rows.column(key) for key in keys if key.startswith("logged ")}


def judge(rows: Rows, faults: Faults, jobs: int, strict: bool) -> None:
    """Refuse an input with no jobs or too many rejects, or else take note of the rejects."""
    faults.judge(jobs, strict)
    if not jobs:
        raise TraceqError(
            f"{rows.name} has no jobs.", "Check that it is the right file.", code="no-jobs"
        )


def _runs(attributes: dict[str, pa.ChunkedArray], rows: Rows) -> Codes | None:
    if (column := rows.plans[0].labels.get("run")) is None:
        return None
    codes, values = categories(attributes[column])
    blank = matches(values, "^$")[codes]
    if 2 * np.count_nonzero(blank) >= len(blank) > 0 and not blank[0] and not rows.partial:
        # A merged cell is saved as one value and blanks below it.
        source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        codes, attributes[column] = codes[source], take(attributes[column], source)
        rows.details.append(f"{quoted(column)} filled down")
    if len(values) > limits.RUNS:
        raise TraceqError(
            f"column {quoted(column)} has over {limits.RUNS:,} values.",
            "Give --run a column of observation periods, such as days or replications.",
            place=rows.name,
        )
    return codes


def _check(jobs: Jobs, timed: TickColumns, faults: Faults, rows: Rows) -> None:
    """Reject jobs with no arrival, and those that leave before they arrive."""
    clock = timed.clock

    def reject(wrong: np.ndarray, reason: str, *columns: Ticks) -> None:
        found = np.flatnonzero(wrong)
        origins = jobs.row_of(found)
        if not len(found):
            return
        order = np.argsort(origins)
        origins, values = origins[order], [column[found[order]] for column in columns]
        faults.add(
            origins,
            lambda row: reason.format(
                *(_shown(v[np.searchsorted(origins, row)], clock) for v in values)
            ),
        )

    reject(absent := jobs.arrival == NEVER, "there is no arrival")
    if absent.any():
        timeless = (ticks == NEVER for ticks in timed.ticks.values())
        faults.timeless = (
            0 if jobs.rows is not None else int(reduce(np.logical_and, timeless).sum())
        )
    if clock.kind == "number" and jobs.departure is not None and jobs.arrival.min(initial=0) < 0:
        # simmer gives this arrival, and no departure, to a job that is yet to come.
        to_come = (jobs.arrival == int(clock.ticks(Fraction(-1)))) & (jobs.departure == NEVER)
        reject(to_come, "the arrival is -1, which stands for none")
    if "interarrival" in timed.ticks:
        reject(jobs.arrival == VOID, "the time since the previous arrival is negative")
        if not (usable := known(jobs.arrival)).all() and usable[np.argmin(usable) :].any():
            raise TraceqError(
                f"{rows.where(int(np.argmin(usable)))} has no usable time in column "
                f"{quoted(rows.column('interarrival'))}, and every later arrival depends on it.",
                "Correct it, or name the column of observation periods with --run.",
                place=rows.name,
            )
    if jobs.departure is not None:
        reason = "the departure ({}) is before the arrival ({})"
        reject(backwards := jobs.departure < jobs.arrival, reason, jobs.departure, jobs.arrival)
        stamped = {"arrival", "departure"} <= set(timed.ticks)
        if stamped and np.count_nonzero(backwards) > max(4, 0.9 * len(backwards)):
            faults.remedy = (
                "If a job begins with its departure, as a trip does, add --arrival "
                f"{quoted(rows.column('departure'))} --departure {quoted(rows.column('arrival'))}"
            )
    elif jobs.service is not None:
        reject(jobs.service == NEVER, "there is no service time")
        reject(jobs.service < 0, "the service time is negative")


def _shown(tick: int, clock: Clock) -> str:
    try:
        label = clock.label(int(tick))
    except (OverflowError, ValueError):
        return "out of range"
    return label if isinstance(label, str) else f"{label:.15g}"


def _picked(
    jobs: Jobs,
    attributes: dict[str, pa.ChunkedArray],
    faults: Faults,
    rows: Rows,
    options: ReadOptions,
) -> Jobs:
    """The jobs that are selected and not rejected."""
    if not options.conditions and not len(faults):
        return jobs
    good = ~faults.mask(rows.count)
    if options.conditions:
        chosen, warnings = selected(attributes, options.conditions, rows.name, rows.partial)
        rows.warnings.extend(warnings)
        faults.only(chosen)
        good &= chosen
    return jobs.take(np.flatnonzero(good if jobs.rows is None else good[jobs.rows]))


def _starts(jobs: Jobs, rows: Rows) -> Ticks | None:
    """The starts, with VOID for those outside the stay; None if no job has one."""
    if (start := jobs.start) is None or jobs.departure is None:
        return None
    outside = np.flatnonzero((start < jobs.arrival) | (start > jobs.departure))
    wrong = outside[known(start[outside])]
    if len(wrong):
        start[wrong] = VOID
        where = rows.where(int(jobs.row_of(wrong)[0]))
        rows.warn(
            "void-starts",
            f"the start of {len(wrong):,} job{'s' * (len(wrong) > 1)} is not between arrival and "
            f"departure (first: {where}). They count, but not their wait or service.",
        )
    # Without any start, it may still be known who gave up.
    outcomes = {"outcome", "abandon"} & {*rows.plans[0].labels, *rows.plans[0].times}
    return start if outcomes or known(start[:1000]).any() or known(start).any() else None


def reading_of(rows: Rows, columns: dict[str, str], rejected: int, paths: Sequence[str]) -> Reading:
    """What to tell the user of how the rows were read."""
    layouts = [plan.layout for plan in rows.plans]
    order = ("arrival", "interarrival", "start", "departure")
    columns = {role: columns[role] for role in order if role in columns} | columns
    warnings = list(rows.warnings)
    if rows.foreign:
        lines = "1 line is" if rows.foreign == 1 else f"{rows.foreign:,} lines are"
        cause = f"{lines} not in the {layouts[0].format} format, and left out."
        warnings.append(ResultWarning("foreign-lines", cause, place=rows.name))
    left_out = [f"left out {kind} ({count:,})" for kind, count in rows.skipped.items() if count]
    # Many files of one kind would each raise the same warnings.
    unique = {(n.code, n.cause, n.remedy): n for n in reversed(warnings)}
    return Reading(
        format=" and ".join(dict.fromkeys(layout.format for layout in layouts)),
        name=rows.name,
        paths=tuple(paths),
        columns=columns | dict(rows.plans[0].labels),
        rejected=rejected,
        details=tuple(dict.fromkeys([*rows.details, *left_out])),
        warnings=tuple(reversed(unique.values())),
        on_completion=any(layout.on_completion for layout in layouts),
        finer_clock=layouts[0].finer_clock,
        untimed=rows.untimed,
        noun=layouts[0].noun,
        machine_size=layouts[0].machine_size,
    )
