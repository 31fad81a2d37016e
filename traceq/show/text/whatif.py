"""A what-if as sentences and table rows, for the terminal and for pages.

What does not apply is an empty string or list.
"""

from __future__ import annotations

from collections.abc import Sequence

from traceq.capacity.figures import Outcome, Point, Range
from traceq.capacity.result import WhatIf
from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.core.formatting import UNKNOWN, count, listed, number, percent
from traceq.measure.finding import Reason
from traceq.show.text.capacity import backtest_sentence, capacity_phrase
from traceq.show.text.change import SHARES, as_rough, change_phrase, on_shifts, shown_figure
from traceq.show.text.layout import Rows, prose, screen, table
from traceq.show.text.periods import growth_phrase
from traceq.show.text.plan import PLAN_CAVEAT, plan_rows, plan_sentence
from traceq.show.text.sentences import model_name, system_phrase
from traceq.show.text.slowing import reach_sentence
from traceq.show.text.target import statistic_name, target_sentence
from traceq.show.text.words import Words

_ORDERS = {
    Discipline.FCFS: "first come first served",
    Discipline.LCFS: "last come first served",
    Discipline.RANDOM: "in random order",
    Discipline.SHORTEST_FIRST: "shortest first",
    Discipline.PRIORITY: "by the priority of their class",
    Discipline.NON_PREEMPTIVE: "in the order in which they started in the log",
}
_WHY_NOT: dict[Reason | None, str] = {
    Reason.WAITS_UNEXPLAINED: "A queue for {servers} does not explain the waits in this log",
    Reason.COARSE_CLOCK: "This log's timestamps are too coarse to show the {servers}",
    Reason.ONLY_WAITS: "This log holds only waits, and no service",
    Reason.JOBS_HAVE_SIZES: "These jobs hold several processors, under an unknown scheduler",
    Reason.PATIENCE_UNKNOWN: "This log does not show how long callers are willing to wait",
    Reason.STAFF_CHANGES: "This log does not show how many {servers} there were at each time",
    Reason.REPLAY_DIFFERS: "With nothing changed, a replay does not give the waits in this log",
    Reason.BACKTEST_FAILED: "This log's quieter stretches do not predict its own busiest one",
    Reason.NEAR_CAPACITY: "This log does not show on which side of the capacity that load lies",
    Reason.REFUSED_WHEN_FULL: "This system turns jobs away when it is full, and a replay does not",
    Reason.BEYOND_THE_CURVE: "At that load the crowds would be far larger than any in this log",
    Reason.SERVERS_UNKNOWN: "This log shows jobs that slow each other down, but no {servers}",
    Reason.SERVICE_UNKNOWN: "This log does not show how long each job held the pool",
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
    heading = prose(trace_sentence(result))
    if result.plan_goal:
        answer, caveat = map(prose, findings(result))
        return screen(heading, answer, table(plan_rows(result)), caveat)
    answer, target, backtest, caveat = map(prose, findings(result))
    curves = (result.against_load(), result.against_servers()) if verbose else ()
    tables = (table(curve_rows(result, points), ">") for points in curves)
    outcomes = table(outcome_rows(result, verbose))
    return screen(heading, answer, outcomes, target, backtest, *tables, caveat)


def findings(result: WhatIf) -> list[str]:
    """The answer first, and last what it takes for granted."""
    if result.plan_goal:
        plan = plan_sentence(result, result.plan_goal) + _growth(result)
        return [plan, PLAN_CAVEAT if result.plan else ""]
    answer = scenario_sentence(result) + ("" if result.reason else _growth(result))
    return [answer, target_sentence(result), backtest_sentence(result), _caveats(result)]


def _growth(result: WhatIf) -> str:
    """What follows the answer where the log's mean load is not that of its last weeks."""
    if (growth := result.growth) is None:
        return ""
    last = "week" if growth.compared_weeks == 1 else f"{growth.compared_weeks} weeks"
    return (
        f" {growth_phrase(growth, Words.of(result))} The log's load is their mean. The last {last} "
        f"had {growth.load:.2f} times that, which --load {growth.load:.2f} asks for."
    )


def trace_sentence(result: WhatIf) -> str:
    system, words = result.system, Words.of(result)
    heading = f"{printable(result.input.name)}: {words.count(result.input.jobs)}"
    if system is None or result.reason:
        return f"{heading}."
    if on_shifts(result) and not system.servers:
        return f"{heading}, with a staff that changes through the day."
    known = "assuming " * system.assumed + system_phrase(system, words)
    return f"{heading}, {known}; service is {system.source}."


def scenario_sentence(result: WhatIf) -> str:
    """The answer: what the change does to the delay, or why the trace cannot tell."""
    before, after, likely, words = result.measured, result.replay, result.range, Words.of(result)
    change, capacity = change_phrase(result), ""
    if result.capacity:
        knee = f", and the knee is at about {max(result.knee, 1):,.0f} users" if result.knee else ""
        capacity = f" {capacity_phrase(result.capacity, words)}{knee}."
    curve = result.system.slowing if result.system else None
    if result.reason == Reason.BEYOND_THE_CURVE and curve and curve.holds_up_to:
        capacity = f" {reach_sentence(curve.holds_up_to)}"
    if before is None or after is None:
        return (
            f"{_why_not(result, words)}, so it cannot tell what {change or 'a change'} would do. "
            f"{result.next_step}{capacity}"
        )
    if likely is None:
        return (
            f"With {change or 'nothing changed'}, the system is overloaded: it would have to be "
            f"{percent(after.utilization)} busy.{capacity} The queue grows while that lasts, and "
            "the times below are finite only because the trace ends."
        )
    if not change:
        hint = " Change it with --load, --speed or --use-servers, or set a --target."
        return (
            f"With nothing changed, the replay has a mean {words.delay} of "
            f"{words.about(after.delay)} and p99 of {words.about(after.p99)}.{capacity}"
            f"{'' if result.target else hint}"
        )
    if (likely.abandoned_share or on_shifts(result)) and not likely.throughput:
        moves = _for_callers(result, before, after, likely)
        return f"With {change}, {moves}.{_parts(result)}{_outside(result)}"
    mean = _moves(words, before.delay, after.delay, likely.delay)
    if likely.throughput:
        old, new = (words.rate(each.throughput, digits=3) for each in (before, after))
        moves = f"the throughput goes from {old} to {new}, and the mean {words.delay} from {mean}"
    else:
        tail = f"{words.about(before.p99)} to {as_rough(result, after.p99)}"
        moves = f"the mean {words.delay} goes from {mean}, and p99 from {tail}"
    return f"With {change}, {moves}.{_parts(result)}{_outside(result)}{capacity}"


def _moves(words: Words, before: float, after: float, ends: tuple[float, float]) -> str:
    """Such as "118 ms to 260 ms (likely 160 ms to 510 ms)"."""
    likely = words.likely(after, ends)
    return f"{words.about(before)} to {words.predicted(after, ends)} (likely {likely})"


def _parts(result: WhatIf) -> str:
    """What --only does to the chosen jobs, and to the others."""
    words, only = Words.of(result), result.only
    if only is None:
        return ""
    parts = {
        f"The mean {words.delay} of those {words.jobs}": only.chosen,
        f"The mean {words.delay} of the others": only.others,
    }
    return "".join(
        f" {name} goes from {_moves(words, part.measured, part.replay, part.range)}."
        for name, part in parts.items()
        if part and part.range
    )


def _outside(result: WhatIf) -> str:
    if (calm := result.outside_incidents) is None:
        return ""
    words = Words.of(result)
    return (
        f" That is for the whole log. Outside its incidents the mean {words.delay} goes from "
        f"{words.about(calm.measured)} to {as_rough(result, calm.replay)}."
    )


def _for_callers(result: WhatIf, before: Outcome, after: Outcome, likely: Range) -> str:
    words, changes = Words.of(result), []
    if before.wait or after.wait:
        changes.append(
            f"the mean wait goes from {_moves(words, before.wait, after.wait, likely.wait)}"
        )
    for key, name in (
        ("abandoned_share", "the share who give up"),
        ("served_within", f"the share served {_within(result)}"),
    ):
        if any(values := (getattr(before, key), getattr(after, key))):
            old, new, low, high = map(percent, (*values, *getattr(likely, key)))
            changes.append(f"{name} from {old} to {new} (likely {low} to {high})")
    return listed(changes) or "still nobody waits"


def _within(result: WhatIf) -> str:
    return f"within {Words.of(result).time(result.within, trim=True)}"


def _why_not(result: WhatIf, words: Words) -> str:
    if result.reason in _WHY_NOT:
        return _WHY_NOT[result.reason].format(servers=f"{words.server}s")
    if result.system and (most := result.system.servers_at_least):
        return f"This log shows no limit (at most {words.count(most)} at once)"
    return "This log does not separate waiting from service"


def outcome_rows(result: WhatIf, with_formula: bool = True) -> Rows:
    """The trace, its replay and the formula."""
    before, after, model, words = result.measured, result.replay, result.model, Words.of(result)
    if before is None or after is None:
        return []
    columns = {"utilization": "utilization", "wait": "wait", "delay": words.delay}
    columns |= {name: name for name in ("p50", "p90", "p95", "p99")}
    if before.abandoned_share or after.abandoned_share:
        columns["abandoned_share"] = "gave up"
    if result.within is not None:
        columns["served_within"] = _within(result)
    rows = [["", *columns.values()]]
    rows.append(["measured", *(shown_figure(key, getattr(before, key), words) for key in columns)])
    predicted = {key: getattr(after, key) for key in columns}
    rows.append(["replay"])
    for key, value in predicted.items():
        rows[-1].append(percent(value) if key in SHARES else as_rough(result, value))
    if with_formula and model and result.servers:
        cells = [model_name(model.name, result.servers), percent(after.utilization)]
        cells += [words.time(model.wait), words.time(model.delay)] if model.stable else ["unstable"]
        rows.append(cells + [""] * (len(columns) + 1 - len(cells)))
    return rows


def curve_rows(result: WhatIf, points: Sequence[Point]) -> Rows:
    """The points of `against_load` or `against_servers`."""
    target = result.target if result.target and result.target.statistic != "mean" else None
    words, users = Words.of(result), result.system.users if result.system else None
    statistic = target.statistic if target else "p99"
    header = ["users" if users else "load", f"{words.server}s", "utilization"]
    header += [f"mean {words.delay}", "by formula", statistic_name(target, words)]
    rows = [
        [
            f"{round(point.load * users):,}" if users else number(point.load),
            f"{point.servers:,}" if point.servers else UNKNOWN,
            percent(point.replay.utilization),
            words.time(point.replay.delay),
            words.time(point.model.delay if point.model else None),
            shown_figure(statistic, point.value if target else point.replay.p99, words),
        ]
        for point in points
    ]
    return [header, *rows] if rows else []


def _caveats(result: WhatIf) -> str:
    """What the replay and the formula take for granted."""
    if result.system is None or result.scenario is None:
        return ""
    sentences = [result.assumes]
    if result.system.discipline == Discipline.NON_PREEMPTIVE and result.order in _ORDERS:
        sentences.append(
            f"Jobs are served {_ORDERS[result.order]}, the rule that comes nearest to the trace."
        )
    system = result.scenario.system
    if result.system.latency is not None:
        if result.target or result.servers or result.added:
            size = round(result.scenario.baseline.system.mean_servers)
            sentences.append(
                f"The pool's size is not certain; these figures take it to be {size:,}."
            )
    elif result.system.queues > 1:
        backends = count(len(system.stations), "backend")
        sentences.append(f"Jobs go to {backends} {_ROUTINGS[system.routing]}.")
    if wrap_up := system.stations[0].wrap_up:
        words = Words.of(result)
        sentences.append(f"A {words.server} needs {words.about(wrap_up)} between two {words.jobs}.")
    if (curve := result.scenario.baseline.system.stations[0].slowing) is not None:
        sentences.append("The wait is all the time lost to other jobs.")
        asks = result.target or result.servers or result.added
        if asks and curve.cores and not result.system.servers:
            cores = count(curve.cores * result.system.queues, "shared core")
            sentences.append(
                f"A {Words.of(result).server} here is a core, and the log is like {cores}."
            )
    if result.order == Discipline.SHARED:
        sentences.append("Under sharing, the wait is the time lost to it: delay − service.")
    if result.sampled:
        sentences.append(
            f"The figures are of a sample of {result.sampled:,} jobs; --from and --to replay a "
            "part, such as the peak, in full."
        )
    return " ".join(sentences)
