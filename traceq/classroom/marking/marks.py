"""Marking one student's answers to one problem."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import product, starmap
from typing import Literal

from traceq.classroom.answers.curves import Points, differences, read_curve, share_right
from traceq.classroom.answers.numbers import Typed, Unit, Unreadable, is_blank, mentioned, same
from traceq.classroom.answers.statements import SEVERAL, read_number
from traceq.classroom.answers.submissions import Entry, Submission
from traceq.classroom.levels import LESSONS
from traceq.classroom.marking.rubric import Rubric, Rule
from traceq.classroom.problems.exact import Tolerance, short, total
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import Asked, Question
from traceq.classroom.problems.timeline import Step, Timeline, steps_of
from traceq.core.results import INTERNAL
from traceq.core.units import SECONDS

Verdict = Literal["correct", "follow-through", "wrong", "blank", "unreadable"]
VERDICTS: tuple[Verdict, ...] = ("correct", "follow-through", "wrong", "blank", "unreadable")

_DATED = "a spreadsheet turned it into a date"
_MOST_SEARCHED = 20_000
#: By whether the answers that were used are right.
_ADVICE = {
    True: "Keep more digits until the last step.",
    False: "The method is right; the error is carried over.",
}


@dataclass(frozen=True)
class Reading:
    """A number in the unit that the student used, and how many of those make the problem's."""

    number: Fraction
    scale: Fraction = Fraction(1)

    @property
    def value(self) -> Fraction:
        return self.number / self.scale

    def agrees(self, right: Fraction, tolerance: Tolerance) -> bool:
        return tolerance.accepts(self.number, right if self.scale == 1 else right * self.scale)


@dataclass(frozen=True)
class Answer:
    verdict: Verdict
    #: The text as it was handed in.
    given: str
    max_score: Fraction
    score: Fraction = Fraction(0)
    mistake: str | None = None
    #: The number that was read, and the right one, in the problem's unit.
    value: Fraction | None = None
    expected: Fraction | None = None
    #: For n(t): the share of the window that is right, and the first instant that is not.
    share: Fraction | None = None
    first_wrong: Fraction | None = None
    #: What to tell the student.
    feedback: str = ""
    #: Why the instructor must look at it. Until then its score is not final.
    review: str | None = None
    #: Whether the instructor gave the mark.
    by_hand: bool = False
    question: Question = field(kw_only=True, compare=False, metadata=INTERNAL)
    reading: Reading | None = field(default=None, metadata=INTERNAL)
    points: Points | None = field(default=None, metadata=INTERNAL)
    #: The exact number that the answer stands for, if it is right or a known mistake.
    meant: Fraction | None = field(default=None, metadata=INTERNAL)


def marked(
    submission: Submission, problem: Problem, questions: Asked, rubric: Rubric
) -> dict[str, Answer]:
    """Each answer by itself, and then in the light of the student's other answers."""
    answers = {name: _answer(submission, each, problem, rubric) for name, each in questions.items()}
    for name, answer in answers.items():
        if answer.verdict == "wrong" and answer.reading and answer.reading.number:
            answers[name] = _followed(name, answers, problem, rubric.rules[name])
    return answers


def fits(answer: Answer, problem: Problem, rule: Rule) -> bool:
    """Whether an answer that could be read would be right for another problem."""
    if answer.points is not None:
        assert isinstance(problem, Timeline)
        return _drawn(answer.points, problem) == problem.steps
    assert answer.reading
    return answer.reading.agrees(problem.key[answer.question.name], rule.tolerance)


def _drawn(points: Points, problem: Timeline) -> list[Step]:
    return steps_of(points, problem.start, problem.end)


def _answer(submission: Submission, question: Question, problem: Problem, rubric: Rubric) -> Answer:
    name = question.name
    entry, rule = submission.entries.get(name, Entry()), rubric.rules[name]
    blank = Answer(
        "blank", entry.text, rule.points, expected=problem.key.get(name), question=question
    )
    try:
        if submission.fault:
            raise Unreadable(submission.fault)
        if is_blank(entry.text):
            if submission.partly_read:
                raise Unreadable("it is not in the text that was read, but may be elsewhere")
            _doubt_if_right(entry.context, entry, question, problem, rule.tolerance)
            return replace(blank, feedback="No answer was given.")
        if question.kind == "curve" and isinstance(problem, Timeline):
            answer = _curve(blank, problem)
            if answer.verdict == "wrong" and submission.partly_read:
                return replace(answer, review="the pairs are wrong, but n(t) may be drawn as well")
            return answer
        return _number(blank, entry, problem, rubric)
    except Unreadable as error:
        feedback = f"This could not be read: {error}."
        return replace(blank, verdict="unreadable", feedback=feedback, review=str(error))


def _curve(answer: Answer, problem: Timeline) -> Answer:
    points = read_curve(answer.given)
    wrong = differences(_drawn(points, problem), problem.steps)
    share = share_right(wrong, problem)
    answer = replace(answer, points=points, share=share, score=share * answer.max_score)
    if not wrong:
        return replace(answer, verdict="correct")
    step, level = wrong[0]
    feedback = (
        f"Your n(t) is right for {int(100 * share)}% of the window. It first goes wrong at "
        f"t = {short(step.start)}, where you have {step.level} and the true count is {level}."
    )
    return replace(answer, verdict="wrong", first_wrong=step.start, feedback=feedback)


def _number(answer: Answer, entry: Entry, problem: Problem, rubric: Rubric) -> Answer:
    question, name = answer.question, answer.question.name
    tolerance = rubric.rules[name].tolerance
    typed = read_number(entry.text, question, entry.unit.time or problem.unit)
    readings = _readings(typed, entry, question, problem.unit)
    impossible = typed.kind not in (None, question.kind)
    for reading, right in product(readings, problem.accepted(name)):
        if reading.agrees(right, tolerance) and not impossible:
            _doubt_if_hedged(typed, entry, question, problem)
            review = f"{_DATED}; it may have been {reading.number}, which is right" * typed.dated
            answer = replace(answer, verdict="correct", score=answer.max_score, meant=right)
            return replace(answer, reading=reading, value=reading.value, review=review or None)
    if typed.dated:
        raise Unreadable(f"{_DATED}; it may have been {typed.values[0]} or {typed.values[1]}")
    reading, mistake, meant = _diagnosis(typed, readings, name, problem, tolerance)
    if impossible and meant is None:
        raise Unreadable(f"its unit or label does not fit the {question.words}")
    _doubt_if_misread(typed, entry, question, problem, tolerance)
    return replace(
        answer,
        verdict="wrong",
        reading=reading,
        value=reading.value,
        mistake=mistake,
        meant=meant,
        score=answer.max_score * rubric.mistakes.get(mistake or "", 0),
        feedback=LESSONS.get(mistake or "", ""),
    )


def _doubt_if_misread(
    typed: Typed, entry: Entry, question: Question, problem: Problem, tolerance: Tolerance
) -> None:
    """No answer is called wrong that is right in another unit or sense of its heading."""
    right, first = problem.key[question.name], _readings(typed, entry, question, problem.unit)[0]
    if (unit := _unit(typed, entry)).time and not problem.unit:
        scales = (_scale(unit, question, each) for each in ("ms", "s", "min", "h"))
        if any(Reading(typed.values[0], s).agrees(right, tolerance) for s in scales):
            raise Unreadable("it has a unit of time and the trace has none (name it with --unit)")
    for other in problem.accepted(entry.may_mean) if entry.may_mean in problem.key else ():
        if first.agrees(other, tolerance):
            raise Unreadable(f"it is right if its heading means the {entry.may_mean}")
    if (
        question.kind == "share"
        and typed.unit == Unit()
        and tolerance.accepts(typed.values[0], 100 * right)
    ):
        raise Unreadable("it is right if it is meant in percent")
    wordy = "" if re.fullmatch(r"-?(?:[\d.,]+|\d+/\d+)", entry.text) else entry.text
    _doubt_if_right(f"{wordy}\n{entry.context}", entry, question, problem, tolerance)


def _doubt_if_hedged(typed: Typed, entry: Entry, question: Question, problem: Problem) -> None:
    """No answer is called right beside a number that nothing explains, whatever the words."""
    for other in typed.others:
        if other.kind in (None, question.kind) and not same(other, typed, problem.unit):
            true = (*problem.key.values(), *problem.figures())
            readings = [Reading(other.values[0]), *_readings(other, entry, question, problem.unit)]
            if not any(each.agrees(x, Tolerance()) for each in readings for x in true):
                raise Unreadable(SEVERAL)


def _doubt_if_right(
    text: str, entry: Entry, question: Question, problem: Problem, tolerance: Tolerance
) -> None:
    """No answer is called wrong or blank while the right value stands anywhere in the work."""
    for typed in mentioned(text[:_MOST_SEARCHED]) if question.name in problem.key else ():
        readings = _readings(typed, entry, question, problem.unit)
        if any(reading.agrees(problem.key[question.name], tolerance) for reading in readings):
            raise Unreadable("the work holds other numbers that may be meant as the answer")


def _unit(typed: Typed, entry: Entry) -> Unit:
    return entry.unit if typed.unit == Unit() else typed.unit


def _readings(
    typed: Typed, entry: Entry, question: Question, time_unit: str | None
) -> list[Reading]:
    scales = [_scale(_unit(typed, entry), question, time_unit)]
    if question.kind == "share" and typed.unit == Unit():
        # No server is 80 times busy: a bare 80 is in percent, and a bare 0.8 is not.
        scales = [Fraction(100 if typed.values[0] > 5 else 1)]
    return [Reading(value, scale) for value in typed.values for scale in scales]


def _scale(unit: Unit, question: Question, time_unit: str | None) -> Fraction:
    """A unit of the wrong kind, such as seconds on a rate, leaves the number as it is."""
    if unit.percent:
        return Fraction(100)
    if not (unit.time and time_unit):
        return Fraction(1)
    ratio = SECONDS[unit.time] / SECONDS[time_unit]
    scales = {("rate", True): ratio, ("time", False): 1 / ratio, ("square", False): ratio**-2}
    return scales.get((question.kind, unit.per), Fraction(1))


def _diagnosis(
    typed: Typed, readings: list[Reading], name: str, problem: Problem, tolerance: Tolerance
) -> tuple[Reading, str | None, Fraction | None]:
    """The reading that is nearest to a known mistake, with that mistake and its exact answer."""
    matches = [
        (reading, mistake, value)
        for mistake, value, divisor in problem.mistakes(name)
        for reading in readings
        if reading.agrees(value, tolerance) and _shows(typed, value * reading.scale, divisor)
    ]
    if matches:
        return min(matches, key=lambda match: abs(match[0].value - match[2]))
    first = readings[0]
    if first.scale != 1 and tolerance.accepts(first.number, problem.key[name]):
        return first, "wrong-unit", None
    return first, None, None


def _shows(typed: Typed, value: Fraction, divisor: Fraction) -> bool:
    """Whether the working allows a mistake: who writes 25/15 has not divided by 12."""
    if typed.divisor is None or divisor == 1 or typed.ratio == value:
        return True
    return abs(typed.divisor - divisor) <= abs(divisor) / 50


def _followed(name: str, answers: Mapping[str, Answer], problem: Problem, rule: Rule) -> Answer:
    """A wrong answer, with credit if it follows from the student's own."""
    answer, doubt = answers[name], None
    assert answer.reading
    right = [question for question, each in answers.items() if each.verdict == "correct"]
    mistaken = [question for question, each in answers.items() if each.mistake]
    for sources, formula in problem.derivations(name, right, mistaken):
        if not set(sources) <= answers.keys():
            continue
        used = [answers[source] for source in sources]
        if any(each.verdict == "unreadable" for each in used):
            doubt = "it is wrong, but may follow from an answer that could not be read"
        if not _gives(formula, used, problem, answer.reading, rule.tolerance):
            continue
        exact = set(sources) <= set(right)
        if exact and answer.question.from_own_answers:
            return replace(
                answer, verdict="correct", score=answer.max_score, mistake=None, feedback=""
            )
        if (exact and answer.mistake) or not _in_earnest(answer, used):
            continue
        titles = " and ".join(each.question.words for each in used)
        return replace(
            answer,
            verdict="follow-through",
            score=max(answer.score, rule.follow_through * answer.max_score),
            feedback=f"This follows from your own {titles}. {_ADVICE[exact]}",
        )
    return replace(answer, review=doubt)


def _gives(
    formula: Callable[..., Fraction | None],
    used: Sequence[Answer],
    problem: Problem,
    reading: Reading,
    tolerance: Tolerance,
) -> bool:
    inputs = product(*(_numbers_behind(each, problem) for each in used))
    return any(value and reading.agrees(value, tolerance) for value in starmap(formula, inputs))


def _in_earnest(answer: Answer, used: Sequence[Answer]) -> bool:
    """Whether answers that fit a formula were worked out. 1, 1 and 1 fit N = X × T as well."""
    if any(each.verdict == "correct" or each.points for each in used):
        return True
    near = (
        each.mistake or (each.value and each.expected and 1 / 2 <= each.value / each.expected <= 2)
        for each in used
    )
    return all(near) and all(each.value != answer.value for each in used)


def _numbers_behind(answer: Answer, problem: Problem) -> set[Fraction]:
    """What a student may have gone on with: the number as written, or as it was before rounding."""
    if answer.points is not None and isinstance(problem, Timeline):
        return {total(step.area for step in _drawn(answer.points, problem)) / problem.duration}
    return {number for number in (answer.value, answer.meant) if number}
