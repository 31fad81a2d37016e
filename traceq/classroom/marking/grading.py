"""`grade`: from a class's answers to its marks."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from traceq.classroom import folder
from traceq.classroom.answers.roster import (
    TEST_STUDENT,
    Directory,
    Roster,
    Student,
    key_of,
    read_roster,
)
from traceq.classroom.answers.submissions import Submission, Submissions
from traceq.classroom.marking.attempts import Marker
from traceq.classroom.marking.grades import Graded, Grades, ReviewSheet
from traceq.classroom.marking.hand_marks import (
    read_marks,
    sheets_not_given,
    with_hand_marks,
)
from traceq.classroom.marking.intake import Columns, open_submissions, questions_of
from traceq.classroom.marking.matching import Attempt, Matched, match
from traceq.classroom.marking.rubric import Rubric, read_rubric
from traceq.classroom.problems.exact import mean, total
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import QUESTIONS, Asked
from traceq.classroom.problems.solution import solve
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.options import flag

#: The code of the error for answers of which none belongs to a student.
NOBODY = "no-known-student"
_LISTED = 10


@dataclass(frozen=True)
class _Setting:
    """What was set: an exercise with its variants, or one problem for all."""

    #: The only problem, or any one of the variants.
    problem: Problem
    askable: Asked
    paths: tuple[str, ...]
    stored: folder.Stored | None = None
    warnings: tuple[ResultWarning, ...] = ()


def grade(
    answers: Any,
    *,
    exercise: Any = None,
    trace: Any = None,
    window: Sequence[object] | None = None,
    rubric: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    roster: Any = None,
    column: Columns = None,
    title: str | None = None,
    marks: Any = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Grades:
    """The marks that `traceq.grade` gives, which describes the arguments."""
    setting, rules = _setting(exercise, trace, window, options), read_rubric(rubric)
    stored, listed = setting.stored, Roster(()) if roster is None else read_roster(roster)
    received = open_submissions(answers, setting.askable, column, sheet, encoding)
    questions, left_out = questions_of(received, setting.askable, rules, fixed=stored is not None)
    known = listed.students or None
    if known is None and stored and not stored.numbered:
        known = stored.students
    matched = match(received.items, known, stored)
    if not matched.attempts:
        raise TraceqError(_nobody(received, known), code=NOBODY)
    points = {name: rules.rules[name].points for name in questions}
    students = known or [attempts[0].student for attempts in matched.attempts.values()]
    by_hand = ReviewSheet() if marks is None else read_marks(marks, students, questions, points)
    _add_paper_work(matched, by_hand, stored)
    marker = Marker(setting.problem, stored, questions, rules, matched, len(students))
    graded, stale = with_hand_marks(list(map(marker.counting, matched.attempts.values())), by_hand)
    final = [each.final_score for each in graded if each.final_score is not None]
    grades = Grades(
        title or (stored.title if stored else "Little's law"),
        received.name,
        setting.problem.unit,
        points,
        received.columns,
        total(points.values()),
        mean(final) if final else None,
        _mistakes(graded),
        graded,
        [each.id for each in students if key_of(each.id) not in matched.attempts],
        list(map(marker.unknown, matched.unmatched)),
        [each.id for each in graded if each.submissions > 1],
        (*setting.warnings, *listed.warnings, *received.warnings, *matched.warnings, *stale),
        students,
        (*setting.paths, *received.paths, *rules.paths, *listed.paths, *by_hand.paths),
        by_hand,
        listed.points,
    )
    near = (*setting.paths, *received.paths[:1])
    left_out += sheets_not_given(near, students, graded) if marks is None else ()
    return replace(grades, warnings=(*grades.warnings, *left_out, *_on_the_class(grades, rules)))


def _setting(
    exercise: Any, trace: Any, window: Sequence[object] | None, options: dict[str, Any]
) -> _Setting:
    if (exercise is None) == (trace is None):
        raise TraceqError("Give either --exercise DIR, or --trace FILE for one common problem.")
    if trace is not None:
        solution = solve(trace, window, **options)
        askable = {n: q for n, q in QUESTIONS.items() if n == "curve" or n in solution.problem.key}
        paths = solution.observation.trace.reading.paths
        return _Setting(solution.problem, askable, paths, warnings=solution.warnings)
    if extra := [*options, *(["from"] if window else [])]:
        raise TraceqError(f"{flag(extra[0])} is for --trace. An exercise holds its own traces.")
    path = getattr(exercise, "folder", exercise)
    stored = folder.load(path)
    problem = next(iter(stored.variants.values()))
    return _Setting(problem, stored.asked, (str(folder.manifest_in(path)),), stored)


def _add_paper_work(matched: Matched, sheet: ReviewSheet, stored: folder.Stored | None) -> None:
    """A student who has marks but no submission, as after handing in on paper, gets a blank one."""
    owners = Directory(stored.students if stored else ())
    for student in (row.student for row in sheet.rows if row.mark is not None):
        owner, nothing = owners.find(student.id, True), Submission(sheet.name, student.id, (), {})
        attempt = Attempt(replace(nothing, partly_read=True), student, owner.id if owner else None)
        matched.attempts.setdefault(key_of(student.id), [attempt])


def _mistakes(graded: Sequence[Graded]) -> dict[str, int]:
    made = (dict.fromkeys(answer.mistake for answer in each.answers.values()) for each in graded)
    return dict(Counter(name for names in made for name in names if name).most_common())


def _nobody(received: Submissions, roster: Sequence[Student] | None) -> str:
    first = received.items[0]
    start = (
        f"{received.name}: no submission can be graded: {first.place} is from {quoted(first.label)}"
    )
    if TEST_STUDENT.fullmatch(first.name or first.label):
        return f"{start}, who is Canvas's test student."
    if roster is None:
        return f"{start} and names no variant. Name its column with --column variant=HEADING."
    return (
        f"{start}, but the class has ids such as {quoted(roster[0].id)}. Check that these belong "
        "together, or name the column of ids with --column student=HEADING."
    )


def _on_the_class(grades: Grades, rubric: Rubric) -> Iterator[ResultWarning]:
    def listing(
        code: str, what: str, items: list[str], remedy: str = ""
    ) -> Iterator[ResultWarning]:
        if items:
            more = f" and {len(items) - _LISTED:,} more" * (len(items) > _LISTED)
            yield ResultWarning(code, f"{what}: {', '.join(items[:_LISTED])}{more}.{remedy}")

    yield from listing(
        "unanswered-questions",
        "nobody answered",
        [
            name
            for name in grades.questions
            if len(grades.students) > 2
            and all(each.answers[name].verdict == "blank" for each in grades.students)
        ],
        " To leave a question out, give it 0 points in a --rubric.",
    )
    yield from listing(
        "missing-students",
        f"{formatting.count(len(grades.missing), 'student')} handed in nothing",
        [quoted(each) for each in grades.missing],
    )
    yield from listing(
        "unknown-students",
        "not graded, as they cannot be matched to a student or variant",
        [
            f"{quoted(each.id)} ({each.source}"
            + (f", which fits the variant of {quoted(each.fits)})" if each.fits else ")")
            for each in grades.unknown
        ],
        " Correct the id and grade again.",
    )
    yield from listing(
        "needs-review",
        "no final score until you have looked at their work",
        [f"{quoted(s.id)} ({s.source})" for s in grades.students if s.status == "review"],
        " Fill in the marks of the sheet that --review writes, and give it as --marks.",
    )
    yield from listing(
        "duplicate-students",
        f"handed in more than once, and the {rubric.resubmissions} counts",
        [f"{quoted(each.id)} ({each.source})" for each in grades.students if each.submissions > 1],
    )
