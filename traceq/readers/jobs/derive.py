"""From the time columns that a table has to each job's arrival, start and departure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Integers, Mask, Ticks
from traceq.core.clock import MAX_TICK
from traceq.core.trace import NEVER, VOID
from traceq.readers.cases.visits import opens
from traceq.readers.columns.role_sets import INSTANTS, RELATES
from traceq.readers.jobs.ticks import TickColumns

#: How many ticks a sum of rounded times may miss by.
_SLACK = 3


@dataclass(frozen=True)
class Jobs:
    """Instants in the order of the rows. A workload has no departures yet."""

    arrival: Ticks
    start: Ticks | None
    departure: Ticks | None
    #: The row that each job comes from, where that is not its own position.
    rows: Integers | None = None

    @property
    def kept(self) -> slice | Integers:
        """What picks the jobs' cells from a column."""
        return slice(None) if self.rows is None else self.rows

    def row_of(self, jobs: Mask) -> Integers:
        return np.flatnonzero(jobs) if self.rows is None else self.rows[jobs]

    def take(self, jobs: Mask) -> Jobs:
        start, departure = (None if t is None else t[jobs] for t in (self.start, self.departure))
        return Jobs(self.arrival[jobs], start, departure, self.row_of(jobs))


def known(ticks: Ticks) -> np.ndarray:
    """Which ticks are neither NEVER nor VOID."""
    return (ticks <= MAX_TICK) & (ticks >= -MAX_TICK)


def derive(timed: TickColumns, runs: Integers | None) -> Jobs:
    """The instants that a sufficient set of roles gives."""
    ticks = timed.ticks
    found = {role: ticks[role] for role in INSTANTS if role in ticks}
    stated = set(found)
    if "interarrival" in ticks:
        found["arrival"] = _accumulated(ticks["interarrival"], runs)
    for role in ("delay", "wait", "service") * 2:
        first, second = RELATES[role]
        if role in ticks and first in found and second not in found:
            found[second] = _moved(found[first], ticks[role], 1)
        elif role in ticks and second in found and first not in found:
            found[first] = _moved(found[second], ticks[role], -1)
            if first == "start":
                # An open job may well be in service, but its departure cannot say since when.
                found[first][found[second] == NEVER] = VOID
    if "departure" not in found:
        return Jobs(found["arrival"], None, None)
    if timed.rounded and len(found) > len(stated):
        _restore_ties(found, stated)
    return Jobs(found["arrival"], found.get("start"), found["departure"])


def _moved(instants: Ticks, lengths: Ticks, sign: int) -> Ticks:
    moved = instants + lengths if sign > 0 else instants - lengths
    gaps = np.flatnonzero(~(known(instants) & known(lengths)))
    moved[gaps] = np.where((instants[gaps] == VOID) | (lengths[gaps] == VOID), VOID, NEVER)
    return moved


def _accumulated(gaps: Ticks, runs: Integers | None) -> Ticks:
    """Arrivals from the times between them. A run's first gap may be blank: it opens at zero."""
    if runs is None:
        runs = np.zeros(len(gaps), np.int8)
    order = np.argsort(runs, kind="stable")
    gaps, first = gaps[order], opens(runs[order])
    gaps[first & (gaps == NEVER)] = 0
    usable = known(gaps) & (gaps >= 0)
    steps = gaps * usable
    # There may be very many runs, so all are summed at once, and each loses what came before it.
    sums = np.cumsum(steps)
    sums -= np.maximum.accumulate((sums - steps) * first)
    sums[~usable] = np.where(gaps[~usable] == NEVER, NEVER, VOID)
    arrivals = np.empty_like(sums)
    arrivals[order] = sums
    return arrivals


def _restore_ties(found: dict[str, Ticks], stated: set[str]) -> None:
    """Make instants equal that differ only because they are sums of rounded floats."""
    arrival, departure, start = found["arrival"], found["departure"], found.get("start")
    if start is None:
        moving, fixed = (arrival, departure) if "departure" in stated else (departure, arrival)
        _snap(moving, fixed, fixed)
        return
    if "arrival" not in stated and "start" in stated:
        np.copyto(arrival, start, where=np.abs(arrival - start) <= _SLACK)
    if "departure" not in stated and "start" in stated:
        _snap(departure, start, start)
    else:
        _snap(start, departure, arrival)


def _snap(moving: Ticks, targets: Ticks, own: Ticks) -> None:
    """Move ticks onto their own job's `own`, or else onto any target, if it is within the slack."""
    at_own = np.abs(moving - own) <= _SLACK
    ordered = np.sort(targets)
    if len(ordered):
        nearest = ordered[np.minimum(np.searchsorted(ordered, moving - _SLACK), len(ordered) - 1)]
        np.copyto(moving, nearest, where=np.abs(nearest - moving) <= _SLACK)
    np.copyto(moving, own, where=at_own)
