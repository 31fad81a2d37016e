"""The kinds of problem. Those that are set by numbers are the TOML files in this folder."""

from importlib.resources import files

from traceq.classroom.levels import little, scheduling
from traceq.classroom.levels.from_file.file_level import level_in
from traceq.classroom.levels.level import Level
from traceq.classroom.problems import problem


def _in_file(name: str) -> Level:
    file = files(__name__) / f"{name}.toml"
    return level_in(file.read_text("utf-8"), name, file.name)


_FILES = ("mm1", "mg1", "mmk", "bernoulli", "priority")
_LEVELS = (*little.LEVELS, *map(_in_file, _FILES), scheduling.LEVEL)
#: The first is the default.
LEVELS = {level.name: level for level in _LEVELS}
#: One rubric may serve a whole course, so it may name the questions and mistakes of any level.
QUESTION_NAMES = tuple(dict.fromkeys(name for level in _LEVELS for name in level.asked))
LESSONS = problem.LESSONS | {name: text for each in _LEVELS for name, text in each.lessons.items()}
