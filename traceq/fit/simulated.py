"""The model of a place with shifts, or with callers who give up.

It is Mt/G/ct+G: random arrivals at the log's own rate in each quarter of an hour, its staff, and
service times and patience drawn from its own. No formula solves that, so it is simulated.
"""

from __future__ import annotations

import numpy as np

from traceq.fit.verdict import NEGLIGIBLE_DIFFERENCE, Fit
from traceq.inference.baseline import Baseline
from traceq.replay.change import resampled
from traceq.replay.result import Replay
from traceq.replay.run import needs_events, replay

# The model is run on about this many jobs in all, and on fewer where the event loop is needed.
_JOBS_IN_KERNELS = 250_000
_JOBS_IN_EVENT_LOOP = 50_000
_FEWEST_RUNS = 6
_MOST_RUNS = 40
# The model is rejected beyond this many standard deviations of the runs' mean waits.
# benchmarks/call_centre.py checks that true models then fit.
_REJECTION_Z = 2.8
# Few runs give a rough standard deviation. As Student's t does, the margin then grows: by this
# number divided by the runs.
_SMALL_SAMPLE_CORRECTION = 3


def simulated_fit(baseline: Baseline, staff_varies: bool, step: float) -> Fit:
    """The verdict of a parametric bootstrap. `step` is the resolution of the timestamps."""
    system = baseline.system
    work = baseline.workload
    rng = np.random.default_rng(0)
    jobs = _JOBS_IN_EVENT_LOOP if needs_events(system, work) else _JOBS_IN_KERNELS
    count = int(np.clip(jobs // len(work), _FEWEST_RUNS, _MOST_RUNS))
    runs = [replay(system, resampled(work, 1, rng), seed).of_counted() for seed in range(count)]
    means = np.array([run.wait.mean() for run in runs])
    measured = float(work.wait[work.counted].mean())
    predicted = float(means.mean())
    critical = _REJECTION_Z * (1 + _SMALL_SAMPLE_CORRECTION / count)
    margin = critical * float(means.std(ddof=1))
    fits = abs(measured - predicted) <= max(margin, NEGLIGIBLE_DIFFERENCE * predicted, step / 2)
    arrivals = "M" if work.origins is None else "Mt"
    servers = "ct" if staff_varies else round(system.mean_servers)
    return Fit(
        model=f"{arrivals}/G/{servers}{'+G' if system.patience else ''}",
        verdict="fits" if fits else "does-not-fit",
        compares="wait",
        measured=measured,
        predicted=predicted,
        range=(max(predicted - margin, 0), predicted + margin),
        sampled=baseline.sampled,
        abandoned_share=float(np.mean([run.abandoned.mean() for run in runs])),
        runs=Replay.joined(runs),
    )
