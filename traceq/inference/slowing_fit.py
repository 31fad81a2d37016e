"""Fitting the speed of one job, s(n), against the number in service.

A job's work is ∫ s(n(t)) dt over its service. The likelihood of a curve is that of the works that
it implies, times s(n) at each departure. That is sharp, but holds only if all jobs slow alike. The
likelihood of the departures counted at each n needs no such thing, but is blunt. A cost here is
minus a weighted mean of their logarithms: a composite likelihood.

Speed that drifts for other reasons also makes slow jobs and crowds go together. Chance bunches of
arrivals make crowds too, and have nothing to do with such drift, so they serve as an instrumental
variable: under the right curve the works do not go with them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from traceq.core.arrays import Floats, Integers
from traceq.inference.likelihood import entropy
from traceq.inference.sample import FittedSample, z_score
from traceq.measure.summary import standard_ranks
from traceq.replay.slowing import Slowing
from traceq.replay.workload import NO_STATION, Workload

#: Curves that differ in one number, from 0 for no slowing to 1 for the most.
Family = Callable[[float], Slowing]

# The thresholds were set on benchmarks/capacity.py.
_BATCHES = 40
# Each family's best curve is found in so many steps of a golden section search.
_SEARCH_STEPS = 11
# The part of the slowing at the usual population that coherency causes is counted in fortieths.
_PARTS = 40
_FIRST_PARTS = (0, 4, 12, 40)
_WEIGHT_OF_WORKS = 0.25
# What coherency, or time outside the cores beyond this share, must gain to pay for its parameter;
# and what a falling throughput must gain more.
_PRICE_OF_A_PARAMETER = 1.5
_NOT_OUTSIDE = 0.05
_PRICE_OF_FALLING = 5.0
# A curve whose cost is within this of the best is not ruled out.
_RULED_OUT = 2.0
# The works of so many neighbours are summed, to see how far drift inflates their variance.
_NEIGHBOURS = 25
# Works may go with the instrument by the first of these standard errors. Beyond the second, the
# likelihood is too biased by drift to count at all.
_TOLERATED_Z = 2.0
_BIASED_Z = 4.0
# With more jobs in service than this, time outside the cores takes too long to work out.
_MOST_WITH_OUTSIDE = 300


class Occupancy:
    """How many jobs were in service at each station over time, and when each job was."""

    def __init__(self, work: Workload) -> None:
        self.rows = np.flatnonzero(work.counted & ~work.abandoned & (work.stations != NO_STATION))
        wait = np.nan_to_num(work.wait[self.rows])
        self.service = work.delay[self.rows] - wait
        apart = np.ptp(work.arrival) + 2 * work.delay[self.rows].max(initial=0) + 1
        place = (work.stations * len(work.durations) + work.stretch)[self.rows]
        self.arrival = work.arrival[self.rows] + place * apart
        start = self.arrival + wait
        jobs = len(start)
        # Of two events at one instant the departure comes first, unless it is the same job's.
        times = np.concatenate([start + self.service - apart * 1e-12 * (self.service > 0), start])
        order = np.argsort(times, kind="stable")
        self.levels = np.cumsum(np.where(order < jobs, -1, 1)).clip(0)
        self.lengths = np.diff(times[order])
        places = np.empty(2 * jobs, np.intp)
        places[order] = np.arange(2 * jobs)
        self.ends, self.starts = places[:jobs], places[jobs:]
        #: The number in service just before each departure.
        self.at_departure = self.levels[self.ends] + 1
        self.peak = int(self.at_departure.max(initial=1))

    def works(self, curve: Slowing) -> Floats:
        """The time that each job would have taken alone."""
        speeds = curve.speed(np.arange(self.levels.max(initial=0) + 1))
        done = np.append(
            0, np.cumsum(self.lengths * speeds[self.levels[:-1]] * (self.levels[:-1] > 0))
        )
        return (done[self.ends] - done[self.starts]).clip(0, self.service)


def as_work(work: Workload, curve: Slowing) -> Workload:
    """The workload with each job's service as it would be alone. The rest counts as its wait."""
    occupancy = Occupancy(work)
    service, wait = work.service.copy(), work.wait.copy()
    service[occupancy.rows] = occupancy.works(curve)
    wait[occupancy.rows] = (work.delay - service)[occupancy.rows]
    return replace(work, service=service, wait=wait)


@dataclass(frozen=True, eq=False)
class SlowingFit:
    likeliest: Slowing
    #: The most unlike of the other curves that fit.
    others: tuple[Slowing, ...]
    #: The log-likelihood that the likeliest curve gains on one shared server.
    gain_on_sharing: float
    #: How many neighbouring jobs count as one, because their works are alike.
    variance_inflation: float


class Search:
    """The curves that suit some jobs. Every one that was tried is kept, with its cost."""

    def __init__(self, sample: FittedSample, by_design: bool = False) -> None:
        self.sample = sample
        #: Whether a test's steps made the crowds. They need no instrument, and leave none valid.
        self.by_design = by_design
        self.occupancy = Occupancy(sample.work)
        self.usual = float(self.occupancy.at_departure.mean())
        self.costs: dict[Slowing, float] = {}
        # Rounded delays would pile up at a few values, so they are spread over their step.
        self.dither = np.random.default_rng(0).uniform(-0.5, 0.5, len(sample.work)) * sample.step

    @cached_property
    def _bunching(self) -> Floats:
        """How many more jobs came around each one than a little earlier and later."""
        arrival, stay = self.sample.arrival, float(self.sample.work.delay.mean())

        def count(begin: float, end: float) -> Integers:
            return arrival.searchsorted(arrival + end * stay) - arrival.searchsorted(
                arrival + begin * stay
            )

        near = (count(-0.5, 0.5) + count(-1, 1) + count(-2, 1)) / 6
        bunching = near - (count(-7, -3) + count(2, 6)) / 8
        # Near the edges of a stretch there are no jobs to count on one side.
        work = self.sample.work
        inside = (work.arrival > 7 * stay) & (
            work.arrival < work.durations[work.stretch] - 6 * stay
        )
        return (bunching - bunching[inside].mean()) * inside if inside.any() else 0 * bunching

    def instrument_z(self, curve: Slowing | None = None) -> float:
        """How far the works go with the bunching of arrivals, in standard errors."""
        works = self.occupancy.works(curve) if curve else self.occupancy.service
        return z_score(standard_ranks(works + self.dither) * self._bunching, _BATCHES)

    def slowing_z(self) -> float:
        """The evidence of slower service in bunches. With many cores only the largest count."""
        ranks = standard_ranks(self.occupancy.service + self.dither)
        largest = self._bunching.clip(0) ** 2
        return max(self.instrument_z(), z_score(ranks * (largest - largest.mean()), _BATCHES))

    def cost(self, curve: Slowing) -> float:
        if curve not in self.costs:
            occupancy = self.occupancy
            works, speeds = occupancy.works(curve), curve.speed(occupancy.at_departure)
            steps = (works + self.dither * speeds).clip(0) * (1e6 / occupancy.service.mean())
            of_works = entropy(steps.astype(np.int64)) - float(np.log(speeds).sum())
            # The rate of departures at each level is the curve's throughput ÷ the mean work.
            rates = curve.throughput(occupancy.at_departure) / works.mean()
            cost = _WEIGHT_OF_WORKS * of_works - (1 - _WEIGHT_OF_WORKS) * float(np.log(rates).sum())
            cost += _PRICE_OF_A_PARAMETER * bool(curve.coherency or curve.outside > _NOT_OUTSIDE)
            self.costs[curve] = round(cost + _PRICE_OF_FALLING * bool(curve.peak), 4)
        return self.costs[curve]

    def best_of(self, family: Family) -> tuple[float, float]:
        """The least cost in a family, and where it lies, by golden section search."""
        ratio = (math.sqrt(5) - 1) / 2
        low, high = 0.0, 1.0
        left, right = high - ratio, low + ratio
        for _ in range(_SEARCH_STEPS - 2):
            if self.cost(family(left)) <= self.cost(family(right)):
                high, right = right, left
                left = high - ratio * (high - low)
            else:
                low, left = left, right
                right = low + ratio * (high - low)
        return min((self.cost(family(x)), x) for x in (left, right))

    def scalability(self, falls: bool, parts: int, strength: float) -> Slowing:
        """The law, where coherency causes so many `parts` of the slowing at the usual crowd."""
        slowing, share = 0.01 * 3000**strength, parts / _PARTS
        contention = min(slowing * (1 - share) / self.usual, 1)
        coherency = slowing * share / self.usual**2
        curve = Slowing(20 * self.occupancy.peak, None, 0, contention, coherency)
        if not coherency:
            return curve
        # The law's throughput always falls in the end, but that is believed only where it is seen.
        top = int(curve.throughputs.argmax())
        return replace(curve, reach=max(top, self.occupancy.peak if falls else 1))

    def cores(self, cores: int, strength: float) -> Slowing:
        """At the highest strengths no time is spent outside the cores."""
        outside = max(1 - 1.02 * strength, 0) if self.occupancy.peak <= _MOST_WITH_OUTSIDE else 0
        return Slowing(2 * self.occupancy.peak + 16, cores, outside)

    def fit(self) -> SlowingFit:
        peak = self.occupancy.peak
        cores = np.geomspace(1, peak, min(peak, 7)).round().astype(int).tolist()
        found = self._bisected(partial(self.scalability, False), _FIRST_PARTS)
        found |= self._bisected(partial(self.scalability, True), _FIRST_PARTS[1:])
        found |= self._bisected(self.cores, cores)
        family = min(found, key=found.__getitem__)
        least, strength = found[family]
        ranks = standard_ranks(self.occupancy.works(family(strength)) + self.dither)
        sums = ranks[: len(ranks) // _NEIGHBOURS * _NEIGHBOURS].reshape(-1, _NEIGHBOURS).sum(axis=1)
        inflation = max(float(np.mean(sums**2)) / _NEIGHBOURS, 1)
        allowed = least + _RULED_OUT * inflation
        near = {each: at for each, (cost, at) in found.items() if cost <= allowed}
        for each, at in near.items():
            self._probe(each, at, allowed)
        others = [curve for curve, cost in self.costs.items() if cost <= allowed]
        likeliest = family(strength)
        if not self.by_design and abs(z := self.instrument_z(likeliest)) > _TOLERATED_Z:
            biased = abs(z) > _BIASED_Z
            likeliest = self._at_z(family, 0 if biased else math.copysign(_TOLERATED_Z, z))
            wanted = (-_TOLERATED_Z, _TOLERATED_Z) if biased else (-math.copysign(1, z),)
            ends = sorted(near, key=lambda each: self.capacity(each(near[each])))
            unbiased = [self._at_z(each, at) for each in {ends[0], ends[-1]} for at in wanted]
            others = unbiased if biased else [*others, *unbiased]
        sharing = self.cost(Slowing(self.occupancy.peak, 1))
        return SlowingFit(
            likeliest, self._extremes([likeliest, *others]), sharing - least, inflation
        )

    def capacity(self, curve: Slowing) -> float:
        return curve.most / float(self.occupancy.works(curve).mean())

    def _bisected(
        self, curves: Callable[[int, float], Slowing], first: Iterable[int]
    ) -> dict[Family, tuple[float, float]]:
        """The families of a few numbers, and then of those between the best and its neighbours."""
        wanted = set(first)
        tried: dict[int, tuple[float, float]] = {}
        while wanted:
            tried |= {count: self.best_of(partial(curves, count)) for count in sorted(wanted)}
            counts = sorted(tried)
            place = counts.index(best := min(counts, key=tried.__getitem__))
            neighbours = counts[max(place - 1, 0) : place + 2]
            wanted = {(best + n) // 2 for n in neighbours if abs(best - n) > best / 20} - {*tried}
        return {partial(curves, count): best for count, best in tried.items()}

    def _probe(self, family: Family, best: float, allowed: float) -> None:
        """Try curves on either side of a family's best, out to where they are ruled out."""
        for side in (-1, 1):
            step = 0.004
            while 0 < best + side * step < 1 and self.cost(family(best + side * step)) <= allowed:
                step *= 1.6

    def _at_z(self, family: Family, z: float) -> Slowing:
        """The curve whose `instrument_z` is `z`. More slowing lowers that."""
        low, high = 0.0, 1.0
        for _ in range(9):
            middle = (low + high) / 2
            low, high = (middle, high) if self.instrument_z(family(middle)) > z else (low, middle)
        return family((low + high) / 2)

    def _extremes(self, curves: list[Slowing]) -> tuple[Slowing, ...]:
        """The curves of least and most throughput: at the usual crowd, twice it, and at best."""
        crowds = np.array([round(self.usual), round(2 * self.usual) + 1])
        curves = list(dict.fromkeys(curves))
        works = np.array([[self.occupancy.works(curve).mean()] for curve in curves])
        rates = np.array([[*curve.throughput(crowds), curve.most] for curve in curves]) / works
        places = {*rates.argmin(axis=0).tolist(), *rates.argmax(axis=0).tolist()}
        return tuple(curves[place] for place in sorted(places, key=lambda at: -rates[at, -1]))
