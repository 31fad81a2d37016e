"""How a job's delay depends on what it finds on arrival, as a test that a model can fail."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats

_BATCHES = 200


class Scores:
    """The scores of a regression that is fitted to a log, as in Gallant and Tauchen's method.

    Called with other delays for the same arrivals, it says in standard errors how badly the same
    regression describes those. Only the jobs that are `counted` are described.
    """

    def __init__(self, arrival: Floats, delay: Floats, counted: NDArray[np.bool_]) -> None:
        self.arrival, self.places = arrival, np.arange(len(arrival))
        self.mean = float(delay[counted].mean())
        self.counted = (counted / counted.sum()).astype(np.float32)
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
        self.slopes = np.linalg.lstsq(x.T[counted], y.T[counted], rcond=None)[0].T
        terms = self._terms(delay).astype(np.float64)
        self.logged = terms @ self.counted
        terms = (terms - self.logged[:, None]) * self.counted
        sums = np.add.reduceat(terms, self.places[:: len(delay) // _BATCHES + 1], axis=1)
        scale = np.linalg.norm(sums, axis=1, keepdims=True) + 1e-12
        sizes, axes = np.linalg.eigh((sums / scale) @ (sums / scale).T)
        self.whiten = (axes / np.sqrt(sizes + 1e-3)).T / scale.T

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
        x = np.array([np.ones(len(delay)), *crowd, *recent, *times], np.float32)
        # The steps are ramps, so that a clock's rounding does not move jobs across them.
        ramps = [((edge - delay) / (median - low) * 5).clip(-1, 1) for edge in (low, quick)]
        return x, np.array([level, *ramps, delay.clip(max=2 * top) / median], np.float32)

    def _terms(self, delay: Floats) -> Floats:
        x, y = self._variables(delay)
        off = y - self.slopes @ x
        square = off[0] * off[0]
        return np.vstack([x * off[0], off[1:], x[1] * off[2], x[:2] * square, square * off[0]])


def _earlier(values: Floats, lag: int) -> Floats:
    return np.append(np.full(lag, values[0]), values)[: len(values)]
