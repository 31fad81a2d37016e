"""The jobs of a trace on the local wall clock, where days and hours are plain arithmetic."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask, Ticks
from traceq.core.clock import Clock
from traceq.core.labels import places_among
from traceq.core.trace import NEVER, VOID
from traceq.core.units import DAY, HOUR
from traceq.measure.observation import Observation

# The time of day matters only in a trace that lasts at least so long.
_SHORTEST_DAY = 3 * HOUR


@dataclass(frozen=True, eq=False)
class WallClock:
    """The local time of a trace's ticks.

    It is in seconds since a local midnight, that of 1970-01-01 where there are dates; bare numbers
    stay as they are. Runs that overlap are moved apart by whole days, or by weeks if dated.
    """

    clock: Clock
    #: The seconds by which each run is moved.
    moved: Mapping[str, float]
    #: Whether there are times of day, and enough of them for the hour to matter.
    has_hours: bool

    @classmethod
    def of(cls, observation: Observation) -> WallClock:
        clock = observation.trace.clock
        unmoved = cls(clock, dict.fromkeys((run.label for run in observation.runs), 0.0), False)
        whole = 7 * DAY if clock.kind == "calendar" else DAY
        moved, free_from, arrivals = dict(unmoved.moved), -np.inf, []
        for run in sorted(observation.runs, key=lambda each: each.window.start):
            if len(arrival := run.trace.arrival[run.arriving]):
                ticks = np.array([arrival[0], arrival[-1], run.window.end])
                first, last, end = unmoved.seconds(run.label, ticks)
                moved[run.label] = whole * math.ceil(max(free_from - first, 0) / whole)
                free_from = end + moved[run.label]
                arrivals += [first + moved[run.label], last + moved[run.label]]
        lasts = bool(arrivals) and arrivals[-1] - arrivals[0] >= _SHORTEST_DAY
        return cls(clock, moved, clock.kind != "number" and bool(lasts))

    def seconds(self, label: str, ticks: Ticks) -> Floats:
        """The local time of some ticks of a run."""
        return ticks / self.clock.per_unit + _zero(self.clock, ticks) + self.moved[label]


@dataclass(frozen=True, eq=False)
class LocalJobs:
    """The jobs that arrive in the windows, in order of arrival, with times by the wall clock."""

    arrival: Floats
    #: NaN where there is no usable start, or no departure.
    start: Floats
    departure: Floats
    abandoned: Mask
    #: A code for the server that took each job, where a column names them.
    agent: Integers | None
    clock: Clock

    @classmethod
    def of(cls, observation: Observation, wall: WallClock) -> LocalJobs:
        clock, named = observation.trace.clock, observation.trace.labels_of("server")
        parts = []
        for run in observation.runs:
            rows = run.arriving
            arrival, departure = run.trace.arrival[rows], run.trace.departure[rows]
            starts = run.trace.start if run.start is None else run.start
            start = np.full(len(arrival), VOID) if starts is None else starts[rows]
            came = wall.seconds(run.label, arrival)
            began, left = (
                np.where(np.abs(ticks) == NEVER, np.nan, came + (ticks - arrival) / clock.per_unit)
                for ticks in (start, departure)
            )
            agent = np.zeros(len(arrival), np.int32)
            if named and (labels := run.trace.labels_of("server")):
                agent = places_among(named.values, labels, -1)[rows]
            parts.append([came, began, left, (start == NEVER) & (departure != NEVER), agent])
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        came, began, left, abandoned, agent = (column[order] for column in columns)
        return cls(came, began, left, abandoned, agent if named else None, clock)

    def __len__(self) -> int:
        return len(self.arrival)

    @property
    def step(self) -> float:
        """The resolution of the timestamps."""
        return self.clock.step / self.clock.per_unit

    @cached_property
    def served(self) -> Mask:
        """The jobs whose service is known from its start to its end."""
        return ~np.isnan(self.service)

    @cached_property
    def service(self) -> Floats:
        return self.departure - self.start

    @cached_property
    def wait(self) -> Floats:
        """Until service began or the job gave up; NaN if neither is known."""
        return np.where(self.abandoned, self.departure, self.start) - self.arrival


def _zero(clock: Clock, arrival: Ticks) -> Floats:
    """The local time of tick 0, by the UTC offset that held when each job arrived."""
    zero = np.full(len(arrival), 0.0 if clock.kind == "number" else clock.origin / clock.per_unit)
    if clock.kind != "calendar" or clock.zone is None:
        return zero
    hours = (arrival / clock.per_unit + zero) // HOUR
    _, firsts, which = np.unique(hours, return_index=True, return_inverse=True)
    offsets = [clock.moment(tick).utcoffset() for tick in arrival[firsts].tolist()]
    return zero + np.array([offset.total_seconds() if offset else 0 for offset in offsets])[which]


def time_of_day(seconds: float) -> str:
    """Such as "09:30"."""
    return f"{int(seconds % DAY // HOUR):02}:{int(seconds % HOUR // 60):02}"


def weekday(seconds: Floats) -> Integers:
    """0 for Monday."""
    return (seconds // DAY + 3).astype(np.int64) % 7


def part_of_day(seconds: Floats, width: int) -> Integers:
    """Which hour of the day it is, or which interval of another `width`."""
    return (seconds % DAY // width).astype(np.int64)
