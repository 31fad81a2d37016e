"""The jobs to which systems that show no order of service are fitted, and on which they compete."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats, Mask
from traceq.inference.auxiliary_model import AuxiliaryModel
from traceq.inference.backends import Backends
from traceq.inference.workload import workload_of
from traceq.measure.observation import Observation
from traceq.measure.sampling import busy_and_quiet, spread
from traceq.replay.run import replay
from traceq.replay.system import Station, System
from traceq.replay.workload import NO_STATION, Workload

#: Nothing is fitted to fewer jobs, and no more than so many are needed.
FEWEST_FITTED = 600
MOST_FITTED = 6000
_PIECES = 4
# Backends are alike if the quickest quarter of no one's jobs takes this many times another's time.
_ALIKE = 1.2
# A system's misfit is that of the mean of so many replays.
_REPLAYS = 4


@dataclass(frozen=True, eq=False)
class FittedSample:
    """Each backend's jobs are stretches of their own, so that one station stands for all."""

    work: Workload
    #: The jobs that arrive at the busiest queue in a unit of time.
    rate: float
    #: Whether no backend has much longer delays than the others.
    alike: bool
    #: The jobs of the busiest part and of the quieter half, and the ratio of their rates.
    parts: tuple[Mask, Mask, float] | None
    #: The resolution of the timestamps.
    step: float

    @classmethod
    def of(
        cls, observation: Observation, backends: Backends | None, most: int = MOST_FITTED
    ) -> FittedSample | None:
        """None if there are too few jobs."""
        if observation.arrivals < FEWEST_FITTED:
            return None
        work = queued_work(observation, backends, most, _PIECES)
        span = float(np.sum(np.diff(work.arrival) * (np.diff(work.stretch) == 0)))
        if len(work) < FEWEST_FITTED or not span:
            return None
        counts = np.bincount(work.stations)
        # The busiest backend's count is taken two standard errors lower, as it is a maximum.
        busiest = max(counts.max() - 2 * counts.max() ** 0.5, counts.mean())
        quick = [np.quantile(work.delay[work.stations == n], 0.25) for n in np.flatnonzero(counts)]
        parts = busy_and_quiet(work.arrival, work.stretch)
        order = np.argsort(work.stations, kind="stable")
        stretch = (work.stations * len(work.durations) + work.stretch)[order]
        durations = np.tile(work.durations, len(counts))
        clock = observation.trace.clock
        return cls(
            work=replace(work.take(order), stretch=stretch, durations=durations, station=None),
            rate=float(busiest / span),
            alike=bool(max(quick) <= _ALIKE * min(quick)),
            parts=parts and (parts[0][order], parts[1][order], parts[2]),
            step=clock.step / clock.per_unit,
        )

    @cached_property
    def arrival(self) -> Floats:
        """The arrivals, so far apart that each stretch has drained before the next begins."""
        work = self.work
        return work.arrival + work.stretch * float(work.arrival.max() + 2 * work.delay.max())

    @cached_property
    def settled(self) -> Mask:
        """The jobs that do not meet those from before their stretch."""
        arrival = self.work.arrival
        return arrival >= min(3 * self.work.delay.mean(), np.quantile(arrival, 0.2))

    @property
    def varied(self) -> bool:
        """Whether the delays differ enough to show anything."""
        return bool(0 < np.quantile(self.work.delay, 0.03) < np.median(self.work.delay))

    @cached_property
    def _model(self) -> AuxiliaryModel:
        return AuxiliaryModel(self.arrival, self.work.delay, self.settled)

    def misfit(self, station: Station, service: Floats) -> float:
        """How unlike the log a station's delays are: about 1 if it made the log.

        Each job gets the service of one far from it, which keeps any slow spells but parts them
        from the arrivals that they met. A fitted pool's misfit is on the same scale.
        """
        shifts = (np.arange(_REPLAYS) + 1) * len(service) // (_REPLAYS + 1)
        others = (replace(self.work, service=np.roll(service, shift)) for shift in shifts)
        delays = (replay(System((station,)), work).delay for work in others)
        scores = np.mean([self._model.scores(delay) for delay in delays], axis=0)
        return float(np.mean(scores**2) / (1 + 1 / _REPLAYS))


def queued_work(
    observation: Observation, backends: Backends | None, most: int, pieces: int
) -> Workload:
    """Some of the jobs that reached a station, and whose delay is known."""
    stretches = spread(observation.arriving, most, pieces)
    work = workload_of(observation, stretches, station=backends.places if backends else None)
    return work.take(np.flatnonzero(work.counted & (work.stations != NO_STATION)))


def z_score(values: Floats, batches: int) -> float:
    """A mean in standard errors, by batch means, which allow for neighbours being alike."""
    means = [part.mean() for part in np.array_split(values, batches)]
    return float(np.mean(means) / (np.std(means, ddof=1) or np.inf) * batches**0.5)
