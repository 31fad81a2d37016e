"""Pictures of stages: where the time goes, the cumulative flow, and each stage's n(t)."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure, FigureBase

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError, quoted
from traceq.core.formatting import percent
from traceq.core.trace import Window
from traceq.measure.run import Run
from traceq.network.result import Stages
from traceq.show.pictures import style
from traceq.show.pictures.axis import TimeAxis, duration_label
from traceq.show.text.groups import short_labels
from traceq.show.text.stages import largest

_POINTS = 600
_COLORS = style.PALETTE[:-1]


def _times(figure: FigureBase, result: Stages) -> None:
    names = largest(result, 12)
    stages = [result.stages[name] for name in names]
    delay = np.array([each.delay.mean or 0 for each in stages])
    label, factor = duration_label("mean time of a visit", delay.max(), result.unit)
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[2, 1])
    rows = np.arange(len(names))
    wait, service = (
        np.array([getattr(getattr(each, part), "mean", 0) or 0 for each in stages]) * factor
        for part in ("wait", "service")
    )
    left.barh(rows, delay * factor * (service == 0), 0.7, color=style.GREY)
    if service.any():
        left.barh(rows, wait, 0.7, color=style.ORANGE, label="waiting")
        left.barh(rows, service, 0.7, left=wait, color=style.BLUE, label="in service")
        left.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    bars = right.barh(rows, [100 * (each.share or 0) for each in stages], 0.7, color=style.GREEN)
    right.bar_label(bars, [percent(each.share) for each in stages], padding=3, fontsize=9)
    right.set(xlabel="share of all time (%)", xmargin=0.25)
    left.set(xlabel=label, title="Where the time goes", ylim=(len(names) - 0.5, -0.5))
    left.set_yticks(rows, short_labels(names, 30))
    for axes in (left, right):
        axes.grid(axis="y", visible=False)


def _flow(figure: FigureBase, result: Stages) -> None:
    """Finished cases at the bottom, and above them those at each stage, the last stage first."""
    run = result.observation.runs[0]
    window, ends = _around_the_peak(run), run.system.count.downs
    ticks = np.linspace(window.start, window.end, _POINTS)
    present = {
        name: _at(stage.observation.runs[0], ticks)
        for name, stage in result.stages.items()
        if result.kind != "spans" or (stage.share or 0) > 0.01
    }
    # A case that is at several stages at once is shared among them.
    cases, names = _at(run, ticks), largest(result, len(_COLORS))
    part = np.minimum(cases / np.maximum(sum(present.values()), 1), 1)
    bands = [present.get(name, 0) * part for name in names]
    finished = ends.searchsorted(ticks, "right") - ends.searchsorted(window.start)
    layers = list(zip(bands, short_labels(names, 24), _COLORS, strict=False))[::-1]
    layers.append((cases - sum(bands), "elsewhere", style.GREY))
    shown = [layer for layer in layers if layer[0].max() > 0.01]
    heights, labels, colors = zip((finished, "finished", "0.85"), *shown, strict=True)
    title = "Cumulative flow" + " around the peak" * (window != run.window)
    axes = figure.add_subplot(title=_titled(title, result), ylabel="cases")
    axis = TimeAxis(run.trace.clock, window)
    areas = axes.stackplot(axis.x(ticks), *heights, colors=colors, step="post", linewidth=0)
    axes.legend(areas[::-1], labels[::-1], loc="upper left", bbox_to_anchor=(1, 1), fontsize=9)
    axis.apply(axes, 7)


def _around_the_peak(run: Run) -> Window:
    """Over the whole of a long log, the bands would be too thin to see."""
    came = run.trace.arrival[run.arriving]
    present = run.system.count.at(came)
    if len(came) < 30 * (peak := int(present.max(initial=1))):
        return run.window
    first = max(int(present.argmax()) - 4 * peak, 0)
    start, end = came[first], came[min(first + 8 * peak, len(came) - 1)]
    return Window(int(start), int(end)) if start < end else run.window


def _populations(figure: FigureBase, result: Stages) -> None:
    names = largest(result, len(_COLORS))
    window = result.observation.runs[0].window
    axis = TimeAxis(result.observation.trace.clock, window)
    ticks = np.linspace(window.start, window.end, _POINTS)
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    labels = short_labels(names, 50)
    for axes, name, label, color in zip(panels, names, labels, _COLORS, strict=False):
        stage = result.stages[name]
        present = _at(stage.observation.runs[0], ticks)
        axes.fill_between(axis.x(ticks), present, step="post", color=color, linewidth=0)
        if stage.servers:
            axes.axhline(stage.servers, color=style.INK, linewidth=0.8, linestyle="--")
        axes.set_title(label, loc="right", fontsize=10, fontweight="normal", pad=2)
        axes.set_ylim(0, 1.1 * max(present.max(), stage.servers or 1))
        axes.locator_params(axis="y", nbins=2, integer=True)
    panels[0].set_title(_titled("Present at each stage, n(t)", result))
    axis.apply(panels[-1], 7)


def _at(run: Run, ticks: Floats) -> Floats:
    return np.asarray(run.system.count.at(ticks), float)


def _titled(title: str, result: Stages) -> str:
    runs = result.observation.runs
    return f"{title}, in run {quoted(runs[0].label, 20)}" if len(runs) > 1 else title


_PICTURES = {"times": _times, "flow": _flow, "populations": _populations}


@style.styled()
def figure(result: Stages, picture: str = "all") -> Figure:
    """One of the pictures, or all of them one below the other."""
    if picture not in (*_PICTURES, "all"):
        raise TraceqError(
            f"there is no picture {quoted(picture)}.", f"There are {', '.join(_PICTURES)}."
        )
    count = len(result.stages)
    inches = {"times": 1.2 + 0.3 * min(count, 12), "flow": 3.6}
    inches["populations"] = 0.8 + 0.8 * min(count, len(_COLORS))
    heights = inches if picture == "all" else {picture: inches[picture]}
    whole = style.new_figure(9, sum(heights.values()))
    parts = whole.subfigures(len(heights), squeeze=False, height_ratios=list(heights.values()))
    for name, part in zip(heights, parts[:, 0], strict=True):
        _PICTURES[name](part, result)
    return whole
