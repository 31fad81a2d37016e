"""Three pictures of Little's law."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.trace import Window
from traceq.measure.bins import binned, even_edges
from traceq.measure.run import Run
from traceq.show.pictures import style
from traceq.show.pictures.axis import TimeAxis, duration_label
from traceq.show.pictures.picture import Picture, chart, legend_below, plain_log_ticks
from traceq.show.pictures.timeline import shown_period
from traceq.show.text.words import Words

_POINTS = 500
_MANY_JOBS = 200
_READABLE_JOBS = 30
_SPARSE = 0.05


def _cumulative(result: Analysis) -> tuple[Figure, str]:
    run = shown_period(result)
    count, window = run.system.count, _readable_stretch(result, run)
    axis = TimeAxis(run.trace.clock, window)
    ticks = np.unique(count.steps(window).times)
    if len(ticks) > 2 * _POINTS:
        ticks = even_edges(window, 2 * _POINTS)
    before = count.downs.searchsorted(window.start)
    came, left = (ends.searchsorted(ticks, "right") - before for ends in (count.ups, count.downs))
    figure, axes = chart("Arrivals and departures so far", y=result.input.noun)
    x = axis.x(ticks)
    axes.step(x, came, where="post", color=style.BLUE, label="arrived")
    axes.step(x, left, where="post", color=style.RED, label="departed")
    axes.fill_between(
        x, left, came, step="post", color=style.SKY, alpha=0.35, lw=0, label="present"
    )
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_ylim(bottom=0)
    axis.apply(axes, most_ticks=5)
    legend_below(figure, 3)
    caption = (
        "The height of the shaded band is n(t). Its area is also the time that the jobs spent in "
        "the system, added up. That one area has both meanings is the proof of Little's law."
    )
    return figure, caption + " A short stretch is shown." * (window != run.window)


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
    return (
        window if 2 * length > window.duration else Window(start, min(start + length, window.end))
    )


def _around_longest_stay(run: Run, rows: slice) -> Window:
    """Where jobs are far apart, the band shows only from close by."""
    window, arrival = run.window, run.trace.arrival[rows]
    stays = run.trace.departure[rows].clip(max=window.end) - arrival
    start, stay = int(arrival[stays.argmax()]), int(stays.max())
    if not stay:
        return window
    return Window(max(start - 3 * stay, window.start), min(start + 4 * stay, window.end))


def _convergence(result: Analysis) -> tuple[Figure, str]:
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
    figure, axes = chart("Both sides of the law so far", label, result.input.noun)
    x = elapsed * factor / clock.per_unit
    population, product = _sides(result)
    axes.plot(x, area / elapsed, color=style.BLUE, label=population)
    axes.plot(x, stayed / elapsed, color=style.RED, ls="--", lw=1.4, label=product)
    axes.set_xlim(x[0] if long else 0, x[-1])
    axes.set_ylim(bottom=0)
    if 0 < (settled := area[-1] / elapsed[-1]) < axes.get_ylim()[1] / 20 and settled < _SPARSE:
        # The first job alone makes a mean of 1, beside which the rest would lie on the axis.
        axes.set_ylim(top=20 * settled)
    if long:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
    legend_below(figure)
    return figure, (
        "Each side is averaged from the window's start. They differ by the time that unfinished "
        "jobs have spent so far, which matters less and less as the window grows."
    )


def _running_sums(run: Run) -> tuple[Any, Any, Any]:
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
    words = Words.of(result.input)
    return f"mean {words.population}", f"throughput × {words.delay}"


def _per_bin(result: Analysis) -> tuple[Figure, str]:
    run = shown_period(result)
    edges = even_edges(run.window, int(np.clip(len(run.trace) // 25, 8, 60)))
    bins = binned(run, edges)
    population, product = bins.population.mean, bins.stayed / np.diff(edges)
    y, x = (f"{side} ({result.input.noun})" for side in _sides(result))
    figure, axes = chart("The law, bin by bin", x, y)
    both = np.concatenate([population, product])
    margin = 0.06 * (np.ptp(both) or 1)
    limits = (both.min() - margin, both.max() + margin)
    width = formatting.duration(
        run.window.duration / len(population) / run.trace.clock.per_unit, result.unit, 3
    )
    axes.plot(limits, limits, color=style.GREY, lw=1, label="both sides equal")
    axes.plot(
        product, population, "o", color=style.BLUE, alpha=0.7, ms=5, label=f"a bin of {width}"
    )
    axes.set(xlim=limits, ylim=limits)
    axes.locator_params(nbins=5)
    legend_below(figure)
    return figure, (
        "A bin lies off the line when its jobs straddle its edges: above it while a backlog "
        "builds, below it while one drains."
    )


CUMULATIVE = Picture("cumulative", lambda result: result.population.mean > 0, _cumulative)
CONVERGENCE = Picture("convergence", lambda result: result.departures > 0, _convergence)
BINS = Picture(
    "bins",
    lambda result: result.departures > 0 and len(shown_period(result).trace) > _MANY_JOBS,
    _per_bin,
)
