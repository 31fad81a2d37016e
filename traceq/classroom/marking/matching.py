"""Whose submission is whose, and which problem it answers."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import filterfalse

from traceq.classroom.answers.roster import TEST_STUDENT, Directory, Student, key_of
from traceq.classroom.answers.submissions import Submission
from traceq.classroom.folder import Stored
from traceq.core.errors import ResultWarning, quoted
from traceq.core.units import fold


@dataclass(frozen=True)
class Attempt:
    submission: Submission
    student: Student
    #: None where the whole class has one problem.
    variant: str | None
    #: Why it may be somebody else's.
    doubt: str | None = None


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
    matched, real = Matched(), list(filterfalse(_is_a_test, submissions))
    for each in filter(_is_a_test, submissions):
        message = f"{each.place} is left out, as it is from Canvas's test student."
        matched.warnings.append(ResultWarning("not-a-student", message))
    found = [_student(each, students, matched) for each in real] if roster else _as_stated(real)
    for submission, (student, doubt) in zip(real, found, strict=True):
        owner = None
        if student and stored:
            stated = re.findall(r"\d+", submission.variant)[:1] if stored.numbered else []
            known = [*student.ids, student.email] if roster else submission.hints
            owner = _first(owners, stated or known, exactly=bool(roster) and not stated)
        if student is None or (stored and owner is None):
            matched.unmatched.append(submission)
            continue
        attempt = Attempt(submission, student, owner.id if owner else None, doubt)
        matched.attempts.setdefault(key_of(student.id), []).append(attempt)
    for key, attempts in matched.attempts.items():
        own = _of_one_person(attempts, matched, bool(roster))
        matched.attempts[key] = sorted(own, key=lambda attempt: attempt.submission.handed_in)
    return matched


def _is_a_test(submission: Submission) -> bool:
    return any(map(TEST_STUDENT.fullmatch, (submission.label, submission.name)))


def _as_stated(submissions: Sequence[Submission]) -> list[tuple[Student | None, str | None]]:
    """One address is one student, however the id is typed. Two accounts are two students."""
    accounts, by_email = defaultdict[str, set[str]](set), dict[str, Student]()
    for each in submissions:
        accounts[key_of(each.label)] |= {each.account} - {""}
    found: list[tuple[Student | None, str | None]] = []
    for each in submissions:
        namesakes = each.account and len(accounts[key_of(each.label)]) > 1
        label = f"{each.label}_{each.account}" if namesakes else each.label
        student = Student(label, "" if each.name == label else each.name, each.email)
        if "@" in student.email:
            student = by_email.setdefault(key_of(student.email), student)
        found.append((student, None))
    return found


def _student(
    submission: Submission, directory: Directory, matched: Matched
) -> tuple[Student | None, str | None]:
    """The student, and any doubt. A name is harder to mistype into a classmate's than an id."""
    verified = _first(directory, submission.hints[: submission.verified])
    by_id = _first(directory, [*submission.hints, submission.variant])
    student = verified or directory.find(submission.name) or by_id
    others = (by_id, *(directory.find(hint, exactly=True) for hint in submission.hints))
    if not (student and (other := next((o for o in others if o and o is not student), None))):
        return student, None
    doubt = f"{submission.place} names both {quoted(student.id)} and {quoted(other.id)}"
    outcome = "It counts" if verified else "It waits for your review, and is listed"
    message = f"{doubt}. {outcome} for {quoted(student.id)}."
    matched.warnings.append(ResultWarning("conflicting-ids", message))
    return student, None if verified else doubt


def _of_one_person(attempts: list[Attempt], matched: Matched, listed: bool) -> list[Attempt]:
    """Where two people hand in under one id, the second does not replace the first."""
    name = attempts[0].student.name if listed else ""
    named = [each for each in attempts if name and _one_name(each.submission.name, name)]
    first = [*named, *attempts][0]
    others = [each for each in attempts if not _one_person(first.submission, each.submission)]
    if not others:
        return attempts
    matched.unmatched.extend(each.submission for each in others)
    sure = named and not any(each in named for each in others)
    doubt = None if sure else f"somebody else handed in {others[0].submission.place} under this id"
    return [replace(each, doubt=each.doubt or doubt) for each in attempts if each not in others]


def _one_person(one: Submission, other: Submission) -> bool:
    if one.account and other.account:
        return one.account == other.account
    if one.email and key_of(one.email) == key_of(other.email):
        return True
    if one.name and other.name:
        return _one_name(one.name, other.name)
    return not (one.email and other.email)


def _one_name(one: str, other: str) -> bool:
    """Whether all the words of one name are in the other."""
    first, second = sorted((set(re.findall(r"\w+", fold(n))) for n in (one, other)), key=len)
    return bool(first) and first <= second


def _first(directory: Directory, hints: Sequence[str], exactly: bool = False) -> Student | None:
    return next((found for hint in hints if (found := directory.find(hint, exactly))), None)
