"""What-if replays. The small cases are hand calculations."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.trials import simulated, trace_of
from tests.helpers import SAMPLES, jobs
from traceq import TraceqError, whatif
from traceq.inference import baseline
from traceq.theory.kernels import fcfs_starts

# Services 3, 2, 1, 4, 1, 2.
FIFO = jobs((0, 3), (1, 5), (4, 6), (9, 13), (10, 14), (18, 20))


def flat(result):
    return " ".join(str(result).split())


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("change", "waits"),
    [
        ({}, [0, 2, 1, 0, 3, 0]),
        ({"speed": 2}, [0, 0.5, 0, 0, 1, 0]),
        ({"load": "2x"}, [0, 2.5, 3, 1.5, 5, 2]),
        ({"load": "200%", "speed": 2}, [0, 1, 0.5, 0, 1.5, 0]),
        ({"use_servers": 2}, [0] * 6),
    ],
)
def test_the_replay_by_hand(change, waits):
    assert whatif(FIFO, **change).replay.wait == approx(np.mean(waits))


def test_the_formula_follows_the_change():
    model = whatif(FIFO, load=1.2, speed=2).model
    assert model.wait == approx(0.36 * (35 / 24) / (2 * (1 - 0.39)))
    overloaded = whatif(FIFO, load=2)
    assert (overloaded.model.stable, overloaded.model.wait) == (False, None)
    assert "finite only because the trace ends" in flat(overloaded)


def test_a_target_by_hand():
    # Slowed by x, the waits are 3 − x and 4 − x, and they may add up to 2 in all.
    target = whatif(FIFO, target="mean=2.5").target
    assert (target.met, target.servers_needed) == (False, 2)
    assert target.max_load == approx(1 / 2.5, rel=1e-3)


def test_service_alone_can_rule_a_target_out():
    result = whatif(FIFO, target="max=2")
    assert (result.target.reachable, result.target.servers_needed) == (False, None)
    assert "ruled out by service time alone" in flat(result)
    assert "at least 2 times as fast" in flat(result)


def test_a_target_that_every_load_meets_or_none_does():
    assert "holds at any load" in flat(whatif(FIFO, target="max=13"))
    assert "no load is low enough" in flat(whatif(jobs((0, 0, 1), (0, 1, 2)), target="max=1.5"))


@pytest.mark.parametrize("load", [0.2, 1, 3])
def test_the_answers_to_a_target_are_the_edges_of_what_meets_it(load):
    table = simulated(0, servers=4, jobs=2000)
    arrival, service = table["arrival"].to_numpy(), (table["departure"] - table["start"]).to_numpy()

    def p95(load, servers):
        came = arrival / load
        return np.quantile(fcfs_starts(came, service, servers) + service - came, 0.95)

    target = whatif(trace_of(table), load=load, target="p95=4").target
    assert p95(load, target.servers_needed) <= 4 < p95(load, target.servers_needed - 1)
    assert p95(target.max_load, 4) <= 4 < p95(target.max_load * 1.002, 4)


@pytest.mark.parametrize("order", ["fcfs", "lcfs", "priority", "shortest-first", "shared"])
def test_with_nothing_changed_the_replay_is_the_trace(order):
    table = simulated(0, order=order, jobs=1500)
    result = whatif(table, **({"class_": "kind"} if order == "priority" else {}))
    assert result.order == order
    for name in ("utilization", "throughput", "wait", "delay", "p50", "p90", "p95", "p99"):
        assert getattr(result.replay, name) == approx(getattr(result.measured, name), rel=1e-3)


def test_a_random_order_is_recognised():
    assert whatif(trace_of(simulated(0, order="random"))).order == "random"


def test_two_shared_servers_by_hand():
    # Three jobs of 2 share two servers for 3.
    result = whatif(jobs((0, 6), (0, 6), (0, 6)), discipline="shared", use_servers=2)
    assert result.replay.delay == approx(3)


def test_with_no_queue_only_a_limit_on_servers_makes_jobs_wait():
    table = jobs((0, 4), (1, 3), (2, 5))
    assert whatif(table, discipline="no-queue", load=9).replay.wait == 0
    assert whatif(table, discipline="no-queue", use_servers=2).replay.wait == approx(1 / 3)


def test_runs_do_not_queue_behind_each_other():
    table = pd.concat([FIFO.assign(day=1), FIFO.assign(day=2)])
    assert whatif(table, run="day", load=2).replay.wait == approx(14 / 6)


def test_a_window_begins_with_the_work_that_was_left():
    assert whatif(FIFO, window=(2, 20)).replay.wait == approx((1 + 0 + 3 + 0) / 4)


def test_warnings_about_the_replay_are_raised():
    assert "assumed-system" in codes(whatif(FIFO))
    assert "unknown-service" in codes(whatif(jobs((0, 0, 2), (1, None, 2), (3, 3, 4))))


def test_the_time_that_a_server_takes_to_pick_up_a_job_is_replayed():
    table = simulated(0, setup=0.15, jobs=1000)
    result = whatif(trace_of(table))
    assert result.replay.delay == approx(result.measured.delay, rel=0.01)
    service = (table["departure"] - table["start"]).mean()
    assert result.capacity.throughput == approx(1 / (service + 0.15), rel=0.01)


def test_a_replay_that_misses_the_log_predicts_nothing():
    # The one server looks for work only once in five units of time.
    arrival = np.arange(300) * 5 + np.random.default_rng(0).uniform(0, 5, 300)
    start = np.ceil(arrival / 5) * 5
    table = pd.DataFrame({"arrival": arrival, "start": start, "departure": start + 1})
    result = whatif(table, servers=1, load=1.1)
    assert (result.verdict, result.reason) == ("cannot-tell", "replay-differs")
    assert "replay-differs" in codes(result)


def test_a_long_trace_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(baseline, "MOST_IN_ORDER", 1000)
    result = whatif(SAMPLES / "mm1.csv")
    assert result.replay.delay == approx(result.measured.delay)
    assert "sample of 1,000 jobs" in flat(result)


def test_the_curves_rise_with_load_and_fall_with_servers():
    result = whatif(SAMPLES / "mm1.csv", load=1.1)
    assert np.all(np.diff([point.replay.delay for point in result.against_load()]) > 0)
    assert np.all(np.diff([point.replay.delay for point in result.against_servers()]) <= 0)


def test_the_command(cli):
    arguments = ("whatif", SAMPLES / "mm1.csv", "--load", 1.1, "--target", "p99=9000ms")
    assert json.loads(cli(*arguments, "--json").stdout)["target"]["limit"] == 9
    assert "arrivals do not react to delay" in " ".join(cli(*arguments, "-v").stdout.split())


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("--load", "0"),
        ("--load", "+50%"),
        ("--load", "nan"),
        ("--speed", "-1"),
        ("--use-servers", "0"),
        ("--target", "250ms"),
        ("--target", "p101=1"),
        ("--target", "p99=0"),
        ("--target", "mean=soon"),
    ],
)
def test_a_bad_value_names_its_flag(cli, flag, value):
    result = cli("whatif", SAMPLES / "mm1.csv", flag, value)
    assert (result.exit_code, result.stdout) == (2, "")
    assert flag in result.stderr


def test_a_window_with_no_arrival_has_nothing_to_replay():
    with pytest.raises(TraceqError, match="nothing to replay"):
        whatif(FIFO, window=(5, 8))


@pytest.mark.parametrize(("load", "scale"), [(1.1, "linear"), (2, "log")])
def test_an_overload_does_not_flatten_the_target_against_the_axis(load, scale):
    result = whatif(SAMPLES / "haproxy_one_server.log", load=load, target="p99=250ms")
    assert result.plot().axes[0].get_yscale() == scale
