"""Blocks of log lines as cells: a line for each job, with what other lines say about it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Integers
from traceq.core.errors import ResultWarning
from traceq.readers.arrow import (
    categories,
    from_bytes,
    matches,
    merged,
    split_lines,
    strings,
    take,
    to_bytes,
)
from traceq.readers.layout import Cells, Parse, Reject, Wanted, line_array
from traceq.readers.logparse.derived import filled_first, part
from traceq.readers.logparse.template import Pattern, Template

_CUT_SHORT = "the last line is half written"
_DAMAGED = "its fields are cut short, or not those of the other lines"
#: Begins each line that is repeated from an earlier block.
CARRIED = b"\x1e"
#: How many jobs that have begun and not ended are remembered from block to block.
_MOST_OPEN = 20_000
#: The field that holds a job's own line and those below it, up to the next record.
RECORD = "record"
#: A record's first line is looked for in so many bytes at the end of a block.
_LONGEST_RECORD = 2**16
_UNENDED = "lines that begin something that never ends"


@dataclass(frozen=True)
class Lines:
    """Parses lines of any of several shapes. A field that a shape lacks is blank."""

    shapes: tuple[Template | Pattern, ...]
    #: A line that has no such shape is a damaged job if it holds this pattern, and else foreign.
    signature: str | None = None
    #: Lines that belong to the format and are no jobs.
    comment: str = r"^[\s\x00]*$"
    #: Whether other lines are to be expected, so that a last one without its end is no damage.
    mixed: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for shape in self.shapes for name in shape.names))

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        """The wanted columns of a block, with the lines that do not fit accounted for."""
        lines = others = split_lines(block)
        left = np.arange(len(lines))
        found = []
        for extract in (each for shape in self.shapes for each in shape.extractors(wanted)):
            rows, columns = extract(others)
            if rows.any():
                found.append((left[rows], columns))
                left, others = left[~rows], take(others, ~rows)
            if not len(left):
                return Cells(merged(found, wanted)[1], range(len(lines)), len(lines))
        stray = ~matches(others, self.comment)
        last = (left == len(lines) - 1) & (not block.endswith(b"\n"))
        damaged = stray & last & (not self.mixed)
        if self.signature:
            damaged |= stray & matches(others, self.signature)
        texts = take(others, damaged).tolist()
        rejects = tuple(
            Reject(int(line), _CUT_SHORT if unended else _DAMAGED, text.rstrip())
            for line, unended, text in zip(left[damaged], last[damaged], texts, strict=True)
        )
        numbers, columns = merged(found, wanted)
        return Cells(columns, numbers, len(lines), rejects, int(stray.sum()) - len(rejects))


@dataclass(frozen=True)
class EarlierLines:
    """Gives each job's line some earlier lines as fields."""

    name: str
    lines: Lines
    #: For each such field, the pattern of its lines. The nearest one above is taken.
    above: Mapping[str, str]
    #: The pattern of the field `begin`: a line that goes with one later line of the same id.
    begin: str
    pair_by: tuple[str, ...]

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        lines, carried, cells = self._own(block, wanted)
        rows, columns = line_array(cells.lines), dict(cells.columns)
        texts = pa.concat_arrays([pc.ascii_rtrim(lines, "\r\n"), strings([""])])
        for name in self.above.keys() & wanted.keys():
            places = np.flatnonzero(matches(lines, self.above[name]))
            found = np.append(len(lines), places)[np.searchsorted(places, rows, "right")]
            columns[name] = take(texts, found)
        cells = replace(cells, columns=columns, foreign=max(0, cells.foreign - carried))
        if not self.begin:
            return cells
        begins, unended, guessed = self._pairs(lines, rows)
        columns["begin"] = take(texts, begins)
        # Those that were carried have been counted, and are now taken off if they ended.
        more = len(unended) - np.count_nonzero(matches(lines[:carried], self.begin))
        doubt = ResultWarning(
            "paired-by-order",
            "some jobs overlap and have no id of their own, so their first and last lines were "
            "paired by order. What a first line says, such as its time, may be of another job.",
            "Have an id logged on every line.",
            place=self.name,
        )
        return replace(
            cells,
            foreign=max(0, cells.foreign - int(np.count_nonzero(begins < len(lines)) + more)),
            skipped={_UNENDED: int(more)} if more else {},
            warnings=(doubt,) * guessed,
        )

    def carry(self, block: bytes) -> bytes:
        """The lines that later blocks need."""
        lines, _, cells = self._own(block, {})
        kept: list[Integers]
        kept = [np.flatnonzero(matches(lines, each))[-1:] for each in self.above.values()]
        if self.begin:
            kept.append(self._pairs(lines, line_array(cells.lines))[1][-_MOST_OPEN:])
        texts = take(lines, np.unique(np.concatenate(kept))).tolist()
        return b"".join(CARRIED + text.rstrip("\n").encode() + b"\n" for text in texts)

    def _own(self, block: bytes, wanted: Wanted) -> tuple[pa.Array, int, Cells]:
        """A block's lines, how many of them were carried, and the jobs among the others."""
        end = next(re.finditer(rb"(?:%s.*\n)*+" % CARRIED, block)).end()
        carried = block.count(b"\n", 0, end)
        block = block[:end].replace(CARRIED, b"") + block[end:] if end else block
        own = {name: hint for name, hint in wanted.items() if name in self.lines.names}
        cells = self.lines.parse(block, own)
        return split_lines(block), carried, cells.take(line_array(cells.lines) >= carried)

    def _pairs(self, lines: pa.Array, ends: Integers) -> tuple[Integers, Integers, bool]:
        """Each end's beginning or `len(lines)`, the beginnings left over, and if any overlap."""
        begins = np.setdiff1d(np.flatnonzero(matches(lines, self.begin)), ends, assume_unique=True)
        rows = np.sort(np.concatenate([begins, ends]))
        texts = take(lines, rows)
        ids = [part(pattern, texts) for pattern in self.pair_by]
        codes = categories(filled_first(*ids))[0] if ids else np.zeros(len(rows), np.int32)
        order = np.argsort(codes, kind="stable")
        rows, codes, opens = rows[order], codes[order], np.isin(rows[order], begins)
        # As with brackets, an end closes the latest beginning that is open: both have one depth.
        depth = np.cumsum(np.where(opens, 1, -1)) + ~opens
        order = np.lexsort([depth, codes])
        first, second = order[:-1], order[1:]
        paired = opens[first] & ~opens[second] & (codes[first] == codes[second])
        paired &= depth[first] == depth[second]
        first, second = first[paired], second[paired]
        found = np.full(len(ends), len(lines))
        found[np.searchsorted(ends, rows[second])] = rows[first]
        return found, np.setdiff1d(begins, found), bool(np.any(second - first > 1))


@dataclass(frozen=True)
class LaterLines:
    """Gives each job the field RECORD, for text that runs over several lines, as a query does."""

    inner: Parse
    #: The pattern of the lines that belong to no job above them.
    next_record: str

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        cells = self.inner(block, {name: hint for name, hint in wanted.items() if name != RECORD})
        if RECORD not in wanted:
            return cells
        lines = split_lines(block)
        data, edges = to_bytes(lines)
        rows = line_array(cells.lines)
        starts = np.union1d(np.flatnonzero(matches(lines, self.next_record)), rows)
        records = from_bytes(data, edges[np.append(starts, len(lines))])
        own = pc.ascii_rtrim(take(records, starts.searchsorted(rows)), "\r\n")
        return replace(cells, columns={**cells.columns, RECORD: own})

    def cut(self, block: bytes) -> int:
        """Where the last record begins, since it may go on in the next block."""
        first = block.find(b"\n", max(0, len(block) - _LONGEST_RECORD)) + 1
        lines = split_lines(block[first:])
        starts = np.flatnonzero(matches(lines.view(pa.binary()), self.next_record))
        return first + int(to_bytes(lines)[1][starts[-1]]) if len(starts) else len(block)
