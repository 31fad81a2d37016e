"""From one row an event to one row a job."""

from __future__ import annotations

import numpy as np

from traceq.core.arrays import Integers, Mask, Ticks
from traceq.core.errors import quoted
from traceq.core.trace import NEVER, VOID
from traceq.readers.arrow import as_text, categories, take
from traceq.readers.columns.outcomes import says_giving_up
from traceq.readers.columns.role_sets import INSTANTS, event_values
from traceq.readers.jobs.derive import Jobs, known
from traceq.readers.jobs.rejects import reject_unreadable
from traceq.readers.jobs.rows import Rows
from traceq.readers.options import ReadOptions, flag
from traceq.readers.tables.column_names import squeezed


def pair_events(time: Ticks, rows: Rows, options: ReadOptions) -> tuple[Jobs, dict[str, str]]:
    """The jobs, and the event values that played each role."""
    ids = rows.attributes[rows.plan.labels["id"]]
    codes, texts = categories(rows.attributes[rows.plan.labels["event"]])
    chosen = _event_values(values := texts.tolist(), rows, options)
    keys, named = rows.identities(ids)
    masks = {role: np.isin(codes, found) for role, found in chosen.items()}
    used = np.logical_or.reduce(list(masks.values()))
    rows.reject(used & ~named, "the event has no id")
    rows.reject(masks["arrival"] & (time == NEVER), "there is no arrival")
    reject_unreadable(rows, "time", used)
    usable = known(time) & (rows.faults == 0)
    arrivals = _sorted(masks["arrival"] & usable, keys, time)
    if not len(arrivals):
        return Jobs(time[:0], None, time[:0], rows=arrivals), {}
    if len(again := arrivals[1:][np.diff(keys[arrivals]) == 0]):
        name = as_text(take(ids, again[:1]))[0].as_py().strip()
        rows.warn(
            "repeated-ids",
            f"id {quoted(name)} arrives again in {rows.where(again[0])}. Each "
            "id's arrivals and departures were paired in order of time.",
            "If the table holds several runs, name their column with --run.",
        )
    found = {}
    for role in (role for role in ("start", "departure") if role in masks):
        events = _sorted(masks[role] & usable, keys, time)
        jobs = _jobs_of(events, arrivals, keys, last=role == "departure")
        if role == "departure":
            orphans = events[~np.isin(keys[events], keys[arrivals])]
            rows.reject(orphans, "the job departs but never arrives")
        found[role] = np.full(len(arrivals), NEVER)
        found[role][jobs[jobs >= 0]] = time[events[jobs >= 0]]
        # A job whose event is unreadable must not pass for one that never had it.
        lost = np.isin(keys[arrivals], keys[masks[role] & (time == VOID)]) & (found[role] == NEVER)
        found[role][lost] = VOID
    paired = Jobs(time[arrivals], found.get("start"), found["departure"], rows=arrivals)
    played = {role: " or ".join(values[code] for code in each) for role, each in chosen.items()}
    return paired.take(found["departure"] != VOID), played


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


def _event_values(values: list[str], rows: Rows, options: ReadOptions) -> dict[str, list[int]]:
    """The codes of the values that mark each instant: those named by flags, or by their words."""
    listed = ", ".join(quoted(value, 40) for value in values[:20]) + ", …" * (len(values) > 20)
    choices = f"one of the values of column {quoted(rows.plan.labels['event'])}: {listed}"
    chosen: dict[str, list[int]] = {}
    for role in INSTANTS:
        if (given := options.column(role)) is not None:
            chosen[role] = _called(str(given), values)
            if not chosen[role]:
                remedy = f"Give {flag(role)} {choices}."
                raise rows.error(f"no event is called {quoted(given)}.", remedy)
    chosen = event_values(values, chosen)
    if not {"arrival", "departure"} <= set(chosen):
        remedy = f"Give --arrival and --departure each {choices}."
        raise rows.error("cannot tell which events are arrivals and departures.", remedy)
    if options.departure is None:
        # Whoever balks or reneges leaves then, with no start.
        taken = set().union(*chosen.values())
        left = (n for n, value in enumerate(values[:1000]) if says_giving_up(value))
        chosen["departure"] = [*chosen["departure"], *(n for n in left if n not in taken)]
    return chosen


def _called(given: str, values: list[str]) -> list[int]:
    exact = [n for n, value in enumerate(values) if value.casefold() == given.casefold()]
    wanted = squeezed(given) or given.strip()
    return exact or [n for n, value in enumerate(values) if squeezed(value) == wanted]
