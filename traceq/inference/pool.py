"""A pool behind latency: the evidence for one, and the systems that may have made the log."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from traceq.core.arrays import Mask
from traceq.core.discipline import Discipline
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.inference.backends import Backends
from traceq.inference.overtaking import JobOrder
from traceq.inference.pool_fit import Pool, PoolFit, fitted
from traceq.inference.sample import FittedSample, queued_work, z_score
from traceq.measure.finding import Finding, Reason
from traceq.measure.observation import Observation
from traceq.measure.sampling import spread
from traceq.measure.summary import standard_ranks
from traceq.replay.run import replay
from traceq.replay.system import Station, System

# These were set on benchmarks/capacity.py.
_MOST_COMPARED = 30_000
# No pool is claimed that misses the log by more, or whose capacity is more doubtful than this.
_MOST_MISFIT = 3.5
_MOST_DOUBT = 1.6
# What the fit's own errors leave out, as a factor on the capacity; and what each unit of misfit
# above 1 adds to that, since some waits may then be for something else that has more room.
_LEAST_MARGIN = 1.03
_MARGIN_PER_MISFIT = 0.04
# A pool's replay must give the mean delay within this share and three standard deviations.
_NEAR = 0.03
# Delays must go with the arrivals just before a job by so many standard errors, and more than with
# those just after it by so many. The errors come from so many batches.
_GROWTH_CRITICAL_Z = 4
_ASYMMETRY_CRITICAL_Z = 2.5
_BATCHES = 30
# A count is sharp if so many jobs reach it, and so many more for each that passes it.
_FEWEST_REACHING = 10
_REACHING_PER_PASSING = 10
# Where a smaller share of the jobs overtakes any other, the order says nothing against a count.
_FEW_OVERTAKE = 0.05
# The service of jobs that waited differs from the rest's if its logarithm does by so many standard
# errors, and by so much.
_BIAS_CRITICAL_Z = 2.5
_LEAST_BIAS = 0.02


@dataclass(frozen=True, eq=False)
class PoolFinding:
    """A pool, or one in each backend."""

    fit: PoolFit
    sample: FittedSample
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
        faster = _LEAST_MARGIN + _MARGIN_PER_MISFIT * max(self.fit.misfit - 1, 0)
        factors = np.resize([_LEAST_MARGIN**0.5, 1, 1 / faster**0.8], len(self.fit.draws))
        pools = (
            replace(pool, service=pool.service * factor)
            for pool, factor in zip(self.fit.draws, factors.tolist(), strict=True)
        )
        return sorted(pools, key=lambda pool: pool.servers / pool.service)


def pool_in(
    observation: Observation, backends: Backends | None, limited: bool, size: int = 0
) -> PoolFinding | None:
    """The pool, if the delays show one. A limit may be known to exist, and its `size` too."""
    bare = replace(observation, runs=[run.served() for run in observation.runs])
    sample = FittedSample.of(bare, backends)
    if not (sample and sample.alike and sample.varied and (limited or _grows_with_load(sample))):
        return None
    pool = PoolFinding(fit_to(sample, size=size), sample, backends)
    _, low, *_, high, _ = (each.servers / each.service for each in pool.plausible())
    if not (pool.fit.misfit < _MOST_MISFIT and high < _MOST_DOUBT * low):
        return None
    # A balancer that looks at the queues, for one, does better than this replay.
    work = queued_work(bare, backends, _MOST_COMPARED, 10)
    system = pool.system(pool.fit.likeliest)
    means = [replay(system, work, seed).delay.mean() / work.delay.mean() for seed in range(6)]
    return pool if abs(np.mean(means) - 1) < _NEAR + 3 * np.std(means) else None


def fit_to(
    sample: FittedSample, among: Mask | bool = True, near: int = 0, size: int = 0
) -> PoolFit:
    counted = sample.settled & among
    return fitted(sample.arrival, sample.work.delay, counted, sample.rate, near, size)


def _grows_with_load(sample: FittedSample) -> bool:
    """Whether a job stays longer if others came just before it, more than just after it.

    Service that merely drifts, even along with the load, goes with both alike.
    """
    lag = max(round(2 * sample.rate * sample.work.delay.mean()), 3)
    if len(sample.work) < 10 * lag:
        return False
    delay = standard_ranks(sample.work.delay[lag:-lag])
    crowding = standard_ranks(sample.arrival[:-lag] - sample.arrival[lag:])
    before, after = delay * crowding[:-lag], delay * crowding[lag:]
    grows = z_score(before, _BATCHES) > _GROWTH_CRITICAL_Z
    return grows and z_score(before - after, _BATCHES) > _ASYMMETRY_CRITICAL_Z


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
    if servers == 1 or order.out_of_order(1, 0, rows) < _FEW_OVERTAKE * rows.stop:
        return True
    beyond, reaching = (order.out_of_order(servers - less, 0, rows) for less in (0, 1))
    return reaching >= _FEWEST_REACHING + _REACHING_PER_PASSING * beyond


def hides_latency(observation: Observation) -> bool:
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
    if min(map(len, groups)) < FEWEST_TO_INFER:
        return False
    error = sum(each.var() / len(each) for each in groups) ** 0.5
    return bool(
        abs(groups[0].mean() - groups[1].mean()) > max(_BIAS_CRITICAL_Z * error, _LEAST_BIAS)
    )
