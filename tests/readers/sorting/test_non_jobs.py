"""Records that look like jobs and are none."""

import numpy as np
import pytest

import traceq
from tests.helpers import jobs
from traceq.readers.sorting import non_jobs

ORDINARY = [(second, 0.010 * (1 + second % 7)) for second in range(1, 41)]


def codes(trace):
    return [warning.code for warning in trace.reading.warnings]


def test_a_websocket_is_left_out_and_counted(read):
    trace = read([*ORDINARY, (41, 3600, "/live", 101)])
    assert len(trace) == 40
    assert trace.span().duration < 41 * trace.clock.per_unit
    assert "status 101 (1)" in trace.reading.details[-1]


@pytest.mark.parametrize("where", ["status=101", "route=/live"])
def test_websockets_are_the_jobs_when_they_are_all_that_is_chosen(read, where):
    assert len(read([*ORDINARY, (41, 3600, "/live", 101)], where=where)) == 1


def test_a_comparison_does_not_bring_websockets_back(read):
    assert len(read([*ORDINARY, (41, 3600, "/live", 101)], where="status<500")) == 40


@pytest.mark.parametrize(
    "parts",
    [
        [slice(25), slice(15, 40)],
        [slice(15, 40), slice(25)],
        [slice(40), slice(10, 20)],
        [slice(40), slice(40)],
        [slice(20), slice(30), slice(40)],
        [slice(40), slice(20), slice(10, 40)],
    ],
    ids=str,
)
def test_lines_that_files_share_count_once(nginx, parts):
    trace = traceq.read([nginx(ORDINARY[part], f"{n}.log") for n, part in enumerate(parts)])
    assert trace.departure.tolist() == traceq.read(nginx(ORDINARY)).departure.tolist()
    assert codes(trace) == ["repeated-jobs"]


def test_equal_lines_in_one_file_are_separate_jobs(read):
    assert len(read([each for each in ORDINARY for _ in range(2)])) == 80


def test_two_servers_that_answer_the_same_health_checks_share_no_lines(nginx):
    checks = [(second, 0.001, "/health") for second in range(20)]
    assert len(traceq.read([nginx(checks, "a.log"), nginx(checks, "b.log")])) == 40


def test_one_equal_line_in_two_files_is_chance(nginx):
    other = [ORDINARY[9], *((end + 0.5, seconds) for end, seconds in ORDINARY[10:])]
    assert len(traceq.read([nginx(ORDINARY, "a.log"), nginx(other, "b.log")])) == 71


def test_an_overflowed_duration_is_rejected_by_its_line(read):
    trace = read([*ORDINARY[:20], (20.5, 2**32 / 1000), *ORDINARY[20:]])
    assert (len(trace), trace.reading.rejected) == (40, 1)
    assert "line 21: a duration of 50 days" in trace.reading.warnings[-1].message


def test_a_download_of_a_day_is_possible(read):
    assert len(read([*ORDINARY, (41, 86_400)])) == 41


def test_a_clock_that_is_set_back_is_named(read):
    trace = read([*ORDINARY[:30], *((end - 10, seconds) for end, seconds in ORDINARY[30:])])
    assert (len(trace), codes(trace)) == (40, ["clock-set-back"])
    assert "line 31 the time steps back by 9 s" in trace.reading.warnings[0].message


def test_neither_a_second_servers_log_nor_a_late_line_is_a_clock_set_back(read):
    assert not codes(read([*ORDINARY, *((end + 0.5, seconds) for end, seconds in ORDINARY)]))
    assert not codes(read([*ORDINARY[:30], (22.5, 0.1), *ORDINARY[30:]]))


def inner(calls, slack=0):
    arrival, departure, threads = np.array(calls).T
    found = non_jobs.nested(arrival, departure, threads, slack)
    return None if found is None else np.flatnonzero(found).tolist()


def test_calls_inside_others_on_their_thread_are_found():
    calls = [(2, 4, 0), (5, 9, 0), (0, 10, 0), (1, 3, 1), (20, 30, 0), (22, 23, 0)]
    assert inner(calls) == [0, 1, 5]


def test_rounding_may_put_an_inner_call_just_before_its_outer_one():
    calls = [(9, 15, 0), (10, 30, 0), (16, 18, 0), (19, 22, 0), (24, 31, 0)]
    assert inner(calls, slack=1) == [0, 2, 3, 4]


def test_a_thread_that_switches_between_requests_has_no_inner_calls():
    chance = np.random.default_rng(0)
    arrival = np.cumsum(chance.integers(1, 100, 300))
    departure = arrival + chance.exponential(100, 300).astype(int)
    assert inner(list(zip(arrival, departure, [0] * 300, strict=True)), slack=1) is None


def test_only_the_outermost_timed_call_of_a_log_counts(write):
    lines = [
        f"2026-05-01 10:00:{second:02}.{end} [exec-{second % 3}] INFO call took {took}ms\n"
        for second in range(20)
        for end, took in ((500, 10), (505, 20), (510, 30))
    ]
    result = traceq.analyze(write("".join(lines), "app.log"))
    assert (result.input.jobs, result.population.peak) == (20, 1)
    assert result.delay.mean == pytest.approx(0.030)


def test_a_row_that_was_never_closed_is_left_out_unless_strict():
    table = jobs((0.5, None), *((at, at + 2) for at in range(200)), (199.5, None))
    trace = traceq.read(table)
    assert (len(trace), trace.open, codes(trace)) == (201, 1, ["never-closed"])
    assert traceq.read(table, strict=True).open == 2


def test_many_old_open_rows_are_a_backlog():
    table = jobs(*((at, at + 2 if at % 10 else None) for at in range(200)))
    assert traceq.read(table).open == 20
