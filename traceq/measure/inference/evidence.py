"""How well each system explains a trace's departures.

Given the arrivals, a system turns service times into departures and back. So the likelihood of a
system is that of the service times it implies, and the right one makes them the least spread out:
a wrong one mixes waiting into them. A cost here is minus the logarithm of such a likelihood.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats, Ticks
from traceq.core.discipline import Discipline
from traceq.core.trace import NEVER, Window
from traceq.measure.inference.overtaking import JobOrder
from traceq.measure.sampling import spread
from traceq.measure.summary import standard_ranks
from traceq.measure.sweep import Count

_MOST_JOBS = 12_000
_PIECES = 12
_NEIGHBOURS = 25
#: The cost of a job that a system could not have let through: as if 1 in 400 were misstamped.
MISSTAMPED = 6.0

Counts = NDArray[np.intp]

# Each density is taken from this share of the values on either side.
_EITHER_SIDE = 0.03


@dataclass(frozen=True, eq=False)
class Evidence:
    """The jobs that left, of a short trace or of stretches of a long one."""

    stretches: Sequence[tuple[JobOrder, slice]]
    #: The ticks by which rounding may have moved a stamp.
    slack: int
    arrival: Ticks
    departure: Ticks
    #: How many jobs each one found on arriving, and how many there were just before it left.
    found: Counts
    present: Counts
    #: How many were there just before its instant. Among jobs that tie, the quickest finds fewest.
    population_before: Counts
    #: How many others left during its stay.
    passed: Counts
    #: The departures around the stretches. On c servers a job starts at `ends[turn − c]`.
    ends: Ticks
    turn: Counts
    #: When the job before it left, and how many a single server then had to choose from.
    previous: Ticks
    choices: Counts
    #: Whether it was then the earliest of them to arrive, and whether the latest.
    oldest: NDArray[np.bool_]
    newest: NDArray[np.bool_]
    #: ∫ dt / n(t) over its stay.
    share: Floats
    #: The time until as many more jobs had arrived as are usually present.
    next_arrivals: Ticks
    _ranked: dict[tuple[Discipline, int | None], Floats] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, orders: Sequence[JobOrder], slack: int) -> Evidence | None:
        picked = spread([slice(0, len(each)) for each in orders], _MOST_JOBS, _PIECES)
        stretches = [(orders[run], rows) for run, rows in picked]
        parts: list[dict[str, Any]] = []
        before = 0
        for job_order, rows in stretches:
            parts.append(part := _columns(job_order, rows, slack))
            part["turn"] += before
            before += len(part["ends"])
        if not parts:
            return None
        return cls(
            stretches,
            slack,
            **{name: np.concatenate([p[name] for p in parts]) for name in parts[0]},
        )

    def __len__(self) -> int:
        return len(self.arrival)

    @cached_property
    def step(self) -> int:
        """The ticks by which the times move."""
        differences = np.append(self.departure - self.arrival, np.diff(self.arrival))
        return max(int(np.gcd.reduce(differences)), 1)

    @property
    def tied(self) -> float:
        """How many jobs are listed before a job at its own instant, on average."""
        return float(self._place_in_tie.mean())

    @property
    def simultaneous(self) -> bool:
        """Whether the jobs arrive in so few batches that their order shows nothing."""
        return self.tied > len(self) / 20

    def service(self, discipline: Discipline, servers: int | None, mixed: bool = True) -> Ticks:
        """What each job needed under a system, in steps. `mixed` puts ties in a random order."""
        if discipline == Discipline.SHARED:
            return np.rint(self.share / self.step).astype(np.int64)
        start = self.arrival
        if servers == 1:
            start = self.previous
        elif servers is not None:
            behind = servers - self._mixing if mixed else servers
            freed = self.ends[np.maximum(self.turn - behind, 0)]
            # Misstamped jobs count as unqueued: a pile of zeros would pass for a sharp peak.
            start = np.where((self.found >= behind) & (freed < self.departure), freed, start)
        return (self.departure - start) // self.step

    def cost(self, discipline: Discipline, servers: int | None) -> float:
        cost = entropy(self.service(discipline, servers))
        if discipline == Discipline.SHARED:
            # Sharing stretches the last moment of a service by the number of jobs present.
            return cost + float(np.log(self.present).sum())
        if discipline == Discipline.NON_PREEMPTIVE:
            return cost + self._choosing() + MISSTAMPED * self.intruders()
        if servers is None:
            return cost
        if servers > 1 and self._place_in_tie.any():
            # Jobs that arrive together are listed quickest first, which flatters a queue. That
            # order counts only at the price of having picked it.
            picking = float(np.log1p(self._place_in_tie[self.found >= servers]).sum())
            cost = min(cost, entropy(self.service(discipline, servers, mixed=False)) + picking)
        return cost + MISSTAMPED * self.out_of_order(servers, 0)

    def out_of_order(self, servers: int, slack: int) -> int:
        return sum(
            job_order.out_of_order(servers, slack, rows) for job_order, rows in self.stretches
        )

    def intruders(self) -> int:
        return sum(len(job_order.intruders(self.slack, rows)) for job_order, rows in self.stretches)

    def next_in_line(self) -> int:
        """How many jobs overtook one that waited, by being served right after they came."""
        return int(np.count_nonzero((self.passed == 1) & (self.found > 1)))

    def dependence(self, discipline: Discipline, servers: int | None) -> tuple[float, float]:
        """How much the implied service goes with the population before a job, and after it."""
        ranks = self._ranks(discipline, servers)
        before, after = (abs(float(np.mean(ranks * load))) for load in self._load_ranks)
        return before, after

    def likeness(self, discipline: Discipline, servers: int | None) -> float:
        """How many neighbouring jobs count as one, because their service would be alike."""
        size = min(_NEIGHBOURS, len(self) // 25)
        ranks = self._ranks(discipline, servers)[: len(self) // size * size]
        return max(1.0, float(np.mean(ranks.reshape(-1, size).sum(axis=1) ** 2)) / size)

    def serves_in_turn(self) -> bool:
        """Whether one server's implied service looks like service.

        A steady delay keeps the order too, but then the gaps between arrivals pass for service.
        So does a release in batches, but then most jobs seem to need none.
        """
        service, queued = self.service(Discipline.FCFS, 1), self.previous > self.arrival
        if not queued.any() or self.simultaneous:
            return not queued.any()
        gaps = np.diff(self.arrival, prepend=self.arrival[0])
        echo = np.mean(standard_ranks(service[queued]) * standard_ranks(gaps[queued]))
        alone = np.median(service[~queued]) if np.count_nonzero(~queued) >= 5 else 0
        by_chance = 3 / np.count_nonzero(queued) ** 0.5
        return bool(echo < max(0.3, by_chance) and np.median(service[queued]) > alone / 4)

    def contrast(self, servers: int) -> float:
        """By how many standard errors the service of jobs that queued differs from the rest."""
        queued = self.population_before >= servers
        if queued.all() or not queued.any():
            return 0.0
        excess = float(self._ranks(Discipline.FCFS, servers)[queued].sum())
        return abs(excess) / (float(queued.std()) * len(self) ** 0.5)

    @cached_property
    def _place_in_tie(self) -> Counts:
        places = np.arange(len(self))
        opens = np.append(True, (np.diff(self.arrival) != 0) | (np.diff(self.turn) != 1))
        return places - np.maximum.accumulate(places * opens)

    @cached_property
    def _mixing(self) -> Counts:
        """The places by which each job moves when those that tie are shuffled."""
        places = np.arange(len(self))
        keys = places - self._place_in_tie + np.random.default_rng(0).random(len(self))
        return np.argsort(keys) - places

    @cached_property
    def _load_ranks(self) -> tuple[Floats, Floats]:
        return standard_ranks(self.population_before), standard_ranks(self.next_arrivals)

    def _ranks(self, discipline: Discipline, servers: int | None) -> Floats:
        if (key := (discipline, servers)) not in self._ranked:
            service = self.service(discipline, servers)
            # Where all that varies is the rounding, ranks would only show how it fell.
            steady = service.std() <= 1
            self._ranked[key] = np.zeros(len(self)) if steady else standard_ranks(service)
        return self._ranked[key]

    def _choosing(self) -> float:
        """The cost of the picks from the queue, by how often they are its oldest and newest."""
        free = self.choices > 1
        kind = np.where(self.oldest, 0, np.where(self.newest, 1, 2))[free]
        counts = np.bincount(kind, minlength=3)
        by_kind = -np.sum(counts * np.log((counts + 1) / (len(kind) + 3)))
        by_kind += np.log(self.choices[free][kind == 2] - 1).sum()
        return float(min(by_kind, np.log(self.choices[free]).sum()))


def _columns(job_order: JobOrder, rows: slice, slack: int) -> dict[str, NDArray]:
    ups, ends = job_order.arrival, job_order.ends
    # Jobs that outlast several stretches are left out, so that the work stays bounded.
    horizon = min(int(ends[min(rows.stop + _MOST_JOBS, len(ends)) - 1]), NEVER - 1)
    places = rows.start + np.flatnonzero(job_order.departure[rows] <= horizon)
    arrival, departure = ups[places], job_order.departure[places]
    gone = np.minimum(ends.searchsorted(arrival, "right"), places)
    first = int(gone.min(initial=rows.start))
    # Jobs that leave together are taken to leave in order of arrival.
    order = np.argsort(departure, kind="stable")
    ranks = np.empty_like(order)
    in_order = departure[order]
    ranks[order] = (
        ends.searchsorted(in_order) + np.arange(len(order)) - in_order.searchsorted(in_order)
    )
    previous = np.where(ranks > 0, np.maximum(ends[ranks - 1], arrival), arrival)
    usual = max(1, round(float(np.mean(places - gone)))) if len(places) else 1
    return {
        "arrival": arrival,
        "departure": departure,
        "found": places - gone,
        "present": np.maximum(ups.searchsorted(departure) - ranks, 1),
        "population_before": ups.searchsorted(arrival) - ends.searchsorted(arrival),
        "passed": job_order.others_leaving(arrival, departure, slack),
        "ends": ends[first : rows.stop],
        "turn": places - first,
        "previous": previous,
        "choices": np.where(previous > arrival, ups.searchsorted(previous) - ranks, 1),
        "oldest": (departure >= np.maximum.accumulate(departure)) & (ranks >= places),
        "newest": ups.searchsorted(previous) == places + 1,
        "share": _shares(job_order, arrival, departure),
        "next_arrivals": ups[np.minimum(ups.searchsorted(arrival, "right") + usual, len(ups)) - 1]
        - arrival,
    }


def _shares(job_order: JobOrder, arrival: Ticks, departure: Ticks) -> Floats:
    if not len(arrival):
        return np.empty(0)
    steps = Count(job_order.arrival, job_order.ends).steps(
        Window(int(arrival[0]), int(departure.max()))
    )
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
        values = ordered + (np.arange(count) - firsts.repeat(lengths) + 0.5) / lengths.repeat(
            lengths
        )
    # Spacings follow a long tail better on a logarithmic scale.
    shifted = values + values[count // 2] / 2
    low, high, shares = _windows(count)
    spacing = np.log1p((values[high] - values[low]) / shifted[low])
    return float(np.log(np.maximum(spacing, 1e-300) * shifted / shares).sum())


@lru_cache(maxsize=2)
def _windows(count: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The ranks around each rank. They narrow towards the ends, so no one extreme counts twice."""
    rank = np.arange(count)
    reach = np.minimum(4 + np.minimum(rank, rank[::-1]) // 2, 4 + int(_EITHER_SIDE * count))
    low, high = np.maximum(rank - reach, 0), np.minimum(rank + reach, count - 1)
    return low, high, (high - low) / count
