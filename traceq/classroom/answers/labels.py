"""What a statement's label and value say about it, as an answer to one question."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from traceq.classroom.answers import words
from traceq.classroom.answers.figures import Figures
from traceq.classroom.answers.headings import LONGEST_SYMBOL, meanings
from traceq.classroom.answers.numbers import Typed
from traceq.classroom.answers.statements import Statement
from traceq.classroom.problems.questions import QUESTIONS, Question, Vocabulary

#: A question lists its usual symbols first. Those after so many are seldom used for it.
_USUAL_SYMBOLS = 2


def fits(typed: Typed, question: Question | None) -> bool:
    """Whether a number's unit, if it has one, suits a question."""
    if question is None:
        return True
    counts = typed.kind == "jobs" and question.kind == "number" and not question.own_unit
    return counts or typed.kind in (None, question.kind)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A statement that may be the answer. With no question, any known label is its own."""

    statement: Statement
    #: Its place among the statements of its text.
    place: int
    question: Question | None
    figures: Figures
    #: Whether its text has the symbol Wq. If not, W may be the wait, as it is in many books.
    has_wq: bool

    @property
    def value(self) -> Typed:
        return self.statement.results[-1]

    @property
    def has_value(self) -> bool:
        return bool(self.statement.results)

    @property
    def peers(self) -> Vocabulary:
        return self.question.peers if self.question else QUESTIONS

    def is_own_label(self, label: str) -> bool:
        if names := self._names(label):
            return self.question is None or self.question.name in names
        general = words.MEAN if self._asks_for_a_mean else words.SUM
        return bool(words.ANSWER.search(label) or general.fullmatch(label))

    @cached_property
    def is_own(self) -> bool:
        """Whether it is labelled as the answer to this question."""
        return any(map(self.is_own_label, self.statement.labels))

    @cached_property
    def own_meanings(self) -> set[str]:
        """All the questions that the most exact of its own labels can name."""
        names = (self._names(each) for each in self.statement.labels if self.is_own_label(each))
        known = sorted((each for each in names if each), key=len)
        return set(known[0] if known else ())

    @cached_property
    def names_another(self) -> bool:
        return not self.is_own and any(meanings(each, self.peers) for each in self.statement.labels)

    @cached_property
    def is_figure(self) -> bool:
        """Whether its value is that of something else in the problem."""
        return self.has_value and self.figures.explain(self.value)

    @property
    def is_given(self) -> bool:
        """Whether it is a whole number that is far from the answer, as a count of jobs is."""
        return self.statement.is_count and not self.figures.is_near(self.value)

    @cached_property
    def is_told_apart(self) -> bool:
        """Whether its words say that it is something else, and so not a mistaken answer."""
        statement = self.statement
        if words.COMPARISON.search(statement.joint) or self.names_another:
            return True
        has_subscript = any(re.fullmatch(r"\w\w?\d", label) for label in statement.labels)
        is_named = statement.is_named and (has_subscript or self.is_given)
        tail = statement.tail.strip(" +)")
        tail_names_another = meanings(tail, self.peers) and not self.is_own_label(tail)
        return not self.is_own and bool(is_named or tail_names_another)

    @cached_property
    def is_spread(self) -> bool:
        """Whether it is about one job, an extreme or a variance."""
        return self._has_word(words.SPREAD)

    @cached_property
    def is_statistic(self) -> bool:
        """Whether it is that or a total, where the question asks for a mean."""
        return self._asks_for_a_mean and (self.is_spread or self._is_total)

    @cached_property
    def is_unlike(self) -> bool:
        """Whether it has words that the question rules out, as "idle" for a utilization."""
        unlike = self.question.unlike if self.question else ""
        return bool(unlike and re.search(unlike, f"{self.statement.lead} {self.statement.tail}"))

    @cached_property
    def is_mislabelled(self) -> bool:
        """Whether its label calls it another kind of quantity, or that of another system.

        The part's letter, or the column, wins over a label of the same kind: W may be the wait.
        """
        question, label = self.question, self._label
        if question is None or self.is_own_label(label):
            return False
        if self.is_statistic:
            return True
        is_formula = re.search(r"[/×*+]| - ", label) and self.statement.has_working
        if self.is_own or is_formula:
            return False
        named = [self.peers[name] for name in meanings(label, self.peers)]
        alike = (q for q in named if q.kind == question.kind and q.case in ("", question.case))
        return bool(named) and not any(alike) and not self._is_free_symbol(label, named)

    def _is_free_symbol(self, label: str, named: list[Question]) -> bool:
        """Whether a label is a symbol that the handout has not taken. A trace has no handout."""
        if len(label) > LONGEST_SYMBOL or any(each.case for each in named):
            return False
        symbol = re.sub(r"\W", "", label)
        is_rare = any(symbol in each.symbols.split()[_USUAL_SYMBOLS:] for each in named)
        is_not_asked = len(label) == 1 and not any(each.part for each in named)
        return is_rare or is_not_asked or not self.peers.is_fixed

    @property
    def _label(self) -> str:
        """The label that is nearest to the number."""
        return self.statement.labels[-1] if self.statement.labels else ""

    def _names(self, label: str) -> tuple[str, ...]:
        as_wait = label if self.has_wq else re.sub(r"\bw\b|\bw(?=[12]\b)", "wq", label)
        names = (*meanings(label, self.peers), *meanings(as_wait, self.peers))
        return tuple(dict.fromkeys(names))

    @property
    def _asks_for_a_mean(self) -> bool:
        if self.question is None or self.question.kind in ("rate", "share"):
            return True
        title = self.question.title.lower()
        return bool(words.MEAN.search(title)) or "wait" in title

    @property
    def _is_total(self) -> bool:
        # "Total time" is also said of one job's wait and service, and Σ of a weighted mean.
        is_loose = re.search("total|σ", self._label) and self.has_value
        if is_loose and self.value.values[0].denominator > 1 and not self.is_figure:
            return False
        return self._has_word(words.TOTAL)

    def _has_word(self, kind: re.Pattern[str]) -> bool:
        """Whether its label has a word of this kind, which is not one of the question's own."""
        question = self.question
        label = re.sub(question.case, "", self._label) if question else self._label
        if words.MEAN.search(label) or re.search("/|^by |^via |method|approach", label):
            return False
        word = kind.search(label)
        return bool(word and not (question and word[0] in question.title.lower()))
