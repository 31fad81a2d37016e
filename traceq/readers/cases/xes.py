"""XES, the XML format of process mining, as a table with a row an event and pm4py's headings."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import pyarrow as pa

from traceq.core.errors import TraceqError
from traceq.readers.sources.encoding import detect_encoding
from traceq.readers.sources.inputs import Stream
from traceq.readers.tables.frames import Frame

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_MOST_DEPTH, _MOST_COLUMNS = 100, 100
_CASE = "case:concept:name"
_ACTIVITY = "concept:name"
_TRANSITION = "lifecycle:transition"


def is_xes(stream: Stream) -> bool:
    """Whether the stream is XML whose root is an event log."""
    head = stream.peek(2**15)
    if encoding := _wide_encoding(head):
        head = head.decode(encoding, "ignore").encode()
    start = rb"(?s)(\xef\xbb\xbf)?\s*(<[?!].*?)?<log(\s[^>]*)?>.*(xes|<trace|concept:name)"
    return bool(re.match(start, head[: 2**14]))


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if the text is in one. Any other encoding is left to the XML parser."""
    encoding = detect_encoding(head) if b"\0" in head[:8] else ""
    return encoding if encoding.startswith(("utf-16", "utf-32")) else None


def read_xes(stream: Stream) -> Frame:
    """The events, each with the attributes of its trace."""
    keys = dict.fromkeys((_CASE, _ACTIVITY, "time:timestamp"))
    tables = [pa.table({key: pa.nulls(0, pa.string()) for key in keys})]
    names: set[str] = set()
    classifier: list[str] = []
    for elements in _children(stream):
        rows = []
        for element in elements:
            if element.tag.endswith("classifier") and element.get("scope", "event") == "event":
                classifier = classifier or _keys_of(element)
            if not element.tag.endswith("trace"):
                continue
            own = {f"case:{x.get('key')}": x.get("value") for x in element if x.get("key")}
            name = own.get(_CASE) or ""
            own[_CASE] = name = name if name and name not in names else f"{name}#{len(names)}"
            names.add(name)
            rows += [event | own for event in _events(element, classifier)]
        keys |= dict.fromkeys(sorted(set().union(*rows), key=lambda key: (":" not in key, key)))
        schema = pa.schema(dict.fromkeys(list(keys)[:_MOST_COLUMNS], pa.string()))
        tables.append(pa.Table.from_pylist(rows, schema))
    frame = Frame(pa.concat_tables(tables, promote_options="default"))
    frame.layout = replace(frame.layout, format="xes", place="event")
    return frame


def _keys_of(classifier: Element) -> list[str]:
    """The keys that name an activity. One with a space in it stands in single quotes."""
    keys = [a or b for a, b in re.findall(r"'([^']*)'|(\S+)", classifier.get("keys", ""))]
    return [key for key in keys if not key.startswith("lifecycle:")]


def _events(trace: Element, classifier: list[str]) -> Iterator[dict[str, str | None]]:
    """A trace's events, with the activity and the transition under their usual keys."""
    running: set[tuple[str | None, str | None]] = set()
    for element in trace:
        if not element.tag.endswith("event"):
            continue
        event = {each.get("key", ""): each.get("value") for each in element}
        if _ACTIVITY not in event and classifier:
            event[_ACTIVITY] = "+".join(event.get(key) or "" for key in classifier)
        if _TRANSITION not in event and (state := event.get("lifecycle:state")):
            instance = (event.get(_ACTIVITY), event.get("concept:instance"))
            event[_TRANSITION] = transition = _transition(state, instance in running)
            if transition == "start":
                running.add(instance)
            elif transition == "complete":
                running.discard(instance)
        yield event


def _transition(state: str, running: bool) -> str:
    """The standard model's transition into a state of the BPAF model."""
    if state.startswith("Closed"):
        return "complete"
    if "Suspended" in state:
        return "suspend"
    if state.startswith("Open.Running"):
        return "resume" if running else "start"
    return "schedule"


def _children(stream: Stream) -> Iterator[list[Element]]:
    """The log's elements, some at a time. No entity is expanded, and nothing is fetched."""
    from xml.etree import ElementTree

    builder, name = ElementTree.TreeBuilder(), stream.name
    # Below an element of our own, the tree can be seen and pruned while it grows.
    top, parser = builder.start("top", {}), ElementTree.XMLParser(target=builder)
    encoding = _wide_encoding(stream.peek(2**15))
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    try:
        while chunk := stream.read(2**18):
            # Without its zero bytes, UTF-16 spells such a word as ASCII does.
            if not len(top) and b"<!DOCTYPE" in (chunk + stream.peek(36)).replace(b"\0", b""):
                cause = f"{name} declares a document type, which XES has no use for."
                raise TraceqError(cause, "Remove the <!DOCTYPE ...> at its top.")
            parser.feed(decoder.decode(chunk) if decoder else chunk)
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
