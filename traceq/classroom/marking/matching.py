"""Whose submission is whose, and which problem it answers."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse

from traceq.classroom.answers.roster import TEST_STUDENT, Directory, Student, key_of
from traceq.classroom.answers.submissions import Submission
from traceq.classroom.folder import Stored
from traceq.core.errors import ResultWarning, quoted
from traceq.core.units import fold


@dataclass(frozen=True, kw_only=True)
class Attempt(Submission):
    """A submission whose student is known."""

    student: Student
    #: The id of the variant that it answers. None where the whole class has one problem.
    owner: str | None
    #: Why it may be somebody else's.
    doubt: str | None = None


class Matched:
    """The submissions by student. Without a roster, students are who they say they are."""

    def __init__(
        self, submissions: Sequence[Submission], roster: Sequence[Student], stored: Stored | None
    ) -> None:
        #: Each student's attempts, the earliest first.
        self.attempts: dict[str, list[Attempt]] = {}
        self.unmatched: list[Submission] = []
        self.warnings: list[ResultWarning] = []
        self._listed = Directory(roster)
        self._owners = Directory(stored.students if stored else ())
        for each in filter(_is_a_test, submissions):
            message = f"{each.place} is left out, as it is from Canvas's test student."
            self.warnings.append(ResultWarning("not-a-student", message))
        real = list(filterfalse(_is_a_test, submissions))
        found = map(self._student, real) if roster else _as_stated(real)
        for submission, (student, doubt) in zip(real, found, strict=True):
            owner = None
            if student and stored:
                stated = re.findall(r"\d+", submission.variant)[:1] if stored.numbered else []
                known = [*student.ids, student.email] if roster else submission.hints
                owner = self._owner(stated or known, exactly=bool(roster) and not stated)
            if student is None or (stored and owner is None):
                self.unmatched.append(submission)
                continue
            attempt = Attempt(**vars(submission), student=student, owner=owner, doubt=doubt)
            self.attempts.setdefault(key_of(student.id), []).append(attempt)
        for key, attempts in self.attempts.items():
            own = self._of_one_person(attempts, attempts[0].student.name if roster else "")
            self.attempts[key] = sorted(own, key=lambda attempt: attempt.handed_in)
        #: The class: the roster, or else those who answered.
        self.students = roster or [attempts[0].student for attempts in self.attempts.values()]

    @property
    def missing(self) -> list[str]:
        return [each.id for each in self.students if key_of(each.id) not in self.attempts]

    def add_paper_work(self, student: Student, place: str) -> None:
        """A student with marks but no submission, as after handing in on paper, gets a blank."""
        owner = self._owner([student.id], exactly=True)
        blank = Attempt(place, student.id, (), {}, partly_read=True, student=student, owner=owner)
        self.attempts.setdefault(key_of(student.id), [blank])

    def _owner(self, hints: Sequence[str], exactly: bool) -> str | None:
        return found.id if (found := self._owners.first(hints, exactly)) else None

    def _student(self, submission: Submission) -> tuple[Student | None, str | None]:
        """The student, and any doubt. A name is harder to mistype as a classmate's than an id."""
        verified = self._listed.first(submission.hints[: submission.verified])
        by_id = self._listed.first([*submission.hints, submission.variant])
        student = verified or self._listed.find(submission.name) or by_id
        others = (by_id, *(self._listed.find(hint, exactly=True) for hint in submission.hints))
        if not (student and (other := next((o for o in others if o and o is not student), None))):
            return student, None
        doubt = f"{submission.place} names both {quoted(student.id)} and {quoted(other.id)}"
        outcome = "It counts" if verified else "It waits for your review, and is listed"
        message = f"{doubt}. {outcome} for {quoted(student.id)}."
        self.warnings.append(ResultWarning("conflicting-ids", message))
        return student, None if verified else doubt

    def _of_one_person(self, attempts: list[Attempt], listed_name: str) -> list[Attempt]:
        """Where two people hand in under one id, the second does not replace the first."""
        named = [each for each in attempts if _one_name(each.name, listed_name)]
        others = [each for each in attempts if not _one_person([*named, *attempts][0], each)]
        if not others:
            return attempts
        self.unmatched += others
        sure = named and not any(each in named for each in others)
        doubt = None if sure else f"somebody else handed in {others[0].place} under this id"
        return [replace(each, doubt=each.doubt or doubt) for each in attempts if each not in others]


def _is_a_test(submission: Submission) -> bool:
    return any(map(TEST_STUDENT.fullmatch, (submission.label, submission.name)))


def _as_stated(submissions: Sequence[Submission]) -> Iterator[tuple[Student, None]]:
    """One address is one student, however the id is typed. Two accounts are two students."""
    accounts, by_email = defaultdict[str, set[str]](set), dict[str, Student]()
    for each in submissions:
        accounts[key_of(each.label)] |= {each.account} - {""}
    for each in submissions:
        namesakes = each.account and len(accounts[key_of(each.label)]) > 1
        label = f"{each.label}_{each.account}" if namesakes else each.label
        student = Student(label, "" if each.name == label else each.name, each.email)
        if "@" in student.email:
            student = by_email.setdefault(key_of(student.email), student)
        yield student, None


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
