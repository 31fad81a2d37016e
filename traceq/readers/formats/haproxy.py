"""HAProxy's HTTP and TCP logs. The stamp is the start, and the timers are milliseconds."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.errors import ResultWarning
from traceq.readers.arrow import as_text, mask, matches, numbers
from traceq.readers.formats.web_servers import with_requests
from traceq.readers.layout import Cells, Derived, Field, Layout, Wanted
from traceq.readers.logparse.derived import integers, nullable
from traceq.readers.logparse.lines import Lines, signed
from traceq.readers.logparse.template import CLF, Slot, Template
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Format, Sample

COUNTERS = ("actconn", "feconn", "beconn", "srv_conn", "retries", "srv_queue", "backend_queue")
#: With `option logasap` a total has a plus sign; on retries it marks a redispatch.
PLUS = Slot(pattern=r"\+?\d{1,15}", holds="+")
TIMER = Slot(pattern=r"-?\d{1,15}", holds="-")
SLOTS = {
    "date": CLF,
    **dict.fromkeys(["TR", "Tw", "Tc", "Tr", "status"], TIMER),
    **dict.fromkeys(["Ta", "bytes", *COUNTERS], PLUS),
    **dict.fromkeys(["headers", "response_headers"], Slot(pattern=r"[^}]*")),
    "request": Slot(loose=r'[^"\r\n]*'),
}

_SIGNATURE = r':\d\d\.\d{3}\] \S+ \S+/\S+ -?\d+/| "" "" \d+ \d{3} "'
_START = "{client} [{date}] {frontend} {backend}/{server} "
_COUNTS = (
    "{termination} {actconn}/{feconn}/{beconn}/{srv_conn}/{retries} {srv_queue}/{backend_queue}"
)
_HTTP = _START + "{TR}/{Tw}/{Tc}/{Tr}/{Ta} {status} {bytes} {} {} " + _COUNTS
_SHAPES = (
    _HTTP + ' "{request}"',
    _HTTP + ' {{{headers}}} "{request}"',
    _HTTP + ' {{{headers}}} {{{response_headers}}} "{request}"',
    _START + "{Tw}/{Tc}/{Ta} {bytes} " + _COUNTS,
    # Syslog cuts long lines short, which costs the end of the request or all of it.
    _HTTP + ' "{request}',
    _HTTP,
    _START + "{TR}/{Tw}/{Tc}/{Tr}/{Ta} {status}",
    # option httplog clf
    '{client} - - [{date}] "{request}" {status} {bytes} "" "" {} {} "{frontend}" "{backend}" '
    + '"{server}" {TR} {Tw} {Tc} {Tr} {Ta} '
    + _COUNTS.replace("/", " "),
)
_LOGASAP = ResultWarning(
    "lower-bound",
    "HAProxy wrote these lines before the responses were sent (option logasap), so delays and "
    "the population are lower bounds. Remove option logasap to log whole requests.",
)


def custom(lines: Lines, options: ReadOptions) -> Layout | None:
    """The layout of a `log-format`. Ta runs from the request's first byte, Tt from the accept."""
    for total, stamps in (("Ta", ("tr", "trl", "trg", "t")), ("Tt", ("t", "Tl", "T", "tr"))):
        if total in lines.names and (found := [each for each in stamps if each in lines.names]):
            return _timed(lines, found[0], total, options)
    return None


def _timed(lines: Lines, stamp: str, total: str, options: ReadOptions) -> Layout:
    names = lines.names
    roles = {"arrival": Field(stamp), "delay": Field(total, "ms")}
    derived = {}
    if "Tw" in names:
        wait = "TR+Tw" if "TR" in names and options.wait != "Tw" else "Tw"
        needs = tuple(name for name in (total, *wait.split("+"), "termination") if name in names)
        derived[wait] = Derived(needs, partial(_wait, needs))
        roles["wait"] = Field(wait, "ms")
    checked = ("frontend", "backend", "server", "termination", *COUNTERS)
    layout = Layout(
        "haproxy",
        names,
        partial(_parse, lines),
        roles,
        derived=derived,
        on_completion=True,
        finer_clock="Log the date as %tr, as option httplog does without clf, for milliseconds.",
        logged=tuple(name for name in checked if name in names),
    )
    return with_requests(layout)


def _parse(lines: Lines, block: bytes, wanted: Wanted) -> Cells:
    cells = lines.parse(block, wanted)
    columns = dict(cells.columns)
    early = any(mask(pc.starts_with(columns[n], "+")).any() for n in {"Ta", "Tt"} & set(columns))
    for name in {"Ta", "Tt", "bytes", "retries"} & set(columns):
        columns[name] = pc.ascii_ltrim(columns[name], "+")
    return replace(cells, columns=columns, warnings=(_LOGASAP,) if early else ())


def _wait(names: tuple[str, ...], *columns: pa.Array) -> pa.Array:
    """The time until a server was free; missing for a request that never got one."""
    cells = dict(zip(names, columns, strict=True))
    wait = integers(cells["Tw"])
    served = wait >= 0
    if "termination" in cells:
        states = as_text(cells["termination"]).dictionary_encode()
        served &= ~matches(states.dictionary, "^.Q")[numbers(states.indices, np.int32)]
    if "TR" in cells:
        wait = wait + np.maximum(integers(cells["TR"]), 0)
    return nullable(np.minimum(wait, integers(columns[0])), served)


def _layout(sample: Sample, options: ReadOptions) -> Layout | None:
    if not signed(sample, _SIGNATURE):
        return None
    shapes = tuple(Template.of(shape, SLOTS, prefixed=True) for shape in _SHAPES)
    lines = Lines(shapes, _SIGNATURE).fitted(sample)
    return _timed(lines, "date", "Ta", options) if lines else None


FORMAT = Format("haproxy", _layout)
