"""A format as data: the keys of a declaration, read from TOML and checked."""

from __future__ import annotations

import difflib
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from string import Formatter
from typing import Any

import numpy as np
import pyarrow as pa

from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.units import SECONDS
from traceq.readers.arrow import Mask, as_text, matches
from traceq.readers.layout import Derived
from traceq.readers.logparse import derived
from traceq.readers.logparse.template import TYPES, Pattern, Template

#: The field that holds a record's whole line.
LINE = ""
INSTANTS = ("arrival", "start", "departure")
DURATIONS = ("delay", "wait", "service")
_ROLES = (*INSTANTS, *DURATIONS, "id", "server", "size")


@dataclass(frozen=True)
class Rule:
    """Picks the records that match all of `when` but not all of `unless`: patterns, by field."""

    #: What those records are, or the warning that they give.
    text: str
    when: Mapping[str, str] = field(default_factory=dict)
    unless: Mapping[str, str] = field(default_factory=dict)
    code: str = ""

    @property
    def needs(self) -> set[str]:
        return {*self.when, *self.unless}

    def picks(self, columns: Mapping[str, pa.Array], count: int) -> Mask:
        def met(tests: Mapping[str, str]) -> Mask:
            found = (matches(as_text(columns[name]), test) for name, test in tests.items())
            return np.all([np.ones(count, bool), *found], axis=0)

        return met(self.when) & ~met(self.unless) if self.unless else met(self.when)


@dataclass(frozen=True)
class Declaration:
    """One layout of a format. docs/reference/format-declarations.md explains each key."""

    name: str
    title: str = ""
    noun: str = "requests"
    stamp: str = ""
    duration: str = ""
    notes: str = ""
    configure: str = ""
    finer_clock: str = ""
    signature: tuple[str, ...] = ()
    priority: int = 0
    refuse: str = ""
    reader: str = ""
    template: tuple[Template, ...] = ()
    pattern: tuple[Pattern, ...] = ()
    damaged: str = ""
    mixed: bool = False
    header: tuple[str, ...] = ()
    json: bool = False
    records: str = ""
    above: Mapping[str, str] = field(default_factory=dict)
    begin: str = ""
    pair_by: tuple[str, ...] = ()
    columns: Mapping[str, Derived] = field(default_factory=dict)
    roles: Mapping[str, str] = field(default_factory=dict)
    unit: str = ""
    time_format: str = ""
    zone: str = ""
    machine_size: str = ""
    on_completion: bool = True
    leave_out: tuple[Rule, ...] = ()
    warn: tuple[Rule, ...] = ()
    variables: Mapping[str, str] = field(default_factory=dict)
    sample: str = ""
    expect: tuple[Mapping[str, Any], ...] = ()


def declarations(text: str, name: str, place: str, trusted: bool = False) -> list[Declaration]:
    """The layouts in a TOML file. The patterns of a `trusted` one are not tried in advance."""
    try:
        shared = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause = f"it is not valid TOML ({printable(error, 100)})."
        raise TraceqError(cause, "Put patterns in single quotes.", place=place) from None
    keys = _Keys(place, trusted)
    layouts = keys.each("layout", shared.pop("layout", None) or {}, dict)
    common = keys.of("columns", shared.get("columns", {}), dict)
    for each in layouts:
        each["columns"] = keys.of("columns", each.get("columns", {}), dict) | common
    return [keys.declaration({"name": name, **shared, **each}) for each in layouts]


@dataclass(frozen=True)
class _Keys:
    place: str
    trusted: bool

    def declaration(self, table: dict[str, Any]) -> Declaration:
        readers: dict[str, Callable[[str, Any], Any]] = {
            **dict.fromkeys(["damaged", "begin"], self.regex),
            **dict.fromkeys(["leave_out", "warn"], self.several(self.rule)),
            "signature": self.several(self.regex),
            "template": self.several(self.template),
            "pattern": self.several(lambda key, value: Pattern(self.regex(key, value))),
            "pair_by": self.several(self.capture),
            "header": partial(self.each, kind=str),
            "expect": partial(self.each, kind=dict),
            "above": partial(self.table, read=self.regex),
            "columns": partial(self.table, read=self.column),
            "machine_size": self.capture,
            "unit": self.unit,
        }
        usual = vars(Declaration(""))
        self.only("", table, [*(usual.keys() - {"roles"}), *_ROLES])
        roles = {role: self.of(role, table.pop(role), str) for role in _ROLES if role in table}
        values = {
            key: readers[key](key, value)
            if key in readers
            else self.of(key, value, type(usual[key]))
            for key, value in table.items()
        }
        found = Declaration(**values, roles=roles)
        if not (found.reader or found.refuse):
            self.complete(found)
        return found

    def complete(self, found: Declaration) -> None:
        if not (found.template or found.pattern or found.header or found.json):
            raise self.error("template", "is missing", "Give it, or pattern, header or json.")
        times = found.roles.keys() & {*INSTANTS, *DURATIONS}
        if not times & {*INSTANTS} or len(times) < 2:
            remedy = 'Name a timestamp and one more time, like departure = "time", delay = "took".'
            raise self.error("delay" if times & {*INSTANTS} else "departure", "is missing", remedy)

    def error(self, key: str, fault: str, remedy: str) -> TraceqError:
        cause = f"the key {quoted(key)} {fault}."
        return TraceqError(cause, remedy, place=self.place, code="bad-declaration")

    def only(self, parent: str, table: Mapping[str, Any], known: list[str]) -> None:
        for key in table.keys() - known:
            near = difflib.get_close_matches(key, known, 1)
            remedy = f"Did you mean {near[0]}?" if near else f"Use {', '.join(sorted(known))}."
            raise self.error(f"{parent}.{key}".lstrip("."), "is not known", remedy)

    def of(self, key: str, value: Any, kind: type) -> Any:
        if type(value) is not kind:
            word = {str: "text in quotes", int: "a number", bool: "true or false"}.get(kind)
            raise self.error(key, f"holds {quoted(value)}", f"Give it {word or 'a table'}.")
        return value

    def each(self, key: str, value: Any, kind: type) -> tuple[Any, ...]:
        return self.several(partial(self.of, kind=kind))(key, value)

    def several(self, read: Callable[[str, Any], Any]) -> Callable[[str, Any], tuple[Any, ...]]:
        """Reads one value, or a list of them."""
        return lambda key, v: tuple(read(key, each) for each in (v if type(v) is list else [v]))

    def table(self, key: str, value: Any, read: Callable[[str, Any], Any]) -> dict[str, Any]:
        return {name: read(f"{key}.{name}", v) for name, v in self.of(key, value, dict).items()}

    def unit(self, key: str, value: Any) -> str:
        if self.of(key, value, str) not in SECONDS:
            raise self.error(key, f"holds {quoted(value)}", f"Use one of {', '.join(SECONDS)}.")
        return str(value)

    def regex(self, key: str, value: Any) -> str:
        shape = Pattern(self.of(key, value, str))
        if not self.trusted and (fault := shape.fault()):
            raise self.error(key, f"is no pattern ({fault})", "Correct it, in RE2's syntax.")
        return shape.text

    def capture(self, key: str, value: Any) -> str:
        """A pattern whose one group is what is wanted."""
        if (pattern := Pattern(self.regex(key, value)).one_group()) is None:
            raise self.error(key, "needs one group", r"Put brackets around the part: 'id=(\d+)'.")
        return pattern

    def fields(self, key: str, value: Any) -> tuple[str, ...]:
        """The names in braces."""
        text = self.of(key, value, str)
        try:
            found = list(Formatter().parse(text))
        except ValueError as error:
            raise self.error(key, f"has a stray brace ({error})", "Write it twice.") from None
        if unknown := {kind for _, _, kind, _ in found if kind} - TYPES.keys():
            remedy = f"Use one of {', '.join(TYPES)}."
            raise self.error(key, f"has the unknown type {quoted(min(unknown))}", remedy)
        return tuple(name for _, name, _, _ in found if name is not None)

    def template(self, key: str, value: Any) -> Template:
        self.fields(key, value)
        return Template.of(value, prefixed=True)

    def rule(self, key: str, value: Any) -> Rule:
        said = "message" if key == "warn" else "what"
        self.only(key, self.of(key, value, dict), [said, "code", "when", "unless"])
        tests = (self.table(f"{key}.{k}", value.get(k, {}), self.regex) for k in ("when", "unless"))
        when, unless = tests
        text, code = self.of(f"{key}.{said}", value.get(said), str), value.get("code", "format")
        return Rule(" ".join(text.split()), when, unless, self.of(f"{key}.code", code, str))

    def column(self, key: str, value: Any) -> Derived:
        if type(value) is list and value:
            return derived.first_filled([self.column(key, each) for each in value])
        if type(value) is str:
            names = self.fields(key, value)
            return Derived(names, partial(derived.text, value)) if names else derived.alias(value)
        self.only(key, self.of(key, value, dict), ["from", "match", "sum", "product"])
        for word, operation in (("sum", np.add), ("product", np.multiply)):
            if terms := self.each(f"{key}.{word}", value.get(word, []), str):
                return Derived(terms, partial(derived.combined, operation))
        source = self.of(f"{key}.from", value.get("from", LINE), str)
        pattern = self.capture(f"{key}.match", value.get("match"))
        return Derived((source,), partial(derived.part, pattern))
