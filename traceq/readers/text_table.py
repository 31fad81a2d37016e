"""Any table as text cells, for inputs that are not traces: gauges, lists of stamps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Floats, Integers, Ticks
from traceq.core.clock import Clock
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.threads import in_parallel
from traceq.core.units import SECONDS
from traceq.readers.arrow import as_text, strings, whole
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.time_format import FormatDetector
from traceq.readers.jobs.opening import open_input
from traceq.readers.jobs.plan import Part, Plan
from traceq.readers.jobs.rows import Rows
from traceq.readers.jobs.ticks import on_one_clock
from traceq.readers.layout import Cells, Field, Layout, line_array
from traceq.readers.options import Column, ReadOptions
from traceq.readers.sources.inputs import inputs_of
from traceq.readers.tables.column_names import column_named, find_column
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import TimeFormat


@dataclass(frozen=True)
class Table:
    """Cells as they were typed. Columns without a header are called `column 1` and so on."""

    name: str
    #: Every column is of strings, with "" for an empty cell.
    cells: pa.Table
    #: Each row's line in the file, from 1.
    lines: Integers
    layout: Layout
    warnings: tuple[ResultWarning, ...]

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        return list(self.cells.column_names)

    def find(self, column: Column) -> str | None:
        """The column of this name, matched loosely, or of this number from 1."""
        return find_column(self.names, column)

    def kind(self, column: Column) -> str | None:
        """What a column mostly holds: number, span, clock, calendar, blank, or None for text."""
        return ColumnProfile(*self._column(column)).kind

    def numbers(self, column: Column, options: ReadOptions | None = None) -> Floats:
        """A column as numbers, with NaN for a cell that is not one."""
        name, cells = self._column(column)
        detector = FormatDetector(self.name, options or ReadOptions(), self.layout.delimiter)
        detector.settle_decimal([ColumnProfile(name, cells)])
        times = read_times(cells, TimeFormat("number", decimal=detector.decimal))
        return np.where(times.ok, times.values / times.second, np.nan)

    def ticks(
        self, column: Column, options: ReadOptions | None = None
    ) -> tuple[Ticks, Clock, tuple[ResultWarning, ...]]:
        """A column as instants, with NEVER for a missing cell and VOID for an unreadable one.

        Of the options, those on times apply, and `date` names a column of dates for times of day.
        """
        options = options or ReadOptions()
        name, cells = self._column(column)
        profile = ColumnProfile(name, cells, options.time_format)
        if profile.kind in (None, "blank"):
            raise TraceqError(
                f"column {quoted(name)} holds no times.",
                "Name another, or give its format with --time-format.",
                place=self.name,
            )
        detector = FormatDetector(self.name, options, self.layout.delimiter)
        detector.settle_decimal([profile])
        fmt = detector.instants({"time": profile}, {"time": Field(name)})["time"]
        spelled = {"time": (name, fmt)}
        if options.date is not None and fmt.kind == "clock":
            date = ColumnProfile(*self._column(options.date))
            spelled["time date"] = date.name, detector.date(date)
        times = {key: read_times(whole(self.cells[c]), s) for key, (c, s) in spelled.items()}
        rows = Rows()
        plan = Plan(self.name, replace(self.layout, skip=0), spelled, {}, {})
        rows.add(plan, [Part(times, Cells({}, self.lines - 1, 0))])
        timed = on_one_clock(rows, options)
        return timed.ticks["time"], timed.clock, (*detector.warnings, *rows.warnings)

    def _column(self, column: Column) -> tuple[str, pa.Array]:
        name = column_named(self.names, column, "reading", self.name)
        return name, whole(self.cells[name])


def read_table(source: Any) -> Table:
    """One file, stream or DataFrame as text."""
    [only] = inputs_of(source)
    with open_input(only, ReadOptions(format="text")) as opened:
        layout, names = opened.layout, list(opened.layout.names)
        wanted = dict.fromkeys(names)
        blocks = in_parallel(lambda b: layout.cells(b.content, wanted), opened.blocks(names))
    firsts = np.cumsum([layout.skip + 1, *(cells.extent for cells in blocks)]).tolist()
    placed = list(zip(firsts, blocks, strict=False))
    columns = [pa.chunked_array([_text(c.columns[name]) for c in blocks]) for name in names]
    lines = np.concatenate([first + line_array(cells.lines) for first, cells in placed])
    warnings = layout.warnings
    if rejects := [(first + each.line, each) for first, cells in placed for each in cells.rejects]:
        cause = f"{len(rejects):,} of its rows could not be read:"
        for line, reject in rejects[:5]:
            cause += f"\n  {layout.place} {line}: {reject.reason} ({quoted(reject.text)})"
        warnings += (ResultWarning("rejected-rows", cause, place=opened.name),)
    return Table(opened.name, pa.Table.from_arrays(columns, names=names), lines, layout, warnings)


def _text(cells: pa.Array) -> pa.Array:
    """Cells as text. A typed duration names its unit, which its bare count would lose."""
    if not pa.types.is_duration(cells.type):
        return as_text(cells)
    size, counts = float(SECONDS[cells.type.unit]), cells.cast(pa.int64()).tolist()
    return strings("" if count is None else f"{count * size:.9f} s" for count in counts)
