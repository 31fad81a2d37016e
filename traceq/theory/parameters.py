"""Reads a model's rates and times, and sees that they are all in one unit."""

from __future__ import annotations

import re
from fractions import Fraction

from traceq.core import units
from traceq.core.errors import TraceqError, printable, quoted

# Squares and products of values in this range stay well inside what floats can hold.
_LEAST, _MOST = Fraction(1, 10**30), 10**30


def checked(exact: Fraction, value: object, what: str, zero: bool = False) -> float:
    """`exact` as a float, if it is positive (or zero, where that is allowed) and of sane size."""
    if exact < 0 or (exact == 0 and not zero):
        bound = "0 or more" if zero else "more than 0"
        raise TraceqError(f"{what}: {quoted(value)} is not allowed. Give a value of {bound}.")
    if exact and not _LEAST <= exact <= _MOST:
        raise TraceqError(f"{what}: {quoted(value)} is out of range. Keep within 1e-30 to 1e30.")
    return float(exact)


def number(value: object, what: str, zero: bool = False) -> float:
    """A positive number without a unit."""
    return checked(units.parse_number(value, what), value, what, zero)


def whole(value: object, what: str, least: int, most: int) -> int:
    """A whole number within bounds."""
    exact = units.parse_number(value, what)
    if exact.denominator != 1 or not least <= exact <= most:
        raise TraceqError(
            f"{what}: {quoted(value)} is not allowed. Give a whole number from {least} to {most:,}."
        )
    return int(exact)


class Quantities:
    """Gives times in seconds and rates per second where they have units, else as they are."""

    def __init__(self) -> None:
        self._named: list[str] = []
        self._bare: list[tuple[str, str]] = []

    def time(self, value: object, what: str, zero: bool = False) -> float:
        time = units.parse_duration(value, what)
        if time.value:
            text = printable(value, 40)
            self.note(f"{what} {text}", time.unit, f"{text}s or {text}min")
        return checked(time.to("s"), value, what, zero)

    def rate(self, value: object, what: str) -> float:
        rate, text = units.parse_rate(value, what), printable(value, 40)
        self.note(f"{what} {text}", rate.unit, f"{text}/s or {text}/min")
        return checked(rate.to("s"), value, what)

    def squared_time(self, value: object, what: str) -> float:
        """Such as `4`, `4s^2` or `16 min²`."""
        text = printable(value, 40)
        written = rf"({units.NUMBER})\s*(?:({units.WORD}?)(?:\^?2|²))?"
        if not (found := re.fullmatch(written, text.strip())):
            raise TraceqError(
                f"{what}: {quoted(value)} is not a time squared.", "Write it like 4 or 4min^2."
            )
        unit = found[2] and units.parse_unit(found[2], what)
        self.note(f"{what} {text}", unit, f"{text}s^2 or {text}min^2")
        square = units.Amount(units.parse_number(found[1], what), unit, 2)
        return checked(square.to("s"), value, what)

    def note(self, given: str, unit: str | None, example: str) -> None:
        """Records that a quantity came with or without a unit, and refuses a mixture."""
        if unit:
            self._named.append(given)
        else:
            self._bare.append((given, example))
        if self._named and self._bare:
            bare, example = self._bare[0]
            raise TraceqError(
                f"{self._named[0]} has a unit of time, but {bare} has none, so they cannot be "
                f"compared.\nGive it one, such as {example}, or give every number without."
            )

    @property
    def unit(self) -> str | None:
        return "s" if self._named else None
