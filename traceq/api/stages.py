"""`stages`: where the time of cases goes, and which stage is the bottleneck."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.options import Quantity, TraceKeywords, Window
from traceq.api.result import Result
from traceq.network import result
from traceq.network.analysis import ByStage, staged

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Stages(result.Stages, Result):
    """Where the time of cases goes. Its attributes are the keys of `to_dict()`."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each stage, as `-o` writes it. Times and the population are means."""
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
        return pd.DataFrame(rows).astype(floats | {"servers": "Int64"})

    def plot(self, picture: str = "all") -> Figure:
        """The picture "times", "flow" or "populations", or all three."""
        from traceq.show.pictures.stages import figure

        return figure(self, picture)

    def to_html(self, command: str | None = None) -> str:
        """The page that `--report` writes. `command` is shown as what made it."""
        from traceq.show.report import page, stages

        return page.render(stages.page(self), command)

    def __str__(self) -> str:
        from traceq.show.text.stages import text

        return text(self)


_MEANS = ("wait", "service", "delay", "population")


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

    With `load`, `use_servers` such as {"Doctor": 4}, or `speed` such as 2 or {"Doctor": 2}, the
    cases are also replayed along their own paths. `case` and `stage` name those columns.
    The rest is as for `analyze`.
    """
    return Stages._of(staged(source, window, load, use_servers, speed, dict(options)))
