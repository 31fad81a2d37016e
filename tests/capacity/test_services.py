"""Backends, pools and load tests: against real recordings, and a simulator that shares no code."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from benchmarks.services import Service, arrivals, drifting, logged, mean_delay
from tests.helpers import SAMPLES
from traceq import TraceqError, analyze, read, whatif


def flat(result):
    return " ".join(str(result).split())


def holds(ends, truth):
    return ends[0] <= truth <= ends[1]


def sent(service, busy, load=1.0, jobs=4000, swing=0.0):
    """The same requests at any load."""
    arrival = arrivals(np.random.default_rng(0), busy * service.capacity, jobs, swing)
    return service.run(np.random.default_rng(1), arrival / load)


def load_test(service, users, think=0.5, jobs=4000):
    return service.run(np.random.default_rng(users), users=users, think=think, count=jobs)


@cache
def really(name):
    trace = read(SAMPLES / name)
    return np.mean(trace.departure - trace.arrival) / trace.clock.per_unit


@pytest.mark.parametrize(
    ("log", "change", "outcome", "error"),
    [
        ("service.log.gz", {"load": 1.3}, "service_x1.3.log.gz", 0.1),
        ("service.log.gz", {"load": 1.6}, "service_x1.6.log.gz", 0.2),
        ("service_backends.log.gz", {"load": 1.6}, "service_backends_x1.6.log.gz", 0.05),
        ("service_10_users.jtl.gz", {"use_users": 24}, "service_24_users.jtl.gz", 0.1),
    ],
)
def test_a_recording_predicts_what_really_happened(log, change, outcome, error):
    result = whatif(SAMPLES / log, **change)
    assert result.replay.delay == approx(really(outcome), rel=error)
    assert holds(result.range.delay, really(outcome))


def test_a_load_within_the_range_of_a_pools_capacity_is_not_called_an_overload():
    # The recording's true capacity is 1.81 times its load.
    result = whatif(SAMPLES / "service.log.gz", load=1.8)
    assert (result.verdict, result.reason) == ("cannot-tell", "near-capacity")
    assert holds(result.capacity.range, 2 / 0.0409)


def test_a_pool_cannot_lose_more_servers_than_it_has():
    with pytest.raises(TraceqError, match="--add-servers=-20 leaves none"):
        whatif(SAMPLES / "service.log.gz", add_servers=-20)


def test_a_slow_backend_is_named_and_sets_the_capacity():
    service = Service(2, 0.05, 0.7, backends=4, slow=1.6)
    result = analyze(logged(sent(service, 0.7), named=["backend"]))
    assert (result.system.servers, result.system.queues, result.models) == (8, 4, {})
    assert holds(result.capacity.range, 4 * 2 / 0.08)
    assert result.backends["0"].service == approx(0.08, rel=0.1)
    assert '"0" takes 1.' in flat(result)


@pytest.mark.parametrize("routing", ["in-turn", "random"])
def test_busy_backends_with_logged_starts_are_not_one_queue(routing):
    service = Service(2, 0.05, 0.7, backends=3, routing=routing, slow=1.6)
    result = analyze(logged(sent(service, 0.85), named=["backend"], starts=True))
    assert (result.system.servers, result.system.queues) == (6, 3)
    assert result.capacity.throughput == approx(3 * 2 / 0.08, rel=0.05)


def test_named_workers_that_take_the_newest_job_are_one_queue():
    random, free, rows, waiting = np.random.default_rng(0), np.zeros(3), [], []
    coming, now = list(arrivals(random, 50, 3000)), 0
    while coming or waiting:
        now = max(now, free[worker := free.argmin()], 0 if waiting else coming[0])
        while coming and coming[0] <= now:
            waiting.append(coming.pop(0))
        free[worker] = now + random.lognormal(-3.2, 0.6)
        rows.append((waiting.pop(), now, free[worker], worker, 0))
    system = analyze(logged(np.array(rows).T, named=["backend"], starts=True)).system
    assert (system.servers, system.queues, system.discipline) == (3, 1, "non-preemptive")


def test_jitter_does_not_hide_single_workers():
    trace = logged(sent(Service(1, 0.03, "exponential", backends=3), 0.6), named=["backend"])
    assert analyze(trace).system.queues == 3


def test_named_workers_behind_one_queue_are_one_queue():
    random, free, rows = np.random.default_rng(0), np.zeros(3), []
    for came in arrivals(random, 45, 3000):
        start = max(came, free[worker := free.argmin()])
        free[worker] = start + random.lognormal(-3.2, 0.6)
        rows.append((came, start, free[worker], worker, 0))
    system = analyze(logged(np.array(rows).T, named=["backend"])).system
    assert (system.servers, system.queues) == (3, 1)


@pytest.mark.parametrize("routing", ["in-turn", "random", "least-busy", "two-choices"])
def test_more_backends_under_each_kind_of_balancer(routing):
    five, six = (Service(1, 0.05, 0.7, backends=count, routing=routing) for count in (5, 6))
    result = whatif(logged(sent(five, 0.6), named=["backend"]), load=1.6, use_servers=6)
    assert result.scenario.system.routing == routing.replace("random", "fixed")
    assert holds(result.range.delay, mean_delay(sent(six, 0.5, 1.6)))


def test_a_pool_behind_latency_gets_a_capacity_and_no_size():
    service = Service(3, 0.06, "two-kinds", before=0.04, after=0.02)
    result = analyze(logged(sent(service, 0.65)))
    assert (result.system.servers, result.utilization, result.wait) == (None, None, None)
    assert result.system.latency == approx(0.06, rel=0.3)
    assert holds(result.capacity.range, 50)


def test_a_service_without_a_limit_gets_no_capacity():
    assert not any(analyze(drifting(seed)).capacity for seed in range(8))


def test_service_that_slows_in_a_crowd_cannot_be_told():
    trace = logged(sent(Service(8, 0.1, 0.5, contention=0.2), 0.75), starts=True)
    assert analyze(trace).capacity is None
    assert whatif(trace, load=1.2).reason == "service-slows-with-load"


def test_the_backtest_passes_a_true_queue_and_fails_one_that_slows_at_its_peak():
    service = Service(2, 0.05, 0.5)
    good = whatif(logged(sent(service, 0.4, swing=0.4)), load=1.2)
    assert good.backtest.passed
    assert "Backtest" in flat(good)
    service.spells = [(85, 165, 1.3)]
    bad = whatif(logged(sent(service, 0.4, swing=0.4), starts=True), load=1.2)
    assert (bad.verdict, bad.reason) == ("cannot-tell", "backtest-failed")
    assert bad.backtest.error < -0.2


def test_a_saturated_loop_obeys_the_response_time_law():
    result = whatif(logged(load_test(Service(2, 0.04, 0.7), 12), ["threadName"]), use_users=100)
    assert (result.verdict, result.users, result.system.users) == ("predicted", 100, 12)
    assert result.replay.throughput == approx(50, rel=0.05)
    assert result.replay.delay == approx(100 / 50 - 0.5, rel=0.07)
    assert result.knee == approx(50 * 0.54, rel=0.07)


def test_users_can_be_given_and_are_checked_by_littles_law():
    trace = logged(load_test(Service(2, 0.04, 0.7), 12))
    assert analyze(trace, users=12).system.think == approx(0.5, rel=0.05)
    with pytest.raises(TraceqError, match="does not suit"):
        analyze(trace, users=50, think="500ms")
    with pytest.raises(TraceqError, match="--users"):
        whatif(trace, use_users=20)


def test_users_on_a_shared_server_match_mean_value_analysis():
    # One user alone, whose service is exponential, shows the demand and the think time.
    trace = logged(load_test(Service(1, 0.1, "exponential"), 1), ["threadName"])
    present = 0.0
    for users in range(1, 7):
        delay = 0.1 * (1 + present)
        present = users * delay / (delay + 0.5)
    assert whatif(trace, discipline="shared", use_users=6).replay.delay == approx(delay, rel=0.08)


def test_paced_users_keep_their_rate_as_answers_slow_down():
    random = np.random.default_rng(0)
    came = (np.arange(400)[:, None] + np.arange(5) / 5).ravel()
    left = came + random.uniform(0.02, 0.06, len(came))
    trace = logged([came, came, left, came, np.arange(len(came)) % 5], ["threadName"])
    assert whatif(trace, servers=1, use_users=22).replay.throughput == approx(22, rel=0.01)


def test_a_stepped_test_gives_its_points_and_no_incident():
    parts, now = [], 0.0
    for users in (5, 20, 40):
        parts.append(part := load_test(Service(2, 0.04, 0.7), users, jobs=300 + 40 * users))
        part[:3] += now
        now = part[2].max()
    result = analyze(logged(np.concatenate(parts, axis=1), ["threadName"]))
    assert [step.users for step in result.steps] == [5, 20, 40]
    assert result.steps[-1].throughput == approx(50, rel=0.07)
    assert result.incidents == ()
    _, measured, *_ = result.plot("knee").axes[0].lines
    assert list(measured.get_xdata()) == [5, 20, 40]


def test_a_load_test_of_backends_is_predicted():
    service = Service(2, 0.08, 0.7, backends=3, routing="random")
    result = whatif(logged(load_test(service, 30), ["backend", "threadName"]), use_users=50)
    assert result.system.queues == 3
    assert holds(result.range.delay, mean_delay(load_test(service, 50, jobs=20_000)))
    assert holds(result.capacity.range, 3 * 2 / 0.08)


def test_a_load_test_of_a_pool_behind_latency_is_predicted():
    service = Service(3, 0.06, 0.5, before=0.04, after=0.02)
    result = whatif(logged(load_test(service, 24), ["threadName"]), use_users=50)
    assert result.system.reason == "pool-behind-latency"
    # The pool is full, so the response time law gives the delay.
    assert holds(result.range.throughput, 3 / 0.06)
    assert holds(result.range.delay, 50 / (3 / 0.06) - 0.5)


def test_service_alone_can_rule_out_the_target_of_a_load_test():
    rows = load_test(Service(2, 0.04, 0.7), 12)
    result = whatif(logged(rows, ["threadName"]), target="mean=30ms")
    assert not result.target.reachable
    assert result.target.service_alone == approx(0.04, rel=0.03)
    assert result.scenario.logged.delay.mean() == approx(mean_delay(rows), rel=0.02)


def test_enough_backends_end_the_waits_of_a_load_test():
    service = Service(2, 0.08, 0.7, backends=3, routing="random")
    trace = logged(load_test(service, 30), ["backend", "threadName"])
    target = whatif(trace, use_users=6, target="wait-p99=1ms").target
    assert target.reachable
    assert target.service_alone == approx(0, abs=1e-9)
    assert target.servers_needed > 6


def test_a_load_test_gives_the_measured_share_served_in_time():
    came, start, *_ = rows = load_test(Service(2, 0.04, 0.7), 20)
    result = whatif(logged(rows, ["threadName"], starts=True), within="20ms")
    assert result.measured.served_within == approx(np.mean(start - came <= 0.02), abs=0.015)
