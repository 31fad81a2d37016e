"""Cells of bare numbers, durations and numbers since 1970 as Times."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Floats, Integers
from traceq.core.units import DAY, SECONDS, unit_named
from traceq.readers import arrow
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.shapes import Shape, shapes
from traceq.readers.timestamps.time_column import (
    BAD,
    EPOCH_DIGITS,
    MISSING,
    OK,
    STRAY,
    States,
    TimeFormat,
    Times,
    reach,
)

#: Seconds since 1970 that are taken for a date: 1989 to 2103. In another unit they are 1000 times
#: more, so a stamp's size tells its unit.
EPOCH_RANGE = (600_000_000, 4_200_000_000)
#: Below this, a float64 tells neighbouring integers apart with room to spare.
_EXACT = 2**51
_LARGEST = 2**62
_AS_TIME_OF_DAY = re.compile(
    r"(?i)\s*(?:(0000)-00-00[ T])?(00):(00)(?::(00))?(?(1)Z?|\s*a\.?\s?m\.?)\s*"
)


def stored(column: pa.Array, digits: int | None, unit: str | None) -> Times:
    """The integers in a column, or with no `digits` its floats, as they are. A null is MISSING."""
    values = arrow.numbers(column, np.float64 if digits is None else np.int64)
    times = Times(values, digits, unit)
    return times.with_state(arrow.mask(column.is_null()), MISSING) if column.null_count else times


def read_quantities(column: pa.Array, fmt: TimeFormat) -> Times:
    """Numbers in the format's unit, and durations that name their own."""
    if pa.types.is_duration(column.type):
        return stored(column, EPOCH_DIGITS[column.type.unit], "s")
    if fmt.bare == "dotted" or (times := _typed_numbers(column, fmt)) is None:
        return _written_numbers(arrow.as_text(column), fmt)
    # Arrow takes every point for a decimal one. It is an error if a late 1.253 may be 1253.
    if fmt.late_mark and times.digits == 3 and reach(times.values) < 10**6:
        fmt.late_mark([f"{n / 1000}" for n in times.values[times.values % 10 > 0][:2000]])
    return times


def _typed_numbers(column: pa.Array, fmt: TimeFormat) -> Times | None:
    """A column that holds numbers already, or text that Arrow can cast to them."""
    if column.type == pa.string() and fmt.hint is not None:
        column = arrow.cast_if_possible(column, fmt.hint)
    elif column.type == pa.float32():
        # Its shortest decimal is what was meant, not its exact binary value.
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_integer(column.type):
        column = arrow.cast_if_possible(column, pa.int64())
    if column.type == pa.float64():
        return _as_decimals(stored(column, None, fmt.unit))
    return _in_range(stored(column, 0, fmt.unit)) if column.type == pa.int64() else None


def _written_numbers(texts: pa.Array, fmt: TimeFormat) -> Times:
    floats, integers = np.zeros(len(texts)), np.zeros(len(texts), np.int64)
    states, whole = np.full(len(texts), BAD, np.uint8), True
    found_shapes = list(shapes(texts))
    mark, other = _decimal_marks(texts, found_shapes, fmt)
    for shape in found_shapes:
        if grammar.is_missing(shape.text):
            states[shape.rows] = MISSING
        elif found := grammar.number(shape.text, mark) or grammar.number(shape.text, other):
            floats[shape.rows] = floats_of(shape, found)
            if fmt.bare == "dotted":
                floats[shape.rows], whole = _sixtieths(floats[shape.rows], fmt.colon), False
            unitless = (floats[shape.rows] != 0) & (fmt.bare == "unreadable")
            states[shape.rows] = np.where(unitless, BAD, OK)
            if found["power"] or found["fraction"] or found["whole"].count("0") > 19:
                whole = False
            else:
                sign = -1 if found["sign"] in ("-", "−") else 1
                integers[shape.rows] = sign * shape.integer(found.span("whole"))
        elif fmt.unit and (length := nanoseconds(shape, fmt.colon)) is not None:
            floats[shape.rows] = length / float(SECONDS[fmt.unit] * 10**9)
            states[shape.rows], whole = np.where(np.isnan(length), BAD, OK), False
    if whole and reach(floats) < _LARGEST:
        return Times.of(integers, 0, fmt.unit, state=states)
    return _as_decimals(Times.of(floats, None, fmt.unit, state=states))


def _sixtieths(floats: Floats, unit: str) -> Floats:
    """Numbers such as 1.30, for one and 30/60 of `unit`, as seconds."""
    units, rest = np.divmod(np.rint(floats * 100), 100)
    return (units * 60 + rest) * float(SECONDS[unit] / 60)


def _decimal_marks(texts: pa.Array, found: list[Shape], fmt: TimeFormat) -> tuple[str, str]:
    """A block's decimal mark, then the other. It is the sample's, unless most cells deny that."""
    usual, votes = fmt.decimal, 0
    marked = [shape for shape in found if "," in shape.text or "." in shape.text]
    if fmt.late_mark and marked:
        cells = arrow.take(texts, arrow.matches(texts, "[.,]"))[:2000].tolist()
        usual = fmt.late_mark([cell.strip() for cell in cells])
    other = "." if usual == "," else ","
    for shape in marked:
        fits = grammar.number(shape.text, usual)
        votes += len(shape.rows) * (1 if fits else -bool(grammar.number(shape.text, other)))
    return (usual, other) if votes >= 0 else (other, usual)


def _in_range(times: Times) -> Times:
    """The times with NaN and ∞ as MISSING, and other values that are too large as BAD."""
    if reach(values := times.values) < _LARGEST:
        return times
    times = times.with_state(np.isnan(values) | np.isposinf(values), MISSING)
    return times.with_state((values >= _LARGEST) | (values <= -_LARGEST), BAD)


def _as_decimals(times: Times) -> Times:
    """Floats as the shortest decimals that give them, if there are such."""
    if not (size := reach(times.values)) < _LARGEST:
        return _as_decimals(_in_range(times))
    digits = 0
    for part in (times.values[:64], times.values):
        while size * 10**digits < _EXACT and digits <= 18:
            scaled = part * 10.0**digits
            np.rint(scaled, out=scaled)
            if np.array_equal(scaled / 10.0**digits, part):
                break
            digits += 1
        else:
            return times
    return replace(times, values=scaled.astype(np.int64), digits=digits)


def floats_of(shape: Shape, found: re.Match[str]) -> Floats:
    """The numbers of one shape: their digits, without what groups them, parsed by Arrow."""
    digits = shape.digits(found.span("whole"))
    rest = range(found.end("whole"), max(found.end("fraction"), found.end("power")))
    characters = shape.characters([*digits, *rest])
    if found["mark"]:
        characters[:, len(digits)] = ord(".")
    offsets = np.arange(len(characters) + 1) * characters.shape[1]
    floats = arrow.numbers(arrow.from_bytes(characters, offsets).cast(pa.float64()), np.float64)
    return -floats if found["sign"] in ("-", "−") else floats


def nanoseconds(shape: Shape, colon: str) -> Floats | None:
    """Durations of one shape, with NaN for such as 1:75; None if the shape is not a duration."""
    if found := _AS_TIME_OF_DAY.fullmatch(shape.text):
        # A spreadsheet shows 3:30 as 12:03:30 AM, and other programs give it the sheet's day zero.
        year, hour, minute, rest = (shape.integer(found.span(n)) for n in range(1, 5))
        valid = np.isin(year, (1899, 1900)) if found[1] else hour == 12
        return np.where(valid, ((hour * bool(found[1]) * 60 + minute) * 60 + rest) * 1e9, np.nan)
    if found := grammar.colons(shape.text):
        first, second, third, days = (shape.integer(found.span(n)) for n in ("a", "b", "c", "days"))
        if colon == "hundredths" and found["c"]:
            return np.where(second < 60, (first * 6000 + second * 100 + third) * 1e7, np.nan)
        named = "min" if "'" in shape.text[1:] else unit_named(found["unit"] or "") or colon
        hours = found["c"] or found["days"] or (named == "h" and not found["fraction"])
        seconds = first * 3600 + second * 60 + third if hours else first * 60 + second
        length: Floats = (seconds + days * DAY).astype(np.float64) * 1e9
        length += shape.billionths(found.span("fraction"))
        length = np.where((second < 60) & (third < 60), length, np.nan)
    elif terms := grammar.terms(shape.text):
        length = np.zeros(len(shape.rows))
        for term, unit in terms:
            length += shape.integer(term.span(1)) * float(SECONDS[unit] * 10**9)
            length += np.rint(shape.billionths(term.span(2)) * float(SECONDS[unit]))
    else:
        return None
    return -length if shape.text.lstrip(" \"'").startswith("-") else length


def typed_epochs(column: pa.Array, fmt: TimeFormat) -> Times | None:
    """Numbers since 1970, each in the unit that its size tells. None if they are still text."""
    if column.type == pa.decimal128(38, 9) and len(column) and not column.null_count:
        words = np.frombuffer(column.buffers()[1], np.int64, 2 * len(column), 16 * column.offset)
        if not words[1::2].any() and _are_dates(nanos := words[::2].copy(), 9):
            return Times(nanos, 9, "s").shortened()
    if pa.types.is_decimal(column.type) or pa.types.is_dictionary(column.type):
        column = arrow.as_text(column)
    if (times := _typed_numbers(column, fmt)) and times.digits is not None:
        digits = times.digits + EPOCH_DIGITS[fmt.unit or "s"]
        if digits <= 9 and _are_dates(times.values, digits):
            return replace(times, digits=digits, unit="s")
    if column.type != pa.float64():
        return None
    floats = arrow.numbers(column, np.float64)
    values, states = _epochs_of_floats(floats)
    states[np.isnan(floats) | arrow.mask(column.is_null())] = MISSING
    return Times.of(values, 9, "s", state=states).shortened()


def _are_dates(values: Integers, digits: int) -> bool:
    low, high = (edge * 10**digits for edge in EPOCH_RANGE)
    return low <= int(values.min()) and int(values.max()) <= high


def epoch_cells(shape: Shape, found: re.Match[str]) -> tuple[Integers, States]:
    """Numbers of one shape as nanoseconds since 1970."""
    if found["power"] or found["sign"] or found["whole"].count("0") > 19:
        return _epochs_of_floats(floats_of(shape, found))
    whole = shape.integer(found.span("whole"))
    scale, states = _epoch_scale(whole)
    return whole * scale + shape.billionths(found.span("fraction")) * scale // 10**9, states


def _epochs_of_floats(floats: Floats) -> tuple[Integers, States]:
    floats = np.where(np.abs(floats) < _LARGEST, floats, 0)
    whole = np.floor(floats)
    scale, states = _epoch_scale(whole.astype(np.int64))
    # A float this large holds microseconds and no more.
    micros = np.rint((floats - whole) * (scale / 1000)).astype(np.int64)
    return whole.astype(np.int64) * scale + micros * 1000, states


def _epoch_scale(whole: Integers) -> tuple[Integers, States]:
    scale = np.zeros(len(whole), np.int64)
    for digits in EPOCH_DIGITS.values():
        low, high = (edge * 10**digits for edge in EPOCH_RANGE)
        scale[(whole >= low) & (whole <= high)] = 10 ** (9 - digits)
    return scale, np.where(scale > 0, OK, STRAY).astype(np.uint8)
