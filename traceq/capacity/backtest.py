"""The backtest: predicting a log's busiest stretch from its quieter ones."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.results import INTERNAL

#: So many predictions are made, each with service times drawn afresh.
PREDICTIONS = 16
_PARTS, _FEWEST_JOBS = 8, 150
# The load varies if the busiest part has this many times the rate of the quieter half.
_VARIES = 1.25
# An error is bad beyond this factor, if it is also beyond this many standard errors.
_BAD, _BEYOND_CHANCE = 1.15, 3.3


@dataclass(frozen=True)
class Backtest:
    #: The load of the busiest stretch, as a multiple of that of the quieter ones.
    load: float
    #: Its mean delay, and by what share the prediction is too high.
    predicted: float
    measured: float
    error: float
    passed: bool
    #: The factor by which the measured delay is higher than chance explains, or lower.
    unexplained: float = field(metadata=INTERNAL)

    @classmethod
    def of(cls, load: float, predictions: Floats, measured: float) -> Backtest | None:
        if not (measured > 0 and predictions.min() > 0):
            return None
        logs = np.log(predictions)
        predicted, chance = math.exp(logs.mean()), float(logs.std(ddof=1))
        off = math.log(measured / predicted)
        passed = abs(off) <= max(math.log(_BAD), _BEYOND_CHANCE * chance)
        unexplained = math.exp(math.copysign(max(abs(off) - 2 * chance, 0), off))
        return cls(load, predicted, measured, predicted / measured - 1, passed, unexplained)


def busy_and_quiet(arrival: Floats, stretch: Integers) -> tuple[Mask, Mask, float] | None:
    """The jobs of the busiest part and of the quieter half, and the ratio of their rates."""
    if len(arrival) < _PARTS * _FEWEST_JOBS:
        return None
    part = np.arange(len(arrival)) * _PARTS // len(arrival)
    spans = np.bincount(part[1:], np.diff(arrival) * (np.diff(stretch) == 0))
    quiet = np.argsort(spans)[_PARTS // 2 :]
    if not 0 < _VARIES * spans.min() <= spans[quiet].mean():
        return None
    return part == spans.argmin(), np.isin(part, quiet), float(spans[quiet].mean() / spans.min())
