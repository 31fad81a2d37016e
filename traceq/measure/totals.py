"""Everything that is measured of a trace, as sums that add up over runs and over partitions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Ticks
from traceq.core.trace import NEVER, VOID, Window
from traceq.measure.little import Flow, flow, pooled
from traceq.measure.observation import Observation
from traceq.measure.run import Measure, Run
from traceq.measure.summary import ServiceSummary, Summary, summarize, summarize_service
from traceq.measure.sweep import add_levels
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
    system: Flow
    queue: Flow | None
    servers: Flow | None
    busy_periods: BusyPeriodTotals
    work: WorkSums | None

    @classmethod
    def of(cls, own: Run, present: Run, stretch: Window, servers: int | None, work: bool) -> Sums:
        """Sums over jobs are of `own`; sums over time are of those `present` in the `stretch`.

        The two differ only in a partition, into which earlier jobs are carried.
        """
        flows = {
            place: replace(flow(getattr(own, place), own.window, at), duration=stretch.duration)
            for place, at in levels_of(present, stretch, servers).items()
        }
        owed = Work.of(present) if work else None
        return cls(
            jobs=len(own.trace),
            open=own.trace.open,
            unserved=_starts_marked(own, NEVER),
            void=_starts_marked(own, VOID),
            system=flows["system"],
            queue=flows.get("queue"),
            servers=flows.get("servers"),
            busy_periods=BusyPeriodTotals.of(*present.system.count.busy_periods(stretch)),
            work=owed.sums(stretch) if owed else None,
        )

    @classmethod
    def of_parts(cls, parts: Sequence[Sums], same_run: bool) -> Sums:
        """The sum of separate runs, or of one run's partitions in order of time."""

        def added(name: str, add: Callable[[list[Any]], Any]) -> Any:
            known = [value for part in parts if (value := getattr(part, name)) is not None]
            return add(known) if known else None

        def in_turn(periods: list[BusyPeriodTotals]) -> BusyPeriodTotals:
            return reduce(lambda earlier, later: earlier.then(later, same_run), periods)

        def flows(each: list[Flow]) -> Flow:
            whole = pooled(each)
            return replace(whole, peak=max(whole.peak, whole.at_end)) if same_run else whole

        return cls(
            **{name: added(name, sum) for name in ("jobs", "open", "unserved", "void")},
            **{name: added(name, flows) for name in ("system", "queue", "servers")},
            busy_periods=added("busy_periods", in_turn),
            work=added("work", WorkSums.of_parts),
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


def totals_of(observation: Observation, *, work: bool = True) -> Totals:
    """Measure an observation. `work` is False where its jobs are only some of a server's."""
    runs, trace = observation.runs, observation.trace
    servers = observation.system.servers if observation.system else None
    # With stamps coarser than a service, overlaps are artefacts, and so is the work they imply.
    work = work and not observation.too_coarse

    def summed() -> Sums:
        return Sums.of_parts([Sums.of(run, run, run.window, servers, work) for run in runs], False)

    # Each needs an array as long as the trace, so they take turns.
    def summaries() -> tuple[ServiceSummary | None, Summary | None, Summary | None]:
        return _service(observation), _summary(observation, "delay"), _summary(observation, "wait")

    long = len(trace) > 8 * threads.BLOCK
    sums, found = threads.side_by_side(summed, summaries) if long else (summed(), summaries())
    service, delay, wait = found
    return Totals(
        # A run that lies outside the window has no sums, but its jobs were read.
        **vars(replace(sums, jobs=len(trace), open=trace.open)),
        window=Window(min(run.window.start for run in runs), max(run.window.end for run in runs)),
        runs=len(runs),
        delay=delay or Summary(0),
        wait=wait,
        service=service,
    )


def _summary(observation: Observation, measure: Measure) -> Summary | None:
    ticks = observation.sample(measure)
    return None if ticks is None else summarize(ticks, observation.trace.clock.per_unit)


def _service(observation: Observation) -> ServiceSummary | None:
    ticks = observation.sample("service")
    if ticks is None or observation.system is None:
        return None
    return summarize_service(ticks, observation.trace.clock.per_unit, observation.system.source)


def _starts_marked(run: Run, mark: int) -> int:
    """How many jobs left with NEVER, or with VOID, for a start."""
    if run.start is None or run.all_served:
        return 0
    return int(np.count_nonzero((run.start == mark) & (run.trace.departure != NEVER)))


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
