"""Distributions over 0, 1, 2, … jobs, as arrays. A load is arrival rate × mean service."""

import math

import numpy as np
from numpy.typing import ArrayLike

from traceq.core.arrays import Floats, Integers

#: An endless distribution is listed until less than this is left ...
NEGLIGIBLE = 1e-9
#: ... or, beyond the number of servers, for this many levels.
MOST_LEVELS = 5000

_SMALL_FACTORIALS = np.array([math.lgamma(count + 1) for count in range(100)])


def trimmed(shares: Floats) -> Floats:
    """`shares` without its negligible tail, keeping enough levels to show how it falls."""
    return shares[: max(11, int(np.searchsorted(np.cumsum(shares), 1 - NEGLIGIBLE)) + 1)]


def mean_queue(shares: Floats, servers: int = 0) -> float:
    """The mean number of jobs beyond those that the servers hold; with none, the population."""
    return float(shares[servers:] @ np.arange(len(shares) - servers))


def log_factorial(counts: Integers) -> Floats:
    """A table, then Stirling's series, which is exact to rounding from 100 on."""
    n = np.maximum(counts, 100.0)
    large = (n + 0.5) * np.log(n) - n + math.log(2 * math.pi) / 2
    large += (1 / 12 - (1 / 360 - 1 / (1260 * n**2)) / n**2) / n
    return np.where(counts < 100, _SMALL_FACTORIALS[np.minimum(counts, 99)], large)


def poisson(counts: Integers, mean: ArrayLike) -> Floats:
    """P(Poisson(mean) = count)."""
    mean = np.maximum(mean, 1e-300)
    return np.exp(counts * np.log(mean) - mean - log_factorial(counts))


def poisson_span(mean: float) -> tuple[int, int]:
    """The range of counts outside which a Poisson distribution has nothing that matters."""
    root = math.sqrt(mean)
    return int(max(root - 5, 0) ** 2), int((root + 5) ** 2)


def unqueued_population(load: float) -> Floats:
    """P(k jobs present) in M/G/∞: Poisson, whatever the service distribution."""
    return trimmed(poisson(np.arange(poisson_span(load)[1]), load))


def birth_death(ratios: Floats) -> Floats:
    """The distribution in which state n + 1 is `ratios[n]` times as likely as state n.

    The ratios must not rise. Products are then taken outwards from the mode, and cannot overflow.
    """
    mode = int(np.count_nonzero(ratios >= 1))
    below, above = np.cumprod(1 / ratios[:mode][::-1])[::-1], np.cumprod(ratios[mode:])
    weights = np.concatenate([below, [1.0], above])
    return weights / weights.sum()


def finite_population(load: float, servers: int, capacity: int, users: int | None = None) -> Floats:
    """P(k jobs present) in M/M/c/K, at any load. With `users`, each idle one offers `load`."""
    present = np.arange(1, capacity + 1)
    senders = users - present + 1 if users else 1
    return birth_death(senders * load / np.minimum(present, servers))


def mmc_population(load: float, servers: int) -> Floats:
    """P(k jobs present) in a stable M/M/c queue, until the rest is negligible."""
    weights = finite_population(load, servers, servers + MOST_LEVELS - 1)
    return trimmed(weights / (weights[:servers].sum() + weights[servers] / (1 - load / servers)))
