"""Marking one student's answers to one problem."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import product
from typing import Literal

from traceq.classroom.answers.curves import Points, differences, read_curve, share_right
from traceq.classroom.answers.numbers import Typed, Unit, Unreadable, is_blank, read_number
from traceq.classroom.answers.submissions import Entry, Submission
from traceq.classroom.marking.rubric import Rubric, Rule
from traceq.classroom.problems.exact import Tolerance, short
from traceq.classroom.problems.mistakes import LESSONS, mistaken_answers
from traceq.classroom.problems.problem import Problem, steps_of, total
from traceq.classroom.problems.questions import QUESTIONS
from traceq.core.results import INTERNAL
from traceq.core.units import SECONDS

Verdict = Literal["correct", "follow-through", "wrong", "blank", "unreadable"]
VERDICTS: tuple[Verdict, ...] = ("correct", "follow-through", "wrong", "blank", "unreadable")

_DATED = "a spreadsheet turned it into a date"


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
    #: Why the instructor should look at it.
    review: str | None = None
    reading: Reading | None = field(default=None, metadata=INTERNAL)
    points: Points | None = field(default=None, metadata=INTERNAL)
    #: The exact number that the answer stands for, if it is right or a known mistake.
    meant: Fraction | None = field(default=None, metadata=INTERNAL)


def marked(
    submission: Submission, problem: Problem, questions: Sequence[str], rubric: Rubric
) -> dict[str, Answer]:
    """Each answer by itself, and then in the light of the student's other answers."""
    answers = {name: _answer(submission, name, problem, rubric) for name in questions}
    for name, answer in answers.items():
        if answer.verdict == "wrong" and answer.reading and answer.reading.number:
            answers[name] = _followed(name, answers, problem, rubric.rules[name])
    return answers


def fits(name: str, answer: Answer, problem: Problem, rule: Rule) -> bool:
    """Whether an answer that could be read would be right for another problem."""
    if answer.points is not None:
        return steps_of(answer.points, problem.start, problem.end) == problem.steps
    assert answer.reading
    return answer.reading.agrees(problem.key[name], rule.tolerance)


def _answer(submission: Submission, name: str, problem: Problem, rubric: Rubric) -> Answer:
    entry, rule = submission.entries.get(name, Entry()), rubric.rules[name]
    blank = Answer("blank", entry.text, rule.points, expected=problem.key.get(name))
    try:
        if submission.fault:
            raise Unreadable(submission.fault)
        if is_blank(entry.text):
            return replace(blank, feedback="No answer was given.")
        if name == "curve":
            return _curve(blank, problem)
        return _number(blank, entry, name, problem, rubric)
    except Unreadable as error:
        feedback = f"This could not be read: {error}."
        return replace(blank, verdict="unreadable", feedback=feedback, review=str(error))


def _curve(answer: Answer, problem: Problem) -> Answer:
    points = read_curve(answer.given)
    wrong = differences(steps_of(points, problem.start, problem.end), problem.steps)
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


def _number(answer: Answer, entry: Entry, name: str, problem: Problem, rubric: Rubric) -> Answer:
    typed = read_number(entry.text)
    right, tolerance = problem.key[name], rubric.rules[name].tolerance
    unit = entry.unit if typed.unit == Unit() else typed.unit
    readings = _readings(typed, unit, name, problem.unit)
    for reading in readings:
        if reading.agrees(right, tolerance):
            review = f"{_DATED}; it counts as {reading.number}, which is right" * typed.dated
            answer = replace(answer, verdict="correct", score=answer.max_score, meant=right)
            return replace(answer, reading=reading, value=reading.value, review=review or None)
    if typed.dated:
        raise Unreadable(f"{_DATED}; it may have been {typed.values[0]} or {typed.values[1]}")
    if unit.time and not problem.unit:
        scales = (_scale(unit, name, each) for each in ("ms", "s", "min", "h"))
        if any(Reading(typed.values[0], scale).agrees(right, tolerance) for scale in scales):
            raise Unreadable("it has a unit of time and the trace has none (name it with --unit)")
    reading, mistake, meant = _diagnosis(readings, name, problem, tolerance)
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


def _readings(typed: Typed, unit: Unit, name: str, time_unit: str | None) -> list[Reading]:
    scales = [_scale(unit, name, time_unit)]
    if QUESTIONS[name].kind == "share" and typed.unit == Unit():
        # No server is 80 times busy: a bare 80 is in percent, and a bare 0.8 is not.
        scales = [Fraction(100 if typed.values[0] > 5 else 1)]
    return [Reading(value, scale) for value in typed.values for scale in scales]


def _scale(unit: Unit, name: str, time_unit: str | None) -> Fraction:
    """A unit of the wrong kind, such as seconds on a rate, leaves the number as it is."""
    if unit.percent:
        return Fraction(100)
    if not (unit.time and time_unit):
        return Fraction(1)
    ratio = SECONDS[unit.time] / SECONDS[time_unit]
    scales = {("rate", True): ratio, ("time", False): 1 / ratio}
    return scales.get((QUESTIONS[name].kind, unit.per), Fraction(1))


def _diagnosis(
    readings: list[Reading], name: str, problem: Problem, tolerance: Tolerance
) -> tuple[Reading, str | None, Fraction | None]:
    """The reading that is nearest to a known mistake, with that mistake and its exact answer."""
    matches = [
        (reading, mistake, value)
        for mistake, value in mistaken_answers(problem, name)
        for reading in readings
        if reading.agrees(value, tolerance)
    ]
    if matches:
        return min(matches, key=lambda match: abs(match[0].value - match[2]))
    first = readings[0]
    if first.scale != 1 and tolerance.accepts(first.number, problem.key[name]):
        return first, "wrong-unit", None
    return first, None, None


def _followed(name: str, answers: Mapping[str, Answer], problem: Problem, rule: Rule) -> Answer:
    """A wrong answer, with credit if it follows from the student's own."""
    answer = answers[name]
    assert answer.reading
    for sources, formula in _derivations(name, answers, problem):
        used = [answers.get(source) for source in sources]
        inputs = [_numbers_behind(each, problem) for each in used]
        if not any(
            (value := formula(*numbers)) and answer.reading.agrees(value, rule.tolerance)
            for numbers in product(*inputs)
        ):
            continue
        if all(each and each.verdict == "correct" for each in used):
            if name == "little":
                # The question asks for the product of the student's answers, rounded as they are.
                right = replace(answer, verdict="correct", score=answer.max_score)
                return replace(right, mistake=None, feedback="")
            if answer.mistake:
                continue
            advice = "Keep more digits until the last step."
        else:
            advice = "The method is right; the error is carried over."
        titles = " and ".join(QUESTIONS[source].title.lower() for source in sources)
        return replace(
            answer,
            verdict="follow-through",
            score=max(answer.score, rule.follow_through * answer.max_score),
            feedback=f"This follows from your own {titles}. {advice}",
        )
    return answer


def _numbers_behind(answer: Answer | None, problem: Problem) -> set[Fraction]:
    """What a student may have gone on with: the number as written, or as it was before rounding."""
    if answer is None:
        return set()
    if answer.points is not None:
        steps = steps_of(answer.points, problem.start, problem.end)
        return {total(step.area for step in steps) / problem.duration}
    return {number for number in (answer.value, answer.meant) if number}


def _derivations(
    name: str, answers: Mapping[str, Answer], problem: Problem
) -> Iterator[tuple[tuple[str, ...], Callable[..., Fraction | None]]]:
    """The ways in which an answer can be worked out from others."""
    # Population and delay each follow from the other, but only one of them gets the credit.
    delay, population = answers.get("delay"), answers.get("population")
    delay_first = bool(delay and (delay.verdict == "correct" or delay.mistake)) and not (
        delay and delay.mistake and population and population.mistake
    )
    edges = (problem.key["carried_out"] - problem.key["carried_in"]) / problem.duration
    if name == "population":
        yield ("curve",), lambda mean: mean
        if delay_first:
            yield ("throughput", "delay"), lambda rate, time: rate * time + edges
    elif name == "delay" and not delay_first:
        yield ("throughput", "population"), lambda rate, jobs: (jobs - edges) / rate
    elif name == "little":
        yield ("throughput", "delay"), lambda rate, time: rate * time
    elif name == "wait":
        yield ("delay",), lambda time: time - problem.service_moment(1)
    elif name == "utilization":
        yield ("throughput",), lambda rate: rate * problem.service_moment(1)
    elif name == "pk_wait":

        def wait(rate: Fraction, load: Fraction) -> Fraction | None:
            return rate * problem.service_moment(2) / (2 * (1 - load)) if load != 1 else None

        yield ("throughput", "utilization"), wait
        yield ("utilization",), lambda load: wait(problem.arrival_rate, load)
