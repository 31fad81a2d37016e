"""Making a job and its visits of a row that has columns for the stages of its case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Integers, Ticks, order_by
from traceq.core.formatting import count
from traceq.core.trace import NEVER, VOID, Labels, Trace, Visits
from traceq.readers.cases import visits
from traceq.readers.cases.headings import CaseColumns
from traceq.readers.columns.role_sets import BOARD, STEPS, sense_of
from traceq.readers.jobs.cases import FINAL, POINTER, picked, with_visits
from traceq.readers.jobs.derive import Jobs, known
from traceq.readers.jobs.rows import Rows


def board_in(found: CaseColumns, rows: Rows, ticks: Mapping[str, Ticks]) -> Board | Route | None:
    """The rows as whole cases; None if a case has several rows."""
    if BOARD[0] not in ticks:
        return None
    cells = {role: rows.working.pop(role) for role in found.labels}
    first = ticks[BOARD[0]]
    if found.pairs:
        entries, exits = ([ticks[pair[n]] for pair in found.pairs.values()] for n in (0, 1))
        last = rows.column(list(found.pairs.values())[-1][1])
        columns = {"arrival": rows.column(BOARD[0]), "departure": last, **found.labels}
        return Route(
            tuple(found.pairs),
            first,
            np.stack(entries, 1),
            np.stack(exits, 1),
            True,
            columns,
            cells,
        )
    if steps := [key for key in STEPS if key in ticks]:
        lengths = np.stack([ticks[key] for key in steps], 1)
        visited = known(lengths) & known(first)[:, None]
        rows.reject((visited & (lengths < 0)).any(1), "a stage's duration is negative")
        ends = first[:, None] + np.cumsum(lengths * visited, 1)
        begins, ends = (np.where(visited, each, NEVER) for each in (ends - lengths, ends))
        columns = {"arrival": rows.column(BOARD[0]), **found.labels}
        return Route(tuple(map(rows.column, steps)), first, begins, ends, False, columns, cells)
    return Board(
        {rows.column(key): ticks[key] for key in BOARD if key in ticks}, found.labels, cells
    )


@dataclass(frozen=True)
class Board:
    """A row a case, with the date on which it entered each stage."""

    dates: dict[str, Ticks]
    labels: Mapping[str, str]
    cells: dict[str, pa.ChunkedArray]

    @property
    def jobs(self) -> Jobs:
        """A job for each row, from its first date to its last."""
        dates = np.stack(list(self.dates.values()))
        filled = known(dates)
        # Beside Done there may be other last columns, such as Cancelled, which nothing follows.
        ends = [
            filled[n]
            for n, name in enumerate(self.dates)
            if FINAL.search(name) and not (filled[n] & filled[n + 1 :]).any()
        ]
        over = np.logical_or.reduce([filled[-1], *ends])
        departure = np.where(over, dates.max(0, where=filled, initial=VOID), NEVER)
        start = None
        if self._start is not None:
            # A case that has skipped this column has not given up.
            skipped = over | filled[list(self.dates).index(self._start) :].any(0)
            start = self.dates[self._start]
            start = np.where(known(start), start, np.where(skipped, VOID, NEVER))
        return Jobs(dates.min(0, where=filled, initial=NEVER), start, departure)

    @property
    def _start(self) -> str | None:
        return next((n for n in list(self.dates)[1:-1] if sense_of(n) in ("start", "begin")), None)

    def joined(self, trace: Trace, kept: slice | Integers) -> Trace:
        """The trace of the rows that were `kept`, with its visits."""
        names, dates = tuple(self.dates), np.stack([each[kept] for each in self.dates.values()], 1)
        case, stage = np.nonzero(known(dates))
        back = len(np.unique(case[1:][(np.diff(dates[case, stage]) < 0) & (np.diff(case) == 0)]))
        # The last column ends a case even where a slip puts it early, and is never a stage.
        dates[:, -1] = np.where(known(dates[:, -1]), trace.departure, dates[:, -1])
        time = dates[case, stage]
        events = Visits("events", case, Labels(stage.astype(np.int32), names), time, time)
        columns = {"arrival": names[0], "start": self._start, "departure": names[-1]}
        details = [f"a board of {len(names)} columns", POINTER]
        if back:
            details.append(f"dates put in order of time in {count(back, 'row')}")
        trace = _with_cases(trace, self.labels, self.cells, kept)
        found = visits.stays(events, trace.departure != NEVER)
        return with_visits(trace, found, {**columns, **self.labels}, details)


@dataclass(frozen=True)
class Route:
    """A row a case, with when it entered and left each stage. Those it skipped have NEVER."""

    stages: tuple[str, ...]
    #: When each case came, which may be before it entered its first stage.
    came: Ticks
    entries: Ticks
    exits: Ticks
    #: Whether a case waits for a stage from the time that it leaves the one before.
    waits: bool
    columns: Mapping[str, str]
    cells: dict[str, pa.ChunkedArray]

    @property
    def jobs(self) -> Jobs:
        """A job for each row. It is open while it is in a stage, or has been in none."""
        entered, left = known(self.entries), known(self.exits)
        arrival = np.minimum(self.came, self.entries.min(1, where=entered, initial=NEVER))
        over = left.any(1) & ~(entered & ~left).any(1)
        return Jobs(
            arrival, None, np.where(over, self.exits.max(1, where=left, initial=VOID), NEVER)
        )

    def joined(self, trace: Trace, kept: slice | Integers) -> Trace:
        """The trace of the rows that were `kept`, with its visits."""
        entries, exits = self.entries[kept], self.exits[kept]
        case, stage = np.nonzero(known(entries) & (exits >= entries))
        order = order_by(case, entries[case, stage])
        case, stage = case[order], stage[order]
        begin, end = entries[case, stage], exits[case, stage]
        found = Visits("stays", case, Labels(stage.astype(np.int32), self.stages), begin, end)
        if self.waits:
            ready = np.where(visits.opens(case), trace.arrival[case], np.roll(end, 1))
            found = replace(found, kind="queues", begin=np.minimum(ready, begin), start=begin)
        how = "an entry and an exit" if self.waits else "a column of durations"
        details = [f"{how} for each of {len(self.stages)} stages"]
        trace = _with_cases(trace, self.columns, self.cells, kept)
        return with_visits(trace, found, dict(self.columns), details)


def _with_cases(
    trace: Trace,
    labels: Mapping[str, str],
    cells: Mapping[str, pa.ChunkedArray],
    kept: slice | Integers,
) -> Trace:
    named = {labels[role]: picked(column, kept) for role, column in cells.items()}
    return replace(trace, attributes={**trace.attributes, **named})
