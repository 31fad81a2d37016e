"""`grade`: from a class's answers to its marks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from traceq.classroom.answers.intake import Columns, open_submissions
from traceq.classroom.answers.roster import TEST_STUDENT, Roster, Student, read_roster
from traceq.classroom.answers.submissions import Submissions
from traceq.classroom.marking.attempts import Marker
from traceq.classroom.marking.grades import Graded, Grades, ReviewSheet, Unknown
from traceq.classroom.marking.hand_marks import SheetReader, with_hand_marks
from traceq.classroom.marking.matching import Matched
from traceq.classroom.marking.rubric import Rubric
from traceq.classroom.marking.setting import Setting
from traceq.classroom.problems.exact import mean, total
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError, quoted

#: The code of the error for answers of which none belongs to a student.
NOBODY = "no-known-student"
_LISTED = 10


def grade(
    answers: Any,
    setting: Setting,
    roster: Any,
    column: Columns,
    title: str | None,
    marks: Any,
    sheet: str | int | None,
    encoding: str | None,
) -> Grades:
    """The marks that `traceq.grade` gives, which describes the arguments."""
    stored, rules = setting.stored, setting.rubric
    listed = Roster(()) if roster is None else read_roster(roster)
    received = open_submissions(answers, setting.askable, column, sheet, encoding)
    questions, left_out = setting.questions(received)
    known = listed.students or setting.owners
    matched = Matched(received.items, known, stored)
    if not matched.attempts:
        raise TraceqError(_nobody(received, known), code=NOBODY)
    points = {name: rules.rules[name].points for name in questions}
    reader = SheetReader(matched.students, questions, points)
    by_hand = ReviewSheet() if marks is None else reader.read(marks)
    for row in by_hand.marked:
        matched.add_paper_work(row.student, by_hand.name)
    marker = Marker(setting, questions, matched)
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
        matched.missing,
        list(map(marker.unknown, matched.unmatched)),
        [each.id for each in graded if each.submissions > 1],
        (*setting.warnings, *listed.warnings, *received.warnings, *matched.warnings, *stale),
        matched.students,
        (*setting.paths, *received.paths, *rules.paths, *listed.paths, *by_hand.paths),
        by_hand,
        listed.points,
        rules.lessons,
    )
    if marks is None:
        left_out += reader.not_given((*setting.paths, *received.paths[:1]), graded)
    return replace(grades, warnings=(*grades.warnings, *left_out, *_on_the_class(grades, rules)))


def _mistakes(graded: Sequence[Graded]) -> dict[str, int]:
    made = (dict.fromkeys(answer.mistake for answer in each.answers.values()) for each in graded)
    return dict(Counter(name for names in made for name in names if name).most_common())


def _nobody(received: Submissions, roster: Sequence[Student]) -> str:
    first = received.items[0]
    sender = f"{first.place} is from {quoted(first.label)}"
    start = f"{received.name}: no submission can be graded: {sender}"
    if TEST_STUDENT.fullmatch(first.name or first.label):
        return f"{start}, who is Canvas's test student."
    if not roster:
        return f"{start} and names no variant. Name its column with --column variant=HEADING."
    return (
        f"{start}, but the class has ids such as {quoted(roster[0].id)}. Check that these belong "
        "together, or name the column of ids with --column student=HEADING."
    )


def _on_the_class(grades: Grades, rubric: Rubric) -> Iterator[ResultWarning]:
    students, missing = grades.students, grades.missing
    blank = [q for q in grades.questions if all(s.answers[q].verdict == "blank" for s in students)]
    if blank and len(students) > 2:
        remedy = " To leave a question out, give it 0 points in a --rubric."
        yield _listing("unanswered-questions", "nobody answered", blank, remedy)
    if missing:
        what = f"{formatting.count(len(missing), 'student')} handed in nothing"
        yield _listing("missing-students", what, list(map(quoted, missing)))
    if unknown := list(map(_unknown, grades.unknown)):
        what = "not graded, as they cannot be matched to a student or variant"
        yield _listing("unknown-students", what, unknown, " Correct the id and grade again.")
    if waiting := [f"{quoted(s.id)} ({s.source})" for s in students if s.status == "review"]:
        what = "no final score until you have looked at their work"
        remedy = " Fill in the marks of the sheet that --review writes, and give it as --marks."
        yield _listing("needs-review", what, waiting, remedy)
    if again := [f"{quoted(s.id)} ({s.source})" for s in students if s.submissions > 1]:
        what = f"handed in more than once, and the {rubric.resubmissions} counts"
        yield _listing("duplicate-students", what, again)


def _unknown(each: Unknown) -> str:
    fits = f", which fits the variant of {quoted(each.fits)}" if each.fits else ""
    return f"{quoted(each.id)} ({each.source}{fits})"


def _listing(code: str, what: str, items: list[str], remedy: str = "") -> ResultWarning:
    more = f" and {len(items) - _LISTED:,} more" * (len(items) > _LISTED)
    return ResultWarning(code, f"{what}: {', '.join(items[:_LISTED])}{more}.{remedy}")
