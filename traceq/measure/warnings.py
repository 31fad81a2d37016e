"""What a reader should know before trusting the measurements."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from traceq.core import formatting
from traceq.core.arrays import Floats
from traceq.core.clock import Clock
from traceq.core.errors import ResultWarning
from traceq.core.thresholds import FEWEST_FOR_LONG_RUN
from traceq.core.trace import Reading, Trace
from traceq.measure.active import Active
from traceq.measure.observation import Coarseness, Observation
from traceq.measure.run import Run
from traceq.measure.time_in_use import long_gaps
from traceq.measure.totals import Totals

#: What a clock that steps by more than a service time gets wrong.
_UNRELIABLE_WHEN_TOO_COARSE = (
    "population.peak",
    "population.distribution",
    "busy_fraction",
    "busy_periods",
    "queue.peak",
    "in_service.peak",
    "assumptions.arrivals",
)

# What is missing from a log matters if it changes a figure by this share.
_NOTICEABLE = 0.01
# So large a share of other jobs would change what is inferred of the servers.
_MANY_OTHERS = 0.1

# Trends are looked for in so many bins, each with so many readings of n(t).
_BINS, _READINGS = 40, 25
# The bins from this one on stand for the settled system.
_SETTLED = 16
_MOST_RUNS = 100


def warnings_of(
    observation: Observation, totals: Totals, active: Active | None = None
) -> Iterator[ResultWarning]:
    """The warnings about an observation, after those that reading it raised."""
    yield from warnings_in_outline(observation, totals)
    yield from _empty_stretches(observation, totals, active)
    # Across long gaps, the first stretch is no transient.
    yield from () if active else trends(observation.runs, totals.system.arrivals)


def unreliable_figures(observation: Observation) -> tuple[str, ...]:
    """The figures, by their JSON paths, that the clock cannot support."""
    if observation.too_coarse:
        return _UNRELIABLE_WHEN_TOO_COARSE
    return ("population.peak", "population.distribution") if observation.peak_at_least else ()


def warnings_in_outline(observation: Observation, totals: Totals) -> Iterator[ResultWarning]:
    """Those of them that take only the trace's reading and span, and not every job."""
    trace, flow = observation.trace, totals.system
    yield from trace.reading.warnings
    if observation.coarse:
        yield coarse_clock(
            observation.coarse, trace.clock, trace.reading, trace.never_queued is not None
        )
    yield from other_kinds(observation)
    yield from incomplete_jobs(totals)
    if not flow.arrivals and not flow.at_start:
        span = trace.span()
        yield ResultWarning(
            "empty-window",
            "No job is present in the window. The trace runs from "
            f"{trace.clock.label(span.start)} to {trace.clock.label(span.end)}.",
        )
    yield from _in_flight(trace, totals)


def _in_flight(trace: Trace, totals: Totals) -> Iterator[ResultWarning]:
    """A log that is written as jobs finish lacks those that outlast it."""
    flow = totals.system
    if not totals.squared_delays or totals.delay.max is None or flow.mean < 1:
        return
    # They are missing from its end, as far back as the longest delay.
    safe = trace.span().end - round(totals.delay.max * trace.clock.per_unit)
    # The mean age of a job in flight is E[T²] / 2E[T], and so much of its stay was not seen.
    age = totals.squared_delays / flow.stayed / 2
    missing = max(age / flow.duration, flow.mean / max(flow.arrivals, 1))
    if totals.window.end > safe and missing > _NOTICEABLE:
        remedy = f" --to {trace.clock.label(safe)} leaves that stretch out."
        yield ResultWarning(
            "in-flight",
            "This log is written as jobs finish, so those still in flight at its end are "
            f"missing (about {formatting.number(flow.mean, 2)}, if the load went on), and n(t) "
            f"falls too soon.{remedy if safe > totals.window.start else ''}",
        )


def coarse_clock(
    coarse: Coarseness, clock: Clock, reading: Reading, of_queued: bool = False
) -> ResultWarning:
    """`of_queued` says that the average is not of all jobs, since some never queued."""
    step, mean = (
        formatting.duration(ticks / clock.per_unit, clock.unit, 3, trim=True)
        for ticks in (clock.step, coarse.mean)
    )
    mean += f" among the {reading.noun} that reached a server" if of_queued else ""
    if coarse.too_coarse:
        effect = (
            f"more than the {coarse.average} {coarse.of} of {mean}. Throughput, delay and the mean "
            "population still hold. The peak, the distribution and the busy periods are "
            "unreliable, and nothing is inferred about the servers."
        )
    else:
        effect = (
            f"more than a fifth of the mean {coarse.of} of {mean}. The averages are right, "
            "but the peak, and any waits and service times worked out from timestamps, are rough."
        )
    remedy = reading.finer_clock or "Record the times more finely to get them."
    return ResultWarning("coarse-clock", f"The timestamps step by {step}, {effect}\n{remedy}")


def other_kinds(observation: Observation) -> Iterator[ResultWarning]:
    """A system that is inferred from some kinds of job is wrong if the others use it too."""
    reading, finding = observation.trace.reading, observation.system
    limited = finding is not None and (finding.servers or finding.latency is not None)
    if limited and reading.other_kinds_share >= _MANY_OTHERS:
        yield ResultWarning(
            "shared-servers",
            f"--where left out {formatting.percent(reading.other_kinds_share)} of the "
            f"{reading.noun}. If those use the same servers, the servers, the capacity and any "
            "prediction here are wrong. The measured figures hold.",
            "To see them among all the others, use --by.",
        )


def incomplete_jobs(totals: Totals) -> Iterator[ResultWarning]:
    """Warnings on the jobs that lack a departure."""
    if totals.system.open_area:
        share = formatting.percent(totals.system.open_area / totals.system.area)
        yield ResultWarning(
            "open-jobs",
            f"{formatting.count(totals.open, 'job has', 'jobs have')} no departure. Open jobs stay "
            f"until the window's end and make up {share} of the mean population; the delay leaves "
            "them out, so it may be too low.",
        )


def _empty_stretches(
    observation: Observation, totals: Totals, active: Active | None
) -> Iterator[ResultWarning]:
    clock, reading = observation.trace.clock, observation.trace.reading
    window = totals.system.duration
    if active:
        empty = window - active.duration * clock.per_unit
        longest = active.longest_gap
    elif totals.delay.mean is not None and (gaps := long_gaps(observation)):
        lengths = np.concatenate([ends - begins for begins, ends in gaps])
        empty = float(lengths.sum(dtype=np.float64))
        longest = float(lengths.max()) / clock.per_unit
    else:
        return
    remedy = "If nobody was observing then, name the column of observation periods with --run."
    if active and (reading.on_completion or reading.noun != "jobs"):
        remedy = "To measure one stretch alone, give its times with --from and --to."
    yield ResultWarning(
        "empty-stretches",
        f"Gaps of up to {formatting.duration(longest, clock.unit, 3, trim=True)} fill "
        f"{formatting.percent(empty / window)} of the window, and lower its throughput and mean "
        f"population. {remedy}",
    )


def trends(runs: Sequence[Run], arrivals: int) -> Iterator[ResultWarning]:
    """Signs of no steady state in n(t), averaged over the runs: a transient, or a backlog."""
    if arrivals < FEWEST_FOR_LONG_RUN:
        return
    levels = np.mean([_mean_levels(run) for run in runs[:_MOST_RUNS]], axis=0)
    if _grows(levels, arrivals / len(runs)):
        first, last = (formatting.number(level, 3) for level in levels[[0, -1]])
        yield ResultWarning(
            "growing-backlog",
            f"The population grows for as long as jobs arrive, from about {first} to {last} jobs. "
            "There is no steady state: the means depend on how long the trace is, and their "
            "intervals do not hold.",
        )
    elif unsettled := _unsettled(levels):
        share = math.ceil((unsettled + 1) * 20 / _BINS) * 5
        first, later = (formatting.number(n, 3) for n in (levels[0], levels[_SETTLED:].mean()))
        yield ResultWarning(
            "start-up",
            f"The window begins with a transient: about {first} jobs are present at first, against "
            f"{later} later on. For the steady state, leave it out with --warmup {share}%.",
        )


def _mean_levels(run: Run) -> Floats:
    """The mean population in each bin, from readings that cannot keep time with any cycle."""
    window = run.window
    length = max(min(window.end, int(run.trace.arrival[-1])) - window.start, 0)
    count = _BINS * _READINGS
    shares = (np.arange(count) + np.random.default_rng(0).random(count)) / count
    ticks = window.start + (shares * length).astype(np.int64)
    return run.system.count.at(ticks).reshape(_BINS, _READINGS).mean(axis=1)


def _grows(levels: Floats, arrivals: float) -> bool:
    # A queue at the very edge of stability wanders by about the root of the number of arrivals.
    if levels[-1] - levels[0] < 1.5 * math.sqrt(arrivals):
        return False
    first, _, third, last = levels.reshape(4, -1).mean(axis=1)
    steady = np.corrcoef(levels, np.arange(_BINS))[0, 1] > 0.75
    return bool(steady and last > third > first and last > 2 * first)


def _unsettled(levels: Floats) -> int:
    """How many leading bins lie outside the later ones, if the first does so by far."""
    later = levels[_SETTLED:]
    low, mean, high = later.min(), later.mean(), later.max()
    if low - (mean - low) / 2 <= levels[0] <= high + 1.5 * (high - mean):
        return 0
    if levels[0] < low < 0.6 * mean:
        return 0  # A queue that still wanders so widely has not settled either.
    outside = levels < low if levels[0] < low else levels > high
    bins = int(outside.argmin())
    matters = abs(levels.mean() - levels[bins:].mean()) > 0.01 * mean
    return bins if matters else 0
