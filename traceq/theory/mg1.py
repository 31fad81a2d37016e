"""M/G/1 with a whole service distribution: the laws of wait, delay and population."""

import math

import numpy as np

from traceq.core.arrays import Floats
from traceq.theory.distributions import Discrete, Distribution, Tail, gauss_legendre
from traceq.theory.levels import MOST_LEVELS, NEGLIGIBLE, poisson, trimmed

_POINTS = 2**14
_ZOOM = 4
# Damping the lattice keeps mass beyond its end from wrapping round in the Fourier transform.
_DAMPING = 1e-5 ** (np.arange(_POINTS) / _POINTS)


class _Lattices:
    """Inverts the Pollaczek-Khinchine transform on lattices that zoom to the time asked about.

    The wait is a geometric sum of residual service times. Up to a horizon, its law depends only on
    theirs up to that horizon, so no tail is too heavy; and unlike an inversion along the complex
    plane, a lattice does not ring at kinks. Vacations add one residual vacation to every wait.
    """

    def __init__(
        self, arrival_rate: float, service: Distribution, vacation: Distribution | None
    ) -> None:
        self.service = service
        self.vacation = vacation
        self.utilization = arrival_rate * service.mean
        wait = self.utilization / (1 - self.utilization) * (1 + min(service.scv, 10)) / 2
        self.scale = service.mean * (1 + wait) + (vacation.mean if vacation else 0)
        self.probability_wait = 1.0 if vacation else self.utilization
        self._solved: dict[int, tuple[Floats, Floats, Floats]] = {}

    def tail(self, t: Floats, with_service: bool) -> Floats:
        """The probability that the wait (or the delay) is more than t."""
        tail = np.full(len(t), self.probability_wait)
        zoom = np.ceil(np.log(np.clip(t / self.scale, 1e-101, 1e101)) / math.log(_ZOOM))
        for level in set(zoom[t > 0].astype(int).tolist()):
            if level not in self._solved:
                self._solved[level] = self._solve(self.scale * float(_ZOOM) ** level)
            times, wait, delay = self._solved[level]
            here = (zoom == level) & (t > 0)
            tail[here] -= np.interp(t[here], times, delay if with_service else wait)
        # Every jump comes from the jobs that do not wait, whose part is exact.
        return tail + (1 - self.probability_wait) * self.service.survival(t) * with_service

    def _solve(self, horizon: float) -> tuple[Floats, Floats, Floats]:
        step = horizon / (_POINTS - 1)
        busy = self.utilization
        t: Floats = step * np.arange(_POINTS + 1.0)
        residual = _transform(_limited_residual(self.service, t), step)
        # What a waiting job's wait begins with: the rest of a vacation, or of a service.
        first = busy * residual
        if self.vacation:
            first = _transform(_limited_residual(self.vacation, t), step)
        wait = (1 - busy) * first / (1 - busy * residual)
        delay = wait * _transform(self.service.limited(1, t), step)
        # A lattice point stands for half a step on either side of it.
        return np.append(0, t[:-1] + step / 2), _cumulative(wait), _cumulative(delay)


def _limited_residual(law: Distribution, t: Floats) -> Floats:
    """E[min(R, t)], where R is what is left of a time of this law at a random instant."""
    return t * (1 - law.limited(1, t) / law.mean) + law.limited(2, t) / (2 * law.mean)


def _transform(limited_mean: Floats, step: float) -> np.ndarray:
    """Moves a law to the lattice, each value split between its neighbours so the mean is kept."""
    mass = -np.diff(np.diff(limited_mean) / step, prepend=1)
    return np.fft.rfft(mass * _DAMPING, 2 * _POINTS)


def _cumulative(transform: np.ndarray) -> Floats:
    return np.append(0, np.cumsum(np.fft.irfft(transform)[:_POINTS] / _DAMPING))


def wait_and_delay(
    arrival_rate: float, service: Distribution, vacation: Distribution | None = None
) -> tuple[Tail, Tail]:
    """The laws of wait and of delay in a stable M/G/1 queue, first come first served."""
    lattices = _Lattices(arrival_rate, service, vacation)
    return Tail(lattices.scale, lattices.tail, False), Tail(lattices.scale, lattices.tail, True)


def population(
    arrival_rate: float,
    service: Distribution,
    most: int = MOST_LEVELS,
    vacation: Distribution | None = None,
) -> Floats:
    """P(k jobs present) in a stable M/G/1 queue, until the rest is negligible or `most` levels."""
    levels = min(128, most)
    while True:
        more = _more_arrivals_than(arrival_rate, service, levels)
        shares = _imbedded_chain(more, 1 - arrival_rate * service.mean)
        if vacation:  # Fuhrmann and Cooper: add the jobs that arrived so far in a vacation.
            during = _more_arrivals_than(arrival_rate, vacation, levels)
            shares = np.convolve(shares, during / (arrival_rate * vacation.mean))[:levels]
        if levels == most or 1 - shares.sum() < NEGLIGIBLE:
            return trimmed(shares)
        levels = min(4 * levels, most)


def finite_population(arrival_rate: float, service: Distribution, capacity: int) -> Floats:
    """P(k jobs present) in M/G/1/K, at any load."""
    left_behind = _imbedded_chain(_more_arrivals_than(arrival_rate, service, capacity), 1.0)
    left_behind /= left_behind.sum()
    admitted = 1 / (left_behind[0] + arrival_rate * service.mean)
    # The share of full time is a difference, so below this it is only rounding error.
    return np.append(admitted * left_behind, 1 - admitted if 1 - admitted > 1e-12 else 0)


def _imbedded_chain(more: Floats, empty: float) -> Floats:
    """Jobs left behind by a departure, up to a factor if they outgrow 1.

    Balancing the flow across each level adds only positive terms; the textbook recursion
    subtracts, and loses its digits in the tail.
    """
    shares, none = np.zeros(len(more)), max(1 - more[0], 1e-15)
    shares[0] = empty
    backwards = more[::-1].copy()
    for level in range(1, len(more)):
        up = shares[0] * more[level - 1] + shares[1:level] @ backwards[-level:-1]
        shares[level] = up / none
        if shares[level] > 1:
            shares[: level + 1] /= shares[level]
    return shares


def _more_arrivals_than(arrival_rate: float, service: Distribution, levels: int) -> Floats:
    """P(more than k arrivals during one service), for k below `levels`."""
    reach = math.sqrt(levels) + 8  # a Poisson count's spread is ½ on the scale of square roots
    if isinstance(service, Discrete):
        loads, weights = _grouped(arrival_rate * service.values, service.weights, reach)
        more = 1 - np.cumsum(_poisson_mixture(loads, weights, levels))
        return np.where(more > 1e-14, more, 0)
    # The (k + 1)-th arrival comes at time t, and the service is still going on: Gauss-Legendre.
    doubling = arrival_rate * service.mean * 2.0 ** np.arange(-45, 30)
    corners = [np.arange(0, reach, 0.5) ** 2, doubling, arrival_rate * service.corners()]
    edges = np.unique(np.clip(np.concatenate(corners), 0, reach**2))
    at, weights = gauss_legendre(edges)
    return _poisson_mixture(at, weights * service.survival(at / arrival_rate), levels)


def _grouped(loads: Floats, weights: Floats, reach: float) -> tuple[Floats, Floats]:
    """Where there are many loads, those too close for a count to tell apart, as their mean."""
    if len(loads) <= 500:
        return loads, weights
    cell = (200 * np.minimum(np.sqrt(loads), reach)).astype(int)
    mass, total = np.bincount(cell, weights), np.bincount(cell, weights * loads)
    return total[mass > 0] / mass[mass > 0], mass[mass > 0].astype(float)


def _poisson_mixture(loads: Floats, weights: Floats, levels: int) -> Floats:
    """Σ weight × P(Poisson(load) = k), for ascending loads, skipping counts out of their reach."""
    mixture = np.zeros(levels)
    for first in range(0, len(loads), 64):
        part = slice(first, first + 64)
        least, greatest = np.sqrt(loads[part][[0, -1]])
        low, high = int(max(least - 6, 0) ** 2), min(int((greatest + 6) ** 2), levels)
        if low < high:
            mixture[low:high] += weights[part] @ poisson(np.arange(low, high), loads[part, None])
    return mixture
