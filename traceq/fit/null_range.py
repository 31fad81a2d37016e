"""Where chance puts the mean wait if the model is true: replays with Poisson arrivals."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from traceq.core.clock import Floats
from traceq.fit.queue import Queue
from traceq.fit.workload import Workload, time_lost

_FEWEST_REPLAYS, _MOST_REPLAYS = 49, 199
# The share of the replays that lie outside the range, on either side.
_TAIL = 0.015
# The point of the normal distribution that leaves _TAIL beyond it.
_NORMAL = 2.17
_BATCHES = 20
# The point of Student's t that leaves _TAIL beyond it, with _BATCHES - 1 degrees of freedom.
_STUDENT = 2.346


@dataclass(frozen=True)
class Ideal:
    """The mean of delay − service in traces as long as the one at hand."""

    mean: float
    low: float
    high: float
    #: Its standard deviation as a share of the mean.
    spread: float


def budget(queue: Queue) -> int:
    """How many jobs a verdict may replay. The kernels differ in speed."""
    if queue.shared:
        return 250_000
    return 1_000_000 if queue.servers == 1 else 400_000 if (queue.servers or 0) <= 16 else 250_000


def replayed_whole(queue: Queue, jobs: int) -> bool:
    return jobs * _FEWEST_REPLAYS <= budget(queue)


def ranked(queue: Queue, work: Workload, random: np.random.Generator) -> Ideal:
    """From many replays of the trace's own service times, shuffled, on scattered arrivals."""
    replays = int(np.clip(budget(queue) // len(work), _FEWEST_REPLAYS, _MOST_REPLAYS))
    arrival, service = _poisson(work, replays, random), shuffled(work, replays, random)
    lost = work.lost(arrival, service, queue.servers, queue.shared)
    means = np.sort(lost.mean(axis=1, where=work.own))
    outside = max(1, round(_TAIL * (replays + 1)))
    mean = float(means.mean())
    spread = float(means.std(ddof=1)) / mean if mean else 0.0
    # The outermost of a few replays may happen to lie close in; their spread is steadier.
    roots = np.cbrt(means)
    low, high = (roots.mean() + side * _NORMAL * roots.std(ddof=1) for side in (-1, 1))
    low, high = min(means[outside - 1], low**3), max(means[-outside], high**3)
    return Ideal(mean, max(float(low), 0.0), float(high), spread)


def extrapolated(queue: Queue, jobs: int, random: np.random.Generator) -> Ideal:
    """From one long replay, whose variation is scaled to a trace of `jobs`."""
    assert queue.servers is not None
    length = budget(queue) // 2
    service = random.choice(queue.services, length)
    arrival = np.cumsum(random.standard_exponential(length))
    # The trace's utilization is known, so the replay gets exactly that.
    service *= queue.service_mean / (service.mean() or 1)
    arrival *= length / queue.arrival_rate / arrival[-1]
    lost = time_lost(arrival, service, queue.servers, queue.shared)
    batches = lost.reshape(_BATCHES, -1).mean(axis=1)
    formula, mean = queue.means().wait or 0.0, float(batches.mean())
    # Where next to nobody waits, a replay may see no wait at all, and cannot tell the spread.
    error = float(batches.std(ddof=1)) / mean / math.sqrt(_BATCHES) if mean else 1.0
    spread = error * math.sqrt(length / jobs)
    if queue.exact or not mean:
        mean, error = formula, 0.0
    reach = _STUDENT * math.hypot(spread, error)
    # Means of waits are skewed, and their cube roots nearly normal.
    return Ideal(mean, mean * max(1 - reach / 3, 0) ** 3, mean * (1 + reach / 3) ** 3, spread)


def shuffled(work: Workload, replays: int, random: np.random.Generator) -> Floats:
    """The service times in a new order for each replay. Work left over stays where it is."""
    service = np.tile(work.service, (replays, 1))
    if work.own.all():
        return random.permuted(service, axis=1, out=service)
    service[:, work.own] = random.permuted(service[:, work.own], axis=1)
    return service


def _poisson(work: Workload, replays: int, random: np.random.Generator) -> Floats:
    """Arrivals scattered uniformly over the time of all stretches together."""
    # A window that begins or ends on an arrival has one gap fewer.
    last = np.append(work.firsts[1:], len(work)) - 1
    first = last + 1 - work.counts
    pinned = np.sum(work.arrival[first] == 0) + np.sum(work.arrival[last] == work.durations)
    mean_gap = work.durations.sum() / max(np.sum(work.counts + 1) - pinned, 1)
    gaps = random.standard_exponential((replays, len(work)))
    gaps *= work.own
    gaps *= mean_gap * work.counts.sum() / gaps.sum(axis=1, keepdims=True)
    arrival = np.cumsum(gaps, axis=1)
    if len(work.durations) > 1:
        arrival -= (arrival[:, work.firsts] - gaps[:, work.firsts])[:, work.stretch]
    return arrival
