"""What a student is given: the problem in words, a page to print and a sheet to fill in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from traceq.classroom.answers.roster import Student
from traceq.classroom.folder import Stored
from traceq.classroom.problems.exact import short
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import QUESTIONS
from traceq.core.errors import printable
from traceq.show.classroom.drawing import blank_grid, time_unit
from traceq.show.classroom.working import window
from traceq.show.document import render

_RULES = "Give each answer as a fraction, or as a decimal with three significant digits."
_PAIRS = (
    "To type in n(t), list where it starts and each change as (time, n) pairs, like "
    "(0, 0) (2.5, 1) (4, 0)."
)
_ASKED = {
    "throughput": "Find the throughput X: the departures in the window per unit of time.",
    "curve": "Plot n(t), the number of jobs in the system, over the window.",
    "population": "Find N, the time average of the number of jobs in the system.",
    "delay": "Find the mean delay T, from arrival to departure, of the jobs that depart in "
    "the window.",
    "little": "Check Little's law: work out X × T, and compare it with N.",
    "carried_in": "Find the time carried in: how long the job that is present when the window "
    "opens has been in the system by then.",
    "carried_out": "Find the time carried out: the same, for the job that is present when the "
    "window closes. Use the two to account for the gap in (d).",
    "wait": "Find the mean wait, from arrival to the start of service.",
    "utilization": "Find the server's utilization ρ over the window.",
    "work": "Find the time average of U(t), the service still owed to the jobs present.",
    "pk_wait": "Find the wait that the Pollaczek–Khinchine formula predicts from these jobs' "
    "arrival rate and service times.",
}


@dataclass(frozen=True)
class Task:
    question: str
    part: str
    text: str
    #: None where there is nothing to write on a line.
    unit: str | None
    grid: str = ""


def statement(problem: Problem, level: str) -> str:
    observed = f"observed over the window {window(problem)}{time_unit(problem)}"
    return {
        "basic": f"A system is {observed}. It is empty at first, and these jobs pass through it.",
        "edges": f"A system is {observed}. The table lists every job that is present at some time "
        "in the window. One arrives before it opens, and one departs after it closes.",
        "fcfs": f"One server takes jobs first come, first served. It is {observed}, and is idle at "
        "first. Begin by working out when each job starts and departs.",
    }[level]


def given(problem: Problem) -> list[list[str]]:
    """The table of a handout, with a column a job."""
    unit, jobs = time_unit(problem).strip(), problem.jobs
    second = "service" if problem.served else "departure"
    rows = [["Job", *(job.label for job in jobs)]]
    for name in ("arrival", second):
        rows.append([f"{name.title()} time ({unit})", *(short(getattr(j, name)) for j in jobs)])
    return rows


def tasks(problem: Problem, questions: Sequence[str]) -> list[Task]:
    """The questions in words. Of two that share a letter, the first carries it."""
    found, letters = [], set()
    for name in questions:
        question = QUESTIONS[name]
        part = "" if question.part in letters else f"({question.part})"
        letters.add(question.part)
        unit = None if name == "curve" else question.unit(problem.unit)
        found.append(Task(name, part, _ASKED[name], unit))
    return found


def who(stored: Stored, student: Student) -> tuple[str, str]:
    """The two lines that say whose page it is."""
    if stored.numbered:
        return f"Variant {student.id}", "Name: " + "_" * 30
    named = student.name and student.name != student.id
    return (student.name, student.id) if named else (student.id, "")


def handout(stored: Stored, student: Student) -> dict[str, object]:
    problem = stored.variants[student.id]
    listed = []
    for task in tasks(problem, stored.questions):
        text, grid = task.text, ""
        if task.question == "curve":
            grid = blank_grid(problem, "n(t)", 5, 90 if problem.served else 170)
        elif task.question == "work":
            text, grid = f"Plot U(t). {text}", blank_grid(problem, "U(t)", 14, 126)
        listed.append(Task(task.question, task.part, text, task.unit, grid))
    name, detail = who(stored, student)
    words = {"statement": statement(problem, stored.level), "given": given(problem)}
    return {"name": name, "detail": detail, "tasks": listed, **words}


def page(stored: Stored, handouts: Sequence[dict[str, object]]) -> str:
    """Handouts, each on a sheet of paper of its own."""
    return render(
        "classroom/templates/handouts.html",
        title=stored.title,
        handouts=handouts,
        rules=f"{_RULES} {_PAIRS}",
    )


def sheet(stored: Stored, student: Student) -> str:
    """A text file to fill in and hand back."""
    owner = (
        ["Student:", f"Variant: {student.id}"] if stored.numbered else [f"Student: {student.id}"]
    )
    labels = (f"{QUESTIONS[name].label(stored.unit)}: " for name in stored.questions)
    advice = ["Write each answer after its colon.", _RULES, _PAIRS]
    return "\n".join([stored.title, *advice, "", *map(printable, owner), "", *labels, ""])
