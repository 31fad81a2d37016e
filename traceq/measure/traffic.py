"""A server's traffic bin by bin: throughput, latency, failures, and the jobs present by kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats, Integers, Ticks
from traceq.core.trace import OTHER
from traceq.measure.breakdown import places_of
from traceq.measure.run import Run
from traceq.measure.summary import quantiles


@dataclass(frozen=True)
class Traffic:
    """Figures for each bin. A job counts in the bin in which it departs. Times are in ticks."""

    edges: Ticks
    departures: Integers
    #: None where the trace cannot tell which jobs failed.
    failed: Integers | None
    #: Percentiles of the delay, which are NaN in a bin with no departure.
    p50: Floats
    p99: Floats
    #: The mean number present of each of the chosen kinds, and then of all the OTHER.
    population: Mapping[str, Floats]


def traffic_of(run: Run, edges: Ticks, kinds: Sequence[str] = ()) -> Traffic:
    """The traffic between `edges`, which lie within the run's window."""
    trace, rows, size = run.trace, run.departing, len(edges) - 1
    departure = trace.departure[rows]
    delays = (departure - trace.arrival[rows]).astype(np.float64)
    bins = edges[1:-1].searchsorted(departure, "right").astype(np.min_scalar_type(size))
    departures = np.bincount(bins, minlength=size)
    by_bin = np.split(delays[np.argsort(bins, kind="stable")], np.cumsum(departures)[:-1])
    percentiles = [quantiles(each, (0.5, 0.99)) if len(each) else [np.nan] * 2 for each in by_bin]
    p50, p99 = np.array(percentiles).T
    failed = None if trace.failed is None else np.bincount(bins[trace.failed[rows]], None, size)
    places = np.zeros(len(trace), int) if trace.kinds is None else places_of(trace.kinds, kinds)
    population = {
        name: _mean_present(trace.arrival[own], trace.departure[own], edges)
        for place, name in enumerate([*kinds, OTHER])
        if (own := places == place).any()
    }
    return Traffic(edges, departures, failed, p50, p99, population)


def _mean_present(arrival: Ticks, departure: Ticks, edges: Ticks) -> Floats:
    """The mean number of these jobs that are present in each bin."""

    def passed(events: Ticks) -> Floats:
        """In each bin, the mean number of the events that have happened."""
        events = events.clip(edges[0], edges[-1])
        bins = edges[1:-1].searchsorted(events, "right")
        counts = np.bincount(bins, minlength=len(edges) - 1)
        remaining = np.bincount(bins, edges[1:][bins] - events, len(edges) - 1)
        return np.cumsum(counts) - counts + remaining / np.diff(edges)

    return (passed(arrival) - passed(departure)).clip(0)
