"""What to tell a user whose columns could not be given roles."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from traceq.core.errors import TraceqError, printable, quoted
from traceq.readers.columns import by_values
from traceq.readers.columns.by_values import INTERVALS, objection, rising
from traceq.readers.columns.role_sets import sense_of
from traceq.readers.columns.survey import Profiles, SampledColumn, Survey
from traceq.readers.tables.column_names import (
    header_unit,
    is_count,
    is_planned,
    is_statistic,
    labelled,
    may_be_instant,
    says_how_long,
    words_of,
)

_LISTED = 25
_ANCHORS = ("interarrival", "arrival", "departure")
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


def roles_error(survey: Survey, found: Mapping[str, str], cause: str | None = None) -> TraceqError:
    """An error that lists the columns with a value each, and shows the flags to add."""
    profiles = survey.profiles
    have = " and ".join(f"the {role} ({quoted(column)})" for role, column in found.items())
    if cause is None and _holds_intervals(profiles):
        cause = INTERVALS
    elif cause is None:
        missing = "leave" if {"arrival", "interarrival"} & set(found) else "arrive"
        lacking = f"found {have}, but no column that says when jobs {missing}"
        cause = lacking if found else "cannot tell which columns hold the times"
    width = min(max((len(printable(column)) for column in profiles), default=0), 32)
    rows = [
        f"  {number:>3}  {printable(column, 32):<{width}}  "
        + (printable(profile.present[0], 40) if profile.present else "(empty)")
        for number, (column, profile) in enumerate(list(profiles.items())[:_LISTED], 1)
    ]
    if len(profiles) > _LISTED:
        rows.append(f"       and {len(profiles) - _LISTED:,} more")
    remedy = _NO_JOBS if cause == INTERVALS else _event_flags(profiles) or _flags(profiles, found)
    return survey.error("\n".join([f"{cause}. The columns are:", *rows]), f"\n{remedy}")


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
        "(or --delay). If a row is one event, use --events ID,EVENT,TIME; if it is one "
        "step of a case, use --case and --stage."
    )


def _readings(profiles: Profiles, found: Mapping[str, str]) -> Iterator[dict[str, str]]:
    """Columns by role that keep those `found`: an instant with a later one, or with a duration."""
    usable = [c for c in list(profiles)[:200] if profiles[c].kind and not labelled([c], "id")]
    stamps = _instants(profiles, usable)
    arrivals = [found["arrival"]] if "arrival" in found else stamps
    departures = [found["departure"]] if "departure" in found else list(stamps)[::-1]
    for first, last in product(arrivals, departures):
        if {first, last} <= set(stamps) and by_values.are_ordered([stamps[first], stamps[last]]):
            yield {"arrival": first, "departure": last}
    anchors = [(role, found[role]) for role in _ANCHORS if role in found]
    anchors += [("arrival", column) for column in stamps]
    role = "service" if {"wait", "interarrival"} & set(found) else "delay"
    for anchor, column in product(anchors[:1], sorted(usable, key=says_how_long, reverse=True)):
        if column not in (anchor[1], *found.values()) and _may_be_duration(profiles, column):
            yield dict([anchor, (role, column)])


def _instants(profiles: Profiles, usable: list[str]) -> Profiles:
    """The columns of stamps, or else of numbers that may be times, earliest first."""
    timed = [profiles[c] for c in usable[:40] if may_be_instant(c) and profiles[c].timed]
    headless = all(profile.unnamed for profile in profiles.values())
    # Among many columns of numbers some pair is in order by chance, but few keep rising.
    found = by_values.finest_stamps(timed) or [
        each
        for each in timed
        if (headless or sense_of(each.name)) and not by_values.counts_rows(each.times[:50])
        if rising(each.times) >= 0.75 > rising(-each.times)
    ]
    return {each.name: each for each in sorted(found, key=lambda each: np.nanmedian(each.times))}


def _may_be_duration(profiles: Profiles, name: str) -> bool:
    """Whether the name or the cells show a duration, and one that differs from job to job."""
    profile = profiles[name]
    # "Time to triage" is only a part of a stay, and temp_min beside temp_max is not in minutes.
    part = sense_of(name) == "wait" or words_of(name)[:2] == ["time", "to"]
    minimum = re.sub("min$", "max", name) in set(profiles) - {name}
    if part or minimum or is_planned(name) or is_count(name):
        return False
    named = header_unit(name) or (says_how_long(name) and profile.kind == "clock")
    shown = profile.kind == "span" or (named and profile.kind in ("number", "clock"))
    return bool(shown) and len(set(profile.present)) > 1


def _event_flags(profiles: Profiles) -> str | None:
    """The flags for a table that seems to have a row an event."""
    names = [column for column in list(profiles)[:200] if profiles[column].present]
    stamp = next((c for c in names if sense_of(c) == "stamp"), None)
    event = next((c for c in names if _holds_events(profiles[c])), None)
    if not stamp or not event:
        return None
    # An id stands beside each of its job's few events.
    others = [c for c in names if c not in (stamp, event)]
    ids = [c for c in others if 1.4 <= len(cells := profiles[c].present) / len(set(cells)) <= 12]
    likeliest = max(ids, key=lambda c: len(set(profiles[c].present)), default=None)
    if identity := labelled(names, "id") or likeliest:
        columns = printable(f"{identity},{event},{stamp}", 100)
        return f"A row seems to be one event. If so, add --events {shlex.quote(columns)}"
    return (
        "A row seems to be one event, but no column says whose it is. Log an id with each event, "
        "then add --events ID,EVENT,TIME."
    )


def _holds_events(profile: SampledColumn) -> bool:
    values = list(dict.fromkeys(profile.present))[:30] if profile.kind is None else []
    roles = set(map(sense_of, values))
    return "departure" in roles and bool(roles & {"arrival", "begin"})
