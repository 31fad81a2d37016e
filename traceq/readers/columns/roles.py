"""Which column plays which role: from the flags, the format, the names, or the order of values."""

from __future__ import annotations

from traceq.core.errors import quoted
from traceq.readers.columns.advice import roles_error
from traceq.readers.columns.by_name import Named
from traceq.readers.columns.by_values import objection, ordered_columns
from traceq.readers.columns.role_sets import INSTANTS, RELATES, Roles, sense_of
from traceq.readers.columns.survey import Profiles, Survey
from traceq.readers.layout import Field
from traceq.readers.tables.column_names import says_when


def find_roles(survey: Survey) -> Roles:
    """The roles in a table with a row a job."""
    profiles, declared = survey.profiles, survey.layout.roles
    roles = _flagged_roles(survey)
    flagged = set(roles.used)
    named = Named(profiles, roles)
    for role, source in declared.items():
        if role in RELATES and not (flagged and roles.complete and source.column not in profiles):
            roles.add(role, source)
    if not declared:
        named.fill()
        if not roles.sufficient and "interarrival" not in roles.used and flagged <= set(INSTANTS):
            _by_order(profiles, roles)
    if not roles.sufficient:
        _loosen(roles)
    if not roles.sufficient:
        raise roles_error(survey, roles.columns)
    if not declared and not flagged:
        if cause := objection(profiles, roles.columns):
            raise roles_error(survey, {}, cause)
        _look_earlier(profiles, roles)
        _point_out_vague_names(profiles, roles)
    if (date := survey.options.date) is None:
        date = declared.get("date", Field("")).column
    named.find_dates(survey.column(date, "--date") if date != "" else None)
    return roles


def event_roles(survey: Survey) -> Roles:
    """The time, and its date, in a table with a row an event."""
    time, date = survey.column(survey.options.event_columns[2], "--events"), survey.options.date
    roles = Roles(survey.name, {"time": Field(time)})
    Named(survey.profiles, roles).find_dates(survey.column(date, "--date") if date else None)
    return roles


def _flagged_roles(survey: Survey) -> Roles:
    roles = Roles(survey.name)
    declared = {source.column: source for source in survey.layout.roles.values()}
    for role in RELATES:
        if column := survey.flagged(role):
            if roles.uses(column):
                cause = f"column {quoted(column)} is given two roles"
                raise roles_error(survey, roles.columns, cause)
            roles.add(role, declared.get(column, Field(column)))
    return roles


def _by_order(profiles: Profiles, roles: Roles) -> None:
    """Take two or three columns that are in order in nearly every row, if the names agree."""
    named = roles.instants
    columns = ordered_columns(profiles, named.values())
    if columns and len(named) < len(roles.used) and profiles[columns[0]].kind == "number":
        return
    found = dict(zip(INSTANTS if len(columns) == 3 else INSTANTS[::2], columns, strict=False))
    if not found or objection(profiles, found) or not named.items() <= found.items():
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
    first, last = roles.instants.values()
    if sense_of(first) in ("", "arrival") or profiles[first].kind == "number":
        return
    columns = ordered_columns(profiles, (first, last))
    if columns[1:] == [first, last]:
        roles.warn(
            "several-columns",
            f"column {quoted(first)} was taken as the arrival, but {quoted(columns[0])} is "
            "earlier.",
            f"If jobs wait in between, add --arrival {quoted(columns[0])}.",
        )


def _point_out_vague_names(profiles: Profiles, roles: Roles) -> None:
    """Numbers under `x_start` and `x_end` may be amounts of x, though they look like times."""
    columns = [column for role, column in roles.columns.items() if role in INSTANTS]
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
