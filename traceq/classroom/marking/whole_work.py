"""Marking one student's answers together, so that none gains or loses by a misreading."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from traceq.classroom.answers.curves import PAIRS
from traceq.classroom.answers.labels import fits
from traceq.classroom.answers.numbers import NUMBER, Typed, mentioned, same
from traceq.classroom.answers.submissions import Submission
from traceq.classroom.marking.marks import MOST_SEARCHED, Answer, Marking, Reading
from traceq.classroom.marking.rubric import Rubric
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import Asked


def marked(
    submission: Submission, problem: Problem, questions: Asked, rubric: Rubric
) -> dict[str, Answer]:
    """Each answer by itself, and then in the light of the student's other answers."""
    markings: dict[str, Marking] = {}
    for name, question in questions.items():
        markings[name] = Marking(submission, question, problem, rubric, markings)
    answers = {name: marking.answer() for name, marking in markings.items()}
    for name, answer in answers.items():
        if answer.verdict == "wrong" and answer.reading and answer.reading.number:
            answers[name] = markings[name].followed(answer.reading, answers)
    return {name: _beside_the_others(marking, answers) for name, marking in markings.items()}


def _beside_the_others(marking: Marking, answers: Mapping[str, Answer]) -> Answer:
    """An answer, unless the rest of the work puts it in doubt."""
    answer = answers[marking.question.name]
    if answer.verdict == "blank" and any(_may_stand_elsewhere(marking, answers)):
        return marking.unreadable("it has no line of its own, but may be among the other work")
    if marking.chosen and not answer.review and any(_changes(marking, marking.chosen, answer)):
        return marking.unreadable("another part of the work gives another value for it")
    return answer


def _may_stand_elsewhere(blank: Marking, answers: Mapping[str, Answer]) -> Iterator[bool]:
    """A part is blank only if no unused number or text could be its answer."""
    question, others = blank.question, blank.others
    if question.kind == "curve":
        yield bool(blank.entry.unused)
        yield from (bool(PAIRS.search(each.entry.text)) for each in others)
        return
    for line in blank.entry.unused.splitlines():
        numbers = mentioned(line[:MOST_SEARCHED], question)
        yield not numbers
        for number in (each for each in numbers if fits(each, question)):
            yield blank.figures.is_mistake(number) or not blank.figures.explain(number)
    # On a paper, a line after the answer above may be this one without its letter.
    above = [each for each in others if each.question.part < question.part]
    if blank.submission.paper and above:
        yield _may_hold_two(above[-1], answers[above[-1].question.name])
    numeric = [each for each in others if not answers[each.question.name].points]
    for other in numeric:
        if other.chosen:
            yield from (fits(number, question) for number in other.chosen.unused)
        else:
            yield len(NUMBER.findall(other.entry.text[:MOST_SEARCHED])) > 1
    # A value that rightly answers another part is used, as N is where it equals X × T.
    used = (each.value for each in answers.values() if each.verdict == "correct" and each.value)
    if not blank.is_right(*map(Reading, used)):
        texts = [blank.entry.context, *(each.entry.text for each in numeric)]
        yield blank.holds_the_right_value(PAIRS.sub(" ", "\n".join(texts)))


def _may_hold_two(marking: Marking, answer: Answer) -> bool:
    """Whether an answer has several lines with numbers, which do not end in the right value."""
    lines = [line for line in marking.entry.text.splitlines() if re.search(r"\d", line)]
    ends_right = answer.verdict == "correct" and marking.chosen and not marking.chosen.goes_on
    return len(lines) > 1 and not ends_right


def _changes(marking: Marking, chosen: Typed, answer: Answer) -> Iterator[bool]:
    """For each value that another part gives for this one, whether it changes the mark."""
    question = marking.question
    for other in marking.others:
        if not other.chosen or other.question.case != question.case:
            continue
        for name, value in other.chosen.afterthoughts:
            if name != question.name or same(value, chosen, marking.unit):
                continue
            readings = marking.readings(value)
            if answer.verdict != "correct":
                yield marking.is_right(*readings)
            elif fits(value, question):
                # Under another book's symbols it may be the answer to another part.
                yield not any(marking.agrees(readings[0], x) for x in marking.problem.key.values())
