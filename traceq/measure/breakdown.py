"""Little's law by kind of job.

A kind's population is its throughput × its delay. So its share of all the time that jobs spend in
the system is also its share of the jobs present.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats, Integers
from traceq.core.trace import OTHER, Kinds
from traceq.measure.run import Run
from traceq.measure.summary import quantiles
from traceq.measure.sweep import added

#: So many kinds get a row of their own.
MOST_ROWS = 50


@dataclass(frozen=True)
class KindFigures:
    name: str
    #: Those that depart in the window. The delays and the failures are theirs.
    jobs: int
    share: float
    population: float
    delay: float | None
    p99: float | None
    #: None where the trace cannot tell which jobs failed.
    failed_share: float | None


@dataclass(frozen=True)
class Breakdown:
    """What holds the time: a row for each kind, largest share first, and then one for the rest."""

    by: str
    rows: tuple[KindFigures, ...]


@dataclass(frozen=True)
class _Tally:
    """The sums of one kind, in ticks."""

    jobs: int
    failed: int | None
    #: The whole stays of the jobs that depart in the window, and all the time spent within it.
    stayed: float
    area: float


@dataclass(frozen=True)
class KindSums:
    """The sums of each kind over a window, which add up over runs and over partitions."""

    by: str
    tallies: Mapping[str, _Tally]

    @classmethod
    def of(cls, run: Run) -> KindSums | None:
        """None where the jobs have no kinds."""
        trace, window, rows = run.trace, run.window, run.departing
        if (kinds := trace.kinds) is None:
            return None
        size = len(kinds.values)
        codes = kinds.codes[rows]
        jobs = np.bincount(codes, minlength=size)
        stayed = area = np.bincount(codes, run.sample("delay"), size)
        present = jobs
        if len(codes) < len(trace) or trace.arrival.min(initial=window.start) < window.start:
            within = trace.departure.clip(window.start, window.end)
            within -= trace.arrival.clip(window.start, window.end)
            area = np.bincount(kinds.codes, within, size)
            present = jobs + area
        failed = (
            None if trace.failed is None else np.bincount(codes[trace.failed[rows]], None, size)
        )
        tallies = {
            kinds.values[code]: _Tally(
                int(jobs[code]),
                None if failed is None else int(failed[code]),
                float(stayed[code]),
                float(area[code]),
            )
            for code in np.flatnonzero(present).tolist()
        }
        return cls(kinds.by, tallies)

    @staticmethod
    def of_parts(parts: Sequence[KindSums]) -> KindSums:
        if len(parts) == 1:
            return parts[0]
        by_name = defaultdict(list)
        for part in parts:
            for name, tally in part.tallies.items():
                by_name[name].append(tally)
        return KindSums(parts[0].by, {name: added(each) for name, each in by_name.items()})

    @property
    def listed(self) -> list[str]:
        """The kinds that get a row of their own, largest first."""
        names = self.tallies.keys() - {OTHER}
        return heapq.nsmallest(MOST_ROWS, names, key=lambda name: (-self.tallies[name].area, name))

    def figures(self, p99: Mapping[str, float], duration: int, per_unit: int) -> Breakdown:
        """The breakdown over a window of this `duration`, given each row's `p99` in ticks."""
        rows = {name: self.tallies[name] for name in self.listed}
        if rest := [tally for name, tally in self.tallies.items() if name not in rows]:
            rows[OTHER] = added(rest)
        whole = sum(tally.area for tally in rows.values())

        def row(name: str, tally: _Tally) -> KindFigures:
            jobs = tally.jobs
            return KindFigures(
                name,
                jobs,
                share=tally.area / whole if whole else 0.0,
                population=tally.area / duration,
                delay=tally.stayed / jobs / per_unit if jobs else None,
                p99=p99[name] / per_unit if name in p99 else None,
                failed_share=tally.failed / jobs if jobs and tally.failed is not None else None,
            )

        return Breakdown(self.by, tuple(row(name, tally) for name, tally in rows.items()))


def places_of(kinds: Kinds, listed: Sequence[str]) -> Integers:
    """The place of each job's kind among those listed; for any other kind, one more."""
    places = {name: place for place, name in enumerate(listed)}
    # Narrow integers are sorted several times faster.
    narrow = np.min_scalar_type(len(listed))
    return np.array([places.get(name, len(listed)) for name in kinds.values], narrow)[kinds.codes]


def delays_by_kind(runs: Sequence[Run], listed: Sequence[str] | None = None) -> dict[str, Floats]:
    """The delays, in ticks, of each kind that has departures. Those not `listed` are one, OTHER."""
    numbers = []
    delays = []
    for run in runs:
        if (kinds := run.trace.kinds) is None or (sample := run.sample("delay")) is None:
            return {}
        if listed is None:
            listed = [name for name in kinds.values if name != OTHER]
        numbers.append(places_of(kinds.take(run.departing), listed))
        delays.append(sample)
    names = [*(listed or ()), OTHER]
    places = np.concatenate(numbers)
    ordered = np.concatenate(delays)[np.argsort(places, kind="stable")]
    ends = np.cumsum(np.bincount(places, minlength=len(names)))
    parts = zip(names, np.split(ordered, ends[:-1]), strict=True)
    return {name: part for name, part in parts if len(part)}


def p99_by_row(runs: Sequence[Run], sums: KindSums) -> dict[str, float]:
    """The 99th percentile of each row of the breakdown, in ticks."""
    delays = delays_by_kind(runs, sums.listed)
    return {name: quantiles(each, [0.99])[0] for name, each in delays.items()}
