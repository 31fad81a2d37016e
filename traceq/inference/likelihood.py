"""The likelihood of a trace's departures under each system.

Given the arrivals, a system maps service times to departures and back. So the likelihood of a
system is that of the service times that it implies. Their density is estimated without a
parametric family, which makes the negative log-likelihood their entropy times their number. The
right system gives the least entropy, because a wrong one mixes waiting into the service times.

The tuned values were chosen by trial. `benchmarks/calibration.py naming` and
`benchmarks/evidence.py` measure the error rates that they give.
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

# A longer trace is sampled: this many jobs are taken, in this many stretches.
_SAMPLED_JOBS = 12_000
_SAMPLED_STRETCHES = 12
#: This is the negative log-likelihood of a job that a system could not have let through. It
#: amounts to assuming that 1 job in 400 has a wrong timestamp.
OUTLIER_PENALTY = 6.0
#: Service times count as independent of the load unless a test's z-score is larger than this.
INDEPENDENCE_CRITICAL_Z = 3.5
# A rank correlation up to this size is ignored, however significant it is.
_NEGLIGIBLE_CORRELATION = 0.05
# The variance inflation is estimated from batches of consecutive jobs.
_LARGEST_BATCH = 25
_FEWEST_BATCHES = 25
# Arrivals are bulk arrivals if the average job is tied with more than one in so many before it.
_BULK_ONE_IN = 20
# Vasicek's window holds this many values on either side, plus at most this share of all values.
_SMALLEST_HALF_WINDOW = 4
_HALF_WINDOW_SHARE = 0.03
# This floor keeps the logarithm of a spacing finite.
_SMALLEST_SPACING = 1e-300
# One server takes the oldest of the waiting jobs, the newest, or another.
_OLDEST, _NEWEST, _ANOTHER = _PICKS = range(3)


@dataclass(frozen=True, eq=False)
class JobSample(Orders):
    """The jobs that left: all those of a short trace, or stretches of a long one."""

    arrival: Ticks
    departure: Ticks
    #: The number of jobs that each job found on arriving.
    found: Integers
    #: The number of jobs present just before each job left.
    present: Integers
    #: The number present just before each job's instant of arrival. Unlike `found`, it is the same
    #: for tied jobs, of which the quickest is listed first and so finds fewest.
    population_before: Integers
    #: The number of other jobs that left during each job's stay.
    passed: Integers
    #: The sorted departures around the stretches. On c servers a job starts at `ends[turn − c]`.
    ends: Ticks
    turn: Integers
    #: The departure before each job's own, or the job's arrival if that is later.
    previous: Ticks
    #: The number of jobs that a single server had to choose from at `previous`.
    choices: Integers
    #: Whether each job was the earliest of those to arrive, and whether it was the latest.
    oldest: Mask
    newest: Mask
    #: The service that each job got if one server was shared: ∫ dt / n(t) over its stay.
    shared_service: Floats
    #: The time from each arrival until as many more jobs had arrived as are usually present.
    next_arrivals: Ticks

    @classmethod
    def of(cls, orders: Orders) -> JobSample:
        runs, rows = zip(*orders.stretches, strict=True)
        sampled = spread(rows, _SAMPLED_JOBS, _SAMPLED_STRETCHES)
        stretches = [(runs[run], part) for run, part in sampled]
        parts = [_columns(order, part, orders.slack) for order, part in stretches]
        earlier_ends = 0
        for part in parts:
            part["turn"] += earlier_ends
            earlier_ends += len(part["ends"])
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return cls(stretches, orders.slack, **columns)

    def __len__(self) -> int:
        return len(self.arrival)

    @cached_property
    def step(self) -> int:
        """The resolution of the timestamps, in ticks."""
        differences = np.append(self.departure - self.arrival, np.diff(self.arrival))
        return max(int(np.gcd.reduce(differences)), 1)

    @property
    def arrives_in_bulk(self) -> bool:
        """Whether the jobs arrive in so few batches that their order shows nothing."""
        return bool(self.place_in_tie.mean() > len(self) / _BULK_ONE_IN)

    def correlation_is_negligible(self, ranks: Floats, other_ranks: Floats) -> bool:
        """Whether Spearman's correlation of two standardized rankings is small or insignificant."""
        correlation = float(np.mean(ranks * other_ranks))
        critical = INDEPENDENCE_CRITICAL_Z / math.sqrt(len(self))
        return abs(correlation) <= max(_NEGLIGIBLE_CORRELATION, critical)

    @cached_property
    def place_in_tie(self) -> Integers:
        """The number of jobs that are listed before each job and arrive at the same instant."""
        places = np.arange(len(self))
        opens_tie = np.append(True, (np.diff(self.arrival) != 0) | (np.diff(self.turn) != 1))
        return places - np.maximum.accumulate(places * opens_tie)

    @cached_property
    def tie_shuffle(self) -> Integers:
        """The number of places by which each job moves when ties are broken at random."""
        places = np.arange(len(self))
        keys = places - self.place_in_tie + np.random.default_rng(0).random(len(self))
        return np.argsort(keys) - places

    @cached_property
    def population_ranks(self) -> Floats:
        """The standardized ranks of the population that each job found."""
        return standard_ranks(self.population_before)

    @cached_property
    def next_arrival_ranks(self) -> Floats:
        """The standardized ranks of `next_arrivals`, which measure the load after each job."""
        return standard_ranks(self.next_arrivals)

    def left_too_early(self, servers: int) -> Mask:
        """The jobs that left before one of so many servers, taken in turn, was free for them."""
        freed = self.ends[np.maximum(self.turn - servers, 0)]
        return np.asarray((self.found >= servers) & (freed >= self.departure))

    def order_negative_log_likelihood(self) -> float:
        """The negative log-likelihood of the order in which one server took the waiting jobs.

        It is that of the better of two models. In one, every waiting job is equally likely. In the
        other, the oldest, the newest and the rest each have a probability, with Laplace smoothing.
        """
        had_choice = self.choices > 1
        choices = self.choices[had_choice]
        pick = np.where(self.oldest, _OLDEST, np.where(self.newest, _NEWEST, _ANOTHER))[had_choice]
        counts = np.bincount(pick, minlength=len(_PICKS))
        categorical = -np.sum(counts * np.log((counts + 1) / (len(pick) + len(_PICKS))))
        categorical += np.log(choices[pick == _ANOTHER] - 1).sum()
        uniform = np.log(choices).sum()
        return float(min(categorical, uniform))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A system, and the service times that it implies for a sample of jobs."""

    jobs: JobSample
    discipline: Discipline
    servers: int | None

    def service(self, shuffle_ties: bool = True) -> Ticks:
        """The implied service time of each job, in steps of the clock."""
        jobs = self.jobs
        if self.discipline == Discipline.SHARED:
            return np.rint(jobs.shared_service / jobs.step).astype(np.int64)
        if self.servers is None:
            start = jobs.arrival
        elif self.servers == 1:
            start = jobs.previous
        else:
            behind = self.servers - jobs.tie_shuffle if shuffle_ties else self.servers
            freed = jobs.ends[np.maximum(jobs.turn - behind, 0)]
            # Outliers count as unqueued, since a pile of zeros would pass for a sharp peak.
            start = np.where((jobs.found >= behind) & (freed < jobs.departure), freed, jobs.arrival)
        return (jobs.departure - start) // jobs.step

    @cached_property
    def negative_log_likelihood(self) -> float:
        jobs = self.jobs
        of_service = entropy(self.service())
        if self.discipline == Discipline.SHARED:
            # Sharing stretches the last moment of a service by the number of jobs present.
            log_jacobian = float(np.log(jobs.present).sum())
            return of_service + log_jacobian
        if self.discipline == Discipline.NON_PREEMPTIVE:
            of_order = jobs.order_negative_log_likelihood()
            return of_service + of_order + OUTLIER_PENALTY * jobs.intruders(jobs.slack)
        if self.servers is None:
            return of_service
        if self.servers > 1 and jobs.place_in_tie.any():
            # Jobs that arrive together are listed quickest first, which favours a queue. The listed
            # order is therefore charged for being one of all the permutations of the ties.
            log_permutations = float(np.log1p(jobs.place_in_tie[jobs.found >= self.servers]).sum())
            as_listed = entropy(self.service(shuffle_ties=False)) + log_permutations
            of_service = min(of_service, as_listed)
        return of_service + OUTLIER_PENALTY * jobs.out_of_order(self.servers)

    @cached_property
    def ranks(self) -> Floats:
        """The standardized ranks of the service times, or zeros if only their rounding varies."""
        service = self.service()
        return np.zeros(len(service)) if service.std() <= 1 else standard_ranks(service)

    @property
    def independent_of_load(self) -> bool:
        """Whether a job's service is uncorrelated with the load both before it and after it."""
        jobs = self.jobs
        loads = (jobs.population_ranks, jobs.next_arrival_ranks)
        return all(jobs.correlation_is_negligible(self.ranks, load) for load in loads)

    @property
    def variance_inflation(self) -> float:
        """The factor by which autocorrelation inflates the variance of a mean of the ranks.

        It is estimated by batch means, and is 1 for independent service times.
        """
        size = min(_LARGEST_BATCH, len(self.jobs) // _FEWEST_BATCHES)
        whole_batches = self.ranks[: len(self.jobs) // size * size]
        sums = whole_batches.reshape(-1, size).sum(axis=1)
        return max(1.0, float(np.mean(sums**2)) / size)


def _columns(order: JobOrder, rows: slice, slack: int) -> dict[str, NDArray]:
    """The fields of a `JobSample` for one stretch of a run."""
    arrivals = order.arrival
    ends = order.ends
    # Jobs that outlast several stretches are left out, so that the work stays bounded.
    horizon = min(int(ends[min(rows.stop + _SAMPLED_JOBS, len(ends)) - 1]), NEVER - 1)
    places = rows.start + np.flatnonzero(order.departure[rows] <= horizon)
    arrival = arrivals[places]
    departure = order.departure[places]
    gone = np.minimum(ends.searchsorted(arrival, "right"), places)
    first = int(gone.min(initial=rows.start))
    exits = _places_among_departures(departure, ends)
    previous = np.where(exits > 0, np.maximum(ends[exits - 1], arrival), arrival)
    usually_found = max(1, round(float(np.mean(places - gone)))) if len(places) else 1
    later = np.minimum(arrivals.searchsorted(arrival, "right") + usually_found, len(arrivals))
    return {
        "arrival": arrival,
        "departure": departure,
        "found": places - gone,
        "present": np.maximum(arrivals.searchsorted(departure) - exits, 1),
        "population_before": arrivals.searchsorted(arrival) - ends.searchsorted(arrival),
        "passed": order.others_leaving(arrival, departure, slack),
        "ends": ends[first : rows.stop],
        "turn": places - first,
        "previous": previous,
        "choices": np.where(previous > arrival, arrivals.searchsorted(previous) - exits, 1),
        "oldest": (departure >= np.maximum.accumulate(departure)) & (exits >= places),
        "newest": arrivals.searchsorted(previous) == places + 1,
        "shared_service": _shared_service(order, arrival, departure),
        "next_arrivals": arrivals[later - 1] - arrival,
    }


def _places_among_departures(departure: Ticks, ends: Ticks) -> Integers:
    """The place of each departure in `ends`. Jobs that leave together do so in order of arrival."""
    leaving = np.argsort(departure, kind="stable")
    ordered = departure[leaving]
    place_in_tie = np.arange(len(ordered)) - ordered.searchsorted(ordered)
    places = np.empty_like(leaving)
    places[leaving] = ends.searchsorted(ordered) + place_in_tie
    return places


def _shared_service(order: JobOrder, arrival: Ticks, departure: Ticks) -> Floats:
    if not len(arrival):
        return np.empty(0)
    steps = Count(order.arrival, order.ends).steps(Window(int(arrival[0]), int(departure.max())))
    virtual = np.append(0, np.cumsum(np.diff(steps.times) / np.maximum(steps.levels, 1)))
    return virtual[steps.times.searchsorted(departure)] - virtual[steps.times.searchsorted(arrival)]


def entropy(steps: Ticks) -> float:
    """The sum of −log density over whole numbers of clock steps, by Vasicek's spacing estimator.

    It measures how spread out the values are, whatever the shape of their distribution.
    """
    ordered = np.sort(steps)
    count = len(ordered)
    values = ordered + 0.5
    differs = ordered[1:] != ordered[:-1]
    if not differs.all():
        # Equal values are spread evenly over their step, so that the density is finite.
        firsts = np.flatnonzero(np.append(True, differs))
        lengths = np.diff(firsts, append=count)
        place = np.arange(count) - firsts.repeat(lengths)
        values = ordered + (place + 0.5) / lengths.repeat(lengths)
    # Spacings follow a long tail better on a logarithmic scale.
    median = values[count // 2]
    shifted = values + median / 2
    low, high, shares = _windows(count)
    spacing = np.log1p((values[high] - values[low]) / shifted[low])
    return float(np.log(np.maximum(spacing, _SMALLEST_SPACING) * shifted / shares).sum())


@lru_cache(maxsize=2)
def _windows(count: int) -> tuple[Integers, Integers, Floats]:
    """The lowest and highest rank of the window around each rank, and its share of the values.

    The windows narrow towards the ends, so that no extreme value counts in many of them.
    """
    rank = np.arange(count)
    from_end = np.minimum(rank, rank[::-1])
    half_width = _SMALLEST_HALF_WINDOW + np.minimum(from_end // 2, int(_HALF_WINDOW_SHARE * count))
    low = np.maximum(rank - half_width, 0)
    high = np.minimum(rank + half_width, count - 1)
    return low, high, (high - low) / count
