"""One student's own file: lines such as "Throughput: 0.4", or a small table."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from traceq.classroom.answers.curves import is_curve
from traceq.classroom.answers.grid import Document, find_table
from traceq.classroom.answers.headings import identity_in, part_in, question_in, unit_asked
from traceq.classroom.answers.numbers import is_blank, is_number
from traceq.classroom.answers.submissions import Entry, known_headings, table_submissions
from traceq.classroom.problems.questions import QUESTIONS
from traceq.core.errors import TraceqError
from traceq.readers.tables.splitting import split_row

MOST_LINES = 3000

_OWN_LABEL = re.compile(
    "|".join(re.escape(question.label(None).partition(" [")[0]) for question in QUESTIONS.values())
)
_CURVE_HEADER = re.compile(r"\W*(?:t|time)(?: ?\(\w+\))?[\s,;|\"]+n(?: ?\(t\))?\W*", re.IGNORECASE)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_LETTERED = re.compile(r"(\(?[a-h][).]|\d\)|\d\.(?= )|q\d[).]?)\s+(.*)", re.IGNORECASE)

#: The answers by question, and what the file says of its author, by role.
Sheet = tuple[dict[str, Entry], dict[str, str]]


def read_sheet(document: Document, askable: Sequence[str]) -> Sheet:
    """The answers in a file. Where a question comes up twice, the last readable answer counts."""
    lines = _lines(document.text)
    by_lines = _from_lines(lines, askable)
    if _readable(by_lines[0]) >= min(3, len(askable)):
        return by_lines
    by_table = _from_table(replace(document, text="\n".join(lines)), askable)
    return by_table if by_table and _readable(by_table[0]) > _readable(by_lines[0]) else by_lines


def _readable(entries: dict[str, Entry]) -> int:
    return sum(_reads(question, entry.text) for question, entry in entries.items())


def _reads(question: str, text: str) -> bool:
    return is_curve(text) if question == "curve" else is_number(text)


def _from_table(document: Document, askable: Sequence[str]) -> Sheet | None:
    """Headings in a row, with the answers in the next."""
    grid = find_table(document, known_headings)
    if grid is None or len(grid.header) < 2:
        return None
    try:
        rows = table_submissions(document, grid, askable, {}).items
    except TraceqError:
        return None
    filled = [row for row in rows if _readable(dict(row.entries)) and not row.fault]
    if len(filled) != 1:
        return None
    (row,) = filled
    author = {"id": row.label if row.hints else "", "name": row.name, "email": row.email}
    return dict(row.entries), {**author, "variant": row.variant}


def _lines(text: str) -> list[str]:
    if text.lstrip().startswith("{"):
        try:
            return [f"{key}: {value}" for key, value in json.loads(text).items()]
        except (ValueError, RecursionError):
            pass
    lines = text.split("\n", MOST_LINES)[:MOST_LINES]
    if swapped := re.match(r'"?answer"?([,;\t])"?question', lines[0], re.IGNORECASE):
        return [": ".join(split_row(line, swapped[1])[1::-1]) for line in lines]
    return lines


def _from_lines(lines: list[str], askable: Sequence[str]) -> Sheet:
    found: dict[str, list[Entry]] = defaultdict(list)
    author: dict[str, str] = {}
    for label, value, below in _blocks(lines):
        question = _question(label, askable)
        if question is None:
            if (role := identity_in(label)) and not is_blank(value):
                author.setdefault(role[0], value)
            continue
        whole = " ".join([value, *below]).strip()
        pairs = " ".join([value, *(line for line in below if not re.search("[a-z]{3}", line))])
        if question in ("population", "curve") and is_curve(pairs) and not is_number(value):
            question, texts = "curve", [pairs]
        elif question == "curve" or (question == "population" and "pairs" in label):
            question, texts = "curve", [whole]
        else:
            texts = below if is_blank(value) and below else [value]
        if _OWN_LABEL.match(label):
            # Anything above the sheet's own line was its title or a remark.
            found[question].clear()
        found[question] += [Entry(text, unit_asked(label)) for text in texts]
    if not found["delay"] and "wait" not in askable:
        found["delay"] = found["wait"]
    return {q: _last_readable(q, found[q]) for q in askable if found[q]}, author


def _last_readable(question: str, entries: list[Entry]) -> Entry:
    return max(
        reversed(entries), key=lambda each: (_reads(question, each.text), not is_blank(each.text))
    )


def _question(label: str, askable: Sequence[str]) -> str | None:
    if part := part_in(label):
        return next((q for q in askable if q != "curve" and QUESTIONS[q].part == part), None)
    question = question_in(label)
    return "curve" if question == "population" and "Plot of n(t)" in label else question


def _blocks(lines: list[str]) -> Iterator[tuple[str, str, list[str]]]:
    """Each label with the rest of its line, and the lines without a label that follow it."""
    block: tuple[str, str, list[str]] = ("", "", [])
    for line in lines:
        line = line.strip().strip("|").strip()
        if _CURVE_HEADER.fullmatch(line):
            labelled: tuple[str, str] | None = ("curve", "")
        else:
            labelled = _labelled(line)
        if labelled:
            yield block
            block = (*labelled, [])
        elif re.search(r"\w", line):
            block[2].append(line)
    yield block


def _labelled(line: str) -> tuple[str, str] | None:
    """A line parted after its label, if it begins with one."""
    if not re.search(r"[^\W\d]", line) and not re.match(r"\d[).] +[\d./]+$", line):
        return None
    if re.match(r"t ?=.*\bn ?(\(t\) ?)?=", line):
        return None
    if line.startswith('"'):
        label, *cells = split_row(line, next(iter(re.findall(r'" *([,;\t])', line)), ","))
        return label, " ".join(cells).strip()
    masked = _BRACKETS.sub(lambda found: "_" * len(found[0]), line[:600])
    ends = [masked.find(mark) for mark in "\t|:?=;,"]
    number = re.search(r"(?<= )[-~≈]?\.?\d", masked)
    for end in (*ends, number.start() - 1 if number else len(line)):
        label = line[:end].strip()
        if end > 0 and not re.search(r"[=,;] ?\d|\d[.,/]\d", masked[:end]) and _is_label(label):
            return label, _value(line[end + 1 :], line[end : end + 1])
    if lettered := _LETTERED.fullmatch(line):
        return lettered[1], lettered[2]
    return None


def _is_label(text: str) -> bool:
    return not text.isdecimal() and bool(question_in(text) or part_in(text) or identity_in(text))


def _value(rest: str, mark: str) -> str:
    """What follows a label, without the quotes and separators of the cells that hold it."""
    if mark in ("\t", "|", ";") or (mark == "," and '"' in rest):
        rest = " ".join(split_row(rest, mark))
    return rest.lstrip(" \t*:=_").rstrip(" \t,;_")
