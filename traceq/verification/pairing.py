"""Putting a gauge's distinct samples on the log's clock, each beside n(t) at its instant."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError
from traceq.core.trace import Trace, Window
from traceq.core.units import DAY, conversion
from traceq.measure.run import Run
from traceq.readers.gauges.samples import Gauge
from traceq.verification.offset import Search
from traceq.verification.population import Population, complete_windows
from traceq.verification.statistics import follows_less, moves_together

# Twice the evidence that the widest search asks for.
_AMPLE = 40
_ANY_OFFSET = 2.0**62
_FEWEST_CHANGES = 15


class Pairs:
    """The samples that fall within the log. Times are ticks from the start of `window`."""

    def __init__(self, trace: Trace, runs: Sequence[Run], source: Gauge, stated: object) -> None:
        """Align a gauge with a trace. `stated` is the offset, if the user knows it."""
        self.trace, self.source = trace, source
        windows = complete_windows(trace, runs)
        self.window = Window(windows[0].start, windows[-1].end)
        self.level = Population.of(trace.arrival, trace.departure, self.window)
        #: False where the gauge's times are of another kind than the log's.
        self.anchored = (source.clock.kind == "number") == (trace.clock.kind == "number")

        known = self._stated(stated)
        stamps, step = self._on_log_clock()
        rows = _distinct_stamps(stamps, source.values)
        kept = rows[fresh_scrapes(source.values[rows])]
        reach = None if self.anchored and trace.clock.kind != "number" else _ANY_OFFSET
        if stated is not None:
            reach = 0.0
        times, values = stamps[kept] - known, source.values[kept]
        search = Search(trace, self.level, times, values, step=step, reach=reach)
        fit = search.best()
        used = fit or search.as_stamped()

        inside = np.zeros(len(kept), bool)
        for each in windows if fit or self.anchored else ():
            first, last = np.subtract([each.start, each.end], self.window.start) + used.offset
            inside |= (times >= first) & (times <= last)
        self.times, self.gauge = times[inside] - used.offset, values[inside]
        self.outside, self.repeated = len(kept) - len(self.times), len(stamps) - len(kept)
        self.follows, self.blur = fit is not None, used.blur
        #: n(t) at each sample, and its mean over the `blur` ticks in which it may have been read.
        self.instant, self.log = self.level.at(self.times), self.level.at(self.times, used.blur)
        #: The samples within which errors of timing may be alike.
        self.block = search.alike(fit) if fit else math.ceil(len(self.times) / 20)
        #: The gauge's clock minus the log's in ticks, if it is known.
        self.offset = known + search.between_clocks(fit) if fit and self.anchored else None
        #: The ticks below which an offset may be an effect of the stamps.
        self.resolution = max(search.coarse.blur, used.blur)
        #: Whether a true gauge with such stamps would surely follow n(t) far more closely.
        self.falls_short = self._falls_short(search, stamps[rows])

    @property
    def ends(self) -> Floats:
        """The trace's ticks at the first sample and at the last."""
        return self.window.start + self.times[[0, -1]]

    @property
    def watched(self) -> float:
        """The ticks from the first sample to the last."""
        return float(self.times[-1] - self.times[0])

    def _falls_short(self, search: Search, stamps: Floats) -> bool:
        """n(t) itself, read as far off each time as a sample may be, stands in for a gauge."""
        clock, level, times = self.trace.clock, self.level, self.times
        if clock.kind != "number" and clock.step > search.typical_delay / 5:
            return False
        # Blurs are tried in steps of two, so the true one may be wider than the one that was found.
        jitter = max(search.coarse.blur, 1.5 * self.blur, self._staleness(stamps))
        scatter = np.random.default_rng(0).uniform(-jitter / 2, jitter / 2, len(times))
        stand_in, smooth = level.at(times + scatter), level.at(times, jitter)
        if not self.follows and moves_together(stand_in, smooth, search.block) < _AMPLE:
            return False
        return all(follows_less(self.gauge, stand_in, log) for log in (smooth, self.instant))

    def _staleness(self, stamps: Floats) -> float:
        """How old a reading may be. Rows on an exact schedule often report the last before them."""
        changes, expected = (np.count_nonzero(np.diff(each)) for each in (self.gauge, self.instant))
        if 0 < changes < 0.6 * expected:
            return 2 * self.watched / changes
        gaps = np.diff(stamps)
        usual = float(np.median(gaps)) if len(gaps) else 0.0
        return usual if usual and np.mean(np.abs(gaps - usual) < 1e-3 * usual) > 0.8 else 0.0

    def _on_log_clock(self) -> tuple[Floats, float]:
        """The samples' times from the window's start, and their stamps' step."""
        gauge, clock, window = self.source, self.trace.clock, self.window
        # The log's ticks in one of the gauge's. A bare number beside dates is seconds.
        unit = gauge.clock.unit or ("s" if clock.kind != "number" else None)
        scale = conversion(unit, clock.unit) * clock.per_unit / gauge.clock.per_unit
        first = int(gauge.ticks[0])
        begins = (gauge.clock.origin + first) * scale - clock.origin - window.start
        if self.anchored and "clock" in (gauge.clock.kind, clock.kind):
            # Times of day fall on whichever day puts the middles of the two nearest.
            day = DAY * clock.per_unit
            middles = begins + ((int(gauge.ticks[-1]) - first) * scale - window.duration) / 2
            begins -= round(middles / day) * day
        times = (gauge.ticks - first) * float(scale) + (float(begins) if self.anchored else 0.0)
        # A regular schedule's stamps step by its interval, which says nothing of their precision.
        step, second = gauge.clock.step, gauge.clock.per_unit
        by_minute = step % (60 * second) == 0 and not np.diff(gauge.ticks).all()
        if gauge.clock.kind != "number" and not by_minute:
            step = min(step, second)
        return np.asarray(times, np.float64).round(4), float(step * scale)

    def _stated(self, offset: object) -> float:
        if offset is None:
            return 0.0
        if not self.anchored:
            raise TraceqError(
                f"{self.source.name}: only one of the two files has bare numbers for times, so "
                "their clocks have no offset. Leave out --gauge-offset, and the gauge is placed by "
                "its shape."
            )
        sign, clock = 1, self.trace.clock
        if isinstance(offset, str):
            sign = -1 if offset.strip().startswith("-") else 1
            offset = offset.strip().lstrip("+-")
        return sign * float(clock.length(offset, "--gauge-offset") * clock.per_unit)


def _distinct_stamps(times: Floats, values: Floats) -> np.ndarray:
    """The rows to keep where samples were written more than once."""
    again = np.append(False, times[1:] == times[:-1])
    differs = np.append(False, values[1:] != values[:-1])
    # Several readings within one step of a coarse clock differ now and then; copies never do.
    copies = np.count_nonzero(again & differs) <= 0.02 * np.count_nonzero(differs)
    return np.flatnonzero(~again) if copies else np.arange(len(times))


def fresh_scrapes(values: Floats) -> np.ndarray:
    """The first row of each scrape, where a query stepped faster than the gauge was read.

    The value then changes only every so many rows, whereas a gauge read afresh changes at any.
    """
    rows = np.arange(len(values))
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    if len(changes) < _FEWEST_CHANGES:
        return rows
    runs = np.diff(changes)
    # A few runs are cut short by missing samples.
    shortest = int(np.quantile(runs, 0.1, method="lower"))
    single = runs[(runs >= shortest) & (runs <= shortest + (shortest > 1))]
    run = float(shortest if np.mean(runs % shortest == 0) > 0.8 else single.mean())
    scrapes = np.maximum(np.rint(runs / run), 1)
    on_beat = np.abs(runs - scrapes * run) < 1
    common = len(single) >= 0.3 * len(runs) and np.mean(runs < shortest) < 0.05
    if shortest < 2 or not common or on_beat.mean() < 0.85:
        return rows
    which = changes.searchsorted(rows, "right")
    first, last = np.append(0, changes)[which], np.append(changes, len(rows))[which]
    # Within a run of equal values, a new scrape begins at every beat. The first run has no beat
    # of its own, so it counts back from its end.
    since = np.where(first == 0, rows - last, rows - first)
    beat = np.floor(since / run) > np.floor((since - 1) / run)
    return rows[beat & ((rows == first) | (last - rows > run / 2))]
