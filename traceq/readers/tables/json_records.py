"""JSON Lines and JSON documents as columns. A nested key is named by its path: `request.method`."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.errors import TraceqError
from traceq.readers import limits
from traceq.readers.arrow import split_lines, strings, take, to_bytes, whole
from traceq.readers.layout import Cells, Layout, Reject, Wanted
from traceq.readers.tables.column_names import meaning

_NEXT_VALUE = re.compile(r"[^\s,]")


class Numeral(str):
    """A JSON number, kept as it was written so that no digit is lost."""


def loads(text: str | bytes) -> Any:
    """A JSON value whose numbers are Numerals. Raises ValueError or RecursionError."""
    return json.loads(text, parse_int=Numeral, parse_float=Numeral, strict=False)


def load_document(data: bytes, name: str) -> Any:
    """The JSON value that a whole input holds, or a list of them if one follows another."""
    try:
        values = _values_in_turn(data.decode())
        return values[0] if len(values) == 1 else values
    except json.JSONDecodeError as error:
        raise TraceqError(
            f"{name}: line {error.lineno} is not valid JSON ({error.msg.removesuffix(' at')}, "
            f"column {error.colno}). Check that the file is complete."
        ) from None
    except RecursionError:
        raise _too_deep(name) from None


def _values_in_turn(text: str) -> list[Any]:
    decoder = json.JSONDecoder(parse_int=Numeral, parse_float=Numeral, strict=False)
    values: list[Any] = []
    end = len(text) - len(text.lstrip())
    while end < len(text) or not values:
        value, end = decoder.raw_decode(text, end)
        values.append(value)
        end = found.start() if (found := _NEXT_VALUE.search(text, end)) else len(text)
    return values


def first_records(lines: Sequence[str]) -> list[dict[str, Any]]:
    """The lines that are JSON objects, parsed."""
    return [record for line in lines if (record := _record(line)) is not None]


def leaves(
    record: Mapping[str, Any], name: str, path: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each path through nested objects, with the value at its end."""
    if len(path) >= limits.NESTING:
        raise _too_deep(name)
    for key, value in record.items():
        if isinstance(value, dict):
            yield from leaves(value, name, (*path, key))
        else:
            yield (*path, key), value


@dataclass(frozen=True)
class JsonLines:
    """Parses one object a line with Arrow, or in Python where a block's types are irregular."""

    paths: Mapping[str, tuple[str, ...]]
    #: The one type that each column had in the sample, where it had only one.
    types: Mapping[str, pa.DataType]

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        """The wanted columns of a block. Lines that do not begin an object are foreign."""
        lines = split_lines(block)
        data, edges = to_bytes(lines)
        objects = data[edges[:-1]] == ord("{")
        others = np.flatnonzero(~objects)
        starts = [text.strip()[:1] for text in take(lines, others).tolist()]
        objects[others] = [start == "{" for start in starts]
        foreign = sum(start not in ("", "{") for start in starts)
        rows = np.flatnonzero(objects)
        kept = take(lines, rows) if len(others) else lines
        if (columns := self._typed(kept, wanted)) is not None:
            return Cells(
                columns, rows if len(others) else range(len(rows)), len(lines), (), foreign
            )
        texts = kept.tolist()
        parsed = [_record(text) for text in texts]
        good = np.array([record is not None for record in parsed], bool)
        rejects = tuple(
            Reject(int(rows[n]), "it is not valid JSON", texts[n].rstrip())
            for n in np.flatnonzero(~good)
        )
        found = [record for record in parsed if record is not None]
        return Cells(_columns(found, self.paths, wanted), rows[good], len(lines), rejects, foreign)

    def _typed(self, lines: pa.Array, wanted: Wanted) -> dict[str, pa.Array] | None:
        import pyarrow.json as arrow_json

        if not len(lines) or not all(name in self.types for name in wanted):
            return None
        data = to_bytes(lines)[0]
        try:
            schema = pa.schema(_fields({self.paths[name]: self.types[name] for name in wanted}))
            table = arrow_json.read_json(
                pa.BufferReader(pa.py_buffer(data)),
                arrow_json.ReadOptions(use_threads=False, block_size=len(data) + 1),
                arrow_json.ParseOptions(schema, unexpected_field_behavior="ignore"),
            )
            table.validate(full=True)
            columns = {}
            for name in wanted:
                top, *inner = self.paths[name]
                columns[name] = whole(table[top])
                for key in inner:
                    column = columns[name]
                    columns[name] = pc.struct_field(column, [column.type.get_field_index(key)])
        except (pa.ArrowException, UnicodeError, AttributeError):
            return None
        return columns if len(table) == len(lines) else None


def lines_layout(
    sample: Sequence[Mapping[str, Any]], name: str, expected: Sequence[str] = ()
) -> Layout:
    """The layout of JSON Lines that begin with these records, and may have `expected` keys too."""
    values = _values(sample, name)
    paths = {_name(path): path for path in values}
    paths |= {key: tuple(key.split(".")) for key in expected if key not in paths}
    kinds = {column: _type(values.get(path, [])) for column, path in paths.items()}
    types = {column: kind for column, kind in kinds.items() if kind}
    return Layout("jsonl", tuple(paths), JsonLines(paths, types).parse)


def listed_layout(name: str, within: str, keys: Sequence[str]) -> Layout:
    """The layout of these keys in a document's list of records, whose path is `within`."""
    listed = _Listed({key: tuple(key.split(".")) for key in keys})
    parse = partial(_parse_listed, name, within, listed)
    return Layout("json", tuple(keys), parse, document=True, place="record")


def _parse_listed(name: str, within: str, listed: _Listed, data: bytes, wanted: Wanted) -> Cells:
    found = load_document(data, name)
    for key in within.split(".") if within else ():
        found = found.get(key) if isinstance(found, dict) else None
    return listed.parse(found if isinstance(found, list) else [found] * bool(found), wanted)


@dataclass(frozen=True)
class _Listed:
    paths: Mapping[str, tuple[str, ...]]

    def parse(self, block: Sequence[Mapping[str, Any]], wanted: Wanted) -> Cells:
        return Cells(_columns(block, self.paths, wanted), range(len(block)), len(block))


def document_layout(data: bytes, name: str) -> tuple[Layout, list[dict[str, Any]]]:
    """The layout of the longest list of timed records in a JSON document, and those records."""

    def merit(table: list[dict[str, Any]]) -> tuple[bool, int]:
        found = islice((leaf for record in table for leaf in leaves(record, name)), 1000)
        keys = {_name(path) for path, value in found if not isinstance(value, list)}
        return len({said.role for key in keys if (said := meaning(key))}) > 1, len(table)

    found = max(_tables(load_document(data, name), name, 0), key=merit, default=[])
    if not found:
        raise TraceqError(
            f'{name} has no jobs: it holds no list of records such as [{{"arrival": 0, '
            '"departure": 2}].',
            "Export one record a job.",
            code="no-jobs",
        )
    paths = {_name(path): path for path in _values(found, name)}
    return Layout("json", tuple(paths), _Listed(paths).parse, place="record"), found


def _tables(value: Any, name: str, depth: int) -> Iterator[list[dict[str, Any]]]:
    """Whatever in a document could be a table: records, rows, or columns as pandas writes them."""
    if depth >= limits.NESTING:
        raise _too_deep(name)
    if not value or not _nested(value):
        return
    for fits, table in _SHAPES:
        if fits(value):
            yield table(value)
            break
    if isinstance(value, dict):
        for member in value.values():
            yield from _tables(member, name, depth + 1)
        # A report's own start and end do not make it a job.
        if depth == 0 and not any(type(each) is list and len(each) > 1 for each in value.values()):
            yield [value]


def _list_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, kind) for each in value)


def _object_of_flat(kind: Any, value: Any) -> bool:
    """Whether this is an object of lists, or of objects, that hold only single values."""
    return isinstance(value, dict) and all(
        isinstance(each, kind) and not any(map(_nested, each.values() if kind is dict else each))
        for each in value.values()
    )


def _is_split(value: Any) -> bool:
    parts = (
        (value.get("columns"), value.get("data", value.get("rows"))) if type(value) is dict else ()
    )
    return bool(parts) and all(isinstance(each, list) for each in parts)


def _of_rows(rows: list[list[Any]]) -> list[dict[str, Any]]:
    headed = all(type(cell) is str and not cell[:1].isdigit() for cell in rows[0])
    names = rows[0] if headed else [f"column {n + 1}" for n in range(len(rows[0]))]
    return [dict(zip(names, row, strict=False)) for row in rows[headed:]]


def _of_split(value: dict[str, Any]) -> list[dict[str, Any]]:
    names, rows = list(map(str, value["columns"])), value.get("data", value.get("rows", []))
    return [dict(zip(names, row, strict=False)) for row in rows if isinstance(row, list)]


def _of_columns(value: dict[str, list[Any]]) -> list[dict[str, Any]]:
    if len(set(map(len, value.values()))) > 1:
        return []
    return [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]


def _of_objects(value: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """Columns keyed by the row's number, or else records keyed by their names."""
    first = next(iter(value.values()))
    if not all(key.isdecimal() for key in first):
        return list(value.values())
    return [{column: cells.get(key) for column, cells in value.items()} for key in first]


#: How to tell each way of writing a table in JSON, and how to make records of it.
_SHAPES: tuple[tuple[Callable[[Any], bool], Callable[[Any], list[dict[str, Any]]]], ...] = (
    (partial(_list_of, dict), list),
    (partial(_list_of, list), _of_rows),
    (_is_split, _of_split),
    (partial(_object_of_flat, list), _of_columns),
    (partial(_object_of_flat, dict), _of_objects),
)


def _nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _record(line: str) -> dict[str, Any] | None:
    try:
        record = loads(line.rstrip().removesuffix(","))
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _name(path: tuple[str, ...]) -> str:
    return ".".join(path).encode(errors="replace").decode()


def _values(sample: Sequence[Mapping[str, Any]], name: str) -> dict[tuple[str, ...], list[Any]]:
    """Some of the values found at each path."""
    values: dict[tuple[str, ...], list[Any]] = {}
    for record in sample:
        for path, value in leaves(record, name):
            if len(seen := values.setdefault(path, [])) < 1000 and value is not None:
                seen.append(value)
        if len(values) > limits.COLUMNS:
            raise TraceqError(f"{name} has over {limits.COLUMNS:,} keys. Write one record a job.")
    return values


def _type(values: list[Any]) -> pa.DataType | None:
    kinds = {type(value) for value in values}
    if kinds == {Numeral}:
        if all(value.lstrip("-").isdecimal() for value in values):
            return pa.int64()
        # A float would lose the last digits of an epoch stamp with a long fraction.
        long = any(len(value) > 17 and abs(float(value)) > 1e8 for value in values)
        return pa.decimal128(38, 9) if long else pa.float64()
    return pa.bool_() if kinds == {bool} else pa.string() if kinds <= {str} else None


def _fields(types: Mapping[tuple[str, ...], pa.DataType]) -> list[pa.Field]:
    fields = []
    for key in dict.fromkeys(path[0] for path in types):
        inner = {path[1:]: kind for path, kind in types.items() if path[0] == key}
        fields.append(pa.field(key, inner[()] if () in inner else pa.struct(_fields(inner))))
    return fields


def _columns(
    found: Sequence[Mapping[str, Any]], paths: Mapping[str, tuple[str, ...]], wanted: Wanted
) -> dict[str, pa.Array]:
    return {name: strings(_text(record, paths[name]) for record in found) for name in wanted}


def _text(value: Any, path: tuple[str, ...]) -> str:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    if isinstance(value, list):
        return ", ".join("…" if _nested(each) else _text(each, ()) for each in value)
    if value is None or isinstance(value, dict):
        return ""
    return value if isinstance(value, str) else json.dumps(value)


def _too_deep(name: str) -> TraceqError:
    return TraceqError(f"{name} is nested over {limits.NESTING} levels deep. Export flat records.")
