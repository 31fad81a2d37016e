"""The stored exercise: key/exercise.json, which holds every variant's trace."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

from traceq.classroom.answers.roster import Student
from traceq.classroom.problems.exact import short
from traceq.classroom.problems.problem import Job, Problem
from traceq.classroom.problems.questions import LEVELS
from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.units import SECONDS

FORMAT, VERSION = "traceq-exercise", 1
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

    @property
    def questions(self) -> tuple[str, ...]:
        return LEVELS[self.level]


def manifest_in(folder: str | os.PathLike[str]) -> Path | None:
    """The file of an exercise, given its folder, its key folder or the file itself."""
    paths = Path(folder, MANIFEST), Path(folder, "exercise.json"), Path(folder)
    return next((path for path in paths if os.path.isfile(path)), None)


def dumps(stored: Stored) -> str:
    """The exercise as JSON, with a line a student. Times are text, which keeps them exact."""
    head = {"format": FORMAT, "version": VERSION}
    head |= {name: getattr(stored, name) for name in ("title", "level", "seed", "unit", "numbered")}
    lines = [json.dumps(_entry(each, stored.variants[each.id])) for each in stored.students]
    students = ",\n    ".join(lines)
    return f'{json.dumps(head, indent=2)[:-2]},\n  "students": [\n    {students}\n  ]\n}}\n'


def load(folder: str | os.PathLike[str]) -> Stored:
    """The exercise in a folder. Nothing is drawn again: the traces are those that were set."""
    path = manifest_in(folder)
    if path is None:
        raise TraceqError(
            f"{printable(os.fspath(folder))} is no exercise: it has no {MANIFEST}. "
            "Name the folder that `traceq exercise --out` made."
        )
    try:
        data = json.loads(path.read_bytes())
        _check(data["format"] == FORMAT, "it is of another format")
        version = data["version"]
        if type(version) is int and version > VERSION:
            raise TraceqError(
                f"{printable(path)} has format version {version}, and this traceq reads up to "
                f"version {VERSION}. Upgrade traceq to use it."
            )
        _check(version == VERSION, f"its version is {quoted(version)}")
        return _stored(data)
    except TraceqError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise TraceqError(
            f"{printable(path)} is damaged ({printable(cause, 100)}). Restore it from a copy."
        ) from error


def _entry(student: Student, problem: Problem) -> dict[str, Any]:
    names = ("arrival", "start", "departure") if problem.served else ("arrival", "departure")
    jobs = [{name: short(getattr(job, name)) for name in names} for job in problem.jobs]
    return {**vars(student), "from": short(problem.start), "to": short(problem.end), "jobs": jobs}


def _stored(data: Mapping[str, Any]) -> Stored:
    title, level, seed, unit = (_text(data[name]) for name in ("title", "level", "seed", "unit"))
    _check(level in LEVELS and unit in SECONDS, "its level or unit is not known")
    students, variants = [], {}
    for entry in data["students"]:
        columns = {heading: _text(cell) for heading, cell in entry["columns"].items()}
        student = Student(_text(entry["id"]), _text(entry["name"]), _text(entry["email"]), columns)
        _check(student.id not in variants, f"{quoted(student.id)} is in it twice")
        students.append(student)
        variants[student.id] = _problem(entry, level, unit)
    _check(bool(students), "it has no students")
    return Stored(title, level, seed, unit, bool(data["numbered"]), students, variants)


def _problem(entry: Mapping[str, Any], level: str, unit: str) -> Problem:
    jobs = []
    for number, job in enumerate(entry["jobs"], 1):
        arrival, departure = _time(job["arrival"]), _time(job["departure"])
        start = _time(job["start"]) if level == "fcfs" else None
        _check(arrival <= (start or arrival) <= departure, "a job's times are out of order")
        jobs.append(Job(str(number), arrival, departure, start))
    problem = Problem(tuple(jobs), _time(entry["from"]), _time(entry["to"]), unit)
    _check(problem.duration > 0 and bool(problem.departing), "a window has no departures")
    _check(level != "fcfs" or "pk_wait" in problem.key, "a server is overloaded")
    return problem


@lru_cache(1024)
def _time(text: str) -> Fraction:
    _check(bool(re.fullmatch(r"\d{1,15}(\.\d{1,15})?", text)), "a time is not a decimal")
    return Fraction(text)


def _text(value: object) -> str:
    _check(isinstance(value, str), f"{value!r} should be text")
    return str(value)


def _check(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
