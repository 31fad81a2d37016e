"""The two rules of every prediction: the unchanged replay must give the log, and a range.

The range is meant to hold the long-run mean in nine cases of ten. It combines
  1. replays of the other systems that may have made the log, at other chance rates of arrival;
  2. the standard error of the replay's own mean, by batch means;
  3. how much of the waiting rests on a few long services;
  4. whatever the unchanged replay and the backtest miss.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from traceq.capacity.figures import Range
from traceq.capacity.scenario import Scenario, central
from traceq.core.arrays import Floats, Mask
from traceq.core.thresholds import NINE_IN_TEN
from traceq.replay.result import Replay

Measure = Callable[[Replay], Floats | Mask]

#: An unchanged replay must give the log's mean delay within this share, or within chance.
NEAR = 0.1
# Giving up shortens stays, and so hides a wrong wait. There the mean wait must be within this share
# too, unless it is less than a twentieth of the delay.
_NEAR_WAIT = 0.3
# Where a replay draws at random, a difference of up to so many standard errors is chance.
_CHANCE = 2.5
_BATCHES = 10
# These two were set on benchmarks/calibration.py. The first is the weight of rare long services.
_RARE_SERVICES = 20
# A trace that misses the rare long queues has a low mean and a low spread together, so the upper
# margin grows by this many times the mean's relative margin of error, up to twice that margin.
_SKEW = 4


@dataclass(frozen=True)
class Agreement:
    """The mean delay of a replay with nothing changed, beside the log's."""

    replayed: float
    measured: float
    #: Whether the replay may be used.
    holds: bool

    @property
    def near(self) -> bool:
        return abs(self.replayed - self.measured) <= NEAR * self.measured


def agreement_of(unchanged: Scenario) -> Agreement:
    replayed, logged = unchanged.replay, unchanged.logged
    delay = float(logged.delay.mean())

    def agrees(measure: Measure, allowed: float) -> bool:
        chance = _CHANCE * _standard_error([logged], measure) if unchanged.is_random else 0.0
        return bool(abs(measure(replayed).mean() - measure(logged).mean()) <= max(allowed, chance))

    holds = agrees(_delay, NEAR * delay)
    if unchanged.system.patience:
        holds &= agrees(_wait, _NEAR_WAIT * max(float(logged.wait.mean()), delay / 20))
    return Agreement(float(replayed.delay.mean()), delay, holds)


def range_of(
    scenario: Scenario,
    unchanged: Scenario,
    unexplained: float = 1.0,
    among: Callable[[Replay], Replay] = Replay.of_counted,
) -> Range:
    """`unexplained` is the factor by which a backtest's delay was higher than chance explains.

    `among` picks the jobs of a replay whose means the range is for.
    """
    others = [among(each) for each in scenario.plausible_replays]
    here = [among(each) for each in scenario.replays]
    replayed = Replay.joined(here)
    rare = _rare_services(scenario) * float(replayed.wait.mean())

    def ends(measure: Measure, factor: float = 1.0, more: float = 0.0) -> tuple[float, float]:
        known = measure is _delay or unchanged.waits_are_logged
        before, logged = (
            float((measure if known else _delay)(among(jobs)).mean())
            for jobs in (unchanged.replay, unchanged.logged)
        )
        off = factor * (min(max(logged / before, 0.5), 2) if before else 1)
        means = [float(measure(each).mean()) for each in others]
        mean = float(measure(replayed).mean())
        low, high = _around(mean, means, _standard_error(here, measure))
        return low * min(off, 1), high * max(off, 1) + more

    abandoned = served_within = throughput = None
    if scenario.system.patience:
        low, high = ends(lambda jobs: jobs.abandoned)
        abandoned = (low, min(high, 1))
    if (within := scenario.within) is not None:
        low, high = ends(lambda jobs: ~jobs.served_within(within))
        served_within = (max(1 - high, 0), 1 - low)
    if rate := scenario.replay.throughput:
        error = rate / math.sqrt(len(scenario.logged))
        throughput = _around(rate, [each.throughput or rate for each in others], error)
    return Range(
        wait=ends(_wait, unexplained, rare),
        delay=ends(_delay, unexplained, rare),
        abandoned_share=abandoned,
        served_within=served_within,
        throughput=throughput,
    )


def _delay(jobs: Replay) -> Floats:
    return jobs.delay


def _wait(jobs: Replay) -> Floats:
    return jobs.wait


def _around(mean: float, plausible: Sequence[float], error: float) -> tuple[float, float]:
    """The range of a mean that is not negative, given its plausible values and its own error."""
    least, most = central(plausible)
    chance = NINE_IN_TEN * error
    below = math.hypot(max(mean - least, 0), chance)
    above = math.hypot(max(most - mean, 0), chance)
    if not mean:
        return 0.0, above
    skew = min(_SKEW * chance / mean, 1) * min(above, 2 * chance)
    return mean**2 / (mean + below), mean + above + skew


def _standard_error(replays: Sequence[Replay], measure: Measure) -> float:
    """By batch means, which allow for the correlation between neighbouring jobs.

    Successive differences give their variance, so that a slow swing of the load is no error.
    """
    count = min(_BATCHES, *map(len, replays))
    batches = [[part.mean() for part in np.array_split(measure(r), count)] for r in replays]
    steps = np.diff(np.mean(batches, axis=0))
    return math.sqrt(float(steps @ steps) / 2 / max(len(steps), 1) / _BATCHES)


def _rare_services(scenario: Scenario) -> float:
    """The share by which waits may be longer. They go with the square of the service times."""
    work = scenario.baseline.workload
    queued = work.stations >= 0
    if work.parent is not None:
        queued &= work.stations == scenario.demand.bottleneck
    squares = work.service[queued & ~np.isnan(work.service)] ** 2
    if not squares.any():
        return 0.0
    return min(_RARE_SERVICES * float(squares.var() / squares.mean() ** 2) / len(squares), 1)
