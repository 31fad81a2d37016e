"""The main picture: the jobs, n(t) and U(t) on one time axis."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.core.errors import printable, quoted
from traceq.core.trace import NEVER, VOID
from traceq.measure.bins import Band, band, even_edges
from traceq.measure.run import Run
from traceq.measure.sweep import Curve
from traceq.measure.work import Work
from traceq.show.pictures import style
from traceq.show.pictures.axis import TimeAxis, duration_label
from traceq.show.pictures.style import BLUE, GREEN, GREY, INK, ORANGE, RED
from traceq.show.text.capacity import CAUSES
from traceq.show.text.words import Words

#: Up to this many jobs get a bar each.
MOST_BARS = 60
#: Up to this many jobs are drawn event by event; more become a band of BINS bins.
MOST_EXACT = 400
BINS = 600
# Above the panel, opposite its title, a legend covers no data.
ABOVE: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
_ASSUMED: dict[str, str] = {Discipline.SHARED: "one shared server", Discipline.NO_QUEUE: "no queue"}


@style.styled()
def figure(result: Analysis) -> Figure:
    shown = Timeline(result)
    picture = shown.panels()
    picture.suptitle(headline(shown), fontsize=13)
    return picture


def headline(shown: Timeline, in_use: bool = False) -> str:
    """The input's name, and below it the three figures of Little's law, if asked `in_use`."""
    result, words = shown.result, Words.of(shown.result)
    name = ", ".join(filter(None, [printable(result.input.name, 60), shown.scope]))
    throughput = result.throughput
    population = result.population.mean
    if in_use and result.active:
        name += ", while in use"
        throughput = result.active.throughput
        population = result.active.population
    return (
        f"{name}\nthroughput {words.rate(throughput)}   ·   "
        f"mean {words.delay} {words.time(result.delay.mean)}   ·   "
        f"mean {words.population} {formatting.number(population)}"
    )


def shown_period(result: Analysis) -> Run:
    """Of several runs, the one with the most jobs: runs are never overlaid or joined."""
    lasting = [run for run in result.observation.runs if run.window.duration]
    return max(lasting, key=lambda run: len(run.trace))


class Timeline:
    """The run of an analysis that is shown, and how to draw it."""

    def __init__(self, result: Analysis) -> None:
        self.result, self.run = result, shown_period(result)
        trace, window = self.run.trace, self.run.window
        self.axis = TimeAxis(trace.clock, window)
        touched = (trace.arrival <= window.end) & (trace.departure >= window.start)
        #: The jobs that the window touches.
        self.rows = np.flatnonzero(touched)

    @property
    def scope(self) -> str:
        """What the pictures show, if that is not all that was measured."""
        result, run, runs = self.result, self.run, self.result.window.runs
        if len(result.observation.trace) < result.input.jobs and result.approximate:
            return f"a stretch of {len(run.trace):,} jobs; the figures are of the whole trace"
        return f"run {quoted(run.label, 20)}; the figures pool all {runs:,} runs" * (runs > 1)

    def binned(self, curves: Iterable[Curve], most: int, blurred: bool = False) -> Band:
        """`blurred` bins are whole steps of a coarse clock, which average away its false peaks."""
        window, step = self.run.window, self.run.trace.clock.step
        if not blurred:
            return band(curves, even_edges(window, most))
        width = step * -(-window.duration // (step * most))
        return band(curves, np.append(np.arange(window.start, window.end, width), window.end))

    def panels(self) -> Figure:
        parts = [(self._population, 2.5)]
        if 0 < len(self.rows) <= MOST_BARS:
            parts.insert(0, (self._jobs, min(4.0, 1.0 + 0.2 * len(self.rows))))
        if self.result.work is not None:
            parts.append((self._work, 2.1))
        heights = [height for _, height in parts]
        picture = style.new_figure(10, sum(heights) + 1)
        picture.subplots(len(parts), sharex=True, height_ratios=heights)
        for (draw, _), axes in zip(parts, picture.axes, strict=True):
            draw(axes)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(**ABOVE, ncols=3, columnspacing=1.2)
        self.mark_incidents(picture.axes)
        self.axis.apply(picture.axes[-1])
        picture.align_ylabels()
        return picture

    def mark_incidents(self, column: Sequence[Axes]) -> None:
        """A band across all panels for each, and the causes of the largest that have room."""
        top, run = column[0], self.run
        incidents = [each for each in self.result.incidents or () if each.run.label == run.label]
        write = partial(top.text, ha="center", va="top", transform=top.get_xaxis_transform())
        labelled: list[int] = []
        for each in sorted(incidents, key=lambda each: -each.share):
            left, right = self.axis.x([each.window.start, each.window.end])
            for axes in column:
                axes.axvspan(left, right, color=ORANGE, alpha=0.25, lw=1, zorder=0)
            middle = (each.window.start + each.window.end) // 2
            if all(abs(middle - other) > run.window.duration / 7 for other in labelled):
                labelled.append(middle)
                write((left + right) / 2, 0.98, CAUSES[each.cause], fontsize=9)
        if labelled:
            top.set_ylim(0, 1.1 * top.get_ylim()[1])

    def _jobs(self, axes: Axes) -> None:
        run, rows, window, x = self.run, self.rows, self.run.window, self.axis.x
        departure = run.trace.departure[rows]
        left = x(run.trace.arrival[rows].clip(window.start))
        right = x(departure.clip(max=window.end))
        bar: dict[str, Any] = {"y": rows + 1, "height": 0.62}
        if run.start is None or self.result.observation.too_coarse:
            axes.barh(left=left, width=right - left, color=BLUE, **bar)
        else:
            start = run.start[rows]
            middle = x(np.minimum(start, departure).clip(window.start, window.end))
            colors = np.where(start == VOID, GREY, BLUE)
            axes.barh(left=left, width=middle - left, color=ORANGE, label="waiting", **bar)
            serving = axes.barh(left=middle, width=right - middle, color=colors, **bar)
            serving[int(np.argmax(start != VOID))].set_label("in service")
        if (instant := right - left < np.ptp(x([window.start, window.end])) / BINS).any():
            # So short a bar could not be seen.
            axes.plot(left[instant], rows[instant] + 1, "|", color=BLUE, clip_on=False)
        if (is_open := departure == NEVER).any():
            marks: dict[str, Any] = {"color": INK, "clip_on": False, "label": "no departure"}
            axes.plot(right[is_open], rows[is_open] + 1, ">", markersize=5, **marks)
        if len(rows) <= 12:
            self._write_delays(axes, left, right)
        axes.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        axes.set_ylim(rows[-1] + 1.6, rows[0] + 0.4)
        axes.grid(axis="y", visible=False)
        axes.set(title="Jobs, from arrival to departure", ylabel="job")

    def _write_delays(self, axes: Axes, left: Floats, right: Floats) -> None:
        """Each job's delay beside its bar, on the side that has room."""
        first, last = self.axis.x([self.run.window.start, self.run.window.end])
        delays, room = self.run.times("delay", self.rows), (last - first) / 15
        assert delays is not None
        for row, begin, end, delay in zip(self.rows, left, right, delays, strict=True):
            if np.isnan(delay):
                continue
            text = Words.of(self.result).time(delay / self.axis.clock.per_unit, trim=True)
            x, side, color = end, 1, INK
            if last - end < room:
                x, side, color = (begin, -1, color) if begin - first > room else (end, -1, "white")
            place: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center_baseline"}
            axes.annotate(
                text, (x, row + 1), (4 * side, 0), textcoords="offset points", color=color, **place
            )

    def _population(self, axes: Axes) -> None:
        result, x, noun = self.result, self.axis.x, self.result.input.noun
        curves = self.run.system.count.curves(self.run.window)
        title = "Population n(t)" if noun == "jobs" else f"{noun.capitalize()} in flight, n(t)"
        if result.observation.too_coarse:
            title += ", means only: the clock is coarse"
            means = self.binned(curves, BINS, blurred=True)
            axes.stairs(means.mean, x(means.edges), fill=True, color=BLUE, alpha=0.18)
            axes.stairs(means.mean, x(means.edges), baseline=None, color=BLUE, lw=1.5)
        elif len(self.rows) <= MOST_EXACT:
            (curve,) = curves
            axes.stairs(curve.begin, x(curve.times), fill=True, color=BLUE, alpha=0.18)
            width = 2 if len(curve.begin) <= 2 * MOST_BARS else 1
            axes.stairs(curve.begin, x(curve.times), color=BLUE, lw=width, zorder=3)
        else:
            self._band(axes, curves, 1, BLUE)
        _mean(axes, result.population.mean, formatting.number(result.population.mean))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.set(title=title, ylabel=noun, ylim=(0, max(axes.get_ylim()[1] * 1.03, 1)))

    def _work(self, axes: Axes) -> None:
        work, figures, system = Work.of(self.run), self.result.work, self.result.system
        assert work is not None and figures is not None and system is not None
        label, factor = duration_label("work", figures.peak, self.result.unit)
        scale = factor / self.axis.clock.per_unit
        if len(self.rows) <= MOST_EXACT:
            ticks, values = work.corners(self.run.window)
            axes.fill_between(self.axis.x(ticks), values * scale, color=GREEN, alpha=0.18, lw=0)
            width = 2 if len(ticks) <= 4 * MOST_BARS else 1
            axes.plot(self.axis.x(ticks), values * scale, color=GREEN, lw=width, zorder=3)
        else:
            self._band(axes, work.curves(self.run.window), scale, GREEN)
        _mean(axes, figures.mean * factor, Words.of(self.result).time(figures.mean))
        title = "Unfinished work U(t)" + (", at least" if figures.lower_bound else "")
        if system.assumed:
            title += f", assuming {_ASSUMED.get(system.discipline or '', 'one server')}"
        axes.set(title=title, ylabel=label, ylim=(0, axes.get_ylim()[1] * 1.03))

    def _band(self, axes: Axes, curves: Iterable[Curve], scale: float, color: str) -> None:
        """Each bin's range behind its mean, so that thinning loses no peak."""
        bins = self.binned(curves, BINS)
        x = self.axis.x(bins.edges)
        span: dict[str, Any] = {"baseline": bins.low * scale, "fill": True, "alpha": 0.3, "lw": 0}
        axes.stairs(bins.high * scale, x, color=color, label="range", **span)
        axes.stairs(bins.mean * scale, x, baseline=None, color=color, lw=1, label="local mean")


def _mean(axes: Axes, level: float, text: str) -> None:
    axes.axhline(level, color=RED, linestyle="--", lw=1.5, label=f"mean {text}", zorder=4)
