"""A Monte Carlo test of a model, and a decomposition of the gap between it and the trace.

The statistic is the mean queueing delay, which is delay − service: the wait, or the time that
sharing adds. `benchmarks/calibration.py` measures the size and the power of the test.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.core.results import Record
from traceq.fit.idealised import locally_poisson, poisson, shuffled
from traceq.fit.queue import Queue
from traceq.inference.workload import workload_of
from traceq.measure.observation import Observation
from traceq.measure.sampling import chosen, cut, listed
from traceq.replay.kernels import waits_at

# The null distribution comes from between so many replays.
_FEWEST_REPLAYS = 49
_MOST_REPLAYS = 199
# This share of the null distribution lies outside the range, on either side.
_TAIL = 0.015
# These quantiles leave _TAIL beyond them: of the normal distribution, and of Student's t with
# _BATCHES - 1 degrees of freedom.
_NORMAL_QUANTILE = 2.17
_STUDENT_QUANTILE = 2.346
_BATCHES = 20

# The budget is the number of jobs that may be replayed. It depends on the speed of the kernel.
_BUDGET_ON_ONE_SERVER = 1_000_000
_BUDGET_ON_FEW_SERVERS = 400_000
_BUDGET_OTHERWISE = 250_000
_FEW_SERVERS = 16
# A trace is sampled if it has more jobs than the budget divided by this.
_BUDGET_PER_SAMPLE = 12
# The sample has about this many stretches. The waiting in each is judged from so many of its jobs.
_SAMPLED_STRETCHES = 10
_PROBES_PER_STRETCH = 32
# Each step of the decomposition gets the budget divided by this, in between so many replays.
_BUDGET_PER_STEP = 6
_FEWEST_STEP_REPLAYS = 2
_MOST_STEP_REPLAYS = 30

# A part of the gap within this many standard deviations of zero is put down to chance.
_PART_CRITICAL_Z = 2.0
# A part below this share of the mean delay is only the rounding of floats.
_FLOAT_NOISE = 1e-7


@dataclass(frozen=True)
class Gap(Record):
    """The parts that add up to measured − predicted."""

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
class NullDistribution:
    """The distribution of the mean if the model is true, in traces as long as the one at hand."""

    mean: float
    low: float
    high: float
    #: The coefficient of variation: the standard deviation as a share of the mean.
    variation: float


class Replays:
    """Seeded replays of a trace of `jobs`, of which the observation may be a sample."""

    def __init__(self, observation: Observation, queue: Queue, jobs: int) -> None:
        self.queue = queue
        self.jobs = jobs
        self.random = np.random.default_rng(0)
        self.budget = _budget(queue)
        stretches, self.weights = _stretches(observation, self.budget // _BUDGET_PER_SAMPLE)
        work = workload_of(observation, listed(stretches))
        drawn = np.random.default_rng(0).choice(queue.services, len(work))
        self.work = replace(work, service=np.where(np.isnan(work.service), drawn, work.service))
        held = int(self.work.counts.sum())
        #: The number of jobs that the workload holds, if that is not all.
        self.sampled = held if held < jobs else None
        affordable = self.sampled is None and jobs * _FEWEST_REPLAYS <= self.budget
        self.null_distribution = self._permuted() if affordable else self._extrapolated()

    def _queueing_delays(self, arrival: Floats, service: Floats) -> Floats:
        return waits_at(self.queue.station, arrival + self.work.offsets(arrival, service), service)

    def _permuted(self) -> NullDistribution:
        """The null distribution from permutations of the service times, on Poisson arrivals."""
        work = self.work
        replays = int(np.clip(self.budget // len(work), _FEWEST_REPLAYS, _MOST_REPLAYS))
        arrival = poisson(work, replays, self.random)
        service = shuffled(work, replays, self.random)
        means = np.sort(self._queueing_delays(arrival, service).mean(axis=1, where=work.own))
        mean = float(means.mean())
        variation = float(means.std(ddof=1)) / mean if mean else 0.0
        # The order statistics of a few replays may happen to lie close in, so the range is at least
        # that of a normal distribution fitted to the cube roots.
        roots = np.cbrt(means)
        margin = _NORMAL_QUANTILE * roots.std(ddof=1)
        outside = max(1, round(_TAIL * (replays + 1)))
        low = min(means[outside - 1], (roots.mean() - margin) ** 3)
        high = max(means[-outside], (roots.mean() + margin) ** 3)
        return NullDistribution(mean, max(float(low), 0.0), float(high), variation)

    def _extrapolated(self) -> NullDistribution:
        """The null distribution from the batch means of one long replay, scaled to the trace."""
        queue = self.queue
        length = self.budget // 2
        assert queue.servers is not None
        service = self.random.choice(queue.services, length)
        arrival = np.cumsum(self.random.standard_exponential(length))
        # The trace's utilization is known, so the replay gets exactly that.
        service *= queue.service_mean / (service.mean() or 1)
        arrival *= length / queue.arrival_rate / arrival[-1]
        batches = waits_at(queue.station, arrival, service).reshape(_BATCHES, -1).mean(axis=1)
        mean = float(batches.mean())
        # Where next to nobody waits, a replay may see no wait at all, and cannot tell the spread.
        relative_error = float(batches.std(ddof=1)) / mean / math.sqrt(_BATCHES) if mean else 1.0
        variation = relative_error * math.sqrt(length / self.jobs)
        if queue.exact or not mean:
            mean = queue.means().wait or 0.0
            relative_error = 0.0
        # Means of waits are skewed, and their cube roots nearly normal. By the delta method, a cube
        # root has a third of the relative error.
        margin = _STUDENT_QUANTILE * math.hypot(variation, relative_error) / 3
        low = mean * max(1 - margin, 0) ** 3
        high = mean * (1 + margin) ** 3
        return NullDistribution(mean, low, high, variation)

    def _stepwise_means(self) -> list[float]:
        """The mean in the trace, in its replay, with service shuffled, and with bursts smoothed."""
        queue = self.queue
        work = self.work
        random = self.random
        affordable = self.budget // _BUDGET_PER_STEP // len(work)
        replays = int(np.clip(affordable, _FEWEST_STEP_REPLAYS, _MOST_STEP_REPLAYS))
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
            mean(self._queueing_delays(work.arrival, work.service), known),
            mean(self._queueing_delays(work.arrival, service), own),
            mean(self._queueing_delays(locally_poisson(work, replays, random), service), own),
        ]

    def gap(self, measured: float, fits: bool) -> Gap:
        """The parts of measured − predicted, found by making one thing at a time ideal."""
        queue = self.queue
        null = self.null_distribution
        means = self._stepwise_means()
        scale = measured / means[0] if self.sampled and means[0] > 0 else 1.0
        levels = [*(scale * mean for mean in means), null.mean]
        parts = -np.diff(levels)
        # In a sample, the level before a step is as uncertain as the one after it.
        sizes = np.maximum(levels[1:], levels[:-1] if self.sampled else 0)
        sampling_factor = math.sqrt(self.jobs / (self.sampled or self.jobs))
        significant = np.abs(parts) > _PART_CRITICAL_Z * null.variation * sampling_factor * sizes
        # In order of arrival the first replay leaves nothing to chance.
        significant[0] |= queue.discipline == Discipline.FCFS
        if not fits:
            significant[np.argmax(parts * math.copysign(1, measured - null.mean))] = True
        significant &= np.abs(parts) > _FLOAT_NOISE * (measured + queue.service_mean)
        kept = np.where(significant, parts, 0.0).tolist()
        mechanism, service_order, bursts, rate_changes = kept
        total = measured - (queue.means().wait or 0.0)
        return Gap(mechanism, service_order, bursts, rate_changes, chance=total - sum(kept))


def _budget(queue: Queue) -> int:
    if queue.shared or (queue.servers or 0) > _FEW_SERVERS:
        return _BUDGET_OTHERWISE
    return _BUDGET_ON_ONE_SERVER if queue.servers == 1 else _BUDGET_ON_FEW_SERVERS


def _stretches(observation: Observation, most: int) -> tuple[NDArray[np.intp], Floats]:
    """All jobs or about `most` of them, in stretches, and the weight of each stretch.

    Stretches are sampled with probability proportional to their waiting, because one incident can
    hold most of the waiting in a long trace.
    """
    jobs = observation.arrivals
    stretches = cut(observation.arriving, most if jobs <= most else most // _SAMPLED_STRETCHES)
    if jobs <= most:
        return stretches, np.ones(len(stretches))
    sizes = np.zeros(len(stretches))
    numbers, firsts, stops = stretches.T
    for number in np.unique(numbers).tolist():
        here = numbers == number
        run = observation.runs[number]
        rows = np.linspace(firsts[here], stops[here] - 1, _PROBES_PER_STRETCH, axis=1).astype(
            np.intp
        )
        delay, service = (run.times(measure, rows.ravel()) for measure in ("delay", "service"))
        assert delay is not None and service is not None
        queueing_delay = np.nan_to_num(delay - service).clip(0).reshape(rows.shape)
        sizes[here] = queueing_delay.mean(axis=1) * (stops - firsts)[here]
    # A stretch in which the probes saw no waiting keeps a chance of being picked.
    sizes += sizes.mean() / 2 or 1
    places, weights = chosen(sizes, max(1, len(stretches) * most // jobs))
    return stretches[places], weights
