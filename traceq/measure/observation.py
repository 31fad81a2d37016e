"""A trace made ready to measure: its runs on their windows, and what is known of their service."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Mask
from traceq.core.errors import TraceqError
from traceq.core.trace import NEVER, Trace, Window
from traceq.measure.finding import Finding
from traceq.measure.run import Measure, Run
from traceq.measure.stated import Stated
from traceq.measure.sweep import Count
from traceq.measure.window import Selection
from traceq.readers.options import ReadOptions

#: A stretch of time in the run that has this label.
Span = tuple[str, Window]

#: A peak stands if this share of it survives moving the timestamps.
_SURVIVING_SHARE = 0.85
#: A median is taken from about so many jobs.
_SAMPLED_JOBS = 10_000


@dataclass(frozen=True)
class Coarseness:
    """Stamps that step by more than a fifth of the mean service."""

    #: The average that the step was compared with, in ticks, and what it is the average of.
    mean: float
    of: Literal["service", "delay"]
    #: True where they step by more than that mean: the order of events is then lost.
    too_coarse: bool
    average: Literal["mean", "median"] = "mean"


@dataclass(frozen=True, eq=False)
class Observation:
    trace: Trace
    #: Several may have one label, where each is a part of that run.
    runs: Sequence[Run]
    #: None where the clock is too coarse to infer anything.
    system: Finding | None
    coarse: Coarseness | None = None
    stated: Stated = Stated()  # noqa: RUF009 (frozen)

    @property
    def too_coarse(self) -> bool:
        """Whether the clock is too coarse to show which jobs were present together."""
        return self.coarse is not None and self.coarse.too_coarse

    @cached_property
    def peak_at_least(self) -> int | None:
        """The peak that survives moving each timestamp within its tick, if that is much lower."""
        return _lower_peak(self.runs)

    @property
    def arriving(self) -> list[slice]:
        """Each run's jobs that arrive within its window."""
        return [run.arriving for run in self.runs]

    @property
    def arrivals(self) -> int:
        return sum(rows.stop - rows.start for rows in self.arriving)

    def only(self, chosen: Callable[[Trace], Mask]) -> Observation:
        """Some of the jobs, with the service that they got among all. Runs with none are gone."""
        runs = [run.take(chosen(run.trace)) for run in self.runs]
        whole = len(runs) == 1 and len(self.runs[0].trace) == len(self.trace)
        trace = runs[0].trace if whole else self.trace.take(chosen(self.trace))
        return replace(self, trace=trace, runs=[run for run in runs if len(run.trace)])

    def during(self, spans: Iterable[Span]) -> Observation:
        """The observation with a run for the part of each span that lies in a window."""
        runs = [
            run.within(Window(start, end))
            for label, span in spans
            for run in self.runs
            if run.label == label
            and (start := max(span.start, run.window.start))
            < (end := min(span.end, run.window.end))
        ]
        return replace(self, runs=runs)

    def outside(self, spans: Sequence[Span]) -> Observation:
        """The observation with a run for each stretch between the spans, which are in order."""
        if not spans:
            return self
        between: list[Span] = []
        for label in dict.fromkeys(run.label for run in self.runs):
            own = [span for name, span in spans if name == label]
            starts = [-NEVER, *(span.end + 1 for span in own)]
            ends = [*(span.start - 1 for span in own), NEVER]
            between += [(label, Window(*pair)) for pair in zip(starts, ends, strict=True)]
        return self.during(between)

    def refined(self, time: Fraction) -> Observation:
        """The observation on finer ticks, if it takes those for `time` to be a whole number."""
        trace = self.trace.refined([time])
        factor = trace.clock.per_unit // self.trace.clock.per_unit
        if factor == 1:
            return self
        rows = trace.runs()
        runs = []
        for run in self.runs:
            window = Window(run.window.start * factor, run.window.end * factor)
            start, demand = run.start, None if run.demand is None else run.demand * factor
            if start is not None:
                start = np.where(np.abs(start) == NEVER, start, start * factor)
            runs.append(Run(run.label, trace.take(rows[run.label]), window, start, demand))
        return replace(self, trace=trace, runs=runs)

    def sample(self, measure: Measure) -> Floats | None:
        """A new array of the durations, in ticks, of the jobs that depart in the windows."""
        parts = [part for run in self.runs if (part := run.sample(measure)) is not None]
        if not parts:
            return None
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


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


def coarseness_of(runs: Sequence[Run], of: Literal["service", "delay"]) -> Coarseness | None:
    """None unless the timestamps are coarse beside that mean."""
    clock = runs[0].trace.clock
    if clock.kind == "number" or (mean := mean_ticks(runs, of)) is None:
        return None
    if of == "delay" and 1 < clock.step <= mean:
        # A few long jobs may lift the mean above a tick, within which most jobs come and go.
        trace = max((run.trace for run in runs), key=len)
        rows = slice(None, None, len(trace) // _SAMPLED_JOBS + 1)
        median = float(np.median(trace.departure[rows] - trace.arrival[rows]))
        if clock.step > median and _lower_peak(runs):
            return Coarseness(median, of, too_coarse=True, average="median")
    return Coarseness(mean, of, too_coarse=clock.step > mean) if clock.step > mean / 5 else None


def is_shifted(trace: Trace) -> bool:
    """Whether rounding moves a job as a whole: it has one timestamp, and durations from there.

    Where both ends are stamped, rounding keeps the order of events and makes no new overlaps.
    """
    reading = trace.reading
    stamps = {"arrival", "start", "departure"} & reading.columns.keys()
    if trace.clock.kind == "number" or len(stamps) != 1 or reading.departures != "logged":
        return False
    # A table's durations are often worked out from two stamps, unless they are finer than those.
    first = slice(_SAMPLED_JOBS)
    stays = (trace.departure[first] - trace.arrival[first])[trace.departure[first] < NEVER]
    return reading.on_completion or bool(np.any(stays % trace.clock.step))


def surviving_peak(runs: Sequence[Run]) -> int:
    """The most jobs that were present for longer than a tick, and so surely together."""
    return max(1, *(_in_window(run).peak(slack=run.trace.clock.step) for run in runs))


def _lower_peak(runs: Sequence[Run]) -> int | None:
    if not is_shifted(runs[0].trace):
        return None
    surviving = surviving_peak(runs)
    above = math.floor(surviving / _SURVIVING_SHARE)
    seen = (_in_window(run).first_above(above, slack=0) for run in runs)
    return surviving if any(each is not None for each in seen) else None


def _in_window(run: Run) -> Count:
    """The count of the jobs present, without the events that cannot bear on the window."""
    count, window = run.system.count, run.window
    rows = slice(
        count.downs.searchsorted(window.start), count.ups.searchsorted(window.end, "right")
    )
    return Count(count.ups[rows], count.downs[rows])


def mean_ticks(runs: Sequence[Run], measure: Measure) -> float | None:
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
