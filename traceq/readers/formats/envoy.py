"""Envoy's default access log, and Istio's. The stamp is the start; durations are milliseconds."""

from __future__ import annotations

from traceq.readers.formats import json_access
from traceq.readers.formats.web_servers import with_requests
from traceq.readers.layout import Field, Layout
from traceq.readers.logparse.lines import Lines, signed
from traceq.readers.logparse.template import INTEGER, ISO, STATUS, Slot, Template
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Format, Sample

_SIGNATURE = r'T\d\d:\d\d:[\d.]+(?:Z|[-+][\d:]+)\] "[^"]*" (?:\d+|-) [-A-Z]'
_SLOTS = {
    "start_time": ISO,
    "status": STATUS,
    "flags": Slot(pattern=r"(?:-|[A-Z][A-Za-z_,]*)", holds="-_,"),
    "upstream_time": Slot(pattern=r"(?:\d+|-)", holds="-"),
    **dict.fromkeys(["bytes_received", "bytes", "duration"], INTEGER),
}
_START = '[{start_time}] "{request}" {status} {flags} '
_TIMES = "{bytes_received} {bytes} {duration} {upstream_time}"
_END = _TIMES + ' "{forwarded_for}" "{agent}" "{request_id}" "{host}" "{backend}"'
_SHAPES = (
    _START + _END,
    # Istio from 1.8, and before it with Mixer's status.
    _START + '{details} {termination} "{failure}" ' + _END + " {cluster}",
    _START + '"{}" "{failure}" ' + _END + " {cluster}",
    _START + _TIMES,
    _START + '{details} {termination} "{failure}" ' + _TIMES,
    _START + '"{}" ' + _TIMES,
)


def _layout(sample: Sample, options: ReadOptions) -> Layout | None:
    if not signed(sample, _SIGNATURE):
        return json_access.envoy(sample, options)
    shapes = tuple(Template.of(shape, _SLOTS, prefixed=True) for shape in _SHAPES)
    if (lines := Lines(shapes, _SIGNATURE).fitted(sample)) is None:
        return None
    roles = {"arrival": Field("start_time"), "delay": Field("duration", "ms")}
    return with_requests(Layout("envoy", lines.names, lines.parse, roles, on_completion=True))


FORMAT = Format("envoy", _layout)
