"""A format as data: the keys of a declaration, read from TOML and checked."""

from __future__ import annotations

import difflib
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from string import Formatter
from typing import Any

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Mask
from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.units import SECONDS
from traceq.readers.arrow import as_text, flags, matches
from traceq.readers.layout import Derived
from traceq.readers.logparse import derived
from traceq.readers.logparse.queries import SHAPES
from traceq.readers.logparse.template import TYPES, Pattern, Template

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


def any_of(rules: Sequence[Rule]) -> Derived | None:
    """The column that is true where one of the rules picks a record; None with no rules."""
    needs = tuple(sorted({name for rule in rules for name in rule.needs}))
    return Derived(needs, partial(_picked, tuple(rules), needs)) if needs else None


def _picked(rules: Sequence[Rule], needs: Sequence[str], *columns: pa.Array) -> pa.Array:
    named = dict(zip(needs, columns, strict=True))
    return flags(np.logical_or.reduce([rule.picks(named, len(columns[0])) for rule in rules]))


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
    names: tuple[str, ...] = ()
    json: bool = False
    records: str = ""
    above: Mapping[str, str] = field(default_factory=dict)
    begin: str = ""
    next_record: str = ""
    pair_by: tuple[str, ...] = ()
    columns: Mapping[str, Derived] = field(default_factory=dict)
    roles: Mapping[str, str] = field(default_factory=dict)
    unit: str = ""
    time_format: str = ""
    zone: str = ""
    machine_size: str = ""
    on_completion: bool = True
    leave_out: tuple[Rule, ...] = ()
    failed: tuple[Rule, ...] = ()
    never_queued: tuple[Rule, ...] = ()
    kind: str = ""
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
    file = _Entry("", shared, place, trusted)
    layouts = [each.of(dict) for each in file.at("layout", shared.pop("layout", None) or {}).each()]
    common = file.get("columns", {}).of(dict)
    for each in layouts:
        each["columns"] = file.at("columns", each.get("columns", {})).of(dict) | common
    return [file.at("", {"name": name, **shared, **each}).declaration() for each in layouts]


@dataclass(frozen=True)
class _Entry:
    """A value in a TOML file. Each method reads it as one thing, or names its key in an error."""

    key: str
    value: Any
    place: str
    trusted: bool

    def at(self, key: str, value: Any) -> _Entry:
        return replace(self, key=key, value=value)

    def get(self, name: str, default: Any = None) -> _Entry:
        """A member of this table."""
        return self.at(f"{self.key}.{name}".lstrip("."), self.value.get(name, default))

    def each(self) -> list[_Entry]:
        """The items of a list, or else this one value."""
        return [self.at(self.key, v) for v in self.value] if type(self.value) is list else [self]

    def error(self, fault: str, remedy: str) -> TraceqError:
        cause = f"the key {quoted(self.key)} {fault}."
        return TraceqError(cause, remedy, place=self.place, code="bad-declaration")

    def of(self, kind: type) -> Any:
        if type(self.value) is not kind:
            word = {str: "text in quotes", int: "a number", bool: "true or false"}.get(kind)
            raise self.error(f"holds {quoted(self.value)}", f"Give it {word or 'a table'}.")
        return self.value

    def only(self, *known: str) -> None:
        for name in self.of(dict).keys() - known:
            near = difflib.get_close_matches(name, known, 1)
            remedy = f"Did you mean {near[0]}?" if near else f"Use {', '.join(sorted(known))}."
            raise self.get(name).error("is not known", remedy)

    def declaration(self) -> Declaration:
        usual = vars(Declaration(""))
        self.only(*(usual.keys() - {"roles"}), *_ROLES)
        roles = {role: self.get(role).of(str) for role in _ROLES if role in self.value}
        values = {key: self.get(key).like(usual[key]) for key in self.value if key not in roles}
        found = Declaration(**values, roles=roles)
        if found.reader or found.refuse:
            return found
        if not (found.template or found.pattern or found.header or found.names or found.json):
            raise self.get("template").error("is missing", "Give it, or pattern, header or json.")
        stamped = roles.keys() & INSTANTS
        if not stamped or len(roles.keys() & {*INSTANTS, *DURATIONS}) < 2:
            remedy = 'Name a timestamp and one more time, like departure = "time", delay = "took".'
            raise self.get("delay" if stamped else "departure").error("is missing", remedy)
        return found

    def like(self, usual: Any) -> Any:
        """As a list, a table or one value, whichever the key's `usual` value is."""
        if (read := _READERS.get(self.key)) is None:
            return self.of(type(usual))
        if isinstance(usual, tuple):
            return tuple(map(read, self.each()))
        return self.table(read) if isinstance(usual, dict) else read(self)

    def table(self, read: Callable[[_Entry], Any]) -> dict[str, Any]:
        return {name: read(self.get(name)) for name in self.of(dict)}

    def unit(self) -> str:
        if (unit := self.of(str)) not in SECONDS:
            raise self.error(f"holds {quoted(unit)}", f"Use one of {', '.join(SECONDS)}.")
        return unit

    def regex(self) -> str:
        shape = Pattern(self.of(str))
        if not self.trusted and (fault := shape.fault()):
            raise self.error(f"is no pattern ({fault})", "Correct it, in RE2's syntax.")
        return shape.text

    def capture(self) -> str:
        """A pattern whose one group is what is wanted."""
        if (pattern := Pattern(self.regex()).one_group()) is None:
            raise self.error("needs one group", r"Put brackets around the part: 'id=(\d+)'.")
        return pattern

    def fields(self) -> tuple[str, ...]:
        """The names in braces."""
        text = self.of(str)
        try:
            found = list(Formatter().parse(text))
        except ValueError as error:
            raise self.error(f"has a stray brace ({error})", "Write it twice.") from None
        if unknown := {kind for _, _, kind, _ in found if kind} - TYPES.keys():
            remedy = f"Use one of {', '.join(TYPES)}."
            raise self.error(f"has the unknown type {quoted(min(unknown))}", remedy)
        return tuple(name for _, name, _, _ in found if name is not None)

    def template(self) -> Template:
        self.fields()
        return Template.of(self.value, prefixed=True)

    def rule(self) -> Rule:
        said = "message" if self.key == "warn" else "what"
        self.only(said, "code", "when", "unless")
        text = " ".join(self.get(said).of(str).split())
        return Rule(text, *self._tests(), self.get("code", "format").of(str))

    def mark(self) -> Rule:
        """A rule that only marks records, and so says nothing."""
        self.only("when", "unless")
        if not any(tests := self._tests()):
            raise self.error("tests nothing", "Write it like { when = { status = '^5' } }.")
        return Rule("", *tests)

    def _tests(self) -> tuple[dict[str, str], dict[str, str]]:
        when, unless = (self.get(name, {}).table(_Entry.regex) for name in ("when", "unless"))
        return when, unless

    def column(self) -> Derived:
        if type(self.value) is list and self.value:
            return derived.alternatives([each.column() for each in self.each()])
        if type(text := self.value) is str:
            names = self.fields()
            return Derived(names, partial(derived.text, text)) if names else derived.alias(text)
        self.only("from", "match", "shape", "sum", "product", "difference", "when")
        tests = self.get("when", {}).table(_Entry.regex)
        return derived.only_when(self._computed(), tests) if tests else self._computed()

    def _computed(self) -> Derived:
        """The column that a table of `from`, `match` and their like describes."""
        if terms := tuple(each.of(str) for each in self.get("difference", []).each()):
            return Derived(terms, derived.difference)
        for word, operation in (("sum", np.add), ("product", np.multiply)):
            if terms := tuple(each.of(str) for each in self.get(word, []).each()):
                return Derived(terms, partial(derived.combined, operation))
        source = self.get("from", derived.LINE).of(str)
        if "shape" in self.value:
            if (shape := self.get("shape").of(str)) not in SHAPES or "match" in self.value:
                remedy = f"Give it one of {', '.join(SHAPES)}, and no match beside it."
                raise self.get("shape").error(f"holds {quoted(shape)}", remedy)
            return Derived((source,), SHAPES[shape])
        if "match" not in self.value and {"from", "when"} <= self.value.keys():
            return derived.alias(source)
        return derived.captured(self.get("match").capture(), source)


#: How to read a key's value, or each of its items, where its type does not say all.
_READERS: dict[str, Callable[[_Entry], Any]] = {
    **dict.fromkeys(["signature", "damaged", "above", "begin", "next_record"], _Entry.regex),
    **dict.fromkeys(["pair_by", "machine_size"], _Entry.capture),
    **dict.fromkeys(["leave_out", "warn"], _Entry.rule),
    **dict.fromkeys(["failed", "never_queued"], _Entry.mark),
    "template": _Entry.template,
    "pattern": lambda entry: Pattern(entry.regex()),
    **dict.fromkeys(["header", "names"], lambda entry: entry.of(str)),
    "expect": lambda entry: entry.of(dict),
    "columns": _Entry.column,
    "unit": _Entry.unit,
}
