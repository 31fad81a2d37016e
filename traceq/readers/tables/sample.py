"""The beginning of an input, as formats see it when they decide whether it is theirs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from traceq.core.errors import TraceqError
from traceq.readers.layout import Layout
from traceq.readers.options import ReadOptions
from traceq.readers.tables.dialect import table_layout
from traceq.readers.tables.json_records import first_records, lines_layout


@dataclass(frozen=True)
class Sample:
    """The first 128 kB or so of an input."""

    name: str
    #: Whole lines of UTF-8, unless one line is megabytes long. Empty for a DataFrame or Parquet.
    head: bytes = b""
    #: The layout of a workbook, DataFrame or Parquet file, which needs no finding.
    given: Layout | None = None

    @cached_property
    def lines(self) -> list[str]:
        """The first lines, without their ends. Blank ones are kept, so that numbers hold."""
        lines = self.head.decode(errors="replace").removesuffix("\n").split("\n")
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


@dataclass(frozen=True)
class Format:
    """A kind of log that can be recognised, or named with --format."""

    name: str
    #: The sample's layout, or None if it is not of this format. `options.format` is this format's
    #: name if the user insists on it. It may raise TraceqError to refuse a log that it recognises.
    layout: Callable[[Sample, ReadOptions], Layout | None]
