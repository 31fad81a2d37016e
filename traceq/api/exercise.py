"""`exercise`: a variant for each student, written to a folder."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from traceq.api.calls import public
from traceq.api.options import Quantity, TraceKeywords, Window
from traceq.api.result import Result
from traceq.classroom import exercises
from traceq.classroom.answers.roster import read_roster
from traceq.classroom.folder import Stored
from traceq.classroom.marking.rubric import rubric_of
from traceq.core.errors import TraceqError
from traceq.readers.options import flag
from traceq.show.classroom.exercise import text, write_folder


class Exercise(exercises.Exercise, Result):
    """An exercise as it now stands in its folder."""

    def _text(self, verbose: bool) -> str:
        return text(self)


@public
def exercise(
    roster: Any = None,
    *,
    out: str | os.PathLike[str],
    count: int | None = None,
    seed: int | str | None = None,
    level: str | None = None,
    problem: str | os.PathLike[str] | None = None,
    rubric: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    title: str | None = None,
    template: str | os.PathLike[str] | None = None,
    trace: Any = None,
    window: Window | None = None,
    quantum: Quantity | None = None,
    add: bool = False,
    force: bool = False,
    id: str | int | None = None,
    **options: Unpack[TraceKeywords],
) -> Exercise:
    """Write handouts, answer sheets and a key to the folder `out`, with a variant for each student.

    The options on reading and measuring apply to `trace`.

    Example:
      >>> week3 = traceq.exercise(out="week3", count=2, level="basic", seed=2026)
      >>> len(week3.students)
      2
    """
    if (roster is None) == (count is None):
        raise TraceqError("Give either --roster FILE, or --count N for numbered variants.")
    if add and force:
        raise TraceqError("--add keeps the exercise and --force replaces it. Give one of them.")
    sheet, encoding = options.pop("sheet", None), options.pop("encoding", None)
    given = {**options, "from": window, "quantum": quantum, "unit": None}
    if trace is None and (extra := [name for name, value in given.items() if value is not None]):
        raise TraceqError(f"{flag(extra[0])} is for --trace.", "Give a trace, or leave it out.")
    files = {"problem": problem, "rubric": rubric, "template": template, "trace": trace}
    if add and (extra := [name for name, file in files.items() if file is not None]):
        raise TraceqError(f"--add uses the folder's own {extra[0]}.", f"Leave --{extra[0]} out.")
    listed = (
        exercises.numbered_roster(count)
        if roster is None
        else read_roster(roster, id, sheet, encoding)
    )
    if len(listed.students) > exercises.MOST_STUDENTS:
        raise TraceqError(
            f"An exercise has at most {exercises.MOST_STUDENTS:,} students. Split the roster."
        )
    settings = exercises.checked_settings(
        seed=seed, level=level, title=title, unit=options.get("unit")
    )
    previous: Stored | None
    if add:
        previous = base = exercises.exercise_to_add_to(out, settings, roster is None)
        material = exercises.Material(base.example if base.own_trace else None)
    else:
        base, material = exercises.new_exercise(
            settings,
            roster is None,
            **files,
            quantum=quantum,
            options={**options, "window": window},
        )
        previous = exercises.exercise_to_replace(Path(out), force)
    new = exercises.not_yet_in(base, listed.students)
    stored, on_variants = exercises.with_students(base, new, material.problem)
    on_variants += exercises.changed_numbers(previous, stored)
    inputs = (*listed.paths, *material.paths)
    on_files = write_folder(Path(out), stored, new, previous, inputs) if new else ()
    return Exercise(
        os.fspath(out),
        stored.title,
        stored.level,
        stored.seed,
        stored.unit,
        tuple(rubric_of(stored).counted(stored.asked)),
        list(stored.variants),
        [each.id for each in new],
        (*listed.warnings, *material.warnings, *on_variants, *on_files),
        stored,
    )
