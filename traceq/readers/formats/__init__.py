"""Log formats. Each is a `Format`, whose `Layout` says which field plays which role."""

from __future__ import annotations

import re

from traceq.readers.layout import Layout
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

#: Names for --format that mean "a plain table: recognise no log in it".
TABLES = ("csv", "tsv", "text", "json", "jsonl", "xlsx", "xls", "ods", "parquet")
#: A column of each of the formats that are tables: JMeter, k6 and sacct.
_COLUMNS = ("timeStamp", "metric_value", "JobID")


def recognise(sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout of the log that the sample begins, or None if it is a plain table."""
    if options.log_format is None and options.format in TABLES:
        return None
    if options.log_format is None and options.format is None and _is_plain(sample):
        return None
    # A small table should not wait for all the formats to be imported and tried.
    from traceq.readers.formats.registry import detect

    return detect(sample, options)


def _is_plain(sample: Sample) -> bool:
    """Whether the sample begins with a table's header, and it is not that of a log."""
    if sample.given:
        return not any(name.startswith(_COLUMNS) for name in sample.given.names)
    first, *others = sample.head.split(b"\n", 20)[:20]
    if re.search(rb"^[#;<{\[]|\d\d", first) or any(name.encode() in first for name in _COLUMNS):
        return False
    # One bar on every line is how Docker Compose sets off the name of a service.
    marks = [mark for mark in b",;\t|" if first.count(mark) > (mark == ord("|"))]
    rows = [row for row in others if row.strip()]
    return any(all(row.count(mark) == first.count(mark) for row in rows) for mark in marks)
