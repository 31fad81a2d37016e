"""From the first lines of a table to its Layout: the separator, the header and the names."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from itertools import islice, pairwise, zip_longest

from traceq.core.errors import TraceqError
from traceq.readers import limits
from traceq.readers.arrow import strings
from traceq.readers.layout import Layout
from traceq.readers.tables.aligned import PRINTED, Aligned, positions, unframed, unwrapped
from traceq.readers.tables.column_names import meaning
from traceq.readers.tables.day_headings import with_sections
from traceq.readers.tables.delimited import Delimited
from traceq.readers.tables.header import (
    COMMENT,
    Split,
    column_names,
    find_header,
    known_roles,
    most_known,
    numbers_columns,
    valued_columns,
)
from traceq.readers.tables.non_data_rows import SUMMARY_LABEL, NonDataRows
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
        rewrite = replace(rewrite, spans=_spans(data, len(names)))
    non_data = NonDataRows(
        split.delimiter,
        tuple(header[0].cells[:50]) if header else (),
        comments=2 * sum(bool(COMMENT.match(r.text) and r.values) for r in data) <= len(data),
        totals=_totals(data),
        numbered=_numbered(data),
        titled=2 * sum(" " in r.cells[0] and not is_value(r.cells[0]) for r in data) > len(data),
    )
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
    if isinstance(rewrite, Aligned):
        text = "\n".join(rewrite.bare(strings(text.split("\n"))).tolist())
    rows: list[Row] = []
    counted = 0
    for row in islice(split_rows(text, delimiter, rewrite), 5 * _ROWS):
        rows.append(row)
        if (counted := counted + (not COMMENT.match(row.text))) == _ROWS:
            break
    return Split(delimiter, detail or _SEPARATORS.get(delimiter, ""), rows, rewrite)


def _aligned(text: str, style: Aligned) -> Split:
    return _split(text, "\t", "aligned columns", style)


def _best_split(text: str) -> Split:
    if decorated := _decorated(text):
        return decorated
    splits = [_split(text, mark) for mark in _SEPARATORS if mark in text or mark == ","]
    best = max(splits, key=Split.score)
    if not best.score():
        best = splits[-1]
    if best.delimiter == "," and _one_column(best):
        return replace(_split(text, "\t"), detail="")
    if best.delimiter == "\t" and _padded(best):
        return _aligned(text, Aligned(wide=True))
    if best.score() and most_known(best) > 1:
        return best
    spaced = [_aligned(text, Aligned(wide)) for wide in (True, False)]
    other = max(spaced, key=lambda split: split.score() * (1.5 if most_known(split) > 1 else 1))
    if spaced[0].width > 1 and most_known(spaced[0]) > 1 and _even(spaced[0]):
        other = spaced[0]
    # Names of people and sentences hold spaces too, but no numbers.
    return other if other.score() > 1.5 * best.score() and other.body[0].values > 1 else best


def _decorated(text: str) -> Split | None:
    """A table in a frame of bars, in R's output, or with each row saved as one cell."""
    lines = [line for line in text.split("\n", _ROWS)[:_ROWS] if line.strip()]
    if len(lines) < 2:
        return None
    barred = 2 * sum(bool(re.match(r" *[|│┃].*[|│┃]\s*$", line)) for line in lines) > len(lines) - 3
    if barred and (framed := _split(text, "\t", "a Markdown table", unframed)).score():
        return framed
    if all(re.match(PRINTED, line) for line in lines):
        return _aligned(text, Aligned(wide=False, printed=True))
    if all(_IN_ONE_CELL.fullmatch(line.strip()) for line in lines[:-1]):
        inner = [_split(text, mark, "each row in one cell", unwrapped) for mark in ",;"]
        if most_known(split := max(inner, key=Split.score)) > 1:
            return split
    return None


def _padded(split: Split) -> bool:
    """Whether tabs come in runs, to line the columns up, in the header or only in the rows."""
    header = next((r for r in split.rows[:60] if not r.values and known_roles(r.cells) > 1), None)
    if header is None:
        return False
    if header is split.rows[0] and re.search(r"[^\W\d]\t{2,}[^\W\d]", header.text):
        return most_known(split) > 1
    rows = [row for row in split.body if row.line > header.line and row.filled > 1]
    spilled = [r for r in rows if r.filled == header.filled and any(r.cells[len(header.cells) :])]
    return 2 * len(spilled) > len(rows)


def _even(split: Split) -> bool:
    return any(len(row.cells) == split.width and not row.values for row in split.rows)


def _one_column(split: Split) -> bool:
    """Whether the commas are decimal ones, in a single column under a header with none."""
    first, rest = split.rows[:1], split.rows[1:]
    return (
        bool(rest)
        and len(first[0].cells) == 1
        and all(re.fullmatch(r"\d+(,\d+)?", row.text.strip()) for row in rest)
    )


def _spans(data: list[Row], width: int) -> tuple[tuple[int, int], ...]:
    """Where each column stands, if the full rows agree on it."""
    full = [positions(row.text, row.cells) for row in data if len(row.cells) == width]
    spans = [
        (min(first for first, _ in column), max(end for _, end in column))
        for column in zip(*full, strict=True)
    ]
    apart = all(left[1] < right[0] for left, right in pairwise(spans))
    return tuple(spans) if apart else ()


def _numbered(data: list[Row]) -> bool:
    firsts = [next(filter(None, row.cells)) for row in data if row.values > 1]
    return 10 * sum(cell[0].isdigit() for cell in firsts) > 9 * len(firsts)


def _totals(data: list[Row]) -> str:
    """Which labels can be trusted to mark a row of totals."""
    labels = [next(cell for cell in row.cells if cell) for row in data]
    words = [label for label in labels if not re.search(r"\d", label)]
    others = [word for word in words if not SUMMARY_LABEL.fullmatch(word)]
    if 4 * len(others) <= len(labels) - len(words) > 0:
        return "all"
    repeated = Counter(word for word in words if SUMMARY_LABEL.fullmatch(word))
    return "none" if max(repeated.values(), default=0) > max(1, len(labels) // 5) else "sure"
