"""An exercise's folder: what students get, the key, and a summary of both."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from traceq.classroom import folder
from traceq.classroom.answers.roster import Student, file_stem
from traceq.classroom.exercises import Exercise
from traceq.classroom.folder import Stored
from traceq.classroom.marking.rubric import Rubric, rubric_of
from traceq.classroom.problems.exact import decimal
from traceq.classroom.problems.questions import numeric
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError, printable, quoted
from traceq.core.files import check_output, whole_file
from traceq.show.classroom import handouts
from traceq.show.classroom.gradebooks import csv_bytes, make_folder
from traceq.show.classroom.quizzes import canvas_package, moodle_xml
from traceq.show.classroom.working import answer, sections
from traceq.show.document import render

_BLANK_TABLE = "students/answers.csv"
_PROBLEM = "key/problem.toml"
_OWN_FILES = ("students/handouts/{}.html", "students/sheets/{}.txt", "key/solutions/{}.html")


def text(result: Exercise) -> str:
    name, count = printable(result.folder), formatting.count(len(result.students), "variant")
    head = f"{name}: {count} at level {result.level}, seed {result.seed}"
    if len(result.added) < len(result.students):
        added = ", ".join(map(quoted, result.added[:10])) + " and more" * (len(result.added) > 10)
        done = f"Added {added}. No other variant changed." if added else "Nobody is new."
        return f"{head}\n\n{formatting.paragraph(done)}"
    files = [
        ("students/handouts.html", "every handout, a page each, to print"),
        ("students/handouts/", "each handout by itself"),
        ("students/sheets/", "an answer sheet for each, to fill in and hand back"),
        (_BLANK_TABLE, "or one table for all the answers"),
        ("key/key.html", "the answers, with links to the worked solutions"),
        ("key/answers.csv", "the answers as a table"),
        ("key/moodle-quiz.xml", "the variants as questions for a Moodle quiz"),
        ("key/canvas-quiz.zip", "and as a Canvas quiz, in QTI"),
        (folder.MANIFEST, "the problems, which grading needs"),
    ]
    if result.stored.holds_problem:
        files.append((_PROBLEM, "the problem's file, to copy and change for --problem"))
    advice = f"Keep key/ to yourself. Grade with: traceq grade ANSWERS --exercise {name}"
    return f"{head}\n\n{formatting.table(files)}\n\n{advice}"


def write_folder(
    out: Path,
    stored: Stored,
    new: Sequence[Student],
    previous: Stored | None,
    inputs: Sequence[str],
) -> list[ResultWarning]:
    """Write the files of the `new` students, and those of the whole class."""
    rubric = rubric_of(stored)
    pages = {each.id: handouts.handout(stored, rubric, each) for each in stored.students}
    files = dict(_files(stored, rubric, new, pages))
    warnings = []
    if any(pages[each.id].size is None for each in new):
        cause = "A handout is too long for one page, even in small print."
        remedy = "Shorten the story or the questions, or print it on both sides."
        warnings.append(ResultWarning("long-handout", cause, remedy))
    table, adding = out / _BLANK_TABLE, len(new) < len(stored.students)
    if adding and previous and table.is_file() and table.read_bytes() != _table(previous, False):
        del files[_BLANK_TABLE]
        message = (
            f"{printable(table)} has been edited, so it stays as it is. Add the new rows to it."
        )
        warnings.append(ResultWarning("kept-edits", message))
    copy = out / _PROBLEM
    is_input = copy.is_file() and any(os.path.exists(x) and copy.samefile(x) for x in inputs)
    if stored.holds_problem and not adding and not is_input:
        files = {_PROBLEM: stored.kind.file_text.encode(), **files}
    if not os.path.isdir(out):
        _write_new(out, files)
        return warnings
    for name in files:
        make_folder((out / name).parent)
        check_output(out / name, inputs)
    # The manifest comes last, so that a run that is cut short can be repeated.
    for name, content in files.items():
        with whole_file(out / name, inputs) as stream:
            stream.write(content)
    outdated = previous.kind.file_text if previous and not stored.holds_problem else ""
    if outdated and not adding and copy.is_file() and copy.read_bytes() == outdated.encode():
        copy.unlink()
    kept = {name.casefold() for name in _own_files(stored.students)}
    for name in _own_files(previous.students if previous else ()):
        if name.casefold() not in kept:
            (out / name).unlink(missing_ok=True)
    return warnings


def _write_new(out: Path, files: dict[str, bytes]) -> None:
    """A new folder appears whole or not at all."""
    make_folder(out.parent)
    draft = out.with_name(f".traceq-{os.urandom(6).hex()}.part")
    try:
        for parent in {(draft / name).parent for name in files}:
            parent.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (draft / name).write_bytes(content)
        draft.rename(out)
    except OSError as error:
        raise TraceqError(
            f"{printable(out)}: cannot write it ({error.strerror}). "
            "Choose another place, or make room."
        ) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _own_files(students: Iterable[Student]) -> list[str]:
    return [name.format(file_stem(each.id)) for each in students for name in _OWN_FILES]


def _files(
    stored: Stored, rubric: Rubric, new: Sequence[Student], pages: Mapping[str, handouts.Handout]
) -> Iterator[tuple[str, bytes]]:
    for student in new:
        own = (
            handouts.page(stored, [pages[student.id]]),
            handouts.sheet(stored, rubric, student),
            _solution(stored, student),
        )
        yield from zip(_own_files([student]), map(str.encode, own), strict=True)
    yield "students/handouts.html", handouts.page(stored, list(pages.values())).encode()
    yield _BLANK_TABLE, _table(stored, filled=False)
    yield "key/key.html", _key(stored).encode()
    yield "key/answers.csv", _table(stored, filled=True)
    yield "key/moodle-quiz.xml", moodle_xml(stored, rubric)
    yield "key/canvas-quiz.zip", canvas_package(stored, rubric)
    yield folder.MANIFEST, folder.dumps(stored).encode()


def _solution(stored: Stored, student: Student) -> str:
    problem, (name, detail) = stored.variants[student.id], handouts.who(stored, student)
    return render(
        "classroom/templates/solution.html",
        title=stored.title,
        subtitle="Worked solution",
        name=name,
        detail="" if stored.numbered else detail,
        notes=(),
        sections=sections(problem),
        command=None,
    )


def _table(stored: Stored, filled: bool) -> bytes:
    """A row a student. Answers are decimals, which a spreadsheet does not take for dates."""
    owner = ["Student", "Variant"] if stored.numbered else ["Student ID"]
    rubric = rubric_of(stored)
    asked = rubric.counted(stored.asked)
    rows = [[*owner, *(each.label(stored.unit) for each in asked.values())]]
    digits = max(6, *(rubric.rules[name].tolerance.digits for name in asked))
    for student, problem in stored.variants.items():
        answers = [
            decimal(problem.key[name], digits) if name in problem.key else answer(problem, question)
            for name, question in asked.items()
        ]
        rows.append([*[""] * stored.numbered, student, *(cell * filled for cell in answers)])
    return csv_bytes(rows)


def _key(stored: Stored) -> str:
    questions, rows = numeric(rubric_of(stored).counted(stored.asked)), []
    for student in stored.students:
        values = (stored.variants[student.id].key[each.name] for each in questions)
        answers = [(decimal(x, 4), str(x) if 1 < x.denominator < 1000 else "") for x in values]
        rows.append({"student": student, "stem": file_stem(student.id), "answers": answers})
    count = formatting.count(len(rows), "variant")
    return render(
        "classroom/templates/key.html",
        title=stored.title,
        subtitle=f"{count}, level {stored.level}, seed {stored.seed}",
        owner="Variant" if stored.numbered else "Student",
        headings=[each.label(stored.unit) for each in questions],
        rows=rows,
    )
