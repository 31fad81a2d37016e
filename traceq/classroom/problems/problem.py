"""What marking, handouts and quizzes need to know of a problem, whatever its kind."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from traceq.classroom.problems.timeline import Timeline

#: The questions whose answers are used, and the formula that takes them in that order.
Derivation = tuple[tuple[str, ...], Callable[..., Fraction | None]]


class Mistake(NamedTuple):
    name: str
    value: Fraction
    #: What it divides by, which a student's working may contradict.
    divisor: Fraction = Fraction(1)


class Problem(ABC):
    #: The unit of its times.
    unit: str | None

    @property
    @abstractmethod
    def key(self) -> Mapping[str, Fraction]:
        """The right answer to each numeric question that it can answer."""

    def accepted(self, question: str) -> list[Fraction]:
        """The key, then any other textbook's answer."""
        return [self.key[question]]

    @abstractmethod
    def mistakes(self, question: str) -> Iterable[Mistake]:
        """The known mistakes. Of two that give one answer, the first is the likelier."""

    @abstractmethod
    def derivations(
        self, question: str, right: Collection[str], mistaken: Collection[str]
    ) -> Iterable[Derivation]:
        """How an answer follows from others, of which some are right and some known mistakes."""

    @abstractmethod
    def figures(self) -> Iterable[Fraction]:
        """Givens and steps on the way, which a student may mention beside an answer."""

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """The givens that a wording can name, each with its unit."""

    def table(self) -> list[list[str]]:
        """The other givens."""
        return []

    def timelines(self) -> Sequence[Timeline]:
        """The jobs in time, under each discipline that it asks about."""
        return []

    @abstractmethod
    def stored(self) -> dict[str, Any]:
        """The givens as JSON data. Numbers are text, which keeps them exact."""


@lru_cache(1024)
def stored_number(text: str) -> Fraction:
    check(bool(re.fullmatch(r"\d{1,15}(\.\d{1,15})?", text)), f"{text} is not a plain decimal")
    return Fraction(text)


def check(condition: bool, fault: str) -> None:
    """For a problem that comes from a file."""
    if not condition:
        raise ValueError(fault)
