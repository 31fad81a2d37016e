"""Whether a what-if meets its --target, and what it would take, as sentences."""

from __future__ import annotations

import math

from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import Target
from traceq.capacity.shift_scenario import ShiftScenario
from traceq.core import formatting
from traceq.show.text.words import Words


def statistic_name(target: Target | None, words: Words) -> str:
    """Such as "p99 delay", which is also what is shown without a target."""
    statistic = target.statistic if target else "p99"
    if statistic == "abandoned":
        return "abandonment rate"
    measure, _, name = statistic.rpartition("-")
    return f"{'longest' if name == 'p100' else name} {measure or words.delay}"


def target_sentences(result: WhatIf) -> str:
    target = result.target
    if target is None or result.replay is None:
        return ""
    limit, value, floor = (
        shown(target.statistic, time, result.unit, trim=True)
        for time in (target.limit, target.value, target.service_alone)
    )
    words = Words.of(result.input)
    article = "An" if target.statistic == "abandoned" else "A"
    goal = f"{article} {statistic_name(target, words)} of at most {limit}"
    if target.servers_needed is None and target.goal.measure != "delay":
        return f"{goal} cannot be met: even with a {words.server} for each, the replay has {floor}."
    if target.servers_needed is None:
        faster = multiple(result.speed * target.service_alone / target.limit)
        return (
            f"{goal} is ruled out by service time alone, which gives {floor} with no waiting at "
            f"all. No number of servers helps; service must be at least {faster} as fast as in "
            "the trace."
        )
    met = "is met" if target.met else "is missed"
    servers = formatting.count(target.servers_needed, words.server)
    found = "too many give up" if math.isinf(target.value) else f"the replay has {value}"
    sentence = f"{goal} {met}: {found}. At this load it takes {servers}"
    if isinstance(result.scenario, ShiftScenario) and not result.servers:
        sentence += " all day; --plan 30min finds the fewest for each interval"
    offered = (result.replay.utilization or 0) * (result.servers or 0)
    if offered >= target.servers_needed:
        sentence += ", though so few could not keep up for longer than the trace lasts"
    return f"{sentence}. {_load_sentence(result, target)}".strip()


def _load_sentence(result: WhatIf, target: Target) -> str:
    if result.replay is None or result.replay.utilization is None:
        return ""
    staff = "this pool" if result.capacity else "this staff"
    servers = f"On {Words.of(result.input).servers(result.servers) if result.servers else staff}"
    if result.users and target.max_load:
        users = formatting.count(round(target.max_load * result.users / result.load), "user")
        return f"{servers} it holds up to {users}."
    if target.max_load is None and target.met:
        return f"{servers} it holds at any load, since the trace has too few jobs to break it."
    if target.max_load is None:
        return f"{servers} no load is low enough, since jobs arrive together."
    if isinstance(result.scenario, ShiftScenario):
        return (
            f"{servers} it holds up to {multiple(_rounded_down(target.max_load))} the trace's load."
        )
    utilization = result.replay.utilization * target.max_load / result.load
    lasting = ", which cannot last longer than the trace" if utilization >= 1 else ""
    return (
        f"{servers} it holds up to {multiple(_rounded_down(target.max_load))} the trace's load, "
        f"a utilization of {formatting.percent(utilization)}{lasting}."
    )


def _rounded_down(load: float) -> float:
    """To three digits, so that the load still meets the target."""
    step = 10.0 ** (math.floor(math.log10(load)) - 2)
    return math.floor(load / step + 1e-9) * step


def shown(name: str, value: float | None, unit: str | None, trim: bool = False) -> str:
    shares = ("utilization", "abandoned", "abandoned_share", "served_within")
    return (
        formatting.percent(value) if name in shares else formatting.duration(value, unit, trim=trim)
    )


def multiple(factor: float) -> str:
    return f"{formatting.trimmed(formatting.number(factor, 4 + (0.1 <= factor < 1)))} times"
