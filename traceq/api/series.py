"""`series`: a trace's tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.calls import annotated, public, warn
from traceq.api.options import Quantity, TraceKeywords, Window
from traceq.core.errors import ResultWarning
from traceq.core.trace import Trace
from traceq.inference.infer import inferred
from traceq.measure.series import table_of
from traceq.measure.stated import unused_option
from traceq.measure.totals import totals_of
from traceq.measure.warnings import warnings_of

if TYPE_CHECKING:
    import pandas as pd


@public
def series(
    source: Any,
    what: str = "population",
    every: Quantity | None = None,
    window: Window | None = None,
    *,
    cluster: Any = None,
    **options: Unpack[TraceKeywords],
) -> pd.DataFrame:
    """One of a trace's tables, such as the population n(t), the jobs or time bins.

    The table of jobs keeps the index of the DataFrame that they came from. Each doubt, such as
    rejected rows, is issued as a `TraceqWarning` and kept in the table's `attrs`, with its `unit`.

    Example:
      >>> visits = pd.DataFrame({"arrival": [1, 0], "departure": [4, 2]}, index=["b", "a"])
      >>> visits.join(traceq.series(visits, "jobs")["delay"])
         arrival  departure  delay
      b        1          4    3.0
      a        0          2    2.0
    """
    table, trace, warnings = tabulated(source, what, every, window, cluster, **options)
    return annotated(table, trace.clock.unit, warn(warnings))


def tabulated(
    source: Any,
    what: str,
    every: object = None,
    window: Any = None,
    cluster: Any = None,
    **options: Any,
) -> tuple[pd.DataFrame, Trace, list[ResultWarning]]:
    """A table, the trace that it is of, and the warnings about that trace."""
    if cluster is not None:
        from traceq.cluster.bins import series_on

        table, outline = series_on(cluster, source, what, every, window, options)
        return table, outline, list(outline.reading.warnings)
    inference = inferred(source, window, keep=None if what == "jobs" else (), **options)
    observation, stated = inference.observation, inference.observation.stated
    table = table_of(observation, what, every, inference.time)
    warnings = list(warnings_of(observation, totals_of(observation, work=False)))
    if stated.within is not None:
        warnings.append(
            unused_option("--within", "these tables", "`traceq analyze` gives that share.")
        )
    if stated.hours is not None and what != "bins":
        warnings.append(
            unused_option("--hours", "this table", "It marks the open time in --what bins.")
        )
    return table, observation.trace, warnings
