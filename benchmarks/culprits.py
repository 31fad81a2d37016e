"""How often the kinds that made an incident are named: `python benchmarks/culprits.py [LOGS]`.

It prints the rates of docs/reference/traffic.md. Each log is of a random service with five routes.
"""

import sys
from collections import Counter

import numpy as np

from traceq.core.trace import Kinds, Trace
from traceq.measure.incidents import incidents_of
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.theory.kernels import ranked_starts

ROUTES = ("a", "b", "c", "d", "e")
REQUESTS = 8000
TROUBLES = ("one route surges", "one route slows", "all surge", "all slow", "a freeze")


def troubled(trouble, seed):
    """A log with one spell of trouble, and the route that is at fault if one is."""
    random = np.random.default_rng(seed)
    workers = int(random.choice([1, 2, 4, 8]))
    busy = random.uniform(0.4, 0.7)
    mix = random.dirichlet(np.full(len(ROUTES), 3))
    means = random.lognormal(0, 1, len(ROUTES))
    rate = busy * workers / (mix * means).sum()
    arrival = np.cumsum(random.exponential(1 / rate, REQUESTS))
    route = random.choice(len(ROUTES), REQUESTS, p=mix)
    begin = arrival[-1] * random.uniform(0.3, 0.6)
    end = begin + 0.04 * arrival[-1]
    culprit = int(random.integers(len(ROUTES))) if trouble.startswith("one") else None
    # The trouble raises the load to 1.5 times the capacity.
    load = busy * (1 if culprit is None else mix[culprit] * means[culprit] / (mix * means).sum())
    factor = 1 + (1.5 - busy) / load
    if "surge" in trouble:
        share = 1 if culprit is None else mix[culprit]
        extra = min(int((factor - 1) * share * rate * (end - begin)), REQUESTS // 4)
        more = random.choice(len(ROUTES), extra, p=mix) if culprit is None else [culprit] * extra
        arrival = np.append(arrival, random.uniform(begin, end, extra))
        route = np.append(route, more)[np.argsort(arrival)]
        arrival.sort()
    service = means[route] * random.lognormal(-0.18, 0.6, len(route))
    during = (arrival >= begin) & (arrival < end)
    if "slow" in trouble:
        service[during & (culprit is None or route == culprit)] *= factor
    ticks = np.rint(np.array([arrival, service]) * 1000).astype(np.int64)
    departure = ranked_starts(ticks[0], ticks[1], ticks[0], workers)[0] + ticks[1]
    if trouble == "a freeze":
        # The clock of the workers stands still, while requests keep coming.
        pause = int((end - begin) * 500)
        frozen = np.where(
            ticks[0] < begin * 1000, ticks[0], np.maximum(ticks[0] - pause, int(begin * 1000))
        )
        departure = ranked_starts(frozen, ticks[1], frozen, workers)[0] + ticks[1]
        departure[departure >= begin * 1000] += pause
    kinds = Kinds(route.astype(np.int32), ROUTES, "route")
    trace = Trace(ticks[0], departure, kinds=kinds).ordered()
    return trace, None if culprit is None else ROUTES[culprit]


def named(trouble, seed):
    """The routes that the largest incident names, or None with no incident; and the true one."""
    trace, culprit = troubled(trouble, seed)
    incidents = incidents_of(Observation(trace, [Run("", trace, trace.span())], None))
    largest = max(incidents, key=lambda each: each.jobs * each.delay, default=None)
    return largest and largest.kinds, culprit


def main(logs):
    print("| trouble | incidents found | the right route alone | no route | a wrong route |")
    for trouble in TROUBLES:
        counts = Counter()
        for kinds, culprit in (named(trouble, seed) for seed in range(logs)):
            if kinds is not None:
                counts["right" if kinds == (culprit,) else "wrong" if kinds else "none"] += 1
        shares = (f"{counts[key] / counts.total():.0%}" for key in ("right", "none", "wrong"))
        print(f"| {trouble} | {counts.total()} | {' | '.join(shares)} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
