"""One candidate reading, applied to the sample: the jobs that it would give."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import quoted
from traceq.core.units import DAY, HOUR, SECONDS
from traceq.readers.choice.offer import Basis, Offer, Proposal
from traceq.readers.choice.sample import Numbers, SampleTable, median, quantile, share
from traceq.readers.columns.date_columns import date_columns
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.role_sets import DURATIONS, RELATES, STAMPS, sense_of, ties_the_stay

#: The share of the rows in which two columns must agree to be the same quantity.
_AGREEING = 0.9
_HALF_DAY = 12 * HOUR
#: The units that a column of bare durations is tried in.
UNITS = ("ns", "us", "ms", "s", "min", "h", "d")


class Trial:
    """The instants and durations that some proposals, one for each role, give to the rows."""

    def __init__(self, offer: Offer, roles: Mapping[str, Proposal]) -> None:
        self.offer = offer
        self.roles = roles
        self.columns = {role: each.column for role, each in roles.items()}
        #: The roles of instants, in the order in which a job passes them.
        self.stamped = [role for role in STAMPS if role in roles]

    @property
    def table(self) -> SampleTable:
        return self.offer.table

    def uses(self, column: str) -> bool:
        return column in self.columns.values() or column in self.dates.values()

    def profile(self, role: str) -> ColumnProfile:
        return self.table.columns[self.columns[role]]

    def heading(self, role: str) -> str:
        """The name of a role's column, as it appears in a message."""
        return quoted(self.columns[role])

    def is_spare(self, role: str) -> bool:
        """Whether the other roles give the arrival and the departure without this one."""
        return ties_the_stay(set(self.roles) - {role})

    @property
    def basis(self) -> Basis:
        """What the weakest of the proposals rests on."""
        return min(each.basis for each in self.roles.values())

    @cached_property
    def dates(self) -> dict[str, str]:
        """For each instant that is a time of day, the column of its dates."""
        instants = {role: self.columns[role] for role in self.stamped}
        return date_columns(self.table.columns, instants, self.table.options.date)

    @cached_property
    def stamps(self) -> dict[str, Numbers]:
        """The columns of instants. Times of day have their dates, and follow the clock round."""
        read = self.table.instants([self.columns[role] for role in self.stamped])
        found: dict[str, Numbers] = {}
        for role, each in zip(self.stamped, read, strict=True):
            earlier = next((other for other in found.values() if len(other.known)), None)
            found[role] = self._placed(each, self.dates.get(role), earlier)
        return found

    @property
    def first(self) -> Numbers | None:
        """The first column of instants, whose clock the others share."""
        return next(iter(self.stamps.values()), None)

    def _placed(self, column: Numbers, dates: str | None, earlier: Numbers | None) -> Numbers:
        if not column.of_day:
            if earlier and earlier.of_day and median(earlier.values) < 2 * DAY and not column.bare:
                return replace(column, values=_after(earlier.values, column.values % DAY))
            return column
        values = column.values
        if earlier:
            # Exports write 0:00:00 for a step that never happened.
            values = np.where(values == 0, np.nan, values)
        own_dates = not earlier or list(self.dates.values()).count(dates or "") == 1
        if dates and own_dates:
            values = values + self.table.dates(dates)
        elif earlier and _lost_their_hours(column, earlier):
            ahead = (values - earlier.values + earlier.step) % HOUR - earlier.step
            values = earlier.values + ahead
        elif earlier:
            values = _after(earlier.values, values)
        return replace(column, values=values)

    def as_instants(self, name: str) -> Numbers | None:
        """Another column on the clock of this reading; None if it is on another."""
        if (first := self.first) is None:
            return None
        column = self.table.instants([self.columns[self.stamped[0]], name])[1]
        if column.format is None or (column.bare, column.of_day) != (first.bare, first.of_day):
            return None
        if not column.of_day:
            return column
        # A time of day is set on the day that brings it nearest to the job's first.
        ahead = (column.values - first.values + _HALF_DAY) % DAY - _HALF_DAY
        return replace(column, values=first.values + ahead)

    def as_lengths(self, name: str, unit: str | None = None) -> Numbers | None:
        """A column as durations beside this reading's instants; None if its unit is unknown."""
        column = self.table.lengths(name, unit, self.first)
        if column and column.format and (column.unit is None) != (self._unit is None):
            # Bare numbers with no unit are in that of the others.
            size = float(SECONDS[self._unit or column.unit or "s"])
            return column.scaled(size if column.unit is None else 1 / size)
        return column

    @cached_property
    def _unit(self) -> str | None:
        """The unit of the first column, which is None if its numbers stand as they are."""
        if self.first:
            return self.first.unit
        gaps = self.table.lengths(self.columns["interarrival"], None, None)
        return gaps.unit if gaps else None

    @cached_property
    def lengths(self) -> dict[str, Numbers | None]:
        """The columns of durations, with None for one whose unit nothing tells."""
        roles = {role: each for role, each in self.roles.items() if role in DURATIONS}
        return {
            role: self.as_lengths(each.column, each.unit or self.units.get(role))
            for role, each in roles.items()
        }

    @cached_property
    def units(self) -> dict[str, str]:
        """The units of bare waits and services beside dates, as far as the stamps show them.

        If one bare column equals the stay in some unit, that is the unit of its parts too.
        """
        parts = [role for role in ("wait", "service") if role in self.roles]
        parts = [role for role in parts if self.as_lengths(self.columns[role]) is None]
        if not parts or not {"arrival", "departure"} <= set(self.stamps):
            return {}
        stays = _between(self.stamps["arrival"], self.stamps["departure"])
        totals = (name for name in self.table.timed if sense_of(name) in ("delay", "duration"))
        unit = next(filter(None, (self.unit_of(name, stays) for name in totals)), None)
        return dict.fromkeys(parts, unit) if unit else {}

    def unit_of(self, name: str, lengths: Numbers) -> str | None:
        """The unit in which a column of bare numbers equals these durations, if there is one."""
        if self.table.columns[name].kind != "number":
            return None
        amounts = self.table.amounts(name)
        both = (amounts.values > 0) & (lengths.values > 0)
        own, wanted = (quantile(each.values[both], 0.75) for each in (amounts, lengths))
        if not (own > 0 and wanted > 0):
            return None
        unit = min(UNITS, key=lambda each: abs(np.log(own * float(SECONDS[each]) / wanted)))
        return unit if agree(amounts.scaled(float(SECONDS[unit])), lengths) else None

    @cached_property
    def instants(self) -> dict[str, Numbers]:
        """The arrivals, starts and departures, as far as they follow from the columns."""
        found = dict(self.stamps)
        lengths = {role: each for role, each in self.lengths.items() if each}
        if gaps := lengths.pop("interarrival", None):
            found["arrival"] = replace(gaps, values=np.nancumsum(gaps.values))
        for role in [*lengths, *lengths]:
            first, second = RELATES[role]
            if first in found and second not in found:
                found[second] = _moved(found[first], lengths[role], 1)
            elif second in found and first not in found:
                found[first] = _moved(found[second], lengths[role], -1)
        return found

    def quantity(self, role: str) -> Numbers | None:
        """What this reading gives for a role, whether or not a column plays it."""
        if role in self.lengths or role == "interarrival":
            return self.lengths.get(role)
        if role not in DURATIONS:
            return self.instants.get(role)
        first, second = map(self.instants.get, RELATES[role])
        return _between(first, second) if first and second else None

    @cached_property
    def stays(self) -> Floats:
        """Each job's delay, with NaN where the reading does not show it."""
        delay = self.quantity("delay")
        return delay.values if delay else np.full(len(self.table), np.nan)


def _lost_their_hours(column: Numbers, earlier: Numbers) -> bool:
    """Whether a spreadsheet shows these times as minutes and seconds, beside whole ones."""
    colons = [
        each.format.colon if each.format and each.of_day else "h" for each in (column, earlier)
    ]
    return colons == ["min", "h"] and quantile(column.values, 1) < HOUR


def _after(earlier: Floats, times_of_day: Floats) -> Floats:
    """Times of day on the day of the earlier instants, or past midnight or a 12-hour clock's 12."""
    ahead = times_of_day - earlier % DAY
    twelve_hours = max(quantile(times_of_day, 1), quantile(earlier % DAY, 1)) < _HALF_DAY + HOUR
    turn = _HALF_DAY if twelve_hours else DAY
    return np.asarray(earlier + np.where(ahead < -turn / 2, ahead + turn, ahead))


def _moved(instants: Numbers, lengths: Numbers, sign: int) -> Numbers:
    values = instants.values + sign * lengths.values
    return replace(instants, values=values, step=instants.step + lengths.step)


def _between(first: Numbers, second: Numbers) -> Numbers:
    return Numbers(second.values - first.values, max(first.step, second.step))


def agree(first: Numbers, second: Numbers, scale: float | None = None) -> bool:
    """Whether two columns are one quantity, rounded in two ways.

    Rounding explains a difference only if it is small beside `scale`, or else beside the values.
    """
    gaps = np.abs(first.values - second.values)
    both = ~np.isnan(gaps)
    if scale is None:
        # Most waits may be zero, and that they agree there shows little.
        both &= (np.abs(first.values) > first.step / 2) | (np.abs(second.values) > second.step / 2)
        scale = quantile(np.abs(second.values[both]), 0.75)
    if not scale > 0:
        return False
    rounding = first.step + second.step
    # Floats near an epoch stamp's size hold microseconds.
    exact = max(min(rounding / 100, 1e-6), min(first.step, second.step) / 100)
    return share(gaps <= (rounding + exact if 2 * rounding < scale else exact), both) >= _AGREEING
