"""A closed loop: a fixed number of users, each of whom waits for an answer and then thinks."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from traceq.core.arrays import Floats, Ticks
from traceq.core.errors import TraceqError, quoted
from traceq.core.results import INTERNAL, Record
from traceq.core.trace import NEVER, Window
from traceq.measure.observation import Observation, Span
from traceq.measure.run import Run
from traceq.measure.sweep import Count
from traceq.readers.columns.attributes import USERS, first_named

MOST_USERS = 50_000
_MOST_JOBS = 200_000
_MOST_RUNS = 30
# A step of a test has this many jobs, and lasts this share of the test, at least.
_STEP_JOBS = 50
_STEP_SHARE = 0.03
# Threads come and go if there are so many times as many as ever ran at once. They are a closed loop
# all the same if steps hold this share of the jobs, as where one group of them follows another.
_TURNOVER = 1.25
_SHARE_IN_STEPS = 0.6


@dataclass(frozen=True)
class Step(Record):
    """What was measured while the number of users stood still."""

    users: int
    throughput: float
    delay: float
    #: When it held: once in each run that has it.
    spans: tuple[Span, ...] = field(metadata=INTERNAL, repr=False)


@dataclass(frozen=True)
class Threads:
    """The threads of a load test, where some ended before others began."""

    count: int
    most_at_once: int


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


def loop_of(observation: Observation) -> Loop | None:
    """The loop that --users and --think give, or else the one that the users' names show.

    Users pause only within a run, so a day's last answer is followed by no pause of a night.
    """
    users, think = observation.stated.users, observation.stated.think
    runs = sorted(observation.runs, key=lambda run: -len(run.trace))[:_MOST_RUNS]
    if users is None and think is None:
        return _named(runs)
    if users is None:
        raise TraceqError("--think needs the number of users.", "Add --users.")
    if (step := _step(parse_users(users, "--users"), runs)) is None:
        return None
    # The interactive response time law.
    implied = step.users / step.throughput - step.delay
    mean = implied if think is None else float(observation.trace.clock.length(think, "--think"))
    cycle = step.delay + max(mean, 0)
    if mean < -0.05 * step.delay or not 0.8 < step.throughput * cycle / step.users < 1.25:
        raise TraceqError(
            f"--users {step.users} does not suit this log: by Little's law, its throughput and "
            f"delay take {step.throughput * cycle:,.1f} users{' who think so long' * (mean > 0)}.",
            "Check --users and --think, and leave out any ramp with --from and --to.",
        )
    thinks = np.random.default_rng(0).exponential(size=10_000)
    return Loop((step,), thinks * max(mean, 0) / thinks.mean())


def _named(runs: Sequence[Run]) -> Loop | None:
    trace = runs[0].trace
    if (column := first_named(trace.attributes, USERS)) is None:
        return None
    steady: dict[int, list[Run]] = {}
    for run in runs:
        for users, window in _steady_windows(run, column).items():
            steady.setdefault(users, []).append(run.within(window))
    found = (_step(users, steady[users], _STEP_JOBS) for users in sorted(steady))
    if not (steps := tuple(step for step in found if step)):
        return None
    in_steps = sum(len(run.trace.arrival[run.arriving]) for s in steps for run in steady[s.users])
    if in_steps < _SHARE_IN_STEPS * sum(len(run.trace) for run in runs) and turnover_of(runs):
        return None
    users = steps[-1].users
    thinks, cycles = np.concatenate([_pauses(run, column) for run in steady[users]], axis=1)
    if len(thinks) < 3 * users or np.mean(thinks < -2 * trace.clock.step) > 0.02:
        return None
    paced = _interquartile_range(cycles) < _interquartile_range(thinks) / 3
    per_unit = trace.clock.per_unit
    return Loop(steps, thinks.clip(0) / per_unit, cycles / per_unit if paced else None)


def turnover_of(runs: Sequence[Run]) -> Threads | None:
    """None unless the largest run names its threads, and clearly fewer than all ran at once."""
    run = max(runs, key=lambda each: len(each.trace), default=None)
    if run is None or not len(run.trace):
        return None
    if (column := first_named(run.trace.attributes, USERS)) is None:
        return None
    running = _running(run, column)
    threads = Threads(len(running.ups), max(running.peak(), 1))
    return threads if threads.count > _TURNOVER * threads.most_at_once else None


def _running(run: Run, column: str) -> Count:
    """The number of threads that are between their first job and their last."""
    trace = run.trace
    codes = trace.labels(column).codes
    first, last = np.full((2, codes.max() + 1), NEVER)
    first[codes[::-1]] = trace.arrival[::-1]
    last[codes] = trace.departure
    return Count.of(first, last)


def _steady_windows(run: Run, column: str) -> dict[int, Window]:
    """The longest stretch at each number of users that lasts."""
    trace = run.trace
    if len(trace) < _STEP_JOBS:
        return {}
    running = _running(run, column)
    # Threads that are started for a few jobs and then end are open arrivals.
    if 5 * len(running.ups) > len(trace):
        return {}
    active = running.steps(run.window)
    lasting = np.diff(active.times)
    by_length = np.argsort(lasting)[np.sort(lasting) >= _STEP_SHARE * run.window.duration]
    return {
        int(active.levels[at]): Window(int(active.times[at]), int(active.times[at + 1]))
        for at in by_length
    }


def _pauses(run: Run, column: str) -> Ticks:
    """Two rows: the ticks from an answer to its user's next job, and from a job to the next."""
    trace, rows = run.trace, run.arriving
    codes = trace.labels(column).codes
    order = rows.start + np.argsort(codes[rows][:_MOST_JOBS], kind="stable")
    arrival, departure = trace.arrival[order], trace.departure[order]
    same_user = (np.diff(codes[order]) == 0) & (departure[:-1] < NEVER)
    return np.array([arrival[1:] - departure[:-1], np.diff(arrival)])[:, same_user]


def _interquartile_range(values: Ticks) -> float:
    return float(np.ptp(np.quantile(values, [0.25, 0.75])))


def _step(users: int, runs: Sequence[Run], fewest: int = 1) -> Step | None:
    """What was measured in the windows of these runs."""
    delay = np.concatenate([ticks for run in runs if (ticks := run.sample("delay")) is not None])
    duration = sum(run.window.duration for run in runs)
    if len(delay) < fewest or not (users and duration):
        return None
    per_unit = runs[0].trace.clock.per_unit
    spans = tuple(sorted(((run.label, run.window) for run in runs), key=lambda s: s[1].start))
    return Step(users, len(delay) * per_unit / duration, float(delay.mean()) / per_unit, spans)
