"""Folders and rubrics of version 1. The grades were worked out from the traces, not by traceq."""

import json
from fractions import Fraction as F
from pathlib import Path

import pytest

from traceq import grade
from traceq.core.errors import TraceqError

FROZEN = Path(__file__).parent / "version1"


def test_a_folder_and_a_rubric_grade_as_they_always_did():
    grades = grade(FROZEN / "responses.csv", exercise=FROZEN, rubric=FROZEN / "rubric.toml")
    assert {each.id: each.score for each in grades.students} == {
        "004101": 10,
        "004102": F(1, 2) + 3 + 1 + 2 + F(1, 2),
        "004103": 8,
        "004104": 10,
        "004105": round(2 + 3 * F(43, 44) + 1, 2),
        "004106": 0,
        "004107": 8,
    }
    assert (grades.missing, grades.duplicates, grades.max_score) == (["004108"], ["004103"], 10)


def test_the_defaults_are_those_of_version_1():
    grades = grade(FROZEN / "responses.csv", exercise=FROZEN)
    assert [float(each.score) for each in grades.students] == [5, 3, 4, 5, 2.48, 0, 4]


@pytest.mark.parametrize(
    ("level", "answers"),
    [
        # Area 2 + 4 + 1 + 5 + 5 over 16; delays 5 + 4 + 1 + 5 over 4.
        (
            "edges",
            "X,N,T,little,carried_in,carried_out\n1/4,17/16,15/4,15/16,3,5",
        ),
        # Waits 0, 2, 0, 3 and services 3, 2, 4, 1; area under U is 4.5 + 6 + 8 + 3.5 = 22.
        (
            "fcfs",
            "X,N,T,little,wait,utilization,work,pk_wait\n1/4,15/16,15/4,15/16,5/4,5/8,22/16,5/2",
        ),
    ],
)
def test_the_other_levels_keep_their_answers(write, level, answers):
    table = write("variant," + answers.replace("\n", "\n1,"))
    (student,) = grade(table, exercise=FROZEN / f"{level}.json").students
    assert student.score == student.max_score == answers.count(",") / 2 + 1
    assert all(answer.value == answer.expected for answer in student.answers.values())


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"version": 2, "students": "anything"}, "format version 2.*Upgrade traceq"),
        ({"format": "other"}, "damaged"),
        ({"level": "other"}, "damaged"),
        ({"students": []}, "damaged"),
        ({"students": [{"id": 1}]}, "damaged"),
    ],
)
def test_a_newer_or_damaged_folder_is_refused(write, change, says):
    data = json.loads((FROZEN / "key/exercise.json").read_text())
    with pytest.raises(TraceqError, match=says):
        grade(FROZEN / "responses.csv", exercise=write(json.dumps(data | change), "exercise.json"))


@pytest.mark.parametrize(
    ("rubric", "says"),
    [
        ("version = 2\nnew = 1", 'version "2".*Upgrade'),
        ("tolerence = 0.02", "Did you mean tolerance"),
        ("[delay]\npoints = 2", r"Write \[questions.delay\]"),
        ("[questions]\ndelay = 2", "must be a table"),
        ("points = -1", "0 to 1,000,000"),
        ("points = nan", "not a number"),
        ("points = 0", "no points"),
        ("tolerance = 1", 'write "1%"'),
        ("tolerance = 5", "not a share"),
        ("digits = 2.5", "whole number"),
        ("resubmissions = 'worst'", "last, first, best"),
        ("[mistakes]\ninvert = 0.5", "Did you mean inverted"),
        ("points: 2", "not TOML"),
    ],
)
def test_a_faulty_rubric_is_refused(write, rubric, says):
    with pytest.raises(TraceqError, match=says):
        grade(FROZEN / "responses.csv", exercise=FROZEN, rubric=write(rubric, "rubric.toml"))
