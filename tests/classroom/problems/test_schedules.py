"""`solve` with several servers, with priorities, and with bursts alone."""

import io
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

from traceq import TraceqError, analyze, grade, solve

TWO_SERVERS = "Customer,Interarrival,Service\n1,0,4\n2,2,3\n3,1,5\n4,3,2\n5,1,4\n6,6,1\n"


def by_ticks(arrivals, bursts, priorities, order, servers):
    """The completion times, from a clock that advances by one unit at a time."""
    left, ends, running = list(bursts), {}, []
    keys = {"fcfs": arrivals, "sjf": left, "srtf": left}.get(order, priorities)
    for now in range(max(arrivals) + sum(bursts)):
        present = [job for job, arrival in enumerate(arrivals) if arrival <= now and left[job]]
        kept = [] if order in ("srtf", "preemptive-priority") else running
        present.sort(key=lambda job: (job not in kept, keys[job], job not in running, job))
        running = present[:servers]
        for job in running:
            left[job] -= 1
            ends[job] = now + 1
    return [ends[job] for job in range(len(bursts))]


@pytest.mark.parametrize("order", ["fcfs", "sjf", "srtf", "priority", "preemptive-priority"])
def test_schedules_agree_with_a_clock_through_ties_and_idle_time(order):
    random = np.random.default_rng(5)
    for servers in (1, 2, 2, 2, 3, 3):
        arrivals = np.sort(random.integers(0, 8, 7)).tolist()
        bursts, priorities = random.integers(1, 6, 7).tolist(), random.integers(1, 4, 7).tolist()
        names = [f"P{n}" for n in range(7)]
        table = {"process": names, "arrival": arrivals, "burst": bursts, "priority": priorities}
        solution = solve(pd.DataFrame(table), discipline=order, servers=servers)
        ends = by_ticks(arrivals, bursts, priorities, order, servers)
        jobs = solution.problem.jobs
        assert {job.label: job.departure for job in jobs} == dict(zip(names, ends, strict=True))
        assert solution.window.to == max(ends) and len(solution.problem.lanes) <= servers
        assert solution.utilization == sum(bursts) / (servers * solution.window.duration)


def test_two_servers_by_hand(write):
    # Only jobs 3 and 5 wait, for 1 each. The servers are busy for 19 of 2 × 14.
    solution = solve(write(TWO_SERVERS), servers=2)
    assert (solution.wait, solution.utilization, solution.pk_wait) == (F(1, 3), F(19, 28), None)
    assert float(solution.wait) == pytest.approx(analyze(write(TWO_SERVERS), servers=2).wait.mean)
    assert "19 ÷ (2 × 14)" in str(solution) and "server 2" in str(solution)
    assert "Pollaczek" not in solution.to_html()
    answers = pd.DataFrame({"id": ["a"], "T": [3.5], "Wq": ["1/3"], "Utilization": ["68%"]})
    assert grade(answers, trace=write(TWO_SERVERS), servers=2).students[0].score == 3


def test_round_robin_on_two_servers(write):
    # A and B run to 2. C and A then run to 4, where B and C follow, and C ends at 5 and B at 6.
    table = write("job,burst\nA,4\nB,4\nC,3\n")
    jobs = solve(table, discipline="rr", quantum=2, servers=2).problem.jobs
    assert [job.departure for job in jobs] == [4, 6, 5]


@pytest.mark.parametrize(
    ("text", "options", "wait"),
    [
        ("Process,Burst Time\nP1,5\nP2,9\nP3,2\n", {"discipline": "sjf"}, 3),
        ("PID;Burst\n1;5,5\n2;9\n3;2\n", {}, F(20, 3)),
        ("Process,Burst (ms)\nP1,0.1\nP2,0.2\nP3,0.3\n", {}, F(2, 15)),
        ("job,service\nA,5 min\nB,2 min\n", {"discipline": "sjf"}, 1),
        ("burst\n5\n9\n2\n", {"discipline": "sjf", "servers": 2}, F(2, 3)),
        ("Process,Burst,Priority\nP1,6,3\nP2,2,1\nP3,4,2\n", {"discipline": "priority"}, F(8, 3)),
        ("job,burst,rank\nA,6,10\nB,2,9\n", {"discipline": "priority", "class_": "rank"}, 1),
        ("job,burst,priority\nA,6,low\nB,2,High\n", {"discipline": "priority"}, 1),
    ],
)
def test_bursts_alone_are_all_present_at_zero(write, text, options, wait):
    solution = solve(write(text), **options)
    assert solution.wait == wait and solution.warnings[0].code == "no-arrivals"


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("arrival,burst\n0,4\n1,2\n", "no priorities"),
        ("arrival,burst,priority\n0,4,1\n1,2,\n", "is no priority"),
        ("arrival,burst,priority\n0,4,gold\n1,2,tin\n", '"gold" in column "priority"'),
    ],
)
def test_priorities_that_cannot_be_used(write, text, says):
    with pytest.raises(TraceqError, match=says):
        solve(write(text), discipline="priority")


def test_bursts_in_a_stream_and_beside_a_column_that_may_be_arrivals(write):
    solution = solve(io.StringIO("job,burst\nA,4\nB,2\n"))
    assert solution.wait == 2 and [job.label for job in solution.problem.jobs] == ["A", "B"]
    with pytest.raises(TraceqError, match="--arrival"):
        solve(write("When,Burst\n3,5\n1,9\n7,2\n"))


def test_the_table_of_bursts_is_not_written_over(cli, write):
    path = write("job,burst\nA,4\nB,2\n", "bursts.html")
    assert solve(path).observation.trace.reading.paths == (str(path),)
    assert cli("solve", path, "--report", path).exit_code == 2
