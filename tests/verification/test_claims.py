import pytest

from tests.helpers import jobs
from traceq import TraceqError, verify

# Over 10 units: 4 jobs, delays 2, 3, 2 and 5, waits 0, 1, 0 and 2.
LOG = jobs((0, 0, 2), (1, 2, 4), (5, 5, 7), (5, 7, 10))


@pytest.mark.parametrize(
    ("claims", "verdict"),
    [
        ("throughput=500/s delay=20ms population=10", "consistent"),
        ("rate=30,000/min latency=0.02s concurrency=10", "consistent"),
        ("throughput=1.2k/s delay=10ms population=12", "consistent"),
        ("throughput=500/s delay=20ms population=100", "inconsistent"),
        # 2 may be 2.4 rounded, and 2.0 may not.
        ("throughput=120/s delay=20ms population=2", "consistent"),
        ("throughput=120/s delay=20ms population=2.0", "inconsistent"),
        ("throughput=30/s service=21ms utilization=63%", "consistent"),
        ("throughput=30/s service=21ms utilization=0.90", "inconsistent"),
        ("delay=20ms service=30ms", "inconsistent"),
        ("throughput=100/s service=30ms", "inconclusive"),
        ("throughput=0/s population=3", "inconclusive"),
        ("delay=20ms", "inconclusive"),
    ],
)
def test_claims_against_each_other(claims, verdict):
    assert verify(claim=claims.split()).verdict == verdict


@pytest.mark.parametrize(
    ("claim", "solved"),
    [
        ({"population": 10, "throughput": "0.5/min"}, {"delay": 1200}),
        ({"population": 10, "delay": "20ms"}, {"throughput": 500}),
        ({"throughput": 0.5, "delay": 4}, {"population": 2}),
        ({"throughput": "30/s", "utilization": "60%"}, {"service": 0.02}),
    ],
)
def test_two_figures_give_the_third(claim, solved):
    assert verify(claim=claim).solved == pytest.approx(solved)


def test_the_servers_bound_the_utilization():
    claim = {"throughput": "100/s", "service": "30ms"}
    assert verify(claim=claim, servers=4).solved == {"utilization": pytest.approx(0.75)}
    assert verify(claim=claim, servers=2).verdict == "inconsistent"


def test_a_missing_unit_is_assumed_aloud_and_a_wrong_one_named():
    result = verify(claim=["throughput=500/s", "delay=20", "population=10"])
    assert result.warnings[0].code == "assumed-unit"
    assert "wrong unit" in result.checks[0].message


def test_a_closed_loop():
    def run(rate, **think):
        return verify(users=100, claim={"throughput": rate, "delay": "100ms"}, **think)

    assert run("100/s", think="900ms").verdict == "consistent"
    assert "Only 60 of the 100 users" in run("60/s", think="900ms").checks[0].message
    assert run("150/s", think="900ms").verdict == "inconsistent"
    assert run("100/s").verdict == "inconclusive"
    assert run("100/s").solved["think"] == pytest.approx(0.9)
    assert [run(rate).verdict for rate in ("1000/s", "2000/s")] == ["consistent", "inconsistent"]


def test_a_closed_loop_gives_the_delay():
    result = verify(users=100, think="900ms", claim="throughput=100/s")
    assert result.solved == pytest.approx({"delay": 0.1, "population": 10})
    assert verify(users=100, think="2s", claim="throughput=100/s").verdict == "inconsistent"


def test_each_claim_meets_the_trace():
    true = {"throughput": 0.4, "delay": 3, "population": 1.2, "wait": 0.75, "service": 2.25}
    true |= {"utilization": 0.9, "p50": 2.5}
    result = verify(LOG, claim=true)
    assert result.verdict == "consistent"
    assert {check.name: check.observed for check in result.checks} == pytest.approx(true)
    for name, value in true.items():
        assert verify(LOG, claim={name: f"{0.8 * value:.3f}"}).verdict == "inconsistent"


def test_a_false_delay_is_recognised_as_the_service_time():
    assert "mean service time" in verify(LOG, claim="delay=2.25").checks[0].message


def test_service_under_an_assumed_system_confirms_nothing():
    assert verify(jobs((0, 9), (1, 3), (2, 5)), claim="service=3").verdict == "inconclusive"


def test_a_trace_of_a_closed_loop():
    log = jobs(*[(t + user / 4, t + user / 4 + 0.25) for t in range(50) for user in range(4)])
    assert verify(log, users=4, think=0.75).verdict == "consistent"
    assert verify(log, users=8, think=0.75).checks[0].observed == pytest.approx(4)
    assert verify(log, think=0.75).solved == {"users": pytest.approx(4)}


@pytest.mark.parametrize(
    ("given", "says"),
    [
        ({}, "nothing to verify"),
        ({"claim": "delay"}, "NAME=VALUE"),
        ({"claim": "speed=3"}, "no figure"),
        ({"claim": ["delay=1s", "latency=2s"]}, "twice"),
        ({"claim": "delay=-1s"}, "negative"),
        ({"claim": "utilization=65"}, "65%"),
        ({"claim": "p99=1s"}, "needs a trace"),
        ({"users": 2.5}, "whole number"),
        ({"gauge": "gauge.csv"}, "--gauge needs a trace"),
        ({"source": LOG, "claim": "delay=3ms"}, "--unit"),
        ({"source": LOG, "gauge_series": "n"}, "need a --gauge"),
    ],
)
def test_bad_figures_are_refused(given, says):
    with pytest.raises(TraceqError, match=says):
        verify(**given)
