"""A what-if as sentences and table rows, for the terminal and for pages.

A table's first row is its header. What does not apply is an empty string or list.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from traceq.capacity.backend_scenario import BackendScenario
from traceq.capacity.loop_scenario import LoopScenario
from traceq.capacity.pool_scenario import PoolScenario
from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import Outcome, Point, Range
from traceq.capacity.shift_scenario import ShiftScenario
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.measure.inference.limit import Reason
from traceq.show.text import plan
from traceq.show.text.capacity import backtest_sentence, capacity_phrase
from traceq.show.text.sentences import model_name, system_phrase
from traceq.show.text.target import multiple, shown, statistic_name, target_sentences
from traceq.show.text.words import Words

_ORDERS = {
    Discipline.FCFS: "first come first served",
    Discipline.LCFS: "last come first served",
    Discipline.RANDOM: "in random order",
    Discipline.SHORTEST_FIRST: "shortest first",
    Discipline.PRIORITY: "by the priority of their class",
}
_WHY_NOT: dict[Reason | None, str] = {
    Reason.JOBS_HAVE_SIZES: "These jobs hold several processors, under an unknown scheduler",
    Reason.PATIENCE_UNKNOWN: "This log does not show how long callers are willing to wait",
    Reason.REPLAY_DIFFERS: "With nothing changed, a replay does not give the waits in this log",
    Reason.BACKTEST_FAILED: "This log's quieter stretches do not predict its own busiest one",
    Reason.NEAR_CAPACITY: "This log does not show on which side of the capacity that load lies",
    Reason.SERVICE_SLOWS: "In this log, service itself gets slower as the load rises",
}
_ROUTINGS = {
    "in-turn": "in turn",
    "fixed": "with no regard to their queues",
    "two-choices": "by the shorter of two queues",
    "least-busy": "by the shortest queue",
}


def text(result: WhatIf, verbose: bool = False) -> str:
    """`verbose` adds the formula, and the delay at other loads and on other numbers of servers."""
    if result.plan_goal:
        return plan.text(result, trace_sentence(result), change_phrase(result))
    parts = [
        formatting.paragraph(trace_sentence(result)),
        formatting.paragraph(scenario_sentence(result)),
        formatting.table(rows, "<>") if (rows := outcome_rows(result, verbose)) else "",
        formatting.paragraph(target_sentences(result)),
        formatting.paragraph(
            backtest_sentence(result.backtest, Words.of(result.input), result.unit)
        ),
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
    if isinstance(result.scenario, ShiftScenario) and not system.servers:
        return f"{heading}, with a staff that changes through the day."
    known = "assuming " * system.assumed + system_phrase(system, words)
    return f"{heading}, {known}; service is {system.source}."


def change_phrase(result: WhatIf) -> str:
    """What is different, such as "1.5 times the load and 2 servers"; empty if nothing is."""
    changes = []
    if result.load != 1 and result.system and result.system.users:
        changes.append(formatting.count(round(result.load * result.system.users), "user"))
    elif result.load != 1:
        changes.append(f"{multiple(result.load)} the load")
    if result.speed != 1:
        changes.append(f"service {multiple(result.speed)} as fast")
    if result.added and not result.servers:
        servers = formatting.count(abs(result.added), Words.of(result.input).server)
        changes.append(
            servers.replace(" ", " more " if result.added > 0 else " fewer ")
            + " all day" * (not result.capacity)
        )
    if result.servers and result.servers != (result.system and result.system.servers):
        changes.append(Words.of(result.input).servers(result.servers))
    return _listed(changes)


def scenario_sentence(result: WhatIf) -> str:
    """The answer: what the change does to the delay, or why the trace cannot tell."""
    before, after, words = result.measured, result.replay, Words.of(result.input)
    change = change_phrase(result)
    if before is None or after is None:
        return (
            f"{_why_not(result, words)}, so it cannot tell what {change or 'a change'} would do. "
            f"{result.next_step}{_capacity(result, words)}"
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
    if change and result.range.abandoned_share:
        return f"With {change}, {_for_callers(result, before, after, result.range)}."
    low, high = (formatting.duration(end, result.unit, 3) for end in result.range.delay)
    if change and result.range.throughput:
        old, new = (words.rate(each.throughput, result.unit, 3) for each in (before, after))
        return (
            f"With {change}, the throughput goes from {old} to {new}, and the mean {words.delay} "
            f"from {old_mean} to {mean} (likely {low} to {high}).{_capacity(result, words)}"
        )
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


def _for_callers(result: WhatIf, before: Outcome, after: Outcome, likely: Range) -> str:
    within = formatting.duration(result.within, result.unit, trim=True)
    names = {
        "wait": "the mean wait goes",
        "abandoned_share": "the share who give up",
        "served_within": f"the share served within {within}",
    }
    changes = []
    for key, name in names.items():
        if getattr(before, key) or getattr(after, key):
            old, new, low, high = (
                formatting.duration(each, result.unit, 3)
                if key == "wait"
                else formatting.percent(each)
                for each in (getattr(before, key), getattr(after, key), *getattr(likely, key))
            )
            changes.append(f"{name} from {old} to {new} (likely {low} to {high})")
    return _listed(changes) or "still nobody waits"


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _why_not(result: WhatIf, words: Words) -> str:
    if result.reason in _WHY_NOT:
        return _WHY_NOT[result.reason]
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
    knee = f", and the knee is at about {max(result.knee, 1):,.0f} users" if result.knee else ""
    return f" {capacity_phrase(result.capacity, words, result.unit)}{knee}."


def outcome_rows(result: WhatIf, with_formula: bool = True) -> list[list[str]]:
    """The trace, its replay and the formula."""

    before, after, model = result.measured, result.replay, result.model
    if before is None or after is None:
        return []
    columns = {"utilization": "utilization", "wait": "wait", "delay": Words.of(result.input).delay}
    columns |= {name: name for name in ("p50", "p90", "p95", "p99")}
    if before.abandoned_share or after.abandoned_share:
        columns["abandoned_share"] = "gave up"
    if result.within is not None:
        columns["served_within"] = (
            f"within {formatting.duration(result.within, result.unit, trim=True)}"
        )

    def row(name: str, outcome: Outcome) -> list[str]:
        return [name, *(shown(key, getattr(outcome, key), result.unit) for key in columns)]

    rows = [["", *columns.values()], row("measured", before), row("replay", after)]
    if with_formula and model and result.servers:
        times = [formatting.duration(time, result.unit) for time in (model.wait, model.delay)]
        cells = [model_name(model.name, result.servers), rows[-1][1]]
        cells += times if model.stable else ["unstable", ""]
        rows.append(cells + [""] * (len(columns) + 1 - len(cells)))
    return rows


def curve_rows(result: WhatIf, points: Sequence[Point]) -> list[list[str]]:
    """The points of `against_load` or `against_servers`."""
    target = result.target if result.target and result.target.statistic != "mean" else None
    words = Words.of(result.input)
    users = result.system.users if result.system else None
    header = [
        "users" if users else "load",
        f"{words.server}s",
        "utilization",
        f"mean {words.delay}",
        "by formula",
    ]
    return [[*header, statistic_name(target, words)]] + [
        [
            f"{round(point.load * users):,}" if users else formatting.number(point.load),
            f"{point.servers:,}" if point.servers else formatting.UNKNOWN,
            formatting.percent(point.replay.utilization),
            formatting.duration(point.replay.delay, result.unit),
            formatting.duration(point.model.delay if point.model else None, result.unit),
            shown(target.statistic, point.value, result.unit)
            if target
            else shown("p99", point.replay.p99, result.unit),
        ]
        for point in points
    ]


def caveat_sentences(result: WhatIf) -> str:
    """What the replay and the formula take for granted."""
    if result.system is None or result.order is None:
        return ""
    sentences = [result.assumes]
    if result.system.discipline == Discipline.NON_PREEMPTIVE and result.model:
        sentences.append(
            f"Jobs are served {_ORDERS[result.order]}, the rule that comes nearest to the trace."
        )
    inner = result.scenario.inner if isinstance(result.scenario, LoopScenario) else result.scenario
    if isinstance(inner, BackendScenario):
        count = len(replace(inner, servers=result.servers).new_sizes)
        sentences.append(
            f"Jobs go to {formatting.count(count, 'backend')} {_ROUTINGS[inner.routing]}."
        )
    if isinstance(inner, PoolScenario) and (result.target or result.servers or result.added):
        size = inner.fit.likeliest.servers * inner.queues
        sentences.append(f"The pool's size is not certain; these figures take it to be {size:,}.")
    if result.order == Discipline.SHARED:
        sentences.append("Under sharing, the wait is the time lost to it: delay − service.")
    if result.sampled:
        sentences.append(
            f"The figures are of a sample of {result.sampled:,} jobs; --from and --to replay a "
            "part, such as the peak, in full."
        )
    return " ".join(sentences)
