"""The system: stations, the routing among them, users and patience."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Protocol, Self

import numpy as np
from numpy.random import Generator

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.discipline import Discipline
from traceq.core.units import HOUR
from traceq.replay.slowing import Slowing

#: How a balancer chooses a backend. `fixed` is any choice that pays no heed to the queues: at
#: random, by weight or by a hash.
Routing = Literal["in-turn", "fixed", "two-choices", "least-busy"]

# The last shift stays at most this long to empty the queue.
_OVERTIME = 3 * HOUR


@dataclass(frozen=True, eq=False)
class Shifts:
    """A schedule of servers: there are `servers[i]` from `begins[i]` on, by the wall clock.

    A job in hand is finished when its shift ends, and one server stays after the last.
    """

    begins: Floats
    servers: Integers
    is_open: Mask

    @property
    def mean(self) -> float:
        """The mean number of servers while the place is open."""
        return float(self.servers[self.is_open].mean())

    def with_servers(self, servers: Integers | int) -> Self:
        """Other servers while the place is open. The last shift stays until the queue is empty."""
        rows = np.arange(len(self.begins))
        last_open = np.maximum.accumulate(np.where(self.is_open, rows, 0))
        stays = self.is_open[last_open] & (self.begins - self.begins[last_open] <= _OVERTIME)
        shifts = np.broadcast_to(servers, rows.shape)[last_open].clip(1)
        return replace(self, servers=np.where(stays, shifts, self.servers))


@dataclass(frozen=True, eq=False)
class Station:
    """Servers behind one queue."""

    #: None for as many as are needed.
    servers: int | Shifts | None
    #: FCFS, LCFS, RANDOM, SHORTEST_FIRST or SHARED. Under PRIORITY or NON_PREEMPTIVE, the job of
    #: the lowest `Workload.rank` goes first.
    order: Discipline = Discipline.FCFS
    #: A job holds a server for its `Workload.service` divided by this.
    speed: float = 1.0
    #: The most jobs that can be present. One more is turned away.
    room: int | None = None
    #: What every job waits even with a server free, such as a greeting or the ringing.
    setup: float = 0.0
    #: The time after each job in which its server takes no other.
    wrap_up: float = 0.0
    #: How the jobs in service slow each other down, if they do.
    slowing: Slowing | None = None

    @property
    def mean_servers(self) -> float:
        """The mean number of servers while the station is open; infinite without a limit."""
        if isinstance(self.servers, Shifts):
            return self.servers.mean
        return self.servers or math.inf

    @property
    def parallelism(self) -> float:
        """The work that it can keep up in a unit of time, at a speed of 1."""
        if self.slowing is None:
            return self.mean_servers
        if self.servers is None:
            return self.slowing.most
        return float(self.slowing.throughput(np.array(round(self.mean_servers))))

    @property
    def shifts(self) -> Shifts | None:
        return self.servers if isinstance(self.servers, Shifts) else None

    @property
    def count(self) -> int | None:
        """The number of servers, if one number holds throughout."""
        return None if isinstance(self.servers, Shifts) else self.servers


@dataclass(frozen=True, eq=False)
class Users:
    """A closed loop: each user waits for an answer, pauses, and sends the next job."""

    count: int
    #: The times from an answer to the next job or, if `paced`, from one job to the next.
    pauses: Floats
    paced: bool = False


class JobTimes(Protocol):
    """The distribution of the times of jobs whose service the workload does not give."""

    #: True where the log shows no job's own service, so that all are drawn.
    for_all: ClassVar[bool]

    @property
    def service(self) -> float:
        """The mean service time."""

    def draw(self, arrival: Floats, rng: Generator) -> tuple[Floats | None, Floats, Floats | None]:
        """For jobs that arrive at these times: latency before, service, and latency after."""


class Patience(Protocol):
    """The distribution of the time that a job is willing to wait."""

    def draw(self, waited: Floats, rng: Generator) -> Floats:
        """A patience for each job, given that it is longer than `waited`."""


@dataclass(frozen=True, eq=False)
class System:
    """Several stations are backends behind a balancer or, if jobs have paths, stages."""

    stations: tuple[Station, ...]
    routing: Routing = "fixed"
    #: None where jobs arrive whatever happens to the others.
    users: Users | None = None
    #: None where no job gives up.
    patience: Patience | None = None
    times: JobTimes | None = None

    @property
    def balances_by_load(self) -> bool:
        """Whether the balancer looks at the queues."""
        return self.routing in ("two-choices", "least-busy")

    @property
    def has_shifts(self) -> bool:
        return any(station.shifts for station in self.stations)

    @property
    def mean_servers(self) -> float:
        return sum(station.mean_servers for station in self.stations)

    def faster(self, factor: float) -> System:
        """This system with the speed of every station multiplied."""
        stations = (replace(station, speed=station.speed * factor) for station in self.stations)
        return replace(self, stations=tuple(stations))
