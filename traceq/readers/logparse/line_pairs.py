"""Finding the lines that begin and end each job, and the id that they share."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import pyarrow as pa

from traceq.readers.arrow import matches, take
from traceq.readers.logparse.derived import part
from traceq.readers.logparse.line_kinds import ENDED
from traceq.readers.logparse.template import escaped

_BEGINS = r"start|started|starting|begin|beginning|received|receiving|incoming|processing|handling"
_WORD = r"(?i)(?:^|[\s\"\[=:_])(?:{})(?:[\s\"\],.:!_]|$)"
BEGIN = _WORD.format(f"{_BEGINS}|enter|entering")
END = _WORD.format(f"{ENDED}|finishing|ending|exit|exiting|leaving|responded")
_ID = r"[\w.-]*\d(?:[\w.-]*\w)?"
_GAP = r"""["'\s:=#\[(<]+"""
_NAMED = re.compile(rf"(?<![\w.-])([A-Za-z_][\w.-]{{0,40}}+)(?={_GAP}[\w.-]{{0,60}}?\d)")
#: Ids that need no name before them: a UUID, a long hash, a tag in brackets, a prefix and a number.
_BARE = (
    r"(?P<part>[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})",
    r"\b(?P<part>[0-9a-f]{16,})\b",
    rf"\[(?P<part>{_ID})\]",
    r"\s(?P<part>[A-Za-z]+[-_#]?\d+)\b",
)


@dataclass(frozen=True)
class Pairs:
    """The id that pairs the most lines of a sample."""

    pattern: str
    #: The first and the last line of each pair.
    lines: list[tuple[str, str]]
    ids: int


def pairs_in(lines: pa.Array) -> Pairs | None:
    """The pairs among these lines, if an id pairs nearly all that have it, one after the other."""
    ends = matches(lines, END)
    rows = ends | matches(lines, BEGIN)
    lines, ends = take(lines, rows), ends[rows]
    texts = lines.tolist()
    names = Counter(n for text in take(lines, ends)[:100].tolist() for n in _NAMED.findall(text))
    named = [rf"\b{escaped(name)}{_GAP}(?P<part>{_ID})" for name, _ in names.most_common(10)]
    found = []
    for pattern in (*named, *_BARE):
        begun: dict[str, str] = {}
        pairs, strays, ids = [], 0, part(pattern, lines).tolist()
        for each, text, ended in zip(ids, texts, ends, strict=True):
            if each and ended and each in begun:
                pairs.append((begun.pop(each), text))
            elif each:
                strays += bool(ended or each in begun)
                begun |= {} if ended else {each: text}
        if len(pairs) >= 3 and 4 * strays <= len(pairs) and len(set(ids) - {""}) > 1:
            found.append(Pairs(pattern, pairs, len(set(ids))))
    return max(found, key=lambda each: len(each.lines) + each.ids, default=None)
