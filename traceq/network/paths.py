"""The order of a case's visits: when each was ready, and which lie on the critical path.

Every log is one tree. A case holds its visits, and a span holds its children. Nodes are numbered
with the visits first and the cases after them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask, Ticks, order_by
from traceq.core.errors import TraceqError
from traceq.core.trace import NEVER, Trace, Visits
from traceq.readers.cases.visits import opens

MOST_DEPTH = 1000


@dataclass(frozen=True, eq=False)
class Paths:
    """For each node: the one that holds it or -1, and its times, widened to cover its children."""

    parent: Integers
    begin: Ticks
    end: Ticks
    #: The visits, by parent and then by end.
    order: Integers
    #: For each visit: the latest sibling that had ended by its beginning, or -1; and when that
    #: ended, or else when its parent began.
    after: Integers
    ready: Ticks
    #: For each node: the child that ends last, or -1.
    last: Integers

    @classmethod
    def of(cls, cases: Trace, visits: Visits) -> Paths:
        """Of visits that have equal times, the one whose stage has the lower code comes first."""
        count = len(visits.case)
        above = visits.case + np.int64(count)
        if visits.parent is not None:
            above = np.where(visits.parent < 0, above, visits.parent)
        parent = np.append(above, np.full(len(cases), -1))
        begin, end = np.append(visits.begin, cases.arrival), np.append(visits.end, cases.departure)
        for level in [] if visits.parent is None else _levels(parent, cases.reading.name):
            np.minimum.at(begin, parent[level], begin[level])
            np.maximum.at(end, parent[level], end[level])
        order = order_by(above, end[:count], begin[:count], visits.stage.codes)
        first = opens(above[order])
        after, last = np.empty(count, np.int64), np.full(len(parent), -1)
        after[order] = np.append(order, -1)[_latest_ended(first, begin[order], end[order])]
        lasts = order[np.roll(first, -1)]
        last[above[lasts]] = lasts
        ready = np.where(after < 0, begin[above], end[after])
        return cls(parent, begin, end, order, after, ready, last)

    @cached_property
    def gap(self) -> Ticks:
        """For each visit, the time from when it was ready until it began."""
        return self.begin[: len(self.ready)] - self.ready

    @property
    def tail(self) -> Ticks:
        """For each node, its time after its last child: all of it if it has none."""
        since = np.where(self.last < 0, self.begin, self.end[self.last])
        return np.where(self.end == NEVER, 0, self.end - since)

    def critical(self, cases: Mask) -> Mask:
        """The nodes that made these cases last as long as they did.

        Back from a parent's last child, each visit leads to the one that it came after. Doubling
        the jumps finds all of those, and then all whose ancestors are among them, in log n steps.
        """
        count = len(self.after)
        found = np.concatenate([np.zeros(count, bool), cases, [True]])
        found[self.last] = True
        jump = np.append(self.after, -1)
        while (jump >= 0).any():
            found[jump[:count][found[:count]]] = True
            jump = jump[jump]
        jump = np.append(self.parent, -1)
        while (jump >= 0).any():
            found &= found[jump]
            jump = jump[jump]
        return found[:-1]

    def time_on_path(self, cases: Mask, stage: Integers, waits: Mask, stages: int) -> Floats:
        """The ticks of these cases by stage, and last those that belong to none.

        The gap before a visit is its own if it `waits`, and otherwise its parent's.
        """
        on_path, count = self.critical(cases), len(stage)
        owner = np.append(stage, np.full(len(cases), stages))
        before = np.where(waits, stage, owner[self.parent[:count]])
        gaps = np.bincount(before, self.gap * on_path[:count], stages + 1)
        return np.add(gaps, np.bincount(owner, self.tail * on_path, stages + 1), dtype=float)


def _latest_ended(first: Mask, begin: Ticks, end: Ticks) -> Integers:
    """In groups that are sorted by end: the latest earlier row that had ended, or -1."""
    rows = np.arange(len(first))
    group = np.maximum.accumulate(np.where(first, rows, 0))
    found = rows - 1
    # Only a visit that overlaps the one before needs a search, and all are bisected at once.
    overlaps = np.flatnonzero(~first & (end[found] > begin))
    low, high = group[overlaps] - 1, found[overlaps]
    while (open_ := high - low > 1).any():
        middle = (low + high) // 2
        ended = end[middle] <= begin[overlaps]
        low, high = np.where(open_ & ended, middle, low), np.where(open_ & ~ended, middle, high)
    found[overlaps] = low
    return np.where(found < group, -1, found)


def _levels(parent: Integers, name: str) -> Sequence[Integers]:
    """The nodes that have a parent, a level at a time from the deepest."""
    jump = np.append(parent, -1)
    depth = (jump >= 0).astype(np.int64)
    for _ in range(MOST_DEPTH.bit_length()):
        depth, jump = depth + depth[jump], jump[jump]
    if depth.max() > MOST_DEPTH:
        raise TraceqError(
            f"some spans are their own ancestors, or are nested over {MOST_DEPTH:,} deep.",
            "Check the ids of their parents, or leave out their traces with --where.",
            place=name,
            code="cyclic-parents",
        )
    order = np.argsort(depth.astype(np.int16), kind="stable")
    return np.split(order, np.cumsum(np.bincount(depth))[:-1])[:0:-1]
