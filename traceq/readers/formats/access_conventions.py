"""What web servers' habits propose for the fields of an access log.

nginx and Apache write lines that look alike, yet stamp opposite ends in units a million apart.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from traceq.readers.choice.offer import Basis, Convention, Proposal
from traceq.readers.choice.proposals import LEANING, TIE_BREAK, delay_proposals
from traceq.readers.choice.sample import SampleTable, median, quantile
from traceq.readers.formats import access_fields
from traceq.readers.formats.access_fields import (
    DECIMAL,
    MEASURE,
    NGINX_DURATION,
    NGINX_STAMP,
    UNNAMED,
)
from traceq.readers.logparse.clues import Values, called, mostly, unit_in
from traceq.readers.tables.column_names import find_column

#: The end of a request that each server stamps.
STAMPED = {
    "nginx": "departure",
    "ingress-nginx": "departure",
    "apache": "arrival",
    "gunicorn": "departure",
    "rack": "departure",
    "traefik": "arrival",
    "tomcat": "departure",
}
#: What a log is called whose server cannot be told.
ANY_SERVER = "access log"
#: The writer of a field that holds the times of nginx's upstreams.
UPSTREAMS = "upstreams"
#: The places of decimal seconds, by server.
_PLACES = {"nginx": 3, "gunicorn": 6, "rack": 4}
#: The weight of a convention that a busy log's order may overrule, and of one that it may not.
_USUAL = 4.0
_CERTAIN = 20.0
#: No server answers a tenth of its requests in fewer microseconds. Such numbers are milliseconds.
_FASTEST = 70
#: If hardly a number is larger, they are as likely milliseconds as microseconds.
_SMALL = 20_000
#: Few servers take so many seconds over most requests. Such numbers may be milliseconds.
_SLOWEST = 5
#: Fewer lines than this do not show the range of the durations.
_ENOUGH = 10
_DURATION = (
    r"(?:http|nginx|total)?(?:req(?:uest)?|resp?(?:onse)?)?"
    r"(?:time|duration|latency|elapsed(?:time)?|took|taken|timetaken|d)"
    r"(?:in)?(?:(?:micro|milli|[mun])?s(?:ec(?:ond)?s?)?|micros?|millis)?"
)
_UPSTREAM = r"urt|apptime|upstream(?:resp(?:onse)?)?(?:time|duration|latency)"
_TIMES = r"(?:[\d.]+|-)(?:(?:, | : )(?:[\d.]+|-))*"
_JAVA = re.compile(r"0:0:0:0:0:0:0:1|\S+-exec-\d+|qtp\d+-\d+|default task-\d+")


class Habits:
    """Proposes the stamps and the durations among the fields of one kind of line."""

    def __init__(self, name: str, values: Values, table: SampleTable) -> None:
        self._name = name
        self._values = values
        self._table = table
        self._options = table.options
        self._stamps = access_fields.stamps(values)
        self._told = table.options.format if table.options.format in STAMPED else None
        self._common = access_fields.has_common_date(values)
        self._of_nginx = any(called(key, NGINX_STAMP) for key in values)

    def proposals(self) -> list[Proposal]:
        if not self._stamps:
            return []
        found = list(self._of_stamps())
        for each in self._durations():
            found += [each] if each.convention else self._in_units(each)
        return found

    def _of_stamps(self) -> Iterator[Proposal]:
        def coarseness(name: str) -> tuple[bool, float]:
            # A log shipper adds a stamp of its own, which is later than the server's.
            return name == "@timestamp" and self._of_nginx, self._table.instant(name).step

        for place, name in enumerate(sorted(self._stamps, key=coarseness)):
            if called(name, r".*(start|begin).*"):
                yield Proposal("arrival", name, -2.0 * place)
            elif called(name, r"end.*|.*end"):
                yield Proposal("departure", name, -2.0 * place)
            else:
                for role in ("arrival", "departure"):
                    yield Proposal(role, name, -2.0 * place, Basis.VAGUE_NAME)

    def _durations(self) -> Iterator[Proposal]:
        """The fields that could hold the time of a request, before their unit is known."""
        values, options = self._values, self._options
        if given := options.delay and find_column(list(values), options.delay):
            yield Proposal("delay", given, 10, Basis.GIVEN)
            return
        named = [name for name in values if not called(name, UNNAMED)]
        by_words = {each.column: each for each in delay_proposals(self._table, named)}
        last = list(values)[-1]
        for name, cells in values.items():
            if name in self._stamps or not mostly(cells, r"[-\d][\d.,: ]*\w{0,2}", 0.5):
                continue
            unnamed = called(name, UNNAMED)
            # A named field may be `-` for a request that was never answered.
            filled = cells if unnamed else [cell for cell in cells if cell != "-"]
            numeric = mostly(filled, rf"\d+(\.\d+)?|{MEASURE}")
            variety = TIE_BREAK * len(set(cells)) / len(cells)
            if numeric and called(name, NGINX_DURATION):
                yield Proposal("delay", name, 12 + variety)
            elif numeric and called(name, _DURATION):
                yield Proposal("delay", name, 9 + variety)
            elif numeric and name in by_words and not called(name, _UPSTREAM):
                yield replace(by_words[name], weight=max(by_words[name].weight, 6))
            elif unnamed and mostly(cells, MEASURE, 0.98):
                yield Proposal("delay", name, 4, Basis.GUESS)
            elif unnamed and mostly(cells, DECIMAL, 0.98):
                whole = all(cell[:1].isdecimal() and " " not in cell for cell in cells)
                yield Proposal("delay", name, 2 if whole else 0, Basis.GUESS)
            elif (unnamed or called(name, _UPSTREAM)) and _are_upstream_times(cells):
                nginx = Convention(UPSTREAMS, "departure", _CERTAIN)
                yield Proposal("delay", name, -_CERTAIN, Basis.GUESS, "s", convention=nginx)
            elif unnamed and numeric and "nginx" not in (self._told or ""):
                if mostly(cells, r"\d+", 0.98):
                    yield Proposal("delay", name, -12 + variety, Basis.GUESS)
                if options.duration_unit and name == last:
                    yield Proposal("delay", name, -30, Basis.GIVEN)

    def _in_units(self, field: Proposal) -> Iterator[Proposal]:
        """A field in each unit that its spelling allows, with the end that then is stamped."""
        name = field.column
        cells = [cell for cell in self._values[name] if cell[:1].isdecimal()] or ["0"]
        stated = self._options.duration_unit or unit_in(name)
        server = self._by_spelling(name, cells)
        convention = self._convention(name, cells, server, stated)
        if stated or mostly(cells, MEASURE):
            yield replace(field, unit=stated, convention=convention)
        elif server:
            yield from self._decimal_seconds(replace(field, convention=convention))
        else:
            yield from self._whole_numbers(replace(field, convention=convention))

    def _by_spelling(self, name: str, cells: list[str]) -> str | None:
        """The server that writes durations this way, in seconds unless they name their unit."""
        if mostly(cells, r"\d+ms") and "router" in self._values:
            return "traefik"
        if mostly(cells, MEASURE):
            return "nginx" if mostly(cells, r"\d+\.\d{3}s") else None
        for server, places in _PLACES.items():
            if mostly(cells, rf"\d+\.\d{{{places}}}") and not unit_in(name):
                ingress = {"upstream", "request_length"} <= self._values.keys()
                return "ingress-nginx" if ingress else server
        fractions = any("." in cell for cell in cells)
        if called(name, NGINX_DURATION) and (self._of_nginx or fractions):
            return "nginx"
        seconds = fractions and all(re.fullmatch(r"\d+(\.\d{1,3})?", cell) for cell in cells)
        stated = self._options.duration_unit or unit_in(name)
        return "nginx" if self._of_nginx and (seconds or stated) else None

    def _convention(
        self, name: str, cells: list[str], server: str | None, unit: str | None
    ) -> Convention:
        if self._told:
            return Convention(self._told, STAMPED[self._told], _CERTAIN)
        if server:
            # Tomcat's %T and aiohttp's %Tf look like nginx's and gunicorn's, but go with the start.
            sure = server == "traefik" or self._of_nginx or called(name, NGINX_DURATION)
            return Convention(server, STAMPED[server], _CERTAIN if sure else _USUAL)
        if mostly(cells, r"\d+") and unit in ("us", None):
            return Convention("apache", "arrival", LEANING)
        # Apache writes no fraction, and a date of its own. Frameworks stamp the end.
        of_apache = self._common and not unit_in(name) and not any("." in cell for cell in cells)
        return Convention(ANY_SERVER, "arrival" if of_apache else "departure", LEANING)

    def _decimal_seconds(self, field: Proposal) -> Iterator[Proposal]:
        """Seconds; or else milliseconds with a fraction, as Node's morgan writes them."""
        lengths = self._table.amounts(field.column).known
        named = self._of_nginx or self._told or called(field.column, NGINX_DURATION)
        # Node needs a tenth of a millisecond for anything, and few servers always need 0.1 s.
        never_quick = len(lengths) >= _ENOUGH and quantile(lengths, 0.05) > 0.1 and not named
        usual = self._common or {"status", "agent"} <= set(self._values)
        yield replace(field, unit="s", unit_assumed=never_quick or not (named or usual))
        if never_quick:
            node = any(cell.startswith("::ffff:") for cell in self._values.get("client", ()))
            lead = 3 if node else 0 if median(lengths) >= _SLOWEST else -2
            basis = field.basis if node else Basis.DOUBT
            framework = Convention(ANY_SERVER, "departure", _USUAL)
            yield Proposal("delay", field.column, field.weight + lead, basis, "ms", True, framework)

    def _whole_numbers(self, field: Proposal) -> Iterator[Proposal]:
        """A bare count is Apache's %D in microseconds, or else milliseconds."""
        counts = self._table.amounts(field.column).known
        lead = 0
        if (self._common or self._told) and quantile(counts, 0.1) >= _FASTEST:
            # Tomcat's %D was in milliseconds until version 10.
            basis = Basis.DOUBT if self._of_java and not self._told else field.basis
            yield replace(field, basis=basis, unit="us", unit_assumed=True)
            small = len(counts) >= 2 * _ENOUGH and quantile(counts, 0.99) < _SMALL
            lead = 0 if small and not self._told else -3
        convention = Convention(ANY_SERVER, "departure", LEANING)
        if self._told:
            convention = Convention(self._told, STAMPED[self._told], _CERTAIN)
        yield Proposal(
            "delay", field.column, field.weight + lead, Basis.DOUBT, "ms", True, convention
        )

    @property
    def _of_java(self) -> bool:
        """Whether the file's name, a thread's or the spelling of ::1 is that of a Java server."""
        cells = (cell for each in self._values.values() for cell in each[:200])
        return "_access_log." in self._name or any(map(_JAVA.fullmatch, cells))


def _are_upstream_times(cells: Sequence[str]) -> bool:
    """Whether these are nginx's $upstream_response_time, which is `-` or a list now and then."""
    return mostly(cells, _TIMES) and any(re.fullmatch(r"\d{1,6}\.\d{3}", cell) for cell in cells)


def is_duration_name(name: str) -> bool:
    """Whether an administrator might give this name to the time of a request."""
    return called(name, f"{NGINX_DURATION}|{_DURATION}")
