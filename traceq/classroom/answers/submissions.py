"""What students handed in, and reading it from one table with a row a student."""

from __future__ import annotations

import io
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from traceq.classroom.answers.curves import is_curve
from traceq.classroom.answers.grid import Document, Grid, Row, without_remarks
from traceq.classroom.answers.headings import (
    identity_in,
    meanings,
    part_in,
    question_in,
    questions_in,
    unit_asked,
)
from traceq.classroom.answers.numbers import Unit, is_blank, unit_in
from traceq.classroom.answers.roster import cells_of, identity_columns
from traceq.classroom.answers.statements import is_number
from traceq.classroom.problems.questions import QUESTIONS, Asked, Question
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.trace import NEVER
from traceq.readers.tables.column_names import column_named
from traceq.readers.text_table import read_table


@dataclass(frozen=True)
class Entry:
    """One answer as typed, with the unit that its heading asks for."""

    text: str = ""
    unit: Unit = Unit()  # noqa: RUF009 (frozen)
    #: Other text of the same file, in which the answer may stand instead.
    context: str = ""
    #: Whether the file has a line of its own for this question.
    labelled: bool = True
    #: Another question that its heading may mean.
    may_mean: str = ""


@dataclass(frozen=True)
class Submission:
    #: Where it is: "line 7", or a file's name.
    place: str
    #: What to call the student where there is no roster.
    label: str
    #: What may identify the student, the most trustworthy first.
    hints: Sequence[str]
    entries: Mapping[str, Entry]
    name: str = ""
    email: str = ""
    variant: str = ""
    #: Why none of it can be read.
    fault: str | None = None
    #: Its rank in time, if that is known.
    handed_in: float = 0
    #: How many of the first hints come from a platform, and not from the student's typing.
    verified: int = 0
    #: The platform's number for the student, which tells two of one name apart.
    account: str = ""
    #: Whether it holds something that was not read, such as a picture.
    partly_read: bool = False
    #: A hash of its files.
    digest: str = ""


@dataclass(frozen=True)
class Submissions:
    """Everything that was handed in."""

    name: str
    items: Sequence[Submission]
    #: For a table, the heading of each question's column.
    columns: Mapping[str, str] | None = None
    paths: tuple[str, ...] = ()
    warnings: Sequence[ResultWarning] = field(default_factory=tuple)


def known_headings(cells: Sequence[str], askable: Asked = QUESTIONS) -> int:
    """How many different things a row names, if it can be the header of a table of answers."""
    cells = [cell for cell in without_points(cells[:200]) if not cell.isdecimal()]
    # A header holds no number, and no half of a (time, n) pair.
    if any(re.search(r"^\d*[.,/]\d+$|\([\d.]+$", cell) for cell in cells):
        return 0
    questions = {question_in(cell, askable) or part_in(cell) for cell in cells} - {None}
    return min(len(questions) + any(map(identity_in, cells)), len(cells)) if questions else 0


def without_points(header: Sequence[str]) -> list[str]:
    """A Canvas quiz heads the column after each question with that question's points."""
    return [
        "" if re.match(r"\d+: ", before) and re.fullmatch(r"[\d.,]+", cell) else cell
        for before, cell in pairwise(["", *header])
    ]


def table_submissions(
    document: Document, grid: Grid, askable: Asked, chosen: Mapping[str, str | int]
) -> Submissions:
    """The submissions in a table. `chosen` names the columns that the user has picked."""
    name, grid = document.name, Grid(without_points(grid.header), grid.rows)
    rows, remarks = without_remarks(grid, name)
    picked = {
        what: grid.header.index(column_named(list(grid.header), column, "--column", name))
        for what, column in chosen.items()
    }
    questions = question_columns(grid, askable, picked, name)
    if not questions:
        raise TraceqError(
            f"{name}: no column holds answers to {', '.join(askable)}. Name each one like "
            f'--column delay="Question 3". There are: {", ".join(map(quoted, grid.header[:20]))}.'
        )
    identity = _identity(grid, set(questions.values()), picked)
    units = {q: unit_asked(grid.header[n]) for q, n in questions.items()}
    if rows and _only_units(rows[0], identity, questions):
        below = rows.pop(0)
        units = {question: unit_in(below[number]) for question, number in questions.items()}
    if not rows:
        raise TraceqError(f"{name} has a header but no answers under it.")
    blanks = {
        q: Entry("", units[q], may_mean=_other_meaning(grid.header[n], askable[q], questions))
        for q, n in questions.items()
    }
    submissions = [
        _submission(row, len(grid.header), identity, questions, blanks, time)
        for row, time in zip(rows, _times(rows, identity["time"]), strict=True)
    ]
    headings = {question: grid.header[number] for question, number in questions.items()}
    return Submissions(name, submissions, headings, document.paths, [*document.warnings, *remarks])


def question_columns(
    grid: Grid, askable: Asked, picked: Mapping[str, int], name: str
) -> dict[str, int]:
    """The column of each question: by its heading, and for n(t) by what it holds."""
    rivals, lettered = _columns_named(grid, askable, set(picked.values()))
    for question, asked in askable.items():
        if asked.core and asked.also_called and not rivals[question]:
            rivals[question] = [] if question in picked else rivals.pop(asked.also_called, [])
    numeric = [question for question in askable if askable[question].kind != "curve"]
    for place, (number, part, numbered) in enumerate(lettered):
        by_letter = [question for question in numeric if askable[question].part == part]
        for question in numeric[place : place + 1] if numbered else by_letter:
            rivals[question] = rivals[question] or [number]
    columns = {}
    for question in askable:
        if question in picked:
            columns[question] = picked[question]
        elif (best := _best(grid, askable[question], rivals[question], name)) is not None:
            columns[question] = best
    return columns


def _columns_named(
    grid: Grid, askable: Asked, taken: set[int]
) -> tuple[dict[str, list[int]], list[tuple[int, str, bool]]]:
    """The columns that name each question, and those with only a part's letter or number."""
    rivals, lettered, curve = defaultdict(list), [], askable.get("curve")
    for number, question in enumerate(questions_in(grid.header, askable)):
        heading, part = grid.header[number], part_in(grid.header[number])
        if number in taken or not (question or part):
            continue
        if (
            curve
            and question in (None, "population", "curve")
            and _share(grid, number, curve) > 0.5
        ):
            rivals["curve"].append(number)
        elif part:
            lettered.append((number, part, bool(re.search(r"\d\W*$", heading))))
        elif curve and question == "population" and _asks_for_a_plot(heading):
            rivals[question if _share(grid, number, askable[question]) > 0.5 else "curve"].append(
                number
            )
        elif question:
            rivals[question].append(number)
    return rivals, lettered


def _other_meaning(heading: str, question: Question, columns: Collection[str]) -> str:
    other = question.also_called
    return other if other in meanings(heading, question.peers) and other not in columns else ""


def _asks_for_a_plot(heading: str) -> bool:
    text = heading.lower()
    plots = re.search(r"plot|sketch|draw|pairs|graph|^\W*(\w\W+)?n ?\(t\)\W*$", text)
    return bool(plots and ("pairs" in text or not re.search("mean|average", text)))


def _best(grid: Grid, question: Question, rivals: list[int], name: str) -> int | None:
    """Of the columns that name a question, the one that holds its answers."""
    if question.kind == "curve" or question.from_own_answers:
        # These are often answered with a picture or a sentence, which a person must grade.
        own = question.label(None).partition(" [")[0]
        rivals = [
            n for n in rivals if own in grid.header[n] or _share(grid, n, question, 1) >= 0.25
        ]
    filled = [number for number in rivals if _share(grid, number, question) >= 0.5]
    if len(filled) > 1:
        raise TraceqError(
            f"{name}: columns {filled[0] + 1} ({quoted(grid.header[filled[0]])}) and "
            f"{filled[1] + 1} ({quoted(grid.header[filled[1]])}) both look like the "
            f"{question.name}. Choose one, as with --column {question.name}={filled[0] + 1}."
        )
    return max(rivals, key=lambda number: _share(grid, number, question), default=None)


def _share(grid: Grid, column: int, question: Question, if_empty: float = 0) -> float:
    """The share of a column's first answers that can be read as answers to a question."""
    cells = [cell for cell in grid.column(column) if not is_blank(cell)][:40]
    return sum(is_answer(cell, question) for cell in cells) / len(cells) if cells else if_empty


def is_answer(text: str, asked: Question) -> bool:
    return is_curve(text) if asked.kind == "curve" else is_number(text, asked)


def _identity(grid: Grid, taken: set[int], picked: Mapping[str, int]) -> dict[str, list[int]]:
    header = ["" if number in taken else heading for number, heading in enumerate(grid.header)]
    lowered = [heading.lower() for heading in header]
    if lowered[0] == "id" and {"start time", "completion time"} & set(lowered):
        header[0] = ""  # Microsoft Forms numbers its responses.
    columns = identity_columns(header)
    for role, what in (("id", "student"), ("variant", "variant")):
        if what in picked:
            columns[role] = [picked[what]]
    if not any(columns[role] for role in ("id", "email", "name", "first", "last")):
        used = taken | set(columns["time"]) | set(columns["variant"])
        columns["id"] = [n for n in range(min(taken)) if n not in used][:1]
    return columns


def _only_units(row: Row, identity: Mapping[str, list[int]], questions: Mapping[str, int]) -> bool:
    named = any(cells_of(row, identity, role) for role in ("id", "email", "name"))
    return not named and not any(re.search(r"\d", row[number]) for number in questions.values())


def _submission(
    row: Row,
    width: int,
    identity: Mapping[str, list[int]],
    questions: Mapping[str, int],
    blanks: Mapping[str, Entry],
    time: float,
) -> Submission:
    ids, emails, names, variants = (
        cells_of(row, identity, role) for role in ("id", "email", "name", "variant")
    )
    place, fault = f"line {row.line}", None
    if any(row.cells[width:]):
        fault = (
            f"the row has {len(row.cells)} cells under {width} headings; "
            "put quotes around any answer that holds a comma"
        )
    # An address is usually filled in by the form, and an id typed by the student.
    return Submission(
        place,
        [*ids, *emails, *names, *variants, place][0],
        [*emails, *ids, *names],
        {name: replace(blanks[name], text=row[number]) for name, number in questions.items()},
        [*names, ""][0],
        [*emails, *(each for each in ids if "@" in each), ""][0],
        [*variants, ""][0],
        fault,
        time,
        verified=len(emails),
    )


def _times(rows: Sequence[Row], columns: list[int]) -> Sequence[float]:
    """When each row was handed in. Stamps that cannot all be read leave the file's order."""
    if columns and len(rows) > 1:
        stamps = (row[columns[0]].replace('"', "") for row in rows)
        text = "row,time\n" + "".join(f'1,"{stamp}"\n' for stamp in stamps)
        try:
            ticks = read_table(io.StringIO(text)).ticks("time")[0].tolist()
        except TraceqError:
            ticks = []
        if len(ticks) == len(rows) and all(abs(tick) < NEVER for tick in ticks):
            return ticks
    return [0] * len(rows)
