"""How often `verify --metrics` is right, on simulated services that Prometheus scrapes.

python benchmarks/metric_trials.py --trials 40
"""

import argparse
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from traceq import verify
from traceq.theory.kernels import fcfs_starts

START = 1_772_442_000
LATENCY = "http_request_duration_seconds"
GAUGE = "http_requests_in_flight"


@dataclass(frozen=True)
class Scene:
    """A service of equal pods, how it is scraped, and what is wrong with its metrics."""

    pods: int = 2
    #: Requests a second to each pod, and the mean and SCV of their service.
    rate: float = 20
    service: float = 0.2
    scv: float = 1
    workers: int = 8
    seconds: int = 3600
    scrape: int = 15
    #: The step of the range query. With 0 the scrapes keep their own times.
    step: int = 15
    #: How far the load swings around its mean, and whether it ramps up from nothing instead.
    swing: float = 0.0
    ramp: bool = False
    #: Requests that arrive together, and whether they do so just before each scrape.
    burst: int = 1
    in_step: bool = False
    restarts: int = 0
    #: The share of each pod's time without a scrape, in one stretch.
    gap: float = 0.0
    #: Whether the export is a dashboard's table of rates over this many seconds.
    rate_window: int = 0
    # Faults, on the first `faulty` pods.
    faulty: int = 99
    unlogged: float = 0.0
    lost: float = 0.0
    extra: int = 0
    leak: float = 0.0
    factor: float = 1.0
    in_service_only: bool = False


def _arrivals(scene: Scene, scrapes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    times = rng.uniform(
        -60, scene.seconds, int(2 * scene.rate * (scene.seconds + 60) / scene.burst)
    )
    level = 1 + scene.swing * np.sin(times / 300)
    if scene.ramp:
        level = 2 * times / scene.seconds
    times = np.repeat(times[rng.random(len(times)) < level / 2], scene.burst)
    if scene.in_step:
        times = np.append(times, np.repeat(scrapes - 0.02, 5))
    return np.sort(times)


def _pod(scene: Scene, faulty: bool, rng: np.random.Generator) -> dict[str, pd.Series]:
    """Each metric of one pod, by the time of its scrape."""
    scrapes = np.arange(rng.uniform(0, scene.scrape), scene.seconds, scene.scrape).round(3)
    arrival = _arrivals(scene, scrapes, rng)
    variance = np.log1p(scene.scv)
    service = rng.lognormal(np.log(scene.service) - variance / 2, variance**0.5, len(arrival))
    start = fcfs_starts(arrival, service, scene.workers)
    end = start + service
    fault = scene if faulty else Scene()
    raised = start if fault.in_service_only else arrival - fault.unlogged
    gauge = np.sort(raised).searchsorted(scrapes) - np.sort(end).searchsorted(scrapes)
    order = np.argsort(end)
    order = order[rng.random(len(order)) >= fault.lost]
    totals = {
        "count": end[order].searchsorted(scrapes).astype(float),
        "leaked": np.sort(end[rng.random(len(end)) < fault.leak]).searchsorted(scrapes),
    }
    totals["sum"] = np.append(0, np.cumsum((end - arrival)[order]))[totals["count"].astype(int)]
    for at in np.sort(rng.integers(2, len(scrapes), scene.restarts)):
        for values in totals.values():
            values[at:] -= values[at - 1 : at + 1].mean().astype(values.dtype)
    gap_from = rng.uniform(0, 1 - scene.gap) * scene.seconds
    seen = (scrapes < gap_from) | (scrapes > gap_from + scene.gap * scene.seconds)
    metrics = {
        f"{LATENCY}_count": totals["count"].round(),
        f"{LATENCY}_sum": totals["sum"],
        GAUGE: gauge * fault.factor + fault.extra + totals["leaked"],
    }
    series = {name: pd.Series(values, scrapes).where(seen) for name, values in metrics.items()}
    if scene.step:  # A range query gives the latest scrape at each of its steps.
        steps = np.arange(scene.scrape, scene.seconds, scene.step)
        series = {name: each.reindex(steps, method="ffill") for name, each in series.items()}
    return {name: each.dropna() for name, each in series.items()}


def exported(scene: Scene, seed: int) -> dict | pd.DataFrame:
    """The reply to a range query, or a dashboard's table."""
    rng = np.random.default_rng(seed)
    pods = {f"web-{n}": _pod(scene, n < scene.faulty, rng) for n in range(scene.pods)}
    if scene.rate_window:
        total = sum(pd.DataFrame(metrics) for metrics in pods.values())
        grown = total.diff(scene.rate_window // scene.step)
        columns = {
            "Time": pd.to_datetime(START + total.index, unit="s"),
            "Requests per second": (grown[f"{LATENCY}_count"] / scene.rate_window).round(2),
            "Latency (ms)": (1000 * grown[f"{LATENCY}_sum"] / grown[f"{LATENCY}_count"]).round(1),
            "In flight": total[GAUGE],
        }
        return pd.DataFrame(columns).dropna().reset_index(drop=True)
    result = [
        {
            "metric": {"__name__": name, "pod": pod},
            "values": [[START + time, str(value)] for time, value in series.items()],
        }
        for pod, metrics in pods.items()
        for name, series in metrics.items()
    ]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}}


def outcomes(scene: Scene, trials: int) -> tuple[Counter, Counter]:
    """How often each verdict is given, and each cause."""
    results = [verify(metrics=exported(scene, seed)) for seed in range(trials)]
    return Counter(r.verdict for r in results), Counter(r.gauge.cause for r in results)


SYSTEMS = {
    "8 in flight on two pods, for an hour": Scene(),
    "the same for ten minutes": Scene(seconds=600),
    "load that swings by 60%": Scene(swing=0.6),
    "load that ramps up from nothing": Scene(ramp=True, workers=12),
    "90% busy": Scene(rate=18, workers=4),
    "service times with an SCV of 20": Scene(scv=20),
    "bursts of 50 requests": Scene(burst=50),
    "bursts of 200, on a quiet service": Scene(burst=200, rate=2, service=0.05),
    "0.1 in flight": Scene(rate=2, service=0.025),
    "requests of five minutes": Scene(rate=0.1, service=300, workers=100),
    "ten pods, three restarts each, raw scrapes": Scene(pods=10, rate=5, restarts=3, step=0),
    "each pod unseen for a fifth of the time": Scene(gap=0.2),
    "a step of 5 s on scrapes of 30 s": Scene(scrape=30, step=5),
    "a dashboard's rates over 5 min, on a ramp": Scene(rate_window=300, ramp=True, workers=12),
    "a client that calls just before each scrape": Scene(in_step=True),
}
FAULTS = {
    "unlogged-time": Scene(unlogged=0.06, swing=0.6, workers=7),
    "lost-lines": Scene(lost=0.25, swing=0.6, workers=7),
    "constant-extra": Scene(extra=1),
    "double-counting": Scene(factor=2),
    "leaking-gauge": Scene(leak=1e-4, restarts=1),
    "service-only": Scene(in_service_only=True, rate=18, workers=4),
    "partial-gauge": Scene(factor=0.25),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=40)
    trials = parser.parse_args().trials
    print("| system | true metrics pass | fail | a fifth of the latencies lost: fails | passes |")
    for name, scene in SYSTEMS.items():
        true = outcomes(scene, trials)[0]
        lossy = outcomes(replace(scene, lost=0.2), trials)[0]
        counts = [
            true["consistent"],
            true["inconsistent"],
            lossy["inconsistent"],
            lossy["consistent"],
        ]
        print(f"| {name} | " + " | ".join(f"{count / trials:.0%}" for count in counts) + " |")
    print("\n| fault | found | named first |")
    one_pod = {"double-counting, on one pod of ten": Scene(pods=10, rate=5, faulty=1, factor=2)}
    for name, scene in (FAULTS | one_pod).items():
        verdicts, causes = outcomes(scene, trials)
        named = causes[name.partition(",")[0]]
        print(f"| {name} | {verdicts['inconsistent'] / trials:.0%} | {named / trials:.0%} |")


if __name__ == "__main__":
    main()
