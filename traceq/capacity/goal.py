"""A target as --target gives it: p99=250ms, wait-p80=20s, mean=2 or abandoned=5%."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.clock import Clock
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import parse_share
from traceq.measure.summary import quantiles
from traceq.replay.result import Replay

_TARGET = re.compile(
    r"(?:(wait|delay)[-_ ]?)?(mean|median|max|abandoned|p\d{1,3}(?:\.\d{1,6})?)?"
    r"\s*(?:<=|[=<≤])\s*(.+)"
)
_SYNONYMS = {"median": "p50", "max": "p100", None: "mean"}


@dataclass(frozen=True)
class Goal:
    measure: Literal["delay", "wait", "abandoned"]
    #: The share of jobs that must keep within the limit; None where it is the mean that must.
    share: float | None
    limit: float

    @classmethod
    def parsed(cls, target: object, clock: Clock) -> Goal:
        found = _TARGET.fullmatch(str(target).strip().lower())
        name = _SYNONYMS.get(found[2], found[2]) if found else ""
        share = float(name[1:]) / 100 if name.startswith("p") else None
        if not found or not (found[1] or found[2]) or (share or 0) > 1:
            raise TraceqError(
                f"--target {quoted(target)} is not a limit on the delay or the wait.",
                "Write it like p99=250ms, mean=2.5, max=1h, wait-p80=20s or abandoned=5%.",
            )
        if name == "abandoned":
            return cls("abandoned", None, float(parse_share(found[3], "--target")))
        if (limit := float(clock.length(found[3], "--target"))) <= 0:
            raise TraceqError(
                f"the limit {quoted(found[3])} must be more than 0.", place="--target"
            )
        return cls("wait" if found[1] == "wait" else "delay", share, limit)

    @property
    def statistic(self) -> str:
        """Its name in results: "mean", "p99", "wait-p80" or "abandoned"."""
        if self.measure == "abandoned":
            return self.measure
        name = "mean" if self.share is None else f"p{round(100 * self.share, 6):g}"
        return f"wait-{name}" if self.measure == "wait" else name

    def value(self, replay: Replay) -> float:
        """The statistic that must not exceed the limit."""
        times = self.times(replay)
        if self.share is None:
            return float(times.mean())
        if replay.abandoned.any():
            return float(np.quantile(times, self.share, method="inverted_cdf"))
        return quantiles(times, [self.share])[0]

    def allows(self, value: float) -> bool:
        return value <= self.limit * (1 + 1e-9)

    def times(self, replay: Replay) -> Floats:
        """For a percentile, a job that gives up is never served, however soon it leaves."""
        if self.measure == "abandoned":
            return replay.abandoned.astype(np.float64)
        times = replay.wait if self.measure == "wait" else replay.delay
        return np.where(replay.abandoned & (self.share is not None), np.inf, times)
