"""The kinds of array that every package uses, and how to sort them by several keys."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pyarrow as pa

#: Instants or lengths of time, counted in the steps of a `Clock`.
Ticks = NDArray[np.int64]
Floats = NDArray[np.float64]
#: Counts, codes or positions, of any width.
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def arrow_array(values: NDArray[Any], present: Mask | None = None) -> pa.Array:
    """Numbers as an Arrow array, missing where they are not `present`.

    Unlike `pa.array` this does not import pandas, which is slow.
    """
    import pyarrow as pa

    valid = None if present is None else pa.py_buffer(np.packbits(present, bitorder="little"))
    buffers = [valid, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def order_by(*keys: NDArray[Any]) -> NDArray[np.intp]:
    """The permutation that sorts by the first key, then by the next. Ties keep their order."""
    order = reordering(list(keys))
    return np.arange(len(keys[0])) if order is None else order


def _sorted(values: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """The permutation that sorts integers, and them in order but for a constant."""
    low, bits = int(values.min()), len(values).bit_length()
    if (int(values.max()) - low).bit_length() + bits > 63:
        order = np.argsort(values)
        return order, values[order]
    # Sorting values that carry their row in the low bits is several times faster than argsort.
    packed = np.subtract(values, low, dtype=np.int64)
    packed <<= bits
    packed |= np.arange(len(values))
    packed.sort()
    order = packed & ((1 << bits) - 1)
    packed >>= bits
    return order, packed


def reordering(keys: list[NDArray[Any]]) -> NDArray[np.intp] | None:
    """The permutation that sorts by the first key, then the next; None if they are sorted."""
    first, rest = keys[0], keys[1:]
    order, leading = _sorted(first) if np.any(first[1:] < first[:-1]) else (None, first)
    same = leading[1:] == leading[:-1]
    if not same.any():
        return order
    # Only rows that tie on the first key need the slow sort on several keys.
    tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
    rows = tied if order is None else order[tied]
    within = np.lexsort([rows, *(key[rows] for key in reversed(rest)), leading[tied]])
    if order is None:
        if np.all(within[1:] > within[:-1]):
            return None
        order = np.arange(len(first))
    order[tied] = rows[within]
    return order
