"""Opening the answers: a table, one paper, or a platform's folder or archive of papers."""

from __future__ import annotations

import hashlib
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from traceq.classroom.answers.choice import is_labelled, is_number
from traceq.classroom.answers.documents import MOST_BYTES, SUFFIXES, document_in
from traceq.classroom.answers.grid import Document, Grid, Row, open_document
from traceq.classroom.answers.headings import identity_in
from traceq.classroom.answers.numbers import is_blank
from traceq.classroom.answers.roster import key_of, plain_id, role_of
from traceq.classroom.answers.sheets import read_sheet
from traceq.classroom.answers.submissions import (
    Submission,
    Submissions,
    is_answer,
    known_headings,
    table_submissions,
    without_points,
)
from traceq.classroom.problems.questions import QUESTIONS, Asked
from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.units import fold

_CLUTTER = re.compile(r"(^|/)(\.|~\$|__MACOSX|(Thumbs\.db|desktop\.ini|\w*metadata\.yml)$)")
_PLATFORMS = (
    r"(?P<id>Participant_(?P<account>\d+))_assignsubmission_",  # Moodle, marking blind
    r"(?P<name>[^/]+?)_(?P<account>\d+)_assignsubmission_",  # Moodle
    r"(?:LATE_)?(?P<id>anon_[^\W_]+)_(?:\d+|text|link)[_.]",  # Canvas, marking blind
    r"(?P<name>[^\W\d_][^\s_/]*)_(?:(?i:late)_)?(?P<id>\d+)_(?:\d+|text|link)[_.]",  # Canvas
    r"[^/]+?_(?P<id>[^_/]+)_attempt_\d{4}-",  # Blackboard
    r"(?P<account>\d+)-\d+ - (?P<name>[^/]+?) ?- ",  # Brightspace
)
_COPY = re.compile(r"(?: \(\d+\)| - copy| copy|[_ -]v\d+)$", re.IGNORECASE)
_GENERIC = re.compile(
    r"submission_\d+|(answers?|solutions?|submission|sheet|homework|hw)[\W_]*\d{0,2}", re.IGNORECASE
)

_Opener = Callable[[], IO[bytes]]
#: A file's path within its folder or archive, and how to open it.
_File = tuple[str, _Opener]
Columns = Mapping[str, str | int] | Sequence[str] | None


def open_submissions(
    source: Any, askable: Asked, column: Columns, sheet: str | int | None, encoding: str | None
) -> Submissions:
    """A folder or archive of files, a table with a row a student, or one student's file."""
    chosen = _chosen(column, askable)
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    # A document is one student's work, and never a table of the class.
    if os.path.isdir(path) or path.lower().endswith((".zip", *SUFFIXES)):
        if chosen:
            raise TraceqError("--column is for one table of answers, not for a folder of files.")
        return _archive(path, askable, encoding)
    named = {fold(str(heading)) for heading in chosen.values() if not str(heading).isdecimal()}

    def known(cells: Sequence[str]) -> int:
        # A heading that the user has named outweighs any row of wordy answers.
        given = len(named.intersection(map(fold, cells)))
        return known_headings(cells, askable) + given * len(cells)

    document = open_document(source, known, sheet, encoding)
    says_answer = "answer" in document.text[:5000].lower()
    if says_answer and (long := document.table(_names_a_long_table)):
        return table_submissions(document, _widened(long), askable, chosen)
    grid = document.table(known)
    # A line such as "Throughput, 4" has a known heading, but is no header.
    tabular = grid and grid.rows and len(grid.header) > 1 and known(grid.header) > 1
    if not chosen and not (grid and tabular and not _holds_answers(grid.header, askable)):
        name = os.path.basename(document.paths[0]) if document.paths else document.name
        single = _paper(name, document, askable)
        if _is_a_paper(single, askable):
            return Submissions(document.name, [single], None, document.paths, document.warnings)
    return table_submissions(document, grid or _with_any_header(document), askable, chosen)


def _is_a_paper(single: Submission, askable: Asked) -> bool:
    texts = [each.text for each in single.entries.values() if each.labelled or each.text]
    cased = (is_answer(e.text, askable[n]) for n, e in single.entries.items() if askable[n].case)
    return len(texts) > 1 and (
        any(map(is_number, texts)) or any(cased) or all(map(is_blank, texts))
    )


def _with_any_header(document: Document) -> Grid:
    """The first row as the header; or if it holds answers, numbers for headings."""
    if not (rows := document.plain_rows()):
        raise TraceqError(f"{document.name} is empty: it has no answers.")
    if any(re.fullmatch(r"[\d.,/]+", cell) for cell in rows[0].cells[1:]):
        return Grid([f"column {n + 1}" for n in range(len(rows[0].cells))], rows)
    return Grid(rows[0].cells, rows[1:])


def _names_a_long_table(cells: Sequence[str]) -> int:
    """Whether a header is that of a table with a row for each student and question."""
    return {"question", "answer"} <= set(map(str.lower, cells)) and any(map(identity_in, cells))


def _widened(long: Grid) -> Grid:
    """That table with a row a student."""
    question, answer = map([cell.lower() for cell in long.header].index, ("question", "answer"))
    who = [n for n, cell in enumerate(long.header) if role_of(cell) not in (None, "time")]
    asked = list(dict.fromkeys(long.column(question)))
    students: dict[tuple[str, ...], tuple[int, dict[str, str]]] = {}
    for row in long.rows:
        _, answers = students.setdefault(tuple(row[n] for n in who), (row.line, {}))
        # In the last column, cells left over are the rest of an answer such as 1,33.
        last = answer == len(long.header) - 1
        answers[row[question]] = ",".join(row.cells[answer:]) if last else row[answer]
    rows = [
        Row(line, [*student, *(answers.get(each, "") for each in asked)])
        for student, (line, answers) in students.items()
    ]
    return Grid([*(long.header[n] for n in who), *asked], rows)


def _holds_answers(header: Sequence[str], askable: Asked) -> bool:
    if any(is_labelled(header[0], each) for each in askable.values() if each.case):
        return True  # "SJF: wait 4, turnaround 8"
    numbers = (cell for cell in without_points(header) if cell[:1].isdecimal())
    return any(is_number(cell) and not known_headings([cell], askable) for cell in numbers)


def _chosen(column: Columns, askable: Asked) -> dict[str, str | int]:
    if isinstance(column, Mapping):
        chosen = dict(column)
    else:
        pairs = [column] if isinstance(column, str) else column or ()
        chosen = {what.strip(): heading for what, _, heading in (p.partition("=") for p in pairs)}
    for what, heading in chosen.items():
        if what in QUESTIONS and what not in askable:
            raise TraceqError(f"--column: this problem has no answer for {what}. Leave that out.")
        if what not in (*askable, "student", "variant") or heading == "":
            raise TraceqError(
                f"--column: write {quoted(what)} as QUESTION=HEADING, where QUESTION is one of "
                f"student, variant, {', '.join(askable)}."
            )
    return chosen


def _archive(source: str, askable: Asked, encoding: str | None) -> Submissions:
    """A submission for each file. One that cannot be read carries the reason."""
    path, name = Path(source), printable(source)
    files: list[_File]
    if path.is_dir() or (path.is_file() and path.suffix.lower() != ".zip"):
        paths = sorted(each for each in (path, *path.rglob("*")) if each.is_file())
        top = path if path.is_dir() else path.parent
        files = [(each.relative_to(top).as_posix(), partial(_opened, each)) for each in paths]
        papers = list(_papers(files, askable, encoding))
    else:
        paths = [path]
        try:
            with zipfile.ZipFile(path) as archive:
                members = sorted(each for each in archive.namelist() if not each.endswith("/"))
                files = [(each, partial(archive.open, each)) for each in members]
                papers = list(_papers(files, askable, encoding))
        except (zipfile.BadZipFile, OSError) as error:
            cause = printable(getattr(error, "strerror", None) or error, 100)
            raise TraceqError(
                f"cannot open it ({cause}).", "Download it again.", place=name
            ) from error
    if not papers:
        raise TraceqError(f"{name} holds no files. Put each student's answers into it.")
    return Submissions(name, papers, paths=tuple(map(str, paths)))


def _opened(path: Path) -> IO[bytes]:
    return path.open("rb")


def _papers(files: list[_File], askable: Asked, encoding: str | None) -> Iterator[Submission]:
    files = [(path, opener) for path, opener in files if not _CLUTTER.search(path)]
    paths = [path for path, _ in files]
    # An archive often wraps everything in one folder, which names no student.
    tops = {path.rpartition("/")[0].partition("/")[0] for path in paths}
    wrapped = len(paths) > 1 and len(tops) == 1 and "assignsubmission" not in paths[0]
    for path, opener in files:
        name = path.split("/", 1)[-1] if wrapped else path
        paper = _read(name, opener, askable, encoding)
        # Blackboard puts a receipt beside the files of each attempt.
        receipt = re.fullmatch(r"(.*_attempt_[\d-]+)\.txt", path)
        if receipt and paper.fault and any(each.startswith(f"{receipt[1]}_") for each in paths):
            continue
        # The second of two copies, "a (1).txt" or "a-1.txt", is the later one.
        copy = re.search(r"(?: \((\d{1,3})\)|[_ -]v(\d{1,3})|-(\d))\.\w+$", name)
        yield replace(paper, handed_in=int(copy[copy.lastindex or 0]) if copy else 0)


def _read(name: str, opener: _Opener, askable: Asked, encoding: str | None) -> Submission:
    try:
        with opener() as stream:
            data = stream.read(MOST_BYTES + 1)
    except Exception as error:  # zipfile raises half a dozen kinds for damaged archives.
        fault = f"the file is damaged or locked ({printable(error, 80)})"
        return replace(_from_name(name, []), fault=fault)
    try:
        document, more = document_in(data, PurePosixPath(name).suffix.lower(), encoding)
        submission = replace(_paper(name, document, askable), partly_read=more)
    except TraceqError as error:
        submission = replace(_from_name(name, []), fault=error.cause.rstrip("."))
    return replace(submission, digest=hashlib.sha256(data).hexdigest())


def _paper(name: str, document: Document, askable: Asked) -> Submission:
    """The answers in one student's file, which is called `name` within its folder."""
    entries, author = read_sheet(document, askable)
    first = next(iter(askable.values()))
    whole_name = " ".join(filter(None, map(author.get, ("first", "last")))) or author.get("name")
    stated = filter(None, (author.get("id"), author.get("email"), whole_name))
    return replace(
        _from_name(name, list(map(plain_id, stated))),
        entries=entries,
        paper=document.text,
        name=whole_name or "",
        email=author.get("email", ""),
        variant=author.get("variant", ""),
        fault=None if entries else f'it has no line such as "{first.title}: 0.4"',
    )


def _from_name(path: str, inside: list[str]) -> Submission:
    """Who a file is from. The platform knows best, then the file's name, then its text."""
    place = printable(path)
    for pattern in _PLATFORMS:
        if found := re.match(pattern, path):
            groups = found.groupdict()
            stated = [groups[role] for role in ("name", "id") if role in groups]
            account = groups.get("account") or groups.get("id", "")
            # Moodle's grading worksheet lists each student under this name.
            known = [f"Participant {account}"] * ("assignsubmission" in pattern) + stated
            submission = Submission(place, stated[0], [*known, *inside], {}, account=account)
            return replace(submission, verified=len(known))
    parts = PurePosixPath(path)
    names = [*parts.parent.parts[:1], _COPY.sub("", parts.stem)]
    telling = [name for name in names if not _GENERIC.fullmatch(name)]
    # A short number in a name is as likely that of the homework.
    words = [w for n in telling for w in re.split(r"[_\s-]+", n) if not re.fullmatch(r"\d\d?", w)]
    trimmed = [part for n in telling for part in (n.rpartition("_")[0], n.partition("_")[2])]
    hints = [*telling, *inside, *filter(None, trimmed), *words]
    confirmed = [each for each in inside if key_of(each) in map(key_of, words)]
    return Submission(place, [*confirmed, *telling, *inside, *names][0], hints, {})
