"""The regression of each job's delay on the load that it finds, by which a pool is fitted.

It is the auxiliary model of indirect inference. It is fitted to the log once, and its mean scores
then say how differently a simulation's delays depend on the load.

The tuned values were chosen by trial. `benchmarks/capacity.py` measures the errors of the
capacities and predictions that they give.
"""

from __future__ import annotations

import numpy as np

from traceq.core.arrays import Floats, Mask

# The population that a job finds enters as a linear spline, with knots at these quantiles.
_KNOT_QUANTILES = (0.35, 0.75)
# The waits that a job would have on as many servers as these quantiles of it are regressors too.
_SERVER_QUANTILES = (0.4, 0.8)
# So are the times that the last arrivals took, for these multiples of the usual population. They
# are winsorized at this multiple of their median.
_ARRIVAL_LAGS = (1, 3)
_MOST_SPAN = 3
# So is the mean log-delay of the last jobs: of these numbers, and of this multiple of the usual
# population.
_SHORT_LAGS = (1, 3)
_LONG_LAG = 4
# These quantiles of the delay are the very quick, the quick, the median and the slow.
_DELAY_QUANTILES = (0.03, 0.15, 0.5, 0.99)
# The log-delay is that of the delay in medians, plus this.
_LOG_OFFSET = 0.5
# An indicator of a quick delay is a ramp, so that a clock's rounding does not move jobs across it.
# It is this steep, over the distance from the very quick delay to the median.
_RAMP_SLOPE = 5
# The covariance of the scores is estimated from this many batches of consecutive jobs.
_BATCHES = 200
# These ridges keep the matrices invertible where variables or scores happen to be collinear.
_REGRESSION_RIDGE = 1e-6
_CORRELATION_RIDGE = 1e-3
_LEAST_STANDARD_ERROR = 1e-12


class AuxiliaryModel:
    """The regression as fitted to the `counted` jobs of a log."""

    def __init__(self, arrival: Floats, delay: Floats, counted: Mask) -> None:
        self.arrival = arrival
        self.mean_delay = float(delay[counted].mean())
        self._places = np.arange(len(arrival))
        self._weights = counted / counted.sum()
        found = self._places - np.sort(arrival + delay).searchsorted(arrival)
        self._knots = np.quantile(found, _KNOT_QUANTILES)
        #: The delays of the jobs that found few others, and so hardly waited.
        self.unqueued = delay[counted & (found <= self._knots[0])]
        fewer, more = np.quantile(found, _SERVER_QUANTILES).clip(1)
        self._server_counts = (int(fewer), int(more + 1))
        self._usual_population = max(round(float(found.mean())), 2)
        self._delay_quantiles = np.quantile(delay, _DELAY_QUANTILES)
        spans = (arrival - _lagged(arrival, lag * self._usual_population) for lag in _ARRIVAL_LAGS)
        self._spans = [np.minimum(span, _MOST_SPAN * np.median(span)) for span in spans]

        regressors, responses = self._variables(delay)
        weighted = regressors * self._weights
        moments = weighted @ regressors.T + _REGRESSION_RIDGE * np.eye(len(regressors))
        self._coefficients = np.linalg.solve(moments, weighted @ responses.T).T
        contributions = self._score_contributions(delay)
        self._logged_scores = contributions @ self._weights
        self._whitening = self._whitening_of(contributions)

    @property
    def score_count(self) -> int:
        return len(self._logged_scores)

    def scores(self, delay: Floats) -> Floats:
        """The whitened differences between the mean scores of other delays and those of the log."""
        means = self._score_contributions(delay) @ self._weights
        return self._whitening @ (means - self._logged_scores)

    def _whitening_of(self, contributions: Floats) -> Floats:
        """The matrix that makes the mean scores uncorrelated, each with a standard error of 1."""
        centred = (contributions - self._logged_scores[:, None]) * self._weights
        batch_size = len(self._places) // _BATCHES + 1
        sums = np.add.reduceat(centred, self._places[::batch_size], axis=1)
        errors = np.linalg.norm(sums, axis=1, keepdims=True) + _LEAST_STANDARD_ERROR
        correlations = (sums / errors) @ (sums / errors).T + _CORRELATION_RIDGE * np.eye(len(sums))
        return np.linalg.inv(np.linalg.cholesky(correlations)) / errors.T

    def _variables(self, delay: Floats) -> tuple[np.ndarray, np.ndarray]:
        """The regressors and the responses, each with a row per variable and a column per job."""
        very_quick, quick, median, slow = self._delay_quantiles
        longest = 2 * slow
        ends = np.sort(self.arrival + delay)
        found = self._places - ends.searchsorted(self.arrival)
        log_delay = np.log(delay.clip(very_quick / 2, longest) / median + _LOG_OFFSET)

        spline = [found - self._usual_population, *((found - knot).clip(0) for knot in self._knots)]
        summed = _lagged(np.cumsum(log_delay), 1)
        lags = (*_SHORT_LAGS, _LONG_LAG * self._usual_population)
        moving_averages = [(summed - _lagged(summed, lag)) / lag for lag in lags]
        waits = (_lagged(ends, servers) - self.arrival for servers in self._server_counts)
        times = [each.clip(0, slow) / median for each in (*waits, *self._spans)]
        regressors = np.array([np.ones(len(delay)), *spline, *moving_averages, *times])

        ramps = [
            ((edge - delay) / (median - very_quick) * _RAMP_SLOPE).clip(-1, 1)
            for edge in (very_quick, quick)
        ]
        responses = np.array([log_delay, *ramps, delay.clip(max=longest) / median])
        return regressors, responses

    def _score_contributions(self, delay: Floats) -> Floats:
        """Each job's contribution to each score."""
        regressors, responses = self._variables(delay)
        residuals = responses - self._coefficients @ regressors
        of_log_delay, _, of_quick, _ = residuals
        population = regressors[1]
        squared = of_log_delay * of_log_delay
        return np.vstack(
            [
                regressors * of_log_delay,  # The normal equations of the log-delay.
                residuals[1:],  # The means of the other responses.
                population * of_quick,  # How quick jobs get rarer in a crowd.
                squared,  # The variance, its trend with the population, and the skewness.
                population * squared,
                squared * of_log_delay,
            ]
        )


def _lagged(values: Floats, lag: int) -> Floats:
    """The values `lag` places earlier, with the first one standing in for those before it."""
    return np.append(np.full(lag, values[0]), values)[: len(values)]
