"""Which of the numbers in a wordy answer is the answer.

"X = 6/15 = 0.4 jobs/s, window = 15 s" makes two statements. Each is ranked by its label, its unit
and the words that lead to it. The best one is the answer only if no other can be meant instead.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import takewhile

from traceq.classroom.answers import words
from traceq.classroom.answers.headings import meanings, part_in, unit_asked
from traceq.classroom.answers.numbers import (
    NUMBER,
    SEVERAL,
    Typed,
    Unreadable,
    before_it_was_a_date,
    number_in,
    plain_notation,
    same,
    tidy,
)
from traceq.classroom.problems.questions import QUESTIONS, Question

LONGEST, MOST_NUMBERS = 1000, 64


class Rank(IntEnum):
    """How likely a statement is to be the answer."""

    #: About another quantity: "area = 20".
    OTHER = 0
    #: A reason, a condition or a step on the way: "for 6 jobs".
    ASIDE = 1
    UNLABELLED = 2
    #: Labelled with the question's own words or symbol.
    LABELLED = 3


@dataclass
class Statement:
    """A label and a chain of equalities."""

    #: All the text since the number before, and the part of it after the last clause began.
    joint: str
    lead: str
    #: The numbers that stand alone between equals signs, and those within sums and products.
    results: list[Typed] = field(default_factory=list)
    operands: list[Typed] = field(default_factory=list)
    divisor: Fraction | None = None
    #: The words after it, to the end of their clause.
    tail: str = ""
    rank: Rank = Rank.UNLABELLED

    @property
    def is_count(self) -> bool:
        """Whether it is one whole number with no working, as the givens of a problem are."""
        alone = len(self.results) == 1 and not (self.operands or self.divisor)
        return alone and self.results[0].values[0].denominator == 1

    @cached_property
    def labels(self) -> list[str]:
        """What it calls its number: before it, and in a tail such as "= N"."""
        after = re.fullmatch(r"\)? ?(?:=|is|equals) (.*)", self.tail)
        parts = [*re.split("[=≈:]", self.lead), after[1] if after else ""]
        return list(filter(None, map(words.subject, parts)))

    def uses(self, other: Statement) -> bool:
        """Whether its working holds the result of another statement."""
        value = other.results[-1]
        parts = [each.values[0] for each in self.operands]
        for each in (*self.results, *self.operands):
            parts += [each.divisor, each.values[0] * each.divisor] if each.divisor else []
        return any(same(Typed((part,)), Typed(value.values)) for part in parts)


@lru_cache(4096)
def read_number(text: str, question: Question | None = None, unit: str | None = None) -> Typed:
    """The number that a text gives as its answer. Times without a unit are in `unit`."""
    if len(text) > LONGEST:
        raise Unreadable("it is too long to be read as one number")
    if re.fullmatch(r"[0-9]{1,20}(\.[0-9]{1,20})?", text):
        return Typed((Fraction(text),))
    if guesses := before_it_was_a_date(tidy(text).strip("'\"")):
        return Typed(guesses, dated=True)
    text = _prepared(text, question)
    statements = _ranked(text, question)
    if not statements:
        raise Unreadable("it holds no number")
    best = max(statements, key=lambda each: (each.rank, bool(each.results)))
    if not best.results:
        raise Unreadable("it has working but no result")
    unlike = question and question.unlike and re.search(question.unlike, f"{best.lead} {best.tail}")
    if unlike or words.RETRACTED.search(text) or words.qualify(best.lead, best.tail):
        raise Unreadable("the words around the number change its meaning")
    if not all(same(each, best.results[-1], unit) for each in best.results):
        raise Unreadable("its working and its result differ")
    if any(_rivals(best, statements, unit)) or _is_afterthought(best, statements, unit):
        raise Unreadable(SEVERAL)
    typed = _answer(best, statements, text)
    if question is None:
        return typed
    kind = "other" if _is_mislabelled(best, question) else typed.kind
    return replace(typed, kind=kind, others=tuple(_others(best, text, question)))


def is_number(text: str, question: Question | None = None) -> bool:
    try:
        read_number(text, question)
    except Unreadable:
        return False
    return True


def is_labelled(text: str, question: Question) -> bool:
    """Whether a text has a result under a label that is first of all this question's."""
    try:
        statements = _ranked(_prepared(text[:LONGEST], question), question)
    except Unreadable:
        return False
    labels = (label for each in statements if each.rank == Rank.LABELLED for label in each.labels)
    first = None if question.case else 1
    return any(
        question.name in meanings(label, question.peers)[:first] or label[1:] == f"{question.part})"
        for label in labels
    )


def _prepared(text: str, question: Question | None) -> str:
    """The text in plain notation, without the numbers that only name things."""
    # Beside N = 1.33, the n of "n = 6" is another quantity.
    for letter in set(re.findall(r"\b([A-Z]) ?=", text)):
        text = re.sub(rf"\b{letter.lower()}(?= ?= ?\d+(?![.,/]?\d| ?[/=]))", "count", text)
    lines = " ; ".join(filter(None, map(tidy, text.splitlines())))
    text = plain_notation(re.sub(r"(?<=[:=≈]) ;| ;(?= [=≈])", "", lines))
    for pattern, plain in words.NAMING:
        text = pattern.sub(plain, text)
    for case in {each.case for each in question.peers.values()} - {""} if question else ():
        text = re.sub(rf"({case}) ?:(?= ?[^\W\d])", r"\1", text)  # "SJF: wait" is one label.
    return words.AS_RATE.sub(r"\1/", text) if not question or question.kind == "rate" else text


def _statements(text: str) -> Iterator[Statement]:
    found = list(NUMBER.finditer(text))
    ends = [*(each.start() for each in found[1:]), len(text)]
    before, current = text[: found[0].start()] if found else "", None
    for match, end in zip(found, ends, strict=False):
        typed, after = number_in(match, text[match.end() : end])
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
        current.tail, before = words.clauses(after)[0], after
    yield from [current] if current else []


def _joins(current: Statement | None, joint: str) -> tuple[bool, bool]:
    """Whether the text before a number goes on with a sum, and whether with an equals sign."""
    if current is None:
        return False, False
    formula = None if current.results else words.FORMULA.fullmatch(joint)
    in_sum = words.OPERATOR.fullmatch(joint) or (formula and not formula[1])
    return bool(in_sum), bool(formula or words.EQUALS.fullmatch(joint))


def _ranked(text: str, question: Question | None) -> list[Statement]:
    """The statements with their ranks, but for those that deny a value: "not 1.5"."""
    if len(NUMBER.findall(text)) > MOST_NUMBERS:
        raise Unreadable("it holds too many numbers")
    statements = [each for each in _statements(text) if not words.DENIAL.search(each.lead)]
    reason = False
    for each in statements:
        # A reason runs on over "and": "since X = 0.4 and T = 3.33".
        reason = words.is_aside(each.joint, each.lead) or (reason and words.is_and(each.joint))
        each.rank = min(_rank(each, question), Rank.ASIDE if reason else Rank.LABELLED)
    for number, each in enumerate(statements):
        if each.rank != Rank.UNLABELLED:
            continue
        earlier = (e for e in statements[:number] if e.results and e.rank > Rank.ASIDE)
        checks = words.CHECK.search(each.joint) and any(map(each.uses, earlier))
        if checks or any(_follows(later, each) for later in statements[number + 1 :]):
            each.rank = Rank.OTHER
    return statements


def _follows(later: Statement, step: Statement) -> bool:
    """Whether a later statement goes on from a step, rather than checking it."""
    goes_on = later.rank > Rank.ASIDE and not words.CHECK.search(later.joint)
    concludes = step.is_count and words.CONCLUSION.search(later.joint)
    if not (goes_on and later.results and step.results) or words.HEDGE.search(later.joint):
        return False
    return bool(concludes or later.uses(step))


def _is_mislabelled(statement: Statement, question: Question) -> bool:
    """Whether its label calls a number something else."""
    label = ["", *statement.labels][-1] if statement.rank == Rank.OTHER else ""
    peers = question.peers
    names = meanings(label, peers)
    other = len(label) > 6 and all(peers[name].kind != question.kind for name in names)
    other = question.also_called not in names if peers.is_fixed else other
    return _is_statistic(label, question) or bool(names and other)


def _is_statistic(label: str, question: Question | None) -> bool:
    """Whether a label names a total or an extreme. That of "shortest job first" does not."""
    return bool(words.STATISTIC.search(re.sub(question.case if question else "", "", label)))


def _rank(statement: Statement, question: Question | None) -> Rank:
    named = bool(statement.is_count or words.NAMED.search(statement.lead))
    labels = statement.labels
    if labels and _is_statistic(labels[-1], question):
        return Rank.OTHER
    if statement.is_count and words.GIVEN_AFTER.match(statement.tail):
        return Rank.OTHER
    ranks = [_rank_of(label, question, named) for label in labels]
    if Rank.LABELLED in ranks:
        return Rank.LABELLED
    kind = statement.results[-1].kind if statement.results else None
    if question and kind not in (None, question.kind):
        return Rank.OTHER
    return min(ranks, default=Rank.UNLABELLED)


def _rank_of(label: str, question: Question | None, named: bool) -> Rank:
    if question and (part := re.fullmatch(r"\(?[a-h]\)", label) and part_in(label)):
        return Rank.LABELLED if part == question.part else Rank.OTHER
    if names := meanings(label, question.peers if question else QUESTIONS):
        return Rank.LABELLED if not question or question.name in names else Rank.OTHER
    if words.ANSWER.search(label):
        return Rank.LABELLED
    return Rank.OTHER if named and words.GIVEN.search(label) else Rank.UNLABELLED


def _rivals(best: Statement, statements: list[Statement], unit: str | None) -> Iterator[bool]:
    """For each other value, whether the student may mean it instead."""
    hedged, later = words.HEDGE.search(best.joint), False
    for before, each in zip([None, *statements], statements, strict=False):
        later = later or each is best
        if each is best or (each.results and same(each.results[-1], best.results[-1], unit)):
            continue
        hedge = words.is_hedge(each.joint, each.lead, each.tail, each.rank == Rank.OTHER)
        if hedge or (before is best and words.carries_on(each.joint)):
            yield True
        elif later and words.CONCLUSION.search(each.joint) and not each.labels:
            yield bool(each.results)
        elif each.results and each.rank == Rank.ASIDE < best.rank:
            yield bool(hedged) or not (each.is_count or best.uses(each))
        elif each.results:
            given = each.is_count and best.uses(each) and not hedged
            yield each.rank >= min(best.rank, Rank.UNLABELLED) and not given


def _others(best: Statement, text: str, question: Question) -> Iterator[Typed]:
    """A number that is labelled as another answer counts only if it is near this one."""
    size = abs(best.results[-1].values[0])
    for each in _statements(text):
        names = meanings(["", *each.labels][-1], question.peers)
        if not (each.results and best.uses(each)):
            for other in each.results or each.operands:
                if not names or question.name in names or size / 2 < other.values[0] < 2 * size:
                    yield other


def _is_afterthought(best: Statement, statements: list[Statement], unit: str | None) -> bool:
    """Whether a bare number merely trails another that could be the answer under any label."""
    if best.rank == Rank.LABELLED or best.operands or best.divisor or best.labels:
        return False
    typed = best.results[-1]
    earlier = (s for s in takewhile(lambda each: each is not best, statements) if s.results)
    return not words.CONCLUSION.search(best.joint) and any(
        each.rank == Rank.OTHER
        and not same(each.results[-1], typed, unit)
        and (each.results[-1].kind or not each.is_count)
        and typed.kind in (None, each.results[-1].kind or typed.kind)
        for each in earlier
    )


def _answer(best: Statement, statements: list[Statement], text: str) -> Typed:
    """The last result of a chain, with a unit from elsewhere in the text if it has none."""
    typed = best.results[-1]
    forms = (f for s in statements for f in s.results if f.kind and same(Typed(f.values), typed))
    if typed.kind is None:
        around = text if len(statements) == 1 else f"{best.lead} {best.tail}"
        source = next(forms, Typed((), unit_asked(around)))
        typed = replace(typed, unit=source.unit, kind=source.kind)
    ratio = next((each.ratio for each in best.results if each.ratio), None)
    return replace(typed, divisor=best.divisor, ratio=ratio)
