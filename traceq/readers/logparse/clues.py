"""What the names and the first cells of a log's fields give away about its times."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from traceq.readers.arrow import strings
from traceq.readers.tables.column_names import header_unit
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import TimeFormat

#: The first cells of each field, by its name.
Values = Mapping[str, Sequence[str]]

#: With this many steps back expected, seeing none has a chance of 1 in 400.
_TELLING = 6


def called(name: str, pattern: str) -> bool:
    """Whether a field's name, without its case, its punctuation and its parents, is this."""
    return bool(re.fullmatch(pattern, re.sub(r".*\.|[\W_]", "", name).lower()))


def mostly(cells: Sequence[str], pattern: str, share: float = 0.9) -> bool:
    """Whether nearly all the cells match."""
    some = cells[:: len(cells) // 100 + 1]
    hits = sum(map(bool, map(re.compile(pattern).fullmatch, some)))
    return bool(hits) and hits >= int(share * len(some))


def step_of(cells: Sequence[str]) -> float:
    """The seconds by which stamps step."""
    places = [re.search(r"(?:^\d{10}\.?|:\d\d[.,])(\d{0,9})", cell) for cell in cells[:50]]
    return 10.0 ** -max((len(found[1].rstrip("0")) for found in places if found), default=0)


def unit_in(name: str) -> str | None:
    """The unit that a field's name gives."""
    return "us" if called(name, r".*(micro|usec).*") else header_unit(name)


@dataclass(frozen=True)
class Order:
    """How often the stamps step back, and how often stamps of the start would.

    A line is written when its request ends. Stamps of the end therefore never step back, while
    stamps of the start do, as often as a long request is overtaken. That depends on the unit.
    """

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


def order_of(stamps: Sequence[str], lengths: Sequence[float]) -> Order:
    """The evidence in these stamps, and in their durations in seconds."""
    times = read_times(strings(stamps), TimeFormat("calendar", "s"))
    usable = times.ok & np.isfinite(lengths)
    if np.count_nonzero(usable) < 2:
        return Order(0, 0.0)
    values, step = times.values[usable], step_of(stamps)
    at = (values - values[0]) / float(times.second)
    _, tick, crowd = np.unique(at, return_inverse=True, return_counts=True)
    gaps = np.maximum(np.diff(at), step / crowd[tick][1:])
    longer, back = np.diff(np.asarray(lengths)[usable]), np.diff(at) < 0
    expected = float(np.clip((longer - gaps) / step, 0, 1).sum())
    return Order(int(back.sum()), expected, int(np.sum(back & (longer > 0))))
