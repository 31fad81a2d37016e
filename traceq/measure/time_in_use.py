"""The time that counts: a place's opening hours, or the stretches in which a system was in use.

Rates, utilizations and models are taken over this time. The main figures are of the whole window.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from traceq.core.arrays import Floats, Mask, Ticks
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.core.trace import NEVER, Trace, Window
from traceq.core.units import HOUR, QUARTER
from traceq.measure.hours import GAPS_BEFORE_FIRST, OpenPeriods, found_hours, given_hours
from traceq.measure.local_time import LocalJobs, WallClock
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.measure.sweep import between

# An empty stretch is long at this many times both a typical stay and a typical gap in arrivals.
_LONG_GAP = 20
# A shorter pause is part of the traffic, not the break between two observations.
_SHORTEST_BREAK = 1800
# Between a few stretches of many jobs, such as load tests, this shorter pause is a break too.
_BREAK_BETWEEN_TESTS = 60
_MOST_TESTS = 20
_FEWEST_IN_A_TEST = 100
# A handful of jobs between two gaps is sparse traffic rather than a stretch of use.
_FEWEST_IN_A_STRETCH = 10
# Long empty stretches matter when they are this much of the window.
_MUCH_OF_THE_WINDOW = 0.3
# Where a stay lasts longer than this on average, jobs stay overnight and the place never closes.
_LONGEST_STAY = 4 * HOUR
# Hours that leave out more than this share of the jobs are only a part of the working day.
_MANY_OUTSIDE = 0.1
# Typical stays and gaps are taken from so many jobs.
_SAMPLED_JOBS = 100_000


@dataclass(frozen=True, eq=False)
class TimeInUse:
    wall: WallClock
    #: In the trace's unit.
    duration: float
    #: For each run, its days or its stretches in use. None where all of the window counts.
    periods: Mapping[str, Sequence[Window]] | None = None
    hours: OpenPeriods | None = None

    def split(self, observation: Observation) -> Observation:
        """The observation with a run for each period, which holds the jobs nearest to it."""
        if self.periods is None:
            return observation
        parts = []
        for run in observation.runs:
            periods = self.periods.get(run.label, ())
            middles = [(before.end + after.start) // 2 for before, after in pairwise(periods)]
            cuts = [0, *run.trace.arrival.searchsorted(middles).tolist(), len(run.trace)]
            parts += [
                replace(run.take(slice(first, stop)), window=period)
                for period, (first, stop) in zip(periods, pairwise(cuts), strict=False)
                if first < stop
            ]
        return replace(observation, runs=parts)

    def while_open(self, observation: Observation) -> Observation:
        """The jobs that come or are taken within --hours. Hours that were found suit all jobs."""
        hours = self.hours
        if hours is None or observation.stated.hours is None:
            return observation

        def inside(trace: Trace) -> Mask:
            taken = trace.arrival
            if trace.start is not None:
                taken = np.where(np.abs(trace.start) < NEVER, trace.start, taken)
            found = np.zeros(len(trace), bool)
            for label, rows in trace.runs().items():
                for ticks in (trace.arrival, taken) if label in self.wall.moved else ():
                    found[rows] |= hours.cover(self.wall.seconds(label, ticks[rows]))
            return found

        return observation.only(inside)

    def share_outside(self, observation: Observation) -> float:
        """The share of the arrivals that `while_open` leaves out, if it is too large to ignore."""
        share = 1 - self.while_open(observation).arrivals / max(observation.arrivals, 1)
        return share if self.hours and share > _MANY_OUTSIDE else 0.0

    def shares(self, label: str, edges: Floats) -> Floats:
        """The share of the time between each two of a run's ticks that counts."""
        if self.periods is None:
            return np.ones(len(edges) - 1)
        if self.hours:
            local = self.wall.seconds(label, edges.astype(np.int64))
            return (np.diff(self.hours.time_until(local)) / np.diff(local).clip(1e-9)).clip(0, 1)
        periods = np.array([(each.start, each.end) for each in self.periods[label]], np.float64)
        return np.diff(OpenPeriods(*periods.T).time_until(edges)) / np.diff(edges)

    def split_whole(self, observation: Observation) -> Observation:
        """As `split`, with each period widened to the jobs that come before and after it."""
        if self.periods is None:
            return observation
        windows = {run.label: run.window for run in observation.runs}
        parts = []
        for run in self.split(observation).runs:
            came = run.trace.arrival[between(run.trace.arrival, windows[run.label])]
            first = int(came.min(initial=run.window.start))
            parts.append(run.within(Window(first, int(came.max(initial=run.window.end)))))
        return replace(observation, runs=parts)


def time_in_use(observation: Observation, impatient: bool = False) -> TimeInUse:
    """Hours that are given, or else found; or else the stretches between long gaps."""
    wall = WallClock.of(observation)
    per_unit = observation.trace.clock.per_unit
    if (hours := _hours(observation, wall, impatient)) is not None:
        edges = np.array([_edges(run, wall, hours) for run in observation.runs])
        hours = hours.during(edges[:, 0], edges[:, 1])
        days = {
            run.label: _days(run, wall, hours.during(edge[:1], edge[1:]))
            for run, edge in zip(observation.runs, edges, strict=True)
        }
        if hours.duration:
            return TimeInUse(wall, hours.duration, days, hours)
    stretches = {run.label: [run.window] for run in observation.runs}
    gaps = long_gaps(observation)
    pieces = sum(len(begins) + 1 for begins, _ in gaps)
    split = bool(gaps) and observation.arrivals >= _FEWEST_IN_A_STRETCH * pieces
    for run, (begins, ends) in zip(observation.runs, gaps if split else (), strict=False):
        starts = [run.window.start, *ends.tolist()]
        stretches[run.label] = list(map(Window, starts, [*begins.tolist(), run.window.end]))
    for run in observation.runs:
        first, *later = stretches[run.label]
        if (start := _start_of_logging(run, first)) is not None:
            stretches[run.label] = [Window(start, first.end), *later]
            split = True
    ticks = sum(period.duration for periods in stretches.values() for period in periods)
    return TimeInUse(wall, ticks / per_unit, stretches if split else None)


def keeps_office_time(observation: Observation, wall: WallClock) -> bool:
    """Whether nights and shifts are worth looking for unasked. A server's log has neither."""
    reading = observation.trace.reading
    if not wall.has_hours or reading.on_completion or reading.noun != "jobs":
        return False
    return _typical_stay(observation) <= _LONGEST_STAY * observation.trace.clock.per_unit


def long_gaps(observation: Observation) -> list[tuple[Ticks, Ticks]]:
    """For each run, when its long empty stretches begin and end; none unless they matter."""
    clock, runs = observation.trace.clock, observation.runs
    if len(observation.trace) < 4:
        return []
    steps = np.diff(max((run.trace.arrival for run in runs), key=len)[:_SAMPLED_JOBS])
    typical_gap = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    least = _LONG_GAP * max(_typical_stay(observation), typical_gap)
    if clock.kind == "number":
        return _gaps_over(runs, least)
    gaps = _gaps_over(runs, max(least, _BREAK_BETWEEN_TESTS * clock.per_unit))
    pieces = sum(len(begins) + 1 for begins, _ in gaps)
    if pieces <= min(_MOST_TESTS, observation.arrivals / _FEWEST_IN_A_TEST):
        return gaps
    return _gaps_over(runs, max(least, _SHORTEST_BREAK * clock.per_unit))


def _gaps_over(runs: Sequence[Run], least: float) -> list[tuple[Ticks, Ticks]]:
    if not any(_has_pause(run, least) for run in runs):
        return []
    gaps = []
    for run in runs:
        begin, end = run.system.count.busy_periods(run.window)
        is_long = begin[1:] - end[:-1] > least
        gaps.append((end[:-1][is_long], begin[1:][is_long]))
    empty = sum(int((ends - begins).sum()) for begins, ends in gaps)
    return gaps if empty >= _MUCH_OF_THE_WINDOW * sum(run.window.duration for run in runs) else []


def _start_of_logging(run: Run, stretch: Window) -> int | None:
    """When a log that is written as jobs finish began, if a few long jobs came far earlier.

    The jobs that left before its first line are missing, so that time is no sample of the traffic.
    """
    trace = run.trace
    if not trace.reading.on_completion or len(trace) < FEWEST_TO_INFER:
        return None
    first_to_leave = int(trace.departure.argmin())
    start = int(trace.arrival[first_to_leave])
    unlogged = start - stretch.start
    if not _MUCH_OF_THE_WINDOW * stretch.duration <= unlogged < stretch.duration:
        return None
    # They came at a small part of the later rate.
    later = len(trace) - first_to_leave
    few = _LONG_GAP * first_to_leave * (stretch.end - start) < later * unlogged
    return start if few else None


def _typical_stay(observation: Observation) -> float:
    """The mean delay, in ticks, of an even sample of the jobs."""
    trace = observation.trace
    rows = slice(None, None, len(trace) // _SAMPLED_JOBS + 1)
    stays = (trace.departure[rows] - trace.arrival[rows])[trace.departure[rows] < NEVER]
    return float(stays.mean()) if len(stays) else 0.0


def _has_pause(run: Run, ticks: float) -> bool:
    """Whether no job arrives for so long."""
    arrival = run.trace.arrival
    # A long pause also lies between two of every hundredth arrival, which are quick to look at.
    if np.diff(arrival[::100], append=arrival[-1:]).max(initial=0) <= ticks:
        return False
    return bool(np.diff(arrival).max(initial=0) > ticks)


def _hours(observation: Observation, wall: WallClock, impatient: bool) -> OpenPeriods | None:
    trace, given = observation.trace, observation.stated.hours
    if not observation.arrivals:
        return None
    if given is not None:
        return given_hours(given, LocalJobs.of(observation, wall), trace.reading.name)
    hour = HOUR * trace.clock.per_unit
    sought = wall.has_hours and (impatient or keeps_office_time(observation, wall))
    if not sought or trace.clock.step >= hour:
        return None
    if not (impatient or len(observation.runs) > 1 or _has_pause(observation.runs[0], hour)):
        return None
    return found_hours(LocalJobs.of(observation, wall))


def _edges(run: Run, wall: WallClock, hours: OpenPeriods) -> Floats:
    """The run's window by the wall clock, from opening to closing if its jobs allow that.

    Unless the user sets it, a window begins with the first job, which comes soon after opening.
    """
    span, window = run.trace.span(), run.window
    begin, end = wall.seconds(run.label, np.array([window.start, window.end]))
    open_time = float(np.ptp(hours.time_until(np.array([begin, end]))))
    slack = min(QUARTER, open_time / 20) + GAPS_BEFORE_FIRST * open_time / len(run.trace)
    opened = hours.opens[max(hours.opens.searchsorted(begin, "right") - 1, 0)]
    closed = hours.closes[min(hours.closes.searchsorted(end), len(hours.closes) - 1)]
    if window.start == span.start and begin - slack <= opened < begin:
        begin = opened
    if window.end == span.end and end < closed <= end + slack:
        end = closed
    return np.array([begin, end])


def _days(run: Run, wall: WallClock, hours: OpenPeriods) -> list[Window]:
    """A run's days in ticks. Each edge is reckoned from a job near it, as clocks may change."""
    if not hours.duration:
        return []
    arrival = run.trace.arrival
    local = wall.seconds(run.label, arrival)
    edges = np.array(hours.days)
    near = local.searchsorted(edges)
    near[1] -= 1
    near = near.clip(0, len(arrival) - 1)
    ticks = arrival[near] + np.rint((edges - local[near]) * wall.clock.per_unit).astype(np.int64)
    return list(map(Window, *ticks.tolist()))
