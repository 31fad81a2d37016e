"""Cells of bare numbers, durations and epoch stamps as Times."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from traceq.core.clock import Floats
from traceq.core.units import SECONDS, unit_named
from traceq.readers.arrow import Integers, as_text, from_bytes, mask, matches, numbers, take
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.shapes import Shape, shapes
from traceq.readers.timestamps.time_column import (
    BAD,
    EXACT,
    LARGEST,
    MISSING,
    OK,
    STRAY,
    States,
    TimeFormat,
    Times,
    exact_times,
    filled,
    reach,
    shortened,
)

#: Seconds since 1970 that are taken for a date: 1989 to 2103. In another unit they are 1000 times
#: more, so a stamp's size tells its unit.
EPOCH_RANGE = (600_000_000, 4_200_000_000)
EPOCH_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_AS_TIME_OF_DAY = re.compile(
    r"(?i)\s*(?:(0000)-00-00[ T])?(00):(00)(?::(00))?(?(1)Z?|\s*a\.?\s?m\.?)\s*"
)


def null_states(column: pa.Array) -> States | None:
    """MISSING for each null, or None if there is none."""
    return mask(column.is_null()).astype(np.uint8) if column.null_count else None


def read_quantities(column: pa.Array, spelling: TimeFormat) -> Times:
    """Numbers in the spelling's unit, and durations that name their own."""
    if pa.types.is_duration(column.type):
        digits = EPOCH_DIGITS[column.type.unit]
        return exact_times(numbers(column, np.int64), digits, "s", null_states(column))
    if spelling.bare != "dotted" and (times := _typed(column, spelling)) is not None:
        return times
    texts = as_text(column)
    floats, integers = np.zeros(len(texts)), np.zeros(len(texts), np.int64)
    states, whole = np.full(len(texts), BAD, np.uint8), True
    found_shapes = list(shapes(texts))
    usual = spelling.decimal
    if spelling.late_mark and any("," in shape.text for shape in found_shapes):
        marked = take(texts, matches(texts, "[.,]"))[:2000].tolist()
        usual = spelling.late_mark([cell.strip() for cell in marked])
    mark, other = _decimal_marks(found_shapes, usual)
    for shape in found_shapes:
        if grammar.is_missing(shape.text):
            states[shape.rows] = MISSING
        elif found := grammar.number(shape.text, mark) or grammar.number(shape.text, other):
            floats[shape.rows] = floats_of(shape, found)
            if spelling.bare == "dotted":
                floats[shape.rows], whole = _sixtieths(floats[shape.rows], spelling.colon), False
            unitless = (floats[shape.rows] != 0) & (spelling.bare == "unreadable")
            states[shape.rows] = np.where(unitless, BAD, OK)
            if found["power"] or found["fraction"] or found["whole"].count("0") > 19:
                whole = False
            else:
                sign = -1 if found["sign"] in ("-", "−") else 1
                integers[shape.rows] = sign * shape.integer(found.span("whole"))
        elif spelling.unit and (length := nanoseconds(shape, spelling.colon)) is not None:
            floats[shape.rows] = length / float(SECONDS[spelling.unit] * 10**9)
            states[shape.rows], whole = np.where(np.isnan(length), BAD, OK), False
    if whole and reach(floats) < LARGEST:
        return exact_times(integers, 0, spelling.unit, states)
    return from_floats(floats, spelling.unit, states)


def _sixtieths(floats: Floats, unit: str) -> Floats:
    """Numbers such as 1.30, for one and 30/60 of `unit`, as seconds."""
    units, rest = np.divmod(np.rint(floats * 100), 100)
    return (units * 60 + rest) * float(SECONDS[unit] / 60)


def _decimal_marks(found: list[Shape], usual: str) -> tuple[str, str]:
    """A block's decimal mark, then the other. It is the sample's, unless most cells deny that."""
    other = "." if usual == "," else ","
    votes = 0
    for shape in found:
        if "." in shape.text or "," in shape.text:
            fits = grammar.number(shape.text, usual)
            votes += len(shape.rows) * (1 if fits else -bool(grammar.number(shape.text, other)))
    return (usual, other) if votes >= 0 else (other, usual)


def read_epochs(column: pa.Array, spelling: TimeFormat) -> Times:
    """Numbers since 1970, each in the unit that its size tells."""
    if pa.types.is_decimal(column.type) or pa.types.is_dictionary(column.type):
        column = as_text(column)
    if (times := _typed(column, spelling)) is not None and times.digits is not None and len(times):
        digits = times.digits + EPOCH_DIGITS[spelling.unit or "s"]
        low, high = (edge * 10**digits for edge in EPOCH_RANGE)
        if digits <= 9 and low <= int(times.values.min()) and int(times.values.max()) <= high:
            return replace(times, digits=digits, unit="s")
    if column.type == pa.float64():
        floats = numbers(column, np.float64)
        gone = np.isnan(floats) | mask(column.is_null())
        values, states = _epochs_of_floats(np.where(gone, 0, floats))
        return shortened(exact_times(values, 9, "s", np.where(gone, np.uint8(MISSING), states)))
    from traceq.readers.timestamps.datetimes import read_calendar

    return read_calendar(as_text(column), spelling)


def epoch_cells(shape: Shape, found: re.Match[str]) -> tuple[Integers, States]:
    """Numbers of one shape as nanoseconds since 1970."""
    if found["power"] or found["sign"] or found["whole"].count("0") > 19:
        return _epochs_of_floats(floats_of(shape, found))
    whole = shape.integer(found.span("whole"))
    scale, states = _epoch_scale(whole)
    return whole * scale + shape.billionths(found.span("fraction")) * scale // 10**9, states


def _epochs_of_floats(floats: Floats) -> tuple[Integers, States]:
    floats = np.where(np.abs(floats) < LARGEST, floats, 0)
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


def from_floats(floats: Floats, unit: str | None, states: States | None = None) -> Times:
    """Floats as the shortest decimals that give them, if there are such; NaN and ∞ are missing."""
    if states is not None and states.any():
        floats = filled(floats, states)
    if not (size := reach(floats)) < LARGEST:
        gone = np.isnan(floats) | np.isposinf(floats)
        found = np.where(gone, MISSING, np.where(np.abs(floats) < LARGEST, OK, BAD))
        states = (found if states is None else np.where(states, states, found)).astype(np.uint8)
        floats = filled(floats, states)
        size = reach(floats)
    marks = {} if states is None or not states.any() else {"state": states}
    digits = 0
    for part in (floats[:64], floats):
        while size * 10**digits < EXACT and digits <= 18:
            scaled = part * 10.0**digits
            np.rint(scaled, out=scaled)
            if np.array_equal(scaled / 10.0**digits, part):
                break
            digits += 1
        else:
            return Times(floats, None, unit, marks)
    return Times(scaled.astype(np.int64), digits, unit, marks)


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
        length: Floats = (seconds + days * 86_400).astype(np.float64) * 1e9
        length += shape.billionths(found.span("fraction"))
        length = np.where((second < 60) & (third < 60), length, np.nan)
    elif terms := grammar.terms(shape.text):
        length = np.zeros(len(shape.rows))
        for term, unit in terms:
            size = float(SECONDS[unit])
            length += shape.integer(term.span(1)) * float(SECONDS[unit] * 10**9)
            length += np.rint(shape.billionths(term.span(2)) * size)
    else:
        return None
    return -length if shape.text.lstrip(" \"'").startswith("-") else length


def _typed(column: pa.Array, spelling: TimeFormat) -> Times | None:
    """A column that holds numbers already, or text that Arrow can cast to them."""
    if column.type == pa.string() and spelling.hint is not None:
        column = _cast(column, spelling.hint)
    elif column.type == pa.float32():
        # Its shortest decimal is what was meant, not its exact binary value.
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_integer(column.type):
        column = _cast(column, pa.int64())
    if column.type == pa.float64():
        return from_floats(numbers(column, np.float64), spelling.unit, null_states(column))
    if column.type == pa.int64():
        times = exact_times(numbers(column, np.int64), 0, spelling.unit, null_states(column))
        if reach(times.values) < LARGEST:
            return times
        return times.with_state((times.values >= LARGEST) | (times.values <= -LARGEST), BAD)
    return None


def _cast(column: pa.Array, kind: pa.DataType) -> pa.Array:
    """The column as `kind`, or as it is. A cast that fails is slow, so a few cells go first."""
    try:
        column[:32].cast(kind)
        return column.cast(kind)
    except pa.ArrowInvalid:
        return column


def floats_of(shape: Shape, found: re.Match[str]) -> Floats:
    """The numbers of one shape: their digits, without what groups them, parsed by Arrow."""
    digits = [n for n in range(*found.span("whole")) if shape.text[n] == "0"]
    rest = range(found.end("whole"), max(found.end("fraction"), found.end("power")))
    characters: NDArray[np.uint8] = shape.characters([*digits, *rest])
    if found["mark"]:
        characters[:, len(digits)] = ord(".")
    offsets = np.arange(len(characters) + 1) * characters.shape[1]
    floats = numbers(from_bytes(characters, offsets).cast(pa.float64()), np.float64)
    return -floats if found["sign"] in ("-", "−") else floats
