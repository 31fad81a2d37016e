import json
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import SAMPLES, SIX_JOBS, jobs
from traceq import analyze, solve
from traceq.core.errors import TraceqError


def test_the_six_job_exercise():
    solution = solve(SIX_JOBS, (0, 15), unit="s")
    assert (solution.throughput, solution.population, solution.delay) == (
        F(2, 5),
        F(4, 3),
        F(10, 3),
    )
    assert solution.to_dict()["exact"]["population"] == "4/3"
    for shown in (str(solution), solution.to_markdown()):
        assert "(4 + 1.5 + 5 + 7 + 1.5 + 1) ÷ 6" in shown and "holds exactly" in shown
        assert "3 × 1.5" in shown and "10/3 ≈ 3.333 s" in shown
        assert "  3 |" + " " * 34 + "######\n" in shown  # From 8.5 to 10, four columns a second.


def test_edge_terms_close_the_gap():
    solution = solve(SIX_JOBS, (2, 12.5))
    assert (solution.carried_in, solution.carried_out, solution.area) == (2, 6, 16)
    assert "12 − 2 + 6 = 16" in str(solution) and "holds exactly" not in str(solution)


@given(
    st.lists(st.tuples(st.integers(0, 20), st.none() | st.integers(0, 9)), min_size=1, max_size=7),
    st.integers(-2, 10),
    st.integers(1, 25),
)
def test_the_working_agrees_with_analyze(stays, start, length):
    table = jobs((start, start + 1), *((a, None if d is None else a + d) for a, d in stays))
    solution, peer = (each(table, (start, start + length)) for each in (solve, analyze))
    assert solution.throughput == pytest.approx(peer.throughput)
    assert solution.population == pytest.approx(peer.population.mean)
    assert solution.delay == pytest.approx(peer.delay.mean)
    assert solution.carried_in == pytest.approx(peer.little.carried_in)
    assert solution.carried_out == pytest.approx(peer.little.carried_out)
    if solution.work is not None:
        assert solution.work == pytest.approx(peer.work.mean)
        assert solution.wait == pytest.approx(peer.wait.mean)
        assert solution.utilization == pytest.approx(peer.busy_fraction)
        assert solution.problem.offered_load == pytest.approx(peer.utilization)
    assert "(d) Little" in str(solution) and "<svg" in solution.to_html()


def test_one_server():
    table = jobs((1, 4), (2, 6), (8, 12), (9, 13))
    solution = solve(table, (0, 16))
    assert (solution.wait, solution.utilization) == (F(5, 4), F(5, 8))
    assert (solution.work, solution.pk_wait) == (F(22, 16), F(5, 2))
    assert "assume one server" in str(solution)
    assert "assume" not in str(solve(table, (0, 16), discipline="fcfs", servers=1))


def test_a_shared_server_gives_exact_thirds(write):
    # Three jobs share the first unit of time, and four the next 8/3, when the short one is done.
    solution = solve(write("arrival,burst\n0,3\n0,3\n0,1\n1,2"), discipline="shared")
    assert solution.delay == (F(11, 3) + 9 + 9 + F(20, 3)) / 4


def test_a_job_that_needs_no_service_adds_no_work():
    assert solve(jobs((0, 1), (0, 1)), (0, 2)).work == F(1, 4)


def test_no_departure_means_no_delay():
    solution = solve(jobs((0, 10), (1, 12)), (2, 5))
    assert (solution.delay, solution.population) == (None, 2)
    assert "no mean delay" in str(solution)


@pytest.mark.parametrize("day", ["", "2026-03-02 "])
def test_times_of_day_are_worked_in_minutes_and_reported_in_seconds(write, day):
    solution = solve(write(f"in,out\n{day}09:00,{day}09:10\n{day}09:05,{day}09:20\n"))
    assert (solution.unit, solution.delay) == ("s", 750)
    assert "25/2 = 12.5 min" in str(solution) and "09:00:00" in str(solution)
    assert solution.plot().axes


def test_a_large_trace_is_sent_to_analyze():
    with pytest.raises(TraceqError, match="traceq analyze"):
        solve(SAMPLES / "mm1.csv")


def test_the_command_writes_a_page_in_which_labels_stay_text(cli, write, tmp_path):
    trace = write("id,arrival,departure\n<b>x</b>,0,4\n[a](b)|c,1,2\n", "<i>.csv")
    page, plot = tmp_path / "solution.html", tmp_path / "plot.svg"
    run = cli("solve", trace, "--json", "--report", page, "--plot", plot)
    assert json.loads(run.stdout)["population"] == 1.25 and plot.stat().st_size
    assert "&lt;b&gt;x" in page.read_text("utf-8")
    assert "<b>" not in page.read_text("utf-8") and "<i>" not in page.read_text("utf-8")
    assert r"[a\](b)\|c" in cli("solve", trace, "--markdown").stdout
