"""n(t) as a student hands it in: (time, n) pairs, or intervals with their levels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from traceq.classroom.answers.markup import without_html
from traceq.classroom.answers.numbers import Unreadable, tidy
from traceq.classroom.problems.exact import total
from traceq.classroom.problems.timeline import Step

LONGEST = 40_000

Points = Sequence[tuple[Fraction, int]]

#: Three or more pairs in brackets, which are a curve wherever they stand.
PAIRS = re.compile(r"(?:[(\[] ?\d[\d.,/]{0,20} ?[,;] ?\d{1,3} ?[)\]][\s,;]{0,9}(?:-?> ?|→ ?)?){3,}")

_FRACTION = r"(?:\d{1,9} )?\d{1,9}/[1-9]\d{0,8}"
_WITH_POINT = rf"{_FRACTION}|\d{{1,15}}(?:\.\d{{1,20}})?|\.\d{{1,20}}"
_WITH_COMMA = r"\d{1,15}(?:,\d{1,20})?"
_RANGE = re.compile(r"\d ?[a-z]{0,3} ?(?:-|\.\.|\bto\b) ?\d|\d ?[)\]] ?(?::|=|->|→|n ?=)|t ?<")
#: "1 on [0.5, 1.5)", "1 for 0.5 <= t < 1.5" or "1 from 0.5 to 1.5".
_LEVEL_FIRST = re.compile(
    r"(\d+),? (?:on|for|if|when|from) (?:t (?:in|∈) )?[\[(]?(\d+(?:\.\d+)?)"
    r" ?(?:,|to|(?:<=?|≤) ?t ?(?:<=?|≤)) ?(\d+(?:\.\d+)?)(?!,?\d)[\])]?[,;]?"
)


@lru_cache(1024)
def read_curve(text: str) -> Points:
    """The instants at which a curve takes each level. Of two at one instant, the later holds."""
    if len(text) > LONGEST or re.search(r"\d{21}", text):
        raise Unreadable("it is too long to be a list of (time, n) pairs")
    text = _time_first(tidy(without_html(text)))
    text = re.sub(r"\((\d+),(\d+),(\d+)\)", r"(\1.\2,\3)", text)
    # 0,5 is tried as a decimal first: if the comma parts a pair, the levels come out fractional.
    for pattern in (_WITH_POINT,) if re.search(r"\.\d|/", text) else (_WITH_COMMA, _WITH_POINT):
        numbers = _numbers(pattern, text)
        points = (_RANGE.search(text) and _intervals(numbers)) or _pairs(numbers, text, pattern)
        if points:
            return points
    raise Unreadable("it is not a list of (time, n) pairs")


def is_curve(text: str) -> bool:
    """Whether an answer is a curve, and more than a number with its working."""
    try:
        return len(read_curve(text)) > 2
    except Unreadable:
        return False


def differences(given: list[Step], right: list[Step]) -> list[tuple[Step, int]]:
    """The stretches on which a curve is wrong, each with the right level."""
    found = []
    mine, theirs = iter(given), iter(right)
    one, other = next(mine, None), next(theirs, None)
    while one and other:
        end = min(one.end, other.end)
        if one.level != other.level:
            found.append((Step(max(one.start, other.start), end, one.level), other.level))
        one = next(mine, None) if one.end == end else one
        other = next(theirs, None) if other.end == end else other
    return found


def _time_first(text: str) -> str:
    """The notations of a function, as times that are each followed by their level."""
    text = re.sub(r"\bn ?\(([\d.,/ ]+)[a-z]{0,3}\) ?= ?(\d+),?", r"(\1; \2)", text)
    if _LEVEL_FIRST.match(re.sub(r"^\D+", "", text)):
        return _LEVEL_FIRST.sub(r"[\2 - \3]: \1; ", text)
    if rows := re.fullmatch(r"t(?:ime)? ?[:=] ?([\d.,; ]+) n(?:\(t\))? ?[:=] ?([\d,; ]+)", text):
        times, levels = (re.split(r"[,;]? |;", row.strip(",; ")) for row in rows.groups())
        if len(times) == len(levels):
            return " ".join(f"({time}; {n})" for time, n in zip(times, levels, strict=True))
    return text


def _numbers(pattern: str, text: str) -> list[Fraction]:
    found = re.findall(rf"((?:^|(?<=[(\[,;:=])) ?-)?({pattern})", text)
    return [-_value(digits) if minus else _value(digits) for minus, digits in found]


@lru_cache(1024)
def _value(digits: str) -> Fraction:
    return total(map(Fraction, digits.replace(",", ".").split()))


def _pairs(numbers: list[Fraction], text: str, pattern: str) -> Points | None:
    times, levels = numbers[::2], numbers[1::2]
    if not numbers or len(times) != len(levels) or any(n.denominator > 1 for n in levels):
        return None
    points = [(time, int(level)) for time, level in zip(times, levels, strict=True)]
    # Brackets say which numbers belong together. Without them, only the order can.
    if groups := re.findall(r"[(\[{]((?=[^()\[\]{}\d]*\d)[^()\[\]{}]*)[)\]}]", text):
        if all(len(re.findall(pattern, group)) == 2 for group in groups):
            return sorted(points, key=lambda point: point[0])
        if len(groups) > 1:
            return None
    return points if len(points) > 1 and times == sorted(times) else None


def _intervals(numbers: list[Fraction]) -> Points | None:
    """From "0-0.5: 0, 0.5-1.5: 1". Between and after the intervals the level is 0."""
    starts, ends, levels = numbers[::3], numbers[1::3], numbers[2::3]
    if len(starts) != len(levels) or any(level.denominator > 1 for level in levels):
        return None
    stretches = list(zip(starts, ends, levels, strict=True))
    if any(a >= b for a, b, _ in stretches) or any(p[1] > q[0] for p, q in pairwise(stretches)):
        return None
    return [point for a, b, level in stretches for point in ((a, int(level)), (b, 0))]
