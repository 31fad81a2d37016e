"""The rule by which waiting jobs are picked, where it is not the order of arrival."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from traceq.core.discipline import Discipline
from traceq.fit.workload import Rule, Workload
from traceq.measure.observation import Observation
from traceq.theory.ordered_kernels import lcfs_starts, priority_starts, random_starts


def nearest_order(
    observation: Observation, stretches: Sequence[tuple[int, slice]], work: Workload, servers: int
) -> tuple[Discipline, Rule | None]:
    """The rule whose replay comes nearest to the measured waits, with its name."""
    known = ~np.isnan(work.delay)
    waits = (work.delay - work.service)[known]
    rules: dict[Discipline, Rule | None] = {Discipline.FCFS: None}
    if (classes := _classes(observation, stretches, work)) is not None:
        jobs = np.bincount(classes[known], minlength=classes.max() + 1)
        means = np.bincount(classes[known], waits, len(jobs)) / np.maximum(jobs, 1)
        rules[Discipline.PRIORITY] = _lowest_first(means[classes])
    rules |= {
        Discipline.LCFS: lcfs_starts,
        Discipline.SHORTEST_FIRST: _lowest_first(work.service),
        Discipline.RANDOM: random_starts,
    }

    def distance(name: Discipline) -> float:
        # Sorted, because a random order gives the same waits to other jobs.
        replayed = work.lost(work.arrival, work.service, servers, rule=rules[name])[known]
        return float(np.abs(np.sort(replayed) - np.sort(waits)).mean())

    name = min(rules, key=distance)
    return name, rules[name]


def _lowest_first(rank: NDArray) -> Rule:
    return lambda arrival, service, servers: priority_starts(arrival, service, rank, servers)


def _classes(
    observation: Observation, stretches: Sequence[tuple[int, slice]], work: Workload
) -> NDArray[np.int32] | None:
    if (labels := observation.trace.labels_of("class")) is None:
        return None
    runs, classes = observation.trace.runs(), np.zeros(len(work), np.int32)
    parts = [labels.codes[runs[observation.runs[run].label]][rows] for run, rows in stretches]
    classes[work.own] = np.concatenate(parts)
    return classes
