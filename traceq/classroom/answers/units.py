"""The unit that follows a number: of time, of the problem's own jobs, or a question's own."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from traceq.classroom.problems.questions import JOBS, Noun, Question
from traceq.core.units import UNIT_NAMES, WORD, fold, unit_named

TIME = rf"(?:{'|'.join(sorted(UNIT_NAMES, key=len, reverse=True))})\b"

#: What students call jobs, whatever the problem calls them.
_USUAL_NOUNS = (
    r"jobs?|customers?|requests?|reqs?|tasks?|departures?|completions?|arrivals?|items?|people|"
    r"persons?|packets?|pkts?|msgs?|users?|process(?:es)?|client(?:e?s|i)?|kunden|auftr[aä]ge|"
    r"trabajos|t[aâ]ches?|tarefas|tareas|pekerjaan|zadania"
)
#: The first letters of rps, qps and the like: jobs, customers, packets, transactions and so on.
_USUAL_INITIALS = "jcprqt"
_EACH = "per|pro|par|por|al|an?|each|every"


@dataclass(frozen=True)
class Unit:
    """A unit as typed: a unit of time, or jobs `per` one, or percent."""

    time: str | None = None
    per: bool = False
    percent: bool = False

    def __bool__(self) -> bool:
        return bool(self.time or self.per or self.percent)


@dataclass(frozen=True)
class Written:
    """The unit with which a text begins."""

    unit: Unit = Unit()
    #: What it measures: a kind of question, or "other". None where the text begins with no unit.
    kind: str | None = None
    #: The words that a rate counts, such as "packets" in packets/s.
    counted: str = ""
    length: int = 0


def unit_after(text: str, question: Question | None) -> Written:
    """The unit at the start of the text that follows a number."""
    noun, own_unit = (question.noun, question.own_unit) if question else (JOBS, "")
    found = _units(noun, own_unit).match(text)
    if not found:
        return Written()
    kind = next(name for name, words in found.groupdict().items() if words)
    unit = Unit() if kind in ("number", "jobs") else unit_in(found[kind])
    return Written(unit, kind, found["counted"] or "", found.end())


def unit_in(text: str) -> Unit:
    """The unit that some words name, such as "jobs per minute"."""
    text = fold(text)
    if re.search(r"%|\b(per ?cent|prozent)", text):
        return Unit(percent=True)
    if found := re.search(r"\b(?:hz|(?!bps)[a-z]p([smh]))\b", text):
        return Unit({"m": "min", "h": "h"}.get(found[1], "s"), per=True)
    each = re.search(rf"/|\b(?:{_EACH})\b", text)
    words = list(re.finditer(rf"(?<![\w'’]){WORD}", text))
    # In "m/s" for messages a second, the unit of time is the word after the stroke.
    below = [word for word in words if each and word.start() >= each.end()]
    for word in (*below, *words):
        if unit := unit_named(word[0]):
            inverse = re.match(r"\^[({]?-1", text[word.end() :])
            return Unit(unit, per=bool(inverse) or word in below)
    return Unit()


def names_jobs(word: str, question: Question | None) -> bool:
    """Whether a word is a noun for the jobs, or the start of one, as in "cust/h"."""
    own = question.noun.many.lower().split() if question else []
    shortened = any(noun.startswith(word) for noun in (*own, "jobs", "customers"))
    is_multiplier = word in ("k", "m", "g", "mil")
    return bool(re.fullmatch(_USUAL_NOUNS, word)) or (shortened and not is_multiplier)


@lru_cache(64)
def _units(noun: Noun, own_unit: str) -> re.Pattern[str]:
    """The units that may follow a number, in a group for each kind of quantity."""
    names = (name.lower() for name in noun)
    own_nouns = [re.escape(form) for name in names for form in (name, name.split()[-1])]
    jobs = rf"(?:{'|'.join(own_nouns)}|{_USUAL_NOUNS})\b"
    initials = _USUAL_INITIALS + re.sub(r"[^ac-z]", "", noun.many[:1].lower())
    return re.compile(
        rf"(?:,(?! )|\)? ?[(\[]? ?)(?:(?P<number>{_own_unit(own_unit)})"
        r"|(?P<share>%|per ?cent\b|prozent\b)"
        rf"|(?P<square>{TIME}(?:\^2| squared)|square {TIME})"
        rf"|(?P<other>{jobs}[-·*× ]{{1,3}}{TIME})"
        rf"|(?P<rate>hz\b|[{initials}]p[smh]\b|(?P<counted>(?:(?>{WORD}) ?){{0,2}}?)"
        rf"(?:/ ?|(?:{_EACH}) )(?:{TIME}|(?:unit (?:of )?)?time\b(?<!a time)(?: unit)?))"
        rf"|(?P<time>(?:(?![wd]\b ?=){TIME}|time units?\b)(?: ?(?:/|per) ?{jobs})?|per {jobs})"
        rf"|(?P<jobs>{jobs}))(?:[)\]](?= ?[=≈]))?"
    )


def _own_unit(unit: str) -> str:
    """A pattern for a unit such as "dollars/h", which also matches "dollar per hour"."""
    top, _, bottom = (part.strip() for part in unit.lower().replace(" per ", "/").partition("/"))
    if not top:
        return "(?!)"
    counted = rf"{re.escape(top.removesuffix('s') or top)}s?"
    if not bottom:
        return rf"{counted}(?![\w/]| per\b)"
    spellings = [name for name, each in UNIT_NAMES.items() if each == unit_named(bottom)]
    below = "|".join(map(re.escape, spellings or [bottom]))
    return rf"(?:{counted} ?)?(?:/ ?|(?:{_EACH}) )(?:{below})\b"
