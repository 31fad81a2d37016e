"""Throughput and delay against the number of jobs present, with any curve that was fitted."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.arrays import Floats
from traceq.core.thresholds import FEWEST_FOR_LONG_RUN
from traceq.measure.concurrency import Concurrency, concurrency_of
from traceq.show.pictures import style
from traceq.show.pictures.axis import duration_label
from traceq.show.pictures.picture import Picture, legend_below
from traceq.show.text.words import Words

# Neighbouring levels are taken together until each point has so many departures, and until there
# are no more than so many points.
_FEWEST_DEPARTURES = 25
_MOST_POINTS = 40

_CAPTION = (
    "Each point is measured: the {jobs} that finished while so many were {present}, in a unit of "
    "that time, with one standard error. By Little's law the {delay} at that level is their "
    "number ÷ the throughput. Where the throughput flattens, more {jobs} only add {delay}."
)
_OF_QUEUES = (
    " A queue grows just when long {jobs} hold the {server}s, so the points beyond the knee can "
    "lie below the capacity."
)


def _draw(result: Analysis) -> tuple[Figure, str]:
    words = Words.of(result)
    population, throughput, error = _points(concurrency_of(result.observation.runs))
    delay = population / throughput
    label, scale = duration_label(words.delay, float(np.median(delay)), result.unit)
    unit, per = formatting.rate_unit(float(throughput.max()), result.unit)
    picture = style.new_figure(10, 4.4)
    left, right = picture.subplots(1, 2, sharex=True)
    look = {"fmt": "o", "ms": 4, "lw": 1, "color": style.ORANGE, "zorder": 3}
    left.errorbar(population, throughput * per, throughput * per * error, label="measured", **look)
    right.errorbar(population, delay * scale, delay * scale * error, **look)
    levels = np.arange(1, round(population.max() * 1.1) + 2)
    if fitted := _fitted(result, levels):
        name, curve, knee = fitted
        left.plot(levels, curve * per, color=style.BLUE, lw=2, label=name)
        right.plot(levels, levels / curve * scale, color=style.BLUE, lw=2)
        for axes in (left, right) if knee else ():
            text = f"knee: {formatting.rounded(knee or 0, 2)} {words.present}"
            axes.axvline(knee, color=style.RED, ls="--", lw=1.3, label=text)
    each = formatting.symbol(unit) if unit else "unit of time"
    left.set(
        title=f"Throughput against {words.jobs} {words.present}", ylabel=f"{words.jobs} per {each}"
    )
    right.set(title=f"{words.delay.capitalize()} at each level", ylabel=label)
    for axes in (left, right):
        axes.set(xlabel=f"{words.jobs} {words.present}", xlim=(0, None), ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    legend_below(picture, 3, handles=left.get_legend_handles_labels()[0])
    caption = _CAPTION + (_OF_QUEUES if result.system and result.system.servers else "")
    return picture, caption.format_map(vars(words))


def _points(found: Concurrency) -> tuple[Floats, Floats, Floats]:
    """The mean population, the throughput and its relative error, of groups of levels."""
    width = -(-len(found.population) // _MOST_POINTS)
    occupied = found.population > 0
    departures, share = found.departures[occupied], found.share[occupied]
    time_per_share = departures.sum() / float(found.share @ found.throughput)
    firsts, gathered = [0], 0
    for place, count in enumerate(departures.tolist()):
        gathered += count
        enough = gathered >= _FEWEST_DEPARTURES and place + 1 - firsts[-1] >= width
        if enough and departures[place + 1 :].sum() >= _FEWEST_DEPARTURES:
            firsts.append(place + 1)
            gathered = 0
    sums = (departures, share, share * found.population[occupied])
    left, time, area = (np.add.reduceat(each, firsts) for each in sums)
    return area / time, left / (time * time_per_share), left**-0.5


def _fitted(result: Analysis, levels: np.ndarray) -> tuple[str, Floats, float | None] | None:
    """The name of a curve for all the jobs present, its throughputs, and its knee."""
    inference, system = result.inference, result.system
    if inference is None or system is None or system.queues > 1:
        return None
    # Jobs that never queued are among those measured, but not among those of the system.
    if inference.queued_jobs is not inference.observation:
        return None
    if inference.slowing and system.slowing:
        in_service = np.minimum(levels, system.servers or levels)
        return "fitted", inference.slowing.throughput(in_service), system.slowing.knee
    if result.capacity and system.servers and not result.incidents:
        curve = np.minimum(levels / system.servers, 1) * result.capacity.throughput
        return Words.of(result).servers(system.servers), curve, system.servers
    return None


def _possible(result: Analysis) -> bool:
    enough = result.departures >= FEWEST_FOR_LONG_RUN and result.population.peak > 1
    return enough and not result.unreliable


CONCURRENCY = Picture("concurrency", _possible, _draw)
