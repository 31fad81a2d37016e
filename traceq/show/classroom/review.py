"""The review sheet: each doubtful answer beside the key, with a cell for the instructor's mark."""

from __future__ import annotations

import os
from collections.abc import Iterator

from traceq.classroom.marking.grades import TOTAL, Graded, Grades, check_code
from traceq.classroom.marking.hand_marks import COLUMNS
from traceq.core.files import StrPath, whole_file
from traceq.show.classroom.gradebooks import check_csv, csv_bytes, spare_exercise, spare_marks
from traceq.show.classroom.marks import on_one_line, points
from traceq.show.classroom.working import answer


def write(grades: Grades, path: StrPath) -> None:
    """The rows that wait for a mark, then all that the instructor has filled in so far."""
    sheet = grades.review_sheet
    spare_exercise(path)
    check_csv(path, "the review sheet is")
    if not any(os.path.exists(path) and os.path.samefile(path, each) for each in sheet.paths):
        spare_marks(path)
    graded = {each.id: each for each in grades.students}
    filled, current = [], set()
    for row in sheet.rows:
        cells = {**row.cells, "id": row.student.id}
        if (student := graded.get(row.student.id)) and row.is_current(student):
            cells["check"] = check_code(student, row.question)
            current.add((student.id, row.question))
        elif student:
            cells["why"] = "out of date: this row was about earlier work, and is not used"
        filled.append(cells)
    waiting = (row for student in grades.students for row in _rows(student))
    rows = [*(row for row in waiting if (row["id"], row["question"]) not in current), *filled]
    header = [*COLUMNS, *sheet.added]
    with whole_file(path, set(grades.inputs) - set(sheet.paths)) as stream:
        stream.write(csv_bytes([header, *([row.get(name, "") for name in header] for row in rows)]))


def _rows(student: Graded) -> Iterator[dict[str, str]]:
    def row(question: str, given: str, key: str, why: str, most: str) -> dict[str, str]:
        cells = (student.id, student.name, question, given, key, why, most, "", "", student.source)
        return dict(zip(COLUMNS, (*cells, check_code(student, question)), strict=True))

    for name, each in student.answers.items():
        if each.review:
            key = answer(student.problem, each.question)
            # Within quotation marks, a spreadsheet does not take 4/3 for a date.
            given = on_one_line(each.given[:2000])
            yield row(name, given and f"“{given}”", key, each.review, points(each.max_score))
    if student.review or student.score is None:
        earned = "" if student.score is None else f"{points(student.score)} by the answers read"
        why = student.review or "give a total here, or mark each question above"
        yield row(TOTAL, "", earned, why, points(student.max_score))
