import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from traceq import model
from traceq.core.errors import TraceqError
from traceq.theory.distributions import gamma_tail
from traceq.theory.notation import Quantities, parse_distribution, parse_kendall


def parsed(text):
    return parse_distribution(text, "--service", Quantities())


@pytest.mark.parametrize(
    ("text", "theirs"),
    [
        ("exponential(rate=30/min)", stats.expon(scale=2)),
        ("Uniform(500ms, 2s)", stats.uniform(0.5, 1.5)),
        ("erlang(k=3,rate=2)", stats.erlang(3, scale=0.5)),
        ("gamma(mean=2,scv=4)", stats.gamma(0.25, scale=8)),
        ("gamma(shape=2.5,scale=2)", stats.gamma(2.5, scale=2)),
        ("lognormal(median=2,sigma=0.7)", stats.lognorm(0.7, scale=2)),
        ("lognormal(mean=2,scv=3)", stats.lognorm(math.sqrt(math.log(4)))),
        ("pareto(alpha=3,mean=3)", stats.pareto(3, scale=2)),
        ("pareto(mean=3,scv=1/3)", stats.pareto(3, scale=2)),
    ],
)
def test_families_agree_with_scipy(text, theirs):
    ours, t = parsed(text), theirs.ppf([0.01, 0.5, 0.99])
    assert (ours.mean, ours.second_moment) == pytest.approx((theirs.mean(), theirs.moment(2)))
    assert ours.cdf(t) == pytest.approx([0.01, 0.5, 0.99])
    assert ours.quantile(0.99) == pytest.approx(t[2])
    below = theirs.expect(lambda x: x**2, ub=t[1])
    assert ours.limited(2, t)[1] == pytest.approx(below + t[1] ** 2 / 2)
    assert stats.kstest(ours.sample(np.random.default_rng(0), 5000), theirs.cdf).pvalue > 0.01


@pytest.mark.parametrize("shape", [1e-4, 0.3, 1, 2, 17.5, 999, 5000])
def test_the_gamma_tail_agrees_with_scipy(shape):
    x = np.concatenate(
        [[0, shape + 3, np.inf], stats.gamma.isf(np.geomspace(1e-40, 1, 300), shape)]
    )
    assert gamma_tail(shape, x) == pytest.approx(stats.gamma.sf(x, shape), rel=1e-9, abs=0)


def test_a_balanced_hyperexponential_has_the_moments_asked_for():
    law = parsed("hyperexponential(mean=2,scv=7)")
    assert (law.mean, law.scv) == pytest.approx((2, 7))


@pytest.mark.parametrize(
    ("text", "name", "discipline"),
    [
        ("m/m/1", "M/M/1", None),
        ("GI / E_2 / 3 / inf", "G/E2/3", None),
        ("M/G/inf", "M/G/∞", None),
        ("M/G/1-PS", "M/G/1", "shared"),
        ("M/M/2/9/∞/LIFO", "M/M/2/9", "lcfs"),
    ],
)
def test_kendall_spellings(text, name, discipline):
    assert (str(parse_kendall(text)), parse_kendall(text).discipline) == (name, discipline)


def test_observed_times_keep_their_unit():
    times = np.array([100, 300], "timedelta64[ms]")
    assert model("M/G/1", arrival_rate="150/min", service=times).wait == pytest.approx(0.125)
    with pytest.raises(TraceqError, match="has none"):
        model("M/G/1", arrival_rate="150/min", service=[100, 300])


@pytest.mark.parametrize("times", [[], [1, math.nan], [-1, 2], [0, 0], ["a"], [[1, 2]], 3])
def test_unusable_observed_times_are_refused(times):
    with pytest.raises(TraceqError, match="--service"):
        model("M/G/1", arrival_rate=0.1, service=times)


def test_observed_times_are_solved_without_scipy_or_pandas():
    code = (
        "import sys; from traceq import model;"
        "model('M/G/1', arrival_rate=0.3, service=[1, 2, 4]);"
        "model('M/M/3', arrival_rate=2, service_mean=1);"
        "sys.exit('scipy' in sys.modules or 'pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
