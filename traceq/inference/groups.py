"""Splitting an observation by the values of a column, into groups that may have servers each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from traceq.core.arrays import Integers
from traceq.core.errors import TraceqError
from traceq.inference.queue import fixed_servers
from traceq.measure.finding import Reason
from traceq.measure.groups import areas_of, ranked, rows_of
from traceq.measure.observation import Observation
from traceq.measure.stated import Stated

# Once so many groups have shown the same system, the others need only allow it.
_AGREEING_GROUPS = 10


@dataclass(frozen=True)
class Group:
    label: str
    #: The group's jobs on the common windows.
    observation: Observation
    #: Whether its servers serve it alone, so that a queueing model applies to it by itself.
    alone: bool


def groups_of(observation: Observation, column: str) -> Iterator[Group]:
    """The groups, from the largest share of the population to the smallest."""
    labels = observation.trace.labels(column)
    slices = observation.trace.runs()
    # The attributes have done their job, and taking them for every group would be slow.
    bare = replace(observation.trace, attributes={}, logged={}, kinds=None)
    runs = [replace(run, trace=bare.take(slices[run.label])) for run in observation.runs]
    names = ranked(areas_of(labels, [(run, slices[run.label]) for run in runs]))
    members = rows_of(names, labels)

    def part(rows: Integers) -> Observation:
        taken = []
        for run in runs:
            own = slices[run.label]
            first, stop = rows.searchsorted([own.start, own.stop])
            taken.append(run.take(rows[first:stop] - own.start))
        trace = taken[0].trace if len(runs) == 1 else bare.take(rows)
        return replace(observation, trace=trace, runs=taken)

    own = _on_their_own(observation, map(part, members))
    for name, each in zip(names, own or map(part, members), strict=True):
        yield Group(name, each, alone=bool(own) or len(names) == 1)


def _on_their_own(whole: Observation, parts: Iterator[Observation]) -> list[Observation] | None:
    """The parts with a system each, if the trace shows that they share no server."""
    system = whole.system
    if system is None or (system.servers == 1 and not system.assumed):
        return None
    # Behind latency or on shifts, no one number of servers describes a group either.
    if system.latency is not None or system.reason == Reason.STAFF_CHANGES:
        return None
    # Many separate queues, seen together, can look like no queue.
    if system.servers is None and (whole.too_coarse or whole.stated.discipline):
        return None
    own: list[Observation] = []
    servers = 0
    for part in parts:
        if not all(len(run.trace) for run in part.runs):
            return None
        alone = _alone(part, own[:_AGREEING_GROUPS])
        if alone.system is None or alone.system.servers is None:
            return None
        if alone.system.assumed and alone.system.source == "inferred":
            return None
        servers += alone.system.servers
        if system.servers and servers > system.servers and not system.assumed:
            return None
        own.append(alone)
    return own if any(each.system and not each.system.assumed for each in own) else None


def _alone(part: Observation, first: Sequence[Observation]) -> Observation:
    """The part with its own system: that of the `first` parts, if they agree and it allows that."""
    bare = [replace(run, start=None, demand=None) for run in part.runs]
    systems = [each.system for each in first if each.system and each.system.source == "inferred"]
    kinds = {Stated(system.servers, system.discipline) for system in systems}
    if len(systems) == _AGREEING_GROUPS and len(kinds) == 1:
        with suppress(TraceqError):
            return fixed_servers(replace(part, runs=bare, stated=kinds.pop()))
    return fixed_servers(replace(part, runs=bare, stated=Stated()))
