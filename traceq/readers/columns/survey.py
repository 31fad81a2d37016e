"""All that the columns' roles are decided on: the sample, the layout and the user's flags."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError
from traceq.core.units import DAY
from traceq.readers.columns.date_checks import six_digit_format
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.time_format import FormatDetector
from traceq.readers.layout import Field, Layout
from traceq.readers.options import Column, ReadOptions, flag
from traceq.readers.tables.column_names import column_named, find_column
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.grammar import shape_of
from traceq.readers.timestamps.time_column import DAY_FIRST, TimeFormat


class SampledColumn(ColumnProfile):
    """A profile with the times that its cells give when they are read alone, with no flags."""

    @cached_property
    def _format(self) -> TimeFormat | None:
        detector = FormatDetector("", ReadOptions())
        try:
            detector.settle_decimal([self])
            return detector.instants({"time": self}, {"time": Field(self.name)})["time"]
        except TraceqError:
            return None

    @cached_property
    def times(self) -> Floats:
        """The cells as floats, with NaN for one that is no time."""
        if self._format is None:
            return np.full(len(self.column), np.nan)
        times = read_times(self.column, self._format)
        days = times.mark("shift") * float(DAY) if DAY_FIRST in times.mark("order") else 0
        return np.where(times.ok, times.values / times.second + days, np.nan)

    @property
    def timed(self) -> bool:
        """Whether any cell is a time."""
        return not np.isnan(self.times).all()

    @property
    def bare(self) -> bool:
        """Whether the times are bare numbers, and not dates or times of day."""
        return self._format is not None and self._format.kind == "number"


Profiles = Mapping[str, SampledColumn]


@dataclass
class Survey(FormatDetector):
    """One input before it is read, and what had to be assumed of it."""

    layout: Layout = field(kw_only=True)
    profiles: dict[str, SampledColumn] = field(default_factory=dict)

    def take_sample(self, columns: Mapping[str, pa.Array]) -> None:
        """Make a profile of each column, with its strptime format if it has one."""
        formats = {source.column: source.time_format for source in self.layout.roles.values()}
        for name, cells in columns.items():
            time_format = self.options.time_format or formats.get(name)
            self.profiles[name] = SampledColumn(name, cells, time_format)
        dotted = [
            profile
            for profile in self.profiles.values()
            if shape_of(next(filter(None, profile.texts), "")) in ("0.00.00", "00.00.00")
        ]
        # Beside times such as 08.00.10, a column that could be dates is so only by chance.
        if any(profile.kind == "clock" for profile in dotted):
            for profile in dotted:
                profile.kind = profile.kind if profile.headed_as_dates else "clock"
        dates = find_column(list(columns), self.options.date or "")
        for name, profile in self.profiles.items():
            of_dates = name == dates or profile.headed_as_dates
            if of_dates and (time_format := six_digit_format(profile, self)):
                self.profiles[name] = SampledColumn(name, profile.column, time_format)

    def column(self, given: Column, what: str) -> str:
        """The column that the user means with the option `what`."""
        return column_named(self.layout.columns, given, what, self.name)

    def flagged(self, role: str) -> str | None:
        """The column that the user named for a role."""
        given = self.options.column(role)
        return None if given is None else self.column(given, flag(role))
