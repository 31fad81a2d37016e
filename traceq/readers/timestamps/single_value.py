"""One instant as the user typed it, such as the value of --from."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta
from fractions import Fraction

import numpy as np

from traceq.core.clock import Clock
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import DAY
from traceq.readers.arrow import strings
from traceq.readers.options import ReadOptions
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import EITHER, USUALLY_DAY, TimeFormat, Times
from traceq.readers.timestamps.zones import offsets


def parse_instant(
    value: object,
    clock: Clock,
    what: str,
    near: int | None = None,
    options: ReadOptions | None = None,
) -> Fraction:
    """An instant of the trace's own kind, as an absolute time in the clock's unit.

    A time of day falls on the day of tick `near`, or across midnight if that is much nearer.
    `what` is the option that it was given for, for the error.
    """
    options = options or ReadOptions()
    if isinstance(value, np.generic):
        value = str(value) if isinstance(value, np.datetime64 | np.timedelta64) else value.item()
    if clock.kind == "number":
        if isinstance(value, str) and re.fullmatch(r"\s*-?\d+,\d+\s*", value):
            value = value.replace(",", ".")
        return clock.length(value, what)
    if isinstance(value, timedelta) and clock.kind == "clock":
        return clock.length(value, what)
    text = value.isoformat() if isinstance(value, date | datetime | time) else str(value).strip()
    around = None if near is None else clock.exact(near)
    fmt = _format_of(text, clock, around, options)
    if fmt and (times := read_times(strings([text]), fmt)).any_ok:
        if fmt.kind == "clock":
            return _on_day(_value(times), clock, around)
        moment = _in_order(times, text, what, around, options)
        return _from_wall(moment, clock) if "local" in times.marks else moment
    example = "09:30" if clock.kind == "clock" else "2026-03-01T09:30:00 or 09:30"
    held = "times of day" if clock.kind == "clock" else "dates"
    raise TraceqError(
        f"cannot read {quoted(value)} as a time. The trace has {held}, so write it like {example}.",
        place=what,
    )


def _format_of(
    text: str, clock: Clock, around: Fraction | None, options: ReadOptions
) -> TimeFormat | None:
    """The text's format: a time of day, or a date if the trace has dates."""
    shape, given = grammar.shape_of(text[:200]), options.time_format
    found = given not in (None, "%s") and grammar.strptime_pattern(given).fullmatch(shape)
    if found:
        of_day = not {"day", "ordinal"} & set(found.groupdict())
    else:
        of_day, given = bool(grammar.colons(shape) or grammar.clock(shape, bare=True)), None
    # On a calendar, a small bare number is more likely a misplaced offset than an hour.
    offset = grammar.number(shape, ".") and shape not in ("0.00", "00.00")
    if clock.kind == "calendar" and (offset or not of_day):
        bare = "compact" if re.fullmatch(r"(19|20)\d{6}(\d{4}(\d\d)?)?", text) else None
        return TimeFormat("calendar", "s", bare=bare, time_format=given)
    early = options.unit in ("min", "s") or (around is not None and around < 600)
    colon = "min" if clock.kind == "clock" and clock.step < 60 * clock.per_unit and early else "h"
    bare = "military" if shape in ("000", "0000") else "dotted"
    return TimeFormat("clock", "s", ".", colon, bare, given) if of_day else None


def _value(times: Times) -> Fraction:
    return Fraction(int(times.values[0]), times.second)


def _in_order(
    times: Times, text: str, what: str, around: Fraction | None, options: ReadOptions
) -> Fraction:
    """A date such as 03/04/2026 in the order that the flags give, or else nearest to the trace."""
    by_month, order = _value(times), times.mark("order")[0]
    by_day = by_month + int(times.mark("shift")[0]) * DAY
    if order not in (EITHER, USUALLY_DAY) or options.month_first:
        return by_month
    if options.day_first or order == USUALLY_DAY:
        return by_day
    if around is not None:
        nearer, further = sorted((by_month, by_day), key=lambda moment: abs(moment - around))
        if abs(nearer - around) < 14 * DAY < abs(further - around):
            return nearer
    raise TraceqError(
        f"cannot tell whether {quoted(text)} has the day or the month first.",
        "Write it like 2026-04-03, or add --day-first or --month-first.",
        place=what,
    )


def _from_wall(moment: Fraction, clock: Clock) -> Fraction:
    return moment - int(offsets(np.array([moment // 1]), clock.zone or "UTC")[0][0])


def _on_day(of_day: Fraction, clock: Clock, around: Fraction | None) -> Fraction:
    if around is None:
        around = clock.exact(0) if clock.kind == "calendar" else of_day
    if of_day > DAY and clock.kind == "clock":
        return of_day
    shown = datetime.fromtimestamp(around // 1, clock.tzinfo).utcoffset() or timedelta()
    wall = around + int(shown.total_seconds())
    moment = wall // DAY * DAY + of_day
    # 00:30 beside 23:00 is tomorrow; 23:00 beside 00:30 is yesterday, if the trace has one.
    if wall - moment > DAY * 2 // 3:
        moment += DAY
    elif clock.kind == "clock" and moment - wall > DAY // 2 and moment >= DAY:
        moment -= DAY
    return _from_wall(moment, clock)
