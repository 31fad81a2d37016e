"""The jobs of a trace on the local wall clock, where days and hours are plain arithmetic."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask, Ticks
from traceq.core.clock import Clock
from traceq.core.trace import NEVER, VOID
from traceq.core.units import DAY, HOUR
from traceq.measure.observation import Observation

QUARTER = HOUR // 4
_COLUMNS = ("arrival", "start", "departure", "abandoned", "agent")


@dataclass(frozen=True, eq=False)
class LocalJobs:
    """The jobs that arrive in the window, in order of arrival.

    Times are seconds since a local midnight, that of 1970-01-01 where there are dates; bare numbers
    stay as they are. Runs that overlap are moved apart by whole days, or by weeks if dated.
    """

    arrival: Floats
    #: NaN where there is no usable start, or no departure.
    start: Floats
    departure: Floats
    abandoned: Mask
    #: A code for the server that took each job, where a column names them.
    agent: Integers | None
    clock: Clock
    #: Whether there are times of day, and enough of them for the hour to matter.
    by_the_clock: bool

    @classmethod
    def of(cls, observation: Observation) -> LocalJobs:
        clock, parts, free_from = observation.trace.clock, [], -np.inf
        labels, rows_of = observation.trace.labels_of("server"), observation.trace.runs()
        for run in observation.runs:
            rows = run.arriving
            arrival, departure = run.trace.arrival[rows], run.trace.departure[rows]
            if not len(arrival):
                continue
            start = np.full(len(arrival), VOID) if run.start is None else run.start[rows]
            zero = _zero(clock, arrival)
            whole = 7 * DAY if clock.kind == "calendar" else DAY
            overlap = max(free_from - zero[0] - arrival[0] / clock.per_unit, 0)
            zero += whole * np.ceil(overlap / whole)
            times = [
                np.where(np.abs(ticks) == NEVER, np.nan, ticks / clock.per_unit + zero)
                for ticks in (arrival, start, departure)
            ]
            agent = labels.codes[rows_of[run.label]][rows] if labels else np.zeros_like(arrival)
            parts.append([*times, (start == NEVER) & (departure != NEVER), agent])
            free_from = np.nanmax(times)
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        came, began, left, abandoned, agent = (column[order] for column in columns)
        by_the_clock = clock.kind != "number" and bool(came[-1] - came[0] >= 3 * HOUR)
        return cls(came, began, left, abandoned, agent if labels else None, clock, by_the_clock)

    def __len__(self) -> int:
        return len(self.arrival)

    def take(self, rows: slice) -> LocalJobs:
        columns = {k: v[rows] for k, v in vars(self).items() if k in _COLUMNS and v is not None}
        return replace(self, **columns)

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
