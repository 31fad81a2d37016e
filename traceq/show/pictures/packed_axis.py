"""A time axis without the long gaps: the stretches in use, laid end to end."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from traceq.core.arrays import Ticks
from traceq.core.trace import NEVER, Window
from traceq.core.units import DAY, HOUR
from traceq.measure.run import Run
from traceq.show.pictures.axis import TimeAxis
from traceq.show.pictures.style import GREY, figure_of

#: More breaks than this are not drawn.
_MOST_BREAKS = 40


@dataclass(frozen=True)
class PackedAxis(TimeAxis):
    """A packed tick is one from which the gaps before it are taken off. `x` takes real ticks."""

    #: Where each stretch begins and ends, in real ticks.
    starts: Ticks
    ends: Ticks

    @classmethod
    def of(cls, run: Run, stretches: Sequence[Window]) -> PackedAxis:
        starts, ends = np.array([(each.start, each.end) for each in stretches]).T
        window = Window(int(starts[0]), int(starts[0] + (ends - starts).sum()))
        return cls(run.trace.clock, window, starts, ends)

    @property
    def packed_starts(self) -> Ticks:
        return self.window.start + np.cumsum(np.append(0, (self.ends - self.starts)[:-1]))

    def packed(self, ticks: Ticks) -> Ticks:
        """Real ticks as packed ones. Those in a gap fall on the end of the stretch before it."""
        stretch = (self.starts.searchsorted(ticks, "right") - 1).clip(0)
        within = np.minimum(ticks, np.append(self.ends[:-1], NEVER)[stretch]) - self.starts[stretch]
        return np.where(ticks == NEVER, NEVER, self.packed_starts[stretch] + within)

    def packed_run(self, run: Run) -> Run:
        """The run without its gaps. No job is present in one, so every delay stays as it is."""
        arrival, departure = map(self.packed, (run.trace.arrival, run.trace.departure))
        trace = replace(run.trace, arrival=arrival, departure=departure, start=None)
        return Run(run.label, trace, self.window)

    def x(self, ticks: Any) -> Any:
        return self.packed_x(self.packed(np.asarray(ticks)))

    def packed_x(self, packed: Any) -> Any:
        return (packed - self.window.start) / self.clock.per_unit

    def apply(self, axes: Axes, most_ticks: int = 7) -> None:
        """Labels stand at the starts of stretches that have room, and fill the rest evenly."""
        starts, room = self.packed_starts, self.window.duration / most_ticks
        by_length = starts[np.argsort(self.starts - self.ends, kind="stable")][: 10 * most_ticks]
        evenly = np.linspace(self.window.start, self.window.end, 4 * most_ticks).astype(np.int64)
        places: list[int] = []
        for place in [*by_length.tolist(), *evenly.tolist()]:
            if all(abs(place - other) >= room for other in places):
                places.append(place)
        axes.set_xticks(self.packed_x(np.array(places)), [self._label(each) for each in places])
        axes.set_xlim(0, self.seconds)
        real = TimeAxis(self.clock, Window(int(self.starts[0]), int(self.ends[-1])))
        axes.set_xlabel(f"{real.label if real.dated else 'time'}, without the long gaps")
        for panel in figure_of(axes).axes if len(starts) <= _MOST_BREAKS else ():
            for place in self.packed_x(starts[1:]):
                panel.axvline(place, color=GREY, lw=1, linestyle=":")

    def _label(self, packed: int) -> str:
        stretch = int(self.packed_starts.searchsorted(packed, "right")) - 1
        tick = int(self.starts[stretch] + packed - self.packed_starts[stretch])
        if self.clock.kind == "number":
            return f"{float(self.clock.exact(tick)):.6g}"
        time = "%H:%M" if self.seconds > HOUR else "%H:%M:%S"
        several_days = self.ends[-1] - self.starts[0] > DAY / 2 * self.clock.per_unit
        dated = several_days and self.clock.kind == "calendar"
        return self.clock.moment(tick).strftime(f"{time}\n%d %b" if dated else time)
