"""Spans as visits: the parent of each, and the correction of clocks that disagree."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Integers, Mask, Ticks, arrow_array
from traceq.core.trace import Visits
from traceq.readers.arrow import categories, matches, numbers, positions
from traceq.readers.cases.visits import chosen

#: Deeper spans are left as they are, and refused when they are measured.
MOST_DEPTH = 1000


def nested(
    spans: Visits, own: pa.Array, parents: pa.Array, kinds: pa.Array, services: pa.Array
) -> tuple[Visits, Ticks]:
    """Spans with their parents found, and the ticks by which each was moved for clock skew.

    A span that was exported twice counts once.
    """
    kind, names = categories(kinds)
    server = matches(names, "^server$")[kind]
    # Zipkin gives a call's two sides one id. The server's then stands for it, inside the client's.
    order = np.argsort(~server, kind="stable")
    # An id need only be unique within its trace.
    ids = positions(pa.chunked_array([own, parents]), own).reshape(2, -1)
    keys = (ids + 1 + (spans.case.astype(np.int64) << 32)).ravel()
    rows = positions(arrow_array(keys), arrow_array(keys[order]))
    twin, parent = np.append(order, -1)[rows].reshape(2, -1)
    has_id, has_parent = (numbers(pc.binary_length(x), np.int32) > 0 for x in (own, parents))
    parent[~has_parent] = -1
    orphans = has_parent & (parent < 0)
    second = has_id & (twin != np.arange(len(twin)))
    client = second & server[twin] & ~server
    parent[twin[client]] = np.flatnonzero(client)
    kept = ~(second & ~client & (spans.begin == spans.begin[twin]))
    orphans &= kept
    answers = server & (parent >= 0) & matches(names, "^client$")[kind][parent]
    place = np.append(np.cumsum(kept) - 1, -1)
    spans = chosen(spans, np.flatnonzero(kept))
    spans = replace(spans, kind="spans", parent=place[parent[kept]], orphans=int(orphans.sum()))
    shift = _skew(spans, categories(services)[0][kept], answers[kept])
    return replace(spans, begin=spans.begin + shift, end=spans.end + shift), shift


def _skew(spans: Visits, service: Integers, answers: Mask) -> Ticks:
    """How far to move each span so that none begins before the span that caused it.

    A span `answers` if it is the server's side of a client's call. Such a span goes to the middle
    of the call, as if the network took equally long both ways. Any other begins with its parent.
    Spans of the parent's own service are on its clock, and move with it.
    """
    parent, begin, end = spans.parent, spans.begin, spans.end
    assert parent is not None
    remote = (parent >= 0) & (answers | (service != service[parent]))
    slack = np.where(answers, (end - begin)[parent] - (end - begin), -1)
    ahead = _usually(remote & (slack >= 0) & (end > end[parent]), answers, service[parent], service)
    shift = np.zeros(len(parent), np.int64)
    if not (ahead.any() or np.any(remote & (begin < begin[parent]))):
        return shift
    level = parent < 0
    for _ in range(MOST_DEPTH):
        level = level[parent] & (parent >= 0)
        rows = np.flatnonzero(level)
        if not len(rows):
            break
        above = parent[rows]
        early = begin[above] + shift[above] - begin[rows]
        late = (slack[rows] >= 0) & (end[rows] > end[above] + shift[above])
        # A span below one that was moved may be on the same wrong clock, in another service.
        outside = (early > 0) | (late & (ahead[rows] | (shift[above] != 0)))
        own = np.where(outside, early + slack[rows].clip(0) // 2, 0)
        shift[rows] = np.where(remote[rows], own, shift[above])
    return shift


def _usually(overruns: Mask, answers: Mask, caller: Integers, service: Integers) -> Mask:
    """The overruns between two services most of whose calls overrun.

    A server whose clock is ahead seems to answer after every call has ended. One that now and
    then outlasts a client's timeout really does.
    """
    pair = np.unique(caller.astype(np.int64) << 32 | service, return_inverse=True)[1]
    return overruns & (2 * np.bincount(pair, overruns) > np.bincount(pair, answers))[pair]
