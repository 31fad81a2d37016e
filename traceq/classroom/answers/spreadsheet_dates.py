"""What a student typed before a spreadsheet turned it into a date, as it does with 4/3."""

from __future__ import annotations

import re
from fractions import Fraction

from traceq.core.units import fold

# The first letters of the months, in English, German, Spanish, Portuguese and French.
_MONTHS = (
    "jan|ene", "f[e]?[bv]", "mar|mrz", "a[pbv]r", "ma[yi]", "jun|juin",
    "jul|juil", "aug|ago|aou", "se[pt]", "o[ck]t|out", "nov", "d[ei][cz]",
)  # fmt: skip
_MIDNIGHT = r"(?:[ t]00?:00(?::00)?(?:\.0+)?)?"


def before_it_was_a_date(text: str) -> tuple[Fraction, ...]:
    """The numbers that can have become this date. There are none if it is no date."""
    if found := re.fullmatch(rf"(\d{{4}})[-/](\d\d?)[-/](\d\d?){_MIDNIGHT}", text):
        year, month, day = map(int, found.groups())
        return _guesses(month, day) + (_guesses(month, year % 100) if day == 1 else ())
    if found := re.fullmatch(rf"(\d\d?)([-/.])(\d\d?)\2(?:\d\d)?\d\d{_MIDNIGHT}", text):
        first, second = int(found[1]), int(found[3])
        return _guesses(first, second) + _guesses(second, first)
    name = r"[^\W\d]{3,9}\.?"
    found = re.fullmatch(rf"(\d\d?)[-. /]+({name})(?:[- ]\d{{2,4}})?|({name})[- ](\d\d?)", text)
    if found:
        word = fold(found[2] or found[3])
        for month, pattern in enumerate(_MONTHS, 1):
            if re.fullmatch(rf"(?:{pattern})(?:\w?|\w*(?:ary|ber|ch|il|ust))\.?", word):
                return _guesses(month, int(found[1] or found[4]))
    return ()


def _guesses(month: int, other: int) -> tuple[Fraction, ...]:
    """Fractions in either order, and the decimal that a date such as 3.4. or 1.33 begins as."""
    if not month or not other:
        return ()
    pointed = f"{other}.{month}" if other <= 31 else f"{month}.{other}"
    return Fraction(month, other), Fraction(other, month), Fraction(pointed)
