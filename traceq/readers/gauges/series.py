"""The series that a gauge's file holds: finding them, choosing among them, and adding them up."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from traceq.core.arrays import Floats, Ticks
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import MULTIPLIERS, parse_duration, parse_rate, relative_rounding
from traceq.readers.arrow import categories, strings
from traceq.readers.jobs.derive import known
from traceq.readers.options import Column, ReadOptions
from traceq.readers.tables.column_names import squeezed, words_of
from traceq.readers.text_table import Table

# Words of a name, from those that surely mean jobs in flight to those that may.
_HINTS = (
    r"\b(in ?flight|in ?progress|in ?system|scur|concurren\w+|population|wip|outstanding|census)\b",
    r"\b(active|current|gauge|occupancy|present)\b",
    r"\b(conn\w*|sessions?|requests?|jobs?|customers?|patients?|n|l)\b",
    r"\b(values?|count|sum|average|avg|mean)\b",
)
_OTHER = re.compile(
    r"\b(cpu|mem\w*|rss|bytes?|rate|rps|qps|per|latency|duration|seconds?|ms|errors?|id|pid|index"
    r"|row|unnamed|port|status|max\w*|min\w*|limit|pct|percent|time\w*|idle|temp\w*)\b"
)
_NAMES_METRICS = ("metric", "metricname", "name", "field", "variable")
_MOST_SERIES = 2000
# A dashboard exports large values shortened to `1.02 K`.
_SUFFIXES = {**MULTIPLIERS, "Mil": 10**6, "Bil": 10**9}
_SHORTENED = re.compile(rf"(\d{{1,9}}(?:\.\d{{1,9}}|,\d\d?)?)\s*({'|'.join(_SUFFIXES)})")


@dataclass(frozen=True)
class Series:
    """One column or metric, for one set of labels. A value that is missing is NaN."""

    metric: str
    labels: Mapping[str, str]
    ticks: Ticks
    values: Floats
    #: Why the values cannot be trusted, if they cannot.
    fault: str = ""
    #: The unit of time of a duration, or that a rate is per, if the cells named one.
    unit: str | None = None
    #: Whether the values are as they were scraped. A query that computes drops a metric's name.
    raw: bool = False

    def refusal(self, file: str) -> TraceqError:
        """The error for a series with a fault."""
        return TraceqError(
            f"{quoted(self.label)} cannot be compared: {self.fault}.",
            'Export plain numbers. In Grafana, turn off "Formatted data".',
            place=file,
        )

    @property
    def label(self) -> str:
        inside = ",".join(f"{key}={value}" for key, value in self.labels.items())
        return self.metric + (f"{{{inside}}}" if inside else "") or "value"


def without_units(table: Table, names: Sequence[str]) -> tuple[Table, dict[str, str]]:
    """The table with durations and rates such as `20 ms` and `3 req/s` as numbers of seconds, or
    per second; and the unit of each of these columns that held such cells."""
    units = {}
    for name in names:
        codes, texts = categories(table.cells[name])
        cells = texts.to_pylist()
        if table.kind(name) in ("number", "blank"):
            continue
        values = [_in_seconds(cell) for cell in cells]
        if 2 * sum(value is not None for value in values) <= sum(map(bool, cells)):
            continue
        numbers = (
            cell if v is None else f"{v:.12f}" for cell, v in zip(cells, values, strict=True)
        )
        column = strings(numbers).take(codes)
        table = replace(table, cells=table.cells.set_column(table.names.index(name), name, column))
        units[name] = "s"
    return table, units


def _in_seconds(cell: str) -> float | None:
    """A duration or a rate with a unit, in seconds or per second."""
    for parse in parse_duration, parse_rate:
        with suppress(TraceqError):
            if (amount := parse(cell, "")).unit:
                return float(amount.to("s"))
    return None


def in_columns(
    table: Table,
    ticks: Ticks,
    names: Sequence[str],
    wanted: Sequence[Column],
    options: ReadOptions,
    units: Mapping[str, str],
) -> list[Series]:
    """A series for each of these columns that has numbers, and each set of labels beside them."""
    selectors = {table.find(str(each).partition("=")[0]) for each in wanted if "=" in str(each)}
    read = {name: _counts_in(table, name, options) for name in names if name not in selectors}
    numeric = {name: counts for name, counts in read.items() if counts}
    if not numeric:
        raise TraceqError(
            f"{table.name} has no column of numbers beside its times. A gauge needs a count of "
            "the jobs in flight in each row, without a unit."
        )
    texts = [n for n in names if n in selectors or (n not in numeric and not table.kind(n))]
    groups = _groups(table, ticks, texts, selectors)
    found = []
    for name, (values, fault) in numeric.items():
        for labels, rows in groups:
            key = next((key for key in labels if squeezed(key) in _NAMES_METRICS), None)
            metric = labels[key] if key and len(numeric) == 1 else name
            found.append(Series(metric, labels, ticks[rows], values[rows], fault, units.get(name)))
    return found


def _counts_in(table: Table, name: str, options: ReadOptions) -> tuple[Floats, str] | None:
    """A column's numbers, and what makes them unfit for a gauge, if anything; None for text."""
    codes, texts = categories(table.cells[name])
    cells, shortened, finest = texts.to_pylist(), np.full(len(texts), np.inf), np.inf
    for at, found in enumerate(map(_SHORTENED.fullmatch, cells)):
        if found and (value := float(digits := found[1].replace(",", ".")) * _SUFFIXES[found[2]]):
            cells[at], shortened[at] = f"{value:.0f}", value
            finest = min(finest, value * relative_rounding(digits))
    # A count varies by about its square root. Coarser rounding hides its rise and fall.
    coarse = finest > 0.6 * np.sqrt(shortened)
    column = strings(cells).take(codes)
    table = replace(table, cells=table.cells.set_column(table.names.index(name), name, column))
    if table.kind(name) != "number":
        return None
    values = table.numbers(name, options)
    # Cells that cannot be read are seldom a fair sample: they tend to be the large values.
    unread = np.isnan(values) & np.array([any(map(str.isdigit, cell)) for cell in cells])[codes]
    faults = {"cannot be read as numbers": unread, "are rounded too coarsely": coarse[codes]}
    for fault, rows in faults.items():
        if rows.sum() > max(1, len(rows) / 50):
            example = quoted(texts[codes[rows.argmax()]].as_py(), 30)
            return values, f"{rows.sum():,} of its values, such as {example}, {fault}"
    return values, ""


def _groups(
    table: Table, ticks: Ticks, texts: Sequence[str], selectors: set[str | None]
) -> list[tuple[dict[str, str], np.ndarray]]:
    """The rows of each series. Text that tells no series apart, such as remarks, is no label."""
    columns = {}
    for name in texts:
        codes, values = categories(table.cells[name])
        recurs = 1 < len(values) <= len(table) // 2 and all(str(v or "").strip() for v in values)
        if name in selectors or (recurs and _side_by_side(codes, ticks)):
            columns[name] = codes, values
    if not columns:
        return [({}, np.arange(len(table)))]
    keys, group = np.unique([codes for codes, _ in columns.values()], axis=1, return_inverse=True)
    if keys.shape[1] > _MOST_SERIES:
        raise TraceqError(f"{table.name} holds over {_MOST_SERIES:,} series. Export their sum.")
    return [
        (
            {n: str(columns[n][1][code]).strip() for n, code in zip(columns, key, strict=True)},
            np.flatnonzero(group.ravel() == number),
        )
        for number, key in enumerate(keys.T)
    ]


def _side_by_side(codes: np.ndarray, ticks: Ticks) -> bool:
    """Whether the labels take turns as time goes on, as those of series sampled together do."""
    in_time = codes[np.argsort(ticks, kind="stable")]
    return bool(np.mean(in_time[1:] != in_time[:-1]) > 0.6)


def chosen(found: Sequence[Series], wanted: Sequence[Column], name: str) -> list[Series]:
    """The series to add up: those that are asked for, or else those of the likeliest metric."""
    metrics: list[str] = []
    labels: dict[str, set[str]] = {}
    for each in map(str, wanted):
        key, equals, value = each.partition("=")
        if named := [s.metric for s in found if squeezed(s.metric) == squeezed(each)]:
            metrics += [each] if each in named else named
        elif equals and any(_labelled(s, key, {value}) for s in found):
            labels.setdefault(key, set()).add(value)
        else:
            raise TraceqError(f"{name} has no series {quoted(each)}. {_choices(found)}")
    if not labels and any(series.labels.get("svname") == "BACKEND" for series in found):
        # HAProxy's statistics count each session thrice: by frontend, backend and server.
        labels["svname"] = {"BACKEND"}
    found = [s for s in found if all(_labelled(s, key, values) for key, values in labels.items())]
    metrics = metrics or _likeliest(found, name)
    if not (picked := [series for series in found if series.metric in metrics]):
        raise TraceqError(f"{name}: no series matches every --gauge-series. Leave one out.")
    return picked


def _labelled(series: Series, key: str, values: set[str]) -> bool:
    texts = {value.strip().strip('"') for value in values}
    return any(squeezed(k) == squeezed(key) and v in texts for k, v in series.labels.items())


def _likeliest(found: Sequence[Series], name: str) -> list[str]:
    ranks = {series.metric: _rank(series) for series in found}
    best = [metric for metric, rank in ranks.items() if rank == min(ranks.values())]
    # Columns such as web1 and web2, or up{pod="a"} and up{pod="b"}, are parts of one count.
    stems = {re.sub(r"\{.*\}|\d+|[-_ ][a-z]$", "", metric) for metric in best}
    if len(best) > 1 and (len(stems) > 1 or stems == {"column "}):
        raise TraceqError(
            f"{name}: cannot tell which series counts the jobs in flight. {_choices(found)}"
        )
    return best


def _rank(series: Series) -> tuple[bool, bool, int, bool]:
    spelled = " ".join(words_of(series.metric.partition("{")[0]))
    hint = next((n for n, hint in enumerate(_HINTS) if re.search(hint, spelled)), len(_HINTS))
    values = series.values[np.isfinite(series.values)]
    counter = len(values) > 3 and bool(np.all(np.diff(values) >= 0) and values[-1] > values[1])
    return counter, bool(_OTHER.search(spelled)), hint, bool(np.any(values % 1))


def _choices(found: Sequence[Series]) -> str:
    names = [series.metric for series in found if series.metric]
    names += [f"{key}={value}" for series in found for key, value in series.labels.items()]
    names = list(dict.fromkeys(names))
    listed = ", ".join(quoted(name) for name in names[:20]) + ", …" * (len(names) > 20)
    return f"Choose with --gauge-series, which may be repeated to add several up: {listed}."


def summed(picked: Sequence[Series]) -> tuple[Ticks, Floats, int, bool]:
    """The times and values of a sum, the samples lost, and whether the series share their times.

    A series counts as zero before its first sample and after its last, as an instance that was not
    running. A hole in between leaves the sum unknown.
    """
    parts = []
    for series in picked:
        good = np.flatnonzero(known(series.ticks) & (series.values >= 0) & (series.values < 1e15))
        good = good[np.argsort(series.ticks[good], kind="stable")]
        parts.append((series.ticks[good], series.values[good]))
    parts = [part for part in parts if len(part[0])] or parts
    rows = max(len(series.ticks) for series in picked)
    if all(np.array_equal(ticks, parts[0][0]) for ticks, _ in parts):
        total = np.sum([values for _, values in parts], axis=0)
        return parts[0][0], total, rows - len(total), True
    times = np.unique(np.concatenate([ticks for ticks, _ in parts]))
    total, whole = np.zeros(len(times)), np.ones(len(times), bool)
    for ticks, values in parts:
        running = (times >= ticks[0]) & (times <= ticks[-1])
        latest = np.maximum(ticks.searchsorted(times, "right") - 1, 0)
        total += np.where(running, values[latest], 0)
        whole &= ~running | (ticks[latest] == times)
    if aligned := bool(whole.mean() > 0.3):
        return times[whole], total[whole], max(rows, len(times)) - int(whole.sum()), aligned
    whole = np.isin(times, max((ticks for ticks, _ in parts), key=len))
    return times[whole], total[whole], rows - int(whole.sum()), aligned
