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

from traceq.classroom.answers.grid import Document, Grid, open_document
from traceq.classroom.answers.headings import question_in
from traceq.classroom.answers.roster import Directory, Student, plain_id, role_of
from traceq.classroom.marking.grades import TOTAL, Graded, HandMark, ReviewSheet, code_of
from traceq.classroom.marking.marks import Answer, Verdict
from traceq.classroom.problems.exact import short, total
from traceq.classroom.problems.questions import Asked
from traceq.core.errors import ResultWarning, TraceqError, printable, quoted

COLUMNS = (
    *("id", "name", "question", "answer", "key", "why"),
    *("out_of", "mark", "comment", "source", "check"),
)
_ONE_CELL = "Write a mark with a decimal point, and put quotes around text that holds a comma."
_LARGEST_SHEET = 4_000_000
_MARK_HEADINGS = ("mark", "marks", "points", "score", "grade")


def review_table(source: Any) -> tuple[Grid, Document]:
    """A sheet's table with plain headings, and its file."""

    def known(cells: Sequence[str]) -> int:
        marks = any(cell.lower() in _MARK_HEADINGS for cell in cells)
        return len(set(COLUMNS) & set(cells)) + 1 if marks and any(map(role_of, cells)) else 0

    document = open_document(source, known)
    grid = document.table(known)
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
    return Grid(header, grid.rows), document


class SheetReader:
    """Reads the marks for one class, on questions that are worth so many points."""

    def __init__(
        self, students: Sequence[Student], asked: Asked, points: Mapping[str, Fraction]
    ) -> None:
        self._directory, self._coded = Directory(students), {code_of(s.id): s for s in students}
        self._asked, self._points = asked, {**points, TOTAL: total(points.values())}

    def read(self, source: Any) -> ReviewSheet:
        """The filled rows of a sheet. A row that cannot be used is an error, and never skipped."""
        grid, document = review_table(source)
        added = [heading for heading in grid.header if heading and heading not in COLUMNS]
        rows: dict[tuple[str, str, str], HandMark] = {}
        for row in grid.rows:
            place = f"{document.name}, line {row.line}"
            if any(row.cells[len(grid.header) :]):
                raise TraceqError("the row has more cells than the header.", _ONE_CELL, place=place)
            # An apostrophe that keeps a cell from running as a formula is no part of its text.
            texts = (re.sub(r"^'(?=[=+\-@])", "", cell) for cell in row.cells)
            cells = defaultdict(str, zip(grid.header, texts, strict=False))
            if not any(cells[heading] for heading in ("mark", "comment", *added)):
                continue
            student = self._student(cells, place)
            question = self._question(cells["question"], place)
            mark = _mark(cells["mark"], self._points[question], place) if cells["mark"] else None
            new = HandMark(student, question, mark, cells["check"], row.line, cells)
            if (first := rows.setdefault((student.id, question, new.check), new)).mark != mark:
                cause = f"line {first.line} has another mark for the same answer."
                raise TraceqError(cause, "Delete one of the two.", place=place)
        return ReviewSheet(document.name, list(rows.values()), document.paths, added)

    def _student(self, cells: Mapping[str, str], place: str) -> Student:
        """The check code still tells the student where a spreadsheet has mangled a numeric id."""
        found = self._directory.find(plain_id(cells["id"]))
        by_code = self._coded.get(cells["check"][:8])
        mangled = by_code and found and by_code.id.lstrip("0") == found.id.lstrip("0")
        if student := by_code if mangled or not found else found:
            return student
        remedy = "Correct the id, or give a --roster that lists the student."
        raise TraceqError(f"{quoted(cells['id'])} is nobody in this class.", remedy, place=place)

    def _question(self, text: str, place: str) -> str:
        question = TOTAL if text.lower() in ("", TOTAL, "all") else question_in(text, self._asked)
        if question in self._points:
            return question
        remedy = f"Use one of {', '.join(self._asked)} or {TOTAL}."
        raise TraceqError(f"{quoted(text)} is not a graded question.", remedy, place=place)

    def not_given(self, inputs: Sequence[str], graded: Sequence[Graded]) -> Iterator[ResultWarning]:
        """Review sheets with marks for this very work, here or near the inputs."""
        by_id = {each.id: each for each in graded}
        folders = {Path.cwd(), *(p for path in inputs for p in Path(path).absolute().parents[:3])}
        for path in sorted(path for folder in folders for path in folder.glob("*.[cx][sl][vs]*")):
            with suppress(OSError, TraceqError):
                rows = self.read(path).marked if _may_be_a_sheet(path) else []
                if any(row.is_current(by_id.get(row.student.id)) for row in rows):
                    yield ResultWarning(
                        "marks-not-given",
                        "it holds marks for these students, and these grades leave them out.",
                        "To count them, give it as --marks.",
                        place=printable(os.path.relpath(path)),
                    )


def _may_be_a_sheet(path: Path) -> bool:
    if not path.is_file() or path.stat().st_size > _LARGEST_SHEET:
        return False
    with path.open("rb") as stream:
        return b"out_of" in stream.read(200) or bool(re.search("(?i)review|marks", path.name))


def _mark(text: str, most: Fraction, place: str) -> Fraction:
    if found := re.fullmatch(r"(\d{1,7}(?:[.,]\d{1,20})?|[.,]\d{1,20}) ?(%?)", text):
        mark = Fraction(found[1].replace(",", ".")) * (most / 100 if found[2] else 1)
        if mark <= most:
            return mark
    remedy = f"Write points from 0 to {short(most)}, such as 0.5, or a share such as 50%."
    raise TraceqError(f"{quoted(text)} cannot be the mark.", remedy, place=place)


def with_hand_marks(
    students: Sequence[Graded], sheet: ReviewSheet
) -> tuple[list[Graded], list[ResultWarning]]:
    """The students with their marks entered, but for those given to work that has changed."""
    graded, warnings = {each.id: each for each in students}, []
    # A total comes last, as it overrides the questions; so does a row added by hand.
    for row in sorted(sheet.marked, key=lambda row: (row.question == TOTAL, not row.check)):
        if row.is_current(student := graded[row.student.id]):
            graded[student.id] = _entered(student, row)
        elif not any(_replaces(each, row, student) for each in sheet.marked):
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
    return covers and new.is_current(student)


def _entered(student: Graded, row: HandMark) -> Graded:
    assert row.mark is not None
    mark, comment = row.mark, row.cells["comment"]
    if row.question == TOTAL:
        answers = {name: replace(each, review=None) for name, each in student.answers.items()}
        settled = replace(student, answers=answers, review=None).totalled()
        return replace(settled, score=round(mark, 2), by_hand=True, comment=comment)
    old = student.answers[row.question]
    verdict: Verdict = "correct" if mark == old.max_score else "wrong"
    new = Answer(verdict, old.given, old.max_score, mark, question=old.question)
    new = replace(new, expected=old.expected, feedback=comment, by_hand=True)
    return replace(student, answers={**student.answers, row.question: new}).totalled()
