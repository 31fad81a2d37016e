"""The W3C extended format of IIS and CloudFront. The stamp is the end, in UTC."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache, partial

from traceq.readers.arrow import merged
from traceq.readers.formats.catalog import finer_clock, no_duration
from traceq.readers.layout import Cells, Derived, Field, Layout, Wanted, line_array
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.logparse.derived import alias, joined
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.requests import request_columns
from traceq.readers.logparse.template import NUMBER, Slot, Template
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

_MARK = b"#Fields:"
_DURATIONS = ("time-taken", "TimeTakenMS")
_FIELDS = {" ": Slot(pattern=r"\S+", loose=r'"[^"]*"|\S+'), "\t": Slot(pattern=r"[^\t\r\n]*")}
_SLOTS = {
    "date": Slot(pattern=r"\d{4}-\d\d-\d\d", holds="-"),
    "time": Slot(pattern=r"\d\d:\d\d:\d\d(?:\.\d+)?", holds=":."),
    **dict.fromkeys(_DURATIONS, NUMBER),
}
_USUAL = {"method": "cs-method", "status": "sc-status", "host": "cs-host", "client": "c-ip"}
_OF_IIS = {"sc-win32-status", "sc-substatus", "s-sitename", "s-computername", "TimeTakenMS"}


@dataclass(frozen=True)
class _Sections:
    """Parses each stretch of a block by the `#Fields` line above it."""

    first: tuple[str, ...]
    separator: str
    duration: str

    def parse(self, block: bytes, wanted: Wanted) -> Cells:
        found, rejects, foreign, extent = [], [], 0, 0
        skipped: Counter[str] = Counter()
        for number, section in enumerate(block.split(_MARK)):
            names = _names(section.partition(b"\n")[0]) if number else self.first
            # A server that stops in mid-line writes its next header on that same line.
            cells = _lines(names, self.separator).parse(b"#" * bool(number) + section, wanted)
            if self.duration in names:
                found.append((line_array(cells.lines) + extent, dict(cells.columns)))
            elif len(cells):
                skipped[f"requests logged without {self.duration}"] += len(cells)
            rejects += [replace(each, line=each.line + extent) for each in cells.rejects]
            foreign += cells.foreign
            extent += section.count(b"\n")
        lines, columns = merged(found, wanted)
        extent += not block.endswith(b"\n")
        return Cells(columns, lines, extent, tuple(rejects), foreign, skipped)


def _names(header: bytes) -> tuple[str, ...]:
    return tuple(header.decode().split())


@lru_cache(64)
def _lines(names: tuple[str, ...], separator: str) -> Lines:
    slots = (_SLOTS.get(name, _FIELDS[separator]).named(name) for name in names)
    shape = Template.separated(separator, slots)
    return Lines((shape,), r"^\d\d[\d:-]", r"^\x{feff}?#|^[\s\x00]*$")


def _last_header(block: bytes) -> bytes:
    start = block.rfind(_MARK)
    return block[start : block.find(b"\n", start) + 1] if start >= 0 else b""


def _unit(sample: Sample, names: tuple[str, ...], lengths: list[str]) -> str | None:
    """IIS logs milliseconds; the W3C's draft and CloudFront, seconds."""
    if _OF_IIS & set(names) or re.search(rb"#Software:.*(Microsoft|IIS)", sample.head):
        return "ms"
    return "s" if "x-edge-location" in names or any("." in each for each in lengths) else None


def _derived(names: tuple[str, ...], zone: str) -> tuple[str, dict[str, Derived]]:
    """The column of the stamp, and all the columns that are made from fields."""
    derived = {new: alias(old) for new, old in _USUAL.items() if old in names}
    derived |= request_columns(names, target=_first(names, ("cs-uri-stem", "cs-uri")))
    parts = tuple(name for name in (f"date{zone}", f"time{zone}") if name in names)
    stamp = " ".join(parts)
    if len(parts) > 1:
        derived[stamp] = Derived(parts, partial(joined, " "))
    return stamp, derived


def _first(names: tuple[str, ...], choices: tuple[str, ...]) -> str | None:
    return next((each for each in choices if each in names), None)


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    if sample.given or _MARK not in sample.head:
        return None
    headers = [_names(line) for line in re.findall(rb"#Fields:(.*)", sample.head)]
    names = tuple(dict.fromkeys(each for header in headers for each in header))
    zone = next((each for each in ("", "-utc", "-local") if f"time{each}" in names), None)
    if zone is None or not any(re.match("(cs|sc|c|s)-|time-taken", n) for n in names):
        return None
    if (duration := _first(names, _DURATIONS)) is None:
        raise no_duration(sample.name, "iis")
    tabbed = any("\t" in line for line in sample.lines[:50] if line[:1] != "#")
    sections = _Sections(headers[0], "\t" if tabbed else " ", duration)
    lengths = sections.parse(sample.head, {duration: None}).columns[duration].tolist()
    unit = _unit(sample, names, lengths)
    stamp, derived = _derived(names, zone)
    return Layout(
        "iis" if unit == "ms" else "w3c",
        names,
        sections.parse,
        {
            "departure": Field(stamp, zone=None if zone == "-local" else "UTC"),
            "delay": Field(duration, unit),
        },
        carry=_last_header,
        derived=derived,
        details=(f"durations in {unit}",) if unit and not options.duration_unit else (),
        on_completion=True,
        noun=found.noun,
        finer_clock=finer_clock("iis") if unit == "ms" else None,
    )
