"""Paths and routes from request lines or URLs. A route is a path with `:id` for each id in it.

Replacing with a regular expression is slow, but only testing against one is fast. So paths are cut
out with NumPy, and split into segments, which are then tested.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Mask
from traceq.readers.arrow import as_text, flags, from_bytes, mask, matches, strings, take, to_bytes

ID = ":id"
#: Segments that name one thing among many: a number, a date, a UUID or a hash.
_PLAIN_ID = (
    r"\d+|\d{4}-\d\d-\d\d|[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}|[0-9a-fA-F]{12,}"
)
#: So do a number behind a prefix, and a long token. These take several times as long to test.
_TOKEN = (
    r"[a-zA-Z]{1,8}[-_]?\d{4,}|[\w-]*\d{3}[\w-]{17,}|[\w-]{17,}\d{3}[\w-]*"
    r"|(?:[A-Za-z_]*\d+[A-Za-z_]+){4,}\d*"
)


def paths_of(requests: pa.Array) -> pa.Array:
    """Each request's path, without its method, host, query and protocol."""
    data, edges = to_bytes(as_text(requests))
    if len(data) and np.any(data.take(edges[:-1], mode="clip") == ord(" ")):
        data, edges = to_bytes(pc.ascii_ltrim(as_text(requests), " "))
    if not len(data):
        return as_text(requests)
    first = edges[:-1]
    end = edges[1:]
    stops = np.flatnonzero((data == ord(" ")) | (data == ord("?")) | (data == ord("#")))
    stops = np.append(stops, [len(data), len(data)])
    following = stops.searchsorted(first)
    stop = stops[following]
    method = (stop < end) & (data.take(stop, mode="clip") == ord(" "))
    for letter in (data.take(first, mode="clip"), data.take(stop - 1, mode="clip")):
        method &= (letter >= ord("A")) & (letter <= ord("Z"))
    begin = np.where(method, stop + 1, first)
    until = np.minimum(stops[following + method], end)
    pieces = from_bytes(data, np.column_stack([begin, until]).ravel())
    paths = take(pieces, np.arange(0, len(pieces), 2))
    if np.all((data.take(begin, mode="clip") == ord("/")) | (begin == until)):
        return paths
    distinct = paths.dictionary_encode()
    hostless = pc.replace_substring_regex(
        distinct.dictionary, r"^\w+://[^/]*", "", max_replacements=1
    )
    return hostless.take(distinct.indices)


def routes_of(requests: pa.Array) -> pa.Array:
    """Each request's route."""
    paths = paths_of(requests).dictionary_encode()
    split = pc.split_pattern(paths.dictionary, "/")
    segments = split.flatten()
    if np.any(to_bytes(segments)[0] == ord(";")):
        # What follows a semicolon is a parameter, such as Java's jsessionid.
        segments = pc.list_element(pc.split_pattern(segments, ";", max_splits=1), 0)
    distinct = pc.if_else(pc.ascii_is_decimal(segments), strings([ID])[0], segments)
    distinct = distinct.dictionary_encode()
    names = distinct.dictionary
    folded = as_ids(names, _are_ids(names)).take(distinct.indices)
    return rejoined(split, folded).take(paths.indices)


def _are_ids(segments: pa.Array) -> Mask:
    """Which segments are an id, or a file that is named by one."""
    found = np.zeros(len(segments), bool)
    untested = np.flatnonzero(~mask(pc.ascii_is_alpha(segments)))
    untested = untested[matches(take(segments, untested).view(pa.binary()), "[0-9]")]
    for pattern in (_PLAIN_ID, _TOKEN):
        # Compiling a pattern takes longer than testing a block's few distinct segments.
        if not len(untested):
            break
        hits = matches(take(segments, untested).view(pa.binary()), rf"^(?:{pattern})(?:\.\w+)?$")
        found[untested[hits]] = True
        untested = untested[~hits]
    return found


def as_ids(segments: pa.Array, chosen: Mask) -> pa.Array:
    """The segments with ID for the chosen ones. A file keeps its extension, as in `:id.pdf`."""
    folded = pc.if_else(flags(chosen), strings([ID])[0], segments)
    files = chosen & mask(pc.match_substring(segments, "."))
    if not files.any():
        return folded
    files[files] = matches(take(segments, files), r"\.[A-Za-z]\w{0,5}$")
    names = pc.split_pattern(take(segments, files), ".", max_splits=1, reverse=True)
    kept = pc.binary_join_element_wise(
        strings([ID])[0], pc.list_element(names, 1), strings(["."])[0]
    )
    return pc.replace_with_mask(folded, flags(files), kept)


def rejoined(split: pa.ListArray, segments: pa.Array) -> pa.Array:
    """The paths that were `split`, made of other segments."""
    return pc.binary_join(pa.ListArray.from_arrays(split.offsets, segments), strings(["/"])[0])
