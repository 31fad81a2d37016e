"""What a trace shows of its system, or the reason why it shows none."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from traceq.core.discipline import Discipline
from traceq.core.results import INTERNAL, Record


class Reason(StrEnum):
    """Why a trace gets no model or no prediction."""

    NO_LIMIT_SEEN = "no-limit-seen"
    WAITS_UNEXPLAINED = "waits-unexplained"
    COARSE_CLOCK = "coarse-clock"
    NO_SERVICE = "no-service"
    ONLY_WAITS = "only-waits"
    JOBS_HAVE_SIZES = "jobs-have-sizes"
    PATIENCE_UNKNOWN = "patience-unknown"
    REPLAY_DIFFERS = "replay-differs"
    SERVICE_SLOWS = "service-slows-with-load"
    NEAR_CAPACITY = "near-capacity"
    REFUSED_WHEN_FULL = "refused-when-full"
    BEYOND_THE_CURVE = "beyond-the-curve"
    SERVERS_UNKNOWN = "servers-unknown"
    SERVICE_UNKNOWN = "service-unknown"
    BACKTEST_FAILED = "backtest-failed"
    # These rule out a formula, but not a replay.
    STAFF_CHANGES = "staff-changes"
    SEPARATE_QUEUES = "separate-queues"
    POOL_BEHIND_LATENCY = "pool-behind-latency"
    SLOWS_AS_IT_FILLS = "slows-as-it-fills"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Slowdown:
    """How the jobs in service slow each other down. With backends, it is of each one."""

    #: The mean time of a job that is alone.
    alone: float
    #: A crowd that the log often reached, and how many times as long each job then took.
    population: int
    factor: float
    #: The shared cores that it is like, and the share of a lone job's time spent outside them;
    cores: int | None
    outside: float | None
    #: or else the two terms of the Universal Scalability Law.
    contention: float | None
    coherency: float | None
    #: The number in service that would fill it if none slowed down. None until the curve flattens.
    knee: float | None
    #: The number in service beyond which the throughput falls, if the log shows that.
    peak: int | None
    #: Where the curve has not flattened: the multiple of the load up to which it predicts.
    holds_up_to: float | None


@dataclass(frozen=True)
class Finding(Record):
    """What a trace shows of its system, and how surely. It is the `system` of a result."""

    #: None where there is no limit, no one number holds throughout, or the trace cannot tell.
    servers: int | None
    discipline: Discipline | None
    #: True where neither the file, the user nor good evidence names the system.
    assumed: bool
    #: Jobs out of the discipline's order, few enough to be put down to the clock.
    reordered: int = 0
    #: The fewest and the most servers that suit the trace, where it cannot tell one number.
    servers_range: tuple[int, int] | None = None
    source: Literal["measured", "inferred"] = field(default="inferred", metadata=INTERNAL)
    #: The most jobs that were in service at once, where the trace tells.
    servers_at_least: int | None = None
    #: Why no queueing model applies, if none does.
    reason: Reason | None = field(default=None, metadata=INTERNAL)
    #: How many queues the servers are divided among.
    queues: int = 1
    #: For a pool behind latency: the mean time outside it, in which no job queues.
    latency: float | None = None
    #: For a closed loop: its users, and their mean time from an answer to their next job.
    users: int | None = None
    think: float | None = None
    slowing: Slowdown | None = None

    @property
    def counted(self) -> int | None:
        """The number of servers, if the evidence shows it and it accounts for the waits."""
        return None if self.assumed or self.reason else self.servers


#: Arrivals and departures that show no system, so that waits cannot be told from service.
UNKNOWN = Finding(None, None, assumed=True, reason=Reason.NO_LIMIT_SEEN)
