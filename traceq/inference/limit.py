"""The rule of evidence for a limit on the number of jobs in service.

With c servers and any order of service, the k-th start comes when k jobs are ready and k − c have
left. A log shows the limit c if that accounts for its waits, and if chance could not make it so.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Integers, Mask
from traceq.core.trace import NEVER, VOID
from traceq.measure.finding import Reason
from traceq.measure.summary import standard_ranks
from traceq.measure.sweep import Count, ascending

Times = NDArray[Any]
Ordered = tuple[Times, Times, Times]

# The starts that are looked at, and the consecutive jobs whose service times are shuffled.
_MOST_STARTS, _MOST_SHUFFLED = 100_000, 5_000
_SHUFFLES = 19
# As shares of the mean service: the longest usual time from a departure to the start that it
# allows, how late a departure may be logged, and waiting that is too little to need a cause.
_HAND_OVER, _LATE, _SLIGHT = 0.3, 0.1, 0.1
# The share of jobs that faults of the log, or mishaps, may account for.
_FEW = 0.03
# With fewer jobs, bare numbers may be a textbook's exact values rather than a clock's readings.
FEWEST_ROUNDED = 200


@dataclass(frozen=True)
class Limit:
    #: None where no limit is seen or given.
    servers: int | None
    #: The most jobs in service at once, without the overlaps that the clock explains.
    at_least: int
    #: None where jobs wait for these servers; else NO_LIMIT_SEEN or WAITS_UNEXPLAINED.
    reason: Reason | None


def limit_of(
    ready: Times,
    start: Times,
    departure: Times,
    step: int = 0,
    *,
    names: Integers | None = None,
    given: int | None = None,
    ordered: Ordered | None = None,
) -> Limit:
    """The limit that these jobs show. They may come in any order, and `step` is the clock's.

    A job that never started, or whose start is VOID, is left out; NEVER marks one still in service.
    `names` numbers the server of each job. `given` is a limit that is known, so that only the waits
    are judged. `ordered` is the three arrays, each sorted, if the caller has them already.
    """
    if (kept := _usable(start, departure)) is not None:
        ready, start, departure, ordered = ready[kept], start[kept], departure[kept], None
        names = None if names is None else names[kept]
    if not len(start):
        return Limit(given, 0, Reason.NO_LIMIT_SEEN)
    ordered = ordered or (ascending(ready), ascending(start), ascending(departure))
    jobs = _Jobs(ready, start, departure, step, ordered)
    peak = max(Count(jobs.began, jobs.left).peak(jobs.slack), 1)
    for servers in [given] if given else jobs.candidates():
        if jobs.wait_for(servers, known=given is not None):
            excused = not given or (len(start) >= FEWEST_ROUNDED and given in jobs.candidates())
            return Limit(servers, min(peak, servers) if excused else peak, None)
    reason = Reason.WAITS_UNEXPLAINED if jobs.waited else Reason.NO_LIMIT_SEEN
    if given is None and (named := jobs.one_at_a_time(names, peak)):
        # One server has a model whatever its jobs wait for, and the test of it can fail.
        return Limit(named, min(peak, named), None if named == 1 else reason)
    return Limit(given, peak, None if given == 1 else reason)


def rounding_slack(step: int, mean_service: float, jobs: int) -> int:
    """The overlap that rounding explains: a start is often a rounded time plus a rounded wait."""
    return min(2 * step, int(mean_service / (5 if jobs >= FEWEST_ROUNDED else 20)))


def _usable(start: Times, departure: Times) -> Mask | None:
    """The jobs that started, without those whose departure the log has lost. None for all."""
    if start.min(initial=0) > VOID and max(start.max(initial=0), departure.max(initial=0)) < NEVER:
        return None
    started, closed = np.abs(start) < NEVER, departure < NEVER
    if not (started & closed).any():
        return started
    longest = (departure - start)[started & closed].max()
    return started & (closed | (start >= start[started].max() - 2 * longest))


class _Jobs:
    """Jobs that started, with their three instants each in order, and an even sample of turns."""

    def __init__(
        self, ready: Times, start: Times, departure: Times, step: int, ordered: Ordered
    ) -> None:
        self.ready, self.start, self.departure = ready, start, departure
        self.came, self.began, self.left = ordered
        self.turns = np.arange(0, len(start), len(start) // _MOST_STARTS + 1)
        ends = departure[self.turns]
        service = (ends - start[self.turns])[ends < NEVER]
        self.service = float(service.mean()) if len(service) else 0.0
        self.slack = rounding_slack(step, self.service, len(start))
        self.steady = bool(len(service) and service.std() <= 0.02 * self.service + self.slack / 2)
        self.waits = (self.began[self.turns] - self.came[self.turns]).astype(np.float64)
        waits = (self.waits - self.slack).clip(0)
        long = np.mean(waits > _HAND_OVER * self.service) > _FEW
        #: Whether there is more waiting than picking up a job explains.
        self.waited = bool(long or waits.mean() > _SLIGHT * self.service)

    def candidates(self) -> list[int]:
        """The levels at which starts pile up, from the one with the steadiest hand-overs."""
        spreads: dict[int, float] = {}
        for slack in sorted({0, self.slack, max(self.slack, int(_LATE * self.service))}):
            gone = self.left.searchsorted(self.began[self.turns] + slack, "right")
            levels = (self.turns + 1 - gone).clip(1)
            counts = np.bincount(levels)
            # A few starts above the pile are faults of the log.
            above = len(levels) - np.cumsum(counts)
            piles = np.bincount(levels, self.waits > self.slack)
            servers = max(int(np.argmax(above <= _FEW * piles)), 1)
            _, gaps = self._hand_overs(servers)
            if not len(gaps) or servers in spreads:
                continue
            # In a large pool, excusing late departures hides servers. It is right only if next to
            # no waiting job starts after the departure that it follows.
            hides = slack > self.slack and 2 * slack * servers > self.service
            if not hides or np.mean(gaps > self.slack) <= _FEW:
                # The less overlap it must excuse, the likelier a level is.
                spreads[servers] = np.abs(gaps - np.median(gaps)).mean() * 1.25 ** len(spreads)
        return sorted(spreads, key=spreads.__getitem__)

    def _hand_overs(self, servers: int) -> tuple[Mask, Times]:
        """The turns at which all servers were busy, and how long after one freed each began."""
        freed = self.left[(self.turns - servers).clip(0)]
        queued = (self.turns >= servers) & (freed > self.came[self.turns]) & (freed < NEVER)
        queued &= self.waits > self.slack
        return queued, (self.began[self.turns] - freed)[queued].astype(np.float64)

    def wait_for(self, servers: int, known: bool) -> bool:
        """Whether jobs wait while so many are in service, and seldom otherwise."""
        queued, gaps = self._hand_overs(servers)
        if not len(gaps) or (usual := float(np.median(np.abs(gaps)))) > _HAND_OVER * self.service:
            return False
        explained = float((self.waits[queued] - gaps.clip(0)).sum())
        idle = np.append(gaps, self.waits[~queued])
        prompt = usual <= 0.1 * self.service / servers
        if prompt and (idle - self.slack).clip(0).sum() <= 0.1 * explained:
            return True
        # Real servers take a moment to pick up a job, whether or not it has queued.
        moment = min(3 * max(usual, float(np.median(idle))), _HAND_OVER * self.service)
        if (idle - moment - self.slack).clip(0).sum() > 0.5 * explained:
            return False
        if known:
            return True
        return self._sharp(servers, queued, gaps) and self._beyond_chance(servers, queued, gaps)

    def _sharp(self, servers: int, queued: Mask, gaps: Times) -> bool:
        """Whether the count is often at the limit, and soon back there.

        Where jobs take several processors, or start at a set rate, it wanders far below its peak.
        """
        turns = self.turns[queued]
        free = servers - turns - 1 + self.left.searchsorted(self.began[turns])
        free, full = free.clip(0), np.count_nonzero(free <= 0)
        if 2 * full > len(turns):
            return True
        # The servers that are picking up a job are about as many as a Poisson count.
        if full < max(3, 0.01 * len(turns)) or free.var() > 2 * free.mean() + 0.5:
            return False
        ranks, lag = standard_ranks(gaps), min(servers // 4 + 1, len(turns) // 2)
        soon_back = len(turns) >= 5 * servers and np.mean(ranks[lag:] * ranks[:-lag]) < 0.15
        return bool(soon_back or free.mean() <= max(1.3, 0.035 * servers))

    def _beyond_chance(self, servers: int, queued: Mask, gaps: Times) -> bool:
        """Whether the limit is broken once starts no longer depend on departures.

        If jobs wait for a timer, a hold or a batch, it makes no difference which job has which
        service time. Where those are all alike, the waits are shuffled instead.
        """
        turns = self.turns[queued]
        reach = turns.searchsorted(turns + _MOST_SHUFFLED) - np.arange(len(turns))
        first = int(turns[reach.argmax()]) if len(self.start) > _MOST_SHUFFLED else 0
        low, high = self.began[[first, min(first + _MOST_SHUFFLED, len(self.began) - 1)]]
        rows = np.flatnonzero((self.start <= high) & (self.departure >= low))
        rows = rows[np.argsort(self.start[rows], kind="stable")]
        ready, start = self.ready[rows], self.start[rows]
        service = np.minimum(self.departure[rows], self.began[-1] + int(self.service) + 1) - start

        def over(start: Times, service: Times) -> int:
            began, left = np.sort(start), np.sort(start + service)
            return int(np.count_nonzero(left[:-servers] > began[servers:] + late))

        late = max(-float(np.quantile(gaps, 0.05)), 0)
        random, counts = np.random.default_rng(0), []
        for _ in range(_SHUFFLES):
            # Among neighbours only, since service times may drift.
            order = np.argsort(
                np.arange(len(rows)) + random.random(len(rows)) * (200 + 8 * servers)
            )
            moved = (ready + (start - ready)[order], service) if self.steady else None
            counts.append(over(*moved or (start, service[order])))
        seen = over(start, service)
        return min(counts) > seen and float(np.mean(counts)) >= 4 + 2 * seen

    def one_at_a_time(self, names: Integers | None, peak: int) -> int | None:
        """The number of servers, if each holds one job where chance would have given it two."""
        head = slice(_MOST_STARTS)
        came, began, left, count = self.came[head], self.began[head], self.left[head], 1
        same = np.ones(len(came) - 1, bool)
        if peak > 1:
            if names is None:
                return None
            names, ready = names[head], self.ready[head]
            order = np.lexsort([self.departure[head], self.start[head], names])
            began, left, same = self.start[order], self.departure[order], np.diff(names[order]) == 0
            came = ready[np.lexsort([ready, names])]
            firsts = np.flatnonzero(np.append(True, ~same))
            count = len(firsts)
            # Names that come and go, as in shifts, are more than the servers at any one time.
            together = began[firsts].max() < np.maximum.reduceat(left, firsts).min()
            if not together or peak > count or (self.waited and peak < count):
                return None
        overlaps = np.count_nonzero(same & (left[:-1] > began[1:] + self.slack))
        others = np.roll(left - began, len(left) // 2)[1:]
        by_chance = np.count_nonzero(same & (others > np.diff(came) + self.slack))
        return count if by_chance >= 8 + 50 * overlaps else None
