"""Model selection: the system with the best penalized likelihood, and whether that choice is safe.

The tuned values were chosen by trial. `benchmarks/calibration.py naming` and
`benchmarks/evidence.py` measure the error rates that they give.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Mask, Ticks
from traceq.core.discipline import Discipline
from traceq.inference.contradictions import tolerated
from traceq.inference.likelihood import INDEPENDENCE_CRITICAL_Z, Hypothesis, JobSample
from traceq.measure.finding import UNKNOWN, Finding
from traceq.measure.stated import Stated
from traceq.measure.summary import standard_ranks

# Each system must gain this much log-likelihood over one first-come-first-served server. The entry
# for FCFS is that of several servers, whose number is fitted and so must gain over no queue too.
_COMPLEXITY_PENALTY = {
    Discipline.NON_PREEMPTIVE: 2.0,
    Discipline.NO_QUEUE: 2.0,
    Discipline.SHARED: 4.0,
    Discipline.FCFS: 7.5,
}
# The best system must beat every other kind of system by this log-likelihood ratio.
_DECISIVE_LOG_RATIO = 3.0
# The likelihood interval of the number of servers holds those within this log-ratio of the best.
_INTERVAL_LOG_RATIO = 5.0
# The order of the jobs counts as evidence if this many queued, or one in so many of a short trace.
_FEWEST_QUEUED = 30
_QUEUED_ONE_IN = 5
# Service times count as autocorrelated above this variance inflation.
_MOST_VARIANCE_INFLATION = 2
# Correlated service times falsely give processor sharing a log-likelihood per job of about this
# much times the logarithm of their variance inflation.
_SPURIOUS_SHARING_GAIN = 0.055

# One job that breaks a limit cancels this many jobs that come right up to it.
_VIOLATION_WEIGHT = 10
# One server that takes jobs out of order is supported by this many such jobs, net of violations.
# The larger number makes it a hard limit.
_REORDERED_TO_SUPPORT = 3
_REORDERED_FOR_HARD_LIMIT = 20
# A pool of up to this size is a hard limit only if, without one, so many violations would be
# expected, and so many more for each that is seen. These came with benchmarks/capacity.py.
_SMALL_POOL = 3
_FEWEST_EXPECTED_VIOLATIONS = 60
_EXPECTED_PER_VIOLATION = 40

# Implied service merely repeats the gaps between arrivals if its rank correlation with them is at
# least this large and has at least this z-score.
_GAP_CORRELATION = 0.3
_GAP_CRITICAL_Z = 3
# The median service of queued jobs must exceed this share of that of the others, if there are at
# least this many others.
_LEAST_QUEUED_SERVICE = 0.25
_FEWEST_UNQUEUED = 5

# The search for the number of servers begins at these quantiles of the population that jobs found,
# and on a geometric grid with this many points for each factor of e.
_STARTING_QUANTILES = (0.002, 0.02, 0.1, 0.3, 0.6, 0.9)
_GRID_DENSITY = 2
# The best number so far is also divided by each of these.
_DIVISORS = range(2, 8)


@dataclass(frozen=True)
class _Candidate:
    system: Hypothesis
    #: Whether the trace passes this system's own checks, beyond being likely under it.
    supported: bool
    #: The factor on its complexity penalty.
    penalty_weight: float = 1
    #: Whether many jobs come right up to a limit of this system, and next to none passes it.
    hard_limit: bool = False
    servers_range: tuple[int, int] | None = None

    @property
    def score(self) -> float:
        """The penalized negative log-likelihood. The lowest is the best."""
        penalty = _COMPLEXITY_PENALTY[self.system.discipline] * self.penalty_weight
        return self.system.negative_log_likelihood + penalty


def likeliest(jobs: JobSample, stated: Stated) -> Finding | None:
    """The best of the systems that the user's statement allows, or None if none is possible."""
    no_queue = Hypothesis(jobs, Discipline.NO_QUEUE, None)
    one_fcfs = Hypothesis(jobs, Discipline.FCFS, 1)
    candidates = [*_one_server(jobs, one_fcfs), _shared(jobs, no_queue)]
    if stated.servers is None:
        candidates += [_several_servers(jobs), _Candidate(no_queue, no_queue.independent_of_load)]
    candidates = [c for c in candidates if stated.discipline in (None, c.system.discipline)]
    if any(each.hard_limit for each in candidates):
        # The likelihoods assume independent service times. A hard limit needs no such assumption.
        candidates = [each for each in candidates if each.hard_limit or each.system is one_fcfs]
    if not candidates:
        return None
    best, *rivals = sorted(candidates, key=lambda each: each.score)
    if best.supported and _is_decisive(jobs, best, rivals):
        system = best.system
        return Finding(
            system.servers, system.discipline, assumed=False, servers_range=best.servers_range
        )
    if stated != Stated():
        system = next((each for each in (best, *rivals) if each.supported), best).system
        return Finding(system.servers, system.discipline, assumed=True)
    # With no queue, jobs that found many others present stay no longer than the rest.
    unaffected = jobs.correlation_is_negligible(no_queue.ranks, jobs.population_ranks)
    if unaffected and not jobs.arrives_in_bulk:
        return Finding(None, Discipline.NO_QUEUE, assumed=True)
    return UNKNOWN


def _one_server(jobs: JobSample, one_fcfs: Hypothesis) -> list[_Candidate]:
    """The possible candidates of one server: in order of arrival, and in any order."""
    plausible = _looks_like_service(jobs, one_fcfs.service())
    candidates = [_Candidate(one_fcfs, plausible, penalty_weight=0)] if jobs.allow(1) else []
    if not jobs.out_of_order(1):
        return candidates
    intruders = jobs.intruders(jobs.slack)
    if not tolerated(intruders, len(jobs)):
        return candidates
    any_order = Hypothesis(jobs, Discipline.NON_PREEMPTIVE, 1)
    # When many are present, some job leaves during every stay, so none is seen to intrude. The
    # evidence is the jobs that overtook one that waited, by being served right after they came.
    reordered = 0
    if plausible and any_order.independent_of_load:
        served_next = int(np.count_nonzero((jobs.passed == 1) & (jobs.found > 1)))
        reordered = served_next - _VIOLATION_WEIGHT * intruders
    supported = reordered >= _REORDERED_TO_SUPPORT
    # The few jobs that jitter swaps make no other order a rival of first come first served.
    if supported or not candidates:
        hard_limit = reordered >= _REORDERED_FOR_HARD_LIMIT
        candidates.append(_Candidate(any_order, supported, hard_limit=hard_limit))
    return candidates


def _looks_like_service(jobs: JobSample, service: Ticks) -> bool:
    """Whether the service times that one server implies are more than an artefact.

    A constant delay keeps the order too, but then the gaps between arrivals pass for service.
    A release in batches also does, but then most jobs seem to need no service.
    """
    queued = jobs.previous > jobs.arrival
    if not queued.any():
        return True
    if jobs.arrives_in_bulk:
        return False
    gaps = np.diff(jobs.arrival, prepend=jobs.arrival[0])
    correlation = np.mean(standard_ranks(service[queued]) * standard_ranks(gaps[queued]))
    critical = _GAP_CRITICAL_Z / np.count_nonzero(queued) ** 0.5
    if correlation >= max(_GAP_CORRELATION, critical):
        return False
    unqueued = service[~queued]
    usual = np.median(unqueued) if len(unqueued) >= _FEWEST_UNQUEUED else 0
    return bool(np.median(service[queued]) > _LEAST_QUEUED_SERVICE * usual)


def _shared(jobs: JobSample, no_queue: Hypothesis) -> _Candidate:
    """The candidate of processor sharing, which slow spells of any cause can imitate."""
    shared = Hypothesis(jobs, Discipline.SHARED, 1)
    uncorrelated = shared.variance_inflation <= _MOST_VARIANCE_INFLATION
    gain_per_job = (no_queue.negative_log_likelihood - shared.negative_log_likelihood) / len(jobs)
    spurious_gain = _SPURIOUS_SHARING_GAIN * math.log(no_queue.variance_inflation)
    supported = uncorrelated and shared.independent_of_load and gain_per_job > spurious_gain
    return _Candidate(shared, supported)


def _several_servers(jobs: JobSample) -> _Candidate:
    """The candidate of several servers that take jobs from one queue in order of arrival."""
    profile = _profile_likelihood(jobs)
    servers = min(profile, key=profile.__getitem__)
    pool = Hypothesis(jobs, Discipline.FCFS, servers)
    # As in a quasi-likelihood, correlated jobs carry less information than independent ones.
    inflation = pool.variance_inflation
    cutoff = profile[servers] + _INTERVAL_LOG_RATIO * inflation
    interval = [count for count in profile if profile[count] <= cutoff]
    # Jobs that arrive within one step of the clock hide that they overtake each other.
    mean_tied = 2 * float(jobs.place_in_tie.mean())
    fewest = min(interval)
    most = max(interval) + round(mean_tied)

    violations = jobs.out_of_order(servers)
    at_limit = jobs.out_of_order(servers - 1)
    capped = at_limit >= _FEWEST_QUEUED + _VIOLATION_WEIGHT * violations
    hard_limit = capped and not _explained_by_light_load(servers, at_limit, violations, len(jobs))
    uncorrelated = inflation <= _MOST_VARIANCE_INFLATION
    enough_queued = _enough(jobs.found >= servers)
    unbiased = pool.independent_of_load and _same_service(pool, jobs.population_before >= servers)
    return _Candidate(
        pool,
        supported=hard_limit or (capped and uncorrelated) or (enough_queued and unbiased),
        penalty_weight=inflation,
        hard_limit=hard_limit and enough_queued,
        servers_range=(fewest, most) if fewest < most else None,
    )


def _explained_by_light_load(servers: int, at_limit: int, violations: int, jobs: int) -> bool:
    """Whether so few jobs could pass the limit of a small pool even if there were no limit.

    At light load, far fewer jobs overtake two others than one, in any system. Without a limit,
    the first share is about the square of the second.
    """
    expected = at_limit**2 / jobs
    needed = _FEWEST_EXPECTED_VIOLATIONS + _EXPECTED_PER_VIOLATION * violations
    return servers <= _SMALL_POOL and expected < needed


def _same_service(pool: Hypothesis, queued: Mask) -> bool:
    """Whether a rank-sum test finds no difference between the service of queued and other jobs."""
    standard_error = float(queued.std()) * len(queued) ** 0.5
    if not standard_error:
        return True
    return abs(float(pool.ranks[queued].sum())) / standard_error <= INDEPENDENCE_CRITICAL_Z


def _enough(queued: Mask) -> bool:
    """Whether enough jobs queued for their order to count as evidence."""
    return int(np.count_nonzero(queued)) >= min(_FEWEST_QUEUED, len(queued) // _QUEUED_ONE_IN)


def _is_decisive(jobs: JobSample, best: _Candidate, rivals: list[_Candidate]) -> bool:
    """Whether enough jobs met each other, and no other kind of system comes close."""
    if best.system.servers != 1:
        # Many servers that are seldom all busy are much the same system as no queue.
        rivals = [each for each in rivals if each.system.servers == 1]
    unrivalled = all(each.score >= best.score + _DECISIVE_LOG_RATIO for each in rivals)
    return _enough(jobs.found > 0) and unrivalled


def _profile_likelihood(jobs: JobSample) -> dict[int, float]:
    """The negative log-likelihood of some numbers of servers from 2 up.

    They include the best number and the ends of its likelihood interval.
    """
    most = max(int(jobs.found.max()) + 1, 2)
    fewest = bisect_left(range(most), True, lo=2, key=jobs.allow)
    # Overtaking gives only a lower bound: with constant service, no job overtakes on any number.
    # The quickest jobs, up to rounding at both ends, are then those that found a server free.
    delay = jobs.departure - jobs.arrival
    quickest = delay <= delay.min() + 2 * jobs.step
    from_quickest = jobs.found[quickest].max() + 1
    quantiles = np.quantile(jobs.found, _STARTING_QUANTILES)
    grid = np.geomspace(fewest, most, 2 + int(_GRID_DENSITY * math.log(most / fewest)))
    guesses = np.rint([from_quickest, *quantiles, *grid]).clip(fewest, most)
    untried = set(guesses.astype(int).tolist())
    profile: dict[int, float] = {}
    while untried:
        for servers in sorted(untried):
            profile[servers] = Hypothesis(jobs, Discipline.FCFS, servers).negative_log_likelihood
        untried = {servers for servers in _refinements(profile) if servers >= fewest}
    return profile


def _refinements(profile: dict[int, float]) -> set[int]:
    """The untried numbers that bisect the gaps beside the best and at the ends of its interval."""
    counts = sorted(profile)
    best = min(profile, key=profile.__getitem__)
    interval = [count for count in counts if profile[count] <= profile[best] + _INTERVAL_LOG_RATIO]
    # Gap i lies between counts[i] and counts[i + 1].
    gaps = [counts.index(best) - 1, counts.index(best)]
    gaps += [counts.index(interval[0]) - 1, counts.index(interval[-1])]
    midpoints = {(counts[i] + counts[i + 1]) // 2 for i in gaps if 0 <= i < len(counts) - 1}
    # Under constant service, a multiple of the true number does well too.
    fractions = {best // divisor for divisor in _DIVISORS if best % divisor == 0}
    return (midpoints | fractions) - profile.keys()
