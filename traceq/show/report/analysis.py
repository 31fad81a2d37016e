"""The report of an analysis: the findings, the evidence, and how the file was read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from traceq.analysis import Analysis
from traceq.show.document import Chart, Section, Table
from traceq.show.pictures import catalog, style
from traceq.show.pictures.picture import SIZE, Picture
from traceq.show.pictures.timeline import Timeline
from traceq.show.pictures.traffic import TRAFFIC, TrafficChart
from traceq.show.report.explorer import explorer_data, traffic_data
from traceq.show.report.page import Page, reading_rows, svg
from traceq.show.text import analysis, assumptions, capacity, fit, sentences, staffing, traffic
from traceq.show.text.groups import group_rows
from traceq.show.text.words import Words

_KINDS_SHOWN = 20


@style.styled()
def page(result: Analysis) -> Page:
    return Page(
        title=result.input.name,
        subtitle=f"{analysis.jobs_phrase(result)}, {sentences.window_phrase(result)}",
        headline=analysis.answer_rows(result),
        findings=analysis.findings_of(result),
        warnings=result.warnings,
        sections=list(_sections(result)),
        reading=reading_rows(result.input),
    )


def _timeline(result: Analysis) -> Chart:
    shown, words = Timeline(result), Words.of(result)
    figure = shown.panels()
    drawing = svg(figure)
    caption = f"Pictures of time show {shown.scope}. " if shown.scope else ""
    caption += f"n(t) counts the {words.jobs} {words.present}."
    if result.work:
        caption += " U(t) is the service still owed to them."
    return Chart(drawing, caption, wide=True, explorer=explorer_data(shown, figure))


def _traffic(result: Analysis) -> list[Chart]:
    if not TRAFFIC.possible(result):
        return []
    chart = TrafficChart(result)
    figure = chart.figure()
    drawing = svg(figure)
    return [Chart(drawing, chart.caption, wide=True, explorer=traffic_data(chart, figure))]


def _charts(result: Analysis, wanted: Sequence[Picture]) -> list[Chart]:
    drawn = [picture.draw(result) for picture in wanted if picture.possible(result)]
    return [
        Chart(svg(figure), caption, wide=figure.get_figwidth() > SIZE[0])
        for figure, caption in drawn
    ]


def _sections(result: Analysis) -> Iterator[Section]:
    """The sections, in order. One that has nothing to show is left out of the page."""
    words, charts = Words.of(result), partial(_charts, result)
    kinds = Table(traffic.breakdown_rows(result, _KINDS_SHOWN, traffic.IN_REPORT))
    yield Section(
        "Traffic", charts=_traffic(result), tables=[kinds, Table(traffic.status_rows(result))]
    )
    tables = [Table(staffing.interval_rows(result)), Table(staffing.weekday_rows(result))]
    title = "The day" if result.intervals else "Giving up"
    yield Section(title, charts=charts(catalog.DAY), tables=tables)
    over_time = [_timeline(result), *charts(catalog.RHYTHM)]
    yield Section("Over time", charts=over_time, tables=[Table(capacity.incident_rows(result))])
    tables = [Table(group_rows(result, 50))] if result.groups else []
    yield Section("Groups", charts=charts(catalog.GROUPS), tables=tables)
    tables = [Table(analysis.law_rows(result))]
    yield Section("Little's law", charts=charts(catalog.LAW), tables=tables)
    yield Section(
        f"{words.delay.capitalize()} and {words.jobs} {words.present}",
        paragraphs=[analysis.interval_sentence(result)],
        charts=charts(catalog.SPREAD),
        tables=[Table(analysis.duration_rows(result))],
    )
    yield Section(
        "The models",
        paragraphs=[
            fit.headroom_sentence(result),
            capacity.backtest_sentence(result),
            sentences.order_sentence(result),
            fit.conservation_sentence(result),
            assumptions.sampling_sentence(result),
        ],
        charts=charts(catalog.MODEL),
        tables=[
            Table(capacity.backend_rows(result), "Backends"),
            Table(capacity.step_rows(result), "Steps of the test"),
            Table(fit.model_rows(result), "Means"),
            Table(assumptions.comparison_rows(result), "Beyond the means"),
            Table(assumptions.assumption_rows(result), "What the models assume", prose=True),
            Table(fit.gap_rows(result), "Measured less predicted"),
            Table(fit.class_rows(result), "Classes"),
        ],
    )
