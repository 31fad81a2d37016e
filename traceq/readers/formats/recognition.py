"""Whether an input is a log at all. A small table should not wait for the formats to be tried."""

from __future__ import annotations

import re

from traceq.readers.formats.index import marks, with_keys_in
from traceq.readers.layout import Layout
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import TABLES, Sample


def recognise(sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout of the log that the sample begins, or None if it is a plain table."""
    if options.log_format is None and options.format in TABLES:
        return None
    if options.log_format is None and options.format is None and _is_plain(sample):
        if not with_keys_in(sample.top):
            return None
        from traceq.readers.formats.registry import converted

        return converted(sample, options)
    from traceq.readers.formats.registry import detect

    return detect(sample, options)


def _is_plain(sample: Sample) -> bool:
    """Whether the sample begins with a table's header, and it is not that of a log."""
    if any(sample.names_all(names) for _, names in marks("header")):
        return False
    if sample.given:
        return True
    first, *others = sample.head.split(b"\n", 20)[:20]
    if re.search(rb"^[#;<{\[]|\d\d", first):
        return False
    # One bar on every line is how Docker Compose sets off the name of a service.
    separators = [mark for mark in b",;\t|" if first.count(mark) > (mark == ord("|"))]
    rows = [row for row in others if row.strip()]
    return any(all(row.count(mark) == first.count(mark) for row in rows) for mark in separators)
