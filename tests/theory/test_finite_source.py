import math

import pytest

from traceq import TraceqError, model, simulate
from traceq.theory.dispatch import averages
from traceq.theory.queue_spec import describe


def closed_loop(users, think, service_mean, servers):
    """The throughput and the mean delay."""
    rate = 1 / think if think else 1e29
    queue = describe(f"M/M/{servers}/inf/{users}", arrival_rate=rate, service_mean=service_mean)
    result = averages(queue)
    return result.throughput, result.delay


def test_three_machines_and_one_repairer():
    # The weights of 0 to 3 machines down are 1, 3/2, 3/2 and 3/4.
    result = model("M/M/1/3/3", arrival_rate=0.5, service_mean=1)
    assert result.distribution == pytest.approx([4 / 19, 6 / 19, 6 / 19, 3 / 19])
    assert (result.utilization, result.throughput) == pytest.approx((15 / 19, 15 / 19))
    assert (result.delay, result.blocking) == pytest.approx((27 / 15, 0))
    # A machine that fails finds what two machines leave: none down, in a share 1 / (1 + 1 + 1/2).
    assert result.probability_wait == pytest.approx(0.6)
    assert result.wait_law.survival(1) == pytest.approx((0.4 + 0.2 * 2) / math.e)


@pytest.mark.parametrize("name", ["M/M/1/inf/3", "M/M/1//3", "M/M/1/9/3", "M/M/1/3/3-PS"])
def test_room_for_every_user_can_be_written_in_several_ways(name):
    assert model(name, arrival_rate=0.5, service_mean=1).delay == pytest.approx(27 / 15)


def test_with_no_waiting_room_it_is_engsets_formula():
    weights = [math.comb(10 - 1, busy) * 0.3**busy for busy in range(4)]
    result = model("M/D/3/3/10", arrival_rate=0.3, service_mean=1)
    assert (result.blocking, result.wait) == pytest.approx((weights[-1] / sum(weights), 0))


def test_one_server_agrees_with_mean_value_analysis():
    population = 0.0
    for users in range(1, 400):
        delay = 0.01 * (1 + population)
        throughput = users / (2 + delay)
        population = throughput * delay
        assert closed_loop(users, 2, 0.01, 1) == pytest.approx((throughput, delay))


@pytest.mark.parametrize("think", [0, 1e-9, 3, 1e9])
@pytest.mark.parametrize("users", [1, 300, 50_000])
def test_every_user_is_waiting_or_thinking(users, think):
    throughput, delay = closed_loop(users, think, 0.2, 200)
    assert throughput * (delay + think) == pytest.approx(users)


def test_simulate_does_not_ignore_the_users():
    with pytest.raises(TraceqError, match="users"):
        simulate("M/M/1/6/6", arrival_rate=1, service_mean=1)
