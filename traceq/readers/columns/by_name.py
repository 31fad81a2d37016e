"""Giving columns their roles by their names."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from traceq.core.errors import quoted
from traceq.core.units import HOUR, conversion
from traceq.readers.columns.by_values import share_in_order
from traceq.readers.columns.role_sets import DURATIONS, Roles
from traceq.readers.columns.survey import Profiles, SampledColumn
from traceq.readers.layout import Field
from traceq.readers.options import flag
from traceq.readers.tables.column_names import Meaning, header_unit, is_planned, meaning, meanings


class Named:
    """Fills roles from the columns' names."""

    def __init__(self, profiles: Profiles, roles: Roles) -> None:
        self._profiles, self._roles = profiles, roles
        self._said = {profiles[name]: said for name, said in meanings(list(profiles)).items()}

    def fill(self) -> None:
        roles = self._roles
        self._recast_durations()
        self._recast_instants()
        if roles.complete and any(map(self._of_another_stage, ("arrival", "departure"))):
            return
        self._take("arrival", self._ranked("arrival"))
        spaced = self._ranked("interarrival")
        if not spaced and "interarrival" not in roles.used and not self._waits_before_start():
            self._take("arrival", self._ranked("begin"))
        timed = any(each.present for each in self._ranked("delay", "duration"))
        self._take("departure", [c for c in self._ranked("departure") if c.present or not timed])
        if "arrival" not in roles.used:
            self._take("interarrival", spaced)
        self._take("start", self._ranked("start", "begin"))
        lengths = self._ranked("delay", "duration", "service")
        if not {"arrival", "departure", "start", "interarrival"} & set(roles.used):
            if lengths or {"delay", "service"} & set(roles.used):
                self._lone_stamp()
        elif set(roles.used) == {"departure"} and not lengths:
            self._take("arrival", self._ranked("stamp")[:1])
        self._durations()

    def _of_another_stage(self, role: str) -> bool:
        """The user who names one stage's instants does not want another stage's durations."""
        given, best = self._roles.columns.get(role), self._best(role)
        return bool(given and best and meaning(given) and given != best.name)

    def _waits_before_start(self) -> bool:
        """Whether the waits are often longer than from the beginning to the end, so came before."""
        wait, first, last = map(self._best, ("wait", "begin", "departure"))
        if not (wait and first and last and wait.timed and first.timed and last.timed):
            return False
        own = header_unit(wait.name)
        stamps = header_unit(first.name) if first.kind == "number" else "s"
        if wait.kind != "number" or (own is None) != (stamps is None):
            return False
        waits, stays = wait.times * float(conversion(own, stamps)), last.times - first.times
        # The margin is for rounding.
        return bool(10 * np.sum((waits > 1.1 * stays) & (stays > 0)) > np.sum(stays > 0))

    def _recast_durations(self) -> None:
        """Beside dates, `Resolution time (hours)` is how long and not when."""
        arrival = self._best("arrival", "begin")
        for column in self._ranked("departure") if arrival and arrival.kind == "calendar" else ():
            short = column.kind == "number" and all(len(s.split(".")[0]) < 8 for s in column.shapes)
            if header_unit(column.name) and (short or column.kind == "span"):
                self._said[column] = Meaning("delay", 7, self._said[column].unknown)

    def _recast_instants(self) -> None:
        """`Service time` may be when service began, and `Queue time` when the job joined."""
        arrival = self._best("arrival") or self._best("begin")
        first, last = arrival or self._best("stamp"), self._best("departure")
        for column, said in self._said.items():
            role = {"service": "start", "wait": None if arrival else "arrival"}.get(said.role)
            if role and _holds_instants(column, first, last):
                self._said[column] = Meaning(role, 5, said.unknown)

    def _durations(self) -> None:
        roles = self._roles
        delays, lengths = self._ranked("delay"), self._ranked("duration")
        services, waits = self._ranked("service"), self._ranked("wait")
        # Some textbooks call the wait "delay". A delay cannot be shorter than the service in it.
        if delays and services and not waits and _often_less(delays[0], services[0]):
            waits, delays = delays[:1], delays[1:]
        # A bare duration runs from the start, if one is known, or is a workload's service time.
        of_service = waits or {"start", "wait", "interarrival"} & set(roles.used)
        if of_service and not services and "service" not in roles.used and not roles.complete:
            services, lengths = lengths, []
        if not of_service or "start" not in roles.used:
            delays = self._ranked("delay", "duration") if lengths and delays else delays or lengths
        if of_service and roles.complete:
            delays = [column for column in delays if column not in lengths]
        for role, columns in (("delay", delays), ("wait", waits), ("service", services)):
            self._take(role, columns)

    def _ranked(self, *senses: str) -> list[SampledColumn]:
        """The columns whose names have one of these senses and whose cells fit, best first."""
        ranks = {
            column: said.rank - 5 * (column.kind in ("blank", None)) - 1.5 * column.dates_only
            for column, said in self._said.items()
            if said.role in senses and _fits(column, said)
        }
        return sorted(ranks, key=ranks.__getitem__, reverse=True)

    def _best(self, *senses: str) -> SampledColumn | None:
        return next(iter(self._ranked(*senses)), None)

    def _take(self, role: str, columns: list[SampledColumn]) -> None:
        roles, said = self._roles, self._said
        columns = [each for each in columns if not roles.uses(each.name)]
        if spare := roles.complete:
            most_unknown = 1 if role == "start" else 0
            columns = [c for c in columns if said[c].unknown <= most_unknown and c.kind]
        if not columns or not roles.add(role, Field(columns[0].name)):
            return
        if spare:
            roles.optional.add(role)
        best, *others = columns
        close = [c for c in others if said[best].rank - said[c].rank <= 1 and c.kind == best.kind]
        if rival := next((each for each in close if each.differs_from(best)), None):
            roles.warn(
                "several-columns",
                f"column {quoted(best.name)} was taken as the {role}, but {quoted(rival.name)} "
                "could be too.",
                f"Choose with {flag(role)}.",
            )

    def _lone_stamp(self) -> None:
        stamps = [each.name for each in self._ranked("stamp", "date") if each.kind != "blank"]
        if not stamps:
            stamps = [c for c, profile in self._profiles.items() if profile.kind == "calendar"]
            stamps = stamps if len(stamps) == 1 else []
        if stamps and self._roles.add("arrival", Field(stamps[0])):
            self._roles.warn(
                "assumed-arrival",
                f"column {quoted(stamps[0])} was taken as the arrival.",
                f"If it is stamped when a job ends, add --departure {quoted(stamps[0])}.",
            )

    def find_dates(self, given: str | None) -> None:
        """Pair each time of day with its own column of dates, or with the table's."""
        roles, said = self._roles, {column.name: said for column, said in self._said.items()}
        stamps = [self._profiles.get(column) for column in roles.instants.values()]
        if all(profile and profile.has_dates for profile in stamps):
            return
        dated = [c for c in said if not roles.uses(c) and self._profiles[c].dates_only]
        dated.sort(key=lambda column: -said[column].rank)
        by_sense = {said[column].role: column for column in reversed(dated)}
        common = by_sense.get("date") if dated else self._only_dates()
        for role, column in roles.instants.items():
            own = by_sense.get(said[column].role if column in said else role)
            found = own if roles.dates else given or own or common
            if found := found or self._dates_before(column):
                roles.dates[role] = found

    def _only_dates(self) -> str | None:
        dated = [c for c, each in self._profiles.items() if each.dates_only and not is_planned(c)]
        return dated[0] if len(dated) == 1 and not self._roles.uses(dated[0]) else None

    def _dates_before(self, column: str) -> str | None:
        """The dates in the column just before this one, as in Date, Time, Date, Time."""
        names = list(self._profiles)
        before = names[max(names.index(column) - 1, 0)] if column in names else column
        free = not self._roles.uses(before) and not is_planned(before)
        return before if free and self._profiles[before].dates_only else None


def _fits(column: SampledColumn, said: Meaning) -> bool:
    """Whether a column's cells allow what its name says."""
    if said.role == "start" and len(column.present) > 2 and {*column.present} == {"0", "1"}:
        # "Answered" may say whether, and not when.
        return False
    if said.role in (*DURATIONS, "duration"):
        return column.kind not in (None, "calendar")
    # Unreadable times must be reported, not passed over for a worse column.
    digits = sum(count for shape, count in column.shapes.items() if shape.count("0") > 3)
    return column.kind is not None or (not said.unknown and 2 * digits > len(column.present))


def _holds_instants(
    column: SampledColumn, arrival: SampledColumn | None, departure: SampledColumn | None
) -> bool:
    """Whether a column named like a duration, such as `Service time`, holds instants."""
    stamps = [each for each in (arrival, departure) if each and each.kind == column.kind]
    if not stamps or column.kind not in ("calendar", "clock", "number") or column.dates_only:
        return False
    if not all(each.timed for each in (column, *stamps)):
        return False
    own, first, last = column.times, stamps[0].times, stamps[-1].times
    if len(stamps) == 2:
        between = min(share_in_order(first, own), share_in_order(own, last)) >= 0.8
        return between and share_in_order(own, last - first) < 0.5
    if column.kind == "calendar":
        return (share_in_order(first, own) if arrival else share_in_order(own, last)) >= 0.8
    # Beside one time of day: hours long, and always about what the clock says.
    near = share_in_order(np.abs(own - first), own / 4) >= 0.8
    return column.kind == "clock" and near and bool(np.nanmedian(own) > 5 * HOUR)


def _often_less(first: SampledColumn, second: SampledColumn) -> bool:
    less = []
    for left, right in zip(first.texts, second.texts, strict=True):
        with suppress(ValueError):
            less.append(float(left.replace(",", ".")) < float(right.replace(",", ".")))
    return header_unit(first.name) == header_unit(second.name) and 5 * sum(less) > len(less)
