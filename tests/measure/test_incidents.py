"""Incidents. The recording has a surge at 60 s, a freeze at 150 s and slow service from 230 s."""

import numpy as np
import pytest
from numpy.random import default_rng
from pytest import approx

from benchmarks import culprits
from benchmarks.services import Service, arrivals, logged
from tests.helpers import SAMPLES, jobs
from traceq import analyze, whatif

RECORDING = SAMPLES / "service_incidents.log.gz"


def test_a_recordings_incidents_are_found_with_their_causes():
    result = analyze(RECORDING)
    assert [each.cause for each in result.incidents] == ["more-arrivals", "stall", "slower-service"]
    assert [each.offset for each in result.incidents] == approx([60, 150, 230], abs=2)
    # Four workers with a mean service of 81 ms, as in the same service without incidents.
    assert result.capacity.throughput == approx(4 / 0.081, rel=0.03)
    assert result.delay_outside_incidents == approx(0.087, rel=0.05)
    calm = result.departures - sum(each.jobs for each in result.incidents)
    share = calm * result.delay_outside_incidents / (result.departures * result.delay.mean)
    assert share + sum(each.share for each in result.incidents) == approx(1)
    assert len(str(result).splitlines()) <= 22
    assert "arrival rate" not in str(result)
    marks = [text.get_text() for text in result.plot().axes[0].texts]
    assert sorted(marks) == ["more arrived", "nothing left", "service slowed"]


def test_a_replay_says_that_it_leaves_faults_out():
    assert "incidents-left-out" in [each.code for each in whatif(RECORDING).warnings]


@pytest.mark.parametrize(("factor", "cause"), [(3, "slower-service"), (float("inf"), "stall")])
def test_whole_seconds_and_no_known_system_are_enough(factor, cause):
    random = default_rng(0)
    service = Service(3, 0.06, 0.7, spells=[(100, 110, factor)])
    result = analyze(logged(service.run(random, arrivals(random, 30, 6000)), whole_seconds=True))
    (incident,) = result.incidents
    assert (result.system, incident.cause) == (None, cause)
    assert incident.offset == approx(100, abs=3)


@pytest.mark.parametrize(("workers", "backends"), [(3, 1), (1, 3)])
def test_incidents_hide_neither_the_servers_nor_the_capacity(workers, backends):
    spells = [(80, 83, float("inf")), (130, 150, 2.4)]
    random, service = default_rng(0), Service(workers, 0.06, 0.4, backends, spells=spells)
    result = analyze(logged(service.run(random, arrivals(random, 25, 5000)), named=["backend"]))
    assert (result.system.servers, result.system.queues) == (3, backends)
    assert result.capacity.throughput == approx(50, rel=0.03)


@pytest.mark.parametrize("busy", [0.3, 0.7, 0.95])
@pytest.mark.parametrize("workers", [1, 8])
def test_a_steady_queue_has_none(busy, workers):
    random, service = default_rng(0), Service(workers, 0.1, 1.0)
    trace = logged(
        service.run(random, arrivals(random, busy * service.capacity, 4000)), starts=True
    )
    assert analyze(trace).incidents == ()


@pytest.mark.parametrize("trouble", culprits.TROUBLES)
def test_an_incident_names_the_route_that_made_it_and_not_those_that_waited(trouble):
    kinds, culprit = culprits.named(trouble, seed=1)
    assert kinds == ((culprit,) if culprit else ())


def test_slow_requests_with_idle_time_between_them_are_no_stall():
    arrival = np.cumsum(default_rng(0).exponential(60, 1000))
    delay = np.full(1000, 0.01)
    arrival[510:515], delay[500:530] = arrival[510], 3
    assert analyze(jobs(*zip(arrival, arrival + delay, strict=True))).incidents == ()
