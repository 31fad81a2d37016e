"""Setting sentences and rows on the screen. What is empty takes no room."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from traceq.core import formatting

#: The cells of a table. Its first row is its header, and one that does not apply has no rows.
Rows = list[list[str]]


def screen(*parts: str) -> str:
    """Paragraphs and tables, with a blank line between them."""
    return "\n\n".join(filter(None, parts))


def prose(*paragraphs: str) -> str:
    """Paragraphs wrapped to the screen, each directly below the last."""
    return "\n".join(map(formatting.paragraph, filter(None, paragraphs)))


def table(rows: Sequence[Sequence[str]], align: str = "<>") -> str:
    """Rows in columns: unless told otherwise, names to the left and figures to the right."""
    return formatting.table(rows, align) if rows else ""


def headed(records: Iterable[Mapping[str, str]]) -> Rows:
    """A row for each record, under a header of the first one's keys."""
    rows = list(records)
    return [list(rows[0]), *(list(row.values()) for row in rows)] if rows else []


def filled_columns(rows: Rows, blank: Collection[str] = (formatting.UNKNOWN,)) -> Rows:
    """A table without the columns that are all `blank` below the header."""
    kept = [cells for cells in zip(*rows, strict=True) if set(cells[1:]).difference(blank)]
    return [list(row) for row in zip(*kept, strict=True)]
