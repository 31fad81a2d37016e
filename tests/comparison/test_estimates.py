import math

import numpy as np
import pytest
from scipy.signal import lfilter

from traceq.comparison import estimates
from traceq.comparison.estimates import REACH, Estimate


def test_independent_errors_add_in_squares():
    found = estimates.difference(Estimate(10, 7, 13), Estimate(20, 16, 24))
    assert (found.value, found.low, found.high) == (10, 5, 15)


def test_a_ratio_to_an_exact_figure_is_scaled():
    found = estimates.ratio(Estimate(4, 4, 4), Estimate(8, 6, 12))
    assert (found.value, found.low, found.high) == pytest.approx((2, 1.5, 3))


def test_the_ranges_of_ratio_and_difference_agree():
    rng = np.random.default_rng(0)
    for _ in range(500):
        before, after = (Estimate.around(*rng.lognormal([0, -2], 0.7)) for _ in range(2))
        ratio = estimates.ratio(before, after)
        difference = estimates.difference(before, after)
        assert (ratio.low > 1, ratio.high < 1) == (difference.low > 0, difference.high < 0)


def test_no_failure_among_a_thousand_still_allows_some():
    assert estimates.of_share(np.zeros(1000, bool)).ends == pytest.approx(
        (0, REACH**2 / (1000 + REACH**2))
    )


def test_correlated_jobs_widen_a_range():
    noise = np.random.default_rng(0).normal(size=20_000)
    # With a correlation of 0.9, the variance of a mean is 1.9 / 0.1 times that of independent jobs.
    alike = lfilter([math.sqrt(1 - 0.9**2)], [1, -0.9], noise)
    found = estimates.of_mean(100 + alike)
    assert found.value - found.low == pytest.approx(REACH * math.sqrt(19 / 20_000), rel=0.35)
