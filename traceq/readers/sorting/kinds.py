"""A bounded set of kinds, from however many distinct routes, queries or labels a log has."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Floats, Integers, Mask, arrow_array
from traceq.core.trace import BLANK, OTHER, Kinds
from traceq.readers.arrow import numbers, take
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


def folded(routes: pa.Array, requests: Floats, time: Floats) -> pa.Array:
    """Distinct routes, with ID for each segment that takes very many values, such as a user's name.

    `requests` and `time` say how many requests each route has, and how long they took in all.
    """
    if len(routes) < _MANY_NEW_VALUES:
        return routes
    split = pc.split_pattern(routes, "/")
    offsets = numbers(split.offsets, np.int32)
    segments = split.flatten()
    is_id = np.zeros(len(segments), bool)
    shares = time / max(time.sum(), 1)
    rows = np.arange(len(routes))
    parents = np.zeros(len(routes), np.int64)
    for depth in range(_DEEPEST):
        deep = offsets[rows] + depth < offsets[rows + 1]
        rows = rows[deep]
        parents = parents[deep]
        if len(rows) < _MANY_NEW_VALUES:
            break
        places = offsets[rows] + depth
        values = _codes(take(segments, places))
        children = _codes(arrow_array(parents << 32 | values))
        parent_of = np.zeros(children.max() + 1, np.int64)
        parent_of[children] = parents
        counted = [np.bincount(children, each[rows]).astype(float) for each in (requests, shares)]
        is_id[places] = _one_among_many(parent_of, *counted)[children]
        # The children that became an id are now one, which is numbered after all the others.
        parents = np.where(is_id[places], len(parent_of) + parents, children)
    return rejoined(split, as_ids(segments, is_id)) if is_id.any() else routes


def _one_among_many(parents: Integers, requests: Floats, time_shares: Floats) -> Mask:
    """Which values of a segment are ids, given each one's parent, requests and share of time."""
    siblings = np.bincount(parents)[parents]
    seen_once = np.bincount(parents, requests == 1)[parents]
    of_parent = np.bincount(parents, requests)[parents]
    keep_coming = (siblings >= _MANY_NEW_VALUES) & (2 * seen_once >= siblings)
    frequent = requests >= _NOTABLE_FACTOR * of_parent / siblings
    notable = frequent & (requests >= _NOTABLE_SHARE * of_parent)
    # A rare route that holds much of the time is what the breakdown is there to show.
    mean_share = np.bincount(parents, time_shares)[parents] / siblings
    notable |= time_shares >= np.maximum(_NOTABLE_SHARE, _NOTABLE_FACTOR**2 * mean_share)
    return ((siblings >= _MANY_VALUES) | keep_coming) & ~notable


def _codes(cells: pa.Array) -> Integers:
    return numbers(cells.dictionary_encode().indices, np.int32).astype(np.int64)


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
