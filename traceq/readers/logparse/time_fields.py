"""Which of an access log's fields could be its stamp or its duration, by their names and cells."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median

from traceq.readers.logparse.template import CLF
from traceq.readers.tables.column_names import header_unit

#: The first cells of each field, by its name.
Values = Mapping[str, Sequence[str]]

ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z| ?[-+]\d\d:?\d\d)?"
COMMON = rf"\[?{CLF.pattern}\]?"
EPOCH = r"[12]\d{9}(?:\.\d+|\d{3}|\d{6})?"
DECIMAL = r"\d{1,6}\.(?:\d{3,4}|\d{6})"
MEASURE = r"\d+(?:\.\d+)? ?(?:ms|us|µs|ns|s)"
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


def called(name: str, pattern: str) -> bool:
    """Whether a field's name, without its case, its punctuation and its parents, is this."""
    return bool(re.fullmatch(pattern, re.sub(r".*\.|[\W_]", "", name).lower()))


def mostly(cells: Sequence[str], pattern: str, share: float = 0.9) -> bool:
    """Whether nearly all the cells match."""
    some = cells[:: len(cells) // 100 + 1]
    hits = sum(map(bool, map(re.compile(pattern).fullmatch, some)))
    return bool(hits) and hits >= int(share * len(some))


def stamps(values: Values) -> list[str]:
    """The fields that hold stamps, the finest first."""
    found = [
        name
        for name, cells in values.items()
        if mostly(cells, f"{COMMON}|{ISO}")
        or (mostly(cells, EPOCH) and called(name, rf"{UNNAMED}|ts?|.*(time|sec|start|end|date).*"))
    ]
    # A log shipper adds a stamp of its own, which is later than the server's.
    shipped = ("@timestamp",) if any(called(n, "timelocal|timeiso8601|msec") for n in found) else ()
    return sorted(found, key=lambda name: (name in shipped, step_of(values[name])))


def step_of(cells: Sequence[str]) -> float:
    """The seconds by which stamps step."""
    places = [re.search(r"(?:^\d{10}\.?|:\d\d[.,])(\d{0,9})", cell) for cell in cells[:50]]
    return 10.0 ** -max((len(found[1].rstrip("0")) for found in places if found), default=0)


def unit_in(name: str) -> str | None:
    """The unit that a field's name gives."""
    return "us" if called(name, r".*(micro|usec).*") else header_unit(name)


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
