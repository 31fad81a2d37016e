import math

import ciw
import numpy as np
import pytest
from scipy.integrate import quad

from tests.theory.test_against_ciw import records
from traceq import analyze, model, simulate
from traceq.theory.means import allen_cunneen, erlang_b, served_within


def erlang_a(rate, service_mean, servers, patience):
    return model(f"M/M/{servers}", arrival_rate=rate, service_mean=service_mean, patience=patience)


def served_in(time, queue):
    """The share served within `time`: those who wait no longer, less those who gave up by then."""
    law = queue.wait_law
    waited = quad(law.survival, 0, min(time, 40 * queue.patience), limit=200)[0]
    return law.cdf(time) - waited / queue.patience


@pytest.mark.parametrize(("rate", "servers", "patience"), [(2.5, 3, 2), (6, 4, 0.7)])
def test_erlang_a_matches_a_ciw_run(rate, servers, patience):
    gaps, service, gives_up = (ciw.dists.Exponential(each) for each in (rate, 1, 1 / patience))
    _, jobs = records([gaps], [service], servers, 12_000, reneging_time_distributions=[gives_up])
    served = np.array([job.record_type == "service" for job in jobs])
    wait = np.array([job.waiting_time for job in jobs])
    delay = np.array([job.exit_date - job.arrival_date for job in jobs])
    ours = model(f"M/M/{servers}", arrival_rate=rate, service_mean=1, patience=patience)
    assert ours.abandoned_share == pytest.approx(1 - served.mean(), abs=0.01)
    assert ours.probability_wait == pytest.approx(np.mean(wait > 0), abs=0.02)
    assert (ours.wait, ours.delay) == pytest.approx((wait.mean(), delay.mean()), rel=0.06)
    for time in (0, 0.2, 1):
        within = served_in(time, ours)
        assert within == pytest.approx(np.mean(served & (wait <= time)), abs=0.02)
        assert ours.wait_law.cdf(time) == pytest.approx(np.mean(wait <= time), abs=0.02)


@pytest.mark.parametrize(("load", "servers"), [(0.5, 1), (480, 500), (2000, 500), (1e5, 3)])
def test_patience_as_long_as_service_gives_the_population_of_unlimited_servers(load, servers):
    assert erlang_a(load / 3, 3, servers, 3).population == pytest.approx(load, rel=1e-9)


@pytest.mark.parametrize(("load", "servers"), [(0.5, 1), (780, 800), (1500, 800), (1, 900)])
def test_every_job_is_served_or_gives_up(load, servers):
    means = erlang_a(load, 1, servers, 5)
    served = 1 - means.abandoned_share
    assert means.population - means.queue == pytest.approx(load * served)
    assert served_in(math.inf, means) == pytest.approx(served)


def test_the_extremes_of_patience_are_erlang_c_and_erlang_b():
    assert erlang_a(95, 1, 100, 1e9).wait == pytest.approx(
        allen_cunneen(95, 1, 100, 1, 1).wait, rel=1e-5
    )
    assert served_in(0.1, erlang_a(95, 1, 100, 1e9)) == pytest.approx(
        served_within(0.1, 95, 1, 100)
    )
    assert erlang_a(95, 1, 100, 1e-9).abandoned_share == pytest.approx(erlang_b(95, 100))


def test_erlang_c_serves_a_known_share_in_time():
    # In M/M/1, P(wait > t) = ρ exp(−(μ − λ) t).
    assert served_within(2, 0.5, 1, 1) == pytest.approx(1 - 0.5 / math.e)
    assert served_within(2, 1, 1, 1) == served_within(2, 1, 1, 0) == 0
    assert served_within(2, 0, 1, 1) == 1
    assert served_in(2, erlang_a(1e-20, 1, 1, 5)) == pytest.approx(1)


def test_simulated_callers_give_up_as_often_as_the_formula_says():
    queue = {"arrival_rate": 3, "service_mean": 1, "patience": 0.5}
    calls = simulate("M/M/3", jobs=40_000, **queue)
    gave_up = calls["outcome"] == "abandoned"
    assert gave_up.mean() == pytest.approx(model("M/M/3", **queue).abandoned_share, rel=0.04)
    assert (calls["start"].isna() == gave_up).all()
    assert (calls["server"].isna() == gave_up).all()
    found = analyze(calls[:5000])
    assert (found.system.servers, found.fit.verdict) == (3, "fits")
    assert found.outcomes.patience_p50 == pytest.approx(0.5 * np.log(2), rel=0.1)
