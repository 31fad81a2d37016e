"""Access logs of nginx, Apache, gunicorn and their like, whatever fields were added to them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from traceq.readers.formats import json_access
from traceq.readers.formats.catalog import finer_clock, no_duration
from traceq.readers.layout import Layout
from traceq.readers.logparse import time_fields
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.logparse.lines import Lines, signed
from traceq.readers.logparse.requests import REQUEST, TARGET, timed, with_requests
from traceq.readers.logparse.stamp_meaning import Timing, find_timing
from traceq.readers.logparse.template import CLF, LIST, NUMBER, TEXT, Slot, Template
from traceq.readers.logparse.time_fields import EPOCH, ISO, MEASURE, UNNAMED, Values, called, mostly
from traceq.readers.logparse.tokens import Fields, frames
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

#: An error log quotes requests too, but has another kind of date.
DATED = r"\d\d/\w{3}/\d{4}:\d\d:"
_SIGNATURE = DATED + r"| HTTP/\d|GET /|\turi:|\b(?:rt|req(?:uest)?_?time|apptime)[=:]\"?\d"
_SERVERS = ("nginx", "apache", "gunicorn")
_INGRESS = (
    *("request_length", "request_time", "upstream", "alternative_upstream", "upstream_addr"),
    *("upstream_response_length", "upstream_response_time", "upstream_status", "request_id"),
)
#: How many kinds of line one file may mix.
_SHAPES = 4


@dataclass(frozen=True)
class _Naming:
    fields: Fields
    names: list[str]

    def give(self, at: int | None, name: str, pattern: str = ".*", after: str = "") -> bool:
        """Name a field, if it has no name yet, matches the pattern and comes after that text."""
        if at is None or not 0 <= at < len(self.names) or name in self.names:
            return False
        fits = self.fields.frame[at].endswith(after) and mostly(self.fields.values[at], pattern)
        if fits := fits and called(self.names[at], UNNAMED):
            self.names[at] = name
        return fits

    def find(self, pattern: str, share: float = 0.9) -> int | None:
        columns = enumerate(self.fields.values)
        return next((n for n, cells in columns if mostly(cells, pattern, share)), None)


def _named(fields: Fields) -> dict[str, tuple[str, ...]]:
    """The cells of each field, under the log's name for it, the usual one, or its number."""
    names = [key or f"field{n}" for n, key in enumerate(fields.keys(), 1)]
    naming = _Naming(fields, names)
    give, find = naming.give, naming.find
    dated, asked = find(f"{CLF.pattern}|{ISO}"), find(REQUEST, 0.3)
    give(dated, "time")
    give(asked, "request")
    if asked is None and (verb := find(r"GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS")) is not None:
        give(verb, "method")
        give(verb + 1, "url", r"\S*/\S*")
        give(verb + 2 + give(verb + 2, "protocol", r"HTTP/.*"), "status", r"[1-5]\d\d")
    if dated is not None and dated >= 3 and asked == dated + 1:
        give(dated - 1, "user")
        give(dated - 2, "ident", r"-")
        give(0, "host", r"(?i)[\w.-]*[a-z_][\w.-]*(:\d+)?" if dated > 3 else "$^")
        give(int("host" in names[:1]), "client", rf"(?!(?:{EPOCH}|{time_fields.DECIMAL})$).*")
    if asked is not None and give(asked + 1, "status", r"\d{1,3}|-"):
        quoted = give(asked + 2, "bytes", r"\d+|-") and give(asked + 3, "referer", after='"')
        if quoted and give(asked + 4, "agent", after='"'):
            _name_tail(fields, names, asked + 5)
    unique = [f"field{n + 1}" if name in names[:n] else name for n, name in enumerate(names)]
    return dict(zip(unique, fields.values, strict=True))


def _name_tail(fields: Fields, names: list[str], at: int) -> None:
    """Name what ingress-nginx and Traefik write after the user agent."""
    opens = "".join(before[-1:] for before in fields.frame[at:-1])
    tail: tuple[str, ...]
    if opens.startswith("  [") and mostly(fields.values[at + 1], r"\d+\.\d{3}"):
        tail = _INGRESS if opens.startswith("  [[") else _INGRESS[:3] + _INGRESS[4:]
    elif re.fullmatch(' [" ]{2} ', opens) and mostly(fields.values[-1], r"\d+ms"):
        tail = ("count", "router", "backend", "duration")
    else:
        return
    for n, name in zip(range(at, len(names)), tail, strict=False):
        names[n] = name


def _template(fields: Fields, values: Values, timing: Timing, named: Timing) -> Template:
    """The shape of these lines, with the timing's fields under the names that `named` has."""
    slots = (CLF, Slot(pattern=EPOCH, holds="."), Slot(pattern=ISO, holds="-:.,+ "))
    cells = values[timing.stamp]
    stamp = next((each for each in slots if mostly(cells, each.pattern or "", 0.3)), TEXT)
    if stamp.pattern and not any(" " in cell for cell in cells):
        stamp = Slot("", stamp.pattern.replace(" ", "T"), stamp.holds.replace(" ", ""))
    typed = {named.stamp: stamp, named.duration: _duration_slot(values[timing.duration], timing)}
    if "time" in values and mostly(values["time"], CLF.pattern or ""):
        typed["time"] = CLF
    names = {timing.stamp: named.stamp, timing.duration: named.duration}
    return fields.template([names.get(name, name) for name in values], typed)


def _duration_slot(cells: Sequence[str], timing: Timing) -> Slot:
    """As narrow as the sample allows, so that no other field, or half of one, passes for it."""
    if timing.upstream:
        return LIST
    if mostly(cells, MEASURE):
        return Slot(pattern=MEASURE, holds=". ")
    narrow = (r"\d+\.\d{3}", r"\d+\.\d{4}", r"\d+\.\d{6}", r"\d+")
    return next((Slot("", each, ".") for each in narrow if mostly(cells, each, 0.98)), NUMBER)


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout of an access log in text or JSON. One that has no durations is refused."""
    return _text(sample, options) or json_access.layout(sample, options)


def _text(sample: Sample, options: ReadOptions) -> Layout | None:
    groups = [(each, _named(each)) for each in frames(signed(sample, _SIGNATURE))[: 3 * _SHAPES]]
    groups = [(fields, values) for fields, values in groups if _is_request(values)]
    first: tuple[Timing, Values] | None = None
    shapes, untimed = [], 0
    for fields, values in groups:
        if first and len(fields.values[0]) < 3 <= len(groups[0][0].values[0]) // 10:
            continue
        if (timing := find_timing(sample.name, values, options)) is None:
            untimed += 1
            continue
        renamed = _renamed(timing, values, options)
        first = first or (renamed, values)
        if renamed.roles == first[0].roles:
            shapes.append(_template(fields, values, timing, renamed))
    if first is None:
        if not groups or options.arrival or options.departure:
            return None
        raise _refusal(sample, options, groups[0][1])
    # Lines from before the duration was added to the format are not damaged.
    lines = Lines(tuple(shapes[:_SHAPES]), None if untimed and _changed(groups) else DATED)
    plain = with_requests(Layout("", lines.names, lines.parse), first[1])
    return timed(plain, first[0], finer_clock(first[0].server))


def _changed(groups: list[tuple[Fields, dict[str, tuple[str, ...]]]]) -> bool:
    return sum(len(fields.values[0]) >= 3 for fields, _ in groups) > 1


def _renamed(timing: Timing, values: Values, options: ReadOptions) -> Timing:
    """Unnamed times get names, so that lines with other fields around them can be read too."""
    if options.delay or options.arrival or options.departure:
        return timing

    def name(old: str, new: str) -> str:
        return new if called(old, UNNAMED) and new not in values else old

    nginx = timing.server.endswith("nginx")
    duration = "upstream_response_time" if timing.upstream else "request_time"
    return replace(
        timing,
        stamp=name(timing.stamp, "msec" if nginx else "stamp"),
        duration=name(timing.duration, duration if nginx else "duration"),
    )


def _is_request(values: Values) -> bool:
    asked = rf"request|req|{TARGET}|{time_fields.NGINX_DURATION}"
    common = "time" in values and mostly(values["time"], CLF.pattern or "") and len(values) > 5
    return bool(time_fields.stamps(values)) and (common or any(called(n, asked) for n in values))


def _refusal(sample: Sample, options: ReadOptions, values: Values) -> Exception:
    servers = [each for each in _SERVERS if each in (options.format or each)] or _SERVERS
    spare = [name for name in values if called(name, UNNAMED) and mostly(values[name], r"\d+")]
    hint = f"If {' or '.join(spare[:4])} is the duration, name it with --delay." if spare else ""
    return no_duration(sample.name, *servers, hint=hint)
