"""Blocks of a table whose cells are parted by one character."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from traceq.core.arrays import Integers
from traceq.readers import limits
from traceq.readers.arrow import matches, merged, split_lines, strings, take, to_bytes, whole
from traceq.readers.layout import Cells, Reject, Wanted
from traceq.readers.tables.non_data_rows import NonDataRows
from traceq.readers.tables.splitting import Rewrite, quoted_cell, records, split_row
from traceq.readers.timestamps.grammar import is_missing, is_value

#: A quotation that stays open for longer than this was never meant as one.
_QUOTED_BYTES = 2**20
_NULLS = ["", "NA", "N/A", "NaN", "nan", "null", "NULL", "None", "-"]


@dataclass(frozen=True)
class Delimited:
    """Parses clean blocks in one typed pass, and tidies the others first."""

    names: tuple[str, ...]
    delimiter: str
    non_data: NonDataRows
    rewrite: Rewrite | None = None
    #: The sample had short rows, so one at the very end is not a half-written line.
    ragged: bool = False
    #: The columns that held numbers or times in the sample.
    valued: tuple[int, ...] = ()

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        """The wanted columns of a block."""
        quotes = b'"' in block
        table = None if self.rewrite else self._line_by_line(block, wanted, quotes)
        if table is not None and self.non_data.ruled_out_by(whole(table[self.names[0]])):
            return Cells(_columns(table, wanted), range(len(table)), len(table))
        lines = split_lines(block)
        extent = len(lines)
        numbers: range | Integers = range(extent)
        if self.rewrite:
            lines = self.rewrite(lines)
        elif quotes and table is None and (joined := _whole_records(lines, self.delimiter)):
            lines, numbers = joined
        dropped, skipped = self.non_data.find(lines)
        if dropped.any():
            lines, numbers = take(lines, ~dropped), np.asarray(numbers)[~dropped]
        elif table is not None:
            return Cells(_columns(table, wanted), numbers, extent)
        if not len(lines):
            return Cells(dict.fromkeys(wanted, strings([])), range(0), extent, skipped=skipped)
        data = to_bytes(lines)[0]
        for types in (wanted, dict.fromkeys(wanted)):
            table = self._clean(data, types)
            if table is not None and len(table) == len(lines):
                return Cells(_columns(table, wanted), numbers, extent, skipped=skipped)
        kept, columns, rejects = self._uneven(lines, np.asarray(numbers), wanted)
        return Cells(columns, kept, extent, rejects, skipped=skipped)

    def cut(self, block: bytes) -> int:
        """Where the last record that is certainly whole ends."""
        if b'"' not in block or np.count_nonzero(np.frombuffer(block, np.uint8) == 34) % 2 == 0:
            return len(block)
        mark = re.escape(self.delimiter)
        closed = f'(?:{quoted_cell(mark)}|(?!"(?:[^"]++|"")*+\\Z)[^{mark}\\n]*+)'
        ended = re.match(f"(?:{closed}(?:{mark}{closed})*+\\r?\\n)*+".encode(), block)
        assert ended
        return ended.end() if len(block) - ended.end() < _QUOTED_BYTES else len(block)

    def _line_by_line(self, block: bytes, wanted: Wanted, quotes: bool) -> pa.Table | None:
        """The wanted columns and the first, if each line is one clean row."""
        table = self._clean(block, {self.names[0]: None, **wanted})
        if table is None or not quotes:
            return table
        data = np.frombuffer(block, np.uint8)
        # Arrow does not take a quotation mark after a space for the opening of a cell.
        spaced = (data[:-2] == ord(self.delimiter)) & (data[1:-1] == 32) & (data[2:] == 34)
        lines = np.count_nonzero(data[:-1] == 10) + 1
        return table if len(table) == lines and not spaced.any() else None

    def _clean(self, data: bytes | np.ndarray, wanted: Wanted) -> pa.Table | None:
        """The block as a table, if every line has all its cells, of the hinted types."""
        columns = list(wanted) or [self.names[0]]
        try:
            return arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(data)),
                arrow_csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=self.names
                ),
                arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    check_utf8=False,
                    column_types={name: wanted.get(name) or pa.string() for name in columns},
                    include_columns=columns,
                    null_values=_NULLS,
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _uneven(
        self, lines: pa.Array, numbers: Integers, wanted: Wanted
    ) -> tuple[Integers, dict[str, pa.Array], tuple[Reject, ...]]:
        """Parse lines of which some have too few cells, which are padded, or too many."""
        width, mark = len(self.names), f"\\x{{{ord(self.delimiter):x}}}"
        texts = pc.utf8_rtrim(lines, "\r\n")
        bare = pc.replace_substring_regex(texts, f'(^|{mark})"(?:[^"]|"")*"', r"\1x")
        counts = np.from_dlpack(pc.count_substring(bare, self.delimiter)) + 1
        filled = pc.count_substring(pc.utf8_rtrim(bare, self.delimiter + " "), self.delimiter)
        bad = np.from_dlpack(filled) >= width
        long = bad & (counts <= limits.COLUMNS)
        bad[long] = [not self._only_notes(text) for text in take(texts, long).tolist()]
        bad |= counts > limits.COLUMNS
        reasons = {
            int(row): f"it has {counts[row]} cells, but the table has {width} columns"
            for row in np.flatnonzero(bad)
        }
        if counts[-1] < width and not self.ragged and not lines[-1].as_py().endswith("\n"):
            bad[-1], reasons[len(bad) - 1] = True, "the last line is cut short"
        rejects = tuple(
            Reject(int(numbers[row]), reason, texts[row].as_py()) for row, reason in reasons.items()
        )
        found = []
        for count in np.unique(counts[~bad]).tolist():
            rows = (counts == count) & ~bad
            found.append((numbers[rows], self._of_width(take(lines, rows), count, wanted)))
        return *merged(found, wanted), rejects

    def _only_notes(self, line: str) -> bool:
        """Whether a long row has its values in place, so that the rest is a note in the margin."""
        cells = split_row(line, self.delimiter)
        if not self.valued or len(cells) <= self.valued[-1]:
            return False
        after = next(filter(None, cells[self.valued[-1] + 1 :]), "")
        in_place = all(is_value(cells[n]) or is_missing(cells[n]) for n in self.valued)
        return in_place and not is_value(after)

    def _of_width(self, lines: pa.Array, count: int, wanted: Wanted) -> dict[str, pa.Array]:
        """Lines that all have `count` cells, as text in those wanted columns that they reach."""
        names = (*self.names, *(f"\n{n}" for n in range(len(self.names), count)))[:count]
        present = dict.fromkeys(name for name in wanted if name in names)
        table = replace(self, names=names)._clean(to_bytes(lines)[0], present)
        if table is not None and len(table) == len(lines):
            return _columns(table, present)
        cells = (split_row(line, self.delimiter) for line in lines.tolist())
        rows = [dict(zip(names, row, strict=False)) for row in cells]
        return {name: strings(row.get(name, "") for row in rows) for name in present}


def _whole_records(lines: pa.Array, delimiter: str) -> tuple[pa.Array, Integers] | None:
    """One record a line, if a quotation spans lines, is never closed or follows a space."""
    mark = f"\\x{{{ord(delimiter):x}}}"
    cell = f'(?:"(?:[^"]|"")*"| *(?:[^" {mark}][^{mark}]*)?)'
    if matches(lines, f"^{cell}(?:{mark}{cell})*\\r?\\n?$").all():
        return None
    found, numbers = records(to_bytes(lines)[0].tobytes().decode(), delimiter)
    return strings(found), np.array(numbers)


def _columns(table: pa.Table, wanted: Wanted) -> dict[str, pa.Array]:
    return {name: whole(table[name]) for name in wanted}
