"""G/M/c against closed forms, numerical integrals and a simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special

from traceq import TraceqError, model, simulate
from traceq.theory import gmc
from traceq.theory.distributions import Exponential
from traceq.theory.means import erlang_c
from traceq.theory.notation import Quantities, parse_distribution

GAPS = [
    "deterministic(1)",
    "uniform(0.2,1.8)",
    "erlang(3,1)",
    "hyperexponential(mean=1,scv=3)",
    "lognormal(mean=1,scv=2)",
    "pareto(shape=2.5,mean=1)",
    "discrete(values=0:2)",
]


@pytest.mark.parametrize("load", [0.05, 0.5, 0.9, 0.999])
def test_constant_gaps_follow_lamberts_function(load):
    root = -load * special.lambertw(-math.exp(-1 / load) / load).real
    result = model("D/M/1", arrival_rate=load, service_mean=1)
    assert result.exact
    assert (result.sigma, result.probability_wait) == pytest.approx((root, root), rel=1e-9)
    assert result.wait == pytest.approx(root / (1 - root), rel=1e-6)
    assert result.delay_quantiles.p99 == pytest.approx(math.log(100) / (1 - root), rel=1e-6)


def test_two_phases_by_hand():
    # σ = (1 / (2 − σ))², so σ² − 3σ + 1 = 0.
    result = model("E2/M/1", arrival_rate=0.5, service_mean=1)
    assert result.sigma == pytest.approx((3 - math.sqrt(5)) / 2)
    assert result.distribution[0] == pytest.approx(0.5)
    levels = np.arange(len(result.distribution))
    assert result.distribution @ levels == pytest.approx(result.population)


@pytest.mark.parametrize(("servers", "load"), [(2, 1), (3, 0.4), (10, 7), (400, 380.5)])
def test_poisson_arrivals_give_erlang_c(servers, load):
    solution = gmc.solve(Exponential(7), load / servers, servers)
    assert solution.probability_wait == pytest.approx(erlang_c(load, servers), rel=1e-5)


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("rate", [1e-9, 0.3, 8])
def test_the_transform_is_the_integral_of_the_tail(gaps, rate):
    law = parse_distribution(gaps, "--interarrival", Quantities())
    edges = [0, 0.2, 0.6, 1, 1.8, 2, 30, np.inf]
    area = sum(
        integrate.quad(lambda t: math.exp(-rate * t) * law.survival(t), low, high)[0]
        for low, high in itertools.pairwise(edges)
    )
    assert -math.expm1(law.log_transform(rate)) / rate == pytest.approx(area, rel=1e-6)


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("servers", [1, 3])
def test_waits_match_a_simulation(gaps, servers):
    queue = {"interarrival": gaps, "service_mean": 0.6 * servers}
    result = model(f"G/M/{servers}", **queue)
    jobs = simulate(f"G/M/{servers}", jobs=200_000, **queue)
    wait = jobs["start"] - jobs["arrival"]
    assert result.wait == pytest.approx(wait.mean(), rel=0.06)
    assert result.probability_wait == pytest.approx((wait > 0).mean(), abs=0.008)
    delay = jobs["departure"] - jobs["arrival"]
    assert result.delay_quantiles.p90 == pytest.approx(delay.quantile(0.9), rel=0.03)


def test_an_scv_alone_is_approximate_and_says_what_would_be_exact():
    result = model("G/M/1", arrival_rate=0.5, arrival_scv=0.5, service_mean=1)
    assert (result.exact, result.wait) == (False, 0.75)
    assert "--interarrival" in str(result.warnings[0])


def test_pooling_never_looks_worse_than_separate_queues():
    pooling = model("D/M/1", arrival_rate=0.2, service_mean=1, pool=2).pooling
    assert pooling.shared_queue < pooling.separate_queues
    assert pooling.one_fast_server == pytest.approx(pooling.separate_queues / 2)


def test_a_wait_beyond_floats_is_refused():
    with pytest.raises(TraceqError, match="too large to compute"):
        model("G/M/1", interarrival="pareto(shape=1.001,mean=1)", service_mean=0.9)
