"""A pool behind latency, fitted to a log by simulating it on the log's own arrivals.

Such a log shows no order of service, so no job's own service time can be worked out. What can be
is the pool whose simulation has delays that depend on the recent load just as the log's do.

A simulation's scores jump as jobs change places, so a difference in the last bit of a parameter can
grow into another fit. Processors differ in such bits. So all sums are in double precision, every
decomposition is one that is unique, and each parameter is rounded before it is simulated.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from traceq.core.arrays import Floats, Mask
from traceq.replay.kernels import waits_at
from traceq.replay.system import Station

# For each coordinate of `_Search.pool`: what is believed before the fit, how firmly, and the step
# over which slopes are taken.
_PRIOR = np.array([-0.2, -0.2, -0.3, -1.2, 0.05, 0])
_DOUBT = np.array([0.8, 0.4, 0.6, 0.8, 0.25, 1.2])
_STEPS = np.array([0.15, 0.05, 0.15, 0.3, 0.15, 1.2])
_REPEATS, _MOST_ROUNDS, _DRAWS = 4, 18, 40
# A size whose chi-square is this much above the best one's is ruled out.
_RULED_OUT = 10
# Service of a shape that the model lacks can move the best size by such a factor.
_SIZE_DOUBT = (0.82, 1.18)
# The errors of the scores come from so many batches of jobs.
_BATCHES = 200
# The decimals to which the coordinates of a pool are rounded.
_DECIMALS = 4


@dataclass(frozen=True)
class Pool:
    """Each job spends some latency, waits for one of the servers, and spends some more."""

    servers: int
    service: float
    latency: float
    #: The spread of the service times, and the power of Box and Cox that skews them.
    sigma: float
    power: float
    #: The spread of the latency, which is lognormal, and the share that comes before the pool.
    jitter: float
    before: float
    #: The standardized logarithms that give service times their shape.
    shape: Floats = field(repr=False, compare=False)

    def draw(self, arrival: Floats, rng: Generator) -> tuple[Floats, Floats, Floats]:
        """Latency before, service and latency after, for jobs that arrive at these times."""
        return self.times(_noise(self.shape, 1, len(arrival), rng)[0])

    def times(self, noise: Floats) -> tuple[Floats, Floats, Floats]:
        """Latency before, service and latency after, from three rows of standard numbers."""
        service = (1 + self.power * self.sigma * noise[0]).clip(0.1) ** (1 / self.power)
        service *= self.service / service.mean()
        outside = self.latency * np.exp(self.jitter * noise[1:] - self.jitter**2 / 2)
        return outside[0] * self.before, service, outside[1] * (1 - self.before)


@dataclass(frozen=True, eq=False)
class PoolFit:
    likeliest: Pool
    #: Pools drawn from all those that fit, each as often as it is likely.
    draws: tuple[Pool, ...]
    #: How far the log is from the likeliest pool's simulations: about 1 if it is such a pool.
    misfit: float


def _noise(shape: Floats, repeats: int, jobs: int, rng: Generator) -> np.ndarray:
    """What `Pool.times` takes, for some simulations."""
    noise = rng.standard_normal((repeats, 3, jobs), np.float32).astype(np.float64)
    noise[:, 0] = noise[:, 0] / 10 + rng.choice(shape, (repeats, jobs))
    return noise


def _delays(pools: Sequence[Pool], arrival: Floats, noise: Floats) -> Floats:
    """The delay of each job, with a row for each of some pools of one size."""
    times = [pool.times(each) for pool, each in zip(pools, noise, strict=True)]
    before, service, after = np.stack(times, axis=1)
    ready = arrival + before
    order = np.arange(len(pools))[:, None], np.argsort(ready, kind="stable")
    wait = np.empty_like(ready)
    wait[order] = waits_at(Station(pools[0].servers), ready[order], service[order])
    return before + wait + service + after


def fitted(
    arrival: Floats, delay: Floats, counted: Mask, rate: float, near: int = 0, size: int = 0
) -> PoolFit:
    """The pools that explain the `counted` jobs, which arrive at about this rate.

    With `near`, the search is a short one that begins at that size. A `size` is known.
    """
    scores = _Scores(arrival, delay, counted)
    # Service may come in kinds, such as hits and misses, and so takes its shape from the log.
    logs = np.log(scores.unqueued - 0.7 * scores.unqueued.min() + scores.mean / 50)
    search = _Search(scores, rate, (logs - logs.mean()) / (logs.std() or 1))
    if size:
        return search.fit(size, 0, size_is_known=True)
    first = near or max(round(0.8 * rate * scores.mean), 1)
    # Large pools take longer to simulate, and neighbouring sizes differ less.
    rounds = 4 if near else _MOST_ROUNDS * (1 if first <= 24 else 0.6)
    fit = search.fit(first, rounds)
    if fit.misfit < 2 or near:
        return fit
    # Where nearly all jobs wait, or the tail is long, a lognormal shape is the better guess.
    normal = np.random.default_rng(1).standard_normal(10_000)
    other = _Search(scores, rate, normal).fit(fit.likeliest.servers, 1.4 * rounds - search.rounds)
    return min(fit, other, key=lambda each: each.misfit)


class _Scores:
    """How a job's delay depends on what it finds on arrival, as a test that a model can fail.

    These are the scores of a regression that is fitted to a log, as in Gallant and Tauchen's
    method. Called with other delays for the same arrivals, it says in standard errors how badly the
    same regression describes those. Only the jobs that are `counted` are described.
    """

    def __init__(self, arrival: Floats, delay: Floats, counted: Mask) -> None:
        self.arrival, self.places = arrival, np.arange(len(arrival))
        self.mean = float(delay[counted].mean())
        self.counted = counted / counted.sum()
        found = self.places - np.sort(arrival + delay).searchsorted(arrival)
        self.knots = np.quantile(found, [0.35, 0.75])
        self.lags = (np.quantile(found, [0.4, 0.8]).clip(1) + np.arange(2)).astype(int)
        #: The delays of the jobs that found few others, and so hardly waited.
        self.unqueued = delay[counted & (found <= self.knots[0])]
        self.usual = max(round(float(found.mean())), 2)
        self.levels = np.quantile(delay, [0.03, 0.15, 0.5, 0.99])
        spans = (arrival - _earlier(arrival, lag * self.usual) for lag in (1, 3))
        self.spans = [np.minimum(span, 3 * np.median(span)) for span in spans]
        x, y = self._variables(delay)
        # A slight ridge settles the slopes of variables that happen to be equal.
        moments = (x * self.counted) @ x.T + 1e-6 * np.eye(len(x))
        self.slopes = np.linalg.solve(moments, (x * self.counted) @ y.T).T
        terms = self._terms(delay)
        self.logged = terms @ self.counted
        terms = (terms - self.logged[:, None]) * self.counted
        sums = np.add.reduceat(terms, self.places[:: len(delay) // _BATCHES + 1], axis=1)
        scale = np.linalg.norm(sums, axis=1, keepdims=True) + 1e-12
        correlations = (sums / scale) @ (sums / scale).T + 1e-3 * np.eye(len(sums))
        self.whiten = np.linalg.inv(np.linalg.cholesky(correlations)) / scale.T

    def __call__(self, delay: Floats) -> Floats:
        return self.whiten @ (self._terms(delay) @ self.counted - self.logged)

    def _variables(self, delay: Floats) -> tuple[np.ndarray, np.ndarray]:
        ends, (low, quick, median, top) = np.sort(self.arrival + delay), self.levels
        found = self.places - ends.searchsorted(self.arrival)
        level = np.log(delay.clip(low / 2, 2 * top) / median + 0.5)
        summed = _earlier(np.cumsum(level), 1)
        recent = [(summed - _earlier(summed, lag)) / lag for lag in (1, 3, 4 * self.usual)]
        # With that many servers and no latency, this is the wait.
        ahead = (_earlier(ends, lag) - self.arrival for lag in self.lags)
        times = [each.clip(0, top) / median for each in (*ahead, *self.spans)]
        crowd = [found - self.usual, *((found - knot).clip(0) for knot in self.knots)]
        x = np.array([np.ones(len(delay)), *crowd, *recent, *times])
        # The steps are ramps, so that a clock's rounding does not move jobs across them.
        ramps = [((edge - delay) / (median - low) * 5).clip(-1, 1) for edge in (low, quick)]
        return x, np.array([level, *ramps, delay.clip(max=2 * top) / median])

    def _terms(self, delay: Floats) -> Floats:
        x, y = self._variables(delay)
        off = y - self.slopes @ x
        square = off[0] * off[0]
        return np.vstack([x * off[0], off[1:], x[1] * off[2], x[:2] * square, square * off[0]])


def _earlier(values: Floats, lag: int) -> Floats:
    return np.append(np.full(lag, values[0]), values)[: len(values)]


@dataclass(frozen=True)
class _Estimate:
    point: Floats
    covariance: Floats
    chi_square: float


def _next_size(found: dict[int, _Estimate]) -> tuple[int, int] | None:
    """A size that is not ruled out, and an untried one beside it: outwards first, then between."""
    best = min(each.chi_square for each in found.values())
    good = [size for size in found if found[size].chi_square < max(best + _RULED_OUT, 1.6 * best)]
    low, high = min(found), max(found)
    outwards = [(low, min(low - 1, round(low / 1.4))), (high, max(high + 1, round(high * 1.4)))]
    between = [(end, sum(pair) // 2) for pair in pairwise(sorted(found)) for end in pair]
    for steps in (outwards, between):
        if left := [(size, new) for size, new in steps if size in good and new not in (0, *found)]:
            return min(left, key=lambda step: found[step[0]].chi_square)
    return None


class _Search:
    """Gauss and Newton's method, on simulations that all use the same random numbers."""

    def __init__(self, scores: _Scores, rate: float, shape: Floats) -> None:
        self.scores, self.rate, self.shape, self.mean = scores, rate, shape, scores.mean
        low, high = np.quantile(scores.unqueued, [0.1, 0.9]).tolist()
        self.spread = (high - low) / 2.5 + self.mean / 100
        self.noise, self.rounds = self._noise(0), 0

    def fit(self, first: int, rounds: float, size_is_known: bool = False) -> PoolFit:
        found = {first: self.estimate(first, _PRIOR, 6)}
        while self.rounds < rounds and (step := _next_size(found)):
            found[step[1]] = self.estimate(step[1], found[step[0]].point, 3)
        sizes = sorted(found, key=lambda servers: found[servers].chi_square)
        chi_squares = np.array([found[servers].chi_square for servers in sizes])
        misfit = float(chi_squares[0]) / len(self.scores.logged)
        # The worse the best pool fits, the less its standard errors are to be trusted.
        wider, random = 1.5 * max(misfit, 1), np.random.default_rng(0)
        found[sizes[0]] = self._polished(sizes[0], found[sizes[0]])
        weights = np.cumsum(np.exp((chi_squares[0] - chi_squares) / 2 / wider))
        draws = []
        for pick in weights.searchsorted((np.arange(_DRAWS) + 0.5) / _DRAWS * weights[-1]):
            near = found[sizes[pick]]
            spread = np.linalg.cholesky(wider * near.covariance)
            point = near.point + spread @ random.standard_normal(len(spread))
            factor = 1 if size_is_known else random.uniform(*_SIZE_DOUBT)
            draws.append(self.pool(round(sizes[pick] * factor), point))
        likeliest = self.pool(sizes[0], found[sizes[0]].point)
        return PoolFit(likeliest, tuple(draws), round(misfit, _DECIMALS))

    def pool(self, servers: int, point: Floats) -> Pool:
        """The coordinates are such that the best point changes little with the size."""
        point = point.clip(_PRIOR - 5 * _DOUBT, _PRIOR + 5 * _DOUBT).round(_DECIMALS)
        spare, unqueued, spread, jitter = np.exp(point[:4]).tolist()
        # Square-root staffing: about as many wait in pools of any size that have equal `spare`.
        service = (((spare**2 + 4 * servers) ** 0.5 - spare) / 2) ** 2 / self.rate
        service = min(service, unqueued * self.mean * 0.999)
        latency = unqueued * self.mean - service
        sigma = min(math.asinh(spread * self.spread / service), 1.8)
        jitter = min(math.asinh(jitter * self.spread / latency), 1)
        power, before = float(point[4].clip(-0.2 / sigma, 1)) or 1e-3, 1 / (1 + math.exp(point[5]))
        return Pool(servers, service, latency, sigma, power, jitter, before, self.shape)

    def estimate(self, servers: int, point: Floats, rounds: int) -> _Estimate:
        found = []
        for _ in range(rounds):
            point = self._allowed(servers, point)
            off, slopes = self._linear(servers, point)
            covariance = np.linalg.inv(slopes.T @ slopes + np.diag(1e-3 / _DOUBT**2))
            step = -covariance @ slopes.T @ off
            step /= max(np.abs(step / _STEPS).max() / 3, 1)
            step = self._allowed(servers, point + step) - point
            point, left = point + step, off + slopes @ step
            gain = float(off @ off - left @ left)
            # A long step is not trusted to gain all that it promises.
            found.append(_Estimate(point, covariance, float(left @ left) + 0.15 * abs(gain)))
            if gain < 10 + 0.1 * off @ off:
                break
        return min(found, key=lambda each: each.chi_square)

    def _polished(self, servers: int, found: _Estimate) -> _Estimate:
        """The mean of further steps with other random numbers, whose own luck then cancels."""
        points = [found.point]
        for seed in (1, 2, 3):
            self.noise = self._noise(seed)
            points.append(self.estimate(servers, np.mean(points, axis=0), 1).point)
        return replace(found, point=np.mean(points, axis=0))

    def _noise(self, seed: int) -> Floats:
        rows = [0] * len(_STEPS) + list(range(_REPEATS))
        rng = np.random.default_rng(seed)
        return _noise(self.shape, _REPEATS, len(self.scores.arrival), rng)[rows]

    def _linear(self, servers: int, point: Floats) -> tuple[Floats, Floats]:
        """The standard errors by which a point misses the log and the prior, and their slopes."""
        self.rounds += 1
        points = [*(point + np.diag(_STEPS)), *[point] * _REPEATS]
        pools = [self.pool(servers, each) for each in points]
        delays = _delays(pools, self.scores.arrival, self.noise)
        # The simulations' own noise adds to the log's.
        scores = np.array([self.scores(each) for each in delays]) / math.sqrt(1 + 1 / _REPEATS)
        slopes = (scores[:-_REPEATS] - scores[-_REPEATS]).T / _STEPS
        off = np.append(scores[-_REPEATS:].mean(axis=0), (point - _PRIOR) / _DOUBT)
        return off, np.vstack([slopes, np.diag(1 / _DOUBT)])

    def _allowed(self, servers: int, point: Floats) -> Floats:
        """The nearest point at which the latency is not negative."""
        offered = self.rate * self.mean * math.exp(point[1])
        least = math.log(max((servers - offered) / offered**0.5, 0.01))
        return np.append(max(point[0], least), point[1:])
