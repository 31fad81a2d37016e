"""Reading a log as its declaration says."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.arrow import as_text, split_lines, strings, take, whole
from traceq.readers.layout import Cells, Derived, Field, Layout, Wanted, line_array
from traceq.readers.logparse.declaration import DURATIONS, INSTANTS, LINE, Declaration, Rule
from traceq.readers.logparse.derived import alias, has_digits, part
from traceq.readers.logparse.earlier_lines import EarlierLines
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.requests import with_requests
from traceq.readers.options import ReadOptions
from traceq.readers.tables.json_records import lines_layout, listed_layout
from traceq.readers.tables.sample import Sample


def declared(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout that a declaration gives a sample; None if that has no such records."""
    if (base := _records(found, sample)) is None:
        return None
    if found.header:
        spelled = {name.casefold(): name for name in base.names}
        if not all(name.casefold() in spelled for name in found.header):
            return None
        missing = {n: spelled.get(n.casefold()) for n in _fields(found) if n not in base.names}
        aliases = {name: alias(old) for name, old in missing.items() if old}
        found = replace(found, columns={**aliases, **found.columns})
    _check_fields(found, base, sample.name)
    # What the user chooses by is no longer chosen for them.
    chosen = {each.column.casefold() for each in options.conditions}

    def standing(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
        return tuple(each for each in rules if not chosen & set(map(str.casefold, each.needs)))

    roles = {role: _field(found, role, column) for role, column in found.roles.items()}
    needed = [roles[role].column for role in ("delay", "service", *INSTANTS[::2]) if role in roles]
    parser = _Parser(
        sample.name,
        base.parse,
        found.columns,
        standing(found.leave_out),
        standing(found.warn),
        {name: f"records with no {name}" for name in needed},
        found.mixed,
    )
    size = part(found.machine_size, strings([sample.text]))[0].as_py() if found.machine_size else ""
    layout = replace(
        base,
        format=found.name,
        names=tuple(dict.fromkeys([*base.names, *found.columns])),
        parse=parser.parse,
        roles=roles,
        on_completion=found.on_completion,
        finer_clock=found.finer_clock.strip() or None,
        machine_size=int(size) if re.fullmatch(r"[1-9][0-9]{0,8}", size) else None,
        noun=found.noun,
    )
    return with_requests(layout) if found.noun == "requests" else layout


def flagged(options: ReadOptions) -> set[str]:
    """The columns to which the user has given a time's role."""
    return {str(each) for each in map(options.column, (*INSTANTS, *DURATIONS)) if each is not None}


def _records(found: Declaration, sample: Sample) -> Layout | None:
    """The records' own fields."""
    if found.header:
        return sample.table
    if found.json:
        return _json(found, sample)
    if sample.given:
        return None
    damaged = found.damaged or next(iter(found.signature), None)
    lines = Lines((*found.template, *found.pattern), damaged, mixed=found.mixed)
    if not (found.above or found.begin):
        return Layout("", lines.names, lines.parse)
    earlier = EarlierLines(sample.name, lines, found.above, found.begin, found.pair_by)
    return Layout("", lines.names, earlier.parse, carry=earlier.carry)


def _json(found: Declaration, sample: Sample) -> Layout | None:
    fields = _fields(found)
    if sample.is_document and (found.records or not sample.records or sample.head[:1] == b"["):
        return listed_layout(sample.name, found.records, fields)
    if found.records or not sample.records:
        return None
    # The keys of other records are no columns, and their types would only confuse.
    wanted = sample.holding(found.signature[0]) if found.signature else sample
    return lines_layout(wanted.records or sample.records, sample.name, fields)


def _fields(found: Declaration) -> list[str]:
    """The fields that a declaration takes from the records."""
    made: set[str] = {LINE, *found.above, *["begin"] * bool(found.begin)}
    used: list[str] = []
    for name, column in found.columns.items():
        used += [need for need in column.needs if need not in made]
        made.add(name)
    rules = (name for rule in (*found.leave_out, *found.warn) for name in sorted(rule.needs))
    used += [name for name in (*found.roles.values(), *rules) if name not in made]
    return list(dict.fromkeys([*used, *found.header]))


def _check_fields(found: Declaration, base: Layout, name: str) -> None:
    spelled = set(map(str.casefold, base.names)) if found.header else ()
    for field in _fields(found):
        if field not in base.names and field.casefold() not in spelled:
            key = next((role for role, each in found.roles.items() if each == field), "columns")
            raise TraceqError(
                f"the key {quoted(key)} of the format {quoted(found.name)} names the field "
                f"{quoted(field)}, which the records lack.",
                f"Use one of {', '.join(map(quoted, base.names[:30]))}.",
                place=name,
                code="bad-declaration",
            )


def _field(found: Declaration, role: str, column: str) -> Field:
    if role in INSTANTS:
        # An epoch's unit is found from its size. Any other bare stamp counts seconds.
        return Field(column, "s", found.time_format or None, found.zone or None)
    return Field(column, found.unit or None if role in DURATIONS else None)


@dataclass(frozen=True)
class _Parser:
    name: str
    inner: Callable[[Any, Wanted], Cells]
    columns: Mapping[str, Derived]
    leave_out: tuple[Rule, ...]
    warn: tuple[Rule, ...]
    #: The times without which a record is no job, each with what to call such records.
    required: Mapping[str, str]
    mixed: bool

    def parse(self, block: Any, wanted: Wanted) -> Cells:
        rules = (name for rule in (*self.leave_out, *self.warn) for name in rule.needs)
        cells = self._with_columns(block, dict.fromkeys([*rules, *self.required]) | dict(wanted))
        columns, count = cells.columns, len(cells)
        warnings = tuple(
            ResultWarning(rule.code, rule.text, place=self.name)
            for rule in self.warn
            if rule.picks(columns, count).any()
        )
        others = [(rule.text, rule.picks(columns, count)) for rule in self.leave_out]
        others += [(text, ~has_digits(columns[name])) for name, text in self.required.items()]
        kept, skipped = np.ones(count, bool), dict(cells.skipped)
        for text, rows in others:
            if dropped := int(np.count_nonzero(rows & kept)):
                skipped[text] = skipped.get(text, 0) + dropped
                kept &= ~rows
        if self.mixed and cells.foreign:
            skipped["other lines"] = cells.foreign
        cells = replace(
            cells,
            columns={name: columns[name] for name in wanted},
            foreign=0 if self.mixed else cells.foreign,
            skipped=skipped,
            warnings=cells.warnings + warnings,
        )
        return cells if kept.all() else cells.take(kept)

    def _with_columns(self, block: Any, wanted: Wanted) -> Cells:
        """The wanted cells. A column sees the fields, and the columns declared before it."""
        fields, computed = dict(wanted), []
        for name, column in reversed(list(self.columns.items())):
            if name in fields:
                del fields[name]
                fields |= dict.fromkeys(column.needs)
                computed.append(name)
        cells = self.inner(block, {name: hint for name, hint in fields.items() if name != LINE})
        columns = {name: whole(column) for name, column in cells.columns.items()}
        if LINE in fields:
            if not isinstance(block, bytes):
                raise TraceqError("it has no lines.", 'Give each match a "from".', place=self.name)
            lines = split_lines(block)
            lines = take(lines, np.minimum(line_array(cells.lines), len(lines) - 1))
            columns[LINE] = pc.ascii_rtrim(as_text(lines), "\r\n")
        for name in reversed(computed):
            column = self.columns[name]
            columns[name] = column.compute(*(columns[need] for need in column.needs))
        return replace(cells, columns=columns)
