"""Cells grouped by shape: their text with every digit made 0.

A million stamps have only a handful of shapes. Each shape is parsed once, by a regular expression,
and its digits are then gathered from all its cells at once.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from traceq.core.arrays import Integers
from traceq.readers import limits
from traceq.readers.arrow import from_bytes, numbers, to_bytes

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)

Span = tuple[int, int]


def narrowed(texts: pa.Array) -> pa.Array:
    """Strings with full-width digits and signs, as East Asian keyboards type them, made plain."""
    wide = to_bytes(texts)[0].max(initial=0) >= 0xEF
    return pc.utf8_normalize(texts, "NFKC") if wide else texts


@dataclass(frozen=True)
class Shape:
    """The cells of a column that share a shape. Spans are positions in `text`."""

    text: str
    rows: Integers
    _data: NDArray[np.uint8]
    _starts: NDArray[np.int32]

    def integer(self, span: Span) -> Integers:
        """The number that the digits in a span spell in each cell; 0 if there are none."""
        value = np.zeros(len(self.rows), np.int64)
        for position in self.digits(span):
            value *= 10
            value += self._data[self._byte(position) :][self._starts] - np.uint8(48)
        return value

    def billionths(self, span: Span) -> Integers:
        """The digits in a span as a decimal fraction, times 10^9."""
        first, end = span[0], min(span[1], span[0] + 9)
        return self.integer((first, end)) * 10 ** (9 - (end - first))

    def characters(self, positions: list[int]) -> NDArray[np.uint8]:
        """The ASCII characters at some positions, with a row for each cell."""
        return self._data[self._starts[:, None] + np.array([self._byte(n) for n in positions])]

    def digits(self, span: Span) -> list[int]:
        """The positions in a span that hold digits."""
        return [n for n in range(*span) if self.text[n] == "0"]

    def _byte(self, position: int) -> int:
        return len(self.text[:position].encode())


def shapes(texts: pa.Array) -> Iterator[Shape]:
    """The shapes in a column of strings that has no nulls."""
    data, edges = to_bytes(narrowed(texts))
    encoded = from_bytes(data.tobytes().translate(_ZEROS), edges).dictionary_encode()
    found = encoded.dictionary.tolist()
    codes = numbers(encoded.indices, np.int32)
    # NumPy sorts 16-bit keys by radix.
    order = np.argsort(codes.astype(np.uint16) if len(found) < 2**16 else codes, kind="stable")
    ends = np.cumsum(np.bincount(codes, minlength=len(found))).tolist()
    for text, first, end in zip(found, [0, *ends], ends, strict=False):
        rows = order[first:end]
        too_long = len(text) > limits.TIME_BYTES and text.strip()
        yield Shape("(too long)" if too_long else text, rows, data, edges[rows])
