"""HAProxy's HTTP and TCP logs. The stamp is the start, and the timers are milliseconds."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Integers, arrow_array
from traceq.core.errors import ResultWarning
from traceq.readers.arrow import as_text, mask, matches, numbers, take
from traceq.readers.formats.catalog import finer_clock
from traceq.readers.layout import Cells, Derived, Field, Layout, Wanted
from traceq.readers.logparse.declaration import Declaration, Rule, any_of
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.requests import with_requests
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

COUNTERS = ("actconn", "feconn", "beconn", "srv_conn", "retries", "srv_queue", "backend_queue")
#: Each total, and the stamps from which it runs. Ta leaves out the time before the request.
_TOTALS = {
    "Ta": ("tr", "trl", "trg", "t", "Ts"),
    "Tu": ("tr", "t", "Ts", "trl", "trg"),
    "Tt": ("t", "Ts", "Tl", "T", "tr"),
}
#: The session ended before its request was passed on, or HAProxy's own cache or pages answered.
_NEVER_QUEUED = (
    Rule("", when={"termination": "^.[RT]"}),
    Rule("", when={"server": "^<"}, unless={"termination": "^.Q"}),
)
_LOGASAP = ResultWarning(
    "lower-bound",
    "HAProxy wrote these lines before the responses were sent (option logasap), so delays and "
    "the population are lower bounds.",
    "Remove option logasap to log whole requests.",
)
_IDLE = ResultWarning(
    "idle-time",
    "HAProxy's %Tt includes the time that a keep-alive connection was idle before the request, so "
    "delays and the population may be far too high.",
    "Log %tr and %Ta instead.",
)
_SLOW_CLIENTS = ResultWarning(
    "slow-clients",
    "Much of the wait is HAProxy's TR, the time that clients took to send their requests, which is "
    "no queue.",
    "To measure the queue alone, add --wait Tw.",
)


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    lines = Lines(found.template, next(iter(found.signature), None))
    return _timed(lines, "date", "Ta", options)


def custom(lines: Lines, options: ReadOptions) -> Layout | None:
    """The layout of a `log-format`."""
    for total, stamps in _TOTALS.items():
        if total in lines.names and (found := [each for each in stamps if each in lines.names]):
            return _timed(lines, found[0], total, options)
    return None


def _timed(lines: Lines, stamp: str, total: str, options: ReadOptions) -> Layout:
    names = lines.names
    roles = {"arrival": Field(stamp), "delay": Field(total, "ms")}
    derived = {}
    if "Tw" in names:
        before = [each for each in ("TR", "Tq") if each in names and options.wait != "Tw"][:1]
        wait = "+".join([*before, "Tw"])
        needs = tuple(name for name in (total, *before, "Tw", "termination") if name in names)
        derived[wait] = Derived(needs, partial(_wait, needs))
        roles["wait"] = Field(wait, "ms")
    idle = total == "Tt" and {"Tq", "TR", "Ti", "Tr", "status", "request"} & set(names)
    checked = ("frontend", "backend", "server", "termination", *COUNTERS)
    layout = Layout(
        "haproxy",
        names,
        partial(_parse, lines, "TR+Tw" in derived),
        roles,
        derived=derived,
        warnings=(_IDLE,) if idle else (),
        on_completion=True,
        finer_clock=finer_clock("haproxy"),
        never_queued=any_of([each for each in _NEVER_QUEUED if each.needs <= set(names)]),
        logged=tuple(name for name in checked if name in names),
    )
    return with_requests(layout)


def _parse(lines: Lines, waits_for_headers: bool, block: bytes, wanted: Wanted) -> Cells:
    cells = lines.parse(block, wanted)
    columns = dict(cells.columns)
    early = any(mask(pc.starts_with(columns[n], "+")).any() for n in {"Ta", "Tt"} & set(columns))
    reading, queued = (
        np.maximum(_integers(columns[n]), 0).sum() if n in columns else 0 for n in ("TR", "Tw")
    )
    slow = waits_for_headers and reading > max(len(cells), queued / 4)
    for name in {"Ta", "Tt", "bytes", "retries"} & set(columns):
        columns[name] = pc.ascii_ltrim(columns[name], "+")
    warnings = (_LOGASAP,) * early + (_SLOW_CLIENTS,) * bool(slow)
    return replace(cells, columns=columns, warnings=warnings)


def _wait(names: tuple[str, ...], *columns: pa.Array) -> pa.Array:
    """The time until a server was free; missing for a request that never got one."""
    cells = dict(zip(names, columns, strict=True))
    wait = _integers(cells["Tw"])
    served = wait >= 0
    if "termination" in cells:
        states = as_text(cells["termination"]).dictionary_encode()
        served &= ~matches(states.dictionary, "^.Q")[numbers(states.indices, np.int32)]
    for name in {"TR", "Tq"} & set(cells):
        wait = wait + np.maximum(_integers(cells[name]), 0)
    return arrow_array(np.minimum(wait, _integers(columns[0])), served)


def _integers(texts: pa.Array) -> Integers:
    """Cells that are whole numbers, with -1 for those that are empty."""
    filled = mask(pc.binary_length(texts).cast(pa.bool_()))
    if filled.all():
        return numbers(texts.cast(pa.int64()), np.int64)
    values = np.full(len(texts), -1, np.int64)
    values[filled] = numbers(take(texts, filled).cast(pa.int64()), np.int64)
    return values
