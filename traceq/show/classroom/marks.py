"""A student's marks in words, for pages and gradebooks alike."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from traceq.classroom.marking.grades import Graded
from traceq.classroom.marking.marks import Answer
from traceq.classroom.problems.exact import decimal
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


def points(score: Fraction | None) -> str:
    """A score to the hundredth, or nothing where there is none yet."""
    return "" if score is None else decimal(round(score, 2))


def on_one_line(text: str) -> str:
    return " | ".join(filter(None, text.splitlines()))


def question_score(answer: Answer) -> Fraction | None:
    return None if answer.review or answer.verdict == "unreadable" else answer.score


def summary(student: Graded) -> str:
    """What a student needs to be told about their total, if anything."""
    if student.status == "review":
        return "Your score is not final: your instructor has yet to look at some of your work."
    return f"Your instructor gave the total. {student.comment}".strip() if student.by_hand else ""


def marks(student: Graded) -> list[Mark]:
    return [_mark(student, each) for each in student.answers.values()]


def _mark(student: Graded, each: Answer) -> Mark:
    verdict, feedback = str(each.verdict), each.feedback
    if each.by_hand or (student.by_hand and verdict == "unreadable"):
        verdict, feedback = "marked by hand", feedback if each.by_hand else ""
    elif each.review:
        verdict, feedback = "to be reviewed", ""
    return Mark(
        f"({each.question.part}) {each.question.title}",
        printable(on_one_line(each.given), 40 if each.points else 200),
        "" if each.expected is None else answer(student.problem, each.question),
        verdict,
        f"{points(question_score(each)) or '–'} of {points(each.max_score)}",
        feedback,
    )
