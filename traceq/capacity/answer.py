"""Answering a what-if: the checks that a replay must pass, and then the replay."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from traceq.capacity.baseline import Baseline
from traceq.capacity.loop_scenario import LoopScenario
from traceq.capacity.pool_scenario import PoolScenario
from traceq.capacity.queue_scenario import QueueScenario
from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import Scenario
from traceq.capacity.shift_scenario import ShiftScenario
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning, TraceqError
from traceq.fit.verdict import next_step
from traceq.measure.figures import Figures
from traceq.measure.inference.limit import Reason
from traceq.measure.interval import FEWEST_JOBS
from traceq.measure.observation import Observation
from traceq.staffing.target import Goal
from traceq.staffing.workplace import Workplace
from traceq.theory.means import overloaded

# With nothing changed, a replay predicts nothing if it misses the mean delay by this factor, or on
# shifts, the mean wait by this share.
_MOST_OFF, _ROUGH = 2, 0.3


def on_servers(
    asked: WhatIf, baseline: Baseline, figures: Figures, goal: Goal | None, given: bool
) -> WhatIf:
    """The answer where the servers stay the same all day. `given` says that their number is."""
    observation = baseline.observation
    # With no limit in sight, only a change that brings no more jobs together is safe to replay.
    safe = given or (asked.load <= asked.speed and not asked.added)
    if reason := baseline.reason_against(figures, safe):
        return _cannot_tell(asked, observation, reason)
    if (unchanged := baseline.scenario(figures)) is None:
        raise _nothing_to_replay(observation)
    brief = baseline.scenario(figures, brief=True) if figures.arrivals >= FEWEST_JOBS else None
    reason, backtest = brief.refusal() if brief else (None, None)
    asked = replace(asked, backtest=backtest)
    if reason and asked.load > asked.speed:
        return _cannot_tell(asked, observation, reason)
    asked = replace(
        asked,
        order=unchanged.order,
        sampled=len(unchanged.logged().wait) if unchanged.sampled else None,
        warnings=(*asked.warnings, *_warnings(baseline, unchanged)),
    )
    staffed = replace(unchanged, servers=asked.servers, added=asked.added)
    answer = _replayed(asked, observation, unchanged, staffed, goal)
    answer = replace(answer, capacity=None) if reason else answer
    if not isinstance(loop := answer.scenario, LoopScenario):
        return answer
    assumes = (
        "The replay assumes that each user waits for an answer and then pauses as in the log, and "
        "that load does not change the service times."
    )
    return replace(answer, users=loop.users, knee=loop.knee, assumes=assumes)


def on_shifts(
    asked: WhatIf, observation: Observation, place: Workplace, goal: Goal | None
) -> WhatIf:
    if place.reason or place.staff is None:
        return _cannot_tell(asked, observation, place.reason or Reason.WAITS_UNEXPLAINED)
    check_load(asked)
    demand = place.demand.bounded()
    unchanged = ShiftScenario(servers=None, demand=demand, logged_staff=place.staff)
    logged, replayed = float(unchanged.logged().wait.mean()), float(unchanged.replay().wait.mean())
    if abs(replayed - logged) > _ROUGH * max(logged, unchanged.service_mean / 20):
        return _cannot_tell(asked, observation, Reason.REPLAY_DIFFERS)
    assumes = (
        "The replay assumes that jobs are taken in order of arrival, that nobody who gives up "
        "calls again, and that patience and service times stay as they are."
    )
    sampled = None if demand is place.demand else len(demand.jobs)
    asked = replace(asked, order=Discipline.FCFS, assumes=assumes, sampled=sampled)
    return _replayed(
        asked,
        observation,
        unchanged,
        replace(unchanged, servers=asked.servers, added=asked.added),
        goal,
    )


def check_load(asked: WhatIf) -> None:
    if not 1 / ShiftScenario.most_load <= asked.load <= ShiftScenario.most_load:
        raise TraceqError(
            f"--load {asked.load:g} is too far from the log's own days to replay them.",
            f"Keep it within a factor of {ShiftScenario.most_load:g}.",
        )


def _cannot_tell(asked: WhatIf, observation: Observation, reason: Reason) -> WhatIf:
    return replace(asked, reason=reason, next_step=next_step(observation, reason))


def _replayed(
    asked: WhatIf,
    observation: Observation,
    unchanged: Scenario,
    staffed: Scenario,
    goal: Goal | None,
) -> WhatIf:
    """The answer of the scenario that has the servers asked for."""
    unchanged = replace(unchanged, within=asked.within)
    scenario = replace(staffed, load=asked.load, speed=asked.speed, within=asked.within)
    point, measured = scenario.point(), unchanged.measured()
    replayed = float(unchanged.replay().delay.mean())
    warnings = (*asked.warnings, *_differs(replayed, measured.delay, asked.unit))
    off = measured.delay / replayed if replayed else 1.0
    if not 1 / _MOST_OFF < off < _MOST_OFF:
        asked = replace(asked, order=None, sampled=None, warnings=warnings)
        return _cannot_tell(asked, observation, Reason.WAITS_UNEXPLAINED)
    # Callers who give up, and users who wait for answers, keep a queue from growing for ever.
    stable = bool(point.replay.abandoned_share) or isinstance(scenario, LoopScenario)
    stable |= not overloaded(scenario.utilization or 0)
    capacity = scenario.capacity()
    doubtful = capacity and capacity.range[1] > scenario.arrival_rate
    if not stable and doubtful and isinstance(scenario, PoolScenario):
        asked = replace(asked, order=None, sampled=None, capacity=capacity)
        return _cannot_tell(asked, observation, Reason.NEAR_CAPACITY)
    off *= asked.backtest.unexplained if asked.backtest else 1
    return replace(
        asked,
        verdict="predicted" if stable else "overloaded",
        measured=measured,
        replay=point.replay,
        range=scenario.range(off) if stable else None,
        capacity=capacity,
        model=point.model,
        target=scenario.target(goal) if goal else None,
        warnings=warnings,
        scenario=scenario,
    )


def _nothing_to_replay(observation: Observation) -> TraceqError:
    return TraceqError(
        f"{observation.trace.reading.name}: no job both arrives in the window and has a service "
        "time, so there is nothing to replay. Widen the window, or check the columns with `traceq "
        "analyze`."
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
