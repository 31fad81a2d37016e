"""The rubric: points, tolerance and partial credit, from a TOML file.

The defaults are part of the format: they never change within version 1.
"""

from __future__ import annotations

import difflib
import json
import os
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from traceq.classroom.answers.grid import open_document
from traceq.classroom.folder import Stored
from traceq.classroom.levels import LESSONS, QUESTION_NAMES
from traceq.classroom.levels.level import Level
from traceq.classroom.problems.exact import Tolerance
from traceq.classroom.problems.questions import Asked
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import parse_number

VERSION = 1
RESUBMISSIONS = ("last", "first", "best")

_RULE_KEYS = ("points", "tolerance", "digits", "follow_through")

Source = str | os.PathLike[str] | Mapping[str, Any] | None


@dataclass(frozen=True)
class Rule:
    """How one question is marked."""

    points: Fraction = Fraction(1)
    tolerance: Tolerance = Tolerance()  # noqa: RUF009 (frozen)
    #: The share of the points for an answer that follows from the student's own.
    follow_through: Fraction = Fraction(1, 2)


@dataclass(frozen=True)
class Rubric:
    rules: Mapping[str, Rule] = field(default_factory=lambda: dict.fromkeys(QUESTION_NAMES, Rule()))
    #: The share of the points that each named mistake still earns.
    mistakes: Mapping[str, Fraction] = field(default_factory=dict)
    resubmissions: str = "last"
    #: The questions that the rubric names.
    named: tuple[str, ...] = ()
    paths: tuple[str, ...] = ()
    #: What to tell a student for each named mistake.
    lessons: Mapping[str, str] = field(default_factory=lambda: LESSONS)
    #: What was written, as JSON data for an exercise to store.
    settings: Mapping[str, Any] = field(default_factory=dict)

    def counted(self, asked: Asked) -> Asked:
        """The questions that have points."""
        return {name: question for name, question in asked.items() if self.rules[name].points}


def rubric_of(stored: Stored) -> Rubric:
    """The rubric that an exercise was set with, or else the default."""
    return _rubric(stored.rubric or {}, "the exercise's rubric", stored.kind)


def read_rubric(source: Source, level: Level | None = None) -> Rubric:
    """The rubric in a file or a mapping. A key that is not known is an error, not ignored.

    It may name the questions and mistakes of `level`, and of any level that traceq comes with.
    """
    if source is None or isinstance(source, Mapping):
        return _rubric(source or {}, "the rubric", level)
    document = open_document(source)
    try:
        return _rubric(tomllib.loads(document.text), document.name, level, document.paths)
    except tomllib.TOMLDecodeError as error:
        raise TraceqError(
            f'{document.name} is not TOML: {error}. Write a setting like tolerance = "2%".'
        ) from error


def _rubric(
    data: Mapping[str, Any], name: str, level: Level | None, paths: tuple[str, ...] = ()
) -> Rubric:
    if data.get("version", VERSION) != VERSION:
        raise TraceqError(
            f"{name} has version {quoted(data['version'])}, and this traceq reads version "
            f"{VERSION}. Upgrade traceq."
        )
    _table(data, ("version", *_RULE_KEYS, "resubmissions", "questions", "mistakes"), name)
    common = _rule(data, Rule(), name)
    rules = dict.fromkeys([*(level.asked if level else ()), *QUESTION_NAMES], common)
    lessons = {**LESSONS, **(level.lessons if level else {})}
    questions = _table(data.get("questions", {}), rules, f"{name}, [questions]")
    for question, settings in questions.items():
        place = f"{name}, [questions.{question}]"
        rules[question] = _rule(_table(settings, _RULE_KEYS, place), common, place)
    mistakes = _table(data.get("mistakes", {}), lessons, f"{name}, [mistakes]")
    resubmissions = data.get("resubmissions", "last")
    if resubmissions not in RESUBMISSIONS:
        raise TraceqError(
            f"{name}: resubmissions is {quoted(resubmissions)}. "
            f"Use one of {', '.join(RESUBMISSIONS)}."
        )
    shares = {key: _share(value, f"{name}, [mistakes]: {key}") for key, value in mistakes.items()}
    written = json.loads(json.dumps(data, default=_as_json))
    return Rubric(rules, shares, resubmissions, tuple(questions), paths, lessons, written)


def _as_json(value: object) -> object:
    """A rubric from a program may hold any mapping, and numbers such as fractions."""
    return dict(value) if isinstance(value, Mapping) else str(value)


def _table(data: object, keys: Collection[str], place: str) -> Mapping[str, Any]:
    if not isinstance(data, Mapping):
        raise TraceqError(f"{place} must be a table, with a line such as points = 2 under it.")
    for key in data:
        if key not in keys:
            near = difflib.get_close_matches(str(key), keys, 1)
            remedy = f"Did you mean {near[0]}?" if near else f"There are: {', '.join(keys)}."
            if key in QUESTION_NAMES:
                remedy = f"Write [questions.{key}], with points = 2 under it."
            raise TraceqError(f"{place}: there is no setting {quoted(key)}. {remedy}")
    return data


def _rule(data: Mapping[str, Any], base: Rule, place: str) -> Rule:
    if isinstance(data.get("points"), Mapping):
        raise TraceqError(f"{place}: give points to one question as [questions.delay], points = 2.")
    points = parse_number(data.get("points", base.points), f"{place}: points")
    if not 0 <= points <= 10**6:
        raise TraceqError(f"{place}: points is {quoted(data['points'])}. Give 0 to 1,000,000.")
    digits = data.get("digits", base.tolerance.digits)
    if type(digits) is not int or not 1 <= digits <= 15:
        raise TraceqError(f"{place}: digits is {quoted(digits)}. Give a whole number from 1 to 15.")
    share = _share(data.get("tolerance", base.tolerance.share), f"{place}: tolerance")
    if share == 1:
        raise TraceqError(f'{place}: a tolerance of 1 is 100%. For one percent, write "1%".')
    credit = _share(data.get("follow_through", base.follow_through), f"{place}: follow_through")
    return Rule(points, Tolerance(share, digits), credit)


def _share(value: object, what: str) -> Fraction:
    percent = isinstance(value, str) and value.endswith("%")
    share = parse_number(str(value)[:-1], what) / 100 if percent else parse_number(value, what)
    if not 0 <= share <= 1:
        raise TraceqError(f'{what}: {quoted(value)} is not a share. Write it like "50%" or 0.5.')
    return share
