"""`solve`: the worked solution for a small trace."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.options import Quantity, TraceKeywords, Window
from traceq.api.result import Result
from traceq.classroom.problems import solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Solution(solution.Solution, Result):
    """The answers as exact fractions, in the trace's unit. None where the trace cannot tell."""

    def plot(self) -> Figure:
        """The main picture."""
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

    def __str__(self) -> str:
        from traceq.show.classroom.solution import text

        return text(self)


def solve(
    source: Any,
    window: Window | None = None,
    *,
    quantum: Quantity | None = None,
    **options: Unpack[TraceKeywords],
) -> Solution:
    """Work out throughput, n(t), mean delay and Little's law for a small trace, step by step.

    `source`, `window` and the options are those of `analyze`. For a table of arrivals and service
    times, `discipline` may also be "sjf", "srtf", "round-robin" with a `quantum`, "priority" or
    "preemptive-priority", on any number of `servers`. With no arrivals, all jobs are there at 0.
    """
    return Solution._of(solution.solve(source, window, quantum, **options))
