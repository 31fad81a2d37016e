"""Columns that are computed from others, and their kernels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from string import Formatter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Floats, Mask, arrow_array
from traceq.core.errors import TraceqError
from traceq.readers.arrow import as_text, blanks, mask, matches, numbers, split_lines, strings, take
from traceq.readers.layout import Cells, Derived, Layout, Parse, Wanted, line_array

#: The field that holds a record's whole line.
LINE = ""


def with_columns(
    parse: Parse, columns: Mapping[str, Derived], name: str = "", flattened: bool = False
) -> Parse:
    """A parser that gives these columns too. They see the line, the fields and earlier columns.

    JSON that was `flattened` into a table has lost its lines, so they see blank ones.
    """
    return Layout("", (), partial(_with_line, parse, name, flattened), derived=columns).cells


def _with_line(parse: Parse, name: str, flattened: bool, block: Any, wanted: Wanted) -> Cells:
    cells = parse(block, {field: hint for field, hint in wanted.items() if field != LINE})
    if LINE not in wanted:
        return cells
    if flattened:
        return replace(cells, columns={**cells.columns, LINE: blanks(len(cells))})
    if not isinstance(block, bytes):
        raise TraceqError("it has no lines.", 'Give each match a "from".', place=name)
    lines = split_lines(block)
    lines = take(lines, np.minimum(line_array(cells.lines), len(lines) - 1))
    return replace(cells, columns={**cells.columns, LINE: pc.ascii_rtrim(as_text(lines), "\r\n")})


def joined(separator: str, *columns: pa.Array) -> pa.Array:
    """Cells side by side, as one text."""
    return pc.binary_join_element_wise(*map(as_text, columns), strings([separator])[0])


def part(pattern: str, texts: pa.Array) -> pa.Array:
    """What the group `part` of a pattern matches in each cell, or nothing."""
    return as_text(pc.struct_field(pc.extract_regex(as_text(texts), pattern), [0]))


def uncaptured(pattern: str) -> str:
    """A pattern without its group `part`."""
    return pattern.replace("?P<part>", "?:")


def captured(pattern: str, source: str = LINE) -> Derived:
    """The column of what the group `part` matches in another, or in the line."""
    return Derived((source,), partial(part, pattern))


def alias(column: str) -> Derived:
    """A column under a second name."""
    return Derived((column,), as_text)


def renamed(table: Layout, names: Sequence[str]) -> Layout:
    """A table with these names for its first columns."""
    aliases = {name: alias(column) for name, column in zip(names, table.names, strict=False)}
    columns = (*aliases, *table.names[len(aliases) :])
    return replace(table, names=columns, parse=with_columns(table.parse, aliases))


def has_digits(cells: pa.Array) -> Mask:
    """Which cells hold a number or a time, and not a mark for none."""
    if cells.type == pa.string():
        return matches(cells, "[0-9０-９]")
    return mask(pc.is_finite(cells) if pa.types.is_floating(cells.type) else cells.is_valid())


def floats(cells: pa.Array) -> Floats:
    """Cells as numbers, with NaN for those that are none or negative."""
    texts = pc.ascii_trim_whitespace(as_text(cells))
    valid = matches(texts, r"^\d{1,18}(\.\d+)?([eE][-+]?\d\d?)?$")
    values = np.full(len(texts), np.nan)
    values[valid] = numbers(take(texts, valid).cast(pa.float64()), np.float64)
    return values


def combined(operation: np.ufunc, *columns: pa.Array) -> pa.Array:
    """The sum or the product of those cells of each row that hold numbers."""
    values = np.array([floats(each) for each in columns])
    found = operation.reduce(values, where=~np.isnan(values), initial=operation.identity)
    return arrow_array(found.round(9), ~np.isnan(values).all(axis=0))


def difference(first: pa.Array, *others: pa.Array) -> pa.Array:
    """The first cell of each row less the others, where all hold numbers."""
    found = floats(first) - sum(map(floats, others))
    return arrow_array(found.round(9), ~np.isnan(found))


def only_when(column: Derived, tests: Mapping[str, str]) -> Derived:
    """A column that is blank except in the rows whose fields match these patterns."""
    needs = tuple(dict.fromkeys([*column.needs, *tests]))
    return Derived(needs, partial(_where_matched, column, tests, needs))


def _where_matched(
    column: Derived, tests: Mapping[str, str], needs: Sequence[str], *columns: pa.Array
) -> pa.Array:
    named = dict(zip(needs, columns, strict=True))
    met = (pc.match_substring_regex(as_text(named[name]), test) for name, test in tests.items())
    return pc.if_else(reduce(pc.and_, met), as_text(column.of(named)), strings([""])[0])


def text(spelling: str, *columns: pa.Array) -> pa.Array:
    """Text such as `{date} {time}` with cells in its braces; missing where one of them is blank."""
    cells = [_null_if_blank(each) for each in columns]
    pieces = []
    for literal, name, _, _ in Formatter().parse(spelling):
        pieces += [strings([literal])[0], *([] if name is None else [cells.pop(0)])]
    return as_text(pc.binary_join_element_wise(*pieces, strings([""])[0]))


def alternatives(choices: Sequence[Derived]) -> Derived:
    """The column that takes, in each row, the first of these that is not blank."""
    needs = tuple(dict.fromkeys(need for each in choices for need in each.needs))
    return Derived(needs, partial(_chosen, tuple(choices), needs))


def _chosen(choices: Sequence[Derived], needs: Sequence[str], *columns: pa.Array) -> pa.Array:
    named = dict(zip(needs, columns, strict=True))
    return filled_first(*(each.of(named) for each in choices))


def filled_first(*columns: pa.Array) -> pa.Array:
    """In each row, the first cell that is not blank."""
    return as_text(pc.coalesce(*map(_null_if_blank, columns)))


def _null_if_blank(column: pa.Array) -> pa.Array:
    texts = as_text(column)
    return pc.if_else(pc.binary_length(texts).cast(pa.bool_()), texts, pa.nulls(1, pa.string())[0])
