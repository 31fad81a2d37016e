"""The quantities that students know by many names, and an instructor's own words for others."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from traceq.classroom.problems import questions as q
from traceq.classroom.problems.questions import JOBS, Noun, Question
from traceq.core.units import fold

#: The most characters that "..." stands for within a phrase.
_LONGEST_GAP = 30

_THROUGHPUT = replace(
    q.QUESTIONS["throughput"],
    text="Find the throughput X: the rate at which jobs are served.",
    part="",
    core=False,
)
_PROBABILITY_WAIT = Question(
    "probability_wait",
    "Probability of waiting",
    "share",
    text="Find the probability that an arriving job has to wait.",
    symbols="c pw pq pwait pqueue pc",
    unlike=r"\bnot?\b|n['’]t\b|without|immediate|at once",
    phrases=rf"{q.CHANCE}.{{0,40}}(?:wait|queu|delay|busy)|erlang.?c|wait\w* {q.CHANCE}",
)
_BLOCKING = Question(
    "blocking",
    "Blocking probability",
    "share",
    text="Find the probability that an arriving job is turned away.",
    symbols="pb pk pfull ploss pdrop",
    unlike=r"\bnot?\b|n['’]t\b|admit|accept|enter|served",
    method=r"block|turned away|\blos[st]|reject|\bdrop",
)
_ABANDONED = Question(
    "abandoned_share",
    "Share that gives up",
    "share",
    text="Find the probability that a job gives up before it is served.",
    symbols="pa pab",
    unlike=r"\bnot?\b|n['’]t\b",
    phrases=r"abandon|reneg|(?:give|hang)s? up",
)
_RESIDUAL = Question(
    "residual",
    "Mean residual service",
    "time",
    text="Find the mean residual service W0: the time until the server is free, averaged over "
    "all arrivals, with 0 for those that find it idle.",
    symbols="w0 r er",
    method="residual",
)
#: What students may mention beside their answers, even if it is not asked.
USUAL = (_THROUGHPUT, q.UTILIZATION, q.WAIT, q.DELAY, q.QUEUE, q.POPULATION, q.SERVICE)
_OTHERS = (q.SECOND_MOMENT, q.EMPTY, _PROBABILITY_WAIT, _BLOCKING, _ABANDONED, _RESIDUAL)
QUANTITIES = {each.name: each for each in (*USUAL, *_OTHERS)}


def reworded(text: str, noun: Noun) -> str:
    """A sentence of traceq's own, with a problem's noun in place of "job"."""
    if noun == JOBS:
        return text
    article = "n" * bool(re.match("[aeio]|u(?!s|ni)", noun.one.lower()))
    text = re.sub(r"\b([Aa])(?= job\b)", rf"\1{article}", text)
    return re.sub(r"\bjob(s?)\b", lambda found: noun.many if found[1] else noun.one, text)


def about_noun(question: Question, noun: Noun) -> Question:
    """A known quantity as it is asked about packets or patients."""
    if noun == JOBS:
        return question
    either = f"(?:jobs|{re.escape(fold(noun.many))})"
    return replace(
        question,
        noun=noun,
        text=reworded(question.text, noun),
        phrases=question.phrases.replace("jobs", either),
        method=question.method.replace("jobs", either),
    )


def symbol_key(symbol: str) -> str:
    """A symbol as `Question.symbols` lists it."""
    return re.sub(r"[\W_]", "", fold(symbol))


def pattern_of(phrases: Sequence[str]) -> str:
    """A pattern for any of an instructor's phrases, which are plain words and no patterns."""
    return "|".join(map(_phrase, phrases))


def _phrase(phrase: str) -> str:
    """A * stands for any ending of a word, and ... for any words. A number is a subscript."""
    phrase = fold(phrase)
    if phrase.isdecimal():
        return rf"(?<=[a-zρ]) ?{phrase}\b"
    first, *rest = (_words(part.strip()) for part in phrase.split("..."))
    return first + "".join(f".{{0,{_LONGEST_GAP}}}{each}" if each else ".*" for each in rest)


def _words(text: str) -> str:
    words = []
    for word in text.split():
        ending = r"[^\W_]{0,12}" if word.endswith("*") else ""
        words.append(q.CHANCE if word == "probability" else re.escape(word.rstrip("*")) + ending)
    before = r"\b" if re.match(r"\w", text) else ""
    after = r"\b" if re.search(r"\w$", text) and not text.endswith("probability") else ""
    return before + r"\W{0,3}".join(words) + after
