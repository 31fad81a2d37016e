"""`exercise`: a variant for each student, written to a folder."""

from __future__ import annotations

import os
import secrets
from dataclasses import replace
from pathlib import Path
from typing import Any

from traceq.api.result import Result
from traceq.classroom import exercises
from traceq.classroom.answers.roster import key_of, read_roster
from traceq.classroom.folder import Stored
from traceq.classroom.problems.variants import variant
from traceq.core.errors import TraceqError
from traceq.show.classroom.exercise import text, write_folder


class Exercise(exercises.Exercise, Result):
    """An exercise as it now stands in its folder."""

    def __str__(self) -> str:
        return text(self)


def exercise(
    roster: Any = None,
    *,
    out: str | os.PathLike[str],
    count: int | None = None,
    seed: int | str | None = None,
    level: str | None = None,
    title: str | None = None,
    unit: str | None = None,
    add: bool = False,
    force: bool = False,
    id: str | int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> Exercise:
    """Write handouts, answer sheets and a key to the folder `out`, with a variant for each student.

    `roster` is a file or a DataFrame; without one, `count` variants are numbered. `add` gives
    variants to those who have none in an existing folder, and `force` replaces what is there.
    """
    if (roster is None) == (count is None):
        raise TraceqError("Give either --roster FILE, or --count N for numbered variants.")
    if add and force:
        raise TraceqError("--add keeps the exercise and --force replaces it. Give one of them.")
    listed = (
        exercises.numbered_roster(count)
        if roster is None
        else read_roster(roster, id, sheet, encoding)
    )
    if len(listed.students) > exercises.MOST_STUDENTS:
        raise TraceqError(
            f"An exercise has at most {exercises.MOST_STUDENTS:,} students. Split the roster."
        )
    settings = exercises.checked_settings(seed=seed, level=level, title=title, unit=unit)
    previous: Stored | None
    if add:
        previous = base = exercises.exercise_to_add_to(out, settings, roster is None)
    else:
        defaults = {
            "title": exercises.TITLE,
            "level": "basic",
            "unit": "s",
            "seed": secrets.token_hex(8),
        }
        base = Stored(**defaults | settings, numbered=roster is None, students=[], variants={})
        previous = exercises.exercise_to_replace(Path(out), force)
    new = exercises.not_yet_in(base, listed.students)
    drawn = {each.id: variant(base.seed, key_of(each.id), base.level, base.unit) for each in new}
    stored = replace(base, students=[*base.students, *new], variants={**base.variants, **drawn})
    warnings = write_folder(Path(out), stored, new, previous, listed.paths) if new else ()
    return Exercise(
        os.fspath(out),
        stored.title,
        stored.level,
        stored.seed,
        stored.unit,
        stored.questions,
        list(stored.variants),
        list(drawn),
        (*listed.warnings, *warnings),
        stored,
    )
