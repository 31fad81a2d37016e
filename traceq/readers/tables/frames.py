"""Tables that come with types: DataFrames, Arrow tables and Parquet."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from numbers import Integral
from typing import Any

import pyarrow as pa

from traceq.core.errors import TraceqError, printable
from traceq.readers import limits
from traceq.readers.arrow import strings, whole
from traceq.readers.layout import Cells, Layout, Wanted
from traceq.readers.tables.header import unique_names

_ROWS = 2**18


class Frame:
    """A table in memory. Only the columns that are asked for are converted."""

    def __init__(self, frame: Any) -> None:
        if hasattr(frame, "iloc"):
            index = frame.index
            given = list(frame.columns)
            if list(frame.columns) == list(range(frame.shape[1])):
                frame = frame.set_axis([""] * frame.shape[1], axis=1)
            if any(index.names) or index.dtype.kind in "mM" or "period" in index.dtype.name:
                frame = frame.reset_index(allow_duplicates=True)
            labels = list(frame.columns)
            names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in labels]
        else:
            frame = pa.table(frame)
            names = frame.column_names
            given = []
        self._frame, self.length = frame, len(frame)
        unique = unique_names(names)
        # An index that became columns stands before the frame's own.
        labelled = zip(reversed(given), reversed(unique), strict=False)
        integers = {int(label): name for label, name in labelled if isinstance(label, Integral)}
        self.layout = Layout("dataframe", unique, _parse, place="row", integer_labels=integers)

    def blocks(self, columns: list[str], rows: int | None = None) -> Iterator[pa.Table]:
        """The table in slices; only its first `rows` if that is given."""
        length = self.length if rows is None else min(rows, self.length)
        arrays = [self._column(self.layout.names.index(name), length) for name in columns]
        table = pa.Table.from_arrays(arrays, names=columns)
        for first in range(0, max(length, 1), _ROWS):
            yield table.slice(first, _ROWS)

    def _column(self, number: int, length: int) -> pa.Array:
        if isinstance(self._frame, pa.Table):
            return _without_views(self._frame.column(number)[:length])
        series = self._frame.iloc[:length, number]
        if series.dtype == "category" and series.cat.categories.dtype.kind in "mM":
            series = series.astype(series.cat.categories.dtype)
        if series.dtype.name.startswith("period"):
            series = series.dt.to_timestamp()
        zones = series.map(lambda v: getattr(v, "tzinfo", 0)) if series.dtype == object else None
        if zones is None or zones.nunique(dropna=False) < 2:
            with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
                return _without_views(pa.array(series, from_pandas=True))
        cells = zip(series, series.isna(), strict=True)
        return strings("" if gone else str(cell) for cell, gone in cells)


class Parquet:
    """A Parquet file, read by column and in batches."""

    def __init__(self, source: str | bytes, name: str) -> None:
        import pyarrow.parquet as parquet

        self._name, self.on_disk = name, isinstance(source, str)
        try:
            self._file = parquet.ParquetFile(source if self.on_disk else pa.BufferReader(source))
            self._stored = _flat(self._file.schema_arrow.empty_table()).column_names
        except (pa.ArrowException, OSError, ValueError) as error:
            raise self._damaged(error) from error
        limits.check_columns(len(self._stored), name)
        self.length: int = self._file.metadata.num_rows
        self.layout = Layout("parquet", unique_names(self._stored), _parse, place="row")

    def blocks(
        self, columns: list[str], rows: int | None = None, part: range | None = None
    ) -> Iterator[pa.Table]:
        """The file in batches: only its first `rows`, or the row groups in a range of its bytes."""
        stored = [self._stored[self.layout.names.index(name)] for name in columns]
        try:
            groups = None if part is None else self._groups_in(part)
            for batch in self._file.iter_batches(rows or _ROWS, groups, stored):
                batch.validate(full=True)
                yield _flat(pa.Table.from_batches([batch])).select(stored).rename_columns(columns)
                if rows:
                    return
        except (pa.ArrowException, OSError, ValueError, KeyError) as error:
            raise self._damaged(error) from error

    def _groups_in(self, part: range) -> list[int]:
        groups = map(self._file.metadata.row_group, range(self._file.num_row_groups))
        return [at for at, group in enumerate(groups) if group.column(0).data_page_offset in part]

    def _damaged(self, error: Exception) -> TraceqError:
        return TraceqError(
            f"{self._name} is damaged or cut short ({printable(error, 100)}).", "Get a fresh copy."
        )


def _without_views(column: pa.Array) -> pa.Array:
    """Polars hands over its text as views, which few of Arrow's functions take."""
    kind = column.type
    if pa.types.is_string_view(kind):
        return column.cast(pa.string())
    if pa.types.is_dictionary(kind) and pa.types.is_string_view(kind.value_type):
        return column.cast(pa.dictionary(pa.int32(), pa.string()))
    return column


def _flat(table: pa.Table) -> pa.Table:
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _parse(block: pa.Table, wanted: Wanted) -> Cells:
    return Cells({name: whole(block[name]) for name in wanted}, range(len(block)), len(block))
