"""Reading exported metrics: a gauge of the jobs in flight, and how many finished and how slowly."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from traceq.core import formatting
from traceq.core.clock import Clock
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.units import SECONDS
from traceq.readers.arrow import strings
from traceq.readers.columns.notes import Notes
from traceq.readers.gauges import counters, metric_names
from traceq.readers.gauges.counters import Growth
from traceq.readers.gauges.metric_names import Role, role_of
from traceq.readers.gauges.samples import SeriesFile, read_series
from traceq.readers.gauges.series import Series, chosen
from traceq.readers.jobs.derive import known
from traceq.readers.jobs.selection import selected
from traceq.readers.options import Column, ReadOptions
from traceq.readers.tables.column_names import squeezed

#: Every series is put on ticks of a millisecond.
PER_SECOND = 1000
QUERY = '{__name__=~"http_request_duration_seconds_(sum|count)|http_requests_in_flight"}'
_EXPORT = f"Save the reply of Prometheus's /api/v1/query_range to a query like {QUERY}."
_MEAN_QUERY = (
    "sum(rate(http_request_duration_seconds_sum[1m])) / "
    "sum(rate(http_request_duration_seconds_count[1m]))"
)


@dataclass(frozen=True)
class Choices:
    """The series that the user named. Those of `gauge` may also be LABEL=VALUE."""

    gauge: Sequence[Column] = ()
    rate: str | None = None
    latency: str | None = None
    time: Column | None = None


@dataclass(frozen=True)
class Metrics:
    name: str
    paths: tuple[str, ...]
    clock: Clock
    gauge: Sequence[Series]
    #: By instance: the jobs that finished, which may not be known, and the sum of their latencies.
    jobs: Sequence[Growth]
    latencies: Sequence[Growth]
    #: The unit of the latencies, if it was named.
    unit: str | None
    #: The metrics that play `rate`, `latency` and `gauge`.
    names: Mapping[str, str]
    #: Whether the latencies came as running totals. Rates may be averages over several rows.
    totals: bool
    details: tuple[str, ...]
    warnings: tuple[ResultWarning, ...]


def read_metrics(sources: Sequence[Any], options: ReadOptions, choices: Choices) -> Metrics:
    """The three series of Little's law, from one file or from several."""
    seconds = Clock("number", options.unit or "s")
    files = [
        read_series(each, options, seconds, choices.gauge, choices.time, with_units=True)
        for each in sources
    ]
    name = files[0].name if len(files) == 1 else formatting.count(len(files), "file")
    if len({each.clock.kind for each in files}) > 1:
        raise TraceqError(
            f"the {name} have different kinds of time.", "Export them all with dates."
        )
    notes = Notes(name)
    found = [series for each in files for series in _tidied(each, options.unit)]
    found = _selected(_joined(found), options, notes)
    gauge = _gauge(found, choices.gauge, name)
    others = [series for series in found if series.metric not in {s.metric for s in gauge}]
    latency = _latency(others, choices.latency, gauge[0].metric, name)
    rate = _rate(others, choices.rate, latency, name)
    if unfit := next((series for series in (*gauge, *latency, *rate) if series.fault), None):
        raise unfit.refusal(name)
    jobs, how_jobs = _growth(rate, name) if rate else ([], "")
    if role_of(latency[0].metric) == "sum":
        latencies, how_latencies = _growth(latency, name, like=how_jobs)
    else:
        latencies = _growth(_products(rate, latency, how_jobs, name), name, like=how_jobs)[0]
        how_latencies = "a mean"
    names = {"latency": latency[0].metric, "gauge": gauge[0].metric}
    details = [f"latency = {quoted(latency[0].metric)}, {how_latencies}"]
    if rate:
        names["rate"] = rate[0].metric
        details.insert(0, f"throughput = {quoted(rate[0].metric)}, {how_jobs}")
    gauges = dict.fromkeys(quoted(series.metric) for series in gauge)
    return Metrics(
        name=name,
        paths=tuple(path for each in files for path in each.paths),
        clock=Clock(files[0].clock.kind, "s", PER_SECOND, zone=files[0].clock.zone),
        gauge=gauge,
        jobs=jobs,
        latencies=latencies,
        unit=options.duration_unit
        or latency[0].unit
        or metric_names.latency_unit(names["latency"]),
        names=names,
        totals=how_latencies == _TOTAL,
        details=(*details, f"in flight = {' + '.join(list(gauges)[:3])}"),
        warnings=(*(warning for each in files for warning in each.warnings), *notes.warnings),
    )


def _tidied(file: SeriesFile, unit: str | None) -> Iterator[Series]:
    """A file's series with their usable samples in order, on one clock, named and labelled."""
    clock = file.clock
    if unit is None and _holds_serial_days(file):
        unit = "d"
    elif clock.unit:
        unit = clock.unit
    scale = PER_SECOND * float(SECONDS[unit or "s"]) / clock.per_unit
    by_instance = metric_names.instances_in([s.metric for s in file.series if "{" not in s.metric])
    for series in file.series:
        metric, labels = metric_names.with_labels(series.metric)
        if file.time is not None and metric in by_instance:
            metric, labels["instance"] = by_instance[metric]
        # A query that computes drops the metric's name, and a panel's export calls it Value.
        if squeezed(metric) in ("", "value", "values") and file.paths:
            metric = Path(file.paths[0]).name.partition(".")[0]
        labels = {key: value for key, value in series.labels.items() if value != metric} | labels
        if "quantile" in labels:
            metric += " quantile"
        usable = known(series.ticks) & (np.abs(series.values) < 1e18)
        ticks = np.rint((series.ticks[usable] + float(clock.origin)) * scale).astype(np.int64)
        if len(ticks):
            yield replace(
                series, metric=metric, labels=labels, ticks=ticks, values=series.values[usable]
            )


def _holds_serial_days(file: SeriesFile) -> bool:
    """Whether the times are a spreadsheet's dates, as days since 1900, from about 2000 to 2090."""
    ticks = file.series[0].ticks[known(file.series[0].ticks)]
    if file.clock.kind != "number" or len(ticks) < 2:
        return False
    days = (ticks + float(file.clock.origin)) / file.clock.per_unit
    return bool(days.min() > 36_500 and days.max() < 70_000 and np.ptp(days) < len(days) / 20)


def _joined(found: Sequence[Series]) -> list[Series]:
    """Each series once, in order of time, even if several files hold parts of it or all."""
    joined = []
    for parts in _grouped(found, lambda s: {**s.labels, "__name__": s.metric}).values():
        ticks, first = np.unique(np.concatenate([part.ticks for part in parts]), return_index=True)
        values = np.concatenate([part.values for part in parts])[first]
        joined.append(replace(parts[0], ticks=ticks, values=values))
    return joined


def _grouped(
    found: Sequence[Series], labels: Callable[[Series], Mapping[str, str]]
) -> dict[tuple[tuple[str, str], ...], list[Series]]:
    groups: dict[tuple[tuple[str, str], ...], list[Series]] = {}
    for series in found:
        groups.setdefault(tuple(sorted(labels(series).items())), []).append(series)
    return groups


def _selected(found: list[Series], options: ReadOptions, notes: Notes) -> list[Series]:
    """The series whose labels meet --where."""
    if not options.conditions:
        return found
    keys = dict.fromkeys(key for series in found for key in series.labels)
    if not keys:
        raise notes.error("its series have no labels for --where to choose by.", "Leave it out.")
    labels = {key: strings(series.labels.get(key, "") for series in found) for key in keys}
    kept = selected(labels, options.conditions, notes)
    return [series for series, keep in zip(found, kept, strict=True) if keep]


def _listed(found: Sequence[Series]) -> str:
    names = list(dict.fromkeys(series.metric or "(no name)" for series in found))
    return ", ".join(quoted(name) for name in names[:20]) + ", …" * (len(names) > 20)


def _with_role(found: Sequence[Series], *roles: Role) -> list[Series]:
    """The series of the first of these roles that any has."""
    by_role = ([s for s in found if role_of(s.metric) == role] for role in roles)
    return next(filter(None, by_role), [])


def _gauge(found: Sequence[Series], wanted: Sequence[Column], name: str) -> list[Series]:
    if any("=" not in str(each) for each in wanted):
        return chosen(found, wanted, name)
    candidates = _with_role(found, "gauge")
    candidates = [s for s in candidates if metric_names.surely_in_flight(s.metric)] or candidates
    if not candidates:
        remedy = f"Name it with --gauge-series, or export it too. {_EXPORT}"
        if not any(series.metric for series in found):
            remedy = f"A query that computes, such as sum() or rate(), drops the names. {_EXPORT}"
        raise TraceqError(
            f"no series seems to count the jobs in flight, among {_listed(found)}. The check needs "
            "one, since throughput × latency alone is compared with nothing.",
            remedy,
            place=name,
        )
    return chosen(candidates, wanted, name)


def _named(found: Sequence[Series], wanted: str, flag: str, suffix: str, name: str) -> list[Series]:
    """The series that a flag names. A histogram's name stands for its series with `suffix`."""
    for typed in (wanted + suffix, wanted):
        if picked := [series for series in found if squeezed(series.metric) == squeezed(typed)]:
            return picked
    raise TraceqError(
        f"there is no series {quoted(wanted)} for {flag}.",
        f"Give one of {_listed(found)}.",
        place=name,
    )


def _preferred(candidates: Sequence[Series], like: str, flag: str, name: str) -> list[Series]:
    """The series of the one metric among `candidates` that best goes with the metric `like`."""
    ranks = {series.metric: metric_names.preference(series.metric, like) for series in candidates}
    best = [series for series in candidates if ranks[series.metric] == max(ranks.values())]
    if len({series.metric for series in best}) > 1:
        raise TraceqError(
            f"cannot tell which series belongs with {quoted(like)}.",
            f"Choose with {flag}: {_listed(best)}.",
            place=name,
        )
    return best


def _latency(found: Sequence[Series], wanted: str | None, gauge: str, name: str) -> list[Series]:
    """The sums of the latencies, or else their means."""
    if wanted is None:
        candidates = _with_role(found, "sum", "latency", "percentile")
    else:
        candidates = _named(found, wanted, "--latency-series", "_sum", name)
    buckets = [series for series in found if "le" in series.labels]
    if (not candidates and buckets) or (
        candidates and role_of(candidates[0].metric) == "percentile"
    ):
        raise TraceqError(
            f"{quoted((candidates or buckets)[0].metric)} is not a mean latency, and Little's law "
            "holds only for means. A percentile may be many times the mean, or far below it.",
            f"Export the histogram's _sum and _count, or the mean: {_MEAN_QUERY}",
            place=name,
        )
    if not candidates:
        raise TraceqError(
            f"no series seems to hold a latency, among {_listed(found) or 'the others'}.",
            f"Name it with --latency-series, or export it too. {_EXPORT}",
            place=name,
        )
    return _preferred(candidates, gauge, "--latency-series", name)


def _rate(
    found: Sequence[Series], wanted: str | None, latency: Sequence[Series], name: str
) -> list[Series]:
    """The jobs that finished. A sum of latencies can do without them."""
    metric = latency[0].metric
    found = [series for series in found if series.metric != metric]
    if wanted is not None:
        return _named(found, wanted, "--rate-series", "_count", name)
    if role_of(metric) == "sum":
        family = metric_names.family_of(metric)
        counts = _with_role(found, "count", "rate")
        own = [series for series in counts if metric_names.family_of(series.metric) == family]
        return own or (counts if len({series.metric for series in counts}) == 1 else [])
    if not (candidates := _with_role(found, "rate", "count")):
        raise TraceqError(
            f"no series seems to hold a throughput, among {_listed(found)}.",
            "Name it with --rate-series, or export the requests per second too.",
            place=name,
        )
    return _preferred(candidates, metric, "--rate-series", name)


_TOTAL = "a running total"
_BY_ROW = "per row"


def _growth(found: Sequence[Series], name: str, like: str = "") -> tuple[list[Growth], str]:
    """What each instance added, and how the values were read. A sum is read `like` its count."""
    how = _how_counted(found, name, like)
    instances = _grouped(
        found, lambda s: {k: v for k, v in s.labels.items() if metric_names.names_an_instance(k)}
    )
    if how == _TOTAL:
        return [counters.of_totals(dict(key), series) for key, series in instances.items()], how
    per = None if how == _BY_ROW else PER_SECOND * float(SECONDS[how.removeprefix("per ")])
    return [counters.of_rows(dict(key), series, per) for key, series in instances.items()], how


def _how_counted(found: Sequence[Series], name: str, like: str) -> str:
    """Whether the values are a running total, amounts per row, or rates such as "per s"."""
    metric = found[0].metric
    if like not in ("", _TOTAL):
        return like
    if role_of(metric) == "rate" or (found[0].unit and role_of(metric) != "sum"):
        return f"per {found[0].unit or metric_names.rate_period(metric) or 's'}"
    if metric_names.is_rate_query(metric):
        return "per s"
    falls = counters.falling_share(found)
    if falls <= counters.MOST_FALLS:
        return _TOTAL
    if found[0].raw and re.search(r"_(count|sum|total)$", metric):
        raise TraceqError(
            f"the counter {quoted(metric)} falls in {formatting.percent(falls)} of its steps, so "
            "its samples come from several processes in turn.",
            "Scrape each process by itself, not through a load balancer or a shared port; or let "
            "the workers share their metrics.",
            place=name,
        )
    whole = all(np.all(series.values % 1 == 0) for series in found)
    return _BY_ROW if whole and role_of(metric) != "sum" else "per s"


def _products(
    rate: Sequence[Series], latency: Sequence[Series], how: str, name: str
) -> list[Series]:
    """Jobs × their mean latency, for each series of latencies, counted as the jobs are."""
    products = []
    for means in latency:
        own = [s for s in rate if s.labels.items() >= means.labels.items()]
        if not own:
            raise TraceqError(
                f"{quoted(means.label)} has no throughput with the same labels, and means cannot "
                "be added up without their weights.",
                "Export both by the same labels, or both for the whole service.",
                place=name,
            )
        for jobs in own:
            # A row with no job has no latency, and adds nothing.
            timed = np.isin(jobs.ticks, means.ticks)
            values = (
                np.append(0, np.maximum(np.diff(jobs.values), 0)) if how == _TOTAL else jobs.values
            )
            rows = timed | (values == 0)
            product = (values * np.interp(jobs.ticks, means.ticks, means.values))[rows]
            if how == _TOTAL:
                product = np.cumsum(product)
            products.append(replace(jobs, ticks=jobs.ticks[rows], values=product))
    if not any(len(each.ticks) > 1 for each in products):
        raise TraceqError(
            "the throughput and the latency have no times in common.",
            "Export them for the same period, with the same step.",
            place=name,
        )
    return [each for each in products if len(each.ticks)]
