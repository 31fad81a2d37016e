"""Rows by their labels: those of each backend, stage or group."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Integers
from traceq.core.trace import Labels

# With more labels than this, one sort is faster than a pass for each.
_MOST_PASSES = 8


def places_among(names: Iterable[str], labels: Labels, missing: int) -> NDArray[np.int32]:
    """For each job, the place of its label among the `names`, or else `missing`."""
    places = {name: place for place, name in enumerate(names)}
    return np.array([places.get(name, missing) for name in labels.values], np.int32)[labels.codes]


def members_of(codes: Integers, count: int) -> list[NDArray[np.intp]]:
    """The rows that have each code from 0 up. Rows with the code −1 are in none."""
    if count <= _MOST_PASSES:
        return [np.flatnonzero(codes == code) for code in range(count)]
    order = np.argsort(codes.astype(np.int16), kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes + 1, minlength=count + 1))[:-1])[1:]
