"""Reading a gauge: samples of the jobs in flight, from a table or a Prometheus reply."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from traceq.core import formatting
from traceq.core.arrays import Floats, Ticks
from traceq.core.clock import Clock
from traceq.core.errors import ResultWarning, TraceqError, printable, quoted
from traceq.readers.arrow import whole
from traceq.readers.choice.events import time_of_rows
from traceq.readers.choice.sample import SampleTable
from traceq.readers.columns.date_columns import date_columns
from traceq.readers.columns.profile import ROWS, ColumnProfile
from traceq.readers.gauges.series import Series, chosen, in_columns, summed, without_units
from traceq.readers.options import Column, ReadOptions
from traceq.readers.sources.blocks import Text
from traceq.readers.sources.inputs import inputs_of, open_stream
from traceq.readers.tables.column_names import column_named, header_unit
from traceq.readers.tables.json_records import load_document
from traceq.readers.text_table import Table, read_table

_REPLY = re.compile(rb'\A\W*[{\[].*?"(resultType|errorType|metric"\s*:\s*\{.*?"values)"', re.DOTALL)


@dataclass(frozen=True)
class Gauge:
    """Samples in order of time."""

    name: str
    ticks: Ticks
    values: Floats
    clock: Clock
    #: The columns or series that were summed.
    series: tuple[str, ...]
    #: Samples that were left out for want of a time or a value.
    missing: int
    details: tuple[str, ...]
    warnings: tuple[ResultWarning, ...]
    paths: tuple[str, ...]


@dataclass(frozen=True)
class SeriesFile:
    """All the series of one file, on its own clock."""

    name: str
    paths: tuple[str, ...]
    series: Sequence[Series]
    clock: Clock
    #: The column of times, or None for a Prometheus reply.
    time: str | None
    warnings: tuple[ResultWarning, ...]


def read_series(
    source: Any,
    options: ReadOptions,
    like: Clock,
    wanted: Sequence[Column],
    time: Column | None,
    *,
    with_units: bool = False,
) -> SeriesFile:
    """A table or a Prometheus reply. `with_units` also reads cells like `20 ms` and `3 req/s`."""
    name, paths, content = _opened(source)
    if isinstance(content, Mapping | list):
        clock = Clock("calendar", "s", 1000, zone="UTC")
        return SeriesFile(name, paths, _of_prometheus(content, name), clock, None, ())
    options = ReadOptions(
        unit=options.unit if like.kind == "number" else None,
        day_first=options.day_first,
        month_first=options.month_first,
        time_format=options.time_format,
        tz=options.tz,
        decimal=options.decimal,
    )
    table = _table(content, name)
    column, date = _time_columns(table, time)
    ticks, clock, warnings = _ticks(table, column, replace(options, date=date), like)
    others = [each for each in table.names if each not in (column, date)]
    table, units = without_units(table, others if with_units else ())
    found = in_columns(table, ticks, others, wanted, options, units)
    return SeriesFile(name, paths, found, clock, column, (*table.warnings, *warnings))


def read_gauge(
    source: Any,
    options: ReadOptions,
    like: Clock,
    series: Column | Sequence[Column] | None = None,
    time: Column | None = None,
) -> Gauge:
    """A gauge to set beside a trace on the clock `like`, which was read with `options`."""
    wanted = [series] if isinstance(series, str | int) else list(series or ())
    file = read_series(source, options, like, wanted, time)
    name = file.name
    found = file.series
    details = ["a Prometheus reply" if file.time is None else f"time = {quoted(file.time, 40)}"]
    picked = chosen(found, wanted, name)
    ticks, values, missing, aligned = summed(picked)
    _check(name, picked, values)
    labels = tuple(each.label for each in picked)
    listed = ", ".join(quoted(label) for label in labels[:3]) + ", …" * (len(labels) > 3)
    details.append(f"value = {listed}")
    if len(picked) > 1:
        details[-1] = f"the sum of {len(picked):,} series: {listed}"
    if unused := len(found) - len(picked):
        details.append(f"{formatting.count(unused, 'other series', 'other series')} left out")
    if not aligned:
        details.append("each series keeps its value until its next sample")
    clock = file.clock
    if file.time is None:
        clock = replace(clock, step=1 if (ticks % 1000).any() else 1000)
    return Gauge(
        name, ticks, values, clock, labels, missing, tuple(details), file.warnings, file.paths
    )


def _opened(source: Any) -> tuple[str, tuple[str, ...], Any]:
    """The gauge's name and file, and a reply as data or else something that `read_table` takes."""
    if isinstance(source, Mapping):
        return "the gauge", (), source
    if hasattr(source, "to_frame") and hasattr(source, "index"):
        source = source.to_frame(source.name or "value").rename_axis("time")
    if hasattr(source, "reset_index") and (source.index.name or source.index.dtype.kind in "Mmf"):
        source = source.reset_index(allow_duplicates=True)
    inputs = inputs_of(source)
    if len(inputs) > 1:
        raise TraceqError(f"{quoted(source)} names {len(inputs)} files. Join them into one.")
    one = inputs[0]
    if one.path is None and not hasattr(one.content, "read"):
        return "the gauge", (), source
    with open_stream(one) as stream:
        data = stream.rest()
    paths = (one.path,) if one.path else ()
    if data[:4].strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"{", b"[", b""):
        with open_stream(replace(one, path=None, content=io.BytesIO(data))) as stream:
            text = Text(stream).whole()
        if _REPLY.match(text[:4096]):
            return one.name, paths, load_document(text, one.name)
    return one.name, paths, replace(one, path=None, content=io.BytesIO(data))


def _table(content: Any, name: str) -> Table:
    try:
        return replace(read_table(content), name=name)
    except TraceqError as error:
        if error.code != "no-jobs":
            raise
        raise TraceqError(
            f"{name} holds no samples. A gauge is a table of times and counts of jobs in flight, "
            "or the reply to a Prometheus query_range."
        ) from error


def _of_prometheus(reply: Any, name: str) -> list[Series]:
    if isinstance(reply, Mapping) and reply.get("status") == "error":
        raise TraceqError(
            f"{name}: Prometheus refused the query ({printable(reply.get('error'), 200)}). "
            "Correct it and save the reply again."
        )
    try:
        data = reply.get("data", reply) if isinstance(reply, Mapping) else {"result": reply}
        if data.get("resultType", "matrix") != "matrix":
            raise KeyError("values")
        found = [series for each in data["result"] for series in _in_result(each)]
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise TraceqError(
            f"{name} is not the reply to a range query: it needs data.result[].values, each a "
            "time and a number. Save the reply of /api/v1/query_range, or give a table."
        ) from error
    if not found:
        raise TraceqError(f"{name}: the query matched no series. Check its name, start and end.")
    return found


def _in_result(result: Mapping[str, Any]) -> list[Series]:
    """The series of one result: itself, or the count and the sum of a native histogram."""
    labels = {str(key): str(value) for key, value in result.get("metric", {}).items()}
    metric = labels.pop("__name__", "")
    if "histograms" not in result:
        return [_one_series(metric, labels, result["values"])]
    samples = result["histograms"]
    return [
        _one_series(f"{metric}_{part}", labels, [[time, each[part]] for time, each in samples])
        for part in ("count", "sum")
    ]


def _one_series(metric: str, labels: Mapping[str, str], samples: Sequence[Any]) -> Series:
    pairs = np.array(samples, dtype=object).reshape(len(samples), 2).astype(float)
    if not np.all(np.abs(pairs[:, 0]) < 1e11):
        raise ValueError("the times are not seconds since 1970")
    ticks = np.rint(pairs[:, 0] * 1000).astype(np.int64)
    return Series(metric, labels, ticks, pairs[:, 1], raw=metric[:1].isalpha())


def _time_columns(table: Table, given: Column | None) -> tuple[str, str | None]:
    """The column of times, and that of their dates if they are times of day."""
    first = table.cells[:ROWS]
    sample = SampleTable({name: ColumnProfile(name, whole(first[name])) for name in table.names})
    if given is not None:
        column = column_named(table.names, given, "--gauge-time", table.name)
    elif len(table.names) > 1 and (found := time_of_rows(sample).advice):
        column = found.columns["time"]
    else:
        raise TraceqError(
            f"{table.name} needs a column of times and one of counts. Its columns are "
            f"{', '.join(quoted(name, 40) for name in table.names[:20])}."
        )
    if sample.columns[column].kind != "clock":
        return column, None
    return column, date_columns(sample.columns, {"time": column}, None).get("time")


def _ticks(
    table: Table, column: str, options: ReadOptions, like: Clock
) -> tuple[Ticks, Clock, tuple[ResultWarning, ...]]:
    if like.kind == "number" and table.kind(column) == "number":
        # Beside a trace of bare numbers, 9.15 is a number too, and never a time of day.
        unit = header_unit(column) or like.unit
        ticks, clock, warnings = table.ticks(column, replace(options, unit=unit or "s"))
        return ticks, replace(clock, unit=unit) if clock.kind == "number" else clock, warnings
    return table.ticks(column, options)


def _check(name: str, picked: Sequence[Series], values: Floats) -> None:
    label = quoted(picked[0].label)
    if unfit := next((series for series in picked if series.fault), None):
        raise unfit.refusal(name)
    if not len(values):
        raise TraceqError(
            f"{name}: no sample of {label} has both a time and a value. "
            "Name the columns with --gauge-time and --gauge-series."
        )
    if len(values) > 50 and np.mean(np.diff(values) > 0) > 0.98 and "total" in label:
        raise TraceqError(
            f"{name}: {label} only ever rises, so it is a counter. "
            "Give a gauge of the jobs in flight."
        )
