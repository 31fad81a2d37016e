"""The report of a what-if."""

from __future__ import annotations

from dataclasses import replace

from traceq.capacity.result import WhatIf
from traceq.core.formatting import percent
from traceq.show.document import Chart, Section, Table
from traceq.show.pictures import knee, style
from traceq.show.pictures.picture import finished, new_chart
from traceq.show.pictures.whatif import curves_of, day_panels, figure
from traceq.show.report.page import Page, reading_rows, svg
from traceq.show.text import whatif
from traceq.show.text.plan import plan_rows
from traceq.show.text.words import Words


@style.styled()
def page(result: WhatIf) -> Page:
    before, after, words = result.measured, result.replay, Words.of(result)
    answer = Page(
        title=f"What if: {whatif.change_phrase(result) or 'nothing changed'}",
        subtitle=whatif.trace_sentence(result),
        findings=whatif.findings(result),
        warnings=result.warnings,
        reading=reading_rows(result.input),
    )
    charts = []
    for draw in day_panels(result):
        axes = new_chart()
        draw(axes)
        caption = "Each interval is taken over all the days of the log."
        charts.append(Chart(svg(finished(axes)), caption))
    if result.plan_goal:
        section = Section("The plan", charts=charts, tables=[Table(plan_rows(result))])
        return replace(answer, title="Staffing plan", sections=[section])
    if before is None or after is None:
        return answer
    headline = [
        (f"mean {words.delay}", words.time(after.delay), f"measured {words.time(before.delay)}"),
        (f"p99 {words.delay}", words.time(after.p99), f"measured {words.time(before.p99)}"),
    ]
    if after.utilization is not None:
        was = "not known" if before.utilization is None else percent(before.utilization)
        headline.append(("utilization", percent(after.utilization), f"measured {was}"))
    if result.users:
        charts = [Chart(svg(figure(result)), knee.CAPTION, wide=True)]
    replay = Section("The replay", charts=charts, tables=[Table(whatif.outcome_rows(result))])
    return replace(answer, headline=headline, sections=[replay, _curves(result)])


def _curves(result: WhatIf) -> Section:
    charts, tables = [], []
    for name, points, draw in curves_of(result):
        axes = new_chart()
        draw(axes, result, points)
        caption = f"{name}. Each point is a replay of the trace's own jobs."
        charts.append(Chart(svg(finished(axes, fontsize=9)), caption))
        tables.append(Table(whatif.curve_rows(result, points), name))
    return Section("Other loads and servers", charts=charts, tables=tables)
