"""Dealing variants to a class, so that few students have most of their answers in common."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from traceq.classroom.answers.roster import Student, key_of
from traceq.classroom.folder import Stored
from traceq.classroom.problems.exact import Tolerance, decimal
from traceq.classroom.problems.problem import Problem
from traceq.core.arrays import Floats
from traceq.core.errors import ResultWarning

#: In a class of up to `_CLASS`, at most so many share most answers. In a larger one, in proportion.
MOST_SHARING = 3
_CLASS = 40
#: How many of a student's own variants are looked at before the best of them has to do.
_MOST_TRIES = 60
_FEWEST_TRIES = 5


def dealt(
    stored: Stored, new: Sequence[Student], tolerances: Mapping[str, Tolerance]
) -> tuple[dict[str, Problem], list[ResultWarning]]:
    """A variant for each new student: the first of their own that suits the class and the rubric.

    `tolerances` has the numeric questions that count.
    """
    keys = _Keys(tolerances, len(stored.variants) + len(new))
    for problem in stored.variants.values():
        keys.add(problem)
    drawn = {}
    tries = _MOST_TRIES
    # The order of the roster must not matter.
    for student in sorted(new, key=lambda each: key_of(each.id)):
        own = stored.kind.variants(stored.seed, key_of(student.id), stored.unit)
        drawn[student.id], suits = _best(islice(own, tries), keys, tolerances)
        keys.add(drawn[student.id])
        # Where nothing suits, a long search for every student would only waste time.
        tries = _MOST_TRIES if suits else max(tries // 2, _FEWEST_TRIES)
    problems = [drawn[student.id] for student in new]
    warnings = [*stored.kind.warnings(problems), *_warnings(keys, problems, tolerances)]
    return {student.id: drawn[student.id] for student in new}, warnings if new else []


def _best(
    problems: Iterable[Problem], keys: _Keys, tolerances: Mapping[str, Tolerance]
) -> tuple[Problem, bool]:
    """The first problem that suits, or else the one with the least faults, and whether it suits."""
    tried = []
    for problem in problems:
        hidden = len(hidden_mistakes(problem, tolerances))
        excess = max(keys.sharing_with(problem) - _most_sharing(keys.count + 1), 0)
        if not hidden and not excess:
            return problem, True
        tried.append((hidden, excess, problem))
    return min(tried, key=lambda each: each[:2])[2], False


def hidden_mistakes(problem: Problem, tolerances: Mapping[str, Tolerance]) -> list[str]:
    """The known mistakes that would be marked as right, each with its question."""
    hidden = (
        f"{mistake.name} ({name})"
        for name, tolerance in tolerances.items()
        for mistake in problem.mistakes(name)
        if tolerance.accepts(mistake.value, problem.key[name])
    )
    return list(dict.fromkeys(hidden))


def _most_sharing(students: int) -> int:
    return max(MOST_SHARING, MOST_SHARING * students // _CLASS)


def _warnings(
    keys: _Keys, problems: Sequence[Problem], tolerances: Mapping[str, Tolerance]
) -> Iterator[ResultWarning]:
    if keys.most_sharing > _most_sharing(keys.count):
        yield ResultWarning(
            "shared-answers",
            f"Up to {keys.most_sharing:,} students have most of their answers in common, so they "
            "could copy from each other.",
            "Wider ranges or finer steps in a problem file, or a smaller tolerance, would help.",
        )
    if hidden := {name: None for each in problems for name in hidden_mistakes(each, tolerances)}:
        yield ResultWarning(
            "hidden-mistakes",
            f"In some variants, the rubric would accept these mistakes: {', '.join(hidden)}.",
            "Give it a smaller tolerance or more digits if you want to catch them.",
        )


class _Keys:
    """The answers of the variants so far. Two are shared if one would pass for the other."""

    def __init__(self, tolerances: Mapping[str, Tolerance], room: int) -> None:
        self._tolerances = tolerances
        self._shares = np.array([float(each.share) for each in tolerances.values()])
        self._exact = np.empty((room, len(tolerances)))
        self._rounded = np.empty((room, len(tolerances)))
        #: For each variant, how many share most answers with it, counting itself.
        self._sharing = np.zeros(room, int)
        self.count = 0

    @property
    def most_sharing(self) -> int:
        return int(self._sharing.max(initial=0))

    def sharing_with(self, problem: Problem) -> int:
        """The most who would share with any one student, of those whom this variant affects."""
        alike = self._alike(*self._answers(problem))
        return 1 + max(len(alike), int(self._sharing[alike].max(initial=0)))

    def add(self, problem: Problem) -> None:
        exact, rounded = self._answers(problem)
        alike = self._alike(exact, rounded)
        self._sharing[alike] += 1
        self._sharing[self.count] = 1 + len(alike)
        self._exact[self.count] = exact
        self._rounded[self.count] = rounded
        self.count += 1

    def _answers(self, problem: Problem) -> tuple[Floats, Floats]:
        exact = [float(problem.key[name]) for name in self._tolerances]
        rounded = [decimal(problem.key[name], x.digits) for name, x in self._tolerances.items()]
        return np.array(exact), np.array(rounded, float)

    def _alike(self, exact: Floats, rounded: Floats) -> np.ndarray:
        others = self._exact[: self.count]
        near = np.abs(others - exact) <= self._shares * np.maximum(others, exact)
        shared = near | (self._rounded[: self.count] == rounded)
        return np.flatnonzero(2 * shared.sum(axis=1) > len(exact))
