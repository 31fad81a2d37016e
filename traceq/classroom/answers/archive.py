"""A folder or a zip archive with a file a student, as a learning platform hands it out."""

from __future__ import annotations

import hashlib
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from traceq.classroom.answers.documents import MOST_BYTES, SUFFIXES, document_in
from traceq.classroom.answers.grid import Document
from traceq.classroom.answers.roster import key_of, plain_id
from traceq.classroom.answers.sheets import read_sheet
from traceq.classroom.answers.submissions import Submission, Submissions
from traceq.classroom.problems.questions import Asked
from traceq.core.errors import TraceqError, printable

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


@dataclass(frozen=True)
class _File:
    #: Its path within the folder or archive.
    name: str
    open: Callable[[], IO[bytes]]


def is_archive(source: object) -> bool:
    """Whether a source is a folder, a zip archive or one student's document: not a table."""
    if not isinstance(source, str | os.PathLike):
        return False
    return os.path.isdir(source) or os.fspath(source).lower().endswith((".zip", *SUFFIXES))


def archive_submissions(
    source: str | os.PathLike[str], askable: Asked, encoding: str | None
) -> Submissions:
    """A submission for each file. One that cannot be read carries the reason."""
    path, name = Path(source), printable(os.fspath(source))
    if path.is_dir() or (path.is_file() and path.suffix.lower() != ".zip"):
        paths = sorted(each for each in (path, *path.rglob("*")) if each.is_file())
        top = path if path.is_dir() else path.parent
        files = [_File(p.relative_to(top).as_posix(), partial(_opened, p)) for p in paths]
        submissions = list(_submissions(files, askable, encoding))
    else:
        paths = [path]
        try:
            with zipfile.ZipFile(path) as archive:
                members = sorted(each for each in archive.namelist() if not each.endswith("/"))
                files = [_File(each, partial(archive.open, each)) for each in members]
                submissions = list(_submissions(files, askable, encoding))
        except (zipfile.BadZipFile, OSError) as error:
            cause = printable(getattr(error, "strerror", None) or error, 100)
            raise TraceqError(
                f"cannot open it ({cause}).", "Download it again.", place=name
            ) from error
    if not submissions:
        raise TraceqError(f"{name} holds no files. Put each student's answers into it.")
    return Submissions(name, submissions, paths=tuple(map(str, paths)))


def submission_of(name: str, document: Document, askable: Asked) -> Submission:
    """The answers in one student's file, which is called `name` within its folder."""
    entries, author = read_sheet(document, askable)
    first = next(iter(askable.values()))
    whole_name = " ".join(filter(None, map(author.get, ("first", "last")))) or author.get("name")
    inside = [
        plain_id(each) for each in (author.get("id"), author.get("email"), whole_name) if each
    ]
    return replace(
        _from_name(name, inside),
        entries=entries,
        name=whole_name or "",
        email=author.get("email", ""),
        variant=author.get("variant", ""),
        fault=None if entries else f'it has no line such as "{first.title}: 0.4"',
    )


def _opened(path: Path) -> IO[bytes]:
    return path.open("rb")


def _submissions(files: list[_File], askable: Asked, encoding: str | None) -> Iterator[Submission]:
    files = [file for file in files if not _CLUTTER.search(file.name)]
    # An archive often wraps everything in one folder, which names no student.
    tops = {file.name.rpartition("/")[0].partition("/")[0] for file in files}
    wrapped = len(files) > 1 and len(tops) == 1 and "assignsubmission" not in files[0].name
    for file in files:
        name = file.name.split("/", 1)[-1] if wrapped else file.name
        # The second of two copies, "a (1).txt" or "a-1.txt", is the later one.
        copy = re.search(r"(?: \((\d{1,3})\)|[_ -]v(\d{1,3})|-(\d))\.\w+$", name)
        submission = _read(file, name, askable, encoding)
        # Blackboard puts a receipt beside the files of each attempt.
        receipt = re.fullmatch(r"(.*_attempt_[\d-]+)\.txt", file.name)
        if receipt and submission.fault and any(f.name.startswith(f"{receipt[1]}_") for f in files):
            continue
        yield replace(submission, handed_in=int(copy[copy.lastindex or 0]) if copy else 0)


def _read(file: _File, name: str, askable: Asked, encoding: str | None) -> Submission:
    try:
        with file.open() as stream:
            data = stream.read(MOST_BYTES + 1)
    except Exception as error:  # zipfile raises half a dozen kinds for damaged archives.
        fault = f"the file is damaged or locked ({printable(error, 80)})"
        return replace(_from_name(name, []), fault=fault)
    try:
        document, more = document_in(data, PurePosixPath(name).suffix.lower(), encoding)
        submission = replace(submission_of(name, document, askable), partly_read=more)
    except TraceqError as error:
        submission = replace(_from_name(name, []), fault=error.cause.rstrip("."))
    return replace(submission, digest=hashlib.sha256(data).hexdigest())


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
    words = [
        w for name in telling for w in re.split(r"[_\s-]+", name) if not re.fullmatch(r"\d\d?", w)
    ]
    trimmed = [
        part for name in telling for part in (name.rpartition("_")[0], name.partition("_")[2])
    ]
    hints = [*telling, *inside, *filter(None, trimmed), *words]
    confirmed = [each for each in inside if key_of(each) in map(key_of, words)]
    return Submission(place, [*confirmed, *telling, *inside, *names][0], hints, {})
