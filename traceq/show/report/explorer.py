"""The timeline's data for the page's script, which shows values and redraws a zoomed range."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.arrays import Floats, Ticks
from traceq.measure.bins import band, even_edges
from traceq.measure.run import Run
from traceq.measure.sweep import Curve
from traceq.measure.work import Work
from traceq.show.pictures import style, timeline
from traceq.show.pictures.axis import TimeAxis

#: Up to this many jobs go into the page event by event; more become BINS bins. Either way the
#: data stays under about 1.5 MB.
MOST_EXACT = 12_000
BINS = 15_000


def explorer_data(result: Analysis, drawn: Figure) -> dict[str, Any]:
    """`drawn` is the timeline, already laid out. Times count from the window's start."""
    run = timeline.shown_period(result)
    boxes = [axes.get_position() for axes in drawn.axes]
    work = Work.of(run) if result.work else None
    count = run.system.count
    panels = [_panel(result, run, "n(t)", "jobs", style.BLUE, 1, count.curves(run.window))]
    if work and result.work:
        unit, factor = formatting.unit_for(result.work.peak, result.unit)
        scale = factor / run.trace.clock.per_unit
        label = formatting.symbol(unit) if unit else ""
        curves = work.curves(run.window)
        panels.append(_panel(result, run, "U(t)", label, style.GREEN, scale, curves))
    if len(boxes) > len(panels):
        panels.insert(0, _jobs(run))
    return {
        "axis": _axis(run),
        "box": [boxes[0].x0, 1 - boxes[0].y1, boxes[0].x1, 1 - boxes[-1].y0],
        "panels": panels,
    }


def _axis(run: Run) -> dict[str, Any]:
    clock, window = run.trace.clock, run.window
    axis: dict[str, Any] = {
        "kind": clock.kind,
        "start": float(clock.exact(window.start)),
        "length": window.duration / clock.per_unit,
        "label": TimeAxis(clock, window).label if clock.kind == "number" else "",
        "shifts": [[0, 0]],
    }
    if clock.kind == "calendar" and clock.zone:
        # The zone's offset, and where it changes, to within about an hour.
        hours = even_edges(window, int(min(axis["length"] // 3600 + 1, 20_000)))
        offsets = [clock.moment(tick).utcoffset() for tick in hours]
        axis["shifts"] = [
            [float(_elapsed(run, tick)), offset.total_seconds()]
            for at, (tick, offset) in enumerate(zip(hours, offsets, strict=True))
            if offset is not None and (not at or offset != offsets[at - 1])
        ]
    return axis


def _panel(
    result: Analysis,
    run: Run,
    name: str,
    unit: str,
    color: str,
    scale: float,
    curves: Iterable[Curve],
) -> dict[str, Any]:
    panel: dict[str, Any] = {"name": name, "unit": unit, "color": color}
    if len(run.trace) <= MOST_EXACT and not result.unreliable:
        parts = list(curves)
        edges = np.concatenate([*(part.times[:-1] for part in parts), [run.window.end]])
        begin = np.concatenate([part.begin for part in parts]) * scale
        end = np.concatenate([part.end for part in parts]) * scale
        panel |= {"edges": _elapsed(run, edges).tolist(), "begin": _rounded(begin)}
        return panel if np.array_equal(begin, end) else panel | {"end": _rounded(end)}
    edges = timeline.blurred_edges(run, BINS) if result.unreliable else even_edges(run.window, BINS)
    bins = band(curves, edges)
    ranges = {} if result.unreliable else {"low": bins.low, "high": bins.high}
    values = {key: _rounded(array * scale) for key, array in {"begin": bins.mean, **ranges}.items()}
    return panel | values | {"edges": _elapsed(run, edges).tolist(), "binned": True}


def _jobs(run: Run) -> dict[str, Any]:
    rows, trace, window = timeline.present(run), run.trace, run.window
    arrival, departure = trace.arrival[rows], trace.departure[rows]
    start = arrival if run.start is None else np.minimum(run.start[rows], departure)
    return {
        "name": "jobs",
        "color": style.BLUE,
        "waiting": style.ORANGE,
        "numbers": (rows + 1).tolist(),
        "bars": np.column_stack(
            [
                _elapsed(run, ticks.clip(window.start, window.end))
                for ticks in (arrival, np.maximum(start, arrival), departure)
            ]
        ).tolist(),
    }


def _elapsed(run: Run, ticks: Ticks) -> Floats:
    """Times since the window's start, to nine digits of its length."""
    per_unit = run.trace.clock.per_unit
    decimals = 9 - int(np.floor(np.log10(run.window.duration / per_unit)))
    return np.round((ticks - run.window.start) / per_unit, decimals)


def _rounded(values: Floats) -> list[float]:
    """Whole numbers as they are, others to five digits of the largest."""
    if np.array_equal(values, np.round(values)):
        return values.astype(np.int64).tolist()
    return np.round(values, 4 - int(np.floor(np.log10(values.max())))).tolist()
