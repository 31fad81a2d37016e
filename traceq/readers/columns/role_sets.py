"""The time roles, and which sets of them are enough to give jobs."""

from __future__ import annotations

from dataclasses import dataclass, field

from traceq.readers.columns.notes import Notes
from traceq.readers.layout import Field
from traceq.readers.tables.column_names import meaning

#: Each time role ties two of a job's instants together, or one of them to the clock's zero.
#: A set of roles is sufficient when it ties them all, and a role is redundant if it closes a loop.
RELATES = {
    "arrival": ("zero", "arrival"),
    "departure": ("zero", "departure"),
    "start": ("zero", "start"),
    "interarrival": ("zero", "arrival"),
    "delay": ("arrival", "departure"),
    "wait": ("arrival", "start"),
    "service": ("start", "departure"),
}
INSTANTS = ("arrival", "start", "departure")
DURATIONS = ("wait", "service", "delay", "interarrival")
#: The keys of a board's columns of dates, in their order.
BOARD = tuple(f"stage{n}" for n in range(200))
#: The keys of all instants. `time` is an event's.
STAMPS = ("time", *INSTANTS, "abandon", *BOARD)
#: The key of a column that says how long a job waited before it gave up.
ABANDON_AFTER = "abandon_after"


def sense_of(name: str) -> str:
    """The role that a name suggests, or "" if none."""
    said = meaning(name)
    return said.role if said else ""


@dataclass
class Roles(Notes):
    """The time columns of one input."""

    #: Those that give the jobs' instants, with none to spare.
    used: dict[str, Field] = field(default_factory=dict)
    #: Durations that the others already give.
    redundant: dict[str, Field] = field(default_factory=dict)
    #: Roles that were found by name and that the jobs could do without.
    optional: set[str] = field(default_factory=set)
    #: For an instant that is a time of day, the column of its dates.
    dates: dict[str, str] = field(default_factory=dict)

    def add(self, role: str, source: Field) -> bool:
        """Use a column if it tells something new."""
        if role in self.used or self.uses(source.column):
            return False
        first, second = RELATES[role]
        if second not in self.derivable(first):
            self.used[role] = source
        elif role in ("wait", "service", "delay"):
            self.redundant.setdefault(role, source)
        return role in self.used

    def uses(self, column: str) -> bool:
        return column in self.columns.values()

    @property
    def columns(self) -> dict[str, str]:
        return {role: source.column for role, source in self.used.items()}

    @property
    def instants(self) -> dict[str, str]:
        """The columns of instants, in the order in which a job passes them."""
        return {role: self.used[role].column for role in STAMPS if role in self.used}

    def derivable(self, instant: str) -> set[str]:
        """The instants that follow from this one."""
        found = {instant}
        for _ in range(3):
            found.update(*(RELATES[role] for role in self.used if found & set(RELATES[role])))
        return found

    @property
    def complete(self) -> bool:
        return {"arrival", "departure"} <= self.derivable("zero")

    @property
    def sufficient(self) -> bool:
        """Complete, or a workload: arrivals and service times, which can be replayed."""
        return self.complete or ("arrival" in self.derivable("zero") and "service" in self.used)

    def durations(self, logged: bool) -> dict[str, Field]:
        """The durations in use; with `logged` also the redundant ones, as `logged <role>`."""
        spare = {
            role if role == ABANDON_AFTER else f"logged {role}": source
            for role, source in self.redundant.items()
            if logged or role == ABANDON_AFTER
        }
        return {role: source for role, source in self.used.items() if role in DURATIONS} | spare
