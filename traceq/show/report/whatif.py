"""The report of a what-if."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from matplotlib.axes import Axes

from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import Point
from traceq.core import formatting
from traceq.show.pictures import style
from traceq.show.pictures import whatif as whatif_plot
from traceq.show.pictures.picture import chart, legend_below
from traceq.show.report.analysis import reading_rows
from traceq.show.report.page import Chart, Page, Section, Table, svg
from traceq.show.text import whatif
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
            whatif.target_sentences(result),
            whatif.caveat_sentences(result),
        ],
        warnings=result.warnings,
        sections=[],
        reading=reading_rows(result.input),
    )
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
    if result.servers:
        curves.insert(
            0, (whatif_plot.draw_load, result.against_load(), "Other loads, on these servers")
        )
    return replace(
        answer,
        headline=headline,
        sections=[
            Section("The replay", tables=[Table(whatif.outcome_rows(result))]),
            Section(
                "Other loads and servers",
                charts=[_chart(result, *curve) for curve in curves],
                tables=[Table(whatif.curve_rows(result, each), name) for _, each, name in curves],
            ),
        ],
    )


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
