"""Splitting text into rows of cells, for samples and small tables. Blocks are split by Arrow."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

from traceq.readers.arrow import strings
from traceq.readers.timestamps.grammar import is_value

#: Turns lines of another style, such as Markdown, into lines with a separator.
Rewrite = Callable[[pa.Array], pa.Array]

_COMMENT = re.compile(r"\s*(#(?!\d)|//)")
_RULE = re.compile(r"[-=_+:|─-╿\s]*|```\w*\s*")


@dataclass(frozen=True)
class Row:
    """A record, with the line on which it begins and the line after it, counted from 0."""

    line: int
    end: int
    text: str
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.text))

    @cached_property
    def values(self) -> int:
        """How many cells are numbers or times."""
        return sum(map(is_value, self.cells[:200]))


def split_rows(text: str, delimiter: str, rewrite: Rewrite | None = None) -> Iterator[Row]:
    """The rows of a text. Blank lines and rules such as `---` are left out, and nothing else."""
    if rewrite:
        lines = re.split(r"\r?\n", text)
        starts, parted = list(range(len(lines))), rewrite(strings(lines)).tolist()
    else:
        lines, starts = records(text, delimiter)
        parted = lines
    ends = [*starts[1:], text.count("\n") + 1]
    for start, end, line, record in zip(starts, ends, lines, parted, strict=False):
        if any(cells := split_row(record, delimiter)) and not _RULE.fullmatch(line):
            yield Row(start, end, line, cells)


def declared_separator(text: str) -> tuple[str | None, str]:
    """The separator that a first line such as `sep=;` names, and the text with that line blank."""
    found = re.match(r'"?sep=([ -~\t])"?\r?\n', text)
    return (found[1], "\n" + text[found.end() :]) if found else (None, text)


def split_row(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one record."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def records(text: str, delimiter: str) -> tuple[list[str], list[int]]:
    """The records of a text, each rewritten as one well-quoted line, and the line each began on."""
    mark = re.escape(delimiter)
    cell = re.compile(f"(?:({quoted_cell(mark)})|([^{mark}\\r\\n]*+))({mark}|\\r?\\n|\\r|\\Z)")
    found, numbers, line, position = [], [], 0, 0
    while position < len(text):
        end = text.find("\n", position) + 1 or len(text)
        record = text[position:end]
        if '"' in record:
            cells, end, closer = [], position, delimiter
            while closer == delimiter:
                match = cell.match(text, end)
                assert match
                quoted, plain, closer = match.groups()
                cells.append(quoted.strip() if quoted else '"' + plain.replace('"', '""') + '"')
                end = match.end()
            record = re.sub(r"\r?\n", " ", delimiter.join(cells)) + closer
        found.append(record)
        numbers.append(line)
        line += text.count("\n", position, end)
        position = end
    return found, numbers


def quoted_cell(mark: str) -> str:
    """The pattern of a cell in quotation marks, before the escaped separator `mark`."""
    return f' *"(?:[^"]++|"")*+" *(?={mark}|\\r?\\n|\\Z)'
