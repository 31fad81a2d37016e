"""M/M/c and M/M/c/K: the laws of population, wait and delay."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from traceq.theory.distributions import Floats, TimeDistribution
from traceq.theory.levels import MOST_LEVELS, poisson, poisson_span, trimmed
from traceq.theory.means import erlang_c


def birth_death(ratios: Floats) -> Floats:
    """The distribution in which state n + 1 is `ratios[n]` times as likely as state n.

    The ratios must not rise. Products are then taken outwards from the mode, and cannot overflow.
    """
    mode = int(np.count_nonzero(ratios >= 1))
    below, above = np.cumprod(1 / ratios[:mode][::-1])[::-1], np.cumprod(ratios[mode:])
    weights = np.concatenate([below, [1.0], above])
    return weights / weights.sum()


def population(arrival_rate: float, service_mean: float, servers: int) -> Floats:
    """P(k jobs present) in a stable M/M/c queue, until the rest is negligible."""
    weights = finite_population(arrival_rate, service_mean, servers, servers + MOST_LEVELS - 1)
    busy = arrival_rate * service_mean / servers
    return trimmed(weights / (weights[:servers].sum() + weights[servers] / (1 - busy)))


def finite_population(
    arrival_rate: float, service_mean: float, servers: int, capacity: int
) -> Floats:
    """P(k jobs present) in M/M/c/K, at any load. K counts the jobs in service."""
    return birth_death(arrival_rate * service_mean / np.minimum(np.arange(capacity) + 1, servers))


def unqueued_population(arrival_rate: float, service_mean: float) -> Floats:
    """P(k jobs present) in M/G/∞: Poisson, whatever the service distribution."""
    load = arrival_rate * service_mean
    return trimmed(poisson(np.arange(poisson_span(load)[1]), load))


@dataclass(frozen=True)
class _Unlimited(TimeDistribution):
    """With probability `waits`, an exponential wait; then perhaps an exponential service."""

    waits: float
    drain_rate: float
    service_rate: float | None

    @property
    def scale(self) -> float:
        return 1 / self.drain_rate

    def _tail(self, t: Floats) -> Floats:
        if self.service_rate is None:
            return self.waits * np.exp(-self.drain_rate * t)
        slow, fast = sorted([self.drain_rate, self.service_rate])
        # The sum of two exponentials, in a form that survives equal rates.
        overlap = -np.expm1((slow - fast) * t) / (fast - slow) if fast > slow else t
        both = np.exp(-slow * t) * (1 + slow * overlap)
        return (1 - self.waits) * np.exp(-self.service_rate * t) + self.waits * both


def wait_and_delay(
    arrival_rate: float, service_mean: float, servers: int
) -> tuple[TimeDistribution, TimeDistribution]:
    """The laws of wait and of delay in a stable M/M/c queue, first come first served."""
    waits = erlang_c(arrival_rate * service_mean, servers)
    drain_rate = servers / service_mean - arrival_rate
    return _Unlimited(waits, drain_rate, None), _Unlimited(waits, drain_rate, 1 / service_mean)


@dataclass(frozen=True, eq=False)
class _Phases(TimeDistribution):
    """A random number of exponential phases: `more[j]` is P(more than j), then falls by `ratio`."""

    rate: float
    more: Floats
    ratio: float

    @property
    def scale(self) -> float:
        return (1 + self.more.sum()) / self.rate

    def _tail(self, t: Floats) -> Floats:
        return np.array([self._unfinished(self.rate * time) for time in t.tolist()])

    def _unfinished(self, expected: float) -> float:
        done = np.arange(*poisson_span(expected))
        listed = np.minimum(done, len(self.more) - 1)
        return float(poisson(done, expected) @ (self.more[listed] * self.ratio ** (done - listed)))


def finite_wait_and_delay(
    shares: Floats, service_mean: float, servers: int
) -> tuple[TimeDistribution, TimeDistribution]:
    """The laws of wait and of delay of the jobs admitted to M/M/c/K, from its population."""
    found = shares[:-1] / shares[:-1].sum()
    # A job waits for this many departures, which come at rate cμ. At that rate its own service is
    # a geometric number of further phases.
    ahead = np.append(found[:servers].sum(), found[servers:])
    waiting = np.append(np.cumsum(ahead[::-1])[::-1][1:], 0)
    stays = 1 - 1 / servers
    served = np.array(list(accumulate(ahead.tolist(), lambda total, new: total * stays + new)))
    rate = servers / service_mean
    return _Phases(rate, waiting, 0.0), _Phases(rate, waiting + served, stays)
