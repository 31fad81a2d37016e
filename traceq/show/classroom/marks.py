"""A student's marks in words, for pages and gradebooks alike."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from traceq.classroom.marking.grades import Graded
from traceq.classroom.problems.exact import decimal
from traceq.classroom.problems.questions import QUESTIONS
from traceq.core.errors import printable
from traceq.show.classroom.working import answer


@dataclass(frozen=True)
class Mark:
    question: str
    given: str
    #: Empty for n(t).
    right: str
    verdict: str
    points: str
    feedback: str

    def __str__(self) -> str:
        parts = [f"{self.verdict.capitalize()}, {self.points}."]
        if self.right and self.verdict != "correct":
            parts += [f'You wrote "{self.given}".'] * (self.verdict != "blank" and bool(self.given))
            parts.append(f"The answer is {self.right}.")
        return " ".join([*parts, printable(self.feedback)]).strip()


def points(score: Fraction) -> str:
    """A score to the hundredth."""
    return decimal(round(score, 2))


def marks(student: Graded) -> list[Mark]:
    return [
        Mark(
            f"({QUESTIONS[name].part}) {QUESTIONS[name].title}",
            printable(each.given, 40 if each.points else 120),
            "" if name == "curve" else answer(student.problem, name),
            each.verdict,
            f"{points(each.score)} of {points(each.max_score)}",
            each.feedback,
        )
        for name, each in student.answers.items()
    ]
