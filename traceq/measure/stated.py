"""What the user says of the system."""

from __future__ import annotations

from dataclasses import dataclass, field
from numbers import Integral

from traceq.core.discipline import Discipline, discipline_named
from traceq.core.errors import ResultWarning, TraceqError, quoted

#: What a trace can show, and so what --discipline takes.
DISCIPLINES = (Discipline.FCFS, Discipline.NON_PREEMPTIVE, Discipline.SHARED, Discipline.NO_QUEUE)


@dataclass(frozen=True)
class Stated:
    """What the user says the system is."""

    servers: int | None = None
    discipline: Discipline | None = None
    #: --hours, --within, --users and --think as they were typed. None bears on which queue it is.
    hours: str | None = field(default=None, compare=False)
    within: object = field(default=None, compare=False)
    users: object = field(default=None, compare=False)
    think: object = field(default=None, compare=False)

    @property
    def names_a_queue(self) -> bool:
        return self.servers is not None or self.discipline is not None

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


def unused_option(flag: str, of: str, remedy: str) -> ResultWarning:
    """The warning for an option that a command accepts, but that has no bearing on its answer."""
    return ResultWarning("unused-option", f"{flag} has no effect on {of}.", remedy)
