"""A wordy answer as a row of statements, each a label and a chain of equalities.

"X = 6/15 = 0.4 jobs/s, window = 15 s" makes two. Which of them is the answer is left to `ranking`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from math import isclose

from traceq.classroom.answers import words
from traceq.classroom.answers.curves import PAIRS
from traceq.classroom.answers.markup import without_html
from traceq.classroom.answers.numbers import (
    NUMBER,
    Typed,
    Unreadable,
    number_in,
    plain_notation,
    same,
    tidy,
)
from traceq.classroom.problems.questions import Question

LONGEST = 3000
MOST_NUMBERS = 120
#: Rounding to two digits changes a number by less than this share.
_ROUNDING = 0.1


@dataclass(eq=False)
class Statement:
    """A label and a chain of equalities."""

    #: All the text since the number before, and the part of it after the last clause began.
    joint: str
    lead: str
    #: The numbers that stand alone between equals signs, and those within sums and products.
    results: list[Typed] = field(default_factory=list)
    operands: list[Typed] = field(default_factory=list)
    divisor: Fraction | None = None
    #: All the text from its last number and unit to the next number.
    after: str = ""

    @cached_property
    def tail(self) -> str:
        """The words after it, to the end of their clause."""
        return words.clauses(self.after)[0]

    @property
    def has_working(self) -> bool:
        return bool(self.operands or self.divisor)

    @property
    def is_count(self) -> bool:
        """Whether it is one whole number with no working, as the givens of a problem are."""
        alone = len(self.results) == 1 and not self.has_working
        return alone and self.results[0].values[0].denominator == 1

    @cached_property
    def labels(self) -> list[str]:
        """What it calls its number: before it, and in a tail such as "= N"."""
        after = re.fullmatch(r"\)? ?(?:=|is|equals) (.*)", self.tail)
        parts = [*re.split("[=≈:]", self.lead), after[1] if after else ""]
        labels = list(filter(None, map(words.subject, parts)))
        # "a" is a symbol only before an equals sign.
        return labels if "=" in self.lead else [each for each in labels if each != "a"]

    @cached_property
    def is_named(self) -> bool:
        """Whether its label is a name for the number, and more than the words that lead to it."""
        return bool(self.labels and (self.is_count or words.NAMED.search(self.lead)))

    @cached_property
    def is_check(self) -> bool:
        return bool(words.CHECK.search(self.joint))

    @cached_property
    def is_hedged(self) -> bool:
        """Whether words such as "or" lead to it."""
        return bool(words.HEDGE.search(self.joint))

    @cached_property
    def _parts(self) -> set[Fraction]:
        parts = [each.values[0] for each in self.operands]
        for each in (*self.results, *self.operands):
            parts += [each.divisor, each.values[0] * each.divisor] if each.divisor else []
        return set(parts)

    def uses(self, other: Statement) -> bool:
        """Whether its working holds the result of another statement."""
        values = other.results[-1].values
        # Most are far apart, and floats settle those quickly.
        close = (p for p in self._parts for v in values if isclose(p, v, rel_tol=_ROUNDING))
        return any(same(Typed((part,)), Typed(values)) for part in close)


@lru_cache(4096)
def statements_in(text: str, question: Question | None) -> tuple[str, list[Statement]]:
    """A text in plain notation, and its statements."""
    if len(text) > LONGEST:
        raise Unreadable("it is too long to be read as one number")
    text = _prepared(text, question)
    if len(NUMBER.findall(text)) > MOST_NUMBERS:
        raise Unreadable("it holds too many numbers")
    return text, list(_statements(text, question))


def _prepared(text: str, question: Question | None) -> str:
    """The text in plain notation, without a curve and the numbers that only name things."""
    text = PAIRS.sub("\n", without_html(text))
    # Beside N = 1.33, the n of "n = 6" is another quantity.
    for letter in set(re.findall(r"\b([A-Z]) ?=", text)):
        text = re.sub(rf"\b{letter.lower()}(?= ?= ?\d+(?![.,/]?\d| ?[/=]))", "count", text)
    lines = " ; ".join(filter(None, map(tidy, text.splitlines())))
    text = plain_notation(re.sub(r"(?<=[:=≈]) ;| ;(?= [=≈])", "", lines))
    for pattern, plain in words.NAMING:
        text = pattern.sub(plain, text)
    for case in {each.case for each in question.peers.values()} - {""} if question else ():
        text = re.sub(rf"({case}) ?:(?= ?[^\W\d])", r"\1", text)  # "SJF: wait" is one label.
    if question and question.kind == "share":
        return words.AS_SHARE.sub(r"\1/\3", text)
    return words.AS_RATE.sub(r"\1/", text) if not question or question.kind == "rate" else text


def _statements(text: str, question: Question | None) -> Iterator[Statement]:
    found = list(NUMBER.finditer(text))
    ends = [*(each.start() for each in found[1:]), len(text)]
    before = text[: found[0].start()] if found else ""
    current = None
    for match, end in zip(found, ends, strict=False):
        typed, after = number_in(match, text[match.end() : end], question)
        in_sum, equal = _joins(current, before)
        if current is None or not (in_sum or equal):
            yield from [current] if current else []
            current = Statement(before, words.clauses(before)[-1])
        elif not in_sum and current.is_count and words.PREPOSITION_LAST.search(current.lead):
            # The number was part of the label: "the mean delay of the 6 jobs is 3.33".
            current = Statement(current.joint, f"{current.lead}them {before}")
        continues = end < len(text) and words.OPERATOR.fullmatch(after)
        operand = in_sum or continues or words.in_formula(before, after)
        (current.operands if operand else current.results).append(typed)
        if re.search(r"/ ?\(?$", before):
            current.divisor = typed.values[0]
        current.divisor = current.divisor or typed.divisor
        current.after = before = after
    yield from [current] if current else []


def _joins(current: Statement | None, joint: str) -> tuple[bool, bool]:
    """Whether the text before a number goes on with a sum, and whether with an equals sign."""
    if current is None:
        return False, False
    formula = None if current.results else words.FORMULA.fullmatch(joint)
    in_sum = words.OPERATOR.fullmatch(joint) or (formula and not formula[1])
    # A colon after a whole result begins a new statement: "job 1 came at 2: 3 min".
    is_label = current.is_count and words.PREPOSITION_LAST.search(current.lead)
    if ":" in joint and "=" not in joint and current.results and not is_label:
        return False, False
    return bool(in_sum), bool(formula or words.EQUALS.fullmatch(joint))
