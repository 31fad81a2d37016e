"""Access logs with a JSON object on each line: those of nginx, Apache and their like."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from traceq.readers.formats.catalog import finer_clock, no_duration
from traceq.readers.layout import Cells, Layout, RowFilter, Wanted
from traceq.readers.logparse import time_fields
from traceq.readers.logparse.derived import has_digits
from traceq.readers.logparse.requests import timed, with_requests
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


def layout(sample: Sample, options: ReadOptions) -> Layout | None:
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
        other = RowFilter((timing.duration,), has_digits, "other records")
        layout = replace(layout, parse=partial(_mended, layout.parse), filter=other)
        return timed(with_requests(layout, values), timing, finer_clock(timing.server))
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
