"""`whatif`: a trace replayed under more load, faster service or other servers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from traceq.capacity.baseline import Baseline
from traceq.capacity.loop_scenario import LoopScenario
from traceq.capacity.pool_scenario import PoolScenario
from traceq.capacity.queue_scenario import QueueScenario
from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import MOST_CHANGE, Scenario
from traceq.capacity.shift_scenario import ShiftScenario
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.units import DAY, parse_number
from traceq.fit.verdict import next_step
from traceq.measure.figures import Figures, Input, figures_of
from traceq.measure.inference.system import Reason
from traceq.measure.loop import Loop, parse_count, parse_users
from traceq.measure.observation import Observation, observe
from traceq.measure.outcomes import outcomes_of
from traceq.measure.summary import FEWEST_JOBS
from traceq.measure.totals import totals_of
from traceq.measure.warnings import coarse_clock
from traceq.staffing.local_time import QUARTER
from traceq.staffing.plan import plan_for
from traceq.staffing.target import Goal
from traceq.staffing.workplace import Workplace, workplace_of
from traceq.theory.means import overloaded

_MOST_SERVERS = 1_000_000
# With nothing changed, a replay predicts nothing if it misses the mean delay by this factor, or on
# shifts, the mean wait by this share.
_MOST_OFF, _ROUGH = 2, 0.3


@dataclass(frozen=True)
class Question:
    """The arguments of `traceq.whatif`, which describes them, as they were given."""

    load: object
    speed: object
    use_servers: int | None
    add_servers: int | None
    target: str | None
    plan: object
    use_users: int | None
    users: int | None
    think: object


def answer(
    question: Question, source: Any, window: Sequence[object] | None, options: Mapping[str, Any]
) -> WhatIf:
    """The result begins as cannot-tell, and each check that passes adds to it."""
    load, speed = parse_factor(question.load, "--load"), parse_factor(question.speed, "--speed")
    wanted, added = _servers(question.use_servers, question.add_servers)
    planning = question.plan is not None
    if planning and question.target is None:
        raise TraceqError("--plan needs a target to meet.", "Add one, like --target wait-p80=20s.")
    baseline = Baseline.of(observe(source, window, **options), question.users, question.think)
    observation = baseline.observation
    clock, reading = observation.trace.clock, observation.trace.reading
    within, coarse = observation.stated.within, observation.coarse
    goal = None if question.target is None else Goal.parsed(question.target, clock)
    totals = totals_of(observation, work=False)
    place = workplace_of(observation, totals, outcomes_of(observation), wanted=planning)
    observation = place.applied_to(observation) if place else observation
    asked = WhatIf(
        unit=clock.unit,
        input=Input.of(reading, totals.jobs, totals.open),
        system=observation.system,
        load=_load(load, question.use_users, baseline.loop),
        speed=speed,
        servers=wanted or _with_added(observation, added),
        added=added,
        within=None if within is None else float(clock.length(within, "--within")),
        warnings=(*reading.warnings, *([coarse_clock(coarse, clock, reading)] if coarse else [])),
        paths=reading.paths,
    )
    if goal and planning:
        asked, goal = _planned(asked, place, goal, question.plan), None
    if place and place.simulated:
        found = _on_shifts(asked, place, goal)
    else:
        if place:
            baseline = Baseline(place.while_open(observation))
            totals = totals_of(baseline.observation, work=False)
        figures = figures_of(totals, observation.trace, observation.system, tolerance=0)
        found = _on_servers(asked, baseline, figures, goal, bool(wanted))
    return replace(found, next_step=found.reason and next_step(observation, found.reason))


def _on_servers(
    asked: WhatIf, baseline: Baseline, figures: Figures, goal: Goal | None, given: bool
) -> WhatIf:
    """The answer where the servers stay the same all day. `given` says that their number is."""
    # With no limit in sight, only a change that brings no more jobs together is safe to replay.
    safe = given or (asked.load <= asked.speed and not asked.added)
    if reason := baseline.reason_against(figures, safe):
        return replace(asked, reason=reason)
    if pool := baseline.pool:
        _check_some_left(pool.fit.likeliest.servers * pool.queues, asked.added)
    if (unchanged := baseline.scenario(figures)) is None:
        raise TraceqError(
            "no job both arrives in the window and has a service time, so there is nothing to "
            "replay.",
            "Widen the window, or check the columns with `traceq analyze`.",
            place=asked.input.name,
        )
    brief = baseline.scenario(figures, brief=True) if figures.arrivals >= FEWEST_JOBS else None
    reason, backtest = brief.refusal() if brief else (None, None)
    if reason and asked.load > asked.speed:
        return replace(asked, reason=reason, backtest=backtest)
    warnings = (*asked.warnings, *_warnings(baseline, unchanged))
    asked = replace(asked, backtest=backtest, warnings=warnings)
    found = _replayed(asked, replace(unchanged, within=asked.within), goal)
    found = replace(found, capacity=None) if reason else found
    if not isinstance(loop := found.scenario, LoopScenario):
        return found
    assumes = (
        "The replay assumes that each user waits for an answer and then pauses as in the log, and "
        "that load does not change the service times."
    )
    return replace(found, users=loop.users, knee=loop.knee, assumes=assumes)


def _on_shifts(asked: WhatIf, place: Workplace, goal: Goal | None) -> WhatIf:
    if place.reason or place.staff is None:
        return replace(asked, reason=place.reason)
    _check_load(asked)
    _check_some_left(int(place.staff.servers.max()), asked.added)
    unchanged = ShiftScenario.of(place.demand, place.staff, asked.within)
    logged, replayed = float(unchanged.logged().wait.mean()), float(unchanged.replay().wait.mean())
    if abs(replayed - logged) > _ROUGH * max(logged, unchanged.service / 20):
        return replace(asked, reason=Reason.REPLAY_DIFFERS)
    assumes = (
        "The replay assumes that jobs are taken in order of arrival, that nobody who gives up "
        "calls again, and that patience and service times stay as they are."
    )
    return _replayed(replace(asked, assumes=assumes), unchanged, goal)


def _replayed(asked: WhatIf, unchanged: Scenario, goal: Goal | None) -> WhatIf:
    """The answer of the changed scenario, if the unchanged one comes near enough to the log."""
    measured, replayed = unchanged.measured(), float(unchanged.replay().delay.mean())
    warnings = (*asked.warnings, *_differs(replayed, measured.delay, asked.unit))
    off = measured.delay / replayed if replayed else 1.0
    if not 1 / _MOST_OFF < off < _MOST_OFF:
        return replace(asked, reason=Reason.WAITS_UNEXPLAINED, warnings=warnings)
    staffed = replace(unchanged, servers=asked.servers, added=asked.added)
    scenario = replace(staffed, load=asked.load, speed=asked.speed)
    point, capacity = scenario.point(), scenario.capacity()
    # Callers who give up, and users who wait for answers, keep a queue from growing for ever.
    stable = bool(point.replay.abandoned_share) or isinstance(scenario, LoopScenario)
    stable |= not overloaded(scenario.utilization or 0)
    doubtful = capacity and capacity.range[1] > scenario.arrival_rate
    if not stable and doubtful and isinstance(scenario, PoolScenario):
        return replace(asked, reason=Reason.NEAR_CAPACITY, capacity=capacity)
    off *= asked.backtest.unexplained if asked.backtest else 1
    return replace(
        asked,
        verdict="predicted" if stable else "overloaded",
        order=scenario.order,
        sampled=scenario.sampled,
        measured=measured,
        replay=point.replay,
        range=scenario.range(off) if stable else None,
        capacity=capacity,
        model=point.model,
        target=scenario.target(goal) if goal else None,
        warnings=warnings,
        scenario=scenario,
    )


def _planned(asked: WhatIf, place: Workplace | None, goal: Goal, interval: object) -> WhatIf:
    if place is None or not place.demand.jobs.by_the_clock or not place.demand.jobs.served.any():
        raise TraceqError(
            "--plan needs service times, and times of day over at least three hours.",
            "Leave it out to get one number of servers for the whole trace.",
            place=asked.input.name,
        )
    width = place.demand.jobs.clock.length(interval, "--plan")
    if width <= 0 or width % QUARTER or DAY % width:
        raise TraceqError(
            f"--plan {quoted(interval)} does not cut a day into quarters of an hour.",
            "Give 15min, 30min, 1h or the like.",
        )
    _check_load(asked)
    found = plan_for(place, goal, int(width), asked.load, asked.speed)
    servers = {time: each.planned for time, each in (found or {}).items()}
    return replace(asked, plan=servers or None, plan_intervals=found, plan_goal=goal)


def _check_load(asked: WhatIf) -> None:
    if not 1 / ShiftScenario.most_load <= asked.load <= ShiftScenario.most_load:
        raise TraceqError(
            f"--load {asked.load:g} is too far from the log's own days to replay them.",
            f"Keep it within a factor of {ShiftScenario.most_load:g}.",
        )


def _warnings(baseline: Baseline, unchanged: Scenario) -> Iterator[ResultWarning]:
    observation = baseline.observation
    if faults := baseline.faults:
        yield ResultWarning(
            "incidents-left-out",
            f"The figures leave out {formatting.count(len(faults), 'incident')}, so as to show the "
            "system as it usually is. `traceq analyze` lists the incidents.",
        )
    if observation.system and observation.system.assumed:
        yield ResultWarning(
            "assumed-system",
            "The log does not show its system, and the service times and the replay rest on an "
            "assumed one. Name it with --servers and --discipline, or log the starts.",
        )
    work = unchanged.work if isinstance(unchanged, QueueScenario) else None
    if work and (unknown := int(np.count_nonzero(work.own & np.isnan(work.delay)))):
        yield ResultWarning(
            "unknown-service",
            f"{formatting.count(unknown, 'job has', 'jobs have')} no known service. Such jobs load "
            "the replay with service times drawn from the others, and are left out of its figures.",
        )


def _differs(replayed: float, measured: float, unit: str | None) -> Iterator[ResultWarning]:
    if abs(replayed - measured) > 0.1 * measured:
        ours, logged = (formatting.duration(time, unit, 3) for time in (replayed, measured))
        yield ResultWarning(
            "replay-differs",
            f"With nothing changed, the replay has a mean delay of {ours} and the log {logged}, "
            "so the system is not quite the queue that is replayed.",
        )


def parse_factor(value: object, flag: str) -> float:
    """A multiple, written as 1.5, 1.5x or 150%."""
    text = str(value).strip().lower().rstrip("x×")
    factor = parse_number(text.removesuffix("%") or value, flag) / (100 if "%" in text else 1)
    if text.startswith("+") or not 1 / MOST_CHANGE <= factor <= MOST_CHANGE:
        raise TraceqError(
            f"{flag} {quoted(value)} is not a multiple between a millionth and a million. "
            "Write 1.5 for half as much again, or 0.5 for half."
        )
    return float(factor)


def _load(load: float, use_users: object, loop: Loop | None) -> float:
    """In a closed loop the load is a whole number of users, as a multiple of the log's."""
    if loop is None and use_users is not None:
        raise TraceqError(
            "--use-users needs a load test, and this log does not name users who wait for answers.",
            "Say how many it had with --users, or scale its arrivals with --load.",
        )
    if loop is None:
        return load
    if use_users is None:
        return parse_users(max(round(loop.users * load), 1), "the number of users") / loop.users
    if load != 1:
        raise TraceqError("--use-users and --load both set the load.", "Give one.")
    return parse_users(use_users, "--use-users") / loop.users


def _servers(use: object, add: object) -> tuple[int | None, int]:
    if use is not None and add is not None:
        raise TraceqError("--use-servers and --add-servers both set the servers.", "Give one.")
    if add is not None and not re.fullmatch(r"[-+]?[0-9]{1,6}", str(add)):
        raise TraceqError(f"--add-servers {quoted(add)} is not a whole number, such as 2 or -1.")
    wanted = None if use is None else parse_count(use, "--use-servers", _MOST_SERVERS)
    return wanted, int(str(add or 0))


def _with_added(observation: Observation, added: int) -> int | None:
    servers = observation.system.servers if observation.system else None
    if servers:
        _check_some_left(servers, added)
    return servers and servers + added


def _check_some_left(servers: int, added: int) -> None:
    if servers + added < 1:
        raise TraceqError(
            f"--add-servers={added} leaves none of the {servers:,}.", "Take away fewer."
        )
