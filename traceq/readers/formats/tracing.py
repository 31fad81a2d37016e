"""Spans of distributed traces as jobs: OpenTelemetry's OTLP JSON, Jaeger's JSON and Zipkin's.

Where there are server spans, the others are left out.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Integers, Mask
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.arrow import (
    as_text,
    categories,
    flags,
    mask,
    numbers,
    positions,
    strings,
    take,
    whole,
)
from traceq.readers.layout import Cells, Derived, Field, Layout, Reject, Wanted
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.logparse.derived import joined
from traceq.readers.logparse.requests import request_columns
from traceq.readers.options import Condition, ReadOptions
from traceq.readers.tables.json_records import check_room_for
from traceq.readers.tables.sample import Sample

#: A span's columns, with `start` and `end` in nanoseconds since 1970.
Span = Mapping[str, Any]
#: From a column's name to its cells.
Columns = Callable[[str], pa.Array]

_OWN = ("start", "end", "service", "name", "kind", "trace_id", "span_id", "parent_id", "error")
#: Columns that come from attributes, under the names of newer and of older conventions.
_USUAL = {
    "method": ("http.request.method", "http.method", "rpc.method"),
    "status": ("http.response.status_code", "http.status_code", "rpc.grpc.status_code"),
    "url": ("url.path", "http.target", "http.path", "url.full", "http.url", "http.route"),
}
_OF_STAGES = {"case": "trace_id", "stage": "name", "component": "service"}
_OF_STAGES |= {"span": "span_id", "parent": "parent_id", "kind": "kind"}
_WRONG_SHAPE = (AttributeError, TypeError, ValueError, LookupError, OverflowError, RecursionError)
_KINDS = {"0": "", "1": "internal", "2": "server", "3": "client", "4": "producer", "5": "consumer"}
_FIELDS = {"start": "startTimeUnixNano", "end": "endTimeUnixNano", "name": "name"}
_FIELDS |= {"trace_id": "traceId", "span_id": "spanId", "parent_id": "parentSpanId"}


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout of a document of spans, or of one such document on each line."""
    walk = {"otlp": _otlp, "jaeger": _jaeger, "zipkin": _zipkin}.get(found.name)
    if walk is None or sample.head.lstrip()[:1] not in (b"{", b"["):
        return None
    document = sample.is_document and not re.match(rb"\s*\[.*\]\s*\n\s*\[", sample.head)
    spans = _Spans(sample.name, walk, document)
    if options.by_stage or any(each.column.lower() == "kind" for each in options.conditions):
        spans = replace(spans, servers=False)
    elif not document:
        kinds = spans.parse(sample.head, {"kind": None}).columns["kind"]
        spans = replace(spans, servers=bool(_holds(kinds, "server").any()))
    roles = {"arrival": Field("start", "ns"), "departure": Field("end", "ns")}
    if options.by_stage:
        roles |= {role: Field(column) for role, column in _OF_STAGES.items()}
    else:
        spans = replace(spans, conditions=options.conditions)
    keys = re.findall(r'"key": ?"([\w./-]+)"', sample.head.decode(errors="replace"))
    names = tuple(dict.fromkeys([*_OWN, *_USUAL, *keys[:10_000]]))[:200]
    return Layout(
        found.name,
        names,
        spans.parse,
        roles,
        document=document,
        place="span" if document else "line",
        derived=request_columns(_OWN, target="url"),
        on_completion=not document,
        kind="name",
        failed=Derived(("error",), _is_error),
    )


def _is_error(errors: pa.Array) -> pa.Array:
    return flags(_holds(errors, "true"))


@dataclass(frozen=True)
class _Batch:
    """The spans of a block. A column is made only when it is asked for."""

    column: Columns
    lines: Integers
    extent: int
    rejects: tuple[Reject, ...] = ()


@dataclass(frozen=True)
class _Spans:
    name: str
    #: From a JSON value to the spans in it.
    walk: Callable[[Any], Iterable[Span]]
    document: bool
    #: Whether only server spans are jobs; None if they are in case the block has any.
    servers: bool | None = None
    #: What the user selects by; None where spans are meant to nest.
    conditions: tuple[Condition, ...] | None = None

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        batch = self._document(block) if self.document else self._lines(block, wanted)
        column = cache(batch.column)
        served = _holds(column("kind"), "server")
        jobs = served if (served.any() if self.servers is None else self.servers) else served | True
        others = int(np.count_nonzero(~jobs))
        untimed = jobs & (_holds(column("start"), "0") | _holds(column("end"), "0"))
        rejects = [
            Reject(int(batch.lines[row]), "a span has no start or no end", str(column("name")[row]))
            for row in np.flatnonzero(untimed).tolist()
        ]
        jobs &= ~untimed
        return Cells(
            {name: take(column(name), jobs) for name in wanted},
            batch.lines[jobs],
            batch.extent,
            tuple(sorted([*batch.rejects, *rejects], key=lambda each: each.line)),
            skipped={"spans of other kinds than server": others} if others else {},
            warnings=() if self.conditions is None else tuple(self._nesting(column, jobs)),
        )

    def _lines(self, block: bytes, wanted: Wanted) -> _Batch:
        if self.walk is _otlp and (batch := _otlp_columns(block, not set(wanted) <= set(_OWN))):
            return batch
        spans, places, rejects = [], [], []
        lines = block.removesuffix(b"\n").split(b"\n")
        for number, line in enumerate(lines):
            try:
                found = list(self.walk(json.loads(line))) if line.strip() else []
                spans += found
                places += [number] * len(found)
            except _WRONG_SHAPE:
                rejects.append(Reject(number, "it is not JSON that holds spans", line.decode()))
        return _Batch(partial(_column, spans), np.array(places, np.int64), len(lines), (*rejects,))

    def _document(self, block: bytes) -> _Batch:
        check_room_for(block, self.name)
        text, at, spans = block.decode(), 0, list[Span]()
        try:
            while found := re.compile(r"\S").search(text, at):
                value, at = json.JSONDecoder().raw_decode(text, found.start())
                spans += self.walk(value)
        except json.JSONDecodeError as error:
            raise TraceqError(
                f"{self.name}: line {error.lineno} is not valid JSON (column {error.colno}). "
                "Check that the file is complete."
            ) from None
        except _WRONG_SHAPE:
            raise TraceqError(
                f"{self.name}: span {len(spans) + 1} is not laid out as its format requires. "
                "Export the traces again, or read them as a table with --format json."
            ) from None
        return _Batch(partial(_column, spans), np.arange(len(spans)), len(spans))

    def _nesting(self, column: Columns, jobs: Mask) -> Iterator[ResultWarning]:
        """Point out jobs that run inside other jobs."""
        chosen = jobs.copy()
        for name in {each.column for each in self.conditions or ()}:
            asked = [each for each in self.conditions or () if each.column == name]
            hits = [(each.negated, _holds(column(name), each.value)) for each in asked]
            chosen &= np.logical_or.reduce([hit for no, hit in hits if not no] or [jobs])
            chosen &= ~np.logical_or.reduce([hit for no, hit in hits if no] or [~jobs])
        roots = _holds(column("parent_id"), "")
        if not len(inner := np.flatnonzero(chosen & ~roots)):
            return
        own = joined(" ", column("trace_id"), column("span_id"))
        parents = joined(" ", column("trace_id"), column("parent_id"))
        parent, outer = np.where(roots, -1, positions(parents, own)), inner
        # The limit is for files in which spans are their own ancestors.
        for _ in range(50):
            inner, outer = inner[parent[outer] >= 0], parent[outer][parent[outer] >= 0]
            if len(found := np.flatnonzero(chosen[outer] & (outer != inner))):
                rows = int(inner[found[0]]), int(outer[found[0]])
                names = [str(column("name")[row]) for row in rows]
                services = [str(column("service")[row]) for row in rows]
                level = f"name={names[1]}" if len(set(services)) == 1 else f"service={services[1]}"
                yield ResultWarning(
                    "nested-spans",
                    f"spans are nested ({quoted(names[0])} runs inside {quoted(names[1])}), so "
                    "one request counts as several jobs.",
                    f"Choose one level, as with --where {quoted(level)}, or use `traceq stages`.",
                    place=self.name,
                )
                return


def _holds(cells: pa.Array, text: str) -> Mask:
    return mask(pc.equal(as_text(cells), strings([text])[0]))


def _column(spans: list[Span], name: str) -> pa.Array:
    keys = _USUAL.get(name, (name,))
    values = (next((span[key] for key in keys if key in span), None) for span in spans)
    return strings("" if v is None else v if isinstance(v, str) else json.dumps(v) for v in values)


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
                    "error": _has_failed((span.get("status") or {}).get("code")),
                }


def _otlp_columns(block: bytes, attributes: bool) -> _Batch | None:
    """Lines as the collector writes them, with no Python object for each span; else None."""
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
    fields |= {"status": pa.struct({"code": spelled(b'"code"')})}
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
        if name == "error":
            codes, statuses = categories(pc.struct_field(spans, ["status", "code"]))
            return take(
                strings(str(_has_failed(each)).lower() for each in statuses.tolist()), codes
            )
        if name in _FIELDS:
            return as_text(spans.field(_FIELDS[name]))
        keys = ("service.name",) if name == "service" else _USUAL.get(name, (name,))
        shared = resources.field("resource").flatten()[0]
        found = [take(_valued(shared, key), resource) for key in keys]
        own = [_valued(spans.field("attributes"), key) for key in keys if name != "service"]
        return as_text(pc.coalesce(*own, *found))

    return _Batch(column, _owners(documents)[resource], len(table))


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


def _has_failed(code: object) -> bool:
    """Whether OpenTelemetry's status, as a number or by its name, is that of an error."""
    return str(code) in ("2", "STATUS_CODE_ERROR", "ERROR")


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
            yield {
                **tags,
                **_microseconds(span.get("startTime"), span.get("duration")),
                "service": (process or {}).get("serviceName"),
                "name": span.get("operationName"),
                "kind": str(tags.get("span.kind", "")).lower(),
                "trace_id": str(span.get("traceID", "")),
                "span_id": str(span.get("spanID", "")),
                "parent_id": str(_jaeger_parent(span) or ""),
                "error": str(tags.get("error")).lower() == "true"
                or _has_failed(tags.get("otel.status_code")),
            }


def _jaeger_parent(span: Any) -> Any:
    """The first CHILD_OF reference within the span's own trace, or else the first FOLLOWS_FROM."""
    trace = span.get("traceID")
    own = [each for each in _listed(span, "references") if each.get("traceID", trace) == trace]
    own.sort(key=lambda each: each.get("refType") == "FOLLOWS_FROM")
    return own[0].get("spanID") if own else span.get("parentSpanID")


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
        "error": "error" in (document.get("tags") or {}),
    }


def _microseconds(start: Any, duration: Any) -> dict[str, int]:
    if not start or duration is None:
        return {"start": 0, "end": 0}
    return {"start": 1000 * int(start), "end": 1000 * (int(start) + int(duration))}


def _first(owner: Any, *keys: str) -> Any:
    return next(filter(None, map(owner.get, keys)), None)


def _listed(owner: Any, *keys: str) -> Any:
    return _first(owner, *keys) or ()
