"""Access logs with a JSON object on each line: Caddy, Traefik, Envoy, nginx and Apache."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.arrow import as_text, mask, matches
from traceq.readers.formats.web_servers import timed, with_requests
from traceq.readers.layout import Cells, Field, Layout, RowFilter, Wanted
from traceq.readers.logparse import time_fields
from traceq.readers.logparse.derived import alias
from traceq.readers.logparse.remedies import no_duration
from traceq.readers.logparse.stamp_meaning import find_timing
from traceq.readers.logparse.time_fields import NGINX_DURATION, Values, called, mostly
from traceq.readers.options import ReadOptions
from traceq.readers.tables.json_records import leaves, lines_layout
from traceq.readers.tables.sample import Sample

Record = Mapping[str, Any]

_NGINX = (
    "timelocal|timeiso8601|msec|remoteaddr|remoteuser|bodybytessent|httpuseragent|httprefer+er"
    "|httpxforwardedfor|upstream(addr|status|responsetime)|requesturi|serverprotocol"
)
_HTTP = "(http|request|response)?(status|statuscode|method|uri|url|path)|request"


def records_layout(sample: Sample, wanted: Callable[[Record], object]) -> Layout | None:
    """The layout of those among the first JSON lines that are wanted, if there are any."""
    records = [record for record in sample.records if wanted(record)]
    return lines_layout(records, sample.name) if records else None


def requests(layout: Layout, name: str, roles: dict[str, Field], **aliases: str) -> Layout:
    """A server's layout. Its other records, which have no duration, are left out."""
    named = {new: alias(old) for new, old in aliases.items() if old in layout.names}
    return with_requests(
        replace(
            layout,
            format=name,
            roles=roles,
            derived={new: each for new, each in named.items() if new not in layout.names},
            filter=RowFilter((roles["delay"].column,), present, "other records"),
            on_completion=True,
        )
    )


def present(cells: pa.Array) -> np.ndarray:
    return matches(cells, r"\d") if cells.type == pa.string() else mask(cells.is_valid())


def caddy(sample: Sample, options: ReadOptions) -> Layout | None:
    def access(record: Record) -> bool:
        return str(record.get("logger")).startswith("http.log.access") and "duration" in record

    if (layout := records_layout(sample, access)) is None or "ts" not in layout.names:
        return None
    # duration_format may ask for whole nanoseconds or milliseconds, and the log does not say.
    lengths = [str(record["duration"]) for record in sample.records if access(record)]
    unit = None if all(map(str.isdecimal, lengths)) else "s"
    layout = requests(layout, "caddy", {"departure": Field("ts"), "delay": Field("duration", unit)})
    # An error is logged a second time, with its duration, by another logger.
    return replace(layout, filter=RowFilter(("logger",), _is_access, "other records"))


def _is_access(loggers: pa.Array) -> np.ndarray:
    return mask(pc.starts_with(as_text(loggers), "http.log.access"))


def traefik(sample: Sample, options: ReadOptions) -> Layout | None:
    stamps = ("StartUTC", "StartLocal")
    layout = records_layout(sample, lambda each: "Duration" in each and each.keys() & set(stamps))
    if layout is None:
        return None
    stamp = next(name for name in stamps if name in layout.names)
    roles = {"arrival": Field(stamp), "delay": Field("Duration", "ns")}
    aliases = {"status": "DownstreamStatus", "host": "RequestHost", "router": "RouterName"}
    return requests(layout, "traefik", roles, backend="ServiceName", **aliases)


def envoy(sample: Sample, options: ReadOptions) -> Layout | None:
    own = {"response_flags", "upstream_cluster", "upstream_host", "upstream_service_time"}

    def access(record: Record) -> bool:
        usual = {"start_time", "response_code"} <= record.keys() or options.format == "envoy"
        return "duration" in record and bool(usual or own & record.keys())

    if (layout := records_layout(sample, access)) is None:
        return None
    stamps = [n for n in layout.names if n == "start_time" or called(n, "starttime|time(stamp)?")]
    if not stamps:
        return None
    stamp = min(stamps, key=lambda name: "start" not in name)
    roles = {"arrival": Field(stamp), "delay": Field("duration", "ms")}
    return requests(layout, "envoy", roles, host="authority", backend="upstream_host")


def access(sample: Sample, options: ReadOptions) -> Layout | None:
    """JSON that a log_format or a LogFormat wrote, whose keys are the administrator's choice."""
    records = [each for each in sample.records[:1000] if _is_request(each, sample.name)]
    if not records:
        return None
    layout, values = lines_layout(records, sample.name), _values(records, sample.name)
    own = sum(called(name, _NGINX) for name in values) > 1
    known = (
        own
        or options.format
        or any(_like_nginx(name, cells) for name, cells in values.items())
        or any(mostly(cells, time_fields.COMMON) for cells in values.values())
    )
    timing = find_timing(sample.name, values, options) if known else None
    if timing:
        other = RowFilter((timing.duration,), present, "other records")
        layout = replace(layout, parse=partial(_mended, layout.parse), filter=other)
        return timed(with_requests(layout, values), timing)
    if own and len(time_fields.stamps(values)) == 1 and not (options.arrival or options.departure):
        raise no_duration(sample.name, "nginx")
    return sample.json_lines and with_requests(sample.json_lines, values)


def _mended(parse: Callable[[bytes, Wanted], Cells], block: bytes, wanted: Wanted) -> Cells:
    """Apache, and nginx without escape=json, write \\x22, which JSON does not allow."""
    if b"\\x" in block:
        block = re.sub(rb"\\.", lambda found: rb"\u00" if found[0] == rb"\x" else found[0], block)
    return parse(block, wanted)


def _like_nginx(name: str, cells: Sequence[str]) -> bool:
    if called(name, NGINX_DURATION):
        return mostly(cells, r"\d{1,5}\.\d+", 0)
    return name in time_fields.durations({name: cells}, ()) and mostly(cells, r"\d+\.\d{3}", 1)


def _is_request(record: Record, name: str) -> bool:
    return any(_names_http(path[-1]) for path, _ in leaves(record, name))


def _names_http(key: str) -> bool:
    return key != "status" and called(key, f"{_HTTP}|{_NGINX}|{NGINX_DURATION}")


def _values(records: list[dict[str, Any]], name: str) -> Values:
    rows = [{".".join(path): cell for path, cell in leaves(each, name)} for each in records]
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: [c if isinstance(c := row.get(key), str) else "" for row in rows] for key in keys}
