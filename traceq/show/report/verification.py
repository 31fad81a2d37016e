"""The report of a verification."""

from __future__ import annotations

from traceq.core.formatting import number, percent
from traceq.measure.figures import Input
from traceq.show.document import Chart, Section, Table
from traceq.show.pictures import metrics, style
from traceq.show.pictures.picture import finished, new_chart
from traceq.show.pictures.verification import draw_close_up, draw_over_time, draw_scatter
from traceq.show.report.page import Page, reading_rows, svg
from traceq.show.text import verification
from traceq.verification.result import Verification


@style.styled()
def page(result: Verification) -> Page:
    trace, lines = result.trace, verification.input_sentences(result)
    reading = [] if trace is None else reading_rows(Input.of(trace.reading, len(trace), trace.open))
    if result.gauge:
        reading.append(("metrics", ". ".join(lines)) if result.metrics else ("gauge", lines[-1]))
    names = [trace.reading.name if trace else "", result.gauge.name if result.gauge else ""]
    return Page(
        title=f"Verification: {result.verdict}",
        subtitle=" against ".join(filter(None, names)) or "Claimed figures, with no log",
        headline=_headline(result),
        findings=[verification.verdict_sentence(result), *verification.findings(result)],
        warnings=result.warnings,
        sections=[
            Section("The checks", tables=[Table(verification.check_rows(result))]),
            Section("The gauge against the log", charts=_charts(result)),
            _metrics(result),
        ],
        reading=reading,
    )


def _headline(result: Verification) -> list[tuple[str, str, str]]:
    rows = [(name, x, "follows from the others") for name, x in verification.solved_rows(result)]
    if (gauge := result.gauge) and gauge.ratio is not None:
        ends = " to ".join(number(end, 3) for end in gauge.ratio_ci or ())
        name = "gauge ÷ (throughput × delay)" if result.metrics else "gauge ÷ log"
        rows.append((name, number(gauge.ratio, 3), ends and f"95% interval {ends}"))
        if result.metrics:
            rows.append(("throughput × delay", number(gauge.throughput_x_delay), "jobs"))
            rows.append(("mean of the gauge", number(gauge.mean), f"of {gauge.samples:,} samples"))
        else:
            rows.append(
                ("equal to n(t)", percent(gauge.agreement), f"of {gauge.samples:,} samples")
            )
    return rows


def _metrics(result: Verification) -> Section:
    title = "The gauge against throughput × delay"
    if not (result.scrapes and result.metrics and len(result.scrapes.total)):
        return Section(title)
    over_time = new_chart()
    metrics.draw_over_time(over_time, result.scrapes, 6)
    scatter = new_chart()
    metrics.draw_scatter(scatter, result.scrapes)
    charts = [
        Chart(svg(finished(over_time, columns=2)), "By Little's law the two have the same mean."),
        Chart(
            svg(finished(scatter)), "Each dot is a stretch of time. On the diagonal, they agree."
        ),
    ]
    rows = [["instance", "samples", "throughput × delay", "gauge", "differs"]]
    for each in result.metrics.instances:
        means = map(number, (each.throughput_x_delay, each.mean))
        rows.append([each.name, f"{each.samples:,}", *means, "yes" if each.off else "no"])
    return Section(title, charts=charts, tables=[Table(rows)])


def _charts(result: Verification) -> list[Chart]:
    pairs = result.pairs
    if pairs is None or not len(pairs.times):
        return []
    whole, close_up, scatter = new_chart(), new_chart(), new_chart()
    draw_over_time(whole, pairs, 4)
    draw_close_up(close_up, pairs, 4)
    draw_scatter(scatter, pairs)
    # A narrow picture has no room for a long title.
    means = whole.get_title("left") or "Over the whole log"
    whole.set_title("Over the whole log")
    captions = {
        whole: f"{means}. The gauge is drawn on the log's clock.",
        close_up: "Where the gauge changes most. A true sample lies on the line.",
        scatter: "A larger dot is more samples. On the diagonal, the two agree.",
    }
    return [Chart(svg(finished(axes, columns=2)), caption) for axes, caption in captions.items()]
