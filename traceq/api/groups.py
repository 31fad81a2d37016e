"""Groups by one column or several, and their figures as a table."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from traceq.analysis import Analysis
from traceq.api.options import Column
from traceq.core.errors import TraceqError, quoted
from traceq.core.trace import BLANK, Trace
from traceq.readers.arrow import as_text, strings, take
from traceq.readers.jobs.sorting import broken_down_by

if TYPE_CHECKING:
    import pandas as pd

Group = TypeVar("Group")

#: The columns of the table of groups, and the figure that each holds.
_FIGURES = {
    "arrivals": "arrivals",
    "departures": "departures",
    "throughput": "throughput",
    "population": "population.mean",
    "peak": "population.peak",
    "delay": "delay.mean",
    "delay_p50": "delay.p50",
    "delay_p90": "delay.p90",
    "delay_p95": "delay.p95",
    "delay_p99": "delay.p99",
    "delay_max": "delay.max",
    "wait": "wait.mean",
    "service": "service.mean",
    "utilization": "utilization",
    "failed_share": "failures.share",
    "abandoned_share": "outcomes.abandoned_share",
}


@dataclass(frozen=True)
class Grouping:
    """The columns that `by` names. Several are made one, whose labels are like "GET, 200"."""

    columns: tuple[Column, ...]

    @classmethod
    def of(cls, by: Any) -> Grouping:
        if by is None or isinstance(by, str | int | np.integer):
            return cls(() if by is None else (by if isinstance(by, str) else int(by),))
        if hasattr(by, "iloc") or not isinstance(by, Iterable):
            raise TraceqError(
                f"--by takes the names of columns, not a {type(by).__name__}.",
                "Add the groups to the table as a column, and give its name.",
            )
        columns = tuple(column for each in by for column in cls.of(each).columns)
        if repeated := [each for each in columns if columns.count(each) > 1]:
            raise TraceqError(f"--by names {quoted(repeated[0])} twice.", "Give it once.")
        return cls(columns)

    @property
    def name(self) -> str | None:
        """The name of the one column that holds the groups."""
        return _joined([str(each) for each in self.columns]) if self.columns else None

    def marked(self, trace: Trace) -> Trace:
        """The trace, which was read with the `columns`, with the column of that name."""
        if len(self.columns) < 2 or self.name is None or not len(trace):
            return trace
        labels = [trace.labels(str(column)) for column in self.columns]
        codes = np.zeros(len(trace), np.int64)
        for each in labels:
            pairs = codes * len(each.values) + each.codes
            _, firsts, codes = np.unique(pairs, return_index=True, return_inverse=True)
        parts = [np.array(each.values, object)[each.codes[firsts]] for each in labels]
        column = take(strings(map(_joined, zip(*parts, strict=True))), codes)
        trace = replace(trace, attributes={**trace.attributes, self.name: column})
        return broken_down_by(trace, self.name)


class Groups(dict[str, Group]):
    """The groups by their labels. A value, or a tuple of values, finds its group too."""

    def __missing__(self, key: object) -> Group:
        if isinstance(key, str) or (label := _label_of(key)) not in self:
            raise KeyError(key)
        return self[label]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(_label_of(key))

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(_label_of(key), default)


def _label_of(key: object) -> str:
    """The label of a value or of several, as the reader would have written them."""
    if isinstance(key, str):
        return key
    import pyarrow as pa

    values = key if isinstance(key, tuple) else (key,)
    texts = (as_text(pa.array([value], from_pandas=True))[0].as_py() for value in values)
    return _joined([text.strip() or BLANK for text in texts])


def _joined(parts: Sequence[str]) -> str:
    """One label for several, with quotes as in CSV, so that different groups never share one."""
    if len(parts) == 1:
        return parts[0]
    quote = [any(mark in part for mark in ',"\r\n') for part in parts]
    return ", ".join(
        '"' + part.replace('"', '""') + '"' if needed else part
        for part, needed in zip(parts, quote, strict=True)
    )


def _parted(label: str, count: int) -> list[str]:
    """The parts of a joined label. The label of all the smallest groups stands for each part."""
    parts = next(csv.reader(io.StringIO(label), skipinitialspace=True)) if count > 1 else [label]
    return parts if len(parts) == count else [label] * count


def table_of_groups(whole: Analysis, grouping: Grouping) -> pd.DataFrame:
    """A row for each group, or a single one if there are none."""
    import pandas as pd

    groups: Mapping[str, Analysis] = whole.groups or {"": whole}
    rows = [
        {column: _figure(group, path) for column, path in _FIGURES.items()}
        for group in groups.values()
    ]
    types = dict.fromkeys(_FIGURES, "float64") | {"arrivals": "int64", "departures": "int64"}
    table = pd.DataFrame(rows).astype(types | {"peak": "Int64"})
    table.insert(4, "share", table["population"] / whole.population.mean)
    if not whole.groups:
        return table
    parts = zip(*(_parted(label, len(grouping.columns)) for label in groups), strict=True)
    levels = [
        _values_of(labels, whole.observation.trace, column)
        for labels, column in zip(parts, grouping.columns, strict=True)
    ]
    return table.set_axis(pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0])


def _figure(group: Analysis, path: str) -> float | None:
    """None where the trace cannot tell: a table has no place for a figure's caveat."""
    if path in group.unreliable or getattr(group, path.partition(".")[0]) is None:
        return None
    figure: float | None = attrgetter(path)(group)
    return figure


def _values_of(labels: Sequence[str], trace: Trace, column: Column) -> pd.Index:
    """A DataFrame's own values for some labels, so that the table aligns with its `groupby`."""
    import pandas as pd

    own = _own_column(trace, column)
    found = trace.labels(str(column))
    if trace.origin is None or own is None or not set(labels) <= set(found.values):
        return pd.Index([None if label == BLANK else label for label in labels], name=column)
    rows = np.zeros(len(found.values), np.int64)
    rows[found.codes] = trace.origin.rows
    return own.take(rows[pd.Index(found.values).get_indexer(labels)])


def _own_column(trace: Trace, column: Column) -> pd.Index | None:
    """The column, or level of the index, of the DataFrame that a trace was read from."""
    import pandas as pd

    if trace.origin is None or trace.visits:
        return None
    table = trace.origin.table
    # An integer that is left here is a column's number, and not its label.
    if isinstance(column, int):
        return None
    if (names := list(map(str, table.columns))).count(column) == 1:
        return pd.Index(table.iloc[:, names.index(column)], tupleize_cols=False)
    if table.index.names.count(column) == 1:
        return table.index.get_level_values(column)
    return None
