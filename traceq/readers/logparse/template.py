"""A Template is the shape of a line: literal text, and slots for its fields.

Capturing with a regular expression is slow, but only testing a line against one is fast. So each
template has a strict form, in which no field holds the character that ends it. Lines that pass
that test are cut at those characters with NumPy, and only the others go to the forgiving form.
Where no field holds a quotation mark, one search for those finds all the text that has one.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from string import Formatter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from traceq.core.arrays import Integers, Mask
from traceq.core.errors import printable
from traceq.readers.arrow import from_bytes, mask, matches, strings, take, to_bytes

#: Which lines matched, and the fields of those that did.
Found = tuple[Mask, dict[str, pa.Array]]
Extractor = Callable[[pa.Array], Found]
Bytes = NDArray[np.uint8]

#: The opening of a group; or an escape or a class, in which a bracket opens nothing.
_OPENING = re.compile(r"\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*+\]?|\((?:\?P?<(\w+)>|(?!\?))")
#: Text before a quote may escape others. Text right before a slot is a path before its query.
_ANY_BEFORE = {'"': r'(?:[^"\\]|\\.)*|.*?', None: r"[^?\s]*|.*?"}
#: The bytes in which most fields end, and the lines that are tested in one call of RE2.
_NEAR, _BATCH = 32, 32
#: A form is tried on a block only if one of so many first lines has it.
_GLANCE = 50


@dataclass(frozen=True)
class Slot:
    """A field. With no pattern it is any text; with no name it is not a column."""

    name: str = ""
    pattern: str | None = None
    #: Beside letters and digits, the characters that the pattern can match.
    holds: str = ""
    #: What the forgiving form accepts, if that is more.
    loose: str | None = None
    #: Whether the text may be a list, whose items must not pass for the fields after it.
    listed: bool = False

    def named(self, name: str) -> Slot:
        return replace(self, name=name)


TEXT = Slot()
#: nginx writes a value for each upstream server that it tried: `0.1, 0.2 : 0.3`.
LIST = Slot(loose=r"(?:\S+(?:, | : ))*(?:\S*[^\s,:])?", listed=True)
NUMBER = Slot(pattern=r"\d+(?:\.\d+)?", holds=".")
#: The date of the Common Log Format, with HAProxy's milliseconds or with an offset.
CLF = Slot(pattern=r"\d\d/\w{3}/\d{4}[: ]\d\d:\d\d:\d\d(?:\.\d+)?(?: [-+]\d{4})?", holds="/:. -+")
ISO = Slot(pattern=r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)?", holds="-:.+")
#: What may follow a field's name in a template, as in `{status:integer}`.
TYPES = {
    "word": Slot(loose=r"\S*"),
    "text": TEXT,
    "list": LIST,
    "integer": Slot(pattern=r"\+?\d{1,18}", holds="+"),
    "signed": Slot(pattern=r"-?\d{1,18}", holds="-"),
    "count": Slot(pattern=r"(?:\d+|-)", holds="-"),
    "number": NUMBER,
    "clf": CLF,
    "iso": ISO,
}


@dataclass(frozen=True)
class Template:
    """Literal text and slots, in the order of a line."""

    parts: tuple[str | Slot, ...]
    #: If more fields may follow, the character that comes before them.
    more: str = ""
    #: Whether anything may come first, such as the prefix of a log collector.
    prefixed: bool = False
    #: How many of the parts a line must have, if not all. The other fields are then blank.
    least: int | None = None

    @classmethod
    def of(cls, text: str, *, prefixed: bool = False) -> Template:
        """From text such as `{client} [{date:clf}]`. A field of no type is a word, or in quotes."""
        parts: list[str | Slot] = []
        for literal, name, kind, _ in Formatter().parse(text):
            parts += [literal] if literal else []
            if name is not None:
                parts.append(TYPES[kind or ("text" if literal[-1:] == '"' else "word")].named(name))
        unclosed = re.search(r'"\{\w*\}$', text)
        return cls(tuple(parts), "" if unclosed else " ", prefixed)

    @classmethod
    def separated(cls, mark: str, slots: Iterable[str | Slot]) -> Template:
        """These slots, with a mark between each two."""
        parts = [part for slot in slots for part in (mark, slot) if part]
        return cls(tuple(parts[1:]))

    @property
    def names(self) -> tuple[str, ...]:
        slots = (part for part in self.parts if isinstance(part, Slot))
        return tuple(dict.fromkeys(slot.name for slot in slots if slot.name))

    def extractors(self, wanted: Collection[str]) -> Iterator[Extractor]:
        """The ways to get the wanted fields, from the quickest to the most forgiving."""
        names = [name for name in self.names if name in wanted]
        slots = [part.name if isinstance(part, Slot) else None for part in self.parts]
        places = [slots.index(name) for name in names]
        # Fields after the widest gap are found from the line's end, if the line has no more.
        gap = max(pairwise([0, *places, len(slots)]), key=lambda ends: ends[1] - ends[0])
        forms = [(len(slots), True)] if self._quotes else []
        forms += [(gap[1], False), (len(slots), False)]
        for turn, by_quotes in dict.fromkeys(forms):
            if strict := self._strict(turn, by_quotes):
                yield partial(self._cut, strict, places, turn, by_quotes)
        yield partial(self._captured, names)

    def _stop(self, index: int) -> str | None:
        """The character that ends a slot: "" for the line's end, None if another slot follows."""
        if index + 1 == len(self.parts):
            return self.more
        following = self.parts[index + 1]
        return following[0] if isinstance(following, str) else None

    @property
    def _quotes(self) -> dict[int, str]:
        """The literal parts that hold a quotation mark, by their index."""
        parts = enumerate(self.parts)
        return {index: part for index, part in parts if isinstance(part, str) and '"' in part}

    def _strict(self, turn: int, by_quotes: bool) -> str | None:
        """From the part `turn` on, no field holds the character before it, and no more follow.

        If lines are to be cut `by_quotes`, no field holds a quotation mark either.
        """
        pieces = []
        for index, part in enumerate(self.parts):
            if isinstance(part, str):
                pieces.append(escaped(part))
                continue
            stop, before = self._stop(index), self.parts[index - 1] if index >= turn else ""
            if stop is None or isinstance(before, Slot):
                return None
            stops = stop + before[-1:] + '"' * by_quotes
            if part.listed:
                pieces.append(rf"(?:{_until(stops + ',')}[^{escaped(stops)},:\r\n])?")
            elif part.pattern is None:
                pieces.append(_until(stops))
            elif any(each in part.holds or each.isalnum() for each in stops):
                return None
            else:
                pieces.append(f"(?:{part.pattern})")
        text = "".join(pieces) + self._more * (turn == len(self.parts))
        return text if text.isascii() and "\n" not in text else None

    @property
    def _more(self) -> str:
        if not self.more:
            return ""
        # What follows a list after ` : ` is more of that list, and no other field.
        listed = isinstance(last := self.parts[-1], Slot) and last.listed
        rest = r"(?:[^:\r\n].*)?" if listed else ".*"
        return f"(?:{escaped(self.more)}{rest})?"

    def _cut(
        self, strict: str, places: Collection[int], turn: int, by_quotes: bool, lines: pa.Array
    ) -> Found:
        """The fields at `places`. Those from the part `turn` on are found from the line's end."""
        last_resort = turn == len(self.parts) and not by_quotes
        hopeful = last_resort or len(lines) <= _GLANCE or _fitting(lines[:_GLANCE], strict).any()
        rows = _fitting(lines, strict) if hopeful else np.zeros(len(lines), bool)
        if not rows.any():
            return rows, {}
        data, edges = to_bytes(lines)
        at: Integers = edges[:-1][rows].astype(np.int64)
        end = edges[1:][rows].astype(np.int64)
        for ending in b"\n\r":
            end -= (data[end - 1] == ending) & (end > at)
        columns: dict[str, pa.Array] = {}
        until: Integers = end
        for index in reversed(range(turn, len(self.parts))):
            if isinstance(part := self.parts[index], str):
                until = until - len(part)
                continue
            first = next_byte(data, until - 1, str(self.parts[index - 1])[-1], backward=True) + 1
            if index in places:
                columns[part.name] = _between(data, first, until)
            until = first
        known = self._quoted_parts(data, at) if by_quotes else {}
        reached = 0
        for place in sorted(place for place in places if place < turn):
            if passed := [index for index in known if reached <= index < place]:
                reached = passed[-1]
                at = known[reached]
            for index in range(reached, place + 1):
                if isinstance(part := self.parts[index], str):
                    at = at + len(part)
                    continue
                if index + 1 in known:
                    until = known[index + 1]
                elif stop := self._stop(index):
                    until = np.minimum(next_byte(data, at, stop), end)
                else:
                    until = end
                if index == place:
                    columns[part.name] = _between(data, at, until)
                at = until
            reached = place + 1
        return rows, columns

    def _quoted_parts(self, data: Bytes, starts: Integers) -> dict[int, Integers]:
        """Where each of the `_quotes` begins, in lines whose fields hold no quotation mark."""
        marks = np.flatnonzero(data == ord('"'))
        following = marks.searchsorted(starts)
        found: dict[int, Integers] = {}
        for index, text in self._quotes.items():
            found[index] = marks[following] - text.index('"')
            following += text.count('"')
        return found

    def _captured(self, names: list[str], lines: pa.Array) -> Found:
        pieces, groups = [], {name: f"P<g{n}>" for n, name in enumerate(names)}
        for index, part in enumerate(self.parts):
            if isinstance(part, str):
                pieces.append(escaped(part))
                continue
            any_text = _ANY_BEFORE.get(self._stop(index), ".*?")
            group = groups.pop(part.name, ":")
            pieces.append(f"(?{group}{part.loose or part.pattern or any_text})")
        start, rest = "".join(pieces[: self.least]), ""
        if self.least is not None and self.least < len(pieces):
            later = Template(self.parts[self.least :]).names
            whole = "".join(pieces[self.least :]) + "|" if set(later) & set(names) else ""
            # A number at the very end of a file, with fields missing after it, may lack digits.
            rest = rf"(?:{whole}[^\w.].*|\n)"
        before = r"(?:.*?[\s>])??" if self.prefixed else ""
        pattern = rf"^{before}{start}{rest}{self._more}[ \t]*\r?\n?$"
        try:
            # A pattern over bytes is small enough for RE2's quicker engines.
            rows, columns = _captures(lines.view(pa.binary()), pattern, names)
            return rows, {name: cells.cast(pa.string()) for name, cells in columns.items()}
        except pa.ArrowInvalid:
            return _captures(lines, pattern, names)


@dataclass(frozen=True)
class Pattern:
    """An RE2 pattern for a line without its end, whose named groups are the fields."""

    text: str

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(found[1] for found in _OPENING.finditer(self.text) if found[1])

    def extractors(self, wanted: Collection[str]) -> Iterator[Extractor]:
        """The one way to get the wanted fields."""

        def opening(found: re.Match[str]) -> str:
            return found[0] if found[0][0] != "(" or found[1] in wanted else "(?:"

        # Arrow allows no group without a name, and each capture costs time.
        pattern, names = _OPENING.sub(opening, self.text), [n for n in self.names if n in wanted]
        yield lambda lines: _captures(pc.ascii_rtrim(lines, "\r\n"), pattern, names)

    def fault(self) -> str | None:
        """Why this is no pattern, if it is none."""
        if len(set(self.names)) < len(self.names):
            return "two groups have the same name"
        try:
            matches(strings([""]), self.text)
            next(self.extractors(self.names))(strings([""]))
        except pa.ArrowInvalid as error:
            return printable(error, 200)
        return None

    def one_group(self) -> str | None:
        """This pattern with its only group called `part`; None if it has none or several."""
        groups = [found for found in _OPENING.finditer(self.text) if found[0][0] == "("]
        if len(groups) != 1:
            return None
        return f"{self.text[: groups[0].start()]}(?P<part>{self.text[groups[0].end() :]}"


def _captures(lines: pa.Array, pattern: str, names: Sequence[str]) -> Found:
    """The lines that match an RE2 pattern, and its groups under these names."""
    if not names:
        return matches(lines, pattern), {}
    found = pc.extract_regex(lines, pattern)
    rows = mask(found.is_valid())
    return rows, {name: take(found.field(n), rows) for n, name in enumerate(names)}


def escaped(text: str) -> str:
    """Literal text in an RE2 pattern."""
    return re.sub(r"[\\.^$*+?()\[\]{}|-]", r"\\\g<0>", text)


def _until(stops: str) -> str:
    """Text without these characters. A quote that ends it must not be an escaped one."""
    others = rf"{escaped(stops)}\r\n"
    return rf"(?:[^{others}\\]|\\[^{others}])*" if stops[:1] == '"' else f"[^{others}]*"


def _fitting(lines: pa.Array, pattern: str) -> Mask:
    """Which lines are wholly an RE2 pattern over bytes, which must match no line feed."""
    data, edges = to_bytes(lines)
    batches = from_bytes(data, np.append(edges[:-1:_BATCH], edges[-1])).view(pa.binary())
    fits = np.repeat(matches(batches, rf"^(?:{pattern}\r?\n)*$"), _BATCH)[: len(lines)]
    if not fits.all():
        fits[~fits] = matches(take(lines, ~fits).view(pa.binary()), rf"^{pattern}\r?\n?$")
    return fits


def _windows(data: Bytes, at: Integers) -> Bytes:
    """A row of the near bytes from each position, or from the nearest that has as many."""
    if len(data) < _NEAR:
        data = np.pad(data, (0, _NEAR))
    rows: NDArray[np.void] = np.ndarray(len(data) - _NEAR + 1, f"V{_NEAR}", data, strides=(1,))
    return rows[np.clip(at, 0, len(rows) - 1)].view(np.uint8).reshape(-1, _NEAR)


def next_byte(data: Bytes, at: Integers, character: str, backward: bool = False) -> Integers:
    """Where a character first stands from each position on, or back; else just outside the data."""
    byte, first = ord(character), at - (_NEAR - 1) * backward
    hits = _windows(data, first) == byte
    found = at - hits[:, ::-1].argmax(axis=1) if backward else at + hits.argmax(axis=1)
    far = (first < 0) | (first + _NEAR > len(data)) | (data.take(found, mode="clip") != byte)
    if far.any():
        at = at[far]
        low, high = (0, at.max() + 1) if backward else (at.min(), len(data))
        places = np.concatenate([[-1], low + np.flatnonzero(data[low:high] == byte), [len(data)]])
        found[far] = places[np.searchsorted(places, at + backward) - backward]
    return found


def _between(data: Bytes, starts: Integers, ends: Integers) -> pa.Array:
    """The texts between these positions, which rise."""
    pieces = from_bytes(data, np.column_stack([starts, ends]).ravel())
    return take(pieces, np.arange(0, len(pieces), 2))
