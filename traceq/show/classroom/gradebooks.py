"""Grades as files: a table for the instructor, and what Canvas, Moodle and Gradescope import."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from traceq.classroom.answers.roster import CANVAS, Student, file_stem
from traceq.classroom.folder import MANIFEST
from traceq.classroom.marking.grades import Graded, Grades
from traceq.core.errors import ResultWarning, TraceqError, printable, quoted
from traceq.core.files import StrPath, check_output, spreadsheet_text, whole_file
from traceq.show.classroom.marks import marks, points

if TYPE_CHECKING:
    import pandas as pd

Rows = list[list[str]]

_EXERCISE_FILES = (
    *("answers.csv", "exercise.json", "handouts", "handouts.html"),
    *("key.html", "moodle-quiz.xml", "sheets", "solutions"),
)


def write(grades: Grades, path: StrPath, export: str | None) -> tuple[ResultWarning, ...]:
    spare_exercise(path)
    if export == "gradescope":
        _gradescope(grades, Path(path))
        return ()
    warnings: list[ResultWarning] = []
    if export is None:
        rows = _plain(grades)
    elif export in ("canvas", "moodle"):
        rows = (_canvas if export == "canvas" else _moodle)(grades, warnings)
    else:
        raise TraceqError(f"--export {quoted(export)} is not canvas, moodle or gradescope.")
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods", ".json", ".html", ".pdf"):
        raise TraceqError(f"{printable(path)}: grades are written as CSV. End the name in .csv.")
    with whole_file(path, grades.inputs) as stream:
        stream.write(csv_bytes(rows))
    return tuple(warnings)


def frame(grades: Grades) -> pd.DataFrame:
    import pandas as pd

    header, *rows = _plain(grades)
    table = pd.DataFrame(rows, columns=header)
    for name in ("score", "max_score", *(f"{question}_score" for question in grades.questions)):
        table[name] = pd.to_numeric(table[name], errors="coerce")
    return table


def csv_bytes(rows: Iterable[Sequence[str]]) -> bytes:
    """Rows as CSV in which every cell stays text. Excel needs a mark to read UTF-8 as such."""
    text = io.StringIO()
    csv.writer(text).writerows([spreadsheet_text(printable(cell)) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def spare_exercise(path: StrPath) -> None:
    """Refuse a path that is, or lies within, one of the things that `exercise` writes."""
    target = Path(os.path.realpath(path))
    for each in (target, *target.parents):
        own = each.parent.name in ("key", "students") and each.name in _EXERCISE_FILES
        if own and os.path.isfile(each.parent.parent / MANIFEST):
            raise TraceqError(
                f"{printable(os.fspath(path))} belongs to an exercise, and writing would destroy "
                "it. Choose another name."
            )


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "a file has that name" if os.path.isfile(path) else error.strerror
        raise TraceqError(
            f"{printable(path)}: cannot make the folder ({cause}). Choose another name."
        ) from error


def _class(grades: Grades) -> Iterator[tuple[Student, Graded | None]]:
    graded = {each.id: each for each in grades.students}
    return ((student, graded.get(student.id)) for student in grades.roster)


def _plain(grades: Grades) -> Rows:
    parts = ("score", "verdict", "mistake", "answer")
    header = ["id", "name", "email", "status", "score", "max_score", "source"]
    header += [f"{question}_{part}" for question in grades.questions for part in parts]
    rows = [header]
    for student, graded in _class(grades):
        row = [student.id, student.name, student.email]
        if graded is None:
            row += ["missing", "", points(grades.max_score)]
        else:
            status = "review" if any(a.review for a in graded.answers.values()) else "graded"
            row += [status, points(graded.score), points(graded.max_score), graded.source]
            for each in graded.answers.values():
                row += [points(each.score), each.verdict, each.mistake or "", each.given[:2000]]
        rows.append(row)
    rows += [[each.id, "", "", "unknown", "", "", each.source] for each in grades.unknown]
    return [row + [""] * (len(header) - len(row)) for row in rows]


def _canvas(grades: Grades, warnings: list[ResultWarning]) -> Rows:
    rows = [[*CANVAS, grades.title], ["Points Possible", "", "", "", "", points(grades.max_score)]]
    guessed = False
    for student, graded in _class(grades):
        if {"ID", "Section"} <= student.columns.keys():
            cells = [student.name, *(student.columns.get(heading, "") for heading in CANVAS[1:])]
        else:
            # Canvas's own ID is left empty: a student number there could be another user's.
            guessed = True
            cells = [student.name or student.id, "", _id_number(student), _login(student), ""]
        rows.append([*cells, points(graded.score) if graded else ""])
    if guessed:
        message = (
            "The roster is not from Canvas, so ids are written as SIS User ID and logins or e-mail "
            "addresses as SIS Login ID. If Canvas does not know those, give its gradebook export "
            "as --roster."
        )
        warnings.append(ResultWarning("not-a-canvas-roster", message))
    return rows


def _moodle(grades: Grades, warnings: list[ResultWarning]) -> Rows:
    rows = [["ID number", "Email address", "Full name", grades.title, f"Feedback: {grades.title}"]]
    for student, graded in _class(grades):
        if graded:
            # Moodle shows imported feedback as markup, so what the student typed is left out.
            lessons = (f"{m.question}: {m.verdict}. {m.feedback}".strip() for m in marks(graded))
            feedback = " ".join(lessons).replace("<", "‹").replace(">", "›")
            row = [_id_number(student), student.email, student.name, points(graded.score), feedback]
            rows.append(row)
    if not any(all(row[column] for row in rows) for column in (0, 1)):
        message = (
            "Moodle needs an ID number for every student, or an e-mail address for every student, "
            "and stops at one that it cannot find. Give its list of participants as --roster."
        )
        warnings.append(ResultWarning("not-a-moodle-roster", message))
    return rows


def _id_number(student: Student) -> str:
    return "" if student.id in (student.email, student.name) else student.id


def _login(student: Student) -> str:
    logins = (
        c for h, c in student.columns.items() if "login" in h.lower() or "username" in h.lower()
    )
    return next(filter(None, logins), student.email)


def _gradescope(grades: Grades, path: Path) -> None:
    """One results.json, or a folder with one for each student."""
    if path.suffix.lower() != ".json":
        paths = [path / file_stem(student.id) / "results.json" for student in grades.students]
    elif len(grades.students) == 1:
        paths = [path]
    else:
        raise TraceqError(
            f"{printable(path)} can hold one student's results, and there are "
            f"{len(grades.students):,}. Give -o a folder's name, for one file each."
        )
    for each in paths:
        make_folder(each.parent)
        check_output(each, grades.inputs)
    for each, student in zip(paths, grades.students, strict=True):
        with whole_file(each) as stream:
            stream.write(json.dumps(_results(student), indent=2).encode() + b"\n")


def _results(student: Graded) -> dict[str, Any]:
    tests = [
        {
            "name": mark.question,
            "score": float(round(answer.score, 2)),
            "max_score": float(answer.max_score),
            "status": "passed" if answer.verdict == "correct" else "failed",
            "output": str(mark),
            "output_format": "text",
        }
        for mark, answer in zip(marks(student), student.answers.values(), strict=True)
    ]
    # The outputs give the answers away, and a student who saw them at once could hand in again.
    return {"score": float(student.score), "visibility": "after_published", "tests": tests}
