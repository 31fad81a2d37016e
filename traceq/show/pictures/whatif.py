"""The pictures of a what-if: the delay against the load and the servers, or else the day."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from traceq.capacity.figures import Point
from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import Scenario
from traceq.core.errors import printable
from traceq.inference.staff import Staff
from traceq.inference.timetable import Timetable
from traceq.show.pictures import knee, style
from traceq.show.pictures.axis import duration_label
from traceq.show.pictures.picture import legend_below, plain_log_ticks
from traceq.show.pictures.staffing import beside_prediction, by_interval
from traceq.show.text.plan import goal_phrase
from traceq.show.text.target import statistic_name
from traceq.show.text.whatif import scenario_sentence
from traceq.show.text.words import Words

_DrawCurve = Callable[[Axes, WhatIf, Sequence[Point]], None]


@style.styled()
def figure(result: WhatIf) -> Figure:
    if result.scenario and result.users:
        return knee.figure(result.scenario, result.knee, Words.of(result))
    picture = style.new_figure(10, 4.4 if result.replay or result.plan else 1.5)
    if day := list(day_panels(result)):
        for draw, axes in zip(day, picture.subplots(1, len(day), squeeze=False)[0], strict=True):
            draw(axes)
        legend_below(picture, 3, handles=axes.get_legend_handles_labels()[0])
        return picture
    if result.replay is None:
        answer = textwrap.fill(scenario_sentence(result), 100)
        picture.text(0.5, 0.5, answer, ha="center", va="center")
        return picture
    curves = curves_of(result)
    panels = picture.subplots(1, len(curves), squeeze=False)[0]
    for (_, points, draw_curve), axes in zip(curves, panels, strict=True):
        draw_curve(axes, result, points)
    legend_below(picture, 5, handles=panels[0].get_legend_handles_labels()[0])
    picture.suptitle(f"{printable(result.input.name, 60)}, replayed", fontsize=13)
    return picture


def curves_of(result: WhatIf) -> list[tuple[str, list[Point], _DrawCurve]]:
    """The curves that the log supports: each one's name, its points, and what draws it."""
    curves: list[tuple[str, list[Point], _DrawCurve]] = []
    limited = result.scenario is not None and result.scenario.utilization is not None
    if limited and not result.users:
        curves.append(("Other loads, on these servers", result.against_load(), draw_load))
    if points := result.against_servers():
        curves.append(("Other servers, at this load", points, draw_servers))
    return curves


def draw_load(axes: Axes, result: WhatIf, points: Sequence[Point]) -> None:
    _draw(axes, result, points, [point.load for point in points], result.load)
    delay = Words.of(result).delay.capitalize()
    axes.set(title=f"{delay} against load", xlabel="load, as a multiple of the trace's")
    axes.locator_params(axis="x", nbins=6)


def draw_servers(axes: Axes, result: WhatIf, points: Sequence[Point]) -> None:
    _draw(axes, result, points, [point.servers or 0 for point in points], result.servers)
    words = Words.of(result)
    axes.set(title=f"{words.delay.capitalize()} against {words.server}s", xlabel=f"{words.server}s")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))


def _draw(
    axes: Axes, result: WhatIf, points: Sequence[Point], x: Sequence[float], asked: float | None
) -> None:
    assert result.replay is not None and result.measured is not None
    words = Words.of(result)
    target = result.target if result.target and result.target.goal.measure == "delay" else None
    of_tail = target if target and target.statistic != "mean" else None
    tails = np.array([point.value if of_tail else point.replay.p99 for point in points], float)
    means = np.array([point.replay.delay for point in points])
    formula = np.array([point.model and point.model.delay for point in points], float)
    # Near saturation the delay dwarfs the range in which a choice is made.
    limit = target.limit if target else 0
    top = min(tails.max(), 4 * max(result.replay.p99, result.measured.p99, limit))
    top = 1.1 * max(top, limit) or 1
    # If the load asked for is itself far beyond that range, only a log scale shows both.
    usual = max(result.measured.p99, limit)
    far = top > 10 * usual and means.min() > 0
    label, factor = duration_label(words.delay, usual if far else top / 2, result.unit)
    name = statistic_name(of_tail, words)
    axes.plot(x, tails * factor, "s-", ms=3.5, color=style.ORANGE, label=name)
    axes.plot(x, means * factor, "o-", ms=3.5, color=style.BLUE, label=f"mean {words.delay}")
    if result.model:
        axes.plot(x, formula * factor, "--", lw=1.3, color=style.RED, label="mean by formula")
    if target:
        axes.axhline(target.limit * factor, color=style.GREEN, lw=1.3, label="target")
    if asked is not None:
        axes.axvline(asked, color=style.GREY, lw=1.3, ls=":", label="as asked")
    axes.set(ylabel=label, ylim=(0, top * factor))
    if far:
        bottom = min(means.min(), limit or np.inf) / 1.5
        axes.set(ylim=(bottom * factor, 1.5 * top * factor))
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis)


def day_panels(result: WhatIf) -> Iterator[Callable[[Axes], None]]:
    """What draws each panel; none unless there is a plan, or a replay of the day."""
    scenario = result.scenario
    if result.plan:
        yield partial(_plan, result)
    elif scenario and result.staff and scenario.by_the_clock and not result.users:
        yield partial(_by_hour, result, scenario, result.staff, "wait")
        if scenario.system.patience:
            yield partial(_by_hour, result, scenario, result.staff, "abandoned")


def _plan(result: WhatIf, axes: Axes) -> None:
    assert result.plan_intervals is not None and result.plan_goal is not None
    for name, label, look in (
        ("planned", "plan", {"fill": True, "color": style.SKY}),
        ("today", "today", {"color": style.INK}),
        ("erlang_c", "Erlang C", {"color": style.RED, "ls": "--"}),
    ):
        if any(staff := [getattr(row, name) for row in result.plan_intervals.values()]):
            by_interval(axes, list(result.plan_intervals), staff, label=label, **look)
    axes.set(title=f"Staff for {goal_phrase(result.plan_goal, Words.of(result))}", ylabel="servers")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _by_hour(result: WhatIf, scenario: Scenario, staff: Staff, name: str, axes: Axes) -> None:
    day, replays = Timetable(staff), (scenario.logged, scenario.replay)
    before, after = (day.means(each.arrival, getattr(each, name)) for each in replays)
    scale = duration_label("mean wait", float(np.nanmax([before, after])), result.unit)
    beside_prediction(axes, day.times, before, after, scale if name == "wait" else None)
