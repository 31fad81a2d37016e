"""From rows to visits: pairing starts with ends, stays between dates, and the parents of spans."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Integers, Mask, Ticks, arrow_array, order_by
from traceq.core.trace import NEVER, Labels, Visits
from traceq.readers.arrow import numbers, positions
from traceq.readers.cases.headings import BEGINS, ENDS


def opens(*keys: Integers) -> Mask:
    """Which rows are the first of a run of equal keys."""
    changes = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return np.append(True, changes)[: len(keys[0])]


def follow_a_path(case: Integers, stage: Integers, begin: Ticks, end: Ticks) -> bool:
    """Whether the rows of one id are steps of one journey, not the visits of someone who returns.

    On a journey a step begins as another ends, or else journeys begin alike and go on otherwise.
    """
    order = order_by(case, begin, end)
    stage, begin, end, first = stage[order], begin[order], end[order], opens(case[order])
    later = np.flatnonzero(~first)
    heads = stage[later[first[later - 1]] - 1]
    moves = (stage[later] != stage[later - 1]) & (begin[later] == end[later - 1])
    # Most later steps begin just as one of another stage, which took some time, ends.
    if 2 * np.count_nonzero(moves & (begin[later] > begin[later - 1])) > len(later):
        return True
    # Two ids, and a third of all, must have several rows to show how journeys begin.
    if len(heads) < max(2, np.count_nonzero(first) / 3):
        return False
    # The usual first stage has a share of first steps over 55 points above that of later ones.
    usual = np.bincount(heads).argmax()
    return bool(np.mean(heads == usual) - np.mean(stage[later] == usual) > 0.55)


def in_usual_order(visits: Visits) -> Visits:
    """With the stages numbered as cases pass them. Those that are called alike become one."""
    case, codes, names = visits.case, visits.stage.codes, visits.stage.values
    first, last = (np.full(case.max(initial=0) + 1, edge) for edge in (NEVER, -NEVER))
    np.minimum.at(first, case, visits.begin)
    np.maximum.at(last, case, visits.begin)
    place = (visits.begin - first[case]) / (last - first + 1)[case]
    counts = np.bincount(codes)
    usual = (np.bincount(codes, place) / counts.clip(1)).round(9)
    met = sorted(np.flatnonzero(counts).tolist(), key=lambda code: (usual[code], names[code]))
    number = {name: n for n, name in enumerate(dict.fromkeys(names[code] for code in met))}
    codes = np.array([number.get(name, 0) for name in names], np.int32)[codes]
    return replace(visits, stage=Labels(codes, tuple(number)))


def paired(events: Visits, phase: Integers, by_stage: bool) -> Visits:
    """Each end with the earliest start that is still open. An end with none takes no time."""
    rows = np.flatnonzero(phase <= ENDS)
    key = events.case[rows].astype(np.int64) * len(events.stage.values)
    key += events.stage.codes[rows] if by_stage else 0
    order = order_by(key, events.begin[rows], phase[rows])
    rows, group = rows[order], np.cumsum(opens(key[order]))
    starts = phase[rows] == BEGINS
    # An end has no start where the count of open visits falls to a new low. Each group is set
    # below all earlier ones, so that one running minimum serves them all.
    level = np.cumsum(np.where(starts, 1, -1)) - group * (2 * len(rows) + 2)
    low = np.minimum.accumulate(level + np.where(starts, -1, 1))
    alone = ~starts & (level < low)
    begun, ended = np.flatnonzero(starts), np.flatnonzero(~starts & ~alone)
    turn = np.arange(len(ended)) - group[ended].searchsorted(group[ended])
    end = np.where(starts, NEVER, events.begin[rows])
    end[begun[group[begun].searchsorted(group[ended]) + turn]] = end[ended]
    kept = starts | alone
    return replace(chosen(events, rows[kept]), kind="steps", end=end[kept])


def stays(events: Visits, final: Mask) -> Visits:
    """Each stage lasts until the case's next date. A case that has reached a `final` one is over.

    Of equal dates, the stage with the lower code comes first.
    """
    events = chosen(events, order_by(events.case, events.begin, events.stage.codes))
    last = np.roll(opens(events.case), -1)
    end = np.where(last, NEVER, np.roll(events.begin, -1))
    over = last & final[events.case]
    return chosen(replace(events, kind="stays", end=end), np.flatnonzero(~over))


def nested(spans: Visits, own: pa.Array, parents: pa.Array, server: Mask) -> Visits:
    """Spans with their parents found. One that was exported twice counts once."""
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
    place = np.append(np.cumsum(kept) - 1, -1)
    spans = chosen(spans, np.flatnonzero(kept))
    return replace(spans, kind="spans", parent=place[parent[kept]], orphans=int(orphans.sum()))


def chosen(visits: Visits, rows: Integers) -> Visits:
    """Some of the visits, before any has a parent."""
    arrays: Any = {key: v[rows] for key, v in vars(visits).items() if isinstance(v, np.ndarray)}
    return replace(visits, stage=Labels(visits.stage.codes[rows], visits.stage.values), **arrays)
