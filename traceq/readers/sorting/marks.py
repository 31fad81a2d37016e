"""The columns that say how each job ended and what kind it is.

A format may declare them. Otherwise names propose columns, and the sample's values decide.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.arrow import as_text, categories, matches
from traceq.readers.layout import Cells, Derived, Layout
from traceq.readers.logparse.clues import called
from traceq.readers.logparse.derived import joined
from traceq.readers.logparse.queries import sql_shapes
from traceq.readers.logparse.routes import routes_of
from traceq.readers.tables.column_names import squeezed

# Names of columns, in lower case and with only their letters and digits; the likeliest first.
_KINDS = (
    "label|route|queryshape|query|endpoint|spanname|task|taskname|tasktype|jobtype|jobclass"
    "|operation|operationname|function|functionname|handler|kind"
)
_STATUSES = (
    "conclusion|status|(?:http|response|resp)?(?:statuscode|code)|(?:http|response|job|task)status"
    "|state|result|outcome"
)
_EXIT_CODES = "exit(?:code|status|val|value)?|returncode"
_SUCCESSES = "(?:is|was)?(?:success|successful|succeeded|ok)"
_FAILURES = "(?:is|has)?(?:failed|failure|error)"
_THREADS = "thread|threadname|threadid"
_UPSTREAM = "upstream(?:addr|responsetime)|urt"

# Patterns for whole cells.
_HTTP = r"[1-5]\d\d"
_HTTP_FAILURE = r"(?:5\d\d|429)(?:\.0)?"
_FAILURE = (
    "fail|failed|failure|error|errored|ko|timeout|timed[_ ]?out|crashed|exception|killed|bounced"
    "|out_of_me\\w*|(?:node|boot|startup)_fail\\w*|deadline"
)
_SUCCESS = "ok|success|successful|succeeded|completed?|done|finished|passed|sent"
_TRUE = "true|t|yes|y|1"
_FALSE = "false|f|no|n|0"
_PATH = r"(?:[A-Z]+ )?(?:https?://|/).*"
_SQL = r"(?s)\s*(?:/\*.*\*/\s*)?(?:select|insert|update|delete|with|call|begin|commit|set)\b.*"

#: A shorter table is an exercise or an excerpt, whose kinds are seen at a glance.
_FEWEST_ROWS = 20
#: A column is what its name suggests if this share of its filled cells bear that out.
_MOST = 0.8


@dataclass(frozen=True)
class Marks:
    """Where an input says what sort of record each row is. What it does not say is None."""

    status: str | None = None
    #: Whether the statuses are HTTP's.
    http: bool = False
    failed: Derived | None = None
    never_queued: Derived | None = None
    kind: str | None = None
    thread: str | None = None

    @property
    def needs(self) -> list[str]:
        """The columns that `read` takes."""
        tests = [test for test in (self.failed, self.never_queued) if test]
        named = [column for column in (self.status, self.kind, self.thread) if column]
        return [*named, *(need for test in tests for need in test.needs)]

    def read(self, columns: Mapping[str, pa.Array]) -> dict[str, pa.Array]:
        """The marks of a block's rows, under the names of this class's fields."""
        labels = {"status": self.status, "kind": self.kind, "thread": self.thread}
        encoded = {name: _encoded(columns[name]) for name in labels.values() if name}
        tests = {"failed": self.failed, "never_queued": self.never_queued}
        return {
            **{key: encoded[name] for key, name in labels.items() if name},
            **{key: test.of({**columns, **encoded}) for key, test in tests.items() if test},
        }


def with_kinds(layout: Layout, sample: Cells) -> Layout:
    """The layout with `route` for a table's paths, `query_shape` for its SQL, and its users."""
    made: dict[str, Derived] = {}
    cells = _Sample(layout, sample)
    for name, sources, pattern, compute in (
        ("route", "(?:request|req|http)?(?:endpoint|uri|url|path)|request", _PATH, routes_of),
        ("query_shape", "(?:sql|query|statement)(?:text)?|sqlquery", _SQL, sql_shapes),
    ):
        sources_found = (each for each in cells.named(sources) if cells.mostly(each, pattern))
        if (
            not layout.roles
            and not any(cells.named(squeezed(name)))
            and (source := next(sources_found, ""))
        ):
            made[name] = Derived((source,), compute)
    hosts, threads = (next(cells.named(name), None) for name in ("hostname", "threadname"))
    if hosts and threads and not any(cells.named("virtualuser")):
        # Each host of a distributed load test numbers its threads from 1.
        made["virtual user"] = Derived((hosts, threads), partial(joined, " "))
    return replace(layout, derived={**layout.derived, **made}) if made else layout


def marks_of(layout: Layout, sample: Cells, taken: Collection[str | None]) -> Marks:
    """The marks of an input. Columns that are `taken` already play another role."""
    cells = _Sample(layout, sample, taken)
    # A span's status is one of its many attributes, which are slow to read.
    status, failed = (None, None) if "span_id" in layout.names and layout.failed else _status(cells)
    http = status is not None and _is_http(cells, status)
    return Marks(
        status,
        http,
        failed=layout.failed or _flag(cells) or failed,
        never_queued=layout.never_queued
        or (_no_upstream(cells, status) if status and http else None),
        kind=layout.kind or _kind(cells),
        thread=next(cells.named(_THREADS), None) if layout.roles else None,
    )


@dataclass(frozen=True)
class _Sample:
    """The first rows of an input, with its derived columns."""

    layout: Layout
    cells: Cells
    taken: Collection[str | None] = ()

    def named(self, names: str) -> Iterator[str]:
        """The free columns that have one of these names, in the order of the names."""
        # A bar within brackets is part of one name's pattern.
        for name in re.split(r"\|(?![^(]*\))", names):
            for column in self.layout.columns:
                if re.fullmatch(name, squeezed(column)) and column not in self.taken:
                    yield column

    def column(self, name: str) -> pa.Array:
        if name in self.cells.columns or name not in self.layout.derived:
            return self.cells.columns.get(name, pa.nulls(len(self.cells), pa.string()))
        derived = self.layout.derived[name]
        return derived.compute(*map(self.column, derived.needs))

    def share(self, name: str, pattern: str) -> float:
        """The share of a column's filled cells that match."""
        codes, values = categories(self.column(name))
        filled = ~matches(values, "^-?$")[codes]
        return float(matches(values, _whole(pattern))[codes].sum() / max(filled.sum(), 1))

    def mostly(self, name: str, pattern: str) -> bool:
        return self.share(name, pattern) >= _MOST

    def distinct(self, name: str) -> int:
        return len(categories(self.column(name))[1])


def _status(cells: _Sample) -> tuple[str | None, Derived | None]:
    """The column of statuses, and the test for a failure that goes with its values."""
    for column in cells.named(_STATUSES):
        if _is_http(cells, column):
            return column, _holding(column, _HTTP_FAILURE)
        if cells.share(column, _FAILURE) or cells.share(column, _SUCCESS) > 0.5:
            return column, _holding(column, _FAILURE)
    for column in cells.named(_EXIT_CODES):
        if cells.mostly(column, r"-?\d{1,3}") and cells.share(column, "0"):
            return column, _holding(column, r"-?[1-9]\d*")
    declared = cells.named(_STATUSES) if cells.layout.failed else iter(())
    return next(declared, None), None


def _is_http(cells: _Sample, column: str) -> bool:
    if cells.layout.noun == "requests":
        return cells.share(column, _HTTP) > 0
    return cells.mostly(column, rf"{_HTTP}(?:\.0)?") and cells.share(column, r"20\d(?:\.0)?") > 0


def _flag(cells: _Sample) -> Derived | None:
    """The test for a failure, from a column of yes or no."""
    for names, failure in ((_SUCCESSES, _FALSE), (_FAILURES, _TRUE)):
        for column in cells.named(names):
            if cells.share(column, f"{_TRUE}|{_FALSE}") == 1:
                return _holding(column, failure)
    return None


def _no_upstream(cells: _Sample, status: str) -> Derived | None:
    """A proxy logs a dash for the upstream server of a request that it answered itself."""
    for column in cells.layout.columns:
        if called(column, _UPSTREAM) and cells.share(column, r".*\w.*"):
            return Derived((column, status), _answered_here)
    return None


def _answered_here(upstreams: pa.Array, statuses: pa.Array) -> pa.Array:
    # There is no upstream time either where the client left (499) before the answer came.
    return pc.and_not(_holds(_whole("-?"), upstreams), _holds(_whole("499"), statuses))


def _kind(cells: _Sample) -> str | None:
    """The column of kinds. In a table they must repeat, or else they are the jobs' own names."""
    found = list(cells.named(_KINDS))
    if cells.layout.noun == "requests":
        # There the query is the part of a URL after its question mark.
        found = [column for column in found if squeezed(column) != "query"]
    if not cells.layout.roles:
        rows = len(cells.cells)
        folded = [column for column in found if column in cells.layout.derived]
        repeating = [column for column in found if 1 < cells.distinct(column) <= rows / 2]
        found = [each for each in found if each in folded + repeating and rows >= _FEWEST_ROWS]
    telling = (column for column in found if len(found) == 1 or cells.distinct(column) > 1)
    return next(telling, found[0] if found else None)


def _holding(column: str, pattern: str) -> Derived:
    """The test for whether a column's cell is this pattern."""
    return Derived((column,), partial(_holds, _whole(pattern)))


def _whole(pattern: str) -> str:
    return rf"(?i)^\s*(?:{pattern})\s*$"


def _holds(pattern: str, cells: pa.Array) -> pa.Array:
    distinct = _encoded(cells)
    return pc.match_substring_regex(distinct.dictionary, pattern).take(distinct.indices)


def _encoded(cells: pa.Array) -> pa.DictionaryArray:
    """Cells as a dictionary of texts. Numbers are turned into text only once for each value."""
    if pa.types.is_integer(cells.type) and not cells.null_count:
        distinct = cells.dictionary_encode()
        return pa.DictionaryArray.from_arrays(distinct.indices, as_text(distinct.dictionary))
    if cells.type == pa.dictionary(pa.int32(), pa.string()) and not cells.null_count:
        return cells
    return as_text(cells).dictionary_encode()
