"""What the names and the first cells of a log's fields give away about its times."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from traceq.readers.tables.column_names import header_unit

#: The first cells of each field, by its name.
Values = Mapping[str, Sequence[str]]


def called(name: str, pattern: str) -> bool:
    """Whether a field's name, without its case, its punctuation and its parents, is this."""
    return bool(re.fullmatch(pattern, re.sub(r".*\.|[\W_]", "", name).lower()))


def mostly(cells: Sequence[str], pattern: str, share: float = 0.9) -> bool:
    """Whether nearly all the cells match."""
    some = cells[:: len(cells) // 100 + 1]
    hits = sum(map(bool, map(re.compile(pattern).fullmatch, some)))
    return bool(hits) and hits >= int(share * len(some))


def unit_in(name: str) -> str | None:
    """The unit that a field's name gives."""
    return "us" if called(name, r".*(micro|usec).*") else header_unit(name)
