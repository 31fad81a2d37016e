"""The access logs of AWS's Application and Classic Load Balancers."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from traceq.core.errors import ResultWarning
from traceq.core.trace import arrow_array
from traceq.readers.arrow import numbers
from traceq.readers.formats.web_servers import with_requests
from traceq.readers.layout import Derived, Field, Layout
from traceq.readers.logparse.lines import Lines, signed
from traceq.readers.logparse.template import ISO, NUMBER, Slot, Template
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Format, Sample

_SIGNATURE = r":[\d.]+Z? \S+ \S+:\d+ \S+ -?[\d.]+ -?[\d.]+ -?[\d.]+ "
_TIMERS = ("request_processing_time", "target_processing_time", "response_processing_time")
_COMMON = (
    "{time} {elb} {client} {backend} {request_processing_time} {target_processing_time} "
    '{response_processing_time} {status} {target_status} {received_bytes} {bytes} "{request}"'
)
_APPLICATION = (
    "{type} " + _COMMON + ' "{agent}" {ssl_cipher} {ssl_protocol} {target_group} "{trace_id}" '
    '"{host}" "{certificate}" {priority} {request_creation_time}'
)
_SLOTS = {"time": ISO, "request_creation_time": ISO, "type": Slot(pattern="[a-z][a-z0-9]*")}
_NO_TIMERS = "its timers are -1 or cut short, so its duration is unknown"


def _layout(sample: Sample, options: ReadOptions) -> Layout | None:
    if not signed(sample, _SIGNATURE):
        return None
    lines = Lines((Template.of(_APPLICATION, _SLOTS, prefixed=True),), _SIGNATURE)
    if lines.fitted(sample):
        # The timers are -1 on a timeout, and leave out the time that bodies take.
        roles = {"arrival": Field("request_creation_time"), "departure": Field("time")}
        return with_requests(Layout("alb", lines.names, lines.parse, roles, on_completion=True))
    return _timed(sample, "alb", "{type} ", "departure") or _timed(sample, "elb", "", "arrival")


def _timed(sample: Sample, name: str, before: str, stamped: str) -> Layout | None:
    """A log with one stamp, whose duration is the sum of the three timers."""
    shape = Template.of(before + _COMMON, _SLOTS | dict.fromkeys(_TIMERS, NUMBER))
    lines = Lines((shape,), _SIGNATURE, damage=_NO_TIMERS)
    if not lines.fitted(sample):
        return None
    message = (
        f"{sample.name} has no request_creation_time, so delays are the sum of its three timers, "
        "which leaves out the time spent sending the response."
    )
    layout = Layout(
        name,
        lines.names,
        lines.parse,
        {stamped: Field("time"), "delay": Field("processing_time", "us")},
        derived={"processing_time": Derived(_TIMERS, _microseconds)},
        warnings=(ResultWarning("lower-bound", message),),
        on_completion=True,
    )
    return with_requests(layout)


def _microseconds(*timers: pa.Array) -> pa.Array:
    seconds = np.sum([numbers(each.cast(pa.float64()), np.float64) for each in timers], axis=0)
    return arrow_array(np.rint(np.minimum(seconds, 1e12) * 1e6).astype(np.int64))


FORMAT = Format("alb", _layout)
