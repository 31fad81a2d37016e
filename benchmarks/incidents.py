"""How often incidents are found: `python benchmarks/incidents.py [--seed N] [--traces N]`.

It prints the rates of docs/methods/capacity.md, and exits with 1 if more than 5% of the steady
logs of any kind get an incident.
"""

import argparse
import sys

import numpy as np
from services import arrivals, between, logged, random_service, times, with_latency

from traceq.measure.incidents import incidents_of
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.theory.kernels import ranked_starts

FALSE_ALARMS = 0.05
STEADY = {
    "30 to 80% busy": {},
    "85 to 97% busy": {"busy": (0.85, 0.97)},
    "heavy-tailed service": {"shape": 1.5},
    "bursts in arrivals": {"gaps": 0.25},
    "a daily swing": {"busy": (0.3, 0.6), "swing": 0.4},
    "whole seconds": {"whole_seconds": True},
    "newest or shortest first": {"reordered": True},
}


def drawn(random, busy=(0.3, 0.8), shape=None):
    service = random_service(random, [1, 1, 2, 4, 8, 32], backends=int(random.choice([1, 1, 3])))
    service.shape = shape or service.shape
    if random.random() < 0.5:
        with_latency(random, service, 0.05, 2)
    return service, service.capacity * random.uniform(*busy)


def found_in(columns, whole_seconds=False):
    trace = logged(columns, whole_seconds=whole_seconds)
    return incidents_of(Observation(trace, [Run("", trace, trace.span())], None))


def steady(seed, swing=0.0, gaps=1.0, whole_seconds=False, reordered=False, **kind):
    random = np.random.default_rng(seed)
    service, rate = drawn(random, **kind)
    arrival = arrivals(random, rate, int(between(random, 500, 30_000)), swing, gaps)
    if reordered:
        needs = times(random, service.mean, service.shape, len(arrival))
        servers, ranks = service.workers * service.backends, [-arrival, needs][seed % 2]
        start = ranked_starts(arrival, needs, ranks, servers)[0]
        return bool(found_in([arrival, start, start + needs, None, None]))
    return bool(found_in(service.run(random, arrival), whole_seconds))


def troubled(seed, cause, whole_seconds):
    """Whether one incident of a known cause is found, and whether that cause is named."""
    random = np.random.default_rng(seed)
    service, rate = drawn(random, (0.4, 0.7))
    arrival = arrivals(random, rate, 8000)
    begin, usual = arrival[-1] * random.uniform(0.2, 0.7), max(1 / rate, service.mean / 8)
    length, overload = usual * random.uniform(200, 500), random.uniform(1.3, 2)
    if cause == "more-arrivals":
        extra = int((overload * service.capacity - rate) * length)
        arrival = np.sort(np.append(arrival, begin + length * random.random(extra)))
    elif cause == "stall":
        service.spells = [(begin, begin + max(length / 3, 3), np.inf)]
    else:
        service.spells = [(begin, begin + length, overload * service.capacity / rate)]
    found = found_in(service.run(random, arrival), whole_seconds)
    causes = [i.cause for i in found if i.offset < begin + length and i.offset + i.duration > begin]
    return bool(causes), causes == [cause]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="the first seed")
    parser.add_argument("--traces", type=int, default=200, help="how many a row")
    asked = parser.parse_args()
    seeds, alarms = range(asked.seed, asked.seed + asked.traces), []
    print("| steady log | given an incident |\n| --- | --- |")
    for name, kind in STEADY.items():
        alarms.append(np.mean([steady(seed, **kind) for seed in seeds]))
        print(f"| {name} | {alarms[-1]:.1%} |", flush=True)
    print("\n| incident | timestamps | found | with its cause |\n| --- | --- | --- | --- |")
    for cause in ("more-arrivals", "slower-service", "stall"):
        for stamps in ("milliseconds", "whole seconds"):
            rates = np.mean([troubled(seed, cause, " " in stamps) for seed in seeds], axis=0)
            print(f"| {cause} | {stamps} | {rates[0]:.1%} | {rates[1]:.1%} |", flush=True)
    sys.exit(int(max(alarms) > FALSE_ALARMS))
