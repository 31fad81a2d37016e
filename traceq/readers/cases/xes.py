"""XES, the XML format of process mining, as a table with a row an event and pm4py's headings."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import pyarrow as pa

from traceq.core.errors import TraceqError
from traceq.readers.sources.inputs import Stream
from traceq.readers.tables.frames import Frame

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_MOST_DEPTH, _MOST_COLUMNS = 100, 100
_CASE = "case:concept:name"


def is_xes(stream: Stream) -> bool:
    """Whether the stream is XML whose root is an event log."""
    start = rb"(?s)(\xef\xbb\xbf)?\s*(<[?!].*?)?<log(\s[^>]*)?>.*(xes|<trace|concept:name)"
    return bool(re.match(start, stream.peek(2**14)))


def read_xes(stream: Stream) -> Frame:
    """The events, each with the attributes of its trace."""
    keys = dict.fromkeys((_CASE, "concept:name", "time:timestamp"))
    tables, names = [pa.table({key: pa.nulls(0, pa.string()) for key in keys})], set[str]()
    for traces in _children(stream):
        rows = []
        for trace in (each for each in traces if each.tag.endswith("trace")):
            own = {f"case:{x.get('key')}": x.get("value") for x in trace if x.get("key")}
            name = own.get(_CASE) or ""
            own[_CASE] = name = name if name and name not in names else f"{name}#{len(names)}"
            names.add(name)
            events = (each for each in trace if each.tag.endswith("event"))
            rows += [{x.get("key", ""): x.get("value") for x in event} | own for event in events]
        keys |= dict.fromkeys(sorted(set().union(*rows), key=lambda key: (":" not in key, key)))
        schema = pa.schema(dict.fromkeys(list(keys)[:_MOST_COLUMNS], pa.string()))
        tables.append(pa.Table.from_pylist(rows, schema))
    frame = Frame(pa.concat_tables(tables, promote_options="default"))
    frame.layout = replace(frame.layout, format="xes", place="event")
    return frame


def _children(stream: Stream) -> Iterator[list[Element]]:
    """The log's elements, some at a time. No entity is expanded, and nothing is fetched."""
    from xml.etree import ElementTree

    builder, name = ElementTree.TreeBuilder(), stream.name
    # Below an element of our own, the tree can be seen and pruned while it grows.
    top, parser = builder.start("top", {}), ElementTree.XMLParser(target=builder)
    try:
        while chunk := stream.read(2**18):
            if not len(top) and b"<!DOCTYPE" in chunk + stream.peek(9):
                cause = f"{name} declares a document type, which XES has no use for."
                raise TraceqError(cause, "Remove the <!DOCTYPE ...> at its top.")
            parser.feed(chunk)
            inner = [top]
            while len(inner[-1]) and len(inner) <= _MOST_DEPTH:
                inner.append(inner[-1][-1])
            if len(inner) > _MOST_DEPTH:
                raise TraceqError(f"{name} is nested too deeply.", "Check that it is an event log.")
            for log in top:
                yield log[:-1]
                del log[:-1]
        parser.close()
    except TraceqError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        remedy = "Check that the file is complete, and in UTF-8."
        raise TraceqError(f"{name} is not valid XML ({error}).", remedy) from None
    yield top[0][:]
