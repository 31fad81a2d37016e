"""A load test's throughput and delay against its users, with the knee."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from traceq.analysis import Analysis
from traceq.capacity.curves import against_load
from traceq.capacity.scenario import Scenario
from traceq.core import formatting
from traceq.show.pictures import style
from traceq.show.pictures.axis import duration_label
from traceq.show.pictures.picture import Picture, legend_below
from traceq.show.text.words import Words

CAPTION = (
    "The curves are replays of the test with other numbers of users. Beyond the knee the "
    "throughput hardly grows, and each further user adds waiting."
)


def figure(scenario: Scenario, knee: float | None, words: Words) -> Figure:
    picture, steps, unit = style.new_figure(10, 4.4), scenario.baseline.steps, words.unit
    points = against_load(scenario, None, None)
    users = [round(point.load * steps[-1].users) for point in points]
    label, factor = duration_label(f"mean {words.delay}", points[-1].replay.delay, unit)
    per = f" per {formatting.symbol(unit)}" if unit else " per unit of time"
    panels = picture.subplots(1, 2, sharex=True)
    for axes, key, scale in zip(panels, ("throughput", "delay"), (1, factor), strict=True):
        curve = [getattr(point.replay, key) * scale for point in points]
        axes.plot(users, curve, color=style.BLUE, lw=2, label="predicted")
        measured = [step.users for step in steps], [getattr(step, key) * scale for step in steps]
        axes.plot(*measured, "o", color=style.ORANGE, ms=7, zorder=3, label="measured")
        if knee:
            axes.axvline(knee, color=style.RED, ls="--", lw=1.3, label=f"knee: {knee:,.0f} users")
        if scenario.users and scenario.change.load != 1:
            axes.axvline(scenario.users, color=style.GREY, ls=":", lw=1.3, label="as asked")
        axes.set(xlabel="users", xlim=(0, None), ylim=(0, 1.08 * axes.get_ylim()[1]))
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    panels[0].set(title="Throughput against users", ylabel=words.jobs + per)
    panels[1].set(title=f"{words.delay.capitalize()} against users", ylabel=label)
    legend_below(picture, 4, handles=panels[0].get_legend_handles_labels()[0])
    return picture


def _of_analysis(result: Analysis) -> tuple[Figure, str]:
    assert result.scenario is not None
    return figure(result.scenario, result.knee, Words.of(result)), CAPTION


KNEE = Picture("knee", lambda result: bool(result.steps and result.capacity), _of_analysis)
