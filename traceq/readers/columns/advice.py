"""What to tell a user whose columns could not be given roles."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from traceq.core.clock import Floats
from traceq.core.errors import TraceqError, printable, quoted
from traceq.readers.columns.by_order import are_ordered, counts_rows
from traceq.readers.columns.plausibility import INTERVALS, Profiles, objection, sample_values
from traceq.readers.layout import Field
from traceq.readers.tables.column_names import (
    header_unit,
    is_count,
    is_planned,
    is_statistic,
    labelled,
    may_be_instant,
    meaning,
    says_how_long,
    words_of,
)

_LISTED = 25
_NO_JOBS = (
    "Export a row for each request or customer. `traceq verify --claim` checks means against each "
    "other, and --gauge takes samples of the jobs in flight. If a row is a job after all, name "
    "its columns with --arrival and --departure (or --delay)."
)
_ROLE_WORDS = {
    "departure": "when each job left",
    "delay": "how long each job stayed",
    "service": "how long each job's service took",
}


def roles_error(
    name: str,
    profiles: Profiles,
    found: Mapping[str, Field],
    cause: str | None = None,
) -> TraceqError:
    """An error that lists the columns with a value each, and shows the flags to add."""
    have = " and ".join(f"the {role} ({quoted(source.column)})" for role, source in found.items())
    if cause is None and _holds_intervals(profiles):
        cause = INTERVALS
    elif cause is None:
        missing = "leave" if {"arrival", "interarrival"} & set(found) else "arrive"
        cause = (
            f"found {have}, but no column that says when jobs {missing}"
            if found
            else "cannot tell which columns hold the times"
        )
    width = min(max((len(printable(column)) for column in profiles), default=0), 32)
    rows = [
        f"  {number:>3}  {printable(column, 32):<{width}}  "
        + (printable(profile.present[0], 40) if profile.present else "(empty)")
        for number, (column, profile) in enumerate(list(profiles.items())[:_LISTED], 1)
    ]
    if len(profiles) > _LISTED:
        rows.append(f"       and {len(profiles) - _LISTED:,} more")
    columns = {role: source.column for role, source in found.items()}
    remedy = _NO_JOBS if cause == INTERVALS else _event_flags(profiles) or _flags(profiles, columns)
    return TraceqError("\n".join([f"{cause}. The columns are:", *rows]), f"\n{remedy}", place=name)


def _holds_intervals(profiles: Profiles) -> bool:
    stamps = [c for c in list(profiles)[:40] if profiles[c].kind in ("calendar", "clock")]
    regular = stamps and objection(profiles, {"arrival": stamps[0]}) == INTERVALS
    return bool(regular) or sum(map(is_statistic, profiles)) > 1


def _typed(column: str, profiles: Profiles) -> str:
    """A column as it is best typed in a shell."""
    if printable(column, 32) != column or column.startswith("column "):
        return str(list(profiles).index(column) + 1)
    return shlex.quote(column)


def _flags(profiles: Profiles, found: Mapping[str, str]) -> str:
    """The flags of a plausible reading, or else what the table lacks."""
    for columns in _readings(profiles, found):
        if not objection(profiles, columns):
            *_, (role, last) = columns.items()
            flags = " ".join(f"--{role} {_typed(c, profiles)}" for role, c in columns.items())
            return f"If column {quoted(last)} is {_ROLE_WORDS[role]}, add {flags}"
    return (
        "traceq needs a row for each job, with when it arrived and either when it left or how "
        "long it took.\nIf the table has such columns, name them with --arrival and --departure "
        "(or --delay). If a row is one event, use --events ID,EVENT,TIME."
    )


def _readings(profiles: Profiles, found: Mapping[str, str]) -> Iterator[dict[str, str]]:
    """Columns by role that keep those `found`: an instant with a later one, or with a duration."""
    usable = [c for c in list(profiles)[:200] if profiles[c].kind and not labelled([c], "id")]
    stamps = _instants(profiles, usable)
    arrivals = [found["arrival"]] if "arrival" in found else stamps
    departures = [found["departure"]] if "departure" in found else list(stamps)[::-1]
    for first, last in product(arrivals, departures):
        if {first, last} <= set(stamps) and are_ordered([stamps[first], stamps[last]]):
            yield {"arrival": first, "departure": last}
    anchors = {
        role: found[role] for role in ("interarrival", "arrival", "departure") if role in found
    }
    anchor = next(iter(anchors.items()), None) or next((("arrival", c) for c in stamps), None)
    role = "service" if {"wait", "interarrival"} & set(found) else "delay"
    for column in sorted(usable, key=says_how_long, reverse=True):
        if (
            anchor
            and column not in (anchor[1], *found.values())
            and _may_be_duration(profiles, column)
        ):
            yield {anchor[0]: anchor[1], role: column}


def _instants(profiles: Profiles, usable: list[str]) -> dict[str, Floats]:
    """The columns that hold stamps or are named like times, earliest first, with their values."""
    read = {
        c: each for c in usable[:40] if may_be_instant(c) and (each := sample_values(profiles[c]))
    }
    stamps = {c: values for c, (values, bare) in read.items() if not bare}
    stamps = stamps or {
        c: values for c, (values, _) in read.items() if meaning(c) or profiles[c].unnamed
    }
    stamps = {
        c: values for c, values in stamps.items() if not counts_rows(values[:50]) or meaning(c)
    }
    timed = {c: values for c, values in stamps.items() if not profiles[c].dates_only} or stamps
    return dict(sorted(timed.items(), key=lambda item: np.nanmedian(item[1])))


def _may_be_duration(profiles: Profiles, name: str) -> bool:
    """Whether the name or the cells show a duration, and one that differs from job to job."""
    profile, said = profiles[name], meaning(name)
    # "Time to triage" is only a part of a stay, and temp_min beside temp_max is not in minutes.
    part = (said and said.role == "wait") or words_of(name)[:2] == ["time", "to"]
    if (
        part
        or is_planned(name)
        or is_count(name)
        or re.sub("min$", "max", name) in set(profiles) - {name}
    ):
        return False
    named = header_unit(name) or (says_how_long(name) and profile.kind == "clock")
    shown = profile.kind == "span" or (named and profile.kind in ("number", "clock"))
    return bool(shown) and len(set(profile.present)) > 1


def _event_flags(profiles: Profiles) -> str | None:
    """The flags for a table that seems to have a row an event."""
    stamps = [
        c for c in profiles if (m := meaning(c)) and m.role == "stamp" and profiles[c].present
    ]
    identity = labelled(list(profiles), "id")
    for column, profile in list(profiles.items())[:200] if stamps else ():
        values = set(profile.present)
        roles = {found.role for value in list(values)[:30] if (found := meaning(value))}
        if profile.kind is None and "departure" in roles and roles & {"arrival", "begin"}:
            columns = printable(f"{identity or 'ID'},{column},{stamps[0]}", 100)
            return f"A row seems to be one event. If so, add --events {shlex.quote(columns)}"
    return None
