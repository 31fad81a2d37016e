"""The columns that hold no times: which are kept, and which tell runs, servers or users apart."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import quoted
from traceq.core.units import fold
from traceq.readers.arrow import as_text
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.role_sets import DURATIONS
from traceq.readers.columns.survey import Profiles, Survey
from traceq.readers.columns.time_columns import TimeColumns
from traceq.readers.options import Column
from traceq.readers.tables.column_names import labelled, squeezed
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import TimeFormat

#: The names of the columns that tell backends apart, and a load test's users; the likeliest first.
BACKENDS = ("server", "backend", "upstream", "upstreamaddr", "pod", "podname", "instance")
USERS = ("virtualuser", "threadname", "vu")
_MOST_BACKENDS = 200
# A column may be the start if it lies within so many stays, and within this share of them.
_FEWEST_WITHIN = 10
_SHARE_WITHIN = 0.95


def label_columns(survey: Survey, logged: bool) -> dict[str, str]:
    """The columns that play run, class, server, id, size and event."""
    labels, layout = {}, survey.layout
    for role in ("run", "class", "server", "id", "size"):
        if column := survey.flagged(role):
            labels[role] = column
        elif role in layout.roles and (logged or role in ("run", "size")):
            labels[role] = layout.roles[role].column
        elif logged and role in ("server", "id") and (column := labelled(layout.names, role)):
            labels |= {} if layout.roles else {role: column}
    return labels


def agent_column(survey: Survey, times: TimeColumns) -> dict[str, str]:
    """In a table of starts by the clock, the column that names who served each job."""
    by_clock = any(fmt.kind != "number" for _, fmt in times.values())
    started = by_clock and {"start", "wait"} & set(times) and not survey.layout.roles
    column = labelled(survey.layout.names, "server") if started else None
    return {"server": column} if column else {}


def run_column(survey: Survey, times: TimeColumns) -> str | None:
    """A simulator's column of replications, or the days (Monday, Tuesday) of an undated sheet."""
    profiles = survey.profiles
    if all(fmt.kind == "number" for _, fmt in times.values()):
        column = labelled(list(profiles), "run")
        cells = profiles[column].present if column else []
        return column if cells and 2 * len(set(cells)) <= len(cells) else None
    column = labelled(list(profiles), "day")
    kinds = {fmt.kind for key, (_, fmt) in times.items() if key not in DURATIONS}
    if column is None or kinds - {"number"} != {"clock"}:
        return None
    cells, days = profiles[column].texts, len(set(profiles[column].present))
    if not cells[0] or 2 * days > len(cells):
        return None
    if days > 1:
        survey.warn(
            "assumed-runs",
            f"the times have no dates, so each value of column {quoted(column)} was measured as a "
            "period of its own.",
            "Name another column with --run or --date.",
        )
    return column


def point_out_stations(survey: Survey, used: Collection[str]) -> None:
    """A simulator writes a row for each visit to each station."""
    column = labelled(list(survey.profiles), "station")
    if column is None or column in used or survey.options.where:
        return
    values = Counter(survey.profiles[column].present)
    if 1 < len(values) < values.total() / 2:
        survey.warn(
            "several-stations",
            f"column {quoted(column)} has several values, so rows may be visits to different "
            "stations.",
            f"To see one, add --where {quoted(f'{column}={values.most_common(1)[0][0]}')}.",
        )


def point_out_start(survey: Survey, times: TimeColumns) -> None:
    """A column of times within every stay may be the start, under a name such as "At till"."""
    if survey.layout.roles or {"start", "wait", "service"} & set(times):
        return
    if not {"arrival", "departure"} <= set(times):
        return
    profiles = survey.profiles
    last, fmt = times["departure"]
    taken = {column for column, _ in times.values()}
    others = [name for name in profiles if name not in taken]
    alike = [name for name in others if profiles[name].kind == profiles[last].kind]
    if not alike:
        return
    arrival = _instants(profiles[times["arrival"][0]], times["arrival"][1])
    departure = _instants(profiles[last], fmt)
    for column in alike:
        middle = _instants(profiles[column], fmt)
        known = ~np.isnan(arrival + middle + departure)
        within = (arrival <= middle) & (middle < departure)
        enough = max(_FEWEST_WITHIN, _SHARE_WITHIN * known.sum(), len(known) / 2)
        if within.sum() >= enough and np.any(middle > arrival):
            survey.warn(
                "unread-start",
                f"column {quoted(column)} was not read, but lies between arrival and departure.",
                f"If it is when service began, add --start {quoted(column)}.",
            )
            return


def _instants(profile: ColumnProfile, fmt: TimeFormat) -> Floats:
    """The sample's times, with NaN where a cell holds none."""
    times = read_times(profile.column, fmt)
    return np.where(times.ok, times.values.astype(np.float64) / times.second, np.nan)


def kept_columns(
    survey: Survey, keep: Sequence[Column] | None, labels: Mapping[str, str], times: TimeColumns
) -> dict[str, str]:
    """The columns to keep, by the key that they are kept under."""
    attributes = {column: column for column in labels.values()}
    if keep is None:
        timed = {column for column, _ in times.values()}
        attributes |= {column: column for column in survey.layout.columns if column not in timed}
    asked = [(each, "grouping") for each in keep or ()]
    asked += [(condition.column, "--where") for condition in survey.options.conditions]
    for given, what in asked:
        column = survey.column(given, what)
        attributes[column] = column
        if fold(str(given)).strip() != fold(column):
            attributes[str(given)] = column
    return attributes


def repetitive_columns(attributes: Mapping[str, str], profiles: Profiles) -> frozenset[str]:
    """The keys of the kept columns that have few values."""
    sampled = {key: profiles[column] for key, column in attributes.items() if column in profiles}
    return frozenset(key for key, profile in sampled.items() if len(set(profile.texts)) < 1000)


def ids_to_check(profiles: Profiles, arrival: str, short: bool) -> str | None:
    """The column of ids, if the table is `short` or may list a job twice: reading it takes time."""
    if {"name", "start_time", "activity_time"} <= set(profiles):
        # R's simmer lists some jobs again, with no end, at the close of a run.
        return "name"
    if (column := labelled(list(profiles), "id")) is None:
        return None
    pairs = list(zip(profiles[column].texts, profiles[arrival].texts, strict=True))
    return column if short or len(set(pairs)) < len(pairs) else None


def system_columns(survey: Survey, times: TimeColumns) -> dict[str, str]:
    """The backends and the users. A column that names a single backend is not worth its time."""
    backend, users = (first_named(survey.layout.columns, names) for names in (BACKENDS, USERS))
    # A table with starts shows its servers anyway; --server still names them.
    shown = not survey.layout.roles and {"start", "wait", "service"} & set(times)
    if backend and (shown or not 1 < len(_values(survey, backend) - {"", "-"}) <= _MOST_BACKENDS):
        backend = None
    return {column: column for column in (backend, users) if column}


def first_named(columns: Collection[str], names: Sequence[str]) -> str | None:
    found = {squeezed(column): column for column in columns}
    return next((found[name] for name in names if name in found), None)


def _values(survey: Survey, column: str) -> set[str]:
    profiles, derived = survey.profiles, survey.layout.derived.get(column)
    if column in profiles:
        return set(profiles[column].texts)
    if derived is None or not set(derived.needs) <= set(profiles):
        return set()
    return set(as_text(derived.compute(*(profiles[n].column for n in derived.needs))).tolist())
