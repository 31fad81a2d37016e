"""Nobody gets a mark or a zero by accident. The six jobs have X = 0.4, N = 4/3 and T = 10/3."""

import csv
import io
import json
import zipfile
from fractions import Fraction as F

import openpyxl
import pytest
from matplotlib.figure import Figure

from tests.helpers import SAMPLES, SIX_JOBS, jobs
from traceq import grade, solve
from traceq.core.errors import TraceqError

COMMON = ("--trace", SIX_JOBS, "--from", 0, "--to", 15, "--unit", "s")
RIGHT = "Throughput: 0.4\nMean population: 4/3\nMean delay: 3.33\n"
WRONG = "Throughput: 0.7\nMean population: 5\nMean delay: 11\n"
CANVAS = (
    "Student,ID,SIS User ID,SIS Login ID,Section,Week 3 (5102)\n Points Possible,,,,,10.00\n"
    "Ann A,7301,1001,s01,A,\nBo B,7302,1002,s02,A,9.00\nCy C,7303,1003,s03,A,9.00\n"
)
VERSION1 = SAMPLES.parent / "tests/classroom/version1"
PHOTO = b"\x89PNG\r\n\x1a\n" + bytes(99)


def six(answers, **options):
    return grade(answers, trace=SIX_JOBS, window=(0, 15), unit="s", **options)


def final(grades):
    return {each.id: each.final_score for each in grades.students}


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def fill(path, delimiter=",", encoding="utf-8", **marks):
    """Enters marks by question, and saves the sheet again."""
    sheet = [row | {"mark": marks.get(row["question"], row["mark"])} for row in rows(path)]
    with open(path, "w", encoding=encoding, errors="replace", newline="") as stream:
        writer = csv.DictWriter(stream, sheet[0], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(sheet)


@pytest.fixture
def folder(tmp_path):
    def make(files):
        for name, content in files.items():
            (path := tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "in"

    return make


def pdf(text):
    figure, stream = Figure(), io.BytesIO()
    figure.text(0.1, 0.5, text)
    figure.savefig(stream, format="pdf")
    return stream.getvalue()


def zipped(name, text):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr(name, text)
    return stream.getvalue()


def test_documents_are_read_with_their_line_breaks(folder):
    cells = [
        {"cell_type": "markdown", "source": ["Throughput: 0.4\n"]},
        {"cell_type": "code", "source": "T = 15", "outputs": [{"text": ["N = 1.33\nT = 3.33"]}]},
    ]
    files = {
        "a.pdf": pdf(RIGHT),
        "b.ipynb": json.dumps({"cells": cells}),
        "c.odt": zipped("content.xml", RIGHT.replace("\n", "<text:line-break/>")),
        "d.docx": zipped("word/document.xml", RIGHT.replace("\n", '<w:br w:type="page"/>')),
        "e.html": "<style>t:1</style>" + RIGHT.replace("\n", '<BR class="soft">'),
    }
    assert final(six(folder(files))) == dict.fromkeys("abcde", 3)


@pytest.mark.parametrize(
    ("text", "score"),
    [
        ("My results:\nX = 0.4 jobs/s, N = 1.33 jobs, T = 3.33 s", 3),
        ("(a) X = 0.4, window = 15 s\n(b) N = 1.33, peak = 3\n(c) T = 3.33 s, so X*T = 1.33", 3),
        ("T = 15 s\nThroughput: 0.4\nMean population: 4/3\nMean delay: 3.33", 3),
        ("X = 0.4\nN = 4/3\n(c) Mean delay: total = 20\n20/6 = 3.33", 3),
        ("The throughput is 0.4 jobs/s and the mean population is 1.33.\nThe delay is 4 s.", 2),
        ("(a) 0.4 (b) 1.33 (c) 3.33", 3),
        (f"job arrival departure delay\n1 0.5 4.5 4\n\n{RIGHT}Page 1 of 1", 3),
        ("X = 0.4\nN = 4/3", 2),
        ("X = 0.4 N = 1.33 and 3.33", None),
        (f"{RIGHT}On reflection, X = 0.5", None),
        (f"{RIGHT}plus 1 s of service gives 4.33", None),
        (f"{RIGHT}Sorry, I mean 5", None),
        (f"{RIGHT}Mean delay: 5", None),
        ("X = 0.4\nN = 4/3\nand each stays 3.33 s", None),
    ],
)
def test_a_paper(folder, text, score):
    assert final(six(folder({"a.txt": text}))) == {"a": score}


def test_w_beside_t_is_the_wait(folder):
    # Delays 3, 4, 4 and 2, and waits 0, 2, 3 and 0.
    trace, paper = jobs((0, 3), (1, 5), (2, 6), (8, 10)), "X = 0.4\nN = 1.3\nT = 3.25\nW = 1.25"
    (student,) = grade(folder({"a.txt": paper}), trace=trace, window=(0, 10)).students
    assert student.answers["delay"].verdict == "correct" and student.score == student.max_score


def test_unread_work_has_no_score_and_stays_out_of_the_mean_and_the_exports(
    folder, write, tmp_path
):
    files = {"s01.txt": RIGHT, "s02.png": PHOTO, "s03.pdf": pdf("X = 0.4\nThe rest is drawn.")}
    grades = six(folder(files), roster=write(CANVAS), title="Week 3")
    assert [each.score for each in grades.students] == [3, None, 1] and grades.mean_score == 3
    for export in (None, "canvas", "moodle"):
        grades.write(tmp_path / f"{export}.csv", export)
    assert [row["score"] for row in rows(tmp_path / "None.csv")] == ["3", "", ""]
    assert [row["Week 3 (5102)"] for row in rows(tmp_path / "canvas.csv")] == ["10", "10"]
    assert [row["ID number"] for row in rows(tmp_path / "moodle.csv")] == ["1001"]


def test_wrong_pairs_in_a_pdf_may_not_be_the_students_plot(folder):
    text = f"{RIGHT}n(t): (0, 0) (2.5, 1) (4, 0)"
    grades = six(folder({"a.pdf": pdf(text), "b.txt": text}))
    assert [each.status for each in grades.students] == ["review", "graded"]


def test_a_photograph_beside_imperfect_answers_needs_a_look(folder):
    files = {"a.txt": WRONG, "a.png": PHOTO, "b.txt": RIGHT, "b.png": PHOTO}
    assert final(six(folder(files))) == {"a": None, "b": 3}


@pytest.mark.parametrize(
    ("table", "scores", "unknown"),
    [
        ("id,name,X,N,T\ns01,Ann A,{r}\ns01,Bo B,{w}", {"1001": 3, "1002": None}, []),
        ("id,name,X,N,T\ns01,Di D,{w}\ns01,Ann A,{r}\ns01,Ed E,{w}", {"1001": 3}, ["s01", "s01"]),
        ("id,X,N,T\ns01,{r}\ns01,{w}", {"1001": None}, []),
        ("id,X,N,T\ns01,{w}\ns01,{r}", {"1001": 3}, []),
        ("Email,X,N,T\ns01@example.edu,{r}\ns02@example.edu,{w}", {"1001": 3, "1002": 0}, []),
        ("id,X,N,T\ns01,0.4,1.33,20\ns01,,,3.33", {"1001": 3}, []),
        ('name,X,N,T\nAnn A,{r}\n"Student, Test",{w}', {"1001": 3}, []),
        (
            "name,id,sis_id,9101: What is the throughput?,1.0,9102: Mean population?,1.0,"
            "9103: Mean delay?,1,n correct,score\nA.,7301,1001,0.4,0.0,1.33,0.0,3.33,0.0,0,0.0",
            {"1001": 3},
            [],
        ),
    ],
)
def test_whose_row_it_is(write, table, scores, unknown):
    answers = write(table.format(r="0.4,1.33,3.33", w="0.7,5,11"))
    grades = six(answers, roster=write(CANVAS, "roster.csv"))
    assert (final(grades), [each.id for each in grades.unknown]) == (scores, unknown)


def test_a_row_that_solves_an_absent_classmates_variant_replaces_nothing(write):
    header, first, second, *_ = (VERSION1 / "responses.csv").read_text("utf-8").splitlines()
    fourth = (VERSION1 / "responses.csv").read_text("utf-8").splitlines()[4]
    table = "\n".join([header, first, second, fourth.replace("004104", "004101")])
    table = table.replace("Email Address", "Remark")
    grades = grade(write(table), exercise=VERSION1)
    assert final(grades)["004101"] == 5 and [each.fits for each in grades.unknown] == ["004104"]


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("anna_{}_88_a.txt", ["anna_501", "anna_502"]),
        ("Ann A_{}_assignsubmission_file_/a.txt", ["Ann A_501", "Ann A_502"]),
        ("Participant_{}_assignsubmission_file_/a.txt", ["Participant_501", "Participant_502"]),
        ("anon_xY{}_88_a.txt", ["anon_xY501", "anon_xY502"]),
    ],
)
def test_two_accounts_are_two_students_and_the_test_student_is_none(folder, name, ids):
    files = {name.format(501): RIGHT, name.format(502): WRONG, "studenttest_9_88_a.txt": WRONG}
    assert final(six(folder(files))) == dict(zip(ids, (3, 0), strict=True))


@pytest.mark.parametrize("answers", ["1,1,1,1", "2,4,2,4", "10,100,10,100", "-1,-2,2,-2"])
def test_nonsense_earns_no_follow_through(write, answers):
    assert final(six(write(f"id,X,N,T,X*T\na,{answers}"))) == {"a": 0}


@pytest.mark.parametrize(
    ("typed", "mistake"),
    [
        ("25/15 = 1.67", None),
        ("(20 + 5)/15 = 1.67", None),
        ("22/15 = 1.47", None),
        ("20/12 = 1.67", "busy-time-only"),
        ("5/3", "busy-time-only"),
    ],
)
def test_a_mistake_is_not_named_against_the_working(write, typed, mistake):
    answer = six(write(f"id,X,N\na,0.4,{typed}")).students[0].answers["population"]
    assert (answer.verdict, answer.mistake) == ("wrong", mistake)


def test_a_hand_simulation_that_stops_with_jobs_waiting(write):
    # Law and Kelton: busy for 7.7 of 8.6, an area of 9.9 under the queue, and six waits of 5.7.
    arrivals = (0.4, 1.6, 2.1, 3.8, 4.0, 5.6, 5.8, 7.2)
    trace = jobs(*zip(arrivals, (2.4, 3.1, 3.3, 4.9, 8.6, 9.2, 10.0, 10.5), strict=True))
    solution = solve(trace, (0, 8.6))
    assert (solution.utilization, solution.queue) == (F(77, 86), F(99, 86))
    answers = write("id,Utilization,W\na,0.90,0.95")
    assert final(grade(answers, trace=trace, window=(0, 8.6))) == {"a": None}
    assert final(grade(answers, trace=trace, window=(0, 8.6), column="wait=W")) == {"a": 2}


def test_gradescope_tells_an_unknown_student_what_to_do(cli, folder, tmp_path):
    answers, results = (
        folder({"answers.txt": f"Student: s99\n{RIGHT}"}),
        tmp_path / "r/results.json",
    )
    run = cli("grade", answers, "--exercise", VERSION1, "--export", "gradescope", "-o", results)
    told = json.loads(results.read_text())
    assert run.exit_code == 0 and told["visibility"] == "visible"
    assert "Correct" in told["output"] and "0041" not in told["output"]


DOUBTFUL = "id,X,N,T\n007,0.4,1.33 or 2,=1+1 <b>\n7,0.4,1.33,3.33\n"


@pytest.fixture
def sheet(write, tmp_path):
    six(write(DOUBTFUL, "answers.csv")).write_review(tmp_path / "review.csv")
    return tmp_path / "review.csv"


def test_the_sheet_shows_each_doubtful_answer_as_text_beside_the_key(sheet):
    assert [(row["id"], row["answer"], row["key"]) for row in rows(sheet)] == [
        ("007", "“1.33 or 2”", "4/3 ≈ 1.333 jobs"),
        ("007", "“=1+1 <b>”", "10/3 ≈ 3.333 s"),
    ]


@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(",", "utf-8"), (";", "cp1252"), ("\t", "utf-16")]
)
def test_marks_reach_totals_exports_and_feedback(cli, sheet, tmp_path, delimiter, encoding):
    sheet.write_bytes(sheet.read_bytes().replace(b"007", b"7"))
    fill(sheet, delimiter, encoding, population="0,5", delay="25%")
    outputs = ("-o", tmp_path / "grades.csv", "--feedback", tmp_path / "pages")
    for _ in range(2):
        options = ("--marks", sheet, "--review", sheet, *outputs)
        assert cli("grade", tmp_path / "answers.csv", *COMMON, *options).exit_code == 0
        assert [row["score"] for row in rows(tmp_path / "grades.csv")] == ["1.75", "3"]
    page = (tmp_path / "pages/007.html").read_text("utf-8")
    assert "1.75 of 3 points" in page and "marked by hand" in page and "&lt;b&gt;" in page


def test_a_sheet_saved_as_a_workbook_with_a_row_added_for_paper_work(write, tmp_path):
    book = openpyxl.Workbook()
    for row in (("Student", "Question", "Mark"), (1002, None, 2.5), (1001, "Mean delay", 0.5)):
        book.active.append(row)
    book.save(tmp_path / "marks.xlsx")
    answers, roster = write("id,X,N,T\ns01,0.4,1.33,3"), write(CANVAS, "roster.csv")
    grades = six(answers, roster=roster, marks=tmp_path / "marks.xlsx")
    assert (final(grades), grades.missing) == ({"1001": 2.5, "1002": 2.5}, ["1003"])


def test_marks_are_never_written_over(sheet, tmp_path):
    fill(sheet, population="1")
    before, grades = sheet.read_bytes(), six(tmp_path / "answers.csv")
    for write_over in (grades.write_review, grades.write):
        with pytest.raises(TraceqError, match="holds your marks"):
            write_over(sheet)
    assert sheet.read_bytes() == before


def test_a_mark_for_an_answer_that_has_changed_is_kept_but_not_used(sheet, write):
    fill(sheet, population="1", delay="1")
    grades = six(write(DOUBTFUL + "007,,,3 or 4\n"), marks=sheet)
    assert final(grades)["007"] is None and "stale-mark" in [w.code for w in grades.warnings]
    grades.write_review(sheet)
    marks = [(row["question"], row["mark"]) for row in rows(sheet)]
    assert marks == [("delay", ""), ("population", "1"), ("delay", "1")]


def test_a_total_for_a_photograph_goes_stale_with_a_new_one(folder, tmp_path):
    answers, sheet = folder({"a.png": PHOTO}), tmp_path / "review.csv"
    six(answers).write_review(sheet)
    fill(sheet, total="2")
    assert final(six(answers, marks=sheet)) == {"a": 2}
    assert final(six(folder({"a.png": PHOTO + b"new"}), marks=sheet)) == {"a": None}


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("7,delay,2", "from 0 to 1"),
        ("7,delay,1-Feb", "cannot be the mark"),
        ("7,delay,0,5", "more cells"),
        ("8,delay,1", "nobody in this class"),
        ("7,speed,1", "not a graded question"),
        ("7,delay,1\n7,delay,0", "another mark"),
    ],
)
def test_a_mark_that_cannot_be_used_is_an_error(write, row, says):
    with pytest.raises(TraceqError, match=rf"line \d: .*{says}"):
        six(write(DOUBTFUL), marks=write(f"id,question,mark\n{row}\n", "marks.csv"))


@pytest.mark.parametrize("sheet", ["marks.csv", "elsewhere/second look.csv"])
def test_forgetting_the_marks_loses_none(cli, tmp_path, monkeypatch, sheet):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / sheet).write_text("id,question,mark\n004106,delay,1\n")
    run = ["grade", VERSION1 / "responses.csv", "--exercise", VERSION1]
    for output in (["-o", "grades.csv"], ["--feedback", "feedback"]):
        assert cli(*run, *output, "--marks", sheet).exit_code == 0
        before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
        forgotten = cli(*run, *output)
        assert forgotten.exit_code == 2 and "Add --marks" in forgotten.stderr
        assert all(path.read_bytes() == content for path, content in before.items())
    assert ("marks-not-given" in cli(*run).stderr) == (sheet == "marks.csv")
