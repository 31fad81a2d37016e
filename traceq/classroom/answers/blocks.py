"""A paper as blocks: each a line with a letter or a label, and the lines under it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from traceq.classroom.answers.curves import PAIRS, is_curve
from traceq.classroom.answers.headings import identity_in, meanings, part_in, wording
from traceq.classroom.answers.parts import Line
from traceq.classroom.answers.words import HEDGE
from traceq.classroom.problems.questions import Vocabulary
from traceq.readers.tables.splitting import split_row

_CURVE_HEADER = re.compile(r"\W*(?:t|time)(?: ?\(\w+\))?[\s,;|\"]+n(?: ?\(t\))?\W*", re.IGNORECASE)
_PLAIN = re.compile(r"[\d.,/ ]+(?:[^\W\d]+(?:/\w+)?|%)?|[^,;]*= ?\d+[.,]\d+ ?[\w/%]*\.?")
_GOES_ON = re.compile(r"[=≈]|^[\d./]+ ?[\w/]*$|^[a-z].*\d|(?i:final|answer)")
_PAGE = re.compile(r"page \d+(?: of \d+)?|-+ ?\d+ ?-+", re.IGNORECASE)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NUMBERED = re.compile(r"(\d\)|\d\.(?= )|q\d[).]?)\s+(.*)", re.IGNORECASE)


@dataclass(eq=False)
class Block:
    """A line that begins with a letter or a label, and the lines with neither that follow it."""

    among: Vocabulary
    letter: str = ""
    #: The line without its letter, and that parted at the sign after its label.
    line: str = ""
    label: str = ""
    sign: str = ""
    value: str = ""
    below: list[str] = field(default_factory=list)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return meanings(self.label, self.among) if self.label else ()

    @cached_property
    def is_own(self) -> bool:
        """Whether its label is one of the answer sheet's."""
        heading = f"({self.letter}) {self.label}"
        return heading.startswith(tuple(each.heading for each in self.among.values()))

    @property
    def lines(self) -> list[str]:
        return list(filter(None, [self.line, *self.below]))

    @property
    def has_number(self) -> bool:
        return bool(re.search(r"\d", " ".join([self.value, *self.below])))

    @property
    def is_heading(self) -> bool:
        """Whether its label heads the answer, rather than being part of a sentence or equation."""
        return self.sign not in ("=", " ")

    def parted(self) -> tuple[list[str], list[str]]:
        """The lines below that belong to it, and those that may lead up to the next answer.

        After a plain result, only more working or a second thought belongs to it.
        """
        start = 0 if self.value else 1
        if not _PLAIN.fullmatch([self.value, *self.below, ""][start]):
            return self.below, []
        later = self.below[start:]
        own = [line for line in later if _GOES_ON.search(line) or HEDGE.search(line.lower())]
        return [*self.below[:start], *own], [line for line in later if line not in own]

    def take_curve(self) -> str:
        """Removes the curve from its lines, and gives it. Empty if it has none."""
        rows = [line for line in self.below if not re.search("[a-z]{3}|^[^=]*[×*+]", line)]
        steps = [line for line in self.below if len(re.findall(r"[\d.]+", line)) in (2, 3)]
        for lines in ([self.value, *rows], rows, [self.value, *steps], steps):
            text = " ".join(filter(None, lines))
            loose = PAIRS.search(text) and re.search(r"\d", PAIRS.sub("", text))
            if is_curve(text) and not loose and not re.search(r"[×*+]|\)\s*/", text):
                self.below = [line for line in self.below if line not in lines]
                self.line, self.value = ("", "") if self.value in lines else (self.line, self.value)
                return text
        return " ".join(PAIRS.findall("\n".join(self.lines))).strip()


def blocks_of(lines: Sequence[Line], among: Vocabulary) -> Iterator[Block]:
    """The blocks in order. The first holds the lines above any label, and may be empty."""
    block = Block(among)
    has_letters = any(each.letter for each in lines)
    for letter, text in lines:
        line = _without_question(text.strip().strip("|").strip(), among)
        labelled = _labelled(line, among, has_letters)
        if letter or labelled:
            yield block
            block = Block(among, letter, line, *(labelled or ("", "", line.strip('"'))))
        elif re.search(r"\w", line) and not _PAGE.fullmatch(line):
            block.below.append(line)
    yield block


def _without_question(line: str, among: Vocabulary) -> str:
    """A line without a question that was copied from the handout."""
    for each in among.values():
        line = wording(each).sub("", line)
    return line.replace("Draw the chart first.", "").strip()


def _labelled(line: str, among: Vocabulary, has_letters: bool) -> tuple[str, str, str] | None:
    """A line's label, the sign after it and its value, if it begins with a label."""
    if _CURVE_HEADER.fullmatch(line):
        return "curve", ":", ""
    if not re.search(r"[^\W\d]", line) and not re.match(r"\d[).] +[\d./]+$", line):
        return None
    if re.match(r"t ?=.*\bn ?(\(t\) ?)?=", line):
        return None
    if line.startswith('"'):
        label, *cells = split_row(line, next(iter(re.findall(r'" *([,;\t])', line)), ","))
        return label, ",", " ".join(cells).strip()
    masked = _BRACKETS.sub(lambda found: "_" * len(found[0]), line[:600])
    ends = [masked.find(mark) for mark in "\t|:?=;,"]
    number = re.search(r"(?<= )[-~≈]?\.?\d", masked)
    for end in (*ends, number.start() - 1 if number else len(line)):
        label, sign = line[:end].strip(), line[end : end + 1]
        holds_a_value = re.search(r"[=,;] ?\d|\d[.,/]\d", masked[:end])
        holds_a_value = holds_a_value or re.search(r" \d+, ?\d$", masked[: end + 3])
        if end <= 0 or holds_a_value or label.isdecimal():
            continue
        is_numbered = not has_letters and is_a_number(label)
        if meanings(label, among) or is_numbered or identity_in(label):
            return label, sign, _value(line[end + 1 :], sign)
    if not has_letters and (numbered := _NUMBERED.fullmatch(line)):
        return numbered[1], ":", numbered[2]
    return None


def is_a_number(label: str) -> bool:
    """Whether a label is only a part's number, such as "2." or "Q2"."""
    return bool(part_in(label) and re.search(r"\d", label))


def _value(rest: str, sign: str) -> str:
    """What follows a label, without the quotes and separators of the cells that hold it."""
    if sign in ("\t", "|", ";") or (sign == "," and '"' in rest):
        rest = " ".join(split_row(rest, sign))
    return rest.lstrip(" \t*:=_").rstrip(" \t,;_")
