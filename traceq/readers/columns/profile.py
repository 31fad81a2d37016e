"""What the sample of one column looks like, before anything is decided."""

from __future__ import annotations

import re
from collections import Counter
from functools import cached_property

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Integers
from traceq.readers.arrow import as_text, matches, take
from traceq.readers.tables.column_names import labelled, words_of
from traceq.readers.tables.column_words import MEANINGS
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.grammar import shape_of
from traceq.readers.timestamps.number_style import shapes_of
from traceq.readers.timestamps.shapes import narrowed

ROWS = 2000
#: So many filled cells show what kind of column they come from.
_BRIEF = 100
_NO_VALUE = r"^[\s\-_*]*(?i:n/?a[nt]?|null|none)?\s*$"
_ADDRESS = re.compile(r"(?:(?:0|[1-9]\d{0,2})\.){3}(?:0|[1-9]\d{0,2})")
_MIDNIGHT = re.compile(r"(?i)[0:.]+(?![\d:.])|12[0:.]*\s*a")
_DAY_NUMBER = re.compile(r"(3[6-9]|4\d|5[0-4])\d{3}")
_OF_TICKETS = {"created", "opened", "resolved", "closed"}
_DOTTED_DATE = re.compile(r"(?:0?[1-9]|[12]\d|3[01])\.(?:0?[1-9]|1[0-2])\.(\d\d)")
_DAY_ZERO = ("1899-12-30", "1899-12-31", "1900-01-00")
_COMPACT = re.compile(
    r"(19[89]\d|20\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])[0-5]\d([0-5]\d(\d{3})?)?)?"
)


class ColumnProfile:
    """The first cells of a column."""

    def __init__(self, name: str, column: pa.Array, time_format: str | None = None) -> None:
        self.name, self.column, self.time_format = name, column[:ROWS], time_format

    @property
    def unnamed(self) -> bool:
        """Whether the column has no header, or a placeholder such as V1 for one."""
        return bool(re.fullmatch(r"(?i)(col(umn)?|field|[cv])[ _]?\d+|\d+|[a-d]", self.name))

    @cached_property
    def brief(self) -> ColumnProfile:
        """The profile of a few filled cells from all over the sample, which is quick to judge."""
        if len(self.column) <= _BRIEF:
            return self
        brief = ColumnProfile(
            self.name, take(self.column, _spaced(np.arange(len(self.column)))), self.time_format
        )
        if 2 * len(brief.present) > len(brief.column):
            return brief
        rows = np.flatnonzero(~matches(as_text(self.column), _NO_VALUE))
        cells = take(self.column, _spaced(rows))
        brief = ColumnProfile(self.name, cells, self.time_format)
        return brief if brief.present or not len(rows) else self

    @cached_property
    def texts(self) -> list[str]:
        """Every cell, trimmed."""
        return [cell.strip() for cell in narrowed(as_text(self.column)).tolist()]

    @cached_property
    def present(self) -> list[str]:
        """The cells that are not missing."""
        return [
            cell
            for cell in self.texts
            if cell[:1].isdigit() or cell[1:2].isdigit() or not grammar.is_missing(cell)
        ]

    @cached_property
    def shapes(self) -> Counter[str]:
        return Counter(shapes_of(self.present))

    @cached_property
    def formatted(self) -> bool:
        """Whether some cell is written in the format that the user or the log gave."""
        if self.time_format in (None, "", "%s") or pa.types.is_temporal(self.column.type):
            return False
        pattern = grammar.strptime_pattern(str(self.time_format))
        return any(pattern.fullmatch(shape) for shape in self.shapes if len(shape) < 200)

    @cached_property
    def kinds(self) -> Counter[str | None]:
        """How many cells look like a number, a span, a clock or a calendar time."""
        if pa.types.is_duration(self.column.type):
            return Counter(["span"] * len(self.present))
        kinds: Counter[str | None] = Counter()
        for shape, count in self.shapes.items():
            kinds[grammar.kind_of(shape)] += count
        return kinds

    @cached_property
    def kind(self) -> str | None:
        """The commonest kind; `blank` if there are no cells; None if few of them are times."""
        if self.brief is not self:
            return self.brief.kind
        if self.formatted:
            fields = grammar.strptime_pattern(str(self.time_format)).groupindex
            return "calendar" if "day" in fields or "ordinal" in fields else "clock"
        if not self.present:
            return "blank"
        if all(map(_ADDRESS.fullmatch, self.present)):
            return None
        kind = self._commonest()
        if kind == "span" and all(grammar.colons(s) for s in self.shapes if "0" in s):
            return "clock" if not pa.types.is_duration(self.column.type) else kind
        if kind == "calendar" and all(cell[:10] in _DAY_ZERO for cell in self.present):
            return "clock"
        return "calendar" if kind == "clock" and self._dotted_dates() else kind

    def settle_kind(self, kind: str) -> None:
        """Overrule what the cells look like, where the other columns tell better."""
        self.kind = kind
        self.brief.kind = kind

    def settle_as_day_numbers(self) -> None:
        """Take the numbers for a spreadsheet's dates, as those of another column are."""
        self.day_numbers = True
        self.brief.day_numbers = True

    def _commonest(self) -> str | None:
        known = {kind: count for kind, count in self.kinds.items() if kind}
        if 3 * sum(known.values()) < len(self.present):
            return None
        # In a column of 9:15, 9.20 and 10, all are times of day.
        if 4 * known.get("clock", 0) >= known.get("number", 0) + 1:
            known.pop("number", None)
        # So they are in a column of 9h and 9h10.
        spans = [shape for shape in self.shapes if grammar.kind_of(shape) == "span"]
        if "clock" in known and all(map(grammar.clock, spans)):
            known["clock"] += known.pop("span", 0)
        return max(known, key=known.__getitem__)

    @property
    def has_dates(self) -> bool:
        """Whether the cells are dates or epoch stamps, which need no column of dates."""
        return self.kind == "calendar" or {shape[:10] for shape in self.brief.shapes} == {"0" * 10}

    @cached_property
    def headed_as_dates(self) -> bool:
        return any(MEANINGS.get(word) == "date" for word in words_of(self.name))

    def _dotted_dates(self) -> bool:
        """Whether 14.03.26 is a date: minutes and seconds would take all values, not a few."""
        dates = [found for cell in self.present if (found := _DOTTED_DATE.fullmatch(cell))]
        years = [int(found[1]) for found in dates]
        return 10 * len(dates) > 9 * len(self.present) and min(years) > max(0, max(years) - 8)

    @cached_property
    def dates_only(self) -> bool:
        """Whether these are dates with no time of day, or with midnight for one."""
        if self.brief is not self:
            return self.brief.dates_only
        if self.kind == "number":
            return self.day_numbers or (self.compact and all(len(c) == 8 for c in self.present))
        for cell in self.present if self.kind == "calendar" else ():
            found = grammar.calendar(shape_of(cell))
            if found and found["hour"] and not _MIDNIGHT.match(cell, found.start("hour")):
                return False
        return self.kind == "calendar"

    @cached_property
    def compact(self) -> bool:
        """Whether the numbers are dates such as 20260301 or 20260301093000."""
        return bool(self.present) and all(_COMPACT.fullmatch(cell) for cell in self.present)

    @cached_property
    def day_numbers(self) -> bool:
        """Whether a column headed as dates holds a spreadsheet's numbers for them, like 46083."""
        words = words_of(self.name)
        of_a_board = labelled([self.name], "lane") or _OF_TICKETS & set(words)
        return (self.headed_as_dates or bool(of_a_board)) and self.may_be_day_numbers

    @property
    def may_be_day_numbers(self) -> bool:
        return self.kind == "number" and all(map(_DAY_NUMBER.fullmatch, self.brief.present))


def _spaced(rows: Integers) -> Integers:
    """At most _BRIEF of these rows. Their step is uneven, as every tenth row may be of one sort."""
    if len(rows) <= _BRIEF:
        return rows
    step = len(rows) / _BRIEF
    places = np.arange(_BRIEF)
    return rows[((places + places * 0.618 % 1) * step).astype(np.int64)]
