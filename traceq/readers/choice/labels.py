"""What the jobs of a chosen reading show of the other columns: who served each job, how much of the
machine it held, and when it gave up."""

from __future__ import annotations

import numpy as np

from traceq.core.arrays import Floats, Integers
from traceq.readers.arrow import categories, matches
from traceq.readers.choice.sample import MOST_COLUMNS, median, share
from traceq.readers.choice.trial import Trial
from traceq.readers.columns.role_sets import sense_of
from traceq.readers.tables.column_names import is_planned, labelled, words_of
from traceq.readers.tables.column_words import CLIENTS, SERVERS, SIZES

_MOST_SERVERS = 200
#: If names fell to jobs by chance, so many would clash. Seeing none then has a chance of 1 in 400.
_TELLING = 6
#: Times that are typed by hand overlap now and then.
_SLIPS = 0.02
#: A machine's size shows when the jobs fill it so many times.
_TIMES_FULL = 3


def giving_up_column(trial: Trial) -> str | None:
    """A time that is filled just where the departure is empty, whatever its name."""
    arrival, departure = trial.instants.get("arrival"), trial.instants.get("departure")
    if not arrival or not departure or not len(departure.known):
        return None
    unended = np.isnan(departure.values) & ~np.isnan(arrival.values)
    for name in trial.table.timed if unended.any() else ():
        if trial.uses(name) or is_planned(name) or not (column := trial.as_instants(name)):
            continue
        filled = ~np.isnan(column.values)
        exclusive = share(unended, filled) >= 0.95 and share(filled, unended) >= 0.5
        if exclusive and share(column.values >= arrival.values, filled) >= 0.9:
            return name
    return None


def server_column(trial: Trial) -> str | None:
    """A column whose names never hold two jobs at once, as tellers, rooms and plugs do not."""
    if (service := _service(trial)) is None:
        return None
    rows, begin, end = service
    found = {}
    for name, column in list(trial.table.columns.items())[:MOST_COLUMNS]:
        words = set(words_of(name))
        named = bool(labelled([name], "server", "performer") or words & SERVERS)
        if (
            trial.uses(name)
            or column.kind not in (None, "number")
            or (words & CLIENTS and not named)
        ):
            continue
        codes, names = categories(column.column)
        if not 1 < len(names) <= _MOST_SERVERS or (sense_of(name) and not named):
            continue
        filled = ~matches(names, r"^\W*$")[codes[rows]]
        if 2 * filled.sum() > len(rows) and _serve(
            codes[rows][filled], begin[filled], end[filled], named
        ):
            found[name] = (named, -len(names))
    return max(found, key=found.__getitem__, default=None)


def _service(trial: Trial) -> tuple[Integers, Floats, Floats] | None:
    """The rows that were served in the order of their starts, with when they began and ended."""
    begin = trial.instants.get("start") or trial.instants.get("arrival")
    if not begin or not (end := trial.instants.get("departure")):
        return None
    # A worked-out instant is rounded, and may seem to overlap its neighbour.
    stated = {"departure", "start" if "start" in trial.instants else "arrival"} <= set(trial.stamps)
    ends = end.values - (min(begin.step, end.step) / 100 if stated else max(begin.step, end.step))
    rows = np.flatnonzero(ends > begin.values)
    rows = rows[np.argsort(begin.values[rows], kind="stable")]
    return (rows, begin.values[rows], ends[rows]) if len(rows) > 2 else None


def _serve(codes: Integers, begin: Floats, end: Floats, named: bool) -> bool:
    """Whether these names take one job at a time, and are about as many as are ever busy."""
    counts = np.bincount(codes)
    count = np.count_nonzero(counts)
    if count < 2 or 2 * count > len(codes):
        return False
    order = np.argsort(codes, kind="stable")
    again = codes[order][1:] == codes[order][:-1]
    clashes = np.count_nonzero(again & (begin[order][1:] < end[order][:-1]))
    if clashes > _SLIPS * len(codes):
        return False
    if named:
        return True
    others = np.arange(len(begin)) - np.sort(end).searchsorted(begin, "right")
    by_chance = others.sum() * np.sum(counts * (counts - 1)) / (len(codes) * (len(codes) - 1))
    # Customers who come back are never in two places either, but they far outnumber the busy.
    return bool(by_chance >= _TELLING + 10 * clashes and count <= 2 * (others.max() + 1))


def size_column(trial: Trial) -> str | None:
    """A column of processors or nodes, if jobs wait and their sum in use keeps meeting a limit."""
    waits = trial.quantity("wait")
    if not waits or not (service := _service(trial)):
        return None
    rows, begin, end = service
    waited = waits.values[rows] > waits.step
    for name in trial.table.timed:
        if trial.uses(name) or not SIZES & set(words_of(name)) or sense_of(name):
            continue
        sizes = trial.table.amounts(name).values[rows]
        if not (np.all(sizes % 1 == 0) and 1 <= sizes.min() < sizes.max()):
            continue
        by_end = np.argsort(end)
        freed = np.append(0, np.cumsum(sizes[by_end]))[end[by_end].searchsorted(begin, "right")]
        in_use = np.cumsum(sizes)[begin.searchsorted(begin, "right") - 1] - freed
        full = len(np.unique(begin[in_use == in_use.max()])) >= _TIMES_FULL
        shared = in_use.max() > sizes.max() or np.any(in_use > sizes)
        if full and shared and median(in_use[waited]) > in_use.max() / 2:
            return name
    return None
