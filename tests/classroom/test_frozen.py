"""Folders and rubrics of each version. The grades were worked out by hand, not by traceq."""

import json
from fractions import Fraction as F
from pathlib import Path

import pytest

from traceq import exercise, grade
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
    ("level", "answers"),
    [
        # E[S] = 1 + 1.6 + 0.8, E[S²] = 2 + 6.4 + 6.4, and with the new server 3.4² + 1.5².
        ("mg1", "17/5 74/5 17/25 37/8 321/40 321/200 1381/320"),
        # The states weigh 1, 2, 2, 4/3, and each further one 2/3 of the one before.
        ("mmk", "2/3 1/9 4/9 1/9 8/9 13/36 16/211 1/4"),
        # The states weigh 1, 0.3/0.28 and that times 0.18/0.28, or 196, 210 and 135.
        ("bernoulli", "3/10 2/5 9/50 7/25 287/500 196/541 480/541"),
        # W0 = (0.1 × 4 + 0.1 × 32) / 2, and the classes' utilizations are 0.2 and 0.4.
        ("priority", "3/5 9/5 9/4 45/8 77/8 9/2 27/10"),
        # The waits are 0 5 7 7, 0 6 3 7, 9 1 0 2, and 9 8 5 6 under round robin.
        ("scheduling", "19/4 35/4 4 8 3 7 7 11"),
        ("own", "1/4 7/8 7/2 7/8"),
    ],
)
def test_version_2_keeps_its_answers(write, level, answers):
    cells = answers.split()
    table = write(f"variant,{','.join('abcdefgh'[: len(cells)])}\n1,{','.join(cells)}")
    (student,) = grade(table, exercise=FROZEN.with_name("version2") / f"{level}.json").students
    assert [each.expected for each in student.answers.values()] == list(map(F, cells))
    assert student.final_score == len(cells)


def test_version_3_keeps_its_problem_and_its_rubric(write):
    # With 0.5 packets a ms and 1 ms to send one, the four states weigh 8, 4, 2 and 1.
    table = write(
        "student,variant,a,b,c,d\n"
        "right,1,1/15,1400/3,11/15,11/7\n"
        "near,1,0.069,0.4667 packets/ms,0.733 packets,1571 us\n"
        "mistaken,1,14/15,500,4/15,9\n"
        "carried,1,0.125,437.5,11/15,11/7\n"
    )
    right, near, mistaken, carried = grade(table, exercise=FROZEN.with_name("version3")).students
    key = [F(1, 15), F(1400, 3), F(11, 15), F(11, 7)]
    assert [each.expected for each in right.answers.values()] == key
    assert (right.final_score, near.final_score) == (3 + 1 + 1 + 1, 6)
    names = ["complement", "drops-counted", "queue-not-population", None]
    assert [each.mistake for each in mistaken.answers.values()] == names
    assert mistaken.final_score == F(1, 4)
    assert [each.verdict for each in carried.answers.values()][:2] == ["wrong", "follow-through"]
    assert carried.final_score == F(1, 2) + 2


def test_adding_to_a_folder_of_version_2_leaves_it_one(tmp_path):
    (tmp_path / "key").mkdir()
    old = (FROZEN.with_name("version2") / "mmk.json").read_text()
    (tmp_path / "key/exercise.json").write_text(old)
    exercise(count=2, out=tmp_path, add=True)
    data = json.loads((tmp_path / "key/exercise.json").read_text())
    first, second = data.pop("students")
    assert data | {"students": [first]} == json.loads(old)
    assert second["given"].keys() == first["given"].keys()


@pytest.mark.parametrize(
    ("level", "departures"),
    [
        ("basic", "2 6 9.5 4.5 19 14 4.5 9 12.5 10 13.5 17"),
        ("edges", "8 10 14 18.5 16.5 19.5 24.5 9.5 10 19.5 21.5 28.5 21 25"),
        ("fcfs", "3.5 5.5 6.5 14.5 18.5 19.5 4 6 11.5 13.5 14.5 18.5"),
    ],
)
def test_a_seed_draws_the_variants_that_it_drew_before_version_2(tmp_path, level, departures):
    exercise(count=2, out=tmp_path, seed=5, level=level)
    data = json.loads((tmp_path / "key/exercise.json").read_text())
    assert data["version"] == 1
    assert [j["departure"] for each in data["students"] for j in each["jobs"]] == departures.split()


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"version": 4, "students": "anything"}, "format version 4.*Upgrade traceq"),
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
