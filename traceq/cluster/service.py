"""Inferred service in a partition, also for the jobs that outlast it.

On one server, a job's service depends on the jobs that come after it. A first pass therefore notes,
where each crossing job departs, the little that the partitions it crossed need to know.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from traceq.cluster.partitions import Partition
from traceq.core.arrays import Floats, Ticks
from traceq.core.discipline import Discipline
from traceq.core.trace import NEVER, VOID, Window
from traceq.measure.inference.service import one_server_starts, served_by, shared_service
from traceq.measure.inference.system import System
from traceq.measure.run import Run


@dataclass(frozen=True)
class Crossings:
    """Sorted instants, and for a shared server the virtual time at each.

    Virtual time is the service that a job present throughout would have received.
    """

    ticks: Ticks
    virtual: Floats


@dataclass(frozen=True)
class Served:
    """A partition's jobs with their service, twice."""

    #: As they are, for sums over jobs. Only the partition's own are certain to be right.
    whole: Run
    #: As if those carried in had arrived at its start with what they are still owed.
    clipped: Run


def needs_crossings(system: System | None) -> bool:
    if system is None or system.source == "measured":
        return False
    return system.servers == 1 and system.discipline != Discipline.NO_QUEUE


def crossings_in(partition: Partition, system: System) -> Crossings:
    """What one partition knows. Its virtual time counts from its start, and is last at its stop."""
    departure, carried = partition.trace.departure, partition.carried
    ends = departure[:carried]
    leaves = ends < partition.stop
    if system.discipline != Discipline.SHARED:
        # The departure before each carried job's, and the last, which a later job may follow.
        ordered = np.sort(departure)
        before = ordered.searchsorted([*ends[leaves], partition.stop]) - 1
        return Crossings(np.unique(ordered[before[before >= 0]]), np.empty(0))
    received = _received(partition)[:carried]
    ticks, first = np.unique(ends[leaves], return_index=True)
    growth = received[~leaves].max(initial=0)
    return Crossings(np.append(ticks, partition.stop), np.append(received[leaves][first], growth))


def all_crossings(parts: Sequence[Crossings]) -> Crossings:
    """The crossings of neighbouring stretches, with virtual time counted from the first."""
    reached = np.cumsum([0, *(part.virtual[-1:].sum() for part in parts)])
    return Crossings(
        np.concatenate([part.ticks for part in parts]),
        np.concatenate([part.virtual + at for part, at in zip(parts, reached, strict=False)]),
    )


def served(partition: Partition, system: System | None, crossings: Crossings | None) -> Served:
    """The partition's jobs under the whole trace's system."""
    trace, start = partition.trace, partition.start
    whole = Run("", trace, partition.window)
    late = replace(trace, arrival=trace.arrival.clip(start)) if partition.carried else trace
    clipped = Run("", late, Window(start, partition.horizon))
    if system is None or (system.discipline is None and system.source == "inferred"):
        return Served(whole, clipped)
    if system.source == "measured":
        starts = np.full(len(trace), NEVER) if trace.start is None else trace.start
    elif crossings is None:
        found = served_by(whole, system).start if len(trace) else None
        starts = trace.arrival if found is None else found
    elif system.discipline == Discipline.SHARED:
        owed = _received(partition) + _received_later(partition, crossings)
        return Served(replace(whole, demand=owed), replace(clipped, demand=owed))
    else:
        starts = _one_server_starts(whole, partition.stop, crossings)
    later = np.where(starts == VOID, VOID, starts.clip(start))
    return Served(replace(whole, start=starts), replace(clipped, start=later))


def _received(partition: Partition) -> Floats:
    """The service that each job gets from a shared server within the partition."""
    trace, end = partition.trace, min(partition.stop, partition.horizon)
    if not len(trace):
        return np.empty(0)
    departure = np.where(trace.departure > end, NEVER, trace.departure)
    within = replace(
        trace, arrival=trace.arrival.clip(partition.start), departure=departure, start=None
    )
    return shared_service(Run("", within, Window(partition.start, end)))


def _received_later(partition: Partition, crossings: Crossings) -> Floats:
    departure, ticks = partition.trace.departure, crossings.ticks
    later, outlast = np.zeros(len(departure)), departure >= partition.stop
    at_end = crossings.virtual[ticks.searchsorted(departure[outlast]).clip(max=len(ticks) - 1)]
    later[outlast] = at_end - crossings.virtual[ticks.searchsorted(partition.stop)]
    return later


def _one_server_starts(run: Run, stop: int, crossings: Crossings) -> Ticks:
    if not len(run.trace):
        return run.trace.arrival
    starts = one_server_starts(run)
    rows = np.flatnonzero(run.trace.departure >= stop)
    before = crossings.ticks.searchsorted(run.trace.departure[rows])
    starts[rows] = np.maximum(starts[rows], np.append(VOID, crossings.ticks)[before])
    return starts
