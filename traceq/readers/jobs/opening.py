"""Opening one input of any kind: its Layout, a first block to decide on, and all its blocks."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from traceq.core.errors import ResultWarning, TraceqError, printable, quoted
from traceq.readers.cases.xes import is_xes, read_xes
from traceq.readers.choice.tables import likeliest_table
from traceq.readers.columns.profile import ROWS
from traceq.readers.columns.split_times import joins
from traceq.readers.formats.recognition import recognise
from traceq.readers.layout import Cells, Layout
from traceq.readers.options import ReadOptions
from traceq.readers.sorting.marks import with_kinds
from traceq.readers.sources.blocks import Text, lines_in
from traceq.readers.sources.encoding import valid_utf8
from traceq.readers.sources.inputs import Input, Stream, open_stream, unpacked
from traceq.readers.tables.column_names import meaning
from traceq.readers.tables.dialect import table_layout, transposed
from traceq.readers.tables.frames import Frame, Parquet
from traceq.readers.tables.json_records import document_tables
from traceq.readers.tables.sample import Sample
from traceq.readers.tables.sheets import as_one_table, distinct_sheets, sheets_to_read, side_by_side

_OLE = b"\xd0\xcf\x11\xe0"
#: A workbook may be in a zip, and that in a gzip.
_MOST_LAYERS = 3
#: So many records show whether a list holds jobs.
_JUDGED = 100
_AHEAD, _PIECE = 2**22, 2**15
#: Results of load tests that are not text: how they begin, what wrote them, and what to do.
_BINARY = (
    (
        rb"\0{4}[\x05-\x14]\d\.\d+\.\d",
        "Gatling",
        "Only the text simulation.log of Gatling 3.11 and earlier can be read.",
    ),
    (rb".{2,12}\x06Result\x01.*Latency", "vegeta", "Convert it with: vegeta encode --to json"),
)


class EmptyInput(TraceqError):
    """An input with no rows, which is no fault if it is one of several."""


@dataclass(frozen=True)
class Block:
    """Whole lines, or a slice of a table."""

    content: Any
    #: How many of its lines are repeated from earlier blocks.
    carried: int = 0


@dataclass(frozen=True)
class Opened:
    """An input that is ready to be read, once."""

    name: str
    layout: Layout
    #: The first rows, with every column that is not derived.
    sample: Cells
    #: The blocks, which hold at least the given columns.
    blocks: Callable[[list[str]], Iterator[Block]]
    #: The bytes of the file that the blocks so far stand for.
    position: Callable[[], int] = int
    #: As `blocks`, for what begins in a range of the file's bytes. None if it must be read whole.
    blocks_in: Callable[[list[str], range], Iterator[Block]] | None = None


@contextmanager
def open_input(source: Input, options: ReadOptions) -> Iterator[Opened]:
    """Find out what an input is."""
    if source.path is None and not hasattr(source.content, "read"):
        yield _with_kinds(_joined(_typed(Frame(source.content), source.name, options), options))
        return
    with open_stream(source) as stream:
        yield _with_kinds(_joined(_opened(stream, source, options), options))


@contextmanager
def open_as(source: Input, layout: Layout, options: ReadOptions) -> Iterator[Opened | None]:
    """Open a file that begins with foreign lines in another's layout. None if it begins with jobs.

    Those were refused for a reason, such as a unit that may not be the other file's.
    """
    with open_stream(source) as stream:
        text = Text(stream, options.encoding)
        if len(_sampled(layout, text.head)):
            yield None
        else:
            yield replace(_lines(text, layout), position=lambda: stream.position)


def _joined(opened: Opened, options: ReadOptions) -> Opened:
    """A plain table with the columns that hold one time between them made one."""
    layout, sample = opened.layout, opened.sample
    if layout.roles or layout.derived or options.format == "text":
        return opened
    derived = joins(sample, named=any(options.column(r) for r in ("start", "departure", "service")))
    if not derived:
        return opened
    absorbed = {need for name, each in derived.items() for need in each.needs if need != name}
    columns = {name: cells for name, cells in sample.columns.items() if name not in absorbed}
    columns |= {name: each.of(sample.columns) for name, each in derived.items()}
    details = ["joined " + " and ".join(map(quoted, each.needs)) for each in derived.values()]
    # From left to right, so that each is made of the file's own columns, as in the sample.
    derived = {name: derived[name] for name in sample.columns if name in derived}
    names, blocks_in = list(layout.names), opened.blocks_in
    return replace(
        opened,
        layout=replace(layout, derived=derived, details=(*layout.details, *details)),
        sample=replace(sample, columns=columns),
        blocks=lambda _: opened.blocks(names),
        blocks_in=(lambda _, part: blocks_in(names, part)) if blocks_in else None,
    )


def _with_kinds(opened: Opened) -> Opened:
    """A table that offers the routes of its paths, or the shapes of its queries."""
    layout = with_kinds(opened.layout, opened.sample)
    if layout is opened.layout:
        return opened
    made = {
        name: each for name, each in layout.derived.items() if name not in opened.layout.derived
    }
    blocks_in = opened.blocks_in

    def stored(columns: list[str]) -> list[str]:
        needs = (made[name].needs if name in made else (name,) for name in columns)
        return list(dict.fromkeys(chain.from_iterable(needs)))

    return replace(
        opened,
        layout=layout,
        blocks=lambda columns: opened.blocks(stored(columns)),
        blocks_in=(lambda columns, part: blocks_in(stored(columns), part)) if blocks_in else None,
    )


def _opened(stream: Stream, source: Input, options: ReadOptions) -> Opened:
    magic = stream.peek(5)
    if magic.startswith(b"PAR1") and not magic[4:].isalnum():
        on_disk = source.path if source.size and not stream.packed else None
        table = Parquet(on_disk or stream.rest(), source.name)
        return _typed(table, source.name, options, size=source.size or stream.position)
    if magic.startswith((b"PK\x03\x04", _OLE)):
        return _archive(stream, options)
    if magic == b"%PDF-":
        raise TraceqError(f"{source.name} is a PDF. Copy its table into a text or CSV file.")
    if stream.peek(262)[257:] == b"ustar":
        raise TraceqError(f"{source.name} is a tar archive. Unpack it and name its files.")
    if options.sheet is not None:
        raise TraceqError(f"{source.name} is not a workbook. Leave out --sheet.")
    for start, tool, remedy in _BINARY:
        if re.match(start, stream.peek(200), re.DOTALL):
            raise TraceqError(f"{source.name} is in {tool}'s binary format.", remedy)
    if is_xes(stream):
        events = read_xes(stream)
        return _typed(events, source.name, options, size=stream.position)
    text = Text(stream, options.encoding)
    opened = replace(_text(text, options, stream), position=lambda: stream.position)
    layout, plain = opened.layout, source.size and not stream.packed and text.encoding == "utf-8"
    if not plain or layout.document or layout.carry or layout.place != "line":
        return opened
    return replace(opened, blocks_in=lambda _, part: map(Block, lines_in(source, part, layout)))


def _archive(stream: Stream, options: ReadOptions) -> Opened:
    """A workbook, or a zip archive of one file."""
    import zipfile

    from traceq.readers.tables.workbook import is_workbook

    data, name = stream.rest(), stream.name
    if not data.startswith(_OLE):
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            files = [n for n in archive.namelist() if n[-1:] != "/" and "__MACOSX" not in n]
            member = None if is_workbook(archive) else archive.open(files[0])
        except Exception as error:  # zipfile raises half a dozen kinds for damaged archives.
            raise TraceqError(
                f"{name} is damaged or cut short ({printable(error, 100)}). Get a fresh copy."
            ) from error
        if member:
            if len(files) > 1:
                raise TraceqError(f"{name} holds {len(files)} files. Unpack it and name them.")
            inner, length = Stream(member, name, packed=stream), archive.getinfo(files[0]).file_size
            if stream.layers >= _MOST_LAYERS:
                raise TraceqError(f"{name} holds archives within archives. Unpack it.")
            opened = _opened(unpacked(inner), Input(name), options)
            return replace(opened, position=lambda: _share(stream.position, inner.taken, length))
    return replace(_workbook(data, name, options), position=lambda: stream.position)


def _workbook(data: bytes, name: str, options: ReadOptions) -> Opened:
    """One sheet, or all that hold the same kind of table."""
    from traceq.readers.tables.workbook import read_workbook

    book = read_workbook(data, name, options.sheet)
    titles = sheets_to_read(book)
    sheets = distinct_sheets(book, titles) if len(titles) > 1 else []
    titles = [sheet.title for sheet in sheets] or titles[:1]
    warnings = book.warnings_on(titles)
    if len(sheets) > 1:
        return _stacked(name, *as_one_table(sheets, book.format), warnings, options)
    text = Text.of(book.text(titles[0]), name)
    table = table_layout(text.head, name, "\t")
    details = (f"sheet {quoted(titles[0])}", *(d.replace("line", "row") for d in table.details[1:]))
    table = replace(table, format=book.format, place="row", delimiter=None, details=details)
    layout = recognise(Sample(name, text.head, table), options) or table
    layout = replace(layout, warnings=layout.warnings + warnings)
    return _rearranged(text, layout, options) or _lines(text, layout)


def _stacked(
    name: str,
    table: Layout,
    block: Cells,
    warnings: tuple[ResultWarning, ...],
    options: ReadOptions,
) -> Opened:
    """Several tables that were put below each other."""
    first = block.take(np.arange(min(len(block), ROWS)))
    layout = recognise(Sample(name, given=table, rows=first), options) or table
    return _single(name, replace(layout, warnings=layout.warnings + warnings), block, first)


def _share(size: int, done: int, length: int) -> int:
    """The part of a file's `size` that stands for `done` of the `length` rows or bytes in it."""
    return size * done // length if done < length else size


def _typed(table: Frame | Parquet, name: str, options: ReadOptions, size: int = 0) -> Opened:
    """A table with types. The `size` of its file counts as read in step with its rows."""
    names = list(table.layout.names)
    first = next(table.blocks(names, ROWS), None)
    layout = recognise(Sample(name, given=table.layout, rows=first), options) or table.layout
    if first is None or not len(first):
        raise EmptyInput(f"{name} has no rows.", code="no-jobs")
    done = 0

    def blocks(columns: list[str], *part: Any) -> Iterator[Block]:
        nonlocal done
        # A log format's parser may need columns that were not asked for.
        for rows in table.blocks(columns if layout is table.layout else names, None, *part):
            done += len(rows)
            yield Block(rows)

    return Opened(
        name,
        layout,
        _sampled(layout, first),
        blocks,
        position=lambda: _share(size, done, table.length),
        blocks_in=blocks if isinstance(table, Parquet) and table.on_disk else None,
    )


def _later(text: Text, stream: Stream) -> bytes:
    """Whole lines from four places in the megabytes after the head, which are not used up."""
    ahead = b"" if text.complete or text.encoding != "utf-8" else stream.peek(_AHEAD)
    step = max(len(ahead) // 4, _PIECE)
    pieces = (ahead[max(0, end - _PIECE) : end] for end in range(len(ahead), 0, -step))
    lines = [piece[piece.find(b"\n") + 1 : piece.rfind(b"\n") + 1] for piece in pieces]
    return valid_utf8(b"".join(reversed(lines)))


def _text(text: Text, options: ReadOptions, stream: Stream) -> Opened:
    name, head = text.name, text.head
    if text.complete and not head.strip(b" \t\r\n\0"):
        raise EmptyInput(
            f"{name} is empty: it has no rows.", "Check that it was saved.", code="no-jobs"
        )
    if re.match(rb"(?i)\s*<(!doctype html|html|table)", head):
        raise TraceqError(f"{name} is a web page. Open it in a spreadsheet and save it as CSV.")
    sample = Sample(name, head, later=partial(_later, text, stream))
    layout = recognise(sample, options)
    if layout is None and sample.is_document and options.format not in ("csv", "tsv", "jsonl"):
        table, records = _list_of_jobs(document_tables(text.whole(), name), options)
        layout = recognise(Sample(name, given=table, rows=records[:ROWS]), options) or table
        return _single(name, layout, records, records[:ROWS])
    if layout is None:
        plain = table_layout(head, name, "\t") if options.format == "tsv" else None
        layout = plain or sample.json_lines or sample.table or table_layout(head, name)
    if text.encoding != "utf-8":
        layout = replace(layout, details=(text.encoding, *layout.details))
    if layout.document:
        content = text.whole()
        return _single(name, layout, content, content)
    turned = _rearranged(text, layout, options) if layout.delimiter else None
    return turned or _lines(text, layout)


def _list_of_jobs(
    tables: list[tuple[Layout, list[Any]]], options: ReadOptions
) -> tuple[Layout, list[Any]]:
    """The list in a JSON document that holds its jobs, or else the longest."""
    if len(tables) == 1:
        return tables[0]
    samples = [
        (_sampled(each, records[:_JUDGED]).columns, len(records)) for each, records in tables
    ]
    return tables[likeliest_table(samples, options)]


def _rearranged(text: Text, layout: Layout, options: ReadOptions) -> Opened | None:
    """A short sheet whose rows are not its jobs, or None."""
    if layout.roles or not text.complete or options.format == "text":
        return None
    named = (str(options.column(role)) for role in ("arrival", "interarrival", "departure"))
    # Whoever names a column by its number, or as "Arrival #6", means the sheet as it stands.
    placed = any(re.search(r"(?:^|#)\d+$", each) for each in named)
    if not placed and (tables := side_by_side(text.head, layout)):
        table, block = as_one_table(tables, layout.format, "table")
        table = replace(
            table, details=(*layout.details, *table.details), delimiter=layout.delimiter
        )
        return _stacked(text.name, table, block, layout.warnings, options)
    return _on_its_side(text, layout)


def _on_its_side(text: Text, layout: Layout) -> Opened | None:
    """A table with a column a job, as exercises print it."""
    if sum(bool(meaning(name)) for name in layout.names) > 1:
        return None
    if not (turned := transposed(text.head.decode())):
        return None
    table = replace(
        table_layout(turned, text.name, "\t"),
        format=layout.format,
        place="column",
        delimiter=None,
        details=("a column a job",),
        warnings=layout.warnings,
    )
    return _lines(Text.of(turned, text.name), table)


def _single(name: str, layout: Layout, content: Any, first: Any) -> Opened:
    return Opened(name, layout, _sampled(layout, first), lambda _: iter([Block(content)]))


def _lines(text: Text, layout: Layout) -> Opened:
    skipped = b"".join(line + b"\n" for line in text.head.split(b"\n", layout.skip)[: layout.skip])
    blocks = _carrying(text.blocks(layout.skip, layout.cut), layout, skipped)
    # A filter may leave nothing of the first blocks.
    ahead: list[Block] = []
    sample = None
    for block in islice(blocks, 16):
        ahead.append(block)
        if len(sample := _sampled(layout, block.content)):
            break
    if text.complete:
        # A last line with no end is a block of its own, but a small file is judged whole.
        ahead.extend(blocks)
        if len(ahead) == 2 and not layout.carry:
            ahead = [Block(ahead[0].content + ahead[1].content)]
            sample = _sampled(layout, ahead[0].content)
    if sample is None:
        raise EmptyInput(
            f"{text.name} has a header but no rows, so there are no jobs.", code="no-jobs"
        )
    return Opened(text.name, layout, sample, lambda _: chain(ahead, blocks))


def _carrying(blocks: Iterable[bytes], layout: Layout, skipped: bytes) -> Iterator[Block]:
    carried = layout.carry(skipped) if layout.carry else b""
    for block in blocks:
        content = carried + block
        yield Block(content, carried.count(b"\n"))
        if layout.carry:
            carried = layout.carry(content)


def _sampled(layout: Layout, block: Any) -> Cells:
    names = [*layout.names, *(field.column for field in layout.roles.values())]
    return layout.cells(block, dict.fromkeys(names))
