"""Threads, hosts and pacing in JMeter's results."""

import numpy as np
import pytest

import traceq


@pytest.fixture
def results(write):
    """The analysis of (start, elapsed, thread, host) in milliseconds."""

    def analyze(samples):
        ordered = sorted(samples, key=lambda each: each[0] + each[1])
        rows = [
            f"{1777629600000 + at},{took},home,T 1-{n},{host}\n" for at, took, n, host in ordered
        ]
        header = "timeStamp,elapsed,label,threadName,Hostname\n"
        return traceq.analyze(write(header + "".join(rows), "results.jtl"))

    return analyze


def thread(name, begin, count, host="a", pace=None, stall=None):
    """A user who pauses for 100 ms after each answer, or sends every `pace` ms if it can."""
    delays = np.random.default_rng([name, ord(host)]).integers(10, 50, count)
    for turn, took in enumerate(delays.tolist()):
        took = stall if stall and turn == count // 2 else took
        yield begin, took, name, host
        begin += max(pace, took) if pace else took + 100


def test_threads_of_one_name_on_two_hosts_are_two_users(results):
    samples = [each for host in "ab" for n in range(3) for each in thread(n, 7 * n, 60, host)]
    system = results(samples).system
    assert (system.users, system.think) == (6, pytest.approx(0.1))


def test_threads_that_come_and_go_are_no_closed_loop(results):
    # Each runs for about 3.8 s, and one starts every 2 s.
    result = results([each for n in range(8) for each in thread(n, 2000 * n, 30)])
    assert (result.system.users, result.threads.count, result.threads.most_at_once) == (None, 8, 2)
    assert "came and went" in str(result)


def test_one_group_of_threads_after_another_is_a_test_in_steps(results):
    first = [each for n in range(2) for each in thread(n, 0, 60)]
    second = [each for n in range(2, 6) for each in thread(n, 8200, 60)]
    assert [step.users for step in results(first + second).steps] == [2, 4]


def test_a_stall_of_a_paced_test_hides_the_requests_that_were_due(results):
    samples = [each for n in range(2) for each in thread(n, 30 * n, 200, pace=100, stall=3050)]
    result = results(samples)
    # Each user's stalled answer stands for 29 more, of 2,950 ms down to 150 ms.
    with_unsent = [took for _, took, _, _ in samples] + [*range(150, 3000, 100)] * 2
    omission = result.omission
    assert (omission.interval, omission.unsent) == (pytest.approx(0.1), 58)
    assert omission.mean == pytest.approx(np.mean(with_unsent) / 1000)
    expected = np.quantile(with_unsent, [0.5, 0.9, 0.99], method="inverted_cdf") / 1000
    assert [omission.p50, omission.p90, omission.p99] == pytest.approx(expected)
    assert result.delay.p99 < 0.05
    assert "coordinated omission" in " ".join(str(result).split())


@pytest.mark.parametrize("how", [{"pace": 100}, {"stall": 3050}], ids=str)
def test_nothing_is_omitted_without_both_a_pace_and_a_stall(results, how):
    assert (
        results([each for n in range(2) for each in thread(n, 30 * n, 200, **how)]).omission is None
    )
