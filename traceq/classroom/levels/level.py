"""A kind of problem, and drawing a student's own from a hash of the seed and their id."""

from __future__ import annotations

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count, pairwise
from typing import Any

from traceq.classroom.problems.exact import roundings
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import Asked
from traceq.classroom.problems.trace_problem import TraceProblem
from traceq.core.errors import ResultWarning

#: Two answers that must be told apart differ by more than this factor: twice the tolerance.
_APART = 1.021

#: A whole number from the first argument to the second, both included.
Draw = Callable[[int, int], int]


@dataclass(frozen=True, eq=False, kw_only=True)
class Level(ABC):
    name: str
    title: str
    #: The story, which names the problem's facts like {window}. An instructor may replace it.
    wording: str
    #: What the answers depend on, whatever the story.
    assumptions: str
    #: What to tell a student for each mistake that only this level knows.
    lessons: Mapping[str, str] = field(default_factory=dict)
    #: The first version of the folder's format that has it.
    version: int = 2
    #: The unit of time, if its story allows no other.
    unit: str | None = None
    #: The problem file that declares it, if any.
    file_text: str = ""

    @property
    @abstractmethod
    def asked(self) -> Asked: ...

    @abstractmethod
    def drafts(self, draw: Draw, unit: str) -> Iterator[Problem]:
        """Endless candidates in a unit of time, all equally hard."""

    @abstractmethod
    def loaded(self, entry: Mapping[str, Any], unit: str) -> Problem:
        """The problem whose `stored()` gave an entry. It raises ValueError if that is unsound."""

    def adopted(self, trace: TraceProblem, quantum: Fraction | None) -> Problem:
        """The problem that an instructor's own trace and quantum make."""
        raise ValueError("that level is about a model, and takes no trace")

    def warnings(self, problems: Sequence[Problem]) -> Iterable[ResultWarning]:
        """What the instructor should know about some of its variants."""
        return ()

    def variant(self, seed: str, student: str, unit: str) -> Problem:
        return next(self.variants(seed, student, unit))

    def variants(self, seed: str, student: str, unit: str) -> Iterator[Problem]:
        """This student's own endless sequence of problems that are fit to be set."""
        name = json.dumps([seed, student, self.name]).encode()
        stream = (byte for n in count() for byte in hashlib.sha512(b"%d %s" % (n, name)).digest())

        def draw(low: int, high: int) -> int:
            return low + (256 * next(stream) + next(stream)) % (high - low + 1)

        for problem in self.drafts(draw, unit):
            if not any(confused(problem, question) for question in self.asked):
                yield problem


def confused(problem: Problem, question: str) -> tuple[str, str] | None:
    """A known mistake and another that gives much the same answer, or "" for the right answer."""
    answers = sorted((float(value), name, value) for name, value, _ in problem.mistakes(question))
    for _, name, value in answers:
        if confusable(value, problem.key[question]):
            return name, ""
    for (low, name, _), (high, other, _) in pairwise(answers):
        if name != other and high <= low * _APART:
            return name, other
    return None


def confusable(one: Fraction, other: Fraction) -> bool:
    """Whether two answers could be taken for each other, even once both are rounded."""
    low, high = sorted((float(one), float(other)))
    if high > 1.15 * low:
        return False
    lows, highs = ([x, *roundings(x, 2)] for x in sorted((one, other)))
    return float(min(highs)) <= float(max(lows)) * _APART
