"""Finding the samples of a gauge that only repeat an earlier reading."""

from __future__ import annotations

import numpy as np

from traceq.core.arrays import Floats

_FEWEST_CHANGES = 15


def distinct_stamps(times: Floats, values: Floats) -> np.ndarray:
    """The rows to keep where samples were written more than once."""
    again = np.append(False, times[1:] == times[:-1])
    differs = np.append(False, values[1:] != values[:-1])
    # Several readings within one step of a coarse clock differ now and then; copies never do.
    copies = np.count_nonzero(again & differs) <= 0.02 * np.count_nonzero(differs)
    return np.flatnonzero(~again) if copies else np.arange(len(times))


def fresh_scrapes(times: Floats, values: Floats) -> np.ndarray:
    """The first row of each scrape, where a query stepped faster than the gauge was read.

    The value then changes only every so many rows, whereas a gauge read afresh changes at any.
    """
    rows = np.arange(len(times))
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    if len(changes) < _FEWEST_CHANGES:
        return rows
    runs = np.diff(changes)
    # A few runs are cut short by missing samples.
    shortest = int(np.quantile(runs, 0.1, method="lower"))
    single = runs[(runs >= shortest) & (runs <= shortest + (shortest > 1))]
    run = float(shortest if np.mean(runs % shortest == 0) > 0.8 else single.mean())
    scrapes = np.maximum(np.rint(runs / run), 1)
    on_beat = np.abs(runs - scrapes * run) < 1
    common = len(single) >= 0.3 * len(runs) and np.mean(runs < shortest) < 0.05
    if shortest < 2 or not common or on_beat.mean() < 0.85:
        return rows
    which = changes.searchsorted(rows, "right")
    first, last = np.append(0, changes)[which], np.append(changes, len(rows))[which]
    # Within a run of equal values, a new scrape begins at every beat. The first run has no beat
    # of its own, so it counts back from its end.
    since = np.where(first == 0, rows - last, rows - first)
    beat = np.floor(since / run) > np.floor((since - 1) / run)
    return rows[beat & ((rows == first) | (last - rows > run / 2))]
