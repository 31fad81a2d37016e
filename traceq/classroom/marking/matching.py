"""Whose submission is whose, and which problem it answers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from traceq.classroom.answers.roster import Directory, Student, key_of
from traceq.classroom.answers.submissions import Submission
from traceq.classroom.folder import Stored
from traceq.core.errors import ResultWarning, quoted


@dataclass(frozen=True)
class Attempt:
    submission: Submission
    student: Student
    #: None where the whole class has one problem.
    variant: str | None


@dataclass(frozen=True)
class Matched:
    #: Each student's attempts, the earliest first.
    attempts: dict[str, list[Attempt]] = field(default_factory=dict)
    unmatched: list[Submission] = field(default_factory=list)
    warnings: list[ResultWarning] = field(default_factory=list)


def match(
    submissions: Sequence[Submission], roster: Sequence[Student] | None, stored: Stored | None
) -> Matched:
    """Sort submissions by student. Without a roster, students are who they say they are."""
    students, owners = Directory(roster or ()), Directory(stored.students if stored else ())
    matched, by_email = Matched(), dict[str, Student]()
    for submission in submissions:
        student = (
            _student(submission, students, matched) if roster else _as_stated(submission, by_email)
        )
        owner = None
        if student and stored:
            stated = re.findall(r"\d+", submission.variant)[:1] if stored.numbered else []
            known = [*student.ids, student.email] if roster else submission.hints
            owner = _first(owners, stated or known, exactly=bool(roster) and not stated)
        if student is None or (stored and owner is None):
            matched.unmatched.append(submission)
            continue
        attempt = Attempt(submission, student, owner.id if owner else None)
        _add(matched.attempts.setdefault(key_of(student.id), []), attempt)
    for attempts in matched.attempts.values():
        attempts.sort(key=lambda attempt: attempt.submission.handed_in)
    return matched


def _add(attempts: list[Attempt], new: Attempt) -> None:
    """Files that answer different questions, such as n(t) and the rest, are one attempt."""
    for number, attempt in enumerate(attempts):
        one, other = attempt.submission, new.submission
        if one.entries and other.entries and one.entries.keys().isdisjoint(other.entries):
            place, entries = f"{one.place} and {other.place}", {**one.entries, **other.entries}
            attempts[number] = replace(
                attempt, submission=replace(one, place=place, entries=entries)
            )
            return
    attempts.append(new)


def _as_stated(submission: Submission, by_email: dict[str, Student]) -> Student:
    """One address is one student, however the id is typed."""
    name = "" if submission.name == submission.label else submission.name
    student = Student(submission.label, name, submission.email)
    return by_email.setdefault(key_of(student.email), student) if "@" in student.email else student


def _student(submission: Submission, directory: Directory, matched: Matched) -> Student | None:
    hints = [*submission.hints, submission.variant]
    student = _first(directory, hints)
    others = (directory.find(hint, exactly=True) for hint in hints)
    if student and (other := next((o for o in others if o and o is not student), None)):
        message = (
            f"{submission.place} names both {quoted(student.id)} and {quoted(other.id)}. "
            f"It counts for {quoted(student.id)}."
        )
        matched.warnings.append(ResultWarning("conflicting-ids", message))
    return student


def _first(directory: Directory, hints: Sequence[str], exactly: bool = False) -> Student | None:
    return next((found for hint in hints if (found := directory.find(hint, exactly))), None)
