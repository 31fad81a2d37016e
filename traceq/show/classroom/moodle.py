"""An exercise as Moodle XML: a category with one embedded-answers question for each variant."""

from __future__ import annotations

from fractions import Fraction
from xml.etree import ElementTree

from traceq.classroom.folder import Stored
from traceq.classroom.problems.exact import Tolerance, decimal, roundings
from traceq.classroom.problems.mistakes import LESSONS, mistaken_answers
from traceq.classroom.problems.problem import Problem
from traceq.show.classroom.handouts import given, statement, tasks
from traceq.show.document import render


def moodle_xml(stored: Stored) -> bytes:
    quiz = ElementTree.Element("quiz")
    category = ElementTree.SubElement(quiz, "question", type="category")
    # A slash parts the levels of a category's path, unless it is doubled.
    _text(category, "category", f"$course$/top/{stored.title.replace('/', '//')}")
    for number, problem in enumerate(stored.variants.values(), 1):
        question = ElementTree.SubElement(quiz, "question", type="cloze")
        _text(question, "name", f"{stored.title[:200]}, variant {number:03}")
        _text(question, "questiontext", _cloze(stored, problem), format="html")
    ElementTree.indent(quiz)
    return ElementTree.tostring(quiz, encoding="UTF-8", xml_declaration=True)


def _text(parent: ElementTree.Element, tag: str, text: str, **attributes: str) -> None:
    ElementTree.SubElement(ElementTree.SubElement(parent, tag, attributes), "text").text = text


def _cloze(stored: Stored, problem: Problem) -> str:
    asked = tasks(problem, [name for name in stored.questions if name != "curve"])
    return render(
        "classroom/templates/cloze.html",
        statement=statement(problem, stored.level),
        given=given(problem),
        fields=[(task, _field(problem, task.question)) for task in asked],
    )


def _field(problem: Problem, question: str) -> str:
    """A numerical field. Moodle takes the first alternative that matches."""
    right, tolerance = problem.key[question], Tolerance()
    rounded = sorted(
        x for x in roundings(right, tolerance.digits) if abs(x - right) > right * tolerance.share
    )
    alternatives = [f"={_within(right, tolerance)}", *(f"={decimal(x)}:0" for x in rounded)]
    for mistake, value in mistaken_answers(problem, question):
        # An apostrophe would be escaped with a #, which here begins the feedback.
        lesson = LESSONS[mistake].replace("'", "’")
        alternatives.append(f"%0%{_within(value, tolerance)}#{lesson}")
    return f"{{1:NUMERICAL:{'~'.join(alternatives)}}}"


def _within(value: Fraction, tolerance: Tolerance) -> str:
    return f"{decimal(value, 7)}:{decimal(abs(value) * tolerance.share, 4)}"
