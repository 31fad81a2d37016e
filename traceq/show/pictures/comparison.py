"""The picture of a comparison: the changes, the distributions, the time lines and the routes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from traceq.comparison.changes import SHARES
from traceq.comparison.result import Change, Comparison, TimeRatio
from traceq.comparison.side import Side
from traceq.core.errors import printable
from traceq.core.units import conversion
from traceq.show.pictures.axis import duration_label
from traceq.show.pictures.picture import legend_below, plain_log_ticks
from traceq.show.pictures.style import BLUE, GREEN, GREY, INK, ORANGE, RED, new_figure, styled
from traceq.show.text.comparison import ranked_kinds, words_of
from traceq.show.text.groups import short_labels

_SIDES = (("before", BLUE), ("after", ORANGE))
_BINS = 40
_MOST_KINDS = 8
#: The ticks for an axis of ratios that spans less than each factor.
_RATIO_TICKS = (
    (3, [0.5, 0.67, 0.8, 1, 1.25, 1.5, 2]),
    (12, [0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5]),
    (100, [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50]),
    (math.inf, [10.0**power for power in range(-9, 10)]),
)
_HEADLINES = {
    "none": "no change seen",
    "more-load": "more load",
    "less-load": "less load",
    "slower-service": "slower service",
    "faster-service": "faster service",
    "more-varied-service": "more varied service",
    "less-varied-service": "less varied service",
    "fewer-servers": "fewer servers",
    "more-servers": "more servers",
    "changed-mix": "another mix",
    "more-failures": "more failures",
    "fewer-failures": "fewer failures",
    "unknown": "a change of unknown cause",
}


def headline(result: Comparison) -> str:
    """Such as "slower service (/search)"."""
    named = ", ".join(printable(name, 30) for name in result.culprits[:2])
    return _HEADLINES[result.cause] + (f" ({named})" if named else "")


def subject(result: Comparison) -> str:
    """Such as "b.log against a.log"."""
    first, second = (printable(run.input.name, 40) for run in (result.before, result.after))
    return first if result.split else f"{second} against {first}"


@styled()
def figure(result: Comparison) -> Figure:
    picture = new_figure(12, 8.4)
    last = "k" if has_own_times(result) else "c"
    panels = picture.subplot_mosaic(f"dt;dr;c{last}", height_ratios=(1, 0.6, 1.25))
    draw_tails(panels["d"], result)
    draw_delays(panels["t"], result)
    draw_throughput(panels["r"], result)
    panels["t"].set_xlabel("")
    draw_changes(panels["c"], result)
    if "k" in panels:
        draw_kinds(panels["k"], result)
    legend_below(picture, 2, handles=panels["d"].lines[:2])
    picture.suptitle(
        f"{subject(result)}: {headline(result)}", x=0.01, ha="left", size=14, weight="bold"
    )
    return picture


def _time_label(result: Comparison, name: str) -> tuple[str, float]:
    return duration_label(name, float(np.median(result.sides[0].delay)) or 1, result.unit)


def draw_tails(axes: Axes, result: Comparison) -> None:
    """The share of jobs that take longer than each time, on scales that show the tail."""
    words = words_of(result)
    label, factor = _time_label(result, words.delay)
    least = max(1 / min(map(len, result.sides)), 1e-4)
    shares = np.unique(np.append(np.geomspace(least, 0.5, 150), np.linspace(0.5, 0.99, 50)))
    for side, (name, color) in zip(result.sides, _SIDES, strict=True):
        times = np.maximum(np.quantile(side.delay, 1 - shares), side.resolution / 2)
        axes.plot(times * factor, shares, color=color, label=name)
    for name, share in ("p50", 0.5), ("p90", 0.1), ("p99", 0.01):
        if share > least:
            axes.axhline(share, color=GREY, lw=0.8, ls=":")
            axes.annotate(
                name, (0, share), (4, -12), axes.get_yaxis_transform(), "offset points", color=GREY
            )
    axes.set(xscale="log", yscale="log", ylim=(least, 1.1), xlabel=label, title="Distribution")
    axes.set_ylabel(f"share of {words.jobs} that take longer")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis, lambda share: f"{100 * share:g}%")


def _timeline(axes: Axes, result: Comparison) -> list[tuple[Side, np.ndarray, np.ndarray, str]]:
    """Each side with the edges of its bins on the axis, each job's bin, and its colour.

    The parts of one log follow each other, and two runs both start at zero.
    """
    before, after = result.sides
    start = before.duration if result.split else 0.0
    end = max(before.duration, start + after.duration)
    name = "time into the log" if result.split else "time into the run"
    label, factor = duration_label(name, end, result.unit)
    axes.set(xlabel=label, xlim=(0, end * factor))
    if result.split:
        axes.axvline(start * factor, color=INK, lw=1, ls="--")
    lines = []
    for side, first, (_, color) in zip(result.sides, (0.0, start), _SIDES, strict=True):
        bins = int(np.clip(round(_BINS * side.duration / end), 4, max(len(side) // 10, 4)))
        places = np.minimum(side.time / side.duration * bins, bins - 1).astype(np.int64)
        lines.append(
            (side, (first + np.linspace(0, side.duration, bins + 1)) * factor, places, color)
        )
    return lines


def draw_delays(axes: Axes, result: Comparison) -> None:
    words = words_of(result)
    label, factor = _time_label(result, f"mean {words.delay}")
    lines = _timeline(axes, result)
    for (side, edges, places, color), (name, _) in zip(lines, _SIDES, strict=True):
        counts = np.bincount(places, minlength=len(edges) - 1)
        means = np.bincount(places, side.delay, len(counts)) / np.where(counts, counts, np.nan)
        axes.stairs(means * factor, edges, baseline=None, color=color, lw=1.6, label=name)
    axes.set(title="Over time", ylabel=label, ylim=(0, None))


def draw_throughput(axes: Axes, result: Comparison) -> None:
    words = words_of(result)
    usual = len(result.sides[0]) / result.sides[0].duration
    per = words.rate(usual).partition("/")[2]
    factor = float(conversion(per or None, result.unit)) if per else 1.0
    top = 0.0
    for (side, edges, places, color), (name, _) in zip(
        _timeline(axes, result), _SIDES, strict=True
    ):
        bins = len(edges) - 1
        rates = np.bincount(places, minlength=bins) * bins / side.duration * factor
        axes.stairs(rates, edges, baseline=None, color=color, lw=1.6, label=name)
        top = max(top, float(rates.max()))
    axes.set(ylabel=f"{words.jobs}/{per}" if per else "arrival rate", ylim=(0, 1.15 * top))


def draw_changes(axes: Axes, result: Comparison) -> None:
    words = words_of(result)
    names = {
        "delay": f"mean {words.delay}",
        "wait": "mean wait",
        "population": f"mean {words.population}",
    }
    rows = [
        (names.get(key, key), change, key == "throughput")
        for key, change in result.changes.items()
        if change and change.ratio and key not in SHARES.values()
    ]
    _draw_ratios(axes, rows)
    axes.set_title("Changes, with the range that chance allows")


def has_own_times(result: Comparison) -> bool:
    return sum(kind.own_time is not None for kind in result.kinds) > 1


def draw_kinds(axes: Axes, result: Comparison) -> None:
    kinds = [kind for kind in ranked_kinds(result) if kind.own_time][:_MOST_KINDS]
    names = short_labels([kind.name for kind in kinds], 24)
    _draw_ratios(
        axes, [(n, k.own_time, False) for n, k in zip(names, kinds, strict=True) if k.own_time]
    )
    axes.set_title(f"Own time of each {printable(result.by, 16)}, without waiting")


def _draw_ratios(axes: Axes, rows: Sequence[tuple[str, Change | TimeRatio, bool]]) -> None:
    """A dot and a range for each row. One marked neutral is no worse for being higher."""
    ends = [end for _, each, _ in rows for end in each.range or () if 0 < end < math.inf]
    low = min([*ends, 0.8]) / 1.1
    high = max([*ends, 1.25]) * 1.1
    for place, (_, change, neutral) in enumerate(rows):
        color = {"higher": RED, "lower": GREEN, "no-change-seen": GREY}[change.verdict]
        seen = change.verdict != "no-change-seen"
        color = INK if neutral and seen else color
        axes.plot(np.clip(change.range or (1, 1), low, high), [-place] * 2, color=color, lw=2.5)
        axes.plot(
            change.ratio or low, -place, "o", color=color, mfc=color if seen else "white", ms=8
        )
    axes.axvline(1, color=INK, lw=1)
    axes.set_xscale("log")
    axes.set(xlim=(low, high), ylim=(0.4 - len(rows), 0.6), xlabel="after ÷ before")
    axes.set_yticks(-np.arange(len(rows)), [name for name, _, _ in rows])
    axes.grid(axis="y", visible=False)
    ticks = next(each for span, each in _RATIO_TICKS if high / low < span)
    axes.xaxis.set_major_locator(FixedLocator(ticks))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_locator(NullLocator())
