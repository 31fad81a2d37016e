"""Marking one answer of one student."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import product, starmap
from typing import Literal

from traceq.classroom.answers.choice import Chosen, read_number
from traceq.classroom.answers.curves import PAIRS, Points, differences, read_curve
from traceq.classroom.answers.figures import Figures
from traceq.classroom.answers.labels import fits
from traceq.classroom.answers.numbers import (
    SEVERAL,
    Typed,
    Unreadable,
    is_blank,
    mentioned,
)
from traceq.classroom.answers.submissions import Entry, Submission
from traceq.classroom.answers.units import Unit
from traceq.classroom.marking.rubric import Rubric
from traceq.classroom.problems.exact import Tolerance, short, total
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import Question
from traceq.classroom.problems.timeline import Timeline
from traceq.core.results import INTERNAL, Record
from traceq.core.units import conversion

Verdict = Literal["correct", "follow-through", "wrong", "blank", "unreadable"]
VERDICTS: tuple[Verdict, ...] = ("correct", "follow-through", "wrong", "blank", "unreadable")

_DATED = "a spreadsheet turned it into a date"
MOST_SEARCHED = 20_000
#: How a number scales with the unit of time, by what is asked and whether its unit has a "per".
_POWERS = {("rate", True): 1, ("time", False): -1, ("square", False): -2}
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
class Answer(Record):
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

    def put_down_to(self, mistake: str, rubric: Rubric) -> Answer:
        score = self.max_score * rubric.mistakes.get(mistake, 0)
        text = rubric.lessons[mistake]
        return replace(self, verdict="wrong", mistake=mistake, score=score, feedback=text)


class Marking:
    """One answer as it was typed, beside all that it is marked against."""

    def __init__(
        self,
        submission: Submission,
        question: Question,
        problem: Problem,
        rubric: Rubric,
        markings: Mapping[str, Marking],
    ) -> None:
        self.submission = submission
        self.entry = submission.entries.get(question.name, Entry())
        self.question = question
        self.problem = problem
        self.rubric = rubric
        self.rule = rubric.rules[question.name]
        #: The unit of time of the key.
        self.unit = question.time_unit or problem.unit
        #: The number that was read, once it has been.
        self.chosen: Chosen | None = None
        self._markings = markings
        right = problem.key.get(question.name)
        self.blank = Answer(
            "blank", self.entry.text, self.rule.points, expected=right, question=question
        )

    def answer(self) -> Answer:
        submission = self.submission
        try:
            if submission.fault:
                raise Unreadable(submission.fault)
            if is_blank(self.entry.text):
                if submission.partly_read:
                    raise Unreadable("it is not in the text that was read, but may be elsewhere")
                return replace(self.blank, feedback="No answer was given.")
            if self.question.kind == "curve" and isinstance(self.problem, Timeline):
                return self._curve(self.problem, submission.partly_read)
            return self._number()
        except Unreadable as error:
            return self.unreadable(str(error))

    def unreadable(self, why: str) -> Answer:
        feedback = f"This could not be read: {why}."
        return replace(self.blank, verdict="unreadable", feedback=feedback, review=why)

    @property
    def others(self) -> list[Marking]:
        """The student's other answers that are not blank."""
        others = (each for each in self._markings.values() if each is not self)
        return [each for each in others if not is_blank(each.entry.text)]

    @cached_property
    def stated(self) -> tuple[Fraction, ...]:
        """The number that it gives when read by itself, if any."""
        try:
            return read_number(self.entry.text, self.question, self.unit).values[:1]
        except Unreadable:
            return ()

    @cached_property
    def figures(self) -> Figures:
        problem, name = self.problem, self.question.name
        own = [value for each in self.others for value in each.stated]
        steps = list(problem.figures())
        # A student may also give a difference, the other side of a probability, or an inverse.
        for other, value in problem.key.items():
            peer = self.question.peers.get(other)
            kind = peer.kind if peer else None
            is_inverted = kind == "rate" or (peer and "service time" in peer.title)
            steps += [value - problem.key[name]] if kind == self.question.kind else []
            steps += [1 - value] if kind == "share" else []
            steps += [1 / value] if value and is_inverted else []
        mistaken = (each.value for each in problem.mistakes(name))
        answers = (*problem.key.values(), *own)
        right = tuple(problem.accepted(name))
        return Figures(tuple(steps), answers, right, tuple(mistaken), self.unit)

    def _curve(self, problem: Timeline, partly_read: bool) -> Answer:
        points = read_curve(self.entry.text)
        wrong = differences(problem.curve(points), problem.steps)
        share = 1 - total(step.end - step.start for step, _ in wrong) / problem.duration
        answer = replace(self.blank, points=points, share=share, score=share * self.rule.points)
        if not wrong:
            return replace(answer, verdict="correct")
        step, level = wrong[0]
        feedback = (
            f"Your n(t) is right for {int(100 * share)}% of the window. It first goes wrong at "
            f"t = {short(step.start)}, where you have {step.level} and the true count is {level}."
        )
        why = "the pairs are wrong, but n(t) may be drawn as well" if partly_read else None
        return replace(
            answer, verdict="wrong", first_wrong=step.start, feedback=feedback, review=why
        )

    def _number(self) -> Answer:
        question, points = self.question, self.rule.points
        unit = self.entry.unit.time or self.unit
        typed = self.chosen = read_number(self.entry.text, question, unit, lambda: self.figures)
        impossible = not fits(typed, question)
        for reading, right in product(self.readings(typed), self.problem.accepted(question.name)):
            if self.agrees(reading, right) and not impossible:
                if typed.is_hedged:
                    raise Unreadable(SEVERAL)
                why = f"{_DATED}; it may have been {reading.number}, which is right" * typed.dated
                answer = replace(self.blank, verdict="correct", score=points, review=why or None)
                return replace(answer, reading=reading, value=reading.value, meant=right)
        if typed.dated:
            raise Unreadable(f"{_DATED}; it may have been {typed.values[0]} or {typed.values[1]}")
        reading, mistake, meant = self._diagnosis(typed)
        if impossible and meant is None:
            raise Unreadable(f"its unit or label does not fit the {question.words}")
        self._doubt_if_misread(typed)
        answer = replace(
            self.blank, verdict="wrong", reading=reading, value=reading.value, meant=meant
        )
        return answer.put_down_to(mistake, self.rubric) if mistake else answer

    def agrees(self, reading: Reading, right: Fraction) -> bool:
        return reading.agrees(right, self.rule.tolerance)

    def readings(self, typed: Typed) -> list[Reading]:
        scale = self._scale(typed.unit or self.entry.unit, self.unit)
        if self.question.kind == "share" and not typed.unit:
            # No server is 80 times busy: a bare 80 is in percent, and a bare 0.8 is not.
            scale = Fraction(100 if typed.values[0] > 5 else 1)
        return [Reading(value, scale) for value in typed.values]

    def _scale(self, unit: Unit, time_unit: str | None) -> Fraction:
        """A unit of the wrong kind, such as seconds on a rate, leaves the number as it is."""
        if self.question.own_unit:
            return Fraction(1)
        power = _POWERS.get((self.question.kind, unit.per), 0)
        return Fraction(100) if unit.percent else conversion(unit.time, time_unit) ** power

    def _diagnosis(self, typed: Typed) -> tuple[Reading, str | None, Fraction | None]:
        """The reading that is nearest to a known mistake, that mistake and its exact answer."""
        readings = self.readings(typed)
        matches = [
            (reading, mistake, value)
            for mistake, value, divisor in self.problem.mistakes(self.question.name)
            for reading in readings
            if self.agrees(reading, value) and _shows(typed, value * reading.scale, divisor)
        ]
        if matches:
            return min(matches, key=lambda match: abs(match[0].value - match[2]))
        first = readings[0]
        unconverted = first.scale != 1 and self.is_right(Reading(first.number))
        return first, "wrong-unit" if unconverted else None, None

    def is_right(self, *readings: Reading) -> bool:
        right = self.problem.key[self.question.name]
        return any(self.agrees(reading, right) for reading in readings)

    def _doubt_if_misread(self, typed: Typed) -> None:
        """No answer is called wrong that is right in another unit or sense of its heading."""
        entry, problem, number = self.entry, self.problem, typed.values[0]
        if (unit := typed.unit or entry.unit).time and not problem.unit:
            scales = (self._scale(unit, each) for each in ("ms", "s", "min", "h"))
            if self.is_right(*(Reading(number, scale) for scale in scales)):
                raise Unreadable(
                    "it has a unit of time and the trace has none (name it with --unit)"
                )
        for other in problem.accepted(entry.may_mean) if entry.may_mean in problem.key else ():
            if self.agrees(self.readings(typed)[0], other):
                raise Unreadable(f"it is right if its heading means the {entry.may_mean}")
        bare_share = self.question.kind == "share" and not typed.unit
        if bare_share and self.is_right(Reading(number, Fraction(100))):
            raise Unreadable("it is right if it is meant in percent")
        wordy = "" if re.fullmatch(r"-?(?:[\d.,]+|\d+/\d+)", entry.text) else entry.text
        wordy = PAIRS.sub(" ", wordy)
        if self.holds_the_right_value(f"{wordy}\n{entry.context}"):
            raise Unreadable("the work holds other numbers that may be meant as the answer")

    def holds_the_right_value(self, text: str) -> bool:
        numbers = mentioned(text[:MOST_SEARCHED], self.question)
        return any(self.is_right(*self.readings(typed)) for typed in numbers)

    def followed(self, reading: Reading, answers: Mapping[str, Answer]) -> Answer:
        """A wrong answer, with credit if it follows from the student's own."""
        answer, points, doubt = answers[self.question.name], self.rule.points, None
        right = [question for question, each in answers.items() if each.verdict == "correct"]
        mistaken = [question for question, each in answers.items() if each.mistake]
        for sources, formula in self.problem.derivations(self.question.name, right, mistaken):
            if not set(sources) <= answers.keys():
                continue
            used = [answers[source] for source in sources]
            if any(each.verdict == "unreadable" for each in used):
                doubt = "it is wrong, but may follow from an answer that could not be read"
            results = starmap(formula, product(*map(self._numbers_behind, used)))
            if not any(self.agrees(reading, value) for value in filter(None, results)):
                continue
            exact = set(sources) <= set(right)
            if exact and self.question.from_own_answers:
                return replace(answer, verdict="correct", score=points, mistake=None, feedback="")
            if not (exact and answer.mistake) and _in_earnest(answer, used):
                titles = " and ".join(each.question.words for each in used)
                feedback = f"This follows from your own {titles}. {_ADVICE[exact]}"
                score = max(answer.score, self.rule.follow_through * points)
                return replace(answer, verdict="follow-through", score=score, feedback=feedback)
        return replace(answer, review=doubt)

    def _numbers_behind(self, answer: Answer) -> set[Fraction]:
        """What a student may have gone on with: the number as written, or before rounding."""
        problem = self.problem
        if answer.points and isinstance(problem, Timeline):
            return {total(step.area for step in problem.curve(answer.points)) / problem.duration}
        return {number for number in (answer.value, answer.meant) if number}


def _shows(typed: Typed, value: Fraction, divisor: Fraction) -> bool:
    """Whether the working allows a mistake: who writes 25/15 has not divided by 12."""
    if typed.divisor is None or divisor == 1 or typed.ratio == value:
        return True
    return abs(typed.divisor - divisor) <= abs(divisor) / 50


def _in_earnest(answer: Answer, used: Sequence[Answer]) -> bool:
    """Whether answers that fit a formula were worked out. 1, 1 and 1 fit N = X × T as well."""
    if any(each.verdict == "correct" or each.points for each in used):
        return True
    near = (
        each.mistake or (each.value and each.expected and 1 / 2 <= each.value / each.expected <= 2)
        for each in used
    )
    return all(near) and all(each.value != answer.value for each in used)
