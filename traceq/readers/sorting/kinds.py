"""A bounded set of kinds, from however many distinct routes, queries or labels a log has."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.trace import BLANK, OTHER, Kinds
from traceq.readers.arrow import numbered, numbers, take
from traceq.readers.logparse.routes import as_ids, rejoined

#: Beyond this many, the kinds that hold the least time are pooled.
MOST_KINDS = 1000
#: A segment names one thing among many if it takes this many values under one parent. So it does
#: with fewer, if half of them were seen only once, since new ones then keep coming.
_MANY_VALUES = 200
_MANY_NEW_VALUES = 50
#: Among those values, one keeps its name if it has this share of the parent's requests, or of all
#: the time, and is seen several times as often as the average value.
_NOTABLE_SHARE = 0.02
_NOTABLE_FACTOR = 4
#: Segments deeper than this are left as they are.
_DEEPEST = 12
#: Keys lie close together if the largest is at most this many times their number.
_DENSE = 4


def folded(routes: pa.Array, requests: Floats, time: Floats) -> pa.Array:
    """Distinct routes, with ID for each segment that takes very many values, such as a user's name.

    `requests` and `time` say how many requests each route has, and how long they took in all.
    """
    if len(routes) < _MANY_NEW_VALUES:
        return routes
    split = pc.split_pattern(routes, "/")
    offsets = numbers(split.offsets, np.int32)
    segments = split.flatten()
    is_id = _ids_among(segments, offsets, requests, time / max(time.sum(), 1))
    return rejoined(split, as_ids(segments, is_id)) if is_id.any() else routes


def _ids_among(segments: pa.Array, offsets: Integers, requests: Floats, shares: Floats) -> Mask:
    """Which segments are ids, given each route's first segment, requests and share of time."""
    is_id = np.zeros(len(segments), bool)
    rows = np.arange(len(requests), dtype=np.int32)
    parents: Integers = np.zeros(len(requests), np.int32)
    for depth in range(_DEEPEST):
        deep = offsets[rows] + depth < offsets[rows + 1]
        rows = rows[deep]
        parents = parents[deep]
        if len(rows) < _MANY_NEW_VALUES:
            break
        places = offsets[rows] + depth
        values = numbered(take(segments, places))[0]
        # Arrow keeps what it has freed, which NumPy cannot use.
        pa.default_memory_pool().release_unused()
        children = _ranks(parents * np.int64(values.max() + 1) + values)
        parent_of = np.zeros(children.max() + 1, np.int32)
        parent_of[children] = parents
        counted = (
            np.asarray(np.bincount(children, each[rows]), float) for each in (requests, shares)
        )
        is_id[places] = _one_among_many(parent_of, *counted)[children]
        # The children that became an id are now one, which is numbered after all the others.
        parents = _ranks(np.where(is_id[places], len(parent_of) + parents, children))
    return is_id


def _one_among_many(parents: Integers, requests: Floats, time_shares: Floats) -> Mask:
    """Which values of a segment are ids, given each one's parent, requests and share of time."""
    # These are of each parent, and are spread over its values only where they are compared.
    values = np.bincount(parents).clip(1)
    seen_once = np.bincount(parents[requests == 1], minlength=len(values))
    all_requests = np.bincount(parents, requests)
    mean_share = np.bincount(parents, time_shares) / values
    keep_coming = (values >= _MANY_NEW_VALUES) & (2 * seen_once >= values)
    frequent = np.maximum(_NOTABLE_FACTOR * all_requests / values, _NOTABLE_SHARE * all_requests)
    # A rare route that holds much of the time is what the breakdown is there to show.
    heavy = np.maximum(_NOTABLE_SHARE, _NOTABLE_FACTOR**2 * mean_share)
    notable = (requests >= frequent[parents]) | (time_shares >= heavy[parents])
    return ((values >= _MANY_VALUES) | keep_coming)[parents] & ~notable


def _ranks(keys: Integers) -> Integers:
    """Each key's place among the distinct ones. Keys that lie close together need no sorting."""
    if keys.max() > _DENSE * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    used = np.zeros(keys.max() + 1, bool)
    used[keys] = True
    return np.cumsum(used, dtype=np.int32)[keys] - 1


def kinds_of(codes: Integers, values: pa.Array, delays: Floats, by: str) -> Kinds | None:
    """The kinds of the jobs, those that hold most time first. None if all are blank."""
    time = np.bincount(codes, delays, len(values))
    used = np.flatnonzero(np.bincount(codes, minlength=len(values)))
    largest = used[np.argsort(-time[used], kind="stable")[:MOST_KINDS]]
    names = [name or BLANK for name in take(values, largest).tolist()]
    if names in ([], [BLANK]):
        return None
    if len(used) > MOST_KINDS and OTHER not in names:
        names.append(OTHER)
    ranks = np.full(len(values), names.index(OTHER) if OTHER in names else 0, np.int32)
    ranks[largest] = np.arange(len(largest))
    return Kinds(ranks[codes], tuple(names), by)
