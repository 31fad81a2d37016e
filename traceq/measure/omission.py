"""Coordinated omission: a paced user sends nothing while it waits for a slow answer.

The requests that were due meanwhile would have been slow too, and the log's percentiles leave them
out. As in HdrHistogram, an answer that took L at a pace of one in I stands for others that took
L − I, L − 2I and so on, down to I.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats
from traceq.measure.loop import Loop
from traceq.measure.observation import Observation
from traceq.measure.summary import QUANTILES

#: The omission matters if so many requests were not sent, and a percentile rises by this factor.
_FEWEST_UNSENT = 3
_LEAST_RISE = 1.25


@dataclass(frozen=True)
class Omission:
    #: The usual time from one request of a user to the next.
    interval: float
    #: The requests that were never sent, and the delay with them counted in.
    unsent: int
    mean: float
    p50: float
    p90: float
    p95: float
    p99: float


def omission_of(observation: Observation, loop: Loop | None) -> Omission | None:
    """None unless the users of a load test keep one pace, and fell behind it enough to matter."""
    if loop is None or loop.cycles is None or len(loop.steps) > 1:
        return None
    per_unit = observation.trace.clock.per_unit
    interval = float(np.median(loop.cycles)) * per_unit
    if (delays := observation.sample("delay")) is None or not len(delays) or interval <= 0:
        return None
    delays.sort()
    slow = delays[delays >= 2 * interval]
    unsent = np.floor(slow / interval) - 1
    if unsent.sum() < _FEWEST_UNSENT:
        return None
    count = len(delays) + int(unsent.sum())

    def within(ticks: int) -> float:
        """How many requests, sent or not, took at most so long."""
        longer = (np.ceil((slow - ticks) / interval) - 1).clip(0, unsent)
        return float(delays.searchsorted(ticks, "right") + (unsent - longer).sum())

    every_delay = range(int(delays[-1]) + 1)
    corrected = [bisect_left(every_delay, share * count, key=within) for share in QUANTILES]
    if np.all(corrected <= _LEAST_RISE * np.quantile(delays, QUANTILES)):
        return None
    mean = (delays.sum() + _total_delay(slow, unsent, interval)) / count
    percentiles = (ticks / per_unit for ticks in corrected)
    return Omission(interval / per_unit, count - len(delays), float(mean) / per_unit, *percentiles)


def _total_delay(slow: Floats, unsent: Floats, interval: float) -> float:
    """The sum of L − I, L − 2I, ... for each slow answer."""
    return float((unsent * slow - interval * unsent * (unsent + 1) / 2).sum())
