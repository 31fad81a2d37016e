"""Putting a gauge's samples on the log's clock, each beside n(t) at its instant."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.clock import Clock
from traceq.core.errors import TraceqError
from traceq.core.trace import NEVER, Trace, Window
from traceq.core.units import conversion
from traceq.measure.run import Run
from traceq.readers.gauges.samples import Gauge
from traceq.verification.offset import Alignment, Search
from traceq.verification.population import Population
from traceq.verification.scrapes import distinct_stamps, fresh_scrapes
from traceq.verification.statistics import follows_less, moves_together, nearly_all_equal

#: Every time zone is within this many hours of UTC.
REACH_HOURS = 15
_DAY = 86400
# With fewer jobs a trace is taken for complete, not for a piece cut from a running system.
_FEWEST_CUT = 200
# Twice the evidence that the widest search asks for.
_AMPLE = 40
_ANY = 2.0**62


@dataclass(frozen=True)
class Pairs:
    """The samples that fall within the log. Times are ticks from the start of `window`."""

    source: Gauge
    window: Window
    level: Population
    times: Floats
    gauge: Floats
    #: n(t) at each sample, and its mean over the `blur` ticks in which it may have been read.
    instant: Floats
    log: Floats
    blur: float
    #: The samples within which errors of timing may be alike.
    block: int
    follows: bool
    #: Whether a true gauge with such stamps would surely follow n(t) far more closely.
    falls_short: bool
    #: The gauge's clock minus the log's in ticks, if it is known.
    offset: float | None
    #: The ticks below which an offset may be an effect of the stamps.
    resolution: float
    #: False where the gauge's times are of another kind than the log's.
    anchored: bool
    outside: int
    repeated: int


def paired(trace: Trace, runs: Sequence[Run], gauge: Gauge, stated: object = None) -> Pairs:
    """Align a gauge with a trace. `stated` is the offset, if the user knows it."""
    clock, windows = trace.clock, _windows(trace, runs)
    window = Window(windows[0].start, windows[-1].end)
    stamps, step, anchored = _on_log_clock(gauge, clock, window)
    if stated is not None and not anchored:
        raise TraceqError(
            f"{gauge.name}: only one of the two files has bare numbers for times, so their clocks "
            "have no offset. Leave out --gauge-offset, and the gauge is placed by its shape."
        )
    rows = distinct_stamps(stamps, gauge.values)
    kept = rows[fresh_scrapes(stamps[rows], gauge.values[rows])]
    known = 0.0 if stated is None else _stated(stated, clock)
    search = _search(trace, window, stamps[kept] - known, gauge.values[kept], step)
    if stated is not None or not anchored:
        search = replace(search, zone=None, reach=0.0 if stated is not None else _ANY)
    fit = search.best()
    used = fit or (Alignment(0.0, 0.0) if clock.kind == "number" else _unaligned(search))
    inside = np.zeros(len(kept), bool)
    for each in windows if fit or anchored else ():
        first, last = (edge - window.start + used.offset for edge in (each.start, each.end))
        inside |= (search.times >= first) & (search.times <= last)
    times, values = search.times[inside] - used.offset, search.values[inside]
    instant, log = search.level.at(times), search.level.at(times, used.blur)
    # Blurs are tried in steps of two, so the true one may be wider than the one that was found.
    jitter = max(
        search.coarse.blur, 1.5 * used.blur, _staleness(stamps[rows], times, values, instant)
    )
    coarse_log = clock.kind != "number" and clock.step > search.typical_delay / 5
    alike = max(used.blur, search.interval * search.block / 2) if used.blur else 0
    return Pairs(
        source=gauge,
        window=window,
        level=search.level,
        times=times,
        gauge=values,
        instant=instant,
        log=log,
        blur=used.blur,
        block=math.ceil(2 * alike / search.interval) if fit else math.ceil(len(times) / 20),
        follows=fit is not None,
        falls_short=not coarse_log and _falls_short(search, times, values, jitter, bool(fit)),
        offset=known + _offset(fit, search.coarse) if fit and anchored else None,
        resolution=max(search.coarse.blur, used.blur),
        anchored=anchored,
        outside=len(kept) - len(times),
        repeated=len(gauge.values) - len(kept),
    )


def _search(trace: Trace, window: Window, times: Floats, values: Floats, step: float) -> Search:
    clock, delay = trace.clock, _typical_delay(trace)
    dated = clock.kind != "number"
    log_step = clock.step if dated else 0
    # Coarse stamps beside fine durations pile the jobs up at each step of the clock.
    coarse_step = log_step if log_step > max(1, delay / 100) else 0
    blur = math.hypot(step, log_step)
    return Search(
        Population.of(trace.arrival, trace.departure, window),
        times,
        values,
        typical_delay=delay,
        # Stamps are cut, not rounded, so an event is half a step later than its stamp.
        coarse=Alignment(
            (log_step - step) / 2,
            math.ceil(blur / coarse_step - 0.1) * coarse_step if coarse_step else blur,
        ),
        reach=REACH_HOURS * 3600 * clock.per_unit if dated else _ANY,
        zone=900 * clock.per_unit if dated else None,
        tick=max(min(1.0, step), 1e-3),
        log_step=coarse_step,
    )


def _unaligned(search: Search) -> Alignment:
    """The alignment to use when the samples do not tell: the stamps as they stand."""
    rows = search.rows(0.0)
    sharp = nearly_all_equal(search.values[rows], search.level.at(search.times[rows]))
    fine = not search.log_step and search.coarse.blur < search.typical_delay / 5
    return Alignment(0.0, 0.0) if sharp or fine else search.coarse


def _offset(fit: Alignment, coarse: Alignment) -> float:
    """The clocks' offset, without the part that cutting the stamps accounts for."""
    return fit.offset - (coarse.offset if fit.blur >= coarse.blur / 3 else 0.0)


def _staleness(stamps: Floats, times: Floats, values: Floats, instant: Floats) -> float:
    """How old a reading may be. Rows on an exact schedule often report the latest before them."""
    gaps = np.diff(stamps)
    usual = float(np.median(gaps)) if len(gaps) else 0.0
    scheduled = usual and np.mean(np.abs(gaps - usual) < 1e-3 * usual) > 0.8
    changes, expected = (np.count_nonzero(np.diff(each)) for each in (values, instant))
    if 0 < changes < 0.6 * expected:
        return 2 * float(times[-1] - times[0]) / changes
    return usual if scheduled else 0.0


def _falls_short(search: Search, times: Floats, values: Floats, jitter: float, found: bool) -> bool:
    """Whether n(t) itself, read up to `jitter` off each time, would follow far more closely."""
    scatter = np.random.default_rng(0).uniform(-jitter / 2, jitter / 2, len(times))
    stand_in, smooth = search.level.at(times + scatter), search.level.at(times, jitter)
    if not found and moves_together(stand_in, smooth, search.block) < _AMPLE:
        return False
    sharp = search.level.at(times)
    return all(follows_less(values, stand_in, log) for log in (smooth, sharp))


def _windows(trace: Trace, runs: Sequence[Run]) -> list[Window]:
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


def cut_off(trace: Trace, pairs: Pairs) -> float:
    """The mean population that a log may lack if stays are too long to leave its ends out."""
    stamped = stamped_span(trace)
    if not 0 < stamped < 4 * _long_stay(trace):
        return 0.0
    instants = pairs.window.start + np.quantile(pairs.times, np.linspace(0, 1, 21))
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


def _typical_delay(trace: Trace) -> float:
    delays = _delays(trace)
    return float(np.median(delays)) if len(delays) else 1.0


def _on_log_clock(gauge: Gauge, clock: Clock, window: Window) -> tuple[Floats, float, bool]:
    """The samples' times from the window's start, their stamps' step, and whether both are sure."""
    # The log's ticks in one of the gauge's. A bare number beside dates is seconds.
    unit = gauge.clock.unit or ("s" if clock.kind != "number" else None)
    scale = conversion(unit, clock.unit) * clock.per_unit / gauge.clock.per_unit
    first = int(gauge.ticks[0])
    begins = (gauge.clock.origin + first) * scale - clock.origin - window.start
    kinds = {gauge.clock.kind, clock.kind}
    if "clock" in kinds and "number" not in kinds:
        # Times of day fall on whichever day puts the middles of the two nearest.
        day = _DAY * clock.per_unit
        middles = begins + ((int(gauge.ticks[-1]) - first) * scale - window.duration) / 2
        begins -= round(middles / day) * day
    anchored = len(kinds) == 1 or "number" not in kinds
    times = (gauge.ticks - first) * float(scale) + (float(begins) if anchored else 0.0)
    # The stamps of a regular schedule step by its interval, which says nothing of their precision.
    step, second = gauge.clock.step, gauge.clock.per_unit
    by_minute = step % (60 * second) == 0 and not np.diff(gauge.ticks).all()
    if gauge.clock.kind != "number" and not by_minute:
        step = min(step, second)
    return np.asarray(times, np.float64).round(4), float(step * scale), anchored


def _stated(offset: object, clock: Clock) -> float:
    text = str(offset).strip()
    sign = -1 if isinstance(offset, str) and text.startswith("-") else 1
    value = text.lstrip("+-") if isinstance(offset, str) else offset
    return sign * float(clock.length(value, "--gauge-offset") * clock.per_unit)
