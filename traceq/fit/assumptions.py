"""What the models take for granted, and what they predict beyond the means, against the trace."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from traceq.core.clock import Floats
from traceq.core.discipline import Discipline
from traceq.fit import curves
from traceq.fit.arrivals import arrivals_of
from traceq.fit.queue import Queue
from traceq.fit.result import (
    Assumptions,
    Compared,
    Fit,
    PopulationSeen,
    PredictedPopulation,
    Service,
    WorkAndWait,
)
from traceq.fit.services import service_of
from traceq.measure.figures import Figures
from traceq.measure.interval import FEWEST_JOBS
from traceq.measure.observation import Observation
from traceq.measure.sampling import spread
from traceq.measure.summary import QUANTILES

_MOST_JOBS = 30_000
_PIECES = 25


def assumptions_of(
    observation: Observation, figures: Figures, fit: Fit | None
) -> Assumptions | None:
    """None on too few jobs."""
    stretches = spread([run.arriving for run in observation.runs], _MOST_JOBS, _PIECES)
    jobs = sum(rows.stop - rows.start for _, rows in stretches)
    if jobs < FEWEST_JOBS:
        return None
    queue = fit.queue if fit and fit.predicted is not None and not observation.too_coarse else None
    return Assumptions(
        arrivals=arrivals_of(observation, stretches),
        service=_service(observation, stretches),
        population_seen=None if observation.too_coarse else _population_seen(observation, figures),
        work_and_wait=_work_and_wait(figures),
        delay_quantiles=_quantiles(figures, queue) if queue else None,
        population=_population(figures, queue) if queue else None,
        sampled=jobs if jobs < figures.arrivals else None,
    )


def _service(observation: Observation, stretches: Sequence[tuple[int, slice]]) -> Service | None:
    parts = [observation.runs[run].times("service", rows) for run, rows in stretches]
    ticks = np.concatenate([np.empty(0), *(part for part in parts if part is not None)])
    ticks = ticks[~np.isnan(ticks)]
    if len(ticks) < FEWEST_JOBS // 2 or not ticks.any():
        return None
    clock = observation.trace.clock
    # Durations that are logged beside coarse stamps have a step of their own.
    step = int(np.gcd.reduce(ticks.astype(np.int64))) if observation.too_coarse else clock.step
    if observation.too_coarse and step > ticks.mean():
        return None
    return service_of(ticks / clock.per_unit, step / clock.per_unit)


def _population_seen(observation: Observation, figures: Figures) -> PopulationSeen | None:
    """At one instant, departures come first, and the jobs of each kind one after another."""
    stride = -(-len(observation.trace) // _MOST_JOBS)
    random = np.random.default_rng(0)
    found, left = [], []
    for run in observation.runs:
        ups, downs, window = run.system.count.ups, run.system.count.downs, run.window
        came, went = (
            np.arange(events.searchsorted(window.start), stop, stride)
            for events in (ups, downs)
            for stop in [events.searchsorted(window.end, "right") - stride + 1]
        )
        # A fixed stride could keep time with arrivals that come in batches.
        came, went = (rows + random.integers(0, stride, len(rows)) for rows in (came, went))
        found.append(came - downs.searchsorted(ups[came], "right"))
        left.append(ups.searchsorted(downs[went]) - went - 1)
    by_arrivals, by_departures = (np.concatenate(counts).clip(0) for counts in (found, left))
    if not len(by_arrivals) or not len(by_departures):
        return None
    return PopulationSeen(
        float(by_arrivals.mean()), float(by_departures.mean()), figures.population.mean
    )


def _work_and_wait(figures: Figures) -> WorkAndWait | None:
    system, work, wait = figures.system, figures.work, figures.wait
    if (
        not system
        or (system.servers, system.discipline) != (1, Discipline.FCFS)
        or not work
        or not wait
    ):
        return None
    return None if wait.mean is None else WorkAndWait(work.mean, wait.mean)


def _quantiles(figures: Figures, queue: Queue) -> dict[str, Compared] | None:
    if (law := curves.delay_law(queue)) is None:
        return None
    names = {f"p{100 * share:.0f}": share for share in QUANTILES}
    return {
        name: Compared(getattr(figures.delay, name), curves.quantile(law, share))
        for name, share in names.items()
    }


def _population(figures: Figures, queue: Queue) -> PredictedPopulation | None:
    if (predicted := curves.population(queue)) is None:
        return None
    measured = np.array(figures.population.distribution)
    common = min(len(measured), len(predicted))
    agreed = float(np.minimum(measured[:common], predicted[:common]).sum())
    # Levels that the trace never reached are listed only while the model gives them any weight.
    listed = max(common, int(np.cumsum(predicted).searchsorted(1 - 1e-4)) + 1)
    return PredictedPopulation(
        predicted=tuple(predicted[:listed].tolist()),
        distance=max(1 - agreed, 0.0),
        variance=Compared(_variance(measured), _variance(predicted)),
    )


def _variance(shares: Floats) -> float:
    levels = np.arange(len(shares))
    return float(np.sum(shares * (levels - np.sum(shares * levels)) ** 2))
