"""From rows to visits: pairing starts with ends, and the stays between dates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from traceq.core.arrays import Integers, Mask, Ticks, order_by
from traceq.core.trace import NEVER, Labels, Visits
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
    """With the stages numbered as cases pass them. Those that are called alike become one.

    Stages that always share their timestamps keep the order of their rows.
    """
    case, codes, names = visits.case, visits.stage.codes, visits.stage.values
    first, last = (np.full(case.max(initial=0) + 1, edge) for edge in (NEVER, -NEVER))
    np.minimum.at(first, case, visits.begin)
    np.maximum.at(last, case, visits.begin)
    place = (visits.begin - first[case]) / (last - first + 1)[case]
    counts = np.bincount(codes)
    usual = (np.bincount(codes, place) / counts.clip(1)).round(9)
    listed = np.bincount(codes, _place_among_rows(visits)) / counts.clip(1)
    met = sorted(np.flatnonzero(counts).tolist(), key=lambda n: (usual[n], listed[n], names[n]))
    number = {name: n for n, name in enumerate(dict.fromkeys(names[code] for code in met))}
    codes = np.array([number.get(name, 0) for name in names], np.int32)[codes]
    return replace(visits, stage=Labels(codes, tuple(number)))


def _place_among_rows(visits: Visits) -> Integers:
    """How many rows of its case stand before each, or after it if the latest rows come first."""
    order = np.argsort(visits.case, kind="stable")
    first = opens(visits.case[order])
    rows = np.arange(len(order))
    place = np.empty(len(order), np.int64)
    place[order] = rows - np.maximum.accumulate(np.where(first, rows, 0))
    steps = np.sign(np.diff(visits.begin[order]))[~first[1:]]
    return -place if steps.sum() < 0 else place


def paired(
    events: Visits, phase: Integers, by_stage: bool, instance: Integers | None = None
) -> Visits:
    """Each end with the earliest start that is still open. An end with none takes no time.

    Where events name their `instance` of an activity, an end goes only with a start of the same.
    """
    rows = np.flatnonzero(phase <= ENDS)
    key = events.case[rows].astype(np.int64) * len(events.stage.values)
    key += events.stage.codes[rows] if by_stage else 0
    keys = [key] if instance is None else [key, instance[rows]]
    order = order_by(*keys, events.begin[rows], phase[rows])
    rows = rows[order]
    group = np.cumsum(opens(*(each[order] for each in keys)))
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
    kept = np.flatnonzero(starts | alone)
    kept = kept[np.argsort(rows[kept])]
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


def chosen(visits: Visits, rows: Integers) -> Visits:
    """Some of the visits, before any has a parent."""
    arrays: Any = {key: v[rows] for key, v in vars(visits).items() if isinstance(v, np.ndarray)}
    return replace(visits, stage=Labels(visits.stage.codes[rows], visits.stage.values), **arrays)
