"""--log-format: a server's format as it stands in its configuration, or a regular expression."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from traceq.core.errors import TraceqError, printable, quoted
from traceq.readers.arrow import strings
from traceq.readers.formats import format_strings, haproxy
from traceq.readers.formats.access import DATED
from traceq.readers.formats.catalog import finer_clock, no_duration
from traceq.readers.formats.format_strings import Pieces, Variable
from traceq.readers.layout import Field, Layout
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.requests import timed, with_requests
from traceq.readers.logparse.stamp_meaning import of_upstream, whole_seconds
from traceq.readers.logparse.template import Pattern, Slot, Template
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

#: Each server, what gives its language away, and how to read it.
_DIALECTS: tuple[tuple[str, str, Callable[[str], Pieces]], ...] = (
    ("envoy", r"%(START_TIME|DURATION%|RESPONSE_CODE%)", format_strings.envoy),
    ("gunicorn", r"%\(\w\)[sdf]", format_strings.gunicorn),
    ("haproxy", r"%(T[atuwR]|ci|tr|ST)\b", format_strings.haproxy),
    ("tomcat", r"pattern=|&quot;", format_strings.tomcat),
    ("nginx", r"\$\{?[a-z]", format_strings.nginx),
    ("apache", r"%[>{a-zA-Z]", format_strings.apache),
)
_GROUP = r"\(\?P?<[A-Za-z_]"
_QUOTED = r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)\""""
_DIRECTIVE = (
    r"log_format\s+\w+\s+(?:escape=\w+\s+)?|(?i:LogFormat|CustomLog\s+\S+)\s+|log-format\s+"
    r"|access_log_format\s*=\s*|pattern="
)
_ESCAPES = {"t": "\t", "n": "\n", '"': '"', "'": "'", "\\": "\\"}


def layout(sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout that --log-format describes, or None if no line fits it."""
    text = options.log_format or ""
    if re.search(_GROUP, text):
        return _by_pattern(sample, text)
    server, read = _dialect(text)
    for spelling in _spellings(text):
        pieces = _tidied(read(spelling))
        lines = Lines((_template(pieces),), DATED)
        if lines.fit(sample):
            variables = [piece for piece in pieces if isinstance(piece, Variable)]
            return _with_roles(sample, server, lines, variables, options)
    return None


def misfit(sample: Sample, text: str) -> TraceqError:
    """The refusal of a format that no line fits, with the place where the first line departs."""
    number, line = next(((n, x) for n, x in enumerate(sample.lines, 1) if x.strip()), (1, ""))
    where = ""
    if not re.search(_GROUP, text):
        parts = _template(_tidied(_dialect(text)[1](next(_spellings(text))))).parts
        for count in range(len(parts), 0, -1):
            begun = Template((*parts[:count], Slot()))
            if begun.names and begun.extract(strings([line]), ()):
                where = f"It fits as far as {quoted(begun.names[-1])}. "
                break
    return TraceqError(
        f"{sample.name}: no line fits --log-format. Line {number} is:\n  {printable(line, 300)}\n"
        f"{where}Paste the format that wrote this file, in single quotes."
    )


def _dialect(text: str) -> tuple[str, Callable[[str], Pieces]]:
    for server, mark, read in _DIALECTS:
        if re.search(mark, text):
            return server, read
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


def _tidied(pieces: Pieces) -> Pieces:
    """The pieces with neighbouring texts joined, and a name of its own for each variable."""
    tidy: Pieces = []
    names: set[str] = set()
    for piece in pieces:
        if isinstance(piece, str):
            before = tidy.pop() if tidy and isinstance(tidy[-1], str) else ""
            tidy.append(f"{before}{piece}")
            continue
        name = piece.slot.name
        name = f"{name}_{len(tidy)}" if name and name in names else name
        names.add(name)
        tidy.append(replace(piece, slot=piece.slot.named(name)))
    return tidy


def _template(pieces: Pieces) -> Template:
    parts = tuple(piece if isinstance(piece, str) else piece.slot for piece in pieces)
    return Template(parts)


def _with_roles(
    sample: Sample, server: str, lines: Lines, variables: list[Variable], options: ReadOptions
) -> Layout:
    plain = with_requests(Layout(server, lines.names, lines.parse, on_completion=True))
    if server == "haproxy" and (found := haproxy.custom(lines, options)):
        return found
    roles = _roles(variables)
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
        stamp = roles["departure"].column
        return timed(plain, of_upstream(sample.name, stamp, "upstream_response_time"), None)
    raise no_duration(sample.name, server)


def _roles(variables: list[Variable]) -> dict[str, Field]:
    """The two of arrival, departure and delay that are logged most finely."""
    best: dict[str, Variable] = {}
    for each in sorted(variables, key=lambda each: (-each.places, each.role != "delay")):
        if each.role and len(best) < 2:
            best.setdefault(each.role, each)
    return {
        role: Field(
            each.slot.name,
            each.unit if role == "delay" else "s",
            None if "%s" in spelling else spelling or None,
        )
        for role, each in sorted(best.items(), key=lambda pair: pair[0] == "delay")
        for spelling in [each.time_format or ""]
    }


def _by_pattern(sample: Sample, text: str) -> Layout | None:
    """Groups are columns. They play roles by their names, as a table's do, or as nginx's."""
    shape = Pattern(re.sub(r"\(\?<(?=[A-Za-z_])", "(?P<", text))
    if fault := shape.fault():
        remedy = "Correct it; look-around and back-references are not supported."
        raise TraceqError(f"{fault}.", remedy, place="--log-format")
    lines = Lines((shape,))
    if not lines.fit(sample):
        return None
    roles = _roles(
        [format_strings.NGINX[name] for name in shape.names if name in format_strings.NGINX]
    )
    found = Layout("regex", lines.names, lines.parse, roles if len(roles) == 2 else {})
    return with_requests(found)
