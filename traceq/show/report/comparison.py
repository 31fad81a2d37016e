"""The report of a comparison."""

from __future__ import annotations

from collections.abc import Callable

from matplotlib.axes import Axes

from traceq.comparison.result import Comparison
from traceq.measure.breakdown import MOST_ROWS
from traceq.show.document import Chart, Section, Table
from traceq.show.pictures import comparison as pictures
from traceq.show.pictures import style
from traceq.show.pictures.picture import finished, new_chart
from traceq.show.report.page import Page, reading_rows, svg
from traceq.show.text import comparison
from traceq.show.text.traffic import IN_REPORT


@style.styled()
def page(result: Comparison) -> Page:
    def chart(draw: Callable[[Axes, Comparison], None], title: str, caption: str) -> Chart:
        axes = new_chart()
        draw(axes, result)
        axes.set_title(title)
        return Chart(svg(finished(axes)), caption)

    words = comparison.words_of(result)
    changes = comparison.change_rows(result)
    ranges = "A hollow dot may be chance. The line is the range that chance allows."
    tails = "A curve further to the right is slower. The tail is at the bottom."
    kinds = Table(comparison.kind_rows(result, MOST_ROWS + 1, width=IN_REPORT))
    own_times = []
    if pictures.has_own_times(result):
        caption = (
            f"Without the time spent waiting behind others. {comparison.basis_sentence(result)}"
        )
        own_times.append(chart(pictures.draw_kinds, "Own time", caption))
    return Page(
        title=f"Comparison: {pictures.headline(result)}",
        subtitle=pictures.subject(result),
        headline=[
            (name, after, f"was {before}; {change}")
            for name, before, after, change in changes[1:]
            if name in ("throughput", f"mean {words.delay}", "p99", "failed")
        ],
        findings=[*comparison.limit_sentences(result), *comparison.findings(result)],
        warnings=result.warnings,
        sections=[
            Section("Limits", tables=[Table(comparison.limit_rows(result))]),
            Section(
                "What changed",
                charts=[
                    chart(pictures.draw_changes, "Changes", ranges),
                    chart(pictures.draw_tails, "Distribution", tails),
                ],
                tables=[Table(changes)],
            ),
            Section(f"By {result.by}", charts=own_times, tables=[kinds]),
            Section(
                "Over time",
                charts=[
                    chart(pictures.draw_delays, f"Mean {words.delay}", "By the time of arrival."),
                    chart(pictures.draw_throughput, "Load", "How fast the jobs arrived."),
                ],
            ),
        ],
        reading=_reading(result),
    )


def _reading(result: Comparison) -> list[tuple[str, str]]:
    if result.split:
        return [*reading_rows(result.before.input), ("divided at", comparison.moment(result))]
    return [
        (f"{side}: {name}", value)
        for side, run in (("before", result.before), ("after", result.after))
        for name, value in reading_rows(run.input)
    ]
