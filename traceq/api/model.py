"""`model`: the formulas of a queue."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from traceq.api.calls import public
from traceq.api.options import QueueKeywords
from traceq.api.result import PlottedResult
from traceq.theory import result
from traceq.theory.dispatch import solved
from traceq.theory.queue_spec import describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Model(result.Model, PlottedResult):
    """A queueing model, solved. A mean that does not converge is infinite, and null in JSON."""

    _documented = ("wait_law", "delay_law")

    def _main_figure(self) -> Figure:
        from traceq.show.pictures.solved_model import figure

        return figure(self)

    def _text(self, verbose: bool) -> str:
        from traceq.show.text.model import text

        return text(self)


@public
def model(
    kendall: str,
    *,
    after: int | None = None,
    initial: int | None = None,
    pool: int | None = None,
    steps: bool = False,
    **options: Unpack[QueueKeywords],
) -> Model:
    """Solve a queueing model by formula. Rates and times are numbers, or text with units.

    Example:
      >>> traceq.model("M/M/1", arrival_rate=0.5, service_mean=1).delay
      2.0
    """
    return Model._of(solved(describe(kendall, **options), after, initial, pool, steps))
