"""JMeter's results, in which a request's time may be counted again by the rows around it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.errors import ResultWarning
from traceq.readers.arrow import Mask, as_text, categories, mask, strings
from traceq.readers.layout import Cells, Layout, Wanted
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.logparse.declared import declared
from traceq.readers.logparse.derived import floats
from traceq.readers.logparse.line_order import order_of
from traceq.readers.logparse.time_fields import step_of
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

_TOLD_BY = ("label", "responseMessage")


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    if (table := declared(found, sample, options)) is None:
        return None
    spelled = {name.casefold(): name for name in table.names}
    label, message = (spelled.get(name.casefold()) for name in _TOLD_BY)
    names = dict.fromkeys(filter(None, ("timeStamp", "elapsed", label, message)))
    head = sample.head.split(b"\n", table.skip)[-1]
    first = table.parse(head, names).columns if head else dict.fromkeys(names, strings([]))
    stamps, warnings = as_text(first["timeStamp"]).tolist(), table.warnings
    order = order_of(stamps, (floats(first["elapsed"]) / 1000).tolist(), step_of(stamps))
    if order.stamps_the_end and not (options.arrival or options.departure):
        cause = "timeStamp was taken as each sample's start, but it never steps back."
        remedy = (
            "Unless the file was sorted, sampleresult.timestamp.start was false: add "
            "--departure timeStamp."
        )
        warnings += (ResultWarning("assumed-arrival", cause, remedy, place=sample.name),)
    if label is None or any(
        c.column.casefold() == "label" and not c.negated for c in options.conditions
    ):
        return replace(table, warnings=warnings)
    # A file may hold transactions without their samples. They are then the jobs.
    if message and 3 * np.count_nonzero(_transactions(first[message])) > 2 * len(stamps):
        message = None
    nested = _Nested(table.parse, label, message, frozenset(as_text(first[label]).tolist()))
    return replace(table, parse=nested.parse, warnings=warnings)


def _transactions(messages: pa.Array) -> Mask:
    return mask(pc.starts_with(as_text(messages), "Number of samples in transaction"))


@dataclass(frozen=True)
class _Nested:
    """Leaves out transactions, which are sums of samples, and sub-results, which are parts."""

    inner: Callable[[Any, Wanted], Cells]
    label: str
    message: str | None
    #: The labels of the first rows, for a block that begins among a sample's sub-results.
    known: frozenset[str]

    def parse(self, block: Any, wanted: Wanted) -> Cells:
        own = dict.fromkeys(filter(None, (self.label, self.message)))
        cells = self.inner(block, {**wanted, **own})
        codes, values = categories(cells.columns[self.label])
        labels = self.known.union(values.tolist())

        def is_part(label: str) -> bool:
            parent, _, number = label.rpartition("-")
            return number.isdecimal() and {parent, f"{parent}-0"} <= labels

        others = {"sub-results": np.array([is_part(each) for each in values.tolist()], bool)[codes]}
        if self.message:
            others["transactions"] = _transactions(cells.columns[self.message])
        skipped = {kind: int(rows.sum()) for kind, rows in others.items() if rows.any()}
        cells = replace(cells, skipped={**cells.skipped, **skipped})
        return cells.take(~np.any(list(others.values()), axis=0)) if skipped else cells
