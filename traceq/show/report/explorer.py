"""The timeline's data for the page's script, which shows values and redraws a zoomed range."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from traceq.core import formatting
from traceq.core.arrays import Floats, Integers, Ticks
from traceq.measure.bins import even_edges
from traceq.measure.run import Run
from traceq.measure.sweep import Curve
from traceq.measure.work import Work
from traceq.show.pictures import style
from traceq.show.pictures.axis import TimeAxis
from traceq.show.pictures.timeline import Timeline
from traceq.show.pictures.traffic import Layer, TrafficChart

#: Up to this many jobs go into the page event by event; more become BINS bins. Either way the
#: data stays under about 1.5 MB.
MOST_EXACT = 12_000
BINS = 15_000


def explorer_data(shown: Timeline, drawn: Figure) -> dict[str, Any]:
    """`drawn` is the timeline, already laid out. Times count from the window's start."""
    result, run = shown.result, shown.run
    values = _values(shown, run.system.count.curves(run.window), 1)
    panels = [{"name": "n(t)", "unit": "jobs", "color": style.BLUE, **values}]
    if result.work and (work := Work.of(run)):
        unit, factor = formatting.unit_for(result.work.peak, result.unit)
        values = _values(shown, work.curves(run.window), factor / run.trace.clock.per_unit)
        label = formatting.symbol(unit or "")
        panels.append({"name": "U(t)", "unit": label, "color": style.GREEN, **values})
    if len(drawn.axes) > len(panels):
        panels.insert(0, _jobs(run, shown.rows))
    return {"axis": _axis(run), "box": _box(drawn), "panels": panels}


def traffic_data(chart: TrafficChart, drawn: Figure) -> dict[str, Any]:
    """The same for the picture of a server's traffic, whose panels have layers."""
    run = chart.run
    axis = _axis(run)
    if packed := chart.packed:
        # The script adds a shift to the times from each place on, as it does for a zone's offset.
        zones = [
            run.trace.clock.moment(tick).utcoffset() if run.trace.clock.zone else None
            for tick in packed.starts.tolist()
        ]
        gaps = (packed.starts - packed.packed_starts) / run.trace.clock.per_unit
        shifts = gaps + [zone.total_seconds() if zone else 0 for zone in zones]
        axis["shifts"] = np.column_stack([_elapsed(run, packed.packed_starts), shifts]).tolist()
    edges = _elapsed(run, chart.edges).tolist()

    def listed(layer: Layer) -> dict[str, Any]:
        values = [None if np.isnan(each) else float(f"{each:.4g}") for each in layer.values]
        return {**vars(layer), "values": values}

    panels = [
        {
            "name": panel.title,
            "unit": panel.unit,
            "edges": edges,
            "stacked": panel.stacked,
            "layers": [listed(layer) for layer in panel.layers],
        }
        for panel in chart.panels
    ]
    return {"axis": axis, "box": _box(drawn), "panels": panels}


def _box(drawn: Figure) -> list[float]:
    """The left, top, right and bottom of the panels, as shares of the picture."""
    first, last = (drawn.axes[at].get_position() for at in (0, -1))
    return [first.x0, 1 - first.y1, first.x1, 1 - last.y0]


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


def _values(shown: Timeline, curves: Iterable[Curve], scale: float) -> dict[str, Any]:
    run, blurred = shown.run, shown.result.observation.too_coarse
    if len(run.trace) <= MOST_EXACT and not blurred:
        parts = list(curves)
        edges = np.concatenate([*(part.times[:-1] for part in parts), [run.window.end]])
        begin = np.concatenate([part.begin for part in parts]) * scale
        end = np.concatenate([part.end for part in parts]) * scale
        exact = {"edges": _elapsed(run, edges).tolist(), "begin": _rounded(begin)}
        return exact if np.array_equal(begin, end) else exact | {"end": _rounded(end)}
    bins = shown.binned(curves, BINS, blurred)
    ranges = {} if blurred else {"low": bins.low, "high": bins.high}
    values = {key: _rounded(array * scale) for key, array in {"begin": bins.mean, **ranges}.items()}
    return {**values, "edges": _elapsed(run, bins.edges).tolist(), "binned": True}


def _jobs(run: Run, rows: Integers) -> dict[str, Any]:
    arrival, departure = run.trace.arrival[rows], run.trace.departure[rows]
    start = arrival if run.start is None else run.start[rows].clip(arrival, departure)
    bars = np.column_stack([arrival, start, departure]).clip(run.window.start, run.window.end)
    look = {"name": "jobs", "color": style.BLUE, "waiting": style.ORANGE}
    return {**look, "numbers": (rows + 1).tolist(), "bars": _elapsed(run, bars).tolist()}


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
