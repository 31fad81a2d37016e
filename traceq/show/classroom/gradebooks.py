"""Grades as files: a table for the instructor, and what Canvas, Moodle and Gradescope import."""

from __future__ import annotations

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from traceq.classroom.answers.roster import CANVAS, Student, file_stem, id_heading
from traceq.classroom.folder import MANIFEST
from traceq.classroom.marking.grades import Graded, Grades
from traceq.classroom.marking.hand_marks import COLUMNS, review_table
from traceq.core.errors import ResultWarning, TraceqError, printable, quoted
from traceq.core.files import StrPath, check_output, spreadsheet_text, whole_file
from traceq.show.classroom.marks import marks, on_one_line, points, question_score, summary
from traceq.show.text.layout import Rows

if TYPE_CHECKING:
    import pandas as pd

_EXERCISE_FILES = (
    *("answers.csv", "canvas-quiz.zip", "exercise.json", "handouts", "handouts.html"),
    *("key.html", "moodle-quiz.xml", "sheets", "solutions"),
)
#: How grades.csv, feedback and the exports that have words show a mark of the instructor's.
_BY_HAND = re.compile(rb"(?:[,>]|: |\")[Mm]arked by hand[,.<\r]|Your instructor gave the total")
#: Canvas's importer passes over a column whose heading holds one of these.
_DROPPED_BY_CANVAS = re.compile(
    r"(?:Current|Final) (?:Score|Points|Grade)|Override (?:Score|Grade|Status)"
)
#: Headings of a roster's ids that are usernames, and of those that may be anything.
_LOGIN = re.compile(r"login|user ?name|net ?id", re.IGNORECASE)
_ANY_ID = re.compile(r"(?:user ?)?(?:id|identifier)|", re.IGNORECASE)


def write(grades: Grades, path: StrPath, export: str | None) -> tuple[ResultWarning, ...]:
    spare_exercise(path)
    spare_marks(path)
    warnings: list[ResultWarning] = []
    if export == "gradescope":
        _gradescope(grades, Path(path))
        return ()
    if export not in (None, "canvas", "moodle"):
        raise TraceqError(f"--export {quoted(export)} is not canvas, moodle or gradescope.")
    platform = _canvas if export == "canvas" else _moodle
    rows = platform(grades, warnings) if export else _plain(grades)
    check_csv(path, "grades are")
    spare_results(grades, Path(path))
    with whole_file(path, grades.inputs) as stream:
        stream.write(csv_bytes(rows))
    return tuple(warnings)


def check_csv(path: StrPath, what: str) -> None:
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods", ".json", ".html", ".pdf"):
        raise TraceqError(f"{what} written as CSV.", "End the name in .csv.", place=printable(path))


def spare_marks(path: StrPath) -> None:
    """Refuse to write over a review sheet in which anything has been filled in."""
    try:
        grid = review_table(path)[0] if os.path.isfile(path) else None
    except TraceqError:
        return
    written = set(COLUMNS) - {"mark", "comment"}
    if grid and any(any(grid.column(n)) for n, h in enumerate(grid.header) if h not in written):
        raise TraceqError(
            f"{printable(os.fspath(path))} holds your marks, and writing would destroy them.",
            "Give it as --marks too if it is the review sheet, or choose another name.",
        )


def spare_results(grades: Grades, path: Path) -> None:
    """Refuse to replace grades or feedback with a version that has lost the instructor's marks."""
    if grades.review_sheet.name or not path.is_file():
        return
    forgotten = [each.place for each in grades.warnings if each.code == "marks-not-given"]
    if forgotten or _BY_HAND.search(path.read_bytes()):
        raise TraceqError(
            "this run has none of your own marks, and would replace a file that may count them.",
            f"Add --marks {forgotten[0] if forgotten else 'FILE'}, or delete the file first.",
            place=printable(path),
        )


def write_each(grades: Grades, paths: Sequence[Path], contents: Iterable[bytes]) -> None:
    """A file a student. None is written unless all can be."""
    for path in paths:
        make_folder(path.parent)
        check_output(path, grades.inputs)
        spare_results(grades, path)
    for path, content in zip(paths, contents, strict=True):
        with whole_file(path) as stream:
            stream.write(content)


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


def _final(grades: Grades) -> Iterator[tuple[Student, Graded, Fraction]]:
    """Those with a final score. Both platforms take an empty cell as an order to clear a grade."""
    for student, graded in _class(grades):
        if graded and graded.final_score is not None:
            yield student, graded, graded.final_score


def _plain(grades: Grades) -> Rows:
    parts = ("score", "verdict", "mistake", "answer")
    header = ["id", "name", "email", "status", "score", "max_score", "source"]
    header += [f"{question}_{part}" for question in grades.questions for part in parts]
    header.append("note")
    rows = [header]
    for student, graded in _class(grades):
        row = [student.id, student.name, student.email]
        if graded is None:
            row += ["missing", "", points(grades.max_score)]
        else:
            row += [graded.status, points(graded.final_score), points(graded.max_score)]
            row.append(graded.source)
            for each in graded.answers.values():
                given = on_one_line(each.given[:2000])
                row += [points(question_score(each)), each.verdict, each.mistake or "", given]
            by_hand = graded.by_hand or any(each.by_hand for each in graded.answers.values())
            row.append("marked by hand" * by_hand)
        rows.append(row)
    rows += [[each.id, "", "", "unknown", "", "", each.source] for each in grades.unknown]
    return [row + [""] * (len(header) - len(row)) for row in rows]


def _canvas(grades: Grades, warnings: list[ResultWarning]) -> Rows:
    title, worth = _canvas_assignment(grades, warnings)
    if dropped := _DROPPED_BY_CANVAS.search(title):
        cause = (
            f"Canvas takes a column headed {quoted(title)} for one of its own totals, because of "
            f"the words {quoted(dropped[0])}, and will not import these scores as an assignment."
        )
        warnings.append(ResultWarning("dropped-title", cause, "Give another --title."))
    elif title in (*CANVAS, "LastName", "FirstName", "Integration ID", "Root Account"):
        cause = f"Canvas keeps the heading {quoted(title)} for a column about the student."
        warnings.append(ResultWarning("dropped-title", cause, "Give another --title."))
    rows, guessed = [[*CANVAS, title], ["Points Possible", "", "", "", "", points(worth)]], False
    for student, _, score in _final(grades):
        if {"ID", "Section"} <= student.columns.keys():
            cells = [student.name, *(student.columns.get(heading, "") for heading in CANVAS[1:])]
        else:
            # Canvas's own ID is left empty: a student number there could be another user's.
            guessed = True
            login = _username(student) or student.email
            cells = [student.name or student.id, "", _id_number(student), login, ""]
        rows.append([*cells, points(score * worth / grades.max_score)])
    if guessed:
        message = (
            "The roster is not from Canvas, so ids are written as SIS User ID and logins or e-mail "
            "addresses as SIS Login ID. If Canvas does not know those, give its gradebook export "
            "as --roster."
        )
        warnings.append(ResultWarning("not-a-canvas-roster", message))
    return rows


def _canvas_assignment(grades: Grades, warnings: list[ResultWarning]) -> tuple[str, Fraction]:
    """The heading of the assignment and its points: Canvas takes each cell as raw points."""
    named = re.compile(rf"{re.escape(grades.title)}(?: \(\d+\))?", re.IGNORECASE)
    found = [item for item in grades.canvas_points.items() if named.fullmatch(item[0])]
    if len(found) > 1:
        remedy = f"Give its whole heading, such as {quoted(found[0][0])}."
        raise TraceqError(f"--title {quoted(grades.title)} fits several assignments.", remedy)
    if not found and re.search(r" \(\d+\)$", grades.title):
        cause = (
            f"What {quoted(grades.title)} is worth in Canvas is not known, so the scores are out "
            f"of {points(grades.max_score)}."
        )
        remedy = "To scale them, give a gradebook export with that column as --roster."
        warnings.append(ResultWarning("unknown-points", cause, remedy))
    title, worth = found[0] if found else (grades.title, grades.max_score)
    return title, worth or grades.max_score


def _moodle(grades: Grades, warnings: list[ResultWarning]) -> Rows:
    rows = [["ID number", "Email address", "Full name", grades.title, f"Feedback: {grades.title}"]]
    for student, graded, score in _final(grades):
        # Moodle shows imported feedback as markup, so what the student typed is left out.
        lessons = (f"{m.question}: {m.verdict}. {m.feedback}".strip() for m in marks(graded))
        feedback = " ".join([summary(graded), *lessons]).replace("<", "‹").replace(">", "›").strip()
        rows.append([_id_number(student), student.email, student.name, points(score), feedback])
    students = [student for student, _, _ in _final(grades)]
    logins = [_username(student) for student in students]
    has_logins = any(_LOGIN.search(id_heading(student)) for student in students)
    if has_logins:
        rows = [[*row, login] for row, login in zip(rows, ["Username", *logins], strict=True)]
        cause = 'The roster gives usernames, which are written under "Username", not "ID number".'
        remedy = 'When you import, map from "Username" to Moodle\'s username.'
        warnings.append(ResultWarning("usernames", cause, remedy))
    elif any(_may_be_a_username(student) for student in students):
        cause = 'The ids are written under "ID number", but nothing says that they are ID numbers.'
        remedy = "If they are usernames, map that column to Moodle's username when you import."
        warnings.append(ResultWarning("usernames", cause, remedy))
    complete = any(all(row[column] for row in rows) for column in (0, 1))
    if not complete and not (has_logins and all(logins)):
        message = (
            "Moodle needs an ID number for every student, or an e-mail address for every student, "
            "and stops at one that it cannot find. Give its list of participants as --roster."
        )
        warnings.append(ResultWarning("not-a-moodle-roster", message))
    return rows


def _id_number(student: Student) -> str:
    is_other = student.id in (student.email, student.name) or _LOGIN.search(id_heading(student))
    return "" if is_other else student.id


def _may_be_a_username(student: Student) -> bool:
    unnamed = bool(_ANY_ID.fullmatch(id_heading(student)))
    return bool(_id_number(student)) and (unnamed or student.id.isalpha())


def _username(student: Student) -> str:
    logins = (cell for heading, cell in student.columns.items() if _LOGIN.search(heading))
    return next(filter(None, logins), "")


def write_unmatched(path: StrPath) -> None:
    """Tell a student on Gradescope, who would otherwise see only that the autograder failed."""
    output = (
        "Your answers could not be matched to a student, so they were not graded. Correct the "
        'line "Student:" (and "Variant:", if there is one) of your answer sheet, and hand it in '
        "again."
    )
    spare_exercise(path)
    make_folder(Path(path).parent)
    with whole_file(Path(path)) as stream:
        stream.write(_json({"score": 0, "output": output, "visibility": "visible"}))


def _json(results: dict[str, Any]) -> bytes:
    return json.dumps({**results, "output_format": "text"}, indent=2).encode() + b"\n"


def _gradescope(grades: Grades, path: Path) -> None:
    """One results.json, or a folder with one for each student whose score is final."""
    students = grades.students
    if path.suffix.lower() != ".json":
        students = [graded for _, graded, _ in _final(grades)]
        paths = [path / file_stem(student.id) / "results.json" for student in students]
    elif len(students) == 1:
        paths = [path]
    else:
        raise TraceqError(
            f"{printable(path)} can hold one student's results, and there are "
            f"{len(grades.students):,}. Give -o a folder's name, for one file each."
        )
    write_each(grades, paths, (_json(_results(student)) for student in students))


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
    # Gradescope requires a score, so one that is not final is sent with a notice.
    results = {"score": float(student.score or 0), "output": summary(student), "tests": tests}
    # The outputs give the answers away, and a student who saw them at once could hand in again.
    return {**results, "visibility": "after_published"}
