"""Finding the fields of an access log whose layout nobody has told us."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from traceq.readers.logparse.template import LIST, TEXT, Slot, Template

#: The literal text before each field, and after the last.
Frame = tuple[str, ...]

_LONGEST = 8192
_ITEM = r'[^\s"=,]+'
_SPACED = re.compile(
    r'(?P<key>[A-Za-z_@][\w.-]*(?:=|: ?(?=["\[]|\d+\.\d+m?s?(?:[\s,;]|$))))?'
    r'(?:"(?P<quoted>(?:[^"\\]|\\.)*)"'
    r"|\[(?P<bracketed>[^\]]*)\](?!:\d)"
    r"|(?P<stamp>\d\d/\w{3}/[\d:.]+ [-+]\d{4}|\d{4}-\d\d-\d\d \d\d:[\d:.,]+\d(?: ?[-+]\d\d:?\d\d)?)"
    r"|[*(]*(?P<paired>\d+)(?=/\d+[*)]*(?:\s|$))|(?<=\d)/(?P<second>\d+)[*)]*"
    r"|\((?P<round>[\d.]+)\)"
    r"|(?P<measure>\d[\d.]* (?:ms|us|µs))(?!\S)"
    rf'|(?P<bare>(?:{_ITEM}(?:, | : )(?={_ITEM},?(?:\s|$)))*[^\s"]*[^\s",;])'
    r"|(?<==)(?P<empty>))"
)
_CELL = r' *(?:[A-Za-z_@][\w.-]*(?:=|:(?!//)))?(?:"(.*)"|\[(.*)\]|(.*?)) *'
_KEY = re.compile(r'([A-Za-z_@][\w.-]*)(?:=|: ?)["\[]?$')


@dataclass(frozen=True)
class Fields:
    """Lines that share a frame, taken apart."""

    frame: Frame
    #: The cells of each field.
    values: tuple[tuple[str, ...], ...]
    separator: str

    def keys(self) -> list[str | None]:
        """The names that the log gives its fields, as in `rt=0.003`."""
        return [found and found[1] for found in map(_KEY.search, self.frame[:-1])]

    def template(self, names: Sequence[str], typed: Mapping[str, Slot]) -> Template:
        """These lines' shape. A line needs the `typed` fields, and may differ after them."""
        parts: list[str | Slot] = []
        least = None
        for index, (before, name) in enumerate(zip(self.frame, names, strict=False)):
            # What comes before the stamp may hold spaces: a user's name, a chain of proxies.
            free = before[-1:] in ('"', "[") or self.separator != " " or least is None
            parts += [before] if before else []
            parts.append(typed.get(name, TEXT if free else LIST).named(name))
            if name in typed:
                least = len(parts)
            if index + 1 == len(names) and self.frame[-1]:
                parts.append(self.frame[-1])
        return Template(tuple(parts), self.separator, least=least)


def frames(lines: Sequence[str]) -> list[Fields]:
    """The lines grouped by their frames, the commonest first."""
    groups: dict[tuple[Frame, str], list[list[str]]] = defaultdict(list)
    for line in lines:
        line = line.rstrip(" ")
        if len(line) > _LONGEST:
            continue
        separator = _separator(line)
        spans = list(_spaced(line) if separator == " " else _separated(line, separator))
        edges = [0, *(edge for span in spans for edge in span), len(line)]
        frame = tuple(line[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True))
        groups[frame, separator].append([line[a:b] for a, b in spans])
    ranked = sorted(groups.items(), key=lambda group: -len(group[1]))
    return [Fields(frame, tuple(zip(*rows, strict=True)), gap) for (frame, gap), rows in ranked]


def _separator(line: str) -> str:
    unquoted = re.sub(r'"[^"]*"', "", line)
    return next((mark for mark in "\t|" if unquoted.count(mark) >= 3), " ")


def _spaced(line: str) -> Iterator[tuple[int, int]]:
    return (found.span(found.lastindex or 0) for found in _SPACED.finditer(line))


def _separated(line: str, separator: str) -> Iterator[tuple[int, int]]:
    cell, at = re.compile(_CELL), 0
    for text in line.split(separator):
        found = cell.fullmatch(line, at, at + len(text))
        assert found
        yield found.span(found.lastindex or 0)
        at += len(text) + 1
