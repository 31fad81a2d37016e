"""Tests of the models' assumptions, and of the distributions that the models predict.

`benchmarks/calibration.py` measures the size and the power of the tests.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats, Integers, Ticks
from traceq.core.discipline import Discipline
from traceq.core.thresholds import FEWEST_FOR_LONG_RUN
from traceq.core.trace import Window
from traceq.fit.families import Family, nearest_family
from traceq.fit.queue import Queue, delay_law
from traceq.inference.workload import arrival_spans
from traceq.measure.figures import Figures
from traceq.measure.observation import Observation
from traceq.measure.sampling import spread
from traceq.measure.summary import QUANTILES, standard_ranks
from traceq.theory.distributions import TimeDistribution

# An assumption is rejected below this p-value, unless the effect is within these bounds.
_SIGNIFICANCE_LEVEL = 0.01
_NEGLIGIBLE_SCV_ERROR = 0.1
_NEGLIGIBLE_DISPERSION_ERROR = 0.2
_NEGLIGIBLE_AUTOCORRELATION = 0.03
# A longer trace is sampled: this many jobs are taken, in this many stretches.
_SAMPLED_JOBS = 30_000
_SAMPLED_STRETCHES = 25
_FEWEST_GAPS = 40
_FEWEST_SERVICE_TIMES = FEWEST_FOR_LONG_RUN // 2
# Arrivals are counted in fine intervals that hold this many each, and in a few coarse ones.
_ARRIVALS_PER_FINE_INTERVAL = 20
_MOST_FINE_INTERVALS = 5000
_COARSE_INTERVALS = 20
# The autocorrelation of service times is taken at lags up to this.
_LAGS = 10
# A service time is uncertain by a clock step, but by between the mean divided by these two.
_LEAST_BLUR_DIVISOR = 1000
_MOST_BLUR_DIVISOR = 10
# A quantile is bracketed by growing a time by this factor, up to this many scales of the law. The
# bracket is then narrowed so many times, on a grid of so many points.
_BRACKET_GROWTH = 4
_MOST_SCALES = 1e30
_REFINEMENTS = 4
_GRID_POINTS = 101
# A predicted population is listed until this share of the time remains.
_UNLISTED_SHARE = 1e-4


@dataclass(frozen=True)
class Arrivals:
    """The test for Poisson arrivals, for which both ratios are 1."""

    poisson: bool
    p_value: float
    #: Variance ÷ mean² of the times between arrivals.
    scv: float
    #: Variance ÷ mean of the arrivals counted in intervals of length `interval`.
    dispersion: float
    interval: float


@dataclass(frozen=True)
class Service:
    independent: bool
    p_value: float
    #: The rank correlation of each service time with the next.
    correlation: float
    family: Family


@dataclass(frozen=True)
class PopulationSeen:
    """The mean number of other jobs present. Poisson arrivals see the time average (PASTA)."""

    by_arrivals: float
    by_departures: float
    over_time: float


@dataclass(frozen=True)
class WorkAndWait:
    """At one first-come-first-served server, Poisson arrivals wait for the mean of U(t)."""

    work: float
    wait: float


@dataclass(frozen=True)
class Compared:
    measured: float
    predicted: float


@dataclass(frozen=True)
class PredictedPopulation:
    #: Entry k is the share of the time that the model has k jobs present.
    predicted: tuple[float, ...]
    #: The total variation distance: the share of the time that is at another level in the trace.
    distance: float
    variance: Compared


@dataclass(frozen=True)
class Assumptions:
    """The models' assumptions, tested one by one. Each is None where the trace cannot tell."""

    arrivals: Arrivals | None
    service: Service | None
    population_seen: PopulationSeen | None
    work_and_wait: WorkAndWait | None
    #: The keys are p50, p90, p95 and p99.
    delay_quantiles: Mapping[str, Compared] | None
    population: PredictedPopulation | None
    #: The number of jobs that were tested, where they are a sample of the trace.
    sampled: int | None


def assumptions_of(
    observation: Observation, figures: Figures, queue: Queue | None
) -> Assumptions | None:
    """The tests, or None on too few jobs. `queue` is the model, if it predicts anything."""
    stretches = spread(observation.arriving, _SAMPLED_JOBS, _SAMPLED_STRETCHES)
    jobs = sum(rows.stop - rows.start for _, rows in stretches)
    if jobs < FEWEST_FOR_LONG_RUN:
        return None
    return Assumptions(
        arrivals=_arrivals(observation, stretches),
        service=_service(observation, stretches),
        population_seen=None if observation.too_coarse else _population_seen(observation, figures),
        work_and_wait=_work_and_wait(figures),
        delay_quantiles=_quantiles(figures, queue) if queue else None,
        population=_population(figures, queue) if queue else None,
        sampled=jobs if jobs < figures.arrivals else None,
    )


def _arrivals(observation: Observation, stretches: Sequence[tuple[int, slice]]) -> Arrivals | None:
    """The tests of the gaps within `stretches`, and of counts over the window at two widths."""
    parts = [observation.runs[run].trace.arrival[rows] for run, rows in stretches]
    steps = np.concatenate([np.diff(part) for part in parts])
    if len(steps) < _FEWEST_GAPS or not steps.any():
        return None
    # Stamps that tie were rounded. Spread over their step, Poisson arrivals are Poisson again.
    step = 1
    gaps = steps.astype(np.float64)
    if not steps.all():
        step = int(np.gcd.reduce(steps))
        random = np.random.default_rng(0)
        blurred = (np.sort(part - part[0] + step * random.random(len(part))) for part in parts)
        gaps = np.concatenate([np.diff(times) for times in blurred])
    scv = float(gaps.var() / gaps.mean() ** 2)
    fine = min(observation.arrivals // _ARRIVALS_PER_FINE_INTERVAL, _MOST_FINE_INTERVALS)
    dispersion, width, p_fine = _dispersion(observation, fine, step)
    *_, p_coarse = _dispersion(observation, min(fine, _COARSE_INTERVALS), step)
    p_value = _bonferroni(_exponential(gaps), p_fine, p_coarse)
    negligible = (
        abs(scv - 1) < _NEGLIGIBLE_SCV_ERROR and abs(dispersion - 1) < _NEGLIGIBLE_DISPERSION_ERROR
    )
    interval = width / observation.trace.clock.per_unit
    return Arrivals(
        p_value >= _SIGNIFICANCE_LEVEL or negligible, p_value, scv, dispersion, interval
    )


def _bonferroni(*p_values: float) -> float:
    """The p-value of several tests together."""
    return min(1.0, len(p_values) * min(p_values))


def _exponential(gaps: Floats) -> float:
    """The p-value of a Kolmogorov-Smirnov test after Durbin's transform, which needs no rate."""
    spacings = np.diff(np.sort(gaps), prepend=0) * np.arange(len(gaps), 0, -1)
    uniform = np.cumsum(spacings)[:-1] / spacings.sum()
    count = len(uniform)
    distance = float(np.abs(uniform - (np.arange(count) + 0.5) / count).max()) + 0.5 / count
    return min(1.0, 2 * math.exp(-2 * count * distance**2))


def _dispersion(observation: Observation, intervals: int, step: int) -> tuple[float, int, float]:
    """The index of dispersion in about so many intervals, their width, and the p-value."""
    spans = arrival_spans(observation)
    lengths = [end - begin for _, begin, end in spans]
    # The width is in whole steps, so that every interval holds equally many possible timestamps.
    width = max(min(sum(lengths) // intervals, max(lengths) // 2) // step, 1) * step
    counts = np.concatenate(
        [
            np.diff(run.trace.arrival.searchsorted(np.arange(begin, end + 1, width), "right"))
            for run, begin, end in spans
        ]
    )
    freedom = len(counts) - 1
    if freedom < 1 or not counts.any():
        return math.nan, width, 1.0
    dispersion = float(counts.var(ddof=1) / counts.mean())
    # By Wilson and Hilferty's approximation, the cube root of a chi-square is nearly normal.
    variance = 2 / (9 * freedom)
    score = (dispersion ** (1 / 3) - 1 + variance) / math.sqrt(variance)
    return dispersion, width, math.erfc(abs(score) / math.sqrt(2))


def _service(observation: Observation, stretches: Sequence[tuple[int, slice]]) -> Service | None:
    """The test of whether service times are autocorrelated, and their nearest family."""
    parts = [observation.runs[run].times("service", rows) for run, rows in stretches]
    ticks = np.concatenate([np.empty(0), *(part for part in parts if part is not None)])
    ticks = ticks[~np.isnan(ticks)]
    if len(ticks) < _FEWEST_SERVICE_TIMES or not ticks.any():
        return None
    clock = observation.trace.clock
    # Durations that are logged beside coarse stamps have a step of their own.
    step = int(np.gcd.reduce(ticks.astype(np.int64))) if observation.too_coarse else clock.step
    if observation.too_coarse and step > ticks.mean():
        return None
    services = ticks / clock.per_unit
    mean = float(services.mean())
    blur = max(min(step / clock.per_unit, mean / _MOST_BLUR_DIVISOR), mean / _LEAST_BLUR_DIVISOR)
    family = nearest_family(services, blur)
    if services.std() <= blur:
        # All that varies is the rounding.
        return Service(True, 1.0, 0.0, family)
    ranks = standard_ranks(services)
    lagged = np.array([np.mean(ranks[lag:] * ranks[:-lag]) for lag in range(1, _LAGS + 1)])
    # The next job shows a dependence that fades fast, and the sum one that is weak but lasts.
    effects = (abs(lagged[0]), abs(lagged.sum()) / math.sqrt(_LAGS))
    p_value = _bonferroni(*(math.erfc(each * math.sqrt(len(ranks) / 2)) for each in effects))
    effect = max(effects)
    independent = bool(p_value >= _SIGNIFICANCE_LEVEL or effect < _NEGLIGIBLE_AUTOCORRELATION)
    return Service(independent, p_value, float(lagged[0]), family)


def _population_seen(observation: Observation, figures: Figures) -> PopulationSeen | None:
    """The population that a sample of the jobs saw on arriving and on leaving.

    At one instant, departures come first, and the jobs of each kind come one after another.
    """
    stride = math.ceil(len(observation.trace) / _SAMPLED_JOBS)
    random = np.random.default_rng(0)

    def sample(events: Ticks, window: Window) -> Integers:
        stop = events.searchsorted(window.end, "right") - stride + 1
        strata = np.arange(events.searchsorted(window.start), stop, stride)
        # A fixed stride could keep time with arrivals that come in batches.
        return strata + random.integers(0, stride, len(strata))

    found = []
    left = []
    for run in observation.runs:
        ups = run.system.count.ups
        downs = run.system.count.downs
        came = sample(ups, run.window)
        went = sample(downs, run.window)
        found.append(came - downs.searchsorted(ups[came], "right"))
        left.append(ups.searchsorted(downs[went]) - went - 1)
    by_arrivals, by_departures = (np.concatenate(counts).clip(0) for counts in (found, left))
    if not len(by_arrivals) or not len(by_departures):
        return None
    return PopulationSeen(
        float(by_arrivals.mean()), float(by_departures.mean()), figures.population.mean
    )


def _work_and_wait(figures: Figures) -> WorkAndWait | None:
    system = figures.system
    work = figures.work
    wait = figures.wait
    if not system or (system.servers, system.discipline) != (1, Discipline.FCFS):
        return None
    return WorkAndWait(work.mean, wait.mean) if work and wait and wait.mean is not None else None


def _quantiles(figures: Figures, queue: Queue) -> dict[str, Compared] | None:
    if (law := delay_law(queue)) is None:
        return None
    predicted = {f"p{100 * share:.0f}": rough_quantile(law, share) for share in QUANTILES}
    return {name: Compared(getattr(figures.delay, name), time) for name, time in predicted.items()}


def rough_quantile(law: TimeDistribution, share: float) -> float:
    """A quantile to five digits, in a few calls of the law where its own `quantile` makes fifty."""
    low = 0.0
    high = law.scale
    while law.survival(high) > 1 - share and high < _MOST_SCALES * law.scale:
        low = high
        high = _BRACKET_GROWTH * high
    for _ in range(_REFINEMENTS):
        times = np.linspace(low, high, _GRID_POINTS)
        at = int(np.count_nonzero(law.survival(times[1:-1]) > 1 - share))
        low, high = times[at : at + 2].tolist()
    return float(f"{high:.4e}")


def _population(figures: Figures, queue: Queue) -> PredictedPopulation | None:
    if (predicted := queue.population()) is None:
        return None
    measured = np.array(figures.population.distribution)
    common = min(len(measured), len(predicted))
    agreed = float(np.minimum(measured[:common], predicted[:common]).sum())
    # Levels that the trace never reached are listed only while the model gives them any weight.
    listed = max(common, int(np.cumsum(predicted).searchsorted(1 - _UNLISTED_SHARE)) + 1)
    return PredictedPopulation(
        predicted=tuple(predicted[:listed].tolist()),
        distance=max(1 - agreed, 0.0),
        variance=Compared(_variance(measured), _variance(predicted)),
    )


def _variance(shares: Floats) -> float:
    levels = np.arange(len(shares))
    return float(np.sum(shares * (levels - np.sum(shares * levels)) ** 2))
