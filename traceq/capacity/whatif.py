"""`whatif`: a trace replayed under more load, faster service or other servers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from traceq.capacity.answer import check_load, on_servers, on_shifts
from traceq.capacity.baseline import Baseline
from traceq.capacity.result import WhatIf
from traceq.capacity.scenario import MOST_CHANGE
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import parse_number
from traceq.measure.figures import Input, figures_of
from traceq.measure.loop import Loop, parse_users
from traceq.measure.observation import Observation, observe
from traceq.measure.outcomes import outcomes_of
from traceq.measure.totals import totals_of
from traceq.measure.warnings import coarse_clock
from traceq.staffing.local_time import DAY, QUARTER
from traceq.staffing.plan import plan_for
from traceq.staffing.staff import staff_of
from traceq.staffing.target import Goal
from traceq.staffing.workplace import Workplace, workplace_of

_MOST_SERVERS = 1_000_000


def predict(
    source: Any,
    window: Sequence[object] | None = None,
    *,
    load: object = 1,
    speed: object = 1,
    use_servers: int | None = None,
    add_servers: int | None = None,
    target: str | None = None,
    plan: object = None,
    use_users: int | None = None,
    users: int | None = None,
    think: object = None,
    **options: Any,
) -> WhatIf:
    """The answer of `traceq.whatif`, which describes the arguments."""
    times, faster = parse_factor(load, "--load"), parse_factor(speed, "--speed")
    wanted, added = _servers(use_servers, add_servers)
    if plan is not None and target is None:
        raise TraceqError("--plan needs a target to meet.", "Add one, like --target wait-p80=20s.")
    baseline = Baseline.of(observe(source, window, **options), users, think)
    observation = baseline.observation
    clock, reading = observation.trace.clock, observation.trace.reading
    within = observation.stated.within
    goal = None if target is None else Goal.parsed(target, clock)
    totals = totals_of(observation, work=False)
    place = workplace_of(observation, totals, outcomes_of(observation), wanted=plan is not None)
    observation = place.applied_to(observation) if place else observation
    warnings = [*reading.warnings]
    if observation.coarse:
        warnings.append(coarse_clock(observation.coarse, clock, reading))
    asked = WhatIf(
        verdict="cannot-tell",
        reason=None,
        next_step=None,
        unit=clock.unit,
        input=Input.of(reading, totals.jobs, totals.open),
        system=observation.system,
        load=_load(times, use_users, baseline.loop),
        speed=faster,
        servers=wanted or _with_added(observation, added),
        added=added,
        within=None if within is None else float(clock.length(within, "--within")),
        warnings=tuple(warnings),
        paths=reading.paths,
    )
    if goal and plan is not None:
        asked, goal = _planned(asked, place, goal, plan), None
    if place and place.simulated:
        return on_shifts(asked, observation, place, goal)
    if place:
        observation = place.while_open(observation)
        baseline, totals = Baseline(observation), totals_of(observation, work=False)
    figures = figures_of(totals, observation.trace, observation.system, tolerance=0)
    return on_servers(asked, baseline, figures, goal, bool(wanted))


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
    check_load(asked)
    staff = place.staff or staff_of(place.demand.jobs, place.hours, None)
    found = plan_for(place.demand, staff, goal, int(width), asked.load, asked.speed)
    servers = {time: each.planned for time, each in (found or {}).items()}
    return replace(asked, plan=servers or None, plan_intervals=found, plan_goal=goal)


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


def _servers(use: object, add: object) -> tuple[int | None, int]:
    if use is not None and add is not None:
        raise TraceqError("--use-servers and --add-servers both set the servers.", "Give one.")
    if add is not None and not re.fullmatch(r"[-+]?[0-9]{1,6}", str(add)):
        raise TraceqError(f"--add-servers {quoted(add)} is not a whole number, such as 2 or -1.")
    if use is not None and not (
        re.fullmatch(r"[1-9][0-9]{0,6}", str(use)) and int(str(use)) <= _MOST_SERVERS
    ):
        raise TraceqError(
            f"--use-servers {quoted(use)} is not a whole number from 1 to {_MOST_SERVERS:,}."
        )
    return None if use is None else int(str(use)), int(str(add or 0))


def _with_added(observation: Observation, added: int) -> int | None:
    servers = observation.system.servers if observation.system else None
    if servers and servers + added < 1:
        raise TraceqError(
            f"--add-servers={added} leaves none of the {servers:,}.", "Take away fewer."
        )
    return servers and servers + added
