"""Answers that belong to another student's variant."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from traceq.classroom.levels import LESSONS
from traceq.classroom.marking.marks import Answer, fits
from traceq.classroom.marking.rubric import Rubric
from traceq.classroom.problems.problem import Problem
from traceq.core.clock import Floats

MISTAKE = "other-variant"
#: Where more variants than this share the right answers, one slip can land on another by chance.
MOST_ALIKE = 3


class Variants:
    """An exercise's variants, to be searched by their answers."""

    def __init__(self, problems: Mapping[str, Problem], rubric: Rubric) -> None:
        self._problems, self._rubric = list(problems.items()), rubric
        self._keys: dict[str, Floats] = {}

    def fitting(self, answers: Mapping[str, Answer]) -> list[str]:
        """The variants for which all of these answers that could be read are right."""
        read, rules = _read(answers), self._rubric.rules
        near = np.ones(len(self._problems), bool)
        for name, answer in read.items():
            if answer.value is not None:
                key = self._key(name)
                near &= np.abs(key - float(answer.value)) <= key * rules[name].tolerance.reach
        return [
            owner
            for owner, problem in map(self._problems.__getitem__, np.flatnonzero(near))
            if all(fits(answer, problem, rules[name]) for name, answer in read.items())
        ]

    def solved_instead(self, answers: Mapping[str, Answer]) -> str | None:
        """The variant that a student has solved for their own, if chance cannot explain it."""
        read = _read(answers)
        right = {name: answer for name, answer in read.items() if answer.verdict == "correct"}
        wrong = read.keys() - right.keys()
        unexplained = any(a.verdict == "wrong" and not a.mistake for a in read.values())
        if not unexplained or not (
            any(read[name].points for name in wrong) or (len(read) > 2 and len(wrong) > 1)
        ):
            return None
        # A model has few givens, so one slip that is carried through can match another variant.
        slips = [each for each in read.values() if each.verdict == "wrong"]
        if len(slips) == 1 and slips[0].question.peers.is_fixed:
            return None
        if not (owners := self.fitting(answers)):
            return None
        # A curve, or more than the two independent numbers of Little's law, leaves no doubt.
        free = (not (a.question.core or a.question.from_own_answers) for a in read.values())
        sure = not right or any(free)
        return owners[0] if sure or len(self.fitting(right)) <= MOST_ALIKE + 1 else None

    def _key(self, name: str) -> Floats:
        if name not in self._keys:
            self._keys[name] = np.array([float(problem.key[name]) for _, problem in self._problems])
        return self._keys[name]


def as_other_variant(answers: Mapping[str, Answer], rubric: Rubric) -> dict[str, Answer]:
    """These answers with each wrong one put down to the other variant, and no follow-through."""
    credit, lesson = rubric.mistakes.get(MISTAKE, 0), LESSONS[MISTAKE]
    return {
        name: replace(
            a, verdict="wrong", mistake=MISTAKE, score=a.max_score * credit, feedback=lesson
        )
        if a.verdict in ("wrong", "follow-through")
        else a
        for name, a in answers.items()
    }


def _read(answers: Mapping[str, Answer]) -> dict[str, Answer]:
    """The answers that could be read. A curve, the slowest to compare, comes last."""
    read = [(name, answer) for name, answer in answers.items() if answer.reading or answer.points]
    return dict(sorted(read, key=lambda item: bool(item[1].points)))
