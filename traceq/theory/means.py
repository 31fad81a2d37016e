"""Steady-state means of the classic queues. All times are in the unit of the arguments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Means:
    """A model's long-run averages. An unstable queue has none."""

    utilization: float
    stable: bool
    wait: float | None
    delay: float | None
    queue: float | None
    population: float | None


def from_wait(rate: float, service_mean: float, utilization: float, wait: float | None) -> Means:
    """The other means follow from the mean wait by Little's law. Without one there are none."""
    if wait is None:
        return Means(utilization, False, None, None, None, None)
    delay = wait + service_mean
    return Means(utilization, True, wait, delay, rate * wait, rate * delay)


def overloaded(utilization: float) -> bool:
    """Whether utilization is 1 or more, counting a 1 that floats have rounded down (49 × 1/49)."""
    return utilization >= 1 - 1e-14


def allen_cunneen(
    arrival_rate: float, service_mean: float, servers: int, arrival_scv: float, service_scv: float
) -> Means:
    """G/G/c, approximately: M/M/c's wait scaled by variability. On one server, Kingman's formula.

    It is exact for M/M/c and M/G/1.
    """
    load = arrival_rate * service_mean
    if overloaded(load / servers):
        return from_wait(arrival_rate, service_mean, load / servers, None)
    wait = erlang_c(load, servers) * service_mean / (servers - load)
    scaled = wait * (arrival_scv + service_scv) / 2 if load else 0.0
    return from_wait(arrival_rate, service_mean, load / servers, scaled)


def erlang_b(load: float, servers: int) -> float:
    """The share of Poisson arrivals that find all servers busy and are lost."""
    if load <= 0:
        return 0.0
    # The recursion has no factorials to overflow, and it forgets its first value, so it can begin
    # ten standard deviations below the load.
    first = max(0, int(min(load, servers) - 10 * math.sqrt(load) - 50))
    blocking = 1 - first / load
    for count in range(first + 1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
        if blocking < 1e-300:
            return 0.0
    return blocking


def erlang_c(load: float, servers: int) -> float:
    """The share of arrivals that must wait in M/M/c."""
    if load >= servers:
        return 1.0
    if servers == 1:
        return load
    blocking = erlang_b(load, servers)
    return blocking / (1 - load / servers * (1 - blocking))


def served_within(time: float, arrival_rate: float, service_mean: float, servers: int) -> float:
    """The share of the arrivals to M/M/c whose service starts within `time`; 0 in overload."""
    load = arrival_rate * service_mean
    if not servers or overloaded(load / servers):
        return 0.0
    return 1 - erlang_c(load, servers) * math.exp(-(servers - load) * time / service_mean)


def priority_waits(
    classes: Sequence[Sequence[float]], servers: int, residual_vacation: float = 0.0
) -> list[float | None]:
    """Each class's mean wait, highest priority first, by Cobham's formula; None if it starves.

    A class is its arrival rate, and the mean and SCV of its service, which is never interrupted.
    Exact on one server, and on several if all classes have one exponential service distribution.
    In overload the higher classes still get through: the servers are then always busy, and the
    first class that does not fit has what time they leave. One server may take vacations.
    """
    busy = min(sum(rate * mean for rate, mean, _ in classes), servers)
    if not busy:
        return [0.0 for _ in classes]
    residual, left = 0.0, busy
    for rate, mean, scv in classes:
        if (share := min(rate * mean, left)) > 0:
            residual += share / busy * mean * (1 + scv) / 2
        left -= share
    first_free = erlang_c(busy, servers) * residual / servers + (1 - busy) * residual_vacation
    waits: list[float | None] = []
    above = 0.0
    for rate, mean, _ in classes:
        through = above + rate * mean / servers
        waits.append(None if overloaded(through) else first_free / (1 - above) / (1 - through))
        above = through
    return waits


def preemptive_waits(
    classes: Sequence[Sequence[float]], residual_vacation: float = 0.0
) -> list[float | None]:
    """As `priority_waits`, on one server where a higher class interrupts and the job resumes.

    The wait is all the time that a job is present and not served, its interruptions included.
    """
    idle = max(1 - sum(rate * mean for rate, mean, _ in classes), 0.0)
    residual = idle * residual_vacation
    waits: list[float | None] = []
    above = 0.0
    for rate, mean, scv in classes:
        through = above + rate * mean
        residual += rate * mean**2 * (1 + scv) / 2
        if overloaded(through):
            waits.append(None)
        else:
            waits.append((residual / (1 - through) + above * mean) / (1 - above))
        above = through
    return waits


def preemptive_mmc_waits(rates: Sequence[float], mean: float, servers: int) -> list[float | None]:
    """The same on several servers, where all classes have one exponential service time.

    The highest k classes never notice the others, so together they form an M/M/c queue.
    """
    waits: list[float | None] = []
    rate_so_far = 0.0
    queue_above = 0.0
    for rate in rates:
        rate_so_far += rate
        queue = allen_cunneen(rate_so_far, mean, servers, 1.0, 1.0).queue
        waits.append(None if queue is None else (queue - queue_above) / rate)
        queue_above = queue or 0.0
    return waits
