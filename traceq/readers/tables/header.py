"""Finding the header among the first rows of a table, and the names in it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

from traceq.readers.tables.aligned import Aligned
from traceq.readers.tables.column_names import header_unit, meaning
from traceq.readers.tables.splitting import Rewrite, Row
from traceq.readers.timestamps.grammar import is_missing, is_value


@dataclass(frozen=True)
class Split:
    """The sample as one way of parting cells sees it."""

    delimiter: str
    detail: str
    rows: list[Row]
    rewrite: Rewrite | None = None

    @cached_property
    def body(self) -> list[Row]:
        """The rows with a number or a time, or all rows if none has one."""
        rows = [row for row in self.rows if not row.is_comment]
        return [row for row in rows if row.values] or rows

    @cached_property
    def width(self) -> int:
        counts = Counter(len(row.cells) for row in self.body)
        return max(counts, key=lambda count: (counts[count] * min(count, 2), count), default=0)

    @cached_property
    def score(self) -> float:
        """The right separator leaves whole numbers, times and known names, in rows of one width."""
        if self.width < 2:
            return 0
        rows = [row for row in self.rows if len(row.cells) > 1]
        values = sum(len(cell) + 1 for row in rows for cell in row.cells[:200] if is_value(cell))
        even = sum(len(row.cells) == self.width for row in rows)
        return (values + len(rows)) * (1 + even / len(self.rows))

    @cached_property
    def headed(self) -> bool:
        """Whether a row that is wide enough to be the header reads like one."""
        return any(is_heading(row) for row in self.rows[:60] if len(row.cells) + 1 >= self.width)


def unique_names(names: Iterable[str]) -> tuple[str, ...]:
    """Names with a blank one called by its number, and a repeated one numbered."""
    unique: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        name = " ".join(name.replace("\0", "").split()) or f"column {number}"
        while name in unique:
            name = f"{name} #{number}"
        unique[name] = None
    return tuple(unique)


def known_roles(cells: Sequence[str]) -> int:
    """How many roles the cells name."""
    return len({found.role for cell in cells[:200] if (found := meaning(cell))})


def is_heading(row: Row) -> bool:
    """Whether a row names several roles, and holds no number or time."""
    return not row.values and known_roles(row.cells) > 1


def _sure_roles(cells: Sequence[str]) -> tuple[int, int]:
    """How many roles the names surely tell: without a mere "date" or "time", and with them."""
    roles = {found.role for cell in cells[:200] if (found := meaning(cell)) and found.unknown < 2}
    return len(roles - {"date", "stamp"}), len(roles)


def find_header(split: Split) -> tuple[list[Row], int]:
    """The rows that make up the header, and the line on which the data begin."""
    body, rows = split.body, split.rows
    if not body:
        return rows[-1:], rows[-1].end
    filled = sorted(row.filled for row in body)[len(body) // 2]
    valued = valued_columns(body)
    candidates = [n for n in _above_data(rows, valued, filled) if _could_head(rows[n], split)]
    if not valued:
        widest = max((rows[n].filled for n in candidates[:10]), default=0)
        candidates = [n for n in candidates if rows[n].filled >= min(widest, filled)][:1]
    if not candidates:
        if not _is_data(body[0], valued):
            return body[:1], body[0].end
        return [], next((row for row in body if 2 * row.filled > filled), body[0]).line

    def merit(number: int) -> tuple[int, int, int]:
        row = rows[number]
        return _sure_roles(row.cells)[1], known_roles(row.cells), min(row.filled, filled)

    best = max(candidates, key=merit)
    header = _header_rows(rows, best) if valued else [rows[best]]
    return header, header[-1].end


def _is_data(row: Row, valued: list[int]) -> bool:
    """Whether a row has values where the others do, but for an odd cell that names no role."""
    under = _under(row, valued)
    words = [cell for cell in under if not is_value(cell)]
    return bool(row.values) and 5 * len(words) <= len(under) and not known_roles(words)


def _above_data(rows: list[Row], valued: list[int], filled: int) -> list[int]:
    """The rows of words before the data begin. A row of data usually has `filled` cells."""
    found: list[int] = []
    for number, row in enumerate(rows):
        values = sum(map(is_value, under := _under(row, valued)))
        words = len(under) - values
        if 2 * row.filled >= filled and (words > values or not row.values):
            found.append(number)
        elif values and not words and row.filled >= filled and not row.cells[0].endswith(":"):
            # Data have begun, unless this is a line such as "Servers,2" above the header.
            headed = found and known_roles(rows[found[-1]].cells) > 1
            if headed or not any(map(is_heading, rows[number + 1 : 12])):
                break
    return found


def valued_columns(rows: list[Row]) -> list[int]:
    """The columns that hold a number or a time in most rows."""
    columns = zip_longest(*(row.cells[:200] for row in rows), fillvalue="")
    return [n for n, cells in enumerate(columns) if 2 * sum(map(is_value, cells)) > len(rows)]


def _under(row: Row, valued: list[int]) -> list[str]:
    return [row.cells[n] for n in valued if n < len(row.cells) and not is_missing(row.cells[n])]


def _could_head(row: Row, split: Split) -> bool:
    if row.is_comment and row.cells[0] != "#":
        return len(row.cells) == split.width
    return len(row.cells) > 1 or split.width == 1


def _header_rows(rows: list[Row], best: int) -> list[Row]:
    """The header with a row of units below it, or with the other half of a two-row header."""
    above, row = rows[max(best - 1, 0)], rows[best]
    below = rows[min(best + 1, len(rows) - 1)]
    if below.line == row.end and not below.values:
        units = below.filled > 1 and all(header_unit(f"x ({c})") for c in below.cells[1:] if c)
        needed = max(known_roles(row.cells) + (below.filled >= row.filled), 2)
        if units or known_roles(_stacked([row, below])) >= needed:
            return [row, below]
    adjoins = above.end == row.line and above.filled > 1 and not above.values
    if adjoins and _sure_roles(_stacked([above, row])) > _sure_roles(row.cells):
        return [above, row]
    return [row]


def _stacked(header: list[Row]) -> list[str]:
    """The names in a header of one or two rows. A merged cell above spans the blanks after it."""
    if len(header) == 1:
        return list(header[0].cells)
    names, spanning = [], ""
    for upper, lower in zip_longest(header[0].cells, header[1].cells, fillvalue=""):
        spanning = upper or (spanning if lower else "")
        unit = header_unit(f"x ({lower})") and lower[0] not in "(["
        names.append(f"{spanning} ({lower})" if unit else f"{spanning} {lower}".strip())
    return names


def column_names(split: Split, header: list[Row], data: list[Row]) -> tuple[str, ...]:
    """A name for each column of the data."""
    width = replace(split, rows=data).width
    if not header:
        return unique_names([""] * max(width, *(len(row.cells) for row in data[:1])))
    names = _stacked(header)
    if isinstance(split.rewrite, Aligned) and data:
        if names[0] == "#" and len(names) > width:
            names = names[1:]
        names = _regrouped(names, width)
    if names[0].startswith("#") and meaning(names[0][1:]):
        names[0] = names[0][1:].strip()
    # R and pandas print no name above the row labels.
    if len(names) + 1 == width and header[0].text[0] in '" ':
        labels = {row.cells[0] for row in data if row.cells[-1]}
        if sum(map(str.isdecimal, labels)) == len(data):
            names.insert(0, "")
    # Rows that end in a separator have one more, empty, cell.
    if len(names) < width and not any(any(row.cells[len(names) :]) for row in data):
        names += [""] * (width - len(names))
    return unique_names(names)


def _regrouped(words: list[str], width: int) -> list[str]:
    """A header such as `Job Arrival Time Departure Time (s)` as `width` names, if it can be."""
    for trailing in (r"[(\[].*", r"(?i)time|times|date|id|no\.?|#", r"[a-z].*"):
        names: list[str] = []
        for word in words:
            if names and re.fullmatch(trailing, word):
                names[-1] += " " + word
            else:
                names.append(word)
        if len(names) < width:
            break
        words = names
        if len(words) == width:
            break
    return words


def numbers_columns(row: Row, below: Row) -> bool:
    """Whether a row under the header only numbers the columns: (1), (2), (3)."""
    counts = [cell.strip("()") for cell in row.cells] == [str(n + 1) for n in range(len(row.cells))]
    return counts and (row.cells[0] == "(1)" or all(":" in cell for cell in below.cells[1:3]))
