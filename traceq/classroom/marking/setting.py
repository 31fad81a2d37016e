"""What was set: the questions that count, and the variant that some answers fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from traceq.classroom import folder
from traceq.classroom.answers.submissions import Submissions
from traceq.classroom.marking.marks import Answer
from traceq.classroom.marking.rubric import Source, read_rubric, rubric_of
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import QUESTIONS, Asked
from traceq.classroom.problems.solution import solve
from traceq.classroom.problems.timeline import Timeline
from traceq.core.arrays import Floats
from traceq.core.errors import ResultWarning, TraceqError
from traceq.readers.options import flag

#: Where more variants than this share the right answers, one slip can land on another by chance.
MOST_ALIKE = 3


class Setting:
    """An exercise with its variants, or one trace for all, and the rubric."""

    def __init__(
        self,
        exercise: Any,
        trace: Any,
        window: Sequence[object] | None,
        options: dict[str, Any],
        rubric: Source,
        problem: Any = None,
    ) -> None:
        if (exercise is None) == (trace is None):
            raise TraceqError("Give either --exercise DIR, or --trace FILE for one common problem.")
        if trace is not None and problem is not None:
            raise TraceqError("--problem corrects an --exercise.", "With --trace, leave it out.")
        self.stored: folder.Stored | None = None
        self.warnings: Sequence[ResultWarning] = ()
        #: The only problem, or any one of the variants.
        self.problem: Problem
        if trace is not None:
            solution = solve(trace, window, **options)
            self.problem, self.warnings = solution.problem, solution.warnings
            answerable = ("curve", *self.problem.key)
            # Without words on a handout, a question's letter may not be the instructor's.
            unworded = (replace(each, text="") for each in QUESTIONS.values())
            self.askable: Asked = {each.name: each for each in unworded if each.name in answerable}
            self.paths = solution.observation.trace.reading.paths
        elif extra := [*options, *(["from"] if window else [])]:
            raise TraceqError(f"{flag(extra[0])} is for --trace. An exercise holds its own traces.")
        else:
            path = getattr(exercise, "folder", exercise)
            self.stored, self.paths = folder.load(path), (str(folder.manifest_in(path)),)
            # A question that had no points when the exercise was set is not on its handouts.
            left_out = self.stored.asked.keys() - rubric_of(self.stored).counted(self.stored.asked)
            if problem is not None:
                level, document = folder.read_problem(problem)
                self.stored = folder.corrected(self.stored, level, document.name)
                self.paths += document.paths
                self.warnings = document.warnings
            self.problem = self.stored.example
            self.askable = {n: each for n, each in self.stored.asked.items() if n not in left_out}
        if self.stored and rubric is None:
            self.rubric = rubric_of(self.stored)
        else:
            self.rubric = read_rubric(rubric, self.stored.kind if self.stored else None)
        self.variants = self.stored.variants if self.stored else {}
        #: The students for whom it was set, if it knows them.
        self.owners = self.stored.students if self.stored and not self.stored.numbered else ()
        self._keys: dict[str, Floats] = {}

    @property
    def _due(self) -> list[str]:
        """The questions that were asked for certain. An exercise has asked all of its own."""
        named = self.rubric.named
        return [name for name, q in self.askable.items() if self.stored or q.core or name in named]

    def questions(self, received: Submissions) -> tuple[Asked, list[ResultWarning]]:
        """The questions to grade, and a warning of those that are left out."""
        askable, rules = self.askable, self.rubric.rules
        # A table answers the questions that have a column, and papers those that many answer.
        answered = received.readable(askable) if received.columns is None else Counter()
        most = max(answered.values(), default=0)
        common = (name for name in askable if name in self._due or 2 * answered[name] > most)
        asked = list(received.columns or common)
        left_out = []
        if rare := [name for name in askable if answered[name] and name not in asked]:
            left_out.append(
                f"Few students answered {', '.join(rare)}, so the grades leave that out. To "
                f"grade it, give a --rubric with the line [questions.{rare[0]}]."
            )
        if absent := [name for name in self._due if name not in asked and rules[name].points]:
            left_out.append(
                f"{received.name} has no column of answers for {', '.join(absent)}, so the "
                "grades leave that out. If there is one, name it like "
                f"--column {absent[0]}=HEADING."
            )
        if not (graded := {name: askable[name] for name in asked if rules[name].points}):
            raise TraceqError("The rubric gives no points to any question that was answered.")
        return graded, [ResultWarning("questions-left-out", message) for message in left_out]

    def fitting(self, answers: Mapping[str, Answer]) -> list[str]:
        """The variants for which all of these answers that could be read are right."""
        read, rules = _read(answers), self.rubric.rules
        near = np.ones(len(self.variants), bool)
        for name, answer in read.items():
            if answer.value is not None:
                key = self._key(name)
                near &= np.abs(key - float(answer.value)) <= key * rules[name].tolerance.reach
        owners = compress(self.variants, near.tolist())
        return [owner for owner in owners if all(self._fits(a, owner) for a in read.values())]

    def _fits(self, answer: Answer, owner: str) -> bool:
        problem, name = self.variants[owner], answer.question.name
        if answer.reading:
            return answer.reading.agrees(problem.key[name], self.rubric.rules[name].tolerance)
        assert answer.points and isinstance(problem, Timeline)
        return problem.curve(answer.points) == problem.steps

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
            self._keys[name] = np.array([float(each.key[name]) for each in self.variants.values()])
        return self._keys[name]


def _read(answers: Mapping[str, Answer]) -> dict[str, Answer]:
    """The answers that could be read. A curve, the slowest to compare, comes last."""
    read = [(name, answer) for name, answer in answers.items() if answer.reading or answer.points]
    return dict(sorted(read, key=lambda item: bool(item[1].points)))
