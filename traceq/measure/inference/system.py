"""The system that served a trace: how many servers, in what order, and what contradicts it."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from numbers import Integral
from typing import Literal

from traceq.core.discipline import Discipline, discipline_named
from traceq.core.errors import TraceqError, quoted
from traceq.core.results import INTERNAL
from traceq.core.trace import NEVER
from traceq.measure.run import Run

#: What a trace can show, and so what --discipline takes.
DISCIPLINES = (Discipline.FCFS, Discipline.NON_PREEMPTIVE, Discipline.SHARED, Discipline.NO_QUEUE)

#: The share of jobs that real clocks may put out of order.
TOLERATED_SHARE = 0.005


class Reason(StrEnum):
    """Why a trace gets no model or no prediction."""

    NO_LIMIT_SEEN = "no-limit-seen"
    WAITS_UNEXPLAINED = "waits-unexplained"
    COARSE_CLOCK = "coarse-clock"
    NO_SERVICE = "no-service"
    JOBS_HAVE_SIZES = "jobs-have-sizes"
    PATIENCE_UNKNOWN = "patience-unknown"
    REPLAY_DIFFERS = "replay-differs"
    SERVICE_SLOWS = "service-slows-with-load"
    NEAR_CAPACITY = "near-capacity"
    BACKTEST_FAILED = "backtest-failed"
    # These two rule out a formula, but not a replay.
    SEPARATE_QUEUES = "separate-queues"
    POOL_BEHIND_LATENCY = "pool-behind-latency"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class System:
    #: None where there is no limit or the trace cannot tell.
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


#: Arrivals and departures that show no system, so that waits cannot be told from service.
UNKNOWN = System(None, None, assumed=True, reason=Reason.NO_LIMIT_SEEN)


@dataclass(frozen=True)
class Stated:
    """What the user says the system is."""

    servers: int | None = None
    discipline: Discipline | None = None
    #: --hours and --within as they were typed. Neither bears on which queue it is.
    hours: str | None = field(default=None, compare=False)
    within: object = field(default=None, compare=False)

    @classmethod
    def checked(cls, servers: object, discipline: object) -> Stated:
        if servers is not None and not (
            isinstance(servers, Integral) and 1 <= int(servers) < 2**31
        ):
            raise TraceqError(f"--servers {quoted(servers)} is not a whole number from 1 up.")
        count = None if servers is None else int(servers)
        if discipline is None:
            return cls(count)
        if (named := discipline_named(discipline, DISCIPLINES)) is None:
            raise TraceqError(
                f"--discipline {quoted(discipline)} is not known. "
                f"Use one of {', '.join(DISCIPLINES)}."
            )
        return cls(count, named)

    def __str__(self) -> str:
        given = {"servers": self.servers, "discipline": self.discipline}
        return " ".join(f"--{name} {value}" for name, value in given.items() if value)


def tolerated(out_of_order: int, jobs: int) -> bool:
    """Whether so few jobs are out of order that the clock is the likely cause."""
    return out_of_order <= TOLERATED_SHARE * jobs


def job_name(run: Run, row: int) -> str:
    """A job as the user can find it: by its place in the order of arrival, and its times."""
    trace = run.trace
    leaves = trace.departure[row]
    end = "never departs" if leaves == NEVER else f"departs {trace.clock.label(leaves)}"
    of_run = f" of run {quoted(run.label)}" if run.label else ""
    return f"job {row + 1}{of_run} (arrives {trace.clock.label(trace.arrival[row])}, {end})"


def contradiction(stated: Stated, run: Run, row: int, did: str) -> TraceqError:
    """The error for a stated system under which a job cannot have done what it `did`."""
    return TraceqError(
        f"the trace contradicts {stated}: {job_name(run, row)} {did}.",
        "\nName another system, or leave out --servers and --discipline to have it inferred.",
        place=run.trace.reading.name,
    )
