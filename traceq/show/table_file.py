"""Tables as CSV or JSON."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any, BinaryIO

import pandas as pd

from traceq.core.errors import ResultWarning, printable
from traceq.core.files import spreadsheet_text
from traceq.core.results import SCHEMA, plain

_ROWS_AT_ONCE = 200_000


def write_csv(table: pd.DataFrame, stream: BinaryIO, separator: str = ",") -> None:
    """Write a table in which no cell of text can act as a formula or a control code."""
    header = [_safe(name) for name in table.columns]
    for first in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        part = table.iloc[first : first + _ROWS_AT_ONCE]
        cells = pd.DataFrame({name: _cells(column) for name, column in part.items()})
        text = cells.to_csv(
            sep=separator, index=False, header=not first and header, lineterminator="\n"
        )
        stream.write(text.encode())


def as_json(table: pd.DataFrame, unit: str | None, warnings: Iterable[ResultWarning]) -> str:
    """A table as strict JSON, with an object for each row."""
    cells = pd.DataFrame({name: _instants(column) for name, column in table.items()})
    rows = cells.astype(object).where(cells.notna(), None).to_dict("records")
    result = {"schema": SCHEMA, "unit": unit, "rows": rows, "warnings": plain(list(warnings))}
    return json.dumps(result, default=str, allow_nan=False)


def _safe(text: Any) -> str:
    return spreadsheet_text(printable(text))


def _cells(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "biufmM":
        return _instants(column)
    # Each distinct text is made safe once.
    return column.astype("category").map(_safe, na_action="ignore")


def _instants(column: pd.Series) -> pd.Series:
    """Dates as ISO 8601 text and times of day as HH:MM:SS; other columns as they are."""
    if column.dtype.kind not in "mM":
        return column
    stamps = pd.Timestamp(0) + column if column.dtype.kind == "m" else column
    text = stamps.astype(str).where(column.notna()).astype("string")
    if column.dtype.kind == "M":
        return text.str.replace(" ", "T")
    return text.str.slice(11).replace("", "00:00:00")
