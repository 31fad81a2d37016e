"""A page for each student: the marks, the lesson in each mistake, and the worked solution."""

from __future__ import annotations

from pathlib import Path

from markupsafe import Markup

from traceq.classroom.answers.roster import file_stem
from traceq.classroom.marking.grades import Graded, Grades
from traceq.classroom.problems.timeline import Timeline
from traceq.core.files import StrPath
from traceq.show.classroom.drawing import population
from traceq.show.classroom.gradebooks import spare_exercise, write_each
from traceq.show.classroom.marks import marks, points, summary
from traceq.show.classroom.working import sections
from traceq.show.document import render


def write(grades: Grades, folder: StrPath) -> None:
    spare_exercise(folder)
    paths = [Path(folder, f"{file_stem(student.id)}.html") for student in grades.students]
    working: dict[int, Markup] = {}
    write_each(grades, paths, (_page(grades, each, working).encode() for each in grades.students))


def _page(grades: Grades, student: Graded, working: dict[int, Markup]) -> str:
    problem, curve, comparison = student.problem, student.answers.get("curve"), Markup()
    if curve and curve.points and curve.verdict != "correct" and isinstance(problem, Timeline):
        comparison = population(problem, problem.curve(curve.points))
    if id(problem) not in working:
        steps = sections(problem)
        working[id(problem)] = Markup(render("classroom/templates/working.html", sections=steps))
    score = points(student.final_score)
    return render(
        "classroom/templates/feedback.html",
        title=grades.title,
        subtitle="Your marks and the worked solution",
        score=f"{score} of {points(student.max_score)} points" if score else "No score yet",
        summary=summary(student),
        who=", ".join(dict.fromkeys(filter(None, (student.name, student.id)))),
        marks=marks(student),
        comparison=comparison,
        working=working[id(problem)],
    )
