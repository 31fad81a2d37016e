"""Cells of dates and times of day as Times."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Integers, Mask
from traceq.core.units import DAY, fold
from traceq.readers.arrow import as_text, cast_if_possible
from traceq.readers.timestamps import grammar, quantities, zones
from traceq.readers.timestamps.shapes import Shape, shapes
from traceq.readers.timestamps.time_column import (
    BAD,
    DAY_FIRST,
    EITHER,
    EPOCH_DIGITS,
    FIXED,
    MISSING,
    MONTH_FIRST,
    OK,
    STRAY,
    USUALLY_DAY,
    TimeFormat,
    Times,
    reach,
)

#: Some of `Times.marks` for the cells of one shape: a mark for each, or one for all.
Marks = dict[str, Integers | int]

_MARK_TYPES = dict.fromkeys(("state", "local", "order", "half", "yearless", "ambiguous"), "uint8")
_MARK_TYPES["shift"] = "int16"
_NANO = 10**9
_MOST_OFFSET = 18 * 3600
#: The years that nanoseconds since 1970 can hold, with room for a change of zone.
_YEARS = (1700, 2250)
_SECONDS = 270 * 366 * DAY
#: The year of a date that has none. It is a leap year, so that every day exists.
NO_YEAR = 2000
#: A spreadsheet's number for 1 January 1970.
_SERIAL_1970 = 25_569
#: The most digits, and the last hour, of times of day that have no marks between their parts.
_RUN_TOGETHER: dict[str | None, tuple[int, int]] = {"hhmmss": (6, 23), "military": (4, 24)}
_MONTH_STARTS = (
    np.arange(f"{_YEARS[0]}-01", f"{_YEARS[1] + 1}-02", dtype="M8[M]").astype("M8[D]").astype(int)
)


def read_times(column: pa.Array, fmt: TimeFormat) -> Times:
    """One block of one column, whatever its type and format."""
    times = None
    if fmt.kind == "number":
        times = quantities.read_quantities(column, fmt)
    elif fmt.kind == "epoch":
        times = quantities.typed_epochs(column, fmt)
    elif fmt.kind == "calendar":
        times = _typed_stamps(column, fmt)
    if times is None:
        times = _written_stamps(as_text(column), fmt)
    return times.quoting(column) if times.marks else times


def _typed_stamps(column: pa.Array, fmt: TimeFormat) -> Times | None:
    """A column that holds timestamps already, or text that Arrow can cast to them."""
    if column.type == pa.string() and fmt.hint:
        column = cast_if_possible(column, fmt.hint)
    if not pa.types.is_timestamp(column.type):
        return None
    times = quantities.stored(column, EPOCH_DIGITS[column.type.unit], "s")
    if reach(times.values) > (limit := _SECONDS * times.second):
        times = times.with_state(times.values // times.second > 7000 * 365 * DAY, MISSING)
        times = times.with_state((times.values > limit) | (times.values < -limit), STRAY)
    if column.type.tz:
        return times
    return replace(times, marks={**times.marks, "local": np.ones(len(times), np.uint8)})


def _written_stamps(texts: pa.Array, fmt: TimeFormat) -> Times:
    """Times of day as seconds since midnight; dates as wall-clock or UTC seconds since 1970."""
    values = np.zeros(len(texts), np.int64)
    marks = {name: np.zeros(len(texts), kind) for name, kind in _MARK_TYPES.items()}
    for shape in shapes(texts):
        found: Marks = {"state": BAD}
        if grammar.is_missing(shape.text):
            found = {"state": MISSING}
        elif fmt.kind != "clock":
            values[shape.rows], found = _date(shape, fmt)
        elif time := _time_of_day(shape, fmt):
            values[shape.rows], valid = time
            half = bool(re.search(r"(?i)0\s*[ap]", shape.text))
            found = {"state": np.where(valid, OK, BAD), "half": half}
        for name, mark in found.items():
            marks[name][shape.rows] = mark
    return Times.of(values, 9, "s", **marks).shortened()


def _date(shape: Shape, fmt: TimeFormat) -> tuple[Integers | int, Marks]:
    """Dates, a spreadsheet's days or epoch stamps as nanoseconds since 1970, with their marks."""
    if found := _calendar_match(shape.text, fmt):
        return _Fields(shape, found, fmt.zone).stamps()
    if not (found := grammar.number(shape.text, fmt.decimal)):
        return 0, {"state": BAD}
    if fmt.bare == "serial":
        days = _serial(shape, found)
        marks: Marks = {"state": np.where(days > 0, OK, STRAY), "local": 1}
        return days - _SERIAL_1970 * DAY * _NANO, marks
    values, states = quantities.epoch_cells(shape, found)
    return values, {"state": states}


def _calendar_match(shape: str, fmt: TimeFormat) -> re.Match[str] | None:
    """A shape as a date in the given format, or else in any usual one."""
    given = fmt.time_format and grammar.strptime_pattern(fmt.time_format)
    if given and (found := grammar.date_match(given, shape)):
        return found
    # Digits alone are an epoch stamp, unless the sample showed them to be dates.
    if fmt.bare != "compact" and grammar.number(shape, "."):
        return None
    return grammar.calendar(shape)


def _serial(shape: Shape, found: re.Match[str]) -> Integers:
    """A spreadsheet's numbers of days as nanoseconds, or 0 for one that is out of range."""
    days = quantities.floats_of(shape, found)
    hundredths = np.rint(np.where((days > 0) & (days < 100_000), days, 0) * DAY * 100)
    return hundredths.astype(np.int64) * (_NANO // 100)


def _time_of_day(shape: Shape, fmt: TimeFormat) -> tuple[Integers, Mask] | None:
    """Times of day, or a stopwatch's readings, as nanoseconds, and whether each is a real time."""
    text = shape.text
    if fmt.time_format and (found := grammar.strptime_pattern(fmt.time_format).fullmatch(text)):
        return _Fields(shape, found).time(last_hour=99)
    if fmt.bare == "serial" and (found := grammar.number(text, fmt.decimal)):
        length = _serial(shape, found)
        return length, length < 2 * DAY * _NANO
    width, last_hour = _RUN_TOGETHER.get(fmt.bare, (0, 0))
    if text.strip().isdecimal() and len(text.strip()) <= width:
        hours, rest = np.divmod(shape.integer((0, len(text))) * 10 ** (6 - width), 10_000)
        minutes, seconds = np.divmod(rest, 100)
        valid = (hours <= last_hour) & (minutes < 60) & (seconds < 60)
        return (hours * 3600 + minutes * 60 + seconds) * _NANO, valid
    if grammar.colons(text) and (span := quantities.nanoseconds(shape, fmt.colon)) is not None:
        valid = (span >= 0) & (span < 2**53)
        return np.where(valid, span, 0).astype(np.int64), valid
    if fmt.bare == "dotted" and fmt.decimal == ",":
        text = text.replace(",", ".")
    bare = fmt.bare == "dotted" or "." in text or text.strip() in ("0", "00")
    if found := grammar.clock(text, bare):
        return _Fields(shape, found).time()
    # Spreadsheets give a time of day the date of their own day zero.
    if found := grammar.calendar(text):
        fields = _Fields(shape, found)
        time, valid = fields.time()
        return time, valid & np.isin(fields.number("year"), (1899, 1900))
    return None


@dataclass(frozen=True)
class _Fields:
    """The parts of the stamps of one shape."""

    shape: Shape
    found: re.Match[str]
    #: The zone that the user gave, which says what an abbreviation such as CST means.
    zone: str | None = None

    def text(self, name: str) -> str:
        return self.found.groupdict().get(name) or ""

    def number(self, name: str) -> Integers:
        return self.shape.integer(self.found.span(name) if self.text(name) else (0, 0))

    def stamps(self) -> tuple[Integers, Marks]:
        """Nanoseconds since 1970, month first where both orders are possible, with their marks."""
        year = self._year()
        days, valid, marks = self._days(np.clip(year, *_YEARS))
        time, on_clock = self.time()
        states = np.where(valid & on_clock, OK, BAD)
        states[(year < _YEARS[0]) | (year > _YEARS[1])] = STRAY
        # Databases write "not yet" as 9999-12-31 or 0000-00-00.
        states[(year >= 9000) | (year == 0)] = MISSING
        offset = self.offset()
        if offset is None:
            marks["local"] = 1
        else:
            time -= offset * _NANO
            states[np.abs(offset) > _MOST_OFFSET] = BAD
        if self._is_ambiguous():
            marks["ambiguous"] = zones.AMBIGUOUS.index(self.text("zone").lower()) + 1
        if not self.text("year"):
            marks["yearless"] = 1
        if "order" in marks:
            marks["order"] = np.where(states == OK, marks["order"], FIXED)
        return days * (DAY * _NANO) + time, marks | {"state": states}

    def time(self, last_hour: int = 24) -> tuple[Integers, Mask]:
        """Nanoseconds since midnight, and whether each is a real time."""
        hour, minute, second = map(self.number, ("hour", "minute", "second"))
        # 9.1 is what a spreadsheet leaves of 9.10.
        if len(self.text("minute")) == 1 and not self.text("second"):
            minute *= 10 if self.shape.text[self.found.start("minute") - 1] in ".," else 1
        valid = (hour <= last_hour) & (second <= 60) & ((minute < 60) | (not self.text("hour")))
        if half := self.text("half").lower():
            valid &= (hour <= 12) | (half == "p")
            hour = np.where(hour > 12, hour, hour % 12 + 12 * (half == "p"))
        time = (hour * 3600 + minute * 60 + second) * _NANO
        if self.text("fraction"):
            time += self.shape.billionths(self.found.span("fraction"))
        return time, valid

    def offset(self) -> Integers | None:
        """Seconds east of UTC, if the stamps say."""
        if self.text("sign"):
            east = self.number("east") * 3600 + self.number("east_minutes") * 60
            return east if self.text("sign") == "+" else -east
        if abbreviation := self.text("zone") or self.text("utc"):
            usual = int(zones.ZONES[abbreviation.lower()] * 3600)
            given = self._offset_in_zone()
            return np.full(len(self.shape.rows), usual if given is None else given)
        return None

    def _offset_in_zone(self) -> int | None:
        year = int(np.clip(self._year()[0], *_YEARS))
        return zones.offset_in(self.zone, self.text("zone").lower(), year)

    def _is_ambiguous(self) -> bool:
        """Whether the offset is only the commonest meaning of the stamps' abbreviation."""
        shared = self.text("zone").lower() in zones.AMBIGUOUS and not self.text("sign")
        return shared and self._offset_in_zone() is None

    def _year(self) -> Integers:
        year = self.number("year")
        if len(self.text("year")) == 2:
            return year + np.where(year < 69, 2000, 1900)
        return year if self.text("year") else year + NO_YEAR

    def _days(self, year: Integers) -> tuple[Integers, Mask, Marks]:
        if self.text("ordinal"):
            ordinal = self.number("ordinal")
            first = _MONTH_STARTS[(year - _YEARS[0]) * 12]
            return first + ordinal - 1, (ordinal >= 1) & (ordinal <= 366), {}
        if not self.text("first"):
            month = self.number("month") + grammar.MONTHS.get(fold(self.text("name")), 0)
            named = self.text("month") or self.text("name")
            return *_days(year, month if named else month + 1, self.number("day")), {}
        first, other = self.number("first"), self.number("other")
        by_month, month_ok = _days(year, first, other)
        by_day, day_ok = _days(year, other, first)
        either = USUALLY_DAY if self.text("mark") == "." else EITHER
        order = np.where(month_ok, np.where(day_ok, either, MONTH_FIRST), DAY_FIRST)
        marks: Marks = {
            "order": np.where(first == other, FIXED, order),
            "shift": np.where(month_ok & day_ok, by_day - by_month, 0),
        }
        return np.where(month_ok, by_month, by_day), month_ok | day_ok, marks


def _days(year: Integers, month: Integers, day: Integers) -> tuple[Integers, Mask]:
    """Days since 1970, and whether each date exists."""
    index = (year - _YEARS[0]) * 12 + np.clip(month, 1, 12) - 1
    days = _MONTH_STARTS[index] + day - 1
    return days, (month >= 1) & (month <= 12) & (day >= 1) & (days < _MONTH_STARTS[index + 1])


def named_zone(texts: pa.Array, fmt: TimeFormat) -> str | None:
    """The zone that the first stamps with one name: UTC or an offset."""
    for shape in shapes(texts):
        found = _calendar_match(shape.text, fmt)
        offset = _Fields(shape, found, fmt.zone).offset() if found else None
        if offset is not None and abs(offset[0]) <= _MOST_OFFSET:
            return zones.offset_text(int(offset[0]))
    return None
