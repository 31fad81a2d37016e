"""What the order of a log's lines says about its stamps.

A line is written when its request ends. Stamps of the end therefore never step back, while stamps
of the start do, as often as a long request is overtaken. How often that is depends on the unit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traceq.readers.arrow import strings
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import TimeFormat

#: With this many steps back expected, seeing none has a chance of 1 in 400.
_TELLING = 6


@dataclass(frozen=True)
class Order:
    """How often the stamps step back, and how often stamps of the start would."""

    seen: int
    expected: float
    #: The steps back to a request that was longer than the one before, as overtaking requires.
    explained: int = 0

    @property
    def stamps_the_end(self) -> bool:
        return self.expected >= _TELLING and self.seen <= self.expected / 50

    @property
    def stamps_the_start(self) -> bool:
        """Whether both the end that is stamped and the unit are borne out."""
        overtaken = self.seen >= _TELLING and self.explained >= 0.95 * self.seen
        return overtaken and self.seen / 4 <= self.expected <= 4 * self.seen

    @property
    def unit_too_small(self) -> bool:
        return self.explained >= max(_TELLING, 0.95 * self.seen, 100 * self.expected)


def order_of(stamps: Sequence[str], lengths: Sequence[float], step: float) -> Order:
    """The evidence in these stamps, which step by `step`, and durations, both in seconds."""
    times = read_times(strings(stamps), TimeFormat("calendar", "s"))
    usable = times.ok & np.isfinite(lengths)
    if np.count_nonzero(usable) < 2:
        return Order(0, 0.0)
    values = times.values[usable]
    at = (values - values[0]) / float(times.second)
    _, tick, crowd = np.unique(at, return_inverse=True, return_counts=True)
    gaps = np.maximum(np.diff(at), step / crowd[tick][1:])
    longer, back = np.diff(np.asarray(lengths)[usable]), np.diff(at) < 0
    expected = float(np.clip((longer - gaps) / step, 0, 1).sum())
    return Order(int(back.sum()), expected, int(np.sum(back & (longer > 0))))
