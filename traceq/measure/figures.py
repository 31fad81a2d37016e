"""The measured figures as they are reported: in the trace's unit, under their public names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from traceq.core.results import INTERNAL, Record
from traceq.core.trace import Alternative, Reading, Trace
from traceq.measure.breakdown import Breakdown
from traceq.measure.failures import Failures
from traceq.measure.finding import Finding
from traceq.measure.little import LittleTerms
from traceq.measure.summary import ServiceSummary, Summary
from traceq.measure.totals import Totals


@dataclass(frozen=True)
class Input(Record):
    name: str
    format: str
    columns: Mapping[str, str]
    details: tuple[str, ...]
    jobs: int
    open: int
    rejected: int
    #: What the log calls its jobs, such as "requests".
    noun: str = field(default="jobs", metadata=INTERNAL)
    #: The readings that were tried and lost.
    alternatives: tuple[Alternative, ...] = field(default=(), metadata=INTERNAL)

    @classmethod
    def of(cls, reading: Reading, jobs: int, still_open: int) -> Input:
        how = (reading.name, reading.format, dict(reading.columns), reading.details)
        return cls(*how, jobs, still_open, reading.rejected, reading.noun, reading.alternatives)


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
    system: Finding | None
    little: Little
    failures: Failures | None
    breakdown: Breakdown | None


def figures_of(totals: Totals, trace: Trace, system: Finding | None, tolerance: float) -> Figures:
    """The figures that `totals` amount to. Of `trace`, only the clock and reading are used."""
    clock, per_unit, periods = trace.clock, trace.clock.per_unit, totals.busy_periods
    flow, queue, in_service = totals.system, totals.queue, totals.servers
    duration, busy = flow.duration / per_unit, float(flow.time_at[1:].sum())
    shares = (flow.time_at / flow.duration).tolist()
    kinds = totals.kinds
    utilization = work = None
    if totals.service and totals.service.mean is not None and system and system.servers:
        # Jobs that give up, or never queue, bring the servers no work.
        taken = flow.arrivals - totals.never_queued
        if totals.unserved and in_service:
            taken = in_service.arrivals
        utilization = taken / duration * totals.service.mean / system.servers
    if totals.work:
        mean, peak = totals.work.area / flow.duration / per_unit, totals.work.peak / per_unit
        work = UnfinishedWork(mean, peak, lower_bound=bool(flow.open_area or totals.void))
    return Figures(
        unit=clock.unit,
        input=Input.of(trace.reading, totals.jobs, totals.open),
        window=WindowFigures(
            clock.label(totals.window.start), clock.label(totals.window.end), duration, totals.runs
        ),
        arrivals=flow.arrivals,
        departures=flow.departures,
        arrival_rate=flow.arrivals / duration,
        throughput=flow.departures / duration,
        busy_fraction=busy / flow.duration,
        utilization=utilization,
        population=Population(
            mean=flow.mean,
            peak=flow.peak,
            at_start=flow.at_start,
            at_end=flow.at_end,
            distribution=(*shares, *[0.0] * (flow.peak + 1 - len(shares))),
            open_share=flow.open_area / flow.area if flow.area else 0.0,
        ),
        queue=Headcount(queue.mean, queue.peak) if queue else None,
        in_service=Headcount(in_service.mean, in_service.peak) if in_service else None,
        busy_periods=BusyPeriods(
            periods.count,
            mean=busy / periods.count / per_unit if periods.count else None,
            max=periods.longest / per_unit if periods.count else None,
        ),
        delay=totals.delay,
        wait=totals.wait,
        service=totals.service,
        work=work,
        system=system,
        little=Little(
            **vars(flow.law(per_unit, tolerance)),
            queue=queue.law(per_unit, tolerance) if queue else None,
            servers=in_service.law(per_unit, tolerance) if in_service else None,
        ),
        failures=totals.failures.figures(per_unit) if totals.failures else None,
        breakdown=kinds.figures(totals.p99_by_kind, flow.duration, per_unit) if kinds else None,
    )
