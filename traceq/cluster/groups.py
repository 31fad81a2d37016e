"""Ranking the groups of a distributed trace, and splitting a partition by them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from traceq.cluster.joining import on_clock
from traceq.cluster.passes import Passes
from traceq.cluster.pieces import Read
from traceq.cluster.service import Served
from traceq.core.clock import Clock
from traceq.core.errors import TraceqError, quoted
from traceq.core.trace import Labels, Window
from traceq.measure.groups import MOST_GROUPS, areas_in, ranked, rows_of
from traceq.measure.run import Run

#: The most distinct values that a column may have, as all are ranked in one process.
MOST_VALUES = 2_000_000


@dataclass(frozen=True)
class Grouping:
    column: str
    #: From the largest share of the population down. Beyond MOST_GROUPS, one pools the rest.
    labels: tuple[str, ...]

    @classmethod
    def of(cls, passes: Passes, column: str) -> Grouping:
        client, given = (
            passes.distributed.client,
            (column, passes.outline.trace.clock, passes.window),
        )
        areas: Counter[str] = Counter()
        futures = [client.submit(_areas, held.future, *given) for held in passes.distributed.held]
        while futures:
            areas.update(futures.pop(0).result())
            if len(areas) > MOST_VALUES:
                raise TraceqError(
                    f"column {quoted(column)} has over {MOST_VALUES:,} values. Give --by a column "
                    "with fewer, such as route rather than path."
                )
        values = tuple(sorted(areas))
        labels = Labels(np.arange(len(values), dtype=np.int32), values)
        return cls(column, ranked(labels, np.array([areas[value] for value in values])).values)

    def split(self, jobs: Served) -> Iterator[Served]:
        """Each group's jobs, in the order of the labels."""
        found = jobs.whole.trace.labels(self.column)
        rank = {label: code for code, label in enumerate(self.labels[:MOST_GROUPS])}
        codes = np.array([rank.get(value, MOST_GROUPS) for value in found.values], np.int32)
        whole, clipped = (
            replace(run, trace=replace(run.trace, attributes={}))
            for run in (jobs.whole, jobs.clipped)
        )
        for rows in rows_of(Labels(codes[found.codes], self.labels)):
            yield Served(whole.take(rows), clipped.take(rows))


def _areas(read: Read, column: str, clock: Clock, window: Window) -> dict[str, float]:
    assert read.trace is not None
    labels = read.trace.labels(column)
    areas = areas_in(Run("", on_clock(read.trace, clock), window), labels)
    present = np.flatnonzero(np.bincount(labels.codes))
    return {labels.values[code]: float(areas[code]) for code in present}
