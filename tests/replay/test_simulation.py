import numpy as np
import pytest

from traceq import model, simulate
from traceq.core.errors import TraceqError

CLASSES = ["a:0.3:0.5:2", "b:0.2:2:0"]


@pytest.mark.parametrize(
    ("queue", "options"),
    [
        ("M/M/1", {"arrival_rate": 0.7, "service_mean": 1}),
        ("M/E3/1", {"arrival_rate": "30/min", "service_mean": "1200ms"}),
        ("M/H2/1", {"arrival_rate": 0.5, "service_mean": 1, "service_scv": 3}),
        ("M/M/4", {"arrival_rate": 3, "service_mean": 1, "discipline": "lcfs"}),
        ("M/M/2/4", {"arrival_rate": 3, "service_mean": 1}),
        ("M/G/1/4", {"arrival_rate": 1, "service": "pareto(shape=1.8,mean=1)"}),
        ("M/G/1-PS", {"arrival_rate": 0.6, "service": "lognormal(mean=1,scv=3)"}),
        ("M/D/1/3-PS", {"arrival_rate": 1.2, "service_mean": 1}),
        ("M/G/inf", {"arrival_rate": 5, "service": "uniform(0,2)"}),
        ("Geo/Geo/2/4", {"arrival_rate": 1, "service_mean": 2, "frame": 0.5}),
        ("Geo/Geo/2", {"arrival_rate": 0.4, "service_mean": 3}),
    ],
)
def test_a_long_run_has_the_models_delay_and_blocking(queue, options):
    trace, theory = simulate(queue, jobs=150_000, **options), model(queue, **options)
    delay = trace.filter(like="departure").to_numpy() - trace.filter(like="arrival").to_numpy()
    assert delay.mean() == pytest.approx(theory.delay, rel=0.04)
    assert trace.attrs["blocked"] == 150_000 - len(trace)
    assert trace.attrs["blocked"] / 150_000 == pytest.approx(theory.blocking, abs=0.01)


@pytest.mark.parametrize(
    ("queue", "classes"),
    [("M/G/1", CLASSES), ("M/M/3", ["a:1:1", "b:1:1"]), ("M/G/1", ["a:0.3:1:0", "b:2:0.5:1"])],
)
def test_each_class_waits_as_cobham_says(queue, classes):
    trace = simulate(queue, priority=classes, jobs=200_000)
    if not (theory := model(queue, priority=classes)).stable:
        trace = trace[trace["class"] == "a"]
    waits = (trace.start - trace.arrival).groupby(trace["class"], observed=True).mean()
    assert waits.to_dict() == pytest.approx({n: theory.classes[n].wait for n in waits.index}, 0.05)


def test_the_seed_fixes_the_trace_and_other_service_keeps_the_arrivals():
    def run(seed, mean=1):
        return simulate("M/M/2", arrival_rate=1, service_mean=mean, jobs=50, seed=seed)

    assert run(1).equals(run(1)) and not run(1).equals(run(2))
    assert run(1).arrival.equals(run(1, mean=2).arrival)


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs"])
def test_no_server_has_two_jobs_at_once(discipline):
    trace = simulate("Geo/Geo/3", arrival_rate=0.9, service_mean=3, discipline=discipline)
    assert set(trace.server) == {1, 2, 3}
    for _, own in trace.sort_values("start").groupby("server"):
        assert np.all(own.start.to_numpy()[1:] >= own.departure.to_numpy()[:-1])


def test_a_waiting_job_starts_exactly_when_the_last_one_leaves():
    trace = simulate("G/M/1", interarrival="gamma(mean=0.11,scv=4)", service_mean=0.1)
    assert np.array_equal(trace.start[1:], np.maximum(trace.arrival, trace.departure.shift())[1:])


def test_a_distribution_that_is_assumed_is_said_to_be():
    trace = simulate("M/G/1", arrival_rate=0.1, service_mean=2, service_scv=0.25)
    assert (trace.departure - trace.start).std() == pytest.approx(1, rel=0.05)
    assert [warning["code"] for warning in trace.attrs["warnings"]] == ["assumed-distribution"]


def test_times_too_far_apart_for_the_digits_are_refused():
    with pytest.raises(TraceqError, match="too many digits"):
        simulate("M/M/1", arrival_rate=1e-9, service_mean=1e-3)
