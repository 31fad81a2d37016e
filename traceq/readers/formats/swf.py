"""The Standard Workload Format: 18 numbers a job, times in seconds, and -1 for what is unknown."""

from __future__ import annotations

import re

from traceq.readers.layout import Field, Layout
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.template import Pattern
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Format, Sample

_NAMES = (
    *("job", "submit", "wait", "runtime", "processors", "cpu_time", "memory"),
    *("requested_processors", "requested_time", "requested_memory", "status", "user", "group"),
    *("executable", "queue", "partition", "preceding_job", "think_time"),
)
_KNOWN, _ANY = r"\d+(?:\.\d*)?", r"-?[\d.]+(?:[eE][-+]?\d+)?"
_UNKNOWN = "its submit, wait or run time is unknown (-1), or the line is cut short"


def _layout(sample: Sample, options: ReadOptions) -> Layout | None:
    rows = [line.split() for line in sample.lines if line.strip()[:1] not in ("", ";")][:1000]
    jobs = [row for row in rows if len(row) >= len(_NAMES) and re.fullmatch(_ANY, row[1])]
    headed = re.search(rb"(?m)^; *(Version|Computer|MaxProcs|MaxJobs|UnixStartTime):", sample.head)
    marked = headed or options.format or ".swf" in sample.name.lower()
    if 2 * len(jobs) <= len(rows):
        return None
    if not marked and not all(len(row) == len(_NAMES) and "-1" in row for row in jobs):
        return None
    # A model's output has no waits, and is replayed.
    waits = any(not row[2].startswith("-") for row in jobs)
    times = {"arrival": "submit", **({"wait": "wait"} if waits else {}), "service": "runtime"}
    cells = (_KNOWN if name in times.values() else r"\S+" for name in _NAMES)
    shape = Pattern(r"^\s*" + r"\s+".join(map("(?P<{}>{})".format, _NAMES, cells)) + r"(?:\s|$)")
    lines = Lines((shape,), r"^\s*\d", r"^\s*(;|$)", _UNKNOWN)
    roles = {role: Field(name, "s") for role, name in times.items()}
    roles |= {"id": Field("job"), "size": Field("processors")}
    size = re.search(rb"(?m)^; *MaxProcs: *([1-9]\d{0,8})", sample.head)
    machine = int(size[1]) if size else None
    return Layout("swf", lines.names, lines.parse, roles, machine_size=machine)


FORMAT = Format("swf", _layout)
