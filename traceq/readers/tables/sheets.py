"""Which sheets of a workbook to read, and several tables as one, with a run for each."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from traceq.core.errors import TraceqError
from traceq.core.formatting import count
from traceq.readers.arrow import as_text, blanks, matches, strings
from traceq.readers.layout import Cells, Derived, Layout, Wanted, line_array
from traceq.readers.tables.column_names import meaning, squeezed
from traceq.readers.tables.dialect import table_layout
from traceq.readers.tables.header import unique_names

if TYPE_CHECKING:
    from traceq.readers.tables.workbook import Workbook


@dataclass(frozen=True)
class SheetTable:
    """A sheet's table, parsed."""

    title: str
    layout: Layout
    #: Its lines count from the sheet's first row.
    cells: Cells

    @property
    def times(self) -> set[tuple[str, ...]]:
        """The times of each row that has any."""
        names = sorted(filter(meaning, self.layout.names), key=squeezed)
        columns = (as_text(self.cells.columns[name]).tolist() for name in names)
        return set(filter(any, zip(*columns, strict=True)))


def sheets_to_read(book: Workbook) -> list[str]:
    """The first sheet with times, and the later ones whose times have the same headings."""
    titles = list(book.sheets)
    if len(titles) == 1:
        return titles
    headings = {title: _headings(book.head(title), book.name) for title in titles}
    timed = {title: set(filter(meaning, each)) for title, each in headings.items()}
    first = next((title for title in titles if len(timed[title]) > 1), None)
    if first is None:
        # Flags will name the columns, so only sheets with the very same header can go together.
        first = titles[0]
        return [
            t for t in titles if t == first or (book.all_asked and headings[t] == headings[first])
        ]
    wanted = set(map(squeezed, timed[first]))
    # A sheet may have further times, such as a wait that a formula gives, if all were asked for.
    alike = wanted.issubset if book.all_asked else wanted.__eq__
    return [title for title in titles if alike(set(map(squeezed, timed[title])))]


def _headings(head: bytes, name: str) -> tuple[str, ...]:
    try:
        return table_layout(head, name, "\t").names
    except TraceqError:
        return ()


def distinct_sheets(book: Workbook, titles: Sequence[str]) -> list[SheetTable]:
    """These sheets, without those that are unfilled forms or mostly repeat earlier ones' rows."""
    sheets: list[SheetTable] = []
    seen: set[tuple[str, ...]] = set()
    for title in titles:
        sheet = _parsed(title, book.text(title), book.name)
        times = sheet.times
        copied = bool(times) and 2 * len(times & seen) > len(times) and not book.all_asked
        unfilled = not times and any(map(meaning, sheet.layout.names))
        if len(sheet.cells) and not (copied or unfilled):
            sheets.append(sheet)
            seen |= times
    return sheets


def _parsed(title: str, text: bytes, name: str) -> SheetTable:
    layout = table_layout(b"\n".join(text.split(b"\n", 1000)[:1000]), name, "\t")
    return SheetTable(title, layout, _cells(text, layout))


def _cells(text: bytes, layout: Layout) -> Cells:
    """All the cells of a table, with lines that count from the text's first."""
    *above, body = text.split(b"\n", layout.skip)
    carried = layout.carry(b"".join(line + b"\n" for line in above)) if layout.carry else b""
    cells = layout.cells(carried + body, dict.fromkeys(layout.names))
    return cells.without_first(carried.count(b"\n") - layout.skip)


def side_by_side(text: bytes, layout: Layout) -> list[SheetTable]:
    """The tables that stand next to each other under the same headings; none if there is one.

    Times that repeat with nothing between them are rather the stages of one job, so the tables
    must be parted by an empty column or each have a column that is no time, such as an id.
    """
    filled = [name for name in layout.names if not re.fullmatch(r"column \d+", name)]
    headings = [re.sub(r" #\d+$", "", name) for name in filled]
    own = list(dict.fromkeys(headings))
    copies = len(headings) // max(len(own), 1)
    if copies < 2 or headings != own * copies or sum(map(bool, map(meaning, own))) < 2:
        return []
    apart = layout.names.index(filled[len(own)]) - layout.names.index(filled[len(own) - 1]) > 1
    if not apart and all(map(meaning, own)):
        return []
    cells = _cells(text, layout)
    tables = []
    for number in range(copies):
        names = filled[number * len(own) : (number + 1) * len(own)]
        columns = {
            name: as_text(cells.columns[each]) for name, each in zip(own, names, strict=True)
        }
        used = np.logical_or.reduce([matches(columns[n], r"\S") for n in filter(meaning, own)])
        part = replace(cells, columns=columns).take(used)
        part = replace(part, rejects=(), skipped={}) if number else part
        tables.append(SheetTable(str(number + 1), replace(layout, names=tuple(own)), part))
    return tables


def as_one_table(
    sheets: Sequence[SheetTable], kind: str, noun: str = "sheet"
) -> tuple[Layout, Cells]:
    """The layout of sheets put below each other, and its one block. Columns go by their names."""
    names: dict[str, str] = {}
    for sheet in sheets:
        names |= {key: name for key, name in _keyed(sheet).items() if key not in names}
    *headings, run = unique_names([*names.values(), noun])
    parts, firsts, line = [], {}, 0
    for sheet in sheets:
        own, rows = _keyed(sheet), len(sheet.cells)
        columns = {
            heading: as_text(sheet.cells.columns[own[key]]) if key in own else blanks(rows)
            for key, heading in zip(names, headings, strict=True)
        }
        columns[run] = strings([sheet.title] * rows)
        parts.append(replace(sheet.cells.without_first(-line), columns=columns))
        firsts[sheet.title] = line
        line += sheet.cells.extent
    block = Cells(
        {name: pa.concat_arrays([p.columns[name] for p in parts]) for name in (*headings, run)},
        np.concatenate([line_array(part.lines) for part in parts]),
        line,
        tuple(reject for part in parts for reject in part.rejects),
        skipped=sum((Counter(part.skipped) for part in parts), Counter()),
    )
    layout = Layout(
        kind,
        (*headings, run),
        _chosen,
        place="row",
        details=(f"{count(len(sheets), noun)}, each a run",),
        sheets=firsts,
        sheet_column=run,
    )
    return layout, block


def with_run_of_sheets(layout: Layout, own: str | None) -> tuple[Layout, str]:
    """The column of runs: the sheets' titles, joined with their `own` runs if they have any."""
    titles = layout.sheet_column
    if own is None:
        return layout, titles
    run = f"{titles} and {own}"
    both = Derived((titles, own), _titled_runs)
    return replace(layout, derived={**layout.derived, run: both}), run


def _titled_runs(titles: pa.Array, runs: pa.Array) -> pa.Array:
    """A title with each run, or the title alone where they are the same. Blanks are filled down."""
    labels, last = [], ("", "")
    for title, run in zip(titles.tolist(), as_text(runs).tolist(), strict=True):
        last = (title, run) if run or title != last[0] else last
        labels.append(" ".join(dict.fromkeys(last)).strip())
    return strings(labels)


def _keyed(sheet: SheetTable) -> dict[str, str]:
    """A sheet's columns by a key in which case and spacing do not count, unless they must."""
    keys = Counter(map(squeezed, sheet.layout.names))
    return {squeezed(n) if keys[squeezed(n)] == 1 else n: n for n in sheet.layout.names}


def _chosen(block: Cells, wanted: Wanted) -> Cells:
    return replace(block, columns={name: block.columns[name] for name in wanted})
