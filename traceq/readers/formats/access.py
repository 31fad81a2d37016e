"""Access logs of nginx, Apache, gunicorn and their like, whatever fields were added to them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from traceq.core.errors import TraceqError
from traceq.readers.formats import access_fields
from traceq.readers.formats.access_conventions import is_duration_name
from traceq.readers.formats.access_fields import MEASURE, NGINX_DURATION, UNNAMED, Fields
from traceq.readers.formats.access_times import Timing, find_timing
from traceq.readers.formats.catalog import no_duration
from traceq.readers.layout import Cells, Layout, Parse, Wanted
from traceq.readers.logparse.clues import Values, called, mostly
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.requests import TARGET, with_requests
from traceq.readers.logparse.template import CLF, LIST, NUMBER, TEXT, Slot, Template
from traceq.readers.options import ReadOptions
from traceq.readers.tables.json_records import leaves, lines_layout
from traceq.readers.tables.sample import Sample

#: An error log quotes requests too, but has another kind of date.
DATED = r"\d\d/\w{3}/\d{4}:\d\d:"
_SIGNATURE = (
    DATED
    + r"| HTTP/\d|GET /| /\S* [1-5]\d\d \d|\turi:|\b(?:rt|req(?:uest)?_?time|apptime)[=:]\"?\d"
)
_SERVERS = ("nginx", "apache", "gunicorn")
#: How many kinds of line one file may mix.
_SHAPES = 4
#: A request's line may quote a body with so many keys.
_MOST_KEYS = 20
_NGINX = (
    "timelocal|timeiso8601|msec|remoteaddr|remoteuser|bodybytessent|httpuseragent|httprefer+er"
    "|httpxforwardedfor|upstream(addr|status|responsetime)|requesturi|serverprotocol"
)
_HTTP = "(http|request|response)?(status|statuscode|method|uri|url|path)|request"


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout of an access log in text or JSON. One that has no durations is refused."""
    return _text(sample, options) or _json(sample, options)


def _text(sample: Sample, options: ReadOptions) -> Layout | None:
    groups = access_fields.fields_in(_signed(sample), 3 * _SHAPES)
    groups = [each for each in groups if _is_request(each.values)]
    timed: list[tuple[Fields, Timing]] = []
    untimed = False
    for fields in groups:
        if timed and fields.lines < 3 <= groups[0].lines // 10:
            continue
        if timing := find_timing(sample.name, fields.values, options):
            timed.append(_renamed(fields, timing, options))
        else:
            untimed = True
    if not timed:
        if not groups or options.arrival or options.departure:
            return None
        raise _refusal(sample, options, groups[0].values)
    fields, timing = timed[0]
    shapes = [_template(each, other) for each, other in timed if other.roles == timing.roles]
    # Lines from before the duration was added to the format are not damaged.
    changed = untimed and sum(each.lines >= 3 for each in groups) > 1
    lines = Lines(tuple(shapes[:_SHAPES]), None if changed else DATED)
    return timing.applied(with_requests(Layout("", lines.names, lines.parse), fields.values))


def _signed(sample: Sample) -> list[str]:
    """The first lines that look like requests, unless they are cells of a table or JSON."""
    if sample.given or not re.search(_SIGNATURE.encode(), sample.head) or sample.is_table:
        return []
    pattern = re.compile(_SIGNATURE)
    return [line for line in sample.lines if pattern.search(line) and not _is_json(line)]


def _is_json(line: str) -> bool:
    """Whether a line holds a JSON record, whose keys would pass for fields with no names."""
    return line[:2] == '{"' or ('{"' in line and line.count('":') > _MOST_KEYS)


def _is_request(values: Values) -> bool:
    asked = rf"request|req|{TARGET}|{NGINX_DURATION}"
    common = "time" in values and mostly(values["time"], CLF.pattern or "") and len(values) > 5
    return bool(access_fields.stamps(values)) and (common or any(called(n, asked) for n in values))


def _renamed(fields: Fields, timing: Timing, options: ReadOptions) -> tuple[Fields, Timing]:
    """Unnamed times get names, so that lines with other fields around them can be read too."""
    if options.delay or options.arrival or options.departure:
        return fields, timing

    def name(old: str, new: str) -> str:
        return new if called(old, UNNAMED) and new not in fields.values else old

    nginx = timing.server.endswith("nginx")
    of_nginx = "upstream_response_time" if timing.upstream else "request_time"
    stamp = name(timing.stamp, "msec" if nginx else "stamp")
    duration = name(timing.duration, of_nginx if nginx else "duration")
    names = {timing.stamp: stamp, timing.duration: duration}
    values = {names.get(old, old): cells for old, cells in fields.values.items()}
    return replace(fields, values=values), replace(timing, stamp=stamp, duration=duration)


def _template(fields: Fields, timing: Timing) -> Template:
    """The shape of these lines. A line needs its times, and may differ after them."""
    values = fields.values
    typed = {
        timing.stamp: _stamp_slot(values[timing.stamp]),
        timing.duration: LIST if timing.upstream else _duration_slot(values[timing.duration]),
    }
    if "time" in values and mostly(values["time"], CLF.pattern or ""):
        typed["time"] = CLF
    parts: list[str | Slot] = []
    least = None
    for before, name in zip(fields.frame, values, strict=False):
        # What comes before the stamp may hold spaces: a user's name, a chain of proxies.
        free = before[-1:] in ('"', "[") or fields.separator != " " or least is None
        parts += [before] if before else []
        parts.append(typed.get(name, TEXT if free else LIST).named(name))
        if name in typed:
            least = len(parts)
    parts += filter(None, fields.frame[-1:])
    return Template(tuple(parts), fields.separator, least=least)


def _stamp_slot(cells: Sequence[str]) -> Slot:
    slots = (CLF, Slot("", access_fields.EPOCH, "."), Slot("", access_fields.ISO, "-:.,+ "))
    stamp = next((each for each in slots if mostly(cells, each.pattern or "", 0.3)), TEXT)
    if stamp.pattern and not any(" " in cell for cell in cells):
        return Slot("", stamp.pattern.replace(" ", "T"), stamp.holds.replace(" ", ""))
    return stamp


def _duration_slot(cells: Sequence[str]) -> Slot:
    """As narrow as the sample allows, so that no other field, or half of one, passes for it."""
    if mostly(cells, MEASURE):
        return Slot(pattern=MEASURE, holds=". ")
    narrow = (r"\d+\.\d{3}", r"\d+\.\d{4}", r"\d+\.\d{6}", r"\d+")
    return next((Slot("", each, ".") for each in narrow if mostly(cells, each, 0.98)), NUMBER)


def _refusal(sample: Sample, options: ReadOptions, values: Values) -> TraceqError:
    servers = [each for each in _SERVERS if each in (options.format or each)] or _SERVERS
    spare = [name for name in values if called(name, UNNAMED) and mostly(values[name], r"\d+")]
    hint = f"If {' or '.join(spare[:4])} is the duration, name it with --delay." if spare else ""
    return no_duration(sample.name, *servers, hint=hint)


def _json(sample: Sample, options: ReadOptions) -> Layout | None:
    """JSON that a log_format or a LogFormat wrote, whose keys are the administrator's choice."""
    records = [each for each in sample.records[:1000] if _names_http(each, sample.name)]
    if not records:
        return None
    plain, values = lines_layout(records, sample.name), _values(records, sample.name)
    own = sum(called(name, _NGINX) for name in values) > 1
    known = own or options.format or any(_like_nginx(*each) for each in values.items())
    known = known or access_fields.has_common_date(values)
    if known and (timing := find_timing(sample.name, values, options)):
        mended = replace(plain, parse=partial(_mended, plain.parse))
        return timing.applied(with_requests(mended, values), "other records")
    told = options.arrival or options.departure
    if own and not told and len(access_fields.stamps(values)) == 1:
        raise no_duration(sample.name, "nginx")
    return sample.json_lines and with_requests(sample.json_lines, values)


def _names_http(record: dict[str, Any], name: str) -> bool:
    keys = (path[-1] for path, _ in leaves(record, name) if path[-1] != "status")
    return any(called(key, f"{_HTTP}|{_NGINX}|{NGINX_DURATION}") for key in keys)


def _values(records: list[dict[str, Any]], name: str) -> Values:
    rows = [{".".join(path): cell for path, cell in leaves(each, name)} for each in records]
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: [c if isinstance(c := row.get(key), str) else "" for row in rows] for key in keys}


def _like_nginx(name: str, cells: Sequence[str]) -> bool:
    if called(name, NGINX_DURATION):
        return mostly(cells, r"\d{1,5}\.\d+", 0)
    filled = [cell for cell in cells if cell not in ("", "-")]
    return is_duration_name(name) and mostly(filled, r"\d+\.\d{3}", 1)


def _mended(parse: Parse, block: bytes, wanted: Wanted) -> Cells:
    """Apache, and nginx without escape=json, write \\x22, which JSON does not allow."""
    if b"\\x" in block:
        block = re.sub(rb"\\.", lambda found: rb"\u00" if found[0] == rb"\x" else found[0], block)
    return parse(block, wanted)
