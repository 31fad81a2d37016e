"""The verdict on whether a model explains the trace's mean wait."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

from traceq.core.errors import INTERNAL, printable
from traceq.core.results import OMITTED_IF_NONE, Record
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.fit.queue import Queue
from traceq.fit.replays import Gap, Replays
from traceq.inference.backends import backends_in
from traceq.inference.workload import offered_load
from traceq.measure.figures import Figures
from traceq.measure.finding import Reason
from traceq.measure.observation import Observation
from traceq.theory.means import overloaded

if TYPE_CHECKING:
    from traceq.replay.result import Replay

#: A difference of less than this share of the prediction is a fit, however significant.
NEGLIGIBLE_DIFFERENCE = 0.05
# A utilization below this is at most 1, but for the rounding of floats.
_FULL_UTILIZATION = 1 + 1e-9

_NEXT_STEPS = {
    Reason.COARSE_CLOCK: "Record the times more finely.",
    Reason.JOBS_HAVE_SIZES: "For a model, select jobs of one size that have servers of their own "
    "with --where.",
    Reason.PATIENCE_UNKNOWN: "Log when callers hang up, and give that column with --abandon.",
    Reason.REPLAY_DIFFERS: "Select all the {jobs} of one queue, and no others, with --where; or "
    "a stretch in which the {servers} stay the same with --from and --to.",
    Reason.NO_SERVICE: "Widen the window, or check which columns were read.",
    Reason.ONLY_WAITS: "Log when service ends too, and give that column with --departure.",
    Reason.WAITS_UNEXPLAINED: "Select the {jobs} that share one set of {servers} with --where, or "
    "log when they are ready to start and give that column as --arrival.",
    Reason.SERVICE_SLOWS: "Test the system at the load in question.",
    Reason.NEAR_CAPACITY: "Log a busier period, or test the system at the load in question.",
    Reason.REFUSED_WHEN_FULL: "Test the system at the load in question, or estimate its refusals "
    "with a model of limited room, such as `traceq model M/M/4/10`.",
    Reason.BACKTEST_FAILED: "Select the busiest stretch with --from and --to, or test the system "
    "at the load in question.",
    Reason.STAFF_CHANGES: "Log when service starts, and give that column with --start; or select "
    "one shift with --from and --to.",
    Reason.SLOWS_AS_IT_FILLS: "Replay it at more load with `traceq whatif --load`. For a capacity, "
    "log a busier period.",
    Reason.BEYOND_THE_CURVE: "Log a busier period, or ask about less load.",
    Reason.SERVERS_UNKNOWN: "Ask about --load or --speed, or test the system with the {servers} "
    "in question.",
    Reason.SERVICE_UNKNOWN: "Log when {jobs} enter and leave the pool, or leave out --only.",
    Reason.SEPARATE_QUEUES: "Test a model on each backend with --by {column}.",
    Reason.POOL_BEHIND_LATENCY: "Log when {jobs} enter and leave the pool, to test a model on it.",
}


@dataclass(frozen=True, kw_only=True)
class Fit(Record):
    """Whether the model that suits the system explains its mean wait, or its mean delay.

    A model is either a formula, and has a `queue`, or is simulated, and has `runs`. Where the
    verdict is "no-model", only `reason` and `next_step` are known.
    """

    model: str | None = None
    verdict: Literal["fits", "does-not-fit", "too-few-jobs", "unstable", "no-model"]
    compares: Literal["wait", "delay"] | None = None
    measured: float | None = None
    predicted: float | None = None
    #: The range in which chance puts the measured mean if the model is true.
    range: tuple[float, float] | None = None
    gap: Gap | None = None
    #: The number of jobs that were replayed, where they are a sample of the trace.
    sampled: int | None = None
    reason: Reason | None = None
    #: The one thing to log or to give that would remove the reason.
    next_step: str | None = None
    #: The share of the jobs that give up in a simulated model.
    abandoned_share: float | None = field(default=None, metadata=OMITTED_IF_NONE)
    queue: Queue | None = field(default=None, metadata=INTERNAL, compare=False, repr=False)
    runs: Replay | None = field(default=None, metadata=INTERNAL, compare=False, repr=False)


def no_model(observation: Observation, reason: Reason) -> Fit:
    """The verdict on a trace that shows no mechanism to model."""
    return Fit(verdict="no-model", reason=reason, next_step=next_step(observation, reason))


def next_step(observation: Observation, reason: Reason) -> str:
    """The one thing to log or to give that would remove the reason."""
    reading = observation.trace.reading
    if "case" in reading.columns and reason in (Reason.NO_LIMIT_SEEN, Reason.WAITS_UNEXPLAINED):
        return "`traceq stages` looks for a limit at each stage, and takes --load."
    given = observation.stated.servers or 0
    most = observation.system.servers_at_least if observation.system else None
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


def logs_only_service(observation: Observation) -> bool:
    """Whether each job's stay is its time with a named server, so that no wait is in the log."""
    system = observation.system
    if system is None or system.source != "measured":
        return False
    return observation.trace.start is None and observation.runs[0].start is not None


def _to_show_a_limit(observation: Observation) -> str:
    system = observation.system
    if logs_only_service(observation):
        return "Log when {jobs} arrive too, and give that column with --arrival."
    if system and system.servers and system.reason:
        return "Log a busier period, or replay this one at more load with `traceq whatif --load`."
    if system is None or system.discipline:
        return "If you know the number of {servers}, give it with --servers."
    if len(observation.trace) < FEWEST_TO_INFER:
        return "Log at least {fewest} {jobs}, or give the number of {servers} with --servers."
    if {"start", "wait"} & set(observation.trace.reading.columns):
        return "Include {jobs} that were served."
    return "Log when service starts, and give that column with --start."


def fit_of(observation: Observation, figures: Figures, queue: Queue) -> Fit:
    """The verdict on `figures`, from replays of the observation, which may be a sample."""
    compares: Literal["wait", "delay"] = "delay" if queue.shared else "wait"
    summary = getattr(figures, compares)
    if summary is None or summary.mean is None:
        return no_model(observation, Reason.NO_SERVICE)
    means = queue.means()
    predicted = getattr(means, compares)
    fit = Fit(
        model=queue.name,
        verdict="too-few-jobs",
        compares=compares,
        measured=summary.mean,
        predicted=predicted,
        queue=queue,
    )
    jobs = observation.arrivals
    too_few = min(jobs, summary.count) < FEWEST_TO_INFER
    overload = predicted is None or overloaded(
        offered_load(observation, queue.service_mean, queue.servers)
    )
    # A few jobs that leave no idle time have a utilization of exactly 1, which shows no overload.
    if too_few and means.utilization < _FULL_UTILIZATION and (overload or jobs < 2):
        return fit
    if overload:
        return replace(fit, verdict="unstable", predicted=None)

    replays = Replays(observation, queue, max(jobs, figures.arrivals))
    null = replays.null_distribution
    # The replays give the queueing delay. Under sharing, the mean that is compared holds service.
    service = queue.service_mean if queue.shared else 0.0
    fit = replace(fit, range=(service + null.low, service + null.high))
    if too_few:
        return fit
    queueing_delay = summary.mean - service
    difference = min(abs(queueing_delay - each) for each in (means.wait or 0.0, null.mean))
    clock = observation.trace.clock
    rounding = 0.0 if clock.kind == "number" else clock.step / clock.per_unit / 2
    negligible = difference <= max(NEGLIGIBLE_DIFFERENCE * predicted, rounding)
    fits = null.low <= queueing_delay <= null.high or negligible
    return replace(
        fit,
        verdict="fits" if fits else "does-not-fit",
        gap=replays.gap(queueing_delay, fits),
        sampled=replays.sampled,
    )
