"""From the first lines of a table to its Layout: the separator, the header and the names."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice, zip_longest

from traceq.core.errors import TraceqError
from traceq.readers import limits
from traceq.readers.arrow import strings
from traceq.readers.layout import Layout
from traceq.readers.tables.aligned import PRINTED, Aligned, unframed, unwrapped
from traceq.readers.tables.column_names import meaning
from traceq.readers.tables.day_headings import with_sections
from traceq.readers.tables.delimited import Delimited
from traceq.readers.tables.header import (
    Split,
    column_names,
    find_header,
    is_heading,
    known_roles,
    numbers_columns,
    valued_columns,
)
from traceq.readers.tables.non_data_rows import NonDataRows
from traceq.readers.tables.splitting import Rewrite, Row, declared_separator, split_rows
from traceq.readers.timestamps.grammar import is_value

_ROWS = 150
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": ""}
#: What a spreadsheet saves after opening a file with the wrong separator.
_IN_ONE_CELL = re.compile(r'"(?:[^"]|"")*+"[;,]*|[^;]*;+')


def table_layout(head: bytes, name: str, delimiter: str | None = None) -> Layout:
    """The layout of the table that begins with `head`."""
    declared, text = declared_separator(head.decode(errors="replace"))
    delimiter = declared or delimiter
    widths = [line.count(mark) for line in text.split("\n", 3)[:3] for mark in _SEPARATORS]
    limits.check_columns(max(widths), name)
    split = _split(text, delimiter) if delimiter else _best_split(text)
    if not split.rows:
        raise TraceqError(f"{name} is empty: it has no rows.", "Check that it was saved.")
    header, first = find_header(split)
    data = [row for row in split.rows if row.line >= first]
    if header and len(data) > 1 and numbers_columns(data[0], data[1]):
        first, data = data[0].end, data[1:]
    parser = _parser(split, header, data)
    limits.check_columns(len(parser.names), name)
    details = [split.detail]
    if not header:
        details.append("no header")
    elif header[0] is not split.rows[0]:
        details.append(f"header on line {header[0].line + 1}")
    layout = Layout(
        "tsv" if split.detail == "tabs" else "text" if split.rewrite else "csv",
        parser.names,
        parser.parse,
        skip=first,
        cut=None if split.rewrite else parser.cut,
        delimiter=split.delimiter,
        details=tuple(filter(None, details)),
    )
    return with_sections(layout, text.encode(), data)


def _parser(split: Split, header: list[Row], data: list[Row]) -> Delimited:
    names, rewrite = column_names(split, header, data), split.rewrite
    if isinstance(rewrite, Aligned):
        rewrite = rewrite.fitted([row for row in data if len(row.cells) == len(names)])
    non_data = NonDataRows(split.delimiter, header, data)
    # Only a program leaves half a line, and what a program writes is long.
    ragged = len(data) < 20 or any(len(row.cells) < len(names) and row.values for row in data[:-1])
    valued = tuple(column for column in valued_columns(data) if column < len(names))
    return Delimited(names, split.delimiter, non_data, rewrite, ragged, valued)


def transposed(text: str) -> bytes | None:
    """A table with its names down the first column, turned so that they are its header."""
    if text.count("\n") > 30:
        return None
    rows = [row.cells for row in _best_split(text).rows if row.filled > 1]
    timed = [cells for cells in rows if meaning(cells[0]) and any(map(is_value, cells[1:]))]
    if len({cells[0] for cells in timed}) < len(timed) or known_roles([c[0] for c in timed]) < 2:
        return None
    columns = zip_longest(*rows, fillvalue="")
    return "".join("\t".join(cells) + "\n" for cells in columns).encode()


def _split(text: str, delimiter: str, detail: str = "", rewrite: Rewrite | None = None) -> Split:
    """The first rows. Comments do not count towards how many, up to a point."""
    if rewrite:
        text = "\n".join(text.split("\n", 4 * _ROWS)[: 4 * _ROWS])
    rows: list[Row] = []
    counted = 0
    for row in islice(split_rows(text, delimiter, rewrite), 5 * _ROWS):
        rows.append(row)
        counted += not row.is_comment
        if counted == _ROWS:
            break
    return Split(delimiter, detail or _SEPARATORS.get(delimiter, ""), rows, rewrite)


def _aligned(text: str, style: Aligned) -> Split:
    lines = style.bare(strings(text.split("\n", 4 * _ROWS)[: 4 * _ROWS]))
    return _split("\n".join(lines.tolist()), "\t", "aligned columns", style)


def _best_split(text: str) -> Split:
    if decorated := _decorated(text):
        return decorated
    splits = [_split(text, mark) for mark in _SEPARATORS if mark in text or mark == ","]
    best = max(splits, key=lambda split: split.score)
    if not best.score:
        best = splits[-1]
    if best.delimiter == "," and _one_column(best.rows):
        return replace(_split(text, "\t"), detail="")
    if best.delimiter == "\t" and _padded(best):
        return _aligned(text, Aligned(wide=True))
    if best.score and best.headed:
        return best
    spaced = _by_spaces(text)
    # Names of people and sentences hold spaces too, but no numbers.
    return spaced if spaced.score > 1.5 * best.score and spaced.body[0].values > 1 else best


def _by_spaces(text: str) -> Split:
    """Cells parted by wide gaps, or else by every space."""
    wide = _aligned(text, Aligned(wide=True))
    even = any(len(row.cells) == wide.width and not row.values for row in wide.rows)
    if wide.width > 1 and wide.headed and even:
        return wide
    narrow = _aligned(text, Aligned(wide=False))
    return max(wide, narrow, key=lambda split: split.score * (1.5 if split.headed else 1))


def _decorated(text: str) -> Split | None:
    """A table in a frame of bars, in R's output, or with each row saved as one cell."""
    lines = [line for line in text.split("\n", _ROWS)[:_ROWS] if line.strip()]
    if len(lines) < 2:
        return None
    barred = 2 * sum(bool(re.match(r" *[|│┃].*[|│┃]\s*$", line)) for line in lines) > len(lines) - 3
    if barred and (framed := _split(text, "\t", "a Markdown table", unframed)).score:
        return framed
    if all(re.match(PRINTED, line) for line in lines):
        return _aligned(text, Aligned(wide=False, printed=True))
    if all(_IN_ONE_CELL.fullmatch(line.strip()) for line in lines[:-1]):
        inner = [_split(text, mark, "each row in one cell", unwrapped) for mark in ",;"]
        if (best := max(inner, key=lambda split: split.score)).headed:
            return best
    return None


def _padded(split: Split) -> bool:
    """Whether tabs come in runs, to line the columns up, in the header or only in the rows."""
    header = next(filter(is_heading, split.rows[:60]), None)
    if header is None:
        return False
    if header is split.rows[0] and re.search(r"[^\W\d]\t{2,}[^\W\d]", header.text):
        return split.headed
    rows = [row for row in split.body if row.line > header.line and row.filled > 1]
    spilled = [r for r in rows if r.filled == header.filled and any(r.cells[len(header.cells) :])]
    return 2 * len(spilled) > len(rows)


def _one_column(rows: list[Row]) -> bool:
    """Whether the commas are decimal ones, in a single column under a header with none."""
    numbers = all(re.fullmatch(r"\d+(,\d+)?", row.text.strip()) for row in rows[1:])
    return numbers and len(rows) > 1 and len(rows[0].cells) == 1
