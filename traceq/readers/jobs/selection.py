"""Choosing jobs with --where."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.trace import BLANK
from traceq.core.units import fold
from traceq.readers.arrow import Mask, categories
from traceq.readers.options import Condition
from traceq.readers.tables.column_names import column_named


def selected(
    attributes: Mapping[str, pa.Array | pa.ChunkedArray],
    conditions: Sequence[Condition],
    name: str,
    partial: bool = False,
) -> tuple[Mask, list[ResultWarning]]:
    """The rows that meet the conditions. Values given for one column are alternatives.

    Where the rows are only part of the input, the value as typed may stand in another part, so
    nothing else is taken for it, and to match no row is no error.
    """
    by_column: dict[str, list[Condition]] = {}
    for condition in conditions:
        column = column_named(list(attributes), condition.column, "--where", name)
        by_column.setdefault(column, []).append(condition)
    masks, warnings = [], []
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
            listed = ", ".join(quoted(v or BLANK, 30) for v in values[:12]) + ", …" * (
                len(values) > 12
            )
            cause = f"no job has {quoted(unmatched[0])} in column {quoted(column)}."
            remedy = f"Give --where one of: {listed}."
            if not wanted.any() and not partial:
                raise TraceqError(cause, remedy, place=name)
            warnings.append(ResultWarning("unmatched-value", cause, remedy, place=name))
        masks.append(wanted[codes])
    chosen = np.logical_and.reduce(masks)
    if not chosen.any() and not partial:
        raise TraceqError("no jobs meet every --where.", "Leave one out.", place=name)
    return chosen, warnings


def _matching(values: list[str], wanted: str, exactly: bool) -> list[int]:
    """The values equal to `wanted`; failing those, equal but for case, or the same number."""
    for simple in (str,) if exactly else (str, fold, lambda text: text.removesuffix(".0")):
        target = simple("" if wanted == BLANK else wanted)
        if found := [code for code, value in enumerate(values) if simple(value) == target]:
            return found
    return []
