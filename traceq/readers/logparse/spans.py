"""Spans of distributed traces as jobs. Where there are server spans, the others are left out."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.arrow import Integers, Mask, as_text, mask, numbers, strings, take, whole
from traceq.readers.layout import Cells, Field, Layout, Reject, Wanted
from traceq.readers.logparse.requests import request_columns
from traceq.readers.options import Condition, ReadOptions
from traceq.readers.tables.sample import Sample

#: A span's columns, with `start` and `end` in nanoseconds since 1970.
Span = Mapping[str, Any]
#: From a JSON value to the spans in it.
Walk = Callable[[Any], Iterable[Span]]

OWN = ("start", "end", "service", "name", "kind", "trace_id", "span_id", "parent_id")
#: Columns that come from attributes, under the names of newer and of older conventions.
USUAL = {
    "method": ("http.request.method", "http.method", "rpc.method"),
    "status": ("http.response.status_code", "http.status_code", "rpc.grpc.status_code"),
    "url": ("url.path", "http.target", "http.path", "url.full", "http.url", "http.route"),
}
_OF_STAGES = {"case": "trace_id", "stage": "name", "component": "service"}
_OF_STAGES |= {"span": "span_id", "parent": "parent_id", "kind": "kind"}
_WRONG_SHAPE = (AttributeError, TypeError, ValueError, LookupError, OverflowError, RecursionError)


@dataclass(frozen=True)
class Batch:
    """The spans of a block. A column is made only when it is asked for."""

    column: Callable[[str], pa.Array]
    lines: Integers
    extent: int


#: From a block, and whether attributes are needed, to its spans with no Python object for each.
#: None where the block is not laid out as usual, and must be walked.
Columnar = Callable[[bytes, bool], Batch | None]


@dataclass(frozen=True)
class _Spans:
    name: str
    walk: Walk
    columnar: Columnar | None
    document: bool
    #: Whether only server spans are jobs; None if they are in case the block has any.
    servers: bool | None
    #: What the user selects by; None where spans are meant to nest.
    conditions: tuple[Condition, ...] | None

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        attributes = not set(wanted) <= set(OWN)
        batch = self.columnar(block, attributes) if self.columnar and not self.document else None
        rejects: list[Reject] = []
        if batch is None:
            placed, rejects, extent = (self._document if self.document else self._lines)(block)
            lines = np.array([line for line, _ in placed], np.int64)
            batch = Batch(lambda name: strings(_cell(s, name) for _, s in placed), lines, extent)
        column = cache(batch.column)
        served = _holds(column("kind"), "server")
        jobs = served if (served.any() if self.servers is None else self.servers) else served | True
        others = int(np.count_nonzero(~jobs))
        untimed = jobs & (_holds(column("start"), "0") | _holds(column("end"), "0"))
        rejects += [
            Reject(int(batch.lines[row]), "a span has no start or no end", str(column("name")[row]))
            for row in np.flatnonzero(untimed).tolist()
        ]
        jobs &= ~untimed
        return Cells(
            {name: take(column(name), jobs) for name in wanted},
            batch.lines[jobs],
            batch.extent,
            tuple(sorted(rejects, key=lambda each: each.line)),
            skipped={"spans of other kinds than server": others} if others else {},
            warnings=() if self.conditions is None else tuple(self._nesting(column, jobs)),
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

    def _nesting(self, column: Callable[[str], pa.Array], jobs: Mask) -> Iterator[ResultWarning]:
        """Point out jobs that run inside other jobs."""
        chosen = jobs.copy()
        for name in {each.column for each in self.conditions or ()}:
            asked = [each for each in self.conditions or () if each.column == name]
            hits = [(each.negated, _holds(column(name), each.value)) for each in asked]
            chosen &= np.logical_or.reduce([hit for no, hit in hits if not no] or [jobs])
            chosen &= ~np.logical_or.reduce([hit for no, hit in hits if no] or [~jobs])
        roots, gap = _holds(column("parent_id"), ""), strings([" "])[0]
        if not len(inner := np.flatnonzero(chosen & ~roots)):
            return
        own, parents = (
            pc.binary_join_element_wise(column("trace_id"), column(ids), gap)
            for ids in ("span_id", "parent_id")
        )
        parent, outer = np.where(roots, -1, positions(parents, own)), inner
        # The limit is for files in which spans are their own ancestors.
        for _ in range(50):
            inner, outer = inner[parent[outer] >= 0], parent[outer][parent[outer] >= 0]
            if len(found := np.flatnonzero(chosen[outer] & (outer != inner))):
                rows = int(inner[found[0]]), int(outer[found[0]])
                names, services = (
                    [str(column(c)[row]) for row in rows] for c in ("name", "service")
                )
                level = f"name={names[1]}" if len(set(services)) == 1 else f"service={services[1]}"
                yield ResultWarning(
                    "nested-spans",
                    f"spans are nested ({quoted(names[0])} runs inside {quoted(names[1])}), so "
                    "one request counts as several jobs.",
                    f"Choose one level, as with --where {quoted(level)}, or use `traceq stages`.",
                    place=self.name,
                )
                return


def positions(wanted: pa.Array | pa.ChunkedArray, among: pa.Array) -> Integers:
    """Where each wanted id first stands among the others, or -1."""
    found = whole(pc.index_in(wanted, among)).cast(pa.int64())
    return np.where(mask(found.is_valid()), numbers(found, np.int64), -1)


def _holds(cells: pa.Array, text: str) -> Mask:
    return mask(pc.equal(as_text(cells), strings([text])[0]))


def _cell(span: Span, name: str) -> str:
    value = next((span[key] for key in USUAL.get(name, (name,)) if key in span), None)
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def spans_layout(
    name: str, walk: Walk, columnar: Columnar | None, sample: Sample, options: ReadOptions
) -> Layout:
    """The layout of a document of spans, or of one such document on each line."""
    document = sample.is_document and not re.match(rb"\s*\[.*\]\s*\n\s*\[", sample.head)
    spans = _Spans(sample.name, walk, columnar, document, None, None)
    roles = {"arrival": Field("start", "ns"), "departure": Field("end", "ns")}
    if options.by_stage:
        spans = replace(spans, servers=False)
        roles |= {role: Field(column) for role, column in _OF_STAGES.items()}
    else:
        if any(each.column.lower() == "kind" for each in options.conditions):
            spans = replace(spans, servers=False)
        elif not document:
            kinds = spans.parse(sample.head, {"kind": None}).columns["kind"]
            spans = replace(spans, servers=bool(_holds(kinds, "server").any()))
        spans = replace(spans, conditions=options.conditions)
    keys = re.findall(r'"key": ?"([\w./-]+)"', sample.head.decode(errors="replace"))
    names = tuple(dict.fromkeys([*OWN, *USUAL, *keys[:10_000]]))[:200]
    return Layout(
        name,
        names,
        spans.parse,
        roles,
        document=document,
        place="span" if document else "line",
        derived=request_columns(OWN, target="url"),
        on_completion=not document,
    )
