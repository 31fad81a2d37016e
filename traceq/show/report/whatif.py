"""The report of a what-if."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from matplotlib.axes import Axes

from traceq.capacity.loop_scenario import LoopScenario
from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import Point
from traceq.core import formatting
from traceq.show.document import Chart, Section, Table
from traceq.show.pictures import knee, shifts, style
from traceq.show.pictures import whatif as whatif_plot
from traceq.show.pictures.picture import chart, legend_below
from traceq.show.report.analysis import reading_rows
from traceq.show.report.page import Page, svg
from traceq.show.text import plan, target, whatif
from traceq.show.text.capacity import backtest_sentence
from traceq.show.text.words import Words


@style.styled()
def page(result: WhatIf) -> Page:
    before, after, words = result.measured, result.replay, Words.of(result.input)
    answer = Page(
        title=f"What if: {whatif.change_phrase(result) or 'nothing changed'}",
        subtitle=whatif.trace_sentence(result),
        headline=[],
        findings=[
            whatif.scenario_sentence(result),
            target.target_sentences(result),
            backtest_sentence(result.backtest, words, result.unit),
            whatif.caveat_sentences(result),
        ],
        warnings=result.warnings,
        sections=[],
        reading=reading_rows(result.input),
    )
    day = [_of_the_day(draw) for draw in shifts.panels(result)]
    if result.plan_goal:
        findings = [plan.plan_sentence(result, whatif.change_phrase(result)), plan.caveat(result)]
        section = Section("The plan", charts=day, tables=[Table(plan.plan_rows(result))])
        return replace(answer, title="Staffing plan", findings=findings, sections=[section])
    if before is None or after is None:
        return answer
    headline = [
        (
            name,
            formatting.duration(new, result.unit),
            f"measured {formatting.duration(old, result.unit)}",
        )
        for name, old, new in (
            (f"mean {words.delay}", before.delay, after.delay),
            (f"p99 {words.delay}", before.p99, after.p99),
        )
    ]
    if after.utilization is not None:
        was = "not known" if before.utilization is None else formatting.percent(before.utilization)
        headline.append(("utilization", formatting.percent(after.utilization), f"measured {was}"))
    curves = [(whatif_plot.draw_servers, result.against_servers(), "Other servers, at this load")]
    if isinstance(result.scenario, LoopScenario):
        day = [Chart(svg(whatif_plot.figure(result)), knee.CAPTION, wide=True)]
    elif result.servers or result.capacity:
        curves.insert(
            0, (whatif_plot.draw_load, result.against_load(), "Other loads, on these servers")
        )
    return replace(
        answer,
        headline=headline,
        sections=[
            Section("The replay", charts=day, tables=[Table(whatif.outcome_rows(result))]),
            Section(
                "Other loads and servers",
                charts=[_chart(result, *curve) for curve in curves],
                tables=[Table(whatif.curve_rows(result, each), name) for _, each, name in curves],
            ),
        ],
    )


def _of_the_day(draw: Callable[[Axes], None]) -> Chart:
    figure, axes = chart("")
    draw(axes)
    legend_below(figure, 3)
    return Chart(svg(figure), "Each interval is taken over all the days of the log.")


def _chart(
    result: WhatIf,
    draw: Callable[[Axes, WhatIf, Sequence[Point]], None],
    points: Sequence[Point],
    name: str,
) -> Chart:
    figure, axes = chart("")
    draw(axes, result, points)
    legend_below(figure, 3, fontsize=9)
    return Chart(svg(figure), f"{name}. Each point is a replay of the trace's own jobs.")
