"""What the user has said about how to read the input."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from traceq.core.clock import zone_named
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import parse_unit

#: A column's name, or its number from 1.
Column = str | int
#: Called now and then with the bytes read so far and the bytes in all, if that is known.
Progress = Callable[[int, int | None], None]


@dataclass(frozen=True)
class Condition:
    """Keep the jobs whose `column` stands in this `relation` to `value`."""

    column: str
    value: str
    #: One of =, !=, <, <=, > and >=.
    relation: str = "="

    @property
    def negated(self) -> bool:
        return self.relation == "!="


@dataclass(frozen=True)
class ReadOptions:
    """The reading flags, by their own names. What is left unset is found from the input."""

    arrival: Column | None = None
    start: Column | None = None
    departure: Column | None = None
    wait: Column | None = None
    service: Column | None = None
    delay: Column | None = None
    interarrival: Column | None = None
    date: Column | None = None
    class_: Column | None = None
    server: Column | None = None
    run: Column | None = None
    outcome: Column | None = None
    abandon: Column | None = None
    size: Column | None = None
    case: Column | None = None
    stage: Column | None = None
    events: str | Sequence[Column] | None = None
    unit: str | None = None
    duration_unit: str | None = None
    decimal: str | None = None
    day_first: bool = False
    month_first: bool = False
    time_format: str | None = None
    tz: str | None = None
    format: str | None = None
    log_format: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    where: str | Sequence[str] | Mapping[str, Any] | None = None
    servers: int | None = None
    strict: bool = False
    rejects: str | os.PathLike[str] | None = None
    progress: Progress | None = field(default=None, compare=False, repr=False)
    #: Set by `stages`, which needs every span, and takes any run of dates for a board.
    by_stage: bool = False

    def __post_init__(self) -> None:
        for name in ("unit", "duration_unit"):
            if (word := getattr(self, name)) is not None:
                object.__setattr__(self, name, parse_unit(word, flag(name)))
        if self.day_first and self.month_first:
            raise TraceqError("--day-first and --month-first contradict each other. Give one.")
        if self.decimal is not None:
            mark = {"comma": ",", "point": ".", "dot": "."}.get(self.decimal, self.decimal)
            if mark not in (".", ","):
                raise TraceqError(f"--decimal: {quoted(mark)} is neither point nor comma.")
            object.__setattr__(self, "decimal", mark)
        if self.servers is not None and not (str(self.servers).isdecimal() and int(self.servers)):
            raise TraceqError(f"--servers: {quoted(self.servers)} is not a whole number from 1.")
        if self.tz is not None:
            object.__setattr__(self, "tz", zone_named(str(self.tz)))

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> ReadOptions:
        """Options from keywords, of which an unknown one is an error."""
        known = [each.name for each in fields(cls) if each.name != "by_stage"]
        for name in options:
            if name not in known:
                near = difflib.get_close_matches(name, known, 1)
                remedy = f"Did you mean {near[0]}?" if near else "Options are the command's flags."
                raise TraceqError(f"There is no option {quoted(name)}. {remedy}")
        return cls(**options)

    def column(self, role: str) -> Column | None:
        """The column that the user named for a role."""
        named: Column | None = getattr(self, "class_" if role == "class" else role, None)
        return named

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """`where`, taken apart."""
        if isinstance(self.where, Mapping):
            return tuple(
                Condition(str(column), "" if value is None else str(value).strip())
                for column, values in self.where.items()
                for value in (values if _is_several(values) else [values])
            )
        if callable(self.where) or getattr(self.where, "ndim", None):
            raise TraceqError(
                f"--where takes conditions, not a {type(self.where).__name__}.",
                "To select by a mask, select the table's rows first.",
            )
        if not isinstance(self.where, list | tuple | set):
            return (_condition(str(self.where)),) if self.where else ()
        return tuple(_condition(str(text)) for text in self.where)

    @property
    def event_columns(self) -> tuple[Column, ...]:
        """The id, event and time columns, or nothing if a row is a job."""
        if self.events is None:
            return ()
        columns = self.events.split(",") if isinstance(self.events, str) else self.events
        if len(columns) != 3:
            raise TraceqError(
                f"--events: {quoted(self.events)} does not name three columns. "
                "Write it like --events job,event,time."
            )
        return tuple(columns)


def flag(option: str) -> str:
    """An option as it is typed on the command line."""
    return "--" + option.rstrip("_").replace("_", "-")


def _is_several(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | bytes)


def _condition(text: str) -> Condition:
    # An equals sign counts first, since a column's name or a value may hold < or >.
    found = re.fullmatch(r"(?s)([^=]*?)([!<>]?=)=?(.*)", text)
    found = found or re.fullmatch(r"(?s)([^<>]*)([<>])(.*)", text)
    if not found or not found[1].strip(" !"):
        raise TraceqError(
            f"--where: write {quoted(text)} as COLUMN=VALUE, or with one of !=, <, <=, > and >=.",
            "In a shell, put < and > in quotes, like --where 'status>=500'.",
        )
    return Condition(found[1].strip(), found[3].strip(), found[2])
