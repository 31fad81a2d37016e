"""Rosters and answers as text, and as rows under a header.

Decoding, workbooks and quoting are `traceq.read`'s. Its `read_table` is not used, because it finds
a header by the numbers below it and leaves out rows that look like comments or totals. These
tables may hold no numbers at all, and a student called Max or #12 must not be lost.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.sources.blocks import Text
from traceq.readers.sources.inputs import Stream, inputs_of, open_stream
from traceq.readers.tables import aligned
from traceq.readers.tables.column_names import column_named
from traceq.readers.tables.splitting import Rewrite, declared_separator, split_row, split_rows

_HEADER_WITHIN = 30
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TOTALS = re.compile(
    r"(class |grand |overall )?(totals?|averages?|mean|median|sum)\b[\W\d]*", re.IGNORECASE
)
_REMARK = re.compile(r"# |//|[^:]+:\s|\(?\d+ (rows|students)|(\S+\s){6}")

#: How many cells of a row are headings that the caller knows.
Known = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class Row:
    line: int
    cells: Sequence[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    rows: Sequence[Row]

    def column(self, number: int) -> list[str]:
        return [row[number] for row in self.rows]

    def find(self, column: str | int, option: str, name: str) -> int:
        """The place of the column that the user has named or numbered with an option."""
        return self.header.index(column_named(list(self.header), column, option, name))

    def without_remarks(self, name: str) -> tuple[list[Row], list[ResultWarning]]:
        """The rows but for totals at the foot and sentences by themselves, and a notice of each."""
        kept: list[Row] = []
        warnings: list[ResultWarning] = []
        for row in reversed(self.rows):
            label = next(filter(None, row.cells))
            alone = len(self.header) > 1 and not any(row.cells[1:])
            totals = not kept and len(self.rows) > 1 and _TOTALS.fullmatch(label)
            if totals or (alone and _REMARK.match(label)):
                notice = f"{name}: line {row.line} is left out, as {quoted(label)} is no student."
                warnings.insert(0, ResultWarning("not-a-student", notice))
            else:
                kept.append(row)
        return kept[::-1], warnings


@dataclass(frozen=True)
class Document:
    name: str
    text: str
    #: A sheet or a DataFrame, whose cells are parted by tabs.
    gridded: bool = False
    paths: tuple[str, ...] = ()
    warnings: tuple[ResultWarning, ...] = ()

    def table(self, known: Known) -> Grid | None:
        """The table under the row with the most known headings, whatever parts its cells."""
        best, best_rank = None, (0, 0.0)
        for rows in self._splittings():
            for number, row in enumerate(rows[:_HEADER_WITHIN]):
                if (score := known(row.cells)) and score >= best_rank[0]:
                    body = [r for r in rows[number + 1 :] if r.cells != row.cells]
                    even = sum(len(r.cells) == len(row.cells) for r in body) / (len(body) or 1)
                    if (score, even) > best_rank:
                        best, best_rank = Grid(row.cells, body), (score, even)
        return best

    def plain_rows(self) -> list[Row]:
        """The rows, under the separator that gives the most cells in rows of one width."""

        def width(rows: list[Row]) -> int:
            widths = {len(row.cells) for row in rows}
            return widths.pop() if len(widths) == 1 else 0

        return max(self._splittings(), key=width)

    def _splittings(self) -> Iterator[list[Row]]:
        """The rows under each separator that the text may have."""
        declared, text = declared_separator(self.text)
        yield _rows(text, declared or "\t")
        if declared or self.gridded:
            return
        if re.search(r"(?m)^ *[|│]", text):
            yield _rows(text, "\t", aligned.unframed)
        yield from (_rows(text, mark) for mark in ",;|" if mark in text)
        if re.search(r"\S(  |\t\t)", text):
            yield _rows(text, "\t", aligned.Aligned(wide=True))


def open_document(
    source: Any, known: Known = len, sheet: str | int | None = None, encoding: str | None = None
) -> Document:
    """The text of a file in any encoding, of a workbook's sheet, or of a DataFrame."""
    file, *others = inputs_of(source)
    name, paths = file.name, (file.path,) if file.path else ()
    if others:
        raise TraceqError(f"{name} is one of {len(others) + 1} files. Name just one.")
    frame = file.content.to_pandas() if hasattr(file.content, "to_pandas") else file.content
    if hasattr(frame, "to_csv"):
        named = frame.index.name is not None
        return Document(name, frame.to_csv(sep="\t", index=named), gridded=True)
    with open_stream(file) as stream:
        if not stream.peek(4).startswith(_WORKBOOK):
            return replace(_decoded(stream, encoding), paths=paths)
        from traceq.readers.tables.workbook import read_sheet

        def suits(head: bytes) -> bool:
            return Document(name, head.decode(), gridded=True).table(known) is not None

        found = read_sheet(stream.rest(), name, sheet, suits)
    return Document(name, found.text.decode(), True, paths, found.warnings)


def _decoded(stream: Stream, encoding: str | None) -> Document:
    name = stream.name
    if stream.peek(5) == b"%PDF-":
        raise TraceqError(f"{name} is a PDF. Copy what it says into a text or CSV file.")
    if stream.peek(5) == b"PAR1\x15":
        raise TraceqError(f"{name} is a Parquet file, which only a trace may be. Save it as CSV.")
    reader = Text(stream, encoding)
    text = reader.whole().decode(errors="replace").replace("\0", "").replace("\r\n", "\n")
    if encoding or reader.encoding.startswith("utf"):
        return Document(name, text)
    message = (
        f"{name} does not say what its encoding is, and was read as {reader.encoding}. If names "
        "or signs look wrong, give --encoding, or save it as UTF-8."
    )
    return Document(name, text, warnings=(ResultWarning("guessed-encoding", message),))


def _rows(text: str, delimiter: str, rewrite: Rewrite | None = None) -> list[Row]:
    """The filled rows. A cell keeps its line breaks, which part the steps of an answer."""
    lines, rows = text.split("\n"), []
    for row in split_rows(text, delimiter, rewrite):
        cells = row.cells
        if row.end > row.line + 1:
            whole = split_row("\n".join(lines[row.line : row.end]), delimiter)
            cells = whole if len(whole) == len(cells) else cells
        rows.append(Row(row.line + 1, [re.sub(r"[^\S\n]+", " ", cell) for cell in cells]))
    return rows
