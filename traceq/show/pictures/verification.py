"""The picture of a verification: the gauge over n(t), a close-up, and each sample against n(t)."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from traceq.core import formatting
from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError, printable
from traceq.core.trace import Window
from traceq.show.pictures import metrics
from traceq.show.pictures.axis import TimeAxis
from traceq.show.pictures.style import BLUE, GREY, INK, ORANGE, new_figure, styled
from traceq.verification.pairing import Pairs
from traceq.verification.result import Verification

#: Up to this many events are drawn one by one, and up to this many samples as a point each.
MOST_EVENTS, MOST_POINTS = 600, 150
BINS, CLOSE_UP = 80, 30


@styled()
def figure(result: Verification) -> Figure:
    """The gauge is drawn on the log's clock."""
    if result.scrapes:
        return metrics.figure(result)
    pairs, gauge = result.pairs, result.gauge
    if pairs is None or gauge is None:
        raise TraceqError("there is nothing to draw without a gauge. Add --gauge.")
    count = len(pairs.times)
    picture = new_figure(10, 7 if count else 3.8)
    panels = picture.subplot_mosaic("aaa;bbc" if count else "a")
    draw_over_time(panels["a"], pairs, 8)
    panels["a"].legend(loc="upper left", ncols=3)
    if count:
        draw_close_up(panels["b"], pairs, 7)
        if len(panels["b"].lines) > 1:
            panels["b"].legend(loc="upper left", ncols=3, columnspacing=1)
        draw_scatter(panels["c"], pairs)
    facts = ["no sample falls within the log"]
    if count:
        facts = [f"{formatting.percent(gauge.agreement)} of {count:,} samples equal n(t)"]
        facts += [f"gauge ÷ log {formatting.number(gauge.ratio, 3)}"] * (gauge.ratio is not None)
    if gauge.clock_offset and abs(gauge.clock_offset) > (gauge.clock_resolution or 0):
        offset = formatting.duration(gauge.clock_offset, result.unit, trim=True)
        facts.append(f"clock offset {offset}")
    names = f"{printable(gauge.name, 40)} over {printable(pairs.trace.reading.name, 40)}"
    picture.suptitle(f"{names}: {result.verdict}\n{'   ·   '.join(facts)}", fontsize=13)
    return picture


def draw_close_up(axes: Axes, pairs: Pairs, ticks: int) -> None:
    first = _most_telling(pairs)
    draw_over_time(axes, pairs, ticks, slice(first, first + CLOSE_UP))
    axes.set_title("Close-up" if len(pairs.times) > CLOSE_UP else "The samples")


def _stretch(pairs: Pairs, times: Floats) -> tuple[float, float]:
    """From one sample to another and a little more; the whole log if that has no length."""
    if len(times) < 2 or times[0] == times[-1]:
        return 0.0, pairs.level.duration
    room = (times[-1] - times[0]) / 50
    return max(times[0] - room, 0.0), min(times[-1] + room, pairs.level.duration)


def _most_telling(pairs: Pairs) -> int:
    """The first of the consecutive samples among which the gauge changes most often."""
    if len(pairs.times) <= CLOSE_UP:
        return 0
    changes = np.append(0, np.cumsum(np.diff(pairs.gauge) != 0))
    return int(np.argmax(changes[CLOSE_UP - 1 :] - changes[: 1 - CLOSE_UP]))


def draw_over_time(axes: Axes, pairs: Pairs, ticks: int, samples: slice = slice(None)) -> None:
    start, level, clock = pairs.window.start, pairs.level, pairs.trace.clock
    first, last = _stretch(pairs, pairs.times[samples])
    axis = TimeAxis(clock, Window(start + int(first), start + int(np.ceil(last))))
    shown = (pairs.times >= first) & (pairs.times <= last)
    times, values = pairs.times[shown], pairs.gauge[shown]
    points: dict[str, Any] = {"color": ORANGE, "mec": INK, "mew": 0.5}
    events = level.times[slice(*level.times.searchsorted([first, last]))]
    if len(times) > MOST_POINTS:
        # Both are averaged over the same instants, so that a true gauge lies on the log's line.
        bins = np.minimum((times - first) / (last - first) * BINS, BINS - 1).astype(np.int64)
        x = axis.x(start + _means(bins, times))
        each = formatting.duration((last - first) / BINS / clock.per_unit, clock.unit, 2, trim=True)
        axes.plot(x, _means(bins, pairs.log[shown]), color=BLUE, label="n(t) from the log")
        axes.plot(x, _means(bins, values), "o", markersize=4.5, label="gauge", **points)
        axes.set_title(f"Means over {each}, at the instants of the samples")
    else:
        if len(events) <= MOST_EVENTS:
            edges = np.unique(np.concatenate([[first], events, [last]]))
            levels, label = level.at(edges[:-1]), "n(t) from the log"
        else:
            edges = np.linspace(first, last, MOST_EVENTS // 2)
            levels, label = np.diff(level.area(edges)) / np.diff(edges), "n(t), averaged"
        axes.stairs(levels, axis.x(start + edges), baseline=None, color=BLUE, label=label)
        if len(events) > MOST_EVENTS and len(times):
            dashes: dict[str, Any] = {"color": BLUE, "markersize": 11, "mew": 2}
            at = axis.x(start + times)
            axes.plot(at, pairs.log[shown], "_", label="n(t) at the sample", **dashes)
        axes.plot(axis.x(start + times), values, "o", markersize=5, label="gauge", **points)
    low, high = axes.dataLim.intervaly
    floor = low - (high - low) / 10 if low > 0.6 * high else -0.03 * max(high, 1e-3)
    axes.set_ylim(floor, high + max(high - floor, 1e-3) * 0.2)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_ylabel("jobs in flight")
    axis.apply(axes, ticks)


def _means(bins: np.ndarray, values: Floats) -> Floats:
    """The mean in each bin; NaN, which breaks a line, in an empty one."""
    counts = np.bincount(bins)
    return np.bincount(bins, values) / np.where(counts, counts, np.nan)


def draw_scatter(axes: Axes, pairs: Pairs) -> None:
    both = np.array([pairs.log, pairs.gauge])
    low, high = float(both.min()), max(float(both.max()), 1.0)
    cell = max((high - low) / 60, 1.0 if not np.any(pairs.gauge % 1) and high > 4 else 0.1)
    places, counts = np.unique(np.round(both / cell) * cell, axis=1, return_counts=True)
    room = max(high - low, 1) / 14
    limits = (low - room, high + room)
    axes.plot(limits, limits, color=GREY, linewidth=1, zorder=1)
    sizes = 7 + 130 * counts / counts.max() * min(1, 20 * cell / max(high - low, 1))
    axes.scatter(places[0], places[1], sizes, color=ORANGE, edgecolor=INK, linewidth=0.4)
    axes.set(xlim=limits, ylim=limits, xlabel="n(t) from the log", ylabel="gauge")
    for side in (axes.xaxis, axes.yaxis):
        side.set_major_locator(MaxNLocator(5, integer=True))
    axes.set_title("Sample by sample")
