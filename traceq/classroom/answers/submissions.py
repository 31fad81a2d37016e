"""What students handed in, and reading it from one table with a row a student."""

from __future__ import annotations

import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from traceq.classroom.answers.choice import is_number
from traceq.classroom.answers.curves import is_curve
from traceq.classroom.answers.grid import Document, Grid, Row
from traceq.classroom.answers.headings import (
    identity_in,
    is_added,
    meanings,
    part_in,
    question_in,
    questions_in,
    unit_asked,
)
from traceq.classroom.answers.moodle import with_question_text
from traceq.classroom.answers.numbers import is_blank
from traceq.classroom.answers.roster import Identity
from traceq.classroom.answers.units import Unit, unit_in
from traceq.classroom.problems.questions import QUESTIONS, Asked, Question, numeric
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.trace import NEVER
from traceq.readers.text_table import read_table

#: A number, half of a (time, n) pair, an e-mail address, or a short equation with its result.
_NO_HEADING = re.compile(
    r"^\d*[.,/]\d+$|\([\d.]+$|^[\w.+-]+@[\w.-]+$|^[^?( ]{1,8} ?[=≈][^?]{0,30}\d[.,]\d+ ?[\w/%]*$"
)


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
    #: The lines or cells that no answer takes, and that may be this one if it is blank.
    unused: str = ""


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
    #: All the text of a paper. Empty for a row of a table.
    paper: str = ""

    @property
    def answered(self) -> dict[str, Entry]:
        return {name: entry for name, entry in self.entries.items() if not is_blank(entry.text)}


@dataclass(frozen=True)
class Submissions:
    """Everything that was handed in."""

    name: str
    items: Sequence[Submission]
    #: For a table, the heading of each question's column.
    columns: Mapping[str, str] | None = None
    paths: tuple[str, ...] = ()
    warnings: Sequence[ResultWarning] = ()

    def readable(self, askable: Asked) -> Counter[str]:
        """How many answer each question. A value that is given in passing does not count."""
        entries = (item for each in self.items for item in each.entries.items())
        return Counter(
            n for n, each in entries if each.labelled and is_answer(each.text, askable[n])
        )


def known_headings(cells: Sequence[str], askable: Asked = QUESTIONS) -> int:
    """How many different things a row names, if it can be the header of a table of answers."""
    cells = [cell for cell in without_points(cells[:200]) if not cell.isdecimal()]
    if any(_NO_HEADING.search(cell) for cell in cells):
        return 0
    questions = {question_in(cell, askable) or part_in(cell) for cell in cells} - {None}
    return min(len(questions) + any(map(identity_in, cells)), len(cells)) if questions else 0


def without_points(header: Sequence[str]) -> list[str]:
    """A Canvas quiz heads the column after each question with that question's points."""
    return [
        "" if re.match(r"\d+: ", before) and re.fullmatch(r"[\d.,]+", cell) else cell
        for before, cell in pairwise(["", *header])
    ]


@dataclass(frozen=True)
class _Column:
    number: int
    heading: str
    grid: Grid

    def __str__(self) -> str:
        return f"{self.number + 1} ({quoted(self.heading)})"

    @cached_property
    def _sample(self) -> list[str]:
        return [cell for cell in self.grid.column(self.number) if not is_blank(cell)][:40]

    def share(self, question: Question) -> float:
        """The share of its first answers that can be read as answers to a question."""
        return sum(is_answer(cell, question) for cell in self._sample) / (len(self._sample) or 1)

    def holds_numbers(self) -> bool:
        """Whether a quarter of its first answers have a number. A link or a file's name is none."""
        texts = (re.sub(r"\S*(?:://|\.[a-z]{3,4}\b)\S*", "", cell) for cell in self._sample)
        return 4 * sum(bool(re.search(r"\d", text)) for text in texts) >= len(self._sample)

    def is_named_after(self, question: Question) -> bool:
        return question.heading in self.heading or self.heading.lower() == question.name

    def is_plot(self, named: str | None, askable: Asked) -> bool:
        """Whether it is for n(t), by what it holds or else by what its heading asks for."""
        if named in (None, "population", "curve") and self.share(askable["curve"]) > 0.5:
            return True
        text = self.heading.lower()
        plots = re.search(r"plot|sketch|draw|pairs|graph|^\W*(\w\W+)?n ?\(t\)\W*$", text)
        asks = plots and ("pairs" in text or not re.search("mean|average", text))
        worded = named == "population" and not part_in(self.heading)
        return bool(asks and worded) and self.share(askable["population"]) <= 0.5


def table_submissions(
    document: Document, grid: Grid, askable: Asked, chosen: Mapping[str, str | int]
) -> Submissions:
    """The submissions in a table. `chosen` names the columns that the user has picked."""
    name, grid = document.name, Grid(without_points(grid.header), grid.rows)
    rows, remarks = grid.without_remarks(name)
    picked = {what: grid.find(column, "--column", name) for what, column in chosen.items()}
    headings = grid.header
    grid, faults = with_question_text(Grid(grid.header, rows), askable, set(picked.values()))
    rivals = _rivals(grid, askable, picked)
    columns: dict[str, int] = {}
    for question, asked in askable.items():
        if question in picked:
            columns[question] = picked[question]
        elif best := _best(asked, rivals[question], name):
            columns[question] = best.number
    if not columns:
        raise TraceqError(
            f"{name}: no column holds answers to {', '.join(askable)}. Name each one like "
            f'--column delay="Question 3". There are: {", ".join(map(quoted, headings[:20]))}.'
        )
    read_from = {question: headings[number] for question, number in columns.items()}
    identity = _identity(grid, set(columns.values()), picked)
    items = list(_submissions(grid, askable, columns, identity, faults))
    if not items:
        raise TraceqError(f"{name} has a header but no answers under it.")
    return Submissions(name, items, read_from, document.paths, [*document.warnings, *remarks])


def _rivals(grid: Grid, askable: Asked, picked: Mapping[str, int]) -> dict[str, list[_Column]]:
    """The columns that name each question, or failing that have its letter or its number."""
    rivals, lettered = defaultdict(list), []
    for number, question in enumerate(questions_in(grid.header, askable)):
        column, part = _Column(number, grid.header[number], grid), part_in(grid.header[number])
        if number in picked.values() or not (question or part):
            continue
        if "curve" in askable and column.is_plot(question, askable):
            rivals["curve"].append(column)
        elif part:
            lettered.append((column, part))
        elif question:
            rivals[question].append(column)
    for name, asked in askable.items():
        # Some books call the delay the wait, but not a handout that asks for both.
        is_open = asked.also_called and not (asked.text and asked.also_called in askable)
        if asked.core and is_open and not rivals[name] and name not in picked:
            rivals[name] = rivals.pop(asked.also_called, [])
    lettered.sort(key=lambda each: each[1])
    for place, (column, part) in enumerate(lettered):
        by_letter = [each for each in numeric(askable) if each.part == part]
        numbered = re.search(r"\d\W*$", column.heading)
        for asked in numeric(askable)[place : place + 1] if numbered else by_letter:
            rivals[asked.name] = rivals[asked.name] or [column]
    return rivals


def _best(question: Question, rivals: list[_Column], name: str) -> _Column | None:
    """Of the columns that name a question, the one that holds its answers."""
    if question.kind == "curve" or question.from_own_answers:
        # These are often answered with a picture or a sentence, which a person must grade.
        rivals = [c for c in rivals if c.is_named_after(question) or c.holds_numbers()]
    filled = [column for column in rivals if column.share(question) >= 0.5]
    if len(filled) > 1:
        raise TraceqError(
            f"{name}: columns {filled[0]} and {filled[1]} both look like the {question.name}. "
            f"Choose one, as with --column {question.name}={filled[0].number + 1}."
        )
    return max(rivals, key=lambda column: column.share(question), default=None)


def is_answer(text: str, asked: Question) -> bool:
    return is_curve(text) if asked.kind == "curve" else is_number(text, asked)


def _identity(grid: Grid, taken: set[int], picked: Mapping[str, int]) -> Identity:
    header = ["" if number in taken else heading for number, heading in enumerate(grid.header)]
    lowered = [heading.lower() for heading in header]
    if lowered[0] == "id" and {"start time", "completion time"} & set(lowered):
        header[0] = ""  # Microsoft Forms numbers its responses.
    identity = Identity(header)
    for role, what in (("id", "student"), ("variant", "variant")):
        if what in picked:
            identity.columns[role] = [picked[what]]
    if not identity.personal:
        used = {*taken, *identity.columns["time"], *identity.columns["variant"]}
        identity.columns["id"] = [n for n in range(min(taken)) if n not in used][:1]
    return identity


def _submissions(
    grid: Grid,
    askable: Asked,
    columns: Mapping[str, int],
    identity: Identity,
    faults: Mapping[int, str],
) -> Iterator[Submission]:
    rows, width, blanks = grid.rows, len(grid.header), {}
    # A first row without a name or a number gives the units.
    units = rows[0] if rows and not identity.student(rows[0]).id else None
    if units and any(re.search(r"\d", units[number]) for number in columns.values()):
        units = None
    for name, number in columns.items():
        heading, other = grid.header[number], askable[name].also_called
        may_mean = other not in columns and other in meanings(heading, askable[name].peers)
        unit = unit_in(units[number]) if units else unit_asked(heading, askable[name])
        blanks[name] = Entry("", unit, may_mean=other if may_mean else "")
    rows = rows[1:] if units else rows
    spare = {name: _spare(grid, columns, identity, askable[name]) for name in columns}
    for row, time in zip(rows, _times(rows, identity.columns["time"]), strict=True):
        student, emails = identity.student(row), identity.cells(row, "email")
        place, variant = f"line {row.line}", [*identity.cells(row, "variant"), ""][0]
        overflow = (
            f"the row has {len(row.cells)} cells under {width} headings; "
            "put quotes around any answer that holds a comma"
        )
        entries = {
            name: replace(blanks[name], text=row[number], unused=_unused(row, *spare[name]))
            for name, number in columns.items()
        }
        yield Submission(
            place,
            student.id or variant or place,
            # An address is usually filled in by the form, and an id typed by the student.
            [*emails, *identity.cells(row, "id"), *identity.cells(row, "name")],
            entries,
            name=student.name,
            email=student.email,
            variant=variant,
            fault=overflow if any(row.cells[width:]) else faults.get(row.line),
            handed_in=time,
            verified=len(emails),
        )


def _spare(
    grid: Grid, columns: Mapping[str, int], identity: Identity, question: Question
) -> tuple[list[int], list[int]]:
    """The columns of students' text that are not graded: those about a question, and the rest."""
    used = {*columns.values(), *(n for numbers in identity.columns.values() for n in numbers)}
    spare = [n for n, heading in enumerate(grid.header) if n not in used and not is_added(heading)]
    words = r"plot|graph|n ?\(t\)" if question.kind == "curve" else question.phrases or "(?!)"
    names = re.compile(rf"{words}|{re.escape(question.title.lower())}|^\({question.part}\)")
    about = [n for n in spare if names.search(grid.header[n].lower())]
    return about, [n for n in spare if n not in about and n > min(columns.values())]


def _unused(row: Row, about: list[int], rest: list[int]) -> str:
    """Any text in a column about the question, and a remark elsewhere that works with a number."""
    remarks = (row[n] for n in rest if re.search(r"[^\W\d].*\d[.,/]\d|= ?\d", row[n]))
    return "\n".join([*(row[n] for n in about if not is_blank(row[n])), *remarks])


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
