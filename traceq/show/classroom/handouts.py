"""What a student is given: the problem in words, a page to print and a sheet to fill in."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from traceq.classroom.answers.papers import SHEET_ADVICE
from traceq.classroom.answers.roster import Student
from traceq.classroom.folder import Stored, filled
from traceq.classroom.marking.rubric import Rubric
from traceq.classroom.problems.exact import decimal
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import Question, numeric
from traceq.core.errors import printable
from traceq.show.classroom.drawing import blank_grid
from traceq.show.classroom.page_fit import Contents
from traceq.show.document import render

#: Students are asked for at least so many digits, so that those who go on from them stay near.
_LEAST_DIGITS = 3
_DIGITS_IN_WORDS = {3: "three", 4: "four", 5: "five", 6: "six"}
_MOST_COLUMNS = 10
_PAIRS = (
    "To type in n(t), list where it starts and each change as (time, n) pairs, like "
    "(0, 0) (2.5, 1) (4, 0)."
)


@dataclass(frozen=True)
class Task:
    part: str
    text: str
    #: None where there is nothing to write on a line.
    unit: str | None
    grid: str = ""
    #: Such as "2 points", or nothing if every question is worth one.
    points: str = ""


@dataclass(frozen=True)
class Handout:
    name: str
    detail: str
    statement: Sequence[str]
    tables: Sequence[Sequence[Sequence[str]]]
    tasks: Sequence[Task]
    rules: str
    #: The share of the usual size at which it fits on one page. None if it is too long for that.
    size: float | None


def tasks(
    problem: Problem, questions: Iterable[Question], paper: Rubric | None = None
) -> list[Task]:
    """The questions in words. Of two that share a letter, the first carries it.

    On `paper`, they have their grids, and their points under that rubric.
    """
    questions = list(questions)
    weighted = paper and any(paper.rules[each.name].points != 1 for each in questions)
    found, letters = [], set()
    for each in questions:
        part = "" if each.part in letters else f"({each.part})"
        letters.add(each.part)
        unit = None if each.kind == "curve" else each.unit(problem.unit)
        grid = _grid(problem, each) if paper and each.paper else ""
        text = filled(each.text, problem) + " Draw the chart first." * bool(grid and unit)
        points = _points(paper.rules[each.name].points) if paper and weighted else ""
        found.append(Task(part, text, unit, grid, points))
    return found


def _points(points: Fraction) -> str:
    return f"{decimal(points, 4)} point{'s' * (points != 1)}"


def _grid(problem: Problem, question: Question) -> str:
    """Its height is the same for all variants of a level, so that it gives nothing away."""
    jobs = problem.timelines()[0]
    if question.kind == "curve":
        top = max(5, jobs.peak + 1)
        return blank_grid(jobs, question.paper, top, 90 if jobs.served else 170)
    if jobs.discipline:
        return blank_grid(jobs, question.paper, 0, 22)
    top = max(14, *(math.ceil(ramp.first) for ramp in jobs.ramps))
    return blank_grid(jobs, question.paper, top, 126)


def digits_asked(stored: Stored, rubric: Rubric) -> str:
    """Such as "three significant digits": enough for the rubric to accept every answer."""
    questions = numeric(rubric.counted(stored.asked))
    digits = max(_LEAST_DIGITS, *(rubric.rules[each.name].tolerance.digits for each in questions))
    return f"{_DIGITS_IN_WORDS.get(digits, digits)} significant digits"


def _advice(stored: Stored, rubric: Rubric) -> list[str]:
    rule = f"Give each answer as a fraction, or as a decimal with {digits_asked(stored, rubric)}."
    curves = (each for each in rubric.counted(stored.asked).values() if each.kind == "curve")
    return [rule, *(_PAIRS for _ in curves)]


def who(stored: Stored, student: Student) -> tuple[str, str]:
    """The two lines that say whose page it is."""
    if stored.numbered:
        return f"Variant {student.id}", "Name: " + "_" * 30
    named = student.name and student.name != student.id
    return (student.name, student.id) if named else (student.id, "")


def handout(stored: Stored, rubric: Rubric, student: Student) -> Handout:
    problem = stored.variants[student.id]
    paragraphs = stored.paragraphs(problem)
    tables = _folded(problem.table())
    listed = tasks(problem, rubric.counted(stored.asked).values(), paper=rubric)
    rules = " ".join(_advice(stored, rubric))
    contents = Contents(
        title=stored.title[:200],
        paragraphs=[*paragraphs, rules],
        tables=tables,
        tasks=[f"{each.text} {each.points}" for each in listed],
        grids=[each.grid for each in listed],
    )
    return Handout(*who(stored, student), paragraphs, tables, listed, rules, contents.size())


def _folded(rows: Sequence[Sequence[str]]) -> list[list[list[str]]]:
    """A table with a column a job, in parts that are no wider than the page."""
    starts = range(1, len(rows[0]), _MOST_COLUMNS) if rows else ()
    return [[[row[0], *row[n : n + _MOST_COLUMNS]] for row in rows] for n in starts]


def page(stored: Stored, handouts: Sequence[Handout]) -> str:
    """Handouts, each on a sheet of paper of its own."""
    return render(
        "classroom/templates/handouts.html",
        title=stored.title,
        handouts=handouts,
        subtitle="" if stored.own_trace else "Each variant has its own numbers.",
    )


def sheet(stored: Stored, rubric: Rubric, student: Student) -> str:
    """A text file to fill in and hand back."""
    owner = (
        ["Student:", f"Variant: {student.id}"] if stored.numbered else [f"Student: {student.id}"]
    )
    labels = (f"{each.label(stored.unit)}: " for each in rubric.counted(stored.asked).values())
    advice = [SHEET_ADVICE, *_advice(stored, rubric)]
    return "\n".join([stored.title, *advice, "", *map(printable, owner), "", *labels, ""])
