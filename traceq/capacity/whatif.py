"""`whatif`: a trace replayed under more load, faster service or other servers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import MOST_CHANGE, Scenario, outcome_of
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.units import parse_number
from traceq.fit.predictions import queue_of
from traceq.fit.queue import Queue
from traceq.fit.service_order import nearest_order
from traceq.fit.verdict import next_step, offered_load
from traceq.fit.workload import Workload, arriving, workload_of
from traceq.measure.figures import Figures, figures_of
from traceq.measure.inference.limit import Reason
from traceq.measure.interval import FEWEST_JOBS
from traceq.measure.observation import Observation, observe
from traceq.measure.sampling import spread
from traceq.measure.totals import totals_of
from traceq.measure.warnings import coarse_clock

# Jobs to replay at most: in order of arrival, and under the rules that need a loop over them.
_MOST_IN_ORDER, _MOST_OTHERWISE = 1_000_000, 200_000
_PIECES = 10
# With nothing changed, a replay that misses the measured delay by this factor predicts nothing.
_MOST_OFF = 2
_MOST_SERVERS = 1_000_000
_TARGET = re.compile(r"(mean|median|max|p\d{1,3}(?:\.\d{1,6})?)\s*(?:<=|[=<≤])\s*(.+)", re.I)


def predict(
    source: Any,
    window: Sequence[object] | None = None,
    *,
    load: object = 1,
    speed: object = 1,
    use_servers: int | None = None,
    target: str | None = None,
    **options: Any,
) -> WhatIf:
    """The answer of `traceq.whatif`, which describes the arguments."""
    factors = _factor(load, "--load"), _factor(speed, "--speed")
    wanted = None if use_servers is None else _servers(use_servers)
    goal = None if target is None else _goal(target)
    observation = observe(source, window, **options)
    limit = None if goal is None else _limit(goal[1], observation)
    figures = figures_of(
        totals_of(observation, work=False), observation.trace, observation.system, tolerance=0
    )
    system, reading = figures.system, observation.trace.reading
    warnings = [*reading.warnings]
    if observation.coarse:
        warnings.append(coarse_clock(observation.coarse, observation.trace.clock, reading))
    # With no limit in sight, only a change that brings no more jobs together is safe to replay.
    reason = _reason_against(observation, figures, bool(wanted) or factors[0] <= factors[1])
    asked = WhatIf(
        verdict="cannot-tell",
        reason=reason,
        next_step=next_step(observation, reason) if reason else None,
        unit=figures.unit,
        input=figures.input,
        system=system,
        load=factors[0],
        speed=factors[1],
        servers=wanted or (system.servers if system else None),
        warnings=tuple(warnings),
        paths=reading.paths,
    )
    if reason:
        return asked
    return _replayed(asked, observation, figures, (goal[0], limit) if goal and limit else None)


def _reason_against(observation: Observation, figures: Figures, within: bool) -> Reason | None:
    """Why a replay would not hold. `within` says that the change needs no limit from the trace."""
    system, stated = observation.system, observation.stated
    if system is None or (observation.too_coarse and not system.servers):
        return Reason.COARSE_CLOCK
    if system.reason == Reason.WAITS_UNEXPLAINED or figures.service is None:
        return system.reason
    # Jobs that never meet may come from one client that waits for each answer.
    untried = figures.population.peak == 1 and not (system.assumed or stated.servers)
    untried &= observation.trace.reading.departures == "logged"
    seen = system.servers and not untried
    return None if seen or within or stated.discipline else Reason.NO_LIMIT_SEEN


def _replayed(
    asked: WhatIf, observation: Observation, figures: Figures, goal: tuple[str, float] | None
) -> WhatIf:
    order, unchanged, sampled = _as_it_was(observation, figures)
    scenario = replace(unchanged, servers=asked.servers, load=asked.load, speed=asked.speed)
    work, point = unchanged.work, scenario.point()
    known = ~np.isnan(work.delay)
    waits = (work.delay - work.service)[known].clip(0)
    measured = outcome_of(waits, work.delay[known], unchanged.utilization)
    replayed = float(unchanged.times()[1].mean())
    warnings = (*asked.warnings, *_warnings(observation, work, replayed, measured.delay))
    off = measured.delay / replayed if replayed else 1.0
    if not 1 / _MOST_OFF < off < _MOST_OFF:
        reason = Reason.WAITS_UNEXPLAINED
        step = next_step(observation, reason)
        return replace(asked, reason=reason, next_step=step, warnings=warnings)
    return replace(
        asked,
        verdict="predicted" if point.model.stable else "overloaded",
        order=order,
        sampled=sampled,
        measured=measured,
        replay=point.replay,
        range=scenario.range(off) if point.model.stable else None,
        capacity=scenario.capacity(),
        model=point.model,
        target=scenario.target(*goal) if goal else None,
        warnings=warnings,
        scenario=scenario,
    )


def _as_it_was(
    observation: Observation, figures: Figures
) -> tuple[Discipline, Scenario, int | None]:
    """The order of service, the scenario that changes nothing, and its jobs if a sample."""
    queue = _queue(observation, figures)
    in_order = queue.discipline in (Discipline.FCFS, Discipline.NO_QUEUE)
    rows = [arriving(run) for run in observation.runs]
    stretches = spread(rows, _MOST_IN_ORDER if in_order else _MOST_OTHERWISE, _PIECES)
    work = workload_of(observation, stretches, queue.services)
    if np.isnan(work.delay).all():
        raise _nothing_to_replay(observation)
    order, rule = Discipline.SHARED if queue.shared else Discipline.FCFS, None
    if queue.discipline == Discipline.NON_PREEMPTIVE and queue.servers:
        order, rule = nearest_order(observation, stretches, work, queue.servers)
    jobs = int(work.counts.sum())
    sampled = jobs if jobs < figures.arrivals else None
    return order, Scenario(work, queue, rule, queue.servers), sampled


def _queue(observation: Observation, figures: Figures) -> Queue:
    queue = queue_of(observation, figures)
    if queue is None:
        raise _nothing_to_replay(observation)
    offered = offered_load(observation, queue)
    if figures.arrivals >= FEWEST_JOBS and 1 <= offered < np.inf:
        # The window includes the draining of the backlog, which hides the overload.
        return replace(queue, arrival_rate=queue.arrival_rate * offered / queue.means().utilization)
    return queue


def _nothing_to_replay(observation: Observation) -> TraceqError:
    return TraceqError(
        f"{observation.trace.reading.name}: no job both arrives in the window and has a service "
        "time, so there is nothing to replay. Widen the window, or check the columns with `traceq "
        "analyze`."
    )


def _warnings(
    observation: Observation, work: Workload, replayed: float, measured: float
) -> Iterator[ResultWarning]:
    if observation.system and observation.system.assumed:
        yield ResultWarning(
            "assumed-system",
            "The log does not show its system, and the service times and the replay rest on an "
            "assumed one. Name it with --servers and --discipline, or log the starts.",
        )
    if unknown := int(np.count_nonzero(work.own & np.isnan(work.delay))):
        yield ResultWarning(
            "unknown-service",
            f"{formatting.count(unknown, 'job has', 'jobs have')} no known service. Such jobs load "
            "the replay with service times drawn from the others, and are left out of its figures.",
        )
    if abs(replayed - measured) > 0.1 * measured:
        unit = observation.trace.clock.unit
        ours, logged = (formatting.duration(time, unit, 3) for time in (replayed, measured))
        yield ResultWarning(
            "replay-differs",
            f"With nothing changed, the replay has a mean delay of {ours} and the log {logged}, "
            "so the system is not quite the queue that is replayed.",
        )


def _factor(value: object, flag: str) -> float:
    text = str(value).strip().lower().rstrip("x×")
    factor = parse_number(text.removesuffix("%") or value, flag) / (100 if "%" in text else 1)
    if text.startswith("+") or not 1 / MOST_CHANGE <= factor <= MOST_CHANGE:
        raise TraceqError(
            f"{flag} {quoted(value)} is not a multiple between a millionth and a million. "
            "Write 1.5 for half as much again, or 0.5 for half."
        )
    return float(factor)


def _servers(value: object) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,6}", str(value)) or int(str(value)) > _MOST_SERVERS:
        raise TraceqError(
            f"--use-servers {quoted(value)} is not a whole number from 1 to {_MOST_SERVERS:,}."
        )
    return int(str(value))


def _goal(target: object) -> tuple[str, str]:
    """The statistic, as "mean" or such as "p99", and the limit as it was typed."""
    if found := _TARGET.fullmatch(str(target).strip()):
        name = {"median": "p50", "max": "p100"}.get(found[1].lower(), found[1].lower())
        if name == "mean" or float(name[1:]) <= 100:
            return name, found[2]
    raise TraceqError(
        f"--target {quoted(target)} is not a limit on the delay. "
        "Write it like p99=250ms, p99.9=1s, mean=2.5 or max=1h."
    )


def _limit(text: str, observation: Observation) -> float:
    limit = float(observation.trace.clock.length(text, "--target"))
    if limit <= 0:
        raise TraceqError(f"--target: the limit {quoted(text)} must be more than 0.")
    return limit
