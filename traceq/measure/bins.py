"""The same measurements bin by bin: along the window, or by day of the week and time of day."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats, Ticks
from traceq.core.clock import Clock
from traceq.core.threads import in_order
from traceq.core.trace import Window
from traceq.core.units import DAY
from traceq.measure.run import Run
from traceq.measure.sweep import Curve

if TYPE_CHECKING:
    import pandas as pd

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# Every zone's offset is a multiple of a quarter of an hour, so no local slot begins within one.
_QUARTER = 900
_ROUND_SECONDS = (2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


@dataclass(frozen=True)
class Band:
    """A function's lowest, mean and highest value in each bin, and the share of time above 0."""

    edges: Ticks
    low: Floats
    mean: Floats
    high: Floats
    busy: Floats


@dataclass(frozen=True)
class Bins:
    """A run's sums in bins that are half-open, the last one closed. Times are in ticks."""

    population: Band
    peak: NDArray[np.int64]
    arrivals: NDArray[np.int64]
    departures: NDArray[np.int64]
    #: The whole delays of the jobs that depart in the bin.
    stayed: Floats


def even_edges(window: Window, bins: int) -> Ticks:
    """The edges of up to `bins` bins of nearly equal length."""
    steps = [window.start + window.duration * at // bins for at in range(bins + 1)]
    return np.unique(np.array(steps, np.int64))


def round_width(duration: int, clock: Clock, bins: int = 60) -> Fraction:
    """The shortest round width, in the clock's unit, that covers a duration in `bins` bins."""
    least = Fraction(duration, bins * clock.per_unit)
    if clock.kind != "number" and least > 1:
        days = math.ceil(least / DAY)
        return Fraction(next((width for width in _ROUND_SECONDS if width >= least), days * DAY))
    power = Fraction(10) ** math.floor(math.log10(least))
    return next(digit * power for digit in (1, 2, 5, 10, 20) if digit * power >= least)


def round_edges(window: Window, step: int, clock: Clock) -> Ticks:
    """The window's ends, and every `step` between them.

    Calendar and clock bins fall on round times, such as whole minutes or local midnights, so the
    first may be short. Those of bare numbers count from the window's start.
    """
    first = window.start + step
    if clock.kind != "number":
        shift = clock.moment(window.start).utcoffset()
        local = clock.origin + int(shift.total_seconds() if shift else 0) * clock.per_unit
        first -= (local + window.start) % step
    inner = np.arange(first, window.end, step) if first < window.end else np.empty(0, np.int64)
    return np.concatenate([[window.start], inner, [window.end]])


def cut(curve: Curve, edges: Ticks) -> tuple[Curve, NDArray[np.intp]]:
    """The curve with a corner at each edge, and the bin that each of its pieces lies in."""
    times = curve.times
    inner = edges[edges.searchsorted(times[0], "right") : edges.searchsorted(times[-1])]
    inner = inner[times[times.searchsorted(inner)] != inner]
    after = times.searchsorted(inner)
    begin, end = curve.begin[after - 1], curve.end[after - 1]
    values = begin
    if curve.begin is not curve.end:
        share = (inner - times[after - 1]) / (times[after] - times[after - 1])
        values = begin + (end - begin) * share
    pieces = Curve(
        np.insert(times, after, inner),
        np.insert(curve.begin, after, values),
        np.insert(curve.end, after - 1, values),
    )
    starts = pieces.times[:-1]
    counts = np.diff(starts.searchsorted(edges), prepend=0, append=len(starts))
    return pieces, np.arange(-1, len(edges)).repeat(counts)


def band(curves: Iterable[Curve], edges: Ticks) -> Band:
    """A function, given in stretches that cover the edges' span, summed up bin by bin."""
    size = len(edges) - 1
    low, high = np.full(size, np.inf), np.zeros(size)
    area, busy = np.zeros(size), np.zeros(size)

    def reduced(curve: Curve) -> tuple[NDArray[Any], ...]:
        pieces, bins = cut(curve, edges)
        firsts = np.flatnonzero(np.append(True, bins[1:] != bins[:-1]))
        length = np.diff(pieces.times).astype(np.float64)
        # Between corners the functions here are level or falling.
        return (
            bins[firsts],
            np.minimum.reduceat(pieces.end, firsts),
            np.maximum.reduceat(pieces.begin, firsts),
            np.add.reduceat((pieces.begin + pieces.end) * length, firsts) / 2,
            np.add.reduceat((pieces.begin > 0) * length, firsts),
        )

    for these, *part in in_order(reduced, (curve for curve in curves if len(curve.begin))):
        low[these], high[these] = np.minimum(low[these], part[0]), np.maximum(high[these], part[1])
        area[these] += part[2]
        busy[these] += part[3]
    return Band(edges, low, area / np.diff(edges), high, busy / np.diff(edges))


def binned(run: Run, edges: Ticks) -> Bins:
    """A run's sums in those bins between `edges` that its window touches."""
    count, window = run.system.count, run.window
    first, last = edges.searchsorted(window.start, "right") - 1, edges.searchsorted(window.end)
    edges = edges[first : last + 1]
    within = edges.clip(window.start, window.end)
    population = band(count.curves(window), edges)
    peak = population.high.astype(np.int64)
    peak[-1] = max(peak[-1], count.at(window.end))
    departure = run.trace.departure[run.departing]
    delay = departure - run.trace.arrival[run.departing]
    stayed = np.bincount(edges[1:-1].searchsorted(departure, "right"), delay, len(edges) - 1)
    arrivals, departures = _events_between(count.ups, within), _events_between(count.downs, within)
    return Bins(population, peak, arrivals, departures, stayed.astype(np.float64))


def joined(parts: Sequence[Bins]) -> Bins:
    """The bins of consecutive stretches of time. Neighbours may each hold a part of one bin."""
    bands = [part.population for part in parts]
    starts, firsts = np.unique(np.concatenate([b.edges[:-1] for b in bands]), return_index=True)

    def by_bin(of: Sequence[Band | Bins], **how: np.ufunc) -> dict[str, Any]:
        return {
            name: add.reduceat(np.concatenate([getattr(each, name) for each in of]), firsts)
            for name, add in how.items()
        }

    levels = by_bin(bands, low=np.minimum, mean=np.add, high=np.maximum, busy=np.add)
    sums = by_bin(parts, peak=np.maximum, arrivals=np.add, departures=np.add, stayed=np.add)
    return Bins(Band(np.append(starts, bands[-1].edges[-1]), **levels), **sums)


def _events_between(events: Ticks, edges: Ticks) -> NDArray[np.int64]:
    """How many of the sorted events fall in each bin."""
    return np.diff(events.searchsorted(edges[:-1]), append=events.searchsorted(edges[-1], "right"))


def weekly_profile(runs: Sequence[Run], slot: int = 3600) -> pd.DataFrame:
    """Time-weighted mean, 95th percentile and peak of n(t) in each local `slot` of seconds.

    There is a row for each day of the week and slot that the windows cover, then rows for the
    day "all". A clock without dates has only the latter.
    """
    import pandas as pd

    clock, keys = runs[0].trace.clock, ["day", "slot"]

    def summed(pieces: pd.DataFrame) -> pd.DataFrame:
        return pieces.groupby([*keys, "level"], as_index=False).sum()

    lasting = (run for run in runs if run.window.duration)
    time_at = pd.concat(summed(pd.DataFrame(p)) for run in lasting for p in _pieces(run, slot))
    by_day = [time_at] if clock.kind == "calendar" else []
    time_at = summed(pd.concat([*by_day, time_at.assign(day=len(DAYS))]))
    slots = time_at.assign(area=time_at["level"] * time_at["ticks"]).groupby(keys)
    reached = slots["ticks"].cumsum() >= 0.95 * slots["ticks"].transform("sum")
    profile = pd.DataFrame(
        {
            "mean": slots["area"].sum() / slots["ticks"].sum(),
            "p95": time_at[reached].groupby(keys)["level"].min(),
            "peak": slots["level"].max(),
            "observed": slots["ticks"].sum() / clock.per_unit,
        }
    ).reset_index()
    profile["day"] = np.array([*DAYS, "all"])[profile["day"]]
    times = pd.to_datetime(profile.pop("slot") * slot, unit="s")
    profile.insert(1, "time", times.dt.strftime("%H:%M"))
    return profile


def _pieces(run: Run, slot: int) -> Iterator[dict[str, NDArray[Any]]]:
    """The level and length of each piece of n(t), with its day of the week and its slot."""
    clock, window = run.trace.clock, run.window
    grid = math.gcd(slot, _QUARTER) * clock.per_unit
    first = window.start + grid - (clock.origin + window.start) % grid
    edges = np.concatenate([[window.start], np.arange(first, window.end, grid), [window.end]])
    moments = clock.column(edges[:-1])
    if clock.kind == "clock":
        moments = moments + np.datetime64(0, "ns")
    days = moments.day_of_week.to_numpy()
    slots = (moments.hour * 3600 + moments.minute * 60).to_numpy() // slot
    for curve in run.system.count.curves(window):
        pieces, bins = cut(curve, edges)
        ticks = np.diff(pieces.times).astype(np.float64)
        yield {"day": days[bins], "slot": slots[bins], "level": pieces.begin, "ticks": ticks}
