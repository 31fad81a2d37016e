"""Demand that grows or falls over the weeks. Whole weeks are compared, so weekdays play no part."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from traceq.core.units import DAY
from traceq.measure.observation import Observation

_WEEK = 7 * DAY
#: A trend needs so many weeks, with so many arrivals in three of every four.
_FEWEST_WEEKS = 4
_FEWEST_IN_A_WEEK = 10
#: A change matters from this factor on.
_LEAST_FACTOR = 1.25
#: Both the slope of the weekly counts and their change must lie so many standard errors from zero.
_BEYOND_CHANCE = 3


@dataclass(frozen=True)
class Growth:
    #: The whole weeks up to the window's end, and how many of them make its first and last quarter.
    weeks: int
    compared_weeks: int
    #: The arrival rates in those quarters.
    first: float
    last: float
    #: The last quarter's rate ÷ the mean rate, which is the load of the recent weeks.
    load: float


def growth_of(observation: Observation) -> Growth | None:
    """None unless the arrivals show a steady rise or fall."""
    clock, runs = observation.trace.clock, observation.runs
    end = max(run.window.end for run in runs)
    week = _WEEK * clock.per_unit
    weeks = (end - min(run.window.start for run in runs)) // week
    if clock.kind != "calendar" or weeks < _FEWEST_WEEKS:
        return None
    edges = end + 1 - week * np.arange(weeks, -1, -1)
    arrived = [run.trace.arrival[run.arriving].searchsorted(edges) for run in runs]
    counts = np.diff(np.sum(arrived, axis=0)).astype(np.float64)
    if np.quantile(counts, 0.25) < _FEWEST_IN_A_WEEK or not np.ptp(counts):
        return None
    compared = max(weeks // 4, 1)
    first = float(counts[:compared].sum())
    last = float(counts[-compared:].sum())
    if max(first, last) < _LEAST_FACTOR * min(first, last):
        return None
    # The t statistic of the slope is r √(n − 2) / √(1 − r²).
    r = float(np.corrcoef(np.arange(weeks), counts)[0, 1])
    steady = r * r * (weeks - 2) > _BEYOND_CHANCE**2 * (1 - r * r)
    if not steady or math.copysign(1, r) * (last - first) < _BEYOND_CHANCE * (first + last) ** 0.5:
        return None
    seconds = compared * _WEEK
    load = last / compared / float(counts.mean())
    return Growth(weeks, compared, first / seconds, last / seconds, load)
