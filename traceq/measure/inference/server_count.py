"""Searching for the number of servers that share one queue."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from traceq.core.discipline import Discipline
from traceq.measure.inference.contradiction import tolerated
from traceq.measure.inference.evidence import Evidence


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
