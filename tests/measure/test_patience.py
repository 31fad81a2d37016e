import numpy as np
from pytest import approx
from scipy import stats

from traceq.measure.outcomes import Patience


def censored(seed=0, size=20_000):
    rng = np.random.default_rng(seed)
    patience, offered = rng.gamma(2, 50, size), rng.exponential(150, size)
    return np.minimum(patience, offered).round(), patience < offered


def test_the_curve_is_scipys_kaplan_meier():
    wait, abandoned = censored(size=500)
    found = Patience.of(wait, abandoned)
    peer = stats.ecdf(stats.CensoredData(wait[abandoned], right=wait[~abandoned])).sf
    assert found.surviving == approx(peer.evaluate(found.times))


def test_drawn_patience_outlasts_the_wait_and_restores_the_distribution():
    wait, abandoned = censored()
    found = Patience.of(wait, abandoned)
    drawn = found.draw(wait[~abandoned], np.random.default_rng(1))
    assert (drawn > wait[~abandoned]).all()
    assert np.append(drawn, wait[abandoned]).mean() == approx(100, rel=0.03)
    assert found.median == approx(stats.gamma(2, scale=50).median(), rel=0.03)


def test_there_is_no_median_where_most_outlast_every_wait():
    assert Patience.of(np.arange(20.0), np.arange(20) == 3).median is None
