"""Preemptive priority and vacations, by hand, tick by tick, and formula against simulation."""

import numpy as np
import pytest

from traceq import TraceqError, model, simulate
from traceq.theory.interruptions import after_vacations, preemptive_departures

CLASSES = ["a:0.2:1:0", "b:0.1:2:2", "c:0.4:0.5:0.5"]


def tick_by_tick(arrival, service, rank, servers, vacations=()):
    """Departures, deciding afresh at every tick who is served."""
    left = dict(enumerate(service))
    departure = {}
    vacations = list(vacations)
    now = vacations.pop(0) if vacations else 0
    while left:
        present = sorted((job for job in left if arrival[job] <= now), key=lambda job: rank[job])
        for job in present[:servers]:
            left[job] -= 1
            if not left[job]:
                departure[job] = now + 1
                del left[job]
        now += vacations.pop(0) if vacations and not present else 1
    return [departure[job] for job in range(len(arrival))]


@pytest.mark.parametrize("servers", [1, 2, 4])
def test_the_preemptive_kernel_job_for_job(servers):
    rng = np.random.default_rng(servers)
    arrival = np.cumsum(rng.integers(0, 5, 200))
    service = rng.integers(1, 4 * servers, 200)
    rank = rng.integers(0, 3, 200)
    ours = preemptive_departures(arrival, service, rank, servers)
    assert np.array_equal(ours, tick_by_tick(arrival, service, rank, servers))


def test_the_vacation_kernel_job_for_job():
    rng = np.random.default_rng(0)
    arrival = np.cumsum(rng.integers(0, 9, 200))
    service = rng.integers(1, 5, 200)
    vacations = rng.integers(1, 7, 1000)
    rank = rng.integers(0, 2, 200)
    ours = preemptive_departures(after_vacations(arrival, service, vacations), service, rank)
    assert np.array_equal(ours, tick_by_tick(arrival, service, rank, 1, vacations))


def test_the_highest_class_sees_a_queue_of_its_own():
    result = model("M/M/1", priority=["a:0.2:1", "b:0.3:1"], preemptive=True)
    # M/M/1 alone: 1 / (1 − 0.2). Both together hold one job, so b has (1 − 0.25) / 0.3.
    assert [own.delay for own in result.classes.values()] == pytest.approx([1.25, 2.5])
    assert result.conservation.weighted_wait == pytest.approx(result.conservation.fcfs)
    assert "preemptive priority" in str(result) and "non-preemptive" not in str(result)


def test_a_starved_class_leaves_the_highest_untouched():
    result = model("M/D/1", priority=["a:0.5:1", "b:1:5"], preemptive=True)
    assert [own.wait for own in result.classes.values()] == [0.5, None]


def test_what_preemption_breaks_is_left_out():
    result = model("M/D/1", priority=["a:0.2:1", "b:0.3:1"], preemptive=True)
    assert result.conservation is result.distribution is result.probability_wait is None


def test_slots_add_half_a_slot():
    plain = model("M/D/1", arrival_rate=0.5, service_mean=1)
    slotted = model("M/D/1", arrival_rate=0.5, service_mean=1, vacation="deterministic(1)")
    assert (plain.wait, slotted.wait) == pytest.approx((0.5, 1.0))
    # Empty only on vacation, before its first arrival: (1 − ρ)(1 − e^(−λV)) / (λV).
    assert slotted.distribution[0] == pytest.approx(1 - np.exp(-0.5))


def test_exponential_vacations_add_an_exponential_time_to_the_delay():
    result = model("M/M/1", arrival_rate=0.5, service_mean=1, vacation="exponential(4)")
    t = np.array([0.5, 3, 20])
    tail = 2 * np.exp(-t / 4) - np.exp(-t / 2)
    assert result.delay_law.survival(t) == pytest.approx(tail, rel=1e-3)
    levels = np.arange(len(result.distribution))
    assert result.distribution @ levels == pytest.approx(3)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("M/G/1", {"priority": CLASSES, "preemptive": True}),
        ("M/G/1", {"priority": CLASSES, "vacation": "uniform(1,5)"}),
        ("M/G/1", {"priority": CLASSES, "preemptive": True, "vacation": "uniform(1,5)"}),
        ("M/M/3", {"priority": ["a:1.2:1", "b:0.8:1"], "preemptive": True}),
        ("M/E2/1-LCFS", {"arrival_rate": 0.6, "service_mean": 1, "vacation": "exponential(2)"}),
    ],
)
def test_means_match_a_simulation(name, options):
    result = model(name, **options)
    jobs = simulate(name, jobs=100_000, **options)
    delay = jobs["departure"] - jobs["arrival"]
    assert result.delay == pytest.approx(delay.mean(), rel=0.04)
    for label, own in (result.classes or {}).items():
        assert own.delay == pytest.approx(delay[jobs["class"] == label].mean(), rel=0.05)


@pytest.mark.parametrize(
    ("name", "options", "named"),
    [
        ("M/M/1", {"preemptive": True}, "--priority"),
        ("M/M/2", {"vacation": "exp(1)"}, "one server"),
        ("M/M/1/5", {"vacation": "exp(1)"}, "capacity"),
        ("M/M/1-PS", {"vacation": "exp(1)"}, "one job at a time"),
        ("M/M/1", {"vacation": "exp(1s)"}, "unit"),
        ("M/M/1", {"vacation": "pareto(shape=2,mean=1)"}, "infinite"),
    ],
)
@pytest.mark.parametrize("command", [model, simulate])
def test_an_option_that_cannot_be_honoured_is_refused(command, name, options, named):
    with pytest.raises(TraceqError, match=named):
        command(name, arrival_rate=0.5, service_mean=1, **options)
