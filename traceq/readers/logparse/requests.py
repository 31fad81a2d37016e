"""What every log of requests offers: the usual columns, and the roles of its times."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.arrow import as_text, numbers
from traceq.readers.layout import Derived, Field, Layout, RowFilter
from traceq.readers.logparse.derived import alias, floats, has_digits, nullable, part
from traceq.readers.logparse.stamp_meaning import Timing
from traceq.readers.logparse.time_fields import Values, called, mostly

REQUEST = r"[A-Z][A-Z_-]* \S.*"
#: The columns that people expect, and what logs call them.
_USUAL = {
    "method": r"(?:http|req|request)?(?:method|verb)",
    "status": r"(?:http|response|resp)?(?:status|statuscode|code)",
    "host": r"(?:http|v|server)?(?:host|hostname)|servername",
    "backend": r"upstream(?:addr|address|host)",
}
TARGET = r"(?:request|req|http)?(?:uri|url|path)"
#: A segment of a path that names one thing among many: a number, a UUID, a hash or a long token.
_ID = (
    r"\d+|[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}|[0-9a-fA-F]{12,}|\d{4}-\d\d-\d\d"
    r"|[a-zA-Z]{1,8}[-_]?\d{4,}|[\w-]*\d{3}[\w-]{17,}|[\w-]{17,}\d{3}[\w-]*"
    r"|(?:[A-Za-z_]*\d+[A-Za-z_]+){4,}\d*"
)


def with_requests(layout: Layout, values: Values | None = None) -> Layout:
    """A layout with `method`, `path`, `route`, `status`, `host` and `backend`, if it can tell."""

    def first(pattern: str) -> str | None:
        return next((name for name in layout.names if called(name, pattern)), None)

    request = first("request|req|requestline|r")
    if request and values and request in values and not mostly(values[request], REQUEST, 0.3):
        request, target = None, first(TARGET) or request
    else:
        target = None if request else first(TARGET)
    taken = layout.columns
    derived = request_columns(taken, request, target or ("path" if "path" in taken else None))
    for name, pattern in _USUAL.items():
        if name not in taken and (column := first(pattern)):
            derived[name] = alias(column)
    # In nginx's own example "ua" is the upstream's address; elsewhere it is the user agent.
    addressed = values and "ua" in values and mostly(values["ua"], r"(?:unix:|\S+:\d).*|-", 0.9)
    if "backend" not in (*taken, *derived) and (
        column := first("upstream|ua" if addressed else "upstream")
    ):
        derived["backend"] = alias(column)
    return replace(layout, derived={**derived, **layout.derived}, noun="requests")


def request_columns(
    taken: Collection[str], request: str | None = None, target: str | None = None
) -> dict[str, Derived]:
    """`method`, `path` and `route`, from a column of request lines or else of URLs.

    The log's own columns, `taken`, keep their names.
    """
    found: dict[str, Derived] = {}
    if request:
        found["method"] = Derived((request,), partial(part, r"^(?P<part>[A-Z][A-Z_-]*) "))
    if source := target or request:
        found["path"] = Derived((source,), _path)
        found["route"] = Derived((source,), _route)
    return {name: each for name, each in found.items() if name not in taken}


def _path(requests: pa.Array) -> pa.Array:
    return part(r"^(?:[A-Z][A-Z_-]* )?(?:\w+://[^/ ]*)?(?P<part>[^?# ]*)", requests)


def _route(requests: pa.Array) -> pa.Array:
    paths = _path(requests).dictionary_encode()
    routes = paths.dictionary
    # A match uses up the slash before the next segment, so neighbours take two passes.
    for _ in range(2):
        routes = pc.replace_substring_regex(routes, rf"/(?:{_ID})(/|$|\.\w+$|;)", r"/:id\1")
    return routes.take(paths.indices)


def timed(layout: Layout, timing: Timing, finer_clock: str | None) -> Layout:
    """A layout of requests with the roles that a timing gives."""
    end = "start" if timing.stamped == "arrival" else "end"
    layout = replace(
        layout,
        format=timing.server,
        roles=timing.roles,
        details=(f"stamped at the {end}", *([f"durations in {timing.unit}"] * bool(timing.unit))),
        warnings=timing.warnings,
        on_completion=True,
        finer_clock=finer_clock,
    )
    if not timing.upstream:
        return layout
    total, needs = f"sum of {timing.duration}", (timing.duration,)
    return replace(
        layout,
        roles={**layout.roles, "delay": Field(total, "ms")},
        derived={**layout.derived, total: Derived(needs, _summed)},
        filter=RowFilter(needs, has_digits, "requests that reached no upstream"),
    )


def _summed(cells: pa.Array) -> pa.Array:
    """The milliseconds of all the attempts in lists such as `0.100, 0.250 : 0.003`."""
    lists = pc.split_pattern_regex(as_text(cells), r" ?[,:] ?")
    seconds, rows = floats(lists.flatten()), numbers(pc.list_parent_indices(lists), np.int64)
    rows, seconds = rows[seconds < 1e9], seconds[seconds < 1e9]
    totals = np.rint(1000 * np.bincount(rows, seconds, len(cells))).astype(np.int64)
    return nullable(totals, np.bincount(rows, minlength=len(cells)) > 0)
