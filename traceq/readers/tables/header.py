"""Finding the header among the first rows of a table, and the names in it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from traceq.readers.tables.aligned import Aligned, regrouped
from traceq.readers.tables.column_names import header_unit, meaning
from traceq.readers.tables.splitting import Rewrite, Row
from traceq.readers.timestamps.grammar import is_missing, is_value

COMMENT = re.compile(r"\s*(#(?!\d)|//)")


@dataclass(frozen=True)
class Split:
    """The sample as one way of parting cells sees it."""

    delimiter: str
    detail: str
    rows: list[Row]
    rewrite: Rewrite | None = None

    @property
    def body(self) -> list[Row]:
        """The rows with a number or a time, or all rows if none has one."""
        rows = [row for row in self.rows if not COMMENT.match(row.text)]
        return [row for row in rows if row.values] or rows

    @property
    def width(self) -> int:
        counts = Counter(len(row.cells) for row in self.body)
        return max(counts, key=lambda count: (counts[count] * min(count, 2), count), default=0)

    def score(self) -> float:
        """The right separator leaves whole numbers, times and known names, in rows of one width."""
        width = self.width
        if width < 2:
            return 0
        rows = [row for row in self.rows if len(row.cells) > 1]
        values = sum(len(cell) + 1 for row in rows for cell in row.cells[:200] if is_value(cell))
        even = sum(len(row.cells) == width for row in rows)
        return (values + len(rows)) * (1 + even / len(self.rows))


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


def _sure_roles(cells: Sequence[str]) -> tuple[int, int]:
    """How many roles the names surely tell: without a mere "date" or "time", and with them."""
    cells = [cell for cell in cells[:200] if (m := meaning(cell)) and m.unknown < 2]
    vague = [cell for cell in cells[:200] if (m := meaning(cell)) and m.role in ("date", "stamp")]
    return known_roles(cells) - known_roles(vague), known_roles(cells)


def most_known(split: Split) -> int:
    """The most known names in a row that could be the header."""
    width = split.width
    rows = (row for row in split.rows[:60] if not row.values and len(row.cells) + 1 >= width)
    return max((known_roles(row.cells) for row in rows), default=0)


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
        if not body[0].values or not all(map(is_value, _under(body[0], valued))):
            return body[:1], body[0].end
        return [], next((row for row in body if 2 * row.filled > filled), body[0]).line
    best = max(
        candidates,
        key=lambda n: (
            _sure_roles(rows[n].cells)[1],
            known_roles(rows[n].cells),
            min(rows[n].filled, filled),
            -n,
        ),
    )
    header = _header_rows(rows, best) if valued else [rows[best]]
    return header, header[-1].end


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
            if found and known_roles(rows[found[-1]].cells) > 1:
                break
            if not any(known_roles(r.cells) > 1 and not r.values for r in rows[number + 1 : 12]):
                break
    return found


def valued_columns(rows: list[Row]) -> list[int]:
    """The columns that hold a number or a time in most rows."""
    columns = zip_longest(*(row.cells[:200] for row in rows), fillvalue="")
    return [n for n, cells in enumerate(columns) if 2 * sum(map(is_value, cells)) > len(rows)]


def _under(row: Row, valued: list[int]) -> list[str]:
    return [row.cells[n] for n in valued if n < len(row.cells) and not is_missing(row.cells[n])]


def _could_head(row: Row, split: Split) -> bool:
    if COMMENT.match(row.text) and row.cells[0] != "#":
        return len(row.cells) == split.width
    return len(row.cells) > 1 or split.width == 1


def _header_rows(rows: list[Row], best: int) -> list[Row]:
    """The header with a row of units below it, or with the other half of a two-row header."""
    row = rows[best]
    below = rows[best + 1] if best + 1 < len(rows) and not rows[best + 1].values else None
    if below and below.line == row.end:
        units = all(header_unit(f"x ({cell})") for cell in below.cells[1:] if cell)
        if (units and below.filled > 1) or known_roles(_stacked([row, below])) >= max(
            known_roles(row.cells) + (below.filled >= row.filled), 2
        ):
            return [row, below]
    above = rows[max(best - 1, 0)]
    if (
        above.end == row.line
        and above.filled > 1
        and not above.values
        and _sure_roles(_stacked([above, row])) > _sure_roles(row.cells)
    ):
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
        names = regrouped(names, width)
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


def numbers_columns(row: Row, below: Row) -> bool:
    """Whether a row under the header only numbers the columns: (1), (2), (3)."""
    counts = [cell.strip("()") for cell in row.cells] == [str(n + 1) for n in range(len(row.cells))]
    return counts and (row.cells[0] == "(1)" or all(":" in cell for cell in below.cells[1:3]))
