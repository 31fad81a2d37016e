"""Which server wrote an access log, which end its stamp marks, and the unit of its durations.

nginx and Apache write lines that look alike, yet stamp opposite ends in units a million apart.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.units import SECONDS
from traceq.readers.layout import Field
from traceq.readers.logparse import time_fields
from traceq.readers.logparse.line_order import Order, order_of
from traceq.readers.logparse.time_fields import MEASURE, NGINX_DURATION, Values, called, mostly
from traceq.readers.options import ReadOptions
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
#: No server answers a tenth of its requests in fewer microseconds. Such numbers are milliseconds.
_FASTEST = 70
#: Few servers take so many seconds over most requests. Such numbers may be milliseconds.
_SLOWEST = 5
#: With this many steps back expected of the start, seeing none makes the end the better guess.
_SUGGESTIVE = 3
_JAVA = re.compile(r"0:0:0:0:0:0:0:1|\S+-exec-\d+|qtp\d+-\d+|default task-\d+")


@dataclass(frozen=True)
class Timing:
    """How the fields of a log give its jobs."""

    server: str
    stamp: str
    #: `arrival` or `departure`.
    stamped: str
    duration: str
    unit: str | None
    #: Whether the duration is a list of upstream times.
    upstream: bool = False
    warnings: tuple[ResultWarning, ...] = ()

    @property
    def roles(self) -> dict[str, Field]:
        # An epoch's unit is found from its size, unless a name such as `msec` misleads.
        return {self.stamped: Field(self.stamp, "s"), "delay": Field(self.duration, self.unit)}

    def doubting(self, code: str, place: str, message: str) -> Timing:
        return replace(self, warnings=(*self.warnings, ResultWarning(code, message, place=place)))


def find_timing(name: str, values: Values, options: ReadOptions) -> Timing | None:
    """The timing of a log with these first cells; None if it lacks a stamp or a duration."""
    if not (stamps := time_fields.stamps(values)):
        return None
    chosen = options.delay and find_column(list(values), options.delay)
    found = [chosen] if chosen else time_fields.durations(values, stamps)
    last = list(values)[-1]
    if not found and options.duration_unit and called(last, time_fields.UNNAMED):
        found = [last] if mostly(values[last], r"\d+(\.\d+)?") and last not in stamps else []
    if options.format in ("nginx", "ingress-nginx") and not chosen:
        found = [
            c for c in found if not (called(c, time_fields.UNNAMED) and mostly(values[c], r"\d+"))
        ]
    if not found:
        upstream = time_fields.upstream_time(values)
        return of_upstream(name, stamps[0], upstream) if upstream else None
    timing = _Judge(name, values, options, stamps[0], found[0]).timing()
    if timing.server != "nginx":
        rounded = whole_seconds(name, timing.unit, values[found[0]])
        timing = replace(timing, warnings=timing.warnings + rounded)
    if len(found) > 1:
        timing = timing.doubting(
            "several-columns",
            name,
            f"the field that begins with {quoted(values[found[0]][0])} was taken as the "
            f"duration, but {quoted(found[1])} ({quoted(values[found[1]][0])}) could be too. Name "
            "it with --delay, or paste the log's format into --log-format.",
        )
    return timing


def whole_seconds(name: str, unit: str | None, cells: Sequence[str]) -> tuple[ResultWarning, ...]:
    """The notice on durations such as Apache's %T, which drop their fraction."""
    if unit != "s" or any("." in cell for cell in cells):
        return ()
    cause = (
        "durations are rounded down to whole seconds, so the delay is up to 1 s too low, and the "
        "population with it."
    )
    remedy = "Log them more finely: %D in Apache, %(L)s in gunicorn."
    return (ResultWarning("lower-bound", cause, remedy, place=name),)


def of_upstream(name: str, stamp: str, column: str) -> Timing:
    """The timing of an nginx log whose only duration is $upstream_response_time."""
    return Timing("nginx", stamp, "departure", column, "s", upstream=True).doubting(
        "upstream-time",
        name,
        "it has the upstream's time but not the request's, so delays leave out the time "
        "spent on clients, and requests that reached no upstream are left out. Add $request_time "
        "to nginx's log_format.",
    )


def _overtaken(order: Order) -> bool:
    """Whether the stamps are of the start. In a short log, every step back must say so."""
    few = 3 <= order.seen == order.explained and order.seen / 2 <= order.expected <= 2 * order.seen
    return few or order.stamps_the_start


@dataclass(frozen=True)
class _Judge:
    name: str
    values: Values
    options: ReadOptions
    stamp: str
    duration: str

    @property
    def cells(self) -> list[str]:
        return [cell for cell in self.values[self.duration] if cell[:1].isdecimal()] or ["0"]

    def timing(self) -> Timing:
        told = self.options.format if self.options.format in STAMPED else None
        server, unit = self._by_spelling()
        unit = self.options.duration_unit or time_fields.unit_in(self.duration) or unit
        if unit is None and not mostly(self.cells, MEASURE):
            return self._whole_numbers(told)
        if told:
            return self._of(told, unit)
        if server is None:
            return self._by_order(unit)
        named = called(self.duration, NGINX_DURATION) or self._of_nginx
        # Tomcat's %T and aiohttp's %Tf look like nginx's and gunicorn's, but go with the start.
        if not named and server != "traefik" and _overtaken(self._order(unit)):
            return self._of("access log", unit, "arrival")
        timing = self._of(server, unit)
        stated = self.options.duration_unit or mostly(self.cells, MEASURE)
        if not (named or stated) and self._too_slow:
            return self._in_milliseconds()
        if named or stated or self._common or {"status", "agent"} <= set(self.values):
            return timing
        return timing.doubting(
            "assumed-unit",
            self.name,
            f"durations such as {self._example} were read as seconds, and the stamp "
            f"as the request's end, as {server} writes them. If they are not, give "
            f"--duration-unit, or --arrival {quoted(self.stamp)}.",
        )

    @property
    def _too_slow(self) -> bool:
        """Whether these are rather milliseconds with a fraction, as morgan writes them."""
        lengths = sorted(float(cell) for cell in self.cells if re.fullmatch(r"\d+\.\d+", cell))
        count = len(lengths)
        return count >= 10 and lengths[count // 2] >= _SLOWEST and lengths[count // 20] > 0.1

    def _in_milliseconds(self) -> Timing:
        """Milliseconds, if the order of the lines bears them out. Otherwise the user must say."""
        if self._order("ms").stamps_the_start:
            return self._of("access log", "ms", "arrival")
        raise TraceqError(
            f"{self.name}: {quoted(self.duration)} holds durations such as {self._example} and "
            "does not say in which unit. Add --duration-unit with us, ms or s, or paste the log's "
            "format into --log-format."
        )

    @property
    def _example(self) -> str:
        return quoted(sorted(self.cells, key=lambda cell: (len(cell), cell))[len(self.cells) // 2])

    @property
    def _common(self) -> bool:
        """Whether the log has the date of the Common Log Format."""
        return any(mostly(cells, time_fields.COMMON) for cells in self.values.values())

    @property
    def _of_java(self) -> bool:
        """Whether the file's name, a thread's or the spelling of ::1 is that of a Java server."""
        cells = (cell for each in self.values.values() for cell in each[:200])
        return "_access_log." in self.name or any(map(_JAVA.fullmatch, cells))

    @property
    def _of_nginx(self) -> bool:
        return any(called(key, "timelocal|timeiso8601|msec") for key in self.values)

    def _of(self, server: str, unit: str | None, stamped: str | None = None) -> Timing:
        if called(self.stamp, r".*(start|begin).*"):
            stamped = "arrival"
        elif called(self.stamp, r"end.*|.*end"):
            stamped = "departure"
        return Timing(server, self.stamp, stamped or STAMPED[server], self.duration, unit)

    def _by_spelling(self) -> tuple[str | None, str | None]:
        """The server, and the unit, that the way the durations are written gives away."""
        cells = self.cells
        if mostly(cells, r"\d+ms") and "router" in self.values:
            return "traefik", None
        if mostly(cells, MEASURE):
            return ("nginx" if mostly(cells, r"\d+\.\d{3}s") else None), None
        for server, places in (("nginx", 3), ("gunicorn", 6), ("rack", 4)):
            if mostly(cells, rf"\d+\.\d{{{places}}}") and not time_fields.unit_in(self.duration):
                ingress = {"upstream", "request_length"} <= self.values.keys()
                return ("ingress-nginx" if ingress else server), "s"
        nginx = self._of_nginx
        fractions = any("." in cell for cell in cells)
        if called(self.duration, NGINX_DURATION) and (nginx or fractions):
            return "nginx", "s"
        seconds = all(re.fullmatch(r"\d+(\.\d{1,3})?", cell) for cell in cells) and fractions
        return ("nginx", "s" if seconds else None) if nginx else (None, None)

    def _order(self, unit: str | None) -> Order:
        def seconds(cell: str) -> float:
            found = re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(ms|us|µs|ns|s)?", cell)
            word = found and (found[2] or unit or "s").replace("µ", "u")
            return float(found[1]) * float(SECONDS[word]) if found and word else math.nan

        stamps = self.values[self.stamp]
        lengths = list(map(seconds, self.values[self.duration]))
        return order_of(stamps, lengths, time_fields.step_of(stamps))

    def _whole_numbers(self, told: str | None) -> Timing:
        """A bare count is Apache's %D, unless the cells say otherwise."""
        counts = sorted(int(cell[:18]) for cell in self.cells if cell.isdecimal())
        order, example = self._order("us"), self._example
        likely = counts and counts[len(counts) // 10] >= _FASTEST and not order.unit_too_small
        tomcat = self._of_java and not (told or order.stamps_the_start)
        if not likely or tomcat or not (self._common or told):
            return self._in_milliseconds()
        timing = self._of(told, "us") if told else self._by_order("us", quiet=True)
        if order.stamps_the_start:
            return timing
        source = "gunicorn's %(D)s" if timing.server == "gunicorn" else "Apache's %D"
        end = "start" if timing.stamped == "arrival" else "end"
        return timing.doubting(
            "assumed-unit",
            self.name,
            f"durations such as {example} were read as microseconds ({source}), and "
            f"the stamp as the request's {end}. To confirm or change that, give --duration-unit "
            "and --format apache or gunicorn, or paste the log's format into --log-format.",
        )

    def _by_order(self, unit: str | None, quiet: bool = False) -> Timing:
        order = self._order(unit)
        counted = mostly(self.cells, r"\d+") and unit == "us"
        if order.stamps_the_end or (quiet and not order.seen and order.expected >= _SUGGESTIVE):
            fine = time_fields.step_of(self.values[self.stamp]) < 1
            server = "access log" if not counted else "apache" if fine else "gunicorn"
            return self._of(server, unit, "departure")
        # Apache writes no fraction. What does is rather a framework, which stamps the end.
        late = mostly(self.cells, r"\d+\.\d+ ?ms") and not order.stamps_the_start
        usual, other = ("departure", "arrival") if late else ("arrival", "departure")
        timing = self._of("apache" if counted else "access log", unit, usual)
        named = self.options.arrival or self.options.departure or called(self.stamp, ".*start.*")
        if quiet or named or order.stamps_the_start or timing.stamped != usual:
            return timing
        return timing.doubting(
            f"assumed-{usual}",
            self.name,
            f"the stamp was taken as the request's {'end' if late else 'start'}. If it is stamped "
            f"when a request {'begins' if late else 'ends'}, add --{other} {quoted(self.stamp)}.",
        )
