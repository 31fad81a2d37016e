"""Rejected rows: why each is, what the user is told, and the file that lists them."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from heapq import merge
from itertools import islice

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Mask
from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.files import StrPath, spreadsheet_text, whole_file
from traceq.readers.arrow import as_text, take
from traceq.readers.jobs.rows import Place, Rows
from traceq.readers.timestamps.time_column import BAD, SKIPPED_HOUR, STRAY

_SHOWN = 5
_WHY = {
    BAD: "cannot be read as a time",
    STRAY: "is far from the other times",
    SKIPPED_HOUR: "is in the hour that was skipped when the clocks went forward",
}
#: What a cell is called when its text was not kept.
_UNQUOTED = {BAD: "the date or time", STRAY: "a stamp of 1970 or 1900", SKIPPED_HOUR: "the time"}
_MISREAD = (
    "Name the columns with --arrival and --departure, or check --time-format, "
    "--day-first and --decimal."
)


def reject_unreadable(rows: Rows, key: str, among: Mask | None = None) -> None:
    """Reject the rows whose cell in a time column is neither a time nor missing."""
    times, column = rows.times[key], rows.heading(key)
    if (states := times.marks.get("state")) is None:
        return

    def reason(row: int) -> str:
        text, state = times.quote(row), states[row]
        value = _UNQUOTED[state] if text is None else quoted(text, 40)
        return f"{value} in column {column} {_WHY[state]}"

    rows.reject(states >= BAD if among is None else (states >= BAD) & among, reason)


def _listed(rows: Rows) -> Iterator[tuple[Place, str, str | int]]:
    """Each reject in the input's order: place, reason, and its text or its number."""
    rejected = enumerate(map(int, np.flatnonzero(rows.faults)))
    found = ((rows.place(row), rows.reasons[rows.faults[row] - 1](row), n) for n, row in rejected)
    return merge(rows.malformed, found, key=lambda each: each[0])


def set_aside(rows: Rows) -> None:
    """Count the rejected rows among the malformed lines, of which only the first few are kept."""
    first = islice(_listed(rows), _SHOWN)
    rows.malformed = [(at, why, text if isinstance(text, str) else "") for at, why, text in first]
    rows.malformed_count += int(np.count_nonzero(rows.faults))


def judge(rows: Rows, jobs: int, strict: bool) -> None:
    """Warn of the rows that were set aside. Refuse an input with too many, or with no jobs."""
    if not (count := rows.malformed_count):
        if jobs:
            return
        remedy = "Check that it is the right file."
        raise TraceqError(f"{rows.name} has no jobs.", remedy, code="no-jobs")
    lines = [
        f"  {rows.where(place)}: {reason}" + (f" ({quoted(text)})" if text else "")
        for place, reason, text in rows.malformed[:_SHOWN]
    ]
    if count > len(lines):
        lines.append(f"  and {count - len(lines):,} more; --rejects FILE lists them all")
    head, shown = f"{count:,} of {count + jobs:,} rows", "\n".join(lines)
    if count - rows.timeless > jobs or not jobs:
        cause = f"{head} cannot be jobs, so the file is probably misread:\n{shown}"
        raise rows.error(cause, f"\n{rows.remedy or _MISREAD}")
    if strict:
        remedy = "\nCorrect the input, or leave out --strict."
        raise rows.error(f"{head} cannot be used:\n{shown}", remedy)
    rows.warn("rejected-rows", f"{head} {'was' if count == 1 else 'were'} rejected:\n{shown}")


def write_rejects(
    rows: Rows, columns: Mapping[str, pa.ChunkedArray], path: StrPath, inputs: Sequence[str]
) -> None:
    """Write each reject's place, reason and cells. A malformed line stands in one cell."""
    rejected = np.flatnonzero(rows.faults)
    cells = [as_text(take(column, rejected)).tolist() for column in columns.values()]
    with whole_file(path, inputs) as stream:
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_safe, ["file", "line", "reason", *columns]))
        for place, reason, held in _listed(rows):
            row = [held] if isinstance(held, str) else [column[held] for column in cells]
            row += [""] * (len(columns) - len(row))
            writer.writerow(
                map(
                    _safe,
                    [
                        place.name,
                        str(place) if place.layout.sheets else str(place.line),
                        reason,
                        *row,
                    ],
                )
            )
        text.detach()


def _safe(text: str) -> str:
    return spreadsheet_text(printable(text))
