"""The report of stages."""

from __future__ import annotations

from traceq.core.errors import printable
from traceq.core.formatting import UNKNOWN, number, percent
from traceq.network.result import Stages
from traceq.show.document import Chart, Section, Table
from traceq.show.pictures import style
from traceq.show.pictures.stages import figure
from traceq.show.report.page import Page, reading_rows, svg
from traceq.show.text import stages
from traceq.show.text.stages import rate, time

_CAPTIONS = {
    "times": "A stage's share also depends on how many cases come to it, and how often.",
    "flow": "A band's height is the number of cases at that stage. One that widens is filling up. "
    "A case that is at several stages at once is shared among them.",
    "populations": "Sampled at even steps, so short peaks may be missed. A dashed line marks the "
    "servers: the cases above it are waiting.",
}


@style.styled()
def page(result: Stages) -> Page:
    cases, work, replay = result.cases, result.work_in_progress, result.replay
    charts = [Chart(svg(figure(result, name)), said, wide=True) for name, said in _CAPTIONS.items()]
    headline = [
        ("mean time", time(result, cases.delay.mean), f"p90 {time(result, cases.delay.p90)}"),
        ("throughput", rate(result, cases.throughput), f"{cases.delay.count:,} finished"),
        ("mean present", number(cases.population.mean, 3), f"peak {cases.population.peak:,}"),
    ]
    oldest = [["case", "stage", "age", "finished cases that took less"]] + [
        [each.case, each.stage or UNKNOWN, time(result, each.age), percent(each.older_than)]
        for each in (work.oldest if work else ())
    ]
    replayed = [["stage", "servers", "busy", "wait"]] + [
        [name, str(each.servers), percent(each.utilization), time(result, each.wait)]
        for name, each in (replay.stages.items() if replay else ())
    ]
    return Page(
        title=f"Stages of {printable(result.input.name)}",
        subtitle=stages.heading(result),
        headline=headline,
        findings=[stages.answer(result), *stages.findings(result)],
        warnings=result.warnings,
        sections=[
            Section("Each stage", charts=charts[:1], tables=[Table(stages.stage_rows(result, 40))]),
            Section("The replay", tables=[Table(replayed)]),
            Section("Over time", charts=charts[1:]),
            Section("The oldest work in progress", tables=[Table(oldest)]),
        ],
        reading=reading_rows(result.input),
    )
