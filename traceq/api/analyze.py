"""`analyze`: what a trace says."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

from traceq import analysis
from traceq.api.options import Column, Quantity, TraceKeywords, Window
from traceq.api.result import Result
from traceq.core.errors import TraceqError
from traceq.core.units import parse_share
from traceq.inference.infer import inferred

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Analysis(analysis.Analysis, Result):
    """What a trace says. Its attributes are the keys of `to_dict()`."""

    groups: Mapping[str, Analysis] | None

    @property
    def pictures(self) -> tuple[str, ...]:
        """The names that `plot` takes for this trace."""
        from traceq.show.pictures.catalog import names

        return names(self)

    def plot(self, picture: str | None = None) -> Figure:
        """One of the `pictures`. The default is "traffic" where there is one, else "timeline"."""
        from traceq.show.pictures.catalog import figure

        return figure(self, picture)

    def series(self, what: str = "population", every: Quantity | None = None) -> pd.DataFrame:
        """A table behind this analysis, as `traceq.series` gives it."""
        from traceq.measure.series import table_of

        if self.approximate:
            raise TraceqError(
                "this analysis was made on a cluster.", 'Call traceq.series(..., "bins").'
            )
        return table_of(
            self.observation, what, every, self.inference.time if self.inference else None
        )

    def to_html(self, command: str | None = None) -> str:
        """The page that `--report` writes. `command` is shown as what made it."""
        from traceq.show.report import analysis, page

        return page.render(analysis.page(self), command)

    def __str__(self) -> str:
        from traceq.show.text.analysis import text

        return text(self)


def analyze(
    source: Any,
    window: Window | None = None,
    *,
    by: Column | None = None,
    tolerance: Quantity = 0.05,
    cluster: Any = None,
    users: int | None = None,
    think: Quantity | None = None,
    **options: Unpack[TraceKeywords],
) -> Analysis:
    """Measure a trace: throughput, population, delay, Little's law and the models' predictions.

    `source` is a path, a list of paths, a DataFrame or a Trace. `window` is (from, to) in the
    trace's own kind of time. The other options are the flags of `traceq analyze`, with `from_`
    and `class_` for --from and --class. `cluster` is "local", a scheduler's address or a Client.
    `users` and `think` describe a load test whose log does not name its users.
    """
    allowed = float(parse_share(tolerance, "--tolerance"))
    column = None if by is None else str(by)
    if cluster is None:
        keep = () if column is None else (column,)
        inference = inferred(source, window, keep=keep, load_test=(users, think), **options)
        found = analysis.analyzed(inference, allowed, column)
    elif users is not None or think is not None:
        raise TraceqError("--users and --think do not work on a cluster.", "Leave out --cluster.")
    else:
        from traceq.cluster.analysis import analyze_on

        found = analyze_on(cluster, source, window, column, allowed, dict(options))
    groups = found.groups and {label: Analysis._of(each) for label, each in found.groups.items()}
    return Analysis._of(found, groups=groups)
