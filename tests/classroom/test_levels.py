"""A class goes from roster to gradebook at each level. The key is worked out here, another way."""

import csv
import json
import re
import zipfile
from collections import deque
from itertools import cycle
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from tests.helpers import SAMPLES, SIX_JOBS
from traceq import exercise, grade, solve
from traceq.classroom.levels import LESSONS, LEVELS
from traceq.core.errors import TraceqError

IDS = [f"{number:04}" for number in range(24)]
VERSION2 = SAMPLES.parent / "tests/classroom/version2"


def numbers(entry):
    return {name: float(value) for name, value in entry["given"].items()}


def mm1(entry):
    g = numbers(entry)
    rate, speed, crowd = g["arrival_rate"], g["service_rate"], int(g["crowd"])
    n = np.arange(2000)
    p = (rate / speed) ** n / ((rate / speed) ** n).sum()
    queue, jobs = p @ np.maximum(n - 1, 0), p @ n
    busier = 1 / (speed - rate * (1 + g["growth"] / 100))
    return [1 - p[0], queue / rate, jobs / rate, jobs, p[crowd:].sum(), busier], [
        ("utilization", "complement", p[0]),
        ("population", "queue-not-population", queue),
        ("crowded", "more-not-at-least", p[crowd + 1 :].sum()),
        ("busier_delay", "proportional", jobs / rate * (1 + g["growth"] / 100)),
    ]


def mg1(entry):
    g, sizes = numbers(entry), ("short", "medium", "long")
    s, p = (np.array([g[f"{size}_{what}"] for size in sizes]) for what in ("time", "probability"))
    rate, mean = g["arrival_rate"], p @ s
    load = rate * mean
    # The transform's form of the formula, for the population, and from there by Little's law.
    old, new = (
        load + (load**2 + rate**2 * variance) / (2 - 2 * load)
        for variance in (p @ (s - mean) ** 2, g["deviation"] ** 2)
    )
    right = [mean, p @ s**2, load, old / rate - mean, old / rate, old, new / rate - mean]
    return right, [
        ("service", "unweighted", s.mean()),
        ("second_moment", "squared-mean", mean**2),
        ("wait", "exponential-service", load * mean / (1 - load)),
        ("wait", "not-halved", 2 * right[3]),
        ("population", "queue-not-population", old - load),
    ]


def mmk(entry):
    rate, speed = numbers(entry).values()
    n = np.arange(600)
    weights = np.cumprod([1, *(rate / speed / np.minimum(n[1:], 3))])
    p, load = weights / weights.sum(), rate / speed / 3
    queue = p @ np.maximum(n - 3, 0)
    right = [load, p[0], p[3:].sum(), queue / rate, queue, p @ n / rate, p[5] / p[:6].sum()]
    return [*right, 1 / (3 * speed - rate)], [
        ("utilization", "load-not-utilization", 3 * load),
        ("empty", "one-server-formula", 1 - load),
        ("waiting", "exactly-full", p[3]),
        ("queue", "population-not-queue", p @ n),
        ("blocking", "no-waiting-room", p[3] / p[:4].sum()),
    ]


def bernoulli(entry):
    rate, mean, frame = numbers(entry).values()
    a, s = rate * frame, frame / mean
    finish = np.array([[1, 0, 0], [s, 1 - s, 0], [0, s, 1 - s]])
    step = finish @ np.array([[1 - a, a, 0], [0, 1 - a, a], [0, 0, 1]])
    steady = np.linalg.matrix_power(step, 4096)[0]
    return [a, s, step[1, 2], step[1, 0], (step @ step)[0, 0], steady[0], steady @ [0, 1, 2]], [
        ("arrival", "frame-ignored", rate),
        ("down", "one-event-only", s),
        ("later_empty", "one-path-only", (1 - a) ** 2),
        ("empty", "unlimited-room", 1 - a / s),
    ]


def priority(entry):
    rate1, time1, rate2, time2 = numbers(entry).values()
    one, two = rate1 * time1, rate2 * time2
    residual = one * time1 / 2 + two * time2
    # A job waits for the work that it finds, and a low one for the high ones that pass it too.
    high, low = np.linalg.solve([[1 - one, 0], [-one, 1 - one - two]], [residual, residual])
    fcfs = residual / (1 - one - two)
    return [one + two, residual, high, low, low + time2, fcfs, (one + two) * fcfs], [
        ("residual", "not-halved", 2 * residual),
        ("high_wait", "preempted", one * time1 / 2 / (1 - one)),
        ("low_wait", "priority-ignored", fcfs),
        ("fcfs_wait", "unweighted", (high + low) / 2),
    ]


def by_ticks(arrivals, bursts, order, quantum=None):
    """The completion times, from a clock that advances by one unit at a time."""
    left, ends, queue, running, used = list(bursts), {}, deque(), None, 0
    for now in range(max(arrivals) + sum(bursts)):
        queue.extend(job for job, arrival in enumerate(arrivals) if arrival == now)
        if running is not None:
            shorter = any(left[job] < left[running] for job in queue)
            if (order == "round-robin" and used == quantum) or (order == "srtf" and shorter):
                queue.append(running)
                running = None
        if running is None and queue:
            by_size = order in ("sjf", "srtf")
            running, used = min(sorted(queue), key=left.__getitem__) if by_size else queue[0], 0
            queue.remove(running)
        if running is not None:
            left[running], used = left[running] - 1, used + 1
            if not left[running]:
                ends[running], running = now + 1, None
    return np.array([ends[job] for job in range(len(bursts))])


def scheduling(entry):
    a, b = ([int(job[name]) for job in entry["jobs"]] for name in ("arrival", "burst"))
    orders = ("fcfs", "sjf", "srtf", "round-robin")
    ends = [by_ticks(a, b, order, int(entry["quantum"])) for order in orders]
    right = [x.mean() for end in ends for x in (end - a - b, end - a)]
    return right, [
        ("fcfs_wait", "arrival-ignored", (ends[0] - b).mean()),
        ("sjf_wait", "preempted", right[4]),
        ("srtf_delay", "not-preempted", right[3]),
        ("rr_delay", "departure-not-delay", ends[3].mean()),
    ]


@pytest.fixture(scope="module", params=[mm1, mg1, mmk, bernoulli, priority, scheduling])
def course(request, tmp_path_factory):
    out = tmp_path_factory.mktemp("course") / "week"
    made = exercise(pd.DataFrame({"id": IDS}), out=out, seed=7, level=request.param.__name__)
    entries = json.loads((out / "key/exercise.json").read_text())["students"]
    worked = {entry["id"]: request.param(entry) for entry in entries}
    key = {s: dict(zip(made.questions, right, strict=True)) for s, (right, _) in worked.items()}
    return made, out, key, {student: wrong for student, (_, wrong) in worked.items()}


def test_the_key_agrees_with_another_calculation(course):
    made, _, key, _ = course
    for student, problem in made.stored.variants.items():
        assert {q: float(x) for q, x in problem.key.items()} == pytest.approx(key[student])
    assert len({tuple(each.values()) for each in key.values()}) > 15


@pytest.mark.parametrize("digits", [2, 3])
def test_from_answer_sheets_to_the_gradebook(course, tmp_path, digits):
    made, out, key, wrong = course
    turns = cycle(range(len(wrong[IDS[0]])))
    planted = {student: wrong[student][next(turns)] for student in IDS[::2]}
    for student in IDS:
        typed = {q: f"{x:.{digits}g}" for q, x in key[student].items()}
        typed |= {planted[student][0]: f"{planted[student][2]:.4g}"} if student in planted else {}
        first, *lines = (out / f"students/sheets/{student}.txt").read_text().split("\n(")
        filled = (f"({line.strip()} {x}" for line, x in zip(lines, typed.values(), strict=True))
        (tmp_path / f"{student}.txt").write_text("\n".join([first, *filled]))
    grades = grade(tmp_path, exercise=made)
    for each in grades.students:
        faults = [(q, a.mistake) for q, a in each.answers.items() if a.verdict != "correct"]
        assert faults == ([planted[each.id][:2]] if each.id in planted else [])
    grades.write(tmp_path / "canvas.csv", "canvas")
    rows = list(csv.reader((tmp_path / "canvas.csv").open()))[2:]
    assert {r[2]: int(r[-1]) for r in rows} == {s: len(key[s]) - (s in planted) for s in IDS}
    grades.write_feedback(tmp_path / "feedback")
    page = (tmp_path / f"feedback/{IDS[0]}.html").read_text()
    assert LESSONS[planted[IDS[0]][1]][:20] in page and 'class="formula"' in page


def test_both_quizzes_accept_the_key_and_no_mistake(course):
    made, out, key, wrong = course
    distinct = list({str(p.stored()): s for s, p in made.stored.variants.items()}.values())
    with zipfile.ZipFile(out / "key/canvas-quiz.zip") as package:
        manifest = ElementTree.fromstring(package.read("imsmanifest.xml"))
        quiz, _ = (package.read(file.get("href")) for file in manifest.iterfind(".//{*}file"))
    groups = ElementTree.fromstring(quiz).findall("*/{*}section/{*}section")
    _, *clozes = ElementTree.parse(out / "key/moodle-quiz.xml").getroot()
    for number, (question, group) in enumerate(zip(key[IDS[0]], groups, strict=True)):
        assert group.findtext(".//{*}selection_number") == "1"
        for student, item, cloze in zip(distinct, group.findall("{*}item"), clozes, strict=True):
            canvas = [[float(edge.text) for edge in x] for x in item.iterfind(".//{*}and")]
            field = re.findall(r"NUMERICAL:([^{}]*)", cloze.findtext("questiontext/text"))[number]
            margins = (map(float, each) for each in re.findall(r"=([\d.]+):([\d.]+)", field))
            for spans in (canvas, [(x - by, x + by) for x, by in margins]):
                typed = [float(f"{key[student][question]:.{digits}g}") for digits in (2, 3)]
                typed += [value for q, _, value in wrong[student] if q == question]
                accepted = [any(low <= x <= high for low, high in spans) for x in typed]
                assert accepted == [True, True] + [False] * (len(typed) - 2)


def marks_of(write, level, text):
    path = write(f"Student: a\nVariant: 1\n{text}", "a.txt")
    answers = grade(path, exercise=VERSION2 / f"{level}.json").students[0].answers
    return {
        q: "review" if a.review else a.verdict for q, a in answers.items() if a.given or a.review
    }


def test_an_error_is_carried_through_the_models_own_steps(write):
    # With 3.4² for E[S²]: Wq = 0.2 × 11.56 / 0.64, W = Wq + 3.4 and L = 0.2 W.
    text = (
        "E[S] = 3.4\nE[S²] = 11.56\nρ = 0.68\nWq = 3.61\nW = 7.01\nL = 1.40\nNew server\nWq = 4.32"
    )
    follows = dict.fromkeys(["wait", "delay", "population"], "follow-through")
    right = dict.fromkeys(["service", "utilization", "new_wait"], "correct")
    assert marks_of(write, "mg1", text) == right | follows | {"second_moment": "wrong"}


def test_a_line_says_which_discipline_the_next_ones_are_about(write):
    text = (
        "SJF\nAverage waiting time: 4\nAverage turnaround time: 8\n\n"
        "Preemptive SJF:\nAverage waiting time: 4\nAverage turnaround time: 8\n"
        "FCFS\nAWT = 4.75\nTAT = 8.75"
    )
    right = dict.fromkeys(["sjf_wait", "sjf_delay", "fcfs_wait", "fcfs_delay"], "correct")
    carried = {"srtf_wait": "wrong", "srtf_delay": "follow-through"}
    assert marks_of(write, "scheduling", text) == right | carried


def test_a_line_may_hold_both_answers_for_its_discipline(write):
    marks = marks_of(
        write, "scheduling", "FCFS: wait 4.75, turnaround 8.75\nSJF: wait 5, turnaround 8"
    )
    assert list(marks.values()) == ["correct", "correct", "wrong", "correct"]


def test_a_right_answer_under_another_books_symbol_is_not_blank(write):
    marks = marks_of(write, "bernoulli", "pA = 0.3\nπ0(2) = 0.574\nπ0 = 0.362\nE[X] = 0.887")
    right = dict.fromkeys(["arrival", "later_empty", "empty"], "correct")
    assert marks == right | {"population": "review"}


def test_one_slip_that_matches_a_neighbours_variant_keeps_its_follow_through(write):
    data = json.loads((VERSION2 / "bernoulli.json").read_text())
    (first,) = data["students"]
    data["students"] += [first | {"id": "002", "given": first["given"] | {"arrival_rate": "0.5"}}]
    table = write("variant,a,b,c,d,e,f,g\n2,0.3,0.4,0.18,0.28,0.574,0.362,0.887")
    (student,) = grade(table, exercise=write(json.dumps(data), "e.json")).students
    assert (student.other_variant, student.score) == (None, 1 + 5 / 2)


def test_an_answer_that_names_no_discipline_is_given_to_none(write):
    marks = marks_of(write, "scheduling", "Mean wait: 4.75\nSJF wait: 4\nSJF turnaround: 8")
    assert marks == {"fcfs_wait": "review", "sjf_wait": "correct", "sjf_delay": "correct"}


def test_a_small_bare_probability_may_be_in_percent(write):
    data = json.loads((VERSION2 / "mmk.json").read_text())
    data["students"][0]["given"]["arrival_rate"] = "6"  # Blocking is 0.1406 / 4.609, or 3.05%.
    table = write("variant,blocking\n1,3.05")
    (student,) = grade(table, exercise=write(json.dumps(data), "e.json")).students
    assert "percent" in student.answers["blocking"].review


@pytest.mark.parametrize("order", ["fcfs", "sjf", "srtf", "round-robin"])
def test_solve_schedules_as_a_clock_does_with_ties_and_idle_time(order):
    random = np.random.default_rng(3)
    for _ in range(12):
        a, b = np.sort(random.integers(0, 14, 6)).tolist(), random.integers(1, 5, 6).tolist()
        table, quantum = pd.DataFrame({"arrival": a, "burst": b}), 2 if "-" in order else None
        solution = solve(table, discipline=order, quantum=quantum)
        ends = by_ticks(a, b, order, quantum)
        assert [job.departure for job in solution.problem.jobs] == ends.tolist()
        assert solution.wait == pytest.approx((ends - a - b).mean())
        # No order changes the unfinished work, and the P-K formula holds only for a blind one.
        assert solution.work == solve(table).work and (order == "fcfs" or not solution.pk_wait)
    assert "Gantt chart" in solution.to_html() and solution.plot().axes


@pytest.mark.parametrize(
    ("text", "options", "says"),
    [
        ("arrival,burst\n0,4\n1,2", {"discipline": "rr"}, "--quantum"),
        ("arrival,burst\n0,4\n1,2", {"quantum": 2}, "--quantum"),
        ("arrival,burst\n0,4\n1,2", {"discipline": "rr", "quantum": 0}, "--quantum"),
        ("arrival,burst\n0,4\n1,2", {"discipline": "rr", "quantum": 1e-9}, "turns"),
        ("arrival,burst\n0,4\n1,2", {"discipline": "best"}, "srtf"),
        ("arrival,departure\n0,4\n1,6", {"discipline": "sjf"}, "service times"),
        ("arrival,start,departure\n0,0,4\n1,4,6", {"discipline": "srtf"}, "would not depart"),
    ],
)
def test_what_cannot_be_scheduled(write, text, options, says):
    with pytest.raises(TraceqError, match=says):
        solve(write(text), **options)


def test_the_instructors_wording_stays_text_and_changes_no_number(write, tmp_path):
    template = write(
        "Patients come at {arrival_rate}. <b>{{ 7*7 }} {1:SA:=x} {rate.__class__}</b>\n\n"
        "[wait] How long does a patient\nsit there?\n",
        "clinic.txt",
    )
    plain = exercise(count=2, out=tmp_path / "plain", seed=1, level="mmk")
    exercise(count=1, out=tmp_path / "ex", seed=1, level="mmk", template=template)
    made = exercise(count=2, out=tmp_path / "ex", add=True)
    assert made.stored.variants == plain.stored.variants
    page = (tmp_path / "ex/students/handouts/002.html").read_text()
    facts = made.stored.variants["002"].facts()
    assert f"Patients come at {facts['arrival_rate']}. &lt;b&gt;{{{{ 7*7 }}}}" in page
    assert f"Service rate: {facts['service_rate']}" in page and "Arrivals are Poisson" in page
    assert "{1:SA" not in (tmp_path / "ex/key/moodle-quiz.xml").read_text()
    wait = float(made.stored.variants["002"].key["wait"])
    form = pd.DataFrame({"variant": [2], "How long does a patient sit there?": [wait]})
    assert grade(form, exercise=made).students[0].answers["wait"].verdict == "correct"


@pytest.mark.parametrize("text", ["{arival_rate}", "[wiat] How long?"])
def test_a_mistyped_name_in_a_template_is_refused(write, tmp_path, text):
    with pytest.raises(TraceqError, match=r"It has .*(arrival_rate|wait)"):
        exercise(count=1, out=tmp_path / "ex", level="mmk", template=write(text, "t.txt"))
    assert not (tmp_path / "ex").exists()


def test_the_instructors_trace_is_everyones_problem(cli, write, tmp_path):
    out = tmp_path / "ex"
    cli("exercise", "--count", 1, "-o", out, "--trace", SIX_JOBS, "--from", 0, "--to", 15)
    made = exercise(count=2, out=out, add=True)
    grades = grade(write("variant,X,N,T\n1,0.4,4/3,10/3\n2,24 jobs/min,1.33,20"), exercise=made)
    assert [each.score for each in grades.students] == [3, 2]
    bursts = write("arrival,burst\n0,4\n1,6\n2,4", "bursts.csv")
    made = exercise(count=1, out=out, force=True, level="scheduling", trace=bursts, quantum=3)
    assert made.stored.variants["001"].key["rr_wait"] * 3 == 6 + 6 + 8
    assert "not-preempted (srtf_wait)" in made.warnings[0].message


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"level": "mg1"}, "takes no trace"),
        ({"level": "fcfs"}, "one server"),
        ({"window": (20, 30)}, "no job|outside|after"),
        ({"trace": SAMPLES / "mm1.csv"}, "--from"),
        ({"trace": None, "window": (0, 15)}, "is for --trace"),
    ],
)
def test_a_trace_that_cannot_be_set(tmp_path, options, says):
    with pytest.raises(TraceqError, match=says):
        exercise(count=1, out=tmp_path / "ex", **{"trace": SIX_JOBS} | options)


def test_the_help_names_every_level(cli):
    assert set(LEVELS) <= set(re.findall(r"\w+", cli("exercise", "--help").stdout))
