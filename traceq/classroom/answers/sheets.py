"""One student's own file: lines such as "Throughput: 0.4", or a small table."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from traceq.classroom.answers.grid import Document
from traceq.classroom.answers.papers import Paper
from traceq.classroom.answers.submissions import (
    Entry,
    Submission,
    is_answer,
    known_headings,
    table_submissions,
)
from traceq.classroom.problems.questions import Asked
from traceq.core.errors import TraceqError
from traceq.readers.tables.splitting import split_row

MOST_LINES = 3000

#: The answers by question, and what the file says of its author, by role.
Sheet = tuple[dict[str, Entry], dict[str, str]]


def read_sheet(document: Document, askable: Asked) -> Sheet:
    """The answers in a file. Where a question comes up twice, its entry holds both lines."""
    lines = _lines(document.text)
    by_lines = _from_lines(lines, askable)
    if _readable(by_lines[0], askable) >= min(3, len(askable)):
        return by_lines
    by_table = _from_table(replace(document, text="\n".join(lines)), askable)
    return max(by_lines, by_table, key=lambda sheet: _readable(sheet[0], askable))


def _readable(entries: Mapping[str, Entry], askable: Asked) -> int:
    return sum(is_answer(entry.text, askable[question]) for question, entry in entries.items())


def _from_table(document: Document, askable: Asked) -> Sheet:
    """Headings in a row, with the answers in the next."""
    grid = document.table(partial(known_headings, askable=askable))
    rows: list[Submission] = []
    if grid and len(grid.header) > 1:
        with suppress(TraceqError):
            rows += table_submissions(document, grid, askable, {}).items
    filled = [row for row in rows if _readable(row.entries, askable) and not row.fault]
    if len(filled) != 1:
        return {}, {}
    (row,) = filled
    author = {"id": row.label if row.hints else "", "name": row.name, "email": row.email}
    return dict(row.entries), {**author, "variant": row.variant}


def _lines(text: str) -> list[str]:
    if text.lstrip().startswith("{"):
        with suppress(ValueError, RecursionError):
            return [f"{key}: {value}" for key, value in json.loads(text).items()]
    lines = text.split("\n", MOST_LINES)[:MOST_LINES]
    if swapped := re.match(r'"?answer"?([,;\t])"?question', lines[0], re.IGNORECASE):
        return [": ".join(split_row(line, swapped[1])[1::-1]) for line in lines]
    return lines


def _from_lines(lines: list[str], askable: Asked) -> Sheet:
    paper = Paper(lines, askable)
    entries = paper.entries()
    answered = any(entry.text or entry.labelled for entry in entries.values())
    author = {role: text for role, text in paper.author.items() if text}
    return entries if answered else {}, author
