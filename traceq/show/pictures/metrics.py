"""The picture of exported metrics: the gauge beside throughput × delay."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from traceq.core import formatting
from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError, printable
from traceq.core.trace import Window
from traceq.show.pictures.axis import TimeAxis
from traceq.show.pictures.style import BLUE, GREY, INK, ORANGE, PALETTE, new_figure
from traceq.verification.result import Verification
from traceq.verification.scrapes import Intervals, Scrapes

_BINS = 60
_DOTS = 30


def figure(result: Verification) -> Figure:
    scrapes = result.scrapes
    gauge = result.gauge
    if scrapes is None or gauge is None or not len(scrapes.total):
        raise TraceqError("there is nothing to draw: the series have no interval in common.")
    picture = new_figure(11, 4.6)
    panels = picture.subplot_mosaic("aab")
    draw_over_time(panels["a"], scrapes, 7)
    panels["a"].legend(loc="upper left", ncols=3)
    draw_scatter(panels["b"], scrapes)
    if panels["b"].get_legend_handles_labels()[0]:
        panels["b"].legend(loc="best")
    ratio = f"gauge ÷ (throughput × delay) {formatting.number(gauge.ratio, 3)}"
    picture.suptitle(f"{printable(gauge.name, 60)}: {result.verdict}   ·   {ratio}", fontsize=13)
    return picture


def _binned(part: Intervals, most: int) -> tuple[Floats, Floats, Floats]:
    """The time, throughput × delay and gauge in equal stretches; NaN in one without a sample."""
    steps = np.rint((part.ends - part.ends[0]) / np.median(np.diff(part.ends, prepend=0)[-999:]))
    bins = (steps // np.ceil((steps[-1] + 1) / most)).astype(np.int64)
    lengths = np.bincount(bins, part.lengths)
    lengths[lengths == 0] = np.nan

    def means(values: Floats) -> Floats:
        return np.bincount(bins, values * part.lengths) / lengths

    return means(part.ends.astype(np.float64)), means(part.product), means(part.gauge)


def draw_over_time(axes: Axes, scrapes: Scrapes, ticks: int) -> None:
    total = scrapes.total
    clock = scrapes.metrics.clock
    first = int(total.ends[0] - total.lengths[0] * clock.per_unit)
    axis = TimeAxis(clock, Window(first, int(total.ends[-1])))
    times, product, gauge = _binned(total, _BINS)
    axes.plot(axis.x(times), product, color=BLUE, label="throughput × delay")
    axes.plot(axis.x(times), gauge, "o", ms=4.5, color=ORANGE, mec=INK, mew=0.5, label="gauge")
    resets = np.unique(np.concatenate([growth.resets for growth in scrapes.metrics.latencies]))
    for number, tick in enumerate(resets[:50]):
        label = None if number else "counter reset"
        axes.axvline(axis.x(tick), color=GREY, ls=":", lw=1.2, label=label)
    top = max(np.nanmax(product), np.nanmax(gauge), 1e-9)
    axes.set(title="Over time", ylabel="mean jobs in flight", ylim=(0, 1.25 * top))
    axis.apply(axes, ticks)


def draw_scatter(axes: Axes, scrapes: Scrapes) -> None:
    """A colour for each instance, if there are few enough to tell apart."""
    top = 1e-9
    apart = 1 < len(scrapes.instances) <= len(PALETTE)
    for number, part in enumerate(scrapes.instances[:200]):
        _, product, gauge = _binned(part, _DOTS)
        color = PALETTE[number] if apart else ORANGE
        label = printable(part.name, 24) if apart else None
        axes.scatter(product, gauge, 18, color=color, edgecolor=INK, linewidth=0.3, label=label)
        top = max(top, np.nanmax(product), np.nanmax(gauge))
    limits = (0, 1.1 * top)
    axes.plot(limits, limits, color=GREY, linewidth=1, zorder=0)
    axes.set(xlim=limits, ylim=limits, xlabel="throughput × delay", ylabel="gauge")
    axes.set_title("Stretch by stretch")
