"""Reading a log as its declaration says."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import mode
from typing import Any

import numpy as np

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.arrow import matches, strings, take
from traceq.readers.layout import Cells, Derived, Field, Layout, Parse, Wanted
from traceq.readers.logparse.declaration import DURATIONS, INSTANTS, Declaration, Rule, any_of
from traceq.readers.logparse.derived import LINE, alias, has_digits, part, renamed, with_columns
from traceq.readers.logparse.lines import RECORD, EarlierLines, LaterLines, Lines
from traceq.readers.logparse.requests import USUAL_COLUMNS, with_requests
from traceq.readers.options import ReadOptions
from traceq.readers.tables.json_records import keys_in_list, lines_layout, listed_layout
from traceq.readers.tables.sample import Sample
from traceq.readers.timestamps.grammar import kind_of, shape_of

#: A record that lacks one of these times is no job.
_NEEDED = ("delay", "service", "arrival", "departure")


def declared(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout that a declaration gives a sample; None if that has no such records."""
    if (base := _records(found, sample)) is None:
        return None
    if (columns := _columns(found, base.names, sample.name)) is None:
        return None
    # What the user chooses by is no longer chosen for them.
    chosen = {each.column.casefold() for each in options.conditions}

    def standing(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
        return tuple(each for each in rules if not chosen & set(map(str.casefold, each.needs)))

    # Where unfinished jobs are logged too, one with no departure is still open.
    roles = [role for role in _NEEDED if role != "departure" or found.on_completion]
    needed = [found.roles[role] for role in roles if role in found.roles]
    sieve = Sieve(
        with_columns(base.parse, columns, sample.name, flattened=found.json and bool(sample.given)),
        required={name: f"records with no {name}" for name in needed},
        leave_out=standing(found.leave_out),
        warn=standing(found.warn),
        mixed=found.mixed,
        name=sample.name,
    )
    size = part(found.machine_size, strings([sample.text]))[0].as_py() if found.machine_size else ""
    layout = replace(
        base,
        format=found.name,
        names=tuple(dict.fromkeys([*base.names, *columns])),
        parse=sieve.parse,
        roles={role: _field(found, role, column) for role, column in found.roles.items()},
        on_completion=found.on_completion,
        finer_clock=found.finer_clock.strip() or None,
        machine_size=int(size) if re.fullmatch(r"[1-9][0-9]{0,8}", size) else None,
        noun=found.noun,
        kind=found.kind or None,
        failed=any_of(found.failed),
        never_queued=any_of(found.never_queued),
    )
    if {"arrival", "departure", "delay"} <= layout.roles.keys() and not layout.document:
        layout = _with_finest_times(layout, sample)
    return _with_known_marks(with_requests(layout) if found.noun == "requests" else layout)


def _with_finest_times(layout: Layout, sample: Sample) -> Layout:
    """The layout with durations for its later stamps, if a spreadsheet cut those to minutes."""
    column = layout.roles["departure"].column
    stamps = sample.first_cells(layout, [column])[column]
    stamps = take(stamps, has_digits(stamps))
    if not len(stamps) or not matches(stamps, r"(?i)[ T]\d\d?:\d\d(?: ?[ap]m)?\s*$").all():
        return layout
    roles = {
        role: each for role, each in layout.roles.items() if role not in ("start", "departure")
    }
    return replace(layout, roles=roles)


def _with_known_marks(layout: Layout) -> Layout:
    """The layout without the marks that need a usual column which its fields do not give."""

    def known(test: Derived | None) -> Derived | None:
        return test if test and set(test.needs) <= set(layout.columns) else None

    return replace(
        layout,
        kind=layout.kind if layout.kind in layout.columns else None,
        failed=known(layout.failed),
        never_queued=known(layout.never_queued),
    )


def flagged(options: ReadOptions) -> set[str]:
    """The columns to which the user has given a time's role."""
    return {str(each) for each in map(options.column, (*INSTANTS, *DURATIONS)) if each is not None}


def _records(found: Declaration, sample: Sample) -> Layout | None:
    """The records' own fields."""
    if found.header:
        return sample.table
    if found.names:
        return _unheaded(found, sample)
    if found.json:
        return _json(found, sample)
    if sample.given:
        return None
    damaged = found.damaged or next(iter(found.signature), None)
    lines = Lines((*found.template, *found.pattern), damaged, mixed=found.mixed)
    layout = Layout("", lines.names, lines.parse)
    if found.above or found.begin:
        earlier = EarlierLines(sample.name, lines, found.above, found.begin, found.pair_by)
        layout = replace(layout, parse=earlier.parse, carry=earlier.carry)
    if found.next_record:
        later = LaterLines(layout.parse, found.next_record)
        layout = replace(layout, parse=later.parse, cut=later.cut, whole_records=False)
    return layout


def _unheaded(found: Declaration, sample: Sample) -> Layout | None:
    """A table with no header under the declared names, if its times are where they say."""
    table = sample.table
    if table is None or "no header" not in table.details or len(table.names) < len(found.names):
        return None
    table = renamed(table, found.names)
    times = {role: name for role, name in found.roles.items() if name in found.names}
    cells = sample.first_cells(table, list(times.values()))
    kinds = {role: _usual_kind(cells[name].tolist()) for role, name in times.items()}
    stamps = {kinds[role] for role in kinds.keys() & INSTANTS} - {"missing"}
    lengths = {kinds[role] for role in kinds.keys() & DURATIONS}
    in_place = len(stamps) == 1 and None not in stamps and lengths <= {"number", "span", "clock"}
    return table if in_place else None


def _usual_kind(cells: Sequence[str]) -> str | None:
    """What most cells that are filled in look like: number, calendar, clock, span or None."""
    kinds = [kind_of(shape_of(cell)) for cell in cells[:100]]
    return mode([kind for kind in kinds if kind != "missing"] or ["missing"])


def _json(found: Declaration, sample: Sample) -> Layout | None:
    fields = fields_of(found)
    if sample.given:
        return sample.given if set(fields) <= set(sample.given.names) else None
    if sample.is_document and (found.records or not sample.records or sample.head[:1] == b"["):
        others = [] if found.records else keys_in_list(sample.text, sample.name)
        return listed_layout(sample.name, found.records, list(dict.fromkeys([*fields, *others])))
    if found.records or not sample.records:
        return None
    # The keys of other records are no columns, and their types would only confuse.
    wanted = sample.holding(found.signature[0]) if found.signature else sample
    return lines_layout(wanted.records or sample.records, sample.name, fields)


def fields_of(found: Declaration) -> list[str]:
    """The fields that a declaration takes from the records."""
    made: set[str] = {LINE, *found.above, *["begin"] * bool(found.begin)}
    made |= {RECORD} if found.next_record else set()
    used: list[str] = []
    for name, column in found.columns.items():
        used += [need for need in column.needs if need not in made]
        made.add(name)
    rules = (name for rule in (*found.leave_out, *found.warn) for name in sorted(rule.needs))
    used += [name for name in (*found.roles.values(), *rules) if name not in made]
    # These may also test the columns that every log of requests is given.
    made |= set(USUAL_COLUMNS) if found.noun == "requests" else set()
    marks = (name for rule in (*found.failed, *found.never_queued) for name in sorted(rule.needs))
    used += [name for name in (*marks, found.kind) if name and name not in made]
    return list(dict.fromkeys([*used, *found.header]))


def _columns(found: Declaration, names: Sequence[str], place: str) -> dict[str, Derived] | None:
    """The declared columns, and aliases for fields in another case; None for another header."""
    spelled = {name.casefold(): name for name in names} if found.header else {}
    if not all(name.casefold() in spelled for name in found.header):
        return None
    missing = [name for name in fields_of(found) if name not in names]
    for name in missing:
        if name.casefold() not in spelled:
            key = _key_naming(found, name)
            raise TraceqError(
                f"the key {quoted(key)} of the format {quoted(found.name)} names the field "
                f"{quoted(name)}, which the records lack.",
                f"Use one of {', '.join(map(quoted, names[:30]))}.",
                place=place,
                code="bad-declaration",
            )
    return {**{name: alias(spelled[name.casefold()]) for name in missing}, **found.columns}


def _key_naming(found: Declaration, name: str) -> str:
    """The key of a declaration that names a field."""
    naming = {key: {field} for key, field in {**found.roles, "kind": found.kind}.items()}
    for key in ("failed", "never_queued", "leave_out", "warn"):
        naming[key] = {field for rule in getattr(found, key) for field in rule.needs}
    return next((key for key, fields in naming.items() if name in fields), "columns")


def _field(found: Declaration, role: str, column: str) -> Field:
    if role in INSTANTS:
        # An epoch's unit is found from its size. Any other bare stamp counts seconds, unless the
        # format writes dates, which a spreadsheet may have turned into its numbers of days.
        dated = "%d" in found.time_format
        return Field(column, None if dated else "s", found.time_format or None, found.zone or None)
    return Field(column, found.unit or None if role in DURATIONS else None)


@dataclass(frozen=True)
class Sieve:
    """Parses as `inner` does, and leaves out the records that are no jobs."""

    inner: Parse
    #: The times without which a record is no job, each with what to call such records.
    required: Mapping[str, str] = field(default_factory=dict)
    leave_out: tuple[Rule, ...] = ()
    warn: tuple[Rule, ...] = ()
    mixed: bool = False
    name: str = ""

    def parse(self, block: Any, wanted: Wanted) -> Cells:
        rules = (name for rule in (*self.leave_out, *self.warn) for name in rule.needs)
        cells = self.inner(block, dict.fromkeys([*rules, *self.required]) | dict(wanted))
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
