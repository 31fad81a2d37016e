"""G/M/c with a whole distribution of the times between arrivals. Times are in mean service times.

An arrival that must wait finds a geometric number of jobs ahead of it, with ratio σ. So the wait
of those who wait is exponential, with rate c(1 − σ).
"""

import math
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError
from traceq.theory.distributions import Distribution
from traceq.theory.levels import MOST_LEVELS, log_factorial, trimmed

#: Takács's sum has a term for each server, and each term is an integral over the distribution.
MOST_SERVERS = 500
_LEAST_COMPLEMENT = 1e-100


@dataclass(frozen=True)
class Solution:
    #: σ, and 1 − σ, which is kept apart so that both have their digits.
    root: float
    complement: float
    probability_wait: float
    wait: float


def solve(gaps: Distribution, utilization: float, servers: int) -> Solution:
    """A stable queue. Only the shape of `gaps` counts: the utilization sets their mean."""
    # The rate of all the servers together, on the time scale of `gaps`.
    full_rate = 1 / (utilization * gaps.mean)
    complement = _complement(gaps, full_rate)
    root = math.exp(gaps.log_transform(full_rate * complement))
    waits = root if servers == 1 else _probability_wait(gaps, full_rate, servers, complement)
    return Solution(root, complement, waits, waits / (servers * complement))


def _complement(gaps: Distribution, full_rate: float) -> float:
    """1 − σ, where σ is the root below 1 of σ = E[exp(−full_rate × (1 − σ) × gap)]."""

    def too_small(complement: float) -> bool:
        return -math.expm1(gaps.log_transform(full_rate * complement)) > complement

    low = _LEAST_COMPLEMENT
    high = 1.0
    if not too_small(low):
        raise TraceqError(
            "these arrivals come in such long bursts that the mean wait is too large to compute.",
            "Give --interarrival a lighter tail, or lower the utilization.",
        )
    for _ in range(62):
        middle = math.sqrt(low * high)
        if too_small(middle):
            low = middle
        else:
            high = middle
    return high


def _probability_wait(
    gaps: Distribution, full_rate: float, servers: int, complement: float
) -> float:
    """Takács's formula. Its terms are all positive, and are added as logarithms."""
    busy = np.arange(1, servers + 1)
    log_none_leave = np.array([gaps.log_transform(full_rate * n / servers) for n in busy.tolist()])
    some_leave = -np.expm1(log_none_leave)
    log_products = np.cumsum(log_none_leave - np.log(some_leave))
    log_choices = math.lgamma(servers + 1) - log_factorial(busy) - log_factorial(servers - busy)
    numerator = servers * some_leave - busy
    denominator = servers * complement - busy
    # Where c(1 − σ) is a whole number both vanish, and their ratio is taken just beside it.
    for place in np.flatnonzero(abs(denominator) < 1e-7):
        beside = complement + 1e-7 / servers
        numerator[place] = -math.expm1(gaps.log_transform(full_rate * beside)) - beside
        denominator[place] = complement - beside
    ratios = np.maximum(numerator / denominator, 1e-300)
    log_terms = log_choices - log_products + np.log(complement * ratios / some_leave)
    return math.exp(-np.logaddexp.reduce(np.append(log_terms, 0)))


def population(solution: Solution, utilization: float) -> Floats:
    """P(k jobs present) over time in G/M/1. Arrivals see another distribution: (1 − σ)σ^k."""
    busy = utilization * solution.complement * solution.root ** np.arange(MOST_LEVELS - 1)
    return trimmed(np.append(1 - utilization, busy))
