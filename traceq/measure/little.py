"""The sums that say how jobs flowed through a place, and Little's law from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Ticks
from traceq.core.trace import NEVER, Window
from traceq.measure.sweep import Count, add_levels


@dataclass(frozen=True)
class Stays:
    """The jobs' stays in one place: the system, its queue or its servers."""

    begin: Ticks
    end: Ticks
    count: Count

    @classmethod
    def of(cls, begin: Ticks, end: Ticks) -> Stays:
        return cls(begin, end, Count.of(begin, end))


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

    @property
    def area(self) -> float:
        return float((self.time_at * np.arange(len(self.time_at))).sum())

    @property
    def mean(self) -> float:
        return self.area / self.duration


@dataclass(frozen=True)
class LittleTerms:
    """Both sides of Little's law, and the edge terms that make up their difference."""

    population: float
    throughput_x_delay: float
    relative_gap: float | None
    carried_in: float
    carried_out: float
    verdict: Literal["exact", "consistent", "edge-dominated"]


def flow(stays: Stays, window: Window, time_at: Floats) -> Flow:
    """The sums of one place over one window, given the `time_at` of its sweep."""
    ups, downs = stays.count.ups, stays.count.downs
    came_before, left_before = (int(ends.searchsorted(window.start)) for ends in (ups, downs))
    came, left = (int(ends.searchsorted(window.end, "right")) for ends in (ups, downs))
    sums = threads.in_parallel(
        lambda rows: _job_sums(stays.begin[rows], stays.end[rows], window),
        threads.blocks(len(stays.begin)),
    )
    stayed, carried_in, carried_out, open_area = np.reshape(sums, (-1, 4)).sum(axis=0).tolist()
    return Flow(
        duration=window.duration,
        time_at=time_at,
        peak=max(len(time_at) - 1, came - left),
        arrivals=came - came_before,
        departures=left - left_before,
        at_start=came_before - left_before,
        at_end=came - left,
        stayed=stayed,
        carried_in=carried_in,
        carried_out=carried_out,
        open_area=open_area,
    )


def _job_sums(begin: Ticks, end: Ticks, window: Window) -> tuple[float, float, float, float]:
    def total(ticks: Ticks) -> float:
        return float(ticks.sum(dtype=np.float64))

    if begin.min() >= window.start and end.max() <= window.end:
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


def pooled(flows: Sequence[Flow]) -> Flow:
    """The sums of several runs, each on its own window."""
    apart = {"time_at", "peak"}
    sums = {name: sum(vars(one)[name] for one in flows) for name in vars(flows[0]).keys() - apart}
    return Flow(
        time_at=add_levels((0, one.time_at) for one in flows),
        peak=max(one.peak for one in flows),
        **sums,
    )


def littles_law(sums: Flow, per_unit: int, tolerance: float) -> LittleTerms:
    """The law's left side from the sweep, and its right side from the jobs."""
    gap = (sums.area - sums.stayed) / sums.area if sums.area else None
    verdict: Literal["exact", "consistent", "edge-dominated"] = "edge-dominated"
    if not sums.carried_in and not sums.carried_out:
        verdict = "exact"
    elif gap is not None and abs(gap) <= tolerance:
        verdict = "consistent"
    return LittleTerms(
        population=sums.mean,
        throughput_x_delay=sums.stayed / sums.duration,
        relative_gap=gap,
        carried_in=sums.carried_in / per_unit,
        carried_out=sums.carried_out / per_unit,
        verdict=verdict,
    )
