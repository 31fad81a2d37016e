"""The day of a workplace, patience, and processors over time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from traceq.analysis import Analysis
from traceq.measure.size import weighted_steps
from traceq.show.pictures import style
from traceq.show.pictures.axis import TimeAxis, duration_label
from traceq.show.pictures.picture import Picture, one_chart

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


def beside_prediction(
    axes: Axes, times: Sequence[str], measured: Any, predicted: Any, scale: tuple[str, float] | None
) -> None:
    """Mean waits, with a `scale` from `duration_label`; without one, the shares that give up."""
    label, factor = scale or ("share of arrivals", 1)
    heights = np.array(measured, float) * factor
    by_interval(axes, times, heights, fill=True, color=style.SKY, label="measured")
    if predicted is not None:
        heights = np.array(predicted, float) * factor
        by_interval(axes, times, heights, color=style.RED, label="predicted")
    axes.set(title=f"{'Waits' if scale else 'Giving up'} by time of day", ylabel=label)
    if scale is None:
        axes.yaxis.set_major_formatter(PercentFormatter(1))


def _column(result: Analysis, name: str) -> list[Any] | None:
    """A figure of every hour; None if no hour has more than 0."""
    values = [getattr(each, name) for each in (result.intervals or {}).values()]
    return values if any(values) else None


def _arrivals(axes: Axes, result: Analysis) -> str:
    times = list(result.intervals or ())
    by_interval(axes, times, _column(result, "arrivals"), fill=True, color=style.BLUE)
    axes.set(title="Arrivals by time of day", ylabel="arrivals per hour")
    return "The mean over the days on which that hour was open."


def _staff(axes: Axes, result: Analysis) -> str:
    hours = result.intervals or {}
    if seen := _column(result, "staff"):
        by_interval(axes, list(hours), seen, fill=True, color=style.GREEN, label="usual staff")
    if not (seen and all(seen)):
        unseen = [None if each.staff else each.staff_at_least for each in hours.values()]
        by_interval(axes, list(hours), unseen, color=style.GREY, label="at least")
    axes.set(title="Staff by time of day", ylabel="servers")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return "Where too few jobs waited, the log gives only a lower bound."


def _waits(axes: Axes, result: Analysis) -> str:
    times, waits = list(result.intervals or ()), _column(result, "wait") or []
    scale = duration_label("mean wait", max(filter(None, waits)), result.unit)
    beside_prediction(axes, times, waits, _column(result, "predicted_wait"), scale)
    return "By the hour of arrival. A job that gave up counts with the time that it waited."


def _abandonment(axes: Axes, result: Analysis) -> str:
    times, shares = list(result.intervals or ()), _column(result, "abandoned_share")
    beside_prediction(axes, times, shares, _column(result, "predicted_abandoned_share"), None)
    return "The share of each hour's arrivals that left without service."


def _patience(axes: Axes, result: Analysis) -> str:
    assert result.outcomes is not None and result.outcomes.patience is not None
    patience = result.outcomes.patience
    label, factor = duration_label("time waited", float(patience.times[-1]) / 2, result.unit)
    every = -(-len(patience.times) // _MOST_STEPS)
    times = np.append(0, patience.times[::every] * factor)
    axes.step(times, np.append(1, patience.surviving[::every]), where="post")
    axes.set(title="Patience", xlabel=label, ylabel="still willing to wait")
    axes.set(xlim=(0, None), ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return (
        "Kaplan and Meier's estimate, which counts a served job as willing to wait at least as "
        "long as it did. It ends where too few waited that long."
    )


def _processors(axes: Axes, result: Analysis) -> str:
    assert result.size is not None
    run = max(result.observation.runs, key=lambda each: len(each.trace))
    axis = TimeAxis(run.trace.clock, run.window)
    caption = "Each job counts with its size."
    colors = (style.BLUE, style.ORANGE)
    for (name, (ticks, levels)), color in zip(weighted_steps(run).items(), colors, strict=False):
        edges = np.append(ticks, run.window.end).astype(float)
        if len(ticks) > _MOST_STEPS:
            area = np.append(0, np.cumsum(levels * np.diff(edges)))
            even = np.linspace(edges[0], edges[-1], _MOST_STEPS // 3)
            edges, levels = even, np.diff(np.interp(even, edges, area)) / np.diff(even)
            caption = "Each job counts with its size. Each step is the mean of a stretch of time."
        label = name.replace("_", " ")
        axes.stairs(levels, axis.x(edges), baseline=None, lw=1.3, color=color, label=label)
    if result.size.processors:
        axes.axhline(result.size.processors, color=style.GREY, ls="--", lw=1, label="the machine")
    axes.set(title="Processors", ylabel="processors", ylim=(0, None))
    axis.apply(axes, 5)
    return caption


def _has(name: str) -> Callable[[Analysis], bool]:
    return lambda result: _column(result, name) is not None


def _has_patience(result: Analysis) -> bool:
    return bool(result.outcomes and result.outcomes.patience)


DAY = (
    Picture("arrivals", _has("arrivals"), one_chart(_arrivals)),
    Picture("staff", _has("staff_at_least"), one_chart(_staff)),
    Picture("waits", _has("wait"), one_chart(_waits)),
    Picture("abandonment", _has("abandoned_share"), one_chart(_abandonment)),
    Picture("patience", _has_patience, one_chart(_patience)),
)
PROCESSORS = Picture("processors", lambda result: result.size is not None, one_chart(_processors))
