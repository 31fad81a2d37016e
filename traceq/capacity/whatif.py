"""`whatif`: a trace replayed under more load, faster service or other servers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from traceq.capacity.backtest import tested
from traceq.capacity.figures import Capacity, OutsideIncidents, Range
from traceq.capacity.goal import Goal
from traceq.capacity.only import Only, chosen_in, marked, with_parts
from traceq.capacity.plan import plan_for
from traceq.capacity.prediction import Agreement, agreement_of, range_of
from traceq.capacity.question import Question, load_in
from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import Scenario
from traceq.capacity.target import target_of
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.thresholds import FEWEST_FOR_LONG_RUN
from traceq.core.units import DAY, QUARTER
from traceq.fit.verdict import next_step
from traceq.inference.baseline import Baselines
from traceq.inference.infer import inferred
from traceq.inference.result import Inference
from traceq.measure.figures import Input
from traceq.measure.finding import Reason
from traceq.measure.growth import growth_of
from traceq.measure.refusals import refused_when_full, room_of
from traceq.measure.warnings import coarse_clock, other_kinds
from traceq.replay.change import Change, can_change
from traceq.replay.system import Station, System
from traceq.theory.means import overloaded

# A range whose ends differ by more than this factor says no more than that the load is high.
_TOO_WIDE = 6


def answer(
    question: Question, source: Any, window: Sequence[object] | None, options: Mapping[str, Any]
) -> WhatIf:
    """The result begins as cannot-tell, and each check that passes adds to it."""
    change = question.change()
    conditions = question.conditions
    inference = inferred(
        source,
        window,
        keep=[each.column for each in conditions],
        load_test=(question.users, question.think),
        marked=partial(marked, conditions=conditions) if conditions else None,
        **options,
    )
    if (
        change.only
        and inference.loop
        and (change.load != 1 or question.use_users or question.target)
    ):
        raise TraceqError(
            "in a load test the users set the load of all jobs together.",
            "Give --only with --speed alone.",
        )
    change = replace(change, load=load_in(change.load, question.use_users, inference.loop))
    observation = inference.observation
    trace, within, coarse = observation.trace, observation.stated.within, observation.coarse
    clock, reading = trace.clock, trace.reading
    goal = None if question.target is None else Goal.parsed(question.target, clock)
    counted = observation.system.servers if observation.system else None
    if counted:
        _check_some_left(counted, change.added)
    asked = WhatIf(
        unit=clock.unit,
        input=Input.of(reading, len(trace), trace.open),
        system=observation.system,
        load=change.load,
        speed=change.speed,
        servers=change.servers or (counted and counted + change.added),
        added=change.added,
        within=None if within is None else float(clock.length(within, "--within")),
        warnings=(*reading.warnings, *([coarse_clock(coarse, clock, reading)] if coarse else [])),
        paths=reading.paths,
        growth=growth_of(observation),
        only=Only(", ".join(f"{c.column}{c.relation}{c.value}" for c in conditions))
        if conditions
        else None,
    )
    if goal and question.plan is not None:
        asked = _planned(asked, inference, change, goal, question.plan)
        goal = None
    found = _predicted(
        asked, Baselines(inference, chosen=chosen_in if conditions else None), change, goal
    )
    if found.reason is None:
        return found
    return replace(found, next_step=next_step(observation, found.reason))


def _predicted(asked: WhatIf, baselines: Baselines, change: Change, goal: Goal | None) -> WhatIf:
    inference = baselines.inference
    more_load = change.load > change.speed
    # With no limit in sight, only a change that brings no more jobs together is safe to replay.
    if reason := inference.obstacle(safe=bool(change.servers) or not (more_load or change.added)):
        return replace(asked, reason=reason)
    if (whole := baselines.whole) is None:
        raise TraceqError(
            "no job both arrives in the window and has a service time, so there is nothing to "
            "replay.",
            "Widen the window, or check the columns with `traceq analyze`.",
            place=asked.input.name,
        )
    unchanged = Scenario(whole, within=asked.within)
    _check_change(unchanged, change)
    if not can_change(whole.system, change):
        return replace(
            asked, reason=Reason.SERVICE_UNKNOWN if inference.pool else Reason.SERVERS_UNKNOWN
        )
    enough = inference.observation.arrivals >= FEWEST_FOR_LONG_RUN
    doubt, backtest = tested(baselines) if enough else (None, None)
    if doubt and more_load:
        return replace(asked, reason=doubt, backtest=backtest)
    agreement = agreement_of(unchanged)
    warnings = (*asked.warnings, *_warnings(baselines, unchanged, agreement))
    asked = replace(asked, backtest=backtest, warnings=warnings)
    if not agreement.holds:
        return replace(asked, reason=Reason.REPLAY_DIFFERS)

    scenario = unchanged if change == Change() else replace(unchanged, change=change)
    if scenario.headroom < 1:
        return replace(asked, reason=Reason.BEYOND_THE_CURVE)
    usual = Scenario(baselines.usual or whole, change)
    capacity = None if doubt else usual.capacity()
    busier = (scenario.utilization or 0) > (unchanged.utilization or 0)
    if busier and room_of(inference.observation):
        return replace(asked, reason=Reason.REFUSED_WHEN_FULL, capacity=capacity)
    # Callers who give up, and users who wait for answers, keep a queue from growing for ever.
    stable = bool(whole.system.patience or whole.system.users)
    stable |= not overloaded(scenario.utilization or 0)
    unexplained = backtest.unexplained if backtest else 1.0
    likely = range_of(scenario, unchanged, unexplained) if stable else None
    finding = inference.observation.system
    fitted = enough and finding is not None and (finding.source == "inferred" or finding.slowing)
    if fitted and _on_either_side(scenario, capacity, likely):
        return replace(asked, reason=Reason.NEAR_CAPACITY, capacity=capacity)
    return replace(
        asked,
        verdict="predicted" if stable else "overloaded",
        order=scenario.system.stations[0].order,
        sampled=whole.sampled,
        measured=scenario.measured(),
        replay=scenario.outcome(),
        range=likely,
        only=asked.only and with_parts(asked.only, scenario, unchanged, stable),
        outside_incidents=_outside_incidents(baselines, change),
        capacity=capacity,
        model=scenario.formula(),
        target=target_of(scenario, goal) if goal else None,
        users=scenario.users,
        knee=usual.knee(capacity),
        scenario=scenario,
        staff=inference.staff if scenario.by_the_clock else None,
        assumes=_assumptions(whole.system) or asked.assumes,
    )


def _on_either_side(scenario: Scenario, capacity: Capacity | None, likely: Range | None) -> bool:
    """Whether the load may lie on either side of the capacity, so that the replay says little."""
    if capacity is None or scenario.users:
        return False
    low, high = capacity.range
    vague = likely is None or likely.delay[1] > _TOO_WIDE * likely.delay[0]
    return (
        vague and (likely is None or low < scenario.arrival_rate) and scenario.arrival_rate < high
    )


def _outside_incidents(baselines: Baselines, change: Change) -> OutsideIncidents | None:
    if baselines.outside_incidents is None:
        return None
    calm = Scenario(baselines.outside_incidents, change)
    return OutsideIncidents(float(calm.logged.delay.mean()), float(calm.replay.delay.mean()))


def _assumptions(system: System) -> str | None:
    """What the replay takes for granted, where arrivals react to delay or service to load."""
    slows = system.stations[0].slowing is not None
    if not (system.users or system.patience or slows):
        return None
    arrivals = "that arrivals do not react to delay"
    if system.patience:
        arrivals = "that nobody who gives up calls again"
    if system.users:
        arrivals = "that each user waits for an answer and then pauses as in the log"
    patience = ", that patience stays as it is" if system.patience else ""
    service = "load does not change the service times"
    if slows:
        service = "the log's curve of speed against the number in service holds at the new load"
    return f"The replay assumes {arrivals}{patience}, and that {service}."


def _planned(
    asked: WhatIf, inference: Inference, change: Change, goal: Goal, interval: object
) -> WhatIf:
    name = asked.input.name
    if inference.backends or inference.loop:
        several = inference.backends is not None
        cause = "each backend has a queue of its own" if several else "users wait for answers"
        raise TraceqError(
            f"--plan staffs one queue with given arrivals, and here {cause}.",
            "Select one backend with --where." if several else "Leave it out, and keep --target.",
            place=name,
        )
    timed = inference.time.wall.has_hours and inference.local_jobs.served.any()
    if not timed or (baseline := Baselines(inference, by_the_clock=True).every_job()) is None:
        raise TraceqError(
            "--plan needs service times, and times of day over at least three hours.",
            "Leave it out to get one number of servers for the whole trace.",
            place=name,
        )
    width = inference.observation.trace.clock.length(interval, "--plan")
    if width <= 0 or width % QUARTER or DAY % width:
        raise TraceqError(
            f"--plan {quoted(interval)} does not cut a day into quarters of an hour.",
            "Give 15min, 30min, 1h or the like.",
        )
    _check_change(Scenario(baseline), change)
    found = plan_for(baseline, goal, int(width), change, inference.time.hours is not None)
    servers = {time: each.planned for time, each in (found or {}).items()}
    return replace(asked, plan=servers or None, plan_intervals=found, plan_goal=goal)


def _check_change(unchanged: Scenario, change: Change) -> None:
    most = replace(unchanged, change=change).most_load
    keeps_time = unchanged.by_the_clock or change.only
    if keeps_time and not (unchanged.users or 1 / most <= change.load <= most):
        raise TraceqError(
            f"--load {change.load:g} is too far from the log's own jobs to replay them.",
            f"Keep it within a factor of {most:g}.",
        )
    if servers := sum(map(_most_servers, unchanged.system.stations)):
        _check_some_left(servers, change.added)


def _most_servers(station: Station) -> int:
    if station.shifts:
        return int(station.shifts.servers.max())
    return station.count or (station.slowing and station.slowing.cores) or 0


def _check_some_left(servers: int, added: int) -> None:
    if servers + added < 1:
        raise TraceqError(
            f"--add-servers={added} leaves none of the {servers:,}.", "Take away fewer."
        )


def _warnings(
    baselines: Baselines, unchanged: Scenario, agreement: Agreement
) -> Iterator[ResultWarning]:
    observation = baselines.inference.observation
    finding, work = observation.system, unchanged.baseline.workload
    yield from other_kinds(observation)
    yield from refused_when_full(observation)
    if outside := baselines.inference.time.share_outside(observation):
        yield ResultWarning(
            "outside-hours",
            f"{formatting.percent(outside)} of the jobs arrive outside --hours. They are replayed "
            "too, though the servers were counted only within those hours.",
            "Give all the hours in which jobs are served, or leave --hours out.",
        )
    if stalls := baselines.stalls:
        yield ResultWarning(
            "incidents-left-out",
            f"The figures leave out {formatting.count(len(stalls), 'stall')}, in which nothing was "
            "served, since a replay cannot tell how a change would bear on a stall. `traceq "
            "analyze` lists the incidents.",
        )
    if finding and finding.assumed:
        yield ResultWarning(
            "assumed-system",
            "The log does not show its system, and the service times and the replay rest on an "
            "assumed one. Name it with --servers and --discipline, or log the starts.",
        )
    if finding and finding.source == "measured" and observation.trace.start is None:
        yield ResultWarning(
            "waits-not-logged",
            "The log has only the time for which each job held a server. If jobs waited before "
            "that, the figures leave it out and the replay's waits are too short.",
            "Log when each job arrived too.",
        )
    unknown = int(np.count_nonzero(work.own & ~work.counted))
    if unknown and not baselines.inference.pool:
        yield ResultWarning(
            "unknown-service",
            f"{formatting.count(unknown, 'job has', 'jobs have')} no known service. Such jobs load "
            "the replay with service times drawn from the others, and are left out of its figures.",
        )
    if not agreement.near:
        unit = observation.trace.clock.unit
        ours, logged = (
            formatting.duration(t, unit, 3) for t in (agreement.replayed, agreement.measured)
        )
        meaning = (
            "which chance may explain"
            if agreement.holds
            else "so the system is not the queue that is replayed"
        )
        yield ResultWarning(
            "replay-differs",
            f"With nothing changed, the replay has a mean delay of {ours} and the log {logged}, "
            f"{meaning}.",
        )
