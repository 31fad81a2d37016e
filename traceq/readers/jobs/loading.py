"""Reading a source into a Trace."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Integers, arrow_array
from traceq.core.errors import TraceqError
from traceq.core.files import check_output
from traceq.core.origin import Origin
from traceq.core.threads import in_order
from traceq.core.trace import Trace
from traceq.core.units import fold
from traceq.readers.columns.notes import Notes
from traceq.readers.jobs.assemble import assemble
from traceq.readers.jobs.memory import Budget
from traceq.readers.jobs.opening import EmptyInput, Opened, open_as, open_input
from traceq.readers.jobs.plan import Part, Plan, make_plan
from traceq.readers.jobs.rows import Rows
from traceq.readers.jobs.selection import selected
from traceq.readers.jobs.sorting import broken_down_by
from traceq.readers.options import Column, ReadOptions, flag
from traceq.readers.sources.inputs import Input, inputs_of
from traceq.readers.tables.column_names import column_named

#: The options that may be given with a trace that is read already.
_LATER = {"run", "class_", "server", "size", "where", "servers", "strict", "progress", "by_stage"}
#: The columns that tell requests apart, whichever servers they go to.
_OF_REQUESTS = ("route", "path", "method", "status", "success")
#: A name that no column has.
_POSITION = "\0position"


def load(
    source: Any, options: ReadOptions, *, keep: Sequence[Column] | None = (), logged: bool = False
) -> Trace:
    """The jobs in a source, with the columns that have a role or are in `keep` (None for all).

    The first of `keep` gives the kinds of job. With `logged`, it also has durations that the
    stamps already give, and the id and server columns.
    """
    if isinstance(source, Trace):
        trace = _passed_through(source, options, keep or ())
    else:
        trace = _read(source, options, keep, logged)
    return broken_down_by(trace, str(keep[0])) if keep else trace


def _read(source: Any, options: ReadOptions, keep: Sequence[Column] | None, logged: bool) -> Trace:
    inputs = inputs_of(source)
    paths = [each.path for each in inputs if each.path]
    if options.rejects is not None:
        check_output(options.rejects, paths)
    reader = _Reader(inputs, options)
    rows = reader.read(keep, logged)
    marks, count = rows.plan.marks, rows.count
    if reader.positions:
        # As an attribute, a row's position follows its job through every step of the assembly.
        rows.attributes[_POSITION] = pa.chunked_array(map(arrow_array, reader.positions))
    trace = _with_origin(assemble(rows, options, paths), inputs)
    # The rows are as large as the trace, which may be copied to put it in order.
    del rows, reader
    of_kinds = {fold(name) for name in (marks.kind, marks.status, *_OF_REQUESTS) if name}
    if any(fold(each.column) in of_kinds for each in options.conditions) and not trace.visits:
        reading = replace(trace.reading, other_kinds_share=1 - len(trace) / count)
        trace = replace(trace, reading=reading)
    trace = trace.ordered()
    # Arrow keeps what it has freed, which NumPy cannot use for the measuring that follows.
    pa.default_memory_pool().release_unused()
    return trace


def _with_origin(trace: Trace, inputs: list[Input]) -> Trace:
    """The trace with the rows that its jobs came from, if those are of tables in memory."""
    attributes = dict(trace.attributes)
    if (positions := attributes.pop(_POSITION, None)) is None:
        return trace
    import pandas as pd

    tables = [each.content for each in inputs]
    # A shallow copy takes no memory, and keeps the rows as they are if the user's are sorted later.
    frames = [
        each.copy(deep=False) if hasattr(each, "iloc") else pd.DataFrame(index=range(len(each)))
        for each in tables
    ]
    table = frames[0] if len(frames) == 1 else pd.concat(each.iloc[:, :0] for each in frames)
    return replace(trace, attributes=attributes, origin=Origin(table, np.asarray(positions)))


class _Reader:
    """Gathers the rows of all the inputs, reports progress, and stops before memory runs out."""

    def __init__(self, inputs: list[Input], options: ReadOptions) -> None:
        self._inputs, self._options = inputs, options
        self._rows = Rows(keep_malformed=options.rejects is not None)
        sizes = [each.size for each in inputs]
        self._total = None if None in sizes else sum(size or 0 for size in sizes)
        #: The bytes of the inputs that are finished.
        self._done = 0
        self._budget = Budget(inputs)
        self._in_memory = all(hasattr(each.content, "columns") for each in inputs)
        #: For tables in memory: the positions of the rows of each part, counted through all tables.
        self.positions: list[Integers] = []

    def read(self, keep: Sequence[Column] | None, logged: bool) -> Rows:
        rows, options = self._rows, self._options
        empty: list[EmptyInput] = []
        unknown: list[tuple[Input, TraceqError]] = []
        for each in self._inputs:
            plan = None
            try:
                with open_input(each, options) as opened:
                    earlier = rows.plan if rows.plans else None
                    plan = make_plan(opened, options, keep, logged, like=earlier)
                    rows.add(plan, self._parts(each, plan, opened))
            except EmptyInput as error:
                empty.append(error)
            except TraceqError as error:
                if plan or each.size is None or (rows.plans and not _is_log(rows.plan)):
                    raise
                unknown.append((each, error))
        for each, refusal in unknown:
            if not (rows.plans and _is_log(rows.plan) and self._read_as_log(each)):
                raise refusal
        if options.progress and self._total is None:
            # A pipe's size is known only at its end.
            options.progress(self._done, self._done)
        if not rows.plans:
            first = empty[0]
            raise TraceqError(first.cause, first.remedy, place=first.place, code=first.code)
        rows.skipped["empty files"] = len(empty)
        pa.default_memory_pool().release_unused()
        return rows

    def _read_as_log(self, source: Input) -> bool:
        """Read a file that showed no format as the other logs were: it may hold only their errors.

        False if its lines are rather requests in another layout.
        """
        rows = self._rows
        plan = replace(rows.plan, name=source.name, warnings=())
        count, malformed, foreign = rows.count, rows.malformed_count, rows.foreign
        with open_as(source, plan.layout, self._options) as opened:
            if opened is None:
                return False
            rows.add(plan, self._parts(source, plan, opened))
        return rows.malformed_count - malformed <= rows.count - count + rows.foreign - foreign

    def _parts(self, source: Input, plan: Plan, opened: Opened) -> Iterator[Part]:
        # Blocks are fetched ahead of their turn, so the position is noted as each is fetched.
        placed = ((block, opened.position()) for block in opened.blocks(list(plan.wanted)))
        before = 0
        earlier = takewhile(lambda each: self._in_memory and each is not source, self._inputs)
        first_row = sum(len(each.content) for each in earlier)
        for part, position in in_order(lambda each: (plan.read(each[0]), each[1]), placed):
            self._budget.spend(source, part, read=position - before)
            if self._options.progress:
                self._options.progress(self._done + position, self._total)
            before = position
            if self._in_memory:
                lines = part.cells.lines
                rows = np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
                self.positions.append(first_row + rows.astype(np.int64))
                first_row += part.cells.extent
            yield part
        self._done += opened.position()


def _is_log(plan: Plan) -> bool:
    """Whether the input is a server's log, each of whose lines stands alone."""
    layout = plan.layout
    return layout.on_completion and layout.place == "line" and not (layout.skip or layout.document)


def _passed_through(trace: Trace, options: ReadOptions, keep: Sequence[Column]) -> Trace:
    """A trace with the options applied that still can be."""
    name, names = trace.reading.name, list(trace.attributes)
    for option, value in vars(options).items():
        if option not in _LATER and value is not None and value is not False:
            raise TraceqError(f"{name} is read already.", f"Give {flag(option)} when reading it.")
    attributes, columns = dict(trace.attributes), dict(trace.reading.columns)
    for role in ("run", "class", "server", "size"):
        if (given := options.column(role)) is not None:
            columns[role] = column_named(names, given, flag(role), name)
    for given in keep:
        column = column_named(names, given, "grouping", name)
        if fold(str(given)).strip() != fold(column):
            attributes[str(given)] = attributes[column]
    notes = Notes(name, warnings=[*trace.reading.warnings])
    chosen = selected(trace.attributes, options.conditions, notes) if options.conditions else None
    reading = replace(trace.reading, columns=columns, warnings=tuple(notes.warnings))
    passed = replace(trace, attributes=attributes, reading=reading)
    return (passed if chosen is None else passed.take(chosen)).ordered()
