"""A pool behind latency: the evidence for one, and the systems that may have made the log."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from traceq.core.arrays import Floats, Mask
from traceq.core.discipline import Discipline
from traceq.inference.backends import Backends
from traceq.inference.overtaking import JobOrder
from traceq.inference.pool_fit import Pool, PoolFit, fitted
from traceq.inference.workload import workload_of
from traceq.measure.finding import Finding, Reason
from traceq.measure.observation import Observation
from traceq.measure.sampling import busy_and_quiet, spread
from traceq.measure.summary import standard_ranks
from traceq.replay.run import replay
from traceq.replay.system import Station, System
from traceq.replay.workload import Workload

# These were set on benchmarks/capacity.py.
_FEWEST_FITTED = 600
_MOST_FITTED = 6000
_MOST_COMPARED = 30_000
# No pool is claimed that misses the log by more, or whose capacity is more doubtful than this.
_MOST_MISFIT = 3.5
_MOST_DOUBT = 1.6
#: What the fit's own errors leave out, as a factor on the capacity.
LEAST_MARGIN = 1.03
# Latency of less than this share of the service leaves the count that the departures show.
_SLIGHT_LATENCY = 0.08
# Latency lets jobs overtake more others. A count this many times the pool's size is put down to it.
_INFLATED = 1.25


@dataclass(frozen=True, eq=False)
class PoolSample:
    """The jobs that a pool is fitted to. Each backend's are stretches of their own."""

    work: Workload
    #: The jobs that arrive at the busiest queue in a unit of time.
    rate: float
    #: Whether no backend has much longer delays than the others.
    alike: bool
    #: The jobs of the busiest part and of the quieter half, and the ratio of their rates.
    parts: tuple[Mask, Mask, float] | None

    @classmethod
    def of(cls, work: Workload) -> PoolSample:
        work = work.take(np.flatnonzero(work.counted & (work.stations >= 0)))
        span = float(np.sum(np.diff(work.arrival) * (np.diff(work.stretch) == 0)))
        counts = np.bincount(work.stations, minlength=1)
        busiest = max(counts.max() - 2 * counts.max() ** 0.5, counts.mean())
        quick = [np.quantile(work.delay[work.stations == n], 0.25) for n in np.flatnonzero(counts)]
        parts = busy_and_quiet(work.arrival, work.stretch)
        order = np.argsort(work.stations, kind="stable")
        stretch = (work.stations * len(work.durations) + work.stretch)[order]
        durations = np.tile(work.durations, len(counts))
        return cls(
            replace(work.take(order), stretch=stretch, durations=durations, station=None),
            float(busiest / span) if span else 0.0,
            bool(max(quick, default=0) <= 1.2 * min(quick, default=0)),
            parts and (parts[0][order], parts[1][order], parts[2]),
        )

    @property
    def arrival(self) -> Floats:
        """The arrivals, so far apart that each stretch has drained before the next begins."""
        work = self.work
        return work.arrival + work.stretch * float(work.arrival.max() + 2 * work.delay.max())

    @property
    def settled(self) -> Mask:
        """The jobs that do not meet those from before their stretch."""
        arrival = self.work.arrival
        return arrival >= min(3 * self.work.delay.mean(), np.quantile(arrival, 0.2))

    def fit(self, among: Mask | bool = True, near: int = 0, size: int = 0) -> PoolFit:
        return fitted(self.arrival, self.work.delay, self.settled & among, self.rate, near, size)

    def grows_with_load(self) -> bool:
        """Whether a job stays longer if others came just before it, more than just after it.

        Service that merely drifts, even along with the load, goes with both alike.
        """
        lag = max(round(2 * self.rate * self.work.delay.mean()), 3)
        if len(self.work) < 10 * lag:
            return False
        arrival = self.arrival
        delay = standard_ranks(self.work.delay[lag:-lag])
        crowding = standard_ranks(arrival[:-lag] - arrival[lag:])
        before, after = delay * crowding[:-lag], delay * crowding[lag:]
        batches = [
            [part.mean() for part in np.array_split(x, 30)] for x in (before, before - after)
        ]
        return bool(np.all(np.mean(batches, axis=1) > np.std(batches, axis=1) / 29**0.5 * [4, 2.5]))


@dataclass(frozen=True, eq=False)
class PoolFinding:
    """A pool, or one in each backend."""

    fit: PoolFit
    sample: PoolSample
    backends: Backends | None

    @property
    def queues(self) -> int:
        return len(self.backends.names) if self.backends else 1

    @property
    def sizes(self) -> tuple[int, int]:
        """The fewest and the most servers that may have made the log."""
        sizes = [pool.servers * self.queues for pool in self.fit.draws]
        return min(sizes), max(sizes)

    @property
    def finding(self) -> Finding:
        fewest, most = self.sizes
        return Finding(
            servers=None,
            discipline=Discipline.FCFS,
            assumed=False,
            servers_range=(fewest, most),
            reason=Reason.POOL_BEHIND_LATENCY,
            queues=self.queues,
            latency=self.fit.likeliest.latency,
        )

    def system(self, pool: Pool) -> System:
        return System((Station(pool.servers),) * self.queues, times=pool)

    def plausible(self) -> list[Pool]:
        """The pools that fit, from the lowest capacity to the highest."""
        # Where the fit is not close, some waits may be for something else that has more room.
        faster = LEAST_MARGIN + 0.04 * max(self.fit.misfit - 1, 0)
        factors = np.resize([LEAST_MARGIN**0.5, 1, 1 / faster**0.8], len(self.fit.draws))
        pools = (
            replace(pool, service=pool.service * factor)
            for pool, factor in zip(self.fit.draws, factors.tolist(), strict=True)
        )
        return sorted(pools, key=lambda pool: pool.servers / pool.service)


def better_pool(usual: Observation, backends: Backends | None) -> PoolFinding | None:
    """The pool that explains the departures better than the system of `usual` does, if one does."""
    finding = usual.system
    counted = finding.servers if finding and not finding.assumed else None
    biased = bool(counted) and _hides_latency(usual)
    if counted and not biased and count_is_sharp(usual):
        return None
    pool = pool_in(usual, backends, limited=bool(counted))
    if pool is None or not counted:
        return pool
    if pool.fit.likeliest.latency < _SLIGHT_LATENCY * pool.fit.likeliest.service:
        return None
    too_many = counted > min(pool.sizes[1], _INFLATED * pool.fit.likeliest.servers * pool.queues)
    return pool if biased or too_many else None


def pool_in(
    observation: Observation, backends: Backends | None, limited: bool, size: int = 0
) -> PoolFinding | None:
    """The pool, if the delays show one. A limit may be known to exist, and its `size` too."""
    if observation.arrivals < _FEWEST_FITTED:
        return None
    bare = replace(observation, runs=[run.served() for run in observation.runs])

    def workload(most: int, pieces: int) -> Workload:
        stretches = spread(bare.arriving, most, pieces)
        return workload_of(bare, stretches, station=backends.places if backends else None)

    sample = PoolSample.of(workload(_MOST_FITTED, 4))
    delay = sample.work.delay
    if not (sample.rate and len(delay) >= _FEWEST_FITTED and sample.alike):
        return None
    varied = 0 < np.quantile(delay, 0.03) < np.median(delay)
    if not (varied and (limited or sample.grows_with_load())):
        return None
    pool = PoolFinding(sample.fit(size=size), sample, backends)
    _, low, *_, high, _ = (each.servers / each.service for each in pool.plausible())
    if not (pool.fit.misfit < _MOST_MISFIT and high < _MOST_DOUBT * low):
        return None
    # A balancer that looks at the queues, for one, does better than this replay.
    work = workload(_MOST_COMPARED, 10)
    work = work.take(np.flatnonzero(work.counted & (work.stations >= 0)))
    system = pool.system(pool.fit.likeliest)
    means = [replay(system, work, seed).delay.mean() / work.delay.mean() for seed in range(6)]
    return pool if abs(np.mean(means) - 1) < 0.03 + 3 * np.std(means) else None


def count_is_sharp(observation: Observation) -> bool:
    """Whether many jobs overtake as many as the servers allow, and next to none more.

    Where the count fades out instead, latency or a second pool may have added to it.
    """
    finding = observation.system
    if not finding or observation.stated.servers or finding.queues > 1:
        return True
    if finding.discipline == Discipline.NON_PREEMPTIVE:
        return True
    order = JobOrder.of(max(observation.runs, key=lambda run: len(run.trace)))
    rows = slice(0, min(len(order), _MOST_COMPARED))
    servers = finding.servers or 1
    if servers == 1 or order.out_of_order(1, 0, rows) < 0.05 * rows.stop:
        return True
    beyond, reaching = (order.out_of_order(servers - less, 0, rows) for less in (0, 1))
    return reaching >= 10 + 10 * beyond


def _hides_latency(observation: Observation) -> bool:
    """Whether the jobs that seem to have waited got another service than the rest.

    Latency around the servers passes for service only in a job that found one free.
    """
    waits = []
    services = []
    for run, rows in spread(observation.arriving, _MOST_COMPARED, 10):
        wait, service = (observation.runs[run].times(m, rows) for m in ("wait", "service"))
        if wait is None or service is None:
            return False
        waits.append(wait)
        services.append(service)
    wait, service = (np.concatenate([np.empty(0), *each]) for each in (waits, services))
    if not np.nansum(service):
        return False
    service = np.log(service + np.nanmean(service) / 2)
    groups = [service[chosen & ~np.isnan(service)] for chosen in (wait > 0, wait == 0)]
    if min(map(len, groups)) < 30:
        return False
    error = sum(each.var() / len(each) for each in groups) ** 0.5
    return bool(abs(groups[0].mean() - groups[1].mean()) > max(2.5 * error, 0.02))
