"""Distributions of service times and of the times between arrivals."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from traceq.core.arrays import Floats

# Importing SciPy takes longer than analysing a small trace, so the usual tails do without it.
_erfc = np.vectorize(math.erfc, otypes=[float])


def normal_tail(score: Floats) -> Floats:
    """P(Z > score)."""
    return _erfc(score / math.sqrt(2)) / 2


def gamma_tail(shape: float, x: Floats) -> Floats:
    """P(X > x) at rate 1: a power series near the origin, Legendre's continued fraction beyond."""
    if shape > 1000:  # both would need hundreds of terms
        from scipy.special import gammaincc

        return gammaincc(shape, x)
    x = np.minimum(x, 1e300)
    with np.errstate(divide="ignore"):
        tail = np.exp(shape * np.log(x) - x - math.lgamma(shape))
    near, terms = x < shape + 3, range(40 + int(9 * math.sqrt(shape)), 0, -1)
    low, high = x[near], x[~near] - shape
    series, fraction = np.ones(len(low)), high + 2 * terms[0] + 1
    for k in terms:
        series = 1 + series * low / (shape + k)
        fraction = high + 2 * k - 1 + k * (shape - k) / fraction
    tail[near] = 1 - tail[near] * series / shape
    tail[~near] /= fraction
    return tail


def _log_average(log_values: Floats, weights: Floats) -> float:
    """log Σ weight × exp(log value), for values up to 1, with its digits at both ends."""
    shortfall = float(weights @ np.expm1(log_values))
    if shortfall > -0.5:
        return math.log1p(shortfall)
    greatest = float(log_values[weights > 0].max())
    return greatest + math.log(weights @ np.exp(np.minimum(log_values - greatest, 0)))


def gauss_legendre(edges: Floats) -> tuple[Floats, Floats]:
    """The nodes and weights that integrate a function which is smooth between ascending edges."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


class TimeDistribution(ABC):
    """The distribution of a time that is never negative, known by its tail."""

    #: A typical value, from which to search for quantiles.
    scale: float

    @abstractmethod
    def _tail(self, t: Floats) -> Floats:
        """P(X > t) for a flat array of t ≥ 0."""

    def survival(self, t: ArrayLike) -> Floats:
        """P(X > t)."""
        t = np.asarray(t, float)
        with np.errstate(divide="ignore", over="ignore"):
            tail = self._tail(np.maximum(t, 0).ravel()).reshape(t.shape)
        return np.where(t < 0, 1.0, np.clip(tail, 0, 1))

    def cdf(self, t: ArrayLike) -> Floats:
        """P(X ≤ t)."""
        return 1 - self.survival(t)

    def quantile(self, share: float) -> float:
        """The least t with P(X ≤ t) ≥ `share`; infinite if that is beyond what floats can reach."""

        def reached(t: float) -> bool:
            return bool(self.survival(t) <= 1 - share + 1e-13)

        if reached(0):
            return 0.0
        high = self.scale
        while not reached(high):
            high *= 2
            if high > 1e100 * self.scale:
                return math.inf
        while high > 1e-100 * self.scale and reached(high / 2):
            high /= 2
        low = high / 2
        for _ in range(42):
            middle = (low + high) / 2
            low, high = (low, middle) if reached(middle) else (middle, high)
        # Rounding lands a quantile that falls on a jump exactly there.
        return float(f"{high:.11e}")


class Tail(TimeDistribution):
    """A distribution whose P(X > t) is `formula(t, *parameters)`."""

    def __init__(self, scale: float, formula: Callable[..., Floats], *parameters: object) -> None:
        self.scale, self._formula, self._parameters = scale, formula, parameters

    def _tail(self, t: Floats) -> Floats:
        return self._formula(t, *self._parameters)


class Distribution(TimeDistribution):
    """A law with moments, from which times can be drawn."""

    name: ClassVar[str]

    def __init__(self, mean: float, scv: float) -> None:
        """The SCV is variance ÷ mean². Either may be infinite."""
        self.mean = self.scale = mean
        self.scv = scv

    @abstractmethod
    def limited(self, order: int, t: Floats) -> Floats:
        """E[min(X, t)^order], for order 1 or 2."""

    @abstractmethod
    def log_transform(self, rate: float) -> float:
        """log E[exp(−rate × X)], the logarithm of the Laplace-Stieltjes transform."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Floats: ...

    @property
    def second_moment(self) -> float:
        return self.mean**2 * (1 + self.scv)

    @property
    def mean_residual(self) -> float:
        """The mean time left of such a time, seen at a random instant within one."""
        return self.second_moment / (2 * self.mean)

    def corners(self) -> Floats:
        """Times near which the tail bends sharply, where an integral needs its own panels."""
        return self.mean * (1 + min(math.sqrt(self.scv), 1) * np.arange(-8.0, 9))


class Hyperexponential(Distribution):
    """Exponential with `rates[i]`, with probability `weights[i]`."""

    name = "hyperexponential"

    def __init__(self, rates: Floats, weights: Floats) -> None:
        self.rates, self.weights = rates, weights
        mean = float(weights @ (1 / rates))
        super().__init__(mean, float(2 * weights @ (rates * mean) ** -2) - 1)

    @classmethod
    def from_moments(cls, mean: float, scv: float) -> Hyperexponential:
        """Two phases that contribute equally to the mean, for an SCV of 1 or more."""
        rare = 1 / (scv + 1) / (1 + math.sqrt((scv - 1) / (scv + 1)))
        weights = np.array([1 - rare, rare])
        return cls(2 * weights / mean, weights)

    def _tail(self, t: Floats) -> Floats:
        return np.exp(-np.outer(t, self.rates)) @ self.weights

    def limited(self, order: int, t: Floats) -> Floats:
        x = np.outer(t, self.rates)
        if order == 1:
            return -np.expm1(-x) @ (self.weights / self.rates)
        return (-np.expm1(-x) - x * np.exp(-x)) @ (2 * self.weights / self.rates**2)

    def log_transform(self, rate: float) -> float:
        return _log_average(-np.log1p(rate / self.rates), self.weights)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        draws = rng.standard_exponential(size)
        if len(self.rates) == 1:
            return draws / self.rates[0]
        return draws / rng.choice(self.rates, size, p=self.weights)


class Exponential(Hyperexponential):
    name = "exponential"

    def __init__(self, mean: float) -> None:
        super().__init__(np.array([1 / mean]), np.ones(1))
        self.scv = 1.0


class Uniform(Distribution):
    name = "uniform"

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        super().__init__((low + high) / 2, ((high - low) / (high + low)) ** 2 / 3)

    def _tail(self, t: Floats) -> Floats:
        return np.clip((self.high - t) / (self.high - self.low), 0, 1)

    def limited(self, order: int, t: Floats) -> Floats:
        low, top, tail = self.low, np.clip(t, self.low, self.high), self._tail(t)
        below = (low + top) / 2 if order == 1 else (low**2 + low * top + top**2) / 3
        return (1 - tail) * below + tail * t**order

    def log_transform(self, rate: float) -> float:
        width = rate * (self.high - self.low)
        if width < 1e-4:  # the series, where the quotient below would lose its digits
            return -rate * self.mean + width**2 / 24
        return -rate * self.low + math.log(-math.expm1(-width) / width)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.uniform(self.low, self.high, size)

    def corners(self) -> Floats:
        return np.array([self.low, self.high])


class Gamma(Distribution):
    """With a whole `shape`, the Erlang distribution of that many phases."""

    name = "gamma"

    def __init__(self, shape: float, rate: float) -> None:
        self.shape, self.rate = shape, rate
        super().__init__(shape / rate, 1 / shape)

    @classmethod
    def from_moments(cls, mean: float, scv: float) -> Gamma:
        return cls(1 / scv, 1 / (scv * mean))

    def _tail(self, t: Floats) -> Floats:
        return gamma_tail(self.shape, self.rate * t)

    def limited(self, order: int, t: Floats) -> Floats:
        from scipy.special import gammainc

        moment = self.mean if order == 1 else self.second_moment
        return moment * gammainc(self.shape + order, self.rate * t) + t**order * self._tail(t)

    def log_transform(self, rate: float) -> float:
        return -self.shape * math.log1p(rate / self.rate)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(self.shape, 1 / self.rate, size)


class Lognormal(Distribution):
    """Its logarithm is normal, with mean `mu` and standard deviation `sigma`."""

    name = "lognormal"

    def __init__(self, mu: float, sigma: float) -> None:
        self.mu, self.sigma = mu, sigma
        super().__init__(math.exp(mu + sigma**2 / 2), math.expm1(sigma**2))

    @classmethod
    def from_moments(cls, mean: float, scv: float) -> Lognormal:
        variance = math.log1p(scv)
        return cls(math.log(mean) - variance / 2, math.sqrt(variance))

    def _score(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return (np.log(t) - self.mu) / self.sigma

    def _tail(self, t: Floats) -> Floats:
        return normal_tail(self._score(t))

    def limited(self, order: int, t: Floats) -> Floats:
        moment = self.mean if order == 1 else self.second_moment
        below = normal_tail(order * self.sigma - self._score(t))
        return moment * below + t**order * self._tail(t)

    def log_transform(self, rate: float) -> float:
        # The trapezoid rule over the normal score, which is exact to rounding at this step.
        score = np.arange(-20, 20, 0.25 / max(self.sigma, 1))
        density = np.exp(-(score**2) / 2)
        return _log_average(-rate * np.exp(self.mu + self.sigma * score), density / density.sum())

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.lognormal(self.mu, self.sigma, size)


class Pareto(Distribution):
    """P(X > t) = (minimum / t)^shape. The mean needs a shape above 1, the variance above 2."""

    name = "pareto"

    def __init__(self, shape: float, minimum: float) -> None:
        self.shape, self.minimum = shape, minimum
        mean = minimum * shape / (shape - 1) if shape > 1 else math.inf
        super().__init__(mean, 1 / (shape * (shape - 2)) if shape > 2 else math.inf)

    def _tail(self, t: Floats) -> Floats:
        return (self.minimum / np.maximum(t, self.minimum)) ** self.shape

    def limited(self, order: int, t: Floats) -> Floats:
        reach, power = np.log(np.maximum(t / self.minimum, 1)), order - self.shape
        beyond = np.expm1(power * reach) / power if power else reach
        return np.minimum(t, self.minimum) ** order + order * self.minimum**order * beyond

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        """Values and their weights, from X = minimum × exp(Y / shape) with an exponential Y."""
        at, weights = gauss_legendre(np.concatenate([[0], 2.0 ** np.arange(-12, 0), range(1, 260)]))
        return self.minimum * np.exp(at / self.shape), weights * np.exp(-at)

    def log_transform(self, rate: float) -> float:
        values, weights = self._quadrature
        return _log_average(-rate * values, weights)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.minimum * (1 + rng.pareto(self.shape, size))

    def corners(self) -> Floats:
        return self.minimum * (1 + np.arange(30) / self.shape)


class Discrete(Distribution):
    """Each of `values`, with the probability in `weights`; without weights, equally likely."""

    name = "discrete"

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = np.asarray(values, float)
        if weights is None:
            self.values, mass = np.unique(values, return_counts=True)
        else:
            order = np.argsort(values)
            self.values, mass = values[order], np.asarray(weights, float)[order]
        self.weights: Floats = mass / mass.sum()
        self._above = np.append(np.cumsum(mass[::-1])[::-1], 0) / mass.sum()
        mean = float(self.weights @ self.values)
        super().__init__(mean, float(self.weights @ (self.values / mean - 1) ** 2) if mean else 0.0)

    @cached_property
    def _below(self) -> list[Floats]:
        return [np.append(0, np.cumsum(self.weights * self.values**order)) for order in (1, 2)]

    def _tail(self, t: Floats) -> Floats:
        return self._above[np.searchsorted(self.values, t, "right")]

    def limited(self, order: int, t: Floats) -> Floats:
        at = np.searchsorted(self.values, t, "right")
        return self._below[order - 1][at] + t**order * self._above[at]

    def log_transform(self, rate: float) -> float:
        return _log_average(-rate * self.values, self.weights)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.choice(self.values, size, p=self.weights)


class Deterministic(Discrete):
    name = "deterministic"

    def __init__(self, value: float) -> None:
        super().__init__([value])


class Empirical(Discrete):
    """Observed times, each equally likely."""

    name = "empirical"
