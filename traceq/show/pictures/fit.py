"""The trace beside its model."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.fit.queue import delay_law
from traceq.show.pictures import style
from traceq.show.pictures.axis import duration_label
from traceq.show.pictures.picture import Picture, one_chart, plain_log_ticks
from traceq.show.text.fit import PARTS, by_chance, name_of, stable_queue
from traceq.show.text.words import Words

_FEWEST_VALUES = 5
_MOST_BARS = 60


def _percent(share: float) -> str:
    return formatting.trimmed(f"{100 * share:.10f}") + "%"


def _has_tail(result: Analysis) -> bool:
    if result.departures < FEWEST_TO_INFER or not result.delay.max:
        return False
    # Delays of a few steps of a coarse clock show the clock, and not the tail.
    delays = result.observation.sample("delay") if result.unreliable else None
    return delays is None or len(np.unique(delays)) >= _FEWEST_VALUES


def _tail(axes: Axes, result: Analysis) -> str:
    delays = result.observation.sample("delay")
    assert delays is not None
    delays.sort()
    delays /= result.observation.trace.clock.per_unit
    words = Words.of(result)
    label, factor = duration_label(words.delay, float(delays[-1]) / 2, result.unit)
    times = np.linspace(0, delays[-1], 400)
    longer = 1 - delays.searchsorted(times) / len(delays)
    axes.set_title(f"The tail of the {words.delay}")
    axes.set(xlabel=label, ylabel=f"{words.jobs} at least so slow")
    axes.plot(times * factor, longer, color=style.BLUE, label="measured")
    caption = "A straight line is an exponential tail; one that flattens out is a heavier tail."
    queue = stable_queue(result)
    if queue and (law := delay_law(queue)):
        tail = law.survival(times)
        if len(queue.services) < result.departures / 2:
            # A sample of the service times lacks the rarest, which make the far tail.
            tail[tail < 100 / len(queue.services)] = np.nan
        axes.plot(times * factor, tail.clip(1e-12), color=style.RED, ls="--", label=name_of(queue))
        caption += " The model has the trace's own arrival rate and service times."
    axes.set(yscale="log", xlim=(0, times[-1] * factor), ylim=(0.6 / len(delays), 1.3))
    axes.locator_params(axis="x", nbins=5)
    plain_log_ticks(axes.yaxis, _percent)
    return caption


def _distribution(axes: Axes, result: Analysis) -> str:
    measured = np.array(result.population.distribution)
    queue = stable_queue(result)
    predicted = queue.population() if queue and result.departures >= FEWEST_TO_INFER else None
    shares = [measured] if predicted is None else [measured, predicted]
    first = min(int(np.cumsum(each).searchsorted(0.0005)) for each in shares)
    stop = max(int(np.cumsum(each).searchsorted(0.999)) for each in shares) + 1
    # A model that is far off must not squeeze the measurements into a corner.
    stop = min(max(stop, min(len(measured), 8)), 2 * len(measured))
    width = -(-(stop - first) // _MOST_BARS)
    lows = np.arange(first, stop, width)
    middles = lows + (width - 1) / 2
    bars = [[each[low : low + width].sum() for low in lows] for each in shares]
    words = Words.of(result)
    present = f"{words.jobs} {words.present}"
    axes.set(title=f"How many {words.jobs} at once", xlabel=present, ylabel="share of the time")
    axes.bar(middles, bars[0], 0.85 * width, color=style.BLUE, label="measured")
    if queue and predicted is not None:
        axes.plot(middles, bars[1], "o--", ms=3, lw=1.2, color=style.RED, label=name_of(queue))
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(lambda share, _: _percent(share))
    axes.locator_params(axis="y", nbins=6)
    axes.set_ylim(bottom=0)
    axes.grid(axis="x", visible=False)
    caption = f"The peak is {words.count(result.population.peak)}."
    return caption + f" Each bar covers {width:,} levels." * (width > 1)


def _has_curve(result: Analysis) -> bool:
    queue = stable_queue(result)
    return bool(queue and result.departures >= FEWEST_TO_INFER and queue.headroom())


def _utilization(axes: Axes, result: Analysis) -> str:
    queue = stable_queue(result)
    delay = result.delay
    words = Words.of(result)
    assert queue is not None and delay.mean is not None
    now = queue.means()
    room = queue.headroom()
    assert room is not None and now.delay is not None
    low, high = delay.mean_ci or (delay.mean, delay.mean)
    top = max(3.2 * now.delay, 1.25 * min(high, 2 * delay.mean))
    label, factor = duration_label(f"mean {words.delay}", top / 2, result.unit)
    loads = np.unique([*np.linspace(0.001, 0.99, 120), *(1 - np.geomspace(0.01, 1e-5, 30))])
    delays = np.array([queue.means(load / now.utilization).delay for load in loads], float)
    axes.set_title(f"{words.delay.capitalize()} against utilization")
    axes.plot(
        loads, delays.clip(max=3 * top) * factor, color=style.RED, ls="--", label=name_of(queue)
    )
    doubled = now.utilization * room
    axes.axvspan(now.utilization, doubled, color=style.SKY, alpha=0.3, lw=0, label="headroom")
    interval = np.array([[delay.mean - low], [high - delay.mean]]) * factor
    axes.errorbar(
        now.utilization,
        delay.mean * factor,
        interval if delay.mean_ci else None,
        fmt="o",
        color=style.BLUE,
        capsize=4,
        label="measured",
    )
    axes.set(xlabel="utilization", ylabel=label, xlim=(0, 1), ylim=(0, top * factor))
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    return (
        "The point is this system" + ", with its 95% interval" * bool(delay.mean_ci) + ". The "
        f"headroom is the {formatting.percent(room - 1)} of added load that doubles "
        f"the model's {words.delay}."
    )


def _gap(axes: Axes, result: Analysis) -> str:
    fit = result.fit
    assert fit is not None and fit.gap is not None
    parts = np.array([getattr(fit.gap, name) for name in PARTS])
    label, factor = duration_label(f"mean {fit.compares} added", np.abs(parts).max(), result.unit)
    axes.set(title="The parts of the gap", xlabel=label)
    colors = np.where(parts > 0, style.RED, style.BLUE)
    bars = axes.barh(
        [*(textwrap.fill(name, 18) for name in PARTS.values()), "in all"],
        np.append(parts, parts.sum()) * factor,
        0.65,
        color=[*colors, style.GREY],
    )
    values = [formatting.number(bar.get_width(), 3) for bar in bars]
    axes.bar_label(bars, values, padding=3, fontsize=9)
    axes.use_sticky_edges = False
    axes.margins(x=max(0.25, 0.075 * max(map(len, values))))
    axes.axvline(0, color=style.INK, lw=0.8)
    axes.invert_yaxis()
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="y", visible=False)
    return (
        f"The measured {fit.compares} less the model's, split by replaying the trace and making "
        "one thing at a time ideal." + " Chance could account for all of it." * by_chance(fit)
    )


def _has_distribution(result: Analysis) -> bool:
    return result.population.mean > 0 and not result.unreliable


def _has_gap(result: Analysis) -> bool:
    return bool(result.fit and result.fit.gap and any(vars(result.fit.gap).values()))


TAIL = Picture("tail", _has_tail, one_chart(_tail))
DISTRIBUTION = Picture("distribution", _has_distribution, one_chart(_distribution))
UTILIZATION = Picture("utilization", _has_curve, one_chart(_utilization))
GAP = Picture("gap", _has_gap, one_chart(_gap))
