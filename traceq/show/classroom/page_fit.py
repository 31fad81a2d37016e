"""How small a handout must be printed to fit on one page.

A page runs no script, so its height is estimated here. The measures are those of page.css, in units
of the printed font's size, for the narrower of A4 and Letter and the shorter, and for a wide font.
"""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

#: The sizes that are tried, as shares of the usual 10.5 points.
SIZES = (1.0, 0.95, 0.9, 0.85, 0.8, 0.75)

_PAGE_WIDTH = 47.5
_PAGE_HEIGHT = 66.0
_LINE = 1.35
#: The mean widths of a small letter or a space, a capital or a digit, and a sign of Chinese.
_SMALL = 0.53
_CAPITAL = 0.8
_SQUARE = 1.0
#: The heading's letters are this much wider than the text's, and it may have half of the width.
_HEADING_CHARACTER = 2.0
_HEADING_LINE = 1.8
_PARAGRAPH_GAP = 0.5
_TABLE_ROW = 1.85
_TABLE_GAP = 1.5
#: What a question's letter and its blank take of the width, and the gap below it.
_BESIDE_TASK = 15.7
_TASK_GAP = 0.9
_GRID_SIZE = re.compile(r'viewBox="0 0 ([\d.]+) ([\d.]+)"')


@dataclass(frozen=True)
class Contents:
    title: str
    paragraphs: Sequence[str]
    tables: Sequence[Sequence[Sequence[str]]]
    tasks: Sequence[str]
    #: Each as SVG.
    grids: Sequence[str]

    def size(self) -> float | None:
        """The largest of `SIZES` at which it fits, if any."""
        return next((size for size in SIZES if self.height(size) <= _PAGE_HEIGHT), None)

    def height(self, size: float) -> float:
        width = _PAGE_WIDTH / size
        heading = _lines(self.title, width / 2 / _HEADING_CHARACTER) * _HEADING_LINE + 2 * _LINE
        prose = sum(_lines(each, width) * _LINE + _PARAGRAPH_GAP for each in self.paragraphs)
        tables = sum(len(rows) * _TABLE_ROW + _TABLE_GAP for rows in self.tables)
        tasks = sum(_lines(each, width - _BESIDE_TASK) * _LINE + _TASK_GAP for each in self.tasks)
        boxes = (box for each in self.grids for box in _GRID_SIZE.findall(each))
        grids = sum(_PAGE_WIDTH * float(high) / float(wide) + _TASK_GAP for wide, high in boxes)
        return size * (heading + prose + tables + tasks + grids)


def _lines(text: str, width: float) -> int:
    mean = sum(map(_width, text)) / len(text) if text else _SMALL
    return len(textwrap.wrap(text, int(width / mean)))


def _width(character: str) -> float:
    if unicodedata.east_asian_width(character) in ("W", "F"):
        return _SQUARE
    return _CAPITAL if character.isupper() or character.isdigit() else _SMALL
