"""A problem file's questions as students read them, and the words that find their answers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from traceq.classroom.levels.from_file.entries import Entry
from traceq.classroom.levels.from_file.formulas import Formula, Reference
from traceq.classroom.levels.from_file.measures import KINDS, read_measure
from traceq.classroom.levels.from_file.models import ModelDeclaration
from traceq.classroom.levels.from_file.quantities import (
    QUANTITIES,
    USUAL,
    about_noun,
    pattern_of,
    symbol_key,
)
from traceq.classroom.levels.from_file.results import Result, result_named
from traceq.classroom.problems.questions import LETTERS, Asked, Noun, Question, Vocabulary
from traceq.core.errors import quoted
from traceq.core.units import fold

QUESTION_KEYS = (
    *("text", "title", "kind", "unit", "like", "about", "symbols", "words"),
    "from_own_answers",
)
_MOST_PHRASES = 20


class _Read(NamedTuple):
    question: Question
    #: The known quantity that it asks for, if any, and the system or class that it is about.
    like: str
    about: str


def read_questions(
    table: Entry,
    answers: Mapping[str, Formula],
    models: Mapping[str, ModelDeclaration],
    noun: Noun,
) -> Asked:
    read: list[_Read] = []
    for letter, entry in zip(LETTERS, table.table(), strict=False):
        one = _question(entry, answers[entry.key], models, noun, read)
        if twin := next(
            (x for x in read if fold(x.question.title) == fold(one.question.title)), None
        ):
            raise entry.error(
                f"{twin.question.name} has the title {quoted(one.question.title)} too, so their "
                "answers could not be told apart.",
                "Give one of them another title.",
            )
        read.append(one._replace(question=replace(one.question, part=letter)))
    known = [*read, *_besides(read, noun)]
    names = {(each.like, each.about): each.question.name for each in known}
    questions = (
        replace(each.question, also_called=names.get((each.question.also_called, each.about), ""))
        for each in known
    )
    return Vocabulary(*questions).only(*answers)


def _question(
    entry: Entry,
    answer: Formula,
    models: Mapping[str, ModelDeclaration],
    noun: Noun,
    earlier: Sequence[_Read],
) -> _Read:
    path = answer.term.name.split(".") if isinstance(answer.term, Reference) else []
    result = result_named(models[path[0]].classes, path[1:]) if path[1:] else None
    like = _like(entry, path[-1] if result else "")
    base = _base(entry, like, result, noun)
    about = _phrases(entry["about"])
    title = entry["title"].text(60, "")
    if like and not about:
        # Without words of its own, a class's or a second system's answer could not be found.
        if len(path) == 3:
            about = [path[1].replace("_", " ")]
        elif any(each.like == like and not each.about for each in earlier):
            about = [title or (path[0] if result else entry.key).replace("_", " ")]
    title = title or ", ".join([base.title, *about[:1]])
    if re.search(r"[:=?|\[\]\t;]", title) or not re.search(r"[^\W\d].", title):
        raise (entry["title"] or entry).error(
            f"the title {quoted(title)} cannot head a line of the answer sheet.",
            "Write it in words, without any of : = ? ; | [ ].",
        )
    measure = read_measure(entry, base.kind)
    if (like or result) and measure.kind != base.kind:
        cause = f'this answer is of the kind "{base.kind}".'
        raise entry["kind"].error(cause, "Leave the kind out.")
    symbols = (symbol_key(each.text(20)) for each in entry["symbols"].items(_MOST_PHRASES))
    own_words = [*_phrases(entry["words"]), *[title] * bool(entry["title"])]
    question = replace(
        base,
        name=entry.key,
        title=title,
        kind=measure.kind,
        text=entry["text"].text(600, base.text if base.text and not about else None),
        symbols=" ".join(filter(None, [base.symbols, *symbols])),
        phrases="|".join(filter(None, [base.phrases, pattern_of(own_words)])),
        case=pattern_of(about),
        from_own_answers=bool(entry["from_own_answers"]) and entry["from_own_answers"].flag(),
        noun=noun,
        own_unit=measure.own_unit,
        time_unit=measure.time_unit,
    )
    return _Read(question, like, "".join(about[:1]))


def _like(entry: Entry, result: str) -> str:
    """The known quantity that a question names, or that its answer or its own name is."""
    if entry["like"]:
        return entry["like"].choice(QUANTITIES)
    if result:
        return result if result in QUANTITIES else ""
    same_name = QUANTITIES.get(entry.key)
    return entry.key if same_name and entry["kind"].value in (None, same_name.kind) else ""


def _base(entry: Entry, like: str, result: Result | None, noun: Noun) -> Question:
    """The question as far as traceq knows it without being told."""
    if like:
        return about_noun(QUANTITIES[like], noun)
    if not (result or entry["kind"] or entry["unit"]):
        raise entry.error(
            "the question does not say what its answer measures.",
            f'Add a line like kind = "time". The kinds are {", ".join(KINDS)}.',
        )
    title = entry.key.replace("_", " ").capitalize()
    return Question(entry.key, title, result.kind if result else "number")


def _phrases(entry: Entry) -> list[str]:
    phrases = [each.text(60) for each in entry.items(_MOST_PHRASES)]
    for each in phrases:
        if each.count("...") > 1 or not re.search(r"\w", each.partition("...")[0]):
            raise entry.error(
                f"{quoted(each)} would match too much.",
                "Begin it with a word, and use ... at most once.",
            )
    return phrases


def _besides(asked: Sequence[_Read], noun: Noun) -> Iterator[_Read]:
    """What is not asked, so that a line about it is not taken for the answer to something else."""
    names = {each.question.name for each in asked}
    for usual in USUAL:
        if usual.name not in names and all(each.like != usual.name for each in asked):
            yield _Read(replace(about_noun(usual, noun), text=""), usual.name, "")
    delays = {each.about for each in asked if each.like == "delay"}
    for question, like, about in asked:
        name = f"{question.name}_delay"
        if like == "wait" and about and about not in delays and name not in names:
            delay = replace(about_noun(QUANTITIES["delay"], noun), name=name, text="")
            title = f"{delay.title}, {about}"
            yield _Read(replace(delay, title=title, case=question.case), "delay", about)
