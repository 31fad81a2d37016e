"""Splitting an observation by the values of a column."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError
from traceq.core.trace import Labels, Trace
from traceq.measure.inference.system import Stated
from traceq.measure.observation import Observation, observation_of
from traceq.measure.run import Run

#: Beyond this many, the groups with the least share of the population are pooled.
MOST_GROUPS = 1000
# Once so many groups have shown the same system, the others need only allow it.
_ALIKE = 10
OTHER = "(other)"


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
    areas = [
        areas_in(p, replace(labels, codes=labels.codes[slices[p.label]])) for p in observation.runs
    ]
    labels = ranked(labels, np.sum(areas, axis=0))
    members = rows_of(labels)
    # The attributes have done their job, and taking them for every group would be slow.
    bare = replace(observation.trace, attributes={}, logged={})
    runs = [replace(run, trace=bare.take(slices[run.label])) for run in observation.runs]

    def part(code: int) -> Observation:
        rows = members[code]
        taken = []
        for run in runs:
            own = slices[run.label]
            first, stop = rows.searchsorted([own.start, own.stop])
            taken.append(run.take(rows[first:stop] - own.start))
        trace = taken[0].trace if len(runs) == 1 else bare.take(rows)
        return replace(observation, trace=trace, runs=taken, queues=None)

    own = _on_their_own(observation, map(part, range(len(labels.values))))
    for code, label in enumerate(labels.values):
        if own is None:
            yield Group(label, part(code), alone=len(labels.values) == 1)
        else:
            yield Group(label, own[code], alone=True)


def ranked(labels: Labels, areas: Floats) -> Labels:
    """The labels renumbered by falling area, with those beyond MOST_GROUPS pooled."""
    present = np.flatnonzero(np.bincount(labels.codes, minlength=len(labels.values)))
    order = present[np.argsort(-areas[present], kind="stable")]
    values = [labels.values[code] for code in order[:MOST_GROUPS]]
    rank = np.full(len(labels.values), len(values), np.int32)
    rank[order[:MOST_GROUPS]] = np.arange(len(values))
    if len(order) > MOST_GROUPS:
        other = OTHER
        while other in values:
            other = f"({other})"
        values.append(other)
    return Labels(rank[labels.codes], tuple(values))


def rows_of(labels: Labels) -> list[NDArray[np.intp]]:
    """The rows that have each of the ranked labels."""
    order = np.argsort(labels.codes.astype(np.int16), kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels.codes, minlength=len(labels.values)))[:-1])


def areas_in(run: Run, labels: Labels) -> Floats:
    """The ticks that the jobs of each label spend within the window."""
    edges = (run.window.start, run.window.end)
    stay = run.trace.departure.clip(*edges)
    stay -= run.trace.arrival.clip(*edges)
    return np.bincount(labels.codes, stay, len(labels.values)).astype(np.float64)


def _on_their_own(whole: Observation, parts: Iterator[Observation]) -> list[Observation] | None:
    """Each part as a system of its own, if the trace shows that the parts share no server."""
    system = whole.system
    if system is None or (system.servers == 1 and not system.assumed):
        return None
    # Many separate queues, seen together, can look like no queue.
    if system.servers is None and (whole.too_coarse or whole.stated.discipline):
        return None
    own: list[Observation] = []
    servers = 0
    for part in parts:
        if not all(len(run.trace) for run in part.runs):
            return None
        alone = _alone(part.trace, part.runs, _usual(own))
        if alone.system is None or alone.system.servers is None:
            return None
        if alone.system.assumed and alone.system.source == "inferred":
            return None
        servers += alone.system.servers
        if system.servers and servers > system.servers and not system.assumed:
            return None
        own.append(alone)
    return own if any(each.system and not each.system.assumed for each in own) else None


def _usual(own: Sequence[Observation]) -> Stated | None:
    systems = [
        each.system for each in own[:_ALIKE] if each.system and each.system.source == "inferred"
    ]
    kinds = {Stated(system.servers, system.discipline) for system in systems}
    return kinds.pop() if len(systems) == _ALIKE and len(kinds) == 1 else None


def _alone(trace: Trace, runs: Sequence[Run], usual: Stated | None) -> Observation:
    bare = [replace(run, start=None, demand=None) for run in runs]
    if usual:
        with suppress(TraceqError):
            return observation_of(trace, bare, usual)
    return observation_of(trace, bare, Stated())
