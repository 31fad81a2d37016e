"""All that the columns' roles are decided on: the sample, the layout and the user's flags."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from traceq.readers.arrow import as_text
from traceq.readers.columns.date_checks import six_digit_format
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.time_format import FormatDetector
from traceq.readers.layout import Layout
from traceq.readers.options import Column, flag
from traceq.readers.tables.column_names import column_named, find_column, labelled, may_be_instant
from traceq.readers.timestamps.grammar import shape_of

Profiles = Mapping[str, ColumnProfile]


@dataclass
class Survey(FormatDetector):
    """One input before it is read, and what had to be assumed of it."""

    layout: Layout = field(kw_only=True)
    #: Whether the input is read to be checked against itself.
    checking: bool = field(default=False, kw_only=True)
    profiles: dict[str, ColumnProfile] = field(default_factory=dict)

    def take_sample(self, columns: Mapping[str, pa.Array]) -> None:
        """Make a profile of each column, with its strptime format if it has one."""
        formats = {source.column: source.time_format for source in self.layout.roles.values()}
        for name, cells in columns.items():
            time_format = self.options.time_format or formats.get(name)
            self.profiles[name] = ColumnProfile(name, cells, time_format)
        dotted = [
            profile
            for profile in self.profiles.values()
            if shape_of(_first_filled(profile.column)) in ("0.00.00", "00.00.00")
        ]
        # Beside times such as 08.00.10, a column that could be dates is so only by chance.
        if any(profile.kind == "clock" for profile in dotted):
            for profile in dotted:
                if not profile.headed_as_dates:
                    profile.settle_kind("clock")
        if any(each.day_numbers for each in self.profiles.values()):
            for profile in (each for each in self.profiles.values() if each.may_be_day_numbers):
                if may_be_instant(profile.name) and not labelled([profile.name], "id", "subject"):
                    profile.settle_as_day_numbers()
        dates = find_column(list(columns), self.options.date or "")
        for name, profile in self.profiles.items():
            of_dates = name == dates or profile.headed_as_dates
            if of_dates and (time_format := six_digit_format(profile, self)):
                self.profiles[name] = ColumnProfile(name, profile.column, time_format)

    def column(self, given: Column, what: str) -> str:
        """The column that the user means with the option `what`."""
        return column_named(self.layout.columns, given, what, self.name)

    def flagged(self, role: str) -> str | None:
        """The column that the user named for a role."""
        given = self.options.column(role)
        return None if given is None else self.column(given, flag(role))


def _first_filled(cells: pa.Array) -> str:
    return next(filter(None, map(str.strip, as_text(cells[:50]).tolist())), "")
