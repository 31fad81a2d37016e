"""The columns that hold no times: which are kept, and which tell runs or stations apart."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from traceq.core.errors import ResultWarning, quoted
from traceq.core.units import fold
from traceq.readers.columns.profile import Profiles
from traceq.readers.columns.role_sets import DURATIONS
from traceq.readers.columns.time_format import FormatDetector
from traceq.readers.layout import Layout
from traceq.readers.options import Column, ReadOptions, flag
from traceq.readers.tables.column_names import column_named, labelled
from traceq.readers.timestamps.time_column import TimeFormat

#: The key of the ids that are read only to find jobs that are listed twice.
IDS = "\0id"


def label_columns(name: str, layout: Layout, options: ReadOptions, logged: bool) -> dict[str, str]:
    """The columns that play run, class, server, id, size and event."""
    labels = {}
    for role in ("run", "class", "server", "id", "size"):
        if (given := options.column(role)) is not None:
            labels[role] = column_named(layout.columns, given, flag(role), name)
        elif role in layout.roles and (logged or role in ("run", "size")):
            labels[role] = layout.roles[role].column
        elif logged and role in ("server", "id") and (column := labelled(layout.names, role)):
            labels |= {} if layout.roles else {role: column}
    for role, given in zip(("id", "event"), options.event_columns, strict=False):
        labels[role] = column_named(layout.columns, given, "--events", name)
    return labels


def agent_column(layout: Layout, times: Mapping[str, tuple[str, TimeFormat]]) -> dict[str, str]:
    """In a table of starts by the clock, the column that names who served each job."""
    started = {"start", "wait"} & set(times) and any(
        fmt.kind != "number" for _, fmt in times.values()
    )
    column = labelled(layout.names, "server") if started and not layout.roles else None
    return {"server": column} if column else {}


def ids_to_check(profiles: Profiles, arrival: str, short: bool) -> dict[str, str]:
    """The column of ids, if the table is `short` or may list a job twice: reading it takes time."""
    if {"name", "start_time", "activity_time"} <= set(profiles):
        # R's simmer lists some jobs again, with no end, at the close of a run.
        return {IDS: "name"}
    if (column := labelled(list(profiles), "id")) is None:
        return {}
    pairs = list(zip(profiles[column].texts, profiles[arrival].texts, strict=True))
    return {IDS: column} if short or len(set(pairs)) < len(pairs) else {}


def run_column(
    detector: FormatDetector, profiles: Profiles, times: Mapping[str, tuple[str, TimeFormat]]
) -> str | None:
    """A simulator's column of replications, or the days (Monday, Tuesday) of an undated sheet."""
    if all(fmt.kind == "number" for _, fmt in times.values()):
        column = labelled(list(profiles), "run")
        cells = profiles[column].present if column else []
        return column if cells and 2 * len(set(cells)) <= len(cells) else None
    column = labelled(list(profiles), "day")
    kinds = {fmt.kind for key, (_, fmt) in times.items() if key not in DURATIONS}
    if column is None or kinds - {"number"} != {"clock"}:
        return None
    cells = profiles[column].present
    if not profiles[column].texts[0] or 2 * len(set(cells)) > len(profiles[column].texts):
        return None
    if len(set(cells)) > 1:
        detector.warn(
            "assumed-runs",
            f"the times have no dates, so each value of column {quoted(column)} was measured as a "
            "period of its own.",
            "Name another column with --run or --date.",
        )
    return column


def mixtures(
    name: str, profiles: Profiles, options: ReadOptions, used: Collection[str]
) -> Iterator[ResultWarning]:
    """A simulator writes a row for each visit to each station."""
    column = labelled(list(profiles), "station")
    if column is None or column in used or options.where:
        return
    values = Counter(profiles[column].present)
    if 1 < len(values) < values.total() / 2:
        yield ResultWarning(
            "several-stations",
            f"column {quoted(column)} has several values, so rows may be visits to different "
            "stations.",
            f"To see one, add --where {quoted(f'{column}={values.most_common(1)[0][0]}')}.",
            place=name,
        )


def kept_columns(
    name: str,
    layout: Layout,
    options: ReadOptions,
    keep: Sequence[Column] | None,
    labels: Mapping[str, str],
    timed: set[str],
) -> dict[str, str]:
    """The columns to keep, by the key that they are kept under."""
    attributes = {column: column for column in labels.values()}
    if keep is None:
        attributes |= {column: column for column in layout.columns if column not in timed}
    asked = [(each, "grouping") for each in keep or ()]
    asked += [(condition.column, "--where") for condition in options.conditions]
    for given, what in asked:
        column = column_named(layout.columns, given, what, name)
        attributes[column] = column
        if fold(str(given)).strip() != fold(column):
            attributes[str(given)] = column
    return attributes


def repetitive_columns(attributes: Mapping[str, str], profiles: Profiles) -> frozenset[str]:
    """The keys of the kept columns that have few values."""
    sampled = {key: profiles[column] for key, column in attributes.items() if column in profiles}
    return frozenset(key for key, profile in sampled.items() if len(set(profile.texts)) < 1000)
