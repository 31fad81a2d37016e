"""`series --what bins` on a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from traceq.cluster.connection import connected
from traceq.cluster.partitions import DistributedTrace, Partition
from traceq.core.arrays import Ticks
from traceq.core.errors import TraceqError
from traceq.core.trace import NEVER, Trace
from traceq.measure.bins import Bins, binned, joined
from traceq.measure.run import Run
from traceq.measure.series import bin_edges, bins_table, step_of, width_of

if TYPE_CHECKING:
    import pandas as pd


def series_on(
    cluster: Any, source: Any, what: str, every: object, window: Any, options: dict[str, Any]
) -> tuple[pd.DataFrame, Trace]:
    """The table of bins, and the trace's outline, which says how it was read."""
    if what != "bins":
        raise TraceqError(
            "with --cluster only --what bins is offered; the other tables grow with the trace."
        )
    with connected(cluster) as client:
        whole = DistributedTrace.of(client, source, window, (), options)
        width = width_of(whole.outline, what, every)
        assert width is not None
        outline = whole.outline.refined(width) or whole.outline
        whole = replace(whole, outline=outline)
        edges = bin_edges(whole.window, step_of(outline, width), outline.trace.clock)
        parts = whole.summed(_binned, _chained, edges).result()
    return bins_table(joined(parts), outline.trace.clock), outline.trace


def _binned(partition: Partition, edges: Ticks) -> list[Bins]:
    """The partition's part of each bin that it touches."""
    if (stretch := partition.stretch) is None:
        return []
    departure = partition.trace.departure
    # A departure on the boundary is the next partition's to count.
    departure = np.where(departure < partition.stop, departure, NEVER)
    return [binned(Run("", replace(partition.trace, departure=departure), stretch), edges)]


def _chained(parts: Sequence[list[Bins]]) -> list[Bins]:
    return [bins for part in parts for bins in part]
