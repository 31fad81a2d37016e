"""`series --what bins` on a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from traceq.cluster.connection import connected
from traceq.cluster.partitions import Partition
from traceq.cluster.passes import Passes
from traceq.core.clock import Floats, Ticks
from traceq.core.errors import TraceqError
from traceq.core.trace import NEVER, Trace
from traceq.measure.bins import Band, Bins, binned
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
        passes = Passes.of(client, source, window, (), options)
        width = width_of(passes.outline, what, every)
        assert width is not None
        passes = passes.refined(width)
        trace = passes.outline.trace
        edges = bin_edges(passes.window, step_of(passes.outline, width), trace.clock)
        parts = passes.summed(_binned, _chained, edges).result()
    return bins_table(_merged(parts, edges), trace.clock), trace


def _binned(partition: Partition, edges: Ticks) -> list[Bins]:
    """The partition's part of each bin that it touches."""
    if (stretch := partition.stretch) is None:
        return []
    inner = edges[(edges > stretch.start) & (edges < stretch.end)]
    departure = partition.trace.departure
    # A departure on the boundary is the next partition's to count.
    trace = replace(
        partition.trace, departure=np.where(departure < partition.stop, departure, NEVER)
    )
    return [binned(Run("", trace, stretch), np.array([stretch.start, *inner, stretch.end]))]


def _chained(parts: Sequence[list[Bins]]) -> list[Bins]:
    return [bins for part in parts for bins in part]


def _merged(parts: Sequence[Bins], edges: Ticks) -> Bins:
    bands = [part.population for part in parts]
    starts = np.concatenate([band.edges[:-1] for band in bands])
    shares = (
        np.diff(starts, append=edges[-1]) / np.diff(edges)[edges.searchsorted(starts, "right") - 1]
    )
    firsts = starts.searchsorted(edges[:-1])

    def by_bin(how: np.ufunc, of: Sequence[Any], name: str, weights: Floats | int = 1) -> Any:
        return how.reduceat(np.concatenate([getattr(each, name) for each in of]) * weights, firsts)

    population = Band(
        edges,
        low=by_bin(np.minimum, bands, "low"),
        mean=by_bin(np.add, bands, "mean", shares),
        high=by_bin(np.maximum, bands, "high"),
        busy=by_bin(np.add, bands, "busy", shares),
    )
    sums = (by_bin(np.add, parts, name) for name in ("arrivals", "departures", "stayed"))
    return Bins(population, by_bin(np.maximum, parts, "peak"), *sums)
