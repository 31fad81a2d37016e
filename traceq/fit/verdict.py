"""Whether the model explains the trace's mean wait, or chance cannot make up the difference."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from traceq.core.errors import printable
from traceq.fit import null_range as ideals
from traceq.fit.gap import gap_workload, split, stages_of
from traceq.fit.queue import Queue
from traceq.fit.result import Fit, NoModel
from traceq.fit.workload import arrival_span
from traceq.measure.figures import Figures
from traceq.measure.inference.limit import Reason
from traceq.measure.inference.overtaking import FEWEST_JOBS
from traceq.measure.observation import Observation
from traceq.theory.means import overloaded

#: A difference of less than this share of the prediction is a fit, however significant.
NEGLIGIBLE = 0.05

_NEXT_STEPS = {
    Reason.COARSE_CLOCK: "Record the times more finely.",
    Reason.JOBS_HAVE_SIZES: "For a model, select jobs of one size that have servers of their own "
    "with --where.",
    Reason.PATIENCE_UNKNOWN: "Log when callers hang up, and give that column with --abandon.",
    Reason.REPLAY_DIFFERS: "Select the {jobs} that share one queue and one team with --where.",
    Reason.NO_SERVICE: "Widen the window, or check which columns were read.",
    Reason.WAITS_UNEXPLAINED: "Select the {jobs} that share one set of {servers} with --where, or "
    "log when they are ready to start and give that column as --arrival.",
    Reason.SERVICE_SLOWS: "Test the system at the load in question.",
    Reason.NEAR_CAPACITY: "Log a busier period, or test the system at the load in question.",
    Reason.BACKTEST_FAILED: "Select the busiest stretch with --from and --to, or test the system "
    "at the load in question.",
    Reason.SEPARATE_QUEUES: "Test a model on each backend with --by {column}.",
    Reason.POOL_BEHIND_LATENCY: "Log when {jobs} enter and leave the pool, to test a model on it.",
}


def no_model(observation: Observation, reason: Reason) -> NoModel:
    """The verdict on a trace that shows no mechanism."""
    return NoModel(reason=reason, next_step=next_step(observation, reason))


def next_step(observation: Observation, reason: Reason) -> str:
    """The one thing to log or to give that would remove the reason."""
    reading, system = observation.trace.reading, observation.system
    job, servers = reading.noun, "servers" if reading.noun == "jobs" else "workers"
    if "case" in reading.columns and reason in (Reason.NO_LIMIT_SEEN, Reason.WAITS_UNEXPLAINED):
        return "`traceq stages` looks for a limit at each stage, and takes --load."
    given, most = observation.stated.servers or 0, system and system.servers_at_least
    if reason == Reason.WAITS_UNEXPLAINED and most and most < given:
        return (
            f"Leave out --servers: the log never has {given:,} in service. To try that many, give "
            "`traceq whatif` --use-servers."
        )
    if reason in _NEXT_STEPS:
        column = printable(observation.queues.column) if observation.queues else "COLUMN"
        return _NEXT_STEPS[reason].format(jobs=job, servers=servers, column=column)
    if system and system.servers and system.reason:
        return "Log a busier period, or replay this one at more load with `traceq whatif --load`."
    if system and system.discipline is None and len(observation.trace) < FEWEST_JOBS:
        return f"Log at least {FEWEST_JOBS} {job}, or give the number of {servers} with --servers."
    if {"start", "wait"} & set(reading.columns) and system and system.discipline is None:
        return f"Include {job} that were served."
    if system and system.discipline is None:
        return "Log when service starts, and give that column with --start."
    return f"If you know the number of {servers}, give it with --servers."


def fit_of(observation: Observation, figures: Figures, queue: Queue) -> Fit | NoModel:
    """The verdict on `figures`, from replays of the observation, which may be a sample."""
    compares: Literal["wait", "delay"] = "delay" if queue.shared else "wait"
    summary, means = getattr(figures, compares), queue.means()
    jobs = sum(rows.stop - rows.start for rows in (run.arriving for run in observation.runs))
    if summary is None or summary.mean is None:
        return no_model(observation, Reason.NO_SERVICE)
    predicted = getattr(means, compares)
    fit = Fit(queue.name, "too-few-jobs", compares, summary.mean, predicted, queue)
    few = min(jobs, summary.count) < FEWEST_JOBS
    overload = predicted is None or overloaded(offered_load(observation, queue))
    # A few jobs that leave no idle time have a utilization of exactly 1, which shows no overload.
    if few and means.utilization < 1 + 1e-9 and (overload or jobs < 2):
        return fit
    if overload:
        return replace(fit, verdict="unstable", predicted=None)
    clock = observation.trace.clock
    rounding = 0.0 if clock.kind == "number" else clock.step / clock.per_unit / 2
    tolerance = max(NEGLIGIBLE * predicted, rounding)
    tested = _replayed(observation, fit, max(jobs, figures.arrivals), tolerance)
    return replace(fit, range=tested.range) if few else tested


def offered_load(observation: Observation, queue: Queue) -> float:
    """The utilization while jobs were arriving. A long drain at the end hides an overload."""
    if queue.servers is None:
        return 0.0
    gaps = ticks = 0
    for run in observation.runs:
        if (rows := run.arriving).stop > rows.start:
            begin, end = arrival_span(run, rows)
            gaps, ticks = gaps + rows.stop - rows.start - 1, ticks + end - begin
    work = gaps * queue.service_mean * observation.trace.clock.per_unit / queue.servers
    return work / ticks if ticks else np.inf


def _replayed(observation: Observation, fit: Fit, jobs: int, tolerance: float) -> Fit:
    queue, random = fit.queue, np.random.default_rng(0)
    work, weights = gap_workload(observation, queue)
    whole = work.counts.sum() == jobs
    if whole and ideals.replayed_whole(queue, jobs):
        ideal = ideals.ranked(queue, work, random)
    else:
        ideal = ideals.extrapolated(queue, jobs, random)
    served = queue.service_mean if fit.compares == "delay" else 0.0
    lost = fit.measured - served
    expected = (ideal.mean, queue.means().wait or 0.0)
    fits = ideal.low <= lost <= ideal.high or any(
        abs(lost - mean) <= tolerance for mean in expected
    )
    stages = stages_of(queue, work, weights, whole, random)
    return replace(
        fit,
        verdict="fits" if fits else "does-not-fit",
        range=(served + ideal.low, served + ideal.high),
        gap=split(queue, stages, ideal, lost, jobs, fits),
        sampled=None if whole else stages.jobs,
    )
