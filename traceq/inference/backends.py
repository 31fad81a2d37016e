"""Backends: where a log names each job's backend, each may be a queue of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import compress

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Integers, Ticks
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.core.labels import members_of, places_among
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.core.trace import BLANK, NEVER, Trace
from traceq.inference.queue import QueueFinding, fixed_servers, with_staff
from traceq.inference.staff import quarters_of
from traceq.measure.finding import Finding, Reason
from traceq.measure.local_time import LocalJobs
from traceq.measure.observation import Observation, coarseness_of
from traceq.measure.run import Run
from traceq.measure.servers import MOST_NAMED
from traceq.measure.stated import Stated
from traceq.measure.time_in_use import TimeInUse
from traceq.readers.columns.attributes import BACKENDS, first_named
from traceq.replay.workload import NO_STATION

# Beyond this many backends, all are taken to have the number of servers that they show together.
_MOST_SINGLY = 8
_MOST_COMPARED = 50_000
_NO_BACKEND = ("-", BLANK, "<NOSRV>")


@dataclass(frozen=True)
class Backends:
    column: str
    names: tuple[str, ...]

    def places(self, trace: Trace) -> Integers:
        """For each job, the place of its backend; NO_STATION if it went to none, or to several."""
        return places_among(self.names, trace.labels(self.column), NO_STATION)


def backends_in(trace: Trace) -> Backends | None:
    """The backends that a column names, if several of them were there throughout."""
    column = trace.reading.columns.get("server") or first_named(trace.attributes, BACKENDS) or ""
    if column not in trace.attributes or len(trace) < 4 * FEWEST_TO_INFER:
        return None
    labels = trace.labels(column)
    pieces = (labels.codes[rows] for rows in threads.blocks(len(trace)))
    counts = reduce(np.add, (np.bincount(each, minlength=len(labels.values)) for each in pieces))
    real = np.array([name not in _NO_BACKEND and ", " not in name for name in labels.values])
    real &= counts >= max(FEWEST_TO_INFER, counts[real].max(initial=0) / 50)
    fifth = min(len(trace) // 5, 10 * _MOST_COMPARED)
    ends = (labels.codes[:fifth], labels.codes[-fifth:])
    throughout = all(np.bincount(end, minlength=len(real))[real].all() for end in ends)
    names = tuple(compress(labels.values, real))
    if 1 < len(names) <= MOST_NAMED and throughout and 2 * (counts @ real) > len(trace):
        return Backends(column, names)
    return None


def separate_queues(
    observation: Observation, backends: Backends, time: TimeInUse, impatient: bool
) -> tuple[Observation, list[QueueFinding]] | None:
    """The whole with its starts, and each backend's queue, if they do have a queue each."""
    stated, count = observation.stated, len(backends.names)
    if stated.discipline in (Discipline.SHARED, Discipline.NO_QUEUE):
        return None
    members = [members_of(backends.places(run.trace), count) for run in observation.runs]
    each = Stated(stated.servers and max(stated.servers // count, 1), stated.discipline)
    parts = [_part(observation, [rows[place] for rows in members], each) for place in range(count)]
    try:
        fixed = _fixed_servers(parts)
    except TraceqError:
        return None
    queues = _with_staff(observation, fixed, time, impatient)
    on_shifts = all(queue.on_shifts for queue in queues)
    if not (on_shifts or all(_is_a_queue(queue.observation.system) for queue in queues)):
        return None
    findings = [queue.observation.system or Finding(None, None, True) for queue in queues]
    most = sum(
        int(q.staff.servers.max()) if on_shifts and q.staff else q.station.count or 0
        for q in queues
    )
    if stated.servers not in (None, most):
        return None
    runs = _with_starts(observation.runs, members, queues)
    longest = max(runs, key=lambda run: len(run.trace))
    coarse = coarseness_of(runs, "service")
    assert longest.start is not None
    if not _apart(longest.trace, longest.start, most) or (coarse and coarse.too_coarse):
        return None
    in_order = all(finding.discipline == Discipline.FCFS for finding in findings)
    whole = replace(
        findings[0],
        servers=None if on_shifts else most,
        discipline=Discipline.FCFS if in_order else Discipline.NON_PREEMPTIVE,
        servers_at_least=sum(finding.servers_at_least or 0 for finding in findings),
        servers_range=None,
        reordered=sum({id(finding): finding.reordered for finding in findings}.values()),
        queues=count,
        reason=Reason.SEPARATE_QUEUES,
    )
    return replace(observation, runs=runs, system=whole, coarse=coarse), queues


def _part(observation: Observation, rows: Sequence[Integers], stated: Stated) -> Observation:
    """One backend's jobs, given their rows in each run. Of the other columns it keeps the class."""
    column = observation.trace.reading.columns.get("class")
    runs = []
    for run, own in zip(observation.runs, rows, strict=True):
        kept = {name: cells for name, cells in run.trace.attributes.items() if name == column}
        trace = replace(run.trace, attributes=kept, logged={})
        runs += [Run(run.label, trace.take(own), run.window)] * bool(len(own))
    return _of_runs(replace(observation, stated=stated), runs)


def _of_runs(observation: Observation, runs: Sequence[Run]) -> Observation:
    """Some runs, for which the longest stands as the trace."""
    longest = max((run.trace for run in runs), key=len, default=observation.trace)
    return replace(observation, trace=longest, runs=runs)


def _fixed_servers(parts: Sequence[Observation]) -> list[Observation]:
    """Each backend's own servers where its jobs show them, else those that all show together."""
    if not all(part.runs for part in parts):
        raise TraceqError("a backend has no jobs in the window.")
    singly = [fixed_servers(part) for part in parts] if len(parts) <= _MOST_SINGLY else []
    sure = [_is_a_queue(p.system) and not (p.system and p.system.servers_range) for p in singly]
    if singly and all(sure):
        return singly
    labelled = [
        replace(run, label=f"{place} {run.label}")
        for place, part in enumerate(parts)
        for run in part.runs
    ]
    joint = fixed_servers(_of_runs(parts[0], labelled))
    if singly and not _is_a_queue(joint.system):
        return singly
    served = iter(joint.runs)
    together = [
        replace(
            part,
            system=joint.system,
            runs=[replace(next(served), label=r.label) for r in part.runs],
        )
        for part in parts
    ]
    return [singly[at] if singly and sure[at] else part for at, part in enumerate(together)]


def _with_staff(
    whole: Observation, fixed: Sequence[Observation], time: TimeInUse, impatient: bool
) -> list[QueueFinding]:
    """Each backend on the same quarters of an hour. Only its waits can show its shifts."""
    if not (time.wall.has_hours and whole.arrivals) or len(fixed) > _MOST_SINGLY:
        return [QueueFinding(part) for part in fixed]
    if not (time.hours or impatient or whole.trace.reading.noun == "jobs"):
        return [QueueFinding(part) for part in fixed]
    quarters = quarters_of(LocalJobs.of(whole, time.wall), time.hours)
    return [with_staff(part, time, impatient, quarters) for part in fixed]


def _with_starts(
    runs: Sequence[Run], members: Sequence[Sequence[Integers]], queues: Sequence[QueueFinding]
) -> list[Run]:
    """A job that reached no backend keeps its logged start, or else starts on arrival."""
    starts = [{run.label: run.start for run in queue.observation.runs} for queue in queues]
    served = []
    for run, rows in zip(runs, members, strict=True):
        start = (run.trace.arrival if run.trace.start is None else run.trace.start).copy()
        for own, of_backend in zip(rows, starts, strict=True):
            if (known := of_backend.get(run.label)) is not None:
                start[own] = known
        served.append(run.served(start=start))
    return served


def _is_a_queue(finding: Finding | None) -> bool:
    in_turn = (Discipline.FCFS, Discipline.NON_PREEMPTIVE)
    return bool(finding and finding.counted and finding.discipline in in_turn)


def _apart(trace: Trace, start: Ticks, servers: int) -> bool:
    """Whether jobs wait while a server is free, and later jobs pass them. In one queue neither."""
    known = np.flatnonzero(np.abs(start[:_MOST_COMPARED]) < NEVER)
    came, began, left = trace.arrival[known], start[known], np.sort(trace.departure[known])
    wait = (began - came).astype(np.float64)
    needed = (left[:-servers].clip(max=began.max()) - came[servers:]).clip(0).sum(dtype=np.float64)
    passed = (began - np.minimum.accumulate(began[::-1])[::-1] - 2 * trace.clock.step).clip(0)
    # A long backlog keeps all servers busy in either case, so it must not set the scale.
    scale = min(wait.sum(), (left.clip(max=began.max()) - np.sort(began)).sum(dtype=np.float64))
    return bool(wait.sum() - needed > 0.03 * scale and passed.sum(dtype=np.float64) > 0.02 * scale)
