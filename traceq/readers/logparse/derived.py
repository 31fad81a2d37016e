"""Kernels for derived columns, and the columns that every log of requests offers."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.arrow import Integers, Mask, as_text, mask, numbers, strings, take
from traceq.readers.layout import Derived

#: A segment of a path that names one thing among many: a number, a UUID, a hash or a long token.
_ID = (
    r"\d+|[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}|[0-9a-fA-F]{12,}|\d{4}-\d\d-\d\d"
    r"|[a-zA-Z]{1,8}[-_]?\d{4,}|[\w-]*\d{3}[\w-]{17,}|[\w-]{17,}\d{3}[\w-]*"
    r"|(?:[A-Za-z_]*\d+[A-Za-z_]+){4,}\d*"
)


def integers(texts: pa.Array, blank: int = -1) -> Integers:
    """Cells that are whole numbers or empty."""
    filled = mask(pc.binary_length(texts).cast(pa.bool_()))
    if filled.all():
        return numbers(texts.cast(pa.int64()), np.int64)
    values = np.full(len(texts), blank, np.int64)
    values[filled] = numbers(take(texts, filled).cast(pa.int64()), np.int64)
    return values


def nullable(values: np.ndarray, present: Mask) -> pa.Array:
    """Numbers as a column, missing where they are not `present`."""
    valid = pa.py_buffer(np.packbits(present, bitorder="little"))
    buffers = [valid, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def joined(separator: str, *columns: pa.Array) -> pa.Array:
    """Cells side by side, as one text."""
    return pc.binary_join_element_wise(*map(as_text, columns), strings([separator])[0])


def part(pattern: str, texts: pa.Array) -> pa.Array:
    """What the group `part` of a pattern matches in each cell, or nothing."""
    return as_text(pc.struct_field(pc.extract_regex(as_text(texts), pattern), [0]))


def request_columns(
    taken: Collection[str], request: str | None = None, target: str | None = None
) -> dict[str, Derived]:
    """`method`, `path` and `route`, from a column of request lines or else of URLs.

    The log's own columns, `taken`, keep their names.
    """
    found: dict[str, Derived] = {}
    if request:
        found["method"] = Derived((request,), partial(part, r"^(?P<part>[A-Z][A-Z_-]*) "))
    if source := target or request:
        found["path"] = Derived((source,), _path)
        found["route"] = Derived((source,), _route)
    return {name: each for name, each in found.items() if name not in taken}


def alias(column: str) -> Derived:
    """A column under a second name."""
    return Derived((column,), as_text)


def _path(requests: pa.Array) -> pa.Array:
    return part(r"^(?:[A-Z][A-Z_-]* )?(?:\w+://[^/ ]*)?(?P<part>[^?# ]*)", requests)


def _route(requests: pa.Array) -> pa.Array:
    paths = _path(requests).dictionary_encode()
    routes = paths.dictionary
    # A match uses up the slash before the next segment, so neighbours take two passes.
    for _ in range(2):
        routes = pc.replace_substring_regex(routes, rf"/(?:{_ID})(/|$|\.\w+$|;)", r"/:id\1")
    return routes.take(paths.indices)
