"""Spans of distributed traces as jobs. Where there are server spans, the others are left out."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.arrow import strings
from traceq.readers.layout import Cells, Field, Layout, Reject, Wanted
from traceq.readers.logparse.requests import request_columns
from traceq.readers.options import Condition, ReadOptions
from traceq.readers.tables.sample import Sample

#: A span's columns, with `start` and `end` in nanoseconds since 1970.
Span = Mapping[str, Any]
#: From a JSON value to the spans in it.
Walk = Callable[[Any], Iterable[Span]]

_OWN = ("start", "end", "service", "name", "kind", "trace_id", "span_id", "parent_id")
#: Columns that come from attributes, under the names of newer and of older conventions.
_USUAL = {
    "method": ("http.request.method", "http.method", "rpc.method"),
    "status": ("http.response.status_code", "http.status_code", "rpc.grpc.status_code"),
    "url": ("url.path", "http.target", "http.path", "url.full", "http.url", "http.route"),
}
_WRONG_SHAPE = (AttributeError, TypeError, ValueError, LookupError, OverflowError, RecursionError)


@dataclass(frozen=True)
class _Spans:
    name: str
    walk: Walk
    document: bool
    #: Whether only server spans are jobs; None if they are in case the block has any.
    servers: bool | None
    conditions: tuple[Condition, ...]

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        placed, rejects, extent = self._document(block) if self.document else self._lines(block)
        every = [span for _, span in placed]
        served = any(span["kind"] == "server" for span in every)
        if served if self.servers is None else self.servers:
            placed = [(line, span) for line, span in placed if span["kind"] == "server"]
        skipped = {"spans of other kinds than server": len(every) - len(placed)}
        rejects += [
            Reject(line, "a span has no start or no end", str(span["name"]))
            for line, span in placed
            if not _timed(span)
        ]
        placed = [(line, span) for line, span in placed if _timed(span)]
        jobs = [span for _, span in placed]
        return Cells(
            {name: strings(_cell(span, name) for span in jobs) for name in wanted},
            np.array([line for line, _ in placed], np.int64),
            extent,
            tuple(sorted(rejects, key=lambda each: each.line)),
            skipped={kind: count for kind, count in skipped.items() if count},
            warnings=tuple(self._nesting(jobs, every)),
        )

    def _lines(self, block: bytes) -> tuple[list[tuple[int, Span]], list[Reject], int]:
        placed, rejects = [], []
        lines = block.removesuffix(b"\n").split(b"\n")
        for number, line in enumerate(lines):
            try:
                spans = list(self.walk(json.loads(line))) if line.strip() else []
                placed += [(number, span) for span in spans]
            except _WRONG_SHAPE:
                rejects.append(Reject(number, "it is not JSON that holds spans", line.decode()))
        return placed, rejects, len(lines)

    def _document(self, block: bytes) -> tuple[list[tuple[int, Span]], list[Reject], int]:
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
        return list(enumerate(spans)), [], len(spans)

    def _nesting(self, jobs: list[Span], every: list[Span]) -> Iterator[ResultWarning]:
        """Point out jobs that run inside other jobs."""
        chosen = {_key(span): span for span in jobs if self._selected(span)}
        parents = {_key(span): (span["trace_id"], span["parent_id"]) for span in every}
        for key, span in chosen.items():
            # The limit is for files in which spans are their own ancestors.
            for _ in range(50):
                if (key := parents.get(key, ("", ""))) in chosen or not key[1]:
                    break
            if key[1] and (outer := chosen.get(key)) and outer is not span:
                column = "service" if outer["service"] != span["service"] else "name"
                yield ResultWarning(
                    "nested-spans",
                    f"{self.name}: spans are nested ({quoted(span['name'])} runs inside "
                    f"{quoted(outer['name'])}), so one request counts as several jobs. Choose one "
                    f"level, as with --where {quoted(f'{column}={outer[column]}')}.",
                )
                return

    def _selected(self, span: Span) -> bool:
        hits = [(each, _cell(span, each.column) == each.value) for each in self.conditions]
        asked = {each.column for each in self.conditions if not each.negated}
        met = {each.column for each, hit in hits if hit and not each.negated}
        return asked == met and not any(hit and each.negated for each, hit in hits)


def _key(span: Span) -> tuple[str, str]:
    return str(span["trace_id"]), str(span["span_id"])


def _timed(span: Span) -> bool:
    return bool(span["start"] and span["end"])


def _cell(span: Span, name: str) -> str:
    value = next((span[key] for key in _USUAL.get(name, (name,)) if key in span), None)
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def spans_layout(name: str, walk: Walk, sample: Sample, options: ReadOptions) -> Layout:
    """The layout of a document of spans, or of one such document on each line."""
    document = sample.is_document and not re.match(rb"\s*\[.*\]\s*\n\s*\[", sample.head)
    servers: bool | None = None
    if any(each.column.lower() == "kind" for each in options.conditions):
        servers = False
    elif not document:
        first = _Spans(sample.name, walk, False, None, ()).parse(sample.head, {"kind": None})
        servers = "server" in first.columns["kind"].tolist()
    keys = re.findall(r'"key": ?"([\w./-]+)"', sample.head.decode(errors="replace"))
    names = tuple(dict.fromkeys([*_OWN, *_USUAL, *keys[:10_000]]))[:200]
    return Layout(
        name,
        names,
        _Spans(sample.name, walk, document, servers, options.conditions).parse,
        {"arrival": Field("start", "ns"), "departure": Field("end", "ns")},
        document=document,
        place="span" if document else "line",
        derived=request_columns(_OWN, target="url"),
        on_completion=not document,
    )
