import numpy as np
import pytest

from traceq.inference.pool_fit import fitted
from traceq.theory.kernels import fcfs_starts


def figures(fit):
    pools = (fit.likeliest, *fit.draws)
    return np.array([[pool.servers, pool.service, pool.latency, pool.sigma] for pool in pools])


@pytest.mark.parametrize("servers", [2, 4])
def test_the_last_bit_of_the_delays_does_not_change_the_fit(servers):
    # The times are not rounded. Where a departure ties with an arrival, the last bit decides which
    # comes first, and so makes another log.
    rng = np.random.default_rng(servers)
    jobs = 1500
    rate = 0.8 * servers
    arrival = np.cumsum(rng.exponential(1 / rate, jobs))
    service = rng.lognormal(-0.125, 0.5, jobs)
    latency = rng.lognormal(0, 0.4, jobs)
    delay = fcfs_starts(arrival, service, servers) - arrival + service + latency
    perturbed = np.nextafter(delay, rng.choice([-np.inf, np.inf], jobs))
    counted = np.ones(jobs, bool)

    fit = fitted(arrival, delay, counted, rate)
    again = fitted(arrival, perturbed, counted, rate)

    assert again.misfit == fit.misfit
    np.testing.assert_allclose(figures(again), figures(fit), rtol=1e-12)
