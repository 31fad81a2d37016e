"""Which variants a class gets, and how a rubric shapes what is handed out."""

import re
import zipfile
from fractions import Fraction
from xml.etree import ElementTree

import pandas as pd
import pytest

from traceq import exercise, grade
from traceq.classroom import exercises
from traceq.classroom.levels import LEVELS
from traceq.classroom.problems.questions import numeric
from traceq.core.errors import TraceqError

RUBRIC = {
    "tolerance": "0.2%",
    "digits": 4,
    "questions": {"utilization": {"points": 0}, "wait": {"points": 1.5, "tolerance": "5%"}},
    "mistakes": {"delay-not-wait": Fraction(1, 4)},
}


def dealt(level, students):
    files = dict.fromkeys(["problem", "rubric", "template", "trace", "quantum"])
    empty, _ = exercises.new_exercise({"level": level, "seed": "4"}, True, **files, options={})
    stored, warnings = exercises.with_students(empty, students, None)
    assert warnings == []
    return stored.variants


@pytest.mark.parametrize("level", LEVELS)
def test_at_most_three_in_forty_share_most_of_their_answers(level):
    variants = dealt(level, exercises.numbered_roster(40).students)
    names = [each.name for each in numeric(LEVELS[level].asked)]
    keys = [[float(each.key[name]) for name in names] for each in variants.values()]
    for own in keys:
        shared = [sum(abs(a - b) <= b / 100 for a, b in zip(key, own, strict=True)) for key in keys]
        assert sum(2 * each > len(names) for each in shared) <= 3


def test_the_rosters_order_changes_no_variant():
    students = exercises.numbered_roster(30).students
    assert dealt("basic", students) == dealt("basic", students[::-1])


def test_late_students_are_kept_apart_from_the_others(write, tmp_path):
    problem = write(
        'title = "T"\nstory = "{n}"\nnumbers.n = [10, 20]\nquestions.wait.answer = "n"', "p.toml"
    )
    exercise(count=3, out=tmp_path / "ex", problem=problem, seed=1)
    made = exercise(count=6, out=tmp_path / "ex", add=True)
    assert sorted(each.key["wait"] for each in made.stored.variants.values()) == [10] * 3 + [20] * 3
    assert made.warnings == ()
    (warning,) = exercise(count=7, out=tmp_path / "ex", add=True).warnings
    assert "Up to 4 students" in warning.message


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    out = tmp_path_factory.mktemp("rubric") / "ex"
    exercise(count=1, out=out, seed=1, level="mm1", rubric=RUBRIC)
    return exercise(count=2, out=out, add=True), out


def test_handouts_follow_the_rubric(made):
    made, out = made
    page = (out / "students/handouts/002.html").read_text()
    assert re.findall(r"\[([\d.]+) points?\]", page) == ["1.5", "1", "1", "1", "1"]
    assert "four significant digits" in page and "utilization" not in made.questions
    for name in ("handouts/002.html", "sheets/002.txt", "answers.csv"):
        text = (out / "students" / name).read_text()
        assert "(a)" not in text and "(b)" in text


def test_grading_uses_the_stored_rubric_unless_it_is_given_another(made):
    made, out = made
    key = made.stored.variants["001"].key
    near = {"wait": float(key["wait"]) * 1.04, "delay": float(key["delay"]) * 1.007}
    table = pd.DataFrame([{"variant": 1, **near}])
    assert grade(table, exercise=made).students[0].answers["wait"].score == 1.5
    assert grade(table, exercise=made).students[0].answers["delay"].verdict != "correct"
    assert grade(table, exercise=made, rubric={}).students[0].answers["delay"].verdict == "correct"
    # No rubric brings back a question that the handouts left out.
    assert grade(out / "students/sheets", exercise=made, rubric={}).max_score == 5


def test_quizzes_follow_the_rubric(made):
    made, out = made
    key = made.stored.variants["001"].key
    _, cloze, _ = ElementTree.parse(out / "key/moodle-quiz.xml").getroot()
    text = cloze.findtext("questiontext/text")
    fields = re.findall(r"\{(\d+):NUMERICAL:=([\d.]+):([\d.]+)([^}]*)", text)
    assert [weight for weight, *_ in fields] == ["3", "2", "2", "2", "2"]
    shares = [float(by) / float(value) for _, value, by, _ in fields]
    assert shares == pytest.approx([0.05, *[0.002] * 4], rel=1e-3)
    credited = re.search(r"~%25%([\d.]+)", fields[0][3])
    assert float(credited[1]) == pytest.approx(key["delay"]) and "four significant" in text
    with zipfile.ZipFile(out / "key/canvas-quiz.zip") as package:
        _, quiz, meta = (ElementTree.fromstring(package.read(x)) for x in package.namelist())
    points = [each.text for each in quiz.iterfind(".//{*}points_per_item")]
    assert (points, meta.findtext("{*}points_possible")) == (["1.5", "1", "1", "1", "1"], "5.5")
    assert float(quiz.findtext(".//{*}varlte")) == pytest.approx(1.05 * key["wait"], rel=1e-4)


def test_a_wide_tolerance_hides_no_mistake_without_a_warning(tmp_path):
    def made(tolerance):
        rubric = {"questions": {"delay": {"tolerance": tolerance}}}
        return exercise(count=2, out=tmp_path, force=True, seed=1, level="mm1", rubric=rubric)

    # In M/M/1 the wait is ρ times the delay, and ρ is from 0.55 to 0.92.
    assert all(each.key["utilization"] < 0.7 for each in made("30%").stored.variants.values())
    assert "wait-not-delay (delay)" in made("50%").warnings[0].message


def test_a_rubric_must_leave_a_number_to_find(tmp_path):
    with pytest.raises(TraceqError, match="no points"):
        exercise(count=1, out=tmp_path, rubric={"points": 0, "questions": {"curve": {"points": 1}}})
