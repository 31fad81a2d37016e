"""Reading a table given in a test, and seeing its jobs as plain values."""

import io
import re
import zipfile

import openpyxl
import pytest

from traceq import read
from traceq.core.clock import MAX_TICK
from traceq.core.errors import TraceqError

#: Two jobs, as (arrival, departure), that many spellings of one table must give.
TWO = [(1.5, 4), (2, 5.25)]


def trace_of(source, **options):
    """Text and bytes are a file's content; anything else is a source."""
    content = source.encode() if isinstance(source, str) else source
    return read(io.BytesIO(content) if isinstance(content, bytes) else source, **options)


def times(trace):
    """Each job's (arrival, [start,] departure): numbers, ISO 8601 text, or None."""
    columns = [each for each in (trace.arrival, trace.start, trace.departure) if each is not None]
    return [
        tuple(trace.clock.label(tick) if abs(tick) <= MAX_TICK else None for tick in row)
        for row in zip(*columns, strict=True)
    ]


def jobs_in(source, **options):
    """The times of a table in which no row is rejected."""
    return times(trace_of(source, strict=True, **options))


def delays(source, **options):
    trace = trace_of(source, strict=True, **options)
    return ((trace.departure - trace.arrival) / trace.clock.per_unit).tolist()


def warnings(trace):
    return {warning.code: warning.message for warning in trace.reading.warnings}


def refusal(source, **options):
    with pytest.raises(TraceqError) as caught:
        trace_of(source, **options)
    return str(caught.value)


def table(header, *rows):
    return "".join(line + "\n" for line in (header, *rows))


def rezipped(data, pattern, replacement):
    """A zip archive with a pattern replaced in all its members."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, replacement, old.read(name)))
    return packed.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()
