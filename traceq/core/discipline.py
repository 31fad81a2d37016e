"""The orders in which servers take their jobs."""

from collections.abc import Iterable
from enum import StrEnum


class Discipline(StrEnum):
    #: First come, first served, and last come, first served.
    FCFS = "fcfs"
    LCFS = "lcfs"
    RANDOM = "random"
    SHORTEST_FIRST = "shortest-first"
    SHORTEST_REMAINING = "shortest-remaining"
    ROUND_ROBIN = "round-robin"
    #: By class, without interrupting the job in service.
    PRIORITY = "priority"
    #: By class, where an arrival of a higher class interrupts the job in service.
    PREEMPTIVE_PRIORITY = "preemptive-priority"
    #: One job at a time to its end, in an order that is not known.
    NON_PREEMPTIVE = "non-preemptive"
    #: Processor sharing: all jobs present advance at the same rate.
    SHARED = "shared"
    #: Every job is served from the moment it arrives.
    NO_QUEUE = "no-queue"

    def __repr__(self) -> str:
        return repr(self.value)


_OTHER_NAMES = {
    "fifo": Discipline.FCFS,
    "lifo": Discipline.LCFS,
    "nonpreemptive": Discipline.NON_PREEMPTIVE,
    "sjf": Discipline.SHORTEST_FIRST,
    "srtf": Discipline.SHORTEST_REMAINING,
    "srpt": Discipline.SHORTEST_REMAINING,
    "priority-preemptive": Discipline.PREEMPTIVE_PRIORITY,
    "non-preemptive-priority": Discipline.PRIORITY,
    "rr": Discipline.ROUND_ROBIN,
    "ps": Discipline.SHARED,
    "processor-sharing": Discipline.SHARED,
}


def discipline_named(name: object, among: Iterable[Discipline]) -> Discipline | None:
    """The discipline that a user typed, if it is one of those that the command takes."""
    typed = str(name).strip().lower().replace("_", "-")
    return next((each for each in among if each == _OTHER_NAMES.get(typed, typed)), None)
