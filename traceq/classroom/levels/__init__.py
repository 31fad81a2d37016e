"""The kinds of problem. To add one, write a module that makes a `Level`, and list it here."""

from traceq.classroom.levels import bernoulli, little, mg1, mmk, priority, scheduling
from traceq.classroom.problems import problem

_LEVELS = (*little.LEVELS, mg1.LEVEL, mmk.LEVEL, bernoulli.LEVEL, priority.LEVEL, scheduling.LEVEL)
#: The first is the default.
LEVELS = {level.name: level for level in _LEVELS}
#: One rubric may serve a whole course, so it may name the questions and mistakes of any level.
QUESTION_NAMES = tuple(dict.fromkeys(name for level in _LEVELS for name in level.asked))
LESSONS = problem.LESSONS | {name: text for each in _LEVELS for name, text in each.lessons.items()}
