"""The three rules of reading, Moodle's report, and what the exports warn of."""

import csv
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import SIX_JOBS
from traceq import grade

STORED = Path(__file__).parents[1]
FCFS = STORED / "version1/fcfs.json"
MG1, MMK = STORED / "version2/mg1.json", STORED / "version2/mmk.json"
ROUTER = STORED / "version3/exercise.json"
SIX = {"trace": SIX_JOBS, "window": (0, 15), "unit": "s"}
CURVE = "(0,0) (1,1) (2,2) (4,1) (6,0) (8,1) (9,2) (12,1) (13,0)"


def verdicts(student):
    return {name: "review" if a.review else a.verdict for name, a in student.answers.items()}


def paper(write, exercise, text, **options):
    return grade(write(f"Variant: 1\n{text}", "a.txt"), exercise=exercise, **options).students[0]


@pytest.mark.parametrize(
    ("exercise", "text", "expected"),
    [
        (FCFS, "(e) Wq = 1.25\n(h) Wq = 2.5", {"wait": "correct", "pk_wait": "correct"}),
        (FCFS, "(a) 0.25\n(h) Wq = 2.5", {"wait": "blank", "pk_wait": "correct"}),
        (MG1, "(d) W = 4.63\n(e) T = 8.03", {"wait": "correct", "delay": "correct"}),
        (MG1, "(d) W = 8.03\n(e) W = 4.63", {"wait": "wrong", "delay": "wrong"}),
        (MG1, "a. X̄ = 3.4\nb. 14.8", {"service": "correct", "second_moment": "correct"}),
        (
            MG1,
            "(b) 14.8\n(g) E[S²] = 13.81\nWq = 4.32",
            {"second_moment": "correct", "wait": "blank", "new_wait": "correct"},
        ),
        (MMK, "a = 2\nc = 3\nρ = 0.667\nC = 0.444", {"utilization": "correct"}),
    ],
)
def test_the_parts_letter_wins(write, exercise, text, expected):
    assert expected.items() <= verdicts(paper(write, exercise, text)).items()


def test_a_columns_letter_wins_over_its_symbol():
    table = pd.DataFrame({"variant": [1], "(d) W": [4.63], "(e) T": [8.03], "(g) W": [4.32]})
    found = verdicts(grade(table, exercise=MG1).students[0])
    assert found == dict.fromkeys(["wait", "delay", "new_wait"], "correct")


def test_with_no_handout_the_letters_may_be_the_instructors_own(write):
    text = "(a) Mean delay: 3.33\n(b) Throughput: 0.4\n(c) Mean population: 1.33"
    assert grade(write(text, "a.txt"), **SIX).students[0].score == 3


@pytest.mark.parametrize(
    ("text", "question", "verdict"),
    [
        (f"(a) 0.25\n(b) N = 0.94\n{CURVE}", "curve", "correct"),
        (f"(a) 0.25\n(b) N = 0.94\n(c) 3.75\n{CURVE}", "curve", "review"),
        ("(a) 0.25\n(b) N = 0.94, plot attached", "curve", "review"),
        ("(a) 0.25\n(b) N = 0.94\n0 0 1 2 2 1 1 0 0", "curve", "review"),
        ("(a) 0.25\n(b) N = 0.94", "curve", "blank"),
        ("(a) 0.25\n(b) 0.94\n(d) 0.94", "delay", "blank"),
        ("(a) 0.25\n(b) 0.94\n4.2 min\n(d) 0.94", "delay", "review"),
        ("(a) 0.25\n(b) 0.94\nand each stays about four minutes\n(d) 0.94", "delay", "review"),
        ("(a) 0.25\n(b) 0.94\n(c)\n(d) 3.75", "delay", "review"),
        ("(a) 0.25\n(b) 0.94\n(c) 3.75\n(d)", "little", "blank"),
        ("(b) 0.94\n(c) 3.75\n0.94 = N\n(e) 1.25", "little", "review"),
        ("My answers: (a) 0.25 (b) 0.94 (c) 3.75", "delay", "correct"),
        ("0.3\n(b) 0.94\n(c) 3.75", "throughput", "review"),
        ("Homework 3\n(a) 0.25\n(b) 0.94", "delay", "blank"),
    ],
)
def test_a_part_is_blank_only_if_nothing_could_be_its_answer(write, text, question, verdict):
    assert verdicts(paper(write, FCFS, text))[question] == verdict


@pytest.mark.parametrize(
    ("row", "verdict"),
    [
        ("0.4,,3.33,", "blank"),
        ("0.4,,3.33,nice exercise", "blank"),
        ("0.4; N = 1.5 jobs,,3.33,", "review"),
        ("0.4,,3.33,the form lost my N = 1.5", "review"),
    ],
)
def test_so_is_a_cell(write, row, verdict):
    [student] = grade(write(f"id,X,N,T,Comments\na,{row}\n"), **SIX).students
    assert verdicts(student)["population"] == verdict


def test_a_later_part_that_corrects_an_earlier_one_needs_review(write):
    found = verdicts(paper(write, FCFS, "(a) 0.25\n(b) 0.94\n(c) T = 3.75 min. Now X = 0.31/min"))
    assert (found["throughput"], found["delay"]) == ("review", "correct")


@pytest.mark.parametrize(
    ("question", "typed", "verdict"),
    [
        ("throughput", "467 pps", "correct"),
        ("throughput", "0.467 packets/ms", "correct"),
        ("throughput", "0.467 pps", "wrong"),
        ("throughput", "467 frames/s", "review"),
        ("delay", "1.57 ms per packet on average", "correct"),
        ("delay", "1.57 minuti", "review"),
        ("delay", "1570 мкс", "review"),
        ("population", "0.73 packets", "correct"),
    ],
)
def test_a_word_after_a_number_is_a_unit_or_harmless_or_in_doubt(question, typed, verdict):
    table = pd.DataFrame({"variant": [1], question: [typed]})
    assert verdicts(grade(table, exercise=ROUTER).students[0]) == {question: verdict}


@pytest.mark.parametrize(
    ("cell", "verdict"),
    [
        ('<p dir="ltr">T&nbsp;=&nbsp;<strong>3.33</strong> s<br></p>', "correct"),
        ("<p>3.33</p><p>or 4</p>", "review"),
        ("<p><s>3.33</s></p>", "review"),
        ('<p><img src="a.png"></p>', "review"),
        ("<p><br></p>", "blank"),
    ],
)
def test_a_cell_in_html(cell, verdict):
    table = pd.DataFrame({"id": ["a"], "X": [0.4], "T": [cell]})
    assert verdicts(grade(table, **SIX).students[0])["delay"] == verdict


def test_moodles_report_in_which_each_student_has_another_order():
    story = "Six jobs are listed, with their delays in seconds. "
    rate = [f"{story}What is the throughput?", "X = 0.4 jobs/s", "0.4"]
    delay = [f"{story}What is the mean delay, in ms?", "3333", "3333"]
    header = [f"{word} {n}" for n in (1, 2) for word in ("Question", "Response", "Right answer")]
    rows = [["a@example.edu", *rate, *delay], ["b@example.edu", *delay, rate[0], "-", "0.4"]]
    grades = grade(pd.DataFrame(rows, columns=["Email address", *header]), **SIX)
    assert [list(verdicts(each).values()) for each in grades.students] == [
        ["correct", "correct"],
        ["blank", "correct"],
    ]
    assert grades.columns == {"throughput": "Response 1", "delay": "Response 2"}


def test_numbered_columns_go_by_their_numbers():
    table = pd.DataFrame({"id": ["a"], "Q3": [3.33], "Q1": [0.4], "Q2": [1.33]})
    assert grade(table, **SIX).students[0].score == 3


def test_a_mark_from_an_earlier_release_holds_while_its_lines_are_in_the_paper(write):
    # That release took both lines for the wait, and wrote this row.
    row = "a,wait,“(e) W: 1.25 min | (h) W: 4.17 min”,0.5,catrshhk-faksmqkn"
    marks = write(f"id,question,answer,mark,check\n{row}\n", "marks.csv")
    for last, score in (("4.17", 0.5), ("4.5", 1)):
        student = paper(write, FCFS, f"(e) W = 1.25 min\n(h) W = {last} min", marks=marks)
        assert student.answers["wait"].score == score


def exported(write, tmp_path, roster, export, **options):
    answers = write("id,X,N,T\nab12,0.4,1.33,3.33\n")
    grades = grade(answers, roster=write(roster, "roster.csv"), **SIX, **options)
    warnings = grades.write(tmp_path / "out.csv", export)
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))[-1], [each.code for each in warnings]


@pytest.mark.parametrize(
    ("roster", "cells", "codes"),
    [
        ("Username,Name\nab12,A B", ("", "ab12"), ["usernames"]),
        ("ID number,Username\n,ab12\n77,cd34", ("", "ab12"), ["usernames"]),
        ("ID number,Username\n76,ab12", ("76", None), []),
        ("id,Name\nab12,A B", ("ab12", None), ["usernames"]),
    ],
)
def test_no_username_goes_under_moodles_id_number_unannounced(
    write, tmp_path, roster, cells, codes
):
    row, warned = exported(write, tmp_path, roster, "moodle")
    assert ((row["ID number"], row.get("Username")), warned) == (cells, codes)


@pytest.mark.parametrize(("title", "dropped"), [("Lab 3 Final Score", True), ("Final lab", False)])
def test_a_title_that_canvas_drops(write, tmp_path, title, dropped):
    _, warned = exported(write, tmp_path, "Student ID\nab12", "canvas", title=title)
    assert ("dropped-title" in warned) == dropped


def test_canvass_test_student_with_the_name_in_two_columns(write):
    roster = "LastName,FirstName,ID,SIS Login ID,Section\nB,A,11,ab12,1\nStudent,Test,99,5f2c,1"
    grades = grade(write("id,X\nab12,0.4\n"), roster=write(roster, "roster.csv"), **SIX)
    assert grades.missing == []
