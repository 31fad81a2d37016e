"""The Trace: one row a job, with its instants as integer ticks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats, Integers, Mask, Ticks, arrow_array, reordering
from traceq.core.clock import MAX_TICK, Clock
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.origin import Origin, with_index_of
from traceq.core.units import fold

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

#: The departure of an open job, and the start of a job that is still waiting or left unserved.
#: It sorts after every real tick.
NEVER = 2**61
#: A start, or a logged duration, that cannot be used. It sorts before every real tick.
VOID = -(2**61)

#: The label of a job whose cell is empty.
BLANK = "(blank)"
#: The label that stands for all the values that are too many to list.
OTHER = "(other)"

Rows = slice | Mask | Integers


@dataclass(frozen=True)
class Window:
    """A closed stretch of time, in ticks."""

    start: int
    end: int

    @property
    def duration(self) -> int:
        return self.end - self.start


@dataclass(frozen=True)
class Labels:
    """A column of categories: job i has the value `values[codes[i]]`."""

    codes: NDArray[np.int32]
    values: tuple[str, ...]

    def take(self, rows: Rows) -> Self:
        """The labels of some of the jobs. All values stay, so that codes keep their meaning."""
        return replace(self, codes=self.codes[rows])


@dataclass(frozen=True)
class Kinds(Labels):
    """The kind of each job, such as its route. Beyond some hundreds, the least are one, OTHER."""

    #: What the kinds are: "route", "query", or the name of another column.
    by: str


@dataclass(frozen=True)
class Alternative:
    """Another way to read an input, which was tried on its first rows and lost."""

    #: The column of each role, in words.
    reading: str
    reason: str


@dataclass(frozen=True)
class Reading:
    """How a trace was read."""

    format: str = "arrays"
    #: What to call the input in a message: a file's name, "3 files", "standard input".
    name: str = "trace"
    #: The files on disk, which no output may replace.
    paths: tuple[str, ...] = ()
    #: Role (arrival, start, departure, wait, service, delay, run, class, server, id, ...) to the
    #: column that played it. Those of run, class, server and id are keys of `Trace.attributes`.
    columns: Mapping[str, str] = field(default_factory=dict)
    rejected: int = 0
    #: Short phrases on what was decided: "semicolons", "day first", "the stamp is the end".
    details: tuple[str, ...] = ()
    warnings: tuple[ResultWarning, ...] = ()
    #: `replayed` where the file is a workload whose starts and departures were computed.
    departures: Literal["logged", "replayed"] = "logged"
    #: True where a line is written only when its job ends, so jobs in flight at the end are lost.
    on_completion: bool = False
    #: For a server log with coarse stamps: a sentence with the configuration that refines them.
    finer_clock: str | None = None
    #: True where some jobs gave up at a time that is not known, and were given a stay of zero.
    untimed: bool = False
    #: What the log's owner calls its jobs, in the plural: "requests", "queries".
    noun: str = "jobs"
    #: The share of the jobs that --where left out for their kind or their status alone. Such jobs
    #: may well use the same servers as the chosen ones.
    other_kinds_share: float = 0.0
    #: The processors of the machine that ran the jobs, where the file says.
    machine_size: int | None = None
    #: True where a column of waits equals the whole delay: the rows end as service begins.
    only_waits: bool = False
    alternatives: tuple[Alternative, ...] = ()


@dataclass(frozen=True, eq=False)
class Visits:
    """The stays of a trace's jobs, which are then called cases, at their stages. In any order."""

    #: What the input holds of a visit. `events`: one stamp, at its end. `stays`: when it came and
    #: left. `steps`: the start and end of its service. `queues`: all three. `spans`: steps that
    #: lie inside each other.
    kind: Literal["events", "stays", "steps", "queues", "spans"]
    #: The row of each visit's case in the trace.
    case: Integers
    stage: Labels
    #: Its first stamp, and its last or NEVER.
    begin: Ticks
    end: Ticks
    #: Of `queues`: a tick, NEVER or VOID.
    start: Ticks | None = None
    #: Of `spans`: the visit that each lies inside, or -1; and how many name one that is missing.
    parent: Integers | None = None
    orphans: int = 0
    #: A number for who served it.
    server: Integers | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """Jobs in order of run, arrival, departure and start. Build one with `Trace.ordered`."""

    arrival: Ticks
    #: NEVER for an open job.
    departure: Ticks
    #: None where the input has no start, wait or service; else a tick, NEVER or VOID for each job.
    start: Ticks | None = None
    clock: Clock = field(default_factory=Clock)
    reading: Reading = field(default_factory=Reading)
    #: The other columns that were read, as Arrow arrays, for --by, --where, --class and the like.
    attributes: Mapping[str, pa.Array | pa.ChunkedArray] = field(default_factory=dict)
    #: The `wait`, `service` or `delay` that the input states although its stamps already give
    #: them, in ticks or VOID. Read only on request, to check the trace against itself.
    logged: Mapping[str, Ticks] = field(default_factory=dict)
    #: Where jobs pass several stages. A trace that is cut or refined has none.
    visits: Visits | None = None
    #: Which jobs failed. None where the input cannot tell.
    failed: Mask | None = None
    #: How each job ended, such as "200" or "TIMEOUT". None where the input does not say.
    statuses: Labels | None = None
    #: Which jobs never reached the servers' queue, as when a proxy refused them or answered them
    #: itself. They are measured, but are no part of the system. None where there are none.
    never_queued: Mask | None = None
    kinds: Kinds | None = None
    #: None unless the jobs came from a table in memory.
    origin: Origin | None = None

    def __len__(self) -> int:
        return len(self.arrival)

    def __repr__(self) -> str:
        return f"<Trace of {len(self):,} jobs from {self.reading.name}>"

    def __dir__(self) -> list[str]:
        """Only what the manual names. The rest is for traceq's own modules."""
        return ["to_frame", *(name for name in object.__dir__(self) if name.startswith("__"))]

    def ordered(self) -> Trace:
        """This trace with its jobs put in order. What is in order already is not copied."""
        keys = [self.arrival, self.departure, *([] if self.start is None else [self.start])]
        run = self.labels_of("run")
        order = reordering(keys if run is None else [run.codes, *keys])
        return self if order is None else self.take(order)

    def take(self, rows: Rows) -> Trace:
        """The jobs that a slice, a mask or an array of positions picks."""
        if not isinstance(rows, slice) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return replace(
            self,
            arrival=self.arrival[rows],
            departure=self.departure[rows],
            start=None if self.start is None else self.start[rows],
            attributes={
                name: column[rows] if isinstance(rows, slice) else column.take(arrow_array(rows))
                for name, column in self.attributes.items()
            },
            logged={name: ticks[rows] for name, ticks in self.logged.items()},
            visits=None,
            failed=None if self.failed is None else self.failed[rows],
            statuses=None if self.statuses is None else self.statuses.take(rows),
            never_queued=None if self.never_queued is None else self.never_queued[rows],
            kinds=None if self.kinds is None else self.kinds.take(rows),
            origin=self.origin and replace(self.origin, rows=self.origin.rows[rows]),
        )

    @property
    def open(self) -> int:
        """How many jobs have no departure."""
        return int(np.count_nonzero(self.departure == NEVER))

    def span(self) -> Window:
        """From the first arrival to the last known event."""
        last = int(self.departure.max())
        if last == NEVER:
            known = [self.arrival, self.departure, *([] if self.start is None else [self.start])]
            last = max(int(ticks.max(where=ticks != NEVER, initial=VOID)) for ticks in known)
        return Window(int(self.arrival.min()), last)

    def refined(self, times: Iterable[Fraction]) -> Trace:
        """This trace on ticks fine enough for `times` to be whole, as far as int64 allows."""
        ticks = [time * self.clock.per_unit for time in times]
        if all(tick.denominator == 1 for tick in ticks):
            return self
        span = self.span()
        reach = max(abs(span.start), abs(span.end), 1)
        finest = 10**15 if self.clock.kind == "number" else 10**9
        factor = 1
        while (
            any((tick * factor).denominator > 1 for tick in ticks)
            and reach * factor * 10 <= MAX_TICK // 1000
            and self.clock.per_unit * factor < finest
        ):
            factor *= 10

        def scaled(ticks: Ticks) -> Ticks:
            return np.where(np.abs(ticks) > MAX_TICK, ticks, ticks * factor)

        return replace(
            self,
            arrival=self.arrival * factor,
            departure=scaled(self.departure),
            start=None if self.start is None else scaled(self.start),
            clock=self.clock.finer(factor),
            logged={name: scaled(ticks) for name, ticks in self.logged.items()},
            visits=None,
        )

    def attribute(self, column: str) -> pa.Array | pa.ChunkedArray:
        """An attribute's cells. Case and accents in `column` are ignored."""
        return self.attributes[self._attribute_named(str(column))]

    def labels(self, column: str) -> Labels:
        """An attribute as categories, sorted as text. Case and accents in `column` are ignored."""
        import pyarrow as pa
        import pyarrow.compute as pc

        cells = self.attribute(column)
        encoded = pc.dictionary_encode(cells, null_encoding="encode")
        if isinstance(encoded, pa.ChunkedArray):
            encoded = encoded.combine_chunks()
        texts = [
            (text or "").strip() or BLANK for text in encoded.dictionary.cast("string").tolist()
        ]
        indices = encoded.indices
        if indices.null_count:
            indices = indices.fill_null(len(texts))
            texts.append(BLANK)
        values = sorted(set(texts))
        rank = {value: code for code, value in enumerate(values)}
        codes = np.array([rank[text] for text in texts], np.int32)
        return Labels(codes[np.asarray(np.from_dlpack(indices), np.int32)], tuple(values))

    def labels_of(self, role: str) -> Labels | None:
        """The column that plays `run`, `class`, `server` or `id`, if one does and it was read."""
        column = self.reading.columns.get(role)
        return self.labels(column) if column in self.attributes and column is not None else None

    def runs(self) -> dict[str, slice]:
        """The rows of each run, by its label. Without a run column there is one, labelled ""."""
        run = self.labels_of("run")
        if run is None or not len(self):
            return {"": slice(0, len(self))}
        edges = [0, *(np.flatnonzero(np.diff(run.codes)) + 1).tolist(), len(self)]
        return {run.values[run.codes[first]]: slice(first, end) for first, end in pairwise(edges)}

    def to_frame(self) -> pd.DataFrame:
        """One row a job: its instants, its durations and the other columns that were read.

        The jobs of a DataFrame keep the labels of their rows, so that the two can be joined.
        """
        return with_index_of(self.origin, self.table())

    def table(self) -> pd.DataFrame:
        """The rows of `to_frame`, indexed by their positions in the `origin` if there is one."""
        import pandas as pd

        def between(first: Ticks, second: Ticks) -> Floats:
            known = (np.abs(first) <= MAX_TICK) & (np.abs(second) <= MAX_TICK)
            return np.where(known, (second - first) / self.clock.per_unit, np.nan)

        columns: dict[str, Any] = {"arrival": self.clock.column(self.arrival)}
        if self.start is not None:
            columns["start"] = self.clock.column(self.start)
        columns["departure"] = self.clock.column(self.departure)
        if self.start is not None:
            columns["wait"] = between(self.arrival, self.start)
            columns["service"] = between(self.start, self.departure)
        columns["delay"] = between(self.arrival, self.departure)
        for name, cells in self.attributes.items():
            columns[f"{name} (input)" if name in columns else name] = cells.to_pandas()
        table = pd.DataFrame(columns)
        return table.set_axis(self.origin.rows) if self.origin else table

    def _attribute_named(self, name: str) -> str:
        if name in self.attributes:
            return name
        for column in self.attributes:
            if fold(column).strip() == fold(name).strip():
                return column
        others = ", ".join(quoted(column) for column in self.attributes) or "none"
        raise TraceqError(
            f"{self.reading.name}: there is no column {quoted(name)} to group or select by. "
            f"The trace has: {others}."
        )
