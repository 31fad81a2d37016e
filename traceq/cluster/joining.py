"""Putting the traces of separate pieces on one clock, and together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Mask, Ticks
from traceq.core.clock import MAX_TICK, Clock
from traceq.core.errors import TraceqError
from traceq.core.trace import BLANK, NEVER, Labels, Trace, Window
from traceq.readers.arrow import as_text

Labelled = TypeVar("Labelled", bound=Labels)


def on_clock(trace: Trace, clock: Clock) -> Trace:
    """The same jobs in the ticks of another clock."""
    arrival, departure = (moved(t, trace.clock, clock) for t in (trace.arrival, trace.departure))
    start = None if trace.start is None else moved(trace.start, trace.clock, clock)
    return replace(trace, arrival=arrival, departure=departure, start=start, clock=clock)


def joined(traces: Sequence[Trace]) -> Trace:
    """The jobs of several traces on one clock, in order."""

    def column(name: str) -> pa.ChunkedArray:
        cells = [pa.chunked_array(trace.attributes[name]) for trace in traces]
        chunks = [chunk for each in cells for chunk in each.chunks]
        if len({each.type for each in cells}) == 1:
            return pa.chunked_array(chunks, cells[0].type)
        return pa.chunked_array(list(map(as_text, chunks)), pa.string())

    starts = [np.full(len(t), NEVER) if t.start is None else t.start for t in traces]
    return replace(
        traces[0],
        arrival=np.concatenate([trace.arrival for trace in traces]),
        departure=np.concatenate([trace.departure for trace in traces]),
        start=np.concatenate(starts) if any(t.start is not None for t in traces) else None,
        attributes={name: column(name) for name in traces[0].attributes},
        failed=_joined_masks(traces, [trace.failed for trace in traces]),
        statuses=_joined_labels(traces, [trace.statuses for trace in traces]),
        never_queued=_joined_masks(traces, [trace.never_queued for trace in traces]),
        kinds=_joined_labels(traces, [trace.kinds for trace in traces]),
    ).ordered()


def _joined_masks(traces: Sequence[Trace], masks: Sequence[Mask | None]) -> Mask | None:
    if all(mask is None for mask in masks):
        return None
    pairs = zip(traces, masks, strict=True)
    return np.concatenate([np.zeros(len(t), bool) if mask is None else mask for t, mask in pairs])


def _joined_labels(traces: Sequence[Trace], labels: Sequence[Labelled | None]) -> Labelled | None:
    """Labels under one set of codes. The jobs of a trace that has none are blank."""
    if (first := next(filter(None, labels), None)) is None:
        return None
    places: dict[str, int] = {}
    codes = []
    for trace, each in zip(traces, labels, strict=True):
        own = each or Labels(np.zeros(len(trace), np.int32), (BLANK,))
        common = [places.setdefault(value, len(places)) for value in own.values]
        codes.append(np.array(common, np.int32)[own.codes])
    return replace(first, codes=np.concatenate(codes), values=tuple(places))


def moved(ticks: Ticks, old: Clock, new: Clock) -> Ticks:
    """Ticks of one clock as those of another. NEVER and VOID stay."""
    if (old.per_unit, old.origin) == (new.per_unit, new.origin):
        return ticks
    if new.per_unit >= old.per_unit:
        result = ticks * (new.per_unit // old.per_unit)
    else:
        factor = old.per_unit // new.per_unit
        result = (ticks + factor // 2) // factor
    result += round(new.ticks(old.exact(0)))
    return np.where(np.abs(ticks) > MAX_TICK, ticks, result)


def common_clock(outlines: Sequence[Trace], name: str) -> Clock:
    """The finest of the pieces' clocks that can hold the whole span."""
    clocks = [outline.clock for outline in outlines]
    if len({(clock.kind, clock.unit) for clock in clocks}) > 1:
        raise TraceqError(f"{name}: the files differ in their unit of time. Leave out --cluster.")
    spans: list[tuple[Clock, Window]] = [(each.clock, each.span()) for each in outlines]
    origin = min(clock.exact(0) for clock in clocks)
    reach = max(abs(c.exact(tick) - origin) for c, s in spans for tick in (s.start, s.end))
    per_unit = max(clock.per_unit for clock in clocks)
    while per_unit > 1 and reach * per_unit > MAX_TICK // 2:
        per_unit //= 10
    steps = (max(1, int(Fraction(clock.step * per_unit, clock.per_unit))) for clock in clocks)
    return replace(
        clocks[0], per_unit=per_unit, origin=int(origin * per_unit), step=math.gcd(*steps)
    )
