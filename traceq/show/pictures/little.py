"""Three pictures of Little's law."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from traceq.analysis import Analysis
from traceq.core.arrays import Floats
from traceq.core.trace import Window
from traceq.measure.bins import binned, even_edges
from traceq.measure.run import Run
from traceq.show.pictures.axis import TimeAxis, duration_label
from traceq.show.pictures.picture import Picture, one_chart, plain_log_ticks
from traceq.show.pictures.style import BLUE, GREY, RED, SKY
from traceq.show.pictures.timeline import shown_period
from traceq.show.text.words import Words

_POINTS = 500
_MANY_JOBS = 200
_READABLE_JOBS = 30
_SPARSE = 0.05


def _cumulative(axes: Axes, result: Analysis) -> str:
    run = shown_period(result)
    count, window = run.system.count, _readable_stretch(result, run)
    axis = TimeAxis(run.trace.clock, window)
    ticks = np.unique(count.steps(window).times)
    if len(ticks) > 2 * _POINTS:
        ticks = even_edges(window, 2 * _POINTS)
    before = count.downs.searchsorted(window.start)
    came, left = (ends.searchsorted(ticks, "right") - before for ends in (count.ups, count.downs))
    x = axis.x(ticks)
    axes.step(x, came, where="post", color=BLUE, label="arrived")
    axes.step(x, left, where="post", color=RED, label="departed")
    axes.fill_between(x, left, came, step="post", color=SKY, alpha=0.35, lw=0, label="present")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(title="Arrivals and departures so far", ylabel=result.input.noun, ylim=(0, None))
    axis.apply(axes, most_ticks=5)
    caption = (
        "The height of the shaded band is n(t). Its area is also the time that the jobs spent in "
        "the system, added up. That one area has both meanings is the proof of Little's law."
    )
    return caption + " A short stretch is shown." * (window != run.window)


def _readable_stretch(result: Analysis, run: Run) -> Window:
    """The window, or a part of it in which the band between the curves is still visible."""
    window, arrival = run.window, run.trace.arrival
    first, stop = arrival.searchsorted([window.start, window.end]).tolist()
    if result.population.mean < _SPARSE and stop > first:
        return _around_longest_stay(run, slice(first, stop))
    if stop - first <= _READABLE_JOBS:
        return window
    middle = (first + stop - _READABLE_JOBS) // 2
    start = int(arrival[middle])
    stays = round(6 * (result.delay.mean or 0) * run.trace.clock.per_unit)
    length = max(int(arrival[middle + _READABLE_JOBS]) - start, stays, 10 * run.trace.clock.step)
    stretch = Window(start, min(start + length, window.end))
    return window if 2 * length > window.duration else stretch


def _around_longest_stay(run: Run, rows: slice) -> Window:
    """Where jobs are far apart, the band shows only from close by."""
    window, arrival = run.window, run.trace.arrival[rows]
    stays = run.trace.departure[rows].clip(max=window.end) - arrival
    start, stay = int(arrival[stays.argmax()]), int(stays.max())
    if not stay:
        return window
    return Window(max(start - 3 * stay, window.start), min(start + 4 * stay, window.end))


def _convergence(axes: Axes, result: Analysis) -> str:
    run = shown_period(result)
    window, clock, jobs = run.window, run.trace.clock, len(run.trace)
    long = jobs > _MANY_JOBS
    if long:
        offsets = np.geomspace(max(1, window.duration / jobs), window.duration, _POINTS)[:-1]
        edges = np.unique([window.start, *(window.start + offsets.astype(np.int64)), window.end])
        bins = binned(run, edges)
        elapsed = (edges[1:] - window.start).astype(np.float64)
        area, stayed = np.cumsum(bins.population.mean * np.diff(edges)), np.cumsum(bins.stayed)
    else:
        elapsed, area, stayed = _running_sums(run)
    typical = window.duration / clock.per_unit / (30 if long else 1)
    label, factor = duration_label("time since the window opened", typical, result.unit)
    axes.set(title="Both sides of the law so far", xlabel=label, ylabel=result.input.noun)
    x = elapsed * factor / clock.per_unit
    population, product = _sides(result)
    axes.plot(x, area / elapsed, color=BLUE, label=population)
    axes.plot(x, stayed / elapsed, color=RED, ls="--", lw=1.4, label=product)
    axes.set_xlim(x[0] if long else 0, x[-1])
    axes.set_ylim(bottom=0)
    if 0 < (settled := area[-1] / elapsed[-1]) < axes.get_ylim()[1] / 20 and settled < _SPARSE:
        # The first job alone makes a mean of 1, beside which the rest would lie on the axis.
        axes.set_ylim(top=20 * settled)
    if long:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
    return (
        "Each side is averaged from the window's start. They differ by the time that unfinished "
        "jobs have spent so far, which matters less and less as the window grows."
    )


def _running_sums(run: Run) -> tuple[Floats, Floats, Floats]:
    """Elapsed ticks, with the area and the delays up to each, job by job. For small traces."""
    window, trace = run.window, run.trace
    arrival, departure = (ticks - window.start for ticks in (trace.arrival, trace.departure))
    leaves = departure[run.departing]
    grid = np.linspace(0, window.duration, _POINTS)[1:]
    elapsed = np.unique([*grid, *leaves[leaves > 0], *np.nextafter(leaves[leaves > 0], 0)])
    until = elapsed[:, None]
    area = (departure.clip(0, until) - arrival.clip(0, until)).sum(axis=1)
    return elapsed, area, ((leaves <= until) * (leaves - arrival[run.departing])).sum(axis=1)


def _sides(result: Analysis) -> tuple[str, str]:
    words = Words.of(result)
    return f"mean {words.population}", f"throughput × {words.delay}"


def _per_bin(axes: Axes, result: Analysis) -> str:
    run = shown_period(result)
    edges = even_edges(run.window, int(np.clip(len(run.trace) // 25, 8, 60)))
    bins = binned(run, edges)
    population, product = bins.population.mean, bins.stayed / np.diff(edges)
    y, x = (f"{side} ({result.input.noun})" for side in _sides(result))
    both = np.concatenate([population, product])
    margin = 0.06 * (np.ptp(both) or 1)
    limits = (both.min() - margin, both.max() + margin)
    width = Words.of(result).about(run.window.duration / len(population) / run.trace.clock.per_unit)
    axes.plot(limits, limits, color=GREY, lw=1, label="both sides equal")
    axes.plot(product, population, "o", color=BLUE, alpha=0.7, ms=5, label=f"a bin of {width}")
    axes.set(title="The law, bin by bin", xlabel=x, ylabel=y, xlim=limits, ylim=limits)
    axes.locator_params(nbins=5)
    return (
        "A bin lies off the line when its jobs straddle its edges: above it while a backlog "
        "builds, below it while one drains."
    )


def _has_bins(result: Analysis) -> bool:
    return result.departures > 0 and len(shown_period(result).trace) > _MANY_JOBS


LAW = (
    Picture("cumulative", lambda result: result.population.mean > 0, one_chart(_cumulative)),
    Picture("convergence", lambda result: result.departures > 0, one_chart(_convergence)),
    Picture("bins", _has_bins, one_chart(_per_bin)),
)
