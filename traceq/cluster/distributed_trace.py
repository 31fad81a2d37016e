"""A trace whose pieces lie on the workers, and what is known of it as a whole."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from traceq.cluster import pieces
from traceq.cluster.joining import common_clock, joined, moved, on_clock
from traceq.cluster.piece_reports import add_reports, reports_of
from traceq.cluster.pieces import Piece, pieces_of
from traceq.core.arrays import Ticks
from traceq.core.clock import Clock
from traceq.core.errors import TraceqError
from traceq.core.trace import Trace
from traceq.readers.jobs.assemble import judge, reading_of
from traceq.readers.jobs.opening import EmptyInput
from traceq.readers.jobs.rejects import Faults
from traceq.readers.jobs.rows import Rows
from traceq.readers.options import Column, ReadOptions
from traceq.readers.sources.inputs import inputs_of


@dataclass(frozen=True)
class LoadedPiece:
    """A piece that holds jobs. Its ticks here are those of `outline`'s clock."""

    #: The future of its `Read`.
    future: Any
    jobs: int
    #: Its first and last jobs by arrival, and those that start and end last.
    outline: Trace
    #: Arrivals at even steps.
    marks: Ticks

    def on(self, clock: Clock) -> LoadedPiece:
        outline = on_clock(self.outline, clock)
        marks = moved(self.marks, self.outline.clock, clock)
        return replace(self, outline=outline, marks=marks)


@dataclass(frozen=True)
class DistributedTrace:
    client: Any
    held: Sequence[LoadedPiece]
    #: The pieces' outlines together. It has the whole trace's span, clock and reading.
    outline: Trace

    @property
    def jobs(self) -> int:
        return sum(each.jobs for each in self.held)

    def like(self, outline: Trace) -> DistributedTrace:
        """The same jobs, on the finer clock of a refined outline."""
        return DistributedTrace(
            self.client, [each.on(outline.clock) for each in self.held], outline
        )


def distribute(
    client: Any, source: Any, options: ReadOptions, keep: Sequence[Column]
) -> DistributedTrace:
    """Read files on the cluster's workers, which must see them under the same paths."""
    inputs = [] if isinstance(source, Trace) else inputs_of(source)
    if not inputs or any(each.size is None for each in inputs):
        raise TraceqError("--cluster reads files on disk only. Save the input, and name the file.")
    if options.rejects is not None:
        raise TraceqError("--rejects does not work with --cluster. Leave one of them out.")
    options, paths = replace(options, progress=None), [str(each.path) for each in inputs]
    files = _files(client, inputs, options, keep)
    rows = Rows()
    for file in files:
        rows.add(file[0].plan, [])
    if empty := len(inputs) - len(files):
        rows.skipped["empty files"] = empty
    reports = reports_of(client, files, options)
    add_reports(client, rows, reports, options)
    held = [LoadedPiece(r.future, r.jobs, r.read.trace, r.marks) for r in reports if r.read.trace]
    if not held and (unmatched := [n for n in rows.warnings if n.code == "unmatched-value"]):
        raise TraceqError(unmatched[0].message)
    judge(rows, Faults(rows, {}), sum(each.jobs for each in held), options.strict)
    clock = common_clock([each.outline for each in held], rows.name)
    held = [each.on(clock) for each in held]
    columns = max((dict(each.outline.reading.columns) for each in held), key=len)
    reading = reading_of(rows, columns, rows.malformed_count, paths)
    outline = replace(joined([each.outline for each in held]), reading=reading)
    return DistributedTrace(client, held, outline)


def _files(
    client: Any, inputs: Sequence[Any], options: ReadOptions, keep: Sequence[Column]
) -> list[list[Piece]]:
    """The pieces of each input that is not empty."""
    inputs = [replace(each, path=os.path.abspath(str(each.path))) for each in inputs]
    planned = [
        client.submit(_planned, each, options, keep, pieces.PIECE_BYTES, pure=False)
        for each in inputs
    ]
    found = client.gather(planned)
    if faults := [each for each in found if type(each) is TraceqError]:
        raise faults[0]
    if not (files := [each for each in found if not isinstance(each, EmptyInput)]):
        raise TraceqError(str(found[0]))
    return files


def _planned(*arguments: Any) -> list[Piece] | TraceqError:
    """Returned rather than raised, an error does not fill the worker's log."""
    try:
        return pieces_of(*arguments)
    except TraceqError as error:
        return error
