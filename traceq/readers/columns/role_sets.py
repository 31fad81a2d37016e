"""The time roles, and which sets of them are enough to give jobs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from traceq.core.trace import Alternative
from traceq.readers.columns.notes import Notes
from traceq.readers.layout import Field
from traceq.readers.tables.column_names import meaning, squeezed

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
#: The keys of the durations of stages that follow each other.
STEPS = tuple(f"step{n}" for n in range(200))
#: The keys of all instants. `time` is an event's.
STAMPS = ("time", *INSTANTS, "abandon", *BOARD)
#: The key of a column that says how long a job waited before it gave up.
ABANDON_AFTER = "abandon_after"


def sense_of(name: str) -> str:
    """The role that a name suggests, or "" if none."""
    said = meaning(name)
    return said.role if said else ""


def event_values(values: Sequence[str], given: Mapping[str, list[int]]) -> dict[str, list[int]]:
    """Which of these names of events mark each instant, beside those that are `given`."""
    chosen = dict(given)
    meanings = {n: found for n, value in enumerate(values[:1000]) if (found := meaning(value))}
    for role, senses in (
        ("arrival", ("arrival",)),
        ("arrival", ("begin",)),
        ("departure", ("departure",)),
        ("start", ("start", "begin")),
        ("start", ("service",)),
    ):
        taken = set().union(*chosen.values())
        fitting = [n for n, found in meanings.items() if found.role in senses and n not in taken]
        best = max((meanings[n].rank for n in fitting), default=0)
        fitting = [n for n in fitting if meanings[n].rank == best]
        if role not in chosen and len({squeezed(values[n]) for n in fitting}) == 1:
            chosen[role] = fitting
    return chosen


def ties_the_stay(roles: Iterable[str]) -> bool:
    """Whether these roles give both the arrival and the departure."""
    return {"arrival", "departure"} <= _derivable(list(roles), "zero")


def _derivable(roles: Collection[str], instant: str) -> set[str]:
    found = {instant}
    for _ in range(3):
        found.update(*(RELATES[role] for role in roles if found & set(RELATES.get(role, ()))))
    return found


@dataclass
class Roles(Notes):
    """The time columns of one input."""

    #: Those that give the jobs' instants, with none to spare.
    used: dict[str, Field] = field(default_factory=dict)
    #: Durations that the others already give.
    redundant: dict[str, Field] = field(default_factory=dict)
    #: The durations of a case's stages, under the keys of STEPS.
    steps: dict[str, Field] = field(default_factory=dict)
    #: Roles that were found by name and that the jobs could do without.
    optional: set[str] = field(default_factory=set)
    #: For an instant that is a time of day, the column of its dates.
    dates: dict[str, str] = field(default_factory=dict)
    #: The columns that were found to be the server or the size, or an event's id and kind.
    labels: dict[str, str] = field(default_factory=dict)
    #: A column whose values show it to say when a job gave up.
    gave_up: str | None = None
    #: Whether a column of waits equals the whole delay.
    only_waits: bool = False
    alternatives: tuple[Alternative, ...] = ()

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
        return _derivable(self.used, instant)

    @property
    def complete(self) -> bool:
        return ties_the_stay(self.used)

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
        used = {role: source for role, source in self.used.items() if role in DURATIONS}
        return used | self.steps | spare
