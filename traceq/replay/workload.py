"""The workload: when jobs arrive, and what they ask of the system."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask

#: The station of a job that passes no queue.
NO_STATION = -1

_OF_STRETCHES = ("durations", "openings", "origins")


@dataclass(frozen=True, eq=False, kw_only=True)
class Workload:
    """Jobs in stretches of time, each of which begins with the work that was left at its start.

    A job is one row or, with stages, a row followed by one for each of its visits.
    """

    #: From the start of the job's stretch.
    arrival: Floats
    #: At a speed of 1. NaN where it is to be drawn from `System.times`.
    service: Floats
    stretch: Integers
    #: False for work that is left over from before its stretch.
    own: Mask
    #: The jobs that the figures of a replay are of.
    counted: Mask
    #: What the log shows: each job's delay and wait, or NaN, and whether it gave up.
    delay: Floats
    wait: Floats
    abandoned: Mask
    #: A place in `System.stations`, or NO_STATION. None where all jobs go to the first.
    station: Integers | None = None
    rank: Floats | None = None
    #: Time outside the station, before the job joins its queue and after it leaves.
    before: Floats | None = None
    after: Floats | None = None
    #: NaN where it is to be drawn from `System.patience`.
    patience: Floats | None = None
    #: The jobs that `Change.only` is about.
    chosen: Mask | None = None
    #: A factor on service times that are drawn.
    slowdown: Floats | None = None
    #: For a visit: the row that holds it, else -1. That row's own service follows its last visit.
    parent: Integers | None = None
    #: A visit is ready when the sibling that it follows, and all before that, have ended. With -1,
    #: it is ready when its parent starts. Siblings are listed in the order of their logged ends.
    follows: Integers | None = None
    #: For each stretch: the time over which its jobs arrive, and when the servers begin to work.
    durations: Floats
    openings: Floats | None = None
    #: The start of each stretch by the wall clock, where the replay must keep to that.
    origins: Floats | None = None

    @classmethod
    def of(cls, arrival: Floats, service: Floats, **columns: Any) -> Workload:
        """One stretch of jobs, all of which count, and of which no log tells."""
        constants: dict[str, Any] = {"stretch": 0, "own": True, "counted": True}
        constants |= {"delay": np.nan, "wait": np.nan, "abandoned": False}
        given = {name: np.broadcast_to(value, len(arrival)) for name, value in constants.items()}
        given["durations"] = np.array([arrival.max(initial=0)])
        return cls(arrival=arrival, service=service, **given | columns)

    def __len__(self) -> int:
        return len(self.arrival)

    @cached_property
    def firsts(self) -> Integers:
        """The row at which each stretch begins."""
        return np.flatnonzero(np.diff(self.stretch, prepend=-1))

    @cached_property
    def jobs(self) -> Integers:
        """The first row of each job."""
        return np.arange(len(self)) if self.parent is None else np.flatnonzero(self.parent < 0)

    @cached_property
    def counts(self) -> Integers:
        """How many jobs of its own each stretch has."""
        own = self.own if self.parent is None else self.own & (self.parent < 0)
        return np.bincount(self.stretch[own])

    @property
    def stations(self) -> Integers:
        """The station of each row."""
        return np.zeros(len(self), np.intp) if self.station is None else self.station

    @property
    def clock_times(self) -> Floats:
        """The arrivals by the wall clock, if the workload keeps to it."""
        return self.arrival if self.origins is None else self.arrival + self.origins[self.stretch]

    def take(self, jobs: Integers) -> Workload:
        """Some jobs, by their places in `jobs`, with their visits. A job may be taken often."""
        sizes = np.diff(self.jobs, append=len(self))[jobs]
        moved = np.repeat(np.cumsum(sizes) - sizes - self.jobs[jobs], sizes)
        rows = np.arange(len(moved)) - moved
        columns = {
            field.name: column[rows]
            for field in fields(self)
            if field.name not in _OF_STRETCHES and (column := getattr(self, field.name)) is not None
        }
        for name in columns.keys() & {"parent", "follows"}:
            columns[name] = np.where(columns[name] < 0, -1, columns[name] + moved)
        return replace(self, **columns)

    def of_rows(self, values: np.ndarray) -> np.ndarray:
        """A value for each job, repeated for each of its visits."""
        return np.repeat(values, np.diff(self.jobs, append=len(self)))

    def offsets(self, arrival: Floats, occupies: Floats) -> Floats | float:
        """Times to add to arrivals, so that each stretch has drained before the next begins.

        `occupies` is the longest that each row can hold up the others. Both may be a batch.
        """
        if len(self.durations) == 1:
            return 0.0
        apart = np.ptp(arrival) + np.add.reduceat(occupies, self.firsts, axis=-1).max()
        return self.stretch * (1.01 * apart)
