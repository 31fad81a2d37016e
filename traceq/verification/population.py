"""What a log knows of n(t): its value at many instants, and where jobs may be missing from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from traceq.core.arrays import Floats, Ticks
from traceq.core.errors import TraceqError
from traceq.core.trace import NEVER, Trace, Window
from traceq.measure.run import Run
from traceq.measure.sweep import Count

# With fewer jobs a trace is taken for complete, not for a piece cut from a running system.
_FEWEST_CUT = 200


@dataclass(frozen=True)
class Population:
    """A count over a window. Times are ticks from the window's start, and need not be whole."""

    times: Floats
    levels: np.ndarray
    #: The integral of the count up to each time.
    areas: Floats

    @classmethod
    def of(cls, begin: Ticks, end: Ticks, window: Window) -> Population:
        steps = Count.of(begin, end).steps(window)
        times = (steps.times - window.start).astype(np.float64)
        areas = np.zeros(len(times))
        np.cumsum(steps.levels * np.diff(times), out=areas[1:])
        return cls(times, steps.levels.astype(np.int32), areas)

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def at(self, times: Floats, blur: float = 0.0) -> Floats:
        """The count at each time, or its mean over `blur` ticks around each."""
        if not blur:
            return self.levels[self._step(times)].astype(np.float64)
        first = np.clip(times - blur / 2, 0, max(self.duration - blur, 0))
        blur = min(blur, self.duration)
        # Rounding in the difference of two large areas must not look like a change.
        return np.round((self.area(first + blur) - self.area(first)) / blur, 6)

    def highest(self, times: Floats, width: float) -> Floats:
        """The highest count within `width` ticks before each time."""
        edges = np.column_stack([self._step(times - width), self._step(times) + 1]).ravel()
        return np.maximum.reduceat(np.append(self.levels, 0), edges)[::2].astype(np.float64)

    def area(self, times: Floats) -> Floats:
        """The integral of the count from the window's start."""
        step = self._step(times)
        return self.areas[step] + self.levels[step] * (times - self.times[step])

    def _step(self, times: Floats) -> np.ndarray:
        return np.clip(self.times.searchsorted(times, "right") - 1, 0, len(self.levels) - 1)


def complete_windows(trace: Trace, runs: Sequence[Run]) -> list[Window]:
    """The stretches in which the log should know every job in flight."""
    windows = sorted((complete_part(run) for run in runs), key=lambda each: each.start)
    if any(a.end > b.start for a, b in pairwise(windows)):
        raise TraceqError(
            f"{trace.reading.name}: its {len(windows):,} runs overlap in time, and a gauge belongs "
            f"to one. Choose it with --where {trace.reading.columns['run']}=VALUE."
        )
    return windows


def complete_part(run: Run) -> Window:
    """A run's window less its log's ends, where jobs that were cut off may be missing."""
    trace, window = run.trace, run.window
    if not (edge := min(_long_stay(trace), stamped_span(trace) // 4)):
        return window
    span = trace.span()
    start, end = max(window.start, span.start + edge), min(window.end, span.end - edge)
    return Window(start, end) if start < end else window


def cut_off(trace: Trace, window: Window, times: Floats) -> float:
    """The mean population that a log may lack if stays are too long to leave its ends out."""
    stamped = stamped_span(trace)
    if not 0 < stamped < 4 * _long_stay(trace):
        return 0.0
    instants = window.start + np.quantile(times, np.linspace(0, 1, 21))
    to_ends = np.maximum([instants - trace.departure.min(), trace.arrival.max() - instants], 0)
    beyond = np.maximum(_delays(trace) - to_ends[..., None], 0).mean(axis=(1, 2))
    return float(beyond.max()) * len(trace) / stamped


def _long_stay(trace: Trace) -> int:
    """How far into a log jobs may be missing that were cut off at its ends."""
    delays = _delays(trace)
    if not len(delays) or (len(trace) < _FEWEST_CUT and not trace.reading.on_completion):
        return 0
    return int(np.quantile(delays, 0.995))


def stamped_span(trace: Trace) -> int:
    """The ticks that the log covers, even if durations in a wrong unit stretch one end."""
    ends = trace.departure[trace.departure != NEVER]
    return min((int(np.ptp(each)) for each in (trace.arrival, ends) if len(each)), default=0)


def _delays(trace: Trace) -> np.ndarray:
    """The delays above zero of up to about 100,000 jobs."""
    some = slice(None, None, len(trace) // 100_000 + 1)
    arrival, departure = trace.arrival[some], trace.departure[some]
    return (departure - arrival)[(departure > arrival) & (departure != NEVER)]


def typical_delay(trace: Trace) -> float:
    """The ticks over which n(t) forgets its value."""
    delays = _delays(trace)
    return float(np.median(delays)) if len(delays) else 1.0
