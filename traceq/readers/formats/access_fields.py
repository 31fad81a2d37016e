"""Finding the fields of an access log whose layout nobody has told us, and which are its times."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from traceq.readers.logparse.clues import Values, called, mostly, step_of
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
_DURATION = (
    r"(?:http|nginx|total)?(?:req(?:uest)?|resp?(?:onse)?)?"
    r"(?:time|duration|latency|elapsed(?:time)?|took|taken|timetaken|d)"
    r"(?:in)?(?:(?:micro|milli|[mun])?s(?:ec(?:ond)?s?)?|micros?|millis)?"
)
UPSTREAM = r"urt|apptime|upstream(?:resp(?:onse)?)?(?:time|duration|latency)"
_TIMES = r"(?:[\d.]+|-)(?:(?:, | : )(?:[\d.]+|-))*"
#: How many lines show what a column of whole numbers is.
_ENOUGH = 20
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
        unquoted = re.sub(r'"[^"]*"', "", line)
        separator = next((mark for mark in "\t|" if unquoted.count(mark) >= 3), " ")
        spans = [found.span(found.lastindex or 0) for found in _tokens(line, separator)]
        edges = [0, *(edge for span in spans for edge in span), len(line)]
        frame = tuple(line[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True))
        groups[frame, separator].append([line[a:b] for a, b in spans])
    ranked = sorted(groups.items(), key=lambda group: -len(group[1]))[:most]
    return [Fields(frame, gap, _named(frame, rows), len(rows)) for (frame, gap), rows in ranked]


def _tokens(line: str, separator: str) -> Iterator[re.Match[str]]:
    """A match for each field, whose last group is its cell."""
    if separator == " ":
        yield from _SPACED.finditer(line)
        return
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
    """The fields that hold stamps, the finest first."""
    found = [
        name
        for name, cells in values.items()
        if mostly(cells, f"{COMMON}|{ISO}")
        or (mostly(cells, EPOCH) and called(name, rf"{UNNAMED}|ts?|.*(time|sec|start|end|date).*"))
    ]
    # A log shipper adds a stamp of its own, which is later than the server's.
    shipped = ("@timestamp",) if any(called(n, NGINX_STAMP) for n in found) else ()
    return sorted(found, key=lambda name: (name in shipped, step_of(values[name])))


def has_common_date(values: Values) -> bool:
    """Whether a field holds the date of the Common Log Format."""
    return any(mostly(cells, COMMON) for cells in values.values())


def durations(values: Values, taken: Sequence[str]) -> list[str]:
    """The fields that could hold the time of a whole request, the likeliest first."""
    free = {name: cells for name, cells in values.items() if name not in taken}
    for pattern in (NGINX_DURATION, _DURATION):
        named = [name for name in free if called(name, pattern)]
        if named := [name for name in named if mostly(free[name], rf"\d+(\.\d+)?|{MEASURE}")]:
            return sorted(named, key=lambda name: -len(set(free[name])))[:1]
    free = {name: cells for name, cells in free.items() if called(name, UNNAMED)}
    for pattern in (MEASURE, DECIMAL):
        if found := [name for name, cells in free.items() if mostly(cells, pattern, 0.98)]:
            return [_longest(found, free)]
    if upstream_time(values):
        return []
    return _counts(values, [name for name, cells in free.items() if mostly(cells, r"\d+", 0.98)])


def upstream_time(values: Values) -> str | None:
    """The field of nginx's $upstream_response_time, which is `-` or a list now and then."""
    found = [
        name
        for name, cells in values.items()
        if called(name, f"{UPSTREAM}|{UNNAMED}")
        and mostly(cells, _TIMES)
        and any(re.fullmatch(r"\d{1,6}\.\d{3}", cell) for cell in cells)
    ]
    return max(found, key=lambda name: _total(values[name]), default=None)


def _total(cells: Sequence[str]) -> float:
    return sum(float(found[0]) for cell in cells if (found := re.match(r"\d+(\.\d+)?", cell)))


def _longest(names: list[str], values: Values) -> str:
    """An upstream's time is part of the request's, but rounding can put it a millisecond above."""
    lengths = {name: [_total([cell]) for cell in values[name]] for name in names}
    most = [max(row) for row in zip(*lengths.values(), strict=True)]

    def doubts(name: str) -> tuple[int, int]:
        odd = sum(not cell[:1].isdecimal() or " " in cell for cell in values[name])
        return odd, sum(a < b - 0.0015 for a, b in zip(lengths[name], most, strict=True))

    return min(names, key=doubts)


def _counts(values: Values, names: list[str]) -> list[str]:
    """Of fields of whole numbers, those that are not sizes, ports, statuses or counters."""
    numbers = {name: [int(c[:18]) if c.isdecimal() else 0 for c in values[name]] for name in names}
    if not names:
        return []
    blank = [""] * len(numbers[names[0]])
    sent = [int(cell[:18]) if cell.isdecimal() else 0 for cell in values.get("bytes", blank)]
    asked = zip(values.get("request", blank), values.get("agent", blank), strict=True)
    heard = [(len(request), agent) for request, agent in asked]
    left = [name for name in names if not _other_count(numbers[name], sent, heard)]
    # Apache's combinedio ends with the bytes in and the bytes out.
    last = numbers[names[-1]]
    if len(names) > 1 and left == names[-2:-1] and (last == sent or _follows(last, sent)):
        return []
    rounded = {
        coarse
        for coarse in left
        for fine in left
        for factor in (10**3, 10**6)
        if numbers[coarse] == [value // factor for value in numbers[fine]] != numbers[fine]
    }
    return sorted((n for n in left if n not in rounded), key=lambda n: -len(set(numbers[n])))


def _other_count(cells: list[int], sent: list[int], heard: list[tuple[int, str]]) -> bool:
    if set(cells) <= {80, 443, 8080, 8443} or cells == sent:
        return True
    if len(cells) < _ENOUGH:
        return False
    near = sum(abs(after - before) < 50 for before, after in pairwise(cells)) > 0.9 * len(cells)
    third = len(cells) // 3
    return (
        (near and median(cells[-third:]) - median(cells[:third]) > len(cells) / 10)
        or (32768 <= min(cells) < 36000 and 58000 < max(cells) < 65536)
        or _follows(cells, sent)
        or (_ENOUGH <= median(cells) < 10_000 and _repeats(cells, heard))
    )


def _repeats(cells: list[int], requests: list[tuple[int, str]]) -> bool:
    """Whether like requests have the same value, as they do in size and never in microseconds."""
    latest: dict[tuple[int, str], int] = {}
    same = []
    for cell, request in zip(cells, requests, strict=True):
        if request in latest:
            same.append(latest[request] == cell)
        latest[request] = cell
    return len(same) >= _ENOUGH // 2 and 3 * sum(same) > len(same)


def _follows(cells: list[int], sizes: list[int]) -> bool:
    """Whether these are those sizes plus some headers."""
    extra = [cell - size for cell, size in zip(cells, sizes, strict=True)]
    few = len(set(extra)) <= max(3, len(extra) // 8) and len(set(extra)) <= len(set(cells))
    return few and all(0 <= each < 4000 for each in extra) and max(extra) > 20
