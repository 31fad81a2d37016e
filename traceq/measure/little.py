"""The sums that say how jobs flowed through a place, and Little's law from them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Mask, Ticks
from traceq.core.trace import NEVER, Window
from traceq.measure.sweep import Count, ascending, between

Verdict = Literal["exact", "consistent", "edge-dominated"]


@dataclass(frozen=True)
class Stays:
    """The jobs' stays in one place: the system, its queue or its servers."""

    begin: Ticks
    end: Ticks
    count: Count
    #: The jobs that were in this place, if not all were. It saves a copy of their stays.
    among: Mask | None = None
    #: Where a stay may be cut short before its `end`: when, at the latest, each is over.
    latest: Ticks | None = None

    @classmethod
    def of(
        cls, begin: Ticks, end: Ticks, among: Mask | None = None, latest: Ticks | None = None
    ) -> Stays:
        among = None if among is None or among.all() else among
        downs = ascending(end if latest is None else np.minimum(end, latest), among)
        return cls(begin, end, Count(ascending(begin, among), downs), among, latest)

    def block(self, rows: slice) -> tuple[Ticks, Ticks]:
        """When the stays of some jobs begin and end."""
        chosen = slice(None) if self.among is None else self.among[rows]
        end = (
            self.end[rows] if self.latest is None else np.minimum(self.end[rows], self.latest[rows])
        )
        return self.begin[rows][chosen], end[chosen]


@dataclass(frozen=True)
class LittleTerms:
    """Both sides of Little's law, and the edge terms that make up their difference."""

    population: float
    throughput_x_delay: float
    relative_gap: float | None
    carried_in: float
    carried_out: float
    verdict: Verdict


@dataclass(frozen=True)
class Flow:
    """Sums over a window, in ticks. Those of separate runs add up."""

    duration: int
    #: Ticks spent with 0, 1, 2, ... jobs present, from the sweep.
    time_at: Floats
    peak: int
    arrivals: int
    departures: int
    at_start: int
    at_end: int
    #: The whole stays of the jobs that leave within the window, from the jobs.
    stayed: float
    carried_in: float
    carried_out: float
    #: The part of the area that is owed to jobs that never leave.
    open_area: float

    @classmethod
    def of(cls, stays: Stays, window: Window, time_at: Floats, duration: int) -> Flow:
        """The sums of one place over one window, given its sweep and how long that lasts."""
        came, left = between(stays.count.ups, window), between(stays.count.downs, window)
        sums = threads.in_parallel(
            lambda rows: _job_sums(*stays.block(rows), window),
            threads.blocks(len(stays.begin)),
        )
        stayed, carried_in, carried_out, open_area = np.reshape(sums, (-1, 4)).sum(axis=0).tolist()
        return cls(
            duration=duration,
            time_at=time_at,
            peak=max(len(time_at) - 1, came.stop - left.stop),
            arrivals=came.stop - came.start,
            departures=left.stop - left.start,
            at_start=came.start - left.start,
            at_end=came.stop - left.stop,
            stayed=stayed,
            carried_in=carried_in,
            carried_out=carried_out,
            open_area=open_area,
        )

    @property
    def area(self) -> float:
        return float((self.time_at * np.arange(len(self.time_at))).sum())

    @property
    def mean(self) -> float:
        return self.area / self.duration

    def law(self, per_unit: int, tolerance: float) -> LittleTerms:
        """The law's left side from the sweep, and its right side from the jobs."""
        gap = (self.area - self.stayed) / self.area if self.area else None
        verdict: Verdict = "edge-dominated"
        if not self.carried_in and not self.carried_out:
            verdict = "exact"
        elif gap is not None and abs(gap) <= tolerance:
            verdict = "consistent"
        return LittleTerms(
            population=self.mean,
            throughput_x_delay=self.stayed / self.duration,
            relative_gap=gap,
            carried_in=self.carried_in / per_unit,
            carried_out=self.carried_out / per_unit,
            verdict=verdict,
        )


def _job_sums(begin: Ticks, end: Ticks, window: Window) -> tuple[float, float, float, float]:
    def total(ticks: Ticks) -> float:
        return float(ticks.sum(dtype=np.float64))

    if not len(begin) or (begin.min() >= window.start and end.max() <= window.end):
        return total(end - begin), 0.0, 0.0, 0.0
    leaves = (end >= window.start) & (end <= window.end)
    at_start = (begin < window.start) & (end >= window.start)
    at_end = (begin <= window.end) & (end > window.end)
    return (
        total(end[leaves] - begin[leaves]),
        total(window.start - begin[at_start]),
        total(window.end - begin[at_end]),
        total(window.end - np.maximum(begin[at_end & (end == NEVER)], window.start)),
    )
