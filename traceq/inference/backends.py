"""The backends that a log names, and the test of whether each has a queue of its own."""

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
_MOST_INFERRED_SINGLY = 8
_MOST_COMPARED = 50_000
_NO_BACKEND = ("-", BLANK, "<NOSRV>")
# Backends are looked for only in a trace of this many jobs.
_FEWEST_FOR_BACKENDS = 4 * FEWEST_TO_INFER
# A name is a stray if the busiest backend has more than this many times its jobs.
_STRAY_RATIO = 50
# Every backend must appear in the first and the last of so many parts, of at most so many jobs.
_PARTS = 5
_LONGEST_PART = 500_000
# The queues are separate if more than these shares of the waiting happen beside a free server,
# and after a later job has started. These came with benchmarks/capacity.py.
_AVOIDABLE_WAIT = 0.03
_OVERTAKEN_WAIT = 0.02


@dataclass(frozen=True)
class Backends:
    column: str
    names: tuple[str, ...]

    def places(self, trace: Trace) -> Integers:
        """The place of each job's backend, or NO_STATION if it went to none or to several."""
        return places_among(self.names, trace.labels(self.column), NO_STATION)


def backends_in(trace: Trace) -> Backends | None:
    """The backends that a column names, if several of them were there throughout."""
    column = trace.reading.columns.get("server") or first_named(trace.attributes, BACKENDS) or ""
    if column not in trace.attributes or len(trace) < _FEWEST_FOR_BACKENDS:
        return None
    labels = trace.labels(column)
    pieces = (labels.codes[rows] for rows in threads.blocks(len(trace)))
    counts = reduce(np.add, (np.bincount(each, minlength=len(labels.values)) for each in pieces))
    real = np.array([name not in _NO_BACKEND and ", " not in name for name in labels.values])
    real &= counts >= max(FEWEST_TO_INFER, counts[real].max(initial=0) / _STRAY_RATIO)
    part = min(len(trace) // _PARTS, _LONGEST_PART)
    ends = (labels.codes[:part], labels.codes[-part:])
    throughout = all(np.bincount(end, minlength=len(real))[real].all() for end in ends)
    names = tuple(compress(labels.values, real))
    hold_most_jobs = counts[real].sum() > len(trace) / 2
    if 1 < len(names) <= MOST_NAMED and throughout and hold_most_jobs:
        return Backends(column, names)
    return None


def separate_queues(
    observation: Observation, backends: Backends, time: TimeInUse, impatient: bool
) -> tuple[Observation, list[QueueFinding]] | None:
    """The observation with its starts, and each backend's queue, if they do have a queue each."""
    stated = observation.stated
    count = len(backends.names)
    if stated.discipline in (Discipline.SHARED, Discipline.NO_QUEUE):
        return None
    members = [members_of(backends.places(run.trace), count) for run in observation.runs]
    servers_each = max(stated.servers // count, 1) if stated.servers else None
    each = Stated(servers_each, stated.discipline)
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
    most = sum(_most_servers(queue, on_shifts) for queue in queues)
    if stated.servers not in (None, most):
        return None
    runs = _with_starts(observation.runs, members, queues)
    longest = max(runs, key=lambda run: len(run.trace))
    coarse = coarseness_of(runs, "service")
    assert longest.start is not None
    if coarse and coarse.too_coarse:
        return None
    if not _queues_are_separate(longest.trace, longest.start, most):
        return None
    in_order = all(finding.discipline == Discipline.FCFS for finding in findings)
    # Backends that were inferred together share one finding, which counts all their jobs.
    distinct = {id(finding): finding for finding in findings}.values()
    whole = replace(
        findings[0],
        servers=None if on_shifts else most,
        discipline=Discipline.FCFS if in_order else Discipline.NON_PREEMPTIVE,
        servers_at_least=sum(finding.servers_at_least or 0 for finding in findings),
        servers_range=None,
        reordered=sum(finding.reordered for finding in distinct),
        queues=count,
        reason=Reason.SEPARATE_QUEUES,
    )
    return replace(observation, runs=runs, system=whole, coarse=coarse), queues


def _most_servers(queue: QueueFinding, on_shifts: bool) -> int:
    if on_shifts and queue.staff:
        return int(queue.staff.servers.max())
    return queue.station.count or 0


def _part(observation: Observation, rows: Sequence[Integers], stated: Stated) -> Observation:
    """One backend's jobs, given their rows in each run. Of the other columns it keeps the class."""
    column = observation.trace.reading.columns.get("class")
    runs = []
    for run, own in zip(observation.runs, rows, strict=True):
        kept = {name: cells for name, cells in run.trace.attributes.items() if name == column}
        trace = replace(run.trace, attributes=kept, logged={})
        if len(own):
            runs.append(Run(run.label, trace.take(own), run.window))
    return _of_runs(replace(observation, stated=stated), runs)


def _of_runs(observation: Observation, runs: Sequence[Run]) -> Observation:
    """The observation with other runs, of which the longest stands as its trace."""
    longest = max((run.trace for run in runs), key=len, default=observation.trace)
    return replace(observation, trace=longest, runs=runs)


def _fixed_servers(parts: Sequence[Observation]) -> list[Observation]:
    """The backends with their servers.

    If a backend's own jobs do not show their number, it gets the one that fits all backends best.
    """
    if not all(part.runs for part in parts):
        raise TraceqError("a backend has no jobs in the window.")
    singly = [fixed_servers(part) for part in parts] if len(parts) <= _MOST_INFERRED_SINGLY else []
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
    """The backends' queues, with any shifts that their waits show, on common quarters."""
    if not (time.wall.has_hours and whole.arrivals) or len(fixed) > _MOST_INFERRED_SINGLY:
        return [QueueFinding(part) for part in fixed]
    if not (time.hours or impatient or whole.trace.reading.noun == "jobs"):
        return [QueueFinding(part) for part in fixed]
    quarters = quarters_of(LocalJobs.of(whole, time.wall), time.hours)
    return [with_staff(part, time, impatient, quarters) for part in fixed]


def _with_starts(
    runs: Sequence[Run], members: Sequence[Sequence[Integers]], queues: Sequence[QueueFinding]
) -> list[Run]:
    """The runs with the starts that the backends' queues give.

    A job that reached no backend keeps its logged start, or else starts on arrival.
    """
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


def _queues_are_separate(trace: Trace, start: Ticks, servers: int) -> bool:
    """Whether jobs wait while a server is free and later jobs pass them, as in no single queue."""
    known = np.flatnonzero(np.abs(start[:_MOST_COMPARED]) < NEVER)
    came = trace.arrival[known]
    began = start[known]
    left = np.sort(trace.departure[known]).clip(max=began.max())
    total_wait = (began - came).astype(np.float64).sum()
    wait_in_one_queue = (left[:-servers] - came[servers:]).clip(0).sum(dtype=np.float64)
    first_later_start = np.minimum.accumulate(began[::-1])[::-1]
    rounding = 2 * trace.clock.step
    overtaken_wait = (began - first_later_start - rounding).clip(0).sum(dtype=np.float64)
    # A long backlog keeps all servers busy in either case, so it must not set the scale.
    total_service = (left - np.sort(began)).sum(dtype=np.float64)
    scale = min(total_wait, total_service)
    avoidable_wait = total_wait - wait_in_one_queue
    return bool(
        avoidable_wait > _AVOIDABLE_WAIT * scale and overtaken_wait > _OVERTAKEN_WAIT * scale
    )
