"""Separate queues: where a log names each job's backend, each backend is a system of its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from traceq.core import threads
from traceq.core.arrays import Integers, Ticks
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.core.trace import BLANK, NEVER, Labels, Trace
from traceq.measure.inference.overtaking import FEWEST_JOBS
from traceq.measure.inference.service import inferred_system
from traceq.measure.inference.starts import measured_system
from traceq.measure.inference.system import Reason, Stated, System
from traceq.measure.run import Run
from traceq.readers.columns.attributes import BACKENDS, first_named

_MOST_BACKENDS, _MOST_SINGLY, _MOST_COMPARED = 200, 8, 50_000
_NO_BACKEND = ("-", BLANK, "<NOSRV>")


@dataclass(frozen=True)
class Backend:
    servers: int
    jobs: int
    utilization: float
    #: The means of its jobs.
    service: float
    delay: float


@dataclass(frozen=True, eq=False)
class Queues:
    column: str
    backends: Mapping[str, Backend]

    def codes(self, trace: Trace) -> Integers:
        """For each job, the place of its backend; −1 if it went to none."""
        return places_among(self.backends, trace.labels(self.column), -1)


def backends_in(runs: Sequence[Run]) -> tuple[str, Labels] | None:
    """The column of backends and its labels, if several of them were there throughout.

    A request that reached none, or a rare list of several that were tried, has the code −1.
    """
    trace = runs[0].trace
    column = trace.reading.columns.get("server") or first_named(trace.attributes, BACKENDS) or ""
    if len(runs) > 1 or column not in trace.attributes or len(trace) < 4 * FEWEST_JOBS:
        return None
    labels = trace.labels(column)
    pieces = (labels.codes[rows] for rows in threads.blocks(len(trace)))
    counts = reduce(np.add, (np.bincount(each, minlength=len(labels.values)) for each in pieces))
    real = np.array([name not in _NO_BACKEND and ", " not in name for name in labels.values])
    real &= counts >= max(FEWEST_JOBS, counts[real].max(initial=0) / 50)
    fifth = min(len(trace) // 5, 10 * _MOST_COMPARED)
    ends = (labels.codes[:fifth], labels.codes[-fifth:])
    throughout = all(np.bincount(end, minlength=len(real))[real].all() for end in ends)
    names = tuple(compress(labels.values, real))
    if not (1 < len(names) <= _MOST_BACKENDS and throughout and 2 * (counts @ real) > len(trace)):
        return None
    return column, Labels(places_among(names, labels, -1), names)


def separate_queues(runs: Sequence[Run], stated: Stated) -> tuple[System, Run, Queues] | None:
    """The whole system, and the run with its starts, if the backends have a queue each."""
    if stated.discipline not in (None, Discipline.FCFS) or not (named := backends_in(runs)):
        return None
    (run,), (column, labels) = runs, named
    trace, count = run.trace, len(labels.values)
    members = members_of(labels.codes, count)
    bare = Run("", replace(trace, attributes={}, logged={}), run.window, trace.start)
    each = Stated(stated.servers and max(stated.servers // count, 1), stated.discipline)
    try:
        found = _systems([bare.take(rows) for rows in members], each)
    except TraceqError:
        return None
    servers = sum(system.servers or 0 for system, _ in found)
    if not all(_queues(system) for system, _ in found) or stated.servers not in (None, servers):
        return None
    start = (trace.arrival if trace.start is None else trace.start).copy()
    for rows, (_, part) in zip(members, found, strict=True):
        assert part.start is not None
        start[rows] = part.start
    if not _apart(trace, start, servers):
        return None
    system = replace(
        found[0][0],
        servers=servers,
        servers_at_least=sum(system.servers_at_least or 0 for system, _ in found),
        servers_range=None,
        reordered=sum({id(system): system.reordered for system, _ in found}.values()),
        queues=count,
        reason=Reason.SEPARATE_QUEUES,
    )
    backends = {name: _backend(*pair) for name, pair in zip(labels.values, found, strict=True)}
    return system, run.served(start=start), Queues(column, backends)


def places_among(names: Iterable[str], labels: Labels, missing: int) -> NDArray[np.int32]:
    """For each job, the place of its label among the `names`, or else `missing`."""
    places = {name: place for place, name in enumerate(names)}
    return np.array([places.get(name, missing) for name in labels.values], np.int32)[labels.codes]


def members_of(codes: Integers, count: int) -> list[NDArray[np.intp]]:
    """The rows that have each code from 0 up: those of each backend, or of each group."""
    if count <= _MOST_SINGLY:
        return [np.flatnonzero(codes == code) for code in range(count)]
    order = np.argsort(codes.astype(np.int16), kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes + 1, minlength=count + 1))[:-1])[1:]


def _systems(parts: list[Run], stated: Stated) -> list[tuple[System, Run]]:
    """Each backend's own system where it shows one, else the one that they show together."""

    def of(runs: list[Run]) -> list[tuple[System, Run]]:
        if runs[0].start is None:
            system, runs = inferred_system(runs, stated)
        else:
            service = runs[0].times("service", slice(_MOST_COMPARED))
            assert service is not None
            system = measured_system(runs, stated, float(np.nanmean(np.append(service, 0))))
        return [(system, run) for run in runs]

    if len(parts) > _MOST_SINGLY:
        return of(parts)
    singly = [of([part])[0] for part in parts]
    sure = [_queues(system) and not system.servers_range for system, _ in singly]
    together = singly if all(sure) else of(parts)
    return [
        own if certain or not _queues(joint[0]) else joint
        for own, certain, joint in zip(singly, sure, together, strict=True)
    ]


def _queues(system: System) -> bool:
    in_turn = system.discipline in (Discipline.FCFS, Discipline.NON_PREEMPTIVE)
    return bool(system.servers and in_turn and not system.assumed and not system.reason)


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


def _backend(system: System, run: Run) -> Backend:
    service, delay = run.sample("service"), run.sample("delay")
    assert system.servers and service is not None and delay is not None
    means = (float(t.sum()) / max(len(t), 1) / run.trace.clock.per_unit for t in (service, delay))
    busy = float(service.sum()) / system.servers / (run.window.duration or 1)
    return Backend(system.servers, len(delay), busy, *means)
