"""Numbers since 1970 as Times."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from traceq.core.clock import Floats
from traceq.readers.arrow import Integers, as_text, mask, numbers
from traceq.readers.timestamps.durations import floats_of, typed_numbers
from traceq.readers.timestamps.shapes import Shape
from traceq.readers.timestamps.time_column import (
    EPOCH_DIGITS,
    LARGEST,
    MISSING,
    OK,
    STRAY,
    States,
    TimeFormat,
    Times,
    exact_times,
    shortened,
)

#: Seconds since 1970 that are taken for a date: 1989 to 2103. In another unit they are 1000 times
#: more, so a stamp's size tells its unit.
EPOCH_RANGE = (600_000_000, 4_200_000_000)


def read_epochs(column: pa.Array, fmt: TimeFormat) -> Times | None:
    """Numbers since 1970, each in the unit that its size tells. None if they are still text."""
    if column.type == pa.decimal128(38, 9) and len(column) and not column.null_count:
        words = np.frombuffer(column.buffers()[1], np.int64, 2 * len(column), 16 * column.offset)
        nanos, (low, high) = words[::2].copy(), (edge * 10**9 for edge in EPOCH_RANGE)
        if not words[1::2].any() and low <= nanos.min() and nanos.max() <= high:
            return shortened(Times(nanos, 9, "s"))
    if pa.types.is_decimal(column.type) or pa.types.is_dictionary(column.type):
        column = as_text(column)
    if (
        (times := typed_numbers(column, fmt)) is not None
        and times.digits is not None
        and len(times)
    ):
        digits = times.digits + EPOCH_DIGITS[fmt.unit or "s"]
        low, high = (edge * 10**digits for edge in EPOCH_RANGE)
        if digits <= 9 and low <= int(times.values.min()) and int(times.values.max()) <= high:
            return replace(times, digits=digits, unit="s")
    if column.type == pa.float64():
        floats = numbers(column, np.float64)
        gone = np.isnan(floats) | mask(column.is_null())
        values, states = _epochs_of_floats(np.where(gone, 0, floats))
        return shortened(exact_times(values, 9, "s", np.where(gone, np.uint8(MISSING), states)))
    return None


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
