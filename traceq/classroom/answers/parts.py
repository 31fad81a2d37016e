"""The letters with which a student marks the parts of a paper: "(a)", "b.", "Part C"."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

_WORD = r"(?:part|question|problem|task|answer|ans|q)"
#: Markup, and the number of a problem, as in "## Q1 (a)".
_OPENING = rf"[\s*_#>•\"|-]*(?:{_WORD}\b\.? ?|q(?=\d))?(?:\d{{1,2}}\.? ?)?"
_CLOSING = r"[*_\"]*[\s.:,;|]*?(?: [-–—] |[\s*]*)(?=[^\s.:,;|*]|\.\d|$)"
_SURE = re.compile(
    rf"(?:{_OPENING}(?:\(([a-z])\)|\[([a-z])\]|([a-z])\.?\))|[\s*_#>]*{_WORD} ?\d?\.?(?<=[ \d.])"
    rf"([a-z])\b(?!['’])){_CLOSING}",
    re.IGNORECASE,
)
#: A letter that may also be a symbol, as in "a = 1.56" or "D: 3.33", and the sign after it.
_BARE = re.compile(
    rf"{_OPENING}([a-z])[*_\"]* ?([.:](?![^\W\d]\.)|[=,;|\t]| [-–—] |(?<= )(?=\d)|$)[*\s]*",
    re.IGNORECASE,
)
_WITHIN = re.compile(r"(?<=[\s;,])\(?([a-z])\)(?= ?[^\s.,;)])")
_REFERS = re.compile(r"(?:\b(?:in|from|parts?|see|of|with|to|as|than|by|and|matches)|[=≈]) $")


class Line(NamedTuple):
    """A line of a paper, without the letter that it begins with."""

    letter: str
    text: str


def lettered(lines: Sequence[str], letters: Collection[str]) -> list[Line]:
    """The lines with their letters. A line that holds several parts is split."""
    sure = [_sure(line, letters) for line in lines]
    used = {each.letter for each in sure} - {""}
    by_sign: dict[str, dict[int, Line]] = defaultdict(dict)
    for number, line in enumerate(lines):
        found = _BARE.match(line)
        if found and found[1].lower() in letters and found[1].lower() not in used:
            by_sign[found[2].strip()][number] = Line(found[1].lower(), line[found.end() :])
    for sign, bare in by_sign.items():
        # Symbols seldom run in the order of the alphabet.
        order = [ord(each.letter) for each in bare.values()]
        in_order = any(second == first + 1 for first, second in pairwise(order))
        if sign == "." if used else in_order:
            sure = [bare.get(number, each) for number, each in enumerate(sure)]
    missing = set(letters) - {each.letter for each in sure}
    return [part for line in sure for part in _split(line, missing)]


def _sure(line: str, letters: Collection[str]) -> Line:
    found = _SURE.match(line)
    letter = found[found.lastindex or 0].lower() if found else ""
    return Line(letter, line[found.end() :]) if found and letter in letters else Line("", line)


def _split(line: Line, missing: Collection[str]) -> list[Line]:
    """A line such as "(a) 0.4 (b) 1.33" is two, but "the same as in (b)" refers to another."""
    parts = []
    letter = line.letter
    start = 0
    for found in _WITHIN.finditer(line.text):
        before = line.text[start : found.start()]
        if found[1] > letter and found[1] in missing and not _REFERS.search(before):
            parts.append(Line(letter, before.rstrip(" ,;")))
            letter = found[1]
            start = found.end()
    parts.append(Line(letter, line.text[start:].strip()))
    # One letter within a sentence is more likely a reference.
    return parts if sum(bool(each.letter) for each in parts) > 1 else [line]
