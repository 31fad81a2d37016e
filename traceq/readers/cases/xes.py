"""XES, the XML format of process mining, as a table with a row an event and pm4py's headings."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import pyarrow as pa

from traceq.core.errors import TraceqError
from traceq.readers.arrow import strings
from traceq.readers.sources.inputs import Stream
from traceq.readers.tables.frames import Frame

_MOST_DEPTH, _MOST_COLUMNS = 100, 100
_CASE = "case:concept:name"


class _Log:
    """Gathers the attributes of events, and of their traces, as the parser meets them."""

    def __init__(self, name: str) -> None:
        self.name = name
        #: For each element that is open, where the attributes inside it go, if anywhere.
        self.inside: list[dict[str, str] | None] = [None]
        self.trace: dict[str, str] = {}
        self.events: list[tuple[dict[str, str], dict[str, str]]] = []
        self.cases: set[str] = set()
        self.tables: list[pa.Table] = []
        self.keys = dict.fromkeys((_CASE, "concept:name", "time:timestamp"))

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        owner = self.inside[-1]
        held: dict[str, str] | None = None
        if "key" in attributes and owner is not None:
            owner[attributes["key"]] = attributes.get("value", "")
        elif tag.endswith("event") and owner is self.trace:
            self.events.append((owner, held := {}))
        elif tag.endswith("trace") and len(self.inside) == 2:
            self.end_trace(10_000)
            self.trace = held = {}
        elif len(self.inside) > _MOST_DEPTH:
            raise TraceqError(f"{self.name} is nested too deeply to be an event log.")
        self.inside.append(held)

    def end_trace(self, enough: int) -> None:
        """Give the trace a name of its own, and turn `enough` events into a table."""
        name = self.trace.get("concept:name", "")
        if not name or name in self.cases:
            name += f"#{len(self.cases)}"
        self.cases.add(name)
        own = {f"case:{key}": value for key, value in self.trace.items()}
        self.trace.clear()
        self.trace.update(own | {_CASE: name})
        if len(self.events) >= enough:
            met = set().union(*(each for pair in self.events for each in pair))
            self.keys |= dict.fromkeys(sorted(met, key=lambda key: (":" not in key, key)))
            columns = {
                key: strings(pair[not key.startswith("case:")].get(key, "") for pair in self.events)
                for key in list(self.keys)[:_MOST_COLUMNS]
            }
            self.tables.append(pa.Table.from_arrays(list(columns.values()), list(columns)))
            self.events = []

    def refuse(self, *_: Any) -> None:
        raise TraceqError(
            f"{self.name} declares a document type, which XES has no use for.",
            "Remove the <!DOCTYPE ...> at its top.",
        )


def is_xes(stream: Stream) -> bool:
    """Whether the stream is XML whose root is a log."""
    start = rb"(?s)(\xef\xbb\xbf)?\s*(<[?!].*?)?<log(\s[^>]*)?>.*(xes|<trace|concept:name)"
    return bool(re.match(start, stream.peek(2**14)))


def read_xes(stream: Stream) -> Frame:
    """The events, read as a stream. No entity is expanded, and nothing is fetched."""
    from xml.parsers import expat

    name = stream.name
    log, parser = _Log(name), expat.ParserCreate()
    parser.StartElementHandler = log.open
    parser.EndElementHandler = lambda _: log.inside.pop()
    parser.StartDoctypeDeclHandler = log.refuse
    try:
        while chunk := stream.read(2**20):
            parser.Parse(chunk)
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError, UnicodeError) as error:
        remedy = "Check that the file is complete."
        raise TraceqError(f"{name} is not valid XML ({error}).", remedy) from None
    log.end_trace(0)
    frame = Frame(pa.concat_tables(log.tables, promote_options="default"))
    frame.layout = replace(frame.layout, format="xes", place="event")
    return frame
