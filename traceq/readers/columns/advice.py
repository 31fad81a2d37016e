"""What to tell a user whose columns could not be given roles."""

from __future__ import annotations

import shlex
from collections.abc import Mapping

from traceq.core.errors import TraceqError, printable, quoted
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.layout import Field
from traceq.readers.tables.column_names import is_planned, labelled, meaning

_LISTED = 25


def roles_error(
    name: str,
    profiles: Mapping[str, ColumnProfile],
    found: Mapping[str, Field],
    cause: str | None = None,
) -> TraceqError:
    """An error that lists the columns with a value each, and shows the flags to add."""
    have = " and ".join(f"the {role} ({quoted(source.column)})" for role, source in found.items())
    if cause is None:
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
    remedy = _event_flags(profiles) or _flags(profiles, found)
    return TraceqError("\n".join([f"{cause}. The columns are:", *rows]), f"\n{remedy}", place=name)


def _typed(column: str, profiles: Mapping[str, ColumnProfile]) -> str:
    """A column as it is best typed in a shell."""
    if printable(column, 32) != column or column.startswith("column "):
        return str(list(profiles).index(column) + 1)
    return shlex.quote(column)


def _flags(profiles: Mapping[str, ColumnProfile], found: Mapping[str, Field]) -> str:
    taken = {source.column for source in found.values()}
    free = [c for c, profile in list(profiles.items())[:200] if profile.kind not in (None, "blank")]
    free = [column for column in free if column not in taken and not labelled([column], "id")]
    free.sort(key=lambda column: profiles[column].kind == "number")
    free = [column for column in free if not is_planned(column)]
    spare = iter(_typed(column, profiles) for column in free)
    first = found.get("arrival") or found.get("interarrival")
    opening = "--interarrival" if "interarrival" in found else "--arrival"
    arrival, departure = (
        _typed(source.column, profiles) if source else next(spare, "COLUMN")
        for source in (first, found.get("departure"))
    )
    return (
        f"Name them, by name or by number, like this: {opening} {arrival} --departure {departure}\n"
        "A duration serves too: --delay, or --wait and --service. "
        "If a row is one event, use --events ID,EVENT,TIME."
    )


def _event_flags(profiles: Mapping[str, ColumnProfile]) -> str | None:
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
