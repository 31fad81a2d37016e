"""A partition's sums, and adding them up.

Sums over time are taken on the partition's stretch of the window, with the jobs carried into it.
Sums over jobs are taken on the whole window, of its own jobs only. Nothing is counted twice.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from traceq.cluster.partitions import Partition
from traceq.cluster.service import Served
from traceq.cluster.sketch import Sketch
from traceq.core.clock import Ticks
from traceq.core.trace import NEVER, VOID, Window
from traceq.measure.levels import levels_of
from traceq.measure.little import Flow, flow, pooled
from traceq.measure.observation import Observation
from traceq.measure.run import Measure
from traceq.measure.totals import BusyPeriodTotals, Totals, busy_period_totals, starts_marked
from traceq.measure.work import Work, WorkSums


@dataclass(frozen=True)
class Busy:
    """Busy periods in brief. The first and the last may go on in a neighbouring stretch."""

    busy_periods: BusyPeriodTotals
    #: When those two begin and end.
    begin: Ticks
    end: Ticks

    @classmethod
    def of(cls, begin: Ticks, end: Ticks) -> Busy:
        outer = [0, -1][: len(begin)]
        return cls(busy_period_totals([(begin, end)]), begin[outer], end[outer])

    def then(self, later: Busy) -> Busy:
        if not self.busy_periods.count or not later.busy_periods.count:
            return self if self.busy_periods.count else later
        gap = int(later.begin[0] - self.end[-1])
        begin, end = np.append(self.begin, later.begin), np.append(self.end, later.end)
        if not gap:
            begin, end = np.delete(begin, len(self.begin)), np.delete(end, len(self.end) - 1)
        busy_periods = BusyPeriodTotals(
            count=self.busy_periods.count + later.busy_periods.count - (not gap),
            longest=max(
                self.busy_periods.longest, later.busy_periods.longest, int((end - begin).max())
            ),
            longest_gap=max(self.busy_periods.longest_gap, later.busy_periods.longest_gap, gap),
        )
        return replace(Busy.of(begin, end), busy_periods=busy_periods)


@dataclass(frozen=True)
class Sums:
    #: Jobs, and those of them that are open, unserved and void, as in Totals.
    counts: Ticks
    flows: Mapping[str, Flow]
    busy: Busy
    sketches: Mapping[str, Sketch]
    work: WorkSums | None

    @classmethod
    def of(cls, jobs: Served, partition: Partition, servers: int | None, work: bool) -> Sums:
        """`jobs` are the partition's, or some of them."""
        stretch = partition.stretch or Window(partition.start, partition.start)
        clipped = jobs.clipped
        carried = int(jobs.whole.trace.arrival.searchsorted(partition.start))
        own = jobs.whole.take(slice(carried, None))
        levels = levels_of(clipped, stretch, servers)
        owed = Work.of(clipped) if work and stretch.duration and len(clipped.trace) else None
        marked = (starts_marked(own, NEVER), starts_marked(own, VOID))
        return cls(
            counts=np.array([len(own.trace), own.trace.open, *marked]),
            flows={
                place: flow(getattr(own, place), partition.window, at)
                for place, at in levels.items()
            },
            busy=Busy.of(*clipped.system.count.busy_periods(stretch)),
            sketches={
                measure: Sketch.of(ticks)
                for measure in get_args(Measure)
                if (ticks := own.sample(measure)) is not None
            },
            work=owed.sums(stretch) if owed else WorkSums(0, 0) if work else None,
        )

    @classmethod
    def of_parts(cls, parts: Sequence[Sums]) -> Sums:
        """The sum of parts that are in order of time."""
        first = parts[0]
        busy = first.busy
        for part in parts[1:]:
            busy = busy.then(part.busy)
        work = [part.work for part in parts if part.work]
        return cls(
            counts=np.sum([part.counts for part in parts], axis=0),
            flows={key: pooled([part.flows[key] for part in parts]) for key in first.flows},
            busy=busy,
            sketches={k: Sketch.of_parts([p.sketches[k] for p in parts]) for k in first.sketches},
            work=WorkSums.of_parts(work) if work else None,
        )

    def totals(self, window: Window, observation: Observation) -> Totals:
        """What the sums of all partitions amount to, on the observation's clock and system."""
        per_unit, system = observation.trace.clock.per_unit, observation.system
        flows = {
            place: replace(each, duration=window.duration, peak=max(each.peak, each.at_end))
            for place, each in self.flows.items()
        }
        wait, service = self.sketches.get("wait"), self.sketches.get("service")
        jobs, still_open, unserved, void = self.counts.tolist()
        return Totals(
            jobs=jobs,
            open=still_open,
            unserved=unserved,
            void=void,
            window=window,
            runs=1,
            system=flows["system"],
            queue=flows.get("queue"),
            servers=flows.get("servers"),
            busy_periods=self.busy.busy_periods,
            delay=self.sketches["delay"].summary(per_unit),
            wait=wait.summary(per_unit) if wait else None,
            service=service.service(per_unit, system.source) if service and system else None,
            work=self.work,
        )
