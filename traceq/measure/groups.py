"""Splitting an observation by the values of a column."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Integers
from traceq.core.errors import TraceqError
from traceq.core.trace import OTHER, Labels
from traceq.measure.inference.queues import members_of, places_among
from traceq.measure.inference.system import Stated
from traceq.measure.observation import Observation, observation_of
from traceq.measure.run import Run

#: Beyond this many, the groups with the least share of the population are pooled.
MOST_GROUPS = 1000
# Once so many groups have shown the same system, the others need only allow it.
_ALIKE = 10


@dataclass(frozen=True)
class Group:
    label: str
    #: The group's jobs on the common windows.
    observation: Observation
    #: Whether its servers serve it alone, so that a queueing model applies to it by itself.
    alone: bool


def groups_of(observation: Observation, column: str) -> Iterator[Group]:
    """The groups, from the largest share of the population to the smallest."""
    labels, slices = observation.trace.labels(column), observation.trace.runs()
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
        return replace(observation, trace=trace, runs=taken, queues=None)

    own = _on_their_own(observation, map(part, members))
    for name, each in zip(names, own or map(part, members), strict=True):
        yield Group(name, each, alone=bool(own) or len(names) == 1)


def areas_of(labels: Labels, runs: Iterable[tuple[Run, slice]]) -> dict[str, float]:
    """For each label in use: the ticks that its jobs spend within the windows.

    Each run comes with its rows among the labels.
    """
    areas = np.zeros(len(labels.values))
    for run, rows in runs:
        stay = run.trace.departure.clip(run.window.start, run.window.end)
        stay -= run.trace.arrival.clip(run.window.start, run.window.end)
        areas += np.bincount(labels.codes[rows], stay, len(areas))
    return dict(
        compress(zip(labels.values, areas.tolist(), strict=True), np.bincount(labels.codes))
    )


def ranked(areas: Mapping[str, float]) -> list[str]:
    """The labels by falling area. Beyond MOST_GROUPS, one more stands for all the rest."""
    names = heapq.nsmallest(MOST_GROUPS, areas, key=lambda name: (-areas[name], name))
    other = OTHER
    while other in names:
        other = f"({other})"
    return [*names, other] if len(areas) > MOST_GROUPS else names


def rows_of(names: Sequence[str], labels: Labels) -> list[NDArray[np.intp]]:
    """The rows of each of the ranked groups."""
    return members_of(places_among(names[:MOST_GROUPS], labels, MOST_GROUPS), len(names))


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
        alone = _alone(part, own[:_ALIKE])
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
    if len(systems) == _ALIKE and len(kinds) == 1:
        with suppress(TraceqError):
            return observation_of(part.trace, bare, kinds.pop())
    return observation_of(part.trace, bare, Stated())
