"""What the models predict from a trace's arrival rate and service moments."""

from __future__ import annotations

import numpy as np

from traceq.core.discipline import Discipline
from traceq.fit.queue import Queue
from traceq.fit.workload import even_sample
from traceq.measure.figures import Figures
from traceq.measure.inference.limit import Reason
from traceq.measure.observation import Observation
from traceq.theory.means import Means, allen_cunneen

_MOST_SERVICES = 50_000


def reason_against(observation: Observation) -> Reason | None:
    """Why no model can be tested on the trace; None if its jobs queue for known servers."""
    if observation.system and observation.system.reason == Reason.JOBS_HAVE_SIZES:
        return Reason.JOBS_HAVE_SIZES
    if observation.system is None or observation.too_coarse:
        return Reason.COARSE_CLOCK
    return observation.system.reason


def queue_of(observation: Observation, figures: Figures) -> Queue | None:
    """The model that suits the system; None if the system, its service or its rate is unknown."""
    system, service = figures.system, figures.service
    if system is None or service is None or not service.mean or not figures.arrival_rate:
        return None
    if not system.servers and system.discipline != Discipline.NO_QUEUE:
        return None
    services = even_sample(observation, "service", _MOST_SERVICES)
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


def predictions(queue: Queue, arrival_scv: float | None = None) -> dict[str, Means]:
    """The model that suits the system, then its relatives, by name."""
    models = {queue.name: queue.means()}
    assert queue.servers is not None
    variability = {"M/G": (1.0, queue.service_scv), "M/M": (1.0, 1.0), "M/D": (1.0, 0.0)}
    if arrival_scv is not None and not queue.shared:
        variability["G/G"] = (arrival_scv, queue.service_scv)
    for name, scvs in variability.items():
        means = allen_cunneen(queue.arrival_rate, queue.service_mean, queue.servers, *scvs)
        models[f"{name}/{'1' if queue.servers == 1 else 'c'}"] = means
    return models
