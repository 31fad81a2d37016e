"""What log collectors put around a server's lines: a prefix, or a JSON object."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.arrow import as_text, blanks, matches, merged, split_lines, take, to_bytes
from traceq.readers.layout import Cells, Layout, Parse, Wanted
from traceq.readers.logparse.derived import captured, joined, with_columns
from traceq.readers.tables.json_records import JsonLines
from traceq.readers.tables.sample import Sample

_ISO = r"\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[-+]\d\d:?\d\d)"
_COLOUR = r"\x1b\[[\d;]*m"
#: Docker Compose's service, or the pod that `kubectl logs --prefix` names.
_SOURCE = r"(?:[A-Za-z][\w.-]* +\| |\[pod/\S+\] )"
_POD = rf"^(?:{_COLOUR})*(?:\[pod/)?(?P<part>[\w.-]+)(?:/\S+\]| +\|)"
_DATED = rf"(?:[A-Z][a-z]{{2}} [ \d]?\d \d\d:\d\d:\d\d(?:\.\d+)?|{_ISO})"
#: A description, what to look for at the start of a line, and what to put in its place.
_PREFIXES = (
    ("syslog lines", rf"^(?:<\d+>)?{_DATED} (?:[^\s:]+ )?[A-Za-z0-9][\w./@-]*(?:\[\d+\])?: +", ""),
    ("syslog lines", r"^(?:\d+ )?<\d+>1(?: \S+){5} (?:-|(?:\[[^\]]*\])+) +", ""),
    ("container output", rf"^(?:{_SOURCE}?{_ISO} (?:std(?:out|err) [FP] )?|{_SOURCE})", ""),
    (
        "console lines",
        r"^([\d/:. TZ+-]+)\t\S+\t(http\.log\.access\S*)\t[^\t]*\t\{",
        r'{"ts":"\1","logger":"\2",',
    ),
    ("the output of grep", r"^[\w./-]+\.(?:log|out)[\w.-]*:", ""),
    ("quoted JSON", r"""^[^{"\x1e]*'(\{".*\})'""", r"\1"),
    ("prefixed JSON", r'^[^{"\x1e]+\{"', '{"'),
)
#: Where Docker, journald, Fluent Bit, Filebeat, Cloud Logging, Loki and Splunk keep the line.
_KEYS = ("log", "MESSAGE", "message", "textPayload", "line", "_raw")


@dataclass(frozen=True)
class Envelope:
    """Takes the wrapping off each line of a block, and keeps the number of lines."""

    description: str
    unwrap: Callable[[pa.Array], pa.Array]
    #: Whether it names the pod or the container that wrote each line.
    source: bool = False

    def opened(self, block: bytes) -> bytes:
        lines = split_lines(block)
        if b"\x1b" in block:
            lines = pc.replace_substring_regex(lines, _COLOUR, "")
        return to_bytes(self.unwrap(lines))[0].tobytes() if block else block

    def around(self, layout: Layout) -> Layout:
        """The layout of lines that are inside this envelope."""
        pods = {"pod": captured(_POD)} if self.source and "pod" not in layout.columns else {}
        return replace(
            layout,
            names=(*layout.names, *pods),
            parse=with_columns(partial(self._parse, layout.parse), pods),
            carry=layout.carry and partial(self._carry, layout.carry),
            details=(f"in {self.description}", *layout.details),
        )

    def _parse(self, inner: Parse, block: bytes, wanted: Wanted) -> Cells:
        return inner(self.opened(block), wanted)

    def _carry(self, inner: Callable[[bytes], bytes], block: bytes) -> bytes:
        return inner(self.opened(block))


#: Some lines, and the envelope that they were taken out of.
View = tuple[Envelope | None, Sample]


def views(sample: Sample) -> list[View]:
    """The sample out of each envelope that it may be in, and last as it is."""
    inside = [(each, Sample(sample.name, each.opened(sample.head))) for each in _envelopes(sample)]
    return [*inside, (None, sample)]


def _envelopes(sample: Sample) -> Iterator[Envelope]:
    """The envelopes that a good share of the first lines seem to be in."""
    lines = [re.sub(_COLOUR, "", line) for line in sample.lines[:200] if line]
    for description, pattern, replacement in _PREFIXES:
        found = sum(map(bool, map(re.compile(pattern).match, lines)))
        if found and 5 * found >= len(lines):
            source = description == "container output" and any(re.match(_POD, n) for n in lines)
            unwrap = partial(pc.replace_substring_regex, pattern=pattern, replacement=replacement)
            yield Envelope(description, unwrap, source)
    for key in _KEYS:
        found = sum(isinstance(record.get(key), str) for record in sample.records)
        if 2 * found > len(sample.records) and 2 * found > len(lines):
            yield Envelope(f'the JSON key "{key}"', partial(_member, key))
    if b"\x1b[" in sample.head:
        yield Envelope("colour", as_text)


def _member(key: str, lines: pa.Array) -> pa.Array:
    """The text under a key in each line that is a JSON object, and the others as they are."""
    reader = JsonLines({"line": (key,)}, {"line": pa.string()})
    cells = reader.parse(to_bytes(lines)[0].tobytes(), {"line": None})
    texts = pc.utf8_rtrim(as_text(cells.columns["line"]), "\r\n")
    if matches(texts, r"\n").any():
        texts = pc.replace_substring(texts, "\n", " ")
    opened = np.asarray(cells.lines, np.int64)
    others = np.setdiff1d(np.arange(len(lines)), opened)
    inside = {"line": joined("\n", texts, blanks(len(texts)))}
    _, columns = merged([(opened, inside), (others, {"line": take(lines, others)})], inside)
    return columns["line"]
