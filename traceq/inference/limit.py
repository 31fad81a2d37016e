"""The test of whether logged starts show a limit on the number of jobs in service.

With c servers and any order of service, the k-th start comes when k jobs are ready and k − c have
left. A log shows the limit c if that accounts for its waits, and if a permutation test rules out
chance. A hand-over is the time from a departure to the start that it allows.

The tuned values were chosen by trial. `benchmarks/evidence.py` measures the error rates that they
give.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Integers, Mask
from traceq.core.trace import NEVER, VOID
from traceq.inference.contradictions import LOST_AFTER_LONGEST
from traceq.measure.finding import Reason
from traceq.measure.summary import standard_ranks
from traceq.measure.sweep import Count, ascending

Times = NDArray[Any]
Ordered = tuple[Times, Times, Times]

_SAMPLED_STARTS = 100_000
#: With fewer jobs, bare numbers may be a textbook's exact values rather than a clock's readings.
FEWEST_ROUNDED = 200
# Rounding excuses an overlap of at most the mean service divided by this, or by the second number
# if the jobs are fewer than FEWEST_ROUNDED.
_ROUNDING_DIVISOR = 5
_ROUNDING_DIVISOR_OF_FEW = 20
# Faults of the log, or mishaps, may account for this share of the jobs.
_OUTLIER_SHARE = 0.03

# These four are shares of the mean service time. The median hand-over may be this long.
_LONGEST_HAND_OVER = 0.3
# A departure may be logged this late.
_LATEST_LOGGING = 0.1
# A mean wait up to this needs no cause.
_NEGLIGIBLE_WAIT = 0.1
# Service times count as constant up to this standard deviation.
_CONSTANT_DEVIATION = 0.02

# Each candidate limit that excuses more overlap than the one before is handicapped by this factor.
_OVERLAP_PENALTY = 1.25
# A hand-over is prompt if it takes at most this share of the time between departures.
_PROMPT_HAND_OVER = 0.1
# Waiting beside a free server may be this share of the waiting that the limit explains. The first
# share needs no further test. The second leaves out the time to pick up a job, which may be this
# many median hand-overs.
_UNEXPLAINED_IF_EXACT = 0.1
_UNEXPLAINED_AT_MOST = 0.5
_PICK_UP_HAND_OVERS = 3

# A limit that is seldom reached must still be reached by so many queued jobs, and this share.
_FEWEST_AT_LIMIT = 3
_LEAST_SHARE_AT_LIMIT = 0.01
# The variance of the number of free servers may be this many times its mean, plus a constant.
_MOST_DISPERSION = 2
_VARIANCE_ALLOWANCE = 0.5
# The count soon returns to the limit if the autocorrelation of the hand-overs is below this, at a
# lag of the servers divided by the next number. The test needs so many queued jobs per server.
_MOST_AUTOCORRELATION = 0.15
_LAG_DIVISOR = 4
_QUEUED_PER_SERVER = 5
# The count stays near the limit if on average at most this many servers, or this share, are free.
_FEW_FREE_SERVERS = 1.3
_FEW_FREE_SHARE = 0.035

# The permutation test uses this many consecutive jobs, and has a level of 1 in 20.
_PERMUTED_JOBS = 5_000
_PERMUTATIONS = 19
# A job moves by up to this many places, and so many more for each server.
_PERMUTATION_REACH = 200
_REACH_PER_SERVER = 8
# Departures are taken to be logged as late as this quantile of the hand-overs shows.
_LATENESS_QUANTILE = 0.05
# On average a permutation must break the limit this often, and so much more for each real breach.
_FEWEST_PERMUTED_BREACHES = 4
_PERMUTED_PER_BREACH = 2

# A server takes one job at a time if chance would have made this many jobs overlap, and so many
# more for each overlap that is seen.
_FEWEST_EXPECTED_OVERLAPS = 8
_EXPECTED_PER_OVERLAP = 50


@dataclass(frozen=True)
class Limit:
    #: It is None where no limit is seen or given.
    servers: int | None
    #: The most jobs in service at once, without the overlaps that the clock explains.
    at_least: int
    #: It is None where jobs wait for these servers, and else NO_LIMIT_SEEN or WAITS_UNEXPLAINED.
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
    kept = _usable(start, departure)
    if ordered is None or kept is not None:
        ordered = (ascending(ready, kept), ascending(start, kept), ascending(departure, kept))
    if not len(ordered[0]):
        return Limit(given, 0, Reason.NO_LIMIT_SEEN)
    jobs = _StartedJobs(ready, start, departure, kept, step, ordered)
    peak = max(Count(jobs.began, jobs.left).peak(jobs.slack), 1)
    for servers in [given] if given else jobs.candidate_limits():
        if jobs.wait_for(servers, known=given is not None):
            # Overlaps beyond a limit that the log itself shows are faults of the log.
            shown = not given or (len(jobs) >= FEWEST_ROUNDED and given in jobs.candidate_limits())
            return Limit(servers, min(peak, servers) if shown else peak, None)
    reason = Reason.WAITS_UNEXPLAINED if jobs.waited else Reason.NO_LIMIT_SEEN
    if given is None and (named := jobs.exclusive_servers(names, peak)):
        # One server has a model whatever its jobs wait for, and the test of it can fail.
        return Limit(named, min(peak, named), None if named == 1 else reason)
    return Limit(given, peak, None if given == 1 else reason)


def rounding_slack(step: int, mean_service: float, jobs: int) -> int:
    """The overlap that rounding explains: a start is often a rounded time plus a rounded wait."""
    divisor = _ROUNDING_DIVISOR if jobs >= FEWEST_ROUNDED else _ROUNDING_DIVISOR_OF_FEW
    return min(2 * step, int(mean_service / divisor))


def _usable(start: Times, departure: Times) -> Mask | None:
    """The jobs that started and whose departure the log has not lost, or None if that is all."""
    if start.min(initial=0) > VOID and max(start.max(initial=0), departure.max(initial=0)) < NEVER:
        return None
    started = (start > VOID) & (start < NEVER)
    closed = departure < NEVER
    if not (started & closed).any():
        return started
    longest = (departure - start).max(where=started & closed, initial=VOID)
    recent = start >= start.max(where=started, initial=VOID) - LOST_AFTER_LONGEST * longest
    return started & (closed | recent)


class _StartedJobs:
    """The jobs that started. A turn is a place in the order of the starts."""

    def __init__(
        self,
        ready: Times,
        start: Times,
        departure: Times,
        kept: Mask | None,
        step: int,
        ordered: Ordered,
    ) -> None:
        self.ready = ready
        self.start = start
        self.departure = departure
        #: The rows of those arrays that count, unless all do. Copies would take much memory.
        self.kept = kept
        #: These are the same rows, with each array sorted by itself.
        self.came, self.began, self.left = ordered
        #: The tests look at this systematic sample of the turns.
        self.turns = np.arange(0, len(self), len(self) // _SAMPLED_STARTS + 1)
        sampled = self._rows(self.turns)
        ends = departure[sampled]
        service = (ends - start[sampled])[ends < NEVER]
        self.mean_service = float(service.mean()) if len(service) else 0.0
        self.slack = rounding_slack(step, self.mean_service, len(self))
        negligible_deviation = _CONSTANT_DEVIATION * self.mean_service + self.slack / 2
        self.constant_service = bool(len(service) and service.std() <= negligible_deviation)
        self.waits = (self.began[self.turns] - self.came[self.turns]).astype(np.float64)
        waits = (self.waits - self.slack).clip(0)
        many_are_long = np.mean(waits > _LONGEST_HAND_OVER * self.mean_service) > _OUTLIER_SHARE
        #: Whether there is more waiting than picking up a job explains.
        self.waited = bool(many_are_long or waits.mean() > _NEGLIGIBLE_WAIT * self.mean_service)

    def __len__(self) -> int:
        return len(self.began)

    def _rows(self, places: Integers) -> Integers:
        """The rows of the jobs at these places among those that count."""
        return places if self.kept is None else np.flatnonzero(self.kept)[places]

    def candidate_limits(self) -> list[int]:
        """The numbers in service at which starts pile up, those with steady hand-overs first."""
        deviations: dict[int, float] = {}
        late = max(self.slack, int(_LATEST_LOGGING * self.mean_service))
        for slack in sorted({0, self.slack, late}):
            servers = self._highest_level(slack)
            _, gaps = self._hand_overs(servers)
            if not len(gaps) or servers in deviations:
                continue
            # In a large pool, excusing late departures hides servers. It is right only if next to
            # no waiting job starts after the departure that it follows.
            hides_servers = slack > self.slack and 2 * slack * servers > self.mean_service
            if not hides_servers or np.mean(gaps > self.slack) <= _OUTLIER_SHARE:
                deviation = np.abs(gaps - np.median(gaps)).mean()
                deviations[servers] = deviation * _OVERLAP_PENALTY ** len(deviations)
        return sorted(deviations, key=deviations.__getitem__)

    def _highest_level(self, slack: int) -> int:
        """The number in service at a start that only outliers exceed, given overlaps of `slack`."""
        gone = self.left.searchsorted(self.began[self.turns] + slack, "right")
        levels = (self.turns + 1 - gone).clip(1)
        starts_above = len(levels) - np.cumsum(np.bincount(levels))
        waited_at = np.bincount(levels, self.waits > self.slack)
        return max(int(np.argmax(starts_above <= _OUTLIER_SHARE * waited_at)), 1)

    def _hand_overs(self, servers: int) -> tuple[Mask, Times]:
        """The turns that found all servers busy, and the hand-over of each of them."""
        freed = self.left[(self.turns - servers).clip(0)]
        queued = (self.turns >= servers) & (freed > self.came[self.turns]) & (freed < NEVER)
        queued &= self.waits > self.slack
        return queued, (self.began[self.turns] - freed)[queued].astype(np.float64)

    def wait_for(self, servers: int, known: bool) -> bool:
        """Whether jobs wait while so many are in service, and seldom otherwise."""
        queued, gaps = self._hand_overs(servers)
        if not len(gaps):
            return False
        median_gap = float(np.median(np.abs(gaps)))
        longest_gap = _LONGEST_HAND_OVER * self.mean_service
        if median_gap > longest_gap:
            return False
        explained = float((self.waits[queued] - gaps.clip(0)).sum())
        unexplained = np.append(gaps, self.waits[~queued])
        prompt = median_gap <= _PROMPT_HAND_OVER * self.mean_service / servers
        if prompt and (unexplained - self.slack).clip(0).sum() <= _UNEXPLAINED_IF_EXACT * explained:
            return True
        # Real servers take a moment to pick up a job, whether or not it has queued.
        usual_gap = max(median_gap, float(np.median(unexplained)))
        pick_up = min(_PICK_UP_HAND_OVERS * usual_gap, longest_gap)
        if (unexplained - pick_up - self.slack).clip(0).sum() > _UNEXPLAINED_AT_MOST * explained:
            return False
        if known:
            return True
        turns = self.turns[queued]
        return self._stays_at(servers, turns, gaps) and self._permutation_test(servers, turns, gaps)

    def _stays_at(self, servers: int, turns: Integers, gaps: Times) -> bool:
        """Whether, at the `turns` that queued, the count is often at the limit and soon back there.

        Where jobs take several processors, or start at a set rate, it wanders far below its peak.
        """
        in_service = turns + 1 - self.left.searchsorted(self.began[turns])
        free = (servers - in_service).clip(0)
        at_limit = np.count_nonzero(free == 0)
        if at_limit > len(turns) / 2:
            return True
        if at_limit < max(_FEWEST_AT_LIMIT, _LEAST_SHARE_AT_LIMIT * len(turns)):
            return False
        # The number of servers that are picking up a job is roughly a Poisson count.
        if free.var() > _MOST_DISPERSION * free.mean() + _VARIANCE_ALLOWANCE:
            return False
        if free.mean() <= max(_FEW_FREE_SERVERS, _FEW_FREE_SHARE * servers):
            return True
        if len(turns) < _QUEUED_PER_SERVER * servers:
            return False
        ranks = standard_ranks(gaps)
        lag = min(servers // _LAG_DIVISOR + 1, len(turns) // 2)
        return bool(np.mean(ranks[lag:] * ranks[:-lag]) < _MOST_AUTOCORRELATION)

    def _permutation_test(self, servers: int, turns: Integers, gaps: Times) -> bool:
        """Whether permuting the service times breaks the limit far more often than the log does.

        The null hypothesis is that starts do not depend on departures, as when jobs wait for a
        timer, a hold or a batch. Where service is constant, the waits are permuted instead.
        """
        rows = self._most_queued_rows(turns)
        ready = self.ready[rows]
        start = self.start[rows]
        horizon = self.began[-1] + int(self.mean_service) + 1
        service = np.minimum(self.departure[rows], horizon) - start
        lateness = max(-float(np.quantile(gaps, _LATENESS_QUANTILE)), 0)

        def breaches(start: Times, service: Times) -> int:
            began = np.sort(start)
            left = np.sort(start + service)
            return int(np.count_nonzero(left[:-servers] > began[servers:] + lateness))

        rng = np.random.default_rng(0)
        # Jobs change places only with their neighbours, since service times may drift.
        reach = _PERMUTATION_REACH + _REACH_PER_SERVER * servers
        permuted = []
        for _ in range(_PERMUTATIONS):
            order = np.argsort(np.arange(len(rows)) + rng.random(len(rows)) * reach)
            if self.constant_service:
                permuted.append(breaches(ready + (start - ready)[order], service))
            else:
                permuted.append(breaches(start, service[order]))
        observed = breaches(start, service)
        needed = _FEWEST_PERMUTED_BREACHES + _PERMUTED_PER_BREACH * observed
        return min(permuted) > observed and float(np.mean(permuted)) >= needed

    def _most_queued_rows(self, turns: Integers) -> Integers:
        """The jobs in service in the stretch that holds most of these turns, in order of start."""
        first = 0
        if len(self) > _PERMUTED_JOBS:
            following = turns.searchsorted(turns + _PERMUTED_JOBS) - np.arange(len(turns))
            first = int(turns[following.argmax()])
        last = min(first + _PERMUTED_JOBS, len(self.began) - 1)
        overlapping = (self.start <= self.began[last]) & (self.departure >= self.began[first])
        rows = np.flatnonzero(overlapping if self.kept is None else overlapping & self.kept)
        return rows[np.argsort(self.start[rows], kind="stable")]

    def exclusive_servers(self, names: Integers | None, peak: int) -> int | None:
        """The number of servers, if each holds one job where chance would have given it two."""
        head = slice(_SAMPLED_STARTS)
        if peak <= 1:
            came, began, left = self.came[head], self.began[head], self.left[head]
            same_server = np.ones(len(came) - 1, bool)
            count = 1
        elif names is None:
            return None
        else:
            rows = self._rows(np.arange(min(len(self), _SAMPLED_STARTS)))
            names = names[rows]
            ready = self.ready[rows]
            order = np.lexsort([self.departure[rows], self.start[rows], names])
            came = ready[np.lexsort([ready, names])]
            began = self.start[rows[order]]
            left = self.departure[rows[order]]
            same_server = np.diff(names[order]) == 0
            firsts = np.flatnonzero(np.append(True, ~same_server))
            count = len(firsts)
            # Names that come and go, as in shifts, are more than the servers at any one time.
            together = began[firsts].max() < np.maximum.reduceat(left, firsts).min()
            if not together or peak > count or (self.waited and peak < count):
                return None
        overlaps = np.count_nonzero(same_server & (left[:-1] > began[1:] + self.slack))
        # With no limit, a job would overlap the next if an unrelated service outlasted their gap.
        unrelated_service = np.roll(left - began, len(left) // 2)[1:]
        expected = np.count_nonzero(same_server & (unrelated_service > np.diff(came) + self.slack))
        needed = _FEWEST_EXPECTED_OVERLAPS + _EXPECTED_PER_OVERLAP * overlaps
        return count if expected >= needed else None
