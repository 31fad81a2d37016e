"""The values of a TOML file, each of which can raise an error that names its line."""

from __future__ import annotations

import difflib
import re
import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from traceq.classroom.levels.from_file.formulas import BadFormula, Formula, parse
from traceq.core.errors import TraceqError, printable, quoted

_LONGEST_FILE = 40_000
_LONGEST_FORMULA = 400
_DEEPEST_KEY = 8
#: Numbers are stored as plain decimals, with at most this many digits on each side of the point.
MOST_DIGITS = 15

Path = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Entry:
    """A table, a value, or None for a key that the file leaves out."""

    value: Any
    path: Path
    file_name: str
    file_text: str

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> Entry:
        value = self._typed(dict, "a table").get(key) if self else None
        return Entry(value, (*self.path, key), self.file_name, self.file_text)

    @property
    def key(self) -> str:
        return self.path[-1]

    def place(self, near: str = "") -> str:
        """Its line. In a value of several lines, that is the first that holds `near`."""
        near = near or (self.value if isinstance(self.value, str) else "")
        place = f"{self.file_name}, line {_line_of(self.file_text, self.path, near)}"
        return f"{place} ({printable('.'.join(self.path), 80)})" if self.path else place

    def error(self, cause: str, remedy: str = "", near: str = "") -> TraceqError:
        return TraceqError(cause, remedy, place=self.place(near))

    def table(self, known: Collection[str] | None = None, most: int = 100) -> list[Entry]:
        """The entries of a table, which may have no keys but those that are `known`."""
        if isinstance(self.value, list):
            example = f"[{printable('.'.join(self.path), 60)}.NAME]"
            raise self.error("this must be a table, not a list.", f"Head each part like {example}.")
        entries = [self[key] for key in (self._typed(dict, "a table") if self else ())]
        if len(entries) > most:
            raise entries[most].error(f"there may be at most {most} of these.", "Leave some out.")
        for each in entries:
            if known is not None and each.key not in known:
                raise each.error(f"there is no key {quoted(each.key)} here.", hint(each.key, known))
        return entries

    def items(self, most: int = 100) -> list[Entry]:
        """The items of a list. One value counts as a list of one."""
        values = self.value if isinstance(self.value, list) else [self.value] if self else []
        if len(values) > most:
            raise self.error(f"the list has more than {most:,} items.", "Shorten it.")
        return [Entry(each, self.path, self.file_name, self.file_text) for each in values]

    def paragraphs(self, longest: int) -> str:
        """Text that keeps its line breaks."""
        text = self._typed(str, "text in quotes").strip()
        if not text:
            raise self.error("the text is empty.", "Write some, or leave the key out.")
        if len(text) > longest:
            raise self.error(f"the text has more than {longest:,} characters.", "Shorten it.")
        return text

    def text(self, longest: int, default: str | None = None) -> str:
        """Text on one line. Without a `default`, it must be there."""
        if not self and default is not None:
            return default
        return printable(" ".join(self.paragraphs(longest).split()))

    def choice(self, choices: Collection[str]) -> str:
        if (text := self.text(100)) not in choices:
            raise self.error(f"{quoted(text)} is not known.", hint(text, choices))
        return text

    def flag(self) -> bool:
        return self._typed(bool, "true or false")

    def number(self) -> Decimal:
        if type(self.value) is not int:
            self._typed(Decimal, "a number, without quotes")
        value = Decimal(self.value)
        if not is_storable(value):
            raise self.error(
                f"{printable(self.value, 30)} is out of range.",
                f"Give a number of 0 or more, with at most {MOST_DIGITS} digits on each side of "
                "its point.",
            )
        return value

    def formula(self, condition: bool = False) -> Formula:
        if type(self.value) in (int, Decimal):
            return self.parsed(f"{self.number():f}", condition)
        self._typed(str, "a formula in quotes, or a number")
        return self.parsed(self.text(_LONGEST_FORMULA), condition)

    def parsed(self, text: str, condition: bool = False) -> Formula:
        """A formula that is all or part of this entry."""
        try:
            return parse(text, condition)
        except BadFormula as error:
            raise self.error(f"cannot read the formula {quoted(text)}: {error}.") from error

    def _typed(self, expected: type, what: str) -> Any:
        if not self:
            raise self.error(f"{quoted(self.key)} is missing.", f"Add it, as {what}.")
        if not isinstance(self.value, expected):
            raise self.error(f"this must be {what}.")
        return self.value


def is_storable(value: Decimal) -> bool:
    if not value.is_finite() or value.is_signed() or abs(value.adjusted()) >= MOST_DIGITS:
        return False
    return len(f"{value:f}".partition(".")[2]) <= MOST_DIGITS


def hint(wrong: str, known: Collection[str]) -> str:
    """The remedy for a name that is not known."""
    near = difflib.get_close_matches(wrong, known, 1, cutoff=0.7)
    if near:
        return f"Did you mean {near[0]}?"
    return f"There are: {', '.join(known)}." if known else ""


def read_toml(text: str, name: str) -> Entry:
    """The whole of a file, as a table."""
    if len(text) > _LONGEST_FILE:
        raise TraceqError(
            f"it has more than {_LONGEST_FILE:,} characters, which is too long for a problem.",
            "Check that this is the file you meant.",
            place=name,
        )
    try:
        return Entry(tomllib.loads(text, parse_float=Decimal), (), name, text)
    except (ValueError, ArithmeticError, RecursionError) as error:
        cause, _, position = str(error).partition(" (at ")
        if not isinstance(error, tomllib.TOMLDecodeError):
            cause = "a number is too long, or brackets are nested too deep"
        # An open quote or bracket is noticed only where the file ends.
        found = re.match(r"line (\d+)", position)
        line = found[1] if found else 1 + sum(len(lines) for lines, _ in _statements(text))
        raise TraceqError(
            f"this is not TOML ({printable(cause, 100)}).",
            'Write key = value, with text and formulas in "straight quotes", and each key once.',
            place=f"{name}, line {line}",
        ) from error


def _statements(text: str) -> Iterator[tuple[list[str], dict[str, Any]]]:
    """Each shortest run of lines that is TOML by itself: a heading, or a key with its value."""
    lines: list[str] = []
    for line in text.split("\n"):
        lines.append(line)
        if len(lines) > 1 and not re.search("\"\"\"|'''|[]}]", line):
            continue
        try:
            data = tomllib.loads("\n".join(lines), parse_float=Decimal)
        except (ValueError, ArithmeticError, RecursionError):
            continue
        yield lines, data
        lines = []


def _line_of(text: str, path: Path, near: str) -> int:
    """The line of a key, or else of the table that lacks it. tomllib keeps no positions."""
    best_line, best_depth = 1, 0
    table: Path = ()
    number = 1
    for lines, data in _statements(text):
        if lines[0].lstrip().startswith("["):
            table, data = next(_paths(data)), {}
        depth = max(_shared((*table, *each), path) for each in _paths(data))
        if depth > best_depth:
            best_depth = depth
            holds = (n for n, line in enumerate(lines) if near in line)
            best_line = number + next(holds, 0)
        number += len(lines)
    return best_line


def _paths(data: object, depth: int = _DEEPEST_KEY) -> Iterator[Path]:
    if not (depth and isinstance(data, dict) and data):
        yield ()
        return
    for key, value in data.items():
        yield from ((key, *rest) for rest in _paths(value, depth - 1))


def _shared(one: Path, other: Path) -> int:
    """How many keys two paths have in common, from their start."""
    differ = (n for n, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differ, min(len(one), len(other)))
