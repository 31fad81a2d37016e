"""Replays of a trace under its model: how far chance moves the mean, and what else makes the gap.

The mean is that of delay − service: the wait, or what sharing costs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.fit.idealised import locally_poisson, poisson, shuffled
from traceq.fit.queue import Queue
from traceq.inference.workload import workload_of
from traceq.measure.observation import Observation
from traceq.measure.sampling import chosen, cut, listed
from traceq.replay.kernels import waits_at

_FEWEST_REPLAYS, _MOST_REPLAYS = 49, 199
# The share of the replays that lie outside the range, on either side.
_TAIL = 0.015
# The point of the normal distribution that leaves _TAIL beyond it.
_NORMAL = 2.17
_BATCHES = 20
# The point of Student's t that leaves _TAIL beyond it, with _BATCHES - 1 degrees of freedom.
_STUDENT = 2.346
_PIECES = 10
# A part within this many standard deviations of zero is put down to chance.
_NOISE = 2.0


@dataclass(frozen=True)
class Gap:
    """Parts that add up to measured − predicted."""

    #: The system is not the queue that the model assumes.
    mechanism: float
    #: Service times depend on each other or on the arrivals.
    service_order: float
    #: Over short times, arrivals are more clustered than Poisson, or less.
    bursts: float
    rate_changes: float
    chance: float

    @property
    def largest(self) -> str:
        """The part that does most to make the gap, in the gap's own direction."""
        parts = vars(self)
        sign = 1 if sum(parts.values()) >= 0 else -1
        return max(parts, key=lambda name: sign * parts[name])


@dataclass(frozen=True)
class Ideal:
    """Where chance puts the mean if the model is true, in traces as long as the one at hand."""

    mean: float
    low: float
    high: float
    #: Its standard deviation as a share of the mean.
    spread: float


class Replays:
    """Of a trace of `jobs`, of which the observation may be a sample. All draws are seeded."""

    def __init__(self, observation: Observation, queue: Queue, jobs: int) -> None:
        self.queue, self.jobs, self.random = queue, jobs, np.random.default_rng(0)
        #: How many jobs may be replayed. The kernels differ in speed.
        self.budget = 1_000_000 if queue.servers == 1 else 400_000
        if queue.shared or (queue.servers or 0) > 16:
            self.budget = 250_000
        stretches, self.weights = _stretches(observation, self.budget // 12)
        work = workload_of(observation, listed(stretches))
        drawn = np.random.default_rng(0).choice(queue.services, len(work))
        self.work = replace(work, service=np.where(np.isnan(work.service), drawn, work.service))
        held = int(self.work.counts.sum())
        #: How many jobs the workload holds, if that is not all.
        self.sampled = held if held < jobs else None
        few = self.sampled is None and jobs * _FEWEST_REPLAYS <= self.budget
        self.ideal = self._ranked() if few else self._extrapolated()

    def _lost(self, arrival: Floats, service: Floats) -> Floats:
        return waits_at(self.queue.station, arrival + self.work.offsets(arrival, service), service)

    def _ranked(self) -> Ideal:
        """From many replays of the trace's own service times, shuffled, on scattered arrivals."""
        work, random = self.work, self.random
        replays = int(np.clip(self.budget // len(work), _FEWEST_REPLAYS, _MOST_REPLAYS))
        lost = self._lost(poisson(work, replays, random), shuffled(work, replays, random))
        means = np.sort(lost.mean(axis=1, where=work.own))
        outside = max(1, round(_TAIL * (replays + 1)))
        mean = float(means.mean())
        spread = float(means.std(ddof=1)) / mean if mean else 0.0
        # The outermost of a few replays may happen to lie close in; their spread is steadier.
        roots = np.cbrt(means)
        low, high = (roots.mean() + side * _NORMAL * roots.std(ddof=1) for side in (-1, 1))
        low, high = min(means[outside - 1], low**3), max(means[-outside], high**3)
        return Ideal(mean, max(float(low), 0.0), float(high), spread)

    def _extrapolated(self) -> Ideal:
        """From one long replay, whose variation is scaled to the trace's length."""
        queue, length = self.queue, self.budget // 2
        assert queue.servers is not None
        service = self.random.choice(queue.services, length)
        arrival = np.cumsum(self.random.standard_exponential(length))
        # The trace's utilization is known, so the replay gets exactly that.
        service *= queue.service_mean / (service.mean() or 1)
        arrival *= length / queue.arrival_rate / arrival[-1]
        lost = waits_at(queue.station, arrival, service)
        batches = lost.reshape(_BATCHES, -1).mean(axis=1)
        formula, mean = queue.means().wait or 0.0, float(batches.mean())
        # Where next to nobody waits, a replay may see no wait at all, and cannot tell the spread.
        error = float(batches.std(ddof=1)) / mean / math.sqrt(_BATCHES) if mean else 1.0
        spread = error * math.sqrt(length / self.jobs)
        if queue.exact or not mean:
            mean, error = formula, 0.0
        reach = _STUDENT * math.hypot(spread, error)
        # Means of waits are skewed, and their cube roots nearly normal.
        return Ideal(mean, mean * max(1 - reach / 3, 0) ** 3, mean * (1 + reach / 3) ** 3, spread)

    def _stages(self) -> list[float]:
        """The mean in the trace, in its replay, with service shuffled, and with bursts smoothed."""
        queue, work, random = self.queue, self.work, self.random
        replays = int(np.clip(self.budget // 6 // len(work), 2, 30))
        own = self.weights[work.stretch] * work.own
        known = own * ~np.isnan(work.delay)

        def mean(values: Floats, weight: Floats) -> float:
            return float(np.mean((values * weight).sum(axis=-1)) / (weight.sum() or 1))

        if self.sampled:  # Shuffling would not mix in the services of the other jobs.
            drawn = random.choice(queue.services, (replays, len(work)))
            drawn = drawn * queue.service_mean / (drawn.mean() or 1)
            service = np.where(work.own, drawn, work.service)
        else:
            service = shuffled(work, replays, random)
        return [
            mean(np.nan_to_num(work.delay - work.service), known),
            mean(self._lost(work.arrival, work.service), known),
            mean(self._lost(work.arrival, service), own),
            mean(self._lost(locally_poisson(work, replays, random), service), own),
        ]

    def gap(self, measured: float, fits: bool) -> Gap:
        """Splits measured − predicted by making one thing at a time ideal."""
        queue, ideal, stages = self.queue, self.ideal, self._stages()
        scale = measured / stages[0] if self.sampled and stages[0] > 0 else 1.0
        levels = [*(scale * stage for stage in stages), ideal.mean]
        total = measured - (queue.means().wait or 0.0)
        noise = _NOISE * ideal.spread * math.sqrt(self.jobs / (self.sampled or self.jobs))
        parts = -np.diff(levels)
        # In a sample, the level before a step is as uncertain as the one after it.
        sizes = np.maximum(levels[1:], levels[:-1] if self.sampled else 0)
        real = np.abs(parts) > noise * sizes
        # In order of arrival the first replay leaves nothing to chance.
        real[0] |= queue.discipline == Discipline.FCFS
        if not fits:
            real[np.argmax(parts * math.copysign(1, measured - ideal.mean))] = True
        # What the first replay reproduces but for the rounding of floats is no part at all.
        real &= np.abs(parts) > 1e-7 * (measured + queue.service_mean)
        kept = np.where(real, parts, 0.0).tolist()
        return Gap(kept[0], kept[1], kept[2], kept[3], chance=total - sum(kept))


def _stretches(observation: Observation, most: int) -> tuple[NDArray[np.intp], Floats]:
    """All jobs, or about `most` in stretches picked where the waiting is, and each one's weight."""
    jobs = observation.arrivals
    stretches = cut(observation.arriving, most if jobs <= most else most // _PIECES)
    if jobs <= most:
        return stretches, np.ones(len(stretches))
    # One incident can hold most of the waiting in a long trace, and must not be missed.
    # A few jobs of each stretch tell roughly how much time all of them lost.
    sizes = np.zeros(len(stretches))
    numbers, firsts, stops = stretches.T
    for number in np.unique(numbers).tolist():
        here, run = numbers == number, observation.runs[number]
        rows = np.linspace(firsts[here], stops[here] - 1, 32, axis=1).astype(np.intp)
        delay, service = (run.times(measure, rows.ravel()) for measure in ("delay", "service"))
        assert delay is not None and service is not None
        lost = np.nan_to_num(delay - service).clip(0).reshape(rows.shape)
        sizes[here] = lost.mean(axis=1) * (stops - firsts)[here]
    sizes += sizes.mean() / 2 or 1
    places, weights = chosen(sizes, max(1, len(stretches) * most // jobs))
    return stretches[places], weights
