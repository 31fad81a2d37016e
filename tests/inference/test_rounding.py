"""Whole seconds are not overlap."""

import time

import numpy as np
import pytest

import traceq


@pytest.fixture
def in_whole_seconds(write):
    """The analysis of requests whose ends are logged to the second, and their latencies exactly."""

    def analyze(ends, latencies):
        stamps = (time.strftime("%Y/%m/%d - %H:%M:%S", time.gmtime(1.78e9 + end)) for end in ends)
        lines = [
            f'[GIN] {stamp} | 200 | {took:.6f}s | 192.0.2.1 | GET "/a"\n'
            for stamp, took in zip(stamps, latencies, strict=True)
        ]
        return traceq.analyze(write("".join(sorted(lines)), "gin.log"))

    return analyze


@pytest.mark.parametrize(("clients", "mean"), [(1, 1.5), (1, 8), (4, 3), (4, 8)])
def test_clients_that_wait_for_each_answer_show_neither_a_higher_peak_nor_a_capacity(
    in_whole_seconds, clients, mean
):
    random = np.random.default_rng(1)
    latencies = random.lognormal(np.log(mean) - 0.32, 0.8, (clients, 600 // clients))
    ends = np.cumsum(latencies + random.exponential(mean / 10, latencies.shape), axis=1)
    result = in_whole_seconds(ends.ravel(), latencies.ravel())
    assert result.population.peak > clients
    assert "population.peak" in result.unreliable
    assert f"peak at least {clients};" in str(result)
    assert result.capacity is result.system.servers is None


def test_most_requests_may_be_shorter_than_a_tick_though_the_mean_is_not(in_whole_seconds):
    latencies = np.tile([20] + [0.03] * 8, 6)
    result = in_whole_seconds(np.cumsum(latencies + 0.001), latencies)
    assert result.system is None
    assert "more than the median delay" in result.warnings[0].message


def test_a_real_queue_of_long_requests_survives(in_whole_seconds):
    table = traceq.simulate("M/M/3", arrival_rate=0.08, service_mean=30, jobs=600, seed=1)
    result = in_whole_seconds(table["departure"], table["departure"] - table["arrival"])
    assert (result.system.servers, result.unreliable) == (3, ())
