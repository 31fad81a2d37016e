"""A format's records in another container than its own.

A JSON log may be flattened into a table, with a column for each path, and a table may be saved as
JSON. Either is still read as its declaration says.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from traceq.readers.arrow import blanks
from traceq.readers.layout import Cells, Layout, Parse, Wanted
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.logparse.declared import fields_of
from traceq.readers.tables.sample import Sample

_ROWS = 200
_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")


def as_table(found: Declaration, sample: Sample) -> Sample | None:
    """JSON or a typed table as the table of a format, if its rows have that signature."""
    table = sample.json_lines or sample.given
    if table is None or not _shows(found, sample, table, table.names):
        return None
    return replace(sample, given=table)


def with_json_fields(found: Declaration, sample: Sample) -> Sample | None:
    """The sample as a table with the fields of a JSON format, if its rows have that signature.

    The parts of a path may be joined by any mark: `httpRequest.latency`, `httpRequest_latency`.
    """
    table = sample.json_lines or sample.table
    if table is None:
        return None
    spelled = {_squeezed(name): name for name in table.names}
    columns = {field: spelled.get(_squeezed(field)) for field in fields_of(found)}
    paths = {name: name for name in table.names} | {c: f for f, c in columns.items() if c}
    if not _shows(found, sample, table, [paths[name] for name in table.names]):
        return None
    others = {field: column for field, column in columns.items() if field not in table.names}
    parse = partial(_with_fields, table.parse, others)
    return replace(sample, given=replace(table, names=(*table.names, *others), parse=parse))


def _shows(found: Declaration, sample: Sample, table: Layout, keys: Sequence[str]) -> bool:
    """Whether the first rows, written as JSON with these keys, have a format's signature."""
    cells = sample.first_cells(table, table.names)
    rows = zip(*(cells[name][:_ROWS].tolist() for name in table.names), strict=True)
    records = Sample(sample.name, "\n".join(_record(keys, row) for row in rows).encode())
    return all(records.holds(f"(?i){pattern}") for pattern in found.signature)


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _record(keys: Sequence[str], cells: Sequence[str]) -> str:
    """A row as JSON in which signatures can be found: each key nested, flat, and without spaces."""
    members = []
    for key, cell in zip(keys, cells, strict=True):
        value = cell if _NUMBER.fullmatch(cell) else json.dumps(cell)
        *parents, last = map(json.dumps, key.split("."))
        members.append("".join(f"{each}:{{" for each in parents) + f"{last}:{value}")
        members += [f"{json.dumps(each)}:{value}" for each in (key, key.replace(" ", ""))]
    return "{" + ",".join(members) + "}"


def _with_fields(
    parse: Parse, columns: Mapping[str, str | None], block: Any, wanted: Wanted
) -> Cells:
    """Cells with fields under the format's names. A field that the table lacks is blank."""
    sources = {name: columns.get(name, name) for name in wanted}
    cells = parse(block, {column: wanted[name] for name, column in sources.items() if column})
    named = {name: cells.columns[c] if c else blanks(len(cells)) for name, c in sources.items()}
    return replace(cells, columns=named)
