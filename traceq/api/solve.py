"""`solve`: the worked solution for a small trace."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.calls import public
from traceq.api.options import Quantity, TraceKeywords, Window
from traceq.api.result import PlottedResult
from traceq.classroom.problems import solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Solution(solution.Solution, PlottedResult):
    """The answers as exact fractions, in the trace's unit. None where the trace cannot tell."""

    def _main_figure(self) -> Figure:
        from traceq.show.classroom.solution import figure

        return figure(self)

    def to_markdown(self) -> str:
        """The worked solution as Markdown."""
        from traceq.show.classroom.solution import markdown

        return markdown(self)

    def to_html(self, command: str | None = None) -> str:
        """The worked solution as a printable page. `command` is shown as what made it."""
        from traceq.show.classroom.solution import page

        return page(self, command)

    def _text(self, verbose: bool) -> str:
        from traceq.show.classroom.solution import text

        return text(self)


@public
def solve(
    source: Any,
    window: Window | None = None,
    *,
    quantum: Quantity | None = None,
    **options: Unpack[TraceKeywords],
) -> Solution:
    """Work out throughput, n(t), mean delay and Little's law for a small trace, step by step.

    For a table of arrivals and service times, `discipline` may also be "sjf", "srtf",
    "round-robin" with a `quantum`, "priority" or "preemptive-priority", on any number of
    `servers`. With no arrivals, all jobs are there at 0.

    Example:
      >>> traceq.solve({"arrival": [0, 1, 5], "departure": [2, 4, 6]}, (0, 9)).population
      Fraction(2, 3)
    """
    return Solution._of(solution.solve(source, window, quantum, **options))
