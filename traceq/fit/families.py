"""The family of distributions that service times resemble."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats
from traceq.theory import distributions as laws

_POINTS = 400


@dataclass(frozen=True)
class Family:
    """The family of distributions that is nearest to the service times."""

    name: str
    parameters: Mapping[str, float]
    #: The largest difference between its distribution function and the measured one.
    distance: float
    #: False where even this family is clearly off.
    close: bool


def nearest_family(services: Floats, blur: float) -> Family:
    """The simplest family that chance explains, or else the nearest. Times are ± `blur`."""
    ordered = np.sort(services)
    points = ordered[((np.arange(_POINTS) + 0.5) * len(ordered) / _POINTS).astype(np.intp)]
    below, through = (
        ordered.searchsorted(points, side) / len(ordered) for side in ("left", "right")
    )
    noise = 1 / math.sqrt(len(ordered))
    families = []
    for law, parameters in _fitted(ordered, points, blur):
        over, under = law.cdf(points - blur) - below, through - law.cdf(points + blur)
        distance = max(float(over.max()), float(under.max()), 0.0)
        families.append(Family(law.name, parameters, distance, distance <= max(1.3 * noise, 0.02)))
        if len(parameters) == 1 and distance <= 1.3 * noise:
            return families[-1]
    return min(families, key=lambda each: each.distance + len(each.parameters) * noise / 3)


def _fitted(
    ordered: Floats, points: Floats, blur: float
) -> Iterator[tuple[laws.Distribution, dict[str, float]]]:
    """The member of each family that suits the times, simplest first."""
    mean, middle = float(ordered.mean()), float(points[_POINTS // 2])
    low, high = float(ordered[0]), float(ordered[-1])
    yield laws.Deterministic(middle), {"value": middle}
    if low == high:
        return
    yield laws.Exponential(mean), {"mean": mean}
    yield laws.Uniform(low, high), {"low": low, "high": high}
    logs = np.log(np.maximum(ordered, blur / 2 if not low else 0))
    centre, sigma, scv = float(logs.mean()), float(logs.std()), float(ordered.var()) / mean**2
    if not sigma:
        return
    yield laws.Lognormal(centre, sigma), {"median": math.exp(centre), "sigma": sigma}
    if scv > 0.002:  # Narrower than this, a gamma is a lognormal, and slow to compute.
        yield laws.Gamma.from_moments(mean, scv), {"mean": mean, "scv": scv}
    if low > 0:
        shape = 1 / (centre - math.log(low))
        yield laws.Pareto(shape, low), {"shape": shape, "minimum": low}
    if scv > 1:
        law = _two_phases(points, mean, scv)
        short, long = (1 / law.rates).tolist()
        yield law, {"short_mean": short, "long_mean": long, "long_share": float(law.weights[1])}


def _two_phases(points: Floats, mean: float, scv: float) -> laws.Hyperexponential:
    """Expectation-maximisation, from the law that has the right moments."""
    law = laws.Hyperexponential.from_moments(mean, min(scv, 20))
    rates, weights = law.rates, law.weights
    for _ in range(60):
        logs = np.log(weights * rates) - np.outer(points, rates)
        shares = np.exp(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True)) + 1e-12
        weights = shares.sum(axis=0) / shares.sum()
        rates = shares.sum(axis=0) / (np.maximum(points, mean / 1e6) @ shares)
    return laws.Hyperexponential(rates, weights)
