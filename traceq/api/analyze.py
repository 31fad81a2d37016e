"""`analyze`: what a trace says."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

from traceq import analysis
from traceq.api.calls import annotated, public, public_method
from traceq.api.groups import Grouping, Groups, table_of_groups
from traceq.api.options import Column, Quantity, TraceKeywords, Window
from traceq.api.result import PlottedResult
from traceq.core.errors import INTERNAL, TraceqError
from traceq.core.units import parse_share
from traceq.inference.infer import inferred

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, kw_only=True)
class Analysis(analysis.Analysis, PlottedResult):
    """What a trace says. Its attributes are the keys of `to_dict()`."""

    groups: Mapping[Any, Analysis] | None = None
    grouping: Grouping = field(default=Grouping(()), metadata=INTERNAL)

    @property
    def pictures(self) -> tuple[str, ...]:
        """The names that `plot` takes for this trace."""
        from traceq.show.pictures.catalog import names

        return names(self)

    def _figure(self, picture: str | None) -> Figure:
        from traceq.show.pictures.catalog import figure

        return figure(self, picture)

    def to_frame(self) -> pd.DataFrame:
        """The main figures, with a row for each group of `by`, or a single row without groups.

        `population`, `delay`, `wait` and `service` are means, and `share` is of the population.
        """
        return annotated(table_of_groups(self, self.grouping), self.unit, self.warnings)

    @public_method
    def series(self, what: str = "population", every: Quantity | None = None) -> pd.DataFrame:
        """A table behind this analysis, as `traceq.series` gives it."""
        from traceq.measure.series import table_of

        if self.approximate:
            raise TraceqError(
                "this analysis was made on a cluster.", 'Call traceq.series(..., "bins").'
            )
        time = self.inference.time if self.inference else None
        return annotated(table_of(self.observation, what, every, time), self.unit, self.warnings)

    def to_html(self, command: str | None = None) -> str:
        """The report, as a self-contained page. `command` is shown as what made it."""
        from traceq.show.report import analysis, page

        return page.render(analysis.page(self), command)

    def _text(self, verbose: bool) -> str:
        from traceq.show.text.analysis import text

        return text(self, verbose)


@public
def analyze(
    source: Any,
    window: Window | None = None,
    *,
    by: Column | Sequence[Column] | None = None,
    tolerance: Quantity = 0.05,
    cluster: Any = None,
    users: int | None = None,
    think: Quantity | None = None,
    **options: Unpack[TraceKeywords],
) -> Analysis:
    """Measure a trace: throughput, population, delay, Little's law and the models' predictions.

    Example:
      >>> visits = {"arrival": [0, 1, 5], "departure": [2, 4, 6], "kind": ["a", "b", "a"]}
      >>> result = traceq.analyze(visits, by="kind")
      >>> result.delay.mean, result.population.peak
      (2.0, 2)
      >>> result.to_frame()["delay"].to_dict()
      {'a': 1.5, 'b': 3.0}
    """
    allowed = float(parse_share(tolerance, "--tolerance"))
    grouping = Grouping.of(by)
    if cluster is None:
        inference = inferred(
            source,
            window,
            keep=[str(each) for each in grouping.columns],
            load_test=(users, think),
            marked=grouping.marked,
            **options,
        )
        found = analysis.analyzed(inference, allowed, grouping.name)
    elif users is not None or think is not None:
        raise TraceqError("--users and --think do not work on a cluster.", "Leave out --cluster.")
    elif len(grouping.columns) > 1:
        raise TraceqError(
            "a cluster groups by one column only.",
            "Give --by one of them, and select a value of the other with --where.",
        )
    else:
        from traceq.cluster.analysis import analyze_on

        found = analyze_on(cluster, source, window, grouping.name, allowed, dict(options))
    groups = None
    if found.groups is not None:
        groups = Groups((label, Analysis._of(each)) for label, each in found.groups.items())
    return Analysis._of(found, groups=groups, grouping=grouping)
