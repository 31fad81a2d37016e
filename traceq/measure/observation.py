"""A trace made ready to measure: its runs on their windows, and the system that served them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError
from traceq.core.trace import NEVER, Trace, Window
from traceq.measure.inference.queues import Queues, separate_queues
from traceq.measure.inference.service import inferred_system
from traceq.measure.inference.starts import is_preempted, measured_system
from traceq.measure.inference.system import UNKNOWN, Reason, Stated, System
from traceq.measure.run import Measure, Run
from traceq.measure.size import has_sizes
from traceq.measure.window import Selection, runs_of
from traceq.readers.jobs.loading import load
from traceq.readers.jobs.replay import replayed_under
from traceq.readers.options import ReadOptions


@dataclass(frozen=True)
class Coarseness:
    """Stamps that step by more than a fifth of the mean service."""

    #: The mean that the step was compared with, in ticks, and what it is the mean of.
    mean: float
    of: Literal["service", "delay"]
    #: True where they step by more than that mean: the order of events is then lost.
    too_coarse: bool


@dataclass(frozen=True, eq=False)
class Observation:
    trace: Trace
    runs: Sequence[Run]
    #: None where the clock is too coarse to infer anything.
    system: System | None
    coarse: Coarseness | None = None
    stated: Stated = Stated()  # noqa: RUF009 (frozen)
    #: Where the backends that the log names have a queue each.
    queues: Queues | None = None

    @property
    def too_coarse(self) -> bool:
        """Whether the clock is too coarse to show which jobs were present together."""
        return self.coarse is not None and self.coarse.too_coarse

    @property
    def arriving(self) -> list[slice]:
        """Each run's jobs that arrive within its window."""
        return [run.arriving for run in self.runs]

    @property
    def arrivals(self) -> int:
        return sum(rows.stop - rows.start for rows in self.arriving)

    def refined(self, time: Fraction) -> Observation | None:
        """The bare runs on finer ticks, if it takes those for `time` to be a whole number."""
        trace = self.trace.refined([time])
        factor = trace.clock.per_unit // self.trace.clock.per_unit
        if factor == 1:
            return None
        rows, runs = trace.runs(), []
        for run in self.runs:
            window = Window(run.window.start * factor, run.window.end * factor)
            runs.append(Run(run.label, trace.take(rows[run.label]), window))
        return Observation(trace, runs, None, stated=self.stated)

    def sample(self, measure: Measure) -> Floats | None:
        """A new array of the durations, in ticks, of the jobs that depart in the windows."""
        parts = [part for run in self.runs if (part := run.sample(measure)) is not None]
        if not parts:
            return None
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def observe(
    source: Any,
    window: Sequence[object] | None = None,
    *,
    keep: Sequence[str] | None = (),
    logged: bool = False,
    **options: Any,
) -> Observation:
    """Read a source under the options that every command shares, and find its system."""
    selection, stated, reading = split_options(window, options)
    trace = load(source, reading, keep=keep, logged=logged)
    trace = replayed_under(trace, stated.discipline, stated.servers)
    return by_backend(*runs_of(trace, selection, reading), stated)


def split_options(
    window: Sequence[object] | None, options: dict[str, Any]
) -> tuple[Selection, Stated, ReadOptions]:
    """The shared options, sorted into those on the window, on the system and on reading."""
    options = {f"{key}_" if key in ("from", "class") else key: v for key, v in options.items()}
    edges = [options.pop(name, None) for name in ("from_", "to")]
    if window is not None:
        if isinstance(window, str) or not hasattr(window, "__len__") or len(window) != 2:
            raise TraceqError("window must be a pair, such as (0, 15); None leaves an end open.")
        if any(edge is not None for edge in edges):
            raise TraceqError("give either window or from_ and to, not both.")
        edges = list(window)
    selection = Selection(edges[0], edges[1], options.pop("warmup", None))
    stated = Stated.checked(options.get("servers"), options.pop("discipline", None))
    stated = replace(stated, hours=options.pop("hours", None), within=options.pop("within", None))
    return selection, stated, ReadOptions.of(options)


def by_backend(trace: Trace, runs: Sequence[Run], stated: Stated) -> Observation:
    """The observation with a queue for each backend, if the log shows that; else as one system."""
    whole = None if trace.start is None else observation_of(trace, runs, stated)
    if not (whole and _one_queue(whole.system)) and (found := separate_queues(runs, stated)):
        system, run, queues = found
        apart = Observation(trace, [run], system, _coarseness([run], "service"), stated, queues)
        if not apart.too_coarse:
            return apart
    return whole or observation_of(trace, runs, stated)


def _one_queue(system: System | None) -> bool:
    """Whether measured starts leave no reason to look for several queues.

    Busy backends also pass for one queue, whose jobs are served out of order.
    """
    if system is None:
        return True
    out_of_order = system.discipline == Discipline.NON_PREEMPTIVE
    return system.reason != Reason.WAITS_UNEXPLAINED and not out_of_order


def observation_of(trace: Trace, runs: Sequence[Run], stated: Stated) -> Observation:
    """Take service from the file if it holds it, else infer it as far as the clock allows."""
    if has_sizes(trace):
        system = replace(UNKNOWN, assumed=False, source="measured", reason=Reason.JOBS_HAVE_SIZES)
        served = [run.served(start=run.trace.start) for run in runs]
        return Observation(trace, served, system, _coarseness(runs, "delay"), stated)
    if trace.start is not None and stated.discipline != Discipline.SHARED:
        served = [run.served(start=run.trace.start) for run in runs]
        if (mean := _mean(served, "service")) is not None:
            coarse = _coarseness(served, "service")
            if coarse and coarse.too_coarse and trace.reading.departures == "logged":
                system = System(stated.servers, stated.discipline, False, source="measured")
            elif stated in (Stated(), Stated(1)) and is_preempted(served, mean):
                system = System(1, None, False, source="measured", servers_at_least=1)
                served = [run.served(run.start, run.times("service")) for run in served]
            else:
                system = measured_system(served, stated, mean)
            return Observation(trace, served, system, coarse, stated)
        if np.any((trace.start == NEVER) & (trace.departure != NEVER)):
            # The departure of a job that gave up frees no server, so none can be inferred.
            return Observation(trace, runs, UNKNOWN, _coarseness(runs, "delay"), stated)
    coarse = _coarseness(runs, "delay")
    if not (coarse and coarse.too_coarse):
        system, served = inferred_system(runs, stated)
        coarse = _coarseness(served, "service")
        if not (coarse and coarse.too_coarse):
            return Observation(trace, served, system, coarse, stated)
    return Observation(trace, runs, None, coarse, stated)


def _coarseness(runs: Sequence[Run], of: Literal["service", "delay"]) -> Coarseness | None:
    clock = runs[0].trace.clock
    if clock.kind == "number" or (mean := _mean(runs, of)) is None or clock.step <= mean / 5:
        return None
    return Coarseness(mean, of, too_coarse=clock.step > mean)


def _mean(runs: Sequence[Run], measure: Measure) -> float | None:
    """The mean over all jobs of the runs, in ticks; None if no job's duration is known."""
    total, count = 0.0, 0
    for run in runs:
        for rows in threads.blocks(len(run.trace)):
            if (ticks := run.times(measure, rows)) is None:
                return None
            if np.isnan(summed := ticks.sum()):
                ticks = ticks[~np.isnan(ticks)]
                summed = ticks.sum()
            total, count = total + float(summed), count + len(ticks)
    return total / count if count else None
