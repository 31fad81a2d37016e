"""An exercise, and the checks on where and for whom it is set."""

from __future__ import annotations

import os
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from traceq.classroom.answers.grid import open_document
from traceq.classroom.answers.roster import Directory, Roster, Student, key_of
from traceq.classroom.dealing import dealt, hidden_mistakes
from traceq.classroom.folder import MANIFEST, Stored, load, read_problem
from traceq.classroom.levels import LEVELS
from traceq.classroom.levels.level import Level
from traceq.classroom.marking.rubric import Source, read_rubric, rubric_of
from traceq.classroom.problems.exact import Tolerance
from traceq.classroom.problems.problem import Problem, check
from traceq.classroom.problems.questions import numeric
from traceq.classroom.problems.solution import solve
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError, printable, quoted
from traceq.core.results import INTERNAL
from traceq.core.units import parse_duration, parse_unit

MOST_STUDENTS = 10_000
MOST_OWN_JOBS = 30


@dataclass(frozen=True, repr=False)
class Exercise:
    """An exercise as it now stands in its folder."""

    folder: str
    title: str
    level: str
    seed: str
    unit: str
    questions: Sequence[str]
    #: The ids of all its students, and of those who got a variant just now.
    students: Sequence[str]
    added: Sequence[str]
    warnings: tuple[ResultWarning, ...]
    stored: Stored = field(metadata=INTERNAL)

    def __repr__(self) -> str:
        return f"<Exercise for {len(self.students):,} students in {self.folder}>"


def numbered_roster(count: object) -> Roster:
    if not str(count).isdecimal() or not 1 <= int(str(count)) <= MOST_STUDENTS:
        raise TraceqError(f"--count {quoted(count)} is not a number from 1 to {MOST_STUDENTS:,}.")
    return Roster([Student(f"{number + 1:03}") for number in range(int(str(count)))])


def checked_settings(**given: object) -> dict[str, str]:
    settings = {
        name: printable(value).strip() for name, value in given.items() if value is not None
    }
    if empty := [name for name, value in settings.items() if not value]:
        raise TraceqError(f"--{empty[0]} is empty. Give it a value, or leave it out.")
    if "level" in settings and settings["level"] not in LEVELS:
        raise TraceqError(
            f"--level {quoted(settings['level'])} is not known. Use one of {', '.join(LEVELS)}."
        )
    if "unit" in settings:
        settings["unit"] = parse_unit(settings["unit"], "--unit")
    return settings


@dataclass(frozen=True)
class Material:
    """The instructor's own problem, if any, and the files that they gave."""

    problem: Problem | None = None
    warnings: Sequence[ResultWarning] = ()
    paths: tuple[str, ...] = ()


def new_exercise(
    settings: dict[str, str],
    numbered: bool,
    *,
    problem: Any,
    rubric: Source,
    template: Any,
    trace: Any,
    quantum: object,
    options: dict[str, Any],
) -> tuple[Stored, Material]:
    """An exercise that has no students yet."""
    level, material = _level(settings, problem)
    rules = read_rubric(rubric, level)
    if not numeric(rules.counted(level.asked)):
        raise TraceqError(
            "The rubric gives no points to any question that is answered by a number.",
            "Give at least one of them some.",
        )
    wording = None if template is None else open_document(template)
    stored = Stored(
        title=settings.get("title", level.title),
        kind=level,
        seed=settings.get("seed", secrets.token_hex(8)),
        unit=settings.get("unit", level.unit or "s"),
        numbered=numbered,
        students=[],
        variants={},
        template=wording.text if wording else "",
        own_trace=trace is not None,
        holds_problem=bool(level.file_text),
        rubric=None if rubric is None else rules.settings,
    )
    if trace is not None:
        material = _own_trace(stored, trace, quantum, options)
    if material.problem:
        stored = replace(stored, unit=str(material.problem.unit))
    paths = (*material.paths, *rules.paths, *(wording.paths if wording else ()))
    return stored, replace(material, paths=paths)


def _level(settings: dict[str, str], problem: Any) -> tuple[Level, Material]:
    if problem is None:
        return LEVELS[settings.get("level", next(iter(LEVELS)))], Material()
    if "level" in settings:
        raise TraceqError("--problem takes the place of --level.", "Give only one of them.")
    level, document = read_problem(problem)
    if level.unit and settings.get("unit", level.unit) != level.unit:
        raise TraceqError(
            f"its times are in {level.unit}, so --unit cannot be {settings['unit']}.",
            "Leave --unit out, or change the file's unit.",
            place=document.name,
        )
    return level, Material(None, document.warnings, document.paths)


def with_students(
    stored: Stored, new: Sequence[Student], common: Problem | None
) -> tuple[Stored, list[ResultWarning]]:
    """The exercise with a variant for each new student, or with the `common` problem."""
    if common:
        drawn, warnings = {each.id: common for each in new}, list[ResultWarning]()
    else:
        drawn, warnings = dealt(stored, new, _tolerances(stored))
    variants = {**stored.variants, **drawn}
    return replace(stored, students=[*stored.students, *new], variants=variants), warnings


def changed_numbers(previous: Stored | None, stored: Stored) -> list[ResultWarning]:
    """A warning if an exercise is set again with its seed, but some students get other numbers."""
    if previous is None or (previous.seed, previous.level) != (stored.seed, stored.level):
        return []
    both = previous.variants.keys() & stored.variants.keys()
    changed = sum(previous.variants[x].stored() != stored.variants[x].stored() for x in both)
    students = formatting.count(changed, "student")
    cause = f"The seed is the same, but the numbers of {students} have changed."
    remedy = "Hand out the new handouts, since answers to the old ones would be marked wrong."
    return [ResultWarning("changed-numbers", cause, remedy)] if changed else []


def _tolerances(stored: Stored) -> dict[str, Tolerance]:
    """Of the numeric questions that count."""
    rubric = rubric_of(stored)
    counted = numeric(rubric.counted(stored.kind.asked))
    return {each.name: rubric.rules[each.name].tolerance for each in counted}


def _own_trace(stored: Stored, trace: Any, quantum: object, options: dict[str, Any]) -> Material:
    level = stored.kind
    solution = solve(trace, **options)
    jobs, reading = solution.problem, solution.observation.trace.reading
    unit = jobs.unit or "s"
    try:
        check(len(jobs.jobs) <= MOST_OWN_JOBS, f"it has more than {MOST_OWN_JOBS} jobs")
        check(all(job.departure is not None for job in jobs.jobs), "a job never departs")
        length = None if quantum is None else parse_duration(quantum, "--quantum").to(unit)
        problem = level.loaded(level.adopted(jobs, length).stored(), unit)
    except ValueError as error:
        if isinstance(error, TraceqError):
            raise
        raise TraceqError(
            f"it cannot be set at level {level.name}: {error}.",
            "Choose another --level, or another window with --from and --to.",
            place=reading.name,
        ) from error
    warnings = [each for each in solution.warnings if each.code != "replayed"]
    if hidden := hidden_mistakes(problem, _tolerances(stored)):
        cause = f"these mistakes would give the right answer: {', '.join(hidden)}."
        remedy = "Change a time or the window if you want to catch them."
        warnings.append(ResultWarning("hidden-mistakes", cause, remedy, place=reading.name))
    return Material(problem, warnings, reading.paths)


def exercise_to_add_to(
    out: str | os.PathLike[str], settings: dict[str, str], numbered: bool
) -> Stored:
    stored, name = load(out), printable(out)
    if not Path(out, MANIFEST).is_file():
        raise TraceqError(f"{name} is only a part of an exercise. Give --out its whole folder.")
    for setting, value in settings.items():
        if value != getattr(stored, setting):
            raise TraceqError(
                f"{name} was made with another --{setting}. Leave it out: --add uses the folder's."
            )
    if numbered != stored.numbered:
        flag = "--count" if stored.numbered else "--roster"
        raise TraceqError(f"{name} was made with {flag}. Add to it with {flag} too.")
    return stored


def exercise_to_replace(out: Path, force: bool) -> Stored | None:
    """The exercise that is in the way, if the user has asked to replace it."""
    name = printable(out)
    if os.path.lexists(out) and not os.path.isdir(out):
        raise TraceqError(f"{name} is a file. Give --out the name of a new folder.")
    if not os.path.isdir(out) or not any(out.iterdir()):
        return None
    if not (out / MANIFEST).is_file():
        if force:
            return None
        raise TraceqError(f"{name} is not empty. Name a new folder, or write into it with --force.")
    if not force:
        raise TraceqError(
            f"{name} holds an exercise already. Add late students to it with --add, replace it "
            "with --force, or name a new folder."
        )
    try:
        return load(out)
    except TraceqError:
        return None


def not_yet_in(stored: Stored, students: Sequence[Student]) -> list[Student]:
    """Those without a variant. A student who has since been given an id keeps the old one's."""
    known, taken = Directory(stored.students), set(map(key_of, stored.variants))

    def is_known(student: Student) -> bool:
        if key_of(student.id) in taken:
            return True
        found = (known.find(alias, exactly=True) for alias in (*student.ids, student.email))
        return any(each and each.name == student.name for each in found)

    return [student for student in students if not is_known(student)]
