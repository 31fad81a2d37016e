"""The sheets of an xlsx, xls or ods workbook, as tab-separated text with a line a row."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import reduce
from typing import Any

from traceq.core.errors import ResultWarning, TraceqError, printable, quoted
from traceq.core.units import fold
from traceq.readers import limits

_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,7})(\d{1,10})"[^>]*(?<!/)>')
_STRING = re.compile(rb'\bt="s"[^>]*><(?:\w+:)?v>(\d{1,10})')
_REPEATED = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d{1,18})""")
_WORKSHEET = re.compile(r"xl/worksheets/[^/]*\.xml")
_HEAD_ROWS = 200
_MOST_NAMED = 8
_SHARED = "xl/sharedStrings.xml"
#: A formula with no result. Where the result is text, an empty one was saved.
_UNSAVED = re.compile(rb"""<c (?![^>]*\bt="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>""")


@dataclass(frozen=True)
class Workbook:
    """The sheets that hold any cells, by their titles."""

    name: str
    format: str
    sheets: Mapping[str, Any]
    warnings: tuple[ResultWarning, ...]
    #: Whether the user asked for all of them.
    all_asked: bool = False

    def text(self, title: str, rows: int | None = None) -> bytes:
        """A sheet's cells, or those of its first rows."""
        try:
            cells = self.sheets[title].to_python(skip_empty_area=False, nrows=rows)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:
            raise _damaged(self.name, error) from error
        return "".join("\t".join(map(_cell, row)) + "\n" for row in cells).encode(errors="replace")

    def head(self, title: str) -> bytes:
        """As many of a sheet's rows as show what it holds."""
        return self.text(title, _HEAD_ROWS)

    def warnings_on(self, read: Sequence[str]) -> tuple[ResultWarning, ...]:
        """The workbook's own warnings, and one that names the sheets that were not read."""
        others = [title for title in self.sheets if title not in read]
        if not others:
            return self.warnings
        noun = "sheet" if len(read) == 1 else "sheets"
        cause = f"read {noun} {_listed(read)} and left out {_listed(others)}."
        remedy = "Choose another with --sheet."
        return (*self.warnings, ResultWarning("other-sheets", cause, remedy, place=self.name))


@dataclass(frozen=True)
class Sheet:
    """One sheet's cells as text."""

    text: bytes
    warnings: tuple[ResultWarning, ...]


def read_sheet(
    data: bytes, name: str, sheet: str | int | None, suits: Callable[[bytes], bool]
) -> Sheet:
    """The sheet that the user named; else the first that `suits`, or the first with any cells."""
    book = read_workbook(data, name, sheet)
    chosen, *others = book.sheets
    if others:
        chosen = next((title for title in book.sheets if suits(book.head(title))), chosen)
    return Sheet(book.text(chosen), book.warnings_on([chosen]))


def _listed(titles: Sequence[str]) -> str:
    return ", ".join(map(quoted, titles[:_MOST_NAMED])) + " and more" * (len(titles) > _MOST_NAMED)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is a workbook."""
    return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def read_workbook(data: bytes, name: str, sheet: str | int | None) -> Workbook:
    """The sheet that the user named, or else all that are visible."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        kind, warnings = _inspect(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        titles = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        named = {fold(each.name).strip() for each in sheets}
        everything = fold(str(sheet)) == "all" and "all" not in named
        if sheet is not None and not everything:
            titles = [_sheet_named(sheet, [each.name for each in sheets], name)]
        filled = {title: s for title in titles if (s := book.get_sheet_by_name(title)).height}
        if not filled:
            raise TraceqError(f"{name} is empty: it has no rows.", "Check the sheet.")
    except (TraceqError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise _damaged(name, error) from error
    return Workbook(name, kind, filled, tuple(warnings), everything)


def _damaged(name: str, error: BaseException) -> TraceqError:
    """The refusal for any fault of the Rust reader, whose panics are not even Exceptions."""
    return TraceqError(
        f"{name} is damaged, locked by a password or not a workbook ({printable(error, 100)}).",
        "Save it again as xlsx or CSV.",
    )


def _inspect(data: bytes, name: str) -> tuple[str, list[ResultWarning]]:
    """The workbook's kind. It is refused if unpacking it, or its grid, would be too large."""
    if not data.startswith(b"PK"):
        return "xls", []
    archive = zipfile.ZipFile(io.BytesIO(data))
    most = min(limits.DOCUMENT_BYTES, max(limits.FREE_BYTES, limits.EXPANSION * len(data)))
    members = archive.namelist()
    size = sum(member.file_size for member in archive.infolist())
    kind, unsaved, cells = "ods" if "content.xml" in members else "xlsx", False, 0
    if size <= most and kind == "ods":
        cells, size = _ods_extent(archive.read("content.xml"))
    elif size <= most:
        shared = archive.read(_SHARED) if _SHARED in members else b""
        lengths = dict(enumerate(map(len, re.split(rb"<(?:\w+:)?si\b", shared)[1:])))
        for member in filter(_WORKSHEET.fullmatch, members):
            xml = archive.read(member)
            unsaved = unsaved or bool(_UNSAVED.search(xml))
            cells = max(cells, _xlsx_cells(xml))
            size += sum(lengths.get(int(found[1]), 0) for found in _STRING.finditer(xml))
    if size > most:
        raise TraceqError(f"{name} unpacks to {size >> 20:,} MB.", "Save the sheet as CSV.")
    if cells > limits.SHEET_CELLS:
        raise TraceqError(
            f"{name} has a sheet that spans over {limits.SHEET_CELLS:,} cells.",
            "Delete stray cells far from the table, or save it as CSV.",
        )
    cause = "it has formulas with no saved result, which read as empty cells."
    remedy = "Open it in a spreadsheet and save it again."
    return kind, [ResultWarning("unsaved-formulas", cause, remedy, place=name)] * unsaved


def _xlsx_cells(xml: bytes) -> int:
    """The cells from A1 to the last row and column that hold anything."""
    rows, last = 0, b""
    for cell in _CELL.finditer(xml):
        rows, last = max(rows, int(cell[2])), max(last, cell[1].rjust(7))
    return rows * reduce(lambda number, letter: number * 26 + letter - 64, last.strip(), 0)


def _ods_extent(xml: bytes) -> tuple[int, int]:
    """The most cells in a sheet, and the bytes of all, once repeated ones are written out."""
    most = size = 0
    for table in re.split(rb"<table:table[\s>]", xml)[1:]:
        height = width = 0
        for row in re.split(rb"<table:table-row\b", table)[1:]:
            head, *cells = re.split(rb"<table:(?:covered-)?table-cell\b", row)
            height, column = height + (times := _repeats(head)), 0
            for cell in cells:
                column += (copies := _repeats(cell))
                if b"office:value" in cell:
                    width, size = max(width, column), size + times * copies * len(cell)
                    most = max(most, height * width)
    return most, size


def _repeats(element: bytes) -> int:
    found = _REPEATED.search(element)
    return int(found[1]) if found else 1


def _sheet_named(sheet: str | int, titles: list[str], name: str) -> str:
    wanted = str(sheet).strip()
    for title in titles:
        if isinstance(sheet, str) and fold(title).strip() == fold(wanted):
            return title
    if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise TraceqError(
        f"{name} has no sheet {quoted(sheet)}.",
        f"Give --sheet one of: {', '.join(map(quoted, titles[:30]))}.",
    )


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = " ".join(value.split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e19 else repr(value)
    if isinstance(value, timedelta):
        seconds, milliseconds = divmod(round(abs(value) / timedelta(milliseconds=1)), 1000)
        sign = "-" if value < timedelta(0) else ""
        clock = f"{sign}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return f"{clock}.{milliseconds:03}" if milliseconds else clock
    # A time of day past 24:00, or one that a formula gave, is stored as a date in 1899 or 1900.
    if isinstance(value, datetime) and value < datetime(1900, 2, 1):
        return _cell(value - datetime(1899, 12, 31))
    return str(value)
