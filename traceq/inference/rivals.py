"""A count of servers, a pool behind latency and a curve of slowing compete for one log.

They are compared by their misfit, which is on one scale for all. The best gives the prediction, and
any other that fits widens its range.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from traceq.core.discipline import Discipline
from traceq.inference.backends import Backends
from traceq.inference.pool import PoolFinding, count_is_sharp, hides_latency, pool_in
from traceq.inference.sample import FittedSample
from traceq.inference.slowing import SlowingFinding, slowing_in
from traceq.measure.finding import Finding
from traceq.measure.loop import Loop
from traceq.measure.observation import Observation
from traceq.replay.system import Station

# The thresholds were set on benchmarks/capacity.py and benchmarks/evidence.py.
# Latency of less than this share of the service leaves the count that the departures show.
_SLIGHT_LATENCY = 0.08
# Latency lets jobs overtake more others. A count this many times the pool's size is put down to it.
_INFLATED = 1.25
# A pool is fitted to the very scores that make the misfit, so a rival may have this much more.
_POOLS_ADVANTAGE = 0.8
# A curve whose misfit is higher than a pool's by more than this is no rival to it.
_OUTCLASSED = 4.0
# A curve must gain this log-likelihood on one shared server to take its place.
_GAIN_ON_SHARING = 5


@dataclass(frozen=True, eq=False)
class Rivals:
    """With neither, the servers that were counted stand as they are."""

    pool: PoolFinding | None = None
    slowing: SlowingFinding | None = None
    #: Where both fit: whether the curve gives the prediction.
    curve_leads: bool = False
    #: Whether the curve is of the jobs on the counted servers, rather than in their place.
    within_servers: bool = False


def may_have_rivals(observation: Observation) -> bool:
    """Whether the observation's system leaves anything for `rivals_of` to try."""
    return _may_be_replaced(observation) or _may_slow(observation)


def _may_be_replaced(observation: Observation) -> bool:
    """Whether the servers are known only from the departures."""
    assert observation.system is not None
    return observation.system.source == "inferred" and not observation.stated.names_a_queue


def _may_slow(observation: Observation) -> bool:
    """Whether jobs are served in turn and several at once, so that they could slow each other."""
    finding = observation.system
    assert finding is not None
    in_turn = finding.discipline in (Discipline.FCFS, Discipline.NO_QUEUE)
    alone = not finding.assumed and (finding.servers or 0) // finding.queues == 1
    return in_turn and not alone and observation.stated.discipline != Discipline.NO_QUEUE


def rivals_of(usual: Observation, backends: Backends | None, loop: Loop | None) -> Rivals:
    """What explains the jobs better than the system of `usual`, or adds to it."""
    finding = usual.system
    assert finding is not None
    counted = finding.servers if not finding.assumed else None
    if _may_be_replaced(usual):
        biased = bool(counted) and hides_latency(usual)
        shared = finding.discipline == Discipline.SHARED
        if not counted or shared or biased or not count_is_sharp(usual):
            found = _instead(usual, finding, backends, loop, biased)
            if found.pool or found.slowing or shared or not counted:
                return found
    if not _may_slow(usual):
        return Rivals()
    limit = counted and counted // finding.queues
    slowing = slowing_in(usual, backends if finding.queues > 1 or not limit else None, limit, loop)
    return (
        Rivals(slowing=slowing, curve_leads=True, within_servers=bool(limit))
        if slowing
        else Rivals()
    )


def _instead(
    usual: Observation, finding: Finding, backends: Backends | None, loop: Loop | None, biased: bool
) -> Rivals:
    counted = finding.servers if not finding.assumed else None
    bare = replace(usual, runs=[run.served() for run in usual.runs])
    slowing = slowing_in(bare, backends, None, loop)
    if counted and finding.discipline == Discipline.SHARED:
        better = slowing and slowing.fit.gain_on_sharing > _GAIN_ON_SHARING
        return Rivals(slowing=slowing, curve_leads=True) if better else Rivals()
    pool = pool_in(usual, backends, limited=bool(counted))
    if counted and (pool or slowing):
        own = _misfit_of_count(usual, finding, backends)
        if pool and not _replaces_count(pool, counted, biased, own):
            pool = None
        # A count that took an order of classes to find is too good a fit to be chance.
        by_class = finding.discipline != Discipline.FCFS
        if slowing and (loop or by_class or slowing.misfit > own):
            slowing = None
    if not (pool and slowing):
        return Rivals(pool, slowing, curve_leads=pool is None and slowing is not None)
    if pool.backends != slowing.backends:
        return Rivals(pool)
    if loop:
        return Rivals(pool, slowing, curve_leads=len(loop.steps) > 1)
    behind = slowing.misfit - pool.fit.misfit
    return Rivals(pool, slowing if behind < _OUTCLASSED else None, behind < _POOLS_ADVANTAGE)


def _misfit_of_count(usual: Observation, finding: Finding, backends: Backends | None) -> float:
    sample = FittedSample.of(usual, backends if finding.queues > 1 else None)
    assert finding.servers is not None
    station = Station(max(finding.servers // finding.queues, 1))
    return sample.misfit(station, sample.work.service) if sample else 0.0


def _replaces_count(pool: PoolFinding, counted: int, biased: bool, misfit: float) -> bool:
    """`biased` says that service under the count differs for the jobs that waited."""
    likeliest = pool.fit.likeliest
    if likeliest.latency < _SLIGHT_LATENCY * likeliest.service:
        return False
    too_many = counted > min(pool.sizes[1], _INFLATED * likeliest.servers * pool.queues)
    return biased or (too_many and misfit > pool.fit.misfit + _POOLS_ADVANTAGE)
