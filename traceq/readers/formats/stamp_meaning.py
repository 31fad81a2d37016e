"""Which server wrote an access log, which end its stamp marks, and the unit of its durations.

nginx and Apache write lines that look alike, yet stamp opposite ends in units a million apart.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import arrow_array
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.units import SECONDS
from traceq.readers.arrow import as_text, numbers
from traceq.readers.formats import access_fields
from traceq.readers.formats.access_fields import MEASURE, NGINX_DURATION, NGINX_STAMP, UNNAMED
from traceq.readers.formats.catalog import finer_clock
from traceq.readers.layout import Derived, Field, Layout
from traceq.readers.logparse.clues import Order, Values, called, mostly, order_of, step_of, unit_in
from traceq.readers.logparse.declared import Sieve
from traceq.readers.logparse.derived import floats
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

    name: str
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

    @property
    def end(self) -> str:
        return "start" if self.stamped == "arrival" else "end"

    def doubting(self, code: str, message: str) -> Timing:
        doubt = ResultWarning(code, message, place=self.name)
        return replace(self, warnings=(*self.warnings, doubt))

    def applied(self, layout: Layout, untimed: str = "") -> Layout:
        """A layout with these roles. `untimed` names the records that may lack a duration."""
        roles, derived = self.roles, dict(layout.derived)
        if self.upstream:
            roles["delay"] = Field(f"sum of {self.duration}", "ms")
            derived[roles["delay"].column] = Derived((self.duration,), _summed)
            untimed = "requests that reached no upstream"
        units = [f"durations in {self.unit}"] * bool(self.unit)
        return replace(
            layout,
            format=self.server,
            parse=Sieve(layout.parse, {self.duration: untimed}).parse if untimed else layout.parse,
            roles=roles,
            derived=derived,
            details=(f"stamped at the {self.end}", *units),
            warnings=self.warnings,
            on_completion=True,
            finer_clock=finer_clock(self.server),
        )


def _summed(cells: pa.Array) -> pa.Array:
    """The milliseconds of all the attempts in lists such as `0.100, 0.250 : 0.003`."""
    lists = pc.split_pattern_regex(as_text(cells), r" ?[,:] ?")
    seconds, rows = floats(lists.flatten()), numbers(pc.list_parent_indices(lists), np.int64)
    rows, seconds = rows[seconds < 1e9], seconds[seconds < 1e9]
    totals = np.rint(1000 * np.bincount(rows, seconds, len(cells))).astype(np.int64)
    return arrow_array(totals, np.bincount(rows, minlength=len(cells)) > 0)


def find_timing(name: str, values: Values, options: ReadOptions) -> Timing | None:
    """The timing of a log with these first cells; None if it lacks a stamp or a duration."""
    if not (stamps := access_fields.stamps(values)):
        return None
    chosen = options.delay and find_column(list(values), options.delay)
    found = [chosen] if chosen else access_fields.durations(values, stamps)
    last = list(values)[-1]
    if not found and options.duration_unit and called(last, UNNAMED):
        found = [last] if mostly(values[last], r"\d+(\.\d+)?") and last not in stamps else []
    if options.format in ("nginx", "ingress-nginx") and not chosen:
        found = [c for c in found if not (called(c, UNNAMED) and mostly(values[c], r"\d+"))]
    if not found:
        upstream = access_fields.upstream_time(values)
        return of_upstream(name, stamps[0], upstream) if upstream else None
    timing = _Judge(name, values, options, stamps[0], found[0]).timing()
    if timing.server != "nginx":
        rounded = whole_seconds(name, timing.unit, values[found[0]])
        timing = replace(timing, warnings=timing.warnings + rounded)
    if len(found) > 1:
        timing = timing.doubting(
            "several-columns",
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
    return Timing(name, "nginx", stamp, "departure", column, "s", upstream=True).doubting(
        "upstream-time",
        "it has the upstream's time but not the request's, so delays leave out the time "
        "spent on clients, and requests that reached no upstream are left out. Add $request_time "
        "to nginx's log_format.",
    )


def _overtaken(order: Order) -> bool:
    """Whether the stamps are of the start. In a short log, every step back must say so."""
    few = 3 <= order.seen == order.explained and order.seen / 2 <= order.expected <= 2 * order.seen
    return few or order.stamps_the_start


class _Judge:
    """Weighs what one stamp and one duration show, beside the other fields."""

    def __init__(self, name: str, values: Values, options: ReadOptions, stamp: str, duration: str):
        self.name, self.values, self.options = name, values, options
        self.stamp, self.duration = stamp, duration
        self.told = options.format if options.format in STAMPED else None
        self.cells = [cell for cell in values[duration] if cell[:1].isdecimal()] or ["0"]
        by_size = sorted(self.cells, key=lambda cell: (len(cell), cell))
        self.example = quoted(by_size[len(by_size) // 2])
        self.common = access_fields.has_common_date(values)
        self.of_nginx = any(called(key, NGINX_STAMP) for key in values)

    def timing(self) -> Timing:
        server, unit = self._by_spelling()
        unit = self.options.duration_unit or unit_in(self.duration) or unit
        if unit is None and not mostly(self.cells, MEASURE):
            return self._whole_numbers()
        if self.told:
            return self._of(self.told, unit)
        if server is None:
            return self._by_order(unit)
        named = called(self.duration, NGINX_DURATION) or self.of_nginx
        # Tomcat's %T and aiohttp's %Tf look like nginx's and gunicorn's, but go with the start.
        if not named and server != "traefik" and _overtaken(self._order(unit)):
            return self._of("access log", unit, "arrival")
        timing = self._of(server, unit)
        stated = self.options.duration_unit or mostly(self.cells, MEASURE)
        if not (named or stated) and self._too_slow:
            return self._in_milliseconds()
        if named or stated or self.common or {"status", "agent"} <= set(self.values):
            return timing
        return timing.doubting(
            "assumed-unit",
            f"durations such as {self.example} were read as seconds, and the stamp "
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
            f"{self.name}: {quoted(self.duration)} holds durations such as {self.example} and "
            "does not say in which unit. Add --duration-unit with us, ms or s, or paste the log's "
            "format into --log-format."
        )

    @property
    def _of_java(self) -> bool:
        """Whether the file's name, a thread's or the spelling of ::1 is that of a Java server."""
        cells = (cell for each in self.values.values() for cell in each[:200])
        return "_access_log." in self.name or any(map(_JAVA.fullmatch, cells))

    def _of(self, server: str, unit: str | None, stamped: str | None = None) -> Timing:
        if called(self.stamp, r".*(start|begin).*"):
            stamped = "arrival"
        elif called(self.stamp, r"end.*|.*end"):
            stamped = "departure"
        stamped = stamped or STAMPED[server]
        return Timing(self.name, server, self.stamp, stamped, self.duration, unit)

    def _by_spelling(self) -> tuple[str | None, str | None]:
        """The server, and the unit, that the way the durations are written gives away."""
        cells = self.cells
        if mostly(cells, r"\d+ms") and "router" in self.values:
            return "traefik", None
        if mostly(cells, MEASURE):
            return ("nginx" if mostly(cells, r"\d+\.\d{3}s") else None), None
        for server, places in (("nginx", 3), ("gunicorn", 6), ("rack", 4)):
            if mostly(cells, rf"\d+\.\d{{{places}}}") and not unit_in(self.duration):
                ingress = {"upstream", "request_length"} <= self.values.keys()
                return ("ingress-nginx" if ingress else server), "s"
        fractions = any("." in cell for cell in cells)
        if called(self.duration, NGINX_DURATION) and (self.of_nginx or fractions):
            return "nginx", "s"
        seconds = all(re.fullmatch(r"\d+(\.\d{1,3})?", cell) for cell in cells) and fractions
        return ("nginx", "s" if seconds else None) if self.of_nginx else (None, None)

    def _order(self, unit: str | None) -> Order:
        def seconds(cell: str) -> float:
            found = re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(ms|us|µs|ns|s)?", cell)
            word = found and (found[2] or unit or "s").replace("µ", "u")
            return float(found[1]) * float(SECONDS[word]) if found and word else math.nan

        return order_of(self.values[self.stamp], list(map(seconds, self.values[self.duration])))

    def _whole_numbers(self) -> Timing:
        """A bare count is Apache's %D, unless the cells say otherwise."""
        counts = sorted(int(cell[:18]) for cell in self.cells if cell.isdecimal())
        order = self._order("us")
        likely = counts and counts[len(counts) // 10] >= _FASTEST and not order.unit_too_small
        tomcat = self._of_java and not (self.told or order.stamps_the_start)
        if not likely or tomcat or not (self.common or self.told):
            return self._in_milliseconds()
        timing = self._of(self.told, "us") if self.told else self._by_order("us", quiet=True)
        if order.stamps_the_start:
            return timing
        source = "gunicorn's %(D)s" if timing.server == "gunicorn" else "Apache's %D"
        return timing.doubting(
            "assumed-unit",
            f"durations such as {self.example} were read as microseconds ({source}), and "
            f"the stamp as the request's {timing.end}. To confirm or change that, give "
            "--duration-unit and --format apache or gunicorn, or paste the log's format into "
            "--log-format.",
        )

    def _by_order(self, unit: str | None, quiet: bool = False) -> Timing:
        order = self._order(unit)
        counted = mostly(self.cells, r"\d+") and unit == "us"
        if order.stamps_the_end or (quiet and not order.seen and order.expected >= _SUGGESTIVE):
            fine = step_of(self.values[self.stamp]) < 1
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
            f"the stamp was taken as the request's {'end' if late else 'start'}. If it is stamped "
            f"when a request {'begins' if late else 'ends'}, add --{other} {quoted(self.stamp)}.",
        )
