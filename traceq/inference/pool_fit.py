"""A pool behind latency, fitted to a log by simulating it on the log's own arrivals.

Such a log shows no order of service, so no job's own service time can be worked out. The pool is
estimated by indirect inference instead (Gallant and Tauchen's efficient method of moments). An
auxiliary regression describes how the log's delays depend on the recent load, and the estimate is
the pool whose simulated delays that regression describes equally well.

A simulation's scores jump as jobs change places, so a difference in the last bit of a parameter can
grow into another fit. Processors differ in such bits. So all sums are in double precision, every
decomposition is one that is unique, and each parameter is rounded before it is simulated.

The tuned values were chosen by trial. `benchmarks/capacity.py` measures the errors of the
capacities and predictions that they give.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from traceq.core.arrays import Floats, Mask
from traceq.inference.auxiliary_model import AuxiliaryModel
from traceq.replay.kernels import waits_at
from traceq.replay.system import Station

# A pool of a given size is a point with six coordinates. The first four are the logarithms of the
# spare capacity, of the delay without a wait, of the spread of service and of the spread of
# latency. Then come the power of the service times, and the log-odds of latency after the pool.
_SPARE, _UNQUEUED, _SERVICE_SPREAD, _LATENCY_SPREAD, _POWER, _ODDS_AFTER = range(6)
# Each coordinate has a normal prior, and a step for its finite differences.
_PRIOR_MEAN = np.array([-0.2, -0.2, -0.3, -1.2, 0.05, 0])
_PRIOR_DEVIATION = np.array([0.8, 0.4, 0.6, 0.8, 0.25, 1.2])
_DIFFERENCE_STEPS = np.array([0.15, 0.05, 0.15, 0.3, 0.15, 1.2])
# A point is kept within this many standard deviations of the prior mean, and is rounded.
_MOST_DEVIATIONS = 5
_DECIMALS = 4

# These bounds keep a pool's parameters where they can be simulated.
_LEAST_SPARE = 0.01
_MOST_SERVICE_SHARE = 0.999
_MOST_SIGMA = 1.8
_MOST_JITTER = 1
_LEAST_POWER_TIMES_SIGMA = -0.2
_POWER_FOR_ZERO = 1e-3
_LEAST_BOX_COX_BASE = 0.1
# The shape of the service times is that of the unqueued delays, less this share of the shortest,
# plus the mean delay divided by this. Draws from it get normal noise divided by the last number.
_LATENCY_IN_SHORTEST = 0.7
_SHAPE_OFFSET_DIVISOR = 50
_SMOOTHING_DIVISOR = 10
# The unit of spread is the range between these quantiles of the unqueued delays, which is about
# so many standard deviations, plus the mean delay divided by the last number.
_SPREAD_QUANTILES = (0.1, 0.9)
_DEVIATIONS_IN_RANGE = 2.5
_SPREAD_FLOOR_DIVISOR = 100

# The first size that is tried is this share of the mean population.
_FIRST_SIZE_SHARE = 0.8
# The next sizes lie this factor further out.
_SIZE_STEP = 1.4
# A size is ruled out if its chi-square exceeds the best by both this much and this factor.
_RULED_OUT_DIFFERENCE = 10
_RULED_OUT_RATIO = 1.6

# An iteration simulates its point this many times.
_REPLICATIONS = 4
# These are the iterations for the first size, for each later size, and for a whole search.
_FIRST_ITERATIONS = 6
_LATER_ITERATIONS = 3
_MOST_ITERATIONS = 18
_SHORT_SEARCH_ITERATIONS = 4
# A larger pool gets a share of them: it is slow to simulate, and neighbouring sizes differ less.
_LARGE_POOL = 24
_LARGE_POOL_SHARE = 0.6
# From this misfit up, a lognormal shape is tried too. Both searches share a larger budget.
_POOR_MISFIT = 2
_BUDGET_FOR_BOTH_SHAPES = 1.4
_NORMAL_SHAPE_DRAWS = 10_000
# Each iteration is damped by this share of the prior's precision, and moves no coordinate by more
# than so many difference steps.
_DAMPING = 1e-3
_TRUST_REGION = 3
# This share of the gain that an iteration promises is not trusted.
_UNTRUSTED_GAIN = 0.15
# The iterations stop at a gain below this much plus this share of the chi-square.
_CONVERGED_GAIN = 10
_CONVERGED_SHARE = 0.1
# The best point is averaged with one more iteration on the random numbers of each of these seeds.
_AVERAGING_SEEDS = (1, 2, 3)

# This many pools are drawn from the approximate posterior, whose variance is inflated.
_POSTERIOR_DRAWS = 40
_VARIANCE_INFLATION = 1.5
# Service of a shape that the model lacks can move the best size by a factor in this range.
_SIZE_ERROR = (0.82, 1.18)


@dataclass(frozen=True)
class Pool:
    """Each job spends some latency, waits for one of the servers, and spends some more."""

    servers: int
    service: float
    latency: float
    #: The spread of the service times, and the Box-Cox power that skews them.
    sigma: float
    power: float
    #: The spread of the latency, which is lognormal, and the share that comes before the pool.
    jitter: float
    before: float
    #: The standardized logarithms that give service times their shape.
    shape: Floats = field(repr=False, compare=False)

    for_all: ClassVar[bool] = True

    def draw(self, arrival: Floats, rng: Generator) -> tuple[Floats, Floats, Floats]:
        """The latency before, the service and the latency after, of jobs with these arrivals."""
        return self.times(_noise(self.shape, 1, len(arrival), rng)[0])

    def times(self, noise: Floats) -> tuple[Floats, Floats, Floats]:
        """The same three times, from three rows of standardized random numbers."""
        base = (1 + self.power * self.sigma * noise[0]).clip(_LEAST_BOX_COX_BASE)
        service = base ** (1 / self.power)
        service *= self.service / service.mean()
        latency = self.latency * np.exp(self.jitter * noise[1:] - self.jitter**2 / 2)
        return latency[0] * self.before, service, latency[1] * (1 - self.before)


@dataclass(frozen=True, eq=False)
class PoolFit:
    likeliest: Pool
    #: Draws from the approximate posterior distribution of pools.
    draws: tuple[Pool, ...]
    #: The likeliest pool's chi-square per score, which is about 1 if the log is of such a pool.
    misfit: float


def fitted(
    arrival: Floats, delay: Floats, counted: Mask, rate: float, near: int = 0, size: int = 0
) -> PoolFit:
    """The pools that explain the `counted` jobs, which arrive at about this rate.

    With `near`, the search is a short one that begins at that size. A `size` is known.
    """
    model = AuxiliaryModel(arrival, delay, counted)
    search = _Search(model, rate, _empirical_shape(model))
    if size:
        return search.fit(size, budget=0, size_is_known=True)
    if near:
        return search.fit(near, _SHORT_SEARCH_ITERATIONS)
    first = max(round(_FIRST_SIZE_SHARE * rate * model.mean_delay), 1)
    budget = _MOST_ITERATIONS * (_LARGE_POOL_SHARE if first > _LARGE_POOL else 1)
    fit = search.fit(first, budget)
    if fit.misfit < _POOR_MISFIT:
        return fit
    # Where nearly all jobs wait, or the tail is long, a lognormal shape is the better guess.
    normal = np.random.default_rng(1).standard_normal(_NORMAL_SHAPE_DRAWS)
    remaining = _BUDGET_FOR_BOTH_SHAPES * budget - search.iterations
    lognormal = _Search(model, rate, normal).fit(fit.likeliest.servers, remaining)
    return min(fit, lognormal, key=lambda each: each.misfit)


def _empirical_shape(model: AuxiliaryModel) -> Floats:
    """The log's own shape of service, since it may come in kinds such as hits and misses."""
    latency = _LATENCY_IN_SHORTEST * model.unqueued.min()
    logs = np.log(model.unqueued - latency + model.mean_delay / _SHAPE_OFFSET_DIVISOR)
    return (logs - logs.mean()) / (logs.std() or 1)


def _noise(shape: Floats, simulations: int, jobs: int, rng: Generator) -> np.ndarray:
    """The random numbers that `Pool.times` takes, for each of some simulations."""
    noise = rng.standard_normal((simulations, 3, jobs), np.float32).astype(np.float64)
    noise[:, 0] = noise[:, 0] / _SMOOTHING_DIVISOR + rng.choice(shape, (simulations, jobs))
    return noise


def _simulated_delays(pools: Sequence[Pool], arrival: Floats, noise: Floats) -> Floats:
    """The delay of each job, with a row for each of some pools of one size."""
    times = [pool.times(each) for pool, each in zip(pools, noise, strict=True)]
    before, service, after = np.stack(times, axis=1)
    ready = arrival + before
    order = (np.arange(len(pools))[:, None], np.argsort(ready, kind="stable"))
    wait = np.empty_like(ready)
    wait[order] = waits_at(Station(pools[0].servers), ready[order], service[order])
    return before + wait + service + after


@dataclass(frozen=True)
class _Estimate:
    point: Floats
    covariance: Floats
    chi_square: float


def _next_size(estimates: dict[int, _Estimate]) -> tuple[int, int] | None:
    """A size that is not ruled out, and an untried one beside it: outwards first, then between."""
    best = min(each.chi_square for each in estimates.values())
    cutoff = max(best + _RULED_OUT_DIFFERENCE, _RULED_OUT_RATIO * best)
    smallest = min(estimates)
    largest = max(estimates)
    outwards = [
        (smallest, min(smallest - 1, round(smallest / _SIZE_STEP))),
        (largest, max(largest + 1, round(largest * _SIZE_STEP))),
    ]
    between = [(end, sum(pair) // 2) for pair in pairwise(sorted(estimates)) for end in pair]
    for moves in (outwards, between):
        open_moves = [
            (tried, new)
            for tried, new in moves
            if estimates[tried].chi_square < cutoff and new > 0 and new not in estimates
        ]
        if open_moves:
            return min(open_moves, key=lambda move: estimates[move[0]].chi_square)
    return None


class _Search:
    """The Gauss-Newton method for each size, on simulations with common random numbers."""

    def __init__(self, model: AuxiliaryModel, rate: float, shape: Floats) -> None:
        self.model = model
        self.rate = rate
        self.shape = shape
        low, high = np.quantile(model.unqueued, _SPREAD_QUANTILES).tolist()
        floor = model.mean_delay / _SPREAD_FLOOR_DIVISOR
        self.unit_of_spread = (high - low) / _DEVIATIONS_IN_RANGE + floor
        self.noise = self._common_noise(seed=0)
        self.iterations = 0

    def fit(self, first: int, budget: float, size_is_known: bool = False) -> PoolFit:
        """The fit from the size `first` on. No size is begun after `budget` iterations."""
        estimates = {first: self.estimate(first, _PRIOR_MEAN, _FIRST_ITERATIONS)}
        while self.iterations < budget and (move := _next_size(estimates)):
            tried, new = move
            estimates[new] = self.estimate(new, estimates[tried].point, _LATER_ITERATIONS)
        sizes = sorted(estimates, key=lambda servers: estimates[servers].chi_square)
        best = sizes[0]
        chi_squares = np.array([estimates[servers].chi_square for servers in sizes])
        misfit = float(chi_squares[0]) / self.model.score_count
        estimates[best] = self._averaged(best, estimates[best])

        # The worse the best pool fits, the less its standard errors are to be trusted.
        inflation = _VARIANCE_INFLATION * max(misfit, 1)
        cumulative = np.cumsum(np.exp((chi_squares[0] - chi_squares) / 2 / inflation))
        strata = (np.arange(_POSTERIOR_DRAWS) + 0.5) / _POSTERIOR_DRAWS
        rng = np.random.default_rng(0)
        draws = []
        for pick in cumulative.searchsorted(strata * cumulative[-1]):
            estimate = estimates[sizes[pick]]
            root = np.linalg.cholesky(inflation * estimate.covariance)
            point = estimate.point + root @ rng.standard_normal(len(root))
            factor = 1 if size_is_known else rng.uniform(*_SIZE_ERROR)
            draws.append(self.pool(round(sizes[pick] * factor), point))
        likeliest = self.pool(best, estimates[best].point)
        return PoolFit(likeliest, tuple(draws), round(misfit, _DECIMALS))

    def pool(self, servers: int, point: Floats) -> Pool:
        """The pool at a point. The coordinates make the best point much the same at any size."""
        reach = _MOST_DEVIATIONS * _PRIOR_DEVIATION
        point = point.clip(_PRIOR_MEAN - reach, _PRIOR_MEAN + reach).round(_DECIMALS)
        spare, unqueued_share, service_spread, latency_spread = np.exp(point[:_POWER]).tolist()
        # Square-root staffing says that servers = offered load + spare × √(offered load). About as
        # many jobs wait in pools of any size that have equal `spare`.
        offered_load = (((spare**2 + 4 * servers) ** 0.5 - spare) / 2) ** 2
        unqueued_delay = unqueued_share * self.model.mean_delay
        service = min(offered_load / self.rate, unqueued_delay * _MOST_SERVICE_SHARE)
        latency = unqueued_delay - service
        sigma = min(math.asinh(service_spread * self.unit_of_spread / service), _MOST_SIGMA)
        jitter = min(math.asinh(latency_spread * self.unit_of_spread / latency), _MOST_JITTER)
        power = float(point[_POWER].clip(_LEAST_POWER_TIMES_SIGMA / sigma, 1)) or _POWER_FOR_ZERO
        before = 1 / (1 + math.exp(point[_ODDS_AFTER]))
        return Pool(servers, service, latency, sigma, power, jitter, before, self.shape)

    def estimate(self, servers: int, point: Floats, iterations: int) -> _Estimate:
        """The best of at most so many iterations from a point."""
        estimates = []
        for _ in range(iterations):
            point = self._feasible(servers, point)
            residuals, jacobian = self._linearized(servers, point)
            damping = np.diag(_DAMPING / _PRIOR_DEVIATION**2)
            covariance = np.linalg.inv(jacobian.T @ jacobian + damping)
            step = -covariance @ jacobian.T @ residuals
            step /= max(np.abs(step / _DIFFERENCE_STEPS).max() / _TRUST_REGION, 1)
            step = self._feasible(servers, point + step) - point
            point = point + step
            remaining = residuals + jacobian @ step
            gain = float(residuals @ residuals - remaining @ remaining)
            chi_square = float(remaining @ remaining) + _UNTRUSTED_GAIN * abs(gain)
            estimates.append(_Estimate(point, covariance, chi_square))
            if gain < _CONVERGED_GAIN + _CONVERGED_SHARE * residuals @ residuals:
                break
        return min(estimates, key=lambda each: each.chi_square)

    def _averaged(self, servers: int, estimate: _Estimate) -> _Estimate:
        """The mean of further iterations on other random numbers, whose noise then cancels."""
        points = [estimate.point]
        for seed in _AVERAGING_SEEDS:
            self.noise = self._common_noise(seed)
            points.append(self.estimate(servers, np.mean(points, axis=0), iterations=1).point)
        return replace(estimate, point=np.mean(points, axis=0))

    def _common_noise(self, seed: int) -> Floats:
        """The noise of an iteration. Every finite difference shares the first replication's."""
        rows = [0] * len(_DIFFERENCE_STEPS) + list(range(_REPLICATIONS))
        rng = np.random.default_rng(seed)
        return _noise(self.shape, _REPLICATIONS, len(self.model.arrival), rng)[rows]

    def _linearized(self, servers: int, point: Floats) -> tuple[Floats, Floats]:
        """The standardized residuals of a point from the log and the prior, and their Jacobian."""
        self.iterations += 1
        points = [*(point + np.diag(_DIFFERENCE_STEPS)), *[point] * _REPLICATIONS]
        pools = [self.pool(servers, each) for each in points]
        delays = _simulated_delays(pools, self.model.arrival, self.noise)
        # The simulations' own variance adds to the log's.
        scores = np.array([self.model.scores(each) for each in delays])
        scores = scores / math.sqrt(1 + 1 / _REPLICATIONS)
        stepped = scores[:-_REPLICATIONS]
        replicated = scores[-_REPLICATIONS:]
        slopes = (stepped - replicated[0]).T / _DIFFERENCE_STEPS
        residuals = np.append(replicated.mean(axis=0), (point - _PRIOR_MEAN) / _PRIOR_DEVIATION)
        return residuals, np.vstack([slopes, np.diag(1 / _PRIOR_DEVIATION)])

    def _feasible(self, servers: int, point: Floats) -> Floats:
        """The nearest point at which the latency is not negative."""
        most_offered = self.rate * self.model.mean_delay * math.exp(point[_UNQUEUED])
        least_spare = max((servers - most_offered) / most_offered**0.5, _LEAST_SPARE)
        feasible = point.copy()
        feasible[_SPARE] = max(point[_SPARE], math.log(least_spare))
        return feasible
