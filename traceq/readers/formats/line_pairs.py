"""Finding the lines that begin and end each job, and the id that they share."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Mask
from traceq.readers.arrow import matches, take
from traceq.readers.formats.line_kinds import ENDED
from traceq.readers.logparse.derived import part
from traceq.readers.logparse.template import escaped

_BEGINS = (
    "start|started|starting|begin|beginning|received|incoming|processing|handling|entering"
    "|running|executing|submitted|queued|enqueued|arrived|connected|opened"
)
_ENDS = f"{ENDED}|finishing|ending|exiting|leaving|responded|executed|departed|disconnected|closed"
_WORD = r"(?i)(?:^|[\s\"\[=:_])(?P<part>{})(?:[\s\"\],.:!_]|$)"
#: A line with one of these words tells of a job that may yet have to wait.
RECEIVED = _WORD.format("received|submitted|queued|enqueued|arrived|accepted")
_ID = r"[\w.-]*\d(?:[\w.-]*\w)?"
_ID_GAP = r"""["'\s:=#\[(<]+"""
_NAMED = re.compile(rf"(?<![\w.-])([A-Za-z_][\w.-]{{0,40}}+)(?={_ID_GAP}[\w.-]{{0,60}}?\d)")
#: Ids that need no name before them: a UUID, a long hash, a tag in brackets, a prefix and a number.
_BARE = (
    r"(?P<part>[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})",
    r"\b(?P<part>[0-9a-f]{16,})\b",
    rf"\[(?P<part>{_ID})\]",
    r"\s(?P<part>[A-Za-z]+[-_#]?\d+)\b",
)


@dataclass(frozen=True)
class Pairs:
    """The patterns of a job's first line, its last line and its id, and the sample's pairs."""

    begin: str
    end: str
    id: str
    lines: list[tuple[str, str]]
    ids: int


def pairs_in(lines: pa.Array) -> Pairs | None:
    """The pairs among these lines, if an id pairs nearly all that have it, one after the other."""
    lines = take(lines, matches(lines, _WORD.format(f"{_BEGINS}|{_ENDS}")))[:1000]
    words = pc.ascii_lower(part(_WORD.format(f"{_BEGINS}|{_ENDS}"), lines)).tolist()
    texts = lines.tolist()
    tried = (_pairs(each, part(each, lines).tolist(), words, texts) for each in _id_patterns(texts))
    return max(filter(None, tried), key=lambda each: len(each.lines) + each.ids, default=None)


def received_pairs(lines: pa.Array, received: Mask, ended: Mask) -> Pairs | None:
    """The `ended` lines with the `received` ones before them, if an id pairs nearly all."""
    lines, begins = take(lines, received | ended), received[received | ended].tolist()
    texts, found = lines.tolist(), []
    for pattern in _id_patterns(texts):
        ids, begun, pairs = part(pattern, lines).tolist(), {}, []
        for each, is_first, text in zip(ids, begins, texts, strict=True):
            if is_first and each:
                begun[each] = text
            elif each in begun:
                pairs.append((begun.pop(each), text))
        if len(pairs) >= max(3, 0.9 * begins.count(False)) and len(set(ids)) >= len(pairs):
            found.append(Pairs(RECEIVED, "", pattern, pairs, len(set(ids))))
    # An id that needs no name before it also pairs the jobs of names that the sample lacks.
    return max(found, key=lambda each: (len(each.lines), each.id in _BARE), default=None)


def _id_patterns(texts: list[str]) -> list[str]:
    names = Counter(name for text in texts[::10] + texts[:10] for name in _NAMED.findall(text))
    named = [rf"\b{escaped(name)}{_ID_GAP}(?P<part>{_ID})" for name, _ in names.most_common(10)]
    return [*named, *_BARE]


def _pairs(pattern: str, ids: list[str], words: list[str], texts: list[str]) -> Pairs | None:
    events = [event for event in zip(ids, words, texts, strict=True) if event[0]]

    def usual(allowed: str, step: int) -> set[str]:
        """Of the allowed words, those that often come last for an id, or first."""
        seen = {each: word for each, word, _ in events[::step] if word in allowed.split("|")}
        return {word for word, count in Counter(seen.values()).items() if 5 * count > len(seen)}

    begins, ends = usual(_BEGINS, -1), usual(_ENDS, 1) | {"failed"}
    begun: dict[str, str] = {}
    pairs, strays = [], 0
    for each, word, text in events:
        if word in ends and each in begun:
            pairs.append((begun.pop(each), text))
        elif word in ends or word in begins:
            strays += word in ends or each in begun
            begun |= {each: text} if word in begins else {}
    if len(pairs) < 3 or 4 * strays > len(pairs) or len(set(ids) - {""}) < 2:
        return None
    begin, end = (_WORD.format("|".join(sorted(each))) for each in (begins, ends))
    return Pairs(begin, end, pattern, pairs, len(set(ids)))
