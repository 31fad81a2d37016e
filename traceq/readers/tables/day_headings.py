"""Days that head the sections of a sheet, as a column beside its times of day."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

import numpy as np

from traceq.core.units import fold
from traceq.readers.arrow import matches, split_lines, strings, take
from traceq.readers.layout import Cells, Layout, Parse, Wanted, line_array
from traceq.readers.tables.column_names import labelled
from traceq.readers.tables.splitting import Row
from traceq.readers.timestamps import grammar

_COLUMN = "day"
_DAY = r"(?:day|d[ií]a|jour|tag|hari)"
_LABEL = re.compile(rf"(?i)(?:{_DAY} ?\d+|{_DAY}|date|fecha|data|datum|tanggal)\b[\s,;|:(–-]+")
_UNDATED = re.compile(
    rf"{_DAY} ?\d+|(?:mon|tues|wednes|thurs|fri|satur|sun)day|lunes|martes|miercoles|jueves|viernes"
    r"|sabado|domingo|(?:segunda|terca|quarta|quinta|sexta)(?:-feira)?|lundi|mardi|mercredi|jeudi"
    r"|vendredi|samedi|dimanche|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|senin|selasa|rabu"
    r"|kamis|jum'?at|sabtu|minggu"
)


def with_sections(layout: Layout, head: bytes, data: list[Row]) -> Layout:
    """The layout with a column of days, if its times of day stand under several headings."""
    timed = [row for row in data if row.filled > 1 and "clock" in _kinds(row)]
    if not timed or labelled(layout.names, "day") or any("calendar" in _kinds(r) for r in timed):
        return layout
    headings = _headings(head)
    if len(set(headings.values())) < 2 or min(headings) > timed[0].line:
        return layout
    return replace(
        layout,
        names=(*layout.names, _COLUMN),
        parse=partial(_parse_sections, layout.parse),
        carry=_last_heading,
        details=(*layout.details, "days from headings"),
    )


def _parse_sections(parse: Parse, block: bytes, wanted: Wanted) -> Cells:
    headings = _headings(block)
    lines = block.split(b"\n")
    for number in headings:
        lines[number] = b" "
    cells = parse(b"\n".join(lines), {k: v for k, v in wanted.items() if k != _COLUMN})
    above = np.searchsorted(list(headings), line_array(cells.lines))
    days = take(strings(["", *headings.values()]), above)
    return replace(cells, columns={**cells.columns, _COLUMN: days})


def _kinds(row: Row) -> set[str | None]:
    return {grammar.kind_of(grammar.shape_of(cell)) for cell in row.cells[:200]}


def _last_heading(block: bytes) -> bytes:
    return "".join(f"{day}\n" for day in list(_headings(block).values())[-1:]).encode()


def _headings(block: bytes) -> dict[int, str]:
    """The lines that name a day and nothing else, by their numbers."""
    lines = split_lines(block)
    untimed = np.flatnonzero(~matches(lines, r"\d:\d\d"))
    days = zip(untimed.tolist(), map(_day, take(lines, untimed).tolist()), strict=True)
    return {number: day for number, day in days if day}


def _day(line: str) -> str | None:
    text = line.strip(' \t\r\n",;|:#*=-()')
    label = _LABEL.match(text)
    for day in (text[label.end() :] if label else text, text):
        if grammar.kind_of(grammar.shape_of(day)) == "calendar" or _UNDATED.fullmatch(fold(day)):
            return day
    return None
