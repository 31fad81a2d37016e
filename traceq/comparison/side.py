"""One side of a comparison: its jobs as arrays, in the unit of time that both sides share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.errors import ResultWarning
from traceq.core.trace import OTHER, Labels
from traceq.core.units import conversion
from traceq.inference.result import Inference
from traceq.measure.crowding import found_on_arrival, hides_overlaps
from traceq.measure.figures import Figures, figures_of
from traceq.measure.finding import Finding
from traceq.measure.outcomes import gave_up
from traceq.measure.run import Run
from traceq.measure.totals import totals_of
from traceq.measure.warnings import warnings_of


@dataclass(frozen=True, eq=False)
class Side:
    """The jobs that depart in the window, in order of arrival."""

    inference: Inference
    figures: Figures
    warnings: tuple[ResultWarning, ...]
    unit: str | None
    #: The shared unit's number in one tick of the trace.
    tick: float

    @classmethod
    def of(cls, inference: Inference, unit: str | None) -> Side:
        observation = inference.observation
        clock = observation.trace.clock
        totals = totals_of(observation, work=False)
        return cls(
            inference=inference,
            figures=figures_of(totals, observation.trace, observation.system, tolerance=0),
            warnings=tuple(warnings_of(observation, totals)),
            unit=unit,
            tick=float(conversion(clock.unit, unit)) / clock.per_unit,
        )

    def __len__(self) -> int:
        return self.figures.departures

    @property
    def system(self) -> Finding | None:
        return self.figures.system

    @property
    def _runs(self) -> list[Run]:
        return list(self.inference.observation.runs)

    @property
    def duration(self) -> float:
        """The time that counts, which leaves out nights and long breaks."""
        per_unit = self.inference.observation.trace.clock.per_unit
        return self.inference.time.duration * per_unit * self.tick

    @property
    def step(self) -> float:
        """The step of the timestamps."""
        return self.inference.observation.trace.clock.step * self.tick

    @cached_property
    def arrival_span(self) -> float:
        """That time until the last arrival; or all of it, if the jobs came at once."""
        return float(self.time.max()) or self.duration

    @cached_property
    def delay(self) -> Floats:
        ticks = self.inference.observation.sample("delay")
        return np.empty(0) if ticks is None else ticks * self.tick

    @cached_property
    def resolution(self) -> float:
        """The step of the logged delays."""
        ticks = np.rint(self.delay[:100_000] / self.tick).astype(np.int64)
        # Equal delays, as in a made-up table, say nothing of the clock.
        step = int(np.gcd.reduce(ticks)) if len(np.unique(ticks)) > 3 else 1
        return max(step, 1) * self.tick

    @cached_property
    def time(self) -> Floats:
        """When each job arrived, with the stretches of the time that counts laid end to end."""
        times = []
        elapsed = 0
        periods = self.inference.time.periods
        for run in self._runs:
            own = [run.window] if periods is None else periods.get(run.label) or [run.window]
            edges = np.array([(period.start, period.end) for period in own], np.float64)
            passed = elapsed + np.append(0, np.cumsum(edges[:, 1] - edges[:, 0]))
            arrival = run.trace.arrival[run.departing]
            times.append(np.interp(arrival, edges.ravel(), np.repeat(passed, 2)[1:-1]))
            elapsed = passed[-1]
        return np.concatenate(times) * self.tick

    @cached_property
    def failed(self) -> Mask | None:
        if self.figures.failures is None:
            return None
        return self._joined([run.trace.failed for run in self._runs])

    @cached_property
    def rejected(self) -> Mask:
        """The jobs that did not fail, but got an answer such as 401 or 404."""
        seen = self.figures.failures.client_errors if self.figures.failures else {}
        masks = [
            None if each is None else np.array([value in seen for value in each.values])[each.codes]
            for each in (run.trace.statuses for run in self._runs)
        ]
        return self._joined(masks) & (True if self.failed is None else ~self.failed)

    @property
    def logs_starts(self) -> bool:
        return self.inference.observation.trace.start is not None

    @cached_property
    def gave_up(self) -> Mask:
        return self._joined([gave_up(run.trace) for run in self._runs])

    @cached_property
    def wait(self) -> Floats:
        """Each job's wait, which is all of its stay if it gave up. NaN where it is not known."""
        service = np.nan if self.service is None else self.service
        untimed = bool(self.inference.observation.trace.reading.untimed) & (self.delay == 0)
        return np.where(self.gave_up & ~untimed, self.delay, self.delay - service)

    @cached_property
    def completed(self) -> Mask:
        """The jobs that got what they came for, and whose times therefore tell of the service."""
        unserved = self.rejected | self.gave_up
        return ~unserved if self.failed is None else ~(unserved | self.failed)

    @cached_property
    def never_queued(self) -> Mask:
        return self._joined([run.trace.never_queued for run in self._runs])

    @cached_property
    def service(self) -> Floats | None:
        """Each job's service time if the log holds it or a system that was seen gives it."""
        system = self.system
        if system is None or not (system.source == "measured" or system.counted):
            return None
        parts = [run.times("service", run.departing) for run in self._runs]
        if any(part is None for part in parts):
            return None
        service = np.concatenate([part for part in parts if part is not None]) * self.tick
        return np.where(self.never_queued, self.delay, service)

    def found(self, rows: Integers) -> Floats:
        """How many others were in flight when each of some jobs, in order, arrived."""
        parts = []
        first = 0
        for run in self._runs:
            departing = np.arange(len(run.trace))[run.departing]
            own = rows[slice(*rows.searchsorted([first, first + len(departing)]))] - first
            parts.append(found_on_arrival(run, departing[own]))
            first += len(departing)
        return np.concatenate(parts)

    @cached_property
    def coarse(self) -> bool:
        """Whether the timestamps hide which jobs were in flight together."""
        return hides_overlaps(max(self._runs, key=lambda run: len(run.trace)))

    @property
    def by(self) -> str | None:
        """What the kinds of job are, such as "route"."""
        kinds = self.inference.observation.trace.kinds
        return None if kinds is None else kinds.by

    def kind_among(self, names: list[str]) -> Integers:
        """The place of each job's kind among `names`, of which the last stands for any other."""
        places = {name: place for place, name in enumerate(names)}
        parts = []
        for run in self._runs:
            kinds = run.trace.kinds or Labels(np.zeros(len(run.trace), np.int32), (OTHER,))
            place = np.array([places.get(name, len(names) - 1) for name in kinds.values])
            parts.append(place[kinds.codes[run.departing]])
        return np.concatenate(parts)

    def _joined(self, masks: list[Mask | None]) -> Mask:
        """One mask of this side's jobs, from one of each run's. None is of no job."""
        parts = (
            (np.zeros(len(run.trace), bool) if mask is None else mask)[run.departing]
            for run, mask in zip(self._runs, masks, strict=True)
        )
        return np.concatenate(list(parts))
