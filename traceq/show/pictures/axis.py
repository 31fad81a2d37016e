"""The time axis of a picture: bare numbers with their unit, times of day, or real dates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from traceq.core import formatting
from traceq.core.clock import Clock
from traceq.core.trace import Window
from traceq.core.units import DAY
from traceq.show.pictures.style import figure_of

# Dates are floats of days, which cannot resolve a shorter window; it is drawn as elapsed time.
_SHORTEST_DATED = 5
# Each list ends with a whole one of the next unit, so that some interval suits any span.
_INTERVALS = {
    dates.SECONDLY: [1, 2, 5, 10, 15, 30, 60],
    dates.MINUTELY: [1, 2, 5, 10, 15, 30, 60],
    dates.HOURLY: [1, 2, 3, 4, 6, 12, 24],
    dates.DAILY: [1, 2, 4, 7, 14, 31],
    dates.MONTHLY: [1, 2, 3, 4, 6, 12],
}
_DIGITS_PER_INCH = 8


@dataclass(frozen=True)
class TimeAxis:
    """Places the ticks of a window on an x axis."""

    clock: Clock
    window: Window

    @property
    def seconds(self) -> float:
        return self.window.duration / self.clock.per_unit

    @property
    def dated(self) -> bool:
        return self.clock.kind != "number" and self.seconds >= _SHORTEST_DATED

    def x(self, ticks: Any) -> Any:
        """Where ticks lie on the axis."""
        elapsed = (np.asarray(ticks) - self.window.start) / self.clock.per_unit
        start = float(self.clock.exact(self.window.start))
        if self.dated:
            return (start + elapsed) / DAY + dates.date2num(np.datetime64(0, "s"))
        if self.clock.kind == "number":
            return start + elapsed
        return elapsed * formatting.unit_for(self.seconds, "s")[1]

    @property
    def label(self) -> str:
        clock = self.clock
        if clock.kind == "number":
            return "time" + (f" ({formatting.symbol(clock.unit)})" if clock.unit else "")
        if not self.dated:
            unit = formatting.symbol(formatting.unit_for(self.seconds, "s")[0] or "s")
            return f"time ({unit} after {clock.label(self.window.start)})"
        if clock.kind == "clock":
            return "time of day"
        since = f"time from {clock.moment(self.window.start):%Y-%m-%d}"
        return since + (f" ({clock.zone})" if clock.zone else "")

    def apply(self, axes: Axes, most_ticks: int = 9) -> None:
        """Give `axes` this window, its ticks and its label."""
        axes.set_xlim(self.x(self.window.start), self.x(self.window.end))
        axes.set_xlabel(self.label)
        if not self.dated:
            short = self.clock.kind == "number" and np.abs(axes.get_xlim()).max() < 100
            most = min(most_ticks * (1 + short), _numbers_that_fit(axes))
            axes.xaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
            axes.ticklabel_format(axis="x", style="plain")
            return
        zone = self.clock.tzinfo
        moments = dates.AutoDateLocator(zone, minticks=3, maxticks=most_ticks)
        moments.intervald.update(_INTERVALS)
        formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
        midnight = "%H:%M" if self.clock.kind == "clock" else "%d %b"
        firsts = ["%Y", "%Y", "%d %b", midnight, "%H:%M", "%H:%M:%S"]
        axes.xaxis.set_major_locator(moments)
        axes.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(moments, zone, formats, None, firsts, show_offset=False)
        )


def _numbers_that_fit(axes: Axes) -> int:
    """How many labels, written out in full, have room side by side."""
    low, high = axes.get_xlim()
    decimals = max(0, 1 - math.floor(math.log10(high - low)))
    digits = max(len(f"{end:.{decimals}f}") for end in (low, high))
    # On a user's figure, the picture has only the room of the axes that were given.
    room = axes.figure if figure_of(axes) is axes.figure else axes
    inches = room.bbox.width / axes.figure.dpi
    return max(2, int(inches * _DIGITS_PER_INCH / (digits + 1)))


def duration_label(name: str, typical: float, unit: str | None) -> tuple[str, float]:
    """An axis label for durations near `typical`, and the factor that converts them to it."""
    best, factor = formatting.unit_for(typical, unit)
    return name + (f" ({formatting.symbol(best)})" if best else ""), factor
