"""The numbers that a student may mention beside an answer without offering them as the answer."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from traceq.classroom.answers.numbers import Typed
from traceq.classroom.problems.exact import Tolerance
from traceq.core.units import conversion

#: A number within this factor of an answer may be a second try at it.
_NEAR = 2


def is_near(number: Fraction, answer: Fraction) -> bool:
    return abs(answer) / _NEAR < abs(number) < abs(answer) * _NEAR


@dataclass(frozen=True)
class Figures:
    """What is known around one question, in the problem's unit of time."""

    #: The givens and the steps on the way.
    steps: tuple[Fraction, ...] = ()
    #: The answers to all parts, and the student's own to the others.
    answers: tuple[Fraction, ...] = ()
    #: The right answer, and those of the known mistakes.
    right: tuple[Fraction, ...] = ()
    mistaken: tuple[Fraction, ...] = ()
    unit: str | None = None

    def explain(self, typed: Typed) -> bool:
        """Whether a number is some other figure of the problem than the answer."""
        known = (*self.answers, *self.steps)
        return self._among(typed, known) and not self._among(typed, self.right)

    def is_an_answer(self, typed: Typed) -> bool:
        return self._among(typed, self.answers)

    def is_mistake(self, typed: Typed) -> bool:
        return self._among(typed, self.mistaken)

    def is_near(self, typed: Typed) -> bool:
        """Whether a number is close enough to the right answer to be a try at it."""
        return any(is_near(typed.values[0], each) for each in self.right)

    def _among(self, typed: Typed, figures: Iterable[Fraction]) -> bool:
        scale = conversion(self.unit, typed.unit.time)
        scale = 1 / scale if typed.unit.per else scale
        scale = Fraction(100) if typed.unit.percent else scale
        # A problem may state one of its numbers in another unit of time.
        scales = {scale, Fraction(1)} if typed.unit.time else {scale}
        tolerance, value = Tolerance(), abs(typed.values[0])
        return any(tolerance.accepts(value, abs(x) * each) for x in figures for each in scales)
