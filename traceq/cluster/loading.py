"""Having the workers read the pieces, and adding up their rejects, warnings and errors."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from traceq.cluster import pieces
from traceq.cluster.joining import common_clock, joined, on_clock
from traceq.cluster.pieces import Piece, Read, pieces_of, read_piece
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError
from traceq.core.trace import Trace
from traceq.readers.jobs.assemble import reading_of
from traceq.readers.jobs.opening import EmptyInput
from traceq.readers.jobs.rejects import judge
from traceq.readers.jobs.rows import Rows
from traceq.readers.options import Column, Progress, ReadOptions
from traceq.readers.sources.blocks import RecordCut
from traceq.readers.sources.inputs import Input, inputs_of


class LoadedPiece:
    """A piece that a worker reads, and then holds."""

    def __init__(self, client: Any, piece: Piece) -> None:
        self.client, self.piece = client, piece
        self.future = client.submit(read_piece, piece, pure=False)
        # Ahead of further reading, so that a piece is outlined before it is spilled to disk.
        self._outlined = client.submit(Read.outlined, self.future, priority=1)

    @cached_property
    def read(self) -> Read:
        """As it was read, but with an outline for its trace."""
        return self._outlined.result()

    def with_true_lines(self) -> Read:
        """The same, with the true line numbers in its messages."""
        return LoadedPiece(self.client, self.piece).read if self.piece.lines_before else self.read


def distribute(
    client: Any, source: Any, options: ReadOptions, keep: Sequence[Column]
) -> tuple[list[LoadedPiece], Trace]:
    """Read files on the cluster's workers, which must see them under the same paths.

    It gives the pieces that hold jobs, and their outlines as one trace, which has the whole
    trace's span, clock and reading.
    """
    inputs = _inputs(source, options)
    files, rows = _planned(client, inputs, replace(options, progress=None), keep), Rows()
    for file in files:
        rows.add(file[0].plan, [])
    if empty := len(inputs) - len(files):
        rows.skipped["empty files"] = empty
    submitted = [[LoadedPiece(client, piece) for piece in file] for file in files]
    if options.progress:
        _report(options.progress, [each for file in submitted for each in file])
    loaded = [each for file in submitted for each in _received(file)]
    _add_up(rows, loaded)
    outlines = [each.read.trace for each in loaded if each.read.trace]
    if not outlines and (unmatched := [n for n in rows.warnings if n.code == "unmatched-value"]):
        raise TraceqError(unmatched[0].message)
    judge(rows, sum(each.read.jobs for each in loaded), options.strict)
    clock = common_clock(outlines, rows.name)
    columns = max((dict(each.reading.columns) for each in outlines), key=len)
    reading = reading_of(rows, columns, rows.malformed_count, [str(each.path) for each in inputs])
    outline = joined([on_clock(each, clock) for each in outlines])
    return [each for each in loaded if each.read.jobs], replace(outline, reading=reading)


def _inputs(source: Any, options: ReadOptions) -> list[Input]:
    inputs = [] if isinstance(source, Trace) else inputs_of(source)
    if not inputs or any(each.size is None for each in inputs):
        raise TraceqError("--cluster reads files on disk only. Save the input, and name the file.")
    if options.rejects is not None:
        raise TraceqError("--rejects does not work with --cluster. Leave one of them out.")
    return inputs


def _planned(
    client: Any, inputs: Sequence[Input], options: ReadOptions, keep: Sequence[Column]
) -> list[list[Piece]]:
    """The pieces of each input that is not empty."""
    inputs = [replace(each, path=os.path.abspath(str(each.path))) for each in inputs]
    given = (options, keep, pieces.PIECE_BYTES)
    found = client.gather([client.submit(pieces_of, each, *given, pure=False) for each in inputs])
    if faults := [each for each in found if type(each) is TraceqError]:
        raise faults[0]
    if not (files := [each for each in found if not isinstance(each, EmptyInput)]):
        raise TraceqError(str(found[0]))
    return files


def _report(progress: Progress, submitted: Sequence[LoadedPiece]) -> None:
    """Wait for the pieces in turn, and report the bytes of those that are read."""
    total = sum(each.piece.size for each in submitted)
    done = 0
    for each in submitted:
        progress(done, total)
        if each.read.error:
            break
        done += each.piece.size
    progress(total, total)


def _received(file: list[LoadedPiece]) -> list[LoadedPiece]:
    """One file's pieces, once each knows its place in the file. The first error is raised."""
    lines = 0
    for each in file:
        if isinstance(each.read.error, RecordCut):
            return _received([LoadedPiece(each.client, replace(each.piece, part=None))])
        each.piece = replace(each.piece, lines_before=lines)
        if each.read.error:
            raise each.with_true_lines().error or each.read.error
        lines += each.read.lines
    return file


def _add_up(rows: Rows, loaded: list[LoadedPiece]) -> None:
    """Add up in `rows` what the pieces have to tell."""
    numbers: dict[str | None, int] = {}
    raised: dict[str, list[LoadedPiece]] = {}
    for each in loaded:
        told, piece = each.read.rows, each.piece
        number = numbers.setdefault(piece.source.path, len(numbers))
        rows.malformed += [
            (replace(at, number=number, line=at.line + piece.lines_before), reason, text)
            for at, reason, text in told.malformed
        ]
        rows.malformed_count += told.malformed_count
        rows.foreign += told.foreign
        rows.details += told.details
        rows.untimed |= told.untimed
        rows.skipped.update(told.skipped)
        for code in {warning.code for warning in told.warnings}:
            raised.setdefault(code, []).append(each)
    if len(loaded) > 1:
        _check_dates(rows, raised)
    raised.pop("unmatched-value", None)
    rows.warnings += _unmatched([each.read for each in loaded])
    for code, (first, *others) in raised.items():
        message = next(w.message for w in first.with_true_lines().rows.warnings if w.code == code)
        if others:
            parts = formatting.count(len(others), "other part")
            message += f" That is in one part of the input; the like is found in {parts}."
        rows.warnings.append(ResultWarning(code, message))


def _check_dates(rows: Rows, raised: dict[str, list[LoadedPiece]]) -> None:
    """Refuse dates that only the whole input could settle."""
    if "assumed-month-first" in raised or {"day first", "month first"} <= set(rows.details):
        raise TraceqError(
            f"{rows.name}: a part of the input does not show whether the day or the month comes "
            "first. Add --day-first or --month-first."
        )
    if len(raised.get("repeated-hour", ())) > 1:
        raise TraceqError(
            f"{rows.name}: local times repeat an hour where the clocks went back, and the parts "
            "cannot tell one from the other. Leave out --cluster, or log with the UTC offset."
        )


def _unmatched(reads: list[Read]) -> list[ResultWarning]:
    """The warnings on values of --where that no piece holds."""
    found = [
        {n.cause: n for n in read.rows.warnings if n.code == "unmatched-value"}
        for read in reads
        if read.trace or read.rows.warnings
    ]
    return [n for key, n in (found[0] if found else {}).items() if all(key in f for f in found)]
