"""`solve`: the worked solution for a small trace."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from traceq.classroom.problems.problem import Job, Problem, Step
from traceq.core.errors import ResultWarning, TraceqError
from traceq.core.results import INTERNAL
from traceq.core.trace import NEVER
from traceq.core.units import SECONDS
from traceq.measure.observation import Observation, observe

MOST_JOBS = 500


@dataclass(frozen=True)
class WindowFigures:
    from_: float | str
    to: float | str
    duration: Fraction


@dataclass(frozen=True, repr=False)
class Solution:
    """The answers as exact fractions, in the trace's unit. None where the trace cannot tell."""

    unit: str | None
    window: WindowFigures
    throughput: Fraction
    population: Fraction
    delay: Fraction | None
    #: Throughput × mean delay.
    little: Fraction | None
    carried_in: Fraction
    carried_out: Fraction
    wait: Fraction | None
    #: The share of the window for which the server is busy, and the mean number waiting.
    utilization: Fraction | None
    queue: Fraction | None
    work: Fraction | None
    pk_wait: Fraction | None
    #: Each of those answers as text, such as "4/3".
    exact: Mapping[str, str]
    area: Fraction
    steps: Sequence[Step]
    warnings: tuple[ResultWarning, ...]
    #: What the working shows. It may be in a larger unit than the answers.
    problem: Problem = field(metadata=INTERNAL)
    observation: Observation = field(metadata=INTERNAL, compare=False)
    #: The options that give the same window and system on the trace as it was read.
    measuring: Mapping[str, Any] = field(metadata=INTERNAL, compare=False)

    def __repr__(self) -> str:
        name = self.observation.trace.reading.name
        return f"<Solution for {len(self.problem.jobs)} jobs from {name}>"


def solve(source: Any, window: Sequence[object] | None = None, **options: Any) -> Solution:
    """The solution of the trace in a source, under the options of `analyze`."""
    observation = observe(source, window, logged=True, **options)
    problem = _problem_of(observation)
    clock, span, key = observation.trace.clock, observation.runs[0].window, problem.key
    optional = ("delay", "little", "wait", "utilization", "work", "pk_wait")
    stated = {"servers": observation.stated.servers, "discipline": observation.stated.discipline}
    edges = clock.label(span.start), clock.label(span.end)
    return Solution(
        problem.unit,
        WindowFigures(*edges, problem.duration),
        throughput=key["throughput"],
        population=key["population"],
        carried_in=key["carried_in"],
        carried_out=key["carried_out"],
        **{name: key.get(name) for name in optional},
        queue=problem.queue_area / problem.duration if problem.served else None,
        exact={name: str(value) for name, value in key.items()},
        area=problem.area,
        steps=problem.steps,
        warnings=tuple(observation.trace.reading.warnings),
        problem=problem if clock.kind == "number" else _in_largest_unit(problem),
        observation=observation,
        measuring={"window": edges, **stated},
    )


def _problem_of(observation: Observation) -> Problem:
    """The jobs that touch the window. Times of day and dates count from the window's start."""
    name, run = observation.trace.reading.name, observation.runs[0]
    if len(observation.runs) > 1:
        raise TraceqError(
            f"{name} holds {len(observation.runs):,} runs, and an exercise has one. "
            "Pick it with --where COLUMN=VALUE."
        )
    trace, window, clock = run.trace, run.window, run.trace.clock
    rows = np.flatnonzero((trace.arrival <= window.end) & (trace.departure >= window.start))
    if not len(rows):
        raise TraceqError(f"{name}: no job touches the window. Check --from and --to.")
    if len(rows) > MOST_JOBS:
        raise TraceqError(
            f"{name} has {len(rows):,} jobs in the window, and an exercise has at most "
            f"{MOST_JOBS}. Narrow it with --from and --to, or use `traceq analyze`."
        )
    origin = 0 if clock.kind == "number" else clock.exact(window.start)

    def time(tick: int) -> Fraction:
        return clock.exact(tick) - origin

    ids, starts = trace.labels_of("id"), run.start
    one_server = observation.system is not None and observation.system.servers == 1
    if not (one_server and run.all_served and trace.departure[rows].max() < NEVER):
        starts = None
    jobs = (
        Job(
            ids.values[ids.codes[row]] if ids else str(row + 1),
            time(trace.arrival[row]),
            None if trace.departure[row] == NEVER else time(trace.departure[row]),
            None if starts is None else time(starts[row]),
        )
        for row in rows
    )
    return Problem(tuple(jobs), time(window.start), time(window.end), clock.unit)


def _in_largest_unit(problem: Problem) -> Problem:
    """A problem in seconds, in days, hours or minutes if all its times are whole ones."""
    times = [t for job in problem.jobs for t in (job.arrival, job.start, job.departure) if t]
    for unit in ("d", "h", "min"):
        size = SECONDS[unit]
        if all(time % size == 0 for time in (*times, problem.end)):
            jobs = (
                Job(j.label, j.arrival / size, *(t and t / size for t in (j.departure, j.start)))
                for j in problem.jobs
            )
            return replace(problem, jobs=tuple(jobs), end=problem.end / size, unit=unit)
    return problem
