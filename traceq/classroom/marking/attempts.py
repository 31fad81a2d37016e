"""From all that a student handed in to the marks that count."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

from traceq.classroom.answers.numbers import is_blank
from traceq.classroom.answers.submissions import Entry, Submission
from traceq.classroom.folder import Stored
from traceq.classroom.marking.grades import Graded, Unknown
from traceq.classroom.marking.marks import marked
from traceq.classroom.marking.matching import Attempt, Matched
from traceq.classroom.marking.other_variant import Variants, as_other_variant
from traceq.classroom.marking.rubric import Rubric
from traceq.classroom.problems.exact import total
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import Asked
from traceq.core.errors import quoted


class Marker:
    """Marks submissions on the questions that count."""

    def __init__(
        self,
        common: Problem,
        stored: Stored | None,
        questions: Asked,
        rubric: Rubric,
        matched: Matched,
        class_size: int,
    ) -> None:
        self._common, self._questions, self._rubric = common, questions, rubric
        self._problems = stored.variants if stored else {}
        self._variants, self._unmatched = Variants(self._problems, rubric), matched.unmatched
        answered = {each.variant for attempts in matched.attempts.values() for each in attempts}
        #: The owners of the variants for which nothing was handed in.
        self._absent = set(stored.variants) - answered if stored and not stored.numbered else set()
        self._some_missing = class_size > len(matched.attempts)

    def counting(self, attempts: list[Attempt]) -> Graded:
        """The marks that count. A resubmission keeps the answers that it does not give again."""
        attempts = self._own(attempts)
        read = [each for each in attempts if not each.submission.fault]
        filled = [each for each in read if _answered(each.submission)]
        unread = [each.submission for each in attempts if each.submission.fault]
        candidates = filled or [each for each in attempts if each not in read][-1:] or read
        if self._rubric.resubmissions == "first":
            candidates = _first_attempt(candidates)
        graded = list(map(self._graded, accumulate(candidates, _updated)))
        counting = graded[-1]
        if self._rubric.resubmissions == "best":
            counting = max(reversed(graded), key=lambda each: each.score or 0)
        doubts = [each.doubt for each in attempts]
        doubts += self._doubts(counting, graded, candidates[-1], unread if filled else ())
        return replace(
            counting,
            source=counting.source if filled or not unread else _places(unread),
            submissions=1 + sum(map(_overlap, attempts, attempts[1:])),
            digest="".join(each.submission.digest for each in attempts),
            review=next(filter(None, doubts), None),
        ).totalled()

    def unknown(self, submission: Submission) -> Unknown:
        answers = marked(submission, self._common, self._questions, self._rubric)
        read = any(answer.reading or answer.points for answer in answers.values())
        owners = self._variants.fitting(answers) if read else []
        return Unknown(submission.label, submission.place, owners[0] if len(owners) == 1 else None)

    def _own(self, attempts: list[Attempt]) -> list[Attempt]:
        """Without those that solve an absent classmate's variant, who has mistyped their id."""
        typed = filter(_typed, attempts if len(attempts) > 1 else ())
        others = [each for each in typed if self._graded(each).other_variant in self._absent]
        if len(others) == len(attempts):
            return attempts
        self._unmatched.extend(each.submission for each in others)
        return [each for each in attempts if each not in others]

    def _doubts(
        self, counting: Graded, graded: list[Graded], last: Attempt, unread: Sequence[Submission]
    ) -> Iterator[str]:
        """Reasons why the work as a whole needs a person."""
        score = counting.score or 0
        if unread and score < counting.max_score:
            yield f"{_places(unread)} could not be read, and may hold better answers"
        if counting.other_variant in self._absent and _typed(last):
            yield f"it fits the variant of {quoted(counting.other_variant)}, who handed in nothing"
        worse = any(score < (each.score or 0) for each in graded)
        if worse and self._some_missing and _typed(last) and not last.submission.name:
            yield f"{last.submission.place} lowers the score, and may be a classmate's mistyped id"
        if counting is not graded[-1] and graded[-1].status == "review":
            yield f"{last.submission.place} could not be read in full, and may be the best"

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
            Fraction(0),
            total(answer.max_score for answer in answers.values()),
            answers,
            attempt.submission.place,
            1,
            attempt.variant,
            owner,
            student,
            problem,
        ).totalled()


def _typed(attempt: Attempt) -> bool:
    """Whether nothing but the student's own typing says whose it is."""
    return not attempt.submission.verified


def _places(submissions: Sequence[Submission]) -> str:
    return " and ".join(each.place for each in submissions)


def _answered(submission: Submission) -> dict[str, Entry]:
    return {name: entry for name, entry in submission.entries.items() if not is_blank(entry.text)}


def _overlap(one: Attempt, other: Attempt) -> bool:
    """Files that answer different questions, such as n(t) and the rest, are one attempt."""
    first, second = _answered(one.submission), _answered(other.submission)
    return not (first and second and first.keys().isdisjoint(second))


def _first_attempt(attempts: list[Attempt]) -> list[Attempt]:
    files = [each for each in attempts[1:] if each.submission.digest]
    return [attempts[0], *(each for each in files if not _overlap(attempts[0], each))]


def _updated(earlier: Attempt, later: Attempt) -> Attempt:
    old, new = earlier.submission, later.submission
    kept = {name: each for name, each in _answered(old).items() if name not in _answered(new)}
    if not kept or earlier.variant != later.variant:
        return later
    new = replace(new, partly_read=old.partly_read or new.partly_read)
    merged = replace(new, place=_places([old, new]), entries={**new.entries, **kept})
    return replace(later, submission=merged)
