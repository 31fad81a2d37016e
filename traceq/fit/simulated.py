"""The model of a place with shifts, or with callers who give up.

It is Mt/G/ct+G: random arrivals at the log's own rate in each quarter of an hour, its staff, and
service times and patience drawn from its own. No formula solves that, so it is simulated.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from traceq.core.results import INTERNAL
from traceq.fit.verdict import NEGLIGIBLE
from traceq.inference.baseline import Baseline
from traceq.replay.change import resampled
from traceq.replay.result import Replay
from traceq.replay.run import needs_events, replay

# The model is run on about so many jobs in all, or a fifth as many by the event loop.
_JOBS = 250_000
_FEWEST_RUNS = 6
_MOST_RUNS = 40
# A difference of more standard deviations than this is not chance. From benchmarks/call_centre.py.
_BEYOND_CHANCE = 2.8


@dataclass(frozen=True, kw_only=True)
class SimulatedFit:
    """In place of a Fit, and with its fields, where the model has no formula."""

    model: str
    verdict: Literal["fits", "does-not-fit"]
    compares: Literal["wait"] = "wait"
    measured: float
    predicted: float
    range: tuple[float, float]
    gap: None = None
    #: How many jobs were compared, where they are a stretch of the trace.
    sampled: int | None
    reason: None = None
    next_step: None = None
    abandoned_share: float
    runs: Replay = field(metadata=INTERNAL, compare=False, repr=False)


def simulated_fit(baseline: Baseline, varies: bool, step: float) -> SimulatedFit:
    """`varies` says whether the staff changes, and `step` is the resolution of the timestamps."""
    system, work = baseline.system, baseline.workload
    rng = np.random.default_rng(0)
    jobs = _JOBS // 5 if needs_events(system, work) else _JOBS
    count = int(np.clip(jobs // len(work), _FEWEST_RUNS, _MOST_RUNS))
    runs = [replay(system, resampled(work, 1, rng), seed).of_counted() for seed in range(count)]
    means = np.array([run.wait.mean() for run in runs])
    measured = float(work.wait[work.counted].mean())
    predicted = float(means.mean())
    # Few runs give a rough spread, which Student's factor allows for.
    margin = _BEYOND_CHANCE * (1 + 3 / count) * float(means.std(ddof=1))
    fits = abs(measured - predicted) <= max(margin, NEGLIGIBLE * predicted, step / 2)
    arrivals = "M" if work.origins is None else "Mt"
    servers = "ct" if varies else round(system.mean_servers)
    return SimulatedFit(
        model=f"{arrivals}/G/{servers}{'+G' if system.patience else ''}",
        verdict="fits" if fits else "does-not-fit",
        measured=measured,
        predicted=predicted,
        range=(max(predicted - margin, 0), predicted + margin),
        sampled=baseline.sampled,
        abandoned_share=float(np.mean([run.abandoned.mean() for run in runs])),
        runs=Replay.joined(runs),
    )
