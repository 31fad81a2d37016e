"""The stamp and the duration that the chooser finds in an access log, and what it had to assume."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import arrow_array
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.trace import Alternative
from traceq.readers.arrow import as_text, numbers, strings
from traceq.readers.choice.chooser import STAMP_AND_DELAY, Candidate, Choice, choose
from traceq.readers.choice.offer import Basis, Offer
from traceq.readers.choice.sample import SampleTable
from traceq.readers.choice.wording import alternatives
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.formats.access_conventions import ANY_SERVER, UPSTREAMS, Habits
from traceq.readers.formats.catalog import finer_clock
from traceq.readers.layout import Derived, Field, Layout
from traceq.readers.logparse.clues import Values
from traceq.readers.logparse.declared import Sieve
from traceq.readers.logparse.derived import floats
from traceq.readers.options import ReadOptions

_UNIT_NAMES = {"us": "microseconds", "ms": "milliseconds", "s": "seconds"}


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
    alternatives: tuple[Alternative, ...] = ()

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
            alternatives=self.alternatives,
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
    columns = {key: ColumnProfile(key, strings(cells)) for key, cells in values.items()}
    table = SampleTable(columns, replace(options, decimal=options.decimal or "."))
    offer = Offer(table, Habits(name, values, table).proposals(), logged=True)
    choice = choose([offer], STAMP_AND_DELAY)
    if (first := choice.advice) is None:
        return None
    if (best := choice.best) is None or choice.unit_is_open:
        raise TraceqError(
            f"{name}: {quoted(first.columns['delay'])} holds durations such as {_example(first)} "
            "and does not say in which unit. Add --duration-unit with us, ms or s, or paste the "
            "log's format into --log-format."
        )
    [end] = best.trial.stamped
    stamp, delay = best.columns[end], best.roles["delay"]
    server = _server(best)
    if server == UPSTREAMS:
        timing = of_upstream(name, stamp, delay.column)
    else:
        rounded = whole_seconds(name, delay.unit, values[delay.column]) if server != "nginx" else ()
        timing = Timing(name, server, stamp, end, delay.column, delay.unit, warnings=rounded)
        timing = _with_doubts(timing, choice, best)
    return replace(timing, alternatives=alternatives(choice, best))


def _server(best: Candidate) -> str:
    """The server whose convention the reading follows."""
    [end] = best.trial.stamped
    convention = best.roles["delay"].convention
    assert convention is not None
    if convention.stamped == end or best.roles[end].basis == Basis.NAME:
        return convention.writer
    if convention.writer != "apache":
        return ANY_SERVER
    # Apache stamps the end only when it is told to, and then finely.
    return "apache" if best.trial.stamps[end].step < 1 else "gunicorn"


def _example(reading: Candidate) -> str:
    cells = reading.trial.table.columns[reading.columns["delay"]].brief.present or ["0"]
    return quoted(sorted(cells, key=lambda cell: (len(cell), cell))[len(cells) // 2])


def _with_doubts(timing: Timing, choice: Choice, best: Candidate) -> Timing:
    options, stamp = best.trial.table.options, quoted(timing.stamp)
    other = "departure" if timing.stamped == "arrival" else "arrival"
    end_is_named = (
        options.arrival or options.departure or best.roles[timing.stamped].basis == Basis.NAME
    )
    if best.roles["delay"].unit_assumed and not best.confirmed("unit"):
        writer = "" if timing.server == ANY_SERVER else f", as {timing.server} writes them"
        timing = timing.doubting(
            "assumed-unit",
            f"durations such as {_example(best)} were read as {_UNIT_NAMES[str(timing.unit)]}, and "
            f"the stamp as the request's {timing.end}{writer}. To confirm or change that, give "
            f"--duration-unit and --{other} {stamp} or --format, or paste the log's format into "
            "--log-format.",
        )
    elif not (end_is_named or best.confirmed("end")):
        timing = timing.doubting(
            f"assumed-{timing.stamped}",
            f"the stamp was taken as the request's {timing.end}. If it is stamped when a request "
            f"{'ends' if other == 'departure' else 'begins'}, add --{other} {stamp}.",
        )
    rivals = (each for each in choice.close if each.columns["delay"] != timing.duration)
    if rival := next((each for each in rivals if not each.doubted), None):
        timing = timing.doubting(
            "several-columns",
            f"the field with {_example(best)} was taken as the duration, but "
            f"{quoted(rival.columns['delay'])} ({_example(rival)}) could be too. Name it with "
            "--delay, or paste the log's format into --log-format.",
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
