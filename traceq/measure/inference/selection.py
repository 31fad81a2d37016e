"""Choosing the system that best explains a trace, and saying whether the choice is safe."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from traceq.core.discipline import Discipline
from traceq.measure.inference.evidence import Evidence
from traceq.measure.inference.system import UNKNOWN, Stated, System, tolerated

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
# Service that goes with the population counts against a system from this rank correlation up, and
# from this many standard errors.
_DEPENDENT, _BEYOND_CHANCE = 0.05, 3.5
# Service comes in spells if more than so many neighbouring jobs count as one.
_ALIKE = 2
# What spells alone let sharing gain on a job, for each factor of e in that number. From trials.
_SPELL_GAIN = 0.055


@dataclass(frozen=True)
class _Candidate:
    discipline: Discipline
    servers: int | None
    cost: float
    #: Whether the trace looks as this system would make it, beyond being likely under it.
    supported: bool
    #: Whether many jobs come right up to a limit of this system, and next to none passes it.
    at_limit: bool = False
    servers_range: tuple[int, int] | None = None


def likeliest(evidence: Evidence, stated: Stated) -> System | None:
    """The best of the systems that the user's statement leaves; None if none is possible."""
    candidates = [*_one_server(evidence), _shared(evidence)]
    if stated.servers is None:
        candidates += [_pool(evidence), _no_queue(evidence)]
    candidates = [each for each in candidates if stated.discipline in (None, each.discipline)]
    if any(each.at_limit for each in candidates):
        # Costs take service times to be independent. A hard limit needs no such assumption.
        candidates = [
            each
            for each in candidates
            if each.at_limit or (each.discipline, each.servers) == (Discipline.FCFS, 1)
        ]
    if not candidates:
        return None
    best, *rivals = sorted(candidates, key=lambda each: each.cost)
    if best.supported and _clear(evidence, best, rivals):
        return System(best.servers, best.discipline, False, servers_range=best.servers_range)
    if stated != Stated():
        best = next((each for each in (best, *rivals) if each.supported), best)
        return System(best.servers, best.discipline, assumed=True)
    return System(None, Discipline.NO_QUEUE, assumed=True) if _no_growth(evidence) else UNKNOWN


def _one_server(evidence: Evidence) -> list[_Candidate]:
    candidates, plausible = [], evidence.serves_in_turn()
    if tolerated(evidence.out_of_order(1, evidence.slack), len(evidence)):
        cost = evidence.cost(Discipline.FCFS, 1)
        candidates.append(_Candidate(Discipline.FCFS, 1, cost, plausible))
    if evidence.out_of_order(1, 0) and tolerated(intruders := evidence.intruders(), len(evidence)):
        # When many are present, some job leaves during every stay, so none is seen to intrude.
        plausible &= _independent(evidence, Discipline.NON_PREEMPTIVE, 1)
        spare = (evidence.next_in_line() - 10 * intruders) * plausible
        cost = evidence.cost(Discipline.NON_PREEMPTIVE, 1) + _HANDICAP[Discipline.NON_PREEMPTIVE]
        # The few jobs that jitter swaps make no other order a rival of first come first served.
        if spare >= 3 or not candidates:
            order = _Candidate(Discipline.NON_PREEMPTIVE, 1, cost, spare >= 3, spare >= 20)
            candidates.append(order)
    return candidates


def _shared(evidence: Evidence) -> _Candidate:
    # Any trace can be read as shared, and slow spells of any cause make it look so.
    shared = Discipline.SHARED
    steady = evidence.likeness(shared, 1) <= _ALIKE and _independent(evidence, shared, 1)
    cost = evidence.cost(shared, 1)
    gain = (evidence.cost(Discipline.NO_QUEUE, None) - cost) / len(evidence)
    by_spells = _SPELL_GAIN * math.log(evidence.likeness(Discipline.NO_QUEUE, None))
    return _Candidate(shared, 1, cost + _HANDICAP[shared], steady and gain > by_spells)


def _no_queue(evidence: Evidence) -> _Candidate:
    cost = evidence.cost(Discipline.NO_QUEUE, None) + _HANDICAP[Discipline.NO_QUEUE]
    return _Candidate(
        Discipline.NO_QUEUE, None, cost, _independent(evidence, Discipline.NO_QUEUE, None)
    )


def _pool(evidence: Evidence) -> _Candidate:
    """Several servers with one queue, in order of arrival."""
    costs = pool_costs(evidence, _RANGE)
    servers = min(costs, key=costs.__getitem__)
    # Where neighbours are alike, a gain is more easily had by chance.
    likeness = evidence.likeness(Discipline.FCFS, servers)
    near = [each for each in costs if costs[each] <= costs[servers] + _RANGE * likeness]
    # Jobs that arrive within one step of the clock hide that they overtake each other.
    near.append(max(near) + round(2 * evidence.tied))
    beyond, reaching = (evidence.out_of_order(servers - less, 0) for less in (0, 1))
    queued = int(np.count_nonzero(evidence.found >= servers)) >= _fewest_queued(evidence)
    capped = reaching >= _FEWEST_QUEUED + 10 * beyond
    # At light load, any system has ten times fewer jobs that overtake two than overtake one. But
    # without a limit, the share that does is still about the square of the other share.
    hard = capped and (servers > 3 or reaching**2 / len(evidence) >= 60 + 40 * beyond)
    fair = (
        _independent(evidence, Discipline.FCFS, servers)
        and evidence.contrast(servers) <= _BEYOND_CHANCE
    )
    return _Candidate(
        Discipline.FCFS,
        servers,
        costs[servers] + _HANDICAP[Discipline.FCFS] * likeness,
        supported=hard or (capped and likeness <= _ALIKE) or (queued and fair),
        at_limit=hard and queued,
        servers_range=(min(near), max(near)) if min(near) < max(near) else None,
    )


def _independent(evidence: Evidence, discipline: Discipline, servers: int | None) -> bool:
    return _slight(evidence, max(evidence.dependence(discipline, servers)))


def _slight(evidence: Evidence, dependence: float) -> bool:
    return dependence <= max(_DEPENDENT, _BEYOND_CHANCE / math.sqrt(len(evidence)))


def _no_growth(evidence: Evidence) -> bool:
    """Whether jobs that found many others present stayed no longer than the rest."""
    growth = evidence.dependence(Discipline.NO_QUEUE, None)[0]
    return _slight(evidence, growth) and not evidence.simultaneous


def _fewest_queued(evidence: Evidence) -> int:
    return min(_FEWEST_QUEUED, len(evidence) // 5)


def _clear(evidence: Evidence, best: _Candidate, rivals: list[_Candidate]) -> bool:
    """Whether enough jobs met each other, and no other kind of system comes close."""
    if np.count_nonzero(evidence.found) < _fewest_queued(evidence):
        return False
    if best.servers != 1:
        # Many servers that are seldom all busy are much the same system as no queue.
        rivals = [each for each in rivals if each.servers == 1]
    return all(each.cost >= best.cost + _MARGIN for each in rivals)


def pool_costs(evidence: Evidence, near: float) -> dict[int, float]:
    """The cost of some numbers from 2 up: the best, and the ends of those within `near` of it."""
    most = max(int(evidence.found.max()) + 1, 2)

    def possible(servers: int) -> bool:
        return tolerated(evidence.out_of_order(servers, evidence.slack), len(evidence))

    fewest = bisect_left(range(most), True, lo=2, key=possible)
    # Overtaking gives only the fewest: with steady service, no job overtakes on any number.
    # The quickest jobs are then those that found a server free.
    delay = evidence.departure - evidence.arrival
    free = evidence.found[delay <= delay.min() + 2 * evidence.step].max() + 1
    usual = np.quantile(evidence.found, [0.002, 0.02, 0.1, 0.3, 0.6, 0.9])
    grid = np.geomspace(fewest, most, 2 + int(2 * math.log(most / fewest)))
    wanted = set(np.rint([free, *usual, *grid]).clip(fewest, most).astype(int).tolist())
    tried: dict[int, float] = {}
    while wanted:
        tried |= {servers: evidence.cost(Discipline.FCFS, servers) for servers in sorted(wanted)}
        wanted = {servers for servers in _promising(tried, near) if servers >= fewest}
    return tried


def _promising(tried: dict[int, float], near: float) -> set[int]:
    """Untried numbers halfway to the neighbours of the best, and of those nearly as good."""
    counts, best = sorted(tried), min(tried, key=tried.__getitem__)
    good = [servers for servers in counts if tried[servers] <= tried[best] + near]
    places = [counts.index(best) - 1, counts.index(best)]
    places += [counts.index(good[0]) - 1, counts.index(good[-1])]
    pairs = (counts[at : at + 2] for at in places if 0 <= at < len(counts) - 1)
    # Under steady service, a multiple of the true number does well too.
    fractions = {best // parts for parts in range(2, 8) if not best % parts}
    return ({(low + high) // 2 for low, high in pairs} | fractions) - tried.keys()
