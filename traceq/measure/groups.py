"""Ranking the values of a column by their share of the population."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from traceq.core.labels import members_of, places_among
from traceq.core.trace import OTHER, Labels
from traceq.measure.run import Run

#: Beyond this many, the groups with the least share of the population are pooled.
MOST_GROUPS = 1000


def areas_of(labels: Labels, runs: Iterable[tuple[Run, slice]]) -> dict[str, float]:
    """For each label in use: the ticks that its jobs spend within the windows.

    Each run comes with its rows among the labels.
    """
    areas = np.zeros(len(labels.values))
    for run, rows in runs:
        stay = run.trace.departure.clip(run.window.start, run.window.end)
        stay -= run.trace.arrival.clip(run.window.start, run.window.end)
        areas += np.bincount(labels.codes[rows], stay, len(areas))
    return dict(
        compress(zip(labels.values, areas.tolist(), strict=True), np.bincount(labels.codes))
    )


def ranked(areas: Mapping[str, float]) -> list[str]:
    """The labels by falling area. Beyond MOST_GROUPS, one more stands for all the rest."""
    names = heapq.nsmallest(MOST_GROUPS, areas, key=lambda name: (-areas[name], name))
    other = OTHER
    while other in names:
        other = f"({other})"
    return [*names, other] if len(areas) > MOST_GROUPS else names


def rows_of(names: Sequence[str], labels: Labels) -> list[NDArray[np.intp]]:
    """The rows of each of the ranked groups."""
    return members_of(places_among(names[:MOST_GROUPS], labels, MOST_GROUPS), len(names))
