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
from traceq.core.trace import NEVER, VOID, Trace, Window
from traceq.inference.service import one_server_starts, served_by, shared_service
from traceq.measure.finding import Finding
from traceq.measure.observation import Observation
from traceq.measure.run import Run


@dataclass(frozen=True)
class Crossings:
    """Sorted instants, and for a shared server the virtual time at each.

    Virtual time is the service that a job present throughout would have received.
    """

    ticks: Ticks
    virtual: Floats


def needs_crossings(system: Finding | None) -> bool:
    if system is None or system.source == "measured":
        return False
    return system.servers == 1 and system.discipline != Discipline.NO_QUEUE


def crossings_in(partition: Partition, system: Finding) -> Crossings:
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


def served(partition: Partition, whole: Observation, crossings: Crossings | None) -> Run:
    """The partition's jobs under the whole trace's system.

    Only the service of its own jobs is certain to be right. Those carried in have what they are
    still owed.
    """
    trace, stop = partition.trace, partition.stop
    run = Run("", trace, partition.window)
    if (system := whole.system) is None:
        return run
    if system.source == "measured":
        if whole.trace.start is None:
            return run
        starts = np.full(len(trace), NEVER) if trace.start is None else trace.start
        return replace(run, start=starts)
    if crossings is None:
        return served_by(run, system)
    outlast = trace.departure >= stop
    ends = crossings.ticks.searchsorted(trace.departure[outlast])
    if system.discipline == Discipline.SHARED:
        owed, at_stop = _received(partition), crossings.virtual[crossings.ticks.searchsorted(stop)]
        owed[outlast] += crossings.virtual.take(ends, mode="clip") - at_stop
        return replace(run, demand=owed)
    starts = one_server_starts(run) if len(trace) else trace.arrival.copy()
    starts[outlast] = np.maximum(starts[outlast], np.append(VOID, crossings.ticks)[ends])
    return replace(run, start=starts)


def _received(partition: Partition) -> Floats:
    """The service that each job gets from a shared server within the partition."""
    trace, end = partition.trace, min(partition.stop, partition.horizon)
    if not len(trace):
        return np.empty(0)
    departure = np.where(trace.departure > end, NEVER, trace.departure)
    within = Trace(trace.arrival.clip(partition.start), departure)
    return shared_service(Run("", within, Window(partition.start, end)))
