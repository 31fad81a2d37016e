"""The report of an analysis: the findings, the evidence, and how the file was read."""

from __future__ import annotations

from collections.abc import Sequence

from traceq.analysis import Analysis
from traceq.measure.figures import Input
from traceq.show.pictures import catalog, style, timeline
from traceq.show.pictures.picture import Picture
from traceq.show.report.explorer import explorer_data
from traceq.show.report.page import Chart, Page, Section, Table, svg
from traceq.show.text import analysis, assumptions, fit, sentences
from traceq.show.text.groups import group_rows


@style.styled()
def page(result: Analysis) -> Page:
    return Page(
        title=result.input.name,
        subtitle=f"{analysis.jobs_phrase(result)}, {sentences.window_phrase(result)}",
        headline=[(name, value, remark) for name, value, remark in analysis.answer_rows(result)],
        findings=[
            sentences.law_sentences(result),
            sentences.system_sentence(result),
            fit.verdict_sentence(result),
            fit.headroom_sentence(result) if result.fit and result.fit.range else "",
        ],
        warnings=result.warnings,
        sections=[
            Section("Over time", charts=[_timeline(result), *_charts(result, catalog.RHYTHM)]),
            Section(
                "Groups",
                charts=_charts(result, catalog.GROUPS),
                tables=[Table(group_rows(result, 50))] if result.groups else [],
            ),
            Section(
                "Little's law",
                charts=_charts(result, catalog.LAW),
                tables=[Table(analysis.law_rows(result))],
            ),
            Section(
                "Delay and population",
                charts=_charts(result, catalog.SPREAD),
                tables=[Table(analysis.duration_rows(result))],
            ),
            _models(result),
        ],
        reading=reading_rows(result.input),
    )


def reading_rows(read: Input) -> list[tuple[str, str]]:
    """How an input was read, as names and values."""
    counts = f"{read.jobs:,} read, {read.open:,} of them open; {read.rejected:,} rows rejected"
    how = "; ".join([read.format, *read.details])
    roles = [(role, f'column "{column}"') for role, column in read.columns.items()]
    return [("input", read.name), ("read as", how), *roles, ("jobs", counts)]


def _timeline(result: Analysis) -> Chart:
    figure = timeline.panels(result)
    drawing = svg(figure)
    scope = timeline.scope(result)
    caption = f"Pictures of time show {scope}. " if scope else ""
    caption += "n(t) counts the jobs present."
    if result.work:
        caption += " U(t) is the service still owed to them."
    return Chart(drawing, caption, wide=True, explorer=explorer_data(result, figure))


def _charts(result: Analysis, wanted: Sequence[Picture]) -> list[Chart]:
    drawn = [picture.draw(result) for picture in wanted if picture.possible(result)]
    return [Chart(svg(figure), caption) for figure, caption in drawn]


def _models(result: Analysis) -> Section:
    return Section(
        "The models",
        paragraphs=[fit.conservation_sentence(result), assumptions.sampling_sentence(result)],
        charts=_charts(result, catalog.MODEL),
        tables=[
            Table(fit.model_rows(result), "Means"),
            Table(assumptions.comparison_rows(result), "Beyond the means"),
            Table(assumptions.assumption_rows(result), "What the models assume", prose=True),
            Table(fit.gap_rows(result), "Measured less predicted"),
            Table(fit.class_rows(result), "Classes"),
        ],
    )
