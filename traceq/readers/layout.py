"""A Layout says how blocks of one input become named columns, and what is known of them.

Tables, JSON and every log format are Layouts, and share all the steps that follow. A Layout is
sent to other processes, so its functions are module-level ones, partials or methods of dataclasses.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Integers, Mask
from traceq.core.errors import ResultWarning, quoted
from traceq.core.trace import Alternative
from traceq.readers.arrow import take, whole

#: The columns to produce. A type is a hint that the cells are probably clean values of that type;
#: a parser may always give text instead, or numbers or timestamps of another type.
Wanted = Mapping[str, pa.DataType | None]


@dataclass(frozen=True)
class Reject:
    """A line that should have been a job. In `Cells`, lines count from 0 at the block's start."""

    line: int
    reason: str
    text: str = ""


@dataclass(frozen=True)
class Cells:
    """The rows that one block holds."""

    columns: Mapping[str, pa.Array]
    #: For each row, its line in the block, from 0. Several rows may share a line.
    lines: range | Integers
    #: How many lines the block has.
    extent: int
    rejects: tuple[Reject, ...] = ()
    #: Lines that some other program wrote. They give one `foreign-lines` notice.
    foreign: int = 0
    #: What was left out on purpose, such as {"rows of totals": 2}. Summed into `Reading.details`.
    skipped: Mapping[str, int] = field(default_factory=dict)
    #: Of the notices that share a code, the first is kept.
    warnings: tuple[ResultWarning, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Mask | Integers) -> Cells:
        """Some of the rows."""
        columns = {name: take(column, rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=line_array(self.lines)[rows])

    def without_first(self, count: int) -> Cells:
        """These cells with lines counted as if the block's first `count` were not there."""
        if not count:
            return self
        rejects = tuple(replace(each, line=each.line - count) for each in self.rejects)
        lines = line_array(self.lines) - count
        return replace(self, lines=lines, extent=self.extent - count, rejects=rejects)


Parse = Callable[[Any, Wanted], Cells]


@dataclass(frozen=True)
class Field:
    """The column that plays a role, with its unit or strptime format where the format fixes one.

    A stamp needs neither if it is an epoch number or a date in a usual spelling.
    """

    column: str
    unit: str | None = None
    time_format: str | None = None
    #: The zone of stamps that name none, such as "UTC".
    zone: str | None = None


@dataclass(frozen=True)
class Derived:
    """A column computed from others, only when it is asked for: `compute(*columns)`."""

    needs: tuple[str, ...]
    compute: Callable[..., pa.Array]

    def of(self, columns: Mapping[str, pa.Array]) -> pa.Array:
        """The column, from those that it needs."""
        return self.compute(*(columns[need] for need in self.needs))


@dataclass(frozen=True)
class Layout:
    """How to read one input."""

    format: str
    names: tuple[str, ...]
    #: From a block of whole lines (valid UTF-8 with LF or CRLF ends; the input's last line may
    #: lack its end) to the wanted columns. It runs on several threads, and may raise TraceqError.
    parse: Parse
    #: Role (arrival, start, departure, wait, service, delay, date, id, server, size, ...) to
    #: field. If empty, roles are found from the names. Flags override. Of redundant times, the
    #: earlier in this mapping is used and the later goes to `Trace.logged`.
    roles: Mapping[str, Field] = field(default_factory=dict)
    #: Lines before the first block: titles and the header.
    skip: int = 0
    #: The input is one document, to be parsed as a single block.
    document: bool = False
    #: What `Cells.lines` counts, for messages: "line", "row", "record".
    place: str = "line"
    #: Where a record may span lines: how many bytes of a block are whole records.
    cut: Callable[[bytes], int] | None = None
    #: False where a record that is cut loses only the end of its text, and is still a job.
    whole_records: bool = True
    #: The lines of a block that later blocks need, such as a `#Fields:` line. They are put before
    #: the next block. It is first called on the skipped lines.
    carry: Callable[[bytes], bytes] | None = None
    derived: Mapping[str, Derived] = field(default_factory=dict)
    #: The separator of cells, which hints at the decimal mark.
    delimiter: str | None = None
    details: tuple[str, ...] = ()
    warnings: tuple[ResultWarning, ...] = ()
    #: The names of the columns that a DataFrame labels with integers.
    integer_labels: Mapping[int, str] = field(default_factory=dict)
    #: The readings that lost, where the roles were chosen and not declared.
    alternatives: tuple[Alternative, ...] = ()
    on_completion: bool = False
    finer_clock: str | None = None
    #: Columns that checks of the log need, such as counters. They are read with `logged`.
    logged: tuple[str, ...] = ()
    #: How many processors the machine has, where the log of a batch system says.
    machine_size: int | None = None
    #: What the format calls its jobs, in the plural: "requests", "queries".
    noun: str = "jobs"
    #: The column that names the kind of job, and tests that give true or false for each row.
    #: Where the format does not say, they are looked for among the columns.
    kind: str | None = None
    failed: Derived | None = None
    never_queued: Derived | None = None
    #: Where a workbook's sheets stand below each other: the lines before each, by its title.
    sheets: Mapping[str, int] = field(default_factory=dict)
    #: The column that then gives each row's sheet.
    sheet_column: str = ""

    def locate(self, line: int) -> tuple[str, int]:
        """A line, from 1, as a message names it: ("line", 4), or ('sheet "Tue" row', 2)."""
        for title, before in reversed(list(self.sheets.items())):
            if line > before:
                return f"{self.sheet_column} {quoted(title)} {self.place}", line - before
        return self.place, line

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column that can be asked for."""
        return tuple(dict.fromkeys([*self.names, *self.derived]))

    def cells(self, block: Any, wanted: Wanted) -> Cells:
        """The wanted columns of a block. A derived one sees the fields, and those before it."""
        fields, computed = dict(wanted), []
        for name, derived in reversed(list(self.derived.items())):
            if name in fields:
                del fields[name]
                fields |= dict.fromkeys(derived.needs)
                computed.append((name, derived))
        cells = self.parse(block, fields)
        columns = {name: whole(column) for name, column in cells.columns.items()}
        for name, derived in reversed(computed):
            columns[name] = whole(derived.of(columns))
        return replace(cells, columns={name: columns[name] for name in wanted})


def line_array(lines: range | Integers) -> Integers:
    """Line numbers as an array."""
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
