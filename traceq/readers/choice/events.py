"""Tables with a row for each event of one queue: which columns say whose it is, what, and when."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats, Integers
from traceq.readers.arrow import categories
from traceq.readers.choice.chooser import ONE_TIME, Choice, choose
from traceq.readers.choice.offer import Offer
from traceq.readers.choice.proposals import time_proposals
from traceq.readers.choice.sample import MOST_COLUMNS, SampleTable
from traceq.readers.columns.outcomes import says_giving_up
from traceq.readers.columns.role_sets import event_values
from traceq.readers.tables.column_names import labelled, meaning

_MOST_KINDS = 30
#: An id must give this share of the departures an arrival before them.
_PAIRED = 0.8


@dataclass(frozen=True)
class EventColumns:
    event: str
    time: str
    #: None if no column pairs the departures with arrivals.
    id: str | None
    of_one_queue: bool


def time_of_rows(table: SampleTable, unless: tuple[str | None, ...] = ()) -> Choice:
    """The column that holds the one time of each row."""
    proposals = [each for each in time_proposals(table) if each.column not in unless]
    return choose([Offer(table, proposals)], ONE_TIME)


def event_columns(table: SampleTable) -> EventColumns | None:
    """The columns of a table whose rows say that jobs arrive and depart, if it is one."""
    found = []
    for name, column in list(table.columns.items())[:MOST_COLUMNS]:
        if column.kind is not None or len(set(column.brief.present)) > _MOST_KINDS:
            continue
        codes, texts = categories(column.column)
        kinds = texts.tolist()
        roles = event_values(kinds, {})
        if not {"arrival", "departure"} <= set(roles) or not (best := time_of_rows(table).best):
            continue
        steps = np.isin(codes, roles["arrival"]).astype(int) - np.isin(codes, roles["departure"])
        time = best.columns["time"]
        whose = _pairing(table, steps, best.trial.stamps["time"].values, (name, time))
        found.append(EventColumns(name, time, whose, are_of_one_queue(kinds)))
    return max(found, key=lambda each: each.id is not None, default=None)


def _pairing(
    table: SampleTable, steps: Integers, times: Floats, used: tuple[str, str]
) -> str | None:
    """Of the columns under which arrivals and departures take turns, that with the most values."""
    rows = np.flatnonzero(steps)
    found = {}
    for name, column in list(table.columns.items())[:MOST_COLUMNS]:
        if name in used or column.kind in ("blank", "calendar", "clock"):
            continue
        ids = categories(column.column)[0][rows]
        order = np.lexsort((times[rows], ids))
        ids, turns = ids[order], steps[rows][order]
        paired = np.sum((ids[1:] == ids[:-1]) & (turns[:-1] > 0) & (turns[1:] < 0))
        distinct = len(np.unique(ids))
        if paired >= _PAIRED * np.sum(turns < 0) and distinct > 1:
            found[name] = (bool(labelled([name], "case", "id", "subject")), distinct)
    return max(found, key=found.__getitem__, default=None)


def are_of_one_queue(kinds: Iterable[str]) -> bool:
    """Whether each of these events is an arrival, the one start, a departure or giving up."""
    said = [meaning(kind) for kind in kinds if kind and not says_giving_up(kind)]
    roles = [each.role for each in said if each and not each.unknown]
    starts = sum(role in ("start", "begin", "service") for role in roles)
    others = set(roles) - {"arrival", "start", "begin", "service", "departure"}
    return len(roles) == len(said) and starts <= 1 and not others and "arrival" in roles
