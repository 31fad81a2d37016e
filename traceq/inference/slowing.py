"""A service that slows as it fills: the evidence for one, and what its curve shows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats, Integers
from traceq.inference.backends import Backends
from traceq.inference.sample import MOST_FITTED, FittedSample
from traceq.inference.slowing_fit import Search, SlowingFit
from traceq.measure.finding import Slowdown
from traceq.measure.loop import Loop
from traceq.measure.observation import Observation
from traceq.replay.slowing import Slowing
from traceq.replay.system import Station

# The thresholds were set on benchmarks/capacity.py.
# Service must go with chance bunches of arrivals by the first of these standard errors. The second
# will do if the curve leaves no sign of drift, and gains so much log-likelihood on no slowing.
_SLOWING_CRITICAL_Z = 3.3
_WORTH_FITTING_Z = 1.25
_NO_DRIFT = 1.2
_CLEAR_GAIN = 30
# The more jobs there are at once, the more it takes to see several crowds come and go.
_JOBS_PER_PRESENT = 400
_MOST_FITTED = 16_000
# No curve is claimed that misses the log by more, or that slows a crowd by less than this factor.
_MOST_MISFIT = 10.0
_LEAST_SLOWDOWN = 1.05
# In a closed loop no misfit can be taken, and the works must be this free of drift instead.
_MOST_INFLATION = 2.0
# The curve has flattened if the throughput in the log's crowds is this share of its highest, and
# the curves that fit put that within this factor.
_FLATTENED = 0.75
_MOST_DOUBT = 1.6
# A crowd is the number in service that this share of the jobs did not exceed on leaving.
_CROWD = 0.98
# Until it flattens, a curve predicts as far as a mean population of this many times the log's peak.
_BEYOND_THE_PEAK = 1.25


@dataclass(frozen=True, eq=False)
class SlowingFinding:
    """A curve, the same in each backend."""

    fit: SlowingFit
    search: Search
    backends: Backends | None
    #: The limit on each queue's jobs in service, if one is known.
    limit: int | None

    def station(self, curve: Slowing) -> Station:
        return Station(self.limit, slowing=curve)

    @cached_property
    def misfit(self) -> float:
        """The least of the likeliest curve's, and that of the one with the highest capacity."""
        curves = {self.fit.likeliest, self.fit.others[0]}
        sample, occupancy = self.search.sample, self.search.occupancy
        return min(sample.misfit(self.station(each), occupancy.works(each)) for each in curves)

    @cached_property
    def crowd(self) -> int:
        return int(np.quantile(self.search.occupancy.at_departure, _CROWD, method="lower"))

    @cached_property
    def alone(self) -> float:
        return float(self.search.occupancy.works(self.fit.likeliest).mean())

    @cached_property
    def flattened(self) -> bool:
        """Whether the log shows a capacity. A known limit on the jobs in service gives one."""
        if self.limit:
            return self.crowd >= self.limit or self.search.occupancy.peak >= self.limit
        curve = self.fit.likeliest
        capacities = [self.search.capacity(each) for each in self.fit.others]
        reached = curve.throughputs[: self.crowd + 1].max() >= _FLATTENED * curve.most
        return bool(reached and max(capacities) < _MOST_DOUBT * min(capacities))

    def throughput(self, population: Integers) -> Floats:
        """The jobs that a queue finishes in a unit of time, with so many in service."""
        return self.fit.likeliest.throughput(population) / self.alone

    @cached_property
    def slowdown(self) -> Slowdown:
        curve = self.fit.likeliest
        by_cores = curve.cores is not None
        return Slowdown(
            alone=self.alone,
            population=self.crowd,
            factor=1 / float(curve.speed(np.array(self.crowd))),
            cores=curve.cores,
            outside=curve.outside if by_cores else None,
            contention=None if by_cores else curve.contention,
            coherency=None if by_cores else curve.coherency,
            knee=self.station(curve).parallelism if self.flattened else None,
            peak=curve.peak,
            holds_up_to=None if self.flattened else self._highest_load(),
        )

    def _highest_load(self) -> float:
        """The load whose throughput the curve reaches a little beyond the log's largest crowd."""
        reach = np.arange(round(_BEYOND_THE_PEAK * self.search.occupancy.peak) + 1)
        return max(float(self.throughput(reach).max()) / self.search.sample.rate, 1)


def slowing_in(
    observation: Observation, backends: Backends | None, limit: int | None, loop: Loop | None
) -> SlowingFinding | None:
    """The curve, if the jobs in service slow each other down: each backend's, or else all."""
    layouts = [backends] if limit or not backends else [backends, None]
    searches = {each: _search(observation, each, loop) for each in layouts}
    possible = {each: search for each, search in searches.items() if search}
    if not possible:
        return None

    def cost(layout: Backends | None) -> float:
        search = possible[layout]
        gain = search.cost(Slowing(search.occupancy.peak))
        gain -= search.best_of(lambda strength: search.cores(1, strength))[0]
        return -gain / len(search.sample.work)

    layout = min(possible, key=cost) if len(possible) > 1 else next(iter(possible))
    search = possible[layout]
    found = SlowingFinding(search.fit(), search, layout, limit)
    if found.slowdown.factor < _LEAST_SLOWDOWN:
        return None
    if not search.by_design and search.slowing_z() < _SLOWING_CRITICAL_Z:
        gain = search.cost(Slowing(search.occupancy.peak)) - search.cost(found.fit.likeliest)
        if gain < _CLEAR_GAIN or found.fit.variance_inflation > _NO_DRIFT:
            return None
    if loop:
        return found if found.fit.variance_inflation < _MOST_INFLATION else None
    return found if found.misfit < _MOST_MISFIT else None


def _search(
    observation: Observation, backends: Backends | None, loop: Loop | None
) -> Search | None:
    """None unless service is slower in crowds that chance made, or that a test's steps did."""
    sample = FittedSample.of(observation, backends)
    if (
        sample
        and (wanted := _JOBS_PER_PRESENT * sample.rate * sample.work.delay.mean()) > MOST_FITTED
    ):
        sample = FittedSample.of(observation, backends, min(round(wanted), _MOST_FITTED))
    if not (sample and sample.alike and sample.varied):
        return None
    search = Search(sample, by_design=loop is not None and len(loop.steps) > 1)
    if search.occupancy.peak < 2 or not search.occupancy.service.any():
        return None
    return search if search.by_design or search.slowing_z() > _WORTH_FITTING_Z else None
