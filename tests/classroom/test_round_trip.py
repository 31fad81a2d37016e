"""A class of 300 at every level. Right and wrong answers are worked out here, on a grid of time."""

import csv
import json
from itertools import cycle, pairwise

import numpy as np
import pandas as pd
import pytest

from traceq import exercise, grade
from traceq.classroom.levels import LESSONS

IDS = [f"{number:05}" for number in range(300)]


@pytest.fixture(scope="module", params=["basic", "edges", "fcfs"])
def course(request, tmp_path_factory):
    """The level, the stored exercise, and each student's right and mistaken answers."""
    level, out = request.param, tmp_path_factory.mktemp("course")
    exercise(pd.DataFrame({"id": IDS}), out=out, seed=7, level=level)
    path = out / "key/exercise.json"
    entries = json.loads(path.read_text())["students"]
    return level, path, {entry["id"]: worked(entry, level) for entry in entries}


def worked(entry, level):
    begin, end = float(entry["from"]), float(entry["to"])
    table = pd.DataFrame(entry["jobs"], dtype=float)
    a, d = table["arrival"].to_numpy(), table["departure"].to_numpy()
    t = np.arange(begin + 0.25, end, 0.5)[:, None]
    present = (a <= t) & (t < d)
    n, length, gone = present.sum(1), end - begin, d <= end
    area, delays, count = n.sum() / 2, (d - a)[gone], gone.sum()
    changes = [0, *(np.flatnonzero(np.diff(n)) + 1)]
    right = {
        "throughput": count / length,
        "curve": " ".join(f"({begin + i / 2}, {n[i]})" for i in changes),
        "population": area / length,
        "delay": delays.mean(),
        "little": delays.sum() / length,
    }
    wrong = [
        ("throughput", "span-not-window", count / (d.max() - a.min())),
        ("throughput", "inverted", length / count),
        ("population", "span-not-window", area / (d.max() - a.min())),
        ("population", "busy-time-only", n[n > 0].mean()),
        ("population", "event-average", n[changes[1:]].mean()),
        ("population", "peak-not-mean", n.max()),
        ("delay", "sum-not-mean", delays.sum()),
        ("delay", "departure-not-delay", d[gone].mean()),
        ("delay", "wrong-unit", f"{delays.mean():.3f} min"),
    ]
    if level == "edges":
        right |= {"carried_in": begin - a.min(), "carried_out": end - a[~gone][0]}
        wrong += [
            ("throughput", "all-jobs-counted", len(a) / length),
            ("population", "area-not-clipped", (d - a).sum() / length),
            ("delay", "delay-clipped", (d - a.clip(begin))[gone].mean()),
            ("carried_out", "wrong-side-of-edge", d.max() - end),
        ]
    if level == "fcfs":
        start = np.maximum(a, [0, *d[:-1]])
        s, owed = d - start, (d - np.maximum(start, t)) * present
        load, residual = s.sum() / length, (s**2).sum() / length / 2
        right |= {"wait": (start - a).mean(), "utilization": load}
        right |= {"work": owed.sum(1).mean(), "pk_wait": residual / (1 - load)}
        wrong += [
            ("delay", "service-not-delay", s.mean()),
            ("delay", "wait-not-delay", right["wait"]),
            ("wait", "delay-not-wait", delays.mean()),
            ("work", "queued-work-omitted", (owed * (start < t)).sum(1).mean()),
            ("pk_wait", "squared-mean", load * s.mean() / 2 / (1 - load)),
            ("pk_wait", "exponential-service", load * s.mean() / (1 - load)),
            ("pk_wait", "residual-only", residual),
        ]
    shape = len(a), len({*a, *d}), n.max()
    return right, wrong, shape


def graded(path, answers, digits=4):
    table = path.with_name("handed-in.csv")
    with table.open("w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(["Student ID", *answers[IDS[0]]])
        for student, row in answers.items():
            cells = (x if isinstance(x, str) else f"{x:.{digits}g}" for x in row.values())
            writer.writerow([student, *cells])
    return grade(table, exercise=path)


def test_the_key_scores_full_marks(course):
    _, path, key = course
    grades = grade(path.with_name("answers.csv"), exercise=path)
    assert [each.score for each in grades.students] == [len(key[IDS[0]][0])] * 300


def test_right_answers_score_full_marks_even_at_two_digits(course):
    _, path, key = course
    grades = graded(path, {student: right for student, (right, _, _) in key.items()}, digits=2)
    assert [each.id for each in grades.students] == IDS and not grades.warnings
    assert {each.score for each in grades.students} == {len(key[IDS[0]][0])}


def test_every_planted_mistake_is_named(course):
    _, path, key = course
    turns = cycle(range(len(key[IDS[0]][1])))
    planted = {student: wrong[next(turns)] for student, (_, wrong, _) in key.items()}
    grades = graded(path, {s: key[s][0] | {q: value} for s, (q, _, value) in planted.items()})
    for student in grades.students:
        question, mistake, _ = planted[student.id]
        faults = {q: (a.verdict, a.mistake) for q, a in student.answers.items() if a.score < 1}
        assert faults == {question: ("wrong", mistake)}
        assert student.answers[question].feedback == LESSONS[mistake]


def test_a_neighbours_answers_are_named(course):
    _, path, key = course
    neighbours = dict(pairwise(IDS[:61]))
    grades = graded(path, {student: key[other][0] for student, other in neighbours.items()})
    assert {each.id: each.other_variant for each in grades.students} == neighbours
    assert grades.mistakes == {"other-variant": 60}


def test_a_slip_is_not_taken_for_a_neighbours_answers(course):
    _, path, key = course
    answers = {}
    for student, (right, _, _) in list(key.items())[:100]:
        delay = right["delay"] + 0.5
        rate = right["throughput"]
        answers[student] = {"throughput": rate, "population": rate * delay, "delay": delay}
    assert graded(path, answers).mistakes.get("other-variant", 0) <= 1


def test_variants_differ_and_are_alike_in_shape(course):
    level, _, key = course
    assert len({right["curve"] for right, _, _ in key.values()}) == 300
    jobs = 7 if level == "edges" else 6
    assert {shape for _, _, shape in key.values()} == {(jobs, 2 * jobs, 3)}
