"""From all that a student handed in to the marks that count."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

from traceq.classroom.answers.submissions import Submission
from traceq.classroom.marking.grades import Graded, Unknown
from traceq.classroom.marking.matching import Attempt, Matched
from traceq.classroom.marking.setting import Setting
from traceq.classroom.marking.whole_work import marked
from traceq.classroom.problems.exact import total
from traceq.classroom.problems.questions import Asked
from traceq.core.errors import quoted


class Marker:
    """Marks submissions on the questions that count."""

    def __init__(self, setting: Setting, questions: Asked, matched: Matched) -> None:
        self._setting, self._questions, self._matched = setting, questions, matched
        self._rubric = setting.rubric
        answered = {each.owner for attempts in matched.attempts.values() for each in attempts}
        #: The owners of the variants for which nothing was handed in.
        self._absent = set(setting.variants) - answered if setting.owners else set()

    def counting(self, attempts: list[Attempt]) -> Graded:
        """The marks that count. A resubmission keeps the answers that it does not give again."""
        attempts = self._own(attempts)
        read = [each for each in attempts if not each.fault]
        filled = [each for each in read if each.answered]
        unread = [each for each in attempts if each.fault]
        candidates = filled or unread[-1:] or read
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
            digest="".join(each.digest for each in attempts),
            paper="\n".join(each.paper for each in attempts).strip(),
            review=next(filter(None, doubts), None),
        ).totalled()

    def unknown(self, submission: Submission) -> Unknown:
        answers = marked(submission, self._setting.problem, self._questions, self._rubric)
        read = any(answer.reading or answer.points for answer in answers.values())
        owners = self._setting.fitting(answers) if read else []
        return Unknown(submission.label, submission.place, owners[0] if len(owners) == 1 else None)

    def _own(self, attempts: list[Attempt]) -> list[Attempt]:
        """Without those that solve an absent classmate's variant, who has mistyped their id."""
        typed = [each for each in attempts if not each.verified and len(attempts) > 1]
        others = [each for each in typed if self._graded(each).other_variant in self._absent]
        if len(others) == len(attempts):
            return attempts
        self._matched.unmatched += others
        return [each for each in attempts if each not in others]

    def _doubts(
        self, counting: Graded, graded: list[Graded], last: Attempt, unread: Sequence[Submission]
    ) -> Iterator[str]:
        """Reasons why the work as a whole needs a person."""
        score = counting.score or 0
        if unread and score < counting.max_score:
            yield f"{_places(unread)} could not be read, and may hold better answers"
        if counting.other_variant in self._absent and not last.verified:
            yield f"it fits the variant of {quoted(counting.other_variant)}, who handed in nothing"
        worse = any(score < (each.score or 0) for each in graded)
        if worse and self._matched.missing and not last.verified and not last.name:
            yield f"{last.place} lowers the score, and may be a classmate's mistyped id"
        if counting is not graded[-1] and graded[-1].status == "review":
            yield f"{last.place} could not be read in full, and may be the best"

    def _graded(self, attempt: Attempt) -> Graded:
        student, owner = attempt.student, attempt.owner
        problem = self._setting.variants[owner] if owner else self._setting.problem
        answers = marked(attempt, problem, self._questions, self._rubric)
        if (other := self._setting.solved_instead(answers)) is not None:
            # Such answers earn no follow-through.
            for name, answer in answers.items():
                if answer.verdict in ("wrong", "follow-through"):
                    answers[name] = answer.put_down_to("other-variant", self._rubric)
        return Graded(
            student.id,
            student.name,
            student.email,
            score=Fraction(0),
            max_score=total(answer.max_score for answer in answers.values()),
            answers=answers,
            source=attempt.place,
            submissions=1,
            variant=owner,
            other_variant=other,
            student=student,
            problem=problem,
        ).totalled()


def _places(submissions: Sequence[Submission]) -> str:
    return " and ".join(each.place for each in submissions)


def _overlap(one: Attempt, other: Attempt) -> bool:
    """Files that answer different questions, such as n(t) and the rest, are one attempt."""
    return not (one.answered and other.answered and one.answered.keys().isdisjoint(other.answered))


def _first_attempt(attempts: list[Attempt]) -> list[Attempt]:
    files = [each for each in attempts[1:] if each.digest]
    return [attempts[0], *(each for each in files if not _overlap(attempts[0], each))]


def _updated(old: Attempt, new: Attempt) -> Attempt:
    kept = {name: each for name, each in old.answered.items() if name not in new.answered}
    if not kept or old.owner != new.owner:
        return new
    entries, partly_read = {**new.entries, **kept}, old.partly_read or new.partly_read
    return replace(new, place=_places([old, new]), entries=entries, partly_read=partly_read)
