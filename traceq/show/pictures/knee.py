"""A load test's throughput and delay against its users, with the knee."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from traceq.analysis import Analysis
from traceq.capacity.loop_scenario import LoopScenario
from traceq.core import formatting
from traceq.show.pictures import style
from traceq.show.pictures.axis import duration_label
from traceq.show.pictures.picture import Picture, legend_below
from traceq.show.text.words import Words

CAPTION = (
    "The curves are replays of the test with other numbers of users. Beyond the knee the "
    "throughput hardly grows, and each further user adds waiting."
)


def figure(loop: LoopScenario, words: Words) -> Figure:
    picture, steps, unit = style.new_figure(10, 4.4), loop.loop.steps, words.unit
    points = loop.against_load(None)
    users = [round(point.load * loop.loop.users) for point in points]
    label, factor = duration_label(f"mean {words.delay}", points[-1].replay.delay, unit)
    per = f" per {formatting.symbol(unit)}" if unit else " per unit of time"
    panels = picture.subplots(1, 2, sharex=True)
    for axes, key, scale in zip(panels, ("throughput", "delay"), (1, factor), strict=True):
        curve = [getattr(point.replay, key) * scale for point in points]
        axes.plot(users, curve, color=style.BLUE, lw=2, label="predicted")
        measured = [step.users for step in steps], [getattr(step, key) * scale for step in steps]
        axes.plot(*measured, "o", color=style.ORANGE, ms=7, zorder=3, label="measured")
        if loop.knee:
            knee = f"knee: {loop.knee:,.0f} users"
            axes.axvline(loop.knee, color=style.RED, ls="--", lw=1.3, label=knee)
        if loop.load != 1:
            axes.axvline(loop.users, color=style.GREY, ls=":", lw=1.3, label="as asked")
        axes.set(xlabel="users", xlim=(0, None), ylim=(0, 1.08 * axes.get_ylim()[1]))
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    panels[0].set(title="Throughput against users", ylabel=words.jobs + per)
    panels[1].set(title=f"{words.delay.capitalize()} against users", ylabel=label)
    legend_below(picture, 4, handles=panels[0].get_legend_handles_labels()[0])
    return picture


def _of_analysis(result: Analysis) -> tuple[Figure, str]:
    assert isinstance(result.scenario, LoopScenario)
    return figure(result.scenario, Words.of(result)), CAPTION


KNEE = Picture("knee", lambda result: bool(result.steps and result.capacity), _of_analysis)
