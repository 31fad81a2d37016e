"""Exact numbers: writing them, and saying when an answer agrees with one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_HALF_DOWN, ROUND_HALF_UP, Context
from fractions import Fraction
from functools import cached_property
from math import lcm


def total(values: Iterable[Fraction]) -> Fraction:
    """A sum, on one denominator, which is several times quicker than adding in turn."""
    ratios = [value.as_integer_ratio() for value in values]
    common = lcm(*(bottom for _, bottom in ratios))
    return Fraction(sum(top * (common // bottom) for top, bottom in ratios), common)


def mean(values: list[Fraction]) -> Fraction:
    return total(values) / len(values)


def decimal(value: Fraction, digits: int = 40, rounding: str = ROUND_HALF_UP) -> str:
    """A number in plain decimals, to at most `digits` significant ones."""
    context = Context(prec=digits, rounding=rounding)
    return f"{context.divide(value.numerator, value.denominator).normalize(context):f}"


def terminates(value: Fraction) -> bool:
    """Whether a number's decimals come to an end."""
    return 10**30 % value.denominator == 0


def short(value: Fraction) -> str:
    """A number exactly: in decimals if they end, else as a fraction."""
    return decimal(value) if terminates(value) else str(value)


def both(value: Fraction) -> str:
    """A result as a fraction and in decimals: "4/3 ≈ 1.333", "2/5 = 0.4", "3"."""
    if value.denominator == 1:
        return str(value)
    near = decimal(value, max(4, len(str(int(value))) + 1))
    return f"{value} {'=' if Fraction(near) == value else '≈'} {near}"


@dataclass(frozen=True)
class Tolerance:
    """An answer is right within `share`, or if it is the value rounded to `digits` or more."""

    share: Fraction = Fraction(1, 100)
    digits: int = 2

    @cached_property
    def reach(self) -> float:
        """No answer that is further off than this share is accepted."""
        return float(self.share) + 10.0 ** (1 - self.digits)

    def accepts(self, given: Fraction, right: Fraction) -> bool:
        # Most comparisons are far off, and floats settle those quickly.
        if abs(float(given) - (aim := float(right))) > abs(aim) * self.reach:
            return False
        near = abs(given - right) <= self.share * abs(right)
        return near or is_rounded(given, right, self.digits)


def is_rounded(given: Fraction, exact: Fraction, least: int) -> bool:
    """Whether a number is another to the digits that it shows, and to at least so many."""
    written = len(decimal(abs(given)).replace(".", "").strip("0"))
    return given in roundings(exact, max(written, least))


def roundings(value: Fraction, digits: int) -> set[Fraction]:
    """A value to so many significant digits. A tie may go either way."""
    return {Fraction(decimal(value, digits, way)) for way in (ROUND_HALF_UP, ROUND_HALF_DOWN)}
