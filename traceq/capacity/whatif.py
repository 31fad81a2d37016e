"""`whatif`: a trace replayed under more load, faster service or other servers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from traceq.capacity.backtest import tested
from traceq.capacity.figures import OutsideIncidents
from traceq.capacity.goal import Goal
from traceq.capacity.plan import plan_for
from traceq.capacity.prediction import Agreement, agreement_of, range_of
from traceq.capacity.question import Question, load_in
from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import Scenario
from traceq.capacity.target import target_of
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.units import DAY, QUARTER
from traceq.fit.verdict import next_step
from traceq.inference.baseline import Baselines
from traceq.inference.infer import inferred
from traceq.inference.result import Inference
from traceq.measure.figures import Input
from traceq.measure.finding import Reason
from traceq.measure.growth import growth_of
from traceq.measure.summary import FEWEST_JOBS
from traceq.measure.warnings import coarse_clock
from traceq.replay.change import Change
from traceq.replay.system import System
from traceq.theory.means import overloaded


def answer(
    question: Question, source: Any, window: Sequence[object] | None, options: Mapping[str, Any]
) -> WhatIf:
    """The result begins as cannot-tell, and each check that passes adds to it."""
    change = question.change()
    inference = inferred(source, window, load_test=(question.users, question.think), **options)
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
    )
    if goal and question.plan is not None:
        asked = _planned(asked, inference, change, goal, question.plan)
        goal = None
    found = _predicted(asked, Baselines(inference), change, goal)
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
    enough = inference.observation.arrivals >= FEWEST_JOBS
    doubt, backtest = tested(baselines) if enough else (None, None)
    if doubt and more_load:
        return replace(asked, reason=doubt, backtest=backtest)
    agreement = agreement_of(unchanged)
    warnings = (*asked.warnings, *_warnings(baselines, unchanged, agreement))
    asked = replace(asked, backtest=backtest, warnings=warnings)
    if not agreement.holds:
        return replace(asked, reason=Reason.REPLAY_DIFFERS)

    scenario = unchanged if change == Change() else replace(unchanged, change=change)
    usual = Scenario(baselines.usual or whole, change)
    capacity = None if doubt else usual.capacity()
    # Callers who give up, and users who wait for answers, keep a queue from growing for ever.
    stable = bool(whole.system.patience or whole.system.users)
    stable |= not overloaded(scenario.utilization or 0)
    # Inferred service times may hold latency, and then the capacity is higher than it seems.
    finding = inference.observation.system
    uncertain = enough and finding is not None and finding.source == "inferred"
    if not stable and uncertain and capacity and capacity.range[1] > scenario.arrival_rate:
        return replace(asked, reason=Reason.NEAR_CAPACITY, capacity=capacity)
    unexplained = backtest.unexplained if backtest else 1.0
    return replace(
        asked,
        verdict="predicted" if stable else "overloaded",
        order=scenario.system.stations[0].order,
        sampled=whole.sampled,
        measured=scenario.measured(),
        replay=scenario.outcome(),
        range=range_of(scenario, unchanged, unexplained) if stable else None,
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


def _outside_incidents(baselines: Baselines, change: Change) -> OutsideIncidents | None:
    if baselines.outside_incidents is None:
        return None
    calm = Scenario(baselines.outside_incidents, change)
    return OutsideIncidents(float(calm.logged.delay.mean()), float(calm.replay.delay.mean()))


def _assumptions(system: System) -> str | None:
    """What the replay takes for granted, where arrivals do react to delay."""
    parts = []
    if system.users:
        parts.append("that each user waits for an answer and then pauses as in the log")
    if system.patience:
        parts += [] if system.users else ["that nobody who gives up calls again"]
        parts.append("that patience stays as it is")
    if not parts:
        return None
    return (
        f"The replay assumes {', '.join(parts)}, and that load does not change the service times."
    )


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
    most = unchanged.most_load
    if unchanged.by_the_clock and not (unchanged.users or 1 / most <= change.load <= most):
        raise TraceqError(
            f"--load {change.load:g} is too far from the log's own days to replay them.",
            f"Keep it within a factor of {most:g}.",
        )
    stations = unchanged.system.stations
    if servers := sum(s.shifts.servers.max() if s.shifts else s.count or 0 for s in stations):
        _check_some_left(int(servers), change.added)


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
