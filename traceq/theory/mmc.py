"""M/M/c and M/M/c/K: the laws of population, wait and delay."""

from itertools import accumulate

import numpy as np

from traceq.theory.distributions import Floats, Tail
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


def wait_and_delay(arrival_rate: float, service_mean: float, servers: int) -> tuple[Tail, Tail]:
    """The laws of wait and of delay in a stable M/M/c queue, first come first served."""
    waits = erlang_c(arrival_rate * service_mean, servers)
    drain_rate = servers / service_mean - arrival_rate
    wait = Tail(1 / drain_rate, _waits_longer, waits, drain_rate)
    return wait, Tail(wait.scale, _stays_longer, waits, drain_rate, 1 / service_mean)


def _waits_longer(t: Floats, waits: float, drain_rate: float) -> Floats:
    """With probability `waits`, an exponential wait."""
    return waits * np.exp(-drain_rate * t)


def _stays_longer(t: Floats, waits: float, drain_rate: float, service_rate: float) -> Floats:
    """Such a wait, and then an exponential service."""
    slow, fast = sorted([drain_rate, service_rate])
    # The sum of two exponentials, in a form that survives equal rates.
    overlap = -np.expm1((slow - fast) * t) / (fast - slow) if fast > slow else t
    both = np.exp(-slow * t) * (1 + slow * overlap)
    return (1 - waits) * np.exp(-service_rate * t) + waits * both


def finite_wait_and_delay(shares: Floats, service_mean: float, servers: int) -> tuple[Tail, Tail]:
    """The laws of wait and of delay of the jobs admitted to M/M/c/K, from its population."""
    found = shares[:-1] / shares[:-1].sum()
    # A job waits for this many departures, which come at rate cμ. At that rate its own service is
    # a geometric number of further phases.
    ahead = np.append(found[:servers].sum(), found[servers:])
    waiting = np.append(np.cumsum(ahead[::-1])[::-1][1:], 0)
    stays = 1 - 1 / servers
    served = np.array(list(accumulate(ahead.tolist(), lambda total, new: total * stays + new)))
    rate, staying = servers / service_mean, waiting + served
    wait = Tail((1 + waiting.sum()) / rate, _phases_outlast, rate, waiting, 0.0)
    return wait, Tail((1 + staying.sum()) / rate, _phases_outlast, rate, staying, stays)


def _phases_outlast(t: Floats, rate: float, more: Floats, ratio: float) -> Floats:
    """A random number of exponential phases: `more[j]` is P(more than j), then falls by `ratio`."""
    tail = np.empty(len(t))
    for at, expected in enumerate(rate * t):
        done = np.arange(*poisson_span(expected))
        listed = np.minimum(done, len(more) - 1)
        tail[at] = poisson(done, expected) @ (more[listed] * ratio ** (done - listed))
    return tail
