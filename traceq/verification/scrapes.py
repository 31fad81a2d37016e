"""Both sides of Little's law in each interval between scrapes, for each instance and in all."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from traceq.core.arrays import Floats, Ticks
from traceq.core.trace import Window
from traceq.readers.gauges.counters import Growth, no_gap
from traceq.readers.gauges.metrics import PER_SECOND, Metrics
from traceq.readers.gauges.series import Series, summed
from traceq.verification.pairing import fresh_scrapes


@dataclass(frozen=True)
class Intervals:
    """Stretches of time in which the gauge and the counters are all known. Times are seconds."""

    name: str
    #: The tick at which each ends.
    ends: Ticks
    lengths: Floats
    gauge: Floats
    #: Throughput × delay: the latencies that were added up, per second.
    product: Floats
    #: NaN if the jobs were not counted.
    throughput: Floats
    #: How many instances were running, and for how long in all since their last restart.
    instances: Floats
    age: Floats

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def duration(self) -> float:
        return float(self.lengths.sum())

    def mean(self, values: Floats) -> float:
        """The mean over time of a value for each interval."""
        return float(values @ self.lengths) / self.duration


@dataclass(frozen=True)
class Scrapes:
    """An export, lined up."""

    metrics: Metrics
    instances: Sequence[Intervals]
    total: Intervals
    #: The instances that have only a gauge, or only counters.
    unmatched: Sequence[str]
    #: Of the gauge's samples: those compared, those that repeat a scrape, and all the others.
    samples: int
    repeated: int
    left_out: int

    @classmethod
    def of(cls, metrics: Metrics, window: Window) -> Scrapes:
        keys = _shared_labels(metrics)

        def named(labels: Mapping[str, str]) -> str:
            return ",".join(f"{key}={labels.get(key, '')}" for key in keys)

        gauges: dict[str, list[Series]] = {}
        for series in metrics.gauge:
            gauges.setdefault(named(series.labels), []).append(series)
        counted = {named(growth.labels) for growth in metrics.latencies}
        instances = []
        repeated = 0
        others = 0
        for name in sorted(counted & set(gauges)):
            ticks, values, missing, _ = summed(gauges[name])
            inside = (ticks >= window.start) & (ticks <= window.end)
            fresh = np.flatnonzero(inside)[fresh_scrapes(values[inside])]
            jobs, latencies = (
                [growth for growth in growths if named(growth.labels) == name]
                for growths in (metrics.jobs, metrics.latencies)
            )
            found = _intervals(name, ticks[fresh], values[fresh], jobs, latencies)
            instances += [found] if len(found) else []
            repeated += int(inside.sum()) - len(fresh)
            others += missing + max(len(fresh) - 1 - len(found), 0)
        unmatched = sorted(counted ^ set(gauges))
        samples = sum(map(len, instances))
        return cls(metrics, instances, _together(instances), unmatched, samples, repeated, others)

    def scaled(self, seconds: float) -> Scrapes:
        """The same, with latencies that were given in a unit of this many seconds."""
        *instances, total = (
            replace(each, product=each.product * seconds) for each in (*self.instances, self.total)
        )
        return replace(self, instances=instances, total=total)


def _shared_labels(metrics: Metrics) -> list[str]:
    """The labels that tell instances apart, and that the gauge and the counters both have."""

    def values(key: str, among: Iterable[Series | Growth]) -> set[str]:
        return {each.labels[key] for each in among if key in each.labels}

    keys = dict.fromkeys(key for growth in metrics.latencies for key in growth.labels)
    shared = []
    for key in keys:
        gauged = values(key, metrics.gauge)
        counted = values(key, metrics.latencies)
        if gauged & counted and len(gauged | counted) > 1:
            shared.append(key)
    return shared


def _intervals(
    name: str, ticks: Ticks, gauge: Floats, jobs: Sequence[Growth], latencies: Sequence[Growth]
) -> Intervals:
    """Each sample of a gauge, beside what the counters added since the sample before."""
    lengths = np.diff(ticks) / PER_SECOND
    usable = no_gap(ticks)
    running = np.zeros(len(lengths))
    added = {"jobs": np.zeros(len(lengths)), "latencies": np.zeros(len(lengths))}
    for what, growths in ("jobs", jobs), ("latencies", latencies):
        for growth in growths if len(lengths) else ():
            amounts, runs, known = growth.between(ticks)
            added[what] += amounts
            # Some exports write -1 where they have no value.
            usable &= known & (amounts >= 0)
            running += runs * (what == "latencies")
    usable &= running > 0
    starts = np.sort(np.concatenate([ticks[:1], *(growth.resets for growth in latencies)]))
    ends = ticks[1:][usable]
    age = (ends - starts[np.maximum(starts.searchsorted(ends, "right") - 1, 0)]) / PER_SECOND
    return Intervals(
        name=name,
        ends=ends,
        lengths=lengths[usable],
        gauge=gauge[1:][usable],
        product=(added["latencies"] / lengths)[usable],
        throughput=(added["jobs"] / lengths)[usable] * (1 if jobs else math.nan),
        instances=running[usable],
        age=age,
    )


def _together(instances: Sequence[Intervals]) -> Intervals:
    """All instances on one grid of times, since each is scraped at its own."""
    if not instances:
        return Intervals("", np.empty(0, np.int64), *[np.empty(0)] * 6)
    if len(instances) == 1:
        return instances[0]
    step = round(PER_SECOND * float(np.median(np.concatenate([i.lengths for i in instances]))))
    first = min(int(each.ends[0]) for each in instances)
    places = [np.rint((each.ends - first) / step).astype(np.int64) for each in instances]
    used, place = np.unique(np.concatenate(places), return_inverse=True)
    lengths = np.concatenate([each.lengths for each in instances])
    # A place lasts as long as the usual interval that ends in it.
    covered = np.bincount(place, lengths) / np.bincount(place)

    def added(field: str) -> Floats:
        values = np.concatenate([getattr(each, field) for each in instances])
        return np.bincount(place, values * lengths) / covered

    fields = ("gauge", "product", "throughput", "instances", "age")
    return Intervals("", first + used * step, covered, *map(added, fields))
