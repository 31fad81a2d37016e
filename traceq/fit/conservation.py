"""Waits by class, and the conservation law: what one class gains, the others lose."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.core.labels import places_among
from traceq.core.trace import Labels
from traceq.fit.verdict import Fit
from traceq.measure.figures import Figures
from traceq.measure.observation import Observation
from traceq.theory.means import priority_waits

_MOST_LISTED_CLASSES = 20


@dataclass(frozen=True)
class ClassWait:
    jobs: int
    utilization: float
    wait: float
    #: What the class would wait with Poisson arrivals: under first come first served, or else
    #: under priority in the order of the measured waits.
    predicted: float | None


@dataclass(frozen=True)
class Conservation:
    """The sum of utilization × wait over the classes, which no order of service can change."""

    measured: float
    predicted: float | None
    #: The classes with the most load, from the shortest wait to the longest.
    classes: Mapping[str, ClassWait]


def conservation_of(observation: Observation, figures: Figures, fit: Fit) -> Conservation | None:
    """The waits by class, or None without a formula, without classes, or where no job waits."""
    queue = fit.queue
    labels = observation.trace.labels_of("class")
    if queue is None or queue.shared or not queue.servers or not labels:
        return None
    sums = _class_sums(observation, labels)
    counts, total_waits = sums[:2]
    codes = np.flatnonzero(counts)
    if not len(codes):
        return None
    codes = codes[np.argsort(total_waits[codes] / counts[codes], kind="stable")]
    jobs = counts[codes]
    wait, service, second_moment = sums[1:, codes] / jobs
    rate = figures.arrival_rate * jobs / jobs.sum()
    load = rate * service / queue.servers
    predicted = [fit.predicted] * len(codes)
    if queue.discipline != Discipline.FCFS and fit.predicted is not None:
        scv = np.maximum(second_moment / np.where(service > 0, service, 1) ** 2 - 1, 0)
        predicted = priority_waits(np.column_stack([rate, service, scv]).tolist(), queue.servers)
    listed = np.sort(np.argsort(-load, kind="stable")[:_MOST_LISTED_CLASSES]).tolist()
    return Conservation(
        measured=float(np.sum(load * wait)),
        predicted=None if fit.predicted is None else queue.means().utilization * fit.predicted,
        classes={
            labels.values[codes[at]]: ClassWait(
                int(jobs[at]), float(load[at]), float(wait[at]), predicted[at]
            )
            for at in listed
        },
    )


def _class_sums(observation: Observation, labels: Labels) -> Floats:
    """The count, Σ wait, Σ service and Σ service² of each class's jobs served in the window."""
    sums = np.zeros((4, len(labels.values)))
    for run in observation.runs:
        own = labels if run.trace is observation.trace else run.trace.labels_of("class")
        assert own is not None
        codes = places_among(labels.values, own, 0)
        window = run.window
        for rows in threads.blocks(len(codes)):
            wait, service = (run.times(measure, rows) for measure in ("wait", "service"))
            assert wait is not None and service is not None
            leaves = run.trace.departure[rows]
            kept = (leaves >= window.start) & (leaves <= window.end) & ~np.isnan(service)
            terms = (None, wait[kept], service[kept], service[kept] ** 2)
            for total, values in zip(sums, terms, strict=True):
                total += np.bincount(codes[rows][kept], values, len(total))
    powers_of_time = np.array([[0], [1], [1], [2]])
    return sums / float(observation.trace.clock.per_unit) ** powers_of_time
