"""The sampled cells of an input as numbers, each column read at most once in each way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError
from traceq.core.units import DAY, SECONDS
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.time_format import FormatDetector, UnknownUnit
from traceq.readers.layout import Field
from traceq.readers.options import ReadOptions
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import (
    DAY_FIRST,
    MONTH_FIRST,
    TimeFormat,
    Times,
    common_zeros,
)

#: The columns beyond these are read only if the user names them.
MOST_COLUMNS = 200
#: Fewer rows than this show no pattern.
FEW = 5
#: Floats that no short decimal gives are taken to agree to this share of their size.
_FLOAT_PRECISION = 1e-9


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's cells in seconds, or as they stand if they have no unit. NaN is no value."""

    values: Floats
    #: The amount by which the values are rounded.
    step: float = 0.0
    #: None where the cells cannot be read without the user's help.
    format: TimeFormat | None = None

    @cached_property
    def known(self) -> Floats:
        """The values that are not missing."""
        return np.asarray(self.values[~np.isnan(self.values)])

    @property
    def bare(self) -> bool:
        """Whether the values count from a zero of their own, and are no dates or times of day."""
        return self.format is not None and self.format.kind == "number"

    @property
    def of_day(self) -> bool:
        """Whether the values are times of day."""
        return self.format is not None and self.format.kind == "clock"

    @property
    def unit(self) -> str | None:
        return self.format.unit if self.format else None

    def scaled(self, factor: float) -> Numbers:
        return replace(self, values=self.values * factor, step=self.step * factor)


@dataclass(eq=False)
class SampleTable:
    """Named columns with their first cells."""

    columns: Mapping[str, ColumnProfile]
    options: ReadOptions = field(default_factory=ReadOptions)
    #: The separator of cells, which hints at the decimal mark.
    delimiter: str | None = None
    _instants: dict[tuple[str, ...], list[Numbers]] = field(default_factory=dict)
    _lengths: dict[tuple[object, ...], Numbers | None] = field(default_factory=dict)
    _times: dict[tuple[str, TimeFormat], Times] = field(default_factory=dict)

    def __len__(self) -> int:
        return max((len(each.column) for each in self.columns.values()), default=0)

    @cached_property
    def timed(self) -> list[str]:
        """The columns that hold numbers, dates, times of day or durations."""
        first = list(self.columns.items())[:MOST_COLUMNS]
        return [name for name, column in first if column.kind not in (None, "blank")]

    def instant(self, name: str) -> Numbers:
        """A column as instants, judged by itself."""
        return self._read_together((name,))[0]

    def instants(self, names: Sequence[str]) -> list[Numbers]:
        """Columns as the instants of one job. Beside 9:15, the number 0930 is a time of day too."""
        alone = [self.instant(name) for name in names]
        formats = [each.format for each in alone if each.format and len(each.known)]
        spellings = {(each.kind, each.unit, each.colon, each.bare) for each in formats}
        if len(spellings) < 2 or all(each.kind in ("calendar", "epoch") for each in formats):
            return alone
        return self._read_together(tuple(names))

    def dates(self, name: str) -> Floats:
        """A column of dates that go with times of day. A blank repeats the date above it."""
        values = self._nothing.values
        with suppress(TraceqError):
            fmt = self._detector([name]).date(self.columns[name].brief)
            values = self._numbers(name, fmt).values
        filled = np.where(np.isnan(values), 0, np.arange(len(values)))
        return np.asarray(values[np.maximum.accumulate(filled)])

    def lengths(self, name: str, unit: str | None, stamps: Numbers | None) -> Numbers | None:
        """A column as durations beside these stamps; None if nothing tells their unit."""
        beside = stamps.format if stamps else None
        fine = stamps is not None and stamps.step < 60
        key = (name, unit, beside and (beside.kind, beside.unit, beside.colon, beside.bare), fine)
        if key not in self._lengths:
            try:
                brief = self.columns[name].brief
                fmt = self._detector([name]).duration(brief, Field(name, unit), beside, fine)
                self._lengths[key] = self._numbers(name, fmt)
            except UnknownUnit:
                self._lengths[key] = None
            except TraceqError:
                self._lengths[key] = self._nothing
        return self._lengths[key]

    def amounts(self, name: str) -> Numbers:
        """A column as durations, of which bare ones stand as they are written."""
        return self.lengths(name, "s", None) or self._nothing

    @cached_property
    def _nothing(self) -> Numbers:
        return Numbers(np.full(len(self), np.nan))

    def _detector(self, names: Sequence[str]) -> FormatDetector:
        detector = FormatDetector("", self.options, self.delimiter)
        detector.settle_decimal([self.columns[name].brief for name in names])
        return detector

    def _read_together(self, names: tuple[str, ...]) -> list[Numbers]:
        if names not in self._instants:
            briefs = {name: self.columns[name].brief for name in names}
            try:
                formats = self._detector(names).instants(briefs, {n: Field(n) for n in names})
                self._instants[names] = [self._numbers(name, formats[name]) for name in names]
            except TraceqError:
                self._instants[names] = [self._nothing] * len(names)
        return self._instants[names]

    def _read(self, name: str, fmt: TimeFormat) -> Times:
        if (name, fmt) not in self._times:
            self._times[name, fmt] = read_times(self.columns[name].column, fmt)
        return self._times[name, fmt]

    def _numbers(self, name: str, fmt: TimeFormat) -> Numbers:
        times = self._read(name, fmt)
        values = np.where(times.ok, times.values / times.second, np.nan)
        if times.mark("shift").any() and self._day_first:
            values += times.mark("shift") * float(DAY)
        size = float(SECONDS[times.unit]) if times.unit else 1.0
        return Numbers(values * size, _step(times, fmt) * size, fmt)

    @cached_property
    def _day_first(self) -> bool:
        """Whether 03/04 is 3 April: as some date shows, or else as keeps the dates together."""
        if self.options.day_first or self.options.month_first:
            return self.options.day_first
        dated = [name for name in self.timed if self.columns[name].kind == "calendar"]
        columns = [self._read(name, TimeFormat("calendar", "s")) for name in dated]
        columns = [each for each in columns if "order" in each.marks]
        orders = {order for each in columns for order in np.unique(each.mark("order")).tolist()}
        if not columns or orders & {DAY_FIRST, MONTH_FIRST}:
            return DAY_FIRST in orders
        days = np.concatenate([each.values // (DAY * each.second) for each in columns])
        shifts = np.concatenate([each.mark("shift") for each in columns])
        return bool(np.ptp(days + shifts) < np.ptp(days))


def _step(times: Times, fmt: TimeFormat) -> float:
    """The amount by which a column is rounded, in its own unit."""
    if times.digits is None:
        return _FLOAT_PRECISION * float(np.abs(times.values).max(initial=0))
    zeros = common_zeros([times.values], times.digits)
    if zeros == times.digits and fmt.kind != "number":
        for seconds in (DAY, 60):
            if not (times.values % (seconds * times.second)).any():
                return float(seconds)
    return float(10.0 ** (zeros - times.digits))


def share(rows: np.ndarray, among: np.ndarray) -> float:
    """In what share of the rows `among` something holds; 0 if there are none."""
    total = np.count_nonzero(among)
    return int(np.count_nonzero(rows & among)) / int(total) if total else 0.0


def share_in_order(first: Floats, second: Floats) -> float:
    """In what share of the rows that have both values the first is not after the second."""
    return share(first <= second, ~np.isnan(first + second))


def rising(values: Floats) -> float:
    """The share of the steps down the rows that do not fall."""
    known = values[~np.isnan(values)]
    return share_in_order(known[:-1], known[1:]) if len(known) > 1 else 1.0


def counts_rows(values: Floats) -> bool:
    return len(values) > 1 and bool(np.all(np.diff(values) == 1))


def quantile(values: Floats, level: float) -> float:
    """A quantile of the values that are not missing, which is one of them; NaN if there is none."""
    known = values[~np.isnan(values)]
    if not len(known):
        return np.nan
    place = round(level * (len(known) - 1))
    return float(np.partition(known, place)[place])


def median(values: Floats) -> float:
    return quantile(values, 0.5)


def spread(values: Floats) -> float:
    """The range that evenly spread values would have, which a few far ones do not stretch."""
    return 2 * (quantile(values, 0.75) - quantile(values, 0.25))
