"""What a model predicts beyond its means, for tables and pictures. Pass `Fit.queue`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from traceq.core.clock import Floats
from traceq.core.discipline import Discipline
from traceq.fit.queue import Queue
from traceq.theory import mg1, mmc
from traceq.theory.distributions import Empirical, TimeDistribution
from traceq.theory.kernels import shared_departures
from traceq.theory.levels import MOST_LEVELS, NEGLIGIBLE, trimmed
from traceq.theory.means import erlang_c

_SHARED_JOBS = 40_000


@lru_cache(maxsize=2)
def delay_law(queue: Queue) -> TimeDistribution | None:
    """The model's law of delay. None if it is unstable, or the order of service is unknown."""
    means = queue.means()
    if means.wait is None or queue.discipline == Discipline.NON_PREEMPTIVE:
        return None
    if not queue.servers or not means.wait:
        return Empirical(queue.services)
    if queue.shared:
        return _shared_delays(queue, means.wait + queue.service_mean)
    if queue.servers == 1:
        return mg1.wait_and_delay(queue.arrival_rate, Empirical(queue.services))[1]
    waits = erlang_c(queue.arrival_rate * queue.service_mean, queue.servers)
    return _AfterAWait(Empirical(queue.services), waits, means.wait / waits)


def delay_tail(queue: Queue, times: ArrayLike) -> Floats | None:
    """The share of jobs that the model delays for longer than each of `times`."""
    law = delay_law(queue)
    return None if law is None else np.asarray(law.survival(times), np.float64)


def quantile(law: TimeDistribution, share: float) -> float:
    """To five digits, and in a few calls of the law, where its own `quantile` makes fifty."""
    low, high = 0.0, law.scale
    while law.survival(high) > 1 - share and high < 1e30 * law.scale:
        low, high = high, 4 * high
    for _ in range(4):
        times = np.linspace(low, high, 101)
        at = int(np.count_nonzero(law.survival(times[1:-1]) > 1 - share))
        low, high = times[at : at + 2].tolist()
    return float(f"{high:.4e}")


def population(queue: Queue) -> Floats | None:
    """The share of the time that the model has 0, 1, 2, ... jobs present; None if unstable."""
    means, rate, servers = queue.means(), queue.arrival_rate, queue.servers
    if means.queue is None:
        return None
    if servers is None or (servers > 1 and means.queue < NEGLIGIBLE**2):
        shares = mmc.unqueued_population(rate, queue.service_mean)
    elif servers == 1 and not queue.shared:
        shares = mg1.population(rate, Empirical(queue.services), most=2000)
    else:
        # M/M/c's up to a full house, then the geometric tail that has the model's mean queue.
        waits = erlang_c(rate * queue.service_mean, servers)
        ratio = means.queue / (means.queue + waits) if waits else 0.0
        tail = waits * (1 - ratio) * ratio ** np.arange(MOST_LEVELS)
        below = mmc.population(rate, queue.service_mean, servers)[:servers]
        shares = trimmed(np.concatenate([np.pad(below, (0, servers - len(below))), tail]))
    return np.asarray(shares, np.float64)


def mean_delay(queue: Queue, utilizations: ArrayLike) -> Floats | None:
    """The model's mean delay at each utilization, NaN from 1 up. None where there is no queue."""
    if queue.servers is None:
        return None
    loads = np.asarray(utilizations, np.float64) / queue.means().utilization
    return np.array([queue.means(load).delay for load in loads.tolist()], np.float64)


@dataclass(frozen=True)
class Headroom:
    """Multiples of the trace's arrival rate at which, in the model, ..."""

    delay_doubles: float
    saturates: float


def headroom(queue: Queue) -> Headroom | None:
    """None where there is no queue, or it is unstable already."""
    now = queue.means()
    if queue.servers is None or now.delay is None:
        return None
    low, high = 1.0, 1 / now.utilization
    for _ in range(40):
        middle = (low + high) / 2
        delay = queue.means(middle).delay
        low, high = (middle, high) if delay and delay < 2 * now.delay else (low, middle)
    return Headroom(low, 1 / now.utilization)


class _AfterAWait(TimeDistribution):
    """A service after an exponential wait that only a share of the jobs have."""

    def __init__(self, service: Empirical, waits: float, mean_wait: float) -> None:
        self._service, self._waits, self._mean_wait = service, waits, mean_wait
        terms = np.log(service.weights) + service.values / mean_wait
        self._log_sums = np.append(-np.inf, np.logaddexp.accumulate(terms))

    @property
    def scale(self) -> float:
        return self._service.mean + self._waits * self._mean_wait

    def _tail(self, t: np.ndarray) -> np.ndarray:
        shorter = self._log_sums[self._service.values.searchsorted(t, "right")]
        outlasts = np.exp(np.minimum(shorter - t / self._mean_wait, 0))
        return self._service.survival(t) + self._waits * outlasts


def _shared_delays(queue: Queue, mean: float) -> TimeDistribution:
    """Sharing has no handy formula for the law, so it is simulated, and scaled to the mean."""
    random = np.random.default_rng(0)
    service = random.choice(queue.services, _SHARED_JOBS)
    service *= queue.service_mean / (service.mean() or 1)
    arrival = np.sort(random.uniform(0, _SHARED_JOBS / queue.arrival_rate, _SHARED_JOBS))
    delay = shared_departures(arrival, service) - arrival
    return Empirical(delay * mean / (delay.mean() or 1))
