"""One student's own file: lines such as "Throughput: 0.4", or a small table."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain

from traceq.classroom.answers.curves import is_curve
from traceq.classroom.answers.grid import Document
from traceq.classroom.answers.headings import (
    identity_in,
    meanings,
    part_in,
    question_in,
    questions_in,
    unit_asked,
)
from traceq.classroom.answers.numbers import Unit, is_blank
from traceq.classroom.answers.statements import is_labelled, is_number
from traceq.classroom.answers.submissions import (
    Entry,
    Submission,
    is_answer,
    known_headings,
    table_submissions,
)
from traceq.classroom.answers.words import HEDGE
from traceq.classroom.problems.questions import Asked, Question, Vocabulary, numeric, vocabulary_of
from traceq.core.errors import TraceqError
from traceq.readers.tables.splitting import split_row

MOST_LINES = 3000

_CURVE_HEADER = re.compile(r"\W*(?:t|time)(?: ?\(\w+\))?[\s,;|\"]+n(?: ?\(t\))?\W*", re.IGNORECASE)
_PLAIN = re.compile(r"[\d.,/ ]+(?:[^\W\d]+(?:/\w+)?|%)?|[^,;]*= ?\d+[.,]\d+ ?[\w/%]*\.?")
_GOES_ON = re.compile(r"[=≈]|^[\d./]+ ?[\w/]*$|^[a-z].*\d")
_GIVEN = re.compile(r"\w ?= ?\d+ ?[^\W\d]*")
_NAMES = re.compile(r"[^\W\d]\)?[ =:≈~]+\.?\d")
_PAIR = re.compile(r"\([\d.]+(?:, |;)")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_LETTERED = re.compile(r"(\(?[a-h][).]|\d\)|\d\.(?= )|q\d[).]?)\s+(.*)", re.IGNORECASE)

#: The answers by question, and what the file says of its author, by role.
Sheet = tuple[dict[str, Entry], dict[str, str]]


@dataclass(frozen=True, eq=False)
class _Block:
    """A line that begins with a label, and the lines without one that follow it."""

    number: int
    line: str
    label: str
    value: str
    below: list[str]
    among: Vocabulary
    #: The system or class that it is about, by its own words or those above it.
    case: str = ""

    @cached_property
    def names(self) -> tuple[str, ...]:
        return meanings(self.label, self.among)

    @cached_property
    def is_own(self) -> bool:
        """Whether its label is one of the answer sheet's."""
        return self.label.startswith(tuple(each.heading for each in self.among.values()))

    @cached_property
    def text(self) -> str:
        """The answer. After a plain result, only more working or a second thought belongs to it."""
        first, *below = self.below if self.below and not self.value else [self.value, *self.below]
        if _PLAIN.fullmatch(first):
            below = [line for line in below if _GOES_ON.search(line) or HEDGE.search(line.lower())]
        return "\n".join([first, *below])

    @cached_property
    def pairs(self) -> str:
        return " ".join([self.value, *(b for b in self.below if not re.search("[a-z]{3}", b))])

    @cached_property
    def wordy(self) -> list[str]:
        """Its lines that may answer another question too."""
        own = [self.line] if _NAMES.search(self.value) else []
        return [*own, *filter(_NAMES.search, self.below)]

    @property
    def is_given(self) -> bool:
        return not self.value or bool(_GIVEN.fullmatch(self.line))

    def unused(self, question: str, own: str | None) -> list[str]:
        """Its lines in which the answer to a question may stand, if it is itself about `own`."""
        if self.is_own and self.among.is_fixed and own != question:
            return self.below
        if own == question or {question, self.among[question].also_called} & {*self.names}:
            return [self.line, *self.below]
        return self.below if own is None or _PLAIN.fullmatch(self.value) else []


def read_sheet(document: Document, askable: Asked) -> Sheet:
    """The answers in a file. Where a question comes up twice, its entry holds both lines."""
    lines = _lines(document.text)
    by_lines = _from_lines(lines, askable)
    if _readable(by_lines[0], askable) >= min(3, len(askable)):
        return by_lines
    by_table = _from_table(replace(document, text="\n".join(lines)), askable)
    return max(by_lines, by_table, key=lambda sheet: _readable(sheet[0], askable))


def _readable(entries: Mapping[str, Entry], askable: Asked) -> int:
    return sum(is_answer(entry.text, askable[question]) for question, entry in entries.items())


def _from_table(document: Document, askable: Asked) -> Sheet:
    """Headings in a row, with the answers in the next."""
    grid = document.table(partial(known_headings, askable=askable))
    rows: list[Submission] = []
    if grid and len(grid.header) > 1:
        with suppress(TraceqError):
            rows += table_submissions(document, grid, askable, {}).items
    filled = [row for row in rows if _readable(row.entries, askable) and not row.fault]
    if len(filled) != 1:
        return {}, {}
    (row,) = filled
    author = {"id": row.label if row.hints else "", "name": row.name, "email": row.email}
    return dict(row.entries), {**author, "variant": row.variant}


def _lines(text: str) -> list[str]:
    if text.lstrip().startswith("{"):
        with suppress(ValueError, RecursionError):
            return [f"{key}: {value}" for key, value in json.loads(text).items()]
    lines = text.split("\n", MOST_LINES)[:MOST_LINES]
    if swapped := re.match(r'"?answer"?([,;\t])"?question', lines[0], re.IGNORECASE):
        return [": ".join(split_row(line, swapped[1])[1::-1]) for line in lines]
    return lines


def _from_lines(lines: list[str], askable: Asked) -> Sheet:
    blocks, author = list(_blocks(lines, vocabulary_of(askable))), dict[str, str]()
    for block in blocks:
        if not block.names and (role := identity_in(block.label)):
            author.setdefault(role[0], "" if is_blank(block.value) else block.value)
    # Anything above the answer sheet's own first line is its title or its advice.
    own = next((n for n, block in enumerate(blocks) if block.is_own), 0)
    blocks = blocks[own:] if "[" in blocks[own].label else blocks
    found = _by_question(blocks, askable)
    entries = {
        name: _curve_entry(found.get(name, [])) if asked.kind == "curve" else _entry(asked, found)
        for name, asked in askable.items()
    }
    answered = any(entry.text or entry.labelled for entry in entries.values())
    return entries if answered else {}, {role: text for role, text in author.items() if text}


def _by_question(blocks: list[_Block], askable: Asked) -> dict[str | None, list[_Block]]:
    filled = [block for block in blocks if re.search(r"\d", block.value)]
    named = dict(zip(filled, questions_in([b.label for b in filled], askable), strict=True))
    found: dict[str | None, list[_Block]] = defaultdict(list)
    case = ""
    for block in blocks:
        name, case = _in_context(block, _question(block, named.get(block), askable), case)
        found[name].append(replace(block, case=case) if case else block)
    for name, asked in askable.items():
        if asked.core and asked.also_called not in ("", *askable):
            found[name] = found[name] or found[asked.also_called]
    return found


def _question(block: _Block, named: str | None, askable: Asked) -> str | None:
    question = named or question_in(block.label, askable)
    if part := part_in(block.label):
        question = next((each.name for each in numeric(askable) if each.part == part), None)
    plotted = question == "population" and "curve" in askable and _is_a_plot(block)
    return "curve" if plotted else question


def _in_context(block: _Block, question: str | None, case: str) -> tuple[str | None, str]:
    """The question and the case from here on: "Mean wait" under the line "SJF" is SJF's."""
    cases = {block.among[name].case: name for name in reversed(block.names)}
    if part := part_in(block.label.partition(" ")[0]):
        return question, next((q.case for q in block.among.values() if q.part == part), "")
    if len(cases) > 1:
        return cases.get(case, question) if case else question, case
    # An answer about the new server does not make the next line one about it, as a heading does.
    alone = block.value and question and question.partition("_")[2] in block.among
    return question, "" if alone else next(iter(cases), "") or case


def _is_a_plot(block: _Block) -> bool:
    """Whether a block under a label such as "n(t)" holds the curve, rather than its mean."""
    if re.search(r"Plot of n|pairs", block.label):
        return True
    return is_curve(block.pairs) and bool(_PAIR.match(block.value) or not is_number(block.value))


def _curve_entry(blocks: list[_Block]) -> Entry:
    texts = [b.pairs if is_curve(b.pairs) else " ".join([b.value, *b.below]) for b in blocks]
    ranked = sorted(texts, key=lambda text: (is_curve(text), not is_blank(text)))
    return Entry(["", *ranked][-1].strip(), labelled=bool(blocks))


def _entry(asked: Question, found: Mapping[str | None, list[_Block]]) -> Entry:
    question, blocks = asked.name, found.get(asked.name, [])
    others = [(q, block) for q, each in found.items() for block in each if q != "curve"]
    context = "\n".join(line for q, block in others for line in block.unused(question, q))
    unit = next(filter(None, (unit_asked(block.label) for block in blocks)), Unit())
    rest = [block for q, block in others if q != question]
    if stated := [block for block in blocks if re.search(r"\d", block.text)]:
        first = any(question_in(block.label, asked.peers) in (question, None) for block in stated)
        again = _in_passing(asked, [block for block in rest if block.number > stated[-1].number])
        text = f"{_joined(stated)}\n{again}".strip()
        return Entry(text, unit, context, first or bool(asked.also_called))
    text = _in_passing(asked, rest) or "\n".join(block.text for block in blocks)
    # Where a student has other symbols than the handout, the answer may stand under any label.
    lines = ([b.line, *b.below] if asked.peers.is_fixed else b.wordy for b in rest)
    context = "\n".join([context, *chain.from_iterable(lines)])
    return Entry(text.strip(), unit, context, any(b.is_own for b in blocks))


def _joined(blocks: list[_Block]) -> str:
    """All that answers one question. A table or a given such as "T = 15" may come before it."""
    last = blocks[-1]
    while blocks[0] is not last and last.value and len(last.label) > 2 and blocks[0].is_given:
        blocks = blocks[1:]
    several = len(blocks) > 1
    return "\n".join(f"{b.label}: {b.text}" if several and b.value else b.text for b in blocks)


def _in_passing(question: Question, blocks: list[_Block]) -> str:
    """The lines that answer a question after something else: "X = 0.4, N = 1.33"."""
    about = (block for block in blocks if question.case in ("", block.case))
    lines = dict.fromkeys(line for block in about for line in block.wordy)
    return "\n".join(line for line in lines if is_labelled(line, question))


def _blocks(lines: list[str], among: Vocabulary) -> Iterator[_Block]:
    block = _Block(0, "", "", "", [], among)
    for line in lines:
        line = line.strip().strip("|").strip()
        if labelled := ("curve", "") if _CURVE_HEADER.fullmatch(line) else _labelled(line, among):
            yield block
            block = _Block(block.number + 1, line, *labelled, [], among)
        elif re.search(r"\w", line):
            block.below.append(line)
    yield block


def _labelled(line: str, among: Vocabulary) -> tuple[str, str] | None:
    """A line parted after its label, if it begins with one."""
    if not re.search(r"[^\W\d]", line) and not re.match(r"\d[).] +[\d./]+$", line):
        return None
    if re.match(r"t ?=.*\bn ?(\(t\) ?)?=", line):
        return None
    if line.startswith('"'):
        label, *cells = split_row(line, next(iter(re.findall(r'" *([,;\t])', line)), ","))
        return label, " ".join(cells).strip()
    masked = _BRACKETS.sub(lambda found: "_" * len(found[0]), line[:600])
    ends = [masked.find(mark) for mark in "\t|:?=;,"]
    number = re.search(r"(?<= )[-~≈]?\.?\d", masked)
    for end in (*ends, number.start() - 1 if number else len(line)):
        label = line[:end].strip()
        holds_a_value = re.search(r"[=,;] ?\d|\d[.,/]\d", masked[:end])
        if end <= 0 or holds_a_value or label.isdecimal():
            continue
        if meanings(label, among) or part_in(label) or identity_in(label):
            return label, _value(line[end + 1 :], line[end : end + 1])
    if lettered := _LETTERED.fullmatch(line):
        return lettered[1], lettered[2]
    return None


def _value(rest: str, mark: str) -> str:
    """What follows a label, without the quotes and separators of the cells that hold it."""
    if mark in ("\t", "|", ";") or (mark == "," and '"' in rest):
        rest = " ".join(split_row(rest, mark))
    return rest.lstrip(" \t*:=_").rstrip(" \t,;_")
