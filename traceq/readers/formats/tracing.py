"""Where OpenTelemetry's OTLP JSON, Jaeger's JSON and Zipkin's keep their spans."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.arrow import Integers, as_text, categories, mask, numbers, strings, take, whole
from traceq.readers.layout import Layout
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.logparse.spans import USUAL, Batch, Span, spans_layout
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

_KINDS = {"0": "", "1": "internal", "2": "server", "3": "client", "4": "producer", "5": "consumer"}
_FIELDS = {"start": "startTimeUnixNano", "end": "endTimeUnixNano", "name": "name"}
_FIELDS |= {"trace_id": "traceId", "span_id": "spanId", "parent_id": "parentSpanId"}


def _otlp(document: Any) -> Iterator[Span]:
    # Jaeger's API wraps the document in `result`, and Tempo's in `trace` or calls it `batches`.
    document = document.get("result") or document.get("trace") or document
    for resource in _listed(document, "resourceSpans", "resource_spans", "batches"):
        shared = _attributes(resource.get("resource") or {})
        for scope in _listed(resource, "scopeSpans", "scope_spans", "instrumentationLibrarySpans"):
            for span in _listed(scope, "spans"):
                yield {
                    **shared,
                    **_attributes(span),
                    "start": int(_first(span, "startTimeUnixNano", "start_time_unix_nano") or 0),
                    "end": int(_first(span, "endTimeUnixNano", "end_time_unix_nano") or 0),
                    "service": shared.get("service.name"),
                    "name": span.get("name"),
                    "kind": _kind(span.get("kind")),
                    "trace_id": str(_first(span, "traceId", "trace_id") or ""),
                    "span_id": str(_first(span, "spanId", "span_id") or ""),
                    "parent_id": str(_first(span, "parentSpanId", "parent_span_id") or ""),
                }


def _otlp_columns(block: bytes, attributes: bool) -> Batch | None:
    """Lines as the collector writes them, through Arrow's parser."""
    from pyarrow import json

    def spelled(key: bytes) -> pa.DataType:
        """Whole numbers may be written as strings."""
        at = block.find(key) + len(key)
        return pa.string() if b'"' in block[at : at + 3] else pa.int64()

    def listed(**fields: pa.DataType) -> pa.DataType:
        return pa.list_(pa.struct(fields))

    text, time = pa.string(), spelled(b'TimeUnixNano"')
    value = {"stringValue": text, "boolValue": pa.bool_(), "doubleValue": pa.float64()}
    value |= {"intValue": spelled(b'"intValue"')} if attributes else {}
    pairs = listed(key=text, value=pa.struct(value))
    fields = dict.fromkeys(_FIELDS.values(), text) | {"kind": spelled(b'"kind"')}
    fields |= {"startTimeUnixNano": time, "endTimeUnixNano": time}
    scope = listed(spans=listed(**fields, **({"attributes": pairs} if attributes else {})))
    schema = {"resourceSpans": listed(resource=pa.struct({"attributes": pairs}), scopeSpans=scope)}
    how = json.ParseOptions(pa.schema(schema), unexpected_field_behavior="ignore")
    try:
        table = json.read_json(pa.py_buffer(block), json.ReadOptions(False, len(block) + 1), how)
    except pa.ArrowException:
        return None
    documents = whole(table[0])
    resources = documents.flatten()
    scopes = resources.field("scopeSpans")
    lists = scopes.flatten().field("spans")
    spans = lists.flatten()
    parts = (documents, scopes, spans.field("startTimeUnixNano"), spans.field("endTimeUnixNano"))
    lines = np.count_nonzero(np.frombuffer(block, np.uint8)[:-1] == 10) + 1
    if any(part.null_count for part in parts) or len(table) != lines:
        return None
    resource = _owners(scopes)[_owners(lists)]

    def column(name: str) -> pa.Array:
        if name == "kind":
            codes, kinds = categories(spans.field("kind"))
            return take(strings(map(_kind, kinds.tolist())), codes)
        if name in _FIELDS:
            return as_text(spans.field(_FIELDS[name]))
        keys = ("service.name",) if name == "service" else USUAL.get(name, (name,))
        shared = resources.field("resource").flatten()[0]
        found = [take(_valued(shared, key), resource) for key in keys]
        own = [_valued(spans.field("attributes"), key) for key in keys if name != "service"]
        return as_text(pc.coalesce(*own, *found))

    return Batch(column, _owners(documents)[resource], len(table))


def _owners(lists: pa.Array) -> Integers:
    return numbers(pc.list_parent_indices(lists), np.int64)


def _valued(attributes: pa.Array, key: str) -> pa.Array:
    """Each list's value for a key, as text or null."""
    pairs = attributes.flatten()
    rows = np.flatnonzero(mask(pc.equal(pairs.field("key"), strings([key])[0])))
    values = [each.cast(pa.string()) for each in take(pairs.field("value"), rows).flatten()]
    at = np.full(len(attributes), len(rows))
    at[_owners(attributes)[rows]] = np.arange(len(rows))
    return take(pa.concat_arrays([pc.coalesce(*values), pa.nulls(1, pa.string())]), at)


def _kind(kind: object) -> str:
    return _KINDS.get(str(kind or 0), str(kind).split("_")[-1].lower())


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
    return spans_layout(found.name, walk, _otlp_columns if walk is _otlp else None, sample, options)
