"""Opening the answers, whatever their form, and settling which questions they answer."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from traceq.classroom.answers.archive import archive_submissions, is_archive, submission_of
from traceq.classroom.answers.grid import (
    Document,
    Grid,
    Row,
    find_table,
    one_input,
    open_document,
    plain_rows,
)
from traceq.classroom.answers.headings import identity_in
from traceq.classroom.answers.numbers import is_blank
from traceq.classroom.answers.roster import role_of
from traceq.classroom.answers.statements import is_labelled, is_number
from traceq.classroom.answers.submissions import (
    Submission,
    Submissions,
    is_answer,
    known_headings,
    table_submissions,
    without_points,
)
from traceq.classroom.marking.rubric import Rubric
from traceq.classroom.problems.questions import QUESTIONS, Asked
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.units import fold

Columns = Mapping[str, str | int] | Sequence[str] | None


def open_submissions(
    source: Any,
    askable: Asked,
    column: Columns,
    sheet: str | int | None,
    encoding: str | None,
) -> Submissions:
    """A folder or archive of files, a table with a row a student, or one student's file."""
    chosen = _chosen(column, askable)
    if is_archive(source):
        if chosen:
            raise TraceqError("--column is for one table of answers, not for a folder of files.")
        return archive_submissions(source, askable, encoding)
    named = {fold(str(heading)) for heading in chosen.values() if not str(heading).isdecimal()}

    def known(cells: Sequence[str]) -> int:
        return known_headings(cells, askable) + len(named.intersection(map(fold, cells)))

    document = open_document(one_input(source), known, sheet, encoding)
    says_answer = "answer" in document.text[:5000].lower()
    if says_answer and (long := find_table(document, _names_a_long_table)):
        return table_submissions(document, _widened(long), askable, chosen)
    grid = find_table(document, known)
    # A line such as "Throughput, 4" has a known heading, but is no header.
    tabular = (
        grid and grid.rows and len(grid.header) > 1 and not _holds_answers(grid.header, askable)
    )
    if not chosen and not (grid and tabular and known(grid.header) > 1):
        name = os.path.basename(document.paths[0]) if document.paths else document.name
        single = submission_of(name, document, askable)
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
    if not (rows := plain_rows(document)):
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


def questions_of(
    received: Submissions, askable: Asked, rubric: Rubric, fixed: bool
) -> tuple[Asked, list[ResultWarning]]:
    """The questions to grade. With `fixed`, the students were asked all that is `askable`."""
    due = [name for name in askable if fixed or askable[name].core or name in rubric.named]
    warnings = []
    if received.columns is None:
        answered = _answered(received, askable)
        most = max(answered.values(), default=0)
        asked = [name for name in askable if name in due or 2 * answered[name] > most]
        if rare := [name for name in askable if answered[name] and name not in asked]:
            message = (
                f"Few students answered {', '.join(rare)}, so the grades leave that out. To grade "
                f"it, give a --rubric with the line [questions.{rare[0]}]."
            )
            warnings.append(ResultWarning("questions-left-out", message))
    else:
        asked = list(received.columns)
    if not (asked := [name for name in asked if rubric.rules[name].points]):
        raise TraceqError("The rubric gives no points to any question that was answered.")
    if absent := [name for name in due if name not in asked and rubric.rules[name].points]:
        message = (
            f"{received.name} has no column of answers for {', '.join(absent)}, so the grades "
            f"leave that out. If there is one, name it like --column {absent[0]}=HEADING."
        )
        warnings.append(ResultWarning("questions-left-out", message))
    return {name: askable[name] for name in asked}, warnings


def _answered(received: Submissions, askable: Asked) -> Counter[str]:
    """How many files answer each question. A value that is given in passing does not count."""
    entries = (item for each in received.items for item in each.entries.items())
    return Counter(
        name for name, each in entries if each.labelled and is_answer(each.text, askable[name])
    )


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
