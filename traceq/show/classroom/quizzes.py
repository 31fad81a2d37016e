"""An exercise as a quiz that Moodle or Canvas deals out and marks by itself."""

from __future__ import annotations

import hashlib
import io
import zipfile
from fractions import Fraction
from xml.etree import ElementTree

from traceq.classroom.folder import Stored
from traceq.classroom.levels import LESSONS
from traceq.classroom.problems.exact import Tolerance, decimal, roundings
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import Question, numeric
from traceq.show.classroom.handouts import statement, tasks
from traceq.show.document import render

#: A Canvas quiz holds each variant once for each question, so this keeps it to 400 items.
MOST_IN_A_GROUP = 50
_TOLERANCE = Tolerance()


def moodle_xml(stored: Stored) -> bytes:
    """A category with one embedded-answers question for each variant."""
    quiz = ElementTree.Element("quiz")
    category = ElementTree.SubElement(quiz, "question", type="category")
    # A slash parts the levels of a category's path, unless it is doubled.
    _text(category, "category", f"$course$/top/{stored.title.replace('/', '//')}")
    for number, problem in enumerate(_distinct(stored), 1):
        question = ElementTree.SubElement(quiz, "question", type="cloze")
        fields = {each: _field(problem, each.name) for each in numeric(stored.asked)}
        _text(question, "name", f"{stored.title[:200]}, variant {number:03}")
        _text(question, "questiontext", _html(stored, problem, fields), format="html")
    ElementTree.indent(quiz)
    return ElementTree.tostring(quiz, encoding="UTF-8", xml_declaration=True)


def canvas_package(stored: Stored) -> bytes:
    """QTI 1.2. A numerical question there takes one number, so each has its group of variants."""
    problems = _distinct(stored)[:MOST_IN_A_GROUP]
    groups = [(q, [_item(stored, each, q) for each in problems]) for q in numeric(stored.asked)]
    # Canvas knows an imported quiz by its identifier, so two exercises must not share one.
    name = stored.title, stored.level, stored.seed, stored.unit, problems[0].stored()
    ident = f"q{hashlib.sha256(repr(name).encode()).hexdigest()[:24]}"
    files = {
        "manifest": "imsmanifest",
        "quiz": f"{ident}/{ident}",
        "meta": f"{ident}/assessment_meta",
    }
    with zipfile.ZipFile(package := io.BytesIO(), "w") as archive:
        for template, path in files.items():
            values = {"ident": ident, "title": stored.title[:200], "groups": groups}
            text = render(f"classroom/templates/canvas-{template}.xml", **values)
            archive.writestr(zipfile.ZipInfo(f"{path}.xml"), text, zipfile.ZIP_DEFLATED)
    return package.getvalue()


def _distinct(stored: Stored) -> list[Problem]:
    return list({repr(each.stored()): each for each in stored.variants.values()}.values())


def _html(stored: Stored, problem: Problem, fields: dict[Question, str]) -> str:
    listed = zip(tasks(problem, fields), fields.values(), strict=True)
    return render("classroom/templates/question.html", fields=listed, **statement(stored, problem))


def _right(problem: Problem, question: str) -> list[tuple[Fraction, Fraction]]:
    """Each value that `grade` accepts by default, with its margin."""
    accepted = dict.fromkeys(problem.accepted(question))
    exact = list(map(_within, accepted))
    rounded = {x for value in accepted for x in roundings(value, _TOLERANCE.digits)}
    outside = (x for x in sorted(rounded) if all(abs(x - value) > by for value, by in exact))
    return [*exact, *((value, Fraction(0)) for value in outside)]


def _within(value: Fraction) -> tuple[Fraction, Fraction]:
    return Fraction(decimal(value, 7)), Fraction(decimal(abs(value) * _TOLERANCE.share, 4))


def _item(stored: Stored, problem: Problem, question: Question) -> tuple[str, list[list[str]]]:
    """It has no mistakes, because Canvas's importer gives full marks to every answer listed."""
    answers = [[*map(decimal, (x, x - by, x + by))] for x, by in _right(problem, question.name)]
    return _html(stored, problem, {question: ""}), answers


def _text(parent: ElementTree.Element, tag: str, text: str, **attributes: str) -> None:
    ElementTree.SubElement(ElementTree.SubElement(parent, tag, attributes), "text").text = text


def _field(problem: Problem, question: str) -> str:
    """A numerical field. Moodle takes the first alternative that matches."""
    alternatives = [f"={decimal(x)}:{decimal(by)}" for x, by in _right(problem, question)]
    for mistake, value, _ in problem.mistakes(question):
        # An apostrophe would be escaped with a #, which here begins the feedback.
        lesson = LESSONS[mistake].replace("'", "’")
        alternatives.append(f"%0%{':'.join(map(decimal, _within(value)))}#{lesson}")
    return f"{{1:NUMERICAL:{'~'.join(alternatives)}}}"
