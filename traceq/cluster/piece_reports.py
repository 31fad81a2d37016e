"""Having pieces read, and adding up what they have to tell: rejects, warnings and errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from traceq.cluster.pieces import Piece, Read, read_piece
from traceq.core import formatting
from traceq.core.arrays import Ticks
from traceq.core.errors import ResultWarning, TraceqError
from traceq.core.trace import NEVER
from traceq.readers.jobs.rows import Rows
from traceq.readers.options import ReadOptions
from traceq.readers.sources.byte_ranges import RecordCut

# Arrivals picked from each piece, from which the partitions' boundaries are chosen.
_MARKS = 256


@dataclass(frozen=True)
class PieceReport:
    piece: Piece
    future: Any
    #: As it was read, but with an outline for its trace.
    read: Read
    jobs: int
    marks: Ticks


def reports_of(
    client: Any, files: Sequence[list[Piece]], options: ReadOptions
) -> list[PieceReport]:
    """Read the pieces of each file. The first error is raised, with its true line number."""
    submitted = [_submitted(client, file, options) for file in files]
    return [each for file in submitted for each in _received(client, file, options)]


def _submitted(
    client: Any, file: list[Piece], options: ReadOptions
) -> list[tuple[Piece, Any, Any]]:
    reads = [client.submit(read_piece, piece, options, pure=False) for piece in file]
    # Ahead of further reading, so that a piece is outlined before it is spilled to disk.
    outlines = [client.submit(_outlined, read, priority=1) for read in reads]
    return list(zip(file, reads, outlines, strict=True))


def _received(
    client: Any, file: list[tuple[Piece, Any, Any]], options: ReadOptions
) -> list[PieceReport]:
    """The reports of one file's pieces, each with its true place in the file."""
    reports, lines = [], 0
    for piece, future, outlined in file:
        read, jobs, marks = outlined.result()
        if isinstance(read.error, RecordCut):
            whole = _submitted(client, [replace(piece, part=None)], options)
            return _received(client, whole, options)
        piece = replace(piece, lines_before=lines)
        if read.error:
            raise _read_again(client, piece, options).error or read.error
        reports.append(PieceReport(piece, future, read, jobs, marks))
        lines += read.lines
    return reports


def _outlined(read: Read) -> tuple[Read, int, Ticks]:
    if (trace := read.trace) is None:
        return read, 0, np.empty(0, np.int64)
    marks = np.unique(np.linspace(0, len(trace) - 1, _MARKS).astype(np.int64))
    ends = [trace.departure, *([] if trace.start is None else [trace.start])]
    last = [np.where(ticks == NEVER, -NEVER, ticks).argmax() for ticks in ends]
    rows = np.unique([0, len(trace) - 1, trace.departure.argmax(), *last])
    outline = replace(trace, attributes={}).take(rows)
    return replace(read, trace=outline), len(trace), trace.arrival[marks]


def _read_again(client: Any, piece: Piece, options: ReadOptions) -> Read:
    """A piece's messages, now with their true line numbers."""
    ((_, _, outlined),) = _submitted(client, [piece], options)
    return outlined.result()[0]


def add_reports(client: Any, rows: Rows, reports: list[PieceReport], options: ReadOptions) -> None:
    """Add up in `rows` what the pieces have to tell."""
    paths = dict.fromkeys(report.piece.source.path for report in reports)
    numbers = {path: number for number, path in enumerate(paths)}
    raised: dict[str, list[PieceReport]] = {}
    for report in reports:
        told, piece = report.read.rows, report.piece
        number = numbers[piece.source.path]
        rows.malformed += [
            (replace(at, number=number, line=at.line + piece.lines_before), reason, text)
            for at, reason, text in told.malformed
        ]
        rows.malformed_count += told.malformed_count
        rows.foreign += told.foreign
        rows.details += told.details
        rows.skipped.update(told.skipped)
        for code in {warning.code for warning in told.warnings}:
            raised.setdefault(code, []).append(report)
    if len(reports) > 1:
        _check_dates(rows, raised)
    raised.pop("unmatched-value", None)
    rows.warnings += _unmatched(reports)
    for code, (first, *others) in raised.items():
        again = (
            _read_again(client, first.piece, options) if first.piece.lines_before else first.read
        )
        message = next(warning.message for warning in again.rows.warnings if warning.code == code)
        if others:
            parts = formatting.count(len(others), "other part")
            message += f" That is in one part of the input; the like is found in {parts}."
        rows.warnings.append(ResultWarning(code, message))


def _check_dates(rows: Rows, raised: dict[str, list[PieceReport]]) -> None:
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


def _unmatched(reports: list[PieceReport]) -> list[ResultWarning]:
    """The warnings on values of --where that no piece holds."""
    found = [
        {n.cause: n for n in report.read.rows.warnings if n.code == "unmatched-value"}
        for report in reports
        if report.read.trace or report.read.rows.warnings
    ]
    return [n for key, n in (found[0] if found else {}).items() if all(key in f for f in found)]
