"""A what-if as sentences and table rows, for the terminal and for pages.

A table's first row is its header. What does not apply is an empty string or list.
"""

from __future__ import annotations

from collections.abc import Sequence

from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import Outcome, Point, Target
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.measure.inference.limit import Reason
from traceq.show.text.sentences import model_name, system_phrase
from traceq.show.text.words import Words

_ORDERS = {
    Discipline.FCFS: "first come first served",
    Discipline.LCFS: "last come first served",
    Discipline.RANDOM: "in random order",
    Discipline.SHORTEST_FIRST: "shortest first",
    Discipline.PRIORITY: "by the priority of their class",
}


def text(result: WhatIf, verbose: bool = False) -> str:
    """`verbose` adds the formula, and the delay at other loads and on other numbers of servers."""
    parts = [
        formatting.paragraph(trace_sentence(result)),
        formatting.paragraph(scenario_sentence(result)),
        formatting.table(rows, "<>") if (rows := outcome_rows(result, verbose)) else "",
        formatting.paragraph(target_sentences(result)),
    ]
    if verbose:
        curves = filter(None, (result.against_load(), result.against_servers()))
        parts += [formatting.table(curve_rows(result, points), ">") for points in curves]
    parts.append(formatting.paragraph(caveat_sentences(result)))
    return "\n\n".join(part for part in parts if part)


def trace_sentence(result: WhatIf) -> str:
    system, words = result.system, Words.of(result.input)
    heading = f"{printable(result.input.name)}: {words.count(result.input.jobs)}"
    if system is None or result.reason:
        return f"{heading}."
    known = "assuming " * system.assumed + system_phrase(system, words)
    return f"{heading}, {known}; service is {system.source}."


def change_phrase(result: WhatIf) -> str:
    """What is different, such as "1.5 times the load and 2 servers"; empty if nothing is."""
    changes = []
    if result.load != 1:
        changes.append(f"{_times(result.load)} the load")
    if result.speed != 1:
        changes.append(f"service {_times(result.speed)} as fast")
    if result.servers and result.servers != (result.system and result.system.servers):
        changes.append(Words.of(result.input).servers(result.servers))
    return " and ".join(filter(None, [", ".join(changes[:-1]), *changes[-1:]]))


def scenario_sentence(result: WhatIf) -> str:
    """The answer: what the change does to the delay, or why the trace cannot tell."""
    before, after, words = result.measured, result.replay, Words.of(result.input)
    change = change_phrase(result)
    if before is None or after is None:
        return (
            f"{_why_not(result, words)}, so it cannot tell what {change or 'a change'} would do. "
            f"{result.next_step}"
        )
    mean, tail, old_mean, old_tail = (
        formatting.duration(time, result.unit, 3)
        for time in (after.delay, after.p99, before.delay, before.p99)
    )
    if result.range is None:
        return (
            f"With {change or 'nothing changed'}, the system is overloaded: it would have to be "
            f"{formatting.percent(after.utilization)} busy.{_capacity(result, words)} The queue "
            "grows while that lasts, and the times below are finite only because the trace ends."
        )
    low, high = (formatting.duration(end, result.unit, 3) for end in result.range.delay)
    if change:
        return (
            f"With {change}, the mean {words.delay} goes from {old_mean} to {mean} (likely {low} "
            f"to {high}), and p99 from {old_tail} to {tail}.{_capacity(result, words)}"
        )
    hint = " Change it with --load, --speed or --use-servers, or set a --target."
    return (
        f"With nothing changed, the replay has a mean {words.delay} of {mean} and p99 of {tail}."
        f"{_capacity(result, words)}{hint if result.target is None else ''}"
    )


def _why_not(result: WhatIf, words: Words) -> str:
    if result.reason == Reason.WAITS_UNEXPLAINED:
        return f"A queue for {words.server}s does not explain the waits in this log"
    if result.system is None or result.reason == Reason.COARSE_CLOCK:
        return f"This log's timestamps are too coarse to show the {words.server}s"
    if most := result.system.servers_at_least:
        return f"This log shows no limit (at most {words.count(most)} at once)"
    return "This log does not separate waiting from service"


def _capacity(result: WhatIf, words: Words) -> str:
    if result.capacity is None:
        return ""
    most, (low, high) = result.capacity.throughput, result.capacity.range
    rate = words.rate(most, result.unit, 3)
    return f" Capacity is about {rate}, give or take {formatting.percent((high - low) / 2 / most)}."


def outcome_rows(result: WhatIf, with_formula: bool = True) -> list[list[str]]:
    """The trace, its replay and the formula."""

    def row(name: str, outcome: Outcome) -> list[str]:
        utilization, *times = vars(outcome).values()
        return [
            name,
            formatting.percent(utilization),
            *(formatting.duration(t, result.unit) for t in times),
        ]

    model = result.model
    if model is None or result.measured is None or result.replay is None:
        return []
    formula = [formatting.duration(time, result.unit) for time in (model.wait, model.delay)]
    rows = [
        ["", "utilization", "wait", Words.of(result.input).delay, "p50", "p90", "p95", "p99"],
        row("measured", result.measured),
        row("replay", result.replay),
        [
            model_name(model.name, result.servers),
            formatting.percent(result.replay.utilization),
            *(formula if model.stable else ["unstable", ""]),
            *[""] * 4,
        ],
    ]
    return rows if with_formula and result.servers else rows[:-1]


def curve_rows(result: WhatIf, points: Sequence[Point]) -> list[list[str]]:
    """The points of `against_load` or `against_servers`."""
    target = result.target if result.target and result.target.statistic != "mean" else None
    words = Words.of(result.input)
    header = ["load", f"{words.server}s", "utilization", f"mean {words.delay}", "by formula"]
    return [[*header, statistic_name(target, words)]] + [
        [
            formatting.number(point.load),
            f"{point.servers:,}" if point.servers else formatting.UNKNOWN,
            formatting.percent(point.replay.utilization),
            formatting.duration(point.replay.delay, result.unit),
            formatting.duration(point.model.delay, result.unit),
            formatting.duration(point.value if target else point.replay.p99, result.unit),
        ]
        for point in points
    ]


def statistic_name(target: Target | None, words: Words) -> str:
    """Such as "p99 delay", which is also what is shown without a target."""
    statistic = target.statistic if target else "p99"
    return f"{'longest' if statistic == 'p100' else statistic} {words.delay}"


def target_sentences(result: WhatIf) -> str:
    target = result.target
    if target is None or result.replay is None:
        return ""
    limit, value, floor = (
        formatting.duration(time, result.unit, trim=True)
        for time in (target.limit, target.value, target.service_alone)
    )
    words = Words.of(result.input)
    goal = f"A {statistic_name(target, words)} of at most {limit}"
    if target.servers_needed is None:
        faster = _times(result.speed * target.service_alone / target.limit)
        return (
            f"{goal} is ruled out by service time alone, which gives {floor} with no waiting at "
            f"all. No number of servers helps; service must be at least {faster} as fast as in "
            "the trace."
        )
    met = "is met" if target.met else "is missed"
    servers = formatting.count(target.servers_needed, words.server)
    sentence = f"{goal} {met}: the replay has {value}. At this load it takes {servers}"
    offered = (result.replay.utilization or 0) * (result.servers or 0)
    if offered >= target.servers_needed:
        sentence += ", though so few could not keep up for longer than the trace lasts"
    return f"{sentence}. {_load_sentence(result, target)}".strip()


def _load_sentence(result: WhatIf, target: Target) -> str:
    if result.servers is None or result.replay is None or result.replay.utilization is None:
        return ""
    servers = f"On {Words.of(result.input).servers(result.servers)}"
    if target.max_load is None and target.met:
        return f"{servers} it holds at any load, since the trace has too few jobs to break it."
    if target.max_load is None:
        return f"{servers} no load is low enough, since jobs arrive together."
    utilization = result.replay.utilization * target.max_load / result.load
    lasting = ", which cannot last longer than the trace" if utilization >= 1 else ""
    return (
        f"{servers} it holds up to {_times(target.max_load)} the trace's load, a utilization of "
        f"{formatting.percent(utilization)}{lasting}."
    )


def caveat_sentences(result: WhatIf) -> str:
    """What the replay and the formula take for granted."""
    if result.system is None or result.order is None:
        return ""
    sentences = [result.assumes]
    if result.system.discipline == Discipline.NON_PREEMPTIVE:
        sentences.append(
            f"Jobs are served {_ORDERS[result.order]}, the rule that comes nearest to the trace."
        )
    if result.order == Discipline.SHARED:
        sentences.append("Under sharing, the wait is the time lost to it: delay − service.")
    if result.sampled:
        sentences.append(
            f"The figures are of a sample of {result.sampled:,} jobs, in stretches from all over "
            "the trace; --from and --to replay a part, such as the peak, in full."
        )
    return " ".join(sentences)


def _times(factor: float) -> str:
    return f"{formatting.trimmed(formatting.number(factor, 4 + (0.1 <= factor < 1)))} times"
