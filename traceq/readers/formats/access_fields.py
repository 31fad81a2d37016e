"""Finding the fields of an access log whose layout nobody has told us."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from traceq.readers.logparse.clues import Values, called, mostly
from traceq.readers.logparse.requests import REQUEST
from traceq.readers.logparse.template import CLF

#: The literal text before each field, and after the last.
Frame = tuple[str, ...]

ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z| ?[-+]\d\d:?\d\d)?"
COMMON = rf"\[?{CLF.pattern}\]?"
EPOCH = r"[12]\d{9}(?:\.\d+|\d{3}|\d{6})?"
DECIMAL = r"\d{1,6}\.(?:\d{3,4}|\d{6})"
MEASURE = r"\d+(?:\.\d+)? ?(?:ms|us|µs|ns|s)"
#: The names of stamps that only nginx writes.
NGINX_STAMP = "timelocal|timeiso8601|msec"
#: The name of a field that the log does not name.
UNNAMED = r"field\d+"
NGINX_DURATION = r"rt|(?:http|nginx)?req(?:uest)?time(?:sec(?:ond)?s?|s)?"
_LONGEST = 8192
_ITEM = r'[^\s"=,]+'
_SPACED = re.compile(
    r'(?P<key>[A-Za-z_@][\w.-]*(?:=|: ?(?=["\[]|\d+\.\d+m?s?(?:[\s,;]|$))))?'
    r'(?:"(?P<quoted>(?:[^"\\]|\\.)*)"'
    r"|\[(?P<bracketed>[^\]]*)\](?!:\d)"
    r"|(?P<stamp>\d\d/\w{3}/[\d:.]+ [-+]\d{4}|\d{4}-\d\d-\d\d \d\d:[\d:.,]+\d(?: ?[-+]\d\d:?\d\d)?)"
    r"|[*(]*(?P<paired>\d+)(?=/\d+[*)]*(?:\s|$))|(?<=\d)/(?P<second>\d+)[*)]*"
    r"|\((?P<round>[\d.]+)\)"
    r"|(?P<measure>\d[\d.]* (?:ms|us|µs))(?!\S)"
    rf'|(?P<bare>(?:{_ITEM}(?:, | : )(?={_ITEM},?(?:\s|$)))*[^\s"]*[^\s",;])'
    r"|(?<==)(?P<empty>))"
)
_CELL = r' *(?:[A-Za-z_@][\w.-]*(?:=|:(?!//)))?(?:"(.*)"|\[(.*)\]|(.*?)) *'
_KEY = re.compile(r'([A-Za-z_@][\w.-]*)(?:=|: ?)["\[]?$')
_INGRESS = (
    *("request_length", "request_time", "upstream", "alternative_upstream", "upstream_addr"),
    *("upstream_response_length", "upstream_response_time", "upstream_status", "request_id"),
)


@dataclass(frozen=True)
class Fields:
    """Lines that share a frame, taken apart."""

    frame: Frame
    separator: str
    values: Values
    lines: int


def fields_in(lines: Sequence[str], most: int) -> list[Fields]:
    """The lines grouped by their frames, the commonest first."""
    groups: dict[tuple[Frame, str], list[list[str]]] = defaultdict(list)
    for line in lines:
        line = line.rstrip(" ")
        if len(line) > _LONGEST:
            continue
        separator = _separator(line) if "\t" in line or "|" in line else " "
        frame: list[str] = []
        cells: list[str] = []
        at = 0
        for found in _tokens(line, separator):
            first, end = found.span(found.lastindex or 0)
            frame.append(line[at:first])
            cells.append(line[first:end])
            at = end
        groups[(*frame, line[at:]), separator].append(cells)
    ranked = sorted(groups.items(), key=lambda group: -len(group[1]))[:most]
    return [Fields(frame, gap, _named(frame, rows), len(rows)) for (frame, gap), rows in ranked]


def _separator(line: str) -> str:
    unquoted = re.sub(r'"[^"]*"', "", line)
    return next((mark for mark in "\t|" if unquoted.count(mark) >= 3), " ")


def _tokens(line: str, separator: str) -> Iterator[re.Match[str]]:
    """A match for each field, whose last group is its cell."""
    return _SPACED.finditer(line) if separator == " " else _between(line, separator)


def _between(line: str, separator: str) -> Iterator[re.Match[str]]:
    cell, at = re.compile(_CELL), 0
    for text in line.split(separator):
        found = cell.fullmatch(line, at, at + len(text))
        assert found
        yield found
        at += len(text) + 1


def _named(frame: Frame, rows: list[list[str]]) -> Values:
    """The cells of each field, under the log's name for it (`rt=`), a usual one, or its number."""
    columns = list(zip(*rows, strict=True))
    keys = enumerate(map(_KEY.search, frame[:-1]), 1)
    names = [key[1] if key else f"field{n}" for n, key in keys]
    _give_usual_names(names, frame, columns)
    unique = [f"field{n + 1}" if name in names[:n] else name for n, name in enumerate(names)]
    return dict(zip(unique, columns, strict=True))


def _give_usual_names(names: list[str], frame: Frame, columns: Sequence[Sequence[str]]) -> None:
    def find(pattern: str, share: float = 0.9) -> int | None:
        return next((n for n, cells in enumerate(columns) if mostly(cells, pattern, share)), None)

    def give(at: int | None, name: str, pattern: str = ".*", after: str = "") -> bool:
        """Name a field, if it has no name yet, matches the pattern and comes after that text."""
        if at is None or at >= len(names) or name in names or not called(names[at], UNNAMED):
            return False
        if fits := frame[at].endswith(after) and mostly(columns[at], pattern):
            names[at] = name
        return fits

    dated, asked = find(f"{CLF.pattern}|{ISO}"), find(REQUEST, 0.3)
    give(dated, "time")
    give(asked, "request")
    if asked is None and (verb := find(r"GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS")) is not None:
        give(verb, "method")
        give(verb + 1, "url", r"\S*/\S*")
        give(verb + 2 + give(verb + 2, "protocol", r"HTTP/.*"), "status", r"[1-5]\d\d")
    path = find(r"/[\w/]\S*|/") if asked is None and "url" not in names else None
    if path is not None and any(mostly(each, r"[1-5]\d\d") for each in columns[path + 1 :][:1]):
        give(path, "url")
        give(path + 1, "status")
    if dated is not None and dated >= 3 and asked == dated + 1:
        give(dated - 1, "user")
        give(dated - 2, "ident", r"-")
        give(0, "host", r"(?i)[\w.-]*[a-z_][\w.-]*(:\d+)?" if dated > 3 else "$^")
        give(int("host" in names[:1]), "client", rf"(?!(?:{EPOCH}|{DECIMAL})$).*")
    if asked is not None and give(asked + 1, "status", r"\d{1,3}|-"):
        quoted = give(asked + 2, "bytes", r"\d+|-") and give(asked + 3, "referer", after='"')
        if quoted and give(asked + 4, "agent", after='"'):
            tail = _tail(frame, columns, asked + 5)[: len(names) - asked - 5]
            names[asked + 5 : asked + 5 + len(tail)] = tail


def _tail(frame: Frame, columns: Sequence[Sequence[str]], at: int) -> tuple[str, ...]:
    """The names of what ingress-nginx and Traefik write after the user agent."""
    opens = "".join(before[-1:] for before in frame[at:-1])
    if opens.startswith("  [") and mostly(columns[at + 1], r"\d+\.\d{3}"):
        return _INGRESS if opens.startswith("  [[") else _INGRESS[:3] + _INGRESS[4:]
    if re.fullmatch(' [" ]{2} ', opens) and mostly(columns[-1], r"\d+ms"):
        return ("count", "router", "backend", "duration")
    return ()


def stamps(values: Values) -> list[str]:
    """The fields that are spelled as servers spell their stamps."""
    return [
        name
        for name, cells in values.items()
        if mostly(cells, f"{COMMON}|{ISO}")
        or (mostly(cells, EPOCH) and called(name, rf"{UNNAMED}|ts?|.*(time|sec|start|end|date).*"))
    ]


def has_common_date(values: Values) -> bool:
    """Whether a field holds the date of the Common Log Format."""
    return any(mostly(cells, COMMON) for cells in values.values())
