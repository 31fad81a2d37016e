"""The words that may follow an answer without changing it.

Any other word might be a unit, a multiplier or a denial, in any language, so a person must read it.
"""

from __future__ import annotations

import re
from functools import lru_cache

from traceq.classroom.answers.units import Unit, names_jobs
from traceq.classroom.answers.words import AMOUNTS
from traceq.classroom.problems.questions import Question
from traceq.core.units import WORD, fold, unit_named

_SMALL_WORDS = """
a across after all also am among an any are as at be been before being both by can did do does
during each for from had has have here i in inside into is it its itself me must my now of on once
one only our out over per that the their them there these they this those through throughout to too
under up us via was we were what when while will with within you your
"""
_ABOUT_THE_ANSWER = """
about above again agree agreeing ans answer approx approximately around basically below calculated
calculation calculator chart check checked checks computed confirm confirmed consistent correct
course decimal decimals diagram digits dimensionless dp earlier equal equals equation exact exactly
expected fig figs figures final fine formula found gantt get gives got graph guess hand holds hope
hopefully indeed just law lecture lectures like little match matches matching method notes obtained
obviously ok okay part parts places plot precisely previous qed question recurring repeating
required result right roughly round rounded rounding same satisfied see sf shown sig significant
similar slides so sure table thanks think true unit unitless units value verified verify well
working yes
"""
_ABOUT_QUEUES = """
area arrival arrive arriving average averaged averaging avg balance case chance class come complete
completed completes cpu depart departing departs departure done end entire erlang erlangs finish
finished finishes flow fraction given handled instant interval khinchin khinchine leave leaves
leaving left load long mean model moment need needs number observation observed overall period pk
point pollaczek present prob probability processed processor proportion rate run served server
servers service share spend spends spent stable state stay stays steady system takes term throughput
time total typical typically weighted whole window
"""
_IN_OTHER_LANGUAGES = """
dans de del des du durchschnitt el em en im la le les media medio mittel moyenne nel no promedio
sistema sur systeme
"""
_ANYWHERE = frozenset(
    f"{_SMALL_WORDS} {_ABOUT_THE_ANSWER} {_ABOUT_QUEUES} {_IN_OTHER_LANGUAGES}".split()
)
#: Words that tell one quantity from another. They suit a question that uses one of their group.
_TOPICS = [
    frozenset(group.split())
    for group in (
        "wait waits waited waiting queue queued queues queueing queuing line delayed",
        "delay delays response sojourn turnaround latency",
        "empty idle free",
        "utilization utilisation utilized utilised busy use used occupied",
        "blocking blocked loss lost turned away rejected dropped drop full",
    )
]
#: So many words after a number may be its unit, or part of it.
_CLOSE = 2
#: A word, or a sign that is a unit somewhere.
_TOKEN = re.compile(rf"{WORD}|[‰°′″€£¥]|^['\"]")


def unknown_word(text: str, unit: Unit, question: Question | None, has_unit: bool) -> str | None:
    """The first word that may change a number, in the text after it. It may name this `unit`.

    Where a unit or a multiplier would stand, a word must be known to be harmless. Further on, it
    must only be no amount, no other unit and no other quantity.
    """
    # A longer remark in brackets is a clause of its own.
    words = _TOKEN.findall(re.sub(r"[(\[](?:\w+\W+){2,}\w+[)\]]|(?<=\w)['’]s\b", " ", text))
    for place, word in enumerate(words):
        if _is_harmless(word, unit, question):
            continue
        before = words[place - 1] if place else ""
        is_close = place < _CLOSE or before == "per" or (before == "in" and not has_unit)
        changes = word in AMOUNTS or unit_named(word) or any(word in group for group in _TOPICS)
        if is_close or changes:
            return str(word)
    return None


def _is_harmless(word: str, unit: Unit, question: Question | None) -> bool:
    plain = fold(word)
    forms = {plain, plain.removesuffix("s")} if len(plain) > 3 else {plain}
    is_known = forms & _ANYWHERE or forms & _own_words(question) or names_jobs(word, question)
    return bool(is_known or (unit.time and unit_named(word) == unit.time))


@lru_cache(256)
def _own_words(question: Question | None) -> frozenset[str]:
    """The words of the question itself, and the symbols of its problem."""
    if question is None:
        return frozenset({"n", "t", "x"})
    text = question.peers.get(question.name, question).text
    own = set(re.findall(WORD, fold(f"{question.title} {text} {' '.join(question.noun)}")))
    own.update(*(group for group in _TOPICS if group & own))
    own.update(*(each.symbols.split() for each in question.peers.values()))
    changing = {word for word in own if word in AMOUNTS or (len(word) > 1 and unit_named(word))}
    return frozenset(own - changing)
