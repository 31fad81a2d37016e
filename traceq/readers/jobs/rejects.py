"""Rejected rows: why each is, what the user is told, and the file that lists them."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from heapq import merge
from itertools import islice

import numpy as np
import pyarrow as pa

from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.files import StrPath, spreadsheet_text, whole_file
from traceq.readers.arrow import Integers, Mask, as_text, take
from traceq.readers.jobs.rows import Place, Rows
from traceq.readers.timestamps.time_column import BAD, SKIPPED_HOUR, STRAY, Times

_SHOWN = 5
_WHY = {
    BAD: "cannot be read as a time",
    STRAY: "is far from the other times",
    SKIPPED_HOUR: "is in the hour that was skipped when the clocks went forward",
}


class Faults:
    """The rows that cannot be jobs, each with the first reason that was found."""

    def __init__(self, rows: Rows, read: Mapping[str, Times]) -> None:
        self._rows, self._read = rows, read
        self._found = np.zeros(0, np.int64)
        self._which = np.zeros(0, np.int64)
        self._reasons: list[Callable[[int], str]] = []
        #: Rejects with no time at all, such as a form's unused rows. They show no misreading.
        self.timeless = 0
        #: What to do if most rows are rejected.
        self.remedy = (
            "Name the columns with --arrival and --departure, or check --time-format, "
            "--day-first and --decimal."
        )

    def __len__(self) -> int:
        return len(self._found) + self._rows.malformed_count

    def add(self, rows: Mask | Integers, reason: Callable[[int], str]) -> None:
        """Reject rows. The reason is put in words only for those that are shown."""
        new = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(new):
            which = np.concatenate([self._which, np.full(len(new), len(self._reasons))])
            self._found, first = np.unique(np.concatenate([self._found, new]), return_index=True)
            self._which = which[first]
            self._reasons.append(reason)

    def unreadable(self, key: str, among: Mask | None = None) -> None:
        """Reject the rows whose cell in a time column is neither a time nor missing."""
        times = self._read[key]
        if "state" not in times.marks:
            return
        states, column = times.marks["state"], quoted(self._rows.column(key))

        def reason(row: int) -> str:
            text = times.quote(row)
            value = "the time" if text is None else quoted(text, 40)
            if text is None and states[row] == STRAY:
                value = "a stamp of 1970 or 1900"
            elif text is None and states[row] == BAD:
                value = "the date or time"
            return f"{value} in column {column} {_WHY[states[row]]}"

        self.add(states >= BAD if among is None else (states >= BAD) & among, reason)

    def only(self, chosen: Mask) -> None:
        """Forget the rows that the user did not select."""
        kept = chosen[self._found]
        self._found, self._which = self._found[kept], self._which[kept]

    def mask(self, length: int) -> Mask:
        rejected = np.zeros(length, bool)
        rejected[self._found] = True
        return rejected

    def _listed(self) -> Iterator[tuple[Place, str, str | int]]:
        """Each reject in the input's order: place, reason, and its text or its number."""
        rows = (
            (self._rows.place(int(row)), self._reasons[which](int(row)), number)
            for number, (row, which) in enumerate(zip(self._found, self._which, strict=True))
        )
        return merge(self._rows.malformed, rows, key=lambda each: each[0])

    def set_aside(self) -> None:
        """Count these rejects among the rows' malformed lines, to be judged with other rows'."""
        first = list(islice(self._listed(), _SHOWN))
        self._rows.malformed = [(p, why, t if isinstance(t, str) else "") for p, why, t in first]
        self._rows.malformed_count, self._found = len(self), self._found[:0]

    def judge(self, jobs: int, strict: bool) -> None:
        """Warn of these rejects, unless they are grounds to refuse the input."""
        if not (count := len(self)):
            return
        lines = [
            f"  {self._rows.where(place)}: {reason}"
            + (f" ({quoted(text)})" if isinstance(text, str) and text else "")
            for place, reason, text in islice(self._listed(), _SHOWN)
        ]
        if count > len(lines):
            lines.append(f"  and {count - len(lines):,} more; --rejects FILE lists them all")
        shown = "\n".join(lines)
        head, name = f"{count:,} of {count + jobs:,} rows", self._rows.name
        if count - self.timeless > jobs or not jobs:
            raise TraceqError(
                f"{head} cannot be jobs, so the file is probably misread:\n{shown}",
                f"\n{self.remedy}",
                place=name,
            )
        if strict:
            remedy = "\nCorrect the input, or leave out --strict."
            raise TraceqError(f"{head} cannot be used:\n{shown}", remedy, place=name)
        self._rows.warn(
            "rejected-rows", f"{head} {'was' if count == 1 else 'were'} rejected:\n{shown}"
        )

    def write(
        self, path: StrPath, inputs: Sequence[str], columns: Mapping[str, pa.ChunkedArray]
    ) -> None:
        """Write each reject's place, reason and cells. A malformed line stands in one cell."""
        cells = [as_text(take(column, self._found)).tolist() for column in columns.values()]
        with whole_file(path, inputs) as stream:
            text = io.TextIOWrapper(stream, "utf-8", newline="")
            writer = csv.writer(text, lineterminator="\n")
            writer.writerow(map(_safe, ["file", "line", "reason", *columns]))
            for place, reason, held in self._listed():
                row = [held] if isinstance(held, str) else [column[held] for column in cells]
                row += [""] * (len(columns) - len(row))
                writer.writerow(map(_safe, [place.name, str(place.line), reason, *row]))
            text.detach()


def _safe(text: str) -> str:
    return spreadsheet_text(printable(text))
