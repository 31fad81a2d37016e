"""The beginning of an input, as formats see it when they decide whether it is theirs."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from traceq.core.errors import TraceqError
from traceq.readers.arrow import as_text, blanks, from_bytes, matches, split_lines, take, to_bytes
from traceq.readers.layout import Layout
from traceq.readers.tables.column_names import meaning
from traceq.readers.tables.dialect import table_layout
from traceq.readers.tables.json_records import first_records, lines_layout

#: Names for --format that mean "a plain table: recognise no log in it".
TABLES = ("csv", "tsv", "text", "json", "jsonl", "xlsx", "xls", "ods", "parquet")


@dataclass(frozen=True)
class Sample:
    """The first 128 kB or so of an input."""

    name: str
    #: Whole lines of UTF-8, unless one line is megabytes long. Empty for a DataFrame or Parquet.
    head: bytes = b""
    #: The layout of a workbook, DataFrame or Parquet file, which needs no finding.
    given: Layout | None = None
    #: Gives some whole lines from the next few megabytes.
    later: Callable[[], bytes] = bytes
    #: The first rows of a table that has no `head`, as the block that `given` parses.
    rows: Any = None

    @cached_property
    def text(self) -> str:
        return self.head.decode(errors="replace")

    @cached_property
    def lines(self) -> list[str]:
        """The first lines, without their ends. Blank ones are kept, so that numbers hold."""
        lines = self.text.removesuffix("\n").split("\n")
        return [line.removesuffix("\r") for line in lines] if self.head and not self.given else []

    @cached_property
    def records(self) -> list[dict[str, Any]]:
        """The lines that are JSON objects. Their numbers are `Numeral` strings."""
        return first_records([line for line in self.lines if line.lstrip().startswith("{")])

    @cached_property
    def json_lines(self) -> Layout | None:
        """The input as JSON Lines with every key a column, if a fair share of lines are objects."""
        lines = [line for line in self.lines if line.strip()]
        if 4 * len(self.records) < len(lines) or not self.records or self.is_document:
            return None
        return lines_layout(self.records, self.name)

    @cached_property
    def is_document(self) -> bool:
        """Whether the input looks like one JSON value, not one a line."""
        lines = [text for line in self.lines[:50] if (text := line.strip())]
        if not lines:
            return False
        if lines[0].startswith("["):
            return "".join(lines[:2])[1:].lstrip()[:1] in ("{", "[", "]")
        if not lines[0].startswith("{") or not "".join(lines[:2])[1:].lstrip().startswith('"'):
            return False
        # A first line that is damaged, above lines that are sound, is still JSON Lines.
        sound = len(first_records(lines))
        return len(lines) == 1 or (sound < len(lines) - 1 and not first_records(lines[:1]))

    @cached_property
    def table(self) -> Layout | None:
        """The input as a table with its header found, unless it is JSON or cannot be one."""
        if self.given or self.is_document or self.json_lines:
            return self.given
        try:
            return table_layout(self.head, self.name)
        except TraceqError:
            return None

    @cached_property
    def is_table(self) -> bool:
        """Whether one of the first lines names two times, above a row of about as many cells."""
        return any(_is_header(*pair) for pair in pairwise(self.lines[:4]))

    def first_cells(self, table: Layout, names: Sequence[str]) -> dict[str, pa.Array]:
        """Some columns of the first rows as text, read as `table` says."""
        block = self.head.split(b"\n", table.skip)[-1] if self.rows is None else self.rows
        if not len(block):
            return dict.fromkeys(names, blanks(0))
        columns = table.cells(block, dict.fromkeys(names)).columns
        return {name: as_text(cells) for name, cells in columns.items()}

    def names_all(self, names: Sequence[str]) -> bool:
        """Whether these names, in any letter case, are in the header or in the first lines."""
        return all(name.casefold() in self.top for name in names)

    @cached_property
    def top(self) -> str:
        """The header, or else the first lines, in lower case."""
        first = b" ".join(self.head.split(b"\n", 10)[:10]).decode(errors="replace")
        return (" ".join(self.given.names) if self.given else first).casefold()

    def holds(self, pattern: str) -> bool:
        """Whether an RE2 pattern is found in the head. Its ^ and $ are those of each line."""
        return bool(matches(self._whole, f"(?m){pattern}")[0])

    def holding(self, pattern: str) -> Sample:
        """Only the lines in which an RE2 pattern is found."""
        lines = split_lines(self.head)
        if (kept := matches(lines, pattern)).all():
            return self
        return Sample(self.name, to_bytes(take(lines, kept))[0].tobytes())

    @cached_property
    def widened(self) -> Sample:
        """This sample with lines from further on, since a log may begin with a long start-up."""
        later = self.later()
        return replace(self, head=self.head + later, later=bytes) if later else self

    @cached_property
    def _whole(self) -> pa.Array:
        data = self.head.replace(b"\r\n", b"\n")
        return from_bytes(data, np.array([0, len(data)]))


def _is_header(line: str, below: str) -> bool:
    mark = next((mark for mark in "\t;,|" if mark in line), None)
    names, cells = line.split(mark), below.split(mark)
    if re.search(r"\d\d|[:=] ?\d", line) or not len(names) <= len(cells) < 2 * len(names):
        return False
    # A sentence of a log may hold two such words too.
    if mark is None and (re.search(r"[:\]] |(?:\.\.|!)$", line) or re.search(r"[a-z]: ", below)):
        return False
    return names_times(names) and sum(bool(re.match(r'[\s"]*\d', cell)) for cell in cells) > 1


def names_times(names: Sequence[str]) -> bool:
    """Whether at least two of these are the names of times."""
    return sum(len(name) < 25 and bool(meaning(name)) for name in names[:100]) > 1
