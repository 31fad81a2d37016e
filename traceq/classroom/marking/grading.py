"""`grade`: from a class's answers to its marks."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from traceq.classroom import folder
from traceq.classroom.answers.roster import Student, key_of, read_roster
from traceq.classroom.answers.submissions import Submission, Submissions
from traceq.classroom.marking.grades import Graded, Grades, Unknown
from traceq.classroom.marking.intake import Columns, open_submissions, questions_of
from traceq.classroom.marking.marks import Answer, marked
from traceq.classroom.marking.matching import Attempt, match
from traceq.classroom.marking.other_variant import Variants, as_other_variant
from traceq.classroom.marking.rubric import Rubric, read_rubric
from traceq.classroom.problems.problem import Problem, mean, total
from traceq.classroom.problems.questions import QUESTIONS
from traceq.classroom.problems.solution import solve
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.options import flag

_LISTED = 10


@dataclass(frozen=True)
class _Setting:
    """What was set: an exercise with its variants, or one problem for all."""

    #: The only problem, or any one of the variants.
    problem: Problem
    askable: Sequence[str]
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
    sheet: str | int | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Grades:
    """The marks that `traceq.grade` gives, which describes the arguments."""
    setting, rules = _setting(exercise, trace, window, options), read_rubric(rubric)
    stored, listed = setting.stored, None if roster is None else read_roster(roster)
    received = open_submissions(answers, setting.askable, column, sheet, encoding)
    questions, left_out = questions_of(received, setting.askable, rules, fixed=stored is not None)
    known = listed.students if listed else None
    if known is None and stored and not stored.numbered:
        known = stored.students
    matched = match(received.items, known, stored)
    if not matched.attempts:
        raise TraceqError(_nobody(received, known))
    marker = _Marker(setting, questions, rules)
    graded = list(map(marker.counting, matched.attempts.values()))
    points = {name: rules.rules[name].points for name in questions}
    grades = Grades(
        title or (stored.title if stored else "Little's law"),
        received.name,
        setting.problem.unit,
        points,
        received.columns,
        total(points.values()),
        mean([each.score for each in graded]),
        _mistakes(graded),
        graded,
        [each.id for each in known or () if key_of(each.id) not in matched.attempts],
        list(map(marker.unknown, matched.unmatched)),
        [each.id for each in graded if each.submissions > 1],
        (
            *setting.warnings,
            *(listed.warnings if listed else ()),
            *received.warnings,
            *matched.warnings,
        ),
        known or [each.student for each in graded],
        (*setting.paths, *received.paths, *rules.paths, *(listed.paths if listed else ())),
    )
    return replace(grades, warnings=(*grades.warnings, *left_out, *_on_the_class(grades, rules)))


def _setting(
    exercise: Any, trace: Any, window: Sequence[object] | None, options: dict[str, Any]
) -> _Setting:
    if (exercise is None) == (trace is None):
        raise TraceqError("Give either --exercise DIR, or --trace FILE for one common problem.")
    if trace is not None:
        solution = solve(trace, window, **options)
        askable = [name for name in QUESTIONS if name == "curve" or name in solution.problem.key]
        paths = solution.observation.trace.reading.paths
        return _Setting(solution.problem, askable, paths, warnings=solution.warnings)
    if extra := [*options, *(["from"] if window else [])]:
        raise TraceqError(f"{flag(extra[0])} is for --trace. An exercise holds its own traces.")
    path = getattr(exercise, "folder", exercise)
    stored = folder.load(path)
    problem = next(iter(stored.variants.values()))
    return _Setting(problem, stored.questions, (str(folder.manifest_in(path)),), stored)


class _Marker:
    """Marks submissions on the questions that count."""

    def __init__(self, setting: _Setting, questions: list[str], rubric: Rubric) -> None:
        self._common, self._questions, self._rubric = setting.problem, questions, rubric
        self._problems = setting.stored.variants if setting.stored else {}
        self._variants = Variants(self._problems, rubric)

    def counting(self, attempts: list[Attempt]) -> Graded:
        """The attempt that counts. One with nothing readable in it never displaces a real one."""
        graded = [self._graded(attempt) for attempt in attempts]
        real = [each for each in graded if _any_read(each.answers)] or graded
        if self._rubric.resubmissions == "best":
            counting = max(reversed(real), key=lambda each: each.score)
        else:
            counting = real[0 if self._rubric.resubmissions == "first" else -1]
        return replace(counting, submissions=len(attempts))

    def unknown(self, submission: Submission) -> Unknown:
        answers = marked(submission, self._common, self._questions, self._rubric)
        owners = self._variants.fitting(answers) if _any_read(answers) else []
        return Unknown(submission.label, submission.place, owners[0] if len(owners) == 1 else None)

    def _graded(self, attempt: Attempt) -> Graded:
        student = attempt.student
        problem = self._problems[attempt.variant] if attempt.variant else self._common
        answers = marked(attempt.submission, problem, self._questions, self._rubric)
        if (owner := self._variants.solved_instead(answers)) is not None:
            answers = as_other_variant(answers, self._rubric)
        return Graded(
            student.id,
            student.name,
            student.email,
            round(total(answer.score for answer in answers.values()), 2),
            total(answer.max_score for answer in answers.values()),
            answers,
            attempt.submission.place,
            1,
            attempt.variant,
            owner,
            student,
            problem,
        )


def _any_read(answers: Mapping[str, Answer]) -> bool:
    return any(answer.reading or answer.points for answer in answers.values())


def _mistakes(graded: Sequence[Graded]) -> dict[str, int]:
    made = (dict.fromkeys(answer.mistake for answer in each.answers.values()) for each in graded)
    return dict(Counter(name for names in made for name in names if name).most_common())


def _nobody(received: Submissions, roster: Sequence[Student] | None) -> str:
    first = received.items[0]
    start = (
        f"{received.name}: no submission can be graded: {first.place} is from {quoted(first.label)}"
    )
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
        "not graded, as they match no student or variant",
        [
            f"{quoted(each.id)} ({each.source}"
            + (f", which fits the variant of {quoted(each.fits)})" if each.fits else ")")
            for each in grades.unknown
        ],
        " Correct the id and grade again.",
    )
    yield from listing(
        "duplicate-students",
        f"handed in more than once, and the {rubric.resubmissions} counts",
        [f"{quoted(each.id)} ({each.source})" for each in grades.students if each.submissions > 1],
    )
