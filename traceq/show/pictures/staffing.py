"""The day of a workplace, patience, and processors over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from traceq.analysis import Analysis
from traceq.measure.size import weighted_steps
from traceq.show.pictures import style
from traceq.show.pictures.axis import TimeAxis, duration_label
from traceq.show.pictures.picture import Picture, chart, legend_below

# A longer curve of processors is drawn as the mean of this many stretches.
_MOST_STEPS = 1500


def by_interval(axes: Axes, times: Sequence[str], values: Any, **look: Any) -> None:
    """Values as steps over the intervals of a day, which begin at `times`."""
    heights = np.array(values, float)
    baseline = 0 if look.get("fill") else None
    axes.stairs(heights, np.arange(len(times) + 1), baseline=baseline, lw=1.8, **look)
    every = -(-len(times) // 6)
    axes.set_xticks(range(0, len(times), every), times[::every])
    axes.set(xlim=(0, len(times)), xlabel="time of day")
    axes.set_ylim(0, max(1.08 * np.nanmax(heights, initial=0), axes.get_ylim()[1]))


def _column(result: Analysis, name: str) -> tuple[list[str], list[Any]]:
    intervals: Mapping[str, Any] = result.intervals or {}
    return list(intervals), [getattr(each, name) for each in intervals.values()]


def _has(result: Analysis, name: str) -> bool:
    return any(_column(result, name)[1])


def _arrivals(result: Analysis) -> tuple[Figure, str]:
    figure, axes = chart("Arrivals by time of day", y="arrivals per hour")
    by_interval(axes, *_column(result, "arrivals"), fill=True, color=style.BLUE)
    return figure, "The mean over the days on which that hour was open."


def _staff(result: Analysis) -> tuple[Figure, str]:
    figure, axes = chart("Staff by time of day", y="servers")
    times, seen = _column(result, "staff")
    if any(seen):
        by_interval(axes, times, seen, fill=True, color=style.GREEN, label="usual staff")
    if not all(seen):
        bounds = zip(seen, _column(result, "staff_at_least")[1], strict=True)
        unseen = [None if staff else least for staff, least in bounds]
        by_interval(axes, times, unseen, color=style.GREY, label="at least")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(figure)
    return figure, "Where too few jobs waited, the log gives only a lower bound."


def _beside_the_model(result: Analysis, name: str, title: str, y: str, factor: float = 1) -> Figure:
    figure, axes = chart(title, y=y)
    times, measured = _column(result, name)
    by_interval(
        axes,
        times,
        np.array(measured, float) * factor,
        fill=True,
        color=style.SKY,
        label="measured",
    )
    if _has(result, f"predicted_{name}"):
        predicted = np.array(_column(result, f"predicted_{name}")[1], float)
        by_interval(axes, times, predicted * factor, color=style.RED, label="predicted")
    legend_below(figure)
    return figure


def _waits(result: Analysis) -> tuple[Figure, str]:
    longest = max(wait or 0 for wait in _column(result, "wait")[1])
    label, factor = duration_label("mean wait", longest, result.unit)
    figure = _beside_the_model(result, "wait", "Waits by time of day", label, factor)
    return figure, "By the hour of arrival. A job that gave up counts with the time that it waited."


def _abandonment(result: Analysis) -> tuple[Figure, str]:
    figure = _beside_the_model(
        result, "abandoned_share", "Giving up by time of day", "share of arrivals"
    )
    figure.axes[0].yaxis.set_major_formatter(PercentFormatter(1))
    return figure, "The share of each hour's arrivals that left without service."


def _patience(result: Analysis) -> tuple[Figure, str]:
    assert result.outcomes is not None and result.outcomes.patience is not None
    patience = result.outcomes.patience
    label, factor = duration_label("time waited", float(patience.times[-1]) / 2, result.unit)
    figure, axes = chart("Patience", label, "still willing to wait")
    every = slice(None, None, -(-len(patience.times) // _MOST_STEPS))
    times, shares = (
        np.append(0, patience.times[every] * factor),
        np.append(1, patience.surviving[every]),
    )
    axes.step(times, shares, where="post")
    axes.set(xlim=(0, None), ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure, (
        "Kaplan and Meier's estimate, which counts a served job as willing to wait at least as "
        "long as it did. It ends where too few waited that long."
    )


def _processors(result: Analysis) -> tuple[Figure, str]:
    assert result.size is not None
    run = max(result.observation.runs, key=lambda each: len(each.trace))
    axis = TimeAxis(run.trace.clock, run.window)
    figure, axes = chart("Processors", y="processors")
    caption = "Each job counts with its size."
    for (name, (ticks, levels)), color in zip(
        weighted_steps(run).items(), (style.BLUE, style.ORANGE), strict=False
    ):
        edges = np.append(ticks, run.window.end).astype(float)
        if len(ticks) > _MOST_STEPS:
            area = np.append(0, np.cumsum(levels * np.diff(edges)))
            even = np.linspace(edges[0], edges[-1], _MOST_STEPS // 3)
            edges, levels = even, np.diff(np.interp(even, edges, area)) / np.diff(even)
            caption = "Each job counts with its size. Each step is the mean of a stretch of time."
        axes.stairs(
            levels, axis.x(edges), baseline=None, lw=1.3, color=color, label=name.replace("_", " ")
        )
    if result.size.processors:
        axes.axhline(result.size.processors, color=style.GREY, ls="--", lw=1, label="the machine")
    axes.set_ylim(bottom=0)
    axis.apply(axes, 5)
    legend_below(figure, 3)
    return figure, caption


DAY = (
    Picture("arrivals", lambda result: _has(result, "arrivals"), _arrivals),
    Picture("staff", lambda result: _has(result, "staff_at_least"), _staff),
    Picture("waits", lambda result: _has(result, "wait"), _waits),
    Picture("abandonment", lambda result: _has(result, "abandoned_share"), _abandonment),
    Picture(
        "patience", lambda result: bool(result.outcomes and result.outcomes.patience), _patience
    ),
)
PROCESSORS = Picture("processors", lambda result: result.size is not None, _processors)
