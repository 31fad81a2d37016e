"""Reading a source into a Trace."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from traceq.core.errors import TraceqError
from traceq.core.files import check_output
from traceq.core.threads import in_order
from traceq.core.trace import Trace
from traceq.core.units import fold
from traceq.readers.jobs.assemble import assemble
from traceq.readers.jobs.memory import Budget
from traceq.readers.jobs.opening import EmptyInput, Opened, open_as, open_input
from traceq.readers.jobs.plan import Part, Plan, make_plan
from traceq.readers.jobs.rows import Rows
from traceq.readers.jobs.selection import selected
from traceq.readers.options import Column, Progress, ReadOptions, flag
from traceq.readers.sources.inputs import Input, inputs_of
from traceq.readers.tables.column_names import column_named


def load(
    source: Any, options: ReadOptions, *, keep: Sequence[Column] | None = (), logged: bool = False
) -> Trace:
    """The jobs in a source, with the columns that have a role or are in `keep` (None for all).

    With `logged`, also durations that the stamps already give, and the id and server columns.
    """
    if isinstance(source, Trace):
        return _passed_through(source, options, keep or ())
    inputs = inputs_of(source)
    paths = [each.path for each in inputs if each.path]
    if options.rejects is not None:
        check_output(options.rejects, paths)
    rows = Rows(keep_malformed=options.rejects is not None)
    meter = _Meter(inputs, options.progress)
    empty: list[EmptyInput] = []
    unknown: list[tuple[Input, TraceqError]] = []
    for each in inputs:
        plan = None
        try:
            with open_input(each, options) as opened:
                plan = make_plan(opened, options, keep, logged)
                rows.add(plan, meter.parts(plan, opened))
        except EmptyInput as error:
            empty.append(error)
        except TraceqError as error:
            if plan or each.size is None or (rows.plans and not _is_log(rows.plans[0])):
                raise
            unknown.append((each, error))
    for each, refusal in unknown:
        if not rows.plans or not _is_log(rows.plans[0]) or not _added(rows, each, options, meter):
            raise refusal
    meter.finish()
    if not rows.plans:
        raise TraceqError(empty[0].cause, empty[0].remedy, place=empty[0].place, code=empty[0].code)
    if empty:
        rows.skipped["empty files"] = len(empty)
    pa.default_memory_pool().release_unused()
    return assemble(rows, options, paths).ordered()


def _is_log(plan: Plan) -> bool:
    """Whether the input is a server's log, each of whose lines stands alone."""
    layout = plan.layout
    return layout.on_completion and layout.place == "line" and not (layout.skip or layout.document)


def _added(rows: Rows, source: Input, options: ReadOptions, meter: _Meter) -> bool:
    """Read a file that showed no format as the other logs were: it may hold only their errors.

    False if its lines are rather requests in another layout.
    """
    plan = replace(rows.plans[0], name=source.name, warnings=())
    count, malformed, foreign = rows.count, rows.malformed_count, rows.foreign
    with open_as(source, plan.layout, options) as opened:
        if opened is None:
            return False
        rows.add(plan, meter.parts(plan, opened))
    return rows.malformed_count - malformed <= rows.count - count + rows.foreign - foreign


class _Meter:
    """Reads blocks, and reports the bytes read of all the inputs."""

    def __init__(self, inputs: list[Input], progress: Progress | None) -> None:
        sizes = [each.size for each in inputs]
        self._total = None if None in sizes else sum(size or 0 for size in sizes)
        self._progress, self._done = progress, 0
        self._budget = Budget()

    def parts(self, plan: Plan, opened: Opened) -> Iterator[Part]:
        for part in in_order(plan.read, opened.blocks(list(plan.wanted))):
            self._budget.spend(plan.name, part, self._done + opened.position(), self._total)
            if self._progress:
                self._progress(self._done + opened.position(), self._total)
            yield part
        self._done += opened.position()

    def finish(self) -> None:
        """A pipe's size is known only at its end."""
        if self._progress and self._total is None:
            self._progress(self._done, self._done)


def _passed_through(trace: Trace, options: ReadOptions, keep: Sequence[Column]) -> Trace:
    """A trace with the options applied that still can be."""
    name, names = trace.reading.name, list(trace.attributes)
    harmless = {"run", "class_", "server", "size", "where", "servers", "strict", "progress"}
    harmless.add("by_stage")
    for option, value in vars(options).items():
        if option not in harmless and value is not None and value is not False:
            raise TraceqError(f"{name} is read already.", f"Give {flag(option)} when reading it.")
    attributes, columns = dict(trace.attributes), dict(trace.reading.columns)
    for role in ("run", "class", "server", "size"):
        if (given := options.column(role)) is not None:
            columns[role] = column_named(names, given, flag(role), name)
    for given in keep:
        column = column_named(names, given, "grouping", name)
        if fold(str(given)).strip() != fold(column):
            attributes[str(given)] = attributes[column]
    reading = replace(trace.reading, columns=columns)
    passed = replace(trace, attributes=attributes, reading=reading)
    if options.conditions:
        chosen, warnings = selected(trace.attributes, options.conditions, name)
        passed = replace(passed, reading=replace(reading, warnings=(*reading.warnings, *warnings)))
        passed = passed.take(chosen)
    return passed.ordered()
