"""Steady-state means of the classic queues. All times are in the unit of the arguments."""

import math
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


def from_wait(arrival_rate: float, service_mean: float, utilization: float, wait: float) -> Means:
    """The other means follow from the mean wait by Little's law."""
    delay = wait + service_mean
    return Means(utilization, True, wait, delay, arrival_rate * wait, arrival_rate * delay)


def unstable(utilization: float) -> Means:
    return Means(utilization, False, None, None, None, None)


def overloaded(utilization: float) -> bool:
    """Whether utilization is 1 or more, counting a 1 that floats have rounded down (49 × 1/49)."""
    return utilization >= 1 - 1e-14


def mg1(arrival_rate: float, service_mean: float, service_scv: float) -> Means:
    """M/G/1, by the Pollaczek-Khinchine formula."""
    return allen_cunneen(arrival_rate, service_mean, 1, 1.0, service_scv)


def mmc(arrival_rate: float, service_mean: float, servers: int) -> Means:
    """M/M/c, by Erlang's C formula."""
    return allen_cunneen(arrival_rate, service_mean, servers, 1.0, 1.0)


def allen_cunneen(
    arrival_rate: float, service_mean: float, servers: int, arrival_scv: float, service_scv: float
) -> Means:
    """G/G/c, approximately: M/M/c's wait scaled by variability. On one server, Kingman's formula.

    It is exact for M/M/c and M/G/1.
    """
    load = arrival_rate * service_mean
    if overloaded(load / servers):
        return unstable(load / servers)
    wait = erlang_c(load, servers) * service_mean / (servers - load)
    scaled = wait * (arrival_scv + service_scv) / 2 if load else 0.0
    return from_wait(arrival_rate, service_mean, load / servers, scaled)


def infinite_servers(arrival_rate: float, service_mean: float) -> Means:
    """M/G/∞: nobody waits. Utilization, which divides by the number of servers, is 0."""
    return from_wait(arrival_rate, service_mean, 0.0, 0.0)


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
