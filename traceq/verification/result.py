"""What `verify` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from traceq.core.errors import ResultWarning
from traceq.core.results import INTERNAL, Record
from traceq.core.trace import Trace
from traceq.verification.pairing import Pairs
from traceq.verification.scrapes import Scrapes

Verdict = Literal["consistent", "inconsistent", "inconclusive"]
Kind = Literal["jobs", "rate", "duration", "share", "count"]


@dataclass(frozen=True)
class Check(Record):
    """One comparison. Durations and rates are in the verification's unit."""

    name: str
    verdict: Verdict
    expected: float | None
    observed: float | None
    #: What was compared and what came of it, in sentences.
    message: str
    #: False for a check that can fail the verification but can neither pass it nor hold it up.
    decisive: bool = True
    #: The limit as it was typed, such as "p99<250ms", if the check is of one.
    limit: str | None = field(default=None, kw_only=True)
    kind: Kind = field(default="jobs", metadata=INTERNAL)


def verdict_of(checks: Sequence[Check]) -> Verdict:
    """One failure fails all. To pass, every decisive check must pass, and there must be one."""
    if any(check.verdict == "inconsistent" for check in checks):
        return "inconsistent"
    decisive = {check.verdict for check in checks if check.decisive}
    return "consistent" if decisive == {"consistent"} else "inconclusive"


@dataclass(frozen=True)
class GaugeFigures:
    """A gauge beside a log or metrics.

    All but `name`, `series` and the counts are None without overlap.
    """

    name: str
    #: The columns or series that were summed.
    series: tuple[str, ...]
    #: The samples that were compared, and the others: beyond the log, empty, or a scrape repeated.
    samples: int
    outside: int
    missing: int
    repeated: int
    mean: float | None = None
    throughput_x_delay: float | None = None
    #: The gauge's mean over the log's at the same instants, or with metrics over throughput ×
    #: delay; and its 95% interval.
    ratio: float | None = None
    ratio_ci: tuple[float, float] | None = None
    #: The share of samples equal to n(t), and that share where either is above zero.
    agreement: float | None = None
    busy_agreement: float | None = None
    correlation: float | None = None
    #: Whether the gauge rises and falls with n(t) more than chance and the search explain.
    follows: bool = False
    #: The gauge's clock minus the log's; None if the samples do not tell.
    clock_offset: float | None = None
    #: An offset below this may be an effect of coarse stamps or of jitter.
    clock_resolution: float | None = None
    #: The stretch of n(t) that each sample was set against; 0 for an instant.
    blur: float | None = None
    #: A code for the likeliest meaning of a disagreement.
    cause: str | None = None


@dataclass(frozen=True)
class InstanceFigures:
    """Both sides of Little's law on one pod or host."""

    name: str
    samples: int
    mean: float
    throughput_x_delay: float
    #: Whether they differ beyond the tolerance and chance.
    off: bool


@dataclass(frozen=True)
class MetricFigures:
    """What an export of metrics shows. Times are seconds."""

    #: The metrics that were read as the `rate`, the `latency` and the `gauge`.
    series: Mapping[str, str]
    #: The time that was compared, which leaves out gaps.
    duration: float
    throughput: float | None
    delay: float | None
    #: How often the counters started again.
    resets: int
    instances: tuple[InstanceFigures, ...]


@dataclass(frozen=True, repr=False)
class Verification:
    """Whether independent measurements agree. Its attributes are the keys of `to_dict()`."""

    verdict: Verdict
    unit: str | None
    checks: tuple[Check, ...]
    #: The figures that were not given and follow from those that were.
    solved: Mapping[str, float]
    gauge: GaugeFigures | None
    tolerance: float
    warnings: tuple[ResultWarning, ...]
    trace: Trace | None = field(default=None, metadata=INTERNAL, compare=False)
    pairs: Pairs | None = field(default=None, metadata=INTERNAL, compare=False)
    metrics: MetricFigures | None = None
    scrapes: Scrapes | None = field(default=None, metadata=INTERNAL, compare=False)

    @property
    def gauge_details(self) -> tuple[str, ...]:
        """Short phrases on how the gauge was read."""
        if self.scrapes:
            return self.scrapes.metrics.details
        return self.pairs.source.details if self.pairs else ()

    @property
    def paths(self) -> tuple[str, ...]:
        """The files that were read, which no output may replace."""
        if self.scrapes:
            return self.scrapes.metrics.paths
        gauge = self.pairs.source.paths if self.pairs else ()
        return () if self.trace is None else (*self.trace.reading.paths, *gauge)

    def __repr__(self) -> str:
        return f"<Verification: {self.verdict}>"
