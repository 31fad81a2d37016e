"""Which column of dates goes with each column of times of day."""

from __future__ import annotations

from collections.abc import Mapping

from traceq.readers.columns.role_sets import sense_of
from traceq.readers.columns.survey import Profiles
from traceq.readers.options import Column
from traceq.readers.tables.column_names import find_column, is_planned, meaning


def date_columns(
    profiles: Profiles, instants: Mapping[str, str], given: Column | None
) -> dict[str, str]:
    """For each role, its own column of dates or the table's. `given` is the user's choice."""
    if all(column in profiles and profiles[column].has_dates for column in instants.values()):
        return {}
    free = [name for name in profiles if name not in instants.values() and not is_planned(name)]
    named = {name: said for name in free if (said := meaning(name)) and profiles[name].dates_only}
    by_rank = sorted(named, key=lambda name: -named[name].rank)
    by_sense = {named[name].role: name for name in reversed(by_rank)}
    common = by_sense.get("date")
    if not named and len(dated := [name for name in free if profiles[name].dates_only]) == 1:
        common = dated[0]
    given = given and find_column(list(profiles), given)
    dates: dict[str, str] = {}
    for role, column in instants.items():
        own = by_sense.get(sense_of(column) or role)
        found = own if dates else given or own or common
        if found := found or _just_before(column, profiles, free):
            dates[role] = str(found)
    return dates


def _just_before(column: str, profiles: Profiles, free: list[str]) -> str | None:
    """The dates in the column just before this one, as in Date, Time, Date, Time."""
    names = list(profiles)
    before = names[max(names.index(column) - 1, 0)] if column in names else column
    return before if before in free and profiles[before].dates_only else None
