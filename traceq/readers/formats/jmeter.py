"""JMeter's results, in which a request's time may be counted again by the rows around it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Mask
from traceq.core.errors import ResultWarning
from traceq.readers.arrow import as_text, categories, mask
from traceq.readers.choice.line_order import never_overtaken
from traceq.readers.layout import Cells, Layout, Wanted
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.logparse.declared import declared
from traceq.readers.logparse.derived import floats
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    if (table := declared(found, sample, options)) is None:
        return None
    spelled = {name.casefold(): name for name in table.names}
    label, message = spelled.get("label"), spelled.get("responsemessage")
    first = sample.first_cells(table, ["timeStamp", "elapsed", *filter(None, (label, message))])
    stamps, warnings = first["timeStamp"], table.warnings
    if never_overtaken(stamps, floats(first["elapsed"]) / 1000) and not (
        options.arrival or options.departure
    ):
        cause = "timeStamp was taken as each sample's start, but it never steps back."
        remedy = (
            "Unless the file was sorted, sampleresult.timestamp.start was false: add "
            "--departure timeStamp."
        )
        warnings += (ResultWarning("assumed-arrival", cause, remedy, place=sample.name),)
    chosen = any(c.column.casefold() == "label" and not c.negated for c in options.conditions)
    if label is None or chosen:
        return replace(table, warnings=warnings)
    # A file may hold transactions without their samples. They are then the jobs.
    if message and 3 * np.count_nonzero(_transactions(first[message])) > 2 * len(stamps):
        message = None
    known = set(first[label].tolist())
    return replace(table, parse=partial(_unnested, table, label, message, known), warnings=warnings)


def _transactions(messages: pa.Array) -> Mask:
    return mask(pc.starts_with(as_text(messages), "Number of samples in transaction"))


def _unnested(
    table: Layout, label: str, message: str | None, known: set[str], block: Any, wanted: Wanted
) -> Cells:
    """Leaves out transactions, which are sums of samples, and sub-results, which are parts.

    The labels of the first rows are `known`, for a block that begins among a sample's sub-results.
    """
    own = dict.fromkeys(filter(None, (label, message)))
    cells = table.parse(block, {**wanted, **own})
    codes, values = categories(cells.columns[label])
    labels = known.union(values.tolist())

    def is_part(name: str) -> bool:
        parent, _, number = name.rpartition("-")
        return number.isdecimal() and {parent, f"{parent}-0"} <= labels

    others = {"sub-results": np.array([is_part(each) for each in values.tolist()], bool)[codes]}
    if message:
        others["transactions"] = _transactions(cells.columns[message])
    skipped = {kind: int(rows.sum()) for kind, rows in others.items() if rows.any()}
    cells = replace(cells, skipped={**cells.skipped, **skipped})
    return cells.take(~np.any(list(others.values()), axis=0)) if skipped else cells
