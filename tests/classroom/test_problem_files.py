"""An instructor's own problem, from its file to its grades. Expected values are worked by hand."""

import decimal
import html
import json
import math
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from tests.helpers import ROOT, SAMPLES
from traceq import exercise, grade
from traceq.classroom.levels import LEVELS
from traceq.classroom.levels.from_file.file_level import level_in
from traceq.classroom.levels.from_file.quantities import QUANTITIES
from traceq.classroom.levels.from_file.results import RESULTS
from traceq.core.errors import TraceqError
from traceq.show.classroom.working import sections
from traceq.show.document import as_text

ROUTER = (SAMPLES / "classroom/router.toml").read_text("utf-8")
#: The router with 0.5 packets a ms, 1 ms to send one and room for 3. Its states weigh 8, 4, 2, 1.
FIXED = re.sub(
    r"(?s)require.*?\[models",
    """[numbers]
arrival_rate = { values = 500, kind = "rate", unit = "s" }
send_time = { values = 1, kind = "time" }
room = { values = 3, kind = "jobs" }
[models""",
    ROUTER,
)


@pytest.fixture
def set_problem(write, tmp_path):
    def made(text, count=1, **options):
        problem = write(text, "router.toml")
        return exercise(count=count, out=tmp_path / "ex", seed=1, problem=problem, **options)

    return made


def marks(made, **answers):
    table = pd.DataFrame([{"student": "s", "variant": 1, **answers}])
    return {
        name: answer.mistake or answer.verdict
        for name, answer in grade(table, exercise=made).students[0].answers.items()
    }


def test_a_class_from_the_file_to_the_feedback(set_problem, tmp_path):
    made = set_problem(ROUTER, count=12)
    (tmp_path / "router.toml").unlink()
    out, handed_in = tmp_path / "ex", tmp_path / "in"
    handed_in.mkdir()
    for n, entry in enumerate(json.loads((out / "key/exercise.json").read_text())["students"]):
        rate, time, room = map(float, entry["given"].values())
        weights = (rate / 1000 * time) ** np.arange(room + 1)
        p = weights / weights.sum()
        sent, jobs = rate * (1 - p[-1]), p @ np.arange(room + 1)
        answers = [p[-1], sent, jobs, 1000 * jobs / (rate if n % 2 else sent)]
        units = ["", "packets/s", "packets", "ms"]
        first, *lines = (out / f"students/sheets/{entry['id']}.txt").read_text().split("\n(")
        typed = zip(lines, answers, units, strict=True)
        filled = (f"({line.strip()} {x:.3g} {unit}" for line, x, unit in typed)
        (handed_in / f"s{entry['id']}.txt").write_text("\n".join([first, *filled]))
        page = (out / f"students/handouts/{entry['id']}.html").read_text()
        assert f"{rate:g} packets/s" in page and f"hold {room:g} packets" in page
        assert "job" not in page
    grades = grade(handed_in, exercise=made)
    assert [each.final_score for each in grades.students] == [4, 3] * 6
    assert grades.mistakes == {"drops-counted": 6} and "You counted the packets" in str(grades)
    grades.write_feedback(tmp_path / "feedback")
    assert "Only those that get in" in (tmp_path / "feedback/s002.html").read_text()


MM1 = 'queue = "M/M/1"\narrival_rate = 1\nservice_rate = 2'
TWO_CLASSES = """queue = "M/M/1"
priority.gold = { arrival_rate = 0.25, service_mean = 1 }
priority.rest = { arrival_rate = 0.25, service_mean = 1 }
"""
#: For D/M/1 at a utilization of 1/2, σ solves σ = exp(−2 × (1 − σ)).
SIGMA = 0.20318787


@pytest.mark.parametrize(
    ("model", "results"),
    [
        (
            MM1,
            {"load": 0.5, "service": 0.5, "second_moment": 0.5, "throughput": 1, "empty": 0.5}
            | {"wait": 0.5, "delay": 1, "queue": 0.5, "population": 1, "probability_wait": 0.5},
        ),
        (
            MM1,
            {"p(2)": 1 / 8, "wait_over(1)": 0.5 / math.e, "delay_over(2)": math.exp(-2)}
            | {"wait_quantile(0.9)": math.log(5), "delay_quantile(0.5)": math.log(2), "rho": 0.5},
        ),
        # The states weigh 1, 1, 1/2 and 1/4, and an arrival that finds the third has to wait.
        (
            'queue = "M/M/{1 + 1}/3"\narrival_rate = 1\nservice_mean = 1',
            {"blocking": 1 / 11, "throughput": 10 / 11, "utilization": 5 / 11, "p(4)": 0}
            | {"probability_wait": 1 / 5, "queue": 1 / 11},
        ),
        # Two users: the states weigh 1, 2 and 2.
        (
            'queue = "M/M/1/2/2"\narrival_rate = 1\nservice_mean = 1',
            {"utilization": 4 / 5, "throughput": 4 / 5, "population": 6 / 5, "delay": 3 / 2},
        ),
        # With a patience as long as a service, the population is Poisson.
        (
            'queue = "M/M/1"\narrival_rate = 1\nservice_mean = 1\npatience = 1',
            {"abandoned_share": 1 / math.e, "throughput": 1 - 1 / math.e, "population": 1}
            | {"utilization": 1 - 1 / math.e},
        ),
        ('queue = "M/G/inf"\narrival_rate = 2\nservice_mean = 1', {"p(1)": 2 * math.exp(-2)}),
        (
            'queue = "M/G/1"\narrival_rate = 0.5\nservice = "uniform(0, {4 / 2})"',
            {"second_moment": 4 / 3, "wait": 2 / 3, "empty": 0.5},
        ),
        (
            'queue = "M/D/1"\narrival_rate = 0.5\nservice_mean = 1\ndiscipline = "shared"',
            {"delay": 2},
        ),
        (
            'queue = "D/M/1"\narrival_rate = 0.5\nservice_mean = 1',
            {"sigma": SIGMA, "probability_wait": SIGMA, "delay": 1 / (1 - SIGMA)},
        ),
        (MM1 + '\nvacation = "deterministic(3)"', {"wait": 0.5 + 1.5, "utilization": 0.5}),
        (
            TWO_CLASSES,
            {"W0": 0.5, "gold.wait": 2 / 3, "rest.delay": 7 / 3, "rest.queue": 1 / 3}
            | {"gold.population": 5 / 12, "gold.utilization": 0.25, "weighted_wait": 0.5},
        ),
        (TWO_CLASSES + "preemptive = true", {"gold.delay": 4 / 3, "rest.delay": 8 / 3}),
        (
            'queue = "Geo/Geo/1"\narrival_rate = 0.3\nservice_mean = 2.5\nframe = 1\nafter = 2',
            {"p(0)": 0.7**2 + 0.3 * 0.28, "empty": 0.574, "pS": 0.4},
        ),
    ],
)
def test_the_results_of_each_kind_of_model(model, results):
    questions = (
        f'[questions.q{n}]\ntitle = "Part {n}"\ntext = "?"\nanswer = "q.{name} + 0"\nunit = "x"'
        for n, name in enumerate(results)
    )
    text = "\n".join(['title = "T"\nstory = "S"\n[models.q]', model, *questions])
    problem = level_in(text, "own", "own.toml").variant("1", "1", "s")
    assert dict(zip(results, problem.key.values(), strict=True)) == pytest.approx(results)
    working = as_text(sections(problem))
    assert len(re.findall(r"\([a-j]\) Part", working)) == len(results)


def test_a_later_mean_follows_from_an_earlier_one_by_littles_law(set_problem):
    made = set_problem(FIXED)
    # The model's own steps go from the delay to the population, and the handout the other way.
    found = marks(made, b="466.7", c="0.9", d=f"{0.9 / (7 / 15):.3g}")
    assert list(found.values()) == ["correct", "wrong", "follow-through"]


def test_a_number_is_used_as_it_is_told(set_problem):
    made = set_problem(
        """title = "T"
story = "One order takes {time}, of {n} or {0, 1}."
noun = "order"
unit = "h"
[numbers]
n = { formula = "1", kind = "jobs" }
time = { formula = "1 / 7", kind = "time", unit = "min" }
[questions.blocking]
answer = "time"
"""
    )
    (problem,) = made.stored.variants.values()
    assert made.stored.paragraphs(problem) == ["One order takes 8.571 min, of 1 order or {0, 1}."]
    assert problem.key["blocking"] * 60_000 == 8571
    assert "an arriving order is turned away" in made.stored.asked["blocking"].text


def test_a_programs_decimal_context_changes_no_key(set_problem):
    with decimal.localcontext(prec=2):
        (problem,) = set_problem(FIXED).stored.variants.values()
        assert problem.key["throughput"] * 3 == 1400


def test_mmk_takes_any_number_of_servers(set_problem):
    text = LEVELS["mmk"].file_text.replace("servers = 3", "servers = { from = 2, to = 5 }")
    problems = set_problem(text, count=8).stored.variants.values()
    for problem in problems:
        given = problem.stored()["given"]
        servers, rate, speed = (
            float(given[x]) for x in ("servers", "arrival_rate", "service_rate")
        )
        weights = np.cumprod([1, *(rate / speed / np.minimum(np.arange(1, 600), servers))])
        waits = weights[int(servers) :].sum() / weights.sum()
        assert float(problem.key["waiting"]) == pytest.approx(waits)
    assert len({each.facts()["servers"] for each in problems}) > 1


@pytest.mark.parametrize("level", [name for name, each in LEVELS.items() if each.file_text])
def test_a_solution_shows_no_noise_in_its_digits(level):
    for student in range(15):
        working = as_text(sections(LEVELS[level].variant("1", str(student), "s")))
        assert not re.search(r"[1-9]\d*\.?\d{7}|\de", working)


def test_the_instructors_words_stay_text(set_problem, tmp_path):
    words = "<script>{1:SA:=x}~#&lt;\\\\ \\u001b[31m"
    text = FIXED.replace("Packets reach", words).replace("You counted", words)
    made = set_problem(text.replace("Find the", words).replace("A router", words))
    grades = grade(pd.DataFrame({"variant": [1], "throughput": [500]}), exercise=made)
    grades.write_feedback(tmp_path / "ex2")
    for path in [*tmp_path.rglob("*.html"), tmp_path / "ex/key/moodle-quiz.xml"]:
        assert not re.search("<script|\x1b", path.read_text())
    _, cloze = ElementTree.parse(tmp_path / "ex/key/moodle-quiz.xml").getroot()
    fields = re.findall(r"\{(.*?)\}(?: |$)", cloze.findtext("questiontext/text"))
    assert [each[:11] for each in fields] == ["1:NUMERICAL"] * 4
    assert fields[1].count("#") == 1 and "<" not in html.unescape(fields[1])
    assert "\x1b" not in str(grades)


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ('title = "A', 'titel = "A', "Did you mean title"),
        ('"packet"', "“packet”", "not TOML"),
        ('"packet"', '"packets"', "singular"),
        ('unit = "ms"', 'unit = "fortnight"', "unit of time"),
        ('story = """', 'story = "" "', "not TOML"),
        ("hold {room}", "hold {rom}", "Did you mean room"),
        ("from = 200", "from = 2000", "backwards"),
        ("from = 200", "from = nan", "out of range"),
        ("step = 25", "step = 1e-9", "larger step"),
        ('kind = "time"', 'unit = "min"', 'kind = "time"'),
        ("0.6 <= arrival_rate", "60 <= arrival_rate", "does not hold.*None of 20,000"),
        ('"send_time"\n', '"delay"\n', "router needs delay needs router"),
        ('"router.blocking"', '"router.blockng"\nkind = "share"', "Did you mean blocking"),
        ('"router.blocking"', '"blocking"', "write router.blocking"),
        ('"router.blocking"', '"router.abandoned_share"', "no formula"),
        ('"router.population"', '"9**9**9"', "too large"),
        ('"router.population"', "\"__import__('os').getcwd()\"", "not a function"),
        ('"router.population"', '"-room"', "negative"),
        ('"1 - dropped"', '"1.001 * dropped"', "cannot be told from the right answer"),
        ("mistakes.complement", "mistakes.complment", "no lesson.*Did you mean complement"),
        ('unit = "s"\n', "points = 2\n", "rubric"),
        ("[questions.delay]", "[questions.total]", "cannot name a question"),
        ("[questions.delay]", "[questions.room]", "name of a number"),
    ],
)
def test_a_fault_is_named_with_its_line(set_problem, tmp_path, old, new, says):
    line = ROUTER[: ROUTER.index(old)].count("\n") + 1
    narrow = ROUTER.replace(old, new, 1).replace("[0.8, 1.2, 1.5, 2, 2.5, 4]", "2")
    with pytest.raises(TraceqError, match=rf"router.toml, line {line}\b.*{says}"):
        set_problem(narrow)
    assert not (tmp_path / "ex").exists()


def test_a_number_that_students_need_must_be_told(set_problem):
    with pytest.raises(TraceqError, match=r"depends on room.*Write \{room\}"):
        set_problem(ROUTER.replace("hold {room}", "hold a few"))


def test_an_overloaded_queue_is_never_set(set_problem):
    unlimited = ROUTER.replace("/{room}", "").replace("mistakes.", "#")
    for problem in set_problem(unlimited, count=10).stored.variants.values():
        given = problem.stored()["given"]
        assert float(given["arrival_rate"]) * float(given["send_time"]) < 1000


def test_warnings_about_a_problem(set_problem):
    rough = """title = "T"
story = "S"
[models.q]
queue = "G/G/1"
arrival_rate = 1
arrival_scv = 2
service_mean = 0.5
service_scv = 2
[questions.wait]
answer = "q.wait"
mistakes.inverted = "-1"
"""
    codes = [each.code for each in set_problem(rough, count=4).warnings]
    assert codes == ["impossible-mistake", "approximation", "shared-answers"]


def test_a_corrected_file_grades_the_numbers_that_were_handed_out(set_problem, write):
    made = set_problem(ROUTER.replace('answer = "router.delay"', 'answer = "3 * router.delay"'), 3)
    key = {name: float(x) for name, x in made.stored.variants["002"].key.items()}
    table = pd.DataFrame([{"variant": 2, **key, "delay": key["delay"] / 3}])
    assert grade(table, exercise=made).students[0].score == 3
    assert grade(table, exercise=made, problem=write(ROUTER, "b.toml")).students[0].score == 4
    for other in (ROUTER.replace("room", "places"), FIXED, ROUTER.replace('"ms"', '"s"')):
        with pytest.raises(TraceqError, match="numbers that students got"):
            grade(table, exercise=made, problem=write(other, "c.toml"))


def test_the_folders_copy_can_be_edited_and_set_again(tmp_path):
    out, copy = tmp_path / "ex", tmp_path / "ex/key/problem.toml"
    exercise(count=1, out=out, level="mm1")
    copy.write_text(edited := 'noun = "patient"\n' + copy.read_text())
    assert exercise(count=2, out=out, add=True).stored.asked["population"].unit("s") == "jobs"
    made = exercise(count=1, out=out, problem=copy, force=True)
    assert made.stored.asked["population"].unit("s") == "patients"
    assert copy.read_text() == edited


def test_setting_it_again_warns_if_the_numbers_change(set_problem):
    set_problem(ROUTER, 2)
    assert set_problem(ROUTER, 2, force=True).warnings == ()
    (warning,) = set_problem(ROUTER.replace("from = 200", "from = 210"), 2, force=True).warnings
    assert "numbers of 2 students have changed" in warning.message


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"level": "mm1"}, "place of --level"),
        ({"unit": "h"}, "in ms"),
        ({"add": True}, "--problem"),
    ],
)
def test_options_that_contradict_a_problem(set_problem, options, says):
    with pytest.raises(TraceqError, match=says):
        set_problem(ROUTER, **options)


def test_the_guide_shows_the_sample_and_its_additions_work(set_problem, tmp_path):
    guide = (ROOT / "docs/guides/problems.md").read_text("utf-8")
    sample, own, second, _ = re.findall(r"(?s)```toml\n(.*?)```", guide)
    assert sample == ROUTER
    size = re.search(r"`(size = .*?)`", guide)[1]
    made = set_problem(sample.replace("[numbers]", f"[numbers]\n{size}") + own + second, 3)
    grades = grade(tmp_path / "ex/key/answers.csv", exercise=made)
    assert [each.final_score for each in grades.students] == [7] * 3


def test_the_reference_names_every_result_and_quantity():
    reference = (ROOT / "docs/reference/problem-files.md").read_text("utf-8")
    assert {*RESULTS, *QUANTITIES} <= set(re.findall(r"`(\w+)", reference))
