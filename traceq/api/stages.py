"""`stages`: where the time of cases goes, and which stage is the bottleneck."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.calls import annotated, public
from traceq.api.options import Quantity, TraceKeywords, Window
from traceq.api.result import PlottedResult
from traceq.network import result
from traceq.network.analysis import ByStage, staged

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Stages(result.Stages, PlottedResult):
    """Where the time of cases goes. Its attributes are the keys of `to_dict()`."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each stage. Times and the population are means."""
        import pandas as pd

        rows = [
            {"stage": name}
            | {key: getattr(stage, key) for key in ("visits", "cases", "share")}
            | {key: getattr(getattr(stage, key), "mean", None) for key in _MEANS}
            | {"delay_p90": stage.delay.p90, "servers": stage.servers}
            | {"utilization": stage.utilization}
            for name, stage in self.stages.items()
        ]
        floats = dict.fromkeys(("share", *_MEANS, "delay_p90", "utilization"), "float64")
        table = pd.DataFrame(rows).astype(floats | {"servers": "Int64"})
        return annotated(table, self.unit, self.warnings)

    @property
    def pictures(self) -> tuple[str, ...]:
        """The names that `plot` takes."""
        return ("all", "times", "flow", "populations")

    def _figure(self, picture: str | None) -> Figure:
        from traceq.show.pictures.stages import figure

        return figure(self, picture or "all")

    def to_html(self, command: str | None = None) -> str:
        """The report, as a self-contained page. `command` is shown as what made it."""
        from traceq.show.report import page, stages

        return page.render(stages.page(self), command)

    def _text(self, verbose: bool) -> str:
        from traceq.show.text.stages import text

        return text(self, verbose)


_MEANS = ("wait", "service", "delay", "population")


@public
def stages(
    source: Any,
    window: Window | None = None,
    *,
    load: Quantity | None = None,
    use_servers: ByStage = None,
    speed: ByStage = None,
    **options: Unpack[TraceKeywords],
) -> Stages:
    """Measure each stage of an event log, a board, a simulator's records or a file of spans.

    With `load`, `use_servers` or `speed`, the cases are also replayed along their own paths.

    Example:
      >>> steps = pd.DataFrame(
      ...     [(1, "cut", 0, 1), (1, "dry", 1, 5), (2, "cut", 2, 3), (2, "dry", 5, 9)],
      ...     columns=["order", "step", "start", "end"],
      ... )
      >>> traceq.stages(steps, case="order", stage="step").stages["dry"].service.mean
      4.0
    """
    return Stages._of(staged(source, window, load, use_servers, speed, dict(options)))
