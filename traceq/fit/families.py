"""The family of distributions that service times resemble."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats
from traceq.theory import distributions as laws

# Distribution functions are compared at this many quantiles of the sample.
_POINTS = 400
# Chance explains a Kolmogorov-Smirnov distance of up to this number divided by √n.
_CRITICAL_DISTANCE = 1.3
# A family is close up to this distance, however large the sample is.
_NEGLIGIBLE_DISTANCE = 0.02
# Each parameter of a family is charged a distance of 1/√n divided by this.
_PARAMETER_PENALTY_DIVISOR = 3
# With a smaller SCV, a gamma distribution is as good as a lognormal one, and slow to compute.
_LEAST_GAMMA_SCV = 0.002
# Expectation-maximisation takes this many iterations, and starts from an SCV of at most this.
_EM_ITERATIONS = 60
_MOST_STARTING_SCV = 20
# No phase gets a weight of zero, and no time is shorter than the mean divided by the second number.
_LEAST_RESPONSIBILITY = 1e-12
_SHORTEST_TIME_DIVISOR = 1e6


@dataclass(frozen=True)
class Family:
    """The family of distributions that is nearest to the service times."""

    name: str
    parameters: Mapping[str, float]
    #: The largest difference between its distribution function and the measured one.
    distance: float
    #: It is False where even this family is clearly off.
    close: bool


def nearest_family(services: Floats, blur: float) -> Family:
    """The simplest family that chance explains, or else the nearest. Times are ± `blur`."""
    ordered = np.sort(services)
    points = ordered[((np.arange(_POINTS) + 0.5) * len(ordered) / _POINTS).astype(np.intp)]
    share_below = ordered.searchsorted(points, "left") / len(ordered)
    share_up_to = ordered.searchsorted(points, "right") / len(ordered)
    noise = 1 / math.sqrt(len(ordered))
    critical = _CRITICAL_DISTANCE * noise
    families = []
    for law, parameters in _fitted(ordered, points, blur):
        too_high = float((law.cdf(points - blur) - share_below).max())
        too_low = float((share_up_to - law.cdf(points + blur)).max())
        distance = max(too_high, too_low, 0.0)
        close = distance <= max(critical, _NEGLIGIBLE_DISTANCE)
        family = Family(law.name, parameters, distance, close)
        if len(parameters) == 1 and distance <= critical:
            return family
        families.append(family)

    def penalized_distance(family: Family) -> float:
        return family.distance + len(family.parameters) * noise / _PARAMETER_PENALTY_DIVISOR

    return min(families, key=penalized_distance)


def _fitted(
    ordered: Floats, points: Floats, blur: float
) -> Iterator[tuple[laws.Distribution, dict[str, float]]]:
    """The member of each family that suits the times, simplest first."""
    mean = float(ordered.mean())
    median = float(points[_POINTS // 2])
    low = float(ordered[0])
    high = float(ordered[-1])
    yield laws.Deterministic(median), {"value": median}
    if low == high:
        return
    yield laws.Exponential(mean), {"mean": mean}
    yield laws.Uniform(low, high), {"low": low, "high": high}
    logs = np.log(np.maximum(ordered, blur / 2 if not low else 0))
    centre = float(logs.mean())
    sigma = float(logs.std())
    scv = float(ordered.var()) / mean**2
    if not sigma:
        return
    yield laws.Lognormal(centre, sigma), {"median": math.exp(centre), "sigma": sigma}
    if scv > _LEAST_GAMMA_SCV:
        yield laws.Gamma.from_moments(mean, scv), {"mean": mean, "scv": scv}
    if low > 0:
        shape = 1 / (centre - math.log(low))
        yield laws.Pareto(shape, low), {"shape": shape, "minimum": low}
    if scv > 1:
        law = _two_phases(points, mean, scv)
        short, long = (1 / law.rates).tolist()
        yield law, {"short_mean": short, "long_mean": long, "long_share": float(law.weights[1])}


def _two_phases(points: Floats, mean: float, scv: float) -> laws.Hyperexponential:
    """A mixture of two exponentials, fitted by expectation-maximisation from the right moments."""
    law = laws.Hyperexponential.from_moments(mean, min(scv, _MOST_STARTING_SCV))
    rates = law.rates
    weights = law.weights
    positive = np.maximum(points, mean / _SHORTEST_TIME_DIVISOR)
    for _ in range(_EM_ITERATIONS):
        log_joint = np.log(weights * rates) - np.outer(points, rates)
        log_marginal = np.logaddexp.reduce(log_joint, axis=1, keepdims=True)
        responsibilities = np.exp(log_joint - log_marginal) + _LEAST_RESPONSIBILITY
        weights = responsibilities.sum(axis=0) / responsibilities.sum()
        rates = responsibilities.sum(axis=0) / (positive @ responsibilities)
    return laws.Hyperexponential(rates, weights)
