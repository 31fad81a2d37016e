"""Finding fields by position.

Capturing with a regular expression is slow, but only testing a line against one is fast. In a line
that has passed a strict test, a field can be found by looking for the byte that ends it.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from traceq.readers.arrow import Integers, Mask, from_bytes, matches, take, to_bytes

Bytes = NDArray[np.uint8]

#: The bytes in which most fields end, and the lines that are tested in one call of RE2.
_NEAR, _BATCH = 32, 32


def fitting(lines: pa.Array, pattern: str) -> Mask:
    """Which lines are wholly an RE2 pattern over bytes, which must match no line feed."""
    data, edges = to_bytes(lines)
    batches = from_bytes(data, np.append(edges[:-1:_BATCH], edges[-1])).view(pa.binary())
    fits = np.repeat(matches(batches, rf"^(?:{pattern}\r?\n)*$"), _BATCH)[: len(lines)]
    if not fits.all():
        fits[~fits] = matches(take(lines, ~fits).view(pa.binary()), rf"^{pattern}\r?\n?$")
    return fits


def _windows(data: Bytes, at: Integers) -> Bytes:
    """A row of the near bytes from each position, or from the nearest that has as many."""
    if len(data) < _NEAR:
        data = np.pad(data, (0, _NEAR))
    rows: NDArray[np.void] = np.ndarray(len(data) - _NEAR + 1, f"V{_NEAR}", data, strides=(1,))
    return rows[np.clip(at, 0, len(rows) - 1)].view(np.uint8).reshape(-1, _NEAR)


def next_byte(data: Bytes, at: Integers, character: str, backward: bool = False) -> Integers:
    """Where a character first stands from each position on, or back; else just outside the data."""
    byte, first = ord(character), at - (_NEAR - 1) * backward
    hits = _windows(data, first) == byte
    found = at - hits[:, ::-1].argmax(axis=1) if backward else at + hits.argmax(axis=1)
    far = (first < 0) | (first + _NEAR > len(data)) | (data.take(found, mode="clip") != byte)
    if far.any():
        at = at[far]
        low, high = (0, at.max() + 1) if backward else (at.min(), len(data))
        places = np.concatenate([[-1], low + np.flatnonzero(data[low:high] == byte), [len(data)]])
        found[far] = places[np.searchsorted(places, at + backward) - backward]
    return found


def between(data: Bytes, starts: Integers, ends: Integers) -> pa.Array:
    """The texts between these positions, which rise."""
    pieces = from_bytes(data, np.column_stack([starts, ends]).ravel())
    return take(pieces, np.arange(0, len(pieces), 2))
