"""Splitting measured − predicted by replaying the trace and idealising one thing at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from traceq.core.clock import Floats
from traceq.core.discipline import Discipline
from traceq.fit.local_poisson import locally_poisson
from traceq.fit.null_range import Ideal, budget, shuffled
from traceq.fit.queue import Queue
from traceq.fit.result import Gap
from traceq.fit.workload import Workload, workload_of
from traceq.measure.observation import Observation
from traceq.measure.sampling import chosen, cut, listed

_PIECES = 10
# A part within this many standard deviations of zero is put down to chance.
_NOISE = 2.0


@dataclass(frozen=True)
class Stages:
    """The mean of delay − service in the trace, and after each step towards the model."""

    measured: float
    replayed: float
    shuffled: float
    smoothed: float
    jobs: int


def gap_workload(observation: Observation, queue: Queue) -> tuple[Workload, Floats]:
    """All jobs, or stretches picked where the waiting is, with the weight of each stretch."""
    rows, most = [run.arriving for run in observation.runs], budget(queue) // 12
    jobs = sum(part.stop - part.start for part in rows)
    stretches = cut(rows, most if jobs <= most else most // _PIECES)
    weights = np.ones(len(stretches))
    if jobs > most:
        # One incident can hold most of the waiting in a long trace, and must not be missed.
        sizes = _waiting(observation, stretches)
        sizes += sizes.mean() / 2 or 1
        places, weights = chosen(sizes, max(1, len(stretches) * most // jobs))
        stretches = stretches[places]
    return workload_of(observation, listed(stretches), queue.services), weights


def _waiting(observation: Observation, stretches: NDArray[np.intp]) -> Floats:
    """Roughly the time that the jobs of each stretch lost, from a few of them."""
    sums = np.zeros(len(stretches))
    numbers, firsts, stops = stretches.T
    for number in np.unique(numbers).tolist():
        here, run = numbers == number, observation.runs[number]
        rows = np.linspace(firsts[here], stops[here] - 1, 32, axis=1).astype(np.intp)
        delay, service = (run.times(measure, rows.ravel()) for measure in ("delay", "service"))
        assert delay is not None and service is not None
        lost = np.nan_to_num(delay - service).clip(0).reshape(rows.shape)
        sums[here] = lost.mean(axis=1) * (stops - firsts)[here]
    return sums


def stages_of(
    queue: Queue, work: Workload, weights: Floats, whole: bool, random: np.random.Generator
) -> Stages:
    """`whole` says that the workload holds every job, so that shuffling it mixes all services."""
    replays = int(np.clip(budget(queue) // 6 // len(work), 2, 30))
    own = weights[work.stretch] * work.own
    known = own * ~np.isnan(work.delay)

    def mean(values: Floats, weight: Floats) -> float:
        return float(np.mean((values * weight).sum(axis=-1)) / (weight.sum() or 1))

    def replay(arrival: Floats, service: Floats) -> Floats:
        return work.lost(arrival, service, queue.servers, queue.shared)

    if whole:
        service = shuffled(work, replays, random)
    else:
        drawn = random.choice(queue.services, (replays, len(work)))
        service = np.where(work.own, drawn * queue.service_mean / (drawn.mean() or 1), work.service)
    return Stages(
        measured=mean(np.nan_to_num(work.delay - work.service), known),
        replayed=mean(replay(work.arrival, work.service), known),
        shuffled=mean(replay(work.arrival, service), own),
        smoothed=mean(replay(locally_poisson(work, replays, random), service), own),
        jobs=int(work.counts.sum()),
    )


def split(
    queue: Queue, stages: Stages, ideal: Ideal, measured: float, jobs: int, fits: bool
) -> Gap:
    """The parts of the gap, where `measured` is the mean of delay − service of all `jobs`."""
    scale = measured / stages.measured if stages.jobs < jobs and stages.measured > 0 else 1.0
    steps = (stages.measured, stages.replayed, stages.shuffled, stages.smoothed)
    levels = [*(scale * step for step in steps), ideal.mean]
    total = measured - (queue.means().wait or 0.0)
    noise = _NOISE * ideal.spread * math.sqrt(jobs / stages.jobs)
    parts = -np.diff(levels)
    # In a sample, the level before a step is as uncertain as the one after it.
    sizes = np.maximum(levels[1:], levels[:-1] if stages.jobs < jobs else 0)
    real = np.abs(parts) > noise * sizes
    # In order of arrival the first replay leaves nothing to chance.
    real[0] |= queue.discipline == Discipline.FCFS
    if not fits:
        real[np.argmax(parts * math.copysign(1, measured - ideal.mean))] = True
    # What the first replay reproduces but for the rounding of floats is no part at all.
    real &= np.abs(parts) > 1e-7 * (measured + queue.service_mean)
    kept = np.where(real, parts, 0.0).tolist()
    return Gap(kept[0], kept[1], kept[2], kept[3], chance=total - sum(kept))
