import csv
import datetime
import json
import zipfile
from fractions import Fraction as F

import openpyxl
import pandas as pd
import pytest

from tests.helpers import SAMPLES, SIX_JOBS
from traceq import exercise, grade
from traceq.core.errors import TraceqError

CLASSROOM = SAMPLES / "classroom"
ROSTER = CLASSROOM / "roster.csv"
COMMON = ("--trace", SIX_JOBS, "--from", 0, "--to", 15, "--unit", "s")
RIGHT = "Throughput: 0.4\nMean population: 4/3\nMean delay: 3.33\n"
CURVE = "(0.5,1) (1.5,2) (3,1) (4.5,0) (6,1) (7,2) (8.5,3) (10,2) (11,1) (12,2) (13,1) (14,0)"


def six(answers, **options):
    return grade(answers, **{"trace": SIX_JOBS, "window": (0, 15), "unit": "s"} | options)


def one(answers, **options):
    table = pd.DataFrame([{"id": "a", **answers}])
    return six(table, **options).students[0].answers


def scores(grades):
    return [(each.id, each.score) for each in grades.students]


def codes(grades):
    return [warning.code for warning in grades.warnings]


@pytest.mark.parametrize(
    ("given", "verdicts"),
    [
        (("24 jobs/min", "1,33", "3,333 ms"), "correct correct correct"),
        (("0.444", "1.48", "3.33"), "span-not-window follow-through correct"),
        (("0.44", "1.48", "3.3"), "span-not-window follow-through correct"),
        (("0.5", "1.33", "2.67"), "busy-time-only correct follow-through"),
        (("0.4", "1.67", "4.17"), "correct busy-time-only follow-through"),
        (("0.4", "3.7", "9.25"), "correct follow-through departure-not-delay"),
        (("0.4", "2", "5"), "correct wrong follow-through"),
        (("0.4", "1.23", "3.33 min"), "correct event-average wrong-unit"),
        (("2.5 s/job", "3", "20"), "inverted peak-not-mean sum-not-mean"),
        (("0", "0", "0"), "wrong wrong wrong"),
        (("-0.4", "n/a", "1e99999"), "wrong blank unreadable"),
    ],
)
def test_verdicts(given, verdicts):
    answers = one(dict(zip("XNT", given, strict=True))).values()
    found = [a.mistake or a.verdict if a.verdict == "wrong" else a.verdict for a in answers]
    assert found == verdicts.split()
    assert all(
        a.score == {"correct": 1, "follow-through": F(1, 2)}.get(a.verdict, 0) for a in answers
    )


def test_a_curve_earns_its_share_and_its_mean_follows_through():
    answers = one({"n(t)": CURVE.replace("(8.5,3)", "(7,3)"), "N": "21.5/15"})
    curve = answers["curve"]
    assert (curve.verdict, curve.score, curve.first_wrong) == ("wrong", F(9, 10), 7)
    assert "t = 7, where you have 3 and the true count is 2" in curve.feedback
    assert answers["population"].verdict == "follow-through"


def test_a_headings_unit_is_that_of_bare_numbers():
    answers = one({"Throughput (jobs/min)": "24", "Delay (ms)": "3.33 s"})
    assert [each.verdict for each in answers.values()] == ["correct", "correct"]


def test_a_converted_answer_is_not_called_wrong_when_the_trace_has_no_unit():
    answers = one({"X": "24 jobs/min", "T": "3.33 s"}, unit=None)
    assert "--unit" in answers["throughput"].review and answers["delay"].verdict == "correct"


def test_the_rubric_sets_points_tolerance_and_credit():
    rubric = {
        "digits": 3,
        "questions": {"throughput": {"points": 4}, "delay": {"tolerance": "10%"}},
        "mistakes": {"inverted": 0.25},
    }
    answers = one({"X": "2.5", "N": "1.3", "T": "3.6"}, rubric=rubric)
    assert [(a.verdict, a.score) for a in answers.values()] == [
        ("wrong", 1),
        ("wrong", 0),
        ("correct", 1),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Student;Durchsatz;Mittlere Anzahl;Verweilzeit\n007;0,4;1,33;3,33\n",
        "Homework 3: throughput, population, delay\n\n"
        "id\tX\tN\tT\n\tjobs/min\t\ts\n007\t24\t4/3\t3.3\n",
        "| id | (a) | (b) | (c) |\n|--|--|--|--|\n| 007 | .4 | 1 1/3 | 10/3 |\n",
        "student,question,answer\n007,throughput,0.4\n007,population,1,33\n007,delay,3.3\n",
        "id    Q1     Q2     Q3\n007   0.4    1.33   3.33\n",
        "Kürzel,λ,L,W\n'007,0.4,1.33,3.33\n",
        "id,X,N,Average waiting time,Does Little's law hold?\n007,0.4,1.33,3.33,yes\n",
        'id,X,N,T,Comments\n007,0.4,1.33,3.33,"two\nlines"\nExported on: Monday\n',
    ],
)
def test_tables(write, text):
    grades = six(write(text))
    assert scores(grades) == [("007", 3)] and grades.max_score == 3


def test_no_student_is_taken_for_a_total_or_a_comment(write):
    ids = ["0042", "Max", "Mean", "#12", "=1+1", "NA", "42"]
    grades = six(write("id,X,N,T\n" + "".join(f"{i},0.4,1.33,3.33\n" for i in [*ids, "Average"])))
    assert scores(grades) == [(each, 3) for each in ids] and codes(grades) == ["not-a-student"]


def test_a_bad_row_spoils_only_itself(write):
    grades = six(write('id,X,N,T\na,0.4,1,33,3.33\nb,"0.4,1.33,3.33\nc,0.4\nd,0.4,1.33,3.33\n'))
    assert grades.students[0].answers["delay"].verdict == "unreadable"
    assert scores(grades)[2:] == [("c", 1), ("d", 3)] and "5 cells under 4" in str(grades)


def test_columns_that_do_not_tell_can_be_named(write):
    path = write("wer,eins,zwei\na,0.4,3.33\n")
    with pytest.raises(TraceqError, match="--column"):
        six(path)
    grades = six(path, column=["throughput=eins", "delay=3"])
    assert scores(grades) == [("a", 2)] and codes(grades) == ["questions-left-out"]
    with pytest.raises(TraceqError, match="both look like the delay"):
        six(write("id,Mean delay,Response time\na,1,2\n"))


def test_a_table_without_a_header_keeps_its_first_row(write):
    path = write("a,0.4,3.33\nb,0.4,3\n")
    with pytest.raises(TraceqError, match="--column"):
        six(path)
    assert scores(six(path, column={"throughput": 2, "delay": 3})) == [("a", 2), ("b", 1)]


def test_a_microsoft_forms_workbook(tmp_path):
    asked = [
        "What is the throughput?",
        "Mean number of jobs in the system?",
        "What is the mean delay?",
    ]
    book, noon = openpyxl.Workbook(), datetime.datetime(2026, 3, 16, 12)
    head = [
        "ID",
        "Start time",
        "Completion time",
        "Email",
        "Name",
        "Total points",
        "Student number",
    ]
    book.active.append(
        head + [lead + q for q in asked for lead in ("", "Points - ", "Feedback - ")]
    )
    for number, (student, population) in enumerate(
        [(4101, datetime.date(2026, 4, 3)), (4102, datetime.date(2026, 5, 3)), (9999, 1.33)], 1
    ):
        row = [number, noon, noon, "anonymous", None, 0, student]
        book.active.append([*row, 0.4, 1, None, population, 0, None, "3 1/3", 1, None])
    book.save(tmp_path / "forms.xlsx")
    grades = six(tmp_path / "forms.xlsx", roster=ROSTER)
    assert scores(grades) == [("004101", 3), ("004102", 2)]
    assert all("date" in each.answers["population"].review for each in grades.students)
    assert [each.id for each in grades.unknown] == ["9999"] and len(grades.missing) == 6


@pytest.mark.parametrize(("rule", "score"), [("last", 2), ("first", 1), ("best", 3)])
def test_resubmissions_go_by_their_stamps(write, rule, score):
    rows = ["3/17/2026 9:00:00,a,.4,4/3,9", "3/16/2026 13:00:00,a,.4,4/3,3.3"]
    rows += ["3/16/2026 9:00:00,A,.4,7,9", "3/18/2026 9:00:00,a,,,"]
    grades = six(write("\n".join(["Timestamp,id,X,N,T", *rows])), rubric={"resubmissions": rule})
    assert [each.score for each in grades.students] == [score]
    assert codes(grades) == ["duplicate-students"]


def test_the_forms_address_outranks_a_mistyped_id(write):
    grades = six(
        write("Email,Student ID,X,N,T\nS01@example.edu,004102,.4,4/3,3.3\n"), roster=ROSTER
    )
    assert scores(grades) == [("004101", 3)] and "conflicting-ids" in codes(grades)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "a) 0.4\nb) 1.33\nc) 3.33 s"),
        ("a.txt", "1. 0.4\n2. 4/3\n3. 10/3"),
        ("a.txt", "1. 0.4 jobs/s\n2. 4/3 jobs\n3. 10/3 s"),
        ("a.txt", "lambda = 6/15 = 0.4\nL = 1,33\nSum of delays = 20\nW = 20/6"),
        (
            "a.txt",
            "The throughput is 0.4 jobs/s.\nThe mean population is 1.33.\nThe mean delay is 3.3 s.",
        ),
        ("a.txt", f"{RIGHT}Little's law: N = X T holds\nDelay of job 1: 4"),
        ("a.txt", "(a) X = 0.4\n(b) N = 4/3\n(c) T = 10/3"),
        ("a.md", "- **Throughput:** 0.4\n- **Mean population**: 4/3\n## Mean delay\n\n3.33 s\n"),
        ("a.md", "| Question | Answer |\n|--|--|\n| X | 0.4 |\n| N | 4/3 |\n| T | 3.33 |"),
        (
            "a.csv",
            "question,answer,unit\nthroughput,24,jobs/min\n"
            '"N, the mean population","1,33",\ndelay,3.33,s',
        ),
        ("a.csv", 'answer,question\n0.4,throughput\n"1,33",population\n3.33,delay'),
        ("a.csv", "throughput;0,4\npopulation;1,33\ndelay;3,33"),
        ("a.csv", "throughput,population,delay\n0.4,4/3,3.33\n"),
        ("a.json", '{"throughput": 0.4, "population": "4/3", "delay": 3.33}'),
        ("a.html", "<p>X = 0.4</p><p>N&nbsp;=&nbsp;4/3<br>T = <b>3.33</b></p>"),
    ],
)
def test_a_students_own_file(write, tmp_path, name, text):
    path = write(text, name)
    assert [each.score for each in six(tmp_path).students] == [3]
    if name != "a.html":
        assert [each.score for each in six(path).students] == [3]


@pytest.mark.parametrize("curve", [CURVE, CURVE.replace(" ", ","), CURVE.replace(" ", "\n")])
def test_one_file_with_a_curve_is_not_taken_for_a_table(write, curve):
    assert scores(six(write(f"Student: 01\n(b) n(t): {curve}\n{RIGHT}", "hw.txt"))) == [("01", 4)]


def test_a_curve_may_come_in_a_file_of_its_own(write, tmp_path):
    write(RIGHT, "004101.txt")
    write("t,n\n" + CURVE.replace(") (", "\n").strip("()"), "004101_plot.csv")
    assert scores(six(tmp_path, roster=ROSTER)) == [("004101", 4)]


def test_an_archive_from_a_platform_with_damaged_files(tmp_path):
    book = openpyxl.Workbook()
    for row in (("Throughput", 0.4), ("Population", "4/3"), ("Delay", 3.333)):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    with zipfile.ZipFile(tmp_path / "word.docx", "w") as word:
        paragraphs = (f"<w:p><w:r><w:t>{line}</w:t></w:r></w:p>" for line in RIGHT.splitlines())
        word.writestr("word/document.xml", "".join(paragraphs))
    files = {
        "student01_LATE_7301_55501_004102.txt": RIGHT.encode("utf-16"),
        "Student 02_8812_assignsubmission_file_/answers.xlsx": (
            tmp_path / "book.xlsx"
        ).read_bytes(),
        "Week 3_004103_attempt_2026-03-16-10-00-00_hw.docx": (tmp_path / "word.docx").read_bytes(),
        "submission_1/answers.txt": f"Student: 4104\n{RIGHT}",
        "hw3_004105.xlsx": (tmp_path / "book.xlsx").read_bytes()[:300],
        "004106.pdf": b"%PDF-1.4",
        "s07@example.edu.txt": bytes(range(256)) * 9,
        "004108.txt": "0" * 2**23,
        "stranger.txt": RIGHT,
        "__MACOSX/._x.txt": "",
    }
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    grades = six(tmp_path / "all.zip", roster=ROSTER)
    assert dict(scores(grades)) == {f"00410{n}": 3 if n < 5 else None for n in range(1, 9)}
    assert all(s.answers["delay"].verdict == "unreadable" for s in grades.students if not s.score)
    assert [each.id for each in grades.unknown] == ["stranger"]


def test_the_sample_folder():
    assert scores(six(CLASSROOM / "six_jobs_answers")) == [("0001", 3), ("0002", 1.5), ("0003", 2)]


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream))


def test_exports(cli, write, tmp_path):
    answers = write("id,X,N,T\n4102,0.4,1.67,3.33\nnobody,1,1,1\n")
    for export in ("canvas", "moodle", "gradescope"):
        options = ("--roster", ROSTER, "--export", export, "--title", "Week 3")
        assert cli("grade", answers, *COMMON, *options, "-o", tmp_path / export).exit_code == 0
    assert rows(tmp_path / "canvas") == [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "Week 3"],
        ["Points Possible", "", "", "", "", "3"],
        ["Student 02", "7302", "004102", "s02@example.edu", "Queueing A", "2"],
    ]
    header, row = rows(tmp_path / "moodle")
    assert header[:2] == ["ID number", "Email address"] and "busy time" in row[4]
    assert row[:4] == ["004102", "s02@example.edu", "Student 02", "2"]
    results = json.loads((tmp_path / "gradescope/004102/results.json").read_text())
    marks = [(each["score"], each["max_score"], each["status"]) for each in results["tests"]]
    assert marks == [(1, 1, "passed"), (0, 1, "failed"), (1, 1, "passed")] and results["score"] == 2
    assert results["visibility"] == "after_published"
    table = six(answers, roster=ROSTER).to_frame()
    assert list(table["status"]) == ["missing", "graded", *["missing"] * 6, "unknown"]
    assert table["score"].sum() == 2


def test_students_text_stays_text(cli, write, tmp_path):
    answers = write(
        'id,name,X,N,T\n../up,"=HYPERLINK(""x"")",<script>a</script>,@SUM(A1),\x1b[2J\n'
        "<img src=x>,+1+1,-1-1,1,1\n"
    )
    out = tmp_path / "out"
    run = cli("grade", answers, *COMMON, "-o", tmp_path / "g.csv", "--feedback", out)
    assert run.exit_code == 0 and "\x1b" not in run.output
    cells = [cell for row in rows(tmp_path / "g.csv") for cell in row]
    assert not any(cell.startswith(("=", "+", "-", "@")) or "\x1b" in cell for cell in cells)
    pages = "".join(path.read_text("utf-8") for path in out.iterdir())
    assert pages.count("<h1>") == 2 and "&lt;script&gt;a" in pages
    assert "<script" not in pages and "<img" not in pages


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ((), "either --exercise"),
        (("--exercise", SAMPLES), "is no exercise"),
        (("--exercise", SAMPLES, "--to", 3), "--to is for --trace"),
        ((*COMMON, "--roster", ROSTER), "no submission can be graded"),
        ((*COMMON, "-o", "{answers}"), "is an input"),
        ((*COMMON, "-o", "{answers}.xlsx"), "written as CSV"),
        ((*COMMON, "--export", "gradescope", "-o", "{answers}.json"), "one student's results"),
        ((*COMMON, "--feedback", "{answers}"), "a file has that name"),
        ((*COMMON, "--column", "speed=2"), "QUESTION=HEADING"),
    ],
)
def test_bad_usage_is_explained(cli, write, options, says):
    text = "id,X,N,T\na,1,1,1\nb,1,1,1\n"
    answers = write(text)
    run = cli("grade", answers, *(str(each).format(answers=answers) for each in options))
    assert run.exit_code == 2 and says in run.stderr and answers.read_text() == text


def test_grades_and_feedback_never_replace_the_exercises_own_files(tmp_path):
    exercise(ROSTER, out=tmp_path / "ex", seed=2026)
    grades = grade(CLASSROOM / "responses.csv", exercise=tmp_path / "ex")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*") if path.is_file()}
    for path in before:
        with pytest.raises(TraceqError, match="belongs to an exercise"):
            grades.write(path)
    for folder in ("students/handouts", "key/solutions"):
        with pytest.raises(TraceqError, match="belongs to an exercise"):
            grades.write_feedback(tmp_path / "ex" / folder)
    grades.write(tmp_path / "ex/key/grades.csv")
    grades.write_feedback(tmp_path / "ex/feedback")
    assert before == {path: path.read_bytes() for path in before}
