"""An exercise as a quiz that Moodle or Canvas deals out and marks by itself."""

from __future__ import annotations

import hashlib
import io
import math
import zipfile
from collections.abc import Iterable
from fractions import Fraction
from xml.etree import ElementTree

from traceq.classroom.folder import Stored
from traceq.classroom.marking.rubric import Rubric
from traceq.classroom.problems.exact import Tolerance, decimal, roundings, total
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import Question, numeric
from traceq.show.classroom.handouts import digits_asked, tasks
from traceq.show.document import render

#: A Canvas quiz holds each variant once for each question, so this keeps it to 400 items.
MOST_IN_A_GROUP = 50
#: The right value is written with so many digits.
_DIGITS = 7
#: Moodle takes these for its own marks or for HTML within a field, and decodes any entity for them.
_LOOK_ALIKES = str.maketrans("{}~#<>&\\'\"", "｛｝∼＃＜＞＆＼’”")


def moodle_xml(stored: Stored, rubric: Rubric) -> bytes:
    """A category with one embedded-answers question for each variant."""
    quiz = ElementTree.Element("quiz")
    category = ElementTree.SubElement(quiz, "question", type="category")
    # A slash parts the levels of a category's path, unless it is doubled.
    _text(category, "category", f"$course$/top/{stored.title.replace('/', '//')}")
    questions = numeric(rubric.counted(stored.asked))
    # A field's weight is a whole number, so half points double them all.
    points = [round(rubric.rules[each.name].points, 2) or Fraction(1, 100) for each in questions]
    scale = math.lcm(*(each.denominator for each in points))
    for number, problem in enumerate(_distinct(stored), 1):
        question = ElementTree.SubElement(quiz, "question", type="cloze")
        fields = {
            each: _field(problem, each.name, rubric, int(worth * scale))
            for each, worth in zip(questions, points, strict=True)
        }
        _text(question, "name", f"{stored.title[:200]}, variant {number:03}")
        _text(question, "questiontext", _html(stored, rubric, problem, fields), format="html")
    ElementTree.indent(quiz)
    return ElementTree.tostring(quiz, encoding="UTF-8", xml_declaration=True)


def canvas_package(stored: Stored, rubric: Rubric) -> bytes:
    """QTI 1.2. A numerical question there takes one number, so each has its group of variants."""
    problems = _distinct(stored)[:MOST_IN_A_GROUP]
    points = {q: rubric.rules[q.name].points for q in numeric(rubric.counted(stored.asked))}
    groups = [
        (question, decimal(worth, 6), [_item(stored, rubric, each, question) for each in problems])
        for question, worth in points.items()
    ]
    # Canvas knows an imported quiz by its identifier, so two exercises must not share one.
    settings = stored.title, stored.level, stored.seed, stored.unit
    name = *settings, problems[0].stored(), stored.kind.file_text, stored.rubric
    ident = f"q{hashlib.sha256(repr(name).encode()).hexdigest()[:24]}"
    files = {
        "manifest": "imsmanifest",
        "quiz": f"{ident}/{ident}",
        "meta": f"{ident}/assessment_meta",
    }
    with zipfile.ZipFile(package := io.BytesIO(), "w") as archive:
        for template, path in files.items():
            values = {"ident": ident, "title": stored.title[:200], "groups": groups}
            values["total"] = decimal(total(points.values()), 6)
            text = render(f"classroom/templates/canvas-{template}.xml", **values)
            archive.writestr(zipfile.ZipInfo(f"{path}.xml"), text, zipfile.ZIP_DEFLATED)
    return package.getvalue()


def _distinct(stored: Stored) -> list[Problem]:
    return list({repr(each.stored()): each for each in stored.variants.values()}.values())


def _html(stored: Stored, rubric: Rubric, problem: Problem, fields: dict[Question, str]) -> str:
    return render(
        "classroom/templates/question.html",
        fields=zip(tasks(problem, fields), fields.values(), strict=True),
        digits=digits_asked(stored, rubric),
        statement=stored.paragraphs(problem),
        given=problem.table(),
    )


def _accepted(values: Iterable[Fraction], tolerance: Tolerance) -> list[tuple[Fraction, Fraction]]:
    """Each number that `grade` takes for one of these values, with its margin."""
    values = list(dict.fromkeys(values))
    exact = [_within(value, tolerance) for value in values]
    # Rounding to n digits moves a value by at most 5 parts in 10^n, which the margin may cover.
    lengths = range(tolerance.digits, max(tolerance.digits, _DIGITS) + 1)
    coarse = [n for n in lengths if tolerance.share * 10**n <= 5]
    rounded = {x for value in values for n in coarse for x in roundings(value, n)}
    outside = (x for x in sorted(rounded) if all(abs(x - value) > by for value, by in exact))
    return [*exact, *((value, Fraction(0)) for value in outside)]


def _within(value: Fraction, tolerance: Tolerance) -> tuple[Fraction, Fraction]:
    return Fraction(decimal(value, _DIGITS)), Fraction(decimal(abs(value) * tolerance.share, 4))


def _item(
    stored: Stored, rubric: Rubric, problem: Problem, question: Question
) -> tuple[str, list[list[str]]]:
    """It has no mistakes, because Canvas's importer gives full marks to every answer listed."""
    right = _accepted(problem.accepted(question.name), rubric.rules[question.name].tolerance)
    answers = [[*map(decimal, (x, x - by, x + by))] for x, by in right]
    return _html(stored, rubric, problem, {question: ""}), answers


def _text(parent: ElementTree.Element, tag: str, text: str, **attributes: str) -> None:
    ElementTree.SubElement(ElementTree.SubElement(parent, tag, attributes), "text").text = text


def _field(problem: Problem, question: str, rubric: Rubric, weight: int) -> str:
    """A numerical field. Moodle takes the first alternative that matches."""
    tolerance = rubric.rules[question].tolerance
    right = _accepted(problem.accepted(question), tolerance)
    alternatives = [f"={decimal(x)}:{decimal(by)}" for x, by in right]
    for mistake, value, _ in problem.mistakes(question):
        lesson = rubric.lessons[mistake].translate(_LOOK_ALIKES)
        # Older releases of Moodle take only a whole percentage.
        percent = round(100 * rubric.mistakes.get(mistake, Fraction(0)))
        spans = _accepted([value], tolerance) if percent else [_within(value, tolerance)]
        alternatives += [f"%{percent}%{decimal(x)}:{decimal(by)}#{lesson}" for x, by in spans]
    return f"{{{weight}:NUMERICAL:{'~'.join(alternatives)}}}"
