"""Choosing the origin and the tick, and putting every time column on them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from math import gcd

import numpy as np

from traceq.core.arrays import Ticks
from traceq.core.clock import MAX_TICK, Clock
from traceq.core.trace import NEVER, VOID
from traceq.core.units import DAY, SECONDS, conversion
from traceq.readers.columns.role_sets import STAMPS
from traceq.readers.jobs.dates import (
    drop_strays,
    point_out_outliers,
    settle_order,
    settle_years,
    to_utc,
)
from traceq.readers.jobs.midnight import place_on_days
from traceq.readers.jobs.rows import Rows
from traceq.readers.options import ReadOptions
from traceq.readers.timestamps.time_column import MISSING, Times, common_zeros, divides, reach

#: Floats are cut to 14 digits or so: what R and spreadsheets print, less what sums of them lose.
_FLOAT_TICKS = 2**48


@dataclass(frozen=True)
class TickColumns:
    """Time columns on one clock, with NEVER for a missing cell and VOID for an unreadable one."""

    ticks: dict[str, Ticks]
    clock: Clock
    #: Whether digits were lost, so that sums may miss their mark by a few ticks.
    rounded: bool


def on_one_clock(rows: Rows, options: ReadOptions) -> TickColumns:
    """Settle what the whole input tells, and turn its times into ticks."""
    stamps = rows.stamps
    if not stamps or rows.time_format(stamps[0]).kind == "number":
        return _in_ticks(rows, Clock("number", _common_unit(rows.times, stamps)))
    settle_order(rows, options)
    settle_years(rows)
    if not place_on_days(rows):
        return _in_ticks(rows, Clock("clock", "s"))
    drop_strays(rows)
    point_out_outliers(rows)
    return _in_ticks(rows, Clock("calendar", "s", zone=to_utc(rows, options.tz)))


def _common_unit(times: dict[str, Times], stamps: list[str]) -> str | None:
    """The stamps' unit, unless another column's is finer and no decimal fraction of it."""
    units = [unit for key in [*stamps, *times] if (unit := times[key].unit)]
    if not units or all(_places(conversion(unit, units[0])) is not None for unit in units):
        return units[0] if units else None
    return max(min(units, key=SECONDS.__getitem__), "s", key=SECONDS.__getitem__)


def _places(factor: Fraction) -> int | None:
    """The decimal places that a fraction has, if they end."""
    return next((n for n in range(40) if (factor * 10**n).denominator == 1), None)


def _in_ticks(rows: Rows, clock: Clock) -> TickColumns:
    """The ticks take the place of the rows' times, which keep only what messages need."""
    times = rows.times
    factors = {key: conversion(each.unit, clock.unit) / each.second for key, each in times.items()}
    held = [key for key in times if len(times[key]) and times[key].any_ok]
    stamps = [key for key in rows.stamps if key in held]
    origin, span, size = _extent({key: times[key] for key in held}, factors, set(times), clock)
    digits, rounded = _precision([(times[k], factors[k]) for k in held], span, size, clock, rows)
    ticks = {}
    for key, each in times.items():
        ticks[key] = _scaled(each, factors[key], origin if key in stamps else 0, digits)
        states = {name: mark for name, mark in each.marks.items() if name == "state"}
        times[key] = replace(each, values=each.values[:0].copy(), marks=states)
    if zeros := common_zeros([ticks[key] for key in held], digits):
        for values in ticks.values():
            values //= 10**zeros
    clock = replace(clock, per_unit=10 ** (digits - zeros), origin=origin * 10 ** (digits - zeros))
    clock = replace(clock, step=_step([ticks[key] for key in stamps], clock))
    for key, each in times.items():
        gaps = np.flatnonzero(state := each.mark("state"))
        ticks[key][gaps] = np.where(state[gaps] == MISSING, NEVER, VOID)
    return TickColumns(ticks, clock, rounded)


def _extent(
    held: dict[str, Times], factors: dict[str, Fraction], roles: set[str], clock: Clock
) -> tuple[int, Fraction, Fraction]:
    """The origin, how far from it any instant can lie, and the largest value, all in units."""
    edges: list[Fraction] = []
    lengths: list[Fraction] = []
    for key, times in held.items():
        values, factor = times.values, factors[key]
        # These durations are added up, into arrivals or into a queue.
        summed = key == "interarrival" or (key == "service" and "start" not in roles)
        if key in STAMPS:
            edges += [Fraction(edge.item()) * factor for edge in (values.min(), values.max())]
        elif summed and "departure" not in roles:
            lengths.append(Fraction(float(np.abs(values).sum(dtype=float))) * factor)
        else:
            lengths.append(Fraction(reach(values)) * factor)
    low, high = min(edges, default=Fraction(0)), max(edges, default=Fraction(0))
    # A whole number of days is a whole number in every unit.
    origin = int(low // DAY * DAY) if clock.kind == "calendar" or abs(low) > 1000 * DAY else 0
    span = max(abs(low - origin), high - origin) + sum(lengths)
    return origin, span, max(abs(low), abs(high), *lengths)


def _precision(
    columns: list[tuple[Times, Fraction]], span: Fraction, size: Fraction, clock: Clock, rows: Rows
) -> tuple[int, bool]:
    """The decimal places of a tick, and whether some digits are lost."""
    if span > MAX_TICK // 2:
        raise rows.error(
            f"the times span {float(span):.3g} units, which is too much to hold.",
            "Remove the value that is far from the rest.",
        )
    wanted = max((_digits(*column, size, clock) for column in columns), default=0)
    digits = min(wanted, 18 if clock.kind == "number" else 9)
    while span * 10**digits > MAX_TICK // 2:
        digits -= 1
    floats = any(times.digits is None for times, _ in columns)
    if digits < 3 and (digits < wanted or (floats and size < 10**15)):
        rows.warn(
            "rounded-times",
            f"times as large as {float(size):.3g} leave room for only {digits} decimals, so all "
            "were rounded.",
            "Check for a value that is far from the rest.",
        )
    return digits, floats or digits < wanted


def _digits(times: Times, factor: Fraction, size: Fraction, clock: Clock) -> int:
    """The decimal places that hold a column exactly, or all that its floats can vouch for."""
    places = _places(factor)
    if times.digits is not None and places is not None:
        return places
    if clock.kind != "number":
        return 9
    # Floats near 10^9, such as seconds since boot, still hold microseconds.
    room = _FLOAT_TICKS if size < 10**8 else 2**52
    return max((n for n in range(19) if size * 10**n <= room), default=0)


def _scaled(times: Times, factor: Fraction, origin: int, digits: int) -> Ticks:
    """(values × factor − origin) × 10^digits, rounded, and in place where the values allow it."""
    values, scale = times.values, factor * 10**digits
    start = origin / factor
    too_large = max(scale.numerator, scale.denominator) > 2**62
    if times.digits is None or start.denominator > 1 or too_large:
        return np.rint((values - float(start)) * float(scale)).astype(np.int64)
    if not values.flags.writeable:
        values = values.copy()
    if start:
        values -= int(start)
    if scale.denominator > 1 and scale.numerator > 1:
        return np.rint(values * float(scale)).astype(np.int64)
    if scale.denominator > 1:
        values += scale.denominator // 2
        values //= scale.denominator
    elif scale != 1:
        values *= scale.numerator
    return values


def _step(stamps: list[Ticks], clock: Clock) -> int:
    """The ticks by which the stamps step."""
    if not stamps:
        return 1
    first = int(stamps[0][0])
    head = np.concatenate([values[:4096] for values in stamps])
    step = int(np.gcd.reduce(head - first))
    for values in stamps if step != 1 else ():
        if not step or first % step or not divides(step, values):
            step = gcd(step, int(np.gcd.reduce(values - first)))
    per_unit = clock.per_unit
    # A few stamps can be multiples of anything by chance; many are so only by design.
    if step and clock.kind != "number" and len(np.unique(head)) >= 20:
        return gcd(step, DAY * per_unit)
    usual = [per_unit // 10**n for n in range(len(str(per_unit)))]
    if clock.kind != "number":
        usual = [DAY * per_unit, 60 * per_unit, *usual]
    return next(each for each in usual if step % each == 0 and (first % each == 0 or each == 1))
