"""The queueing model that suits a system, with the trace's own rate and service times."""

from __future__ import annotations

from dataclasses import dataclass, field

from traceq.core.clock import Floats
from traceq.core.discipline import Discipline
from traceq.theory.means import Means, allen_cunneen, infinite_servers


@dataclass(frozen=True, eq=False)
class Queue:
    """Times are in the trace's unit."""

    discipline: Discipline
    #: None where there is no queue.
    servers: int | None
    arrival_rate: float
    service_mean: float
    service_scv: float
    #: The service times, or an even sample of them.
    services: Floats = field(repr=False)

    @property
    def name(self) -> str:
        if self.servers is None:
            return "M/G/inf"
        name = "M/G/1" if self.servers == 1 else "M/G/c"
        return f"{name}-PS" if self.shared else name

    @property
    def shared(self) -> bool:
        return self.discipline == Discipline.SHARED

    @property
    def exact(self) -> bool:
        """Whether the formula for the mean is exact rather than Allen and Cunneen's."""
        return self.shared or self.servers in (None, 1)

    def means(self, load: float = 1.0) -> Means:
        """The steady state with arrivals at `load` times the rate."""
        rate = self.arrival_rate * load
        if self.servers is None:
            return infinite_servers(rate, self.service_mean)
        # Under sharing the means are those of exponential service, whatever the service.
        scv = 1.0 if self.shared else self.service_scv
        return allen_cunneen(rate, self.service_mean, self.servers, 1.0, scv)
