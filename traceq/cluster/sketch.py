"""Durations in a form that adds up across partitions: exact sums, and quantiles within 0.4%."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats
from traceq.measure.summary import QUANTILES, ServiceSummary, Source, Summary, mean_interval

# A float's exponent and first 8 binary digits name its bucket, which is at most 1/256 of it wide.
_DROPPED_BITS = 52 - 8
_BATCHES, _EVEN_BATCHES = 64, 2048


@dataclass(frozen=True)
class Sketch:
    """Durations in ticks, by bucket of size and by batch of arrival."""

    buckets: NDArray[np.int64]
    counts: Floats
    sums: Floats
    #: The sum of squared distances from the mean.
    spread: float
    most: float
    batch_counts: Floats
    batch_sums: Floats

    @classmethod
    def of(cls, ticks: Floats) -> Sketch:
        """`ticks` are in order of arrival."""
        if not len(ticks):
            return cls(np.empty(0, np.int64), ticks, ticks, 0.0, 0.0, ticks, ticks)
        firsts = np.unique(np.arange(_BATCHES) * len(ticks) // _BATCHES)
        return cls(
            *_by_bucket(ticks.clip(0).view(np.int64) >> _DROPPED_BITS, None, ticks),
            spread=float(ticks.var()) * len(ticks),
            most=float(ticks.max()),
            batch_counts=np.diff(firsts, append=len(ticks)).astype(np.float64),
            batch_sums=np.add.reduceat(ticks, firsts),
        )

    @classmethod
    def of_parts(cls, parts: Sequence[Sketch]) -> Sketch:
        """The sum of sketches that are in order of time."""
        held = [part for part in parts if part.count]
        if len(held) < 2:
            return (held or parts)[0]

        def joined(name: str) -> Floats:
            return np.concatenate([getattr(part, name) for part in held])

        mean = float(joined("sums").sum() / joined("counts").sum())
        return cls(
            *_by_bucket(
                np.concatenate([p.buckets for p in held]), joined("counts"), joined("sums")
            ),
            spread=sum(part.spread + part.count * (part.mean - mean) ** 2 for part in held),
            most=max(part.most for part in held),
            batch_counts=joined("batch_counts"),
            batch_sums=joined("batch_sums"),
        )

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    @property
    def mean(self) -> float:
        return float(self.sums.sum()) / self.count

    def quantile(self, share: float) -> float:
        """Interpolated between two ranks, each taken at the mean of its bucket."""
        rank, part = divmod(share * (self.count - 1), 1)
        ranks = [rank, min(rank + 1, self.count - 1)]
        low, high = (self.sums / self.counts)[np.cumsum(self.counts).searchsorted(ranks, "right")]
        return float(low + part * (high - low))

    def _even_batches(self) -> Floats:
        """The means of batches of equal size, which can stand for the jobs in an interval."""
        ends = np.linspace(0, self.count, min(self.count, _EVEN_BATCHES) + 1)
        counted, summed = (np.cumsum([0, *each]) for each in (self.batch_counts, self.batch_sums))
        return np.diff(np.interp(ends, counted, summed)) / np.diff(ends)

    def summary(self, per_unit: int) -> Summary:
        if not self.count:
            return Summary(0)
        interval = mean_interval(self._even_batches())
        mean_ci = None if interval is None else (interval[0] / per_unit, interval[1] / per_unit)
        p50, p90, p95, p99 = (self.quantile(share) / per_unit for share in QUANTILES)
        return Summary(
            self.count, self.mean / per_unit, mean_ci, p50, p90, p95, p99, self.most / per_unit
        )

    def service(self, per_unit: int, source: Source) -> ServiceSummary:
        variance = self.spread / max(self.count, 1) / per_unit**2
        return ServiceSummary.of(self.summary(per_unit), variance, source)


def _by_bucket(
    buckets: NDArray[np.int64], counts: Floats | None, sums: Floats
) -> tuple[NDArray[np.int64], Floats, Floats]:
    # Zero lies a quarter of a million buckets below one tick; count it just below the rest.
    positive = buckets > 0
    lowest = int(buckets.min(where=positive, initial=buckets.max())) - 1
    places = np.where(positive, buckets - lowest, 0)
    counted, summed = (np.bincount(places, each).astype(np.float64) for each in (counts, sums))
    used = np.flatnonzero(counted)
    return np.where(used, used + lowest, 0), counted[used], summed[used]
