"""n(t) made ready to be asked at many instants."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats, Ticks
from traceq.core.trace import Window
from traceq.measure.sweep import Count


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

    def area(self, times: Floats) -> Floats:
        """The integral of the count from the window's start."""
        step = self._step(times)
        return self.areas[step] + self.levels[step] * (times - self.times[step])

    def _step(self, times: Floats) -> np.ndarray:
        return np.clip(self.times.searchsorted(times, "right") - 1, 0, len(self.levels) - 1)
