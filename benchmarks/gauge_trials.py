"""Seeded trials of `traceq verify --gauge`: false alarms on true gauges, and faults that it finds.

    python benchmarks/gauge_trials.py [--trials 100] [--samples 1000] [--only TEXT]

Exits with 1 if a true gauge is called inconsistent in over 5% of trials, if a log that lost a tenth
of its lines is caught in under 95%, or if an unrelated gauge is ever called consistent.
"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from traceq import verify
from traceq.theory.kernels import fcfs_starts

EPOCH = 1_790_000_000


@dataclass(frozen=True)
class Scene:
    """A system, and how its log and its gauge are recorded. Times are in seconds."""

    rate: float = 30
    service: float = 0.021
    #: None for no queue.
    servers: int | None = 1
    seconds: float = 200
    #: How far the arrival rate swings, in two slow waves.
    swing: float = 0
    regular: bool = False
    offset: float = 0
    #: How far a reading may be from its stamp, either way.
    jitter: float = 0.0005
    gauge_step: float = 1e-6
    log_step: float = 1e-3
    #: How many rows report each reading.
    repeats: int = 1
    lost: float = 0
    unrelated: bool = False


SYSTEMS = {
    "one server, 63% busy": Scene(),
    "one server, 90% busy": Scene(rate=43),
    "8 servers, load swings": Scene(rate=60, service=0.08, servers=8, swing=0.5),
    "500 in flight": Scene(rate=250, service=2, servers=None),
    "500 in flight, load swings": Scene(rate=250, service=2, servers=None, swing=0.5),
    "idle 75% of the time": Scene(rate=12),
    "clock 37.4 s behind": Scene(offset=-37.4),
    "clock 5.5 h ahead": Scene(offset=19_800.25),
    "gauge stamps of 1 s, on a schedule": Scene(seconds=1000, regular=True, gauge_step=1),
    "each scrape repeated 5 times": Scene(seconds=1000, regular=True, repeats=5),
}
#: Here the order of events is lost, so 1,000 samples are not always enough to decide.
ROUGH = {
    "gauge stamps of 1 s, at random times": Scene(gauge_step=1),
    "log stamps of 1 s": Scene(log_step=1),
    "readings up to 100 ms off": Scene(jitter=0.1),
    "idle 98% of the time": Scene(rate=1, seconds=2000),
}


def jobs_of(scene, random):
    """Arrivals and departures: Poisson arrivals and lognormal service."""
    count = random.poisson(scene.rate * (1 + scene.swing) * scene.seconds)
    arrival = np.sort(random.uniform(0, scene.seconds, count))
    wave = 1 + scene.swing * np.sin(4 * np.pi * arrival / scene.seconds)
    arrival = arrival[random.uniform(0, 1 + scene.swing, count) < wave]
    service = scene.service * random.lognormal(-0.32, 0.8, len(arrival))
    start = fcfs_starts(arrival, service, scene.servers) if scene.servers else arrival
    return arrival, start + service


def stamps(seconds, step):
    """Times as a clock that steps by `step` shows them."""
    micros = np.floor(seconds / step).astype(np.int64) * round(step * 1e6)
    return pd.to_datetime(micros + EPOCH * 10**6, unit="us")


def recorded(scene, seed, samples=1000):
    """A log and a gauge, as DataFrames."""
    random = np.random.default_rng(seed)
    arrival, departure = jobs_of(scene, random)
    kept = random.random(len(arrival)) >= scene.lost
    log = pd.DataFrame({"arrival": stamps(arrival[kept], scene.log_step)})
    if scene.log_step < 1:
        log["departure"] = stamps(departure[kept], scene.log_step)
    else:
        log["delay_ms"] = np.rint((departure - arrival)[kept] * 1000)
    if scene.unrelated:
        arrival, departure = jobs_of(scene, random)
    interval = scene.seconds / samples
    times = np.sort(random.uniform(0, scene.seconds, samples))
    if scene.regular:
        times = (np.arange(samples) + random.random()) * interval
    read = times + random.uniform(-scene.jitter, scene.jitter, samples)
    values = arrival.searchsorted(read, "right") - np.sort(departure).searchsorted(read, "right")
    times = (times[:, None] + np.arange(scene.repeats) * interval / scene.repeats).ravel()
    gauge = {"time": stamps(times + scene.offset, scene.gauge_step)}
    return log, pd.DataFrame(gauge | {"in_flight": values.repeat(scene.repeats)})


def verdicts(scene, trials, samples=1000):
    """How often each verdict is given."""
    pairs = (recorded(scene, seed, samples) for seed in range(trials))
    return Counter(verify(log, gauge=gauge).verdict for log, gauge in pairs)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--only", default="", help="run the systems whose names hold this text")
    asked, failed = parser.parse_args(), False
    print("| system | true: passed | true: failed | 10% lost: failed | unrelated: passed |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for name, scene in (SYSTEMS | ROUGH).items():
        if asked.only not in name:
            continue
        true, lost, unrelated = (
            verdicts(each, asked.trials, asked.samples)
            for each in (scene, replace(scene, lost=0.1), replace(scene, unrelated=True))
        )
        counts = true["consistent"], true["inconsistent"], lost["inconsistent"]
        shares = [count / asked.trials for count in (*counts, unrelated["consistent"])]
        print(f"| {name} | {' | '.join(f'{share:.0%}' for share in shares)} |", flush=True)
        failed |= shares[1] > 0.05 or shares[3] > 0 or (name in SYSTEMS and shares[2] < 0.95)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
