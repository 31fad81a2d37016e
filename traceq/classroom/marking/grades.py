"""The result of grading a class."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

from traceq.classroom.answers.roster import Student
from traceq.classroom.marking.marks import Answer
from traceq.classroom.problems.exact import total
from traceq.classroom.problems.problem import Problem
from traceq.core.errors import ResultWarning
from traceq.core.results import INTERNAL, Record

TOTAL = "total"
#: Ends the check code of an answer on a paper.
_OF_A_PAPER = "x"


@dataclass(frozen=True)
class Graded(Record):
    """One student's marks."""

    id: str
    name: str
    email: str
    #: The points so far, which are final once `status` is "graded". None if nothing was read.
    score: Fraction | None
    max_score: Fraction
    answers: Mapping[str, Answer]
    #: The line or file that was graded, and how many the student handed in.
    source: str
    submissions: int
    #: The student's variant, and another that the answers fit instead.
    variant: str | None
    other_variant: str | None
    student: Student = field(metadata=INTERNAL)
    problem: Problem = field(metadata=INTERNAL)
    digest: str = field(default="", metadata=INTERNAL)
    paper: str = field(default="", metadata=INTERNAL)
    #: "review" while an answer, or the work as a whole, waits for the instructor.
    status: Literal["graded", "review"] = "graded"
    #: Why the work as a whole waits.
    review: str | None = None
    #: Whether the instructor gave the total, and with what comment.
    by_hand: bool = False
    comment: str = ""

    @property
    def final_score(self) -> Fraction | None:
        return self.score if self.status == "graded" else None

    def totalled(self) -> Graded:
        """With the score and the status that its answers give."""
        answers = self.answers.values()
        unread = all(answer.verdict == "unreadable" for answer in answers)
        return replace(
            self,
            score=None if unread else round(total(answer.score for answer in answers), 2),
            status="review" if self.review or any(a.review for a in answers) else "graded",
        )


@dataclass(frozen=True)
class HandMark:
    """A row of the review sheet that has a mark or a comment."""

    student: Student
    question: str
    mark: Fraction | None
    #: Stands for the work that was looked at. It is empty in a row that the instructor added.
    check: str
    line: int
    #: The row as it was, by heading, so that a new sheet loses nothing.
    cells: Mapping[str, str]

    def is_current(self, graded: Graded | None) -> bool:
        """Whether it is for the work as it now stands. `graded` is None if none was handed in."""
        if not self.check:
            return True
        if graded is None:
            return False
        codes = check_code(graded, self.question), _code(graded, self.question)
        return self.check in codes or self._is_still_in(graded)

    def _is_still_in(self, graded: Graded) -> bool:
        """Whether a row from an earlier release is about lines that are still in the paper.

        Those shared a paper's lines out in another way, and their codes have no ending.
        """
        if self.question == TOTAL or graded.submissions > 1 or not graded.paper:
            return False
        lines = self.cells.get("answer", "").strip("“”").split(" | ")
        is_unedited = self.check == _code(graded, self.question, " ".join(lines))
        paper = _words(graded.paper)
        return is_unedited and all(_words(line) in paper for line in filter(None, lines))


@dataclass(frozen=True)
class ReviewSheet:
    name: str = ""
    rows: Sequence[HandMark] = ()
    paths: tuple[str, ...] = ()
    #: The headings of columns that the instructor added.
    added: Sequence[str] = ()

    @property
    def marked(self) -> list[HandMark]:
        return [row for row in self.rows if row.mark is not None]


def check_code(graded: Graded, question: str) -> str:
    """A code for a student and their work on a question. Letters keep it safe in a spreadsheet."""
    return _code(graded, question) + _OF_A_PAPER * bool(graded.paper)


def _code(graded: Graded, question: str, given: str | None = None) -> str:
    answers = list(graded.answers.values()) if question == TOTAL else [graded.answers[question]]
    texts = [each.given if given is None else given for each in answers]
    # A file that could not be read is known only by its bytes.
    files = graded.digest if question == TOTAL or not texts[0].strip() else ""
    pairs = zip(texts, answers, strict=True)
    work = [(" ".join(text.split()), str(each.max_score)) for text, each in pairs]
    return f"{code_of(graded.id)}-{code_of(repr((work, files)))}"


def _words(text: str) -> str:
    """A text's words and numbers, each between spaces."""
    return " ".join(["", *re.findall(r"[^\W_]+(?:[.,]\d+)?", text), ""])


def code_of(text: str) -> str:
    digits = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
    return digits.translate(str.maketrans("0123456789", "ghkmnpqrst"))


@dataclass(frozen=True)
class Unknown:
    """A submission that belongs to nobody in the class, and so has no grade."""

    id: str
    source: str
    #: The variant for which its answers are right, if there is just one.
    fits: str | None


@dataclass(frozen=True, repr=False)
class Grades:
    """The marks of a class. Its attributes are the keys of `to_dict()`."""

    title: str
    #: What was graded: the table's or the folder's name.
    name: str
    #: The unit of time that a bare number is taken to be in.
    unit: str | None
    #: The points of each question that was graded, and for a table the heading of its column.
    questions: Mapping[str, Fraction]
    columns: Mapping[str, str] | None
    max_score: Fraction
    #: The mean of the final scores. None if there is none yet.
    mean_score: Fraction | None
    #: How many students made each named mistake, the commonest first.
    mistakes: Mapping[str, int]
    #: In the order in which they first appear among the answers.
    students: Sequence[Graded]
    missing: Sequence[str]
    unknown: Sequence[Unknown]
    duplicates: Sequence[str]
    warnings: tuple[ResultWarning, ...]
    #: The class, in the roster's order; without a roster, those who answered.
    roster: Sequence[Student] = field(metadata=INTERNAL)
    inputs: tuple[str, ...] = field(metadata=INTERNAL)
    review_sheet: ReviewSheet = field(metadata=INTERNAL)
    #: What each assignment of a Canvas roster is worth, by its heading.
    canvas_points: Mapping[str, Fraction] = field(metadata=INTERNAL)
    #: What students are told for each named mistake.
    lessons: Mapping[str, str] = field(metadata=INTERNAL)

    def __repr__(self) -> str:
        return f"<Grades of {len(self.students):,} students from {self.name}>"
