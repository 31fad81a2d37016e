"""Classes of jobs and their waits under non-preemptive priority."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from traceq.theory.distributions import Distribution
from traceq.theory.means import erlang_c, overloaded


@dataclass(frozen=True)
class JobClass:
    """A Poisson stream of jobs. `service` is their whole distribution, where that is known."""

    name: str
    arrival_rate: float
    service_mean: float
    service_scv: float
    service: Distribution | None = None

    @property
    def load(self) -> float:
        return self.arrival_rate * self.service_mean


def priority_waits(classes: Sequence[JobClass], servers: int = 1) -> list[float | None]:
    """Each class's mean wait, highest priority first, by Cobham's formula; None if it starves.

    Exact on one server, and on several if all classes have one exponential service distribution.
    In overload the higher classes still get through: the servers are then always busy, and the
    first class that does not fit has what time they leave.
    """
    busy = min(sum(each.load for each in classes), servers)
    if not busy:
        return [0.0 for _ in classes]
    residual, left = 0.0, busy
    for each in classes:
        if (share := min(each.load, left)) > 0:
            residual += share / busy * each.service_mean * (1 + each.service_scv) / 2
        left -= share
    first_free = erlang_c(busy, servers) * residual / servers
    waits: list[float | None] = []
    above = 0.0
    for each in classes:
        through = above + each.load / servers
        waits.append(None if overloaded(through) else first_free / (1 - above) / (1 - through))
        above = through
    return waits
