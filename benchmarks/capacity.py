"""How often a prediction's range holds: `python benchmarks/capacity.py [--seed N] [--traces N]`.

Each row draws random services of one kind, predicts from one log, and then really sends the same
requests faster, or runs more users. It prints the rates of docs/methods/capacity.md, and exits
with 1 if fewer than 88% of the ranges hold, if most are wider than a factor of two, or if more than
1 in 50 systems without a limit get a capacity.
"""

import argparse
import sys
from itertools import combinations
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import traceq
from benchmarks import places
from benchmarks.crowded import Crowded
from benchmarks.services import (
    arrivals,
    between,
    drifting,
    logged,
    mean_delay,
    random_service,
    with_latency,
)

COVERAGE, FALSE_CAPACITIES = 0.88, 1 / 50
SIZES = [1, 2, 2, 3, 4, 6, 8, 16]


def workers(random):
    return random_service(random, SIZES), {}


def workers_across_a_network(random):
    return with_latency(random, random_service(random, SIZES), 0.02, 0.3), {}


def pool_behind_latency(random):
    return with_latency(random, random_service(random, SIZES), 0.3, 3), {}


def backends(random):
    routing = str(random.choice(["in-turn", "random", "least-busy", "two-choices"]))
    count, slow = int(random.choice([2, 3, 5, 10])), random.choice([1, 1, 1.4])
    service = random_service(random, [1, 1, 2, 4], backends=count, routing=routing, slow=slow)
    return service, {"named": ["backend"]}


def backends_across_a_network(random):
    service, log = backends(random)
    return with_latency(random, service, 0.02, 1), log


def unnamed_backends(random):
    return backends(random)[0], {}


def service_that_slows_with_load(random):
    service = random_service(random, [4, 8, 16, 32])
    service.contention = between(random, 0.3, 3) / service.workers
    return service, {}


def tandem_pools(random):
    service, second = random_service(random, SIZES), int(random.choice(SIZES))
    service.then = second, second / service.capacity * random.uniform(0.6, 1.1)
    return service, {}


def whole_seconds(random):
    return pool_behind_latency(random)[0], {"whole_seconds": True}


def crowded(random, **how):
    shape = random_service(random, [1]).shape
    return Crowded(between(random, 0.02, 0.3), shape, **how)


def shared_cores(random):
    return crowded(random, cores=int(random.choice([2, 3, 4, 8, 16]))), {}


def cores_with_time_outside(random):
    service = crowded(random, cores=int(random.choice([1, 1, 2, 4])))
    service.outside = service.mean * between(random, 0.3, 4)
    return service, {}


def batches(random):
    return crowded(random, contention=between(random, 0.02, 0.3)), {}


def lock_contention(random):
    contention = between(random, 0.03, 0.2)
    return crowded(
        random, contention=contention, coherency=contention / between(random, 400, 2000)
    ), {}


def backends_that_share_cores(random):
    service = crowded(random, cores=int(random.choice([1, 2, 4])), backends=3)
    service.outside = service.mean * between(random, 0.05, 2)
    return service, {"named": ["backend"]}


def workers_that_slow_each_other(random):
    limit = int(random.choice([4, 8, 16]))
    contention = between(random, 0.5, 3) / limit
    return crowded(random, outside=0, contention=contention, limit=limit), {"starts": True}


SLOWING = (
    shared_cores,
    cores_with_time_outside,
    batches,
    lock_contention,
    backends_that_share_cores,
    workers_that_slow_each_other,
)
OPEN = (workers, workers_across_a_network, pool_behind_latency, backends, backends_across_a_network)
NO_SHAPE = (unnamed_backends, service_that_slows_with_load, tandem_pools, whole_seconds)
CLOSED = (workers, pool_behind_latency, backends, cores_with_time_outside)


def more_load(kind, seed):
    """The answer, the true mean delay and the true capacity."""
    random = np.random.default_rng(seed)
    service, log = kind(random)
    swing = random.choice([0, 0, 0.25])
    # A large pool must be busier than a small one before anybody waits.
    busy = (random.uniform(0.45, 0.65) + 0.12 * (service.workers > 6)) / (1 + swing / 2)
    load = min(random.uniform(1.2, 1.7), 0.9 / busy / (1 + swing / 2))
    if kind in (batches, lock_contention):
        # These near their capacity only with very many at once, so they are tried at less.
        busy *= 0.85
    arrival = arrivals(random, busy * service.capacity, int(between(random, 3000, 9000)), swing)
    was, then = (service.run(np.random.default_rng([seed, 1]), arrival / x) for x in (1, load))
    return traceq.whatif(logged(was, **log), load=load), mean_delay(then), service.capacity


def more_users(kind, seed):
    random = np.random.default_rng(seed)
    service, log = kind(random)
    think = service.mean * between(random, 5, 30)
    knee = service.capacity * (think + service.mean + service.outside)
    users = int(knee * random.uniform(0.5, 0.8)) + 1
    more = int(users * between(random, 1.3, 4)) + 1
    was = service.run(random, users=users, think=think, count=5000 + 20 * users)
    then = service.run(random, users=more, think=think, count=10_000 + 20 * more)
    trace = logged(was, named=[*log.get("named", []), "threadName"])
    return traceq.whatif(trace, use_users=more), mean_delay(then[:, 3 * more :]), service.capacity


def with_features(features, seed):
    """A random place. The truth is the mean delay of other days, four times as many."""
    random = np.random.default_rng([seed, *map(places.FEATURES.index, features)])
    servers = int(random.choice([2, 3, 4]))
    place = places.Place.having(
        *features,
        servers=servers,
        service=between(random, 12, 25) * servers,
        shape=random.choice([1, 2, 4]),
        utilization=random.uniform(0.6, 0.72),
    )
    change = [{"load": random.uniform(1.1, 1.2)}, {"speed": random.uniform(0.85, 0.9)}][seed % 2]
    answer = traceq.whatif(place.log(seed), **place.options, **change)
    truth = places.mean_delay(place.changed(**change).log([seed, 1], days=4 * place.days))
    return answer, truth, servers * place.backends * change.get("speed", 1) / place.service


def pairs_with(feature):
    return [pair for pair in combinations(places.FEATURES, 2) if feature in pair]


def row(name, trials):
    """Prints the rates, and gives whether each answer held and how wide it was."""
    given = [trial for trial in trials if trial[0].verdict != "cannot-tell"]
    # No trial is overloaded, so that verdict is a miss.
    ranges = [answer.range.delay if answer.range else (np.inf, np.inf) for answer, *_ in given]
    held = [low <= t[1] <= high for (low, high), t in zip(ranges, given, strict=True)]
    widths = [high / low for low, high in ranges if high < np.inf]
    cells = [name.replace("_", " "), f"{len(given) / len(trials):.0%}"]
    if given:
        errors = [abs(answer.replay.delay / delay - 1) for answer, delay, _ in given]
        ends = [(*answer.capacity.range, most) for answer, _, most in given if answer.capacity]
        cells += [f"{np.mean(held):.0%}", f"{np.median(widths):.2f}", f"{np.median(errors):.1%}"]
        if ends:
            cells += [f"{np.mean([low <= most <= high for low, high, most in ends]):.0%}"]
    print("|", " | ".join(cells + ["–"] * (6 - len(cells))), "|", flush=True)
    return held, widths


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="the first seed")
    parser.add_argument("--traces", type=int, default=30, help="how many a row")
    asked = parser.parse_args()
    seeds = range(asked.seed, asked.seed + asked.traces)
    print("| system | answered | range holds | width | error | capacity's range holds |")
    print("| --- " * 6 + "|")
    rows = [
        row(k.__name__, [more_load(k, seed) for seed in seeds]) for k in OPEN + SLOWING + NO_SHAPE
    ]
    rows += [row(f"load test of {k.__name__}", [more_users(k, s) for s in seeds]) for k in CLOSED]
    pairs = {
        pair: [with_features(pair, seed) for seed in seeds[: max(len(seeds) // 7, 1)]]
        for pair in combinations(places.FEATURES, 2)
    }
    for feature in places.FEATURES:
        trials = [trial for pair in pairs_with(feature) for trial in pairs[pair]]
        row(f"{feature}, and one other feature", trials)
    rows.append(row("all pairs of features", [trial for each in pairs.values() for trial in each]))
    held, widths = (np.concatenate(column) for column in zip(*rows, strict=True))
    unlimited = map(drifting, range(asked.seed, asked.seed + 3 * asked.traces))
    false = np.mean([traceq.analyze(trace).capacity is not None for trace in unlimited])
    print(f"\nOf {len(held)} ranges {held.mean():.1%} hold, and {np.mean(widths < 2):.0%} are")
    print(f"narrower than a factor of two. Without a limit, {false:.1%} get a capacity.")
    sys.exit(int(held.mean() < COVERAGE or np.median(widths) > 2 or false > FALSE_CAPACITIES))
