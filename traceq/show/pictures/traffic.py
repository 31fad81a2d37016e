"""A server's traffic on one time axis: throughput, latency, failures, and n(t) by kind of job."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.arrays import Floats, Ticks
from traceq.core.errors import printable
from traceq.core.trace import OTHER
from traceq.measure.bins import even_edges, round_edges, round_width
from traceq.measure.traffic import Traffic, traffic_of
from traceq.show.pictures import style
from traceq.show.pictures.packed_axis import PackedAxis
from traceq.show.pictures.picture import Picture, plain_log_ticks
from traceq.show.pictures.style import BLUE, GREEN, ORANGE, PURPLE, RED, SKY
from traceq.show.pictures.timeline import ABOVE, MOST_BARS, Timeline, headline, shown_period
from traceq.show.text.traffic import is_traffic, kind_names
from traceq.show.text.words import Words

#: The kinds that hold most time have these colours. Red is kept for failures.
_OF_KINDS = (BLUE, ORANGE, GREEN, PURPLE, SKY)
_OF_THE_REST = "#B5B5B5"
#: There are as many bins as leave about so many jobs in each, within these bounds.
_JOBS_IN_BIN = 60
_FEWEST_BINS = 50
_MOST_BINS = 200
#: Latency gets a logarithmic axis where its highest p99 is so many times the usual p50.
_WIDE = 30


@dataclass(frozen=True)
class Layer:
    name: str
    color: str
    #: One for each bin; NaN where there is none.
    values: Floats


@dataclass(frozen=True)
class Panel:
    title: str
    unit: str
    layers: tuple[Layer, ...]
    #: Whether the layers are areas, one on another, rather than lines.
    stacked: bool = True


class TrafficChart:
    """The panels of the run that is shown."""

    def __init__(self, result: Analysis) -> None:
        self.timeline = Timeline(result)
        self.result = result
        self.words = Words.of(result)
        #: The jobs and the window that are drawn. Long gaps are cut out of both.
        self.run = self.timeline.run
        self.packed = None
        periods = result.inference.time.periods if result.inference and result.active else None
        if periods and any(each.duration for each in periods[self.run.label]):
            self.timeline.axis = self.packed = PackedAxis.of(self.run, periods[self.run.label])
            self.run = self.packed.packed_run(self.run)
        self.edges = self._edges()
        self.x = (
            self.packed.packed_x(self.edges) if self.packed else self.timeline.axis.x(self.edges)
        )
        rows = result.breakdown.rows if result.breakdown else ()
        kinds = [each.name for each in rows if each.name != OTHER][: len(_OF_KINDS)]
        traffic = traffic_of(self.run, self.edges, kinds)

        panels = (self._throughput(traffic), self._latency(traffic), self._failures(traffic))
        self.panels = [*filter(None, panels), self._population(traffic)]

    def _edges(self) -> Ticks:
        """Bins of a round width, and no shorter than the clock's step."""
        clock, window = self.run.trace.clock, self.run.window
        bins = int(np.clip(len(self.timeline.rows) // _JOBS_IN_BIN, _FEWEST_BINS, _MOST_BINS))
        width = max(int(round_width(window.duration, clock, bins) * clock.per_unit), clock.step)
        if window.duration < 3 * width:
            return even_edges(window, max(window.duration // width, 1))
        edges = round_edges(window, width, clock)
        # A sliver of a bin at either end would show a rate that is only chance.
        slivers = [at for at in (1, len(edges) - 2) if _is_sliver(edges, at, width)]
        return np.delete(edges, slivers)

    def _throughput(self, traffic: Traffic) -> Panel:
        per_unit = self.timeline.axis.clock.per_unit
        rates = traffic.departures / np.diff(self.edges) * per_unit
        per, factor = formatting.rate_unit(float(rates.max()), self.result.unit)
        unit = self.words.jobs + (f"/{formatting.symbol(per)}" if per else "")
        return Panel("Throughput", unit, (Layer("throughput", BLUE, rates * factor),))

    def _latency(self, traffic: Traffic) -> Panel:
        unit, factor = formatting.unit_for(self.result.delay.p90 or 0, self.result.unit)
        scale = factor / self.timeline.axis.clock.per_unit
        layers = Layer("p50", BLUE, traffic.p50 * scale), Layer("p99", ORANGE, traffic.p99 * scale)
        title = self.words.delay.capitalize()
        return Panel(title, formatting.symbol(unit or ""), layers, stacked=False)

    def _failures(self, traffic: Traffic) -> Panel | None:
        if traffic.failed is None or not traffic.failed.any():
            return None
        shares = 100 * traffic.failed / np.maximum(traffic.departures, 1)
        return Panel("Failures", f"% of {self.words.jobs}", (Layer("failed", RED, shares),))

    def _population(self, traffic: Traffic) -> Panel:
        named = [name for name in traffic.population if name != OTHER]
        layers = [
            Layer(label, color, traffic.population[name])
            for name, label, color in zip(named, kind_names(named, 44), _OF_KINDS, strict=False)
        ]
        if OTHER in traffic.population:
            name, color = ("all others", _OF_THE_REST) if named else ("mean", BLUE)
            layers.append(Layer(name, color, traffic.population[OTHER]))
        title = f"{self.words.jobs.capitalize()} {self.words.present}, n(t)"
        if self.result.breakdown and len(layers) > 1:
            title += f", by {printable(self.result.breakdown.by, 24)}"
        return Panel(title, self.words.jobs, tuple(layers))

    @property
    def caption(self) -> str:
        words, scope = self.words, self.timeline.scope
        width = float(np.median(np.diff(self.edges))) / self.timeline.axis.clock.per_unit
        return f"Pictures of time show {scope}. " * bool(scope) + (
            f"Each step is {words.time(width, 3, trim=True)} long. Half of the {words.jobs} that "
            "ended in it took less than p50, and 99 in 100 less than p99."
        )

    def figure(self) -> Figure:
        heights = [1.2 if each.layers[0].color == RED else 1.6 for each in self.panels[:-1]] + [2.2]
        picture = style.new_figure(10, sum(heights) + 1.6)
        picture.subplots(len(heights), sharex=True, height_ratios=heights)
        for panel, axes in zip(self.panels, picture.axes, strict=True):
            (self._draw_areas if panel.stacked else self._draw_lines)(axes, panel)
            axes.set(title=panel.title, ylabel=panel.unit)
        self.timeline.mark_incidents(picture.axes)
        self.timeline.axis.apply(picture.axes[-1])
        picture.align_ylabels()
        return picture

    def _draw_areas(self, axes: Axes, panel: Panel) -> None:
        x = self.x
        below = np.zeros(len(x) - 1)
        areas = []
        for layer in panel.layers:
            above = below + layer.values
            area = axes.stairs(above, x, baseline=below, fill=True, lw=0, color=layer.color)
            area.set_alpha(0.85 if len(panel.layers) > 1 else 0.6)
            areas.append(area)
            below = above
        axes.set_ylim(0, 1.05 * below.max() or 1)
        axes.locator_params(axis="y", nbins=4)
        if len(areas) > 1:
            # Given outright, since matplotlib would drop a label that begins with an underscore.
            names = [layer.name for layer in panel.layers]
            columns = 3 if max(map(len, names)) <= 30 else 2
            style.figure_of(axes).legend(areas, names, loc="outside lower center", ncols=columns)

    def _draw_lines(self, axes: Axes, panel: Panel) -> None:
        x = self.x
        for layer in panel.layers:
            axes.stairs(layer.values, x, baseline=None, color=layer.color, lw=1.6, label=layer.name)
            # A step between two empty ones is too short to be seen.
            padded = np.isnan(np.pad(layer.values, 1, constant_values=np.nan))
            alone = padded[:-2] & padded[2:]
            axes.plot((x[:-1] + x[1:])[alone] / 2, layer.values[alone], ".", color=layer.color)
        p50, p99 = (layer.values for layer in panel.layers)
        usual = p50[p50 > 0]
        if len(usual) and np.nanmax(p99) > _WIDE * np.median(usual):
            axes.set_yscale("log")
            axes.set_ylim(usual.min() / 2, np.nanmax(p99) * 2)
            plain_log_ticks(axes.yaxis)
        else:
            axes.set_ylim(0, 1.05 * np.nanmax(p99) or 1)
            axes.locator_params(axis="y", nbins=4)
        axes.legend(**ABOVE, ncols=2, columnspacing=1.2)


def _is_sliver(edges: Ticks, inner: int, width: int) -> bool:
    """Whether an inner edge lies within half a bin of an end."""
    return 2 * min(edges[inner] - edges[0], edges[-1] - edges[inner]) < width


def _possible(result: Analysis) -> bool:
    """A few jobs are better seen one by one, and a plain table has its timeline."""
    run = shown_period(result) if is_traffic(result) else None
    return run is not None and len(run.trace.departure[run.departing]) > MOST_BARS


def _draw(result: Analysis) -> tuple[Figure, str]:
    chart = TrafficChart(result)
    figure = chart.figure()
    figure.suptitle(headline(chart.timeline, in_use=True), fontsize=13)
    return figure, chart.caption


TRAFFIC = Picture("traffic", _possible, _draw)
