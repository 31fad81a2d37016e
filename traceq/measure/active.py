"""The main figures over the stretches in which a system was in use, where long gaps part them."""

from __future__ import annotations

from dataclasses import dataclass, field

from traceq.core.results import INTERNAL, Record
from traceq.core.trace import Window
from traceq.measure.figures import Figures
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.measure.time_in_use import TimeInUse


@dataclass(frozen=True)
class Stretch:
    from_: float | str
    to: float | str
    duration: float
    #: The jobs that depart in it, and their mean delay.
    jobs: int
    delay: float | None
    throughput: float
    population: float


@dataclass(frozen=True)
class Active(Record):
    stretches: int
    duration: float
    throughput: float
    population: float
    utilization: float | None
    #: The stretch in which most jobs departed.
    busiest: Stretch
    #: The longest time before a stretch, since the last one ended or the window began.
    longest_gap: float = field(metadata=INTERNAL)


def active_of(observation: Observation, time: TimeInUse, whole: Figures) -> Active | None:
    """None where all of the window counts, or opening hours say what does."""
    if time.periods is None or time.hours is not None or not time.duration:
        return None
    per_unit = observation.trace.clock.per_unit
    stretches = [_stretch(run) for run in time.split(observation).runs if run.window.duration]
    gaps = [
        later.start - earlier.end
        for run in observation.runs
        for periods in [time.periods.get(run.label, ())]
        for earlier, later in zip([Window(0, run.window.start), *periods], periods, strict=False)
    ]
    busy = None if whole.utilization is None else whole.utilization * whole.window.duration
    return Active(
        stretches=sum(map(len, time.periods.values())),
        duration=time.duration,
        throughput=whole.departures / time.duration,
        population=sum(each.population * each.duration for each in stretches) / time.duration,
        utilization=None if busy is None else busy / time.duration,
        busiest=max(stretches, key=lambda each: each.jobs),
        longest_gap=max(gaps) / per_unit,
    )


def _stretch(run: Run) -> Stretch:
    trace, window = run.trace, run.window
    per_unit = trace.clock.per_unit
    delays = trace.departure[run.departing] - trace.arrival[run.departing]
    within = trace.departure.clip(window.start, window.end)
    within -= trace.arrival.clip(window.start, window.end)
    return Stretch(
        from_=trace.clock.label(window.start),
        to=trace.clock.label(window.end),
        duration=window.duration / per_unit,
        jobs=len(delays),
        delay=float(delays.mean()) / per_unit if len(delays) else None,
        throughput=len(delays) * per_unit / window.duration,
        population=float(within.sum(dtype=float)) / window.duration,
    )
