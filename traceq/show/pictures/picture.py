"""What every picture of an analysis has in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.show.pictures import style

#: Inches. At a phone's width the text of such a picture keeps its size.
SIZE = (5.0, 3.7)


@dataclass(frozen=True)
class Picture:
    name: str
    #: Whether the trace supports it.
    possible: Callable[[Analysis], bool]
    #: The figure, and a sentence or two on how to read it.
    draw: Callable[[Analysis], tuple[Figure, str]]


def new_chart() -> Axes:
    """The axes of a small figure that holds nothing else."""
    return style.new_figure(*SIZE).add_subplot()


def finished(axes: Axes, columns: int = 3, **legend: Any) -> Figure:
    """A chart's figure, with a legend if anything that is drawn has a label."""
    figure = style.figure_of(axes)
    if axes.get_legend_handles_labels()[0]:
        legend_below(figure, columns, **legend)
    return figure


def one_chart(draw: Callable[[Axes, Analysis], str]) -> Callable[[Analysis], tuple[Figure, str]]:
    """What draws a `Picture`, from what draws on one pair of axes and returns the caption."""

    def drawn(result: Analysis) -> tuple[Figure, str]:
        axes = new_chart()
        caption = draw(axes, result)
        return finished(axes), caption

    return drawn


def legend_below(figure: Figure, columns: int = 2, **options: Any) -> None:
    """Under the axes, a legend covers no data whatever their shape."""
    figure.legend(
        loc="outside lower center", ncols=columns, columnspacing=1.2, handlelength=1.6, **options
    )


def plain_log_ticks(axis: Axis, label: Callable[[float], str] | None = None) -> None:
    """Powers of ten written out, since math text is off."""
    write = label or (lambda value: formatting.trimmed(formatting.number(value, 2)))
    axis.set_major_locator(LogLocator(numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: write(value)))
    axis.set_minor_locator(NullLocator())
