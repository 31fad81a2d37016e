"""Tables laid out for the eye, with spaces or in Markdown, rewritten with tabs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.arrow import matches, strings, take
from traceq.readers.tables.splitting import Row

_WIDE_GAP = r"[ \t]*\t[ \t]*| {2,}"
#: What belongs to the word before it although a space parts them: a time, AM, a zone, a unit.
_JOINED = (
    r"(\d[-/.]\w+[-/.]\d+,?) (\d\d?:\d\d)",
    r"(\d) ((?i:[ap]\.?m\.?|ms|s|sec|min|h)(?:\s|$))",
    r"(:\d\d(?:\.\d+)?) ((?:UTC|GMT|[-+]\d\d:?\d\d)(?:\s|$))",
)
_GLUE = "\x1f"
#: What R Markdown puts before each line of output.
PRINTED = r"^ *#[#>] "
#: The row of types under a tibble's names.
_TYPES = r"^(?:[ \t]+<[a-z]+>)+[ \t]*"


def unframed(lines: pa.Array) -> pa.Array:
    """Rows of a Markdown or box-drawn table without their outer bars, and with tabs between."""
    inner = pc.replace_substring_regex(lines, r"^ *[|│┃] *| *[|│┃] *(\r?\n|$)|\*\*|`", r"\1")
    plain = pc.replace_substring(pc.replace_substring(inner, "\t", " "), "\\|", "¦")
    return pc.replace_substring_regex(plain, r" *[|│┃] *", "\t")


def unwrapped(lines: pa.Array) -> pa.Array:
    """Rows that a spreadsheet saved as one cell each, as they were before."""
    cell = pc.replace_substring_regex(lines, r'^"(.*)"[;,]*(\r?\n|$)', r"\1\2")
    bare = pc.replace_substring_regex(cell, r"^([^;]*?);+(\r?\n|$)", r"\1\2")
    return pc.replace_substring(bare, '""', '"')


@dataclass(frozen=True)
class Aligned:
    """Cells parted by spaces: by two or more if `wide`, else by any."""

    wide: bool
    #: Where each column's cells stand in a full row, to place the cells of a row with gaps.
    spans: tuple[tuple[int, int], ...] = ()
    #: Whether each line begins with the mark of R's output.
    printed: bool = False

    def fitted(self, rows: list[Row]) -> Aligned:
        """This style with the place of each column, if these full rows agree on it."""
        places = [_positions(row.text, row.cells) for row in rows]
        spans = tuple(
            (min(first for first, _ in column), max(end for _, end in column))
            for column in zip(*places, strict=True)
        )
        apart = all(left[1] < right[0] for left, right in pairwise(spans))
        return replace(self, spans=spans) if apart else self

    def bare(self, lines: pa.Array) -> pa.Array:
        """The lines without what R prints around a table."""
        if self.printed:
            lines = pc.replace_substring_regex(lines, PRINTED, "")
        return pc.replace_substring_regex(lines, _TYPES, "")

    def __call__(self, lines: pa.Array) -> pa.Array:
        lines = pc.replace_substring(self.bare(lines), "\xa0", " ")
        tabbed = self._tabbed(lines)
        counts = np.from_dlpack(pc.count_substring(tabbed, "\t")) + 1
        short = (counts < len(self.spans)) & matches(lines, r"\d")
        if not short.any():
            return tabbed
        pairs = zip(take(lines, short).tolist(), take(tabbed, short).tolist(), strict=True)
        placed = strings(self._placed(line, cells) for line, cells in pairs)
        order = np.arange(len(lines))
        order[short] = len(lines) + np.arange(len(placed))
        return take(pa.concat_arrays([tabbed, placed]), order)

    def _tabbed(self, lines: pa.Array) -> pa.Array:
        lines = pc.replace_substring_regex(lines, r"^[ \t]+|[ \t]+(\r?\n|$)", r"\1")
        if self.wide:
            return pc.replace_substring_regex(lines, _WIDE_GAP, "\t")
        for pattern in _JOINED:
            lines = pc.replace_substring_regex(lines, pattern, rf"\1{_GLUE}\2")
        parted = pc.replace_substring_regex(lines, r'("[^"\n]*"|[^ \t]+)[ \t]+', "\\1\t")
        return pc.replace_substring(parted, _GLUE, " ")

    def _placed(self, line: str, tabbed: str) -> str:
        """A short row's cells under the columns that they stand nearest to."""
        cells = tabbed.rstrip("\r\n").split("\t")
        row = [""] * len(self.spans)
        for cell, (first, end) in zip(cells, _positions(line, cells), strict=True):
            gaps = [max(first - right, left - end) for left, right in self.spans]
            column = gaps.index(min(gaps))
            if row[column]:
                return tabbed
            row[column] = cell
        return "\t".join(row) + "\n"


def _positions(line: str, cells: list[str]) -> list[tuple[int, int]]:
    """Where each of a line's cells begins and ends."""
    spans, end = [], 0
    for cell in cells:
        first = max(line.find(cell, end), end)
        end = first + len(cell)
        spans.append((first, end))
    return spans
