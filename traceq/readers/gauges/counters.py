"""How much counters grew between their samples, through restarts, gaps and new series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats, Mask, Ticks
from traceq.readers.gauges.series import Series

#: An interval this many times the usual one is a gap. A single missed scrape is none.
GAP = 2.5
#: A running total falls only at a restart. Values that fall more often than this are no total.
MOST_FALLS = 0.1
#: Growth this many times the usual is an old total coming into view.
_JUMP = 10


@dataclass(frozen=True)
class Growth:
    """What one instance added to a total in each interval between `ticks`."""

    labels: Mapping[str, str]
    ticks: Ticks
    amounts: Floats
    #: False for an interval that holds a gap or a restart.
    known: Mask
    #: The ticks at which the total was found to have started again.
    resets: Ticks

    def between(self, ticks: Ticks) -> tuple[Floats, Mask, Mask]:
        """Between other ticks: the growth, and whether the instance ran, and all of it is known."""
        lengths = np.diff(self.ticks)

        def within(values: Floats) -> Floats:
            return np.diff(np.interp(ticks, self.ticks, np.append(0, np.cumsum(values))))

        running = within(lengths.astype(np.float64)) > np.diff(ticks) / 2
        unknown = within(np.where(self.known, 0.0, lengths)) > np.diff(ticks) / 100
        return within(np.where(self.known, self.amounts, 0)), running, ~unknown


def no_gap(ticks: Ticks) -> Mask:
    """Whether each interval between ticks is short enough for its samples to stand for it."""
    lengths = np.diff(ticks)
    return lengths <= GAP * np.median(lengths) if len(lengths) else np.zeros(0, bool)


def falling_share(series: Sequence[Series]) -> float:
    """Of the steps from one sample to the next that change a value, the share that lower it."""
    steps = np.concatenate([np.diff(each.values) for each in series])
    falls = np.count_nonzero(steps < 0)
    # A single fall in each series is one restart, however few the samples.
    return falls / np.count_nonzero(steps) if falls > len(series) else 0.0


def _side_by_side(series: Sequence[Series]) -> tuple[Ticks, Floats]:
    """All ticks of one instance's series, and a row of values for each, NaN where it has none."""
    ticks = np.unique(np.concatenate([each.ticks for each in series]))
    values = np.full((len(series), len(ticks)), np.nan)
    for row, each in zip(values, series, strict=True):
        row[ticks.searchsorted(each.ticks)] = each.values
    return ticks, values


def of_totals(labels: Mapping[str, str], series: Sequence[Series]) -> Growth:
    """The growth of one instance's running totals, such as one for each route and status.

    A series appears with its first job, so one that begins after the others counts from zero.
    """
    ticks, values = _side_by_side(series)
    present = ~np.isnan(values)
    latest = np.maximum.accumulate(np.where(present, np.arange(len(ticks)), 0), axis=1)
    held = np.nan_to_num(np.take_along_axis(values, latest, axis=1))
    steps = np.diff(held)
    fell = steps < 0
    appeared = present[:, 1:] & ~present[:, :-1]
    amounts = np.where(fell, held[:, 1:], steps).sum(axis=0)
    # What an instance finished between its last scrape and a restart is lost.
    restarted = (fell & ~appeared).any(axis=0)
    known = no_gap(ticks) & ~restarted
    # A sum over instances falls when one is missed, and leaps back when it answers again.
    highest = np.maximum.accumulate(held, axis=1)[:, :-1]
    recovered = ((held[:, :-1] < highest) & (held[:, 1:] >= highest)).any(axis=0)
    suspect = recovered | appeared.any(axis=0)
    if len(ordinary := amounts[known & ~suspect & (amounts > 0)]):
        known &= ~(suspect & (amounts > _JUMP * np.quantile(ordinary, 0.75)))
    return Growth(labels, ticks, amounts, known, ticks[1:][restarted])


def of_rows(labels: Mapping[str, str], series: Sequence[Series], per: float | None) -> Growth:
    """The growth where each value is of the interval before it: a rate `per` so many ticks, or
    with None the amount itself."""
    ticks, values = _side_by_side(series)
    lengths = np.diff(ticks)
    if per is None:  # After a missing row, an amount is still that of a usual interval.
        per = float(np.median(lengths)) if len(lengths) else 1.0
    amounts = np.nansum(values, axis=0)[1:] * lengths / per
    return Growth(labels, ticks, amounts, no_gap(ticks), ticks[:0])
