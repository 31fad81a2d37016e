"""Cells of bare numbers and durations as Times."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from traceq.core.clock import Floats
from traceq.core.units import SECONDS, unit_named
from traceq.readers.arrow import (
    as_text,
    cast_if_possible,
    from_bytes,
    mask,
    matches,
    numbers,
    take,
)
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.shapes import Shape, shapes
from traceq.readers.timestamps.time_column import (
    BAD,
    EPOCH_DIGITS,
    EXACT,
    LARGEST,
    MISSING,
    OK,
    States,
    TimeFormat,
    Times,
    exact_times,
    filled,
    reach,
)

_AS_TIME_OF_DAY = re.compile(
    r"(?i)\s*(?:(0000)-00-00[ T])?(00):(00)(?::(00))?(?(1)Z?|\s*a\.?\s?m\.?)\s*"
)


def null_states(column: pa.Array) -> States | None:
    """MISSING for each null, or None if there is none."""
    return mask(column.is_null()).astype(np.uint8) if column.null_count else None


def read_quantities(column: pa.Array, fmt: TimeFormat) -> Times:
    """Numbers in the format's unit, and durations that name their own."""
    if pa.types.is_duration(column.type):
        digits = EPOCH_DIGITS[column.type.unit]
        return exact_times(numbers(column, np.int64), digits, "s", null_states(column))
    if fmt.bare != "dotted" and (times := typed_numbers(column, fmt)) is not None:
        _check_points(times, fmt)
        return times
    texts = as_text(column)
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
    if whole and reach(floats) < LARGEST:
        return exact_times(integers, 0, fmt.unit, states)
    return from_floats(floats, fmt.unit, states)


def _check_points(times: Times, fmt: TimeFormat) -> None:
    """Arrow takes every point for a decimal one. Raise an error if a late 1.253 may be 1253."""
    if fmt.late_mark and times.digits == 3 and reach(times.values) < 10**6:
        fmt.late_mark([f"{n / 1000}" for n in times.values[times.values % 10 > 0][:2000]])


def _sixtieths(floats: Floats, unit: str) -> Floats:
    """Numbers such as 1.30, for one and 30/60 of `unit`, as seconds."""
    units, rest = np.divmod(np.rint(floats * 100), 100)
    return (units * 60 + rest) * float(SECONDS[unit] / 60)


def _decimal_marks(texts: pa.Array, found: list[Shape], fmt: TimeFormat) -> tuple[str, str]:
    """A block's decimal mark, then the other. It is the sample's, unless most cells deny that."""
    usual = fmt.decimal
    if fmt.late_mark and any("," in shape.text or "." in shape.text for shape in found):
        marked = take(texts, matches(texts, "[.,]"))[:2000].tolist()
        usual = fmt.late_mark([cell.strip() for cell in marked])
    other = "." if usual == "," else ","
    votes = 0
    for shape in found:
        if "." in shape.text or "," in shape.text:
            fits = grammar.number(shape.text, usual)
            votes += len(shape.rows) * (1 if fits else -bool(grammar.number(shape.text, other)))
    return (usual, other) if votes >= 0 else (other, usual)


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


def typed_numbers(column: pa.Array, fmt: TimeFormat) -> Times | None:
    """A column that holds numbers already, or text that Arrow can cast to them."""
    if column.type == pa.string() and fmt.hint is not None:
        column = cast_if_possible(column, fmt.hint)
    elif column.type == pa.float32():
        # Its shortest decimal is what was meant, not its exact binary value.
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_integer(column.type):
        column = cast_if_possible(column, pa.int64())
    if column.type == pa.float64():
        return from_floats(numbers(column, np.float64), fmt.unit, null_states(column))
    if column.type == pa.int64():
        times = exact_times(numbers(column, np.int64), 0, fmt.unit, null_states(column))
        if reach(times.values) < LARGEST:
            return times
        return times.with_state((times.values >= LARGEST) | (times.values <= -LARGEST), BAD)
    return None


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
