"""Unfinished work U(t): it jumps by a job's service on arrival, and drains as jobs are served."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Ticks
from traceq.core.trace import NEVER, Window
from traceq.measure.run import Run
from traceq.measure.sweep import Count, Curve, added, merged, within


@dataclass(frozen=True)
class WorkSums:
    """U(t) over a window, in ticks."""

    area: float
    peak: float


@dataclass(frozen=True)
class _Change:
    """How U(t) moves within a stretch, from the value that it has at the stretch's start.

    Times are floats counted from that start, so that large ticks lose no precision.
    """

    arrivals: Floats
    #: Work brought by the first 0, 1, 2, ... of the arrivals.
    brought: Floats
    times: Floats
    #: Work done by each of the `times`.
    done: Floats

    @property
    def total(self) -> float:
        return float(self.brought[-1] - self.done[-1])

    @property
    def peak(self) -> float:
        after_jumps = self.brought[1:] - np.interp(self.arrivals, self.times, self.done)
        return float(after_jumps.max(initial=0))

    @property
    def area(self) -> float:
        brought = self.brought * np.diff(self.arrivals, prepend=0, append=self.times[-1])
        done = (self.done[1:] + self.done[:-1]) * np.diff(self.times)
        return float(brought.sum() - done.sum() / 2)


@dataclass(frozen=True)
class Work:
    """U(t) of a run. An open job counts with the service that it is known to have received."""

    run: Run
    #: The jobs being served. Under sharing they drain one unit together, else one unit each.
    serving: Count

    @classmethod
    def of(cls, run: Run) -> Work | None:
        if run.demand is not None:
            # Jobs that never reached a shared server are present, but have no share of it.
            return None if np.isnan(run.demand.sum()) else cls(run, run.system.count)
        return None if run.servers is None else cls(run, run.servers.count)

    def sums(self, window: Window) -> WorkSums:
        def summed(stretch: Window) -> tuple[float, float, float]:
            change = self._change(stretch)
            return change.area, change.peak, change.total

        run, stretches = self.run, self.run.system.count.stretches(window)
        in_order = run.system.count.downs is run.trace.departure
        if in_order and run.all_closed and run.never_idles(1):
            return added(threads.in_parallel(self._sums_in_turn, stretches), peak=max)
        level = peak = self.at(window.start)
        area = 0.0
        for stretch, sums in zip(stretches, threads.in_parallel(summed, stretches), strict=True):
            area += level * stretch.duration + sums[0]
            peak = max(peak, level + sums[1])
            level += sums[2]
        return WorkSums(max(area, 0.0), peak)

    def _sums_in_turn(self, stretch: Window) -> WorkSums:
        """A short cut where each job starts just as it has arrived and the one before it has left.

        U(t) is then the time until the latest to arrive will leave.
        """
        trace, rows = self.run.trace, within(self.run.trace.arrival, stretch)
        times = np.concatenate([[stretch.start], trace.arrival[rows], [stretch.end]])
        owed_until = trace.departure[rows.start - 1] if rows.start else stretch.start
        free = np.append(max(owed_until, stretch.start), trace.departure[rows])
        after = (free - times[:-1]).astype(np.float64)
        drained = np.minimum(after, np.diff(times))
        return WorkSums(float((drained * (after - drained / 2)).sum()), float(after.max()))

    def at(self, tick: int) -> float:
        """U at one instant, after the arrivals of that instant."""
        count = self.run.system.count
        if not count.at(tick):
            return 0.0
        # Nothing is owed from before the busy period that the instant lies in.
        begin, _ = count.busy_periods(Window(int(count.ups[0]), tick + 1))
        stretches = count.stretches(Window(int(begin[-1]) - 1, tick))
        return max(0.0, sum(self._change(stretch).total for stretch in stretches))

    def curves(self, window: Window) -> Iterator[Curve]:
        """U(t) over a window, a stretch at a time. Every arrival is a corner."""
        count, level = self.run.system.count, self.at(window.start)
        for stretch in count.stretches(window):
            change, arrivals = self._change(stretch), count.ups[within(count.ups, stretch)]
            corners = merged(self.serving.steps(stretch).times, arrivals)
            brought = change.brought[arrivals.searchsorted(corners[:-1], "right")]
            done = np.interp(corners - stretch.start, change.times, change.done)
            begin, end = level + (brought - done[:-1]), level + (brought - done[1:])
            # Shares of a server are floats, whose rounding must not leave work in an empty system.
            noise = 1e-11 * (level + change.brought[-1])
            yield Curve(corners, np.where(begin > noise, begin, 0), np.where(end > noise, end, 0))
            level += change.total

    def corners(self, window: Window) -> tuple[Ticks, Floats]:
        """The points that straight lines join to draw U(t). A jump has two, before and after."""
        curves = list(self.curves(window))
        ticks = np.concatenate([*(c.times.repeat(2)[1:-1] for c in curves), [window.end]])
        values = np.concatenate(
            [*(np.column_stack([c.begin, c.end]).ravel() for c in curves), [self.at(window.end)]]
        )
        repeated = (ticks[1:] == ticks[:-1]) & np.isclose(values[1:], values[:-1], 1e-10, 0)
        kept = np.append(True, ~repeated)
        return ticks[kept], values[kept]

    def _change(self, stretch: Window) -> _Change:
        arrival = self.run.trace.arrival
        rows = within(arrival, stretch)
        steps = self.serving.steps(stretch)
        times = (steps.times - stretch.start).astype(np.float64)
        rate = steps.levels if self.run.demand is None else steps.levels > 0
        return _Change(
            arrivals=(arrival[rows] - stretch.start).astype(np.float64),
            brought=_running_sum(self._sizes(rows)),
            times=times,
            done=_running_sum(rate * np.diff(times)),
        )

    def _sizes(self, rows: slice) -> Floats | Ticks:
        run = self.run
        if run.start is None:
            assert run.demand is not None
            return run.demand[rows]
        start = run.start[rows]
        sizes = np.minimum(run.trace.departure[rows], run.horizon) - start
        return sizes if run.all_served else np.where(np.abs(start) == NEVER, 0, sizes)


def _running_sum(values: Floats | Ticks) -> Floats:
    sums = np.zeros(len(values) + 1)
    np.cumsum(values, dtype=np.float64, out=sums[1:])
    return sums
