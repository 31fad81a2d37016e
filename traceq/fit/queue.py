"""The queueing model that suits a trace, and what it predicts from the trace's own figures."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline
from traceq.inference.workload import service_sample
from traceq.measure.figures import Figures
from traceq.measure.observation import Observation
from traceq.replay.kernels import waits_at
from traceq.replay.system import Station
from traceq.theory import levels, mg1
from traceq.theory.distributions import Empirical, Tail, TimeDistribution
from traceq.theory.means import Means, allen_cunneen, erlang_c, from_wait

# The delays of a shared server are simulated on this many jobs.
_SHARED_JOBS = 40_000
_BISECTIONS = 40
# The distribution of M/G/1's population is computed up to this many jobs.
_MOST_MG1_LEVELS = 2000


@dataclass(frozen=True, eq=False)
class Queue:
    """A queue with Poisson arrivals and the trace's service times, in the trace's unit."""

    discipline: Discipline
    #: It is None where there is no queue.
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
    def station(self) -> Station:
        """The servers that the formulas are for. No order but sharing changes their means."""
        return Station(self.servers, Discipline.SHARED if self.shared else Discipline.FCFS)

    @property
    def exact(self) -> bool:
        """Whether the formula for the mean is exact rather than Allen and Cunneen's."""
        return self.shared or self.servers in (None, 1)

    def means(self, load: float = 1.0) -> Means:
        """The steady state with arrivals at `load` times the rate."""
        rate = self.arrival_rate * load
        if self.servers is None:
            return from_wait(rate, self.service_mean, utilization=0.0, wait=0.0)
        # Under sharing the means are those of exponential service, whatever the service.
        scv = 1.0 if self.shared else self.service_scv
        return allen_cunneen(rate, self.service_mean, self.servers, 1.0, scv)

    def predictions(self, arrival_scv: float | None = None) -> dict[str, Means]:
        """This model's means, then its relatives', by name."""
        assert self.servers is not None
        models = {self.name: self.means()}
        variability = {"M/G": (1.0, self.service_scv), "M/M": (1.0, 1.0), "M/D": (1.0, 0.0)}
        if arrival_scv is not None and not self.shared:
            variability["G/G"] = (arrival_scv, self.service_scv)
        for name, scvs in variability.items():
            means = allen_cunneen(self.arrival_rate, self.service_mean, self.servers, *scvs)
            models[f"{name}/{'1' if self.servers == 1 else 'c'}"] = means
        return models

    def headroom(self) -> float | None:
        """The multiple of the arrival rate that doubles the delay; None if unstable or unqueued."""
        now = self.means()
        if self.servers is None or now.delay is None:
            return None
        low = 1.0
        high = 1 / now.utilization
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            delay = self.means(middle).delay
            if delay and delay < 2 * now.delay:
                low = middle
            else:
                high = middle
        return low

    def population(self) -> Floats | None:
        """The share of the time with 0, 1, 2, ... jobs present; None if unstable."""
        load = self.arrival_rate * self.service_mean
        servers = self.servers
        if (waiting := self.means().queue) is None:
            return None
        if servers is None or (servers > 1 and waiting < levels.NEGLIGIBLE**2):
            return levels.unqueued_population(load)
        if servers == 1 and not self.shared:
            return mg1.population(
                self.arrival_rate, Empirical(self.services), most=_MOST_MG1_LEVELS
            )
        # The shares are M/M/c's while a server is free. Beyond that they have the geometric tail
        # that gives the model's mean queue.
        probability_of_wait = erlang_c(load, servers)
        ratio = waiting / (waiting + probability_of_wait) if probability_of_wait else 0.0
        tail = probability_of_wait * (1 - ratio) * ratio ** np.arange(levels.MOST_LEVELS)
        below = levels.mmc_population(load, servers)[:servers]
        return levels.trimmed(np.append(np.pad(below, (0, servers - len(below))), tail))


def queue_of(observation: Observation, figures: Figures) -> Queue | None:
    """The model that suits the system; None if the system, its service or its rate is unknown."""
    system = figures.system
    service = figures.service
    if system is None or service is None or not service.mean or not figures.arrival_rate:
        return None
    if not system.servers and system.discipline != Discipline.NO_QUEUE:
        return None
    services = service_sample(observation)
    if not services.any():
        services = np.array([service.mean])
    return Queue(
        discipline=system.discipline or Discipline.FCFS,
        servers=system.servers,
        arrival_rate=figures.arrival_rate,
        service_mean=service.mean,
        service_scv=service.scv or 0.0,
        # With the mean of all jobs, the sample gives the model the measured utilization.
        services=services * (service.mean / services.mean()),
    )


@lru_cache(maxsize=2)
def delay_law(queue: Queue) -> TimeDistribution | None:
    """The model's law of delay. None if it is unstable, or the order of service is unknown."""
    wait = queue.means().wait
    if wait is None or queue.discipline == Discipline.NON_PREEMPTIVE:
        return None
    if queue.shared and wait:
        return _shared_delays(queue, wait + queue.service_mean)
    service = Empirical(queue.services)
    if not queue.servers or not wait:
        return service
    if queue.servers == 1:
        return mg1.wait_and_delay(queue.arrival_rate, service)[1]
    # The delay is a service time, plus an exponential wait for the share of the jobs that wait.
    probability_of_wait = erlang_c(queue.arrival_rate * queue.service_mean, queue.servers)
    conditional_wait = wait / probability_of_wait
    terms = np.log(service.weights) + service.values / conditional_wait
    log_sums = np.append(-np.inf, np.logaddexp.accumulate(terms))

    def longer(t: Floats) -> Floats:
        shorter = log_sums[service.values.searchsorted(t, "right")]
        outlasting = np.exp(np.minimum(shorter - t / conditional_wait, 0))
        return service.survival(t) + probability_of_wait * outlasting

    return Tail(service.mean + probability_of_wait * conditional_wait, longer)


def _shared_delays(queue: Queue, mean: float) -> TimeDistribution:
    """The delays under sharing, which have no handy formula: simulated, and scaled to the mean."""
    random = np.random.default_rng(0)
    service = random.choice(queue.services, _SHARED_JOBS)
    service *= queue.service_mean / (service.mean() or 1)
    arrival = np.sort(random.uniform(0, _SHARED_JOBS / queue.arrival_rate, _SHARED_JOBS))
    delay = service + waits_at(queue.station, arrival, service)
    return Empirical(delay * mean / (delay.mean() or 1))
