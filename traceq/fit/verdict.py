"""Whether the model explains the trace's mean wait, or chance cannot make up the difference."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

from traceq.core.errors import INTERNAL, printable
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.fit.queue import Queue
from traceq.fit.replays import Gap, Replays
from traceq.inference.backends import backends_in
from traceq.inference.workload import offered_load
from traceq.measure.figures import Figures
from traceq.measure.finding import Reason
from traceq.measure.observation import Observation
from traceq.theory.means import overloaded

#: A difference of less than this share of the prediction is a fit, however significant.
NEGLIGIBLE = 0.05

_NEXT_STEPS = {
    Reason.COARSE_CLOCK: "Record the times more finely.",
    Reason.JOBS_HAVE_SIZES: "For a model, select jobs of one size that have servers of their own "
    "with --where.",
    Reason.PATIENCE_UNKNOWN: "Log when callers hang up, and give that column with --abandon.",
    Reason.REPLAY_DIFFERS: "Select the {jobs} that share one queue with --where, or a stretch in "
    "which the {servers} stay the same with --from and --to.",
    Reason.NO_SERVICE: "Widen the window, or check which columns were read.",
    Reason.WAITS_UNEXPLAINED: "Select the {jobs} that share one set of {servers} with --where, or "
    "log when they are ready to start and give that column as --arrival.",
    Reason.SERVICE_SLOWS: "Test the system at the load in question.",
    Reason.NEAR_CAPACITY: "Log a busier period, or test the system at the load in question.",
    Reason.BACKTEST_FAILED: "Select the busiest stretch with --from and --to, or test the system "
    "at the load in question.",
    Reason.STAFF_CHANGES: "Log when service starts, and give that column with --start; or select "
    "one shift with --from and --to.",
    Reason.SEPARATE_QUEUES: "Test a model on each backend with --by {column}.",
    Reason.POOL_BEHIND_LATENCY: "Log when {jobs} enter and leave the pool, to test a model on it.",
}


@dataclass(frozen=True)
class Fit:
    """Whether the model that suits the system explains its mean wait, or its mean delay."""

    model: str
    verdict: Literal["fits", "does-not-fit", "too-few-jobs", "unstable"]
    compares: Literal["wait", "delay"]
    measured: float
    predicted: float | None
    queue: Queue = field(metadata=INTERNAL, compare=False, repr=False)
    #: Where chance puts the measured mean if the model is true.
    range: tuple[float, float] | None = None
    gap: Gap | None = None
    #: How many jobs the gap was split on, where they are a sample of the trace.
    sampled: int | None = None
    reason: None = None
    next_step: None = None


@dataclass(frozen=True, kw_only=True)
class NoModel:
    """In place of a Fit, and with its fields, where the trace shows no mechanism to model."""

    model: None = None
    verdict: Literal["no-model"] = "no-model"
    compares: None = None
    measured: None = None
    predicted: None = None
    range: None = None
    gap: None = None
    sampled: None = None
    reason: Reason
    #: The one thing to log or to give that would settle it.
    next_step: str


def no_model(observation: Observation, reason: Reason) -> NoModel:
    """The verdict on a trace that shows no mechanism."""
    return NoModel(reason=reason, next_step=next_step(observation, reason))


def next_step(observation: Observation, reason: Reason) -> str:
    """The one thing to log or to give that would remove the reason."""
    reading, system = observation.trace.reading, observation.system
    if "case" in reading.columns and reason in (Reason.NO_LIMIT_SEEN, Reason.WAITS_UNEXPLAINED):
        return "`traceq stages` looks for a limit at each stage, and takes --load."
    given, most = observation.stated.servers or 0, system and system.servers_at_least
    if reason == Reason.WAITS_UNEXPLAINED and most and most < given:
        return (
            f"Leave out --servers: the log never has {given:,} in service. To try that many, give "
            "`traceq whatif` --use-servers."
        )
    servers = "servers" if reading.noun == "jobs" else "workers"
    backends = backends_in(observation.trace) if reason == Reason.SEPARATE_QUEUES else None
    column = printable(backends.column) if backends else "COLUMN"
    step = _NEXT_STEPS.get(reason) or _to_show_a_limit(observation)
    return step.format(jobs=reading.noun, servers=servers, column=column, fewest=FEWEST_TO_INFER)


def _to_show_a_limit(observation: Observation) -> str:
    system = observation.system
    if system and system.servers and system.reason:
        return "Log a busier period, or replay this one at more load with `traceq whatif --load`."
    if system is None or system.discipline:
        return "If you know the number of {servers}, give it with --servers."
    if len(observation.trace) < FEWEST_TO_INFER:
        return "Log at least {fewest} {jobs}, or give the number of {servers} with --servers."
    if {"start", "wait"} & set(observation.trace.reading.columns):
        return "Include {jobs} that were served."
    return "Log when service starts, and give that column with --start."


def fit_of(observation: Observation, figures: Figures, queue: Queue) -> Fit | NoModel:
    """The verdict on `figures`, from replays of the observation, which may be a sample."""
    compares: Literal["wait", "delay"] = "delay" if queue.shared else "wait"
    summary, means = getattr(figures, compares), queue.means()
    jobs = observation.arrivals
    if summary is None or summary.mean is None:
        return no_model(observation, Reason.NO_SERVICE)
    predicted = getattr(means, compares)
    fit = Fit(queue.name, "too-few-jobs", compares, summary.mean, predicted, queue)
    few = min(jobs, summary.count) < FEWEST_TO_INFER
    overload = predicted is None or overloaded(
        offered_load(observation, queue.service_mean, queue.servers)
    )
    # A few jobs that leave no idle time have a utilization of exactly 1, which shows no overload.
    if few and means.utilization < 1 + 1e-9 and (overload or jobs < 2):
        return fit
    if overload:
        return replace(fit, verdict="unstable", predicted=None)
    clock = observation.trace.clock
    rounding = 0.0 if clock.kind == "number" else clock.step / clock.per_unit / 2
    tolerance = max(NEGLIGIBLE * predicted, rounding)
    replays = Replays(observation, queue, max(jobs, figures.arrivals))
    ideal, served = replays.ideal, queue.service_mean if queue.shared else 0.0
    fit = replace(fit, range=(served + ideal.low, served + ideal.high))
    if few:
        return fit
    lost = fit.measured - served
    nearest = min(abs(lost - (means.wait or 0.0)), abs(lost - ideal.mean))
    fits = ideal.low <= lost <= ideal.high or nearest <= tolerance
    fit = replace(fit, gap=replays.gap(lost, fits), sampled=replays.sampled)
    return replace(fit, verdict="fits" if fits else "does-not-fit")
