"""The system that served a trace: how many servers, in what order, and how that is known."""

from __future__ import annotations

from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal

from traceq.core.discipline import Discipline, discipline_named
from traceq.core.errors import TraceqError, quoted
from traceq.core.results import INTERNAL
from traceq.measure.inference.limit import Reason

#: What a trace can show, and so what --discipline takes.
DISCIPLINES = (Discipline.FCFS, Discipline.NON_PREEMPTIVE, Discipline.SHARED, Discipline.NO_QUEUE)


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
