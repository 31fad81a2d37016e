"""The stored exercise: key/exercise.json, which holds every variant's numbers."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from traceq.classroom.answers.roster import Student
from traceq.classroom.levels import LEVELS
from traceq.classroom.problems.problem import Problem, check
from traceq.classroom.problems.questions import Asked
from traceq.classroom.wording import reworded
from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.units import SECONDS

FORMAT, VERSION = "traceq-exercise", 2
MANIFEST = "key/exercise.json"


@dataclass(frozen=True)
class Stored:
    """All that is needed to grade an exercise, and to add a student to it."""

    title: str
    level: str
    seed: str
    unit: str
    #: True where variants have numbers and no owners, because there was no roster.
    numbered: bool
    students: Sequence[Student]
    #: Each student's problem, by id.
    variants: Mapping[str, Problem]
    #: The instructor's own wording, and whether all the variants are their own trace.
    template: str = ""
    own_trace: bool = False

    @cached_property
    def worded(self) -> tuple[str, Asked]:
        """The story and the questions."""
        return reworded(LEVELS[self.level], self.template, next(iter(self.variants.values())))

    @property
    def asked(self) -> Asked:
        return self.worded[1]

    @property
    def questions(self) -> tuple[str, ...]:
        return tuple(self.asked)


def manifest_in(folder: str | os.PathLike[str]) -> Path | None:
    """The file of an exercise, given its folder, its key folder or the file itself."""
    paths = Path(folder, MANIFEST), Path(folder, "exercise.json"), Path(folder)
    return next((path for path in paths if os.path.isfile(path)), None)


def dumps(stored: Stored) -> str:
    """The exercise as JSON, with a line a student, in the oldest version that can hold it."""
    own = {name: value for name in ("template", "own_trace") if (value := getattr(stored, name))}
    head = {"format": FORMAT, "version": 2 if own else LEVELS[stored.level].version}
    head |= {name: getattr(stored, name) for name in ("title", "level", "seed", "unit", "numbered")}
    lines = [json.dumps(vars(each) | stored.variants[each.id].stored()) for each in stored.students]
    students = ",\n    ".join(lines)
    return f'{json.dumps(head | own, indent=2)[:-2]},\n  "students": [\n    {students}\n  ]\n}}\n'


def load(folder: str | os.PathLike[str]) -> Stored:
    """The exercise in a folder. Nothing is drawn again: the problems are those that were set."""
    path = manifest_in(folder)
    if path is None:
        raise TraceqError(
            f"{printable(os.fspath(folder))} is no exercise: it has no {MANIFEST}. "
            "Name the folder that `traceq exercise --out` made."
        )
    try:
        data = json.loads(path.read_bytes())
        check(data["format"] == FORMAT, "it is of another format")
        version = data["version"]
        if type(version) is int and version > VERSION:
            raise TraceqError(
                f"{printable(path)} has format version {version}, and this traceq reads up to "
                f"version {VERSION}. Upgrade traceq to use it."
            )
        check(version in (1, VERSION), f"its version is {quoted(version)}")
        return _stored(data)
    except TraceqError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise TraceqError(
            f"{printable(path)} is damaged ({printable(cause, 100)}). Restore it from a copy."
        ) from error


def _stored(data: Mapping[str, Any]) -> Stored:
    title, level, seed, unit = (_text(data[name]) for name in ("title", "level", "seed", "unit"))
    check(level in LEVELS and unit in SECONDS, "its level or unit is not known")
    students, variants = [], {}
    for entry in data["students"]:
        columns = {heading: _text(cell) for heading, cell in entry["columns"].items()}
        student = Student(_text(entry["id"]), _text(entry["name"]), _text(entry["email"]), columns)
        check(student.id not in variants, f"{quoted(student.id)} is in it twice")
        students.append(student)
        variants[student.id] = LEVELS[level].loaded(entry, unit)
    check(bool(students), "it has no students")
    own = _text(data.get("template", "")), bool(data.get("own_trace"))
    return Stored(title, level, seed, unit, bool(data["numbered"]), students, variants, *own)


def _text(value: object) -> str:
    check(isinstance(value, str), f"{value!r} should be text")
    return str(value)
