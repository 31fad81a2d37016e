"""Which of the statements in a wordy answer is the answer, and whether another may be meant.

Statements are ranked by label and unit. Working comes before the answer and needs no excuse, but a
number after the answer must be a figure of the problem.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from functools import cached_property

from traceq.classroom.answers import words
from traceq.classroom.answers.figures import Figures, is_near
from traceq.classroom.answers.harmless import unknown_word
from traceq.classroom.answers.headings import LONGEST_SYMBOL, meanings, unit_asked
from traceq.classroom.answers.markup import without_html
from traceq.classroom.answers.numbers import (
    SEVERAL,
    Typed,
    Unreadable,
    before_it_was_a_date,
    same,
    tidy,
)
from traceq.classroom.answers.statements import Statement, statements_in
from traceq.classroom.problems.questions import QUESTIONS, Question
from traceq.core.errors import quoted

_CHANGED = "the words around the number change its meaning"


class Rank(IntEnum):
    """How likely a statement is to be the answer."""

    #: About another quantity: "area = 20".
    OTHER = 0
    #: A reason, a condition or a comparison: "for 6 jobs".
    ASIDE = 1
    #: Under a name that is not known: "gap = 0.21".
    NAMED = 2
    UNLABELLED = 3
    #: Labelled with the question's own words or symbol.
    LABELLED = 4


@dataclass(frozen=True)
class Chosen(Typed):
    """The number that a text gives as its answer."""

    #: The text's numbers that are neither this one's working nor figures of the problem.
    unused: tuple[Typed, ...] = ()
    #: Whether one of those may be meant as the answer.
    is_hedged: bool = False
    #: The values that it goes on to give for other questions, each with the question's name.
    afterthoughts: tuple[tuple[str, Typed], ...] = ()


def read_number(
    text: str,
    question: Question | None = None,
    unit: str | None = None,
    figures: Callable[[], Figures] = Figures,
) -> Chosen:
    """The answer in a text. Times without a unit are in `unit`.

    `figures` is called only for a text with several statements, since most have one.
    """
    if re.fullmatch(r"[0-9]{1,20}(\.[0-9]{1,20})?", text):
        return Chosen((Fraction(text),))
    if guesses := before_it_was_a_date(tidy(without_html(text[:200])).strip("'\"")):
        return Chosen(guesses, dated=True)
    return _Choice(text, question, unit, figures).answer()


def is_number(text: str, question: Question | None = None) -> bool:
    try:
        read_number(text, question)
    except Unreadable:
        return False
    return True


def is_labelled(text: str, question: Question) -> bool:
    """Whether a text has a result under a label that is first of all this question's."""
    try:
        ranks = _Choice(text, question, None, Figures).ranks
    except Unreadable:
        return False
    labels = (label for each in ranks if ranks[each] == Rank.LABELLED for label in each.labels)
    first = None if question.case else 1
    return any(question.name in meanings(label, question.peers)[:first] for label in labels)


class _Choice:
    """The statements of one text, as answers to one question."""

    def __init__(
        self, text: str, question: Question | None, unit: str | None, figures: Callable[[], Figures]
    ) -> None:
        self.question = question
        self.peers = question.peers if question else QUESTIONS
        self.unit = unit
        self.text, self.statements = statements_in(text, question)
        self.figures = figures() if len(self.statements) > 1 else Figures()

    def answer(self) -> Chosen:
        best = self.best
        typed = self._with_unit(best)
        if self._is_qualified(best) or words.RETRACTED.search(self.text):
            raise Unreadable(_CHANGED)
        if not all(same(each, best.results[-1], self.unit) for each in best.results):
            raise Unreadable("its working and its result differ")
        others = [each for each in self.statements if not self._repeats(each)]
        if any(self._is_rival(each) for each in others if each in self.ranks):
            raise Unreadable(SEVERAL)
        for text in self._words_after(best):
            if word := unknown_word(text, typed.unit, self.question):
                raise Unreadable(f"the word {quoted(word)} after the number may change its meaning")
        unused = [(each, number) for each in others for number in self._unused(each)]
        if self._is_mislabelled(best):
            typed = replace(typed, kind="other")
        return Chosen(
            **vars(typed),
            unused=tuple(number for _, number in unused),
            is_hedged=any(self._may_be_meant(*each) for each in unused),
            afterthoughts=tuple(self._afterthoughts()),
        )

    @cached_property
    def ranks(self) -> dict[Statement, Rank]:
        """The rank of each statement, but for those that deny a value: "not 1.5"."""
        ranks, is_reason = dict[Statement, Rank](), False
        for each in self.statements:
            if words.DENIAL.search(each.lead):
                continue
            # A reason runs on over "and": "since X = 0.4 and T = 3.33".
            goes_on = is_reason and words.is_and(each.joint)
            is_reason = goes_on or words.is_aside(each.joint, each.lead)
            rank = self._rank(each)
            compared = rank < Rank.LABELLED and words.is_compared(each.joint, each.lead)
            ranks[each] = min(rank, Rank.ASIDE) if is_reason or compared else rank
        for is_working in (self._is_another_figure, self._is_less_exact, self._is_step):
            ranks |= {each: Rank.OTHER for each in ranks if is_working(each, ranks)}
        return ranks

    @cached_property
    def best(self) -> Statement:
        """The first statement of the highest rank, or the last where no name is the question's."""
        if not self.ranks:
            raise Unreadable("it holds no number")

        def likelihood(each: Statement) -> tuple[object, ...]:
            rank, place = self.ranks[each], self.statements.index(each)
            if not each.results or rank > Rank.NAMED:
                return bool(each.results) or rank == Rank.LABELLED, rank, bool(each.results), -place
            is_figure = self.figures.explain(each.results[-1])
            return True, rank, True, not self._is_mislabelled(each), not is_figure, place

        best = max(self.ranks, key=likelihood)
        if not best.results:
            raise Unreadable("it has working but no result")
        return best

    def _rank(self, statement: Statement) -> Rank:
        labels, question = statement.labels, self.question
        if self._is_statistic(statement) or self._is_unlike(statement):
            return Rank.OTHER
        if statement.is_count and words.GIVEN_AFTER.match(statement.tail):
            return Rank.OTHER
        if any(map(self._is_own, labels)):
            return Rank.LABELLED
        if statement.results and not (question is None or fits(statement.results[-1], question)):
            return Rank.OTHER
        # A mere symbol may be the student's own for this quantity.
        is_worded = any(len(label) > LONGEST_SYMBOL for label in labels)
        if self._names_another(statement) and (is_worded or self._is_mislabelled(statement)):
            return Rank.OTHER
        return Rank.NAMED if statement.is_named else Rank.UNLABELLED

    def _names(self, label: str) -> tuple[str, ...]:
        """The questions that a label can name. In a book that has no Wq, W may be the wait."""
        if re.search(r"\bw_?q", self.text):
            return meanings(label, self.peers)
        as_wait = re.sub(r"\bw\b|\bw(?=[12]\b)", "wq", label)
        names = (*meanings(label, self.peers), *meanings(as_wait, self.peers))
        return tuple(dict.fromkeys(names))

    def _names_another(self, statement: Statement, *more: str) -> bool:
        labels = [*statement.labels, *more]
        return any(meanings(label, self.peers) for label in labels) and not any(
            map(self._is_own, labels)
        )

    def _is_told_apart(self, statement: Statement) -> bool:
        """Whether its words say that it is something else, and so not a mistaken answer."""
        is_compared = words.COMPARISON.search(statement.joint)
        is_symbol = any(re.fullmatch(r"\w\w?\d", label) for label in statement.labels)
        has_a_name = statement.is_named and not any(map(self._is_own, statement.labels))
        if is_compared or (has_a_name and (is_symbol or self._is_given(statement))):
            return True
        return self._names_another(statement, statement.tail.strip(" +)"))

    def _is_given(self, statement: Statement) -> bool:
        """Whether it is a whole number that is far from the answer, as a count of jobs is."""
        return statement.is_count and not self.figures.is_near(statement.results[-1])

    def _is_own(self, label: str) -> bool:
        if names := self._names(label):
            return self.question is None or self.question.name in names
        general = words.MEAN if self._asks_for_a_mean else words.SUM
        return bool(words.ANSWER.search(label) or general.fullmatch(label))

    @cached_property
    def _asks_for_a_mean(self) -> bool:
        question = self.question
        if question is None or question.kind in ("rate", "share"):
            return True
        return bool(words.MEAN.search(f"{question.title} {question.name}".lower())) or (
            "wait" in question.title.lower()
        )

    def _is_statistic(self, statement: Statement, kind: re.Pattern[str] | None = None) -> bool:
        """Whether its label names a total or an extreme, where the question asks for a mean."""
        case, title = (self.question.case, self.question.title) if self.question else ("", "")
        label = re.sub(case, "", statement.labels[-1]) if statement.labels else ""
        if words.MEAN.search(label) or re.search("/|^by |^via |method|approach", label):
            return False
        kinds = [kind] if kind else [words.SPREAD, words.TOTAL] * self._asks_for_a_mean
        found = (each.search(label) for each in kinds)
        return any(word and word[0] not in title.lower() for word in found)

    def _is_unlike(self, statement: Statement) -> bool:
        unlike = self.question.unlike if self.question else ""
        return bool(unlike and re.search(unlike, f"{statement.lead} {statement.tail}"))

    def _is_another_figure(self, statement: Statement, ranks: dict[Statement, Rank]) -> bool:
        """Whether its value shows what it is about, beside a statement that may be the answer."""
        if ranks[statement] < Rank.NAMED or not statement.results:
            return False
        value = statement.results[-1]
        if not self.figures.explain(value):
            return False
        is_mistake = self.figures.is_mistake(value) and not self._is_told_apart(statement)
        is_concluded = words.CONCLUSION.search(statement.joint)
        # A whole number under the question's symbol is often a given: c = 3, or T = 15.
        is_given = self._is_given(statement) and not (is_mistake or is_concluded)
        is_given = is_given and all(len(label) == 1 for label in statement.labels)
        is_labelled = ranks[statement] == Rank.LABELLED and not is_given
        least = Rank.LABELLED if is_labelled else Rank.NAMED
        rivals = [
            each
            for each, rank in ranks.items()
            if rank >= least and each.results and not self.figures.explain(each.results[-1])
        ]
        comes_first = any(self._precedes(statement, each) for each in rivals)
        if is_labelled:
            if any(words.ANSWER.search(label) for label in statement.labels):
                return False
            if statement.is_count and self.figures.is_near(value) and not comes_first:
                return False
            renamed = any(not set(each.labels) & set(statement.labels) for each in rivals)
            return renamed or (comes_first and not is_mistake)
        described = statement.has_working or statement.labels or statement.tail.strip()
        if comes_first:
            return bool(described)
        # A small whole number is some figure by chance, so it needs a name.
        is_worded = not statement.is_count and re.search(
            r"[^\W\d]", statement.joint + statement.tail
        )
        has_its_own = statement.has_working or statement.is_named or is_worded
        return bool(rivals and has_its_own) and not is_mistake

    def _is_less_exact(self, statement: Statement, ranks: dict[Statement, Rank]) -> bool:
        """Whether another label has fewer meanings. Beside T, W is not the delay."""
        if ranks[statement] != Rank.LABELLED:
            return False
        labelled = (each for each in ranks if ranks[each] == Rank.LABELLED and each.results)
        own = self._meanings(statement)
        return any(set() < self._meanings(each) < own for each in labelled)

    def _meanings(self, statement: Statement) -> set[str]:
        names = (self._names(label) for label in statement.labels if self._is_own(label))
        known = sorted((each for each in names if each), key=len)
        return set(known[0] if known else ())

    def _is_step(self, statement: Statement, ranks: dict[Statement, Rank]) -> bool:
        """Whether a later statement goes on from it, or it only checks an earlier one."""
        if ranks[statement] not in (Rank.NAMED, Rank.UNLABELLED) or not statement.results:
            return False
        for each in (each for each in ranks if ranks[each] > Rank.ASIDE and each.results):
            if self._precedes(each, statement):
                if words.CHECK.search(statement.joint) and statement.uses(each):
                    return True
            elif each is not statement and _follows(each, statement):
                return True
        return False

    def _precedes(self, one: Statement, other: Statement) -> bool:
        return self.statements.index(one) < self.statements.index(other)

    def _repeats(self, statement: Statement) -> bool:
        results = statement.results
        return bool(results) and same(results[-1], self.best.results[-1], self.unit)

    def _is_rival(self, statement: Statement) -> bool:
        """Whether its words or its place offer another value as the answer, whatever that is."""
        best, rank = self.best, self.ranks[statement]
        is_later = self._precedes(best, statement)
        follows_best = self.statements.index(statement) == self.statements.index(best) + 1
        if follows_best and words.carries_on(statement.joint):
            return True
        if statement.results and self.question and not fits(statement.results[-1], self.question):
            return rank == Rank.LABELLED
        about_another = rank in (Rank.OTHER, Rank.NAMED)
        if words.is_hedge(statement.joint, statement.lead, statement.tail, about_another):
            return True
        if not statement.results:
            return False
        if is_later and words.CONCLUSION.search(statement.joint) and not statement.labels:
            return not (statement.has_working and rank == Rank.OTHER)
        if words.HEDGE.search(best.joint) and rank > Rank.OTHER:
            return True
        if statement.is_count and best.uses(statement):
            return False
        if rank == Rank.UNLABELLED and self.ranks[best] == Rank.LABELLED:
            return is_later
        # Without a problem, no figure can excuse it.
        return rank >= (Rank.UNLABELLED if self.question else min(self.ranks[best], Rank.NAMED))

    def _unused(self, statement: Statement) -> list[Typed]:
        """Its numbers that nothing accounts for."""
        if statement.results and self.best.uses(statement):
            return []
        if statement.results and self._is_statistic(statement, words.SPREAD):
            return []
        # The 1 and the 2 of a formula such as λE[S²]/2(1 − ρ) are no answers.
        operands = [each for each in statement.operands if each.values[0] not in (1, 2)]
        operands = [each for each in operands if not same(each, self.best.results[-1], self.unit)]
        is_other = self.ranks.get(statement, Rank.OTHER) == Rank.OTHER
        is_other = is_other or self._is_told_apart(statement)
        return [
            each
            for each in statement.results[-1:] or operands
            if not self.figures.explain(each) or (self.figures.is_mistake(each) and not is_other)
        ]

    def _may_be_meant(self, statement: Statement, number: Typed) -> bool:
        """Whether a number that nothing accounts for may be a second answer."""
        best, question = self.best, self.question
        if question is None or not fits(number, question):
            return False
        is_close = is_near(number.values[0], best.results[-1].values[0])
        names = meanings(["", *statement.labels][-1], self.peers)
        if self._precedes(statement, best) and not statement.after.startswith("?"):
            if self.ranks[best] == Rank.LABELLED:
                return False
            if statement.is_named or statement.has_working:
                return is_close or self.figures.is_mistake(number)
        return is_close or not names or question.name in names

    def _afterthoughts(self) -> Iterator[tuple[str, Typed]]:
        for each in self.statements[self.statements.index(self.best) + 1 :]:
            if each.results and each.labels and not self._is_statistic(each):
                names = meanings(each.labels[0], self.peers)
                yield from ((name, each.results[-1]) for name in names[:1])

    def _is_qualified(self, best: Statement) -> bool:
        """Whether the words before the number make it a bound, or the value of something else."""
        is_bound = words.is_compared(best.joint, best.lead) and not best.labels
        if compared := words.COMPARISON.match(best.after.strip()):
            other = words.clauses(best.after.strip()[compared.end() :])[0]
            is_bound = is_bound or self._is_own(words.subject(other.partition("=")[0]))
        return is_bound or words.qualifies(best.lead) or self._is_unlike(best)

    def _is_mislabelled(self, statement: Statement) -> bool:
        """Whether its label calls it another kind of quantity, or that of another system.

        The part's letter, or the column, wins over a label of the same kind: W may be the wait.
        """
        question = self.question
        if question is None or any(map(self._is_own, statement.labels[-1:])):
            return False
        if self._is_statistic(statement):
            return True
        if any(map(self._is_own, statement.labels)):
            return False
        label = ["", *statement.labels][-1]
        is_formula = re.search(r"[/×*+]| - ", label) and statement.has_working
        named = [] if is_formula else [self.peers[name] for name in meanings(label, self.peers)]
        alike = (q for q in named if q.kind == question.kind and q.case in ("", question.case))
        # A trace may be set with the symbols of any book, and a rare symbol may mean anything.
        is_rare = any(re.sub(r"\W", "", label) in each.symbols.split()[2:] for each in named)
        is_rare = is_rare and not any(each.case for each in named)
        is_free_symbol = len(label) <= LONGEST_SYMBOL and (is_rare or not self.peers.is_fixed)
        return bool(named) and not any(alike) and not is_free_symbol

    def _with_unit(self, best: Statement) -> Typed:
        """The last result of a chain, with a unit from elsewhere in the text if it has none."""
        typed = best.results[-1]
        if typed.kind is None:
            results = (each for statement in self.ranks for each in statement.results)
            forms = (each for each in results if each.kind and same(Typed(each.values), typed))
            around = self.text if len(self.ranks) == 1 else f"{best.lead} {best.tail}"
            source = next(forms, Typed((), unit_asked(around)))
            typed = replace(typed, unit=source.unit, kind=source.kind)
        ratio = next((each.ratio for each in best.results if each.ratio), None)
        return replace(typed, divisor=best.divisor, ratio=ratio)

    def _words_after(self, best: Statement) -> list[str]:
        """The rest of the number's clause, and every other place where its unit may stand."""
        tail, *later = words.clauses(best.after)
        tail = re.sub(self.question.case, "", tail) if self.question else tail
        is_label = re.match(r"\)? ?[=≈]", tail)
        places = [*(each.counted for each in best.results), "" if is_label else tail]
        if best.results[-1].kind is None:
            # "4.25 (minuti)", "4.25, minuti" and "T [minuti] = 4.25".
            following = next(filter(str.strip, later), "") if not tail.strip() else ""
            alone = re.fullmatch(r"\W*(?:in )?(\w+(?:/\w+)?)\W*", following)
            is_last = best is self.statements[-1] or following != later[-1] if later else False
            places.append(alone[1] if alone and is_last else "")
            places += re.findall(r"\S [(\[](?:in )?([^\W\d]+)[)\]] ?[=:≈] ?$", best.lead)
        return places


def fits(typed: Typed, question: Question) -> bool:
    """Whether a number's unit, if it has one, suits a question."""
    counts = typed.kind == "jobs" and question.kind == "number" and not question.own_unit
    return counts or typed.kind in (None, question.kind)


def _follows(later: Statement, step: Statement) -> bool:
    """Whether a later statement goes on from a step, rather than checking it or taking it back."""
    if words.CHECK.search(later.joint) or words.HEDGE.search(later.joint):
        return False
    return bool(step.is_count and words.CONCLUSION.search(later.joint)) or later.uses(step)
