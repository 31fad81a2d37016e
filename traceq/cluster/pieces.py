"""Reading one piece of the input on a worker: a range of a file's bytes, or a whole file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from traceq.cluster.joining import moved, on_clock
from traceq.core.arrays import Ticks
from traceq.core.clock import Clock
from traceq.core.errors import TraceqError
from traceq.core.trace import NEVER, Trace
from traceq.readers.jobs.assemble import assemble
from traceq.readers.jobs.opening import open_input
from traceq.readers.jobs.plan import Part, Plan, make_plan
from traceq.readers.jobs.rows import Rows
from traceq.readers.options import Column, ReadOptions
from traceq.readers.sources.inputs import Input

#: A piece holds about this much of a file.
PIECE_BYTES = 64 * 2**20
# Arrivals picked from each piece, from which the partitions' boundaries are chosen.
_MARKS = 256


@dataclass(frozen=True)
class Piece:
    source: Input
    plan: Plan
    options: ReadOptions
    #: None for the whole file.
    part: range | None = None
    #: The lines of the file before the piece. Unless they are known, lines count from its start.
    lines_before: int = 0

    @property
    def size(self) -> int:
        """Its bytes in the file."""
        whole = range(self.source.size or 0)
        return len(whole[self.part.start : self.part.stop] if self.part else whole)


@dataclass(frozen=True)
class Read:
    """What came of reading a piece."""

    #: None if it holds no job.
    trace: Trace | None
    #: What the rows leave to tell: rejects, notices and details. They hold no cells.
    rows: Rows
    lines: int
    error: TraceqError | None
    jobs: int
    #: Arrivals at even steps.
    marks: Ticks

    def outlined(self) -> Read:
        """With only the first and last jobs by arrival, and those that start and end last."""
        if (trace := self.trace) is None:
            return self
        ends = [trace.departure, *([] if trace.start is None else [trace.start])]
        last = [np.where(ticks == NEVER, -NEVER, ticks).argmax() for ticks in ends]
        rows = np.unique([0, len(trace) - 1, trace.departure.argmax(), *last])
        return replace(self, trace=replace(trace, attributes={}).take(rows))

    def on(self, clock: Clock) -> Read:
        """The same jobs in the ticks of another clock."""
        assert self.trace is not None
        marks = moved(self.marks, self.trace.clock, clock)
        return replace(self, trace=on_clock(self.trace, clock), marks=marks)


def pieces_of(
    source: Input, options: ReadOptions, keep: Sequence[Column], size: int
) -> list[Piece] | TraceqError:
    """Decide how to read a file, and cut it into pieces of `size` bytes if its kind allows.

    Returned rather than raised, an error does not fill the worker's log.
    """
    try:
        with open_input(source, options) as opened:
            plan = make_plan(opened, options, keep)
            length = source.size if opened.blocks_in else None
        _check_divisible(plan)
    except TraceqError as error:
        return error
    if length is None or length <= size:
        return [Piece(source, plan, options)]
    # The pieces are of one size, since a small last one would fold its routes unlike the others.
    size = math.ceil(length / math.ceil(length / size))
    return [Piece(source, plan, options, range(at, at + size)) for at in range(0, length, size)]


def _check_divisible(plan: Plan) -> None:
    """Refuse input in which a row's meaning depends on other rows."""
    times = plan.times
    undated = [k for k, (_, s) in times.items() if s.kind == "clock" and f"{k} date" not in times]
    ends = {"departure", "delay"} & times.keys() or (
        "service" in times and {"start", "wait"} & times.keys()
    )
    obstacles = {
        "one row per event": "time" in times,
        "several runs": "run" in plan.labels,
        "times between arrivals": "interarrival" in times,
        "times of day with no date of their own": undated,
        "a workload with no departures": not (ends or plan.cases),
    }
    for kind, found in obstacles.items():
        if found:
            raise TraceqError(
                f"{plan.name} has {kind}, which cannot be read in parts. Leave out --cluster."
            )


def read_piece(piece: Piece) -> Read:
    """A piece's jobs, in order. A fault is returned, as its line number is not yet known."""
    plan, rows, lines = piece.plan, Rows(partial=True), 0

    def parts() -> Iterator[Part]:
        nonlocal lines
        with open_input(piece.source, piece.options) as opened:
            columns = list(plan.wanted)
            if piece.part is None or opened.blocks_in is None:
                blocks = opened.blocks(columns)
            else:
                blocks = opened.blocks_in(columns, piece.part)
            for part in map(plan.read, blocks):
                lines += part.cells.extent
                yield part

    layout = replace(plan.layout, skip=plan.layout.skip + piece.lines_before)
    trace = error = None
    try:
        rows.add(replace(plan, layout=layout, details=(), warnings=()), parts())
        trace = assemble(rows, piece.options).ordered() if rows.count else None
    except TraceqError as fault:
        error = fault
    told = Rows(
        malformed=rows.malformed,
        malformed_count=rows.malformed_count,
        foreign=rows.foreign,
        details=rows.details,
        warnings=rows.warnings,
        skipped=rows.skipped,
        untimed=rows.untimed,
        folded=rows.folded,
    )
    if not trace:
        return Read(None, told, lines, error, 0, np.empty(0, np.int64))
    marks = trace.arrival[np.unique(np.linspace(0, len(trace) - 1, _MARKS).astype(np.int64))]
    return Read(trace, told, lines, error, len(trace), marks)
