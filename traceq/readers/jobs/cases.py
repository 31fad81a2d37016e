"""Making one job of the rows of each case."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Integers, Ticks, order_by
from traceq.core.errors import ResultWarning, quoted
from traceq.core.formatting import count, duration
from traceq.core.trace import BLANK, NEVER, VOID, Labels, Trace, Visits
from traceq.readers.arrow import as_text, categories, matches, take, whole
from traceq.readers.cases import spans, visits
from traceq.readers.cases.headings import BEGINS, ENDS, LEAVES, CaseColumns, phases
from traceq.readers.columns.role_sets import sense_of
from traceq.readers.jobs.derive import Jobs, derive
from traceq.readers.jobs.rows import Rows
from traceq.readers.jobs.ticks import TickColumns
from traceq.readers.options import ReadOptions
from traceq.readers.tables.column_names import labelled

POINTER = "`traceq stages` shows where the time goes"
#: The names of stages that end a case.
FINAL = re.compile(r"(?i)done|closed|resolved|complete|cancel|reject|won.?t|delivered|released")
#: The ends of the names that simulations give to the start of a visit.
_BEGINS = re.compile(r"(?i)(?<=.)[_ ](begins?|starts?|started)$")
_TIMES = ("time", "arrival", "start", "departure", "wait", "service", "delay", "date")
#: Warnings that take a row for a job.
_OF_ROWS = ("several-stations", "nested-spans", "long-stay")


def cases_in(
    found: CaseColumns, rows: Rows, timed: TickColumns, options: ReadOptions
) -> EventLog | None:
    """The rows as parts of cases; None if each is a job. It takes its columns from the rows."""
    labels = found.labels
    cells = {role: rows.working.pop(role) for role in labels}
    time = timed.ticks.get("time")
    jobs = derive(timed, rows.runs) if time is None else Jobs(time, None, time)
    assert jobs.departure is not None
    (case, named), (stage, names) = rows.identities(cells["case"]), categories(cells["stage"])
    if rows.runs is not None:
        case = np.unique(case, return_inverse=True)[1].astype("i4")
    # A few ids that come twice may be slips.
    several = np.count_nonzero(np.bincount(case[named])) < 0.98 * named.sum() and len(names) > 1
    flagged = options.case or options.stage
    if not (flagged or (found.sure and (several or time is not None or options.by_stage))):
        begin, end = jobs.arrival[named], jobs.departure[named]
        if visits.follow_a_path(case[named], stage[named], begin, end):
            cause = f"the rows of each {quoted(labels['case'])} seem to be steps of one case."
            rows.warn("assumed-cases", cause, "If each row is a job of its own, add --case none.")
        elif time is None and not (options.by_stage and several):
            return None
        else:
            flags = f"--case {quoted(labels['case'])} --stage {quoted(labels['stage'])}"
            cause = "the rows do not look like steps of cases."
            if time is not None:
                cause = f"each row has one time and no end, and {cause}"
            raise rows.error(cause, f"If they are steps after all, add {flags}.")
    if rows.partial:
        cause = "a cluster cannot join the rows of a case."
        raise rows.error(cause, "Leave out --cluster, or add --case none.")
    rows.reject(~named, f"column {quoted(labels['case'])} names no case")
    return EventLog(_begun(jobs), case, labels, cells)


def _begun(jobs: Jobs) -> Jobs:
    """A row that has only an end takes no time."""
    for later in (each for each in (jobs.start, jobs.departure) if each is not None):
        jobs = replace(jobs, arrival=np.where(jobs.arrival == NEVER, later, jobs.arrival))
    return jobs


@dataclass(frozen=True)
class EventLog:
    """A row a visit, or a row an event."""

    jobs: Jobs
    case: Integers
    labels: Mapping[str, str]
    cells: dict[str, pa.ChunkedArray]

    def joined(self, rows: Trace, kept: slice | Integers) -> Trace:
        """The trace of cases, from that of the rows that were `kept`."""
        cells = {role: picked(self.cells.pop(role), kept) for role in list(self.cells)}
        order = order_by(self.case[kept], rows.arrival)
        first = visits.opens(self.case[kept][order])
        case = np.empty(len(order), np.int32)
        case[order] = np.cumsum(first) - 1
        heads = order[first]
        arrival = rows.arrival[heads]
        departure = np.maximum.reduceat(rows.arrival[order], np.flatnonzero(first))
        found, unfinished = self._visits(rows, case, cells)
        if "span" in cells:
            ids = as_text(cells["span"]), as_text(cells["parent"])
            found, shift = spans.nested(found, *ids, cells["kind"], cells["component"])
            if shift.any():
                rows = _with_skew(rows, shift)
                arrival = np.full(len(heads), NEVER)
                departure = np.full(len(heads), VOID)
                np.minimum.at(arrival, found.case, found.begin)
        found = visits.in_usual_order(found)
        np.maximum.at(departure, found.case, found.end)
        departure[unfinished] = NEVER
        attributes = {key: take(column, heads) for key, column in rows.attributes.items()}
        attributes.pop(self.labels["stage"], None)
        attributes[self.labels["case"]] = as_text(take(cells["case"], heads))
        trace = Trace(arrival, departure, None, rows.clock, rows.reading, attributes)
        said = f"a job is a case, and {count(len(rows), 'row')} make {count(len(heads), 'case')}"
        times = {role: c for role, c in rows.reading.columns.items() if role in _TIMES}
        columns = {role: self.labels.get(role) for role in ("case", "stage", "lifecycle")}
        return with_visits(trace, found, columns | times, [said, POINTER])

    def _visits(
        self, rows: Trace, case: Integers, cells: dict[str, pa.Array]
    ) -> tuple[Visits, Integers]:
        """The visits, and the cases that are unfinished although each of their visits has ended."""
        server = categories(cells["server"])[0] if "server" in cells else None
        found = Visits("steps", case, _stages(cells), rows.arrival, rows.departure, server=server)
        if "span" in cells:
            return found, case[:0]
        if "lifecycle" in cells:
            return _of_lifecycle(found, cells["lifecycle"], cells.get("instance"))
        if not np.array_equal(rows.arrival, rows.departure):
            found = _of_intervals(found, rows)
        elif labelled([self.labels["stage"]], "status"):
            found = _of_statuses(found)
        else:
            found = replace(found, kind="events")
        return found, case[:0]


def _with_skew(rows: Trace, shift: Ticks) -> Trace:
    """The trace with a warning that its spans were moved by these ticks."""
    most = duration(int(np.abs(shift).max()) / rows.clock.per_unit, rows.clock.unit, 2, trim=True)
    warning = ResultWarning(
        "clock-skew",
        "some spans lie outside the calls that caused them, as when the clocks of hosts differ. "
        f"To correct that, {count(int(np.count_nonzero(shift)), 'span was', 'spans were')} moved "
        f"by up to {most}. Their lengths are unchanged, but the gaps before them are estimates.",
        place=rows.reading.name,
    )
    return replace(rows, reading=replace(rows.reading, warnings=(*rows.reading.warnings, warning)))


def picked(cells: pa.ChunkedArray, kept: slice | Integers) -> pa.Array:
    """The cells of the rows that were `kept`."""
    return whole(cells if isinstance(kept, slice) else take(cells, kept))


def _stages(cells: dict[str, pa.Array]) -> Labels:
    """The stages' names. An operation has its service's before it, if there are several."""
    codes, values = categories(cells["stage"])
    names = [name or BLANK for name in values.tolist()]
    owner, owners = categories(cells.get("component", values[:0]))
    if len(owners) > 1 and not cells["component"].equals(cells["stage"]):
        pairs, at = np.unique(owner.astype(np.int64) * len(names) + codes, return_inverse=True)
        codes = at.astype(np.int32)
        services = [name or BLANK for name in owners.tolist()]
        names = [f"{services[n // len(names)]}: {names[n % len(names)]}" for n in pairs.tolist()]
    return Labels(codes, tuple(names))


def _of_lifecycle(
    events: Visits, transitions: pa.Array, instances: pa.Array | None
) -> tuple[Visits, Integers]:
    codes, values = categories(transitions)
    said = [ENDS if each is None else each for each in phases(values.tolist())]
    phase, vidigi = np.array(said)[codes], matches(values, "^(resource_use|arrival_dep)").any()
    if BEGINS not in said and vidigi:
        return _of_statuses(events), codes[:0]
    if BEGINS not in said:
        # Scheduling an activity and completing it are one visit.
        ends = visits.chosen(events, np.flatnonzero(phase == ENDS)) if ENDS in phase else events
        return replace(ends, kind="events"), codes[:0]
    if not vidigi:
        instance = None if instances is None else _instances(instances, phase)
        steps = visits.paired(events, phase, by_stage=True, instance=instance)
        return _with_milestones(steps), codes[:0]
    # vidigi names the start and the end of a visit differently, and marks who has left.
    names = events.stage.values
    leaves = np.array([sense_of(name) == "departure" for name in names])
    left = events.case[(phase == LEAVES) & leaves[events.stage.codes]]
    stage = Labels(events.stage.codes, tuple(_BEGINS.sub("", name) for name in names))
    found = visits.paired(replace(events, stage=stage), phase, by_stage=False)
    return found, np.setdiff1d(events.case, left if len(left) else events.case)


def _instances(cells: pa.Array, phase: Integers) -> Integers | None:
    """A code for each event's instance, unless starts and ends never share one."""
    codes = categories(cells)[0]
    return codes if np.isin(codes[phase == BEGINS], codes[phase == ENDS]).any() else None


def _of_intervals(steps: Visits, rows: Trace) -> Visits:
    columns = rows.reading.columns
    arrives = sense_of(columns.get("arrival", "")) == "arrival"
    arrives |= columns.get("service") == "activity_time"
    if rows.start is not None and (arrives or not np.array_equal(rows.start, rows.arrival)):
        steps = replace(steps, kind="queues", start=rows.start)
    elif arrives:
        steps = replace(steps, kind="stays")
    if (steps.end == NEVER).any():
        # simmer lists some visits again, with no end, at the close of a run.
        order = order_by(steps.case, steps.begin, steps.stage.codes, steps.end)
        new = visits.opens(steps.case[order], steps.begin[order], steps.stage.codes[order])
        steps = visits.chosen(steps, order[new | (steps.end[order] != NEVER)])
    return _with_milestones(steps) if steps.kind == "steps" else steps


def _with_milestones(steps: Visits) -> Visits:
    """A stage that never has an end marks an instant, and leaves no case unfinished."""
    ends = np.bincount(steps.stage.codes, steps.end != NEVER)
    return replace(steps, end=np.where(ends[steps.stage.codes] > 0, steps.end, steps.begin))


def _of_statuses(events: Visits) -> Visits:
    """A case is over if its last status says so, or is one that cases hardly ever leave."""
    events = visits.in_usual_order(events)
    codes, names = events.stage.codes, events.stage.values
    says = np.array([bool(FINAL.search(name)) for name in names])
    order = order_by(events.case, events.begin, codes)
    last = codes[order[np.roll(visits.opens(events.case[order]), -1)]]
    ends, seen = (np.bincount(each, minlength=len(names)) for each in (last, codes))
    return visits.stays(events, (says | (ends > 0.9 * seen))[last])


def with_visits(
    cases: Trace, found: Visits, columns: dict[str, str | None], details: list[str]
) -> Trace:
    """The cases in order, with their visits and with how they were read."""
    reading = cases.reading
    kept = {role: reading.columns.get(role) for role in ("run", "class")}
    reading = replace(
        reading,
        columns={role: column for role, column in (columns | kept).items() if column},
        details=(*reading.details, *details),
        warnings=tuple(each for each in reading.warnings if each.code not in _OF_ROWS),
    )
    cases = replace(cases, reading=reading, logged={"row": np.arange(len(cases))}).ordered()
    place = np.empty(len(cases), np.int32)
    place[cases.logged["row"]] = np.arange(len(cases))
    return replace(cases, logged={}, visits=replace(found, case=place[found.case]))
