"""The measured figures as they are reported: in the trace's unit, under their public names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from traceq.core.results import INTERNAL
from traceq.core.trace import Reading, Trace
from traceq.measure.inference.system import System
from traceq.measure.little import Flow, LittleTerms, littles_law
from traceq.measure.summary import ServiceSummary, Summary
from traceq.measure.totals import Totals


@dataclass(frozen=True)
class Input:
    name: str
    format: str
    columns: Mapping[str, str]
    details: tuple[str, ...]
    jobs: int
    open: int
    rejected: int
    #: What the log calls its jobs, such as "requests".
    noun: str = field(default="jobs", metadata=INTERNAL)

    @classmethod
    def of(cls, reading: Reading, jobs: int, still_open: int) -> Input:
        how = (reading.name, reading.format, dict(reading.columns), reading.details)
        return cls(*how, jobs, still_open, reading.rejected, reading.noun)


@dataclass(frozen=True)
class WindowFigures:
    from_: float | str
    to: float | str
    #: With several runs, the sum of their windows.
    duration: float
    runs: int


@dataclass(frozen=True)
class Population:
    mean: float
    peak: int
    at_start: int
    at_end: int
    #: The share of the window spent with 0, 1, 2, ... jobs present.
    distribution: tuple[float, ...]
    #: The share of the mean that open jobs make up.
    open_share: float


@dataclass(frozen=True)
class Headcount:
    mean: float
    peak: int


@dataclass(frozen=True)
class BusyPeriods:
    count: int
    mean: float | None
    max: float | None


@dataclass(frozen=True)
class UnfinishedWork:
    mean: float
    peak: float
    #: True where jobs whose whole service is unknown count with less than they are owed.
    lower_bound: bool


@dataclass(frozen=True)
class Little(LittleTerms):
    """The law for the whole system and, where starts are known, for its two parts."""

    queue: LittleTerms | None
    servers: LittleTerms | None


@dataclass(frozen=True, repr=False)
class Figures:
    """All that is measured rather than predicted. What the trace cannot tell is None."""

    unit: str | None
    input: Input
    window: WindowFigures
    arrivals: int
    departures: int
    arrival_rate: float
    throughput: float
    busy_fraction: float
    utilization: float | None
    population: Population
    queue: Headcount | None
    in_service: Headcount | None
    busy_periods: BusyPeriods
    delay: Summary
    wait: Summary | None
    service: ServiceSummary | None
    work: UnfinishedWork | None
    system: System | None
    little: Little


def figures_of(totals: Totals, trace: Trace, system: System | None, tolerance: float) -> Figures:
    """The figures that `totals` amount to. Of `trace`, only the clock and reading are used."""
    clock, flow = trace.clock, totals.system
    duration = flow.duration / clock.per_unit
    arrival_rate = flow.arrivals / duration
    busy = float(flow.time_at[1:].sum())
    service_mean = totals.service.mean if totals.service else None
    servers = system.servers if system else None
    # Jobs that give up bring the servers no work.
    taken = (totals.servers if totals.unserved and totals.servers else flow).arrivals / duration

    def law(sums: Flow | None) -> Any:
        return None if sums is None else littles_law(sums, clock.per_unit, tolerance)

    return Figures(
        unit=clock.unit,
        input=Input.of(trace.reading, totals.jobs, totals.open),
        window=WindowFigures(
            clock.label(totals.window.start), clock.label(totals.window.end), duration, totals.runs
        ),
        arrivals=flow.arrivals,
        departures=flow.departures,
        arrival_rate=arrival_rate,
        throughput=flow.departures / duration,
        busy_fraction=busy / flow.duration,
        utilization=None if service_mean is None or not servers else taken * service_mean / servers,
        population=_population(flow),
        queue=_headcount(totals.queue),
        in_service=_headcount(totals.servers),
        busy_periods=BusyPeriods(
            totals.busy_periods.count,
            busy / totals.busy_periods.count / clock.per_unit
            if totals.busy_periods.count
            else None,
            totals.busy_periods.longest / clock.per_unit if totals.busy_periods.count else None,
        ),
        delay=totals.delay,
        wait=totals.wait,
        service=totals.service,
        work=_work(totals, clock.per_unit),
        system=system,
        little=Little(**vars(law(flow)), queue=law(totals.queue), servers=law(totals.servers)),
    )


def _population(flow: Flow) -> Population:
    shares = (flow.time_at / flow.duration).tolist()
    return Population(
        mean=flow.mean,
        peak=flow.peak,
        at_start=flow.at_start,
        at_end=flow.at_end,
        distribution=(*shares, *[0.0] * (flow.peak + 1 - len(shares))),
        open_share=flow.open_area / flow.area if flow.area else 0.0,
    )


def _headcount(flow: Flow | None) -> Headcount | None:
    return None if flow is None else Headcount(flow.mean, flow.peak)


def _work(totals: Totals, per_unit: int) -> UnfinishedWork | None:
    if totals.work is None:
        return None
    return UnfinishedWork(
        mean=totals.work.area / totals.system.duration / per_unit,
        peak=totals.work.peak / per_unit,
        lower_bound=bool(totals.system.open_area or totals.void),
    )
