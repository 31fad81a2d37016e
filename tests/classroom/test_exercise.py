import io
import json
import re
import zipfile
from xml.etree import ElementTree

import pandas as pd
import pytest

from tests.helpers import SAMPLES
from traceq import exercise, grade
from traceq.classroom.answers.roster import read_roster
from traceq.core.errors import TraceqError

CLASSROOM = SAMPLES / "classroom"
HOSTILE = ["=1+1", "../../up", "<script>x</script>", "a\x1b[31mb", "CON", "a/b", "a\\b", "é" * 300]


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


@pytest.mark.parametrize("level", ["basic", "edges", "fcfs"])
def test_the_key_scores_full_marks_and_blank_sheets_nothing(tmp_path, level):
    made = exercise(CLASSROOM / "roster.csv", out=tmp_path / "ex", seed=1, level=level, unit="min")
    key = grade(tmp_path / "ex/key/answers.csv", exercise=made)
    assert [each.score for each in key.students] == [len(made.questions)] * 8
    for blank in ("answers.csv", "sheets"):
        students = grade(tmp_path / "ex/students" / blank, exercise=made).students
        verdicts = [answer.verdict for each in students for answer in each.answers.values()]
        assert verdicts == ["blank"] * 8 * len(made.questions)


def test_filled_in_sheets_score_full_marks(tmp_path):
    made = exercise(count=3, out=tmp_path / "ex", seed=1, level="fcfs", title="Throughput 3: delay")
    key = pd.read_csv(tmp_path / "ex/key/answers.csv", dtype=str).set_index("Variant")
    (tmp_path / "in").mkdir()
    for student, number in (("x", "002"), ("y", "002"), ("z", "003")):
        sheet = (tmp_path / f"ex/students/sheets/{number}.txt").read_text()
        for label, answer in key.loc[number].dropna().items():
            sheet = sheet.replace(
                f"{label}: ", f"{label}:{' ' if student == 'x' else chr(10)}{answer}"
            )
        (tmp_path / f"in/{student}.txt").write_text(sheet)
    students = grade(tmp_path / "in", exercise=made).students
    assert [(s.id, s.variant, s.score) for s in students] == [
        ("x", "002", 9),
        ("y", "002", 9),
        ("z", "003", 9),
    ]


def test_the_guides_sample_answers_belong_to_its_seed(tmp_path):
    made = exercise(CLASSROOM / "roster.csv", out=tmp_path / "ex", seed=2026)
    assert grade(CLASSROOM / "responses.csv", exercise=made).students[0].score == 5


def test_a_variant_depends_on_the_seed_and_the_id_alone(tmp_path):
    def variants(name, ids, seed):
        return exercise(pd.DataFrame({"id": ids}), out=tmp_path / name, seed=seed).stored.variants

    first = variants("a", ["1", "2", "3"], 5)
    assert variants("b", ["9", "3"], "5")["3"] == first["3"] != variants("c", ["3"], 6)["3"]


def test_students_get_neither_the_seed_nor_the_answers(tmp_path):
    made = exercise(count=2, out=tmp_path / "ex")
    given = b"".join(contents(tmp_path / "ex/students").values()).decode()
    assert len(made.seed) == 16 and made.seed not in given and "<polyline" not in given
    assert all(str(p.key["throughput"]) not in given for p in made.stored.variants.values())


def test_a_late_student_changes_nobody_else(cli, write, tmp_path):
    out = tmp_path / "ex"
    cli("exercise", "--roster", write("id\n01\n02\n"), "--out", out, "--level", "edges")
    (out / "students/answers.csv").write_text("filled in")
    before = contents(out)
    run = cli("exercise", "--roster", write("id\n00\n02\n"), "--out", out, "--add", "--json")
    assert json.loads(run.stdout)["added"] == ["00"] and "has been edited" in run.stderr
    after = contents(out)
    assert all(after[name] == before[name] for name in before if re.search(r"0\d|s/answers", name))
    old, new = (json.loads(each["key/exercise.json"])["students"] for each in (before, after))
    assert new[:2] == old and len(new[2]["jobs"]) == 7 and "students/handouts/00.html" in after


def test_a_student_who_has_since_got_an_id_is_not_added_again(write, tmp_path):
    exercise(write("name,id,email\nA,,a@example.edu\n"), out=tmp_path / "ex")
    roster = write("name,id,email\nA,17,a@example.edu\n")
    assert exercise(roster, out=tmp_path / "ex", add=True).added == []


def test_a_folder_is_replaced_only_when_asked(tmp_path):
    out = tmp_path / "ex"
    exercise(count=3, out=out, seed=1)
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    for options, says in (({}, "--force"), ({"add": True, "seed": 2}, "another --seed")):
        with pytest.raises(TraceqError, match=says):
            exercise(count=4, out=out, **options)
    with pytest.raises(TraceqError, match="not empty"):
        exercise(count=1, out=tmp_path)
    assert contents(out) == before
    exercise(count=2, out=out, seed=2, force=True)
    assert set(before) - set(contents(out)) == {name for name in before if "003" in name}


def test_hostile_ids_stay_text_and_stay_in_the_folder(tmp_path):
    roster = pd.DataFrame({"id": HOSTILE, "name": HOSTILE[::-1]})
    made = exercise(roster, out=tmp_path / "ex", seed=1, title="<script>{1:SA:=x}]]>\x07")
    files = contents(tmp_path / "ex")
    assert [each.name for each in tmp_path.iterdir()] == ["ex"]
    assert sum(name.startswith("students/sheets/") for name in files) == len(HOSTILE)
    assert not any(b"<script>" in files[name] for name in files if name.endswith((".html", ".xml")))
    with zipfile.ZipFile(io.BytesIO(files.pop("key/canvas-quiz.zip"))) as package:
        inner = [package.read(name) for name in package.namelist()]
    assert all(len(ElementTree.fromstring(each)) and b"<script>" not in each for each in inner)
    assert not any(b"\x1b" in content for content in [*files.values(), *inner])
    assert b"\n'=1+1," in files["key/answers.csv"]
    ElementTree.fromstring(files["key/moodle-quiz.xml"])
    for answers in ("key/answers.csv", "students/sheets"):
        grades = grade(tmp_path / "ex" / answers, exercise=made)
        assert sorted(each.id for each in grades.students) == sorted(HOSTILE)


def test_the_moodle_quiz_accepts_the_key_and_explains_mistakes(tmp_path):
    made = exercise(count=3, out=tmp_path / "ex", seed=1, level="fcfs", title="Week 3/4")
    category, *questions = ElementTree.parse(tmp_path / "ex/key/moodle-quiz.xml").getroot()
    assert category.findtext("category/text") == "$course$/top/Week 3//4"
    for question, problem in zip(questions, made.stored.variants.values(), strict=True):
        fields = re.findall(r"\{1:NUMERICAL:([^{}]*)\}", question.findtext("questiontext/text"))
        names = [name for name in made.questions if name != "curve"]
        for name, field in zip(names, fields, strict=True):
            options = [
                re.fullmatch(r"(=|%0%)([\d.]+):([\d.]+)(#[^#]+)?", x) for x in field.split("~")
            ]
            for digits in (2, 3):
                typed = float(f"{float(problem.key[name]):.{digits}g}")
                first = next(o for o in options if abs(typed - float(o[2])) <= float(o[3]))
                assert first[1] == "="
        assert "upside down" in fields[0]


@pytest.mark.parametrize(
    ("text", "students"),
    [
        ("0042\n0043\n", [("0042", ""), ("0043", "")]),
        ("Max\nSum\n#12\n", [("Max", "Max"), ("Sum", "Sum"), ("#12", "#12")]),
        ("Name\nOne, Student\nTwo, Student\n", [(n, n) for n in ("One, Student", "Two, Student")]),
        ("B, A\nD, C\n", [("B, A", "B, A"), ("D, C", "D, C")]),
        ("A B,007\nC D,008\n", [("007", "A B"), ("008", "C D")]),
        ("Kürzel\nab12\ncd34\n", [("ab12", ""), ("cd34", "")]),
        ("Class list,Spring,Room B\n\nName,Email\nA,a@example.edu\n", [("a@example.edu", "A")]),
        ("Vorname;Name;Matrikelnummer\nA;B;01\nC;D;02\nTotal;;2\n", [("01", "A B"), ("02", "C D")]),
        (
            'First name,Last name,ID number,Email address\nA,B,="01",a@example.edu\n',
            [("01", "A B")],
        ),
        ("```\n| id | name |\n|--|--|\n| 01 | A |\n```\n", [("01", "A")]),
        ("id,name,section\n01,A,x\n01,A,y\n", [("01", "A")]),
        (
            "Student,ID,SIS User ID,SIS Login ID,Section,Quiz (1)\n,,,,,Manual Posting\n"
            '    Points Possible,,,,,5\n"B, A",71,001,ab,S,\n'
            '"D, C",72,,cd,S,\n"Student, Test",9,,x,S,\n',
            [("001", "B, A"), ("cd", "D, C")],
        ),
    ],
)
def test_rosters(write, text, students):
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        roster = read_roster(write(text.encode(encoding)))
        assert [(each.id, each.name) for each in roster.students] == students


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "empty"),
        ("id,name\n", "no students"),
        ("id,name\n1,A\n1,B\n", "lines 2 and 3"),
        ("name\nA B\nA B\n", "lines 2 and 3"),
        ("Kurs,Kürzel\nA,ab12\nA,cd34\n", "--id"),
    ],
)
def test_a_roster_that_cannot_be_used(write, text, says):
    with pytest.raises(TraceqError, match=says):
        read_roster(write(text))


def test_the_column_of_ids_can_be_named(write):
    path = write("Kurs,Kürzel\nA,ab12\nA,cd34\n")
    for column in ("kürzel", "2"):
        assert [each.id for each in read_roster(path, column).students] == ["ab12", "cd34"]
