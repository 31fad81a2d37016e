import numpy as np
import pytest

from traceq.theory.kernels import fcfs_starts, shared_departures


def slow_starts(arrival, service, servers):
    free, starts = [arrival[0]] * servers, []
    for came, needs in zip(arrival.tolist(), service.tolist(), strict=True):
        starts.append(max(came, min(free)))
        free[free.index(min(free))] = starts[-1] + needs
    return starts


def workload(jobs, servers, utilization, seed=0):
    """Coarse ticks, so that there are ties and jobs of zero length."""
    rng = np.random.default_rng(seed)
    arrival = np.cumsum(rng.exponential(5 / servers / utilization, jobs)).astype(np.int64)
    return arrival - 1000, rng.exponential(5, jobs).round().astype(np.int64)


def test_two_servers_by_hand():
    assert fcfs_starts(np.array([0, 0, 1, 2]), np.array([4, 2, 5, 1]), 2).tolist() == [0, 0, 2, 4]


@pytest.mark.parametrize("utilization", [0.3, 0.9, 0.99, 1.3])
@pytest.mark.parametrize(("jobs", "servers"), [(300, 1), (300, 3), (30_001, 2), (9000, 60)])
def test_starts_equal_a_plain_loop(jobs, servers, utilization):
    arrival, service = workload(jobs, servers, utilization)
    expected = slow_starts(arrival, service, servers)
    assert fcfs_starts(arrival, service, servers).tolist() == expected
    assert fcfs_starts(arrival / 7, service / 7, servers) * 7 == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("servers", [1, 5, 60])
def test_rows_of_a_batch_do_not_touch(servers):
    rows = [workload(3000, servers, load, seed) for seed, load in enumerate([0.5, 1.2, 0.95] * 3)]
    arrival, service = map(np.array, zip(*rows, strict=True))
    assert fcfs_starts(arrival, service, servers).tolist() == [
        slow_starts(*row, servers) for row in rows
    ]


def test_epoch_nanoseconds_lose_no_digit():
    arrival, service = workload(30_000, 3, 0.9)
    shifted = fcfs_starts(arrival + 2**62, service, 3)
    assert np.array_equal(shifted - 2**62, fcfs_starts(arrival, service, 3))


def test_sharing_by_hand():
    # From 1 to 3 two jobs get one unit each; the third job is alone.
    assert shared_departures(np.array([0, 1, 9]), np.array([3, 1, 2])).tolist() == [4, 3, 11]


def test_a_shared_job_receives_exactly_its_service():
    arrival, service = workload(400, 1, 0.9)
    departure = shared_departures(arrival, service)
    edges = np.unique(np.concatenate([arrival, departure]))
    present = (arrival[:, None] <= edges[:-1]) & (edges[:-1] < departure[:, None])
    assert present @ (np.diff(edges) / np.maximum(present.sum(0), 1)) == pytest.approx(service)
