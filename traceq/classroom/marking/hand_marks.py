"""The instructor's own marks: reading them from a review sheet, and entering them."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from traceq.classroom.answers.grid import Grid, Row, find_table, one_input, open_document
from traceq.classroom.answers.headings import question_in
from traceq.classroom.answers.roster import Directory, Student, plain_id, role_of
from traceq.classroom.marking.grades import TOTAL, Graded, HandMark, ReviewSheet, code_of
from traceq.classroom.marking.marks import Answer, Verdict
from traceq.classroom.problems.exact import short
from traceq.classroom.problems.questions import Asked
from traceq.core.errors import ResultWarning, TraceqError, printable, quoted

COLUMNS = (
    *("id", "name", "question", "answer", "key", "why"),
    *("out_of", "mark", "comment", "source", "check"),
)
_LARGEST_SHEET = 4_000_000
_MARK_HEADINGS = ("mark", "marks", "points", "score", "grade")


def review_table(source: Any) -> tuple[Grid, str, tuple[str, ...]]:
    """A sheet's table with plain headings, its name and its path."""

    def known(cells: Sequence[str]) -> int:
        marks = any(cell.lower() in _MARK_HEADINGS for cell in cells)
        return len(set(COLUMNS) & set(cells)) + 1 if marks and any(map(role_of, cells)) else 0

    document = open_document(one_input(source), known)
    grid = find_table(document, known)
    if grid is None or "max_score" in grid.header:
        raise TraceqError(
            "this is no review sheet.",
            "Write one with --review FILE, or give a table with the columns id, question and mark.",
            place=document.name,
        )
    header = [cell.lower() if cell.lower() in COLUMNS else cell for cell in grid.header]
    if "mark" not in header:
        header[next(n for n, cell in enumerate(header) if cell.lower() in _MARK_HEADINGS)] = "mark"
    if "id" not in header:
        header[next(n for n, cell in enumerate(header) if role_of(cell))] = "id"
    return Grid(header, grid.rows), document.name, document.paths


def read_marks(
    source: Any, students: Sequence[Student], asked: Asked, points: Mapping[str, Fraction]
) -> ReviewSheet:
    """The filled rows of a sheet. A row that cannot be used is an error, and never skipped."""
    grid, name, paths = review_table(source)
    added = [heading for heading in grid.header if heading and heading not in COLUMNS]
    directory, coded = Directory(students), {code_of(each.id): each for each in students}
    rows: dict[tuple[str, str, str], HandMark] = {}
    for row in grid.rows:
        cells, place = _cells(grid, row, name), f"{name}, line {row.line}"
        if not any(cells[heading] for heading in ("mark", "comment", *added)):
            continue
        student = _student(cells, directory, coded, place)
        question = _question(cells["question"], asked, place)
        most = sum(points.values(), Fraction()) if question == TOTAL else points[question]
        mark = _mark(cells["mark"], most, place) if cells["mark"] else None
        new = HandMark(student, question, mark, cells["comment"], cells["check"], row.line, cells)
        if (first := rows.setdefault((student.id, question, new.check), new)).mark != mark:
            raise TraceqError(
                f"line {first.line} has another mark for the same answer.",
                "Delete one of the two.",
                place=place,
            )
    return ReviewSheet(name, list(rows.values()), paths, added)


def sheets_not_given(
    inputs: Sequence[str], students: Sequence[Student], graded: Sequence[Graded]
) -> Iterator[ResultWarning]:
    """Review sheets with marks for this very work, here or near the inputs."""
    by_id, answers = {each.id: each for each in graded}, graded[0].answers
    asked = {name: each.question for name, each in answers.items()}
    points = {name: each.max_score for name, each in answers.items()}
    folders = {Path.cwd(), *(p for path in inputs for p in Path(path).absolute().parents[:3])}
    for path in sorted(path for folder in folders for path in folder.glob("*.[cx][sl][vs]*")):
        with suppress(OSError, TraceqError):
            if not path.is_file() or path.stat().st_size > _LARGEST_SHEET:
                continue
            with path.open("rb") as stream:
                if not (b"out_of" in stream.read(200) or re.search("(?i)review|marks", path.name)):
                    continue
            rows = read_marks(path, students, asked, points).rows
            marked = (row for row in rows if row.mark is not None)
            if any(
                row.is_current(by_id[row.student.id]) if row.student.id in by_id else not row.check
                for row in marked
            ):
                yield ResultWarning(
                    "marks-not-given",
                    "it holds marks for these students, and these grades leave them out.",
                    "To count them, give it as --marks.",
                    place=printable(os.path.relpath(path)),
                )


def with_hand_marks(
    students: Sequence[Graded], sheet: ReviewSheet
) -> tuple[list[Graded], list[ResultWarning]]:
    """The students with their marks entered, but for those given to work that has changed."""
    graded, warnings = {each.id: each for each in students}, []
    # A total comes last, as it overrides the questions; so does a row added by hand.
    for row in sorted(sheet.rows, key=lambda row: (row.question == TOTAL, not row.check)):
        if row.mark is None:
            continue
        if row.is_current(student := graded[row.student.id]):
            graded[student.id] = _entered(student, row, row.mark)
        elif not any(_replaces(each, row, student) for each in sheet.rows):
            warnings.append(
                ResultWarning(
                    "stale-mark",
                    f"the mark for {quoted(student.id)} ({row.question}) is not used, because the "
                    "work or its points have changed since.",
                    "To keep the mark all the same, empty the check cell of its row.",
                    place=f"{sheet.name}, line {row.line}",
                )
            )
    return list(graded.values()), warnings


def _replaces(new: HandMark, old: HandMark, student: Graded) -> bool:
    covers = new.student is old.student and new.question in (old.question, TOTAL)
    return covers and new.mark is not None and new.is_current(student)


def _entered(student: Graded, row: HandMark, mark: Fraction) -> Graded:
    if row.question == TOTAL:
        answers = {name: replace(each, review=None) for name, each in student.answers.items()}
        settled = replace(student, answers=answers, review=None).totalled()
        return replace(settled, score=round(mark, 2), by_hand=True, comment=row.comment)
    old = student.answers[row.question]
    verdict: Verdict = "correct" if mark == old.max_score else "wrong"
    new = Answer(verdict, old.given, old.max_score, mark, question=old.question)
    new = replace(new, expected=old.expected, feedback=row.comment, by_hand=True)
    return replace(student, answers={**student.answers, row.question: new}).totalled()


def _cells(grid: Grid, row: Row, name: str) -> dict[str, str]:
    if any(row.cells[len(grid.header) :]):
        raise TraceqError(
            "the row has more cells than the header.",
            "Write a mark with a decimal point, and put quotes around text that holds a comma.",
            place=f"{name}, line {row.line}",
        )
    # An apostrophe that keeps a cell from running as a formula is no part of its text.
    cells = (re.sub(r"^'(?=[=+\-@])", "", cell) for cell in row.cells)
    return defaultdict(str, zip(grid.header, cells, strict=False))


def _student(
    cells: Mapping[str, str], directory: Directory, coded: Mapping[str, Student], place: str
) -> Student:
    """The check code still tells the student where a spreadsheet has mangled a numeric id."""
    found, by_code = directory.find(plain_id(cells["id"])), coded.get(cells["check"][:8])
    mangled = by_code and found and by_code.id.lstrip("0") == found.id.lstrip("0")
    if student := by_code if mangled or not found else found:
        return student
    raise TraceqError(
        f"{quoted(cells['id'])} is nobody in this class.",
        "Correct the id, or give a --roster that lists the student.",
        place=place,
    )


def _question(text: str, asked: Asked, place: str) -> str:
    question = TOTAL if text.lower() in ("", TOTAL, "all") else question_in(text, asked)
    if question is None or question not in (TOTAL, *asked):
        remedy = f"Use one of {', '.join(asked)} or {TOTAL}."
        raise TraceqError(f"{quoted(text)} is not a graded question.", remedy, place=place)
    return question


def _mark(text: str, most: Fraction, place: str) -> Fraction:
    if found := re.fullmatch(r"(\d{1,7}(?:[.,]\d{1,20})?|[.,]\d{1,20}) ?(%?)", text):
        mark = Fraction(found[1].replace(",", ".")) * (most / 100 if found[2] else 1)
        if mark <= most:
            return mark
    remedy = f"Write points from 0 to {short(most)}, such as 0.5, or a share such as 50%."
    raise TraceqError(f"{quoted(text)} cannot be the mark.", remedy, place=place)
