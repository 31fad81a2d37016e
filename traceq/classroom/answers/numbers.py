"""A number as a student types it. Patterns pick it out; nothing is ever evaluated."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

from traceq.classroom.answers.spreadsheet_dates import before_it_was_a_date
from traceq.core.units import SECONDS, WORD, clock_seconds, conversion, fold, unit_named

LONGEST = 400

_BLANK = re.compile(r"[\s\-–—_.…?'\"]*|n/?a|none|null|nan|blank|no answer|\(blank\)", re.IGNORECASE)
_DIGITS = (
    r"(?:\d{1,3}(?:[,'’]\d{3}){1,5}\.\d{1,40}|\d{1,3}(?:\.\d{3}){1,5},\d{1,40}"
    r"|\d{1,40}(?:[.,]\d{1,60})?|[.,]\d{1,60})"
)
_PLAIN = rf"{_DIGITS}(?:\.?e[-+]?\d+| ?[x×*·] ?10 ?\^ ?[({{]?[-+]?\d+[)}}]?)?"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<whole>\d{{1,20}})(?: | ?\+ ?|-| and )(?=\d+ ?/ ?\d))?(?P<top>{_PLAIN})"
    rf"(?P<top_unit> ?[^\W\d_]+(?:[-·*][^\W\d_]+)?(?= ?/ ?\d))?(?: ?/ ?(?P<bottom>{_PLAIN}))?"
)
_LEAD = re.compile(r"(?:[^\d+*/^<>=≠≤≥±\\|&%@#_{}]*[ :])?")
_TAIL = re.compile(r"(?:\^[({]?-1[)}]?|\b1/|[^\d+^<>=≠≤≥±\\|&@#_{}×])*")
_PER = re.compile(r"/|\b(?:per|pro|par|por|an?|each|every)\b")
#: Words that change the meaning of the number beside them.
_QUALIFIED = re.compile(
    r"\b(not|no|less|more|than|under|over(?! the)|above|below|least|most|between|minus|negative|"
    r"plus|times|twice|half|thirds?|quarters?|squared?|cubed|root|sqrt|log|ln|exp|pi|π|dozen|"
    r"hundred|thousand|million|k|question|part|page|see|attached)\b"
)
_EQUALS = re.compile(r"=>|->|~=|[=≈≅≃~→⇒]")
#: A reason that ends an answer. Its own numbers are not the answer.
_REASON = re.compile(
    r"(\d[^\d()\[\]]*?)[,;]? (?:since|because|where|with|using|given)\b"
    r"(?!.*(?:[,;.] |\b(?:so|thus|hence|therefore|then|get|gives)\b|=.*=)).*"
)
_REMARK = re.compile(r"(.*\d.*?) ?[(\[]([^()\[\]]*)[)\]]\.?")
_VULGAR = re.compile("[¼-¾⅐-⅞]|[⁰¹²³⁴-⁹]+[⁄/][₀-₉]+")
_REPEATING = re.compile(r"(?<=\d)([.,]\d*?)(?:\((\d{1,6})\)|((?:\d[\u0304\u0305\u0307])+))")
_MARKS = str.maketrans(
    {"⁄": "/", "∕": "/", "÷": "/", "−": "-", "–": "-", "٫": ".", "$": "", "`": "", "✓": "", "✔": ""}
)


class Unreadable(ValueError):
    """An answer that cannot be graded. The message says why."""


@dataclass(frozen=True)
class Unit:
    """A unit as typed: a unit of time, or jobs `per` one, or percent."""

    time: str | None = None
    per: bool = False
    percent: bool = False


@dataclass(frozen=True)
class Typed:
    #: What the text can mean, the likeliest first: 1,333 is 1.333 or 1333.
    values: tuple[Fraction, ...]
    unit: Unit = Unit()
    #: Whether a spreadsheet turned it into a date, so that the values are guesses.
    dated: bool = False


def is_blank(text: str) -> bool:
    return bool(_BLANK.fullmatch(text.strip()))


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


@lru_cache(4096)
def read_number(text: str) -> Typed:
    """The one number that an answer states. Of a chain of equalities, the last counts."""
    if len(text) > LONGEST:
        raise Unreadable("it is too long to be a number")
    if re.fullmatch(r"[0-9]{1,20}(\.[0-9]{1,20})?", text):
        return Typed((Fraction(text),))
    text = _without_markup(tidy(text))
    if guesses := before_it_was_a_date(text):
        return Typed(guesses, dated=True)
    if not re.search(r"\d", text):
        raise Unreadable("it holds no number")
    text = _REASON.sub(r"\1", text)
    first, *others = map(_remarked, re.split(r",? or (?=.*\d)", text))
    if not all(_same(first, other) for other in others):
        raise Unreadable("it gives more than one number")
    return first


def is_number(text: str) -> bool:
    try:
        read_number(text)
    except Unreadable:
        return False
    return True


def unit_in(text: str) -> Unit:
    """The unit that some words name, such as "jobs per minute"."""
    text = fold(text)
    if re.search(r"%|\b(per ?cent|prozent)", text):
        return Unit(percent=True)
    if found := re.search(r"\b(?:hz|[jrqt]p([smh]))\b", text):
        return Unit({"m": "min", "h": "h"}.get(found[1], "s"), per=True)
    for word in re.finditer(rf"(?<![\w'’]){WORD}", text):
        if unit := unit_named(word[0]):
            inverse = re.match(r"\^[({]?-1", text[word.end() :])
            return Unit(unit, per=bool(inverse or _PER.search(text[: word.start()])))
    return Unit()


def _without_markup(text: str) -> str:
    text = re.sub(r"\\[dt]?frac ?\{([^{}]*)\} ?\{([^{}]*)\}", r" \1/\2", text)
    text = re.sub(r"\\(?:text|mathrm|boxed) ?\{([^{}]*)\}", r" \1", text)
    text = re.sub(r"\\(?:overline|bar) ?\{(\d+)\}", r"(\1)", text)
    text = re.sub(r"\\[,;! ()]", " ", text.replace(r"\approx", "≈").replace("{,}", ","))
    text = _REPEATING.sub(lambda m: m[1] + (re.sub(r"\D", "", m[2] or m[3]) * 12)[:12], text)
    # An interval such as [0, 15] names the window; stars and quotes only decorate.
    text = re.sub(r"\b(over|on|in) (the \w+ )?\[[\d.]+, ?[\d.]+\]", "", text)
    text = re.sub(r"(?<![\d)])\*\*(?=\S)|\*\*(?![\d(])", "", text)
    text = re.sub(r"^(\d{1,3}) (\d{3}(?![\d/]))", r"\1\2", text)
    text = re.sub(r"(?<=\d)( ?(?:s|sec|min|h))-1\b", r"\1^-1", text)
    text = re.sub(r"\b(?:one|an?) (?=[a-z]+ (?:every|per) \d)", "1 ", text)
    text = re.sub(r"(\d [a-z]+) (?:in|every|per) (?=\d)", r"\1/", text)
    return " ".join(text.strip("'\"“”‘’*_ ").split())


def _remarked(text: str) -> Typed:
    """A number that may have its unit, its working or another form of itself in brackets."""
    if found := re.fullmatch(r"[(\[]([^()\[\]]*)[)\]](\D*)", text):
        text = found[1] + found[2]
    if not (found := _REMARK.fullmatch(text)) or re.search(r"[/*×^+=-]$", found[1]):
        return _chain(text)
    number, remark = _chain(found[1]), found[2]
    if _NUMBER.fullmatch(remark) and not _same(number, _single(remark)):
        raise Unreadable("it gives more than one number")
    if number.unit == Unit() and not re.search(r"\d", remark):
        return replace(number, unit=unit_in(remark))
    return number


def _chain(text: str) -> Typed:
    fault = Unreadable("it holds no number")
    for part in reversed(_EQUALS.split(text)):
        if re.search(r"\d", part):
            try:
                return _single(part.strip())
            except Unreadable as error:
                fault = error
    raise fault


def _single(text: str) -> Typed:
    if compound := _compound(text):
        return compound
    text = re.sub(r"^\(([^()]*)\)(?=\D*$)", r"\1", text)
    found = _NUMBER.search(text)
    assert found
    lead, tail = text[: found.start()], text[found.end() :]
    if not _LEAD.fullmatch(lead) or not _TAIL.fullmatch(tail) or lead.endswith("- "):
        raise Unreadable("it is not a single number")
    if _QUALIFIED.search(f"{lead} {tail}") or lead.endswith("every "):
        raise Unreadable("the words around the number change its meaning")
    values = _readings(found["top"])
    unit = unit_in(tail)
    if found["bottom"]:
        divisor = _readings(found["bottom"])[0]
        if not divisor:
            raise Unreadable("it divides by zero")
        values = tuple(value / divisor + int(found["whole"] or 0) for value in values)
        if found["top_unit"]:
            # "6 jobs / 15 s" is a rate, and "20 s / 6 jobs" a time.
            above = unit_in(found["top_unit"])
            unit = above if above.time else replace(unit, per=True)
    return Typed(tuple(-value if found["sign"] == "-" else value for value in values), unit)


def _compound(text: str) -> Typed | None:
    """A time in two units, such as "3 min 20 s" or 0:03:20."""
    if (seconds := clock_seconds(text)) is not None:
        return Typed((seconds,), Unit("s"))
    if found := re.fullmatch(rf"(\d{{1,9}}) ?([a-z]+),? ?(?:and )?({_DIGITS}) ?([a-z]+)\.?", text):
        large, small = unit_named(found[2]), unit_named(found[4])
        if large and small and SECONDS[large] > SECONDS[small]:
            whole = int(found[1]) * conversion(large, small)
            return Typed((whole + _readings(found[3])[0],), Unit(small))
    return None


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


def _same(one: Typed, other: Typed) -> bool:
    """Whether two numbers are forms of one answer, as 4/3 and 1.3 are."""
    first, second = one.values[0], other.values[0]
    if one.unit.time and other.unit.time:
        ratio = conversion(other.unit.time, one.unit.time)
        second *= 1 / ratio if other.unit.per else ratio
    second *= Fraction(100) ** (one.unit.percent - other.unit.percent)
    return abs(first - second) <= abs(first) / 20
