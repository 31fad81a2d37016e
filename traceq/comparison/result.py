"""What `compare` returns. Durations and rates are in the comparison's unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from traceq.comparison.side import Side
from traceq.core.errors import ResultWarning
from traceq.core.results import INTERNAL, Record
from traceq.measure.figures import Input, WindowFigures
from traceq.measure.finding import Finding
from traceq.verification.result import Check, Verdict

Direction = Literal["higher", "lower", "no-change-seen"]
Cause = Literal[
    "none",
    "more-load",
    "less-load",
    "slower-service",
    "faster-service",
    "more-varied-service",
    "less-varied-service",
    "fewer-servers",
    "more-servers",
    "changed-mix",
    "changed-patience",
    "more-failures",
    "fewer-failures",
    "unknown",
]
#: Where the jobs' own times come from: the log, the inferred system, or the delays at equal
#: numbers in flight.
Basis = Literal["measured", "inferred", "equal-in-flight"]


@dataclass(frozen=True)
class Change(Record):
    before: float
    after: float
    #: After ÷ before, and the range that chance allows it. None if it was zero before.
    ratio: float | None
    range: tuple[float, float] | None
    #: The same range for after − before.
    difference_range: tuple[float, float]
    verdict: Direction

    @property
    def sign(self) -> int:
        return {"higher": 1, "lower": -1, "no-change-seen": 0}[self.verdict]


@dataclass(frozen=True)
class TimeRatio:
    """How many times as long jobs take by themselves, apart from any wait behind others."""

    ratio: float
    range: tuple[float, float]
    verdict: Direction


@dataclass(frozen=True)
class KindChange:
    """One route, or other kind of job. What too few of its jobs show is None."""

    name: str
    jobs: tuple[int, int]
    #: Of all jobs.
    share: Change
    delay: Change | None
    failed_share: Change | None
    own_time: TimeRatio | None


@dataclass(frozen=True)
class Reason:
    """One thing that changed in the load or the system."""

    cause: Cause
    #: The factor that it alone puts on the work for each server. None if it puts none there.
    effect: float | None
    culprits: tuple[str, ...]
    message: str


@dataclass(frozen=True)
class RunFigures:
    input: Input
    window: WindowFigures
    #: The jobs that were compared, and the time that counts.
    jobs: int
    duration: float
    system: Finding | None


@dataclass(frozen=True, repr=False, kw_only=True)
class Comparison:
    """What changed between two runs, and why. Its attributes are the keys of `to_dict()`."""

    unit: str | None
    before: RunFigures
    after: RunFigures
    #: A figure that either run does not show is None.
    changes: Mapping[str, Change | None]
    cause: Cause
    culprits: tuple[str, ...]
    #: All that changed, the main cause first.
    reasons: tuple[Reason, ...]
    basis: Basis | None
    own_time: TimeRatio | None
    by: str | None
    kinds: tuple[KindChange, ...]
    #: Within one log: the moment that divides it, and its time after the window's start. Both are
    #: None if no lasting change was found, and the log's halves were compared.
    at: float | str | None = None
    offset: float | None = None
    #: Of the limits, if any were given.
    verdict: Verdict | None
    checks: tuple[Check, ...]
    warnings: tuple[ResultWarning, ...]
    sides: tuple[Side, Side] = field(metadata=INTERNAL, compare=False)
    #: How one log was divided, if it was.
    split: Literal["given", "found", "halves"] | None = field(default=None, metadata=INTERNAL)

    @property
    def paths(self) -> tuple[str, ...]:
        """The files that were read, which no output may replace."""
        traces = (side.inference.observation.trace for side in self.sides)
        return tuple(path for trace in traces for path in trace.reading.paths)

    def __repr__(self) -> str:
        return f"<Comparison: cause {self.cause}>"
