"""A column of times as exact, absolute numbers, before any origin or tick is chosen."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from traceq.core.arrays import Integers, Mask
from traceq.core.units import SECONDS, conversion
from traceq.readers.arrow import as_text, take

#: The states of a cell. From BAD on, its row is rejected.
OK, MISSING, BAD, STRAY, SKIPPED_HOUR = range(5)
#: What a date such as 03/04/2026 allows. USUALLY_DAY is EITHER, but written with dots.
FIXED, MONTH_FIRST, DAY_FIRST, EITHER, USUALLY_DAY = range(5)

EPOCH_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}

States = NDArray[np.uint8]


@dataclass(frozen=True)
class TimeFormat:
    """How one column writes its times."""

    #: A `number` is any bare number or duration; `epoch` is a number since 1970.
    kind: Literal["number", "epoch", "calendar", "clock"]
    unit: str | None = None
    decimal: str = "."
    #: The unit of the 1 in 1:05; or "hundredths" for a stopwatch's 01:05:99.
    colon: str = "min"
    #: What a bare number is: "dotted" (9.15), "military" (0915), "hhmmss", "compact" (20260301),
    #: "serial" (a spreadsheet's days), or "unreadable" among durations that name their units.
    bare: str | None = None
    time_format: str | None = None
    #: The zone of stamps that name none.
    zone: str | None = None
    #: The zone that the sample's stamps name.
    named_zone: str | None = None
    #: The Arrow type that parsed the whole sample, and is tried first on each block.
    hint: pa.DataType | None = None
    #: Where the sample had no decimal mark: finds it from a block's cells that have one.
    late_mark: Callable[[list[str]], str] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Times:
    """Cell i is values[i] / 10**digits of `unit`: seconds since 1970, since midnight, or a number.

    A cell that is not OK holds the value of one that is, so that minima and maxima are true.
    """

    values: NDArray[Any]
    #: None where the values are floats that no short decimal gives.
    digits: int | None
    unit: str | None = None
    #: `state` is a cell's state; `local` marks stamps that name no zone; `order` is what a date
    #: allows; `shift` is the days to add to read it day first; `half` marks times of day with AM
    #: or PM; `yearless` marks dates with no year; `ambiguous` numbers, from 1, a zone's
    #: abbreviation that has several meanings. One that is absent is all zero.
    marks: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    #: The text of some cells, by row, for messages: those not OK, and a date of each `order`.
    quotes: tuple[tuple[Integers, pa.Array], ...] = ()

    @classmethod
    def of(
        cls, values: NDArray[Any], digits: int | None, unit: str | None, **marks: NDArray[Any]
    ) -> Times:
        """Times from values of which only the OK ones mean anything."""
        kept = {name: mark for name, mark in marks.items() if mark.any()}
        return cls(values, digits, unit, kept).refilled()

    def __len__(self) -> int:
        return len(self.values)

    def mark(self, name: str) -> NDArray[Any]:
        """One of the marks, even if it is all zero."""
        return self.marks[name] if name in self.marks else np.zeros(len(self), np.uint8)

    @property
    def ok(self) -> Mask:
        return np.asarray(self.mark("state") == OK)

    @property
    def second(self) -> int:
        """The value that stands for one of the unit."""
        return int(10 ** (self.digits or 0))

    def quote(self, row: int) -> str | None:
        """A cell's text, if it was kept."""
        for rows, texts in self.quotes:
            if (at := int(np.searchsorted(rows, row))) < len(rows) and rows[at] == row:
                return str(texts[at].as_py()).strip()
        return None

    def with_state(self, rows: Mask, state: int | States) -> Times:
        """These times with some of the OK cells put in another state."""
        if not (rows := rows & self.ok).any():
            return self
        states = np.where(rows, state, self.mark("state")).astype(np.uint8)
        return replace(self, marks={**self.marks, "state": states}).refilled()

    def refilled(self) -> Times:
        """These times with the first OK value in the place of each that is not OK."""
        if "state" not in self.marks:
            return self
        ok = self.ok
        first = self.values[np.argmax(ok)] if ok.any() else 0
        return replace(self, values=np.where(ok, self.values, first))

    @property
    def any_ok(self) -> bool:
        return "state" not in self.marks or not self.marks["state"].all()

    def finer(self, digits: int) -> Times:
        """Exact times with at least this many digits."""
        assert self.digits is not None
        if digits <= self.digits:
            return self
        return replace(self, values=self.values * 10 ** (digits - self.digits), digits=digits)

    def shortened(self) -> Times:
        """Exact times without the trailing zeros that all of them have."""
        assert self.digits is not None
        if not (zeros := common_zeros([self.values], self.digits)):
            return self
        return replace(self, values=self.values // 10**zeros, digits=self.digits - zeros)

    def quoting(self, column: pa.Array) -> Times:
        """These times with the cells of their column that a message may need."""
        wanted = self.mark("state") >= BAD
        if "order" in self.marks:
            wanted[np.unique(self.marks["order"], return_index=True)[1]] = True
        rows = np.flatnonzero(wanted)
        return replace(self, quotes=((rows, take(as_text(column), rows)),)) if len(rows) else self


def common_zeros(columns: list[Integers], most: int) -> int:
    """How many trailing zeros, up to `most`, all the values have."""
    for part in (slice(256), slice(None)):
        for values in columns:
            while most and not divides(10**most, values[part]):
                most -= 1
    return most


def divides(divisor: int, values: Integers) -> bool:
    """Whether every value is a multiple. NumPy's division by a scalar is far faster than its %."""
    parts = (values[first : first + 2**16] for first in range(0, len(values), 2**16))
    return all(np.array_equal(part // divisor * divisor, part) for part in parts)


class Gathered:
    """The blocks of one column, joined as they come so that no second copy is held."""

    def __init__(self) -> None:
        self._values = np.empty(0, np.int64)
        self._length = 0
        self._blocks: list[tuple[slice, Times]] = []

    def add(self, times: Times) -> None:
        rows = slice(self._length, self._length + len(times))
        if rows.stop > len(self._values):
            # Room that is never written to takes no memory.
            grown = np.empty(rows.stop * (8 if rows.stop < 2**24 else 2), np.int64)
            grown[: self._length] = self._values[: self._length]
            self._values = grown
        self._values[rows] = times.values.view(np.int64)
        self._length = rows.stop
        self._blocks.append((rows, replace(times, values=np.empty(0, times.values.dtype))))

    def times(self) -> Times:
        """The whole column, in the finest unit and digits of any block."""
        values = self._values[: self._length]
        known = [(rows, t) for rows, t in self._blocks if rows.stop > rows.start and t.any_ok]
        unit, digits = _on_one_scale(values, known)
        if not known and self._blocks:
            unit = self._blocks[0][1].unit
        marks: dict[str, NDArray[Any]] = {}
        for rows, block in self._blocks:
            for name, mark in block.marks.items():
                if name not in marks:
                    marks[name] = np.zeros(self._length, mark.dtype)
                marks[name][rows] = mark
        quotes = tuple((at + rows.start, q) for rows, t in self._blocks for at, q in t.quotes)
        values = values.view(np.float64) if digits is None else values
        times = Times(values, digits, unit, marks, quotes)
        return times.refilled() if len(known) < len(self._blocks) else times


def _on_one_scale(
    values: Integers, known: list[tuple[slice, Times]]
) -> tuple[str | None, int | None]:
    """Rescale the blocks' values in place. With no digits, they have become the bits of floats."""
    unit = min({t.unit for _, t in known if t.unit}, key=SECONDS.__getitem__, default=None)
    digits = max((t.digits or 0 for _, t in known), default=0)
    factors = [conversion(t.unit, unit) * 10 ** (digits - (t.digits or 0)) for _, t in known]
    exact = all(
        t.digits is not None and (factor == 1 or reach(values[rows]) * factor < 2**63)
        for (rows, t), factor in zip(known, factors, strict=True)
    )
    for (rows, block), factor in zip(known, factors, strict=True):
        if not exact:
            floats = values[rows].view(block.values.dtype) / block.second
            values[rows] = (floats * float(conversion(block.unit, unit))).view(np.int64)
        elif factor != 1:
            values[rows] *= int(factor)
    return unit, digits if exact else None


def reach(values: NDArray[Any]) -> Any:
    """The largest magnitude."""
    return max(-values.min().item(), values.max().item()) if len(values) else 0
