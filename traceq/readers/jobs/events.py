"""From one row an event to one row a job."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Ticks
from traceq.core.errors import TraceqError, quoted
from traceq.core.trace import NEVER, VOID
from traceq.readers.arrow import Integers, Mask, categories, matches
from traceq.readers.columns.role_sets import INSTANTS
from traceq.readers.jobs.dates import Codes
from traceq.readers.jobs.derive import Jobs, known
from traceq.readers.jobs.rejects import Faults
from traceq.readers.jobs.rows import Rows
from traceq.readers.options import ReadOptions, flag
from traceq.readers.tables.column_names import meaning, squeezed


def pair_events(
    time: Ticks,
    attributes: Mapping[str, pa.ChunkedArray],
    runs: Codes | None,
    rows: Rows,
    options: ReadOptions,
    faults: Faults,
) -> tuple[Jobs, dict[str, str]]:
    """The jobs, and the event values that played each role."""
    labels = rows.plans[0].labels
    codes, values = categories(attributes[labels["event"]])
    chosen = _event_values(values.tolist(), options, rows.name, labels["event"])
    ids, names = categories(attributes[labels["id"]])
    keys = ids.astype(np.int64) + (0 if runs is None else runs.astype(np.int64) << 32)
    masks = {role: np.isin(codes, found) for role, found in chosen.items()}
    used = np.logical_or.reduce(list(masks.values()))
    faults.add(used & matches(names, "^$")[ids], lambda _: "the event has no id")
    faults.add(used & (time == NEVER) & masks["arrival"], lambda _: "there is no arrival")
    faults.unreadable("time", used)
    usable = known(time) & ~faults.mask(len(time))
    arrivals = _sorted(masks["arrival"] & usable, keys, time)
    if not len(arrivals):
        return Jobs(time[:0], None, time[:0], rows=arrivals), {}
    reused = np.flatnonzero(np.diff(keys[arrivals]) == 0)
    if len(reused):
        row = int(arrivals[reused[0] + 1])
        rows.warn(
            "repeated-ids",
            f"id {quoted(names[int(ids[row])].as_py())} arrives again in {rows.where(row)}. Each "
            "id's arrivals and departures were paired in order of time.",
            "If the table holds several runs, name their column with --run.",
        )
    found = {}
    for role in (role for role in ("start", "departure") if role in masks):
        events = _sorted(masks[role] & usable, keys, time)
        jobs = _jobs_of(events, arrivals, keys, last=role == "departure")
        if role == "departure":
            orphans = np.zeros(len(time), bool)
            orphans[events[~np.isin(keys[events], keys[arrivals])]] = True
            faults.add(orphans, lambda _: "the job departs but never arrives")
        found[role] = np.full(len(arrivals), NEVER)
        found[role][jobs[jobs >= 0]] = time[events[jobs >= 0]]
        # A job whose event is unreadable must not pass for one that never had it.
        lost = np.isin(keys[arrivals], keys[masks[role] & (time == VOID)]) & (found[role] == NEVER)
        found[role][lost] = VOID
    kept = found["departure"] != VOID
    start = found["start"][kept] if "start" in found else None
    played = {role: " or ".join(values[code].as_py() for code in c) for role, c in chosen.items()}
    return Jobs(time[arrivals][kept], start, found["departure"][kept], rows=arrivals[kept]), played


def _sorted(chosen: Mask, keys: Integers, time: Ticks) -> Integers:
    rows = np.flatnonzero(chosen)
    return rows[np.lexsort([time[rows], keys[rows]])]


def _jobs_of(events: Integers, arrivals: Integers, keys: Integers, last: bool) -> Integers:
    """Each event's job, or -1. An id's k-th event goes with its k-th arrival.

    Of the events beyond its arrivals, the last departure stands, and the first start.
    """
    own, arrived = keys[events], keys[arrivals]
    first = np.searchsorted(arrived, own)
    count = np.searchsorted(arrived, own, "right") - first
    turn = np.arange(len(own)) - np.searchsorted(own, own)
    if not last:
        return np.where(turn < count, first + turn, -1)
    final = np.append(own[1:] != own[:-1], True)[: len(own)]
    stands = (turn < count - 1) | (final & (count > 0))
    return np.where(stands, first + np.minimum(turn, count - 1), -1)


def _event_values(
    values: list[str], options: ReadOptions, name: str, column: str
) -> dict[str, list[int]]:
    """The codes of the values that mark each instant: those named by flags, or by their words."""
    listed = ", ".join(quoted(value, 40) for value in values[:20]) + ", …" * (len(values) > 20)
    chosen: dict[str, list[int]] = {}
    for role in INSTANTS:
        if (given := options.column(role)) is not None:
            chosen[role] = _called(str(given), values)
            if not chosen[role]:
                raise TraceqError(
                    f"no event is called {quoted(given)}.",
                    f"Give {flag(role)} one of the values of column {quoted(column)}: {listed}.",
                    place=name,
                )
    meanings = {n: found for n, value in enumerate(values[:1000]) if (found := meaning(value))}
    for role, senses in (
        ("arrival", ("arrival",)),
        ("arrival", ("begin",)),
        ("departure", ("departure",)),
        ("start", ("start", "begin")),
        ("start", ("service",)),
    ):
        taken = set().union(*chosen.values())
        fitting = [n for n, found in meanings.items() if found.role in senses and n not in taken]
        best = max((meanings[n].rank for n in fitting), default=0)
        fitting = [n for n in fitting if meanings[n].rank == best]
        if role not in chosen and len({squeezed(values[n]) for n in fitting}) == 1:
            chosen[role] = fitting
    if not {"arrival", "departure"} <= set(chosen):
        raise TraceqError(
            "cannot tell which events are arrivals and departures.",
            f"Give --arrival and --departure each one of the values of column {quoted(column)}: "
            f"{listed}.",
            place=name,
        )
    return chosen


def _called(given: str, values: list[str]) -> list[int]:
    exact = [n for n, value in enumerate(values) if value.casefold() == given.casefold()]
    wanted = squeezed(given) or given.strip()
    return exact or [n for n, value in enumerate(values) if squeezed(value) == wanted]
