"""Blocks of log lines as cells, with the lines that do not fit accounted for."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa

from traceq.readers.arrow import Integers, matches, split_lines, strings, take
from traceq.readers.layout import Cells, Reject, Wanted
from traceq.readers.logparse.template import Found
from traceq.readers.tables.sample import Sample

_CUT_SHORT = "the last line is half written"


class Shape(Protocol):
    """One kind of line."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def extract(self, lines: pa.Array, wanted: Collection[str]) -> list[Found]: ...


@dataclass(frozen=True)
class Lines:
    """Parses lines of any of several shapes. A field that a shape lacks is blank."""

    shapes: tuple[Shape, ...]
    #: A line that has no such shape is a damaged job if it holds this pattern, and else foreign.
    signature: str | None = None
    #: Lines that belong to the format and are no jobs.
    comment: str = r"^[\s\x00]*$"
    damage: str = "its fields are cut short, or not those of the other lines"
    #: Whether other lines are to be expected, so that a last one without its end is no damage.
    mixed: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for shape in self.shapes for name in shape.names))

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        """The wanted columns of a block."""
        lines = split_lines(block)
        left = np.arange(len(lines))
        found: list[tuple[Integers, dict[str, pa.Array]]] = []
        for shape in self.shapes:
            if not len(left):
                break
            unmatched = np.ones(len(left), bool)
            tried = lines if len(left) == len(lines) else take(lines, left)
            for rows, columns in shape.extract(tried, wanted):
                found += [(left[rows], columns)] if rows.any() else []
                unmatched &= ~rows
            left = left[unmatched]
        numbers, columns = merged(found, wanted)
        rejects, foreign = self._misfits(lines, left, block.endswith(b"\n"))
        return Cells(
            columns, numbers if len(left) else range(len(lines)), len(lines), rejects, foreign
        )

    def _misfits(
        self, lines: pa.Array, left: Integers, ended: bool
    ) -> tuple[tuple[Reject, ...], int]:
        if len(left):
            left = left[~matches(take(lines, left), self.comment)]
        if not len(left):
            return (), 0
        last = (left == len(lines) - 1) & (not ended)
        damaged = last & (not self.mixed)
        if self.signature:
            damaged |= matches(take(lines, left), self.signature)
        texts = take(lines, left[damaged]).tolist()
        rejects = tuple(
            Reject(int(line), _CUT_SHORT if unended else self.damage, text.rstrip())
            for line, unended, text in zip(left[damaged], last[damaged], texts, strict=True)
        )
        return rejects, len(left) - len(rejects)

    def fit(self, sample: Sample) -> bool:
        """Whether any of the sample's lines has one of the shapes."""
        return bool(len(self.parse(sample.head, {})))


def merged(
    found: Sequence[tuple[Integers, dict[str, pa.Array]]], wanted: Collection[str]
) -> tuple[Integers, dict[str, pa.Array]]:
    """Sets of rows, each with its line numbers, as one set in the order of the lines."""
    if not found:
        return np.zeros(0, np.int64), {name: strings([]) for name in wanted}
    numbers = np.concatenate([rows for rows, _ in found])
    order = np.argsort(numbers, kind="stable") if len(found) > 1 else None
    columns = {}
    for name in wanted:
        pieces = [each[name] if name in each else blanks(len(rows)) for rows, each in found]
        columns[name] = pieces[0] if order is None else take(pa.concat_arrays(pieces), order)
    return numbers if order is None else numbers[order], columns


def blanks(length: int) -> pa.Array:
    return pa.repeat(strings([""])[0], length)


def signed(sample: Sample, signature: str) -> list[str]:
    """The first lines that hold a format's signature, unless they are cells of a table or JSON."""
    if sample.given or not re.search(signature.encode(), sample.head, re.MULTILINE):
        return []
    if sample.is_table:
        return []
    pattern = re.compile(signature)
    return [line for line in sample.lines if line[:2] != '{"' and pattern.search(line)]
