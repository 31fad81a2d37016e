"""`model`: the formulas of a queue."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from traceq.api.options import QueueKeywords
from traceq.api.result import Result
from traceq.theory import result
from traceq.theory.dispatch import solved
from traceq.theory.queue_spec import describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Model(result.Model, Result):
    """A queueing model, solved. A mean that does not converge is infinite, and null in JSON."""

    def plot(self) -> Figure:
        """The main picture."""
        from traceq.show.pictures.solved_model import figure

        return figure(self)

    def __str__(self) -> str:
        from traceq.show.text.model import text

        return text(self)


def model(
    kendall: str,
    *,
    after: int | None = None,
    initial: int | None = None,
    pool: int | None = None,
    steps: bool = False,
    **options: Unpack[QueueKeywords],
) -> Model:
    """Solve a queueing model: `model("M/M/3", arrival_rate="10/h", service_mean="4min")`.

    The options are those of `traceq model`. Rates and times are numbers, or text with units;
    `service`, `interarrival` and `vacation` are text like `lognormal(mean=20ms,scv=1.5)`, or
    observed times.
    """
    return Model._of(solved(describe(kendall, **options), after, initial, pool, steps))
