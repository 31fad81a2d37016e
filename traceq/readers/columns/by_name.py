"""Giving columns their roles by their names."""

from __future__ import annotations

from traceq.core.errors import quoted
from traceq.readers.columns.by_order import holds_instants, outlasts
from traceq.readers.columns.profile import Profiles
from traceq.readers.columns.role_sets import BOARD, DURATIONS, INSTANTS, Roles
from traceq.readers.layout import Field
from traceq.readers.options import flag
from traceq.readers.tables.column_names import Meaning, header_unit, is_planned, meaning, meanings


class Named:
    """Fills roles from the columns' names."""

    def __init__(self, profiles: Profiles, roles: Roles) -> None:
        self._profiles, self._roles = profiles, roles
        self._meanings = meanings(list(profiles))

    def fill(self) -> None:
        roles = self._roles
        self._recast_durations()
        self._recast_instants()
        arrivals, departures = self._ranked("arrival"), self._ranked("departure")
        # The user who names one stage's instants does not want another stage's durations.
        elsewhere = roles.complete and any(
            role in roles.used
            and others
            and meaning(roles.used[role].column) is not None
            and roles.used[role].column != others[0]
            for role, others in (("arrival", arrivals), ("departure", departures))
        )
        if elsewhere:
            return
        self._take("arrival", arrivals)
        spaced = self._ranked("interarrival")
        if not spaced and "interarrival" not in roles.used and not self._waits_before_start():
            self._take("arrival", self._ranked("begin"))
        timed = any(self._profiles[c].present for c in self._ranked("delay", "duration"))
        self._take("departure", [c for c in departures if self._profiles[c].present or not timed])
        if "arrival" not in roles.used:
            self._take("interarrival", spaced)
        self._take("start", self._ranked("start", "begin"))
        if not {"arrival", "departure", "start", "interarrival"} & set(roles.used):
            self._lone_stamp()
        elif set(roles.used) == {"departure"} and not self._ranked("delay", "duration", "service"):
            self._take("arrival", self._ranked("stamp")[:1])
        self._durations()

    def _waits_before_start(self) -> bool:
        ranked = [self._ranked(sense) for sense in ("wait", "begin", "departure")]
        return all(ranked) and outlasts(*(self._profiles[columns[0]] for columns in ranked))

    def _recast_durations(self) -> None:
        """Beside dates, `Resolution time (hours)` is how long and not when."""
        arrivals = self._ranked("arrival", "begin")
        if not arrivals or self._profiles[arrivals[0]].kind != "calendar":
            return
        for column in self._ranked("departure"):
            profile = self._profiles[column]
            short = profile.kind == "number" and all(
                len(s.split(".")[0]) < 8 for s in profile.shapes
            )
            if header_unit(column) and (short or profile.kind == "span"):
                self._meanings[column] = Meaning("delay", 7, self._meanings[column].unknown)

    def _recast_instants(self) -> None:
        """`Service time` may be when service began, and `Queue time` when the job joined."""
        arrivals = self._ranked("arrival") or self._ranked("begin")
        anchors = (arrivals or self._ranked("stamp"), self._ranked("departure"))
        arrival, departure = (
            self._profiles[columns[0]] if columns else None for columns in anchors
        )
        for column, said in list(self._meanings.items()):
            role = {"service": "start", "wait": None if arrivals else "arrival"}.get(said.role)
            if role and holds_instants(self._profiles[column], arrival, departure):
                self._meanings[column] = Meaning(role, 5, said.unknown)

    def _durations(self) -> None:
        roles = self._roles
        delays, lengths = self._ranked("delay"), self._ranked("duration")
        services, waits = self._ranked("service"), self._ranked("wait")
        # Some textbooks call the wait "delay". A delay cannot be shorter than the service in it.
        if delays and services and not waits and self._often_less(delays[0], services[0]):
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

    def _often_less(self, first: str, second: str) -> bool:
        pairs = []
        for left, right in zip(
            self._profiles[first].texts, self._profiles[second].texts, strict=True
        ):
            try:
                pairs.append(float(left.replace(",", ".")) < float(right.replace(",", ".")))
            except ValueError:
                continue
        return header_unit(first) == header_unit(second) and 5 * sum(pairs) > len(pairs)

    def _ranked(self, *senses: str) -> list[str]:
        """The columns whose names have one of these senses and whose cells fit, best first."""
        lengths = senses[0] in ("wait", "service", "delay", "duration", "interarrival")

        def rank(column: str) -> float:
            profile = self._profiles[column]
            return (
                self._meanings[column].rank
                - 5 * (profile.kind in ("blank", None))
                - 1.5 * profile.dates_only
            )

        def fits(column: str) -> bool:
            profile, found = self._profiles[column], self._meanings[column]
            if (
                found.role == "start"
                and len(profile.present) > 2
                and {*profile.present} == {"0", "1"}
            ):
                # "Answered" may say whether, and not when.
                return False
            if profile.kind is None:
                # Unreadable times must be reported, not passed over for a worse column.
                digits = sum(
                    count for shape, count in profile.shapes.items() if shape.count("0") > 3
                )
                return not lengths and not found.unknown and 2 * digits > len(profile.present)
            return profile.kind != "calendar" if lengths else True

        found = [c for c, m in self._meanings.items() if m.role in senses and fits(c)]
        return sorted(found, key=rank, reverse=True)

    def _take(self, role: str, columns: list[str]) -> None:
        roles = self._roles
        columns = [column for column in columns if column not in roles.columns]
        spare = roles.complete
        if spare:
            known = 0 if role != "start" else 1
            columns = [c for c in columns if self._meanings[c].unknown <= known]
            columns = [c for c in columns if self._profiles[c].kind is not None]
        if not columns or not roles.add(role, Field(columns[0])):
            return
        if spare:
            roles.optional.add(role)
        best = self._meanings[columns[0]].rank
        rivals = [
            column
            for column in columns[1:]
            if best - self._meanings[column].rank <= 1
            and self._profiles[column].kind == self._profiles[columns[0]].kind
            and self._profiles[column].differs_from(self._profiles[columns[0]])
        ]
        if rivals:
            roles.warn(
                "several-columns",
                f"column {quoted(columns[0])} was taken as the {role}, but {quoted(rivals[0])} "
                "could be too.",
                f"Choose with {flag(role)}.",
            )

    def _lone_stamp(self) -> None:
        stamps = [c for c in self._ranked("stamp", "date") if self._profiles[c].kind != "blank"]
        if not stamps:
            stamps = [c for c, profile in self._profiles.items() if profile.kind == "calendar"]
            stamps = stamps if len(stamps) == 1 else []
        lengths = self._ranked("delay", "duration", "service") or {"delay", "service"} & set(
            self._roles.used
        )
        if stamps and lengths and self._roles.add("arrival", Field(stamps[0])):
            self._roles.warn(
                "assumed-arrival",
                f"column {quoted(stamps[0])} was taken as the arrival.",
                f"If it is stamped when a job ends, add --departure {quoted(stamps[0])}.",
            )

    def find_dates(self, given: str | None) -> None:
        """Pair each time of day with its own column of dates, or with the table's."""
        roles, said = self._roles, self._meanings
        stamps = [self._profiles.get(f.column) for r, f in roles.used.items() if r not in DURATIONS]
        if all(profile and profile.has_dates for profile in stamps):
            return
        dated = [c for c in said if c not in roles.columns and self._profiles[c].dates_only]
        dated.sort(key=lambda column: -said[column].rank)
        by_sense = {said[column].role: column for column in reversed(dated)}
        common = by_sense.get("date") if dated else self._only_dates()
        for role in filter(roles.used.__contains__, (*INSTANTS, "time", *BOARD)):
            column = roles.used[role].column
            own = by_sense.get(said.get(column, Meaning(role, 0)).role)
            choices = [own] if roles.dates else [given, own, common]
            if found := next(filter(None, choices), None) or self._dates_before(column):
                roles.dates[role] = found

    def _only_dates(self) -> str | None:
        dated = [
            c for c, profile in self._profiles.items() if profile.dates_only and not is_planned(c)
        ]
        return dated[0] if len(dated) == 1 and dated[0] not in self._roles.columns else None

    def _dates_before(self, column: str) -> str | None:
        """The dates in the column just before this one, as in Date, Time, Date, Time."""
        names = list(self._profiles)
        before = names[max(names.index(column) - 1, 0)] if column in names else column
        free = before not in self._roles.columns and not is_planned(before)
        return before if free and self._profiles[before].dates_only else None
