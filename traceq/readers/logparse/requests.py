"""The columns that every log of requests offers, whatever its own fields are called."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from traceq.readers.layout import Derived, Layout
from traceq.readers.logparse.clues import Values, called, mostly
from traceq.readers.logparse.derived import alias, captured
from traceq.readers.logparse.routes import paths_of, routes_of

REQUEST = r"[A-Z][A-Z_-]* \S.*"
#: The columns that people expect, and what logs call them.
_USUAL = {
    "method": r"(?:http|req|request)?(?:method|verb)",
    "status": r"(?:http|response|resp)?(?:status|statuscode|code)",
    "host": r"(?:http|v|server)?(?:host|hostname)|servername",
    "backend": r"upstream(?:addr|address|host)",
}
USUAL_COLUMNS = (*_USUAL, "path", "route")
TARGET = r"(?:request|req|http)?(?:uri|url|path)"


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
        found["path"] = Derived((source,), paths_of)
        found["route"] = Derived((source,), routes_of)
    return {name: each for name, each in found.items() if name not in taken}
