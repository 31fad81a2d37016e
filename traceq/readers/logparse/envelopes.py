"""What log collectors put around a server's lines: a prefix, or a JSON object."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.arrow import as_text, matches, split_lines, take, to_bytes
from traceq.readers.layout import Cells, Layout, Wanted, line_array
from traceq.readers.logparse.derived import joined, part
from traceq.readers.logparse.lines import blanks, merged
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
        source = self.source and "pod" not in layout.columns
        inside = _Inside(self, layout, source)
        return replace(
            layout,
            names=(*layout.names, *["pod"] * source),
            parse=inside.parse,
            carry=layout.carry and inside.carry,
            details=(f"in {self.description}", *layout.details),
        )


@dataclass(frozen=True)
class _Inside:
    envelope: Envelope
    inner: Layout
    source: bool

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        if not (self.source and "pod" in wanted):
            return self.inner.parse(self.envelope.opened(block), wanted)
        cells = self.parse(block, {name: hint for name, hint in wanted.items() if name != "pod"})
        pods = part(_POD, take(split_lines(block), line_array(cells.lines)))
        return replace(cells, columns={**cells.columns, "pod": pods})

    def carry(self, block: bytes) -> bytes:
        return self.inner.carry(self.envelope.opened(block)) if self.inner.carry else b""


@dataclass(frozen=True)
class _Prefix:
    pattern: str
    replacement: str

    def __call__(self, lines: pa.Array) -> pa.Array:
        return pc.replace_substring_regex(lines, self.pattern, self.replacement)


@dataclass(frozen=True)
class _Member:
    key: str

    def __call__(self, lines: pa.Array) -> pa.Array:
        reader = JsonLines({"line": (self.key,)}, {"line": pa.string()})
        cells = reader.parse(to_bytes(lines)[0].tobytes(), {"line": None})
        texts = pc.utf8_rtrim(as_text(cells.columns["line"]), "\r\n")
        if matches(texts, r"\n").any():
            texts = pc.replace_substring(texts, "\n", " ")
        opened = np.asarray(cells.lines, np.int64)
        others = np.setdiff1d(np.arange(len(lines)), opened)
        inside = {"line": joined("\n", texts, blanks(len(texts)))}
        _, columns = merged([(opened, inside), (others, {"line": take(lines, others)})], inside)
        return columns["line"]


def envelopes(sample: Sample) -> Iterator[Envelope]:
    """The envelopes that a good share of the first lines seem to be in."""
    lines = [re.sub(_COLOUR, "", line) for line in sample.lines[:200] if line]
    for description, pattern, replacement in _PREFIXES:
        found = sum(map(bool, map(re.compile(pattern).match, lines)))
        if found and 5 * found >= len(lines):
            source = description == "container output" and any(re.match(_POD, n) for n in lines)
            yield Envelope(description, _Prefix(pattern, replacement), source)
    for key in _KEYS:
        found = sum(isinstance(record.get(key), str) for record in sample.records)
        if 2 * found > len(sample.records) and 2 * found > len(lines):
            yield Envelope(f'the JSON key "{key}"', _Member(key))
    if b"\x1b[" in sample.head:
        yield Envelope("colour", as_text)
