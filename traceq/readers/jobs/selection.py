"""Choosing jobs with --where."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Mask
from traceq.core.errors import quoted
from traceq.core.trace import BLANK
from traceq.core.units import fold
from traceq.readers.arrow import categories
from traceq.readers.columns.notes import Notes
from traceq.readers.options import Condition
from traceq.readers.tables.column_names import column_named


def selected(
    attributes: Mapping[str, pa.Array | pa.ChunkedArray],
    conditions: Sequence[Condition],
    notes: Notes,
    partial: bool = False,
) -> Mask:
    """The rows that meet the conditions. Values given for one column are alternatives.

    Where the rows are only part of the input, the value as typed may stand in another part, so
    nothing else is taken for it, and to match no row is no error.
    """
    by_column: dict[str, list[Condition]] = {}
    for condition in conditions:
        column = column_named(list(attributes), condition.column, "--where", notes.name)
        by_column.setdefault(column, []).append(condition)
    masks = []
    for column, group in by_column.items():
        codes, texts = categories(attributes[column])
        values = texts.tolist()
        wanted = np.full(len(values), all(condition.negated for condition in group))
        unmatched = []
        for condition in sorted(group, key=lambda each: each.negated):
            found = _matching(values, condition.value, partial)
            wanted[found] = not condition.negated
            unmatched += [] if found else [condition.value]
        if unmatched:
            listed = ", ".join(quoted(value or BLANK, 30) for value in values[:12])
            cause = f"no job has {quoted(unmatched[0])} in column {quoted(column)}."
            remedy = f"Give --where one of: {listed}{', …' * (len(values) > 12)}."
            if not wanted.any() and not partial:
                raise notes.error(cause, remedy)
            notes.warn("unmatched-value", cause, remedy)
        masks.append(wanted[codes])
    chosen = np.logical_and.reduce(masks)
    if not chosen.any() and not partial:
        raise notes.error("no jobs meet every --where.", "Leave one out.")
    return chosen


def _matching(values: list[str], wanted: str, exactly: bool) -> list[int]:
    """The values equal to `wanted`; failing those, equal but for case, or the same number."""
    for simple in (str,) if exactly else (str, fold, lambda text: text.removesuffix(".0")):
        target = simple("" if wanted == BLANK else wanted)
        if found := [code for code, value in enumerate(values) if simple(value) == target]:
            return found
    return []
