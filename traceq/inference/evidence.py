"""How well each system explains a trace's departures.

Given the arrivals, a system turns service times into departures and back. So the likelihood of a
system is that of the service times it implies, and the right one makes them the least spread out:
a wrong one mixes waiting into them. A cost here is minus the logarithm of such a likelihood.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats, Integers, Mask, Ticks
from traceq.core.discipline import Discipline
from traceq.core.trace import NEVER, Window
from traceq.inference.overtaking import JobOrder, Orders
from traceq.measure.sampling import spread
from traceq.measure.summary import standard_ranks
from traceq.measure.sweep import Count

_MOST_JOBS = 12_000
_PIECES = 12
_NEIGHBOURS = 25
#: The cost of a job that a system could not have let through: as if 1 in 400 were misstamped.
MISSTAMPED = 6.0
# Service that goes with the population counts against a system from this rank correlation up, and
# from this many standard errors.
_DEPENDENT, BEYOND_CHANCE = 0.05, 3.5
# Each density is taken from this share of the values on either side.
_EITHER_SIDE = 0.03


@dataclass(frozen=True, eq=False)
class Evidence(Orders):
    """The jobs that left, of a short trace or of stretches of a long one."""

    arrival: Ticks
    departure: Ticks
    #: How many jobs each one found on arriving, and how many there were just before it left.
    found: Integers
    present: Integers
    #: How many were there just before its instant. Among jobs that tie, the quickest finds fewest.
    population_before: Integers
    #: How many others left during its stay.
    passed: Integers
    #: The departures around the stretches. On c servers a job starts at `ends[turn − c]`.
    ends: Ticks
    turn: Integers
    #: When the job before it left, and how many a single server then had to choose from.
    previous: Ticks
    choices: Integers
    #: Whether it was then the earliest of them to arrive, and whether the latest.
    oldest: Mask
    newest: Mask
    #: ∫ dt / n(t) over its stay.
    share: Floats
    #: The time until as many more jobs had arrived as are usually present.
    next_arrivals: Ticks

    @classmethod
    def of(cls, orders: Orders) -> Evidence:
        runs, rows = zip(*orders.stretches, strict=True)
        stretches = [(runs[run], part) for run, part in spread(rows, _MOST_JOBS, _PIECES)]
        parts = [_columns(order, part, orders.slack) for order, part in stretches]
        before = 0
        for part in parts:
            part["turn"] += before
            before += len(part["ends"])
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return cls(stretches, orders.slack, **columns)

    def __len__(self) -> int:
        return len(self.arrival)

    @cached_property
    def step(self) -> int:
        """The ticks by which the times move."""
        differences = np.append(self.departure - self.arrival, np.diff(self.arrival))
        return max(int(np.gcd.reduce(differences)), 1)

    @property
    def simultaneous(self) -> bool:
        """Whether the jobs arrive in so few batches that their order shows nothing."""
        return bool(self.place_in_tie.mean() > len(self) / 20)

    def slight(self, ranks: Floats, load: Floats) -> bool:
        """Whether the correlation of some ranks with those of a load is too small to count."""
        return abs(float(np.mean(ranks * load))) <= max(
            _DEPENDENT, BEYOND_CHANCE / math.sqrt(len(self))
        )

    @cached_property
    def place_in_tie(self) -> Integers:
        """How many jobs are listed before each at its own instant."""
        places = np.arange(len(self))
        opens = np.append(True, (np.diff(self.arrival) != 0) | (np.diff(self.turn) != 1))
        return places - np.maximum.accumulate(places * opens)

    @cached_property
    def mixing(self) -> Integers:
        """The places by which each job moves when those that tie are shuffled."""
        places = np.arange(len(self))
        keys = places - self.place_in_tie + np.random.default_rng(0).random(len(self))
        return np.argsort(keys) - places

    @cached_property
    def load_ranks(self) -> tuple[Floats, Floats]:
        """The ranks of the population before each job, and after it."""
        return standard_ranks(self.population_before), standard_ranks(self.next_arrivals)

    def left_too_early(self, servers: int) -> Mask:
        """The jobs that left before one of so many servers, taken in turn, was free for them."""
        freed = self.ends[np.maximum(self.turn - servers, 0)]
        return np.asarray((self.found >= servers) & (freed >= self.departure))

    def choosing(self) -> float:
        """The cost of the picks from the queue, by how often they are its oldest and newest."""
        free = self.choices > 1
        kind = np.where(self.oldest, 0, np.where(self.newest, 1, 2))[free]
        counts = np.bincount(kind, minlength=3)
        by_kind = -np.sum(counts * np.log((counts + 1) / (len(kind) + 3)))
        by_kind += np.log(self.choices[free][kind == 2] - 1).sum()
        return float(min(by_kind, np.log(self.choices[free]).sum()))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A system, and the service that it implies for the jobs of the evidence."""

    jobs: Evidence
    discipline: Discipline
    servers: int | None

    def service(self, mixed: bool = True) -> Ticks:
        """What each job needed, in steps. `mixed` puts ties in a random order."""
        jobs, start = self.jobs, self.jobs.arrival
        if self.discipline == Discipline.SHARED:
            return np.rint(jobs.share / jobs.step).astype(np.int64)
        if self.servers == 1:
            start = jobs.previous
        elif self.servers is not None:
            behind = self.servers - jobs.mixing if mixed else self.servers
            freed = jobs.ends[np.maximum(jobs.turn - behind, 0)]
            # Misstamped jobs count as unqueued: a pile of zeros would pass for a sharp peak.
            start = np.where((jobs.found >= behind) & (freed < jobs.departure), freed, start)
        return (jobs.departure - start) // jobs.step

    @cached_property
    def cost(self) -> float:
        jobs, servers, cost = self.jobs, self.servers, entropy(self.service())
        if self.discipline == Discipline.SHARED:
            # Sharing stretches the last moment of a service by the number of jobs present.
            return cost + float(np.log(jobs.present).sum())
        if self.discipline == Discipline.NON_PREEMPTIVE:
            return cost + jobs.choosing() + MISSTAMPED * jobs.intruders(jobs.slack)
        if servers is None:
            return cost
        if servers > 1 and jobs.place_in_tie.any():
            # Jobs that arrive together are listed quickest first, which flatters a queue. That
            # order counts only at the price of having picked it.
            picking = float(np.log1p(jobs.place_in_tie[jobs.found >= servers]).sum())
            cost = min(cost, entropy(self.service(mixed=False)) + picking)
        return cost + MISSTAMPED * jobs.out_of_order(servers)

    @cached_property
    def ranks(self) -> Floats:
        service = self.service()
        # Where all that varies is the rounding, ranks would only show how it fell.
        return np.zeros(len(service)) if service.std() <= 1 else standard_ranks(service)

    @property
    def independent(self) -> bool:
        """Whether the service goes neither with the population before a job, nor after it."""
        return all(self.jobs.slight(self.ranks, load) for load in self.jobs.load_ranks)

    @property
    def likeness(self) -> float:
        """How many neighbouring jobs count as one, because their service would be alike."""
        size = min(_NEIGHBOURS, len(self.jobs) // 25)
        ranks = self.ranks[: len(self.jobs) // size * size]
        return max(1.0, float(np.mean(ranks.reshape(-1, size).sum(axis=1) ** 2)) / size)


def _columns(order: JobOrder, rows: slice, slack: int) -> dict[str, NDArray]:
    ups, ends = order.arrival, order.ends
    # Jobs that outlast several stretches are left out, so that the work stays bounded.
    horizon = min(int(ends[min(rows.stop + _MOST_JOBS, len(ends)) - 1]), NEVER - 1)
    places = rows.start + np.flatnonzero(order.departure[rows] <= horizon)
    arrival, departure = ups[places], order.departure[places]
    gone = np.minimum(ends.searchsorted(arrival, "right"), places)
    first = int(gone.min(initial=rows.start))
    # Jobs that leave together are taken to leave in order of arrival.
    leaving = np.argsort(departure, kind="stable")
    ranks, left = np.empty_like(leaving), departure[leaving]
    ranks[leaving] = ends.searchsorted(left) + np.arange(len(left)) - left.searchsorted(left)
    previous = np.where(ranks > 0, np.maximum(ends[ranks - 1], arrival), arrival)
    usual = max(1, round(float(np.mean(places - gone)))) if len(places) else 1
    later = np.minimum(ups.searchsorted(arrival, "right") + usual, len(ups))
    return {
        "arrival": arrival,
        "departure": departure,
        "found": places - gone,
        "present": np.maximum(ups.searchsorted(departure) - ranks, 1),
        "population_before": ups.searchsorted(arrival) - ends.searchsorted(arrival),
        "passed": order.others_leaving(arrival, departure, slack),
        "ends": ends[first : rows.stop],
        "turn": places - first,
        "previous": previous,
        "choices": np.where(previous > arrival, ups.searchsorted(previous) - ranks, 1),
        "oldest": (departure >= np.maximum.accumulate(departure)) & (ranks >= places),
        "newest": ups.searchsorted(previous) == places + 1,
        "share": _shares(order, arrival, departure),
        "next_arrivals": ups[later - 1] - arrival,
    }


def _shares(order: JobOrder, arrival: Ticks, departure: Ticks) -> Floats:
    if not len(arrival):
        return np.empty(0)
    steps = Count(order.arrival, order.ends).steps(Window(int(arrival[0]), int(departure.max())))
    virtual = np.append(0, np.cumsum(np.diff(steps.times) / np.maximum(steps.levels, 1)))
    return virtual[steps.times.searchsorted(departure)] - virtual[steps.times.searchsorted(arrival)]


def entropy(steps: Ticks) -> float:
    """−Σ log density of whole numbers of a clock's steps, by Vasicek's spacings.

    It says how spread out they are, whatever the shape of their distribution.
    """
    ordered = np.sort(steps)
    count = len(ordered)
    values = ordered + 0.5
    if not (new := ordered[1:] != ordered[:-1]).all():
        # Equal values are spread evenly over their step, so that the density is finite.
        firsts = np.flatnonzero(np.append(True, new))
        lengths = np.diff(firsts, append=count)
        place = np.arange(count) - firsts.repeat(lengths)
        values = ordered + (place + 0.5) / lengths.repeat(lengths)
    # Spacings follow a long tail better on a logarithmic scale.
    shifted = values + values[count // 2] / 2
    low, high, shares = _windows(count)
    spacing = np.log1p((values[high] - values[low]) / shifted[low])
    return float(np.log(np.maximum(spacing, 1e-300) * shifted / shares).sum())


@lru_cache(maxsize=2)
def _windows(count: int) -> tuple[Integers, Integers, Floats]:
    """The ranks around each rank. They narrow towards the ends, so no one extreme counts twice."""
    rank = np.arange(count)
    reach = np.minimum(4 + np.minimum(rank, rank[::-1]) // 2, 4 + int(_EITHER_SIDE * count))
    low, high = np.maximum(rank - reach, 0), np.minimum(rank + reach, count - 1)
    return low, high, (high - low) / count
