"""The answer in a wordy text, and whether anything else in it may be meant instead.

Working comes before the answer and needs no excuse. A number after the answer must be a figure of
the problem, and a word after it must be a unit or harmless.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise, starmap

from traceq.classroom.answers import words
from traceq.classroom.answers.figures import Figures, is_near
from traceq.classroom.answers.harmless import unknown_word
from traceq.classroom.answers.headings import meanings, unit_asked
from traceq.classroom.answers.labels import Candidate, fits
from traceq.classroom.answers.markup import without_html
from traceq.classroom.answers.numbers import (
    SEVERAL,
    Typed,
    Unreadable,
    before_it_was_a_date,
    same,
    tidy,
)
from traceq.classroom.answers.ranking import Rank, likeliest, ranked
from traceq.classroom.answers.statements import statements_in
from traceq.classroom.answers.units import Unit
from traceq.classroom.problems.questions import Question
from traceq.core.errors import quoted
from traceq.core.units import unit_named


@dataclass(frozen=True)
class Chosen(Typed):
    """The number that a text gives as its answer."""

    #: The text's numbers that are neither this one's working nor figures of the problem.
    unused: tuple[Typed, ...] = ()
    #: Whether one of those may be meant as the answer.
    is_hedged: bool = False
    #: Whether a later line gives a value too.
    goes_on: bool = False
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
    return _Choice(*_candidates(text, question, figures), unit).answer()


def is_number(text: str, question: Question | None = None) -> bool:
    try:
        read_number(text, question)
    except Unreadable:
        return False
    return True


def is_labelled(text: str, question: Question) -> bool:
    """Whether a text has a result under a label that is first of all this question's."""
    try:
        ranks = ranked(_candidates(text, question, Figures)[1])
    except Unreadable:
        return False
    own = (each.statement for each in ranks if ranks[each] == Rank.LABELLED)
    labels = (label for each in own for label in each.labels)
    first = None if question.case else 1
    return any(question.name in meanings(label, question.peers)[:first] for label in labels)


def _candidates(
    text: str, question: Question | None, figures: Callable[[], Figures]
) -> tuple[str, list[Candidate]]:
    text, statements = statements_in(text, question)
    known = figures() if len(statements) > 1 else Figures()
    has_wq = bool(re.search(r"\bw_?q", text))
    return text, [Candidate(each, n, question, known, has_wq) for n, each in enumerate(statements)]


class _Choice:
    """The likeliest statement of a text, among the others."""

    def __init__(self, text: str, candidates: list[Candidate], unit: str | None) -> None:
        self.text = text
        self.unit = unit
        self.ranks = ranked(candidates)
        self.best = likeliest(self.ranks)
        self.question = self.best.question
        self.later = candidates[self.best.place + 1 :]
        rest = [each for each in candidates if each is not self.best]
        #: The statements that give the answer again, and those with other values.
        self.repeats = [c for c in rest if c.has_value and same(c.value, self.best.value, unit)]
        accounted = {*self.repeats, *self._shares()}
        self.others = [each for each in rest if each not in accounted]

    def answer(self) -> Chosen:
        best, typed = self.best, self._with_unit()
        if self._is_qualified() or words.RETRACTED.search(self.text):
            raise Unreadable("the words around the number change its meaning")
        if not all(starmap(self._are_equal, pairwise(best.statement.results))):
            raise Unreadable("its working and its result differ")
        if any(self._is_rival(each) for each in self.others if each in self.ranks):
            raise Unreadable(SEVERAL)
        # Only a unit that was taken from the words after the number may stand among them.
        unit = Unit() if best.value.kind else typed.unit
        for text in self._words_after():
            if word := unknown_word(text, unit, self.question, bool(typed.kind)):
                raise Unreadable(f"the word {quoted(word)} after the number may change its meaning")
        unused = [(each, number) for each in self.others for number in self._unused(each)]
        return Chosen(
            **vars(replace(typed, kind="other") if best.is_mislabelled else typed),
            unused=tuple(number for _, number in unused),
            is_hedged=any(starmap(self._may_be_meant, unused)),
            goes_on=any(";" in each.statement.joint for each in self.later),
            afterthoughts=tuple(self._afterthoughts()),
        )

    def _shares(self) -> Iterator[Candidate]:
        """Two later values that add up to the answer: "8 min (4.6 waiting, 3.4 in service)"."""
        answer = self.best.value
        for one, other in pairwise(each for each in self.later if each.has_value):
            whole = replace(answer, values=(one.value.values[0] + other.value.values[0],))
            if same(whole, answer) and not other.statement.is_hedged:
                yield from (one, other)

    def _with_unit(self) -> Typed:
        """The last result of the chain, with a unit from elsewhere in the text if it has none."""
        best, typed = self.best.statement, self.best.value
        if typed.kind is None:
            results = (result for each in self.ranks for result in each.statement.results)
            forms = (each for each in results if each.kind and same(Typed(each.values), typed))
            around = self.text if len(self.ranks) == 1 else f"{best.lead} {best.tail}"
            source = next(forms, Typed((), unit_asked(around)))
            typed = replace(typed, unit=source.unit, kind=source.kind)
        ratio = next((each.ratio for each in best.results if each.ratio), None)
        return replace(typed, divisor=best.divisor, ratio=ratio)

    def _is_qualified(self) -> bool:
        """Whether the words around the number make it a bound, or the value of something else."""
        best, after = self.best.statement, self.best.statement.after.strip()
        is_bound = words.is_compared(best.joint, best.lead) and not best.labels
        if compared := words.COMPARISON.match(after):
            other = words.clauses(after[compared.end() :])[0].partition("=")[0]
            is_bound = is_bound or self.best.is_own_label(words.subject(other))
        return is_bound or words.qualifies(best.lead) or self.best.is_unlike

    def _are_equal(self, one: Typed, following: Typed) -> bool:
        """Whether two sides of an equals sign agree. The first may leave its unit to the second."""
        shares_unit = not one.unit and same(one, Typed(following.values))
        return shares_unit or same(one, following, self.unit)

    def _is_rival(self, candidate: Candidate) -> bool:
        """Whether its words or its place offer another value as the answer, whatever that is."""
        best, statement, rank = self.best, candidate.statement, self.ranks[candidate]
        is_later = candidate.place > best.place
        if candidate.place == best.place + 1 and words.carries_on(statement.joint):
            return True
        if candidate.has_value and not fits(candidate.value, self.question):
            return rank == Rank.LABELLED
        about_another = rank in (Rank.OTHER, Rank.NAMED)
        if words.is_hedge(statement.joint, statement.lead, statement.tail, about_another):
            return True
        if not candidate.has_value:
            return False
        if is_later and words.CONCLUSION.search(statement.joint) and not statement.labels:
            return not (statement.has_working and rank == Rank.OTHER)
        if best.statement.is_hedged and rank > Rank.OTHER:
            return True
        if statement.is_count and best.statement.uses(statement):
            return False
        if rank == Rank.UNLABELLED and self.ranks[best] == Rank.LABELLED:
            return is_later
        # Without a problem, no figure can excuse it.
        return rank >= (Rank.UNLABELLED if self.question else min(self.ranks[best], Rank.NAMED))

    def _words_after(self) -> Iterator[str]:
        """The rest of the number's clause, and every other place where its unit may stand."""
        best = self.best.statement
        tail, *clauses = words.clauses(best.after)
        yield from (each.counted for each in best.results)
        yield "" if re.match(r"\)? ?[=≈]", tail) else tail
        if self.best.value.kind:
            return
        # "4.25, minuti". The last clause before another number is that number's label.
        clauses = clauses[:-1] if self.later else clauses
        following = "" if tail.strip() else next(filter(str.strip, clauses), "")
        yield from re.findall(r"^\W*(?:in )?(\w+(?:/\w+)?)\W*$", following)
        # "T [minuti] = 4.25", "4.25, that is 4.25 minuti" and "4.25. The unit is minutes."
        yield from re.findall(r"\S [(\[](?:in )?(?![a-j]\))([^\W\d]+)[)\]] ?[=:≈] ?$", best.lead)
        for each in self.repeats:
            yield from re.findall(r"^ ?([^\W\d]+)(?: |$)", each.statement.tail)
        units = (word for word in re.findall(r"\w{3,}", best.after) if unit_named(word))
        yield from (word for word in units if unit_named(word) != self.unit)

    def _unused(self, candidate: Candidate) -> list[Typed]:
        """Its numbers that nothing accounts for."""
        statement, figures = candidate.statement, candidate.figures
        if candidate.has_value and (candidate.is_spread or self.best.statement.uses(statement)):
            return []
        # The 1 and the 2 of a formula such as λE[S²]/2(1 − ρ) are no answers.
        operands = [each for each in statement.operands if each.values[0] not in (1, 2)]
        operands = [each for each in operands if not same(each, self.best.value, self.unit)]
        is_other = self.ranks.get(candidate, Rank.OTHER) == Rank.OTHER or candidate.is_told_apart
        # A problem has so many steps that a second try near the answer may hit one by chance.
        is_apart = candidate.is_told_apart or candidate.is_statistic or candidate.is_unlike
        if candidate.has_value and candidate.place > self.best.place and not is_apart:
            value = candidate.value
            if figures.is_near(value) and not (statement.is_count or figures.is_an_answer(value)):
                return [value]
        return [
            each
            for each in statement.results[-1:] or operands
            if not figures.explain(each) or (figures.is_mistake(each) and not is_other)
        ]

    def _may_be_meant(self, candidate: Candidate, number: Typed) -> bool:
        """Whether a number that nothing accounts for may be a second answer."""
        best, question, statement = self.best, self.question, candidate.statement
        if question is None or not fits(number, question):
            return False
        is_close = is_near(number.values[0], best.value.values[0])
        if candidate.place < best.place and not statement.after.startswith("?"):
            if self.ranks[best] == Rank.LABELLED:
                return False
            if statement.is_named or statement.has_working:
                return is_close or candidate.figures.is_mistake(number)
        names = meanings(statement.labels[-1], question.peers) if statement.labels else ()
        return is_close or not names or question.name in names

    def _afterthoughts(self) -> Iterator[tuple[str, Typed]]:
        for each in self.later:
            if each.has_value and each.statement.labels and not each.is_statistic:
                # The label's last word may be a symbol: "and now X = 0.31".
                label = each.statement.labels[0]
                if re.search(r"[+/]| - |\w-\w\w?\b", label):
                    continue
                symbol = re.sub(r"^(?:[a-z]{2,} )+", "", label)
                names = meanings(label, each.peers) or meanings(symbol, each.peers)
                yield from ((name, each.value) for name in names[:1])
