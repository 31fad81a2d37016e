"""The backtest: predicting a log's busiest stretch from its quieter ones."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.results import INTERNAL, Record
from traceq.inference.baseline import Baseline, Baselines
from traceq.inference.pool import PoolFinding, fit_to
from traceq.inference.rules import redrawn
from traceq.measure.finding import Reason
from traceq.measure.sampling import busy_and_quiet
from traceq.replay.run import needs_events, replay
from traceq.replay.system import Station, System
from traceq.replay.workload import NO_STATION

# So many predictions are made, each with service times drawn afresh; half as many by the
# event loop.
_PREDICTIONS = 16
# An error is bad beyond this factor, if it is also beyond this many standard errors.
_BAD = 1.15
_BACKTEST_CRITICAL_Z = 3.3
# Service that is surely longer in a crowd by this share cannot be replayed at more load.
_MOST_CROWDING = 0.05


@dataclass(frozen=True)
class Backtest(Record):
    #: The load of the busiest stretch, as a multiple of that of the quieter ones.
    load: float
    #: Its mean delay, and by what share the prediction is too high.
    predicted: float
    measured: float
    error: float
    passed: bool
    #: The factor by which the measured delay is higher than chance explains, or lower.
    unexplained: float = field(metadata=INTERNAL)

    @classmethod
    def of(cls, load: float, predictions: Floats, measured: float) -> Backtest | None:
        if not (measured > 0 and predictions.min() > 0):
            return None
        logs = np.log(predictions)
        predicted, chance = math.exp(logs.mean()), float(logs.std(ddof=1))
        off = math.log(measured / predicted)
        passed = abs(off) <= max(math.log(_BAD), _BACKTEST_CRITICAL_Z * chance)
        unexplained = math.exp(math.copysign(max(abs(off) - 2 * chance, 0), off))
        return cls(load, predicted, measured, predicted / measured - 1, passed, unexplained)


def tested(baselines: Baselines) -> tuple[Reason | None, Backtest | None]:
    """Why the log's own busy times show that more load cannot be predicted, and the backtest.

    There is no backtest where the load hardly varies, or where staff and giving up follow it.
    """
    usual, pool = baselines.usual, baselines.inference.pool
    if usual is None or usual.system.patience or usual.system.has_shifts:
        return None, None
    if usual.system.users:
        test = _of_steps(baselines.earlier_steps)
    else:
        test = _of_pool(pool) if pool else _of_known_servers(usual)
    if test and not test.passed:
        return Reason.BACKTEST_FAILED, test
    return Reason.SERVICE_SLOWS if usual.crowding.surely_longer > _MOST_CROWDING else None, test


def _of_known_servers(usual: Baseline) -> Backtest | None:
    """The busiest stretch's arrivals, with service times drawn from the quieter ones."""
    system, work = usual.system, usual.workload
    if math.isinf(system.stations[0].parallelism) or not (
        parts := busy_and_quiet(work.arrival, work.stretch)
    ):
        return None
    busy, quiet, load = parts
    known = (work.stations != NO_STATION) & ~np.isnan(work.service)
    if not ((busy & work.counted).any() and (quiet & known).any()):
        return None
    # What comes after the busiest stretch has no bearing on it.
    earlier = work.take(np.arange(np.flatnonzero(busy)[-1] + 1))
    wanted, counted = ((busy & each)[: len(earlier)] for each in (known, work.counted))
    rng = np.random.default_rng(0)
    count = _PREDICTIONS // 2 if needs_events(system, work) else _PREDICTIONS
    services = [earlier.service.copy() for _ in range(1 + count)]
    for service in services[1:]:
        service[wanted] = redrawn(work.service[quiet & known], int(wanted.sum()), rng)
    own, *means = (
        replay(system, replace(earlier, service=s)).delay[counted].sum() for s in services
    )
    # Only what the service times change counts, since the replay has a check of its own.
    measured = float(earlier.delay[counted].mean())
    return Backtest.of(load, np.array(means) * measured / (own or 1), measured)


def _of_pool(pool: PoolFinding) -> Backtest | None:
    """The busiest stretch, on the pools that fit the quieter ones."""
    if pool.sample.parts is None:
        return None
    busy, quiet, load = pool.sample.parts
    draws = fit_to(pool.sample, quiet, near=pool.fit.likeliest.servers).draws
    work = pool.sample.work.take(np.flatnonzero(busy))
    delays = [
        replay(System((Station(each.servers),), times=each), work, seed).delay.mean()
        for seed, each in enumerate(draws[:: len(draws) // _PREDICTIONS][:_PREDICTIONS])
    ]
    return Backtest.of(load, np.array(delays), float(work.delay.mean()))


def _of_steps(earlier: Baseline | None) -> Backtest | None:
    """A load test's last step, from the service times of the earlier ones."""
    if earlier is None:
        return None
    systems = (earlier.system, *earlier.plausible)
    delays = [replay(each, earlier.workload).of_counted().delay.mean() for each in systems]
    *_, before, last = earlier.steps
    return Backtest.of(last.users / before.users, np.array(delays), last.delay)
