"""`grade`: from a class's answers to its marks."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.calls import public, public_method, warn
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

    @public_method
    def write(
        self, path: str | os.PathLike[str], export: str | None = None
    ) -> tuple[ResultWarning, ...]:
        """Write the grades as CSV, or for "canvas", "moodle" or "gradescope". Gives warnings."""
        from traceq.show.classroom.gradebooks import write

        return warn(write(self, path, export))

    @public_method
    def write_review(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV sheet with each doubtful answer beside the key, to fill in as `marks`."""
        from traceq.show.classroom.review import write

        write(self, path)

    @public_method
    def write_feedback(self, folder: str | os.PathLike[str]) -> None:
        """Write a page for each student into a folder, with their marks and a worked solution."""
        from traceq.show.classroom.feedback import write

        write(self, folder)

    def _text(self, verbose: bool) -> str:
        from traceq.show.classroom.grades import text

        return text(self)


@public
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

    Give an `exercise`, or a `trace` for one common problem. The options on reading and measuring
    apply to that trace.

    Example:
      >>> jobs = {"arrival": [0, 1, 5], "departure": [2, 4, 6]}
      >>> answers = pd.DataFrame({"student": ["s1", "s2"], "delay": [2, 7]})
      >>> grades = traceq.grade(answers, trace=jobs)
      >>> [each.answers["delay"].verdict for each in grades.students]
      ['correct', 'wrong']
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
