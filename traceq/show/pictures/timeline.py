"""The main picture: the jobs, n(t) and U(t) on one time axis."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.arrays import Floats, Ticks
from traceq.core.discipline import Discipline
from traceq.core.errors import printable, quoted
from traceq.core.trace import NEVER, VOID
from traceq.measure.bins import band, even_edges
from traceq.measure.run import Run
from traceq.measure.sweep import Curve
from traceq.measure.work import Work
from traceq.show.pictures import style
from traceq.show.pictures.axis import TimeAxis, duration_label
from traceq.show.text.capacity import CAUSES
from traceq.show.text.words import Words

#: Up to this many jobs get a bar each.
MOST_BARS = 60
#: Up to this many jobs are drawn event by event; more become a band of BINS bins.
MOST_EXACT = 400
BINS = 600
_ASSUMED: dict[str, str] = {Discipline.SHARED: "one shared server", Discipline.NO_QUEUE: "no queue"}

Panel = Callable[[Axes, Analysis, Run, TimeAxis], None]


@style.styled()
def figure(result: Analysis) -> Figure:
    picture = panels(result)
    picture.suptitle(_title(result), fontsize=13)
    return picture


def panels(result: Analysis) -> Figure:
    """Of several runs it shows the one with the most jobs: runs are never overlaid or joined."""
    run = shown_period(result)
    jobs = len(present(run))
    parts: list[tuple[Panel, float]] = [(_population, 2.5)]
    if 0 < jobs <= MOST_BARS:
        parts.insert(0, (_jobs, min(4.0, 1.0 + 0.2 * jobs)))
    if result.work is not None:
        parts.append((_work, 2.1))
    heights = [height for _, height in parts]
    picture = style.new_figure(10, sum(heights) + 1)
    column = picture.subplots(len(parts), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    axis = TimeAxis(run.trace.clock, run.window)
    for (draw, _), axes in zip(parts, column, strict=True):
        draw(axes, result, run, axis)
    _mark_incidents(column, result, run, axis)
    axis.apply(column[-1])
    picture.align_ylabels()
    return picture


def _mark_incidents(column: Iterable[Axes], result: Analysis, run: Run, axis: TimeAxis) -> None:
    """A band across all panels for each, and the causes of the largest that have room."""
    top, *others = column
    incidents = [each for each in result.incidents or () if each.run.label == run.label]
    labelled: list[int] = []
    for each in sorted(incidents, key=lambda each: -each.share):
        left, right = axis.x([each.window.start, each.window.end])
        for axes in (top, *others):
            axes.axvspan(left, right, color=style.ORANGE, alpha=0.25, lw=1, zorder=0)
        middle = (each.window.start + each.window.end) // 2
        if all(abs(middle - other) > run.window.duration / 7 for other in labelled):
            labelled.append(middle)
            place: dict[str, Any] = {"ha": "center", "va": "top", "fontsize": 9}
            top.text(
                (left + right) / 2,
                0.98,
                CAUSES[each.cause],
                transform=top.get_xaxis_transform(),
                **place,
            )
    if labelled:
        top.set_ylim(0, 1.1 * top.get_ylim()[1])


def shown_period(result: Analysis) -> Run:
    lasting = [run for run in result.observation.runs if run.window.duration]
    return max(lasting, key=lambda run: len(run.trace))


def scope(result: Analysis) -> str:
    """What the pictures show, if that is not all that was measured."""
    run, runs = shown_period(result), result.window.runs
    if len(result.observation.trace) < result.input.jobs and result.approximate:
        return f"a stretch of {len(run.trace):,} jobs; the figures are of the whole trace"
    return f"run {quoted(run.label, 20)}; the figures pool all {runs:,} runs" * (runs > 1)


def _title(result: Analysis) -> str:
    name = ", ".join(filter(None, [printable(result.input.name, 60), scope(result)]))
    words = Words.of(result.input)
    return (
        f"{name}\nthroughput {words.rate(result.throughput, result.unit)}   ·   "
        f"mean {words.delay} {formatting.duration(result.delay.mean, result.unit)}   ·   "
        f"mean {words.population} {formatting.number(result.population.mean)}"
    )


def blurred_edges(run: Run, most: int) -> Ticks:
    """Bins of whole steps of a coarse clock, which average away the false peak at each step."""
    window, step = run.window, run.trace.clock.step
    width = step * -(-window.duration // (step * most))
    return np.append(np.arange(window.start, window.end, width), window.end)


def present(run: Run) -> Any:
    """The rows of the jobs that the window touches."""
    trace, window = run.trace, run.window
    return np.flatnonzero((trace.arrival <= window.end) & (trace.departure >= window.start))


def _jobs(axes: Axes, result: Analysis, run: Run, axis: TimeAxis) -> None:
    rows, window = present(run), run.window
    departure = run.trace.departure[rows]
    left = axis.x(run.trace.arrival[rows].clip(window.start))
    right = axis.x(departure.clip(max=window.end))
    bar: dict[str, Any] = {"y": rows + 1, "height": 0.62}
    if run.start is None or result.unreliable:
        axes.barh(left=left, width=right - left, color=style.BLUE, **bar)
    else:
        start = run.start[rows]
        middle = axis.x(np.minimum(start, departure).clip(window.start, window.end))
        colors = np.where(start == VOID, style.GREY, style.BLUE)
        axes.barh(left=left, width=middle - left, color=style.ORANGE, label="waiting", **bar)
        serving = axes.barh(left=middle, width=right - middle, color=colors, **bar)
        serving[int(np.argmax(start != VOID))].set_label("in service")
    if (instant := right - left < np.ptp(axis.x([window.start, window.end])) / BINS).any():
        # So short a bar could not be seen.
        axes.plot(left[instant], rows[instant] + 1, "|", color=style.BLUE, clip_on=False)
    if (is_open := departure == NEVER).any():
        marks: dict[str, Any] = {"color": style.INK, "clip_on": False, "label": "no departure"}
        axes.plot(right[is_open], rows[is_open] + 1, ">", markersize=5, **marks)
    if len(rows) <= 12:
        _write_delays(axes, result, run, rows, left, right)
    axes.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    axes.set_ylim(rows[-1] + 1.6, rows[0] + 0.4)
    axes.grid(axis="y", visible=False)
    _finish(axes, "Jobs, from arrival to departure", "job")


def _write_delays(
    axes: Axes, result: Analysis, run: Run, rows: Any, left: Floats, right: Floats
) -> None:
    """Each job's delay beside its bar, on the side that has room."""
    axis = TimeAxis(run.trace.clock, run.window)
    first, last = axis.x([run.window.start, run.window.end])
    delays = run.times("delay", rows)
    assert delays is not None
    for row, begin, end, delay in zip(rows, left, right, delays, strict=True):
        if np.isnan(delay):
            continue
        text = formatting.duration(delay / axis.clock.per_unit, result.unit, trim=True)
        room = (last - first) / 15
        x, side, color = end, 1, style.INK
        if last - end < room:
            x, side, color = (begin, -1, color) if begin - first > room else (end, -1, "white")
        place: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center_baseline"}
        axes.annotate(
            text, (x, row + 1), (4 * side, 0), textcoords="offset points", color=color, **place
        )


def _population(axes: Axes, result: Analysis, run: Run, axis: TimeAxis) -> None:
    count, window = run.system.count, run.window
    noun = result.input.noun
    title = "Population n(t)" if noun == "jobs" else f"{noun.capitalize()} in flight, n(t)"
    if result.unreliable:
        title += ", means only: the clock is coarse"
        means = band(count.curves(window), blurred_edges(run, BINS))
        axes.stairs(means.mean, axis.x(means.edges), fill=True, color=style.BLUE, alpha=0.18)
        axes.stairs(means.mean, axis.x(means.edges), baseline=None, color=style.BLUE, lw=1.5)
    elif len(present(run)) <= MOST_EXACT:
        (curve,) = count.curves(window)
        axes.stairs(curve.begin, axis.x(curve.times), fill=True, color=style.BLUE, alpha=0.18)
        width = 2 if len(curve.begin) <= 2 * MOST_BARS else 1
        axes.stairs(curve.begin, axis.x(curve.times), color=style.BLUE, lw=width, zorder=3)
    else:
        _band(axes, count.curves(window), axis, 1, style.BLUE)
    _mean(axes, result.population.mean, formatting.number(result.population.mean))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_ylim(0, max(axes.get_ylim()[1] * 1.03, 1))
    _finish(axes, title, noun)


def _work(axes: Axes, result: Analysis, run: Run, axis: TimeAxis) -> None:
    work, system = Work.of(run), result.system
    assert work is not None and result.work is not None and system is not None
    label, factor = duration_label("work", result.work.peak, result.unit)
    scale = factor / axis.clock.per_unit
    if len(present(run)) <= MOST_EXACT:
        ticks, values = work.corners(run.window)
        axes.fill_between(axis.x(ticks), values * scale, color=style.GREEN, alpha=0.18, lw=0)
        width = 2 if len(ticks) <= 4 * MOST_BARS else 1
        axes.plot(axis.x(ticks), values * scale, color=style.GREEN, lw=width, zorder=3)
    else:
        _band(axes, work.curves(run.window), axis, scale, style.GREEN)
    _mean(axes, result.work.mean * factor, formatting.duration(result.work.mean, result.unit))
    axes.set_ylim(0, axes.get_ylim()[1] * 1.03)
    title = "Unfinished work U(t)" + (", at least" if result.work.lower_bound else "")
    if system.assumed:
        title += f", assuming {_ASSUMED.get(system.discipline or '', 'one server')}"
    _finish(axes, title, label)


def _band(axes: Axes, curves: Iterable[Curve], axis: TimeAxis, scale: float, color: str) -> None:
    """Each bin's range behind its mean, so that thinning loses no peak."""
    bins = band(curves, even_edges(axis.window, BINS))
    x = axis.x(bins.edges)
    span: dict[str, Any] = {"baseline": bins.low * scale, "fill": True, "alpha": 0.3, "lw": 0}
    axes.stairs(bins.high * scale, x, color=color, label="range", **span)
    axes.stairs(bins.mean * scale, x, baseline=None, color=color, lw=1, label="local mean")


def _mean(axes: Axes, level: float, text: str) -> None:
    axes.axhline(level, color=style.RED, linestyle="--", lw=1.5, label=f"mean {text}", zorder=4)


def _finish(axes: Axes, title: str, label: str) -> None:
    axes.set_title(title)
    axes.set_ylabel(label)
    if axes.get_legend_handles_labels()[0]:
        # Above the panel, opposite its title, a legend covers no data.
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, columnspacing=1.2
        )
