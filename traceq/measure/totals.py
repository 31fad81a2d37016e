"""Everything that is measured of a trace, as sums that add up over runs and over partitions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Ticks
from traceq.core.trace import NEVER, VOID, Window
from traceq.measure.breakdown import KindSums, p99_by_row
from traceq.measure.failures import FailureSums
from traceq.measure.little import Flow
from traceq.measure.observation import Observation
from traceq.measure.run import Measure, Run
from traceq.measure.summary import ServiceSummary, Summary, summarize, summarize_service
from traceq.measure.sweep import add_levels, added
from traceq.measure.work import Work, WorkSums


@dataclass(frozen=True)
class BusyPeriodTotals:
    """The busy periods, cut to the window, and the longest stretch between two. In ticks."""

    count: int
    longest: int
    longest_gap: int
    #: The first and the last, which may go on in a neighbouring partition.
    outer: tuple[Window, Window] | None

    @classmethod
    def of(cls, begin: Ticks, end: Ticks) -> BusyPeriodTotals:
        if not len(begin):
            return cls(0, 0, 0, None)
        first, last = (Window(int(begin[at]), int(end[at])) for at in (0, -1))
        gap = int((begin[1:] - end[:-1]).max(initial=0))
        return cls(len(begin), int((end - begin).max()), gap, (first, last))

    def then(self, later: BusyPeriodTotals, same_run: bool) -> BusyPeriodTotals:
        if self.outer is None or later.outer is None:
            return self if self.outer else later
        (first, before), (after, last) = self.outer, later.outer
        count, longest = self.count + later.count, max(self.longest, later.longest)
        gap = after.start - before.end if same_run else 0
        if same_run and not gap:
            both = Window(before.start, after.end)
            first, last = both if self.count == 1 else first, both if later.count == 1 else last
            count, longest = count - 1, max(longest, both.duration)
        gap = max(self.longest_gap, later.longest_gap, gap)
        return BusyPeriodTotals(count, longest, gap, (first, last))


@dataclass(frozen=True)
class Sums:
    """The sums of a run, of a partition of one, or of several together. Times are in ticks."""

    jobs: int
    open: int
    #: Jobs that left without a start, and jobs whose start could not be used.
    unserved: int
    void: int
    #: The arrivals in the window that never reached the queue, and so brought no work.
    never_queued: int
    system: Flow
    queue: Flow | None
    servers: Flow | None
    busy_periods: BusyPeriodTotals
    work: WorkSums | None
    #: The sum of the squared delays. It is taken only for a log that is written as jobs finish.
    squared_delays: float | None
    failures: FailureSums | None
    kinds: KindSums | None

    @classmethod
    def of(cls, own: Run, present: Run, stretch: Window, whole: Observation, work: bool) -> Sums:
        """Sums over jobs are of `own`; sums over time are of those `present` in the `stretch`.

        The two differ only in a partition, into which earlier jobs are carried.
        """
        levels = levels_of(present, stretch, whole.system.servers if whole.system else None)
        flows = {
            place: Flow.of(getattr(own, place), own.window, time_at, stretch.duration)
            for place, time_at in levels.items()
        }
        # With stamps coarser than a service, overlaps are artefacts, and so is the work they imply.
        owed = Work.of(present) if work and not whole.too_coarse else None
        delays = own.sample("delay") if own.trace.reading.on_completion else None
        return cls(
            jobs=len(own.trace),
            open=own.trace.open,
            unserved=_starts_marked(own, NEVER),
            void=_starts_marked(own, VOID),
            never_queued=_never_queued(own),
            system=flows["system"],
            queue=flows.get("queue"),
            servers=flows.get("servers"),
            busy_periods=BusyPeriodTotals.of(*present.system.count.busy_periods(stretch)),
            work=owed.sums(stretch) if owed else None,
            squared_delays=None if delays is None else float(np.square(delays, out=delays).sum()),
            failures=FailureSums.of(own),
            kinds=KindSums.of(own),
        )

    @staticmethod
    def of_parts(parts: Sequence[Sums], same_run: bool) -> Sums:
        """The sum of separate runs, or of one run's partitions in order of time."""

        def flows(each: list[Flow]) -> Flow:
            whole = added(each, peak=max, time_at=lambda ticks: add_levels((0, t) for t in ticks))
            return replace(whole, peak=max(whole.peak, whole.at_end)) if same_run else whole

        return added(
            parts,
            system=flows,
            queue=flows,
            servers=flows,
            busy_periods=partial(reduce, lambda earlier, later: earlier.then(later, same_run)),
            work=partial(added, peak=max),
            failures=FailureSums.of_parts,
            kinds=KindSums.of_parts,
        )


@dataclass(frozen=True)
class Totals(Sums):
    """A whole trace's sums, with summaries in the trace's unit. What is not known is None."""

    #: From the first run's start to the last run's end.
    window: Window
    runs: int
    delay: Summary
    wait: Summary | None
    service: ServiceSummary | None
    #: The 99th percentile of the delay in each row of the breakdown, in ticks.
    p99_by_kind: Mapping[str, float] = field(default_factory=dict)


def totals_of(observation: Observation, *, work: bool = True) -> Totals:
    """Measure an observation. `work` is False where its jobs are only some of a server's."""
    runs, trace, system = observation.runs, observation.trace, observation.system

    def summed() -> Sums:
        parts = [Sums.of(run, run, run.window, observation, work) for run in runs]
        # A run that lies outside the window has no sums, but its jobs were read.
        return replace(Sums.of_parts(parts, same_run=False), jobs=len(trace), open=trace.open)

    def summary(measure: Measure) -> Summary | None:
        if (ticks := observation.sample(measure)) is None:
            return None
        if measure != "service":
            return summarize(ticks, trace.clock.per_unit)
        return summarize_service(ticks, trace.clock.per_unit, system.source) if system else None

    # Each needs an array as long as the trace, so they take turns.
    def summaries() -> dict[str, Any]:
        return {measure: summary(measure) for measure in ("service", "delay", "wait")}

    # Where some jobs have no start, both tasks need copies, which would not fit side by side.
    copies = any(run.start is not None and not run.all_served for run in runs)
    if len(trace) > 8 * threads.BLOCK and not copies:
        sums, found = threads.side_by_side(summed, summaries)
    else:
        found = summaries()
        sums = summed()
    window = Window(min(run.window.start for run in runs), max(run.window.end for run in runs))
    p99 = p99_by_row(runs, sums.kinds) if sums.kinds else {}
    return Totals(**vars(sums), **found, window=window, runs=len(runs), p99_by_kind=p99)


def _never_queued(run: Run) -> int:
    """How many arrivals never queued, and were therefore given no service."""
    if run.trace.never_queued is None or (service := run.times("service", run.arriving)) is None:
        return 0
    return int(np.count_nonzero(run.trace.never_queued[run.arriving] & np.isnan(service)))


def _starts_marked(run: Run, mark: int) -> int:
    """How many of the jobs that queued left with NEVER, or with VOID, for a start."""
    if run.start is None or run.all_served:
        return 0
    marked = (run.start == mark) & (run.trace.departure != NEVER)
    if run.trace.never_queued is not None:
        marked &= ~run.trace.never_queued
    return int(np.count_nonzero(marked))


def levels_of(run: Run, window: Window, servers: int | None) -> dict[str, Floats]:
    """Ticks at 0, 1, 2, ... jobs, for `system` and, where starts are known, `queue` and `servers`.

    `servers` is only a hint, which may save two of the three sweeps.
    """
    system = run.system.count.time_at(window)
    if run.queue is None or run.servers is None:
        return {"system": system}
    servers = servers or len(run.trace)
    if run.never_idles(servers):
        # The queue is then max(n − c, 0), and the jobs in service are min(n, c).
        free, full = system[:servers], system[servers:]
        queue = add_levels([(0, free.sum(keepdims=True)), (0, full)])
        busy = add_levels([(0, free), (len(free), full.sum(keepdims=True))])
    else:
        queue, busy = (place.count.time_at(window) for place in (run.queue, run.servers))
    return {"system": system, "queue": queue, "servers": busy}
