"""The report of an analysis: the findings, the evidence, and how the file was read."""

from __future__ import annotations

from collections.abc import Sequence

from traceq.analysis import Analysis
from traceq.show.document import Chart, Section, Table
from traceq.show.pictures import catalog, style, timeline
from traceq.show.pictures.picture import Picture
from traceq.show.report.explorer import explorer_data
from traceq.show.report.page import Page, reading_rows, svg
from traceq.show.text import analysis, assumptions, capacity, fit, sentences, staffing
from traceq.show.text.groups import group_rows
from traceq.show.text.words import Words


@style.styled()
def page(result: Analysis) -> Page:
    return Page(
        title=result.input.name,
        subtitle=f"{analysis.jobs_phrase(result)}, {sentences.window_phrase(result)}",
        headline=[(name, value, remark) for name, value, remark in analysis.answer_rows(result)],
        findings=analysis.findings_of(result),
        warnings=result.warnings,
        sections=[section(result) for section in _SECTIONS],
        reading=reading_rows(result.input),
    )


def _timeline(result: Analysis) -> Chart:
    figure = timeline.panels(result)
    drawing = svg(figure)
    scope = timeline.scope(result)
    caption = f"Pictures of time show {scope}. " if scope else ""
    words = Words.of(result.input)
    caption += f"n(t) counts the {words.jobs} {words.present}."
    if result.work:
        caption += " U(t) is the service still owed to them."
    return Chart(drawing, caption, wide=True, explorer=explorer_data(result, figure))


def _charts(result: Analysis, wanted: Sequence[Picture]) -> list[Chart]:
    drawn = [picture.draw(result) for picture in wanted if picture.possible(result)]
    return [Chart(svg(figure), caption) for figure, caption in drawn]


def _over_time(result: Analysis) -> Section:
    charts = [_timeline(result), *_charts(result, catalog.RHYTHM)]
    return Section("Over time", charts=charts, tables=[Table(capacity.incident_rows(result))])


def _day(result: Analysis) -> Section:
    tables = [Table(staffing.interval_rows(result)), Table(staffing.weekday_rows(result))]
    title = "The day" if result.intervals else "Giving up"
    return Section(title, charts=_charts(result, catalog.DAY), tables=tables)


def _groups(result: Analysis) -> Section:
    tables = [Table(group_rows(result, 50))] if result.groups else []
    return Section("Groups", charts=_charts(result, catalog.GROUPS), tables=tables)


def _law(result: Analysis) -> Section:
    tables = [Table(analysis.law_rows(result))]
    return Section("Little's law", charts=_charts(result, catalog.LAW), tables=tables)


def _spread(result: Analysis) -> Section:
    words = Words.of(result.input)
    return Section(
        f"{words.delay.capitalize()} and {words.jobs} {words.present}",
        paragraphs=[analysis.interval_sentence(result)],
        charts=_charts(result, catalog.SPREAD),
        tables=[Table(analysis.duration_rows(result))],
    )


def _models(result: Analysis) -> Section:
    return Section(
        "The models",
        paragraphs=[
            fit.headroom_sentence(result),
            analysis.backtest_sentence(result),
            sentences.order_sentence(result),
            fit.conservation_sentence(result),
            assumptions.sampling_sentence(result),
        ],
        charts=_charts(result, catalog.MODEL),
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


#: The sections, in order. One that has nothing to show is left out of the page.
_SECTIONS = (_day, _over_time, _groups, _law, _spread, _models)
