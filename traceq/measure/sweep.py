"""Counting the jobs that are present, by a sweep over their events."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from traceq.core import threads
from traceq.core.arrays import Floats, Mask, Ticks
from traceq.core.trace import Window

Record = TypeVar("Record")


@dataclass(frozen=True)
class Steps:
    """A step function: `levels[i]` holds from `times[i]` until `times[i + 1]`.

    Events of one instant make steps of no length, which count for nothing.
    """

    times: Ticks
    levels: NDArray[np.int64]


@dataclass(frozen=True)
class Curve:
    """A piecewise linear function. From `times[i]` to `times[i + 1]`, which is later, it goes
    from `begin[i]` to `end[i]`."""

    times: Ticks
    begin: NDArray[Any]
    end: NDArray[Any]


@dataclass(frozen=True)
class Count:
    """How many of some half-open intervals cover each instant, given their sorted ends."""

    ups: Ticks
    downs: Ticks

    @classmethod
    def of(cls, begin: Ticks, end: Ticks) -> Count:
        return cls(ascending(begin), ascending(end))

    def at(self, ticks: Any) -> Any:
        """The count at each tick, once all events of that instant have happened."""
        return self.ups.searchsorted(ticks, "right") - self.downs.searchsorted(ticks, "right")

    def peak(self, slack: int = 0) -> int:
        """The highest count that lasts longer than `slack`."""
        low, high = 0, 1
        while self.first_above(high, slack) is not None:
            low, high = high, 2 * high
        return bisect_left(range(high), True, low, key=lambda n: self.first_above(n, slack) is None)

    def first_above(self, level: int, slack: int) -> int | None:
        """The first instant from which the count stays above `level` for longer than `slack`."""
        # The count is above the level from rise k + level until fall k.
        ups = self.ups[level:]
        for rows in threads.blocks(len(ups)):
            above = self.downs[rows] - ups[rows] > slack
            if above.any():
                return int(ups[rows][above.argmax()])
        return None

    def stretches(self, window: Window) -> list[Window]:
        """The window cut so that each part holds about a block of events."""
        cuts = {window.start, window.end}
        for events in (self.ups, self.downs):
            cuts.update(events[within(events, window)][threads.BLOCK :: threads.BLOCK].tolist())
        edges = sorted(cuts)
        # Cuts from both lists often fall close together; every other one is enough.
        edges = [*edges[:-1:2], edges[-1]]
        return [Window(*pair) for pair in pairwise(edges)] or [window]

    def steps(self, window: Window) -> Steps:
        """The count over a window, in one piece."""
        ups, downs = within(self.ups, window), within(self.downs, window)
        rises = ups.stop - ups.start
        # The lowest bit marks a fall, so no level is negative. A stable sort of two sorted runs
        # is one merge.
        keys = np.concatenate([self.ups[ups], self.downs[downs]])
        keys <<= 1
        keys[rises:] |= 1
        keys.sort(kind="stable")
        times = np.empty(len(keys) + 2, np.int64)
        times[0], times[-1] = window.start, window.end
        np.right_shift(keys, 1, out=times[1:-1])
        levels = np.empty(len(keys) + 1, np.int64)
        levels[0] = ups.start - downs.start
        keys &= 1
        keys *= -2
        np.add(keys, 1, out=levels[1:])
        return Steps(times, np.cumsum(levels, out=levels))

    def curves(self, window: Window) -> Iterator[Curve]:
        """The count over a window, a stretch at a time."""
        for stretch in self.stretches(window):
            steps = self.steps(stretch)
            lasting = np.diff(steps.times) > 0
            levels = steps.levels[lasting]
            yield Curve(steps.times[np.append(lasting, True)], levels, levels)

    def time_at(self, window: Window) -> Floats:
        """The ticks that the count spends at 0, 1, 2, ... within a window."""

        def in_stretch(stretch: Window) -> tuple[int, Floats]:
            steps = self.steps(stretch)
            lowest = int(steps.levels.min())
            ticks = np.bincount(steps.levels - lowest, np.diff(steps.times))
            return lowest, ticks.astype(np.float64, copy=False)

        return add_levels(threads.in_parallel(in_stretch, self.stretches(window)))

    def busy_periods(self, window: Window) -> tuple[Ticks, Ticks]:
        """When each stretch with a count above zero begins and ends, cut to the window."""
        first, stop = self.downs.searchsorted(window.start), self.ups.searchsorted(window.end)
        ups, downs = self.ups[first:stop], self.downs[first:stop]
        if not len(ups):
            return ups, downs
        # The count reaches zero where the k-th fall comes before rise k + 1.
        breaks = np.flatnonzero(ups[1:] > downs[:-1])
        begin, end = np.append(ups[:1], ups[1:][breaks]), np.append(downs[breaks], downs[-1:])
        begin[0], end[-1] = max(begin[0], window.start), min(end[-1], window.end)
        lasting = end > begin
        return (begin, end) if lasting.all() else (begin[lasting], end[lasting])


def is_ascending(values: NDArray[Any]) -> bool:
    return not np.any(values[1:] < values[:-1])


def ascending(ticks: Ticks, among: Mask | None = None) -> Ticks:
    """All ticks in order, or those that a mask picks. It is the array itself if that will do."""
    if among is None:
        return ticks if is_ascending(ticks) else np.sort(ticks)
    picked = ticks[among]
    if not is_ascending(picked):
        picked.sort()
    return picked


def merged(*runs: Ticks) -> Ticks:
    """The distinct ticks of some sorted arrays, in order. `np.unique` takes ten times as long."""
    ticks = np.sort(np.concatenate(runs), kind="stable")
    return ticks[np.append(True, ticks[1:] != ticks[:-1])]


def within(events: Ticks, window: Window) -> slice:
    """The sorted events after a window's start, up to and including its end."""
    first, stop = events.searchsorted([window.start, window.end], "right").tolist()
    return slice(first, stop)


def between(events: Ticks, window: Window) -> slice:
    """The sorted events in a window, with those on either end."""
    return within(events, Window(window.start - 1, window.end))


def add_levels(parts: Iterable[tuple[int, Floats]]) -> Floats:
    """The sum of times at each level, each part given with the level that it starts from."""
    parts = list(parts)
    total = np.zeros(max(lowest + len(ticks) for lowest, ticks in parts))
    for lowest, ticks in parts:
        total[lowest : lowest + len(ticks)] += ticks
    lasting = np.flatnonzero(total)
    return total[: lasting[-1] + 1 if len(lasting) else 1]


def added(parts: Sequence[Record], **how: Callable[[list[Any]], Any]) -> Record:
    """Records of sums as one. A field is added by `sum`, or as `how` says, where it is not None."""
    fields = {}
    for name in vars(parts[0]):
        known = [value for part in parts if (value := getattr(part, name)) is not None]
        fields[name] = how.get(name, sum)(known) if known else None
    return type(parts[0])(**fields)
