"""Gunther's Universal Scalability Law, fitted to the steps of a load test.

With n jobs in flight, the throughput is n ÷ delay, and the delay is
alone × (1 + contention × (n − 1) + coherency × n(n − 1)), which is linear in its three terms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.results import Record
from traceq.measure.loop import Step
from traceq.measure.observation import Observation

# The law has three terms, so it takes more steps to be put to any test.
_FEWEST_STEPS = 4
# The ranges come from so many fits to delays with their errors drawn afresh.
_DRAWS = 400
_BATCHES = 10
# However many jobs a step has, its mean delay drifts by this share.
_DRIFT = 0.01
# The law does not describe a test if it misses the steps' delays by more than this share.
_MOST_ERROR = 0.1


@dataclass(frozen=True)
class Scalability(Record):
    """Each range holds nine times in ten, if the law does."""

    #: The delay of a job that is alone.
    alone: float
    #: What each other job in flight adds to it, as a share; and what each pair of them adds.
    contention: float
    contention_range: tuple[float, float]
    coherency: float
    coherency_range: tuple[float, float]
    #: The highest throughput, and the jobs in flight at which it comes. None unless the steps show
    #: coherency, without which the throughput never falls.
    peak_throughput: float | None
    peak_throughput_range: tuple[float, float] | None
    peak_population: float | None
    peak_population_range: tuple[float, float] | None
    #: The root mean square of the shares by which it misses the steps' delays.
    error: float
    fits: bool

    def delay(self, population: Floats) -> Floats:
        return _terms(population) @ np.array([1, self.contention, self.coherency]) * self.alone


def scalability_of(steps: Sequence[Step], observation: Observation) -> Scalability | None:
    """None with too few steps, or if hardly ever two jobs were in flight."""
    delay = np.array([step.delay for step in steps])
    population = np.array([step.throughput for step in steps]) * delay
    if len(steps) < _FEWEST_STEPS or population.max() < 2 or not delay.all():
        return None
    errors = np.array([_relative_error(observation.during(step.spans)) for step in steps])
    design = _terms(population) / (delay * errors)[:, None]
    best = _nonnegative(design, 1 / errors[None])[0]
    missed = _terms(population) @ best / delay - 1
    # Where the law misses the steps by more than their errors, those are taken to be that large.
    wider = max(math.sqrt(np.sum((missed / errors) ** 2) / (len(steps) - 3)), 1)
    noise = wider * np.random.default_rng(0).standard_normal((_DRAWS, len(steps)))
    draws = np.vstack([best, _nonnegative(design, design @ best + noise)])
    alone = draws[:, 0].clip(1e-12)
    contention, coherency = draws[:, 1] / alone, draws[:, 2] / alone
    top = np.sqrt((1 - contention).clip(0) / coherency.clip(1e-12)).clip(1)
    most = top / np.sum(_terms(top) * draws, axis=1)
    peaks = _range(coherency)[0] > 0
    error = float(np.sqrt(np.mean(missed**2)))
    return Scalability(
        alone=float(alone[0]),
        contention=float(contention[0]),
        contention_range=_range(contention),
        coherency=float(coherency[0]),
        coherency_range=_range(coherency),
        peak_throughput=float(most[0]) if peaks else None,
        peak_throughput_range=_range(most) if peaks else None,
        peak_population=float(top[0]) if peaks else None,
        peak_population_range=_range(top) if peaks else None,
        error=error,
        fits=error <= _MOST_ERROR,
    )


def _terms(population: Floats) -> Floats:
    others = (population - 1).clip(0)
    return np.column_stack([np.ones(len(population)), others, population * others])


def _nonnegative(design: Floats, targets: Floats) -> Floats:
    """Least squares with no negative term, for each row of targets. The first term is always in."""
    best = np.zeros((len(targets), 3))
    least = np.full(len(targets), np.inf)
    for kept in ([0, *others] for size in range(3) for others in combinations((1, 2), size)):
        found = np.zeros_like(best)
        found[:, kept] = np.linalg.lstsq(design[:, kept], targets.T, rcond=None)[0].T
        squares = np.sum((found @ design.T - targets) ** 2, axis=1)
        better = (found >= 0).all(axis=1) & (squares < least)
        best[better], least[better] = found[better], squares[better]
    return best


def _relative_error(step: Observation) -> float:
    """The standard error of a step's mean delay as a share of it, by batch means."""
    delay = step.sample("delay")
    assert delay is not None
    means = np.array([part.mean() for part in np.array_split(delay, _BATCHES)])
    return math.hypot(float(means.std(ddof=1) / means.mean()) / math.sqrt(_BATCHES), _DRIFT)


def _range(values: Floats) -> tuple[float, float]:
    """The middle nine tenths of the draws, widened to hold the first, which is the fit itself."""
    low, high = np.quantile(values, [0.05, 0.95])
    return float(min(low, values[0])), float(max(high, values[0]))
