"""A pool behind latency: the evidence for one, and its replay."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from traceq.capacity.backtest import PREDICTIONS, Backtest, busy_and_quiet
from traceq.capacity.pool import Pool, PoolFit, fitted, noise_for, simulated
from traceq.capacity.scenario import Capacity, Outcome, Range, Scenario, Station
from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.trace import NEVER, Labels
from traceq.measure.observation import Observation
from traceq.measure.sampling import spread
from traceq.measure.summary import standard_ranks
from traceq.staffing.replay import Replay

_FEWEST_JOBS, _MOST_FITTED, _MOST_REPLAYED = 600, 6000, 30_000
# No pool is claimed that misses the log by more, or whose capacity is more doubtful than this.
_MOST_MISFIT, _MOST_DOUBT = 3.5, 1.6
# What the fit's own errors leave out, as a factor on the capacity.
_LEAST_MARGIN = 1.03
_PLENTY = 2**30


@dataclass(frozen=True, eq=False)
class Stays:
    """Jobs in stretches, each of which begins at time 0. Every backend has stretches of its own."""

    arrival: Floats
    delay: Floats
    stretch: Integers
    #: The jobs that arrive in a unit of time at all the queues, and the busiest queue's share.
    rate: float
    share: float
    #: Whether no backend has much longer delays than the others.
    alike: bool
    #: What `busy_and_quiet` finds.
    parts: tuple[Mask, Mask, float] | None

    @classmethod
    def of(cls, observation: Observation, backends: Labels | None, most: int, pieces: int) -> Stays:
        columns, per_unit = [], observation.trace.clock.per_unit
        stretches = spread(observation.arriving, most, pieces)
        for number, (index, rows) in enumerate(stretches):
            trace = observation.runs[index].trace
            came, left = trace.arrival[rows], trace.departure[rows]
            code = backends.codes[rows] if backends else np.zeros(len(came), int)
            part = [came - came[0], left - came, np.full(len(came), number), code]
            columns.append(np.array(part)[:, (left < NEVER) & (code >= 0)])
        came, delay, stretch, code = np.concatenate([np.empty((4, 0), int), *columns], axis=1)
        span = float(np.sum(np.diff(came) * (np.diff(stretch) == 0), dtype=np.float64)) / per_unit
        order, parts = np.argsort(code, kind="stable"), busy_and_quiet(came, stretch)
        counts = np.bincount(code, minlength=1)
        means = [np.quantile(delay[code == each], 0.25) for each in np.flatnonzero(counts)] or [0]
        share = max(counts.max() - 2 * counts.max() ** 0.5, counts.mean()) / max(len(code), 1)
        return cls(
            came[order] / per_unit,
            delay[order] / per_unit,
            (code * len(stretches) + stretch)[order],
            len(came) / span if span else 0.0,
            float(share),
            bool(max(means) <= 1.2 * min(means)),
            parts and (parts[0][order], parts[1][order], parts[2]),
        )

    def end_to_end(self, load: float = 1, service: float = 0) -> Floats:
        """Arrivals so far apart that each stretch has drained before the next begins."""
        apart = self.arrival.max() / load + 2 * (self.delay.max() + service * len(self.arrival))
        return self.arrival / load + self.stretch * apart

    @property
    def settled(self) -> Mask:
        """The jobs that do not meet those from before their stretch."""
        return self.arrival >= min(3 * self.delay.mean(), np.quantile(self.arrival, 0.2))

    def grow_with_load(self) -> bool:
        """Whether a job stays longer if others came just before it, more than just after it.

        Service that merely drifts, even along with the load, goes with both alike.
        """
        lag = max(round(2 * self.rate * self.share * self.delay.mean()), 3)
        if len(self.arrival) < 10 * lag:
            return False
        arrival, delay = self.end_to_end(), standard_ranks(self.delay[lag:-lag])
        crowding = standard_ranks(arrival[:-lag] - arrival[lag:])
        before, after = delay * crowding[:-lag], delay * crowding[lag:]
        batches = [
            [part.mean() for part in np.array_split(x, 30)] for x in (before, before - after)
        ]
        return bool(np.all(np.mean(batches, axis=1) > np.std(batches, axis=1) / 29**0.5 * [4, 2.5]))


def pool_in(
    observation: Observation, backends: Labels | None, limited: bool
) -> PoolScenario | None:
    """The pool, or one in each backend, if the delays show it. A limit may be known: `limited`."""
    stays = Stays.of(observation, backends, _MOST_FITTED, 4)
    if not (stays.rate and len(stays.delay) >= _FEWEST_JOBS and stays.alike):
        return None
    varied = 0 < np.quantile(stays.delay, 0.03) < np.median(stays.delay)
    if not (varied and (limited or stays.grow_with_load())):
        return None
    fit = fitted(stays.end_to_end(), stays.delay, stays.settled, stays.rate * stays.share)
    replayed = Stays.of(observation, backends, _MOST_REPLAYED, 10)
    scenario = PoolScenario(
        rate=replayed.rate,
        service=fit.likeliest.service,
        servers=None,
        sampled=len(replayed.delay) if observation.arrivals > _MOST_REPLAYED else None,
        fit=fit,
        fitted_to=stays,
        stays=replayed,
        queues=len(backends.values) if backends else 1,
    )
    low, high = scenario.capacity().range
    if not (fit.misfit < _MOST_MISFIT and high < _MOST_DOUBT * low):
        return None
    # A balancer that looks at the queues, for one, does better than this replay.
    means = scenario._simulated(fit.likeliest, 6)[1].mean(axis=1) / replayed.delay.mean()
    return scenario if abs(means.mean() - 1) < 0.03 + 3 * means.std() else None


@dataclass(frozen=True, eq=False, kw_only=True)
class PoolScenario(Scenario):
    """With `servers` None, each pool that fits has its own number, and `added` more."""

    fit: PoolFit
    fitted_to: Stays
    stays: Stays
    queues: int

    @property
    def sizes(self) -> tuple[int, int]:
        """The fewest and the most servers that may have made the log."""
        sizes = [pool.servers * self.queues for pool in self.fit.draws]
        return min(sizes), max(sizes)

    def _changed(self, pool: Pool, slower: float = 1) -> Pool:
        servers = self.servers or pool.servers * self.queues + self.added
        service = pool.service * slower / self.speed
        return replace(pool, servers=max(servers // self.queues, 1), service=service)

    @property
    def _likeliest(self) -> Pool:
        return self._changed(self.fit.likeliest)

    def _draws(self) -> list[Pool]:
        """The pools that fit, changed, from the lowest capacity to the highest."""
        # Where the fit is not close, some waits may be for something else that has more room.
        faster = _LEAST_MARGIN + 0.04 * max(self.fit.misfit - 1, 0)
        slower = np.resize([_LEAST_MARGIN**0.5, 1, 1 / faster**0.8], len(self.fit.draws))
        return sorted(map(self._changed, self.fit.draws, slower), key=self._capacity)

    def _capacity(self, pool: Pool) -> float:
        return float(pool.servers / pool.service / self.stays.share)

    @property
    def utilization(self) -> float:
        return self.arrival_rate / self._capacity(self._likeliest)

    def unlimited(self) -> Scenario:
        return replace(self, servers=_PLENTY)

    def capacity(self) -> Capacity:
        most, draws = self._capacity(self._likeliest), self._draws()
        low, high = self._capacity(draws[1]), self._capacity(draws[-2])
        return Capacity(most, (min(low, most / _LEAST_MARGIN), max(high, most * _LEAST_MARGIN)))

    def _simulated(self, pool: Pool, repeats: int, seed: int = 0) -> tuple[Floats, Floats]:
        arrival = self.stays.end_to_end(self.load, pool.service)
        noise = noise_for(self.fit.shape, repeats, len(arrival), seed)
        return simulated([pool] * repeats, arrival, noise)

    def replay(self) -> Replay:
        repeats = math.ceil(2 * _MOST_REPLAYED / len(self.stays.arrival))
        wait, delay = map(np.ravel, self._simulated(self._likeliest, repeats))
        return Replay(np.tile(self.stays.arrival, repeats), wait, delay - wait, wait < 0)

    def logged(self) -> Replay:
        delay = self.stays.delay
        return Replay(self.stays.arrival, 0 * delay, delay, delay < 0)

    def measured(self) -> Outcome:
        """The log does not say how much of each delay is a wait."""
        return replace(super().measured(), wait=math.nan)

    def range(self, off: float) -> Range:
        replays = (self._simulated(pool, 1, seed) for seed, pool in enumerate(self._draws()))
        means = [np.mean(each, axis=(1, 2)) for each in replays]
        ends = np.quantile(means, [0.04, 0.96], axis=0) * [[min(off, 1)], [max(off, 1)]]
        return Range(*(tuple(pair) for pair in ends.T.tolist()))

    def backtest(self) -> Backtest | None:
        if (stays := self.fitted_to).parts is None:
            return None
        (busy, quiet, load), arrival = stays.parts, stays.end_to_end()
        near, rate = self.fit.likeliest.servers, stays.rate * stays.share
        fit = fitted(arrival, stays.delay, quiet & stays.settled, rate, near)
        noise = noise_for(fit.shape, PREDICTIONS, int(busy.sum()))
        trials = zip(fit.draws[:: len(fit.draws) // PREDICTIONS], noise, strict=False)
        delays = [simulated([pool], arrival[busy], each[None])[1].mean() for pool, each in trials]
        return Backtest.of(load, np.array(delays), float(stays.delay[busy].mean()))

    def stations(self) -> list[Station]:
        draws, noise = self._draws(), noise_for(self.fit.shape, 1, _MOST_REPLAYED)[0]
        stations = []
        for pool in (self._likeliest, draws[1], draws[-2]):
            before, service, after = pool.times(noise)
            sizes = (pool.servers,) * self.queues
            stations.append(Station(sizes, service, before + after, np.arange(self.queues)))
        return stations
