"""The class: reading a roster, and finding a student by whatever an answer calls them."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from traceq.classroom.answers.grid import Document, Grid, Row, open_document
from traceq.classroom.answers.headings import identity_in
from traceq.core.errors import ResultWarning, TraceqError, printable, quoted
from traceq.core.units import fold

#: The columns with which Canvas's gradebook begins, in its order.
CANVAS = ("Student", "ID", "SIS User ID", "SIS Login ID", "Section")
TEST_STUDENT = re.compile(r"student(?:, )?test|test student", re.IGNORECASE)
_POINTS = "points possible"
_SAFE_NAME = re.compile(r"(?!(?i:con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w@.+ -]{0,58}\w)?")


@dataclass(frozen=True)
class Student:
    id: str
    name: str = ""
    email: str = ""
    #: The roster's own cells that identify the student, by their headings.
    columns: Mapping[str, str] = field(default_factory=dict)

    @property
    def ids(self) -> list[str]:
        """Every id that the roster has for this student."""
        others = (cell for head, cell in self.columns.items() if role_of(head) == "id")
        return [self.id, *filter(None, others)]


@dataclass(frozen=True)
class Roster:
    students: Sequence[Student]
    paths: tuple[str, ...] = ()
    warnings: tuple[ResultWarning, ...] = ()
    #: For a Canvas gradebook, what each assignment is worth, by its heading.
    points: Mapping[str, Fraction] = field(default_factory=dict)


class Directory:
    """Finds a student by any id, e-mail address or name that belongs to nobody else."""

    def __init__(self, students: Iterable[Student]) -> None:
        self._tiers: list[dict[str, dict[str, Student]]] = [defaultdict(dict) for _ in range(3)]
        for student in students:
            exact = [*student.ids, student.email, file_stem(student.id), printable(student.id)]
            loose = [_loose(alias) for alias in (*exact, student.email.partition("@")[0])]
            aliases = [key_of(student.id)], map(key_of, exact), [*loose, *_spellings(student.name)]
            for tier, keys in zip(self._tiers, aliases, strict=True):
                for key in filter(None, keys):
                    tier[key][student.id] = student

    def find(self, text: str, exactly: bool = False) -> Student | None:
        """Unless `exactly`, also by name, by an address's login, and without leading zeros."""
        keys = [(0, key_of(text)), (1, key_of(text))]
        if not exactly:
            keys += [(2, key) for key in (_loose(text), *_spellings(text))]
            keys += [(tier, key_of(text.partition("@")[0])) for tier in (0, 1) if "@" in text]
        for tier, key in keys:
            if found := self._tiers[tier].get(key):
                return next(iter(found.values())) if len(found) == 1 else None
        return None

    def first(self, hints: Iterable[str], exactly: bool = False) -> Student | None:
        return next(filter(None, (self.find(hint, exactly) for hint in hints)), None)


def key_of(text: str) -> str:
    """An id in the form in which two are compared."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def plain_id(cell: str) -> str:
    """An id without what a spreadsheet adds to it: '0042, ="0042" or 42.0."""
    found = re.fullmatch(r"'([=+\-@\d].*)|=\"(\w*)\"|(\d+)\.0", cell)
    return found[found.lastindex or 0] if found else cell


def file_stem(student: str) -> str:
    """A file's name for a student: the id if that is safe everywhere, else a unique stand-in."""
    if _SAFE_NAME.fullmatch(student) and len(student.encode()) < 200:
        return student
    kept = "_".join(re.findall(r"[A-Za-z0-9]+", student))[:40] or "student"
    return f"{kept}-{hashlib.sha256(student.encode(errors='replace')).hexdigest()[:8]}"


def role_of(heading: str) -> str | None:
    found = identity_in(heading)
    return found[0] if found else None


class Identity:
    """The columns of a table that say whose row it is."""

    def __init__(self, header: Sequence[str]) -> None:
        found = [(each, n) for n, heading in enumerate(header) if (each := identity_in(heading))]
        #: The columns of each role, the most telling first.
        self.columns = columns = defaultdict[str, list[int]](list)
        for (role, _), number in sorted(found, key=lambda item: item[0][1]):
            columns[role].append(number)
        if columns["first"] and not columns["last"]:
            # Beside a first name, "Name" is the family name.
            columns["last"], columns["name"] = columns["name"], []

    @property
    def personal(self) -> set[int]:
        return {n for role in ("id", "email", "name", "first", "last") for n in self.columns[role]}

    def cells(self, row: Row, role: str) -> list[str]:
        """A row's filled cells of one role. First and last names count as one name."""
        cells = [plain_id(row[number]) for number in self.columns[role]]
        if role == "name":
            cells.insert(0, " ".join(self.cells(row, "first")[:1] + self.cells(row, "last")[:1]))
        return [cell for cell in cells if cell and (role, cell.lower()) != ("email", "anonymous")]

    def student(self, row: Row) -> Student:
        """Who a row says that it is. The id is empty if it names nobody."""
        ids, emails, names = (self.cells(row, role) for role in ("id", "email", "name"))
        emails += [each for each in ids if "@" in each]
        return Student([*ids, *emails, *names, ""][0], [*names, ""][0], [*emails, ""][0])


def id_heading(student: Student) -> str:
    """The heading of the roster's column from which a student's id was taken, if that is known."""
    headings = [heading for heading, cell in student.columns.items() if cell == student.id]
    return min(headings, key=lambda heading: (identity_in(heading) or ("", 99))[1], default="")


def read_roster(
    source: Any,
    id_column: str | int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> Roster:
    """A Canvas or Moodle export, any table with ids, e-mail addresses or names, or a plain list."""

    def known(cells: Sequence[str]) -> int:
        named = [cell for cell in cells if not re.search(r"@|\d\d", cell) and len(cell) < 40]
        chosen = id_column is not None and fold(str(id_column)) in map(fold, named)
        return sum(role_of(cell) not in (None, "time", "variant") for cell in named) + chosen

    document = open_document(source, known, sheet, encoding)
    name, warnings = document.name, list(document.warnings)
    if re.match(r'\s*[\[{][\s{]*"', document.text):
        raise TraceqError(f"{name} is JSON. Save the roster as CSV.")
    grid = document.table(known) or _without_header(document, id_column, warnings)
    identity = Identity(grid.header)
    if id_column is not None:
        identity.columns["id"].insert(0, grid.find(id_column, "--id", name))
    rows, remarks = grid.without_remarks(name)
    warnings += remarks
    students: dict[str, tuple[int, Student]] = {}
    for row, student in _students(rows, grid.header, identity):
        if student.id == student.name and (identity.columns["id"] or identity.columns["email"]):
            message = f"{name}: line {row.line} has no id, so {quoted(student.id)} is it."
            warnings.append(ResultWarning("no-id", message))
        line, first = students.setdefault(key_of(student.id), (row.line, student))
        if line != row.line:
            warnings.append(_repeated(name, first, student, f"{line} and {row.line}"))
    if not students:
        raise TraceqError(f"{name} lists no students. Put one on each row.")
    listed = [student for _, student in students.values()]
    return Roster(listed, document.paths, tuple(warnings), _points_possible(grid))


def _students(
    rows: list[Row], header: Sequence[str], identity: Identity
) -> Iterator[tuple[Row, Student]]:
    kept = [n for n, heading in enumerate(header) if n in identity.personal or heading in CANVAS]
    for row in rows:
        student = identity.student(row)
        is_test = any(map(TEST_STUDENT.fullmatch, (*row.cells, student.name)))
        if student.id and not is_test and row[0].lower() != _POINTS:
            yield row, replace(student, columns={header[n]: plain_id(row[n]) for n in kept})


def _points_possible(grid: Grid) -> dict[str, Fraction]:
    points = next((row.cells for row in grid.rows if row[0].lower() == _POINTS), ())
    cells = zip(grid.header, points, strict=False)
    numbers = ((head, cell) for head, cell in cells if re.fullmatch(r"\d{1,9}([.,]\d\d?)?", cell))
    return {heading: Fraction(cell.replace(",", ".")) for heading, cell in numbers}


def _repeated(name: str, first: Student, second: Student, lines: str) -> ResultWarning:
    """A student in two sections is listed twice. Two students under one id are an error."""
    if (first.name, first.email) != (second.name, second.email) or first.id == first.name:
        raise TraceqError(
            f"{name}: lines {lines} are both {quoted(first.id)}. Give each student an id of their "
            "own, or name the column of ids with --id."
        )
    message = f"{name}: {quoted(first.id)} is on lines {lines}, and counts once."
    return ResultWarning("duplicate-students", message)


def _without_header(document: Document, id_column: object, warnings: list[ResultWarning]) -> Grid:
    """A plain list. Its columns are told by what they hold."""
    rows = document.plain_rows()
    if not rows:
        raise TraceqError(f"{document.name} is empty. Put a student on each row.")
    header = []
    for number in range(len(rows[0].cells)):
        cells = [row[number] for row in rows]
        marks = (("E-mail", r"@"), ("Student ID", r"^\S*\d\S*$"))
        told = [h for h, mark in marks if all(re.search(mark, cell) for cell in cells[1:] or cells)]
        if told and not re.search(r"[@\d]", cells[0]):
            if id_column is None and len(rows[0].cells) > 1:
                raise TraceqError(
                    f"{document.name}: cannot tell which column holds the students' ids. Name it "
                    f"with --id. There are: {', '.join(map(quoted, rows[0].cells[:20]))}."
                )
            return Grid(rows[0].cells if id_column else told[:1], rows[1:])
        header.append(told[0] if told else "Name")
    if set(header) == {"Name"} and len(header) > 1 and id_column is None:
        # The comma in "Family, Given" parts no columns.
        header, rows = ["Name"], [Row(row.line, [", ".join(row.cells)]) for row in rows]
    first = quoted(rows[0][0])
    message = f"{document.name} has no header that traceq knows, so {first} counts as a student."
    warnings.append(ResultWarning("no-header", message))
    return Grid(header, rows)


def _loose(text: str) -> str:
    """An id as a spreadsheet leaves it: without leading zeros, or with decimals."""
    text = key_of(text)
    number = re.fullmatch(r"#?0*(\d+?)(?:[.,]0+)?", text)
    return number[1] if number else text


def _spellings(name: str) -> list[str]:
    """A name with its words in any order, and run together as in the name of a file."""
    words = re.findall(r"[^\W_]+", fold(name))[:8]
    turns = ["".join(words[n:] + words[:n]) for n in range(len(words))]
    return [] if "".join(words).isdecimal() else [" ".join(sorted(words)), *turns]
