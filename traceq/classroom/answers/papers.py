"""Which lines of a paper answer which question.

A part's letter wins: all that stands under it is that part's, whatever its symbols. Lines without a
letter go by their labels. What no answer takes is kept, so that no part is called blank too soon.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from traceq.classroom.answers.blocks import Block, blocks_of, is_a_number
from traceq.classroom.answers.choice import is_labelled
from traceq.classroom.answers.curves import PAIRS, is_curve
from traceq.classroom.answers.headings import (
    LONGEST_SYMBOL,
    identity_in,
    meanings,
    part_in,
    question_in,
    questions_in,
    unit_asked,
    with_w_as_wait,
)
from traceq.classroom.answers.numbers import is_blank
from traceq.classroom.answers.parts import lettered
from traceq.classroom.answers.submissions import Entry
from traceq.classroom.answers.units import Unit
from traceq.classroom.problems.questions import Asked, Question, numeric, vocabulary_of

#: The line under the title of an answer sheet.
SHEET_ADVICE = "Write each answer after its colon."
_GIVEN = re.compile(r"\w ?= ?\d+ ?[^\W\d]*")
_NAMES_A_VALUE = re.compile(r"[^\W\d]\)?[ =:≈~]+\.?\d")
_PLOT = re.compile(r"plot|graph|sketch|draw|pairs|attach|photo|picture|figure", re.IGNORECASE)


class Paper:
    """One student's lines, shared out among the questions."""

    def __init__(self, lines: Sequence[str], askable: Asked) -> None:
        self._askable = askable
        self._among = vocabulary_of(askable)
        #: What it says of its author, by role.
        self.author: dict[str, str] = {}
        letters = {each.part for each in askable.values()}
        self._blocks = self._without_author(list(blocks_of(lettered(lines, letters), self._among)))
        #: The question of each block, and the system or class that it is about.
        self._owner: dict[Block, str | None] = {}
        self._case: dict[Block, str] = {}
        self._by_label()
        self._lettered = self._by_letter()
        self._curve = self._take_curve() if "curve" in askable else Entry()

    def entries(self) -> dict[str, Entry]:
        entries = {each.name: self._entry(each) for each in numeric(self._askable)}
        # A line without a question of its own may have answered some in passing.
        lines = (line for each in entries.values() for line in each.text.splitlines())
        used = set(filter(_NAMES_A_VALUE.search, lines))
        for name, entry in entries.items():
            unused = (line for line in entry.unused.splitlines() if line not in used)
            entries[name] = replace(entry, unused="\n".join(unused))
        return {name: entries.get(name, self._curve) for name in self._askable}

    def _without_author(self, blocks: list[Block]) -> list[Block]:
        for block in blocks:
            if not (block.letter or block.names) and (role := identity_in(block.label)):
                self.author.setdefault(role[0], "" if is_blank(block.value) else block.value)
                block.line = block.label = block.value = ""
        # Anything above the answer sheet's own first line is its title or its advice.
        own = next((n for n, block in enumerate(blocks) if block.is_own), 0)
        if "[" in blocks[own].label or self.author:
            titles = tuple(each.title for each in self._askable.values())
            above = [b for b in blocks[:own] if b.letter or b.label.startswith(titles)]
            blocks = [*(b for b in above if SHEET_ADVICE not in b.lines), *blocks[own:]]
        labels = with_w_as_wait([block.label for block in blocks], self._among)
        for block, label in zip(blocks, labels, strict=True):
            block.names = meanings(label, self._among) if label else ()
        return blocks

    def _by_label(self) -> None:
        filled = [block for block in self._blocks if re.search(r"\d", block.value)]
        labels = [block.label for block in filled]
        named = dict(zip(filled, questions_in(labels, self._askable), strict=True))
        case = ""
        for block in self._blocks:
            question = named.get(block) or question_in(block.label, self._askable)
            if is_a_number(block.label):
                question = next(iter(self._with_letter(part_in(block.label))), None)
            self._owner[block], case = _in_context(block, question, case)
            self._case[block] = case

    def _with_letter(self, letter: str | None) -> list[str]:
        return [each.name for each in numeric(self._askable) if each.part == letter]

    def _by_letter(self) -> set[Block]:
        """Gives each lettered part its blocks, and says which those are."""
        parts: dict[str, list[Block]] = defaultdict(list)
        letter = ""
        for block in self._blocks:
            letter = block.letter or letter
            parts[letter].append(block)
        parts.pop("", None)
        owners: dict[str, str] = {}
        for letter, blocks in parts.items():
            named = [name for block in blocks for name in block.names if name != "curve"]
            own = self._with_letter(letter)
            owners[letter] = next((name for name in own if name in named), own[0])
            # With no handout, a label that disagrees shows that the letters are the instructor's.
            if named and owners[letter] not in named and not self._askable[own[0]].text:
                return set()
        taken = set()
        for letter, blocks in parts.items():
            own_blocks = self._staying(blocks, owners[letter], set(owners.values()))
            self._owner |= dict.fromkeys(own_blocks, owners[letter])
            taken.update(own_blocks)
        return taken

    def _staying(self, blocks: list[Block], owner: str, lettered: set[str]) -> list[Block]:
        """A part's blocks, but for later answers to questions that have no letter in this paper.

        One under a mere symbol is the part's working, unless it comes after all the part's own.
        """
        own = {owner, self._among[owner].also_called}
        first = next((n for n, block in enumerate(blocks) if block.has_number), len(blocks))
        staying: list[Block] = []
        for block in reversed(blocks[first + 1 :]):
            other = self._owner[block]
            is_free = other in self._askable and other not in lettered
            is_worded = len(block.label) > LONGEST_SYMBOL and not self._among[owner].case
            if not is_free or own & set(block.names) or (staying and not is_worded):
                staying.append(block)
        return [*blocks[: first + 1], *staying]

    def _take_curve(self) -> Entry:
        """n(t) stands under its own label or with its mean, and is taken out of those blocks."""
        about = [
            block
            for block in self._blocks
            if self._owner[block] in ("curve", "population")
            or "curve" in block.names
            or ("population" in block.names and "n(t)" in block.label.replace(" ", ""))
        ]
        texts, headed = [], False
        for block in about:
            is_headed = "curve" in block.names or bool(_PLOT.search(block.label))
            curve = block.take_curve()
            if is_headed and not curve and not re.search("mean|average|=", block.line.lower()):
                curve = " ".join([block.value, *block.below]).strip()
                block.line, block.value, block.below = "", "", []
            if (is_headed or curve) and not block.has_number:
                self._owner[block] = "curve"
            headed = headed or is_headed or bool(curve)
            texts.append(curve)
        for block in (block for block in self._blocks if block not in about):
            if _PLOT.search(elsewhere := "\n".join(block.lines)):
                texts.insert(0, " ".join(PAIRS.findall(elsewhere)).strip())
        text = max(reversed(["", *texts]), key=lambda each: (is_curve(each), not is_blank(each)))
        # Words, or rows of numbers, beside the mean may be the curve in a form that is not known.
        beside = (line for block in about for line in [block.value, *block.below])
        unused = [line for line in beside if not _is_a_statement(line) and not is_blank(line)]
        lines = (line for block in self._blocks for line in [block.value, *block.below])
        unused += [line for line in lines if _PLOT.search(line) or is_curve(line)]
        return Entry(text, labelled=headed, unused="\n".join(unused))

    def _entry(self, asked: Question) -> Entry:
        blocks = self._blocks_of(asked)
        own = set(blocks)
        rest = [b for b in self._blocks if b not in own and self._owner[b] != "curve"]
        unit = next(filter(None, (unit_asked(block.label, asked) for block in blocks)), Unit())
        text = self._text(blocks, asked.name)
        has_letter = any(block in self._lettered for block in blocks)
        if any(block.has_number for block in blocks):
            labels = (question_in(block.label, asked.peers) for block in blocks)
            first = any(each in (asked.name, None) for each in labels)
            labelled = has_letter or first or bool(asked.also_called)
        else:
            text = text if has_letter else self._in_passing(asked, rest) or text
            labelled = any(block.is_own for block in blocks)
        # Without letters, a line may belong to the answer above it or to the one below.
        context = [line for block in self._blocks for line in self._spare(block)]
        for block in (block for block in rest if block not in self._lettered):
            is_alike = {asked.name, asked.also_called} & set(block.names)
            context += block.lines if is_alike else block.below
        unused = self._unused(asked, bool(blocks))
        return Entry(text, unit, "\n".join(context), labelled, unused="\n".join(unused))

    def _blocks_of(self, asked: Question) -> list[Block]:
        blocks = [block for block in self._blocks if self._owner[block] == asked.name]
        if not blocks and asked.core and asked.also_called not in ("", *self._askable):
            return [block for block in self._blocks if self._owner[block] == asked.also_called]
        return blocks

    def _text(self, blocks: list[Block], question: str) -> str:
        """All that answers one question. A table or a given such as "T = 15" may come before it."""
        if any(block in self._lettered for block in blocks):
            blocks = [block for block in blocks if block.value or block.below]
        else:
            blocks = [block for block in blocks if block.has_number] or blocks
            is_worded = bool(blocks) and blocks[-1].value and len(blocks[-1].label) > 2
            while is_worded and blocks[1:] and _is_given(blocks[0]):
                blocks = blocks[1:]
        lines = []
        for block in blocks:
            below = block.below if block in self._lettered else block.parted()[0]
            is_alone = len(blocks) == 1 and not below and not re.search(r"\d.*[,;] ", block.value)
            is_plain = is_alone and block.sign == "=" and not block.value[:1].isalpha()
            is_named = question in block.names or not block.names or not block.value
            if is_named and (is_plain or (block.is_heading and (block.is_own or not blocks[1:]))):
                lines += [block.value, *below]
            elif block.sign in ("\t", "|") or block.line.startswith('"'):
                lines += [f"{block.label.rstrip(':')}: {block.value}", *below]
            else:
                lines += [block.line if block.value else "", *below]
        return "\n".join(filter(None, lines))

    def _in_passing(self, question: Question, blocks: list[Block]) -> str:
        """The lines that answer a question after something else: "X = 0.4, N = 1.33"."""
        lines = []
        for block in blocks:
            owner = self._owner[block]
            if block in self._lettered and owner and self._among[owner].case != question.case:
                continue
            if question.case in ("", self._case[block]):
                lines += [block.line] if _NAMES_A_VALUE.search(block.value) else []
                lines += filter(_NAMES_A_VALUE.search, block.below)
        return "\n".join(line for line in dict.fromkeys(lines) if is_labelled(line, question))

    def _spare(self, block: Block) -> list[str]:
        """Its lines that no answer takes."""
        if self._owner[block] not in self._askable:
            return block.lines if block.value else block.below
        return [] if block in self._lettered else block.parted()[1]

    def _unused(self, question: Question, has_a_line: bool) -> list[str]:
        """The lines that no answer takes, and that may be the answer to this question."""
        order = {name: place for place, name in enumerate(self._askable)}
        places = [order.get(self._owner[block] or "") for block in self._blocks]
        above = _carried(places, -1)
        below = _carried([None, *places[:0:-1]], len(order))[::-1]
        own = {question.name} | ({question.also_called} - set(self._askable))
        unused = []
        for block, before, after in zip(self._blocks, above, below, strict=True):
            # A label in words, unlike a symbol, rules out the questions that it does not name.
            is_worded = block.names and len(block.label) > LONGEST_SYMBOL and not block.below
            if is_worded and own.isdisjoint(block.names):
                continue
            # A title or a remark may be the answer only where that would come next.
            if not has_a_line and before < order[question.name] < after:
                remarks = [line for line in block.below if not re.search(r"\d", line)]
                unused += [*self._spare(block), *remarks]
            elif not block.names or question.kind in (self._among[n].kind for n in block.names):
                number = r"\d[.,/]\d|^\d+$" if before < 0 else r"\d"
                unused += [line for line in self._spare(block) if re.search(number, line)]
        return unused


def _carried(places: Sequence[int | None], first: int) -> list[int]:
    """The places, with each None replaced by the place before it."""
    carried = [first]
    for place in places:
        carried.append(carried[-1] if place is None else place)
    return carried[1:]


def _in_context(block: Block, question: str | None, case: str) -> tuple[str | None, str]:
    """The question and the case from here on: "Mean wait" under the line "SJF" is SJF's."""
    cases = {block.among[name].case: name for name in reversed(block.names)}
    if block.letter:
        return question, next((q.case for q in block.among.values() if q.part == block.letter), "")
    if len(cases) > 1:
        return cases.get(case, question) if case else question, case
    # An answer about the new server does not make the next line one about it, as a heading does.
    alone = block.value and question and question.partition("_")[2] in block.among
    return question, "" if alone else next(iter(cases), "") or case


def _is_given(block: Block) -> bool:
    return not block.value or bool(_GIVEN.fullmatch(block.line))


def _is_a_statement(line: str) -> bool:
    """Whether a line gives one value or works one out."""
    numbers = re.findall(r"\d[\d.,/]*", line)
    return len(numbers) == 1 or (bool(numbers) and bool(re.search(r"[=≈]", line)))
