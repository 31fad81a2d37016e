import math
from fractions import Fraction

import numpy as np
import pyqueueing as peer
import pytest

from traceq import model
from traceq.theory import levels, means, mg1
from traceq.theory.distributions import Exponential

LOADS = [0.05, 0.5, 0.9, 0.99]


def assert_means(ours, theirs):
    assert (ours.wait, ours.delay, ours.queue, ours.population) == pytest.approx(
        (
            theirs.mean_wait(),
            theirs.mean_system_time(),
            theirs.mean_queue_length(),
            theirs.mean_system_size(),
        )
    )


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("scv", [0, 0.3, 1, 9])
def test_mg1_agrees_with_pyqueueing(load, scv):
    theirs = peer.MG1(load * 4, 4, service_cv=math.sqrt(scv))
    assert_means(model("M/G/1", arrival_rate=load * 4, service_mean=0.25, service_scv=scv), theirs)
    assert_means(means.allen_cunneen(load * 4, 0.25, 1, 1, scv), theirs)


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("servers", [1, 2, 7, 60])
def test_mmc_agrees_with_pyqueueing(load, servers):
    rate = 4 * load * servers
    ours = model(f"M/M/{servers}", arrival_rate=rate, service_rate=4)
    theirs = peer.MMC(rate, 4, servers)
    assert_means(ours, theirs)
    assert_means(means.allen_cunneen(rate, 0.25, servers, 1, 1), theirs)
    assert ours.probability_wait == pytest.approx(theirs.prob_wait())
    assert ours.distribution[:11] == pytest.approx([theirs.prob_n(n) for n in range(11)])
    assert ours.wait_law.cdf(0.1) == pytest.approx(theirs.wait_time_cdf(0.1))


@pytest.mark.parametrize("load", [*LOADS, 1, 3])
@pytest.mark.parametrize(("servers", "room"), [(1, 1), (1, 6), (3, 3), (3, 5), (20, 45)])
def test_mmck_agrees_with_pyqueueing(load, servers, room):
    ours = model(f"M/M/{servers}/{room}", arrival_rate=4 * load * servers, service_mean=0.25)
    theirs = peer.MMcK(4 * load * servers, 4, servers, room)
    assert_means(ours, theirs)
    assert ours.blocking == pytest.approx(theirs.prob_block())
    assert ours.distribution == pytest.approx([theirs.prob_n(n) for n in range(room + 1)])


def test_infinite_servers_agree_with_pyqueueing():
    ours, theirs = model("M/G/inf", arrival_rate=6, service_mean=0.5), peer.MMInf(6, 2)
    assert_means(ours, theirs)
    assert_means(means.from_wait(6, 0.5, utilization=0, wait=0), theirs)
    assert ours.distribution[:11] == pytest.approx([theirs.prob_n(n) for n in range(11)])


@pytest.mark.parametrize(("load", "servers"), [(2900, 3000), (3000, 3000), (9000, 3000)])
def test_erlang_b_at_thousands_of_servers_equals_whole_number_arithmetic(load, servers):
    total = 1
    for count in range(1, servers + 1):
        total = total * count + load**count
    expected = pytest.approx(float(Fraction(load**servers, total)), rel=1e-9)
    assert means.erlang_b(load, servers) == expected
    assert model("M/G/3000/3000", arrival_rate=load, service_mean=1).blocking == expected


def test_the_md1_queue_has_no_factor_of_the_service_time():
    assert model("M/D/1", arrival_rate=0.05, service_mean=10).queue == pytest.approx(0.25)


def test_two_jobs_leave_mmk_twice_as_fast_as_one():
    shares = model("M/M/4", arrival_rate=3, service_mean=1).distribution
    assert shares[2] == pytest.approx(3 / 2 * shares[1])


@pytest.mark.parametrize("load", [0.3, 1, 2.5, 40])
def test_the_finite_imbedded_chain_reduces_to_mm1k(load):
    expected = levels.finite_population(load, 1, 12)
    assert mg1.finite_population(load, Exponential(1), 12) == pytest.approx(expected, abs=1e-12)


def test_kingman_is_labelled_an_approximation():
    result = model("G/G/1", arrival_rate=0.8, service_mean=1, arrival_scv=2, service_scv=0.5)
    assert result.wait == pytest.approx(4 * 1.25)
    assert (result.exact, result.method, result.delay_quantiles) == (False, "Kingman", None)
    assert [warning.code for warning in result.warnings] == ["approximation"]


def test_sharing_is_blind_even_to_an_infinite_variance():
    result = model("M/G/1-PS", arrival_rate=0.75, service="pareto(shape=1.5,mean=1)")
    assert (result.delay, result.population) == pytest.approx((4, 3))


def test_an_infinite_second_moment_is_said_to_be_so():
    result = model("M/G/1", arrival_rate=0.5, service="pareto(shape=2,mean=1)")
    assert result.stable and result.wait == math.inf and result.to_dict()["wait"] is None
    assert "infinite-second-moment" in [warning.code for warning in result.warnings]


def test_overload_says_what_is_missing():
    result = model("M/M/2", arrival_rate=6, service_mean=0.5)
    assert (result.stable, result.wait, result.distribution) == (False, None, None)
    assert vars(result.overload) == pytest.approx(
        {"servers_needed": 4, "speed_needed": 1.5, "max_arrival_rate": 4, "backlog_growth": 2}
    )


def test_utilization_one_is_unstable_unless_nothing_is_random():
    assert not model("M/M/1", arrival_rate=49, service_mean="1/49").stable
    assert model("D/D/1", arrival_rate=49, service_mean="1/49").wait == 0


def test_priority_conserves_weighted_wait():
    # Residual work is (0.2 × 2 + 0.1 × 16) / 2 = 1, and utilizations are 0.2 and 0.4.
    result = model("M/G/1", priority=["a:0.2:1:1", ("b", 0.1, 4, 0)])
    assert [own.wait for own in result.classes.values()] == pytest.approx([1.25, 3.125])
    assert vars(result.conservation) == pytest.approx({"weighted_wait": 1.5, "fcfs": 1.5})
    assert result.wait == pytest.approx((0.2 * 1.25 + 0.1 * 3.125) / 0.3)


def test_a_high_class_survives_overload():
    # The server is always busy with exponential jobs, so the residual is 1.
    classes = model("M/M/1", priority=["a:0.5:1", "b:2:1"]).classes
    assert (classes["a"].wait, classes["b"].stable) == (pytest.approx(2), False)


def test_pooling_agrees_with_the_pooled_queues():
    pooling = model("M/M/2", arrival_rate=1.5, service_mean=1, pool=3).pooling
    queues = [peer.MMC(1.5, 1, 2), peer.MMC(4.5, 1, 6), peer.MM1(4.5, 6)]
    assert list(vars(pooling).values()) == pytest.approx(
        [3, *(q.mean_system_time() for q in queues)]
    )


PHONE = {"arrival_rate": "10/h", "service_mean": "4min", "frame": "1min"}


def test_a_telephone_with_two_lines():
    result = model("Geo/Geo/1/2", **PHONE)
    assert result.distribution * 57 == pytest.approx([25, 20, 12])
    matrix = np.array([[20, 4, 0], [5, 16, 3], [0, 5, 19]])
    assert result.frames.transition_matrix * 24 == pytest.approx(matrix)
    assert (result.unit, result.delay) == ("s", pytest.approx(330))


def test_the_telephone_after_some_frames():
    assert model("Geo/Geo/1/2", **PHONE, after=2).distribution * 48 == pytest.approx([35, 12, 1])
    full = model("Geo/Geo/1/2", **PHONE, after=1, initial=2)
    assert full.distribution * 24 == pytest.approx([0, 5, 19])


def test_a_line_that_is_nearly_always_busy_keeps_its_throughput():
    result = model("Geo/Geo/1/1", arrival_rate=0.5, service_mean=1e12)
    assert result.throughput * 1e12 == pytest.approx(1, rel=1e-9)


def test_two_servers_in_frames_by_hand():
    matrix = model("Geo/Geo/2/3", arrival_rate=0.3, service_mean=5).frames.transition_matrix
    assert matrix[2:] == pytest.approx(
        np.array([[0.028, 0.236, 0.544, 0.192], [0, 0.028, 0.236, 0.736]])
    )


@pytest.mark.parametrize("queue", ["Geo/Geo/1", "Geo/Geo/3", "Geo/Geo/3/7", "Geo/Geo/4/4"])
@pytest.mark.parametrize(("rate", "mean"), [(0.3, 3), (0.9, 1), (0.01, 50)])
def test_the_steady_state_is_where_the_chain_ends_up(queue, rate, mean):
    steady = model(queue, arrival_rate=rate, service_mean=mean)
    late = model(queue, arrival_rate=rate, service_mean=mean, after=10**6)
    assert late.distribution[:5] == pytest.approx(steady.distribution[:5], abs=1e-9)
    assert late.population == pytest.approx(steady.population, rel=1e-6)
