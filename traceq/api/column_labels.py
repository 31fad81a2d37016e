"""Columns that are given by a DataFrame's labels. An integer may also be a number from 1."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from traceq.api.options import ColumnKeywords
from traceq.core.errors import TraceqError, quoted

_OF_ONE_COLUMN = set(ColumnKeywords.__annotations__) - {"events"}
_TRACES = ("source", "before", "after", "trace")
#: The keywords that name columns, each with the arguments that hold the tables of those columns.
_TABLES = {
    **dict.fromkeys((*ColumnKeywords.__annotations__, "by", "where", "only"), _TRACES),
    "gauge_time": ("gauge", "metrics"),
    "gauge_series": ("gauge", "metrics"),
    "id": ("roster",),
}


def with_labels_named(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of a call that name columns, with the reader's name for each label."""
    named: dict[str, Any] = {}
    for keyword, given in arguments.items():
        sources = [arguments[name] for name in _TABLES.get(keyword, ()) if name in arguments]
        if not sources:
            continue
        if isinstance(given, Mapping):
            named[keyword] = {_name(key, keyword, sources): given[key] for key in given}
        elif keyword in _OF_ONE_COLUMN:
            named[keyword] = _name(_checked(given, keyword), keyword, sources)
        elif isinstance(given, list | tuple):
            named[keyword] = [_name(each, keyword, sources) for each in given]
        else:
            named[keyword] = _name(given, keyword, sources)
    return named


def _checked(column: Any, keyword: str) -> Any:
    if callable(column) or isinstance(column, list) or getattr(column, "ndim", None):
        raise TraceqError(
            f"`{keyword}=` takes the name of a column, not a {type(column).__name__}.",
            "Add the values to the table as a column, and give its name.",
        )
    return column


def _name(column: Any, keyword: str, sources: list[Any]) -> Any:
    if isinstance(column, tuple):  # The label of a column that has several levels.
        return " ".join(map(str, column))
    if not isinstance(column, Integral):
        return column
    from traceq.readers.tables.column_names import find_column
    from traceq.readers.tables.frames import Frame

    number = int(column)
    name: str | int = number
    for source in sources:
        for each in source if isinstance(source, list | tuple) else [source]:
            # A Trace knows the table that it was read from, but has kept only some of its columns.
            origin = getattr(each, "origin", None)
            table: Any = getattr(origin, "table", each)
            if not (hasattr(table, "iloc") and hasattr(table, "columns")):
                continue
            layout = Frame(table.iloc[:0]).layout
            if (by_label := layout.integer_labels.get(number)) is None:
                continue
            by_place = find_column(layout.names if table is each else list(each.attributes), number)
            if by_place not in (None, by_label):
                raise TraceqError(
                    f"{number} for `{keyword}=` is the label of one column, and the number from 1 "
                    "of another.",
                    f"Give {quoted(by_label)} for the column labelled {number}, or "
                    f"{quoted(by_place)} for column number {number}.",
                    place="DataFrame",
                )
            name = by_label
    return name
