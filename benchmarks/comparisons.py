"""How often `compare` is right, on random systems with bursts and heavy tails.

python benchmarks/comparisons.py --pairs 100
"""

import argparse
import time
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from traceq import analyze, compare
from traceq.core.clock import Clock
from traceq.core.trace import Kinds, Trace
from traceq.measure.lasting_change import lasting_change
from traceq.measure.observation import Observation
from traceq.measure.window import Selection, runs_of
from traceq.theory.kernels import fcfs_starts, shared_departures

ROUTES = ("/a", "/b", "/c", "/d", "/e")
#: What holds the jobs up: workers behind one queue, the same with a network around them, cores that
#: all jobs share, or nothing.
SHAPES = ("workers", "pool", "cores", "no-limit")


@dataclass(frozen=True)
class Service:
    """Its times are seconds."""

    shape: str
    servers: int
    rate: float
    #: For each route, its share of the requests and its mean service time.
    shares: tuple[float, ...]
    means: tuple[float, ...]
    #: The standard deviation of the logarithm of a route's service time. 0 is Pareto's tail.
    sigma: float
    #: The SCV of the times between arrivals.
    bursts: float
    #: The share of the first route's requests that fail at once.
    failing: float = 0.0
    #: The step of the log's timestamps, in milliseconds.
    stamps: int = 1

    @property
    def utilization(self) -> float:
        return self.rate * float(np.dot(self.shares, self.means)) / self.servers


def random_service(seed: int) -> Service:
    """A service that is 30% to 70% busy. Its first route holds 15% to 40% of the requests."""
    rng = np.random.default_rng([seed, 1])
    first = rng.uniform(0.15, 0.4)
    shares = (first, *(1 - first) * rng.dirichlet(np.full(4, 2.0)))
    means = 0.05 * rng.lognormal(0, 0.9, 5)
    servers = int(rng.choice([1, 2, 4, 8, 16]))
    return Service(
        shape=SHAPES[seed % len(SHAPES)],
        servers=servers,
        rate=rng.uniform(0.3, 0.7) * servers / float(np.dot(shares, means)),
        shares=shares,
        means=tuple(means),
        sigma=float(rng.choice([0.3, 0.6, 1.0, 1.4, 0])),
        bursts=float(rng.choice([1, 1, 3, 6])),
    )


def _jobs(service: Service, jobs: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Each job's gap since the one before, route, service time, and whether it fails."""
    rare = (1 - np.sqrt((service.bursts - 1) / (service.bursts + 1))) / 2
    gaps = rng.exponential(np.where(rng.random(jobs) < rare, 0.5 / rare, 0.5 / (1 - rare)))
    route = rng.choice(len(ROUTES), jobs, p=service.shares)
    needs = 0.6 * (1 + rng.pareto(2.5, jobs))
    if service.sigma:
        needs = rng.lognormal(-(service.sigma**2) / 2, service.sigma, jobs)
    failed = (route == 0) & (rng.random(jobs) < service.failing)
    return [
        gaps / service.rate,
        route,
        np.where(failed, 0.001, needs * np.take(service.means, route)),
        failed,
    ]


def recorded(service: Service, seed: int, jobs: int = 5000, then: Service | None = None) -> Trace:
    """An access log. With `then`, that service's jobs follow, on the first one's servers."""
    rng = np.random.default_rng([seed, 2])
    parts = [_jobs(each, jobs, rng) for each in (service, then) if each]
    gaps, route, needs, failed = map(np.concatenate, zip(*parts, strict=True))
    arrival = np.cumsum(gaps)
    if service.shape == "cores":
        departure = shared_departures(arrival, needs, servers=service.servers)
    elif service.shape == "no-limit":
        departure = arrival + needs
    else:
        departure = fcfs_starts(arrival, needs, service.servers) + needs
    if service.shape == "pool":
        departure += rng.gamma(4, 0.005, len(needs))
    delay = np.rint(1000 * (departure - arrival)).astype(np.int64)
    end = (1000 * departure).astype(np.int64) // service.stamps * service.stamps
    clock = Clock("calendar", "s", 1000, origin=1_772_442_000_000, zone="UTC", step=service.stamps)
    kinds = Kinds(route.astype(np.int32), ROUTES, "route")
    return Trace(end - delay, end, clock=clock, failed=failed, kinds=kinds).ordered()


def _scaled(values: tuple[float, ...], first: float, rest: float = 1.0) -> tuple[float, ...]:
    return (values[0] * first, *(value * rest for value in values[1:]))


def _stable(service: Service, changed: Service) -> tuple[Service, Service]:
    """Both at a lower rate, if the changed one would be over 90% busy."""
    factor = min(0.9 / changed.utilization, 1)
    return replace(service, rate=service.rate * factor), replace(
        changed, rate=changed.rate * factor
    )


def pair(change: str, seed: int) -> tuple[Service, Service, str, str | None] | None:
    """The services before and after a change, its cause and its culprit, if it can apply."""
    service = random_service(seed)
    heaviest = int(np.argmax(service.means))
    shares = np.array(service.shares) * 0.7 + 0.3 * (np.arange(len(ROUTES)) == heaviest)
    fewer = service.servers - max(service.servers // 4, 1)
    changed, cause, culprit = {
        "nothing": (service, "none", None),
        "all service a fifth slower": (
            replace(service, means=_scaled(service.means, 1.2, 1.2)),
            "slower-service",
            None,
        ),
        "one route a fifth slower": (
            replace(service, means=_scaled(service.means, 1.2)),
            "slower-service",
            "/a",
        ),
        "one route twice as slow": (
            replace(service, means=_scaled(service.means, 2)),
            "slower-service",
            "/a",
        ),
        "one route twice as fast": (
            replace(service, means=_scaled(service.means, 0.5)),
            "faster-service",
            "/a",
        ),
        "30% more load": (replace(service, rate=1.3 * service.rate), "more-load", None),
        "a quarter fewer servers": (replace(service, servers=fewer), "fewer-servers", None),
        "more of the heaviest route": (
            replace(service, shares=tuple(shares)),
            "changed-mix",
            ROUTES[heaviest],
        ),
        "one route fails fast": (replace(service, failing=0.3), "more-failures", "/a"),
    }[change]
    if cause == "fewer-servers" and (not fewer or service.shape == "no-limit"):
        return None
    if cause == "fewer-servers":  # Servers that were never needed would not be missed.
        rate = service.rate * 0.8 / changed.utilization
        return replace(service, rate=rate), replace(changed, rate=rate), cause, culprit
    return *_stable(service, changed), cause, culprit


CHANGES = (
    "nothing",
    "all service a fifth slower",
    "one route a fifth slower",
    "one route twice as slow",
    "one route twice as fast",
    "30% more load",
    "a quarter fewer servers",
    "more of the heaviest route",
    "one route fails fast",
)


def outcome(change: str, seed: int, stamps: int = 1, jobs: int = 5000) -> str | None:
    """`right`, `missed` (none or unknown), or `wrong` (another cause, or another culprit)."""
    if (found := pair(change, seed)) is None:
        return None
    before, after, cause, culprit = found
    runs = (
        recorded(replace(each, stamps=stamps), 2 * seed + n, jobs)
        for n, each in enumerate((before, after))
    )
    result = compare(*runs)
    if cause == "none":
        seen = any(each.sign for each in result.changes.values() if each)
        return "wrong" if seen or result.cause != "none" else "right"
    if result.cause in ("none", "unknown"):
        return "missed"
    named_another = culprit and result.culprits not in ((culprit,), ())
    return "right" if result.cause == cause and not named_another else "wrong"


def moment_found(change: str, seed: int) -> str | None:
    """Whether --at auto finds the change in the middle of a log, to within 3% of its length."""
    if (found := pair(change, seed)) is None or found[2] == "fewer-servers":
        return None
    trace = recorded(found[0], seed, then=found[1])
    step = lasting_change(Observation(*runs_of(trace, Selection()), None))
    if step is None:
        return "right" if change == "nothing" else "missed"
    seconds = (trace.arrival - trace.arrival[0]) / 1000
    close = abs(step.offset - seconds[len(trace) // 2]) < 0.03 * seconds[-1]
    return "right" if close and change != "nothing" else "wrong"


def _row(name: str, counts: Counter) -> str:
    total = counts["right"] + counts["missed"] + counts["wrong"]
    shares = " | ".join(f"{counts[key] / total:.0%}" for key in ("right", "missed", "wrong"))
    return f"| {name} | {total} | {shares} |"


def _speed(jobs: int) -> str:
    before, after, _, _ = pair("one route twice as slow", 0)
    runs = recorded(before, 0, jobs), recorded(after, 1, jobs)
    analyze(recorded(before, 2))  # so that neither pays for imports
    began = time.process_time()
    for run in runs:
        analyze(run)
    middle = time.process_time()
    compare(*runs)
    return f"| {jobs:,} | {middle - began:.2f} s | {time.process_time() - middle:.2f} s |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=100)
    parser.add_argument(
        "--first", type=int, default=1000, help="the first seed; those below 1000 tuned the method"
    )
    parser.add_argument("--stamps", type=int, default=1, help="the timestamps' step in ms")
    parser.add_argument("--what", choices=("causes", "moments", "speed"), default="causes")
    given = parser.parse_args()
    if given.what == "speed":
        print("| jobs in each run | analyze both | compare |")
        print(*map(_speed, (5000, 100_000, 1_000_000)), sep="\n")
        return
    print("| what changed | pairs | right | missed | wrong |")
    for change in CHANGES:
        seeds = range(given.first, given.first + given.pairs * (3 if change == "nothing" else 1))
        if given.what == "moments":
            counts = Counter(moment_found(change, seed) for seed in seeds)
        else:
            counts = Counter(outcome(change, seed, given.stamps) for seed in seeds)
        if set(counts) != {None}:
            print(_row(change, counts), flush=True)


if __name__ == "__main__":
    main()
