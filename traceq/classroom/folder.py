"""The stored exercise: key/exercise.json, which holds every variant's numbers and the wording.

It also holds any problem file and rubric, so grading needs nothing else. Nothing in it runs.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from traceq.classroom.answers.grid import Document, open_document
from traceq.classroom.answers.roster import Student
from traceq.classroom.levels import LEVELS
from traceq.classroom.levels.from_file.file_level import level_in
from traceq.classroom.levels.level import Level
from traceq.classroom.problems.problem import FACT, Problem, check, with_facts
from traceq.classroom.problems.questions import Asked, Vocabulary, vocabulary_of
from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.units import SECONDS

FORMAT, VERSION = "traceq-exercise", 3
MANIFEST = "key/exercise.json"
_LONGEST_TEMPLATE = 20_000
_QUESTION = re.compile(r"^ *\[(\w+)\]", re.MULTILINE)


@dataclass(frozen=True)
class Stored:
    """All that is needed to grade an exercise, and to add a student to it."""

    title: str
    kind: Level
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
    #: Whether the folder holds the level's problem file. Those of version 2 only name the level.
    holds_problem: bool = False
    #: The settings of the rubric that it was set with, if any.
    rubric: Mapping[str, Any] | None = None

    @property
    def level(self) -> str:
        return self.kind.name

    @property
    def example(self) -> Problem:
        return next(iter(self.variants.values()))

    @cached_property
    def worded(self) -> tuple[str, Asked]:
        """The template's story, and the questions with the words that follow each [name] in it."""
        level, facts = self.kind, self.example.facts()
        if len(self.template) > _LONGEST_TEMPLATE:
            raise TraceqError(
                f"--template has over {_LONGEST_TEMPLATE:,} characters.", "Shorten it."
            )
        story, *rest = _QUESTION.split(self.template)
        texts = dict(zip(rest[::2], (" ".join(text.split()) for text in rest[1::2]), strict=True))
        # One letter in braces is more likely to be mathematics than a mistyped name.
        in_braces = [name for name in FACT.findall(self.template) if len(name) > 1]
        named = ("{", "}", in_braces, facts), ("[", "]", texts, level.asked)
        for left, right, used, known in named:
            if unknown := [name for name in used if name not in known]:
                raise TraceqError(
                    f"--template: level {level.name} has no {quoted(left + unknown[0] + right)}.",
                    f"It has {', '.join(left + name + right for name in known)}.",
                )
        known_questions = vocabulary_of(level.asked).values()
        own = Vocabulary(*(replace(q, text=texts.get(q.name) or q.text) for q in known_questions))
        return story.strip() or level.wording, own.only(*level.asked) if texts else level.asked

    def paragraphs(self, problem: Problem) -> list[str]:
        """The story with a problem's numbers, any that it does not name, and the assumptions."""
        story, assumptions = self.worded[0], self.kind.assumptions
        named = FACT.findall(" ".join([story, assumptions, *(q.text for q in self.asked.values())]))
        unnamed = (name for name in problem.facts() if name not in named)
        rest = "; ".join(f"{name.replace('_', ' ')}: {{{name}}}" for name in unnamed)
        parts = re.split(r"\n\s*\n", "\n\n".join([story, rest[:1].upper() + rest[1:], assumptions]))
        return [filled(" ".join(part.split()), problem) for part in parts if part.strip()]

    @property
    def asked(self) -> Asked:
        return self.worded[1]


def filled(text: str, problem: Problem) -> str:
    facts = problem.facts()
    return printable(with_facts(text, lambda name: facts.get(name, f"{{{name}}}")))


def read_problem(source: Any) -> tuple[Level, Document]:
    """The level in an instructor's problem file, which is named after the file."""
    document = open_document(source)
    return level_in(document.text, Path(document.name).stem, document.name), document


def corrected(stored: Stored, level: Level, file_name: str) -> Stored:
    """An exercise under a corrected problem file. Each student keeps the numbers that they got."""
    handed_out = stored.example.stored().get("given", {}).keys()
    remedy = "A corrected problem keeps the exercise's unit, and the numbers that students got."
    if not stored.kind.file_text or (level.unit or stored.unit) != stored.unit:
        raise TraceqError("this is not the exercise's problem.", remedy, place=file_name)
    if list(level.asked) != list(stored.asked):
        cause = f"its questions are not those that were handed out: {', '.join(stored.asked)}."
        raise TraceqError(cause, "To drop one, give it no points in a --rubric.", place=file_name)
    variants = {}
    for student, problem in stored.variants.items():
        try:
            variants[student] = level.loaded(problem.stored(), stored.unit)
        except TraceqError:
            raise
        except KeyError as error:
            raise TraceqError(f"no student got {error}.", remedy, place=file_name) from error
        except ValueError as error:
            cause = f"it has no answer for the numbers of {quoted(student)}: {error}."
            raise TraceqError(cause, "Check that formula.", place=file_name) from error
    result = replace(stored, kind=level, variants=variants)
    if lost := sorted(handed_out - result.example.stored()["given"].keys()):
        raise TraceqError(f"it no longer draws and tells {lost[0]}.", remedy, place=file_name)
    return result


def manifest_in(folder: str | os.PathLike[str]) -> Path | None:
    """The file of an exercise, given its folder, its key folder or the file itself."""
    paths = Path(folder, MANIFEST), Path(folder, "exercise.json"), Path(folder)
    return next((path for path in paths if os.path.isfile(path)), None)


def dumps(stored: Stored) -> str:
    """The exercise as JSON, with a line a student, in the oldest version that can hold it."""
    own = {name: value for name in ("template", "own_trace") if (value := getattr(stored, name))}
    version = 2 if own else stored.kind.version
    if stored.rubric is not None:
        own["rubric"] = stored.rubric
    if stored.holds_problem:
        own["problem"] = stored.kind.file_text.split("\n")
    head = {"format": FORMAT, "version": 3 if own.keys() & {"rubric", "problem"} else version}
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
        check(version in range(1, VERSION + 1), f"its version is {quoted(version)}")
        return _stored(data, printable(path))
    except TraceqError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise TraceqError(
            f"{printable(path)} is damaged ({printable(cause, 100)}). Restore it from a copy."
        ) from error


def _stored(data: Mapping[str, Any], file_name: str) -> Stored:
    title, level, seed, unit = (_text(data[name]) for name in ("title", "level", "seed", "unit"))
    holds_problem = "problem" in data
    check((holds_problem or level in LEVELS) and unit in SECONDS, "its level or unit is not known")
    if holds_problem:
        check(isinstance(data["problem"], list), "its problem is not a list of lines")
        text = "\n".join(map(_text, data["problem"]))
        kind: Level = level_in(text, level, f"the problem in {file_name}")
    else:
        kind = LEVELS[level]
    students, variants = [], {}
    for entry in data["students"]:
        columns = {heading: _text(cell) for heading, cell in entry["columns"].items()}
        student = Student(_text(entry["id"]), _text(entry["name"]), _text(entry["email"]), columns)
        check(student.id not in variants, f"{quoted(student.id)} is in it twice")
        students.append(student)
        variants[student.id] = kind.loaded(entry, unit)
    check(bool(students), "it has no students")
    check(isinstance(data.get("rubric", {}), dict), "its rubric is not a table")
    return Stored(
        title=title,
        kind=kind,
        seed=seed,
        unit=unit,
        numbered=bool(data["numbered"]),
        students=students,
        variants=variants,
        template=_text(data.get("template", "")),
        own_trace=bool(data.get("own_trace")),
        holds_problem=holds_problem,
        rubric=data.get("rubric"),
    )


def _text(value: object) -> str:
    check(isinstance(value, str), f"{value!r} should be text")
    return str(value)
