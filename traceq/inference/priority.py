"""Starts that the log does not hold, where several servers take classes of jobs by priority.

With c servers and any order of service, the k-th start comes when k jobs have arrived and k − c
have left. The first class takes the earliest of those starts that it can, then the second class,
and so on. A job whose start would come after its departure refutes the system.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from traceq.core.arrays import Ticks
from traceq.core.discipline import Discipline
from traceq.core.labels import members_of, places_among
from traceq.inference.contradictions import tolerated
from traceq.measure.finding import Finding
from traceq.measure.observation import Observation
from traceq.measure.run import Run

# Every order of up to this many classes is tried. More are ranked by their mean delays.
_MOST_PERMUTED = 3
_MOST_CLASSES = 20
_SEARCHED_JOBS = 10_000
_MOST_SERVERS = 64
# A number of servers is accepted only if this many jobs refute one server fewer.
_FEWEST_REFUTING = 30


def by_priority(observation: Observation, fewer_than: int | None) -> Observation | None:
    """The observation with its starts under priority, or None if its jobs refute that.

    The servers are the stated ones, or else the fewest below `fewer_than` that the jobs allow.
    """
    labels = observation.trace.labels_of("class")
    if labels is None or not 1 < len(labels.values) <= _MOST_CLASSES:
        return None
    sample = max(observation.runs, key=lambda run: len(run.trace)).take(slice(_SEARCHED_JOBS))
    given = observation.stated.servers
    counts = [given] if given else range(2, min(fewer_than or _MOST_SERVERS, _MOST_SERVERS))
    orders = _orders(sample, labels.values)
    for servers in counts:
        refuted = {order: _refuted(sample, servers, order) for order in orders}
        order = min(refuted, key=refuted.__getitem__)
        if tolerated(refuted[order], len(sample.trace)):
            break
    else:
        return None
    if not given:
        # A real limit is sharp. Without one, each further server explains only a few more jobs.
        sharp = not refuted[order] and _refuted(sample, servers - 1, order) >= _FEWEST_REFUTING
        if not sharp:
            return None
    runs = [
        run.served(start=np.minimum(_starts(run, servers, order), run.trace.departure))
        for run in observation.runs
    ]
    finding = Finding(servers, Discipline.NON_PREEMPTIVE, assumed=False, servers_at_least=servers)
    return replace(observation, runs=runs, system=finding)


def _orders(run: Run, classes: Sequence[str]) -> list[tuple[str, ...]]:
    """The orders of priority that are worth trying, each with the first class first."""
    if len(classes) <= _MOST_PERMUTED:
        return list(permutations(classes))
    delay = run.times("delay")
    assert delay is not None
    means = [np.nanmean(np.append(delay[rows], 0)) for rows in _members(run, classes)]
    return [tuple(classes[place] for place in np.argsort(means))]


def _members(run: Run, classes: Sequence[str]) -> list[np.ndarray]:
    labels = run.trace.labels_of("class")
    assert labels is not None
    return members_of(places_among(classes, labels, -1), len(classes))


def _refuted(run: Run, servers: int, order: Sequence[str]) -> int:
    """The number of jobs that would have started after they left."""
    start = _starts(run, servers, order)
    return int(np.count_nonzero(start > run.trace.departure + run.trace.clock.step))


def _starts(run: Run, servers: int, order: Sequence[str]) -> Ticks:
    arrival = run.trace.arrival
    turns = arrival.copy()
    turns[servers:] = np.maximum(arrival[servers:], run.system.count.downs[:-servers])
    start = np.empty_like(arrival)
    for rows in _members(run, order):
        # Each job takes the first turn after its arrival, and after that of the job before it.
        place = np.arange(len(rows))
        taken = np.maximum.accumulate(turns.searchsorted(arrival[rows]) - place) + place
        taken = np.minimum(taken, len(turns) - len(rows) + place)
        start[rows] = np.maximum(turns[taken], arrival[rows])
        turns = np.delete(turns, taken)
    return start
