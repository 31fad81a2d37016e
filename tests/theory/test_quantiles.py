import math

import numpy as np
import pytest

from tests.theory.exact import discrete_wait_cdf, pareto_wait_cdf, phase_type_cdfs
from traceq import model
from traceq.theory import mg1
from traceq.theory.distributions import Deterministic, Empirical, Exponential

SHARES = (0.5, 0.9, 0.95, 0.99)
WITHIN = 1e-4


def assert_quantile(value, share, cdf):
    assert cdf(value * (1 + WITHIN)) >= share - 1e-12
    assert value == 0 or cdf(value * (1 - WITHIN)) < share


def assert_quantiles(quantiles, cdf):
    for share, value in zip(SHARES, vars(quantiles).values(), strict=True):
        assert_quantile(value, share, cdf)


@pytest.mark.parametrize("rate", [0.005, 0.1, 0.5, 0.501, 0.8, 0.99])
def test_md1_agrees_with_erlangs_series(rate):
    result = model("M/D/1", arrival_rate=rate, service_mean=1)
    assert_quantiles(result.wait_quantiles, lambda t: discrete_wait_cdf(rate, [1], [1], t))
    assert_quantiles(result.delay_quantiles, lambda t: discrete_wait_cdf(rate, [1], [1], t - 1))


@pytest.mark.parametrize("rate", [0.2, 0.8, 0.99])
@pytest.mark.parametrize("kink", [0.999, 1, 1.001, 2, 3])
def test_md1_is_right_at_its_kinks(rate, kink):
    wait, delay = mg1.wait_and_delay(rate, Deterministic(1))
    share = discrete_wait_cdf(rate, [1], [1], kink)
    assert wait.quantile(share) == pytest.approx(kink, rel=3 * WITHIN)
    assert delay.quantile(share) == pytest.approx(kink + 1, rel=3 * WITHIN)


def test_a_quantile_on_a_jump_is_the_service_time_itself():
    assert model("M/D/1", arrival_rate=1, service_mean=0.3).delay_quantiles.p50 == 0.3


@pytest.mark.parametrize("rate", [0.02, 0.15, 0.3])
def test_two_service_times_agree_with_the_series(rate):
    def wait(t):
        return discrete_wait_cdf(rate, [1, 7.5], [0.75, 0.25], t)

    result = model("M/G/1", arrival_rate=rate, service="discrete(values=1:7.5,weights=3/4:1/4)")
    assert_quantiles(result.wait_quantiles, wait)
    assert_quantiles(result.delay_quantiles, lambda t: 0.75 * wait(t - 1) + 0.25 * wait(t - 7.5))


@pytest.mark.parametrize("utilization", [0.05, 0.6, 0.99, 0.999])
@pytest.mark.parametrize(
    ("service", "mean", "entry", "moves"),
    [
        ("erlang(k=3,mean=1)", 1, [1, 0, 0], [[-3, 3, 0], [0, -3, 3], [0, 0, -3]]),
        ("hyperexponential(1:3,0.5:0.5)", 2 / 3, [0.5, 0.5], np.diag([-1, -3])),
        (
            "hyperexponential(1000:0.001,0.999:0.001)",
            1.000999,
            [0.999, 0.001],
            np.diag([-1e3, -1e-3]),
        ),
    ],
)
def test_phase_type_service_agrees_with_its_closed_form(utilization, service, mean, entry, moves):
    result = model("M/G/1", arrival_rate=utilization / mean, service=service)
    wait, delay = phase_type_cdfs(utilization / mean, entry, moves)
    assert_quantiles(result.wait_quantiles, wait)
    assert_quantiles(result.delay_quantiles, delay)


def test_quantiles_hold_at_the_brink_of_overload():
    delay = mg1.wait_and_delay(0.999999, Exponential(1))[1]
    assert delay.quantile(0.99) == pytest.approx(1e6 * math.log(100), rel=1e-3)


@pytest.mark.parametrize(("shape", "rate"), [(1.5, 0.7), (2, 0.9), (2.5, 0.99)])
def test_pareto_service_agrees_with_another_inversion(shape, rate):
    result = model("M/G/1", arrival_rate=rate, service=f"pareto(shape={shape},mean=1)")
    for share, value in (0.9, result.wait_quantiles.p90), (0.99, result.wait_quantiles.p99):
        tail = 1 - pareto_wait_cdf(rate, shape, 1 - 1 / shape, value)
        assert tail == pytest.approx(1 - share, rel=WITHIN)


def test_a_very_heavy_tail_follows_its_asymptote():
    # P(W > t) tends to ρ/(1 − ρ) × P(residual > t), and P(residual > t) = t^(1 − shape) / shape.
    result = model("M/G/1", arrival_rate=0.5 / 6, service="pareto(shape=1.2,min=1)")
    assert result.wait_law.quantile(1 - 1e-5) == pytest.approx((1.2e-5) ** -5, rel=1e-3)


@pytest.mark.parametrize(
    "service",
    ["uniform(0.5,1.5)", "lognormal(1,3)", "gamma(1,5)", "pareto(4,1)", "empirical(0:1:2)"],
)
def test_distributions_have_the_pollaczek_khinchine_means(service):
    result = model("M/G/1", arrival_rate=0.7, service=service)
    t = np.append(0, np.geomspace(1e-4, 2000, 20_000))
    assert np.trapezoid(result.delay_law.survival(t), t) == pytest.approx(result.delay, rel=1e-3)
    shares = result.distribution
    assert shares @ np.arange(len(shares)) == pytest.approx(result.population, rel=1e-4)


def test_the_imbedded_chain_keeps_its_digits_far_into_the_tail():
    shares = mg1.population(0.99, Exponential(1))
    assert len(shares) > 2000
    assert shares == pytest.approx(0.01 * 0.99 ** np.arange(len(shares)), rel=1e-8, abs=0)


def test_md1_population_agrees_with_its_closed_form():
    e = math.exp(0.6)
    expected = [0.4, 0.4 * (e - 1), 0.4 * (e**2 - 1.6 * e)]
    assert mg1.population(0.6, Deterministic(1))[:3] == pytest.approx(expected, rel=1e-12)


def test_many_observed_times_act_as_their_distribution():
    observed = Empirical(-np.log((np.arange(200_000) + 0.5) / 200_000))
    assert mg1.wait_and_delay(0.8, observed)[1].quantile(0.99) == pytest.approx(
        5 * math.log(100), rel=3e-4
    )
    assert mg1.population(0.8, observed)[:20] == pytest.approx(0.2 * 0.8 ** np.arange(20), rel=3e-4)


def test_equal_rates_of_waiting_and_service_make_an_erlang_delay():
    # M/M/2 at load 1: a third of the jobs wait, at rate 2 − 1.
    result = model("M/M/2", arrival_rate=1, service_mean=1)
    assert_quantiles(result.delay_quantiles, lambda t: 1 - math.exp(-t) * (1 + t / 3))


def test_a_vast_waiting_room_is_as_good_as_an_endless_one():
    vast, endless = (model(q, arrival_rate=3, service_mean=1) for q in ("M/M/4/500", "M/M/4"))
    assert vars(vast.delay_quantiles) == pytest.approx(vars(endless.delay_quantiles))
    assert vars(vast.wait_quantiles) == pytest.approx(vars(endless.wait_quantiles))
