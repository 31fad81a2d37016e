"""A scheduling exercise's table: its priorities, and bursts that have no arrival times."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

from traceq.core.errors import TraceqError, quoted
from traceq.core.trace import Trace
from traceq.core.units import WORD, fold, unit_named
from traceq.readers.sources.inputs import Input, inputs_of

_PRIORITY = re.compile(r"\bpri(?:o\w*)?\b")
#: Headings of columns of numbers that are known to be no arrival times.
_NO_TIME = re.compile(
    rf"{_PRIORITY.pattern}|^(?:p?id|process|job|task|customer|no|#)(?: ?\w\w)?\.?$"
)
_LEVELS = {"highest": 1, "high": 2, "medium": 3, "normal": 3, "low": 4, "lowest": 5}


def with_arrivals_at_zero(source: Any, priority_column: object) -> tuple[Input, str] | None:
    """A table whose only times are bursts, with a column of arrivals at 0; and that heading."""
    from traceq.readers.arrow import strings
    from traceq.readers.text_table import read_table

    try:
        table = read_table(source)
    except (ValueError, OSError):
        return None
    named = table.find(str(priority_column)) if priority_column else None
    unknown = [name for name in table.names if name != named and not _NO_TIME.search(fold(name))]
    times = [name for name in unknown if table.kind(name) not in (None, "blank")]
    if len(times) != 1 or table.warnings:
        return None
    # The arrivals are in the unit of the bursts, which their heading or cells may name.
    words = re.findall(WORD, f"{times[0]} {table.cells[times[0]][0]}")
    unit = next(filter(None, map(unit_named, reversed(words))), None)
    heading = f"arrival time ({unit})" if unit else "arrival time"
    cells = table.cells.append_column(heading, strings(["0"] * len(table)))
    return Input(table.name, content=cells), heading


def twice(source: Any) -> tuple[Any, Any]:
    """A source and a copy of it, since a stream can be read only once."""
    first, *others = inputs_of(source)
    if others or not isinstance(first.content, io.IOBase):
        return source, source
    data = first.content.read()
    return replace(first, content=io.BytesIO(data)), replace(first, content=io.BytesIO(data))


def priorities(trace: Trace, column: object) -> list[Fraction]:
    """Each job's priority, from the column that the user named or else that of this name."""
    place = trace.reading.name
    headed = [name for name in trace.attributes if _PRIORITY.search(fold(name).replace("_", " "))]
    name = trace.reading.columns.get("class") if column or not headed else headed[0]
    if name is None:
        remedy = "Add a column headed Priority, or name one with --class."
        raise TraceqError("it gives no priorities.", remedy, place=place)
    labels = trace.labels(name)
    values = [_priority(text, name, place) for text in labels.values]
    return [values[code] for code in labels.codes]


def _priority(text: str, column: str, place: str) -> Fraction:
    if text.lower() in _LEVELS:
        return Fraction(_LEVELS[text.lower()])
    # Textbooks remind their readers which end is which: "1 (highest)".
    if found := re.fullmatch(r"(-?\d{1,9}(?:[.,]\d{1,9})?)(?: ?\(\w+\))?", text):
        return Fraction(found[1].replace(",", "."))
    raise TraceqError(
        f"{quoted(text)} in column {quoted(column)} is no priority.",
        "Give each job a number, of which the lowest goes first, or high, medium or low.",
        place=place,
    )
