"""Trying the formats in turn, on the lines as they are and inside any envelope."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from traceq.core.errors import TraceqError, quoted
from traceq.readers.formats import (
    TABLES,
    aws,
    envoy,
    haproxy,
    jmeter,
    json_access,
    k6,
    slurm,
    swf,
    tracing,
    w3c,
    web_servers,
)
from traceq.readers.layout import Layout
from traceq.readers.logparse.envelopes import envelopes
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Format, Sample

#: The names under which one reader finds the fields of any access log.
_ACCESS = ("nginx", "ingress-nginx", "apache", "gunicorn")


def _access(name: str, sample: Sample, options: ReadOptions) -> Layout | None:
    if (options.format or _ACCESS[0]) != name:
        return None
    return web_servers.layout(sample, options) or json_access.access(sample, options)


def _traefik(sample: Sample, options: ReadOptions) -> Layout | None:
    found = json_access.traefik(sample, options)
    return found or (web_servers.layout(sample, options) if options.format else None)


#: Files that a program writes whole.
_FILES = (*tracing.FORMATS, *w3c.FORMATS, jmeter.FORMAT, k6.FORMAT, slurm.FORMAT, swf.FORMAT)
#: Lines, which a log collector may have wrapped. The most particular come first.
_LINES = (
    haproxy.FORMAT,
    envoy.FORMAT,
    aws.FORMAT,
    Format("caddy", json_access.caddy),
    Format("traefik", _traefik),
    *(Format(name, partial(_access, name)) for name in _ACCESS),
)
FORMATS: tuple[Format, ...] = (*_FILES, *_LINES)


def detect(sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout that the options describe or name, or that the sample shows."""
    if options.log_format is not None:
        return _described(sample, options)
    names = [each.name for each in FORMATS]
    if options.format not in (None, *names):
        raise TraceqError(
            f"--format: {quoted(options.format)} is not a format. "
            f"Use one of {', '.join([*TABLES, *names])}."
        )
    layout = _first(_FILES, options, sample) or _unwrapped(sample, partial(_first, _LINES, options))
    if layout is None and options.format:
        raise TraceqError(
            f"{sample.name} does not look like {options.format}. Leave out --format to detect it, "
            "or paste the server's format into --log-format."
        )
    return layout


def _described(sample: Sample, options: ReadOptions) -> Layout:
    from traceq.readers.formats import custom

    if sample.given:
        raise TraceqError(f"{sample.name} is not a text log. Leave out --log-format.")
    # A format that describes the prefix too must see it.
    find = partial(custom.layout, options=options)
    if layout := find(sample) or _unwrapped(sample, find):
        return layout
    raise custom.misfit(sample, options.log_format or "")


def _first(formats: tuple[Format, ...], options: ReadOptions, sample: Sample) -> Layout | None:
    tried = (each for each in formats if options.format in (None, each.name))
    return next(filter(None, (each.layout(sample, options) for each in tried)), None)


def _unwrapped(sample: Sample, find: Callable[[Sample], Layout | None]) -> Layout | None:
    """The layout of the lines inside an envelope, or else of the lines as they are."""
    for envelope in envelopes(sample):
        layout = find(Sample(sample.name, envelope.opened(sample.head)))
        if layout and (layout.roles or layout.format == "regex"):
            return envelope.around(layout)
    return find(sample)
