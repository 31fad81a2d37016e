"""Cells of dates and times of day as Times."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from traceq.core.units import fold
from traceq.readers.arrow import Integers, Mask, as_text, cast_if_possible, numbers
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.durations import floats_of, nanoseconds, null_states, read_quantities
from traceq.readers.timestamps.epochs import epoch_cells, read_epochs
from traceq.readers.timestamps.shapes import Shape, shapes
from traceq.readers.timestamps.time_column import (
    BAD,
    DAY,
    DAY_FIRST,
    EITHER,
    EPOCH_DIGITS,
    FIXED,
    MISSING,
    MONTH_FIRST,
    OK,
    STRAY,
    USUALLY_DAY,
    States,
    TimeFormat,
    Times,
    exact_times,
    reach,
    shortened,
)

_NANO = 10**9
#: The years that nanoseconds since 1970 can hold, with room for a change of zone.
_YEARS = (1700, 2250)
_SECONDS = 270 * 366 * DAY
#: The year of a date that has none. It is a leap year, so that every day exists.
NO_YEAR = 2000
#: A spreadsheet's number for 1 January 1970.
_SERIAL_1970 = 25_569
_MONTH_STARTS = (
    np.arange(f"{_YEARS[0]}-01", f"{_YEARS[1] + 1}-02", dtype="M8[M]").astype("M8[D]").astype(int)
)


def read_times(column: pa.Array, fmt: TimeFormat) -> Times:
    """One block of one column, whatever its type and format."""
    reader = {
        "number": read_quantities,
        "epoch": read_epochs,
        "calendar": read_calendar,
        "clock": read_clock,
    }[fmt.kind]
    if (times := reader(column, fmt)) is None:
        times = read_calendar(as_text(column), fmt)
    worth_quoting = "order" in times.marks or (
        "state" in times.marks and times.mark("state").max() >= BAD
    )
    return times.quoting(as_text(column)) if worth_quoting else times


def read_calendar(column: pa.Array, fmt: TimeFormat) -> Times:
    """Dates, with or without times and zones, as wall-clock or UTC seconds since 1970."""
    if column.type == pa.string() and fmt.hint and pa.types.is_timestamp(fmt.hint):
        column = cast_if_possible(column, fmt.hint)
    if pa.types.is_timestamp(column.type):
        return _timestamps(column)
    texts = as_text(column)
    values, states = np.zeros(len(texts), np.int64), np.full(len(texts), BAD, np.uint8)
    marks: dict[str, NDArray[Any]] = {
        "local": np.zeros(len(texts), np.uint8),
        "order": np.zeros(len(texts), np.uint8),
        "shift": np.zeros(len(texts), np.int16),
    }
    for shape in shapes(texts):
        rows = shape.rows
        if grammar.is_missing(shape.text):
            states[rows] = MISSING
        elif found := calendar_match(shape.text, fmt):
            values[rows], states[rows], found_marks = _Fields(shape, found).stamps()
            for name, mark in found_marks.items():
                marks[name][rows] = mark
        elif (days := _serial(shape, fmt)) is not None:
            values[rows], marks["local"][rows] = days - _SERIAL_1970 * DAY * _NANO, 1
            states[rows] = np.where(days > 0, OK, STRAY)
        elif found := grammar.number(shape.text, fmt.decimal):
            values[rows], states[rows] = epoch_cells(shape, found)
    times = shortened(exact_times(values, 9, "s", states))
    return replace(times, marks={**times.marks, **{n: m for n, m in marks.items() if m.any()}})


def calendar_match(shape: str, fmt: TimeFormat) -> re.Match[str] | None:
    """A shape as a date in the given format, or else in any usual one."""
    if fmt.time_format:
        found = grammar.strptime_pattern(fmt.time_format).fullmatch(shape)
        if found and fold(found.groupdict().get("name") or "jan") in grammar.MONTHS:
            return found
    # Digits alone are an epoch stamp, unless the sample showed them to be dates.
    if fmt.bare != "compact" and grammar.number(shape, "."):
        return None
    return grammar.calendar(shape)


def read_clock(column: pa.Array, fmt: TimeFormat) -> Times:
    """Times of day, or a stopwatch's readings, as seconds since midnight."""
    texts = as_text(column)
    values, states = np.zeros(len(texts), np.int64), np.full(len(texts), BAD, np.uint8)
    half = np.zeros(len(texts), np.uint8)
    for shape in shapes(texts):
        if grammar.is_missing(shape.text):
            states[shape.rows] = MISSING
        elif (found := _time_of_day(shape, fmt)) is not None:
            values[shape.rows], states[shape.rows] = found[0], np.where(found[1], OK, BAD)
            half[shape.rows] = bool(re.search(r"(?i)0\s*[ap]", shape.text))
    times = shortened(exact_times(values, 9, "s", states))
    return replace(times, marks={**times.marks, "half": half}) if half.any() else times


def _serial(shape: Shape, fmt: TimeFormat) -> Integers | None:
    """A spreadsheet's numbers of days as nanoseconds, or 0 for one that is out of range."""
    if fmt.bare != "serial":
        return None
    found = grammar.number(shape.text, fmt.decimal)
    if not found:
        return None
    days = floats_of(shape, found)
    hundredths = np.rint(np.where((days > 0) & (days < 100_000), days, 0) * DAY * 100)
    return hundredths.astype(np.int64) * (_NANO // 100)


def _time_of_day(shape: Shape, fmt: TimeFormat) -> tuple[Integers, Mask] | None:
    text = shape.text
    if fmt.time_format and (found := grammar.strptime_pattern(fmt.time_format).fullmatch(text)):
        return _Fields(shape, found).time(last_hour=99)
    if (length := _serial(shape, fmt)) is not None:
        return length, length < 2 * DAY * _NANO
    if fmt.bare == "hhmmss" and text.strip().isdecimal() and len(text.strip()) <= 6:
        hours, rest = np.divmod(shape.integer((0, len(text))), 10_000)
        minutes, seconds = np.divmod(rest, 100)
        valid = (hours < 24) & (minutes < 60) & (seconds < 60)
        return (hours * 3600 + minutes * 60 + seconds) * _NANO, valid
    if fmt.bare == "military" and text.strip().isdecimal() and len(text.strip()) <= 4:
        hours, minutes = np.divmod(shape.integer((0, len(text))), 100)
        return (hours * 3600 + minutes * 60) * _NANO, (hours <= 24) & (minutes < 60)
    if grammar.colons(text) and (span := nanoseconds(shape, fmt.colon)) is not None:
        valid = (span >= 0) & (span < 2**53)
        return np.where(valid, span, 0).astype(np.int64), valid
    if fmt.bare == "dotted" and fmt.decimal == ",":
        text = text.replace(",", ".")
    if found := grammar.clock(
        text, bare=fmt.bare == "dotted" or "." in text or text.strip() in ("0", "00")
    ):
        return _Fields(shape, found).time()
    # Spreadsheets give a time of day the date of their own day zero.
    if found := grammar.calendar(text):
        fields = _Fields(shape, found)
        time, valid = fields.time()
        return time, valid & np.isin(fields.number("year"), (1899, 1900))
    return None


def _timestamps(column: pa.Array) -> Times:
    digits = EPOCH_DIGITS[column.type.unit]
    times = exact_times(numbers(column, np.int64), digits, "s", null_states(column))
    if reach(times.values) > (limit := _SECONDS * 10**digits):
        times = times.with_state(times.values // 10**digits > 7000 * 365 * DAY, MISSING)
        times = times.with_state((times.values > limit) | (times.values < -limit), STRAY)
    if column.type.tz:
        return times
    return replace(times, marks={**times.marks, "local": np.ones(len(times), np.uint8)})


@dataclass(frozen=True)
class _Fields:
    """The parts of the stamps of one shape."""

    shape: Shape
    found: re.Match[str]

    def text(self, name: str) -> str:
        return self.found.groupdict().get(name) or ""

    def number(self, name: str) -> Integers:
        return self.shape.integer(self.found.span(name) if self.text(name) else (0, 0))

    def stamps(self) -> tuple[Integers, States, dict[str, NDArray[Any] | int]]:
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
            states[np.abs(offset) > 18 * 3600] = BAD
        if "order" in marks:
            marks["order"] = np.where(states == OK, marks["order"], FIXED)
        return days * (DAY * _NANO) + time, states.astype(np.uint8), marks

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
        if zone := self.text("zone") or self.text("utc"):
            return np.full(len(self.shape.rows), int(grammar.ZONES[zone.lower()] * 3600))
        return None

    def _year(self) -> Integers:
        year = self.number("year")
        if len(self.text("year")) == 2:
            return year + np.where(year < 69, 2000, 1900)
        return year if self.text("year") else year + NO_YEAR

    def _days(self, year: Integers) -> tuple[Integers, Mask, dict[str, NDArray[Any] | int]]:
        if self.text("ordinal"):
            ordinal = self.number("ordinal")
            first = _MONTH_STARTS[(year - _YEARS[0]) * 12]
            return first + ordinal - 1, (ordinal >= 1) & (ordinal <= 366), {}
        if not self.text("first"):
            month = self.number("month") + grammar.MONTHS.get(fold(self.text("name")), 0)
            named = self.text("month") or self.text("name")
            return *_days(year, month if named else month + 1, self.number("day")), {}
        first, other = self.number("first"), self.number("other")
        (by_month, month_ok), (by_day, day_ok) = (
            _days(year, first, other),
            _days(year, other, first),
        )
        either = USUALLY_DAY if self.text("mark") == "." else EITHER
        order = np.where(month_ok, np.where(day_ok, either, MONTH_FIRST), DAY_FIRST)
        marks: dict[str, NDArray[Any] | int] = {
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
        found = calendar_match(shape.text, fmt)
        if found and (offset := _Fields(shape, found).offset()) is not None:
            hours, minutes = divmod(abs(int(offset[0])) // 60, 60)
            if hours <= 18:
                return (
                    f"{'-' if offset[0] < 0 else '+'}{hours:02}:{minutes:02}"
                    if offset[0]
                    else "UTC"
                )
    return None
