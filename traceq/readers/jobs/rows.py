"""All the rows of all the inputs: the place that each came from, and which are rejected."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import SupportsInt

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from traceq.core.arrays import Integers, Mask
from traceq.core.errors import TraceqError, quoted
from traceq.readers.arrow import as_text, blanks, categories, matches
from traceq.readers.columns.notes import Notes
from traceq.readers.columns.role_sets import STAMPS
from traceq.readers.jobs.plan import Part, Plan
from traceq.readers.layout import Layout
from traceq.readers.timestamps.time_column import Gathered, TimeFormat, Times

#: How many malformed lines are kept for messages when no file of rejects is written.
_KEPT = 20
#: Says why the row of this number cannot be a job.
Reason = Callable[[int], str]


@dataclass(frozen=True, order=True)
class Place:
    """A line of an input."""

    number: int
    line: int
    name: str = field(compare=False)
    layout: Layout = field(compare=False)

    def __str__(self) -> str:
        word, line = self.layout.locate(self.line)
        return f"{word} {line}"


@dataclass
class Rows(Notes):
    """Gathers Parts in their order. Its columns are joined when they are first used."""

    name: str = ""
    keep_malformed: bool = False
    #: True where these are only some of the input's rows, so that no count is grounds to refuse.
    partial: bool = False
    plans: list[Plan] = field(default_factory=list)
    count: int = 0
    #: Lines that gave no row: their place, the reason and their text.
    malformed: list[tuple[Place, str, str]] = field(default_factory=list)
    malformed_count: int = 0
    foreign: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    #: The rows whose departure is 0:00:00 and stands for no time, if there are any.
    zeros: Mask | None = None
    #: Whether some jobs gave up at a time that the input does not hold.
    untimed: bool = False
    #: A code for each row's run, if there are runs.
    runs: Integers | None = None
    #: The reasons for which rows were rejected. They are put in words only for rows that are shown.
    reasons: list[Reason] = field(default_factory=list)
    #: Rejects with no time at all, such as a form's unused rows. They show no misreading.
    timeless: int = 0
    #: What to do if most rows are rejected, where the rows hint at it.
    remedy: str = ""
    #: Whether segments of routes were folded for taking very many values.
    folded: bool = False
    #: Attributes as they were before their rare values were folded into one.
    unfolded: dict[str, pa.ChunkedArray] = field(default_factory=dict)
    _times: dict[str, Gathered] = field(default_factory=dict)
    _attributes: list[tuple[int, dict[str, pa.Array]]] = field(default_factory=list)
    _marks: list[tuple[int, dict[str, pa.Array]]] = field(default_factory=list)
    _working: list[tuple[int, dict[str, pa.Array]]] = field(default_factory=list)
    _originals: list[tuple[int, dict[str, pa.Array]]] = field(default_factory=list)
    #: Of each block: its first row, its input's number, its first line, and its rows' lines.
    _blocks: list[tuple[int, int, int, range | Integers]] = field(default_factory=list)

    def add(self, plan: Plan, parts: Iterable[Part]) -> None:
        """Take in one input."""
        if self.plans:
            _check_alike(self.plan, plan)
        self.plans.append(plan)
        self.name = plan.name if len(self.plans) == 1 else f"{len(self.plans):,} files"
        self.details.extend(plan.details)
        self.warnings.extend(plan.warnings)
        number, line = len(self.plans) - 1, plan.layout.skip + 1
        for part in parts:
            cells = part.cells
            for key, times in part.times.items():
                self._times.setdefault(key, Gathered()).add(times)
            self._attributes.append((len(cells), dict(cells.columns)))
            self._marks.append((len(cells), dict(part.marks)))
            self._working.append((len(cells), dict(part.working)))
            self._originals.append((len(cells), dict(part.originals)))
            self._blocks.append((self.count, number, line, cells.lines))
            for reject in cells.rejects:
                if self.keep_malformed or len(self.malformed) < _KEPT:
                    place = Place(number, line + reject.line, plan.name, plan.layout)
                    self.malformed.append((place, reject.reason, reject.text))
            self.malformed_count += len(cells.rejects)
            self.foreign += cells.foreign
            self.skipped.update(cells.skipped)
            known = {warning.code for warning in self.warnings}
            self.warnings.extend(warning for warning in cells.warnings if warning.code not in known)
            self.count += len(cells)
            line += cells.extent

    @property
    def plan(self) -> Plan:
        """The first input's, which the others are like."""
        return self.plans[0]

    @property
    def stamps(self) -> list[str]:
        """The keys of the columns of instants, earliest first."""
        return [key for key in STAMPS if key in self.times]

    @property
    def edges(self) -> Integers:
        """The first row of each input that has rows, and then the number of rows."""
        firsts = {number: first for first, number, _, _ in reversed(self._blocks)}
        return np.unique([*firsts.values(), self.count])

    def column(self, key: str) -> str:
        """The name of a time column."""
        return self.plan.times[key][0]

    def heading(self, key: str) -> str:
        """That name as it appears in a message."""
        return quoted(self.column(key))

    def time_format(self, key: str) -> TimeFormat:
        return self.plan.times[key][1]

    def place(self, row: int) -> Place:
        block = bisect_right(self._blocks, row, key=lambda block: block[0]) - 1
        first, number, line, lines = self._blocks[block]
        plan = self.plans[number]
        return Place(number, line + int(lines[row - first]), plan.name, plan.layout)

    def where(self, place: Place | SupportsInt) -> str:
        """A row or a place in words: `line 4`, or `b.csv line 4` if there are several inputs."""
        place = place if isinstance(place, Place) else self.place(int(place))
        return f"{place.name} " * (len(self.plans) > 1) + str(place)

    @cached_property
    def times(self) -> dict[str, Times]:
        """The time columns. Each step that settles something puts its result here."""
        found = {key: self._times.pop(key).times() for key in list(self._times)}
        return {key: times for key, times in found.items() if len(times) == self.count}

    @cached_property
    def attributes(self) -> dict[str, pa.ChunkedArray]:
        """The other columns. One that an input lacks is blank there."""
        blocks, self._attributes = self._attributes, []
        return _joined(blocks)

    @cached_property
    def working(self) -> dict[str, pa.ChunkedArray]:
        """The columns that reading itself needs, by role. The step that uses one takes it out."""
        blocks, self._working = self._working, []
        return _joined(blocks)

    @property
    def originals(self) -> dict[str, pa.ChunkedArray]:
        """Every column as it was written, where rejected rows are to be listed."""
        return _joined(self._originals)

    def take_marks(self) -> dict[str, pa.ChunkedArray]:
        """The columns that sort the records. They are handed over once, and not kept."""
        blocks, self._marks = self._marks, []
        return _joined(blocks)

    def identities(self, column: pa.ChunkedArray) -> tuple[Integers, Mask]:
        """A number for each row's id, which is another in each run; and which rows have an id."""
        codes, values = categories(column)
        named = ~matches(values, "^$")[codes]
        return (codes if self.runs is None else codes + (self.runs.astype("i8") << 32)), named

    @cached_property
    def faults(self) -> NDArray[np.uint8]:
        """For each row 0, or the number from 1 of the first reason for which it was rejected."""
        return np.zeros(self.count, np.uint8)

    def reject(self, rows: Mask | Integers, reason: str | Reason) -> None:
        if len(new := np.flatnonzero(rows) if rows.dtype == bool else rows):
            self.reasons.append((lambda _: reason) if isinstance(reason, str) else reason)
            self.faults[new[self.faults[new] == 0]] = len(self.reasons)


def _joined(blocks: list[tuple[int, dict[str, pa.Array]]]) -> dict[str, pa.ChunkedArray]:
    """The columns of blocks of these lengths. One that a block lacks is blank there."""
    joined = {}
    for key in dict.fromkeys(key for _, columns in blocks for key in columns):
        chunks = [held[key] if key in held else blanks(length) for length, held in blocks]
        if len({chunk.type for chunk in chunks}) > 1:
            chunks = list(map(as_text, chunks))
        joined[key] = pa.chunked_array(chunks)
    return joined


def by_run(order: Integers, runs: Integers | None) -> list[Integers]:
    """Positions parted by their runs, each part in the order that it had."""
    if runs is None:
        return [order]
    order = order[np.argsort(runs[order], kind="stable")]
    return np.split(order, np.flatnonzero(np.diff(runs[order])) + 1)


def _check_alike(first: Plan, other: Plan) -> None:
    """Several inputs are one trace only if they hold the same times on the same kind of clock."""
    if _kinds(first) == _kinds(other) and first.labels.get("run") == other.labels.get("run"):
        return
    said = [
        ", ".join(f"{key} {quoted(plan.times[key][0])} ({k})" for key, k in _kinds(plan).items())
        for plan in (first, other)
    ]
    raise TraceqError(
        f"{first.name} has {said[0]}, but {other.name} has {said[1]}. They are not one trace: "
        "read them apart, or name columns that both have."
    )


def _kinds(plan: Plan) -> dict[str, str]:
    words = {"number": "numbers", "calendar": "dates", "epoch": "dates", "clock": "times of day"}
    return {key: words[fmt.kind] for key, (_, fmt) in plan.times.items() if "logged" not in key}
