"""`grade`: from a class's answers to its marks."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.options import TraceKeywords, Window
from traceq.api.result import Result
from traceq.classroom.answers.intake import Columns
from traceq.classroom.marking import grades, grading
from traceq.classroom.marking.setting import Setting
from traceq.core.errors import ResultWarning

if TYPE_CHECKING:
    import pandas as pd


class Grades(grades.Grades, Result):
    """The marks of a class. Its attributes are the keys of `to_dict()`."""

    def to_frame(self) -> pd.DataFrame:
        """A row a student, with the columns of grades.csv."""
        from traceq.show.classroom.gradebooks import frame

        return frame(self)

    def write(
        self, path: str | os.PathLike[str], export: str | None = None
    ) -> tuple[ResultWarning, ...]:
        """Write the grades as CSV, or for "canvas", "moodle" or "gradescope". Gives warnings."""
        from traceq.show.classroom.gradebooks import write

        return write(self, path, export)

    def write_review(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV sheet with each doubtful answer beside the key, to fill in as `marks`."""
        from traceq.show.classroom.review import write

        write(self, path)

    def write_feedback(self, folder: str | os.PathLike[str]) -> None:
        """Write a page for each student into a folder, with their marks and a worked solution."""
        from traceq.show.classroom.feedback import write

        write(self, folder)

    def __str__(self) -> str:
        from traceq.show.classroom.grades import text

        return text(self)


def grade(
    answers: Any,
    *,
    exercise: Any = None,
    trace: Any = None,
    window: Window | None = None,
    rubric: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    problem: str | os.PathLike[str] | None = None,
    roster: Any = None,
    column: Columns = None,
    title: str | None = None,
    marks: Any = None,
    **options: Unpack[TraceKeywords],
) -> Grades:
    """Mark a table with a row a student, or a folder or archive with a file a student.

    Give `exercise`, a folder that `traceq.exercise` made, or `trace` for one common problem, with
    its `window` and the options of `analyze`. `sheet` and `encoding` are those of the answers.
    `rubric` and `problem` take the place of the exercise's own, as after a correction.
    `column` maps a question, "student" or "variant" to a column whose heading does not tell.
    `marks` is a review sheet from `Grades.write_review`, with the instructor's marks filled in.
    """
    sheet, encoding = options.pop("sheet", None), options.pop("encoding", None)
    graded = grading.grade(
        answers,
        Setting(exercise, trace, window, dict(options), rubric, problem),
        roster=roster,
        column=column,
        title=title,
        marks=marks,
        sheet=sheet,
        encoding=encoding,
    )
    return Grades._of(graded)
