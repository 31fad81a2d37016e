"""How often a number of servers is given: `python benchmarks/evidence.py [--seed N] [--traces N]`.

Each row draws random systems of one kind. It prints the rates of docs/methods/evidence.md, and
exits with 1 if more than 1 in 40 systems without a limit get a count, or fewer than 38 in 40 pools.
"""

import argparse
import heapq
import sys

import numpy as np

from traceq.core.clock import Clock
from traceq.core.trace import Trace
from traceq.inference.infer import observe
from traceq.theory.kernels import fcfs_starts, ranked_starts, shared_departures

FALSE_COUNTS, COUNTED = 1 / 40, 38 / 40


class Draw:
    """Random arrivals and service times of mean 1, for `servers` that are 70 to 95% busy."""

    def __init__(self, seed, jobs=None, servers=(1, 2, 3, 4, 8, 16, 32, 64)):
        self.random = random = np.random.default_rng(seed)
        self.servers = int(random.choice(servers))
        self.jobs = jobs or int(random.choice([300, 1000, 3000])) + 40 * self.servers
        # A large pool must be busier than a small one before anybody waits.
        self.rate = self.servers * random.uniform(0.7 if self.servers < 16 else 0.88, 0.95)
        gaps = random.gamma(shape := random.choice([0.4, 1, 1, 3]), 1 / shape, self.jobs)
        self.arrival = np.cumsum(gaps) / self.rate
        self.service = self.times()

    def times(self, mean=1.0):
        sigma = self.random.choice([0, 0.2, 0.5, 1, 1.3, -1, -1])
        if sigma < 0:
            return self.random.exponential(mean, self.jobs)
        return mean * self.random.lognormal(-(sigma**2) / 2, sigma, self.jobs)

    def scale(self, low, high):
        return np.exp(self.random.uniform(np.log(low), np.log(high)))


def pool(draw):
    return fcfs_starts(draw.arrival, draw.service, draw.servers)


def any_order(draw):
    ranks = [-draw.arrival, draw.service, draw.random.random(draw.jobs)][draw.random.integers(3)]
    return ranked_starts(draw.arrival, draw.service, ranks, draw.servers)[0]


def hand_over_gaps(draw):
    gap = draw.random.exponential(draw.scale(0.002, 0.15 if draw.servers < 16 else 0.04), draw.jobs)
    return fcfs_starts(draw.arrival, draw.service + gap, draw.servers) + gap


def late_departures(draw):
    start = pool(draw)
    draw.service = draw.service + draw.random.uniform(0, draw.scale(0.005, 0.05), draw.jobs)
    return start


def no_limit(draw):
    return draw.arrival


def light_load(draw):
    draw.arrival = draw.arrival * draw.rate / draw.scale(0.002, 0.5)
    return draw.arrival


def daily_swing(draw):
    """No limit, but jobs are slower at the busy time of day."""
    phase = 6 * np.pi * draw.arrival / draw.arrival[-1]
    draw.arrival = draw.arrival + 0.7 * np.cos(phase) * draw.arrival[-1] / (6 * np.pi)
    draw.service = draw.service * (1 + draw.random.uniform(0, 0.5) * np.sin(phase))
    return draw.arrival


def slow_spells(draw):
    """No limit, but something else slows all jobs for a while."""
    spell = int(draw.scale(10, 200))
    noise = np.convolve(draw.random.normal(size=draw.jobs + spell - 1), np.ones(spell), "valid")
    draw.service = draw.service * np.exp(draw.random.uniform(0.2, 0.8) * noise / spell**0.5)
    return draw.arrival


def all_at_once(draw):
    """No limit, and every job is submitted at the same instant."""
    draw.arrival = np.zeros(draw.jobs)
    return draw.arrival


def holds(draw):
    return draw.arrival + draw.times(draw.scale(0.02, 50))


def timer(draw):
    every = draw.scale(0.2, 20)
    return np.ceil(draw.arrival / every) * every


def batches(draw):
    size = draw.random.integers(3, 30)
    return draw.arrival[np.minimum(np.arange(draw.jobs) // size * size + size, draw.jobs) - 1]


def rate_limit(draw):
    draw.service = draw.service * draw.random.lognormal(0, 0.2, draw.jobs)
    return fcfs_starts(draw.arrival, np.full(draw.jobs, 0.9 / draw.rate))


def preempted(draw):
    """One shared processor, whose log gives each job's own running time."""
    draw.arrival = draw.arrival * draw.servers
    return np.maximum(shared_departures(draw.arrival, draw.service) - draw.service, draw.arrival)


def many_processors(draw):
    sizes = 2 ** draw.random.integers(0, draw.random.integers(3, 7), draw.jobs)
    free = total = int(max(sizes.max(), 2 * draw.servers * sizes.mean()))
    draw.arrival = draw.arrival * draw.servers * sizes.mean() / total
    running, starts, now = [], [], 0.0
    for arrival, service, size in zip(draw.arrival, draw.service, sizes, strict=True):
        now = max(now, arrival)
        while free < size:
            end, released = heapq.heappop(running)
            now, free = max(now, end), free + released
        heapq.heappush(running, (now + service, size))
        free -= size
        starts.append(now)
    return np.array(starts)


POOLS = (pool, any_order, hand_over_gaps, late_departures)
OTHERS = (no_limit, light_load, holds, timer, batches, rate_limit, preempted, many_processors)
#: Without starts, a timer or a batch is only a longer service, and a preempted processor is one.
UNLOGGED = (no_limit, light_load, daily_swing, slow_spells, all_at_once, holds, timer, batches)


def counted(kind, seed, starts=True, **size):
    """The servers that traceq gives a random system of this kind, and those it was drawn for."""
    draw = Draw(seed, **size)
    start = kind(draw)
    per_unit = int(draw.random.choice([50, 1000, 10**6]))

    def ticks(times):
        return np.floor(times * per_unit).astype(np.int64)

    instants = [ticks(draw.arrival), ticks(start + draw.service), ticks(start)]
    if draw.random.random() < 0.5:
        # As in a server log: a rounded time, and rounded durations from it.
        durations = (start + draw.service - draw.arrival, start - draw.arrival)
        instants[1:] = (instants[0] + ticks(each) for each in durations)
    trace = Trace(*instants[: 2 + starts], clock=Clock(per_unit=per_unit)).ordered()
    servers = observe(trace).system.servers
    # The one processor of a preemptive schedule is no false count.
    return None if kind is preempted and servers == 1 else servers, draw.servers


def row(name, kind, seeds, **options):
    found = [counted(kind, seed, **options) for seed in seeds]
    given = np.mean([servers is not None for servers, _ in found])
    right = f"{np.mean([a == b for a, b in found]):.1%}" if kind in POOLS else ""
    print(f"| {kind.__name__.replace('_', ' ')} | {name} | {given:.1%} | {right} |", flush=True)
    return given


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="the first seed")
    parser.add_argument("--traces", type=int, default=200, help="how many a row")
    asked = parser.parse_args()
    seeds = range(asked.seed, asked.seed + asked.traces)
    small = {"jobs": 60, "servers": (1, 2, 3)}
    print("| system | log | given a count | exactly right |\n| --- | --- | --- | --- |")
    pools = [row("with starts", kind, seeds) for kind in POOLS]
    pools.append(row("no starts", pool, seeds, starts=False))
    row("60 jobs", hand_over_gaps, seeds, **small)
    row("60 jobs, no starts", pool, seeds, starts=False, **small)
    others = [row("with starts", kind, seeds) for kind in OTHERS]
    others += [row("no starts", kind, seeds, starts=False) for kind in UNLOGGED]
    others.append(row("60 jobs", holds, seeds, **small))
    others.append(row("60 jobs, no starts", no_limit, seeds, starts=False, **small))
    sys.exit(int(min(pools) < COUNTED or max(others) > FALSE_COUNTS))
