"""Formulas and kernels against an independent simulator."""

import ciw
import numpy as np
import pytest

from traceq import model
from traceq.theory.kernels import ranked_starts, shared_departures


def records(arrivals, services, servers, jobs, node=ciw.Node, **more):
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=arrivals,
        service_distributions=services,
        number_of_servers=[servers],
        **more,
    )
    run = ciw.Simulation(network, node_class=node, tracker=ciw.trackers.SystemPopulation())
    run.simulate_until_max_customers(jobs)
    return run, sorted(run.get_all_records(), key=lambda record: record.arrival_date)


@pytest.mark.parametrize(
    ("queue", "rate", "service", "theirs"),
    [
        ("M/G/1", 0.5, "lognormal(median=1,sigma=0.6)", ciw.dists.Lognormal(0, 0.6)),
        ("M/G/1", 0.3, "uniform(1,3)", ciw.dists.Uniform(1, 3)),
        ("M/M/3", 2, "exponential(1)", ciw.dists.Exponential(1)),
        ("M/M/2/5", 2.5, "exponential(1)", ciw.dists.Exponential(1)),
        ("M/D/1/3", 1.2, "deterministic(1)", ciw.dists.Deterministic(1)),
    ],
)
def test_distributions_match_a_ciw_run(queue, rate, service, theirs):
    ours = model(queue, arrival_rate=rate, service=service)
    room = {"queue_capacities": [ours.capacity - ours.servers]} if ours.capacity else {}
    run, jobs = records([ciw.dists.Exponential(rate)], [theirs], ours.servers, 15_000, **room)
    shares = run.statetracker.state_probabilities()
    assert ours.distribution[:4] == pytest.approx([shares[n] for n in range(4)], abs=0.015)
    delay = np.array([r.exit_date - r.arrival_date for r in jobs if r.record_type == "service"])
    assert ours.delay == pytest.approx(delay.mean(), rel=0.05)
    if ours.delay_law:
        at = np.quantile(delay, [0.1, 0.5, 0.9])
        assert ours.delay_law.cdf(at) == pytest.approx([0.1, 0.5, 0.9], abs=0.02)


def columns(jobs, *names):
    return [np.array([getattr(job, name) for job in jobs]) for name in names]


def workload(rate, seed):
    """400 jobs, and then none for long enough that all of them leave."""
    rng = np.random.default_rng(seed)
    gaps, service = rng.exponential(1 / rate, 400), rng.exponential(1, 400)
    return np.cumsum(gaps), service, ciw.dists.Sequential([*gaps, 1e9])


class Listed(ciw.dists.Distribution):
    """Gives each job the service time that belongs to its arrival."""

    def __init__(self, arrival, service):
        self.arrival, self.service = arrival, service

    def sample(self, t=None, ind=None):
        return float(self.service[np.argmin(abs(self.arrival - ind.arrival_date))])


@pytest.mark.parametrize("servers", [1, 3])
@pytest.mark.parametrize(("order", "sign"), [(ciw.disciplines.FIFO, 1), (ciw.disciplines.LIFO, -1)])
def test_order_and_capacity_match_ciw_job_for_job(servers, order, sign):
    arrival, service, gaps = workload(1.1 * servers, 0)
    start, admitted = ranked_starts(arrival, service, sign * np.arange(400), servers, servers + 4)
    more = {"queue_capacities": [4], "service_disciplines": [order]}
    _, jobs = records([gaps], [Listed(arrival, service)], servers, int(admitted.sum()), **more)
    kind, theirs = columns(jobs, "record_type", "service_start_date")
    assert not admitted.all() and np.array_equal(admitted, kind == "service")
    assert start[admitted] == pytest.approx(theirs[admitted])


def test_priority_matches_ciw_job_for_job():
    (high, _, high_gaps), (low, _, low_gaps) = workload(0.8, 1), workload(1, 2)
    order = np.argsort(np.append(high, low))
    arrival, service = np.append(high, low)[order], np.random.default_rng(3).exponential(1, 800)
    listed = [Listed(arrival, service)]
    gaps, ranks = {"a": [high_gaps], "b": [low_gaps]}, {"a": 0, "b": 1}
    _, jobs = records(gaps, {"a": listed, "b": listed}, 2, 800, priority_classes=ranks)
    start, _ = ranked_starts(arrival, service, order >= 400, 2)
    assert start == pytest.approx(*columns(jobs, "service_start_date"))


def test_sharing_matches_ciw_job_for_job():
    arrival, service, gaps = workload(0.9, 4)
    _, jobs = records([gaps], [Listed(arrival, service)], float("inf"), 400, ciw.PSNode)
    assert shared_departures(arrival, service) == pytest.approx(*columns(jobs, "exit_date"))
