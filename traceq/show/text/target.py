"""Whether a what-if's target is met, and what it would take, in words."""

from __future__ import annotations

import math

from traceq.capacity.figures import Target
from traceq.capacity.result import WhatIf
from traceq.core.formatting import count, percent
from traceq.show.text.change import as_rough, change_phrase, multiple, on_shifts, shown_figure
from traceq.show.text.words import Words


def statistic_name(target: Target | None, words: Words) -> str:
    """Such as "p99 delay", which is also what is shown without a target."""
    statistic = target.statistic if target else "p99"
    if statistic == "abandoned":
        return "abandonment rate"
    measure, _, name = statistic.rpartition("-")
    return f"{'longest' if name == 'p100' else name} {measure or words.delay}"


def target_sentence(result: WhatIf) -> str:
    """Whether the target is met, and what it would take."""
    target, words = result.target, Words.of(result)
    if target is None or result.replay is None:
        return ""
    times = (target.limit, target.value, target.service_alone)
    limit, value, floor = (shown_figure(target.statistic, time, words, trim=True) for time in times)
    if target.goal.measure != "abandoned" and change_phrase(result):
        value = as_rough(result, target.value)
    article = "An" if target.statistic == "abandoned" else "A"
    goal = f"{article} {statistic_name(target, words)} of at most {limit}"
    if not target.reachable and target.goal.measure != "delay":
        return f"{goal} cannot be met: even with a {words.server} for each, the replay has {floor}."
    if not target.reachable:
        faster = multiple(result.speed * target.service_alone / target.limit)
        return (
            f"{goal} is ruled out by service time alone, which gives {floor} with no waiting at "
            f"all. No number of servers helps; service must be at least {faster} as fast as in "
            "the trace."
        )
    met = "is met" if target.met else "is missed"
    found = "too many give up" if math.isinf(target.value) else f"the replay has {value}"
    if target.servers_needed is None:
        holds = _load_phrase(result, target, result.replay.utilization)
        return f"{goal} {met}: {found}. {holds[0].upper()}{holds[1:]}."
    servers = count(target.servers_needed, words.server)
    sentence = f"{goal} {met}: {found}. At this load it takes {servers}"
    if on_shifts(result) and not result.servers:
        sentence += " all day; --plan 30min finds the fewest for each interval"
    utilization = result.replay.utilization
    if (utilization or 0) * (result.servers or 0) >= target.servers_needed:
        sentence += ", though so few could not keep up for longer than the trace lasts"
    slows = result.system is not None and result.system.slowing is not None
    if utilization is None and not slows:
        return f"{sentence}."
    staff = "these cores" if slows else "this pool" if result.capacity else "this staff"
    servers = words.servers(result.servers) if result.servers else staff
    return f"{sentence}. On {servers} {_load_phrase(result, target, utilization)}."


def _load_phrase(result: WhatIf, target: Target, utilization: float | None) -> str:
    if (most := target.max_load) is None:
        if target.met:
            return "it holds at any load, since the trace has too few jobs to break it"
        return "no load is low enough, since jobs arrive together"
    if result.users:
        return f"it holds up to {count(round(most * result.users / result.load), 'user')}"
    # Rounded down to three digits, so that the load still meets the target.
    step = 10.0 ** (math.floor(math.log10(most)) - 2)
    holds = f"it holds up to {multiple(math.floor(most / step + 1e-9) * step)} the trace's load"
    if result.only:
        return f"{holds} for those {Words.of(result).jobs}"
    if not (result.capacity and utilization):
        return holds
    utilization = utilization * most / result.load
    lasting = ", which cannot last longer than the trace" if utilization >= 1 else ""
    return f"{holds}, a utilization of {percent(utilization)}{lasting}"
