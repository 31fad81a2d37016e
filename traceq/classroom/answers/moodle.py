"""Moodle's report of responses, whose columns are numbered and whose cells hold the questions."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

from traceq.classroom.answers.grid import Grid, Row
from traceq.classroom.answers.headings import question_in, wording
from traceq.classroom.answers.markup import without_html
from traceq.classroom.problems.questions import Asked, numeric

_QUESTION = re.compile(r"(?:question|frage|pregunta|pergunta|questão|domanda) (\d+)", re.IGNORECASE)
_RESPONSE = re.compile(
    r"(?:response|antwort|respuesta|resposta|réponse|risposta) (\d+)", re.IGNORECASE
)


def with_question_text(
    grid: Grid, askable: Asked, picked: Collection[int]
) -> tuple[Grid, dict[int, str]]:
    """The table with each "Response 1" headed by its question, and the faults of rows by line.

    A quiz may deal its questions in any order, so each response is moved under its own question.
    """
    questions = _numbered(grid, _QUESTION)
    pairs = _numbered(grid, _RESPONSE).items()
    #: For each column of responses, that of its question.
    asking = {column: questions[number] for number, column in pairs if number in questions}
    header = ["" if n in asking.values() else heading for n, heading in enumerate(grid.header)]
    responses = [column for column in asking if column not in picked]
    texts = {row[asking[number]] for row in grid.rows for number in responses}
    worded = {text: _last_question(text, askable) for text in texts}
    named = {text: question_in(words, askable) for text, words in worded.items()}
    places: dict[str, int] = {}
    for number in responses:
        for text, _ in Counter(grid.column(asking[number])).most_common():
            if (question := named[text]) and question not in places:
                places[question] = number
                header[number] = worded[text]
                break
    rows, faults = [], {}
    for row in grid.rows:
        cells = [*row.cells, *[""] * (len(header) - len(row.cells))]
        moved = {places.get(named[row[asking[n]]] or "", n): row[n] for n in responses}
        if len(moved) < len(responses):
            faults[row.line] = "its questions are not those of the other rows"
        for number, response in moved.items():
            cells[number] = response
        rows.append(Row(row.line, cells))
    return Grid(header, rows), faults


def _numbered(grid: Grid, pattern: re.Pattern[str]) -> dict[str, int]:
    """The columns whose headings match, by the number in them."""
    found = ((pattern.fullmatch(heading), column) for column, heading in enumerate(grid.header))
    return {match[1]: column for match, column in found if match}


def _last_question(cell: str, askable: Asked) -> str:
    """The words that ask the question, without a story before them."""
    text = " ".join(without_html(cell).split())
    copied = [found for each in numeric(askable) if (found := wording(each).search(text))]
    if copied:
        return text[max(copied, key=lambda found: len(found[0])).start() :]
    sentences = re.split(r"(?<=[.?!]) (?=[A-Z(])", text)
    endings = (" ".join(sentences[start:]) for start in reversed(range(len(sentences))))
    names = {each: question_in(each, askable) or "" for each in endings}
    named = {each: askable[name] for each, name in names.items() if name in askable}
    # An earlier sentence may say which system the last one is about.
    with_case = [each for each, question in named.items() if question.case]
    return next(iter([*with_case, *named]), text)
