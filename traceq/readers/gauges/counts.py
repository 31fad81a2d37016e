"""A column of counts as a dashboard exports it, with large values shortened to `1.02 K`."""

import re
from dataclasses import replace

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import quoted
from traceq.core.units import MULTIPLIERS, relative_rounding
from traceq.readers.arrow import categories, strings
from traceq.readers.options import ReadOptions
from traceq.readers.text_table import Table

_SUFFIXES = {**MULTIPLIERS, "Mil": 10**6, "Bil": 10**9}
_SHORTENED = re.compile(rf"(\d{{1,9}}(?:\.\d{{1,9}}|,\d\d?)?)\s*({'|'.join(_SUFFIXES)})")


def counts_in(table: Table, name: str, options: ReadOptions) -> tuple[Floats, str] | None:
    """A column's numbers, and what makes them unfit for a gauge, if anything; None for text."""
    codes, texts = categories(table.cells[name])
    cells, shortened, finest = texts.to_pylist(), np.full(len(texts), np.inf), np.inf
    for at, found in enumerate(map(_SHORTENED.fullmatch, cells)):
        if found and (value := float(digits := found[1].replace(",", ".")) * _SUFFIXES[found[2]]):
            cells[at], shortened[at] = f"{value:.0f}", value
            finest = min(finest, value * relative_rounding(digits))
    # A count varies by about its square root. Coarser rounding hides its rise and fall.
    coarse = finest > 0.6 * np.sqrt(shortened)
    column = strings(cells).take(codes)
    table = replace(table, cells=table.cells.set_column(table.names.index(name), name, column))
    if table.kind(name) != "number":
        return None
    values = table.numbers(name, options)
    # Cells that cannot be read are seldom a fair sample: they tend to be the large values.
    unread = np.isnan(values) & np.array([any(map(str.isdigit, cell)) for cell in cells])[codes]
    faults = {"cannot be read as numbers": unread, "are rounded too coarsely": coarse[codes]}
    for fault, rows in faults.items():
        if rows.sum() > max(1, len(rows) / 50):
            example = quoted(texts[codes[rows.argmax()]].as_py(), 30)
            return values, f"{rows.sum():,} of its values, such as {example}, {fault}"
    return values, ""
