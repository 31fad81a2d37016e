"""--log-format: a server's format as it stands in its configuration, or a regular expression."""

from __future__ import annotations

import re
import string
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product

from traceq.core.errors import TraceqError, printable, quoted
from traceq.readers.formats import haproxy
from traceq.readers.formats.access import DATED
from traceq.readers.formats.access_times import of_upstream, whole_seconds
from traceq.readers.formats.catalog import finer_clock, no_duration, shipped
from traceq.readers.layout import Field, Layout
from traceq.readers.logparse.envelopes import views
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.requests import with_requests
from traceq.readers.logparse.template import CLF, NUMBER, TEXT, TYPES, Pattern, Slot, Template
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

_QUOTED = r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)\""""
_DIRECTIVE = (
    r"log_format\s+\w+\s+(?:escape=\w+\s+)?|(?i:LogFormat|CustomLog\s+\S+)\s+|log-format\s+"
    r"|access_log_format\s*=\s*|pattern="
)
_ESCAPES = {"t": "\t", "n": "\n", '"': '"', "'": "'", "\\": "\\"}
_PLACES = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_SIZE = TYPES["count"]
#: What a field of any text may hold, beside letters and digits.
_ANY = string.punctuation + " \t"
_STATUS = Slot(pattern=r"(?:\d{1,3}|-)", holds="-")
_MILLISECONDS = Slot(pattern=r"\d+\.\d{3}", holds=".")


@dataclass(frozen=True)
class Time(Slot):
    """A field that holds a stamp or a duration."""

    #: `arrival`, `departure` or `delay`.
    role: str = "delay"
    #: Its decimal places, counted in seconds.
    places: int = 0
    unit: str | None = "s"
    time_format: str = ""


Pieces = list[str | Slot]


def layout(sample: Sample, options: ReadOptions) -> Layout:
    """The layout that --log-format describes."""
    if sample.given:
        raise TraceqError(f"{sample.name} is not a text log.", "Leave out --log-format.")
    server, shapes = _shapes(options.log_format or "")
    # A format that describes the prefix too must see it.
    for (envelope, inside), shape in product([(None, sample), *views(sample.widened)], shapes):
        if _fits(shape, inside.head):
            if isinstance(shape, Pattern):
                found = _of_pattern(shape)
            else:
                found = _of_template(inside, server, shape, options)
            return envelope.around(found) if envelope else found
    raise _misfit(sample, shapes[0])


def _fits(shape: Template | Pattern, block: bytes) -> bool:
    return bool(len(Lines((shape,)).parse(block, {})))


def _misfit(sample: Sample, shape: Template | Pattern) -> TraceqError:
    """The refusal of a format that no line fits, with the place where the first line departs."""
    number, line = next(((n, x) for n, x in enumerate(sample.lines, 1) if x.strip()), (1, ""))
    parts = shape.parts if isinstance(shape, Template) else ()
    begun = (Template((*parts[:count], TEXT)) for count in range(len(parts), 0, -1))
    reached = (each.names[-1] for each in begun if each.names and _fits(each, line.encode()))
    where = next((f"It fits as far as {quoted(name)}. " for name in reached), "")
    return TraceqError(
        f"{sample.name}: no line fits --log-format. Line {number} is:\n  {printable(line, 300)}\n"
        f"{where}Paste the format that wrote this file, in single quotes."
    )


def _of_pattern(shape: Pattern) -> Layout:
    """Groups are columns. They play roles by their names, as a table's do, or as nginx's."""
    roles = _roles(_NGINX_TIMES[name] for name in shape.names if name in _NGINX_TIMES)
    found = Layout("regex", shape.names, Lines((shape,)).parse, roles if len(roles) == 2 else {})
    return with_requests(found)


def _of_template(sample: Sample, server: str, shape: Template, options: ReadOptions) -> Layout:
    lines = Lines((shape,), DATED)
    plain = with_requests(Layout(server, lines.names, lines.parse, on_completion=True))
    if server == "haproxy" and (found := haproxy.custom(lines, options)):
        return found
    roles = _roles(part for part in shape.parts if isinstance(part, Time))
    if server == "tomcat" and roles.get("delay") == Field("duration") and not options.duration_unit:
        cause = "Tomcat's %D is in milliseconds before version 10, and in microseconds since."
        raise TraceqError(cause, "Add --duration-unit ms or us.", place=sample.name)
    if len(roles) == 2 or options.delay or (options.arrival and options.departure):
        delay = roles.get("delay", Field(""))
        cells = lines.parse(sample.head, {delay.column: None}).columns[delay.column].tolist()
        warnings = whole_seconds(sample.name, options.duration_unit or delay.unit, cells)
        return replace(plain, roles=roles, warnings=warnings, finer_clock=finer_clock(server))
    if not roles.keys() - {"delay"}:
        raise TraceqError(
            f"--log-format has no stamp, so {sample.name} cannot say when its requests came. Log "
            "one, such as nginx's $msec or Apache's %{begin:usec}t."
        )
    if "upstream_response_time" in lines.names and "departure" in roles:
        timing = of_upstream(sample.name, roles["departure"].column, "upstream_response_time")
        return replace(timing.applied(plain), finer_clock=None)
    raise no_duration(sample.name, server)


def _roles(times: Iterable[Time]) -> dict[str, Field]:
    """The two of arrival, departure and delay that are logged most finely."""
    best: dict[str, Field] = {}
    for each in sorted(times, key=lambda each: (-each.places, each.role != "delay")):
        spelling = None if "%s" in each.time_format else each.time_format or None
        if len(best) < 2:
            best.setdefault(each.role, Field(each.name, each.unit, spelling))
    return dict(sorted(best.items(), key=lambda pair: pair[0] == "delay"))


def _shapes(text: str) -> tuple[str, list[Template | Pattern]]:
    """The server whose language this is, and each shape of line that it may mean."""
    if re.search(r"\(\?P?<[A-Za-z_]", text):
        shape = Pattern(re.sub(r"\(\?<(?=[A-Za-z_])", "(?P<", text))
        if fault := shape.fault():
            remedy = "Correct it; look-around and back-references are not supported."
            raise TraceqError(f"{fault}.", remedy, place="--log-format")
        return "", [shape]
    spellings = list(_spellings(text))
    for server, mark, read in _DIALECTS:
        if spellings and re.search(mark, text):
            return server, [_template(read(spelling)) for spelling in spellings]
    raise TraceqError(
        f"--log-format: {quoted(text)} has no fields. Paste an nginx log_format or an Apache "
        "LogFormat in single quotes, so that the shell leaves it alone, or give a regular "
        "expression with groups such as (?P<arrival>\\S+)."
    )


def _spellings(text: str) -> Iterator[str]:
    """The format itself, which may or may not be wrapped in a directive and in quotes."""
    body = re.sub(rf"^\s*(?:{_DIRECTIVE})", "", text).strip()
    found = re.fullmatch(rf"((?:(?:{_QUOTED})\s*(?:\\\n\s*)?)+)(?:[\w-]+)?\s*;?", body, re.DOTALL)
    inside = found and "".join(a or b for a, b in re.findall(_QUOTED, found[1], re.DOTALL))
    for each in filter(None, (inside, body, body.removesuffix(";"))):
        yield re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[0]), each).replace("&quot;", '"')


def _template(pieces: Pieces) -> Template:
    """The pieces with neighbouring texts joined, and a name of its own for each variable."""
    parts: Pieces = []
    for piece in pieces:
        if isinstance(piece, Slot):
            taken = piece.name and any(isinstance(p, Slot) and p.name == piece.name for p in parts)
            parts.append(piece.named(f"{piece.name}_{len(parts)}") if taken else piece)
        elif parts and isinstance(parts[-1], str):
            parts[-1] += piece
        else:
            parts.append(piece)
    return Template(tuple(parts))


def _stamp(name: str, slot: Slot, role: str, places: int = 0) -> Time:
    return Time(name, slot.pattern, slot.holds, role=role, places=places)


def _duration(name: str, unit: str, slot: Slot = NUMBER, places: int = 0) -> Time:
    return Time(name, slot.pattern, slot.holds, places=places or _PLACES[unit], unit=unit)


def _column(server: str, variable: str) -> str | None:
    return shipped(server)[0].variables.get(variable)


def _pieces(text: str, pattern: str, read: Callable[[re.Match[str]], Pieces]) -> Pieces:
    pieces: Pieces = []
    at = 0
    for found in re.finditer(pattern, text):
        pieces += [text[at : found.start()], *read(found)]
        at = found.end()
    return [piece for piece in (*pieces, text[at:]) if piece]


_NGINX_TIMES = {
    "time_local": _stamp("time_local", CLF, "departure"),
    "time_iso8601": _stamp("time_iso8601", TYPES["iso"], "departure"),
    "msec": _stamp("msec", _MILLISECONDS, "departure", 3),
    "request_time": _duration("request_time", "s", _MILLISECONDS, 3),
    "session_time": _duration("session_time", "s", _MILLISECONDS, 3),
}
_NGINX_SIZES = dict.fromkeys(["body_bytes_sent", "bytes_sent", "request_length"], _SIZE)


def _nginx(text: str) -> Pieces:
    def read(found: re.Match[str]) -> Pieces:
        name = found[1] or found[2]
        slot = {**_NGINX_TIMES, **_NGINX_SIZES, "status": _STATUS}.get(name)
        return [(slot or (TYPES["list"] if name.startswith("upstream_") else TEXT)).named(name)]

    return _pieces(text, r"\$(?:\{(\w+)\}|(\w+))", read)


_SLOTS = {"status": _STATUS, **dict.fromkeys(["bytes", "bytes_in", "bytes_out"], _SIZE)}
_STRFTIME = {
    **dict.fromkeys("YymdHIMSjsf", r"\d+"),
    **dict.fromkeys("aAbBhpZ", r"[A-Za-z]+"),
    "e": r" ?\d+",
    "z": r"(?:Z|[-+]\d\d:?\d\d)",
    "T": r"\d\d:\d\d:\d\d",
    "R": r"\d\d:\d\d",
    "F": r"\d{4}-\d\d-\d\d",
    "D": r"\d\d/\d\d/\d\d",
}


def _apache(text: str) -> Pieces:
    def read(found: re.Match[str]) -> Pieces:
        argument, letter = found[1], found[2]
        if letter == "%":
            return ["%"]
        if letter == "t":
            return _apache_time(argument or "")
        if letter in ("D", "T"):
            unit = "us" if letter == "D" else argument if argument in _PLACES else "s"
            return [_duration(f"duration_{unit}", unit)]
        name = _column("apache", letter) or (argument or letter).lower()
        return [_SLOTS.get(name, TEXT).named(name)]

    return _whole_stamps(_pieces(text, r"%[<>!\d,]*(?:\{([^}]*)\})?[<>]?(\^\w\w|[A-Za-z%])", read))


def _tomcat(text: str) -> Pieces:
    """Apache's letters, but a time is the end unless it says otherwise, and %D has no one unit."""
    text = re.sub(r"%(?:\{(?!begin|end)([^}]*)\})?t", lambda m: f"%{{end:{m[1] or ''}}}t", text)
    return [
        replace(piece, name="duration", unit=None)
        if isinstance(piece, Time) and piece.name == "duration_us"
        else piece
        for piece in _apache(text.replace("%I", "%{thread}i"))
    ]


def _apache_time(argument: str) -> Pieces:
    role, name = ("departure", "end") if argument.startswith("end") else ("arrival", "begin")
    spelling = re.sub(r"^(begin|end)(:|$)", "", argument)
    if not spelling:
        return ["[", _stamp("time" if role == "arrival" else name, CLF, role), "]"]
    places = {"msec": 3, "usec": 6}.get(spelling.removesuffix("_frac"), 0)
    if spelling in ("msec", "usec"):
        return [_stamp(name, TYPES["integer"], role, places)]
    return [_dated(name, role, "%f" if places else "%s" if spelling == "sec" else spelling, places)]


def _dated(name: str, role: str, spelling: str, places: int) -> Time:
    """A stamp that strftime wrote."""

    def part(found: re.Match[str]) -> str:
        return _STRFTIME.get(found[1], ".+?") if found[1] else re.escape(found[0])

    pattern = re.sub(r"%(.)|.", part, spelling).replace("\\ ", " ")
    holds = re.sub("%.", "", spelling) + (_ANY if ".+?" in pattern else "-+:/")
    return Time(name, pattern, holds, role=role, places=places, time_format=spelling)


def _whole_stamps(pieces: Pieces) -> Pieces:
    """Join a stamp that is written in parts: its date, its time, a fraction and a zone."""
    joined: Pieces = []
    for piece in pieces:
        gap = joined[-1] if joined and isinstance(joined[-1], str) and len(joined[-1]) < 3 else ""
        before = joined[-1 - bool(gap)] if len(joined) > bool(gap) else None
        if isinstance(before, Time) and isinstance(piece, Time) and _goes_on(before, piece):
            spelling = f"{before.time_format}{gap}{piece.time_format}"
            places = max(before.places, piece.places)
            joined[-1 - bool(gap) :] = [_dated(before.name, before.role, spelling, places)]
        else:
            joined.append(piece)
    return joined


def _goes_on(stamp: Time, later: Time) -> bool:
    first, second = stamp.time_format, later.time_format
    repeats = set(re.findall("%.", first)) & set(re.findall("%.", second))
    return bool(first and second) and not repeats and not re.search("%[sYF]", second)


_GUNICORN = {
    "T": _duration("duration_s", "s"),
    "M": _duration("duration_ms", "ms"),
    "D": _duration("duration_us", "us"),
    "L": _duration("duration", "s", places=6),
    # Whatever the logger's `now` returns, which is in brackets unless it was replaced.
    "t": Time("time", r"\[[^\]\n]*\]|[\d.]+", _ANY, role="departure"),
    **{letter: Slot(name) for letter, name in {"f": "referer", "a": "agent", "p": "pid"}.items()},
}


def _gunicorn(text: str) -> Pieces:
    def read(found: re.Match[str]) -> Pieces:
        name = _column("apache", found[1]) or re.sub(r"\{(.*)\}.", r"\1", found[1])
        return [_GUNICORN.get(found[1]) or _SLOTS.get(name, TEXT).named(name)]

    return _pieces(text, r"%\(([^)]+)\)[sdf]", read)


def _envoy(text: str) -> Pieces:
    def read(found: re.Match[str]) -> Pieces:
        if found[1] == "DURATION":
            return [_duration("duration", "ms", TYPES["integer"])]
        if found[1] != "START_TIME":
            name = (found[2] or found[1]).lower()
            slot = _STATUS if name == "response_code" else TEXT
            return [slot.named(_column("envoy", name) or name)]
        if not found[2]:
            return [_stamp("start_time", TYPES["iso"], "arrival", 3)]
        return [_dated("start_time", "arrival", re.sub(r"%\df", "%f", found[2]), 3)]

    return _pieces(text.removesuffix("\n"), r"%([A-Z_]+)(?:\(([^)]*)\))?(?::\d+)?%", read)


_HAPROXY_SLOTS = {
    **dict.fromkeys(["Th", "Ti", "Tq", "TR", "Tw", "Tc", "Tr", "ST"], TYPES["signed"]),
    **dict.fromkeys(["B", "ac", "fc", "bc", "sc", "rc", "sq", "bq"], TYPES["integer"]),
}


def _haproxy(text: str) -> Pieces:
    quoting = False

    def read(found: re.Match[str]) -> Pieces:
        nonlocal quoting
        flags, code = found[1] or "", found[2]
        in_quotes = "+Q" in flags or (quoting and "-Q" not in flags)
        if code.rstrip() == "o":
            quoting = in_quotes
            return []
        if code in ("hr", "hs", "hrl", "hsl"):
            # Headers that are not captured leave no trace, not even their space.
            return [Slot("", r"(?: \{[^}\n]*\})?" if len(code) == 2 else ".*?", _ANY)]
        if code.startswith("Ts"):
            return [_stamp("Ts", NUMBER, "arrival", 3 * (code != "Ts"))]
        if code in ("t", "tr", "T", "Tl", "trg", "trl"):
            return [_stamp(code, CLF, "arrival", 3 * (code in ("t", "tr")))]
        if code in ("Ta", "Tt", "Tu"):
            return [_duration(code, "ms", TYPES["integer"])]
        name, slot = _column("haproxy", code) or code.strip("[]"), _HAPROXY_SLOTS.get(code)
        # Numbers are never quoted.
        if in_quotes and not slot and not re.fullmatch(r"[cfbs]p|ms|U|pid|rt|Td|ts|tsc", code):
            return ['"', Slot(name), '"']
        return [(slot or (TEXT if code[0] in "r[H" else TYPES["word"])).named(name)]

    text = re.sub(r" (%h[rs]l?)\b", r"\1", text.replace("\\ ", " "))
    return _pieces(text, r"%(?:\{([^}]*)\})?(\[[^\]]*\]|Ts\.%ms|o |[A-Za-z]+)", read)


#: Each server, what gives its language away, and how to read it.
_DIALECTS: tuple[tuple[str, str, Callable[[str], Pieces]], ...] = (
    ("envoy", r"%(START_TIME|DURATION%|RESPONSE_CODE%)", _envoy),
    ("gunicorn", r"%\(\w\)[sdf]", _gunicorn),
    ("haproxy", r"%(T[atuwR]|ci|tr|ST)\b", _haproxy),
    ("tomcat", r"pattern=|&quot;", _tomcat),
    ("nginx", r"\$\{?[a-z]", _nginx),
    ("apache", r"%[>{a-zA-Z]", _apache),
)
