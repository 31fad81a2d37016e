"""What Slurm's `sacct` prints. A job's steps are rows too, and are left out."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow.compute as pc

from traceq.core.errors import ResultWarning, TraceqError
from traceq.readers.arrow import matches, take
from traceq.readers.formats.sacct_fields import field_names
from traceq.readers.layout import Cells, Field, Layout, Wanted
from traceq.readers.logparse.declaration import Declaration, Rule, any_of
from traceq.readers.logparse.declared import Sieve
from traceq.readers.logparse.derived import captured, part, renamed
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.template import TEXT, Slot, Template, escaped
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import TimeFormat

_IDS = ("JobID", "JobIDRaw")
_OWN = {"Submit", "Partition", "State", "ExitCode", "AllocCPUS", "NCPUS", "Elapsed", "Eligible"}
#: Users write these, and sacct does not escape a bar in them.
_FREE = r"JobName|.*Comment|SubmitLine|Constraints|WorkDir|Extra|Std(In|Out|Err)"
_STAMPS = ("Submit", "Eligible", "Start", "End")
_TIME = Slot(pattern=r"(?:\d[^|\r\n]*|Unknown|None|)")
_CELL = Slot(pattern=r"[^|\r\n]*")
#: The tasks of an array that have not begun share a row, such as 123_[1-50%4].
_TASKS = r"_\[(?P<part>[\d,:-]+)"
_FAILED = Rule("", when={"status": "FAIL|^(TIMEOUT|OUT_OF_ME|DEADLINE)"})
_MOST_TASKS = 4_000_000


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    table = (_printed(sample) or sample.table) if found.header else _unheaded(sample)
    if table is None or not (ids := [name for name in _IDS if name in table.names]):
        return None
    names = set(table.names)
    if len(_OWN & names) < 2 and not {"Submit", "Start", "End"} <= names and not options.format:
        return None
    fields = _fields(names, arrival=["Submit"], start=["Start"], departure=["End"])
    warnings = table.warnings
    elapsed = next((name for name in ("ElapsedRaw", "Elapsed") if name in names), None)
    if "End" not in names and "Start" in names and elapsed:
        fields["service"] = Field(elapsed, "s")
        cause = "it has no End, so jobs that are still running count as finished."
        warnings += (ResultWarning("lower-bound", cause, found.configure, place=sample.name),)
    elif "End" not in names or len(fields) < 2:
        if sample.table is table:
            return None
        cause = f"{sample.name} does not say when its jobs came and went."
        raise TraceqError(cause, found.configure.strip(), code="refused-format")
    fields |= _fields(names, size=["NCPUS", "ReqCPUS", "AllocCPUS"])
    # The state of a cancelled job goes on to name the user who cancelled it.
    status = captured(r"^\s*(?P<part>[A-Z_]*)", "State")
    derived = {"status": status} if "State" in names else {}
    if "size" not in fields and "AllocTRES" in names:
        derived["NCPUS"] = captured(r"(?:^|,)cpu=(?P<part>\d+)", "AllocTRES")
        fields["size"] = Field("NCPUS")
    steps = Rule("job steps", when={ids[0]: r"\."})
    return replace(
        table,
        format="sacct",
        parse=Sieve(partial(_with_tasks, table, ids[0]), leave_out=(steps,)).parse,
        roles={**fields, "id": Field(ids[0])},
        derived=derived,
        failed=any_of([_FAILED]) if "State" in names else None,
        kind="Partition" if "Partition" in names else None,
        warnings=(*warnings, *_early(sample, table)),
    )


def _fields(names: set[str], **choices: list[str]) -> dict[str, Field]:
    """Each role's first choice among the names, where it has one."""
    return {role: Field(n) for role, each in choices.items() for n in each[::-1] if n in names}


def _early(sample: Sample, table: Layout) -> Iterator[ResultWarning]:
    """sacct lists the jobs present in a period, and one of them may have come long before it."""
    if not {"Submit", "End"} <= set(table.names):
        return
    columns = sample.first_cells(table, ["Submit", "End"]).values()
    submitted, ended = (read_times(c, TimeFormat("calendar", "s")) for c in columns)
    came, left = (each.values[each.ok] / each.second for each in (submitted, ended))
    if len(came) > 10 < len(left) and left.min() - came.min() > max(3600, np.ptp(left) / 4):
        cause = (
            "its first job was submitted long before any job ended. sacct leaves out the jobs that "
            "ended before the period asked for, so rates and means over all this time are too low."
        )
        remedy = "Give the times of sacct's -S and -E as --from and --to."
        yield ResultWarning("partial-start", cause, remedy, place=sample.name)


def _with_tasks(table: Layout, ids: str, block: Any, wanted: Wanted) -> Cells:
    """The cells with a row for each task of an array."""
    cells = table.parse(block, {**wanted, ids: None})
    tasks = part(_TASKS, cells.columns[ids])
    rows = np.flatnonzero(matches(tasks, r"\d"))
    counts = np.ones(len(cells), np.int64)
    for row, text in zip(rows, take(tasks, rows).tolist(), strict=True):
        spans = re.findall(r"(\d{1,9})(?:-(\d{1,9})(?::([1-9]\d{0,8}))?)?", text)
        counts[row] = sum(len(range(int(a), int(b or a) + 1, int(c or 1))) for a, b, c in spans)
    if counts.sum() > len(cells) + _MOST_TASKS:
        raise TraceqError("Its arrays have millions of tasks.", "Export a shorter period.")
    return cells.take(np.repeat(np.arange(len(cells)), counts)) if len(rows) else cells


def _printed(sample: Sample) -> Layout | None:
    """The table as sacct prints it: with bars (-p, -P), or in columns over a row of dashes."""
    for number, line in enumerate(sample.lines[:10]):
        below = "".join(sample.lines[number + 1 : number + 2])
        if re.fullmatch(r"(\w+\|)+\w*", line.rstrip()):
            shape, skip = _barred(line.rstrip()), number + 1
        elif re.fullmatch(r"-+( -+)+ *", below):
            shape, skip = _aligned(line, below), number + 2
        else:
            continue
        # Exports of several months, put together, repeat the header.
        comment = rf"^[\s-]*$|^{escaped(line.rstrip())}\s*$"
        lines = Lines((shape,), r"\d\d:\d\d", comment)
        parse = partial(_trimmed, lines, shape.names[0])
        return Layout("sacct", lines.names, parse, skip=skip) if shape.names else None
    return None


def _unheaded(sample: Sample) -> Layout | None:
    """The table that --noheader gives, with bars or with another --delimiter."""
    barred = [line.split("|") for line in sample.lines if line.count("|") > 2]
    table = sample.table
    if barred and (names := field_names(barred)):
        lines = Lines((_barred("|".join(names), free=r"field\d+"),), r"\d\d:\d\d")
        layout = Layout("sacct", lines.names, partial(_trimmed, lines, names[0]))
    elif table and "no header" in table.details and (names := field_names(_rows_of(sample, table))):
        layout = renamed(table, names)
    else:
        return None
    if not barred and "Elapsed" not in names:
        # Many programs write an id, a state and some times, but few write sacct's bars.
        return None
    times = [f"{name} is field {at + 1}" for at, name in enumerate(names) if name in _STAMPS]
    warnings: tuple[ResultWarning, ...] = ()
    if "Elapsed" not in names and len(times) == 2:
        cause = "it has no header, so its two times were taken as Submit and End."
        remedy = "If the first is Start, the delay leaves out the wait."
        warnings = (ResultWarning("assumed-columns", cause, remedy, place=sample.name),)
    return replace(layout, details=("no header", *times), warnings=warnings)


def _rows_of(sample: Sample, table: Layout) -> list[list[str]]:
    columns = (cells.tolist() for cells in sample.first_cells(table, table.names).values())
    return [[cell.strip() for cell in row] for row in zip(*columns, strict=True)]


def _barred(header: str, free: str = _FREE) -> Template:
    """The shape of the rows under a header. Fields whose names match `free` may hold bars."""

    def slot(name: str) -> Slot:
        if re.fullmatch(free, name):
            return TEXT.named(name)
        return (_TIME if name in _STAMPS else _CELL).named(name)

    return Template.separated("|", (name and slot(name) for name in header.split("|")))


def _aligned(header: str, dashes: str) -> Template:
    slots = []
    for found in re.finditer("-+", dashes):
        name, width = header[found.start() : found.end()].strip(), min(len(found[0]), 1000)
        slots.append(Slot(name, f".{{{width}}}", " ", rf"[^\n]{{{width}}}"))
    return Template.separated(" ", [*slots[:-1], TEXT.named(name)])


def _trimmed(lines: Lines, first: str, block: bytes, wanted: Wanted) -> Cells:
    cells = lines.parse(block, {**wanted, first: None})
    columns = {name: pc.utf8_trim_whitespace(each) for name, each in cells.columns.items()}
    headers = matches(columns[first], f"^({escaped(first)}|-+)$")
    cells = replace(cells, columns=columns)
    return cells.take(~headers) if headers.any() else cells
