"""`solve`: the worked solution for a small trace."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from traceq.classroom.problems.bursts import priorities, twice, with_arrivals_at_zero
from traceq.classroom.problems.schedule import ALL_RULES, scheduled
from traceq.classroom.problems.timeline import Job, Step
from traceq.classroom.problems.trace_problem import TraceProblem
from traceq.core.arrays import Ticks
from traceq.core.discipline import Discipline, discipline_named
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.results import INTERNAL
from traceq.core.trace import NEVER
from traceq.core.units import SECONDS
from traceq.inference.infer import observe
from traceq.measure.observation import Observation
from traceq.measure.stated import DISCIPLINES
from traceq.readers.options import ReadOptions
from traceq.readers.sources.inputs import inputs_of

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
    #: The share of the window for which a server is busy, and the mean number waiting.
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
    problem: TraceProblem = field(metadata=INTERNAL)
    observation: Observation = field(metadata=INTERNAL, compare=False)
    #: The options that give the same window and system on the trace as it was read.
    measuring: Mapping[str, Any] = field(metadata=INTERNAL, compare=False)

    def __repr__(self) -> str:
        name = self.observation.trace.reading.name
        return f"<Solution for {len(self.problem.jobs)} jobs from {name}>"


def solve(
    source: Any, window: Sequence[object] | None = None, quantum: object = None, **options: Any
) -> Solution:
    """The solution of the trace in a source, under the options of `analyze`."""
    order = _discipline(options.get("discipline"), quantum)
    reordered = order in ALL_RULES and order != Discipline.FCFS
    servers = int(ReadOptions(servers=options.get("servers")).servers or 1)
    # A replay at one server keeps the jobs that arrive together in the order of their rows.
    replay = {"discipline": None, "servers": None} if reordered else {"discipline": order}
    observation = _observed(source, window, options | replay)
    problem, warnings = _problem_of(observation), observation.trace.reading.warnings
    replayed = observation.trace.reading.departures == "replayed"
    if order and reordered:
        problem = replace(problem, discipline=order, servers=servers)
        problem = _rescheduled(observation, problem, quantum, options.get("class_"))
        warnings = tuple(each for each in warnings if each.code != "replayed")
        # One server is busy at the same times in any order, but several finish earlier.
        if replayed and options.get("to") is None and (not window or window[1] is None):
            problem = replace(problem, end=max(job.turns[-1].end for job in problem.jobs))
    elif replayed and problem.served and (order == Discipline.FCFS or servers > 1):
        jobs = sorted(problem.jobs, key=lambda j: (j.arrival, j.start, len(j.label), j.label))
        problem = replace(problem, jobs=tuple(jobs), discipline=Discipline.FCFS)
    clock, span, key = observation.trace.clock, observation.runs[0].window, problem.key
    optional = ("delay", "little", "wait", "utilization", "work", "pk_wait")
    stated = {"servers": observation.stated.servers, "discipline": observation.stated.discipline}
    edges = (
        clock.label(span.start),
        clock.label(span.start + int(problem.duration * clock.per_unit)),
    )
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
        warnings=tuple(warnings),
        problem=problem if clock.kind == "number" else _in_largest_unit(problem),
        observation=observation,
        measuring={"window": edges, **stated},
    )


def _observed(source: Any, window: Sequence[object] | None, options: dict[str, Any]) -> Observation:
    """The trace with all its columns. A table of bursts alone has all its jobs arrive at 0."""
    source, copy = twice(source)
    try:
        return observe(source, window, keep=None, logged=True, **options)
    except TraceqError as refusal:
        is_named = options.get("arrival") or options.get("interarrival")
        bursts = None if is_named else with_arrivals_at_zero(copy, options.get("class_"))
        if bursts is None:
            raise
        table, heading = bursts
        try:
            named: dict[str, Any] = {**options, "arrival": heading}
            observation = observe(table, window, keep=None, logged=True, **named)
        except TraceqError:
            raise refusal from None
        reading = observation.trace.reading
        if reading.departures != "replayed":
            raise
    cause = "it has no arrival times, so all its jobs are taken to be present at time 0."
    warnings = (ResultWarning("no-arrivals", cause, place=table.name), *reading.warnings)
    paths = tuple(each.path for each in inputs_of(source) if each.path)
    trace = replace(observation.trace, reading=replace(reading, paths=paths, warnings=warnings))
    return replace(observation, trace=trace)


def _discipline(name: object, quantum: object) -> Discipline | None:
    order = None if name is None else discipline_named(name, [*ALL_RULES, *DISCIPLINES])
    if name is not None and order is None:
        scheduling = "sjf, srtf, round-robin, priority, preemptive-priority"
        remedy = f"Use one of {', '.join(DISCIPLINES)}, {scheduling}."
        raise TraceqError(f"--discipline {quoted(name)} is not known.", remedy)
    if (order == Discipline.ROUND_ROBIN) != (quantum is not None):
        raise TraceqError(
            "--discipline round-robin and --quantum go together.", "Give both, or neither."
        )
    return order


def _rescheduled(
    observation: Observation,
    problem: TraceProblem,
    quantum: object,
    priority_column: object,
) -> TraceProblem:
    """The trace's arrivals and service times, served under the problem's discipline."""
    order = problem.discipline
    assert order
    trace, place = observation.runs[0].trace, observation.trace.reading.name
    if trace.start is None or len(trace) > MOST_JOBS:
        cause = f"{order} needs the service times of at most {MOST_JOBS} jobs."
        raise TraceqError(cause, "Name their column with --service.", place=place)
    if np.any((trace.start < trace.arrival) | (trace.departure == NEVER) | (trace.start == NEVER)):
        raise TraceqError("a job has no service time.", "Fill it in.", place=place)
    length = None if quantum is None else trace.clock.length(quantum, "--quantum")
    if length is not None and length <= 0:
        raise TraceqError("--quantum must be more than 0.")
    given = _jobs(observation, np.arange(len(trace)), trace.start)
    if order in (Discipline.PRIORITY, Discipline.PREEMPTIVE_PRIORITY):
        ranked = zip(given, priorities(trace, priority_column), strict=True)
        given = tuple(replace(job, priority=priority) for job, priority in ranked)
    jobs = scheduled(given, order, length, problem.servers)
    for old, new in zip(given, jobs, strict=True):
        if trace.reading.departures == "logged" and old.departure != new.departure:
            raise TraceqError(
                f"under {order}, job {quoted(old.label)} would not depart when the file says.",
                "To schedule the jobs afresh, give a table without departures.",
                place=place,
            )
    inside = [j for j in jobs if j.arrival <= problem.end and j.turns[-1].end >= problem.start]
    if not any(job.turns[-1].end > problem.start for job in inside):
        raise TraceqError("no job touches the window.", "Check --from and --to.", place=place)
    return replace(problem, jobs=tuple(inside), quantum=length)


def _problem_of(observation: Observation) -> TraceProblem:
    """The jobs that touch the window. Times of day and dates count from the window's start."""
    name, run = observation.trace.reading.name, observation.runs[0]
    if len(observation.runs) > 1:
        raise TraceqError(
            f"{name} holds {len(observation.runs):,} runs, and an exercise has one. "
            "Pick it with --where COLUMN=VALUE."
        )
    trace, window = run.trace, run.window
    rows = np.flatnonzero((trace.arrival <= window.end) & (trace.departure >= window.start))
    if not len(rows):
        raise TraceqError(f"{name}: no job touches the window. Check --from and --to.")
    if len(rows) > MOST_JOBS:
        raise TraceqError(
            f"{name} has {len(rows):,} jobs in the window, and an exercise has at most "
            f"{MOST_JOBS}. Narrow it with --from and --to, or use `traceq analyze`."
        )
    servers = observation.stated.servers or 1
    is_known = observation.system is not None and observation.system.servers == servers
    served = is_known and run.all_served and trace.departure[rows].max() < NEVER
    jobs = _jobs(observation, rows, run.start if served else None)
    start, end = _time(observation, window.start), _time(observation, window.end)
    return TraceProblem(jobs, start, end, trace.clock.unit, servers=servers)


def _time(observation: Observation, tick: int) -> Fraction:
    clock, window = observation.trace.clock, observation.runs[0].window
    time = clock.exact(tick) - (0 if clock.kind == "number" else clock.exact(window.start))
    # A replay on a shared server rounds a time such as 11/3 to a tick of about a billionth.
    simple, replayed = time.limit_denominator(10**4), observation.trace.start is None
    replayed &= observation.trace.reading.departures == "replayed"
    return simple if replayed and abs(simple - time) * clock.per_unit < 1 else time


def _jobs(observation: Observation, rows: Ticks, starts: Ticks | None) -> tuple[Job, ...]:
    trace, time = observation.runs[0].trace, partial(_time, observation)
    ids = trace.labels_of("id")
    return tuple(
        Job(
            ids.values[ids.codes[row]] if ids else str(row + 1),
            time(trace.arrival[row]),
            None if trace.departure[row] == NEVER else time(trace.departure[row]),
            None if starts is None else time(starts[row]),
        )
        for row in rows
    )


def _in_largest_unit(problem: TraceProblem) -> TraceProblem:
    """A problem in seconds, in days, hours or minutes if all its times are whole ones."""
    times = [t for job in problem.jobs for t in (job.arrival, job.start, job.departure) if t]
    for unit in ("d", "h", "min"):
        size = SECONDS[unit]
        if all(time % size == 0 for time in (*times, problem.end, problem.quantum or 0)):
            jobs = tuple(job.divided(size) for job in problem.jobs)
            quantum = problem.quantum and problem.quantum / size
            return replace(problem, jobs=jobs, end=problem.end / size, unit=unit, quantum=quantum)
    return problem
