"""The columns that every log of requests offers, whatever its own fields are called."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.layout import Derived, Layout
from traceq.readers.logparse.clues import Values, called, mostly
from traceq.readers.logparse.derived import alias, captured, part

REQUEST = r"[A-Z][A-Z_-]* \S.*"
#: The columns that people expect, and what logs call them.
_USUAL = {
    "method": r"(?:http|req|request)?(?:method|verb)",
    "status": r"(?:http|response|resp)?(?:status|statuscode|code)",
    "host": r"(?:http|v|server)?(?:host|hostname)|servername",
    "backend": r"upstream(?:addr|address|host)",
}
TARGET = r"(?:request|req|http)?(?:uri|url|path)"
_PATH = r"^(?:[A-Z][A-Z_-]* )?(?:\w+://[^/ ]*)?(?P<part>[^?# ]*)"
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
    upstream = first("upstream|ua" if addressed else "upstream")
    if upstream and "backend" not in (*taken, *derived):
        derived["backend"] = alias(upstream)
    return replace(layout, derived={**derived, **layout.derived}, noun="requests")


def request_columns(
    taken: Collection[str], request: str | None = None, target: str | None = None
) -> dict[str, Derived]:
    """`method`, `path` and `route`, from a column of request lines or else of URLs.

    The log's own columns, `taken`, keep their names.
    """
    found: dict[str, Derived] = {}
    if request:
        found["method"] = captured(r"^(?P<part>[A-Z][A-Z_-]*) ", request)
    if source := target or request:
        found["path"] = captured(_PATH, source)
        found["route"] = Derived((source,), _route)
    return {name: each for name, each in found.items() if name not in taken}


def _route(requests: pa.Array) -> pa.Array:
    paths = part(_PATH, requests).dictionary_encode()
    routes = paths.dictionary
    # A match uses up the slash before the next segment, so neighbours take two passes.
    for _ in range(2):
        routes = pc.replace_substring_regex(routes, rf"/(?:{_ID})(/|$|\.\w+$|;)", r"/:id\1")
    return routes.take(paths.indices)
