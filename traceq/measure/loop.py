"""A closed loop: a fixed number of users, each of whom waits for an answer and then thinks."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError, quoted
from traceq.core.results import INTERNAL
from traceq.core.trace import NEVER, Window
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.measure.sweep import Count
from traceq.readers.columns.attributes import USERS, first_named

MOST_USERS = 50_000
_MOST_JOBS = 200_000
# A step of a test has this many jobs, and lasts this share of the test, at least.
_STEP_JOBS, _STEP_SHARE = 50, 0.03


@dataclass(frozen=True)
class Step:
    """What was measured while the number of users stood still."""

    users: int
    throughput: float
    delay: float
    window: Window = field(metadata=INTERNAL, repr=False)


@dataclass(frozen=True, eq=False)
class Loop:
    #: In order of users. The last one is the step that a replay starts from.
    steps: tuple[Step, ...]
    #: The times from an answer to the same user's next job.
    thinks: Floats
    #: Where a timer paces the users: the times from one job's arrival to the next one's.
    cycles: Floats | None = None

    @property
    def users(self) -> int:
        return self.steps[-1].users

    @property
    def think(self) -> float:
        return float(self.thinks.mean())


def parse_count(value: object, flag: str, most: int) -> int:
    if not (re.fullmatch(r"[1-9][0-9]{0,17}", str(value)) and int(str(value)) <= most):
        raise TraceqError(f"{flag} {quoted(value)} is not a whole number from 1 to {most:,}.")
    return int(str(value))


def parse_users(value: object, flag: str) -> int:
    return parse_count(value, flag, MOST_USERS)


def loop_of(observation: Observation, users: object, think: object) -> Loop | None:
    """The loop that --users and --think give, or else the one that the users' names show."""
    run = max(observation.runs, key=lambda each: len(each.trace))
    if users is None and think is None:
        return _named(run)
    if users is None:
        raise TraceqError("--think needs the number of users.", "Add --users.")
    if (step := _step(run, parse_users(users, "--users"), run.window)) is None:
        return None
    # The interactive response time law.
    implied = step.users / step.throughput - step.delay
    mean = implied if think is None else float(run.trace.clock.length(think, "--think"))
    cycle = step.delay + max(mean, 0)
    if mean < -0.05 * step.delay or not 0.8 < step.throughput * cycle / step.users < 1.25:
        raise TraceqError(
            f"--users {step.users} does not suit this log: by Little's law, its throughput and "
            f"delay take {step.throughput * cycle:,.1f} users{' who think so long' * (mean > 0)}.",
            "Check --users and --think, and leave out any ramp with --from and --to.",
        )
    thinks = np.random.default_rng(0).exponential(size=10_000)
    return Loop((step,), thinks * max(mean, 0) / thinks.mean())


def _named(run: Run) -> Loop | None:
    trace = run.trace
    if (column := first_named(trace.attributes, USERS)) is None or len(trace) < _STEP_JOBS:
        return None
    codes = trace.labels(column).codes
    first, last = np.full((2, codes.max() + 1), NEVER)
    first[codes[::-1]], last[codes] = trace.arrival[::-1], trace.departure
    # Threads that are started for a few jobs and then end are open arrivals.
    if not (steps := _steps(run, first, last)) or 5 * len(first) > len(trace):
        return None
    rows = run.within(steps[-1].window).arriving
    order = rows.start + np.argsort(codes[rows][:_MOST_JOBS], kind="stable")
    arrival, departure = trace.arrival[order], trace.departure[order]
    same = (np.diff(codes[order]) == 0) & (departure[:-1] < NEVER)
    thinks, cycles = (arrival[1:] - departure[:-1])[same], np.diff(arrival)[same]
    if len(thinks) < 3 * steps[-1].users or np.mean(thinks < -2 * trace.clock.step) > 0.02:
        return None
    paced = (
        np.ptp(np.quantile(cycles, [0.25, 0.75])) < np.ptp(np.quantile(thinks, [0.25, 0.75])) / 3
    )
    per_unit = trace.clock.per_unit
    return Loop(steps, thinks.clip(0) / per_unit, cycles / per_unit if paced else None)


def _steps(run: Run, first: np.ndarray, last: np.ndarray) -> tuple[Step, ...]:
    """The longest stretch at each number of users that lasts, given when each came and went."""
    active = Count.of(first, last).steps(run.window)
    lasting = np.diff(active.times)
    steps: dict[int, Step | None] = {}
    for at in np.argsort(lasting)[np.sort(lasting) >= _STEP_SHARE * run.window.duration]:
        window = Window(int(active.times[at]), int(active.times[at + 1]))
        steps[int(active.levels[at])] = _step(run, int(active.levels[at]), window, _STEP_JOBS)
    return tuple(step for _, step in sorted(steps.items()) if step)


def _step(run: Run, users: int, window: Window, fewest: int = 1) -> Step | None:
    delay, per_unit = run.within(window).sample("delay"), run.trace.clock.per_unit
    if delay is None or len(delay) < fewest or not (users and window.duration):
        return None
    throughput = len(delay) * per_unit / window.duration
    return Step(users, throughput, float(delay.mean()) / per_unit, window)
