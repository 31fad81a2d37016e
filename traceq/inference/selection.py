"""Choosing the system that best explains a trace, and saying whether the choice is safe."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Mask, Ticks
from traceq.core.discipline import Discipline
from traceq.inference.contradictions import tolerated
from traceq.inference.evidence import BEYOND_CHANCE, Evidence, Hypothesis
from traceq.measure.finding import UNKNOWN, Finding
from traceq.measure.stated import Stated
from traceq.measure.summary import standard_ranks

# Jobs that must have queued before their order counts as evidence.
_FEWEST_QUEUED = 30
# What a system must gain on one first-come-first-served server. A number of servers is fitted to
# the trace, so it must gain on having no queue too.
_HANDICAP = {
    Discipline.NON_PREEMPTIVE: 2.0,
    Discipline.NO_QUEUE: 2.0,
    Discipline.SHARED: 4.0,
    Discipline.FCFS: 7.5,
}
# A system whose cost is within this of the best is not ruled out; nor is a number of servers.
_MARGIN, _RANGE = 3.0, 5.0
# Service comes in spells if more than so many neighbouring jobs count as one.
_ALIKE = 2
# What spells alone let sharing gain on a job, for each factor of e in that number. From trials.
_SPELL_GAIN = 0.055


@dataclass(frozen=True)
class _Candidate:
    system: Hypothesis
    #: Whether the trace looks as this system would make it, beyond being likely under it.
    supported: bool
    #: How many times its handicap counts.
    weight: float = 1
    #: Whether many jobs come right up to a limit of this system, and next to none passes it.
    at_limit: bool = False
    servers_range: tuple[int, int] | None = None

    @property
    def cost(self) -> float:
        return self.system.cost + _HANDICAP[self.system.discipline] * self.weight


def likeliest(evidence: Evidence, stated: Stated) -> Finding | None:
    """The best of the systems that the user's statement leaves; None if none is possible."""
    unqueued = Hypothesis(evidence, Discipline.NO_QUEUE, None)
    in_turn = Hypothesis(evidence, Discipline.FCFS, 1)
    candidates = [*_one_server(evidence, in_turn), _shared(evidence, unqueued)]
    if stated.servers is None:
        candidates += [_pool(evidence), _Candidate(unqueued, unqueued.independent)]
    candidates = [c for c in candidates if stated.discipline in (None, c.system.discipline)]
    if any(each.at_limit for each in candidates):
        # Costs take service times to be independent. A hard limit needs no such assumption.
        candidates = [each for each in candidates if each.at_limit or each.system is in_turn]
    if not candidates:
        return None
    best, *rivals = sorted(candidates, key=lambda each: each.cost)
    if best.supported and _clear(evidence, best, rivals):
        system = best.system
        return Finding(system.servers, system.discipline, False, servers_range=best.servers_range)
    if stated != Stated():
        system = next((each for each in (best, *rivals) if each.supported), best).system
        return Finding(system.servers, system.discipline, assumed=True)
    # With no queue, jobs that found many others present stay no longer than the rest.
    if evidence.slight(unqueued.ranks, evidence.load_ranks[0]) and not evidence.simultaneous:
        return Finding(None, Discipline.NO_QUEUE, assumed=True)
    return UNKNOWN


def _one_server(evidence: Evidence, in_turn: Hypothesis) -> list[_Candidate]:
    plausible = _looks_like_service(evidence, in_turn.service())
    candidates = [_Candidate(in_turn, plausible, weight=0)] if evidence.allow(1) else []
    if not evidence.out_of_order(1):
        return candidates
    if tolerated(intruders := evidence.intruders(evidence.slack), len(evidence)):
        other = Hypothesis(evidence, Discipline.NON_PREEMPTIVE, 1)
        # These overtook a job that waited, by being served right after they came.
        next_in_line = int(np.count_nonzero((evidence.passed == 1) & (evidence.found > 1)))
        # When many are present, some job leaves during every stay, so none is seen to intrude.
        spare = next_in_line - 10 * intruders if plausible and other.independent else 0
        # The few jobs that jitter swaps make no other order a rival of first come first served.
        if spare >= 3 or not candidates:
            candidates.append(_Candidate(other, spare >= 3, at_limit=spare >= 20))
    return candidates


def _looks_like_service(evidence: Evidence, service: Ticks) -> bool:
    """Whether one server's implied service looks like service.

    A steady delay keeps the order too, but then the gaps between arrivals pass for service.
    So does a release in batches, but then most jobs seem to need none.
    """
    queued = evidence.previous > evidence.arrival
    if not queued.any() or evidence.simultaneous:
        return not queued.any()
    gaps = np.diff(evidence.arrival, prepend=evidence.arrival[0])
    echo = np.mean(standard_ranks(service[queued]) * standard_ranks(gaps[queued]))
    alone = np.median(service[~queued]) if np.count_nonzero(~queued) >= 5 else 0
    by_chance = 3 / np.count_nonzero(queued) ** 0.5
    return bool(echo < max(0.3, by_chance) and np.median(service[queued]) > alone / 4)


def _shared(evidence: Evidence, unqueued: Hypothesis) -> _Candidate:
    # Any trace can be read as shared, and slow spells of any cause make it look so.
    shared = Hypothesis(evidence, Discipline.SHARED, 1)
    steady = shared.likeness <= _ALIKE and shared.independent
    gain = (unqueued.cost - shared.cost) / len(evidence)
    return _Candidate(shared, steady and gain > _SPELL_GAIN * math.log(unqueued.likeness))


def _pool(evidence: Evidence) -> _Candidate:
    """Several servers with one queue, in order of arrival."""
    costs = _pool_costs(evidence)
    servers = min(costs, key=costs.__getitem__)
    pool = Hypothesis(evidence, Discipline.FCFS, servers)
    # Where neighbours are alike, a gain is more easily had by chance.
    likeness = pool.likeness
    near = [each for each in costs if costs[each] <= costs[servers] + _RANGE * likeness]
    # Jobs that arrive within one step of the clock hide that they overtake each other.
    fewest, most = min(near), max(near) + round(2 * float(evidence.place_in_tie.mean()))
    beyond, reaching = evidence.out_of_order(servers), evidence.out_of_order(servers - 1)
    queued = _enough(evidence.found >= servers)
    capped = reaching >= _FEWEST_QUEUED + 10 * beyond
    # At light load, any system has ten times fewer jobs that overtake two than overtake one. But
    # without a limit, the share that does is still about the square of the other share.
    hard = capped and (servers > 3 or reaching**2 / len(evidence) >= 60 + 40 * beyond)
    fair = pool.independent and _served_alike(pool, evidence.population_before >= servers)
    return _Candidate(
        pool,
        supported=hard or (capped and likeness <= _ALIKE) or (queued and fair),
        weight=likeness,
        at_limit=hard and queued,
        servers_range=(fewest, most) if fewest < most else None,
    )


def _served_alike(pool: Hypothesis, queued: Mask) -> bool:
    """Whether the service of jobs that queued differs from the rest's only by chance."""
    error = float(queued.std()) * len(queued) ** 0.5
    return not error or abs(float(pool.ranks[queued].sum())) / error <= BEYOND_CHANCE


def _enough(queued: Mask) -> bool:
    """Whether enough jobs queued. In a short trace, which has few to give, a fifth will do."""
    return int(np.count_nonzero(queued)) >= min(_FEWEST_QUEUED, len(queued) // 5)


def _clear(evidence: Evidence, best: _Candidate, rivals: list[_Candidate]) -> bool:
    """Whether enough jobs met each other, and no other kind of system comes close."""
    if best.system.servers != 1:
        # Many servers that are seldom all busy are much the same system as no queue.
        rivals = [each for each in rivals if each.system.servers == 1]
    return _enough(evidence.found > 0) and all(each.cost >= best.cost + _MARGIN for each in rivals)


def _pool_costs(evidence: Evidence) -> dict[int, float]:
    """The cost of some numbers of servers from 2 up: the best, and the ends of those near it."""
    most = max(int(evidence.found.max()) + 1, 2)
    fewest = bisect_left(range(most), True, lo=2, key=evidence.allow)
    # Overtaking gives only the fewest: with steady service, no job overtakes on any number.
    # The quickest jobs are then those that found a server free.
    delay = evidence.departure - evidence.arrival
    free = evidence.found[delay <= delay.min() + 2 * evidence.step].max() + 1
    usual = np.quantile(evidence.found, [0.002, 0.02, 0.1, 0.3, 0.6, 0.9])
    grid = np.geomspace(fewest, most, 2 + int(2 * math.log(most / fewest)))
    wanted = set(np.rint([free, *usual, *grid]).clip(fewest, most).astype(int).tolist())
    tried: dict[int, float] = {}
    while wanted:
        tried |= {each: Hypothesis(evidence, Discipline.FCFS, each).cost for each in sorted(wanted)}
        wanted = {servers for servers in _promising(tried) if servers >= fewest}
    return tried


def _promising(tried: dict[int, float]) -> set[int]:
    """Untried numbers halfway to the neighbours of the best, and of those nearly as good."""
    counts, best = sorted(tried), min(tried, key=tried.__getitem__)
    good = [servers for servers in counts if tried[servers] <= tried[best] + _RANGE]
    places = [counts.index(best) - 1, counts.index(best)]
    places += [counts.index(good[0]) - 1, counts.index(good[-1])]
    pairs = (counts[at : at + 2] for at in places if 0 <= at < len(counts) - 1)
    # Under steady service, a multiple of the true number does well too.
    fractions = {best // parts for parts in range(2, 8) if not best % parts}
    return ({(low + high) // 2 for low, high in pairs} | fractions) - tried.keys()
