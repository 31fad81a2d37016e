"""JMeter's results (JTL) as CSV or XML. As JMeter ships, the stamp is the sample's start."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from traceq.core.errors import ResultWarning, quoted
from traceq.readers.arrow import as_text
from traceq.readers.formats.web_servers import with_requests
from traceq.readers.layout import Field, Layout
from traceq.readers.logparse.line_order import order_of
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.template import Pattern
from traceq.readers.logparse.time_fields import step_of
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Format, Sample

#: Sub-results are indented, and so do not match.
_XML = Pattern(
    r'^<(?:httpSample|sample) t="(?P<elapsed>\d+)".*? ts="(?P<timeStamp>\d+)"'
    r'(?: s="(?P<success>\w*)")?(?: lb="(?P<label>[^"]*)")?(?: rc="(?P<responseCode>[^"]*)")?'
    r'(?: rm="[^"]*")?(?: tn="(?P<threadName>[^"]*)")?'
)
_CELL = r'(?:"(?:[^"]|"")*"|[^,"]*)'
#: Before version 3, JMeter wrote no header.
_BARE = Pattern(
    rf"^(?P<timeStamp>1\d{{12}}),(?P<elapsed>\d+),(?P<label>{_CELL}),(?P<responseCode>{_CELL}),"
    rf"{_CELL},(?P<threadName>{_CELL}),\w*,(?P<success>true|false)(?:,|$)"
)


def _layout(sample: Sample, options: ReadOptions) -> Layout | None:
    if b"<testResults" in sample.head[:300]:
        lines = Lines((_XML,), "^<", r"^[^<]|^<[^hs]")
        table: Layout | None = Layout("", lines.names, lines.parse)
    elif sample.lines and re.match(_BARE.text, sample.lines[0]):
        lines = Lines((_BARE,), r"^\d{13},")
        table = Layout("", lines.names, lines.parse)
    else:
        table = sample.table if sample.given or b"timeStamp" in sample.head else None
    if table is None or not {"timeStamp", "elapsed"} <= set(table.names):
        return None
    layout = replace(
        table,
        format="jmeter",
        roles={"arrival": Field("timeStamp"), "delay": Field("elapsed", "ms")},
        warnings=(*table.warnings, *(_doubts(sample, table, options) if sample.head else ())),
        on_completion=True,
    )
    return with_requests(layout)


def _doubts(sample: Sample, table: Layout, options: ReadOptions) -> Iterator[ResultWarning]:
    names = [name for name in ("timeStamp", "elapsed", "label") if name in table.names]
    head = sample.head.split(b"\n", table.skip)[-1]
    columns = table.parse(head, dict.fromkeys(names)).columns if head else {}

    def texts(name: str) -> list[str]:
        return as_text(columns[name]).tolist() if name in columns else []

    stamps, lengths, labels = texts("timeStamp"), texts("elapsed"), texts("label")
    seconds = [int(cell[:15]) / 1000 if cell.isdecimal() else float("nan") for cell in lengths]
    told = options.arrival or options.departure
    if not told and stamps and order_of(stamps, seconds, step_of(stamps)).stamps_the_end:
        yield ResultWarning(
            "assumed-arrival",
            f"{sample.name}: timeStamp was taken as each sample's start, but it never steps back. "
            "Unless the file was sorted, sampleresult.timestamp.start was false: add "
            "--departure timeStamp.",
        )
    kinds = set(labels)
    part = next((each for each in labels if each[-2:] == "-0" and each[:-2] in kinds), None)
    if not options.where and (part or b"Number of samples in transaction" in head):
        example = f"sub-results such as {quoted(part)}" if part else "transactions"
        yield ResultWarning(
            "nested-jobs",
            f"{sample.name} holds {example}, so some time is counted twice. Choose with "
            "--where label=NAME or --where label!=NAME.",
        )


FORMAT = Format("jmeter", _layout)
