"""Where OpenTelemetry's OTLP JSON, Jaeger's JSON and Zipkin's keep their spans."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from traceq.readers.layout import Layout
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.logparse.spans import Span, spans_layout
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

_KINDS = ("", "internal", "server", "client", "producer", "consumer")


def _otlp(document: Any) -> Iterator[Span]:
    # Jaeger's API wraps the document in `result`, and Tempo's in `trace` or calls it `batches`.
    document = document.get("result") or document.get("trace") or document
    for resource in _listed(document, "resourceSpans", "resource_spans", "batches"):
        shared = _attributes(resource.get("resource") or {})
        for scope in _listed(resource, "scopeSpans", "scope_spans", "instrumentationLibrarySpans"):
            for span in _listed(scope, "spans"):
                kind = str(span.get("kind") or 0)
                yield {
                    **shared,
                    **_attributes(span),
                    "start": int(_first(span, "startTimeUnixNano", "start_time_unix_nano") or 0),
                    "end": int(_first(span, "endTimeUnixNano", "end_time_unix_nano") or 0),
                    "service": shared.get("service.name"),
                    "name": span.get("name"),
                    "kind": _KINDS[int(kind)] if kind.isdecimal() else kind.split("_")[-1].lower(),
                    "trace_id": str(_first(span, "traceId", "trace_id") or ""),
                    "span_id": str(_first(span, "spanId", "span_id") or ""),
                    "parent_id": str(_first(span, "parentSpanId", "parent_span_id") or ""),
                }


def _attributes(owner: Any) -> dict[str, Any]:
    return {
        each["key"]: next(iter((each.get("value") or {}).values()), None)
        for each in _listed(owner, "attributes")
    }


def _jaeger(document: Any) -> Iterator[Span]:
    traces = document if isinstance(document, list) else document.get("data") or [document]
    for trace in traces:
        # Jaeger's stores keep a span on each line, with its process in it.
        for span in [trace] if "operationName" in trace else _listed(trace, "spans"):
            process = span.get("process") or trace.get("processes", {}).get(span.get("processID"))
            tags = {
                tag["key"]: tag.get("value")
                for owner in (process or {}, span)
                for tag in _listed(owner, "tags")
            }
            parent = next((each.get("spanID") for each in _listed(span, "references")), None)
            yield {
                **tags,
                **_microseconds(span.get("startTime"), span.get("duration")),
                "service": (process or {}).get("serviceName"),
                "name": span.get("operationName"),
                "kind": str(tags.get("span.kind", "")).lower(),
                "trace_id": str(span.get("traceID", "")),
                "span_id": str(span.get("spanID", "")),
                "parent_id": str(parent or span.get("parentSpanID") or ""),
            }


def _zipkin(document: Any) -> Iterator[Span]:
    if isinstance(document, list):
        for each in document:
            yield from _zipkin(each)
        return
    yield {
        **(document.get("tags") or {}),
        **_microseconds(document.get("timestamp"), document.get("duration")),
        "service": (document.get("localEndpoint") or {}).get("serviceName"),
        "name": document.get("name"),
        "kind": str(document.get("kind", "")).lower(),
        "trace_id": str(document.get("traceId", "")),
        "span_id": str(document.get("id", "")),
        "parent_id": str(document.get("parentId", "")),
    }


def _microseconds(start: Any, duration: Any) -> dict[str, int]:
    if not start or duration is None:
        return {"start": 0, "end": 0}
    return {"start": 1000 * int(start), "end": 1000 * (int(start) + int(duration))}


def _first(owner: Any, *keys: str) -> Any:
    return next(filter(None, map(owner.get, keys)), None)


def _listed(owner: Any, *keys: str) -> Any:
    return _first(owner, *keys) or ()


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    walk = {"otlp": _otlp, "jaeger": _jaeger, "zipkin": _zipkin}.get(found.name)
    if walk is None or sample.head.lstrip()[:1] not in (b"{", b"["):
        return None
    return spans_layout(found.name, walk, sample, options)
