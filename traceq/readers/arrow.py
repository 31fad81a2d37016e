"""Between Arrow and NumPy. Arrow's own converters import pandas, which is slow."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from traceq.core.arrays import Integers, Mask, arrow_array

#: Arrow's table of distinct texts takes about 100 bytes for each, and slows down as it outgrows
#: the cache. So more texts than this, if they are mostly distinct, are numbered in several parts.
_MOST_NUMBERED_AT_ONCE = 2**18
_PARTS = 16
_GLANCE = 10_000


def strings(texts: Iterable[str]) -> pa.Array:
    """Python strings as an Arrow array."""
    texts = list(texts)
    if (joined := "".join(texts)).isascii():
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        return from_bytes(joined.encode(), np.append(0, np.cumsum(lengths)))
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)])
    return from_bytes(b"".join(encoded), offsets)


def blanks(length: int) -> pa.Array:
    """So many empty strings."""
    return pa.repeat(strings([""])[0], length)


def from_bytes(data: Any, offsets: NDArray[Any]) -> pa.Array:
    """The strings that lie between `offsets` in a buffer of UTF-8, which is not copied."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int32, copy=False)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def to_bytes(texts: pa.Array) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """The bytes of an array of strings, and where in them each string begins and the last ends."""
    if not len(texts):
        return np.zeros(0, np.uint8), np.zeros(1, np.int32)
    _, offsets, data = texts.buffers()
    edges = np.frombuffer(offsets, np.int32, len(texts) + 1, texts.offset * 4)
    return np.frombuffer(data or b"", np.uint8)[edges[0] : edges[-1]], edges - edges[0]


def split_lines(block: bytes) -> pa.Array:
    """The lines of a block, each with its line end."""
    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == 10) + 1
    unended = [len(block)] if block and not block.endswith(b"\n") else []
    return from_bytes(block, np.concatenate([[0], ends, np.array(unended, np.int64)]))


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """A column in one piece."""
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks == 0:
        return pa.nulls(0, column.type)
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def numbers(column: pa.Array, dtype: Any) -> NDArray[Any]:
    """A read-only view of fixed-width values. What stands in the place of a null is arbitrary."""
    if not len(column):
        return np.zeros(0, dtype)
    width = np.dtype(dtype).itemsize
    view = np.frombuffer(column.buffers()[1], dtype, len(column), column.offset * width)
    view.flags.writeable = False
    return view


def mask(flags: pa.Array | pa.ChunkedArray) -> Mask:
    """Arrow booleans as a NumPy mask, in which null is false."""
    column = whole(flags)
    return numbers(pc.and_kleene(column, column.is_valid()).cast(pa.uint8()), np.uint8) > 0


def flags(chosen: Mask) -> pa.Array:
    """A NumPy mask as Arrow booleans."""
    return arrow_array(chosen.view(np.uint8)).cast(pa.bool_())


def matches(texts: pa.Array, pattern: str) -> Mask:
    """Which strings hold a match of an RE2 pattern."""
    return mask(pc.match_substring_regex(texts, pattern))


def take(column: pa.Array | pa.ChunkedArray, rows: NDArray[Any]) -> pa.Array:
    """The cells that a mask or an array of positions picks."""
    return column.take(arrow_array(np.flatnonzero(rows) if rows.dtype == bool else rows))


def merged(
    found: Sequence[tuple[Integers, dict[str, pa.Array]]], wanted: Collection[str]
) -> tuple[Integers, dict[str, pa.Array]]:
    """Sets of rows, each with its line numbers, as one set in the order of the lines."""
    if not found:
        return np.zeros(0, np.int64), {name: blanks(0) for name in wanted}
    numbers = np.concatenate([rows for rows, _ in found])
    order = np.argsort(numbers, kind="stable") if len(found) > 1 else None
    columns = {}
    for name in wanted:
        pieces = [each[name] if name in each else blanks(len(rows)) for rows, each in found]
        columns[name] = pieces[0] if order is None else take(pa.concat_arrays(pieces), order)
    return numbers if order is None else numbers[order], columns


def as_text(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Cells of any type as strings, with null as the empty string."""
    cells = whole(column)
    if cells.type != pa.string():
        try:
            cells = cells.cast(pa.string())
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            cells = strings("" if cell is None else str(cell) for cell in cells.tolist())
    return cells.fill_null(strings([""])[0]) if cells.null_count else cells


def cast_if_possible(column: pa.Array, kind: pa.DataType) -> pa.Array:
    """The column as `kind`, or as it is. A cast that fails is slow, so a few cells go first."""
    try:
        column[:32].cast(kind)
        return column.cast(kind)
    except pa.ArrowInvalid:
        return column


def categories(column: pa.Array | pa.ChunkedArray) -> tuple[NDArray[np.int32], pa.Array]:
    """A code for each cell, and the trimmed text that each code stands for."""
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    if not pa.types.is_dictionary(column.type) or column.null_count or not chunks:
        chunks = [as_text(column).dictionary_encode()]
    # Chunks that were cut from one array share its dictionary, which is needed only once.
    shared = all(chunk.dictionary.equals(chunks[0].dictionary) for chunk in chunks[1:])
    dictionaries = [chunk.dictionary for chunk in (chunks[:1] if shared else chunks)]
    trimmed = [pc.utf8_trim_whitespace(as_text(each)) for each in dictionaries]
    common, values = numbered(pa.concat_arrays(trimmed))
    codes = np.empty(len(column), np.int32)
    row = entry = 0
    for chunk in chunks:
        own = numbers(chunk.indices.cast(pa.int32()), np.int32)
        codes[row : row + len(chunk)] = common[entry:][own]
        row += len(chunk)
        entry += 0 if shared else len(chunk.dictionary)
    return codes, values


def numbered(texts: pa.Array) -> tuple[NDArray[np.int32], pa.Array]:
    """A code for each text, and the distinct texts in the order in which they first appear."""
    many = len(texts) > _MOST_NUMBERED_AT_ONCE and 2 * len(texts[:_GLANCE].unique()) > _GLANCE
    if not many:
        encoded = texts.dictionary_encode()
        return numbers(encoded.indices, np.int32), encoded.dictionary
    # Equal texts have equal sums of bytes, and so fall in the same part.
    data, edges = to_bytes(texts)
    filled = edges[1:] > edges[:-1]
    parts = np.zeros(len(texts), np.uint8)
    parts[filled] = np.add.reduceat(data, edges[:-1][filled], dtype=np.uint8) % _PARTS
    first_rows = np.empty(len(texts), np.int32)
    for part in range(_PARTS):
        rows = np.flatnonzero(parts == part)
        codes = numbers(take(texts, rows).dictionary_encode().indices, np.int32)
        new = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
        first_rows[rows] = rows[new][codes]
    is_first = first_rows == np.arange(len(texts), dtype=np.int32)
    codes = np.cumsum(is_first, dtype=np.int32)[first_rows] - 1
    return codes, texts if is_first.all() else take(texts, is_first)


def positions(wanted: pa.Array | pa.ChunkedArray, among: pa.Array) -> Integers:
    """Where each wanted id first stands among the others, or -1."""
    found = whole(pc.index_in(wanted, among)).cast(pa.int64())
    return np.where(mask(found.is_valid()), numbers(found, np.int64), -1)
