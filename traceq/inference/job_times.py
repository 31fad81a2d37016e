"""The distribution of service times, for the jobs whose own the log does not hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from traceq.core.arrays import Floats
from traceq.core.units import HOUR
from traceq.measure.local_time import part_of_day
from traceq.replay.workload import NO_STATION, Workload


@dataclass(frozen=True, eq=False)
class ObservedTimes:
    """The log's own service times, scaled to the hour of the day."""

    service: float
    #: The mean in each hour, and the service times as multiples of their hour's mean.
    by_hour: Floats
    multiples: Floats

    for_all: ClassVar[bool] = False

    @classmethod
    def of(cls, work: Workload) -> ObservedTimes | None:
        """An hour's own mean counts as far as hours differ beyond chance (empirical Bayes)."""
        known = work.own & ~np.isnan(work.service) & (work.stations != NO_STATION)
        if not known.any():
            return None
        service = work.service[known]
        mean = max(float(service.mean()), 1e-12)
        if work.origins is None:
            return cls(mean, np.full(24, mean), service / mean)
        hour = part_of_day(work.clock_times[known], HOUR)
        counts = np.bincount(hour, minlength=24)
        excess = np.bincount(hour, service - mean, 24) / np.maximum(counts, 1)
        chance = max(float(service.var()), 1e-12) / np.maximum(counts, 1)
        real = max(float(np.average(excess**2 - 1.5 * chance, weights=counts)), 0)
        by_hour = mean + excess * real / (real + chance)
        return cls(mean, by_hour, service / by_hour[hour].clip(1e-12))

    def draw(self, arrival: Floats, rng: Generator) -> tuple[None, Floats, None]:
        multiples = rng.choice(self.multiples, len(arrival))
        return None, multiples * self.by_hour[part_of_day(arrival, HOUR)], None
