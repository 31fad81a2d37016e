"""Which column plays which role: from the flags, the format, the names, or the order of values."""

from __future__ import annotations

from collections.abc import Mapping

from traceq.core.errors import quoted
from traceq.readers.columns.advice import roles_error
from traceq.readers.columns.by_name import Named
from traceq.readers.columns.by_order import ordered_columns
from traceq.readers.columns.plausibility import objection
from traceq.readers.columns.profile import Profiles
from traceq.readers.columns.role_sets import INSTANTS, RELATES, Roles
from traceq.readers.layout import Field, Layout
from traceq.readers.options import ReadOptions, flag
from traceq.readers.tables.column_names import column_named, meaning, says_when


def find_roles(name: str, layout: Layout, profiles: Profiles, options: ReadOptions) -> Roles:
    """The roles in a table with a row a job."""
    roles = Roles(name)
    declared = {source.column: source for source in layout.roles.values()}
    for role in RELATES:
        if (given := options.column(role)) is not None:
            column = column_named(layout.columns, given, flag(role), name)
            if column in roles.columns:
                raise roles_error(
                    name, profiles, roles.used, f"column {quoted(column)} is given two roles"
                )
            roles.add(role, declared.get(column, Field(column)))
    flagged = dict(roles.used)
    named = Named(profiles, roles)
    if layout.roles:
        for role, source in layout.roles.items():
            if role in RELATES and not (
                flagged and roles.complete and source.column not in profiles
            ):
                roles.add(role, source)
    else:
        named.fill()
        if not roles.sufficient:
            _by_order(profiles, roles, flagged)
    if not roles.sufficient:
        _loosen(roles)
    if not roles.sufficient:
        raise roles_error(name, profiles, roles.used)
    if not layout.roles and not flagged:
        if cause := objection(profiles, {role: f.column for role, f in roles.used.items()}):
            raise roles_error(name, profiles, {}, cause)
        _look_earlier(profiles, roles)
        _point_out_vague_names(profiles, roles)
    date = options.date if options.date is not None else layout.roles.get("date", Field("")).column
    named.find_dates(column_named(layout.columns, date, "--date", name) if date != "" else None)
    return roles


def event_roles(name: str, layout: Layout, profiles: Profiles, options: ReadOptions) -> Roles:
    """The time, and its date, in a table with a row an event."""
    time = column_named(layout.columns, options.event_columns[2], "--events", name)
    roles = Roles(name, {"time": Field(time)})
    date = options.date and column_named(layout.columns, options.date, "--date", name)
    Named(profiles, roles).find_dates(date or None)
    return roles


def _by_order(profiles: Profiles, roles: Roles, flagged: Mapping[str, Field]) -> None:
    """Take two or three columns that are in order in nearly every row, if the names agree."""
    named = {role: source.column for role, source in roles.used.items() if role in INSTANTS}
    if "interarrival" in roles.used or set(flagged) - set(INSTANTS):
        return
    columns = ordered_columns(profiles, named.values())
    if columns and len(named) < len(roles.used) and profiles[columns[0]].kind == "number":
        return
    found = dict(zip(INSTANTS if len(columns) == 3 else INSTANTS[::2], columns, strict=False))
    if (
        not found
        or objection(profiles, found)
        or any(found.get(role) != column for role, column in named.items())
    ):
        return
    roles.redundant.clear()
    roles.used = {role: Field(column) for role, column in found.items()}
    taken = ", ".join(f"{quoted(column)} as the {role}" for role, column in found.items())
    roles.warn(
        "assumed-columns",
        f"the names do not say which column is which. By the order of their times, took {taken}.",
        "If that is wrong, give --arrival and --departure.",
    )


def _look_earlier(profiles: Profiles, roles: Roles) -> None:
    """A start that was taken for the arrival may have the real one before it, by another name."""
    if set(roles.used) != {"arrival", "departure"}:
        return
    first, last = roles.used["arrival"].column, roles.used["departure"].column
    said = meaning(first)
    if not said or said.role == "arrival" or profiles[first].kind == "number":
        return
    columns = ordered_columns(profiles, roles.columns)
    if columns[1:] == [first, last]:
        roles.warn(
            "several-columns",
            f"column {quoted(first)} was taken as the arrival, but {quoted(columns[0])} is "
            "earlier.",
            f"If jobs wait in between, add --arrival {quoted(columns[0])}.",
        )


def _point_out_vague_names(profiles: Profiles, roles: Roles) -> None:
    """Numbers under `x_start` and `x_end` may be amounts of x, though they look like times."""
    columns = [source.column for role, source in roles.used.items() if role in INSTANTS]
    bare = all(len(shape) < 10 for column in columns for shape in profiles[column].shapes)
    vague = all(profiles[column].kind == "number" and not says_when(column) for column in columns)
    if len(columns) > 1 and bare and vague and not roles.warnings:
        roles.warn(
            "assumed-columns",
            f"{' and '.join(map(quoted, columns))} were read as times, but may be amounts.",
            "If they are times, say so with --arrival and --departure.",
        )


def _loosen(roles: Roles) -> None:
    """With nothing on when jobs arrived, they arrive when their service starts."""
    if {"start", "departure"} <= roles.derivable("zero") or set(roles.used) == {"start", "delay"}:
        renamed = {"start": "arrival", "service": "delay"}
        roles.used = {renamed.get(role, role): source for role, source in roles.used.items()}
        roles.redundant.clear()
