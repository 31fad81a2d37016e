"""JSON Lines and JSON documents as columns. A nested key is named by its path: `request.method`."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.errors import TraceqError
from traceq.core.memory import free_memory
from traceq.readers import limits
from traceq.readers.arrow import split_lines, strings, take, to_bytes, whole
from traceq.readers.layout import Cells, Layout, Reject, Wanted

Record = dict[str, Any]
#: The keys that lead through nested objects to a value.
Path = tuple[str, ...]

#: So many of a document's lists are tried for jobs.
_MOST_LISTS = 12
_NEXT_VALUE = re.compile(r"[^\s,]")
#: The memory that parsing takes, measured with tracemalloc on records, nested records and rows.
_BYTES_PER_BYTE = 2
_BYTES_PER_VALUE = 130
_BYTES_PER_CONTAINER = 170
_ALWAYS_FITS = 2**20


class Numeral(str):
    """A JSON number, kept as it was written so that no digit is lost."""

    __slots__ = ()


_DECODER = json.JSONDecoder(parse_int=Numeral, parse_float=Numeral, strict=False)


def check_room_for(document: bytes, name: str) -> None:
    """Refuse a JSON document whose values would not fit in memory, before parsing it."""
    if len(document) < _ALWAYS_FITS:
        return
    needed = _BYTES_PER_BYTE * len(document) + _BYTES_PER_VALUE * document.count(b",")
    needed += _BYTES_PER_CONTAINER * (document.count(b"{") + document.count(b"["))
    if (free := free_memory()) and needed > free:
        raise TraceqError(
            f"a JSON document is parsed whole, and this one needs about {needed / 1e9:.2g} GB of "
            f"memory, where {free / 1e9:.2g} GB is free.",
            "Save it as CSV, or as JSON Lines with a record a line. Those are read in parts.",
            place=name,
        )


def load_document(data: bytes, name: str) -> Any:
    """The JSON value that a whole input holds, or a list of them if one follows another."""
    check_room_for(data, name)
    text = data.decode()
    values: list[Any] = []
    end = len(text) - len(text.lstrip())
    try:
        while end < len(text) or not values:
            value, end = _DECODER.raw_decode(text, end)
            values.append(value)
            end = found.start() if (found := _NEXT_VALUE.search(text, end)) else len(text)
    except json.JSONDecodeError as error:
        raise TraceqError(
            f"{name}: line {error.lineno} is not valid JSON ({error.msg.removesuffix(' at')}, "
            f"column {error.colno}). Check that the file is complete."
        ) from None
    except RecursionError:
        raise _too_deep(name) from None
    return values[0] if len(values) == 1 else values


def first_records(lines: Sequence[str]) -> list[Record]:
    """The lines that are JSON objects, parsed."""
    return [record for line in lines if (record := _record(line)) is not None]


def leaves(record: Mapping[str, Any], name: str, path: Path = ()) -> Iterator[tuple[Path, Any]]:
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

    paths: Mapping[str, Path]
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
            numbers = rows if len(others) else range(len(rows))
            return Cells(columns, numbers, len(lines), foreign=foreign)
        texts = kept.tolist()
        parsed = [_record(text) for text in texts]
        good = np.array([record is not None for record in parsed], bool)
        rejects = tuple(
            Reject(int(rows[n]), "it is not valid JSON", texts[n].rstrip())
            for n in np.flatnonzero(~good)
        )
        found = [record for record in parsed if record is not None]
        cells = _cells(self.paths, found, wanted)
        return Cells(cells.columns, rows[good], len(lines), rejects, foreign)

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
            records = whole(table.to_struct_array()) if wanted else None
            columns = {name: pc.struct_field(records, list(self.paths[name])) for name in wanted}
        except (pa.ArrowException, UnicodeError):
            return None
        return columns if len(table) == len(lines) else None


def lines_layout(sample: Sequence[Record], name: str, expected: Sequence[str] = ()) -> Layout:
    """The layout of JSON Lines that begin with these records, and may have `expected` keys too."""
    values = _values(sample, name)
    paths = {_name(path): path for path in values}
    paths |= {key: tuple(key.split(".")) for key in expected if key not in paths}
    kinds = {column: _type(values.get(path, [])) for column, path in paths.items()}
    types = {column: kind for column, kind in kinds.items() if kind}
    return Layout("jsonl", tuple(paths), JsonLines(paths, types).parse)


def listed_layout(name: str, within: str, keys: Sequence[str]) -> Layout:
    """The layout of these keys in a document's list of records, whose path is `within`."""
    parse = partial(_parse_listed, name, within)
    return Layout("json", tuple(keys), parse, document=True, place="record")


def keys_in_list(head: str, name: str) -> list[str]:
    """The keys of the first records of a document that is a list, of which this is the head."""
    records: list[Record] = []
    end = head.find("[") + 1
    with suppress(ValueError, RecursionError):
        while len(records) < 200 and (found := _NEXT_VALUE.search(head, end)):
            value, end = _DECODER.raw_decode(head, found.start())
            records.append(value if isinstance(value, dict) else {})
    return list(map(_name, _values(records, name)))


def _parse_listed(name: str, within: str, data: bytes, wanted: Wanted) -> Cells:
    document = load_document(data, name)
    # The pages of an API's answer may follow each other, each with its own list.
    pages = document if within and isinstance(document, list) else [document]
    records = []
    for page in pages:
        found = _at(page, tuple(within.split(".")) if within else ())
        records += found if isinstance(found, list) else [found] * bool(found)
    # A key may hold dots itself, as Zeek's do and those of a flattened table.
    own = {key for record in records[:1000] if isinstance(record, dict) for key in record}
    paths = {key: (key,) if key in own else tuple(key.split(".")) for key in wanted}
    return _cells(paths, records, wanted)


def document_tables(data: bytes, name: str) -> list[tuple[Layout, list[Record]]]:
    """The longest lists of records in a JSON document, the longest first, each with its layout."""
    found = sorted(filter(None, _tables(load_document(data, name), name, 0)), key=len, reverse=True)
    if not found:
        raise TraceqError(
            f'{name} has no jobs: it holds no list of records such as [{{"arrival": 0, '
            '"departure": 2}].',
            "Export one record a job.",
            code="no-jobs",
        )
    tables = []
    for records in found[:_MOST_LISTS]:
        paths = {_name(path): path for path in _values(records, name)}
        tables.append(
            (Layout("json", tuple(paths), partial(_cells, paths), place="record"), records)
        )
    return tables


def _tables(value: Any, name: str, depth: int) -> Iterator[list[Record]]:
    """Whatever in a document could be a table: records, rows, or columns as pandas writes them."""
    if depth >= limits.NESTING:
        raise _too_deep(name)
    if not value or not _nested(value):
        return
    yield _records_of(value)
    if isinstance(value, dict):
        for member in value.values():
            yield from _tables(member, name, depth + 1)
        # A report's own start and end do not make it a job.
        if depth == 0 and not any(type(each) is list and len(each) > 1 for each in value.values()):
            yield [value]


def _records_of(value: list[Any] | Record) -> list[Record]:
    """The records of a table, in any way that JSON writes one; none if the value is no table."""
    match value:
        case list() if _all(dict, value):
            return value
        case list() if _all(list, value):
            headed = all(type(cell) is str and not cell[:1].isdigit() for cell in value[0])
            names = value[0] if headed else [f"column {n + 1}" for n in range(len(value[0]))]
            return _named(names, value[headed:])
        case {"columns": list(names), "data": list(rows)}:
            return _named(list(map(str, names)), rows)
        case {"columns": list(names), "rows": list(rows)} if "data" not in value:
            return _named(list(map(str, names)), rows)
        case dict() if _all(list, value.values()) and all(map(_flat, value.values())):
            even = len(set(map(len, value.values()))) == 1
            return _named(list(value), map(list, zip(*value.values(), strict=True))) if even else []
        case dict() if _all(dict, value.values()) and all(map(_flat, value.values())):
            return _of_objects(value)
    return []


def _of_objects(value: dict[str, Record]) -> list[Record]:
    """Columns keyed by the row's number, or else records keyed by their names."""
    first = next(iter(value.values()))
    if not all(key.isdecimal() for key in first):
        return list(value.values())
    return [{column: cells.get(key) for column, cells in value.items()} for key in first]


def _named(names: list[str], rows: Iterable[Any]) -> list[Record]:
    return [dict(zip(names, row, strict=False)) for row in rows if isinstance(row, list)]


def _all(kind: type, values: Iterable[Any]) -> bool:
    return all(isinstance(each, kind) for each in values)


def _flat(value: list[Any] | Record) -> bool:
    """Whether a list or an object holds only single values."""
    return not any(map(_nested, value.values() if isinstance(value, dict) else value))


def _nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _record(line: str) -> Record | None:
    try:
        record = _DECODER.decode(line.rstrip().removesuffix(","))
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _name(path: Path) -> str:
    return ".".join(path).encode(errors="replace").decode()


def _values(sample: Sequence[Record], name: str) -> dict[Path, list[Any]]:
    """Some of the values found at each path."""
    values: dict[Path, list[Any]] = {}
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


def _fields(types: Mapping[Path, pa.DataType]) -> list[pa.Field]:
    fields = []
    for key in dict.fromkeys(path[0] for path in types):
        inner = {path[1:]: kind for path, kind in types.items() if path[0] == key}
        fields.append(pa.field(key, inner[()] if () in inner else pa.struct(_fields(inner))))
    return fields


def _cells(paths: Mapping[str, Path], records: Sequence[Record], wanted: Wanted) -> Cells:
    columns = {name: strings(_text(_at(each, paths[name])) for each in records) for name in wanted}
    return Cells(columns, range(len(records)), len(records))


def _at(value: Any, path: Path) -> Any:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        return ", ".join("…" if _nested(each) else _text(each) for each in value)
    return "" if value is None or isinstance(value, dict) else json.dumps(value)


def _too_deep(name: str) -> TraceqError:
    return TraceqError(f"{name} is nested over {limits.NESTING} levels deep. Export flat records.")
