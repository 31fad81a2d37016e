"""Measuring each stage as a trace of its own, on the window of the cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from traceq.core.arrays import Integers, Mask, Ticks, order_by
from traceq.core.labels import members_of
from traceq.core.trace import NEVER, Labels, Trace, Visits
from traceq.inference.limit import Limit, limit_of
from traceq.inference.queue import QueueFinding, with_staff
from traceq.measure.figures import figures_of
from traceq.measure.finding import UNKNOWN, Finding, Reason
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.measure.time_in_use import TimeInUse
from traceq.measure.totals import totals_of
from traceq.network.paths import Paths
from traceq.network.result import Stage
from traceq.replay.system import Station

#: The stages beyond this many, which have the fewest visits, are measured as one.
MOST_STAGES = 300
OTHERS, BETWEEN = "(other stages)", "(between stages)"
TOLERANCE = 0.05
#: When some visits arrived, started if that is known, and left.
_Times = tuple[Ticks, Ticks | None, Ticks]


@dataclass(frozen=True, eq=False)
class Network:
    """Cases on their runs, and their visits with the stages numbered in the usual order."""

    cases: Trace
    runs: Sequence[Run]
    visits: Visits
    time: TimeInUse

    @cached_property
    def paths(self) -> Paths:
        return Paths.of(self.cases, self.visits)

    @cached_property
    def run(self) -> Integers:
        """Each case's place in `runs`, or -1 if its run lies outside the window."""
        found, rows = np.full(len(self.cases), -1), self.cases.runs()
        for number, run in enumerate(self.runs):
            found[rows[run.label]] = number
        return found

    @cached_property
    def shift(self) -> Ticks:
        """For each case, the ticks that set its run well after the runs before it."""
        found, until = np.zeros(len(self.cases), np.int64), None
        for rows in self.cases.runs().values():
            span = self.cases.take(rows).span()
            found[rows] = 0 if until is None else until - span.start
            until = span.end + int(found[rows.start]) + span.duration + 1
        return found

    @cached_property
    def departing(self) -> Mask:
        """The cases that finish within their window."""
        edges = [(run.window.start, run.window.end) for run in self.runs]
        first, last = np.array([*edges, (0, -1)])[self.run].T
        return np.asarray((self.cases.departure >= first) & (self.cases.departure <= last))

    @cached_property
    def rows(self) -> Sequence[Integers]:
        """The visits of each stage."""
        return members_of(self.visits.stage.codes, len(self.visits.stage.values))

    @cached_property
    def limits(self) -> list[Limit]:
        return [self._limit(code) for code in range(len(self.rows))]

    @cached_property
    def queues(self) -> list[QueueFinding]:
        """Each stage's servers, or its shifts."""
        return [self._queue(code) for code in range(len(self.rows))]

    @cached_property
    def limited(self) -> Mask:
        """For each stage, whether its visits wait for its servers."""
        found = zip(self.limits, self.queues, strict=True)
        return np.array([q.on_shifts or (bool(q.station.count) and not n.reason) for n, q in found])

    def _queue(self, code: int) -> QueueFinding:
        rows, limit = self.rows[code], self.limits[code]
        finding = Finding(limit.servers, None, False, source="measured", reason=limit.reason)
        if limit.reason not in (None, Reason.WAITS_UNEXPLAINED) or not self.time.wall.has_hours:
            return QueueFinding(Observation(self.cases, (), finding))
        times = self.times(rows, waits=self.visits.kind != "queues")
        return with_staff(self._observed(self.visits.case[rows], times, finding), self.time, False)

    @cached_property
    def waits(self) -> Mask:
        """For each stage, whether the gap before a visit is the visit's own wait."""
        if self.visits.kind == "spans":
            return self.limited
        return np.full(len(self.rows), self.visits.kind in ("events", "steps"))

    def times(self, rows: Integers, waits: bool) -> _Times:
        visits = self.visits
        begin, end = visits.begin[rows], visits.end[rows]
        start = None if visits.kind in ("events", "stays") else begin
        start = start if visits.start is None else visits.start[rows]
        return begin - self.paths.gap[rows] if waits else begin, start, end

    def _limit(self, code: int) -> Limit:
        visits, rows, step = self.visits, self.rows[code], self.cases.clock.step
        ready, start, end = self.times(rows, waits=visits.kind != "queues")
        if start is None:
            return Limit(None, 0, Reason.NO_SERVICE)
        served = (np.abs(start) < NEVER) & (end < NEVER)
        mean = (end - start)[served].mean() if served.any() else 0
        if not mean or visits.stage.values[code] == OTHERS:
            return Limit(None, 0, Reason.NO_LIMIT_SEEN)
        if mean < step and self.cases.clock.kind != "number":
            return Limit(None, 0, Reason.COARSE_CLOCK)
        names = None if visits.server is None else visits.server[rows]
        # People who also work at other stages are not this one's servers.
        if names is not None and self._visits_by_server[np.unique(names)].sum() > len(rows):
            names = None
        shift = self.shift[visits.case[rows]]
        ready, start, end = (np.where(np.abs(t) < NEVER, t + shift, t) for t in (ready, start, end))
        return limit_of(ready, start, end, step, names=names)

    @cached_property
    def _visits_by_server(self) -> Integers:
        return np.bincount(np.zeros(0, int) if self.visits.server is None else self.visits.server)

    def stages(self) -> Mapping[str, Stage]:
        """Every stage, and last the time between stages if there is any."""
        visits, paths, count = self.visits, self.paths, len(self.visits.case)
        codes, names = visits.stage.codes, visits.stage.values
        ticks = paths.time_on_path(self.departing, codes, self.waits[codes], len(names))
        shares = (ticks / ticks.sum()).tolist() if ticks.sum() else [None] * len(ticks)
        found = {}
        for code, rows in enumerate(self.rows):
            times, queue = self.times(rows, self.waits[code]), self.queues[code]
            found[names[code]] = self._stage(visits.case[rows], times, queue, shares[code])
        gap, tail = paths.gap * (~self.waits[codes] & (paths.parent[:count] >= count)), paths.tail
        before, behind = np.flatnonzero(gap), np.flatnonzero(tail[count:])
        if ticks[-1]:
            end = np.append(paths.begin[before], self.cases.departure[behind])
            times = end - np.append(gap[before], tail[count:][behind]), None, end
            case = np.append(visits.case[before], behind)
            found[BETWEEN] = self._stage(case, times, None, shares[-1])
        return found

    def _observed(self, case: Integers, times: _Times, finding: Finding) -> Observation:
        """Some visits as a trace of their own, given the case of each."""
        arrival, start, departure = times
        order = order_by(self.run[case], arrival, departure)
        trace = Trace(arrival, departure, start, self.cases.clock, self.cases.reading).take(order)
        edges = self.run[case][order].searchsorted(np.arange(len(self.runs) + 1)).tolist()
        runs = []
        for run, (first, stop) in zip(self.runs, pairwise(edges), strict=True):
            part = trace.take(slice(first, stop))
            runs.append(Run(run.label, part, run.window, part.start))
        return Observation(trace, runs, finding)

    def _stage(
        self, case: Integers, times: _Times, queue: QueueFinding | None, share: float | None
    ) -> Stage:
        # The utilization of one server is the offered load.
        seen = self._observed(case, times, replace(UNKNOWN, servers=1, source="measured"))
        each = figures_of(totals_of(seen, work=False), seen.trace, seen.system, TOLERANCE)
        offered = (each.utilization or 0.0) * each.window.duration / self.time.duration
        finding = queue.observation.system if queue else None
        station = queue.station if queue else Station(None)
        return Stage(
            visits=len(seen.trace),
            cases=int(np.count_nonzero(np.bincount(case))),
            share=share,
            servers=station.count,
            utilization=offered / station.mean_servers if station.servers else None,
            reason=finding.reason if finding else Reason.NO_SERVICE,
            observation=seen,
            offered_load=offered,
            **{k: getattr(each, k) for k in ("wait", "service", "delay", "population", "little")},
        )


def prepared(visits: Visits, factor: int) -> Visits:
    """The visits on ticks `factor` times as fine, with the rarest of very many stages as one."""
    finer: Any = {
        name: np.where(np.abs(ticks) < NEVER, ticks * factor, ticks)
        for name in ("begin", "start", "end")
        if factor > 1 and (ticks := getattr(visits, name)) is not None
    }
    codes, names = visits.stage.codes, visits.stage.values
    counts = np.bincount(codes)
    kept = np.sort(np.argsort(-counts, kind="stable")[: min(MOST_STAGES, np.count_nonzero(counts))])
    number = np.full(len(counts), len(kept), np.int32)
    number[kept] = np.arange(len(kept))
    others = [OTHERS] if len(kept) < np.count_nonzero(counts) else []
    stage = Labels(number[codes], (*(names[n] for n in kept), *others))
    return replace(visits, stage=stage, **finer)
