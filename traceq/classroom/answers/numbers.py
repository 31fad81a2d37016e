"""A number and its unit, as a student types them. Nothing is ever evaluated."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import permutations, product
from typing import Any

from traceq.classroom.answers.markup import without_html
from traceq.classroom.answers.units import TIME, Unit, unit_after, unit_in
from traceq.classroom.problems.exact import decimal, is_rounded
from traceq.classroom.problems.questions import Question
from traceq.core.units import CLOCK, WORD, clock_seconds, conversion, fold, unit_named

# The first letters of the months, in English, German, Spanish, Portuguese and French.
_MONTHS = (
    "jan|ene",
    "f[e]?[bv]",
    "mar|mrz",
    "a[pbv]r",
    "ma[yi]",
    "jun|juin",
    "jul|juil",
    "aug|ago|aou",
    "se[pt]",
    "o[ck]t|out",
    "nov",
    "d[ei][cz]",
)
_MIDNIGHT = r"(?:[ t]00?:00(?::00)?(?:\.0+)?)?"
SEVERAL = "it gives more than one number"
_BLANK = re.compile(r"[\s\-–—_.…?'\"]*|n/?a|none|null|nan|blank|no answer|\(blank\)", re.IGNORECASE)
_DIGITS = (
    r"(?:\d{1,3}(?:[,'’]\d{3}){1,5}\.\d{1,40}|\d{1,3}(?:\.\d{3}){1,5},\d{1,40}"
    r"|\d{1,40}(?:[.,]\d{1,60})?|[.,]\d{1,60})"
)
_PLAIN = rf"{_DIGITS}(?:\.?e[-+]?\d+| ?[x×*·] ?10 ?\^ ?[({{]?[-+]?\d+[)}}]?)?"
NUMBER = re.compile(
    r"(?<![\w^])(?<!\d[.,])(?P<sign>[-+]?)"
    rf"(?:(?P<whole>\d{{1,20}})(?: | ?\+ ?|-| and )(?=\d+ ?/ ?\d))?(?P<top>{_PLAIN})"
    rf"(?P<top_unit> ?{WORD}(?:[-·*]{WORD})?(?= ?/ ?\d))?(?: ?/ ?(?P<bottom>{_PLAIN}))?"
)
_VULGAR = re.compile("[¼-¾⅐-⅞]|[⁰¹²³⁴-⁹]+[⁄/][₀-₉]+")
_REPEATING = re.compile(r"(?<=\d)([.,]\d*?)(?:\((\d{1,6})\)|((?:\d[\u0304\u0305\u0307])+))")
_MARKS = str.maketrans(
    {"⁄": "/", "∕": "/", "÷": "/", "−": "-", "–": "-", "٫": ".", "$": "", "`": "", "✓": "", "✔": ""}
)


class Unreadable(ValueError):
    """An answer that cannot be graded. The message says why."""


@dataclass(frozen=True)
class Typed:
    #: What the text can mean, the likeliest first: 1,333 is 1.333 or 1333.
    values: tuple[Fraction, ...]
    unit: Unit = Unit()  # noqa: RUF009 (frozen)
    #: Whether a spreadsheet turned it into a date, so that the values are guesses.
    dated: bool = False
    #: What its unit measures: a kind of question, or "other". None without a unit.
    kind: str | None = None
    #: What the working before it divides by, or the fraction itself.
    divisor: Fraction | None = None
    #: The fraction that it was written as or worked out from, if that is in lowest terms.
    ratio: Fraction | None = None
    #: The words within it that say what is counted, as in "6 jobs / 15 s" and "0.4 jobs/s".
    counted: str = ""


def is_blank(text: str) -> bool:
    return bool(_BLANK.fullmatch(without_html(text).strip()))


def tidy(text: str) -> str:
    """Text in lower case on one line, with ASCII digits, signs and fractions."""
    if not text.isascii():
        text = _VULGAR.sub(lambda found: " " + unicodedata.normalize("NFKC", found[0]), text)
        text = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text)
        text = "".join(
            str(unicodedata.decimal(letter, letter))
            for letter in unicodedata.normalize("NFKC", text)
            if unicodedata.category(letter) != "Cf"
        )
    return " ".join(text.translate(_MARKS).lower().split())


def plain_notation(text: str) -> str:
    """Tidy text without LaTeX and Markdown, and with one spelling for each way to write a value."""
    for pattern, plain in _NOTATIONS:
        text = pattern.sub(plain, text)
    return " ".join(text.strip("'\"“”‘’*_ ").split())


def number_in(found: re.Match[str], after: str, question: Question | None) -> tuple[Typed, str]:
    """The number that `NUMBER` found, with its unit from the text `after` it, and the rest."""
    written = unit_after(after, question)
    typed = Typed(_readings(found["top"]), written.unit, kind=written.kind, counted=written.counted)
    if found["bottom"]:
        typed = _divided(typed, found)
    if found["sign"] == "-":
        typed = replace(typed, values=tuple(-value for value in typed.values))
    return typed, after[written.length :]


@lru_cache(256)
def mentioned(text: str, question: Question) -> set[Typed]:
    """Every number in a text, whatever it is said to be: each fraction, and its parts too."""
    text = plain_notation(tidy(without_html(text)))
    numbers = set()
    whole = {(found[0], text[found.end() :][:40]) for found in NUMBER.finditer(text)}
    parts = set(re.findall(_DIGITS, text)) - {written for written, _ in whole}
    for written, after in whole | {(digits, "") for digits in parts}:
        with suppress(Unreadable):
            if found := NUMBER.match(written):
                numbers.add(number_in(found, after, question)[0])
    return numbers


def same(one: Typed, other: Typed, time_unit: str | None = None) -> bool:
    """Whether two numbers are forms of one answer, as 4/3 and 1.3 are. 1.33 and 1.4 are not."""
    for first, second in permutations((one, other)):
        ratio = conversion(first.unit.time or time_unit, second.unit.time or time_unit)
        ratio = 1 / ratio if first.unit.per or second.unit.per else ratio
        ratio *= Fraction(100) ** (second.unit.percent - first.unit.percent)
        for exact, near in product(first.values, second.values):
            exact *= ratio
            if abs(exact - near) <= abs(near) / 100 or is_rounded(near, exact, 2):
                return True
    return False


def before_it_was_a_date(text: str) -> tuple[Fraction, ...]:
    """What was typed before a spreadsheet made a date of it, as it does with 4/3. May be empty."""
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


def _divided(typed: Typed, found: re.Match[str]) -> Typed:
    top, bottom, whole = typed.values[0], _readings(found["bottom"])[0], int(found["whole"] or 0)
    if not bottom:
        raise Unreadable("it divides by zero")
    if top > bottom and re.match(r"\d+ \d", found[0]):
        raise Unreadable(SEVERAL)
    values = tuple(value / bottom + whole for value in typed.values)
    lowest = values[0] if (top / bottom).denominator == bottom else None
    typed = replace(typed, values=values, divisor=bottom, ratio=lowest)
    if not found["top_unit"]:
        return typed
    # "6 jobs / 15 s" is a rate, "20 s / 6 jobs" a time, and "20 s / 15 s" neither.
    above = unit_in(found["top_unit"])
    if above.time:
        neither = typed.kind == "time" or re.search("[-·*]", found["top_unit"])
        return replace(typed, unit=Unit() if neither else above, kind=None if neither else "time")
    typed = replace(typed, counted=f"{found['top_unit']} {typed.counted}")
    if typed.kind == "time":
        return replace(typed, unit=replace(typed.unit, per=True), kind="rate")
    return typed


def _in_smaller_unit(found: re.Match[str]) -> str:
    """A time in two units, such as "3 min 20 s"."""
    large, small = unit_named(found[2]), unit_named(found[4])
    if not (large and small) or conversion(large, small) <= 1:
        return found[0]
    size, rest = conversion(large, small), _readings(found[3])[0]
    return f"{decimal(int(found[1]) * size + rest)} {small}" if rest < size else found[0]


def _readings(text: str) -> tuple[Fraction, ...]:
    found = re.match(_DIGITS, text)
    assert found
    digits, power = found[0], re.search(r"([-+]?\d+)\W?$", text[found.end() :])
    exponent = int(power[1]) if power else 0
    if abs(exponent) > 30:
        raise Unreadable("its exponent is out of all range")
    *groups, last = re.split(r"[.,'’]", digits)
    readings = [Fraction(f"0{''.join(groups)}.{last}") if groups else Fraction(last)]
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        readings.append(readings[0] * 1000)
    return tuple(reading * Fraction(10) ** exponent for reading in readings)


_NOTATIONS: list[tuple[re.Pattern[str], Any]] = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"\\(?:overline|bar) ?\{(\d+)\}", r"(\1)"),
        (r"\\(?:text\w*|math\w+|boxed|bar|overline|hat) ?\{([^{}]*)\}", r" \1"),
        (r"\\[dt]?frac ?\{([\d.,]*)\} ?\{([\d.,]*)\}", r" \1/\2"),
        (r"\\[dt]?frac ?\{([^{}]*)\} ?\{([^{}]*)\}", r" (\1)/(\2)"),
        (r"\\boxed ?\{([^{}]*)\}", r" \1"),
        (r"\{,\}", ","),
        (r"^([^'\"]*\d)['\"]{1,2}$", r"\1′"),
        (r"\\[,;! ()\[\]]|\\(?:left|right)\b|[\u0302]|(?<=[^\W\d])[\u0304\u0305]", " "),
        (r"\\approx|~=|=~|[≅≃]|\bapprox\.|\bca\.", "≈"),
        (r"\\times|\\cdot|(?<=[\d)]) ?[x⋅∙] ?(?=[\d(.])| (?:times|multiplied by) (?=\d)", " × "),
        (r" divided by ", "/"),
        (r"\\(?=lambda|rho|mu|pi_|%)", ""),
        (r"(?<=[_^])\{(\w+)\}", r"\1"),
        (r"=+>|-+>|[⇒⟹∴]", "→"),
        (r"!=|=/=", "≠"),
        (r"\bi\.e\.?,?", ", that is"),
        (_REPEATING, lambda m: m[1] + (re.sub(r"\D", "", m[2] or m[3]) * 12)[:12]),
        (r"(?<![\d)])\*\*(?=\S)|\*\*(?![\d(])|(?<!\S)\*(?=\d)([^*]+)\*(?!\S)", r"\1"),
        (r"^(\d{1,3}) (\d{3}(?![\d/]))", r"\1\2"),
        (rf"(?<![^\W\d])({TIME}) ?(?:\^[({{]?-1[)}}]?|-1\b(?![.,]\d))", r" per \1"),
        (rf"(?<=\d) [(\[]?1/({TIME})", r" per \1"),
        (r"\b(?:one|an?) (?=[a-z]+ (?:\w+ )?(?:every|per) \d)", "1 "),
        (rf"(?<![\d.,])(\d{{1,9}}) ?([a-z]+) ?(?:and )?({_DIGITS}) ?([a-z]+)", _in_smaller_unit),
        (rf"(?<![\d:]){CLOCK}", lambda m: f"{decimal(clock_seconds(m[0]) or Fraction())} s"),
        (r" +", " "),
    )
]
